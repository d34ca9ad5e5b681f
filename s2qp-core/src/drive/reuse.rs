//! Spares an iteration its Hessian or its factorization, as in Shamanskii's method.
//!
//! A warm solve begins at the point where the last one ended, and any solve ends with steps too
//! short to change the matrix. So of a control tick's three iterations, often only one needs either.

use super::attempt::Attempt;
use super::parts::Parts;
use crate::scaled::ScaledProblem;
use crate::step::FINAL_ACCURACY;

/// What an iteration takes over from the one before it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Reuse {
    Nothing,
    /// The factors, as a preconditioner.
    Factors,
    /// The Hessian too.
    Hessian,
    /// Both, from a solve whose data may have differed. They say nothing of today's convexity.
    LastSolve,
}

impl Attempt {
    pub(super) fn reuse(&self, nlp: &ScaledProblem<'_>, parts: &Parts) -> Reuse {
        let (judge, tolerance) = (&self.judge, self.policy.criteria.tolerance);
        // Without rows, a correction needs factors that are exact.
        let is_allowed = self.policy.is_exact()
            && self.policy.criteria.fixed_penalty.is_none()
            && nlp.structure.rows() > 0;
        if !(is_allowed && parts.was_convex && nlp.has_objective()) {
            return Reuse::Nothing;
        }
        if self.iteration == self.began_at {
            // The first step need only be good if another is sure to follow.
            let is_one_of_several = parts.model.is_nonlinear()
                && judge.errors.largest().powi(2) > tolerance
                && self.policy.max_iterations > 1;
            return if judge.is_warm && is_one_of_several {
                Reuse::LastSolve
            } else {
                Reuse::Nothing
            };
        }
        match judge.chord_error() {
            Some(error) if error <= FINAL_ACCURACY * tolerance => Reuse::Hessian,
            Some(_) => Reuse::Factors,
            None => Reuse::Nothing,
        }
    }
}
