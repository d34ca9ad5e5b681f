//! The bounds and limits, and the factors that bring the objective and the rows to unit size.
//!
//! Every factor is a power of two, so scaling adds no round-off.

use super::point::{Derivatives, Point};
use crate::api::{Fault, Goal, Part, Problem};
use crate::linear::Sparse;
use crate::linear::vector::{larger, max_norm, scale, violation, zeros};

/// The most by which a tiny row is magnified.
const LARGEST_ROW_FACTOR: f64 = 1e12;

#[derive(Clone)]
pub(crate) struct Scaling {
    /// The method minimizes this multiple of f; it is negative for a maximization.
    pub(super) objective: f64,
    /// The method works on these multiples of the rows.
    pub(super) rows: Vec<f64>,
    /// Over the entries: the variables' bounds as given, then the scaled limits.
    pub(super) lower: Vec<f64>,
    pub(super) upper: Vec<f64>,
}

impl Scaling {
    pub(crate) fn new(variables: usize, rows: usize) -> Self {
        let entries = variables + rows;
        Self {
            objective: 1.0,
            rows: vec![1.0; rows],
            lower: zeros(entries),
            upper: zeros(entries),
        }
    }

    pub(super) fn variables(&self) -> usize {
        self.lower.len() - self.rows.len()
    }

    /// Forgets the factors.
    pub(super) fn reset(&mut self) {
        self.objective = 1.0;
        self.rows.fill(1.0);
    }

    /// Reads and checks the bounds and the limits, and scales them with the present factors.
    pub(super) fn read(&mut self, problem: &dyn Problem) -> Result<(), Fault> {
        let n = self.variables();
        self.lower.fill(f64::NEG_INFINITY);
        self.upper.fill(f64::INFINITY);
        problem.bounds(&mut self.lower[..n], &mut self.upper[..n]);
        problem.limits(&mut self.lower[n..], &mut self.upper[n..]);
        for (k, (&lower, &upper)) in self.lower.iter().zip(&self.upper).enumerate() {
            if !(lower <= upper && lower < f64::INFINITY && upper > f64::NEG_INFINITY) {
                let part = if k < n {
                    Part::Variable(k)
                } else {
                    Part::Constraint(k - n)
                };
                return Err(Fault::Bounds { part, lower, upper });
            }
        }
        for (k, factor) in (n..).zip(&self.rows) {
            self.lower[k] *= factor;
            self.upper[k] *= factor;
        }
        let sign = if problem.goal() == Goal::Maximize {
            -1.0
        } else {
            1.0
        };
        self.objective = self.objective.copysign(sign);
        Ok(())
    }

    /// Shrinks each steep row to a unit gradient. Magnifies one that is small in every respect,
    /// which an absolute tolerance would otherwise pass anywhere. `wanted` is asked, with the factor
    /// and its ratio of change, before each change; `changed` hears the entry and the ratio after it.
    pub(super) fn fit_rows(
        &mut self,
        pattern: &Sparse,
        point: &mut Point,
        derivatives: &mut Derivatives,
        wanted: impl Fn(f64, f64) -> bool,
        mut changed: impl FnMut(usize, f64),
    ) {
        let n = self.variables();
        for (row, factor) in self.rows.iter_mut().enumerate() {
            let (k, gradient) = (n + row, &mut derivatives.jacobian[pattern.span(row)]);
            let steepness = max_norm(gradient) / *factor;
            let finite = |limit: f64| if limit.is_finite() { limit } else { 0.0 };
            let extent = max_norm(&[
                point.entries[k],
                finite(self.lower[k]),
                finite(self.upper[k]),
            ]);
            let size = larger(steepness, extent / *factor);
            let best = if size > 0.0 && size < 1.0 {
                (1.0 / size).min(LARGEST_ROW_FACTOR)
            } else {
                1.0 / larger(steepness, 1.0)
            };
            let ratio = nearest_power_of_two(best) / *factor;
            if ratio != 1.0 && wanted(*factor, ratio) {
                scale(gradient, ratio);
                for value in [
                    factor,
                    &mut point.entries[k],
                    &mut self.lower[k],
                    &mut self.upper[k],
                ] {
                    *value *= ratio;
                }
                changed(k, ratio);
            }
        }
        point.violation = self.total_violation(point);
    }

