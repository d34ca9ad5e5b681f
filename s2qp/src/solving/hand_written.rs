//! Problems whose derivatives are written by hand.

use s2qp_core::Problem;

use super::source::{Solvable, Source};
use crate::names::{Outline, Statement, Values};

/// A [`Problem`] with its start, for a [`Solver`](crate::Solver).
///
/// Use it for derivatives that you have already, or for a model that is only known at run time.
/// The solution has the fields `x`, `duals().c` and `bound_duals().x`, each a `Vec<f64>`.
/// [`check_derivatives`](crate::check_derivatives) finds a wrong entry. A problem that leaves out
/// its Hessian is solved with [`Curvature::QuasiNewton`](crate::Curvature::QuasiNewton).
///
/// ```
/// use s2qp::{HandWritten, Pattern, Problem, Solver, check_derivatives};
///
/// /// Minimize x + y within a circle.
/// struct Circle {
///     radius: f64,
///     jacobian: Pattern,
///     hessian: Pattern,
/// }
///
/// impl Problem for Circle {
///     fn jacobian_pattern(&self) -> &Pattern {
///         &self.jacobian
///     }
///
///     fn hessian_pattern(&self) -> &Pattern {
///         &self.hessian
///     }
///
///     fn limits(&self, _lower: &mut [f64], upper: &mut [f64]) {
///         upper[0] = self.radius * self.radius;
///     }
///
///     fn values(&mut self, x: &[f64], constraints: &mut [f64]) -> f64 {
///         constraints[0] = x[0] * x[0] + x[1] * x[1];
///         x[0] + x[1]
///     }
///
///     fn gradients(&mut self, x: &[f64], gradient: &mut [f64], jacobian: &mut [f64]) {
///         gradient.fill(1.0);
///         jacobian.copy_from_slice(&[2.0 * x[0], 2.0 * x[1]]);
///     }
///
///     fn hessian(&mut self, _x: &[f64], _weight: f64, weights: &[f64], hessian: &mut [f64]) {
///         hessian.fill(2.0 * weights[0]);
///     }
/// }
///
/// let mut circle = Circle {
///     radius: 2.0_f64.sqrt(),
///     jacobian: Pattern::dense(1, 2),
///     hessian: Pattern::from_rows(2, [[0], [1]]),
/// };
/// let worst = check_derivatives(&mut circle, &[0.3, -0.7])?;
/// assert!(worst.error < 1e-6, "{worst}");
///
/// let mut solver = Solver::new(HandWritten::new(circle, [1.0, 0.0]));
/// let solution = solver.solve()?;
/// assert!((solution.x[0] + 1.0).abs() < 1e-6);
/// assert!((solution.duals().c[0] + 0.5).abs() < 1e-6);
///
/// // A re-solve starts from that solution.
/// solver.problem_mut().problem.radius = 8.0_f64.sqrt();
/// assert!((solver.solve()?.objective() + 4.0).abs() < 1e-6);
/// # Ok::<(), s2qp::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct HandWritten<P> {
    /// The problem. Its data and even its patterns may change between solves.
    pub problem: P,
    /// Where a solve begins if there is no earlier point: a number for each variable.
    pub start: Vec<f64>,
}

impl<P: Problem> HandWritten<P> {
    /// Pairs a problem with its start.
    pub fn new(problem: P, start: impl Into<Vec<f64>>) -> Self {
        Self {
            problem,
            start: start.into(),
        }
    }
}

impl<P: Problem> Solvable for HandWritten<P> {
    type Values = Point;

    fn source(&mut self) -> Source<'_> {
        Source::Written(&mut self.problem, &self.start)
    }
}

crate::__fields! {
    /// A number for each variable of a [`HandWritten`] problem or of a file.
    pub struct Point {
        /// In the order of the Jacobian's columns.
        pub x: Vec<f64>,
    }
}

crate::__fields! {
    /// A number for each constraint of a [`HandWritten`] problem or of a file.
    pub struct Multipliers {
        /// In the order of the Jacobian's rows.
        pub c: Vec<f64>,
    }
}

impl Values for Point {
    type Variables = Self;
    type Duals = Multipliers;
    const OUTLINE: &'static Outline = &Outline {
        variables: &["x"],
        constraints: &[Statement {
            name: "c",
            named: true,
            family: true,
            kinks: &[],
        }],
        outputs: &[],
        objective_kinks: &[],
    };
}
