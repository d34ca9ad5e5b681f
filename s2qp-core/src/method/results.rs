//! From the scaled iterate back to the user's units.

use super::{Method, Scaling, Workspace};
use crate::api::{Iteration, Report, Status};
use crate::linear::vector::larger;

/// What is left of a solve once the problem is no longer borrowed.
pub(crate) struct Ending {
    pub(crate) status: Status,
    pub(super) last: Iteration,
    within_round_off: bool,
    pub(super) nearly_optimal: bool,
    gradient_unit: f64,
}

impl Method<'_> {
    /// The state as an observer sees it.
    pub(super) fn snapshot(&self) -> Iteration {
        let (scaling, work) = (&*self.evaluator.scaling, &*self.work);
        let violations = scaling.violations(&work.point).zip(&scaling.rows);
        Iteration {
            index: self.iteration,
            objective: work.point.objective / scaling.objective,
            violation: violations.fold(0.0, |largest, (violation, factor)| {
                larger(violation / factor, largest)
            }),
            optimality: self.errors.kkt,
            merit: work.point.merit(work.penalty.merit),
            penalty: work.penalty.merit,
            radius: self.radius,
            accepted: self.accepted,
        }
    }

    pub(super) fn ending(&self, status: Status, last: Iteration) -> Ending {
        let within_round_off = status == Status::Stalled && self.is_within_round_off();
        Ending {
            status,
            last,
            within_round_off,
            nearly_optimal: within_round_off && self.is_nearly_optimal(),
            gradient_unit: self.errors.gradient_unit,
        }
    }
}

impl Workspace {
    /// Converts the last iterate to the model's units, in the space of the trial point and step.
    pub(crate) fn report(&mut self, scaling: &Scaling, ending: &Ending) -> Report<'_> {
        let Ending {
            status,
            last,
            within_round_off,
            nearly_optimal,
            gradient_unit,
        } = *ending;
        self.trial
            .point
            .entries
            .copy_from_slice(&self.point.entries);
        let (x, constraints) = self.trial.point.entries.split_at_mut(scaling.variables());
        let (z, y) = self.estimate.multipliers.split_at(x.len());
        let (bound_duals, duals) = self.full.estimate.multipliers.split_at_mut(x.len());
        let in_conflict = status == Status::Infeasible;
        let weight = match (in_conflict, self.model.feasibility) {
            (true, _) => -1.0,
            (false, true) => 0.0,
            (false, false) => -1.0 / scaling.objective,
        };
        // Adding zero turns −0 into 0.
        for (j, (dual, &z)) in bound_duals.iter_mut().zip(z).enumerate() {
            let bound = if z > 0.0 {
                scaling.upper[j]
            } else {
                scaling.lower[j]
            };
            // Away from its bound, a variable's multiplier is only the residual of its equation.
            let residual = !in_conflict && (bound - x[j]).abs() * gradient_unit > z.abs();
            *dual = if residual { 0.0 } else { weight * z + 0.0 };
        }
        for (row, ((dual, value), (y, factor))) in duals
            .iter_mut()
            .zip(&mut *constraints)
            .zip(y.iter().zip(&scaling.rows))
            .enumerate()
        {
            let constant = !in_conflict && self.model.structure.jacobian.span(row).is_empty();
            *dual = if constant {
                0.0
            } else {
                weight * y * factor + 0.0
            };
            *value /= factor;
        }
        Report {
            status,
            last,
            within_round_off,
            nearly_optimal,
            x,
            constraints,
            duals,
            bound_duals,
        }
    }
}
