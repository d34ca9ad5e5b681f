//! The real-time iteration of M. Diehl, H. G. Bock and J. P. Schlöder (SIAM J. Control Optim. 43,
//! 2005): one whole step of one subproblem, for a controller whose tick has a fixed cost.

use std::mem::swap;

use super::attempt::Attempt;
use super::parts::Parts;
use crate::api::Status;
use crate::api::clock::Halt;
use crate::linear::vector::max_norm;
use crate::scaled::{ScaledProblem, State};
use crate::step::{Convexity, Request};
use crate::verdict::Verdict;

/// Stands for no trust region. It only ends a subproblem that is unbounded.
const BOX: f64 = 1e6;
/// How often ρ may rise because the linearized rows are not met.
const MOST_RAISES: usize = 3;
/// A step to where the model is undefined is halved at most this often.
const MOST_HALVINGS: usize = 30;

impl Attempt {
    pub(super) fn take_whole_step(
        &mut self,
        nlp: &mut ScaledProblem<'_>,
        state: &mut State,
        parts: &mut Parts,
    ) -> Result<Status, Halt> {
        self.measure(nlp, state, parts);
        self.solve_subproblem(nlp, state, parts)?;
        let Parts {
            model,
            predictor,
            full,
            acceptance,
            ..
        } = parts;
        let (prediction, _) = predictor.prediction();
        full.step.set(1.0, &prediction.solution.step);
        let trial = &mut acceptance.trial;
        self.accepted = (0..MOST_HALVINGS).any(|halvings| {
            full.step.shrink(if halvings == 0 { 1.0 } else { 0.5 });
            model.take_step(
                nlp.scaling,
                &state.iterate.point,
                &full.step.moves,
                &mut trial.point,
            );
            nlp.evaluate(&mut trial.point).is_ok()
        });
        if !self.accepted {
            return Ok(Status::Stalled);
        }
        let n = nlp.structure.variables();
        state.estimate.set(&prediction.solution.estimate);
        state
            .estimate
            .release_trust_region(&prediction.lower[..n], prediction.upper, BOX);
        let predicted = state.iterate.point.objective + full.step.slope + 0.5 * full.step.curvature;
        if model.is_quasi_newton() && nlp.differentiate(trial).is_ok() {
            model.learn([&state.iterate, trial], state.row_multipliers());
        }
        swap(&mut state.iterate, trial);
        self.iteration += 1;

        // The test needs the gradients. They are worth their cost only if the model was exact.
        let (point, tolerance) = (&state.iterate.point, self.policy.criteria.tolerance);
        let was_exact = prediction.solution.shift == 0.0
            && point.violation <= tolerance
            && (point.objective - predicted).abs() <= tolerance * predicted.abs().max(1.0);
        if was_exact && nlp.differentiate(&mut state.iterate).is_ok() {
            self.measure(nlp, state, parts);
            if self.judge.verdict(nlp, state) == Verdict::Stationary {
                return Ok(Status::Optimal);
            }
        } else {
            // The subproblem's z is in the model's relative units.
            for (z, &column) in state
                .estimate
                .multipliers
                .iter_mut()
                .zip(&parts.model.columns)
            {
                *z = if column == 0.0 { 0.0 } else { *z / column };
            }
        }
        Ok(Status::IterationLimit)
    }

    fn solve_subproblem(
        &mut self,
        nlp: &mut ScaledProblem<'_>,
        state: &mut State,
        parts: &mut Parts,
    ) -> Result<(), Halt> {
        let Parts {
            model, predictor, ..
        } = parts;
        model.update(nlp, &mut state.iterate, &state.estimate);
        let tolerance = self.policy.criteria.tolerance;
        let request = Request {
            matrix: self.policy.matrix,
            convexity: Convexity::OnActiveSet,
            radius: state.radius,
            damps: false,
            iteration: 0,
            lagging: false,
            error: self.judge.errors.largest(),
            tolerance,
            is_nonlinear: model.history.is_nonlinear,
        };
        for _ in 0..=MOST_RAISES {
            predictor.solve_exactly(model, request, BOX, &state.estimate, &state.penalty)?;
            let (prediction, _) = predictor.prediction();
            let y = &prediction.solution.estimate.multipliers[nlp.structure.variables()..];
            if !state.penalty.raise_above(max_norm(y)) {
                break;
            }
        }
        Ok(())
    }
}
