//! The user's problem, scaled, and called in the order that [`Problem`] promises.

use super::{Derivatives, Iterate, Point, Scaling};
use crate::api::clock::Stopwatch;
use crate::api::{Curvature, Fault, Part, Problem};
use crate::linear::Structure;
use crate::linear::vector::{all_finite, clip, scale};

/// What the method minimizes beside the violation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Objective {
    /// The problem's objective, times its factor.
    Weighted,
    /// Nothing: any feasible point will do.
    Ignored,
    /// Nothing, and a row that is undefined counts as satisfied. This leads to a point where the
    /// other rows hold, and with luck all are defined.
    IgnoredWithUndefinedRows,
}

pub(crate) struct ScaledProblem<'a> {
    pub(crate) problem: &'a mut dyn Problem,
    pub(crate) structure: &'a Structure,
    pub(crate) scaling: &'a mut Scaling,
    pub(crate) objective: Objective,
    /// What the steps take for the Hessian.
    pub(crate) curvature: Curvature,
    /// The stamps of the points at which the problem last gave values, and gradients.
    valued: usize,
    differentiated: usize,
    pub(crate) value_time: Stopwatch,
    pub(crate) gradient_time: Stopwatch,
    pub(crate) hessian_time: Stopwatch,
}

impl<'a> ScaledProblem<'a> {
    pub(crate) fn new(
        problem: &'a mut dyn Problem,
        structure: &'a Structure,
        scaling: &'a mut Scaling,
        watch: Stopwatch,
    ) -> Self {
        Self {
            problem,
            structure,
            scaling,
            objective: Objective::Weighted,
            curvature: Curvature::Exact,
            valued: 0,
            differentiated: 0,
            value_time: watch,
            gradient_time: watch,
            hessian_time: watch,
        }
    }

    pub(crate) fn has_objective(&self) -> bool {
        self.objective == Objective::Weighted
    }

    /// The multiple of f that the method minimizes.
    pub(crate) fn objective_factor(&self) -> f64 {
        if self.has_objective() {
            self.scaling.objective
        } else {
            0.0
        }
    }

    /// Fills an iterate of which x is set.
    pub(crate) fn complete(&mut self, iterate: &mut Iterate) -> Result<(), Fault> {
        self.evaluate(&mut iterate.point)
            .map_err(Fault::UndefinedValue)?;
        self.differentiate(iterate)
            .map_err(Fault::UndefinedDerivative)
    }

    /// Fills a point of which x is set. The error is the first part that is undefined.
    pub(crate) fn evaluate(&mut self, point: &mut Point) -> Result<(), Part> {
        let n = self.structure.variables();
        let (x, rows) = point.entries.split_at_mut(n);
        point.unscaled_objective = self.value_time.time(|| self.problem.values(x, rows));
        point.objective = self.objective_factor() * point.unscaled_objective;
        for (value, factor) in rows.iter_mut().zip(&self.scaling.rows) {
            *value *= factor;
        }
        self.valued += 1;
        point.stamp = self.valued;
        if self.objective == Objective::IgnoredWithUndefinedRows {
            point.objective = 0.0;
            for (k, value) in (n..)
                .zip(&mut *rows)
                .filter(|(_, value)| !value.is_finite())
            {
                *value = clip(0.0, self.scaling.lower[k], self.scaling.upper[k]);
            }
        }
        if !all_finite(rows) {
            return Err(Part::Constraint(
                rows.iter().take_while(|value| value.is_finite()).count(),
            ));
        }
        point.violation = self.scaling.violations(point).sum();
        if point.objective.is_finite() {
            Ok(())
        } else {
            Err(Part::Objective)
        }
    }

    /// The first derivatives at a point that has been evaluated.
    pub(crate) fn differentiate(&mut self, iterate: &mut Iterate) -> Result<(), Part> {
        let Iterate { point, derivatives } = iterate;
        if point.stamp != self.valued {
            self.evaluate(point)?;
        }
        let Derivatives { gradient, jacobian } = derivatives;
        let x = &point.entries[..gradient.len()];
        self.gradient_time
            .time(|| self.problem.gradients(x, gradient, jacobian));
        self.differentiated = point.stamp;
        scale(gradient, self.objective_factor());
        for (row, &factor) in self.scaling.rows.iter().enumerate() {
            if factor != 1.0 {
                scale(&mut jacobian[self.structure.jacobian.span(row)], factor);
            }
        }
        if self.objective == Objective::IgnoredWithUndefinedRows {
            gradient.fill(0.0);
            for row in 0..self.structure.rows() {
                let slopes = &mut jacobian[self.structure.jacobian.span(row)];
                if !all_finite(slopes) {
                    slopes.fill(0.0);
                }
            }
        }
        if all_finite(gradient) && all_finite(jacobian) {
            Ok(())
        } else {
            self.scaling
                .mark_pinned(&self.structure.jacobian, point, jacobian);
            self.excuse_pinned_variables(derivatives)
        }
    }

    /// A derivative by a variable that cannot move is never needed, so it may be undefined.
    fn excuse_pinned_variables(&self, derivatives: &mut Derivatives) -> Result<(), Part> {
        let positions = self.structure.jacobian.positions().iter();
        let rows = positions.map(|at| (Part::Constraint(at.row()), at.column()));
        let objective = derivatives
            .gradient
            .iter_mut()
            .zip((0..).map(|column| (Part::Objective, column)));
        for (value, (part, column)) in derivatives.jacobian.iter_mut().zip(rows).chain(objective) {
            if !value.is_finite() {
                if !self.scaling.pinned[column] {
                    return Err(part);
                }
                *value = 0.0;
            }
        }
        Ok(())
    }

    /// The Hessian of `objective_weight` f + yᵀc, for the scaled f and c, in the problem's own
    /// pattern. `weights` receives the multipliers of the unscaled rows.
    pub(super) fn hessian(
        &mut self,
        iterate: &mut Iterate,
        (curvature, objective_weight, y): (Curvature, f64, &[f64]),
        weights: &mut [f64],
        hessian: &mut [f64],
    ) {
        if iterate.point.stamp != self.valued || iterate.point.stamp != self.differentiated {
            // The point was defined before, and the problem is a function of it.
            let _ = self.differentiate(iterate);
        }
        for ((weight, y), factor) in weights.iter_mut().zip(y).zip(&self.scaling.rows) {
            *weight = y * factor;
        }
        let objective_weight = objective_weight * self.objective_factor();
        let (problem, x) = (&mut *self.problem, iterate.x());
        self.hessian_time.time(|| match curvature {
            Curvature::GaussNewton => {
                weights.fill(0.0);
                problem.gauss_newton(x, objective_weight, weights, hessian);
            }
            _ => problem.hessian(x, objective_weight, weights, hessian),
        });
    }
}
