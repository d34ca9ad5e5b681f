//! Reads AMPL's `.nl` files, text or binary (D. M. Gay, "Writing .nl Files", 2005).
//!
//! Nesting uses no call stack, and nothing is allocated for a count that the file cannot hold.

mod expression;
mod header;
mod operator;
mod scanner;
mod segments;

use std::ops::Range;

pub(crate) use expression::{Node, NodeId};
pub(crate) use operator::{Curvature, Operator};
pub(crate) use scanner::ReadError;

/// A linear part plus an expression.
#[derive(Clone, Default)]
pub(crate) struct Function {
    /// Its part of [`File::coefficients`].
    pub(crate) linear: Option<Range<usize>>,
    pub(crate) expression: Option<NodeId>,
}

/// The content of a `.nl` file.
#[derive(Default)]
pub(crate) struct File {
    /// The nodes of all expressions, each after its operands.
    pub(crate) nodes: Vec<Node>,
    /// The variables and coefficients of all linear parts.
    pub(crate) coefficients: Vec<(u32, f64)>,
    /// The defined variables, which are numbered after the true ones.
    pub(crate) defined: Vec<Function>,
    /// The positions in `defined`, each after those that it reads.
    pub(crate) definition_order: Vec<usize>,
    pub(crate) constraints: Vec<Function>,
    /// Only the first is optimized.
    pub(crate) objectives: Vec<Function>,
    pub(crate) maximize: bool,
    pub(crate) bounds: Vec<[f64; 2]>,
    pub(crate) limits: Vec<[f64; 2]>,
    pub(crate) start: Vec<f64>,
    /// The duals' starts: one for each constraint.
    pub(crate) duals: Vec<f64>,
    /// The same for the variables' bounds, or none at all.
    pub(crate) bound_duals: Vec<f64>,
}

/// Reads the bytes of a file.
pub(crate) fn read(bytes: &[u8]) -> Result<File, ReadError> {
    let mut scanner = scanner::Scanner::new(bytes);
    let header = header::read(&mut scanner)?;
    segments::read(scanner, header)
}

#[cfg(test)]
mod tests;
