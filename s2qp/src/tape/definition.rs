//! What a kernel computes, in a form that can run on the tape.

use s2qp_formula::{Node, Operation};

use crate::trace::Traced;

/// The values of one term.
#[derive(Clone, Copy)]
pub enum Definition<'a> {
    /// The operations of a graph, and its outputs.
    Formula(&'a [Operation], &'a [Node]),
    /// The calls of a Rust function, which a term's one parameter numbers.
    Rust(&'a dyn Calls),
}

/// Calls of one Rust function.
pub trait Calls {
    /// Runs one of them.
    fn run(&self, member: usize, inputs: &[Traced], outputs: &mut [Traced]);
}

impl Definition<'_> {
    /// The number of its operations, if that is known before it runs.
    pub(crate) fn size(self) -> usize {
        match self {
            Self::Formula(operations, _) => operations.len(),
            Self::Rust(_) => 0,
        }
    }
}
