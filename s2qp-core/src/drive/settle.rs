//! Ends an attempt at a stationary point, unless it is a saddle.

use std::mem::swap;
use std::ops::ControlFlow::{self, Break, Continue};

use super::attempt::Attempt;
use super::parts::Parts;
use crate::api::Status;
use crate::api::clock::Halt;
use crate::linear::vector::max_norm;
use crate::qp::Estimate;
use crate::scaled::{Point, ScaledProblem, State};
use crate::step::Origin;
use crate::verdict::Escape;

/// The search for a way off a saddle prices violations at this many times the largest multiplier.
const SEARCH_PENALTY: f64 = 2.0;

impl Attempt {
    /// At a first-order point of the problem.
    pub(super) fn settle_optimum(
        &mut self,
        nlp: &mut ScaledProblem<'_>,
        state: &mut State,
        parts: &mut Parts,
    ) -> Result<ControlFlow<Status>, Halt> {
        if !nlp.has_objective() || self.judge.rules_out_saddle() {
            return Ok(Break(Status::Optimal));
        }
        self.hand_over(nlp, parts);
        let adaptive = SEARCH_PENALTY * max_norm(state.row_multipliers());
        let penalty = self
            .policy
            .criteria
            .fixed_penalty
            .unwrap_or(adaptive.max(state.penalty.merit));
        parts.model.update(nlp, &mut state.iterate, &state.estimate);
        match escape(
            nlp,
            &state.iterate.point,
            &state.estimate,
            parts,
            [1.0, penalty],
        ) {
            Ok(None) | Err(Halt::Overflow) => Ok(Break(Status::Optimal)),
            Ok(Some(length)) => Ok(self.leave_saddle(state, parts, length)),
            Err(halt) => Err(halt),
        }
    }

    /// At a first-order point of the violation, which the model is of, with multipliers that show
    /// the conflict.
    pub(super) fn settle_conflict(
        &mut self,
        nlp: &mut ScaledProblem<'_>,
        state: &mut State,
        parts: &mut Parts,
    ) -> Result<ControlFlow<Status>, Halt> {
        let Some(length) = escape(
            nlp,
            &state.iterate.point,
            &state.estimate,
            parts,
            [0.0, 1.0],
        )?
        else {
            return Ok(Break(Status::Infeasible));
        };
        state.estimate.clear();
        Ok(self.leave_saddle(state, parts, length))
    }

    fn leave_saddle(
        &mut self,
        state: &mut State,
        parts: &mut Parts,
        length: f64,
    ) -> ControlFlow<Status> {
        if self.iteration >= self.policy.max_iterations {
            return Break(Status::IterationLimit);
        }
        swap(&mut state.iterate, &mut parts.acceptance.trial);
        // The saddle must not be remembered as a merit value to return to.
        parts
            .acceptance
            .reset(self.policy.acceptance, &state.iterate.point);
        self.judge.stagnation.record_step(false);
        self.judge.record_convexity(false);
        (state.radius, self.accepted) = (length, true);
        Continue(())
    }
}

/// Looks for a step off a saddle of `objective_weight` f + `penalty` v, and returns its length.
fn escape(
    nlp: &mut ScaledProblem<'_>,
    point: &Point,
    estimate: &Estimate,
    parts: &mut Parts,
    [objective_weight, penalty]: [f64; 2],
) -> Result<Option<f64>, Halt> {
    let faithful = parts.model.faithful(penalty, 1.0);
    let (kkt, added_diagonal) = parts.predictor.solver().system();
    Escape {
        nlp,
        origin: Origin::new(point, &parts.model, &faithful),
        objective_weight,
        estimate,
        kkt,
        added_diagonal,
        acceptance: &mut parts.acceptance,
        step: &mut parts.full.step,
    }
    .search()
}
