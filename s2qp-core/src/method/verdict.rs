//! When a solve ends, and as what.

use super::penalty::Progress;
use super::trial::Origin;
use super::{Method, saddle};
use crate::Status;
use crate::algebra::vector::{max_norm, scale};
use crate::clock::Halt;
use crate::qp::{State, complementarity};

/// Once round-off has stopped progress, this many times each tolerance passes.
const RELAXATION: f64 = 100.0;
/// A gradient this many times the objective marks a singularity, as of ln x at 0, not an optimum.
const SINGULAR_GRADIENT: f64 = 1e12;
/// The most KKT error that round-off is ever held to explain.
const LARGEST_ROUND_OFF: f64 = 3e-4;
/// The violation is stationary if a unit step can remove at most this share of it.
const STATIONARY_VIOLATION: f64 = 1e-6;
/// An objective past this is unbounded; so is one past its square root, at an x past this.
const INFINITE: f64 = 1e20;
/// The round-off of a row's value, relative to the size of x.
const ROW_ROUND_OFF: f64 = 100.0 * f64::EPSILON;
/// A multiplier under this share of the largest plays no part in a conflict.
const IN_CONFLICT: f64 = 1e-6;

impl Method<'_> {
    /// The first-order test.
    pub(super) fn is_stationary(&self) -> bool {
        let (errors, tolerance, stagnant) = (
            &self.errors,
            self.options.tolerance,
            self.stagnation.is_stagnant(),
        );
        if errors.largest()
            > if stagnant {
                RELAXATION * tolerance
            } else {
                tolerance
            }
        {
            return false;
        }
        // The KKT error is relative to the steepest variable, and one that is very steep against
        // its bound would excuse all the others. So the gain that is left must also be small.
        let steepness = errors.gradient_unit / self.work.point.objective.abs().max(1.0);
        errors.kkt * steepness <= tolerance.sqrt() || (stagnant && steepness < SINGULAR_GRADIENT)
    }

    /// Whether the point is feasible, and only the rounding of x keeps its gradient from vanishing.
    pub(super) fn is_within_round_off(&self) -> bool {
        let (work, scaling, n) = (&*self.work, &*self.evaluator.scaling, self.variables());
        let passing = RELAXATION * self.options.tolerance;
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
        let regular =
            self.errors.gradient_unit < SINGULAR_GRADIENT * work.point.objective.abs().max(1.0);
        regular
            && self.errors.violation <= passing
            && self.errors.kkt <= LARGEST_ROUND_OFF
            && work.estimate.multipliers.iter().enumerate().all(explained)
    }

    /// The reason to stop at a point that is not a solution, if there is one.
    pub(super) fn reason_to_stop(&self) -> Option<Status> {
        if self.is_unbounded() {
            Some(Status::Unbounded)
        } else if self.stagnation.is_hopeless() {
            Some(Status::Stalled)
        } else if self.iteration >= self.options.max_iterations {
            Some(Status::IterationLimit)
        } else {
            None
        }
    }

    fn is_unbounded(&self) -> bool {
        let point = &self.work.point;
        let merit = self
            .options
            .fixed_penalty
            .map_or(point.objective, |penalty| point.merit(penalty));
        let objective = merit / self.evaluator.scaling.objective.abs();
        if objective > -INFINITE.sqrt() {
            return false;
        }
        let size = max_norm(&point.entries[..self.variables()]);
        let feasible =
            self.errors.violation <= RELAXATION * self.options.tolerance + ROW_ROUND_OFF * size;
        (feasible || self.options.fixed_penalty.is_some())
            && (objective < -INFINITE || size > INFINITE)
    }

    /// Whether the point is infeasible, and a stationary point of the violation.
    pub(super) fn is_violation_stationary(&mut self, progress: &Progress) -> bool {
        let work = &mut *self.work;
        let violated = self.errors.violation > RELAXATION * self.options.tolerance;
        if !violated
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

    /// At a stationary point: ends as optimal, unless negative curvature leads further down.
    pub(super) fn settle_optimum(&mut self) -> Result<Option<Status>, Halt> {
        if self.work.model.feasibility || self.known_convex {
            return Ok(Some(Status::Optimal));
        }
        let adaptive = 2.0 * max_norm(&self.work.estimate.multipliers[self.variables()..]);
        let penalty = self.options.fixed_penalty.unwrap_or(adaptive);
        match self.escape(1.0, penalty) {
            Ok(None) | Err(Halt::Overflow) => Ok(Some(Status::Optimal)),
            other => other.map(|length| self.resume_from_saddle(length.unwrap_or(self.radius))),
        }
    }

    /// At a stationary point of the violation: ends as infeasible, with the conflict in the
    /// multipliers, unless negative curvature leads further down.
    pub(super) fn settle_infeasibility(
        &mut self,
        progress: &Progress,
    ) -> Result<Option<Status>, Halt> {
        let work = &mut *self.work;
        work.estimate.set(&work.prediction.solution.estimate);
        work.estimate.release_trust_region(
            &work.prediction.lower[..work.model.columns.len()],
            &work.prediction.upper,
            self.radius,
        );
        scale(&mut work.estimate.multipliers, 1.0 / progress.multiplier);
        if let Some(length) = self.escape(0.0, 1.0)? {
            self.work.estimate.clear();
            return Ok(self.resume_from_saddle(length));
        }
        self.mark_conflict()?;
        Ok(Some(Status::Infeasible))
    }

    /// Looks for a step of negative curvature that lowers `objective_weight` f + `penalty` v.
    fn escape(&mut self, objective_weight: f64, penalty: f64) -> Result<Option<f64>, Halt> {
        self.update_model(objective_weight);
        let work = &mut *self.work;
        let faithful = work.model.faithful(penalty, 1.0);
        let origin = Origin {
            point: &work.point,
            model: &work.model,
            faithful: &faithful,
        };
        let tools = (work.prediction.kkt(), &mut work.trial, &mut work.full.step);
        saddle::escape(
            &mut self.evaluator,
            origin,
            &work.estimate,
            tools,
            |point| objective_weight * point.objective + penalty * point.violation,
        )
    }

    fn resume_from_saddle(&mut self, length: f64) -> Option<Status> {
        if self.iteration >= self.options.max_iterations {
            return Some(Status::IterationLimit);
        }
        self.work.move_to_trial();
        // The saddle must not be remembered as a merit value to return to.
        self.work
            .trial
            .reset(&self.work.point, self.options.fixed_penalty.is_some());
        self.stagnation.record_step(false);
        (self.radius, self.accepted) = (length, true);
        None
    }

    /// Leaves nonzero multipliers on the rows and bounds in conflict, and on no others. Those of
    /// the predictor will not do: they also hold what the objective presses against.
    fn mark_conflict(&mut self) -> Result<(), Halt> {
        let work = &mut *self.work;
        let (model, n) = (work.model.faithful(1.0, 1.0), work.model.columns.len());
        work.prediction.solve_for_violation(&model)?;
        let (found, estimate) = (&work.prediction.solution.estimate, &mut work.estimate);
        estimate.set(found);
        estimate.release_trust_region(&work.prediction.lower[..n], &work.prediction.upper, 1.0);
        for (multiplier, &state) in estimate.multipliers.iter_mut().zip(&estimate.states) {
            if state == State::Free || multiplier.abs() < IN_CONFLICT {
                *multiplier = 0.0;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use crate::testing::{Quadrics, assert_near};
    use crate::{Options, Status};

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
