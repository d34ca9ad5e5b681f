//! The solver behind `s2qp`. Use it through that crate: this one promises nothing of its own.

mod accelerator;
mod algebra;
mod clock;
mod log;
mod method;
mod options;
mod pattern;
mod problem;
mod qp;
mod random;
mod report;
mod solver;
#[cfg(test)]
mod testing;

pub use options::{Accelerator, Options, Predictor, check_options};
pub use pattern::{Pattern, compressed_pattern};
pub use problem::{Goal, Problem};
pub use report::{Fault, Iteration, Part, Report, Status};
pub use solver::{Observer, Solver, Start};
