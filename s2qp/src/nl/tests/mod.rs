//! The reader and its terms, through the assembly.

mod derivatives;
mod files;

use super::file::File;
use super::scanner::ReadError;
use super::{Interpretation, Model};
use crate::names::Listing;
use crate::report::Error;
use crate::solving::with_problem;

fn parse(bytes: &[u8]) -> Result<File, ReadError> {
    super::parse(bytes, &Interpretation::default())
}

/// A model at a point.
#[derive(Debug, PartialEq)]
struct Evaluation {
    /// The objective, then the constraints.
    values: Vec<f64>,
    gradient: Vec<f64>,
    jacobian: Vec<f64>,
    /// The entries of the objective's Hessian plus the constraints', with their places.
    hessian: Vec<((usize, usize), f64)>,
}

/// At `x`, or else at the file's start.
fn evaluate(file: File, x: Option<&[f64]>) -> Result<Evaluation, Error> {
    let model = Model::new(file, Listing::default(), None).unwrap();
    let (x, rows) = (x.unwrap_or(&model.declarations.start), model.limits().len());
    with_problem(&model, |problem| {
        let (mut values, mut gradient) = (vec![0.0; 1 + rows], vec![0.0; x.len()]);
        let mut jacobian = vec![0.0; problem.jacobian_pattern().nonzeros()];
        let mut hessian = vec![0.0; problem.hessian_pattern().nonzeros()];
        values[0] = problem.values(x, &mut values[1..]);
        problem.gradients(x, &mut gradient, &mut jacobian);
        problem.hessian(x, 1.0, &vec![1.0; rows], &mut hessian);
        let hessian = problem.hessian_pattern().entries().zip(hessian).collect();
        Ok(Evaluation {
            values,
            gradient,
            jacobian,
            hessian,
        })
    })
}
