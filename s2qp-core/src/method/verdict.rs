//! When a solve ends, and as what.

use super::Method;
use super::penalty::Progress;
use super::saddle::Escape;
use super::trial::Origin;
use crate::api::Status;
use crate::api::clock::Halt;
use crate::linear::vector::{larger, max_norm};
use crate::qp::{Activity, complementarity};

/// Once round-off has stopped progress, this many times each tolerance passes.
const RELAXATION: f64 = 100.0;
/// A gradient this many times the objective marks a singularity, as of ln x at 0, not an optimum.
const SINGULAR_GRADIENT: f64 = 1e12;
/// A KKT error up to this, if round-off explains it, marks a point that is as good as optimal.
const LARGEST_ROUND_OFF: f64 = 3e-4;
/// The violation is stationary if a unit step can remove at most this share of it.
const STATIONARY_VIOLATION: f64 = 1e-6;
/// A multiplier under this share of the largest plays no part in a conflict.
const IN_CONFLICT: f64 = 1e-6;

impl Method<'_> {
    /// The first-order test.
    pub(super) fn is_stationary(&self) -> bool {
        let (tolerance, stagnation) = (self.options.tolerance, &self.stagnation);
        let relaxation = if stagnation.is_stagnant() {
            RELAXATION
        } else {
            1.0
        };
        if self.errors.largest() > relaxation * tolerance {
            return false;
        }
        // The KKT error is relative to the steepest variable, and one that is very steep against
        // its bound would excuse all the others. So the gain that is left must also be small.
        let size = self.work.point.objective.abs().max(1.0);
        let gain = self.gain_in_reach() / size;
        gain <= tolerance.sqrt()
            || (self.is_regular()
                && (gain <= relaxation * tolerance.sqrt() || stagnation.is_stalled()))
    }

    /// Whether the point is neither on a singularity nor on its way to infinity.
    fn is_regular(&self) -> bool {
        let point = &self.work.point;
        self.errors.gradient_unit < SINGULAR_GRADIENT * point.objective.abs().max(1.0)
            && !self.is_at_infinity(point)
    }

    /// The most that one entry could still gain, to first order, if each variable may move by its
    /// own size. Far out on ln x the slope is small, but this is not.
    fn gain_in_reach(&self) -> f64 {
        let (work, scaling) = (&*self.work, &*self.evaluator.scaling);
        if work.model.feasibility {
            return 0.0;
        }
        let variables = work.point.entries[..self.variables()]
            .iter()
            .zip(&work.estimate.multipliers);
        let gains = variables
            .zip(scaling.lower.iter().zip(&scaling.upper))
            .map(|((&x, &z), (&lower, &upper))| complementarity(z, x, lower, upper, x.abs()));
        gains.fold(self.errors.kkt * self.errors.gradient_unit, larger)
    }

    /// Whether the point is feasible, and only the rounding of x keeps its gradient from vanishing.
    pub(super) fn is_within_round_off(&self) -> bool {
        let (work, scaling, n) = (&*self.work, &*self.evaluator.scaling, self.variables());
        let passing = self.relaxed_tolerance();
        let explained = |(k, &multiplier): (usize, &f64)| {
            let (unit, noise) = if k < n {
                (1.0, work.model.gradient_noise(k))
            } else {
                (scaling.rows[k - n], 0.0)
            };
            let error = complementarity(
                multiplier,
                work.point.entries[k],
                scaling.lower[k],
                scaling.upper[k],
                unit,
            );
            error <= noise.max(passing * self.errors.gradient_unit)
        };
        self.is_regular()
            && self.is_nearly_feasible()
            && work.estimate.multipliers.iter().enumerate().all(explained)
    }

    pub(super) fn is_nearly_optimal(&self) -> bool {
        self.errors.kkt <= LARGEST_ROUND_OFF && self.is_within_round_off()
    }

    pub(super) fn is_nearly_feasible(&self) -> bool {
        self.errors.violation <= self.relaxed_tolerance()
    }

    pub(super) fn relaxed_tolerance(&self) -> f64 {
        RELAXATION * self.options.tolerance
    }

    fn is_out_of_iterations(&self) -> bool {
        self.iteration >= self.options.max_iterations
            || (self.iteration >= self.feasible_by && !self.is_nearly_feasible())
    }

    /// The reason to stop at a point that is not a solution, if there is one.
    pub(super) fn reason_to_stop(&self) -> Option<Status> {
        // Round-off makes the error jump about, so a solve that must end takes a point where it is low.
        let settled = self.stagnation.is_final() && self.is_nearly_optimal();
        if self.is_unbounded() {
            Some(Status::Unbounded)
        } else if settled || self.is_lost() || self.stagnation.is_hopeless() {
            Some(Status::Stalled)
        } else if self.is_out_of_iterations() {
            Some(Status::IterationLimit)
        } else {
            None
        }
    }

    /// Whether the point is infeasible, and a stationary point of the violation.
    pub(super) fn is_violation_stationary(&mut self, progress: &Progress) -> bool {
        let feasible = self.is_nearly_feasible();
        let work = &mut *self.work;
        if feasible
            || self.options.fixed_penalty.is_some()
            || work.penalty.is_consistent(progress.multiplier)
        {
            return false;
        }
        let relaxation = if self.stagnation.is_stalled() {
            RELAXATION
        } else {
            1.0
        };
        let negligible = relaxation * STATIONARY_VIOLATION * progress.violation;
        let model = work.model.faithful(work.penalty.merit, self.radius);
        (progress.removed <= negligible || relaxation > 1.0)
            && work.prediction.removable_violation(&model, progress) <= negligible
    }

    /// At a stationary point: ends as optimal, unless it is a saddle.
    pub(super) fn settle_optimum(&mut self) -> Result<Option<Status>, Halt> {
        if self.work.model.feasibility || (self.warm && self.was_convex) {
            return Ok(Some(Status::Optimal));
        }
        let adaptive = 2.0 * max_norm(&self.work.estimate.multipliers[self.variables()..]);
        let penalty = self.options.fixed_penalty.unwrap_or(adaptive);
        match self.escape(1.0, penalty.max(self.work.penalty.merit)) {
            Ok(None) | Err(Halt::Overflow) => Ok(Some(Status::Optimal)),
            other => other.map(|length| self.resume_from_saddle(length.unwrap_or(self.radius))),
        }
    }

    /// At a stationary point of the violation: ends as infeasible, with the conflict in the
    /// multipliers, unless it is a saddle.
    pub(super) fn settle_infeasibility(&mut self) -> Result<Option<Status>, Halt> {
        self.mark_conflict()?;
        let Some(length) = self.escape(0.0, 1.0)? else {
            return Ok(Some(Status::Infeasible));
        };
        self.work.estimate.clear();
        Ok(self.resume_from_saddle(length))
    }

    /// Looks for a step off a saddle of `objective_weight` f + `penalty` v.
    fn escape(&mut self, objective_weight: f64, penalty: f64) -> Result<Option<f64>, Halt> {
        self.update_model(objective_weight);
        let work = &mut *self.work;
        Escape {
            evaluator: &mut self.evaluator,
            origin: Origin {
                point: &work.point,
                model: &work.model,
                faithful: &work.model.faithful(penalty, 1.0),
            },
            objective_weight,
            estimate: &work.estimate,
            kkt: work.prediction.kkt(),
            trial: &mut work.trial,
            step: &mut work.full.step,
            added_diagonal: &mut work.full.estimate.multipliers,
        }
        .search()
    }

    fn resume_from_saddle(&mut self, length: f64) -> Option<Status> {
        if self.is_out_of_iterations() {
            return Some(Status::IterationLimit);
        }
        self.work.move_to_trial();
        // The saddle must not be remembered as a merit value to return to.
        self.work
            .trial
            .reset(&self.work.point, self.options.fixed_penalty.is_some());
        self.stagnation.record_step(false);
        (self.radius, self.accepted, self.was_convex) = (length, true, false);
        None
    }

    /// Leaves nonzero multipliers on the rows and bounds in conflict, and on no others. Those of
    /// the predictor will not do: they also hold what the objective presses against.
    fn mark_conflict(&mut self) -> Result<(), Halt> {
        self.update_model(0.0);
        let work = &mut *self.work;
        let (model, n) = (work.model.faithful(1.0, 1.0), work.model.columns.len());
        work.prediction.solve_for_violation(&model)?;
        let (found, estimate) = (&work.prediction.solution.estimate, &mut work.estimate);
        estimate.set(found);
        estimate.release_trust_region(&work.prediction.lower[..n], &work.prediction.upper, 1.0);
        for (multiplier, &state) in estimate.multipliers.iter_mut().zip(&estimate.states) {
            if state == Activity::Free || multiplier.abs() < IN_CONFLICT {
                *multiplier = 0.0;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use crate::api::{Options, Status};
    use crate::testing::{Quadrics, assert_near};

    const FAR: f64 = f64::INFINITY;
    const NORM: [f64; 6] = [1.0, 0.0, 1.0, 0.0, 0.0, 0.0];
    const X: [f64; 6] = [0.0, 0.0, 0.0, 1.0, 0.0, 0.0];
    const Y: [f64; 6] = [0.0, 0.0, 0.0, 0.0, 1.0, 0.0];

    #[test]
    fn only_the_rows_in_conflict_keep_a_multiplier() {
        // The objective presses on the last row, which is no part of the conflict.
        let mut problem = Quadrics::new(Y, &[(1e3, X, FAR), (-FAR, X, 1.0), (0.0, Y, FAR)]);
        let ending = problem.solve([0.0, 3.0], &Options::default());
        assert_eq!(ending.status, Status::Infeasible);
        assert!(
            ending.duals[0] > 0.0 && ending.duals[1] < 0.0 && ending.duals[2] == 0.0,
            "{:?}",
            ending.duals
        );
    }

    #[test]
    fn a_maximum_of_the_violation_is_not_called_infeasible() {
        let ending = Quadrics::new(NORM, &[(4.0, [1.0, 0.0, 4.0, 0.0, 0.0, 0.0], 4.0)])
            .solve([0.0, 0.0], &Options::default());
        assert_eq!(ending.status, Status::Optimal);
        assert_near(ending.last.objective(), 1.0, 1e-7);
    }

    #[test]
    fn a_saddle_is_not_called_optimal() {
        let mut problem = Quadrics::new([0.0, 1.0, 0.0, 0.0, 0.0, 0.0], &[]);
        problem.bounds = [(-1.0, 2.0), (-2.0, 1.0)];
        let ending = problem.solve([0.0, 0.0], &Options::default());
        assert_eq!(ending.status, Status::Optimal);
        assert!([-1.0, -4.0].contains(&ending.last.objective()));
    }

    #[test]
    fn a_steep_variable_on_its_bound_does_not_excuse_the_others() {
        let mut problem = Quadrics::new([0.0, 0.0, 1.0, 1e10, -2.0, 0.0], &[]);
        problem.bounds[0] = (0.0, FAR);
        assert_near(
            problem.solve([0.0, 5.0], &Options::default()).x[1],
            1.0,
            1e-4,
        );
    }

    #[test]
    fn a_feasible_ray_is_unbounded() {
        let ending = Quadrics::new(X, &[(0.0, [0.0, 0.0, 0.0, 1.0, -3.0, 0.0], 1.0)])
            .solve([0.0, 0.0], &Options::default());
        assert_eq!(ending.status, Status::Unbounded);
    }

    #[test]
    fn limits_end_a_solve() {
        let mut problem = Quadrics::new(X, &[(-FAR, NORM, 1.0)]);
        let ending = problem.solve([3.0, 4.0], &Options::default().max_iterations(0));
        assert_eq!(
            (ending.status, ending.last.index(), ending.x),
            (Status::IterationLimit, 0, vec![3.0, 4.0])
        );
        assert_eq!(
            problem
                .solve([3.0, 4.0], &Options::default().time_limit(Duration::ZERO))
                .status,
            Status::TimeLimit
        );
    }

    #[test]
    fn a_fixed_penalty_below_the_multiplier_ends_at_an_infeasible_critical_point() {
        // x² + y² + σ max(0, 2 − x) is least at x = σ/2.
        let ending = Quadrics::new(NORM, &[(2.0, X, FAR)])
            .solve([5.0, 5.0], &Options::default().fixed_penalty(1.0));
        assert_eq!(ending.status, Status::Optimal);
        assert_near(ending.x[0], 0.5, 1e-8);
        assert_near(ending.last.violation(), 1.5, 1e-8);
    }
}
