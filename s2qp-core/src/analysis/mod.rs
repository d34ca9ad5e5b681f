//! What can be learnt from an optimum: its slopes with the data, and its covariance.
//!
//! With the active entries held, the optimum solves ∇f + Jᵀy + z = 0 and cᵢ = limitᵢ. Both answers
//! are solves with the derivative of these conditions, the KKT matrix with no shift and no trust
//! region (Fiacco, Math. Program. 10, 1976).

mod balance;
mod linearization;
mod optimum;
mod slope;
mod system;

use crate::api::clock::Halt;
use crate::api::{Fault, Part};

pub use optimum::Optimum;
pub use slope::Slope;

/// Why a question about an optimum has no answer. The caller knows the names.
#[derive(Clone, Debug, PartialEq)]
pub enum Unanswered {
    /// The matrix cannot be stored.
    Fault(Fault),
    /// A derivative that the answer needs is NaN or infinite.
    Undefined,
    /// These variables can move together, and the objective does not curve to resist.
    Flat(Vec<usize>),
    /// With the active entries held, the objective curves the wrong way.
    Saddle,
    /// These active constraints cannot all follow the datum.
    Conflict(Vec<usize>),
    /// This bound or constraint is active on one side of the datum and not on the other.
    Kink(Part),
}

impl From<Halt> for Unanswered {
    fn from(_: Halt) -> Self {
        Self::Undefined
    }
}
