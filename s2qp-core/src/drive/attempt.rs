//! The main loop: Algorithm 3.1, under one policy.

use std::mem::swap;
use std::ops::ControlFlow::{self, Break, Continue};

use super::log::Watch;
use super::parts::Parts;
use super::policy::Policy;

use crate::api::Status;
use crate::api::clock::Halt;
use crate::linear::vector::max_norm;
use crate::scaled::{Progress, ScaledProblem, State};
use crate::step::{Origin, Outcome, RadiusRule, Request};
use crate::verdict::{Conflict, Judge, Verdict};

/// One run of the method from one start: its policy and its history. It holds no vector.
#[derive(Clone, Copy)]
pub(super) struct Attempt {
    pub(super) policy: Policy,
    pub(super) judge: Judge,
    /// k, counted over all attempts; and what it was when this one began, and at its last restart.
    pub(super) iteration: usize,
    pub(super) began_at: usize,
    pub(super) restarted_at: usize,
    /// Whether it began at the very point where the last solve ended.
    pub(super) is_resumed: bool,
    /// Whether the next predictor makes do with the last Hessian and its factors.
    pub(super) keeps_matrix: bool,
    /// Whether the last iteration moved the point.
    pub(super) accepted: bool,
    /// The Gauss-Newton steps that have gained little.
    pub(super) slow_steps: usize,
}

impl Attempt {
    pub(super) fn run(
        &mut self,
        nlp: &mut ScaledProblem<'_>,
        state: &mut State,
        parts: &mut Parts,
        watch: &mut Watch<'_, '_>,
    ) -> Status {
        loop {
            self.measure(nlp, state, parts);
            if watch
                .iteration(&self.snapshot(nlp, state), parts.predictor.kkt())
                .is_break()
            {
                return Status::Interrupted;
            }
            match self.iterate(nlp, state, parts) {
                Ok(Continue(())) => self.iteration += 1,
                Ok(Break(status)) => return status,
                Err(Halt::OutOfTime) => return Status::TimeLimit,
                Err(Halt::Overflow) => return Status::Stalled,
            }
        }
    }

    /// One iteration, or the verdict that ends the attempt.
    fn iterate(
        &mut self,
        nlp: &mut ScaledProblem<'_>,
        state: &mut State,
        parts: &mut Parts,
    ) -> Result<ControlFlow<Status>, Halt> {
        let verdict = self.judge.verdict(nlp, state);
        match verdict {
            Verdict::Stationary => return self.settle_optimum(nlp, state, parts),
            Verdict::Restart => self.restart(nlp, state, parts),
            Verdict::Polish | Verdict::Continue => {}
        }
        let stop = self.reason_to_stop(nlp, state);
        if let Some(status) = stop.filter(|_| verdict != Verdict::Polish) {
            return Ok(Break(status));
        } else if verdict == Verdict::Continue && self.take_chord_step(nlp, state, parts) {
            return Ok(Continue(()));
        }
        let mut progress = self.predict(nlp, state, parts)?; // (2.1), then (2.6)
        if verdict == Verdict::Polish && self.is_confirmed(state, parts) {
            return self.settle_optimum(nlp, state, parts);
        } else if let Some(status) = stop {
            return Ok(Break(status));
        } else if let Some(share) = self.judge.suspects_conflict(&state.penalty, &progress) {
            let (model, solver) = (&mut parts.model, parts.predictor.solver());
            let conflict = parts
                .conflict
                .get_or_insert_with(|| Conflict::new(nlp.structure));
            if conflict.prove(nlp, state, model, solver, share)? {
                state.estimate.set(conflict.certificate());
                return self.settle_conflict(nlp, state, parts);
            }
            progress = self.predict(nlp, state, parts)?;
        }

        let (prediction, factors) = &mut parts.predictor.prediction();
        let faithful = parts.model.faithful(state.penalty.merit, state.radius); // Mᴴ
        let origin = Origin::new(&state.iterate.point, &parts.model, &faithful);
        let (accelerator, acceptance) = (&mut parts.acceleration, &mut parts.acceptance);
        let full = &mut parts.full;
        accelerator.improve(nlp, origin, *prediction, factors, full)?; // section 2.3, under (2.18)
        let outcome = acceptance.try_step(nlp, origin, *prediction, &mut full.step, factors)?; // rₖ
        self.advance(nlp, state, parts, &outcome, &progress);
        Ok(Continue(()))
    }