    /// Magnifies an objective whose scaled slope and curvature are at most `size`, up to unit
    /// size, or takes such a magnification back. Returns the ratio of the new factor to the old.
    pub(super) fn fit_objective(
        &mut self,
        size: f64,
        point: &mut Point,
        derivatives: &mut Derivatives,
    ) -> f64 {
        let present = self.objective.abs();
        let ratio = if size.is_normal() {
            nearest_power_of_two(larger(present / size, 1.0)) / present
        } else {
            1.0
        };
        self.scale_objective(ratio, point, derivatives);
        ratio
    }

    /// Shrinks the objective until it has no effect, though it can still be reported.
    pub(super) fn mute_objective(&mut self, point: &mut Point, derivatives: &mut Derivatives) {
        self.scale_objective(f64::EPSILON.powi(4), point, derivatives);
    }

    fn scale_objective(&mut self, ratio: f64, point: &mut Point, derivatives: &mut Derivatives) {
        self.objective *= ratio;
        point.objective *= ratio;
        scale(&mut derivatives.gradient, ratio);
    }

    /// v, the sum of the scaled rows' violations.
    pub(super) fn total_violation(&self, point: &Point) -> f64 {
        self.violations(point).sum()
    }

    /// The violation of each scaled row.
    pub(super) fn violations<'a>(&'a self, point: &'a Point) -> impl Iterator<Item = f64> {
        let n = self.variables();
        let limits = self.lower[n..].iter().zip(&self.upper[n..]);
        limits
            .zip(&point.entries[n..])
            .map(|((&lower, &upper), &value)| violation(value, lower, upper))
    }

    /// What makes a scaled row's violation of this limit relative: to max(1, |limit|), in the
    /// model's units or in the scaled ones, whichever is stricter.
    pub(super) fn violation_weight(factor: f64, limit: f64) -> f64 {
        if limit.is_finite() {
            1.0 / larger(limit.abs(), factor.min(1.0))
        } else {
            1.0
        }
    }
}

fn nearest_power_of_two(value: f64) -> f64 {
    const EXPONENT: u64 = 0x7FF0_0000_0000_0000;
    f64::from_bits((value.clamp(1e-150, 1e150) * std::f64::consts::SQRT_2).to_bits() & EXPONENT)
}

#[cfg(test)]
mod tests {
    use crate::api::{Options, Status};
    use crate::testing::{Quadrics, assert_near};

    #[test]
    fn the_answer_and_its_duals_do_not_depend_on_the_units() {
        for objective in [1e-12, 1.0, 1e12] {
            for row in [1e-11, 1.0, 1e11] {
                let disc = (f64::NEG_INFINITY, [row, 0.0, row, 0.0, 0.0, 0.0], 2.0 * row);
                let ending = Quadrics::new([0.0, 0.0, 0.0, objective, objective, 0.0], &[disc])
                    .solve([0.5, 0.0], &Options::default());
                assert_eq!(ending.status, Status::Optimal);
                assert_near(ending.x[0], -1.0, 1e-6);
                assert_near(ending.last.objective() / objective, -2.0, 1e-6);
                assert_near(ending.duals[0] * row / objective, -0.5, 1e-6);
            }
        }
    }

    #[test]
    fn a_row_that_is_tiny_only_at_the_start_loses_its_magnification() {
        let product = (0.0, [0.0, 1.0, 0.0, 0.0, 0.0, 0.0], f64::INFINITY);
        let circle = (0.0, [1.0, 0.0, -3.0, 0.0, 0.0, 0.0], 0.0);
        let ending = Quadrics::new([1.0, 0.0, 1.0, -6.0, -2.0, 0.0], &[product, circle])
            .solve([2e-11, 1e-11], &Options::default());
        assert_eq!(ending.status, Status::Optimal);
        // The projection of (3, 1) on the line x = √3 y.
        assert_near(ending.x[1], (3.0 * 3.0_f64.sqrt() + 1.0) / 4.0, 1e-7);
    }
}
