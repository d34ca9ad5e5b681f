//! The bounds and limits, the variables' units, and the factors that bring the objective and the
//! rows to unit size. Each unit and factor is a power of two, so scaling adds no round-off.

use super::{Iterate, Point};
use crate::api::{Fault, GivenFactors, Goal, Part, Problem};
use crate::linear::vector::{larger, max_norm, scale, violation};
use crate::linear::{Buffer, Sparse};
use crate::qp::complementarity;

/// The most by which a tiny row is magnified.
const LARGEST_ROW_FACTOR: f64 = 1e30;
/// A bound or limit beyond this is none: its square would overflow.
const NO_LIMIT: f64 = 1e100;
/// A limit beyond this says nothing of its row's size.
pub(super) const FAR_LIMIT: f64 = 1e19;

pub(crate) struct Scaling {
    /// The method minimizes this multiple of f; it is negative for a maximization.
    pub(crate) objective: f64,
    /// The method works on these multiples of the rows.
    pub(crate) rows: Buffer,
    /// What they were at the start.
    pub(crate) first_rows: Buffer,
    /// The size that each variable is taken to have while it is smaller.
    pub(crate) units: Buffer,
    /// The variables that could not move when this was last marked.
    pub(super) pinned: Vec<bool>,
    /// Over the entries: the variables' bounds as given, then the scaled limits.
    pub(crate) lower: Buffer,
    pub(crate) upper: Buffer,
}

impl Scaling {
    pub(crate) fn new(variables: usize, rows: usize) -> Self {
        let entries = variables + rows;
        Self {
            objective: 1.0,
            rows: Buffer::zeros(rows),
            first_rows: Buffer::zeros(rows),
            units: Buffer::zeros(variables),
            pinned: vec![false; variables],
            lower: Buffer::zeros(entries),
            upper: Buffer::zeros(entries),
        }
    }

    pub(crate) fn variables(&self) -> usize {
        self.units.len()
    }

    pub(crate) fn is_fixed(&self, entry: usize) -> bool {
        self.lower[entry] == self.upper[entry]
    }

    /// Marks the variables that their bounds, with a row that has no other, hold at this point.
    pub(super) fn mark_pinned(&mut self, pattern: &Sparse, point: &Point, jacobian: &[f64]) {
        let n = self.variables();
        let sides = |k: usize| {
            [
                point.entries[k] == self.lower[k],
                point.entries[k] == self.upper[k],
            ]
        };
        for (j, pinned) in self.pinned.iter_mut().enumerate() {
            *pinned = sides(j) == [true; 2];
        }
        for row in 0..pattern.rows() {
            if let ([at], &[slope]) = (pattern.row(row), &jacobian[pattern.span(row)])
                && slope.is_normal()
            {
                let ([below, above], [low, high]) = (sides(at.column()), sides(n + row));
                let [down, up] = if slope > 0.0 {
                    [low, high]
                } else {
                    [high, low]
                };
                self.pinned[at.column()] |= (below || down) && (above || up);
            }
        }
    }

    /// Forgets the factors, and takes these units, or else those in which the model is written.
    pub(crate) fn reset(&mut self, units: Option<&[f64]>) {
        self.objective = 1.0;
        self.rows.fill(1.0);
        match units {
            Some(units) => self.units.copy_from_slice(units),
            None => self.units.fill(1.0),
        }
    }

