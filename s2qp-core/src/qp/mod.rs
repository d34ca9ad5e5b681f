//! The ℓ₁ quadratic program, problem (2.3) of the paper with two-sided rows and variable bounds:
//!
//! ```text
//! minimize  gᵀs + ½ sᵀ(H + δI)s + Σ ρᵢ dist((Js)ᵢ, [lowerᵢ, upperᵢ])   over a box of s.
//! ```
//!
//! The solver picks δ to make it convex. It first tries a few active-set steps from a guess, which
//! is all that it takes near a solution, and falls back on an interior-point method.
//!
//! Multipliers λ = (z, y) satisfy g + (H + δI)s + Jᵀy + z = 0, so they are positive at upper limits.

mod active_set;
mod barrier;
mod exchange;
mod interior_point;
mod line_search;
mod local;
mod program;
mod quality;
mod shift;
mod states;

pub(crate) use line_search::LineSearch;
pub(crate) use local::LocalSolver;
pub(crate) use program::{Activity, Estimate, Penalties, Qp, Scales, Solution, Step, confine};
pub(crate) use quality::{Accuracy, PENALTY_MARGIN, Units, complementarity};

use crate::api::Fault;
use crate::api::clock::Halt;
use crate::linear::{Kkt, Structure};
use exchange::Exchange;
use interior_point::InteriorPoint;
use shift::ConvexKkt;

/// After repeated failures, the active-set steps are left out of at most this many solves.
const LONGEST_REST: usize = 3;

pub(crate) struct QpSolver {
    system: ConvexKkt,
    /// Made when it is first needed.
    exchange: Option<Exchange>,
    interior_point: InteriorPoint,
    /// How many times running the active-set steps have failed.
    failures: usize,
    /// How many more solves go without them.
    rest: usize,
}

impl QpSolver {
    pub(crate) fn new(structure: &Structure) -> Result<Self, Fault> {
        Ok(Self {
            system: ConvexKkt::new(structure)?,
            interior_point: InteriorPoint::new(structure),
            exchange: None,
            failures: 0,
            rest: 0,
        })
    }

    /// The factors of the latest solve: they hold its active entries, exactly or by a barrier.
    pub(crate) fn kkt(&mut self) -> &mut Kkt {
        &mut self.system.kkt
    }

    /// The same with their D and F, for a caller that factors a matrix of its own.
    pub(crate) fn system(&mut self) -> (&mut Kkt, &mut [f64]) {
        (&mut self.system.kkt, &mut self.system.added_diagonal)
    }

    /// Allocates what only some solves need.
    pub(crate) fn prepare(&mut self, structure: &Structure) {
        if self.exchange.is_none() {
            self.exchange = Exchange::new(&self.system.kkt, structure);
            self.exchange.iter_mut().for_each(Exchange::touch);
        }
    }

    /// Lets the next solve begin with the factors at hand, if they hold its guess's working set.
    pub(crate) fn keep_factors(&mut self) {
        self.system.is_borrowed = true;
    }

    /// Prepares for another problem; a related one keeps what is known of its convexity.
    pub(crate) fn reset(&mut self, related: bool) {
        (self.failures, self.rest, self.interior_point.last_mu) = (0, 0, 0.0);
        self.system.is_borrowed = false;
        if !related {
            self.system.forget();
        }
    }

    /// Solves with the least δ that makes the program convex on the entries that end up active.
    pub(crate) fn solve(
        &mut self,
        qp: &Qp<'_>,
        accuracy: &Accuracy,
        guess: &Estimate,
        solution: &mut Solution,
    ) -> Result<(), Halt> {
        self.system.begin();
        if self.rest > 0 {
            self.rest -= 1;
        } else {
            if self.take_active_set_steps(qp, accuracy, guess, solution)? {
                self.failures = 0;
                return Ok(());
            }
            self.failures += 1;
            self.rest = self.failures.min(LONGEST_REST);
            self.system.restart();
        }
        self.interior_point.solve(
            qp,
            accuracy,
            guess.informed.then_some(guess),
            &mut self.system,
            solution,
        )
    }

    /// Solves with a δ that makes H + δI positive definite, as the paper's theory asks.
    pub(crate) fn solve_strictly_convex(
        &mut self,
        qp: &Qp<'_>,
        accuracy: &Accuracy,
        guess: &Estimate,
        solution: &mut Solution,
    ) -> Result<(), Halt> {
        self.system.begin();
        self.system.make_positive_definite(qp)?;
        if self.take_active_set_steps(qp, accuracy, guess, solution)? {
            return Ok(());
        }
        self.interior_point
            .solve(qp, accuracy, None, &mut self.system, solution)
    }

    /// Returns whether they have solved the program.
    fn take_active_set_steps(
        &mut self,
        qp: &Qp<'_>,
        accuracy: &Accuracy,
        guess: &Estimate,
        solution: &mut Solution,
    ) -> Result<bool, Halt> {
        let work = (&mut self.system, &mut self.exchange);
        Ok(active_set::solve(qp, accuracy, guess, work, solution)?.is_break())
    }

    /// Solves by the interior-point method alone, from no guess.
    pub(crate) fn solve_from_inside(
        &mut self,
        qp: &Qp<'_>,
        accuracy: &Accuracy,
        solution: &mut Solution,
    ) -> Result<(), Halt> {
        self.system.forget();
        self.system.begin();
        self.interior_point
            .solve(qp, accuracy, None, &mut self.system, solution)
    }
}
