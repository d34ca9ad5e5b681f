//! The solver behind `s2qp`. Use it through that crate: this one promises nothing of its own.
//!
//! The method is that of N. I. M. Gould and D. P. Robinson, "A second derivative SQP method: global
//! convergence", SIAM J. Optim. 20 (2010). Equation numbers are that paper's. The main loop is in
//! `drive/attempt.rs`.

mod analysis;
mod api;
mod drive;
mod linear;
mod qp;
mod scaled;
mod step;
#[cfg(test)]
mod testing;
mod verdict;

pub use analysis::{Optimum, Slope, Unanswered};
pub use api::*;
pub use drive::{Observer, Results, Solver, Start};
pub use linear::memory::can_allocate;
