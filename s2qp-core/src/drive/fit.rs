//! A sum of squares begins with Gauss-Newton steps, and ends with Newton's.
//!
//! Far from a fit, the residuals' own curvature only tells how wrong the guess is, and steps that
//! follow it merge two rates or leap onto a plateau. Near one whose residuals are not zero,
//! Gauss-Newton converges slowly, and cannot tell a minimum from a saddle. The gain of each step
//! shows which is the case (compare Fletcher and Xu, IMA J. Numer. Anal. 7, 1987).

use super::attempt::Attempt;
use super::parts::Parts;
use crate::api::Curvature;
use crate::scaled::ScaledProblem;
use crate::step::Outcome;

/// A step is slow if it changes the objective by less than this share.
const SLOW_GAIN: f64 = 1e-2;
/// A damped step may be slow because it crosses a plateau, so this many pass.
const MOST_SLOW_STEPS: usize = 5;

impl Attempt {
    /// Takes a step's outcome and the objective before and after it, and hands over if that is due.
    pub(super) fn review_fit(
        &mut self,
        nlp: &mut ScaledProblem<'_>,
        parts: &mut Parts,
        outcome: &Outcome,
        [before, after]: [f64; 2],
    ) {
        if !self.policy.hands_over {
            return;
        }
        let is_slow = (before - after).abs() < SLOW_GAIN * before.abs();
        self.slow_steps += usize::from(is_slow);
        let was_whole = outcome.accepted && !parts.predictor.was_damped();
        if (is_slow && was_whole) || self.slow_steps >= MOST_SLOW_STEPS || outcome.stalled {
            self.hand_over(nlp, parts);
        }
    }

    /// Turns to the exact Hessian, if Gauss-Newton was only to lead the way.
    pub(super) fn hand_over(&mut self, nlp: &mut ScaledProblem<'_>, parts: &mut Parts) {
        if self.policy.hands_over {
            self.policy = self.policy.handed_over();
            (nlp.curvature, parts.model.is_current) = (Curvature::Exact, false);
        }
    }
}
