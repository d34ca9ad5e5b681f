//! The kinds of [`Kernel`](crate::assembly::Kernel): formulas that the macro has [`compiled`], on
//! one term or in [`lanes`], and a [`call`] of a Rust function.

mod call;
mod compiled;
mod lanes;

pub use compiled::{Arguments, derivatives_of_terms, values_of_terms};
pub use lanes::{Lanes, Pass, derivatives_in_lanes};
