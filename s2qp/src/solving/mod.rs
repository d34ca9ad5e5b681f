//! Solving and re-solving a model, and looking at its derivatives.

mod analysis;
mod check;
mod derivatives;
mod difference;
mod hand_written;
mod history;
mod inline;
mod restart;
mod slacks;
mod solver;
mod source;
#[cfg(test)]
mod tests;

pub use check::{Derivative, Discrepancy, check_derivatives};
pub use derivatives::{Derivatives, derivatives, with_problem};
pub use hand_written::HandWritten;
#[cfg(feature = "nl")]
pub(crate) use hand_written::Point;
pub use inline::{Inline, inline};
pub use solver::{SolutionOf, Solver, solve};
pub use source::Solvable;
