//! The solver behind `s2qp`. Use it through that crate: this one promises nothing of its own.

mod accelerator;
mod api;
mod linear;
mod log;
mod method;
mod qp;
mod solver;
#[cfg(test)]
mod testing;

pub use api::*;
pub use solver::{Observer, Solver, Start};
