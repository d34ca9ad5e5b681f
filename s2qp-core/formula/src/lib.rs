//! The formulas of `s2qp`: one graph, one table of functions and one differentiator, for the macro
//! at compile time and for `.nl` files at run time. Use it through that crate: this one promises
//! nothing. It knows structure and no numerics, so both can afford to compile it.

mod derive;
mod function;
mod graph;
mod hash;

pub use derive::{Derived, Entries, Formula, TooLarge};
pub use function::{Curvature, Function, Kink};
pub use graph::{Graph, Node, Operation, Operator};
pub use hash::FastMap;
