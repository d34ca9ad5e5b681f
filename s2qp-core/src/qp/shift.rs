//! Makes the program convex: raises δ until the KKT matrix has the right inertia.

use super::Qp;
use crate::api::Fault;
use crate::api::clock::Halt;
use crate::linear::{Buffer, Inertia, Kkt, REMOVED, Structure};

/// A solve starts this far under the δ of the one before it, so that δ can return to zero.
const DECAY: f64 = 0.1;
const GROWTH: f64 = 8.0;
/// Used when nothing is known of δ, or after `PATIENCE` failures.
const FAST_GROWTH: f64 = 64.0;
const PATIENCE: usize = 3;

pub(super) struct ConvexKkt {
    pub(super) kkt: Box<Kkt>,
    /// D and F of the KKT matrix, set by the caller before each factorization.
    pub(super) added_diagonal: Buffer,
    /// A vector over the entries, for the callers' right-hand sides.
    pub(super) vector: Buffer,
    /// δ without δ₀. It only rises within one method's run.
    pub(super) shift: f64,
    initial_shift: f64,
    /// The latest nonzero δ, or zero if there has been none.
    remembered: f64,
    /// Whether the current solve has met a wrong inertia.
    raised: bool,
    /// Whether the factors of a nearby matrix stand in for the next ones.
    pub(super) is_borrowed: bool,
    /// Whether the factorization has this program's matrix.
    is_loaded: bool,
}

impl ConvexKkt {
    pub(super) fn new(structure: &Structure) -> Result<Self, Fault> {
        Ok(Self {
            kkt: Box::new(Kkt::new(structure)?),
            added_diagonal: Buffer::zeros(structure.entries()),
            vector: Buffer::zeros(structure.entries()),
            shift: 0.0,
            initial_shift: 0.0,
            remembered: 0.0,
            raised: false,
            is_loaded: false,
            is_borrowed: false,
        })
    }

    pub(super) fn forget(&mut self) {
        (self.shift, self.remembered, self.raised) = (0.0, 0.0, false);
    }

    /// Takes a new program. If the last one needed δ raised, zero is unlikely to do.
    pub(super) fn begin(&mut self) {
        self.is_loaded = false;
        self.initial_shift = if self.raised { DECAY * self.shift } else { 0.0 };
        self.restart();
    }

    /// Lets another method try the same program.
    pub(super) fn restart(&mut self) {
        (self.shift, self.raised) = (self.initial_shift, false);
    }

    /// Marks the factors as those of a solution, which may serve a chord step.
    pub(super) fn keep(&mut self) {
        self.kkt.is_kept = self.shift == 0.0;
    }

    /// The whole δ.
    pub(super) fn total_shift(&self, qp: &Qp<'_>) -> f64 {
        qp.scales.least_shift + self.shift
    }

    /// Whether the factors at hand are to stand in, once, for those of `added_diagonal`.
    pub(super) fn borrows(&mut self) -> bool {
        let removed = self.added_diagonal.iter().map(|&added| added == REMOVED);
        std::mem::take(&mut self.is_borrowed) && self.kkt.removed().eq(removed)
    }

    /// Factors the matrix, with a higher δ if it takes one. It stays indefinite only if rows are
    /// held exactly, and are so nearly dependent that round-off decides the inertia.
    pub(super) fn factor(&mut self, qp: &Qp<'_>, y: &[f64]) -> Result<Inertia, Halt> {
        let (unknown, mut failures) = (self.remembered == 0.0, 0);
        let (regularization, before) = (qp.scales.regularization, (self.shift, self.raised));
        self.is_borrowed = false;
        if !std::mem::replace(&mut self.is_loaded, true) {
            self.kkt.load(&qp.matrix);
        }

        self.kkt.press(&qp.matrix, y);
        while self.kkt.factor(
            &qp.matrix,
            self.total_shift(qp),
            &self.added_diagonal,
            regularization,
        )? == Inertia::Indefinite
        {
            // No eigenvalue of H lies below −n‖H‖, so beyond that the inertia is round-off's doing.
            if self.shift >= qp.variables() as f64 * qp.scales.hessian_norm && failures > 0 {
                if Kkt::holds_rows(&self.added_diagonal[qp.variables()..]) {
                    (self.shift, self.raised) = before;
                    return Ok(Inertia::Indefinite);
                } else if self.kkt.start_pivoting() {
                    (self.shift, self.raised, failures) = (before.0, before.1, 0);
                    continue;
                }
            }
            failures += 1;
            self.raised = true;
            self.shift = if self.shift > 0.0 {
                self.shift
                    * if unknown || failures > PATIENCE {
                        FAST_GROWTH
                    } else {
                        GROWTH
                    }
            } else if unknown {
                qp.scales
                    .least_shift
                    .max(qp.scales.first_shift * qp.scales.hessian_norm)
            } else {
                qp.scales.least_shift.max(DECAY * self.remembered)
            };
            if !self.shift.is_normal() {
                return Err(Halt::Overflow);
            }
        }
        if self.shift > 0.0 {
            self.remembered = self.shift;
        }
        Ok(Inertia::Convex)
    }

    /// Factors the last matrix with other entries removed. Returns whether δ is still enough.
    pub(super) fn refactor(&mut self, qp: &Qp<'_>) -> Result<bool, Halt> {
        self.defer(qp);
        let (shift, regularization) = (self.total_shift(qp), qp.scales.regularization);
        let inertia =
            self.kkt
                .eliminate(&qp.matrix, shift, &self.added_diagonal, regularization)?;
        Ok(inertia == Inertia::Convex)
    }

    /// Takes other entries removed. If δ is known to be enough, the work can wait until a solve needs it.
    pub(super) fn defer(&mut self, qp: &Qp<'_>) {
        let (shift, regularization) = (self.total_shift(qp), qp.scales.regularization);
        self.kkt
            .defer(&qp.matrix, shift, &self.added_diagonal, regularization);
    }

    /// Raises δ until H + δI is positive definite, with a margin of δ/2.
    pub(super) fn make_positive_definite(&mut self, qp: &Qp<'_>) -> Result<(), Halt> {
        let (variables, rows) = self.added_diagonal.split_at_mut(qp.variables());
        variables.fill(0.0);
        rows.fill(REMOVED);
        self.factor(qp, &[])?;
        self.shift *= 2.0;
        Ok(())
    }
}
