//! A model's values and derivatives at one point, as dense matrices.

use nalgebra::{DMatrix, DVector};
use s2qp_core::{Problem, Status};

use super::source::{Source, Workspace, check_length};
use crate::kernels::Outlook;
use crate::model::Model;
use crate::names::Values;
use crate::report::Error;

/// What a model's `derivatives(&x, &y)` gives, the same under `maximize`.
///
/// In a constraint `a op b`, c is `a` if `b` has no variable, `-b` if `a` has none, else `a - b`;
/// in `lo <= e <= hi` it is `e`. x and y are flat, in order of declaration, the last index fastest;
/// a `for` block gives all members of its first constraint, then of its second.
///
/// ```
/// let problem = s2qp::nlp! {
///     var a, b;
///     minimize a^2 * b;
///     subject to a * b >= 1;
/// };
/// let at = problem.derivatives(&[3.0, 2.0], &[1.0])?;
/// assert_eq!(at.gradient.as_slice(), [12.0, 9.0]);
/// assert_eq!(at.hessian[(0, 1)], 2.0 * 3.0 - 1.0);
/// # Ok::<(), s2qp::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Derivatives {
    /// f(x).
    pub objective: f64,
    /// c(x).
    pub constraints: DVector<f64>,
    /// The gradient of f.
    pub gradient: DVector<f64>,
    /// The Jacobian of c: a row for each constraint.
    pub jacobian: DMatrix<f64>,
    /// The Hessian of f − y·c, both triangles.
    pub hessian: DMatrix<f64>,
}

/// The body of every inherent `derivatives`.
pub fn derivatives<M: Model>(model: &M, x: &[f64], y: &[f64]) -> Result<Derivatives, Error> {
    let mut workspace = Workspace::new(M::Values::OUTLINE, Outlook::OneSolve);
    workspace.allows_slacks = false;
    loop {
        let mut instance = workspace.instantiate(Source::Recorded(model))?;
        check_length(instance.problem(), "`x`", x)?;
        if instance.survey(x) {
            return evaluate(instance.problem(), x, y);
        }
    }
}

/// Reads a model's data, and lends it out as a sparse problem.
pub fn with_problem<M: Model, T>(
    model: &M,
    task: impl FnOnce(&mut dyn Problem) -> Result<T, Error>,
) -> Result<T, Error> {
    let mut workspace = Workspace::new(M::Values::OUTLINE, Outlook::Unknown);
    workspace.allows_slacks = false;
    task(workspace.instantiate(Source::Recorded(model))?.problem())
}

fn evaluate(problem: &mut dyn Problem, x: &[f64], y: &[f64]) -> Result<Derivatives, Error> {
    let pattern = problem.jacobian_pattern();
    let (rows, columns) = (pattern.rows(), pattern.columns());
    if y.len() != rows {
        return Err(Error::invalid(format!(
            "`y` has length {}, but needs a number for each constraint: {rows}",
            y.len()
        )));
    }
    let (mut jacobian, mut hessian) = (zeros(rows, columns)?, zeros(columns, columns)?);

    let mut constraints = DVector::zeros(rows);
    let objective = problem.values(x, constraints.as_mut_slice());

    let mut gradient = DVector::zeros(columns);
    let mut entries = vec![0.0; problem.jacobian_pattern().nonzeros()];
    problem.gradients(x, gradient.as_mut_slice(), &mut entries);
    for (position, &entry) in problem.jacobian_pattern().entries().zip(&entries) {
        jacobian[position] = entry;
    }

    let weights: Vec<f64> = y.iter().map(|multiplier| -multiplier).collect();
    let mut entries = vec![0.0; problem.hessian_pattern().nonzeros()];
    problem.hessian(x, 1.0, &weights, &mut entries);
    for ((i, j), &entry) in problem.hessian_pattern().entries().zip(&entries) {
        (hessian[(i, j)], hessian[(j, i)]) = (entry, entry);
    }
    Ok(Derivatives {
        objective,
        constraints,
        gradient,
        jacobian,
        hessian,
    })
}

fn zeros(rows: usize, columns: usize) -> Result<DMatrix<f64>, Error> {
    let (mut entries, count) = (Vec::new(), rows.saturating_mul(columns));
    if entries.try_reserve_exact(count).is_err() {
        return Err(Error::new(
            Status::TooLarge,
            format!(
                "`derivatives` gives dense matrices, and one of {rows} by {columns} cannot be allocated"
            ),
        ));
    }
    entries.resize(count, 0.0);
    Ok(DMatrix::from_vec(rows, columns, entries))
}
