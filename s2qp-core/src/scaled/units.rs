//! Guesses each variable's unit from the start.
//!
//! A variable's *reach* in a function is how far it must move to change that function by its own
//! size. Reaches change with the variable's unit and with nothing else, so they reveal it. They are
//! only a guess, and a model that is written near unit size does better as it stands.

use super::scaling::{FAR_LIMIT, nearest_power_of_two};
use super::{Iterate, Model, Scaling};
use crate::linear::Structure;
use crate::linear::vector::{larger, smaller, violation};

/// A unit within this factor of 1 is taken to be 1.
const ORDINARY: f64 = 100.0;
/// No guess lies more than this factor beyond what else is known.
const LEEWAY: f64 = 1e3;
/// A variable in this many rows is shared.
const SHARED: f64 = 100.0;
/// If this share of the units are not ordinary, then 1 means nothing in this model.
const ODD_SHARE: f64 = 0.05;
/// Each of n variables has a small share of a sum over all, so its reach grows as √n. Up to this many
/// times that, a few that start at 0 get no unit of their own.
const DILUTION: f64 = 10.0;
/// The rows are taken to form at most one stage for each this many.
const ROWS_PER_STAGE: f64 = 5.0;
/// A bound or a box beyond this only stands for none.
const WIDE: f64 = 1e9;
const LONGEST_REACH: f64 = 1e100;
/// A slope or a value under this share of the terms that make it is round-off.
const ROUND_OFF: f64 = 1e-13;
/// How often known units are passed along the rows, forwards and backwards in turn.
const SWEEPS: usize = 4;

/// Which variables get the unit that their reaches suggest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Rescale {
    /// Those far from 1, or all if there are many such.
    Odd,
    All,
}

pub(crate) struct UnitSurvey<'a> {
    /// Each variable's shortest reach and its longest; the longest is zero if it has none.
    shortest: &'a mut [f64],
    longest: &'a mut [f64],
    /// Zero while unknown.
    units: &'a mut [f64],
    /// The objective's slope and curvature in each variable.
    slopes: &'a mut [f64],
    curvatures: &'a mut [f64],
    row_counts: &'a mut [f64],
}

impl<'a> UnitSurvey<'a> {
    /// The numbers of scratch space that it takes for each variable.
    pub(crate) const SCRATCH: usize = 6;

    pub(crate) fn new(variables: usize, mut scratch: &'a mut [f64]) -> Self {
        let mut vector = || scratch.split_off_mut(..variables).unwrap_or_default();
        Self {
            shortest: vector(),
            longest: vector(),
            units: vector(),
            slopes: vector(),
            curvatures: vector(),
            row_counts: vector(),
        }
    }

    /// Sets the units of `scaling`. The model must be the objective's, at the iterate.
    pub(crate) fn choose(
        &mut self,
        rescale: Rescale,
        iterate: &Iterate,
        model: &Model,
        scaling: &mut Scaling,
    ) {
        self.shortest.fill(f64::INFINITY);
        self.longest.fill(0.0);
        for (j, (unit, x)) in self.units.iter_mut().zip(iterate.x()).enumerate() {
            *unit = if scaling.is_fixed(j) { 0.0 } else { x.abs() };
        }
        self.survey_objective(iterate, model, scaling);
        self.survey_rows(iterate, &model.structure, scaling);
        let (mut known, mut odd) = (0, 0);
        let diluted_reach = DILUTION * (self.units.len() as f64).sqrt();
        for (j, &x) in iterate.x().iter().enumerate() {
            let is_odd = !scaling.is_fixed(j) && self.settle(j, x, model.is_linear_in(j), scaling);
            known += usize::from(self.units[j] > 0.0);
            odd += usize::from(is_odd);
            let is_diluted = x == 0.0 && (1.0..diluted_reach).contains(&self.units[j]);
            scaling.units[j] = if is_odd && !is_diluted {
                nearest_power_of_two(self.units[j])
            } else {
                1.0
            };
        }
        if known > 0 && (rescale == Rescale::All || odd > 0) {
            let [found, found_odd] = self.spread(iterate, &model.structure, scaling);
            (known, odd) = (known + found, odd + found_odd);
        }
        if known > 0 && (rescale == Rescale::All || odd as f64 >= ODD_SHARE * known as f64) {
            for (unit, &found) in scaling.units.iter_mut().zip(&*self.units) {
                *unit = if found > 0.0 {
                    nearest_power_of_two(found)
                } else {
                    1.0
                };
            }
        }
        self.shrink_shared(iterate, model, scaling);
    }

