//! Nonlinear optimization for Rust.

pub use s2qp_core::{Accelerator, Goal, Iteration, Options, Pattern, Predictor, Problem, Status};
pub use {nalgebra, num_dual};
