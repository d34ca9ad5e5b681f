//! What a solve hands back: the solution, the error, and the words for both.

#[cfg(feature = "serde")]
mod deserialize;
mod diagnosis;
mod display;
mod error;
mod refusal;
mod sensitivity;
#[cfg(feature = "serde")]
mod serialize;
mod solution;
mod table;
mod unanswered;

#[cfg(feature = "serde")]
pub use deserialize::{ReadField, ReadFields, read_fields, unraw};
pub(crate) use diagnosis::diagnose;
pub use error::Error;
pub(crate) use refusal::{nan_data, refuse, refuse_assembly, strayed, too_large};
pub use sensitivity::Sensitivity;
#[cfg(feature = "serde")]
pub use serialize::serialize_fields;
pub use solution::Solution;
pub(crate) use table::Table;
pub(crate) use unanswered::{Question, Unready};