    /// A variable that is in many rows, as the length of a time step is, bends them all at once. The δ
    /// that makes it convex would hold back all the others, so its unit is divided among its rows.
    fn shrink_shared(&mut self, iterate: &Iterate, model: &Model, scaling: &mut Scaling) {
        self.row_counts.fill(0.0);
        for at in model.structure.jacobian.positions() {
            self.row_counts[at.column()] += 1.0;
        }
        for (j, (&x, &count)) in iterate.x().iter().zip(&*self.row_counts).enumerate() {
            if count >= SHARED && x != 0.0 && !model.is_linear_in(j) {
                let unit = larger(x.abs(), scaling.units[j] / count);
                scaling.units[j] = smaller(nearest_power_of_two(unit), scaling.units[j]);
            }
        }
    }

    fn record(&mut self, j: usize, reach: f64) {
        if reach.is_normal() && reach < LONGEST_REACH {
            self.shortest[j] = smaller(reach, self.shortest[j]);
            self.longest[j] = larger(reach, self.longest[j]);
        }
    }

    fn survey_objective(&mut self, iterate: &Iterate, model: &Model, scaling: &Scaling) {
        let (x, gradient, matrix) = (iterate.x(), &iterate.derivatives.gradient, model.matrix());
        let unscaled = |value: f64, j: usize, k: usize| {
            if value == 0.0 {
                0.0
            } else {
                value.abs() / (model.columns[j] * model.columns[k])
            }
        };
        // A variable that the slope presses against its bound adds only a constant.
        let is_pressed = |j: usize| {
            x[j] == if gradient[j] > 0.0 {
                scaling.lower[j]
            } else {
                scaling.upper[j]
            }
        };
        let (mut constant, mut linear, mut quadratic, mut newton) = (0.0, 0.0, 0.0, 0.0);
        for (j, &size) in self.units.iter().enumerate() {
            let curvature = unscaled(matrix.diagonal[j], j, j);
            let counts = !scaling.is_fixed(j) && gradient[j].abs() > ROUND_OFF * curvature * size;
            let slope = if counts { gradient[j].abs() } else { 0.0 };
            (self.slopes[j], self.curvatures[j]) = (slope, curvature);
            if is_pressed(j) {
                constant += gradient[j] * x[j];
            } else {
                linear = larger(slope * size, linear);
            }
            quadratic = larger(curvature * size * size, quadratic);
            if curvature > 0.0 {
                newton = larger(slope * slope / curvature, newton);
            }
        }
        let objective = iterate.point.objective;
        let value = smaller(objective.abs(), (objective - constant).abs());
        let counts = value > ROUND_OFF * (ROUND_OFF * quadratic + 0.1 * constant.abs());
        let sizes = [
            larger(if counts { value } else { 0.0 }, linear),
            newton,
            quadratic,
        ];
        let size = sizes.into_iter().find(|&size| size > 0.0).unwrap_or(0.0);
        // A variable at zero may have no slope until its partner in a product moves.
        for (at, &value) in matrix
            .structure
            .hessian
            .positions()
            .iter()
            .zip(matrix.off_diagonal)
        {
            for (j, k) in [(at.row(), at.column()), (at.column(), at.row())] {
                if x[j] == 0.0 {
                    self.slopes[j] = larger(unscaled(value, j, k) * self.units[k], self.slopes[j]);
                }
            }
        }
        for (j, &x) in x.iter().enumerate() {
            let (slope, curvature) = (self.slopes[j], self.curvatures[j]);
            // A variable that is itself the objective would only be compared with itself.
            if curvature > 0.0 || slope * self.units[j] < 0.5 * size {
                let reach = if is_pressed(j) && x != 0.0 {
                    x.abs()
                } else {
                    size / slope
                };
                self.record(j, reach.min((size / curvature).sqrt()));
            }
        }
    }

