//! From the scaled iterate back to the user's units.

use super::attempt::Attempt;
use super::parts::Parts;
use crate::api::{Iteration, Report, Status};
use crate::linear::{Buffer, Structure};
use crate::scaled::{ScaledProblem, State};

impl Attempt {
    /// The state as an observer sees it.
    pub(super) fn snapshot(&self, nlp: &ScaledProblem<'_>, state: &State) -> Iteration {
        let point = &state.iterate.point;
        Iteration {
            index: self.iteration,
            objective: point.unscaled_objective,
            violation: nlp.scaling.unscaled_violation(point),
            optimality: self.judge.errors.kkt,
            merit: point.merit(state.penalty.merit),
            penalty: state.penalty.merit,
            radius: state.radius,
            accepted: self.accepted,
        }
    }
}

/// How the best attempt so far ended.
pub struct Results {
    pub(super) status: Status,
    pub(super) last: Iteration,
    /// x, then c(x); and their duals.
    entries: Buffer,
    duals: Buffer,
    variables: usize,
}

impl Results {
    pub(super) fn new(structure: &Structure) -> Self {
        Self {
            status: Status::Stalled,
            last: Iteration::NONE,
            entries: Buffer::zeros(structure.entries()),
            duals: Buffer::zeros(structure.entries()),
            variables: structure.variables(),
        }
    }

    pub(super) fn take(
        &mut self,
        (attempt, status): (&Attempt, Status),
        nlp: &ScaledProblem<'_>,
        state: &State,
        parts: &Parts,
    ) {
        (self.status, self.last) = (status, attempt.snapshot(nlp, state));
        self.entries.copy_from_slice(&state.iterate.point.entries);
        let (scaling, in_conflict) = (&*nlp.scaling, status == Status::Infeasible);
        let (x, constraints) = self.entries.split_at_mut(self.variables);
        let (z, y) = state.estimate.multipliers.split_at(self.variables);
        let (bound_duals, duals) = self.duals.split_at_mut(self.variables);
        let weight = match (in_conflict, nlp.has_objective()) {
            (true, _) => -1.0,
            (false, false) => 0.0,
            (false, true) => -1.0 / scaling.objective,
        };
        for (j, (dual, &z)) in bound_duals.iter_mut().zip(z).enumerate() {
            let distance = if z > 0.0 {
                scaling.upper[j] - x[j]
            } else {
                x[j] - scaling.lower[j]
            };
            // Away from its bound, a variable's multiplier is only the residual of its equation.
            let is_residual = !in_conflict
                && distance > 0.0
                && (distance.is_infinite()
                    || distance * attempt.judge.stiffness(&parts.model, &parts.gauge, j) > z.abs());
            // Adding zero turns −0 into 0.
            *dual = if is_residual { 0.0 } else { weight * z + 0.0 };
        }
        for (row, (y, factor)) in y.iter().zip(&scaling.rows).enumerate() {
            let is_constant = !in_conflict && nlp.structure.jacobian.span(row).is_empty();
            duals[row] = if is_constant {
                0.0
            } else {
                weight * y * factor + 0.0
            };
            constraints[row] /= factor;
        }
    }

    /// Its point, duals and status.
    pub fn report(&self) -> Report<'_> {
        let (x, constraints) = self.entries.split_at(self.variables);
        let (bound_duals, duals) = self.duals.split_at(self.variables);
        Report {
            status: self.status,
            last: self.last,
            x,
            constraints,
            duals,
            bound_duals,
        }
    }
}
