//! Turns a list of small terms into a [`Problem`](s2qp_core::Problem) with exact sparse
//! derivatives. The macro and the `.nl` reader both build on it.
//!
//! A *slot* is a variable, a row, the objective or an intermediate value. A *term* applies a
//! [`Kernel`] to some slots and adds its results to others, so a sum is just a slot.
//!
//! 1. A [`Recorder`] lists the terms, once a solve.
//!    For a solver, kinks then give way to [`slacks`] where their [`directions`] allow.
//! 2. If the list differs from the last one, the [`schedule`] groups the terms into runs of one
//!    kernel, and the [`plan`] finds the patterns and where each derivative of each term lands.
//! 3. The [`passes`] evaluate the runs. With intermediate values, the [`chain`] rule then carries
//!    the derivatives from the slots to the variables.
//! 4. If a derivative comes out as NaN, its pass is repeated with an analysis of [`activity`].

mod activity;
mod arena;
mod chain;
mod directions;
mod folds;
mod kernel;
mod output_slopes;
mod passes;
mod plan;
mod products;
mod recorder;
mod recording;
mod schedule;
mod slacks;
mod sparse;
mod squares;
mod survey;
mod tracked;

use s2qp_core::Part;

use crate::memory::OutOfMemory;

pub use folds::Extreme;
pub(crate) use folds::Pair;
pub use kernel::{Batch, Kernel, Signature, Sparsity, Survey};
pub(crate) use output_slopes::OutputSlopes;
pub use passes::Assembled;
pub use recorder::Recorder;
pub use recording::{KernelId, Slot};
pub(crate) use slacks::Written;

/// The most entries that the chain rule may add to a Jacobian or a Hessian: those of a dense
/// triangle of about 8,000 variables, whose factors take a gigabyte and a minute.
pub const MAX_DENSE_ENTRIES: usize = 1 << 25;

/// Why a model cannot be assembled.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    /// The variables, rows or terms cannot be counted in 31 bits, or cannot be allocated.
    TooLarge,
    /// The Hessian would have more than [`MAX_DENSE_ENTRIES`] entries.
    DenseHessian {
        /// A constraint, or the objective, that is a nonlinear function of a long sum.
        part: Part,
        /// The number of variables in that sum.
        variables: usize,
    },
    /// Intermediate values would spread more than [`MAX_DENSE_ENTRIES`] first derivatives.
    DenseJacobian {
        /// A constraint, or the objective, that reads the widest of them.
        part: Part,
        /// The number of variables in that value.
        variables: usize,
    },
}

impl From<OutOfMemory> for Refusal {
    fn from(_: OutOfMemory) -> Self {
        Self::TooLarge
    }
}

/// What lasts from one solve to the next. It borrows nothing, and is `Send`.
#[derive(Default)]
pub struct Assembly {
    recording: recording::Recording,
    /// The plan of the recorded structure, if that could be planned.
    plan: Option<plan::Plan>,
    slacks: slacks::Slacks,
    arena: arena::Arena,
}

impl Assembly {
    /// Begins a recording. If it has the structure of the last one, nothing is allocated.
    pub fn record(&mut self) -> Recorder<'_> {
        Recorder::new(self)
    }
}

#[cfg(test)]
mod tests;
