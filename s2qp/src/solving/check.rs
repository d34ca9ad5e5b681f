//! Compares hand-written derivatives with finite differences.

use std::fmt;

use s2qp_core::{Fault, Pattern, Problem, Status, has_hessian};

use super::source::check_length;
use crate::report::Error;

/// Near the cube root of the machine precision, the best step for a second-order formula.
const STEP: f64 = 6e-6;
/// A first derivative that is off by more is wrong. The second derivatives are estimated from the
/// first, so their errors then say nothing.
const WRONG: f64 = 1e-4;

/// An entry of a problem's derivatives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Derivative {
    /// The entry of the objective's gradient for this variable.
    Gradient(usize),
    /// The entry of the Jacobian for this constraint and variable.
    Jacobian(usize, usize),
    /// The entry of the Hessian's lower triangle in this row and column.
    Hessian(usize, usize),
}

/// The entry that agrees least with finite differences. Its `Display` is a sentence.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Discrepancy {
    /// Which it is.
    pub entry: Derivative,
    /// What the problem gave, or 0 for an entry outside its pattern.
    pub given: f64,
    /// What the differences gave.
    pub estimated: f64,
    /// Their distance, relative to the larger or to 1; infinite if either is NaN.
    /// Right derivatives of a well-scaled problem stay below about 1e-6.
    pub error: f64,
}

/// Finds the derivative at `x` that agrees least with finite differences.
///
/// It looks at every entry, so it also finds one that a pattern lacks, and takes time of the order
/// of variables × (variables + constraints). It evaluates only within the bounds, into which it
/// moves `x`, and so skips the derivatives by a fixed variable. A wrong first derivative comes
/// before any second one, and a problem may leave those out. See [`HandWritten`](crate::HandWritten) for an example.
pub fn check_derivatives(problem: &mut dyn Problem, x: &[f64]) -> Result<Discrepancy, Error> {
    check_length(problem, "`x`", x)?;
    // The solver's analysis finds what is malformed in a pattern.
    if let Err(Fault::Shape(mistake)) =
        s2qp_core::Solver::new(problem, &s2qp_core::Options::default())
    {
        return Err(Error::invalid(mistake));
    }
    let (mut lower, mut upper) = (vec![-f64::INFINITY; x.len()], vec![f64::INFINITY; x.len()]);
    problem.bounds(&mut lower, &mut upper);
    let mut x: Vec<f64> = (0..x.len())
        .map(|j| x[j].max(lower[j]).min(upper[j]))
        .collect();

    // Unequal weights, so that mistakes in two constraints do not cancel.
    let functions = 1 + problem.jacobian_pattern().rows();
    let weights: Vec<f64> = (1..=functions).map(|i| 1.5 + (i as f64).sin()).collect();
    let center = Sample::at(problem, &x, &weights);
    let mut hessian = vec![0.0; problem.hessian_pattern().nonzeros()];
    problem.hessian(&x, weights[0], &weights[1..], &mut hessian);

    let (mut first, mut second) = (None, None);
    for j in 0..x.len() {
        let (origin, step) = (x[j], step(x[j], lower[j], upper[j]));
        if step == 0.0 {
            continue;
        }
        let [near, far] = [1.0, 2.0].map(|steps| {
            x[j] = (origin + steps * step).max(lower[j]).min(upper[j]);
            Sample::at(problem, &x, &weights)
        });
        x[j] = origin;
        let slope = |at: &dyn Fn(&Sample) -> f64| {
            (4.0 * (at(&near) - at(&center)) - (at(&far) - at(&center))) / (2.0 * step)
        };

        let estimated = slope(&|sample| sample.objective);
        keep_worst(
            &mut first,
            Derivative::Gradient(j),
            center.gradient[j],
            estimated,
        );
        for (i, given) in column(problem.jacobian_pattern(), &center.jacobian, j).enumerate() {
            let estimated = slope(&|sample| sample.constraints[i]);
            keep_worst(&mut first, Derivative::Jacobian(i, j), given, estimated);
        }
        if !has_hessian(problem) {
            continue;
        }
        let entries = column(problem.hessian_pattern(), &hessian, j);
        for (i, given) in entries.enumerate().skip(j) {
            let estimated = slope(&|sample| sample.weighted_gradient[i]);
            keep_worst(&mut second, Derivative::Hessian(i, j), given, estimated);
        }
    }
    match (first, second) {
        (Some(first), Some(second)) if first.error <= WRONG.min(second.error) => Ok(second),
        (Some(first), _) => Ok(first),
        (None, _) => Err(Error::new(
            Status::InvalidModel,
            "there is no derivative to check: no variable is free to move",
        )),
    }
}

/// A step of which two fit between the bounds, towards the side with more room.
fn step(x: f64, lower: f64, upper: f64) -> f64 {
    let wanted = STEP * x.abs().max(1.0);
    if upper - x >= x - lower {
        wanted.min((upper - x) / 2.0).max(0.0)
    } else {
        -wanted.min((x - lower) / 2.0)
    }
}

/// The values and first derivatives at one point.
struct Sample {
    objective: f64,
    constraints: Vec<f64>,
    gradient: Vec<f64>,
    jacobian: Vec<f64>,
    /// The gradient of the weighted sum of the objective and the constraints.
    weighted_gradient: Vec<f64>,
}

impl Sample {
    fn at(problem: &mut dyn Problem, x: &[f64], weights: &[f64]) -> Self {
        let mut constraints = vec![0.0; problem.jacobian_pattern().rows()];
        let objective = problem.values(x, &mut constraints);
        let mut gradient = vec![0.0; x.len()];
        let mut jacobian = vec![0.0; problem.jacobian_pattern().nonzeros()];
        problem.gradients(x, &mut gradient, &mut jacobian);
        let mut weighted_gradient: Vec<f64> = gradient.iter().map(|g| weights[0] * g).collect();
        for ((i, j), value) in problem.jacobian_pattern().entries().zip(&jacobian) {
            weighted_gradient[j] += weights[1 + i] * value;
        }
        Self {
            objective,
            constraints,
            gradient,
            jacobian,
            weighted_gradient,
        }
    }
}

/// A whole column of a sparse matrix, zeros included.
fn column(pattern: &Pattern, values: &[f64], index: usize) -> std::vec::IntoIter<f64> {
    let mut column = vec![0.0; pattern.rows()];
    for ((i, _), value) in pattern
        .entries()
        .zip(values)
        .filter(|((_, j), _)| *j == index)
    {
        column[i] = *value;
    }
    column.into_iter()
}

fn keep_worst(worst: &mut Option<Discrepancy>, entry: Derivative, given: f64, estimated: f64) {
    let error = (given - estimated).abs() / given.abs().max(estimated.abs()).max(1.0);
    let error = if error.is_nan() { f64::INFINITY } else { error };
    if worst.is_none_or(|worst| error > worst.error) {
        *worst = Some(Discrepancy {
            entry,
            given,
            estimated,
            error,
        });
    }
}

impl fmt::Display for Discrepancy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.entry {
            Derivative::Gradient(j) => write!(f, "the gradient's entry for `x[{j}]`"),
            Derivative::Jacobian(i, j) => {
                write!(f, "the Jacobian's entry for `c[{i}]` and `x[{j}]`")
            }
            Derivative::Hessian(i, j) => write!(f, "the Hessian's entry for `x[{i}]` and `x[{j}]`"),
        }?;
        write!(
            f,
            " is {:.6e}, and finite differences give {:.6e}: an error of {:.1e}",
            self.given, self.estimated, self.error
        )
    }
}
