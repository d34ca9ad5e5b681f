//! Solving and re-solving a model, and looking at its derivatives.

mod check;
mod derivatives;
mod hand_written;
mod restart;
mod solver;
mod source;

pub use check::{Derivative, Discrepancy, check_derivatives};
pub use derivatives::{Derivatives, derivatives, with_problem};
pub use hand_written::HandWritten;
pub use solver::{SolutionOf, Solver, solve};
pub use source::Solvable;
