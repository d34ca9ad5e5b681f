//! What a caller gives to a solve, and what it gets back.

pub(crate) mod clock;
mod options;
mod pattern;
mod problem;
mod report;

pub use options::{Accelerator, Curvature, Options, Predictor, check_options, fixes_penalty};
pub use pattern::{Pattern, compressed_pattern};
pub use problem::{GivenFactors, Goal, Problem, Squares, has_hessian};
pub use report::{Fault, Iteration, Part, Report, Status, restated, saved_iteration};
