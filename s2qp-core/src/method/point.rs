//! Points, and the evaluation of the scaled problem at them.

use super::scaling::Scaling;
use crate::api::clock::Stopwatch;
use crate::api::{Part, Problem};
use crate::linear::Structure;
use crate::linear::vector::{all_finite, scale, zeros};

#[derive(Clone)]
pub(crate) struct Point {
    /// x, then the scaled c(x).
    pub(super) entries: Vec<f64>,
    /// The scaled f(x).
    pub(super) objective: f64,
    /// v, the sum of the scaled rows' violations.
    pub(super) violation: f64,
    /// The number of the evaluation that filled it.
    stamp: usize,
}

impl Point {
    pub(super) fn new(structure: &Structure) -> Self {
        Self {
            entries: zeros(structure.entries()),
            objective: 0.0,
            violation: 0.0,
            stamp: 0,
        }
    }

    /// The ℓ₁ merit function φ = f + σ v.
    ///
    /// The paper has c(x) ≥ 0. Here a row's violation is its distance to its limits, so that a
    /// range or an equation stays one row.
    pub(super) fn merit(&self, penalty: f64) -> f64 {
        self.objective + penalty * self.violation
    }
}

/// The scaled g and J at a point.
pub(crate) struct Derivatives {
    pub(super) gradient: Vec<f64>,
    pub(super) jacobian: Vec<f64>,
}

impl Derivatives {
    pub(super) fn new(structure: &Structure) -> Self {
        Self {
            gradient: zeros(structure.variables()),
            jacobian: zeros(structure.jacobian.positions().len()),
        }
    }
}

/// The user's problem, scaled, and called in the order that [`Problem`] promises.
pub(super) struct Evaluator<'a> {
    pub(super) problem: &'a mut dyn Problem,
    pub(super) structure: &'a Structure,
    pub(super) scaling: &'a mut Scaling,
    /// The stamps of the points at which the problem last gave values, and gradients.
    valued: usize,
    differentiated: usize,
    pub(super) value_time: Stopwatch,
    pub(super) gradient_time: Stopwatch,
    pub(super) hessian_time: Stopwatch,
}

impl<'a> Evaluator<'a> {
    pub(super) fn new(
        problem: &'a mut dyn Problem,
        structure: &'a Structure,
        scaling: &'a mut Scaling,
        timed: bool,
    ) -> Self {
        let watch = Stopwatch::new(timed);
        Self {
            problem,
            structure,
            scaling,
            valued: 0,
            differentiated: 0,
            value_time: watch,
            gradient_time: watch,
            hessian_time: watch,
        }
    }

    /// Fills a point of which x is set. The error is the first part that is undefined.
    pub(super) fn evaluate(&mut self, point: &mut Point) -> Result<(), Part> {
        let (x, rows) = point.entries.split_at_mut(self.scaling.variables());
        point.objective =
            self.scaling.objective * self.value_time.time(|| self.problem.values(x, rows));
        for (value, factor) in rows.iter_mut().zip(&self.scaling.rows) {
            *value *= factor;
        }
        self.valued += 1;
        point.stamp = self.valued;
        if !all_finite(rows) {
            return Err(Part::Constraint(
                rows.iter().take_while(|value| value.is_finite()).count(),
            ));
        }
        point.violation = self.scaling.total_violation(point);
        if point.objective.is_finite() {
            Ok(())
        } else {
            Err(Part::Objective)
        }
    }

    /// The first derivatives at a point that has been evaluated.
    pub(super) fn differentiate(
        &mut self,
        point: &mut Point,
        derivatives: &mut Derivatives,
    ) -> Result<(), Part> {
        if point.stamp != self.valued {
            self.evaluate(point)?;
        }
        let Derivatives { gradient, jacobian } = derivatives;
        let x = &point.entries[..gradient.len()];
        self.gradient_time
            .time(|| self.problem.gradients(x, gradient, jacobian));
        self.differentiated = point.stamp;
        scale(gradient, self.scaling.objective);
        let factors = &self.scaling.rows[..];
        for (value, at) in jacobian.iter_mut().zip(self.structure.jacobian.positions()) {
            *value *= factors[at.row()];
        }
        if all_finite(gradient) && all_finite(jacobian) {
            Ok(())
        } else {
            self.excuse_fixed_variables(derivatives)
        }
    }

    /// A derivative by a fixed variable is never needed, so it may be undefined.
    fn excuse_fixed_variables(&self, derivatives: &mut Derivatives) -> Result<(), Part> {
        let rows = self
            .problem
            .jacobian_pattern()
            .entries()
            .map(|(row, column)| (Part::Constraint(row), column));
        let objective = derivatives
            .gradient
            .iter_mut()
            .zip((0..).map(|column| (Part::Objective, column)));
        for (value, (part, column)) in derivatives.jacobian.iter_mut().zip(rows).chain(objective) {
            if !value.is_finite() {
                if self.scaling.lower[column] != self.scaling.upper[column] {
                    return Err(part);
                }
                *value = 0.0;
            }
        }
        Ok(())
    }

    /// The Hessian of `objective_weight` f + yᵀc, for the scaled f and c, in the problem's own
    /// pattern. `weights` is work space over the rows.
    pub(super) fn hessian(
        &mut self,
        (point, derivatives): (&mut Point, &mut Derivatives),
        (objective_weight, y): (f64, &[f64]),
        weights: &mut [f64],
        hessian: &mut [f64],
    ) {
        if point.stamp != self.valued || point.stamp != self.differentiated {
            // The point was defined before, and the problem is a function of it.
            let _ = self.differentiate(point, derivatives);
        }
        for ((weight, y), factor) in weights.iter_mut().zip(y).zip(&self.scaling.rows) {
            *weight = y * factor;
        }
        let x = &point.entries[..self.scaling.variables()];
        let objective_weight = objective_weight * self.scaling.objective;
        self.hessian_time
            .time(|| self.problem.hessian(x, objective_weight, weights, hessian));
    }
}