    /// A row's size is its largest term, or its distance from its nearer limit.
    fn survey_rows(&mut self, iterate: &Iterate, structure: &Structure, scaling: &Scaling) {
        let values = &iterate.point.entries;
        let stages = structure.rows() as f64 / ROWS_PER_STAGE;
        for (row, k) in (structure.variables()..values.len()).enumerate() {
            let (value, lower, upper) = (values[k], scaling.lower[k], scaling.upper[k]);
            let distance = smaller((value - lower).abs(), (value - upper).abs());
            let counts = distance < FAR_LIMIT || violation(value, lower, upper) > 0.0;
            let terms = iterate
                .row(structure, row)
                .map(|(j, slope)| (slope * values[j]).abs());
            let size = terms.fold(if counts { distance } else { 0.0 }, larger);
            // In a step of a fine discretization the large terms cancel, and a rate need only make up
            // what is left. That shortens a long reach, but is no evidence of a small unit.
            let increment = larger(distance, size / stages);
            let has_increment = lower == upper && distance > ROUND_OFF * size && increment < size;
            for (j, slope) in iterate.row(structure, row) {
                let reach = size / slope.abs();
                self.record(j, reach);
                if has_increment && reach > 1.0 {
                    self.record(j, larger(increment / slope.abs(), 1.0));
                }
            }
        }
    }

    /// Sets a variable's unit from its start, its reaches and its bounds, if they tell anything.
    /// Returns whether it is far from 1.
    fn settle(&mut self, j: usize, x: f64, is_linear: bool, scaling: &Scaling) -> bool {
        let (lower, upper) = (scaling.lower[j], scaling.upper[j]);
        let width = upper - lower;
        let (shortest, longest) = (
            smaller(self.shortest[j], width),
            smaller(self.longest[j], width),
        );
        let near = |bound: f64| if bound.abs() < WIDE { bound.abs() } else { 0.0 };
        let unit = if self.longest[j] > 0.0 {
            // A start that was chosen says more than a long reach, which may be a flat spot.
            let trusted = x == 0.0 || is_linear;
            larger(
                x.abs(),
                if trusted {
                    shortest
                } else {
                    smaller(shortest, 1.0)
                },
            )
        } else if x != 0.0 {
            x.abs()
        } else if width < WIDE {
            width
        } else {
            larger(near(lower), near(upper))
        };
        self.units[j] = larger(unit, smaller(longest, 1.0) / LEEWAY);
        // A bend that is not seen at zero, as of x⁴ or in a row, makes the reach an overestimate.
        let hides_bend = x == 0.0 && !is_linear && self.curvatures[j] == 0.0;
        let largest = if hides_bend { LEEWAY } else { ORDINARY };
        unit > largest || (unit > 0.0 && larger(unit, longest) < 1.0 / ORDINARY)
    }

    /// Gives a variable without a unit the one that matches the other terms of its rows. Returns how
    /// many it gave, and how many of those are far from 1.
    fn spread(
        &mut self,
        iterate: &Iterate,
        structure: &Structure,
        scaling: &Scaling,
    ) -> [usize; 2] {
        let (mut found, mut odd) = (0, 0);
        let known = || self.units.iter().copied().filter(|&unit| unit > 0.0);
        let least = known().fold(f64::INFINITY, smaller) / LEEWAY;
        let (most, rows) = (known().fold(0.0, larger) * LEEWAY, structure.rows());
        for sweep in 0..SWEEPS {
            for row in (0..rows).map(|row| if sweep % 2 == 0 { row } else { rows - 1 - row }) {
                let terms = iterate
                    .row(structure, row)
                    .map(|(j, slope)| slope.abs() * self.units[j]);
                let size = terms.fold(0.0, larger);
                for (j, slope) in iterate.row(structure, row) {
                    let reach = size / slope.abs();
                    if self.units[j] == 0.0 && !scaling.is_fixed(j) && reach.is_normal() {
                        self.units[j] = reach.clamp(least, most);
                        found += 1;
                        odd += usize::from(!(1.0 / ORDINARY..=ORDINARY).contains(&self.units[j]));
                    }
                }
            }
        }
        [found, odd]
    }
}