    pub(super) fn measure(
        &mut self,
        nlp: &mut ScaledProblem<'_>,
        state: &mut State,
        parts: &mut Parts,
    ) {
        self.revise_scaling(nlp, state, parts);
        self.judge.measure(
            nlp,
            state,
            &mut parts.model,
            (&mut parts.gauge, &mut parts.scratch),
        );
    }

    fn reason_to_stop(&self, nlp: &ScaledProblem<'_>, state: &State) -> Option<Status> {
        match self.judge.failure(nlp, state) {
            None | Some(Status::Stalled) if self.is_out_of_iterations(nlp) => {
                Some(Status::IterationLimit)
            }
            failure => failure,
        }
    }

    fn is_out_of_iterations(&self, nlp: &ScaledProblem<'_>) -> bool {
        let is_overdue = self.iteration - self.began_at >= self.policy.patience;
        self.iteration >= self.policy.max_iterations
            || (is_overdue && !self.judge.is_nearly_feasible())
            || (self.policy.yields && self.judge.is_crawling(nlp.structure.variables()))
    }

    /// Builds the model, and finds the predictor step and the Cauchy step.
    fn predict(
        &mut self,
        nlp: &mut ScaledProblem<'_>,
        state: &mut State,
        parts: &mut Parts,
    ) -> Result<Progress, Halt> {
        let Parts {
            model, predictor, ..
        } = parts;
        let keeps_matrix = std::mem::take(&mut self.keeps_matrix);
        if keeps_matrix {
            model.move_to(nlp.scaling, &state.iterate, &state.estimate);
            predictor.solver().keep_factors();
        } else {
            model.update(nlp, &mut state.iterate, &state.estimate);
        }
        let request = Request {
            matrix: self.policy.matrix,
            convexity: self.policy.convexity,
            radius: state.radius,
            damps: self.policy.radius == RadiusRule::Damped,
            iteration: self.iteration - self.restarted_at,
            lagging: self.judge.stagnation.is_lagging(),
            error: self.judge.errors.largest(),
            tolerance: self.judge.aim(),
            is_nonlinear: model.history.is_nonlinear,
        };
        let is_first = self.iteration == self.began_at && !self.judge.is_warm;
        let (estimate, penalty) = (&state.estimate, &mut state.penalty);
        if !(is_first && predictor.solve_boldly(model, request, estimate, penalty)?) {
            predictor.solve(model, request, estimate, penalty)?;
        }
        let (prediction, _) = predictor.prediction();
        self.judge.record_convexity(
            self.policy.is_exact() && !keeps_matrix && prediction.solution.shift == 0.0,
        );
        Ok(prediction.progress(&model.faithful(state.penalty.merit, state.radius)))
    }

    fn is_confirmed(&self, state: &State, parts: &mut Parts) -> bool {
        self.judge
            .confirms(state, &parts.model, parts.predictor.prediction().0)
    }

    /// Takes the next radius, point, multipliers and penalty.
    fn advance(
        &mut self,
        nlp: &mut ScaledProblem<'_>,
        state: &mut State,
        parts: &mut Parts,
        outcome: &Outcome,
        progress: &Progress,
    ) {
        let predicted = parts.predictor.prediction().0.solution;
        let length = max_norm(&predicted.step.moves[..nlp.structure.variables()]);
        state.radius = self.policy.radius.next(state.radius, outcome, length);
        let objectives = [&state.iterate, &parts.acceptance.trial].map(|at| at.point.objective);
        swap(&mut state.estimate, &mut parts.full.estimate);
        if outcome.accepted {
            parts.model.learn(
                [&state.iterate, &parts.acceptance.trial],
                state.row_multipliers(),
            );
            swap(&mut state.iterate, &mut parts.acceptance.trial);
            nlp.scaling
                .grow_units(&state.iterate.point, nlp.problem.factors());
        }
        if !predicted.rough {
            state.penalty.update_predictor(progress);
        }
        // The multipliers of a predictor that cannot meet its rows are those of the violation. They
        // help only where that hardly falls. With none, the step on the rows is Gauss-Newton's.
        let keeps_multipliers = if state.penalty.is_consistent(progress.multiplier) {
            nlp.has_objective()
        } else {
            progress.is_slow()
        };
        if !keeps_multipliers && self.policy.criteria.fixed_penalty.is_none() {
            state.estimate.multipliers.fill(0.0);
            // They gave the barrier its scale, which the objective alone cannot.
            state.estimate.informed &= !nlp.has_objective();
        }
        self.judge.record_step(outcome.length, outcome.stalled);
        self.accepted = outcome.accepted;
        self.review_fit(nlp, parts, outcome, objectives);
    }
}
