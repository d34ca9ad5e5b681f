//! What the solver asks of a model.

use std::sync::LazyLock;

use crate::api::Pattern;

/// Stands for the pattern of a Hessian that is left out. It is known by its address.
static LEFT_OUT: LazyLock<Pattern> = LazyLock::new(|| Pattern::dense(0, 0));

/// What to do with the objective.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Goal {
    /// Find a local minimum.
    Minimize,
    /// Find a local maximum.
    Maximize,
    /// The objective is a constant: find any point that satisfies the constraints.
    Feasibility,
}

/// The squared residuals in an objective, if the goal makes them small and some are not linear.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Squares {
    /// Their number.
    pub residuals: usize,
    /// Whether the objective has no other term but a constant.
    pub are_all: bool,
}

/// What brings each variable and each row to unit size. One that is 0, or missing, is not given.
#[derive(Clone, Copy, Debug, Default)]
pub struct GivenFactors<'a> {
    /// Those of the variables.
    pub variables: &'a [f64],
    /// Those of the rows.
    pub rows: &'a [f64],
}

impl GivenFactors<'_> {
    pub(crate) fn unit(self, variable: usize) -> Option<f64> {
        let factor = self.variables.get(variable)?;
        (*factor > 0.0).then(|| factor.recip())
    }

    pub(crate) fn row(self, row: usize) -> Option<f64> {
        self.rows.get(row).copied().filter(|&factor| factor > 0.0)
    }
}

/// A smooth problem with fixed sparsity: optimize f(x) with bounds on x and limits on c(x).
///
/// The solver never evaluates outside the bounds. It calls [`gradients`](Self::gradients) only at
/// the point of the latest call of [`values`](Self::values), and [`hessian`](Self::hessian) only
/// after both, so each may use what the one before it computed. Where a function is undefined,
/// give NaN or an infinity: the solver shortens its step.
pub trait Problem {
    /// Where the Jacobian of c can be nonzero: a row for each constraint, a column for each
    /// variable. Its shape gives the sizes of the problem.
    fn jacobian_pattern(&self) -> &Pattern;

    /// Where the lower triangle of the Hessian of the Lagrangian can be nonzero.
    ///
    /// A problem with no second derivatives leaves out both this and [`hessian`](Self::hessian).
    fn hessian_pattern(&self) -> &Pattern {
        &LEFT_OUT
    }

    /// What to do with the objective. The default is to minimize it.
    fn goal(&self) -> Goal {
        Goal::Minimize
    }

    /// Writes the bounds of the variables. The slices arrive filled with −∞ and +∞.
    fn bounds(&self, lower: &mut [f64], upper: &mut [f64]) {
        let _ = (lower, upper);
    }

    /// Writes the limits of the constraints; equal limits make an equation.
    /// The slices arrive filled with −∞ and +∞.
    fn limits(&self, lower: &mut [f64], upper: &mut [f64]) {
        let _ = (lower, upper);
    }

    /// Writes c(x) and returns f(x).
    fn values(&mut self, x: &[f64], constraints: &mut [f64]) -> f64;

    /// Writes every entry of the gradient of f, and of the Jacobian of c in its pattern's order.
    fn gradients(&mut self, x: &[f64], gradient: &mut [f64], jacobian: &mut [f64]);

    /// Writes every entry of `objective_weight` ∇²f + Σ `weights[i]` ∇²cᵢ, in its pattern's order.
    fn hessian(&mut self, x: &[f64], objective_weight: f64, weights: &[f64], hessian: &mut [f64]) {
        let _ = (x, objective_weight, weights);
        hessian.fill(f64::NAN);
    }

    /// The modeller's own scaling factors, which replace the solver's.
    #[doc(hidden)]
    fn factors(&self) -> GivenFactors<'_> {
        GivenFactors::default()
    }

    /// The residuals that the objective holds.
    #[doc(hidden)]
    fn squares(&self) -> Option<Squares> {
        None
    }

    /// As [`hessian`](Self::hessian), but a squared residual r² gives only 2 ∇r ∇rᵀ.
    #[doc(hidden)]
    fn gauss_newton(&mut self, x: &[f64], weight: f64, weights: &[f64], hessian: &mut [f64]) {
        self.hessian(x, weight, weights, hessian);
    }
}

/// Whether a problem gives second derivatives.
pub fn has_hessian(problem: &dyn Problem) -> bool {
    !std::ptr::eq(problem.hessian_pattern(), &*LEFT_OUT)
}
