//! What turns each entry's error into a relative one. The optimality test sets these, and the
//! subproblems are solved to an accuracy in the same terms.

use super::Scaling;
use crate::linear::vector::larger;
use crate::linear::{Buffer, Structure};
use crate::qp::Units;

pub(crate) struct Weights {
    /// These three are described at [`Units`].
    pub(crate) lengths: Buffer,
    pub(crate) multipliers: Buffer,
    pub(crate) violations: Vec<[f64; 2]>,
    /// No regularization may be sized by a slope above this, or it would hold back a weak variable.
    pub(crate) steepest: f64,
}

impl Weights {
    pub(super) fn new(structure: &Structure) -> Self {
        Self {
            lengths: Buffer::ones(structure.entries()),
            multipliers: Buffer::zeros(structure.entries()),
            violations: vec![[1.0; 2]; structure.rows()],
            steepest: f64::INFINITY,
        }
    }

    /// Takes the rows' factors and limits, after they have changed.
    pub(crate) fn reset(&mut self, scaling: &Scaling) {
        let rows = self.violations.iter_mut().zip(&scaling.rows);
        for (k, (weights, &factor)) in (scaling.variables()..).zip(rows) {
            self.lengths[k] = larger(factor, 1.0);
            *weights = [scaling.lower[k], scaling.upper[k]]
                .map(|limit| 1.0 / Scaling::violation_scale(factor, limit));
        }
        self.steepest = f64::INFINITY;
    }

    pub(super) fn units(&self) -> Units<'_> {
        Units {
            lengths: &self.lengths,
            weights: &self.multipliers,
            violations: &self.violations,
        }
    }
}
