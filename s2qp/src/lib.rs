//! Nonlinear optimization for Rust.

#[doc(hidden)]
pub mod assembly;
#[doc(hidden)]
pub mod elementary;

pub use s2qp_core::{Accelerator, Goal, Iteration, Options, Pattern, Predictor, Problem, Status};
pub use {nalgebra, num_dual};
