//! Spares an iteration its Hessian and its factorization, as in Shamanskii's method.
//!
//! A warm solve often begins at the point where the last one ended, and any solve ends with steps too
//! short to change the matrix. So of a control tick's three iterations, often only one needs either. If
//! a limit blocks the first step, the predictor still begins with the old matrix and its factors.

use std::mem::swap;

use super::attempt::Attempt;
use super::parts::Parts;
use crate::linear::vector::max_norm;
use crate::scaled::{ScaledProblem, State};
use crate::step::{FINAL_ACCURACY, NoChord, find_chord};

impl Attempt {
    /// Takes a chord step if one is likely to do, and lowers the merit function. Returns whether it did.
    pub(super) fn take_chord_step(
        &mut self,
        nlp: &mut ScaledProblem<'_>,
        state: &mut State,
        parts: &mut Parts,
    ) -> bool {
        if !self.suits_chord(nlp, parts) {
            return false;
        }
        let Parts {
            model,
            predictor,
            full,
            acceptance,
            ..
        } = parts;
        let (n, trial) = (nlp.structure.variables(), &mut acceptance.trial);
        let scales = (&*nlp.scaling, &model.columns[..]);
        let found = find_chord(scales, state, predictor.kkt(), full, &mut trial.point);
        self.keeps_matrix = found == Err(NoChord::Blocked) && self.iteration == self.began_at;
        let Some(length) = found.ok().filter(|&length| length < state.radius) else {
            return false;
        };
        let y = &full.estimate.multipliers[n..];
        let (multiplier, point) = (max_norm(y), &state.iterate.point);
        let penalty = state
            .penalty
            .merit_for(multiplier, self.iteration - self.restarted_at);
        let is_taken = state.penalty.is_consistent(multiplier)
            && nlp.evaluate(&mut trial.point).is_ok()
            && trial.point.merit(penalty) <= point.merit(penalty) + model.noise(penalty)
            && nlp.differentiate(trial).is_ok();
        if is_taken {
            state.estimate.multipliers[n..].copy_from_slice(y);
            acceptance.remember(point);
            swap(&mut state.iterate, &mut acceptance.trial);
            (state.penalty.merit, self.accepted) = (penalty, true);
            self.judge.record_step(length, false);
        }
        is_taken
    }

    fn suits_chord(&self, nlp: &ScaledProblem<'_>, parts: &mut Parts) -> bool {
        let (judge, tolerance) = (&self.judge, self.policy.criteria.tolerance);
        let is_allowed = self.policy.is_exact()
            && self.policy.criteria.fixed_penalty.is_none()
            && nlp.structure.rows() > 0
            && nlp.has_objective()
            && parts.predictor.kkt().is_kept;
        if self.iteration == self.began_at {
            // The first step need only be good if another is sure to follow.
            let is_one_of_several = parts.model.history.is_nonlinear
                && judge.errors.largest().powi(2) > tolerance
                && self.policy.max_iterations > 1;
            is_allowed && self.is_resumed && is_one_of_several
        } else {
            // Two chord steps still cost less than Newton's.
            let aim = FINAL_ACCURACY * tolerance;
            is_allowed
                && (judge.chord_rate())
                    .is_some_and(|rate| rate * rate * judge.errors.largest() <= aim)
        }
    }
}
