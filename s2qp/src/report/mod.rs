//! What a solve hands back: the solution, the error, and the words for both.

mod diagnosis;
mod display;
mod error;
mod refusal;
#[cfg(feature = "serde")]
mod serialize;
mod solution;
mod table;

pub use diagnosis::diagnose;
pub use display::tabulate;
pub use error::Error;
pub(crate) use refusal::nan_data;
pub use refusal::{refuse, refuse_assembly, too_large};
#[cfg(feature = "serde")]
pub use serialize::serialize_fields;
pub use solution::Solution;
pub use table::Table;
