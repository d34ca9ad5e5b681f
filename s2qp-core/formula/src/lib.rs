//! The formulas of `s2qp`, as graphs. Use it through that crate: this one promises nothing.

mod function;
mod graph;

pub use function::{Curvature, Function};
pub use graph::{Graph, Node, Operation, Operator};
