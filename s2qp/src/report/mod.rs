//! What a solve hands back: the solution, the error, and the words for both.

mod diagnosis;
mod display;
mod error;
mod refusal;
#[cfg(feature = "serde")]
mod serialize;
mod solution;
mod table;

pub(crate) use diagnosis::diagnose;
pub use error::Error;
pub(crate) use refusal::{nan_data, refuse, refuse_assembly, strayed, too_large};
#[cfg(feature = "serde")]
pub use serialize::serialize_fields;
pub use solution::Solution;
pub(crate) use table::Table;
