//! Tells when the objective improves without limit.

use super::Method;
use super::model::NEGLIGIBLE_VIOLATION;
use super::point::{Derivatives, Point};
use crate::linear::vector::max_norm;

/// An objective past this is unbounded; so is one past its square root, at an x past this.
const INFINITE: f64 = 1e20;
/// From an x past this, the solver looks ahead to a point of size `HORIZON`.
const FAR: f64 = 1e9;
const HORIZON: f64 = 100.0 * INFINITE;
/// A variable is taken to run away if it has at least this share of the largest. Each is tried.
const SHARES: [f64; 3] = [1e-3, 1e-6, 1e-9];

impl Method<'_> {
    pub(super) fn is_unbounded(&self) -> bool {
        let work = &*self.work;
        self.has_run_away(&work.point)
            && (self.options.fixed_penalty.is_some()
                || self.is_feasible_for_its_size(&work.point, &work.derivatives))
    }

    /// Whether the iterate is so far out that it will not find its way back to the constraints.
    pub(super) fn is_lost(&self) -> bool {
        let point = &self.work.point;
        self.stagnation.is_long_idle() && self.is_at_infinity(point) && self.has_run_away(point)
    }

    pub(super) fn is_at_infinity(&self, point: &Point) -> bool {
        max_norm(&point.entries[..self.variables()]) >= INFINITE
    }

    pub(super) fn has_run_away(&self, point: &Point) -> bool {
        let merit = self
            .options
            .fixed_penalty
            .map_or(point.objective, |penalty| point.merit(penalty));
        let objective = merit / self.evaluator.scaling.objective.abs();
        objective < -INFINITE || (objective < -INFINITE.sqrt() && self.is_at_infinity(point))
    }

    /// Whether each row holds to the tolerance, or but for a negligible share of its terms.
    fn is_feasible_for_its_size(&self, point: &Point, derivatives: &Derivatives) -> bool {
        let pattern = &self.work.model.structure.jacobian;
        let mut violations = self.evaluator.scaling.violations(point).enumerate();
        violations.all(|(row, violation)| {
            let entries = pattern
                .row(row)
                .iter()
                .zip(&derivatives.jacobian[pattern.span(row)]);
            let terms = entries.map(|(at, slope)| (slope * point.entries[at.column()]).abs());
            violation <= self.relaxed_tolerance() + NEGLIGIBLE_VIOLATION * terms.sum::<f64>()
        })
    }

    /// Moves far out along the ray of the largest variables, if the objective is unbounded there.
    /// Steps would seldom get so far: past 1e13, round-off in the subproblem hides the ray.
    pub(super) fn leap_along_ray(&mut self) -> bool {
        let (n, point) = (self.variables(), &self.work.point);
        if point.objective >= 0.0 || self.options.fixed_penalty.is_some() {
            return false;
        }
        let size = max_norm(&point.entries[..n]);
        let found = size > FAR
            && SHARES
                .iter()
                .any(|share| self.is_unbounded_after(share * size, HORIZON / size));
        if found {
            self.work.move_to_trial();
        }
        found
    }

    /// Makes the trial point by multiplying each variable over `least` that its bounds let go.
    fn is_unbounded_after(&mut self, least: f64, factor: f64) -> bool {
        let (scaling, work) = (&*self.evaluator.scaling, &mut *self.work);
        for (j, &x) in work.point.entries[..scaling.variables()].iter().enumerate() {
            let runs =
                x.abs() > least && (scaling.lower[j]..=scaling.upper[j]).contains(&(factor * x));
            work.trial.point.entries[j] = if runs { factor * x } else { x };
        }
        if self.evaluator.evaluate(&mut work.trial.point).is_err()
            || !self.has_run_away(&self.work.trial.point)
        {
            return false;
        }
        let trial = &mut self.work.trial;
        self.evaluator
            .differentiate(&mut trial.point, &mut trial.derivatives)
            .is_ok()
            && self.is_feasible_for_its_size(&self.work.trial.point, &self.work.trial.derivatives)
    }
}