    /// Reads and checks the bounds and the limits, and scales them with the present factors.
    pub(crate) fn read(&mut self, problem: &dyn Problem) -> Result<(), Fault> {
        let n = self.variables();
        self.lower.fill(f64::NEG_INFINITY);
        self.upper.fill(f64::INFINITY);
        problem.bounds(&mut self.lower[..n], &mut self.upper[..n]);
        problem.limits(&mut self.lower[n..], &mut self.upper[n..]);
        for (k, (low, high)) in self.lower.iter_mut().zip(&mut self.upper).enumerate() {
            let (lower, upper) = (*low, *high);
            if !(lower <= upper && lower < f64::INFINITY && upper > f64::NEG_INFINITY) {
                let part = if k < n {
                    Part::Variable(k)
                } else {
                    Part::Constraint(k - n)
                };
                return Err(Fault::Bounds { part, lower, upper });
            }
            if lower < -NO_LIMIT && upper >= -NO_LIMIT {
                *low = f64::NEG_INFINITY;
            }
            if upper > NO_LIMIT && lower <= NO_LIMIT {
                *high = f64::INFINITY;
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
    /// which an absolute tolerance would otherwise pass anywhere. `accept` is asked, with the entry,
    /// its factor and the ratio of change, before each change.
    pub(crate) fn fit_rows(
        &mut self,
        (pattern, given): (&Sparse, GivenFactors<'_>),
        Iterate { point, derivatives }: &mut Iterate,
        mut accept: impl FnMut(usize, f64, f64) -> bool,
    ) {
        let n = self.variables();
        for row in 0..self.rows.len() {
            let (k, factor) = (n + row, self.rows[row]);
            let gradient = &mut derivatives.jacobian[pattern.span(row)];
            let slopes = gradient.iter().zip(pattern.row(row)).map(|(slope, at)| {
                let j = at.column();
                // A fixed variable is a datum: only its term counts.
                slope.abs()
                    * if self.is_fixed(j) {
                        self.lower[j].abs()
                    } else {
                        self.units[j]
                    }
            });
            let steepness = slopes.fold(0.0, larger) / factor;
            let near = |limit: f64| {
                if limit.abs() < FAR_LIMIT * factor {
                    limit
                } else {
                    0.0
                }
            };
            let extent = max_norm(&[point.entries[k], near(self.lower[k]), near(self.upper[k])]);
            let size = larger(steepness, extent / factor);
            let best = if size > 0.0 && size < 1.0 && !gradient.is_empty() {
                (1.0 / size).min(LARGEST_ROW_FACTOR)
            } else {
                1.0 / larger(steepness, 1.0)
            };
            let ratio = nearest_power_of_two(given.row(row).unwrap_or(best)) / factor;
            if ratio != 1.0 && accept(k, factor, ratio) {
                scale(gradient, ratio);
                for value in [
                    &mut self.rows[row],
                    &mut point.entries[k],
                    &mut self.lower[k],
                    &mut self.upper[k],
                ] {
                    *value *= ratio;
                }
            }
        }
        point.violation = self.violations(point).sum();
    }

    /// Magnifies an objective whose scaled slope and curvature are at most `size`, up to unit
    /// size, or takes such a magnification back. Returns the ratio of the new factor to the old.
    pub(crate) fn fit_objective(&mut self, size: f64, iterate: &mut Iterate) -> f64 {
        let present = self.objective.abs();
        let ratio = if size.is_normal() {
            nearest_power_of_two(larger(present / size, 1.0)) / present
        } else {
            1.0
        };
        self.objective *= ratio;
        iterate.point.objective *= ratio;
        scale(&mut iterate.derivatives.gradient, ratio);
        ratio
    }

    /// A unit under 1 grows with its variable: a start near zero may have understated it.
    pub(crate) fn grow_units(&mut self, point: &Point, given: GivenFactors<'_>) {
        for (unit, x) in self.units.iter_mut().zip(&point.entries) {
            *unit = larger(x.abs().min(1.0), *unit);
        }
        self.adopt_units(given);
    }

    pub(crate) fn adopt_units(&mut self, given: GivenFactors<'_>) {
        for (j, unit) in self
            .units
            .iter_mut()
            .enumerate()
            .take(given.variables.len())
        {
            *unit = given.unit(j).map_or(*unit, nearest_power_of_two);
        }
    }

    /// The most that f changes as one variable moves by its unit; and the most that it falls as one
    /// does so within its bounds.
    pub(crate) fn steepness(&self, iterate: &Iterate) -> [f64; 2] {
        let [mut any, mut downhill] = [0.0; 2];
        for (j, (&slope, &x)) in iterate
            .derivatives
            .gradient
            .iter()
            .zip(iterate.x())
            .enumerate()
        {
            let (lower, upper, unit) = (self.lower[j], self.upper[j], self.units[j]);
            any = larger(
                if lower == upper {
                    0.0
                } else {
                    slope.abs() * unit
                },
                any,
            );
            downhill = larger(complementarity(-slope, x, lower, upper, unit), downhill);
        }
        [any, downhill]
    }

    /// The violation of each scaled row.
    pub(crate) fn violations<'a>(&'a self, point: &'a Point) -> impl Iterator<Item = f64> {
        let n = self.variables();
        let limits = self.lower[n..].iter().zip(&self.upper[n..]);
        limits
            .zip(&point.entries[n..])
            .map(|((&lower, &upper), &value)| violation(value, lower, upper))
    }

    /// The largest violation, in the model's own units.
    pub(crate) fn unscaled_violation(&self, point: &Point) -> f64 {
        let violations = self.violations(point).zip(&self.rows);
        violations.fold(0.0, |most, (violation, factor)| {
            larger(violation / factor, most)
        })
    }

    /// What a scaled row's violation of this limit is relative to: max(1, |limit|), in the model's
    /// units or in the scaled ones, whichever is stricter.
    pub(crate) fn violation_scale(factor: f64, limit: f64) -> f64 {
        if limit.is_finite() {
            larger(limit.abs(), factor.min(1.0))
        } else {
            1.0
        }
    }
}

pub(super) fn nearest_power_of_two(value: f64) -> f64 {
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
