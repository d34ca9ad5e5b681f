//! The kinds of [`Kernel`](crate::assembly::Kernel): a formula that the macro has [`compiled`], on
//! one term or in [`lanes`]; one that is known only at run time, for the [`interpreter`]; and a
//! [`call`] of a Rust function.

mod call;
mod compiled;
mod interpreter;
mod lanes;

pub use call::CallSite;
pub(crate) use call::{CallList, Outlook, Sites};
pub use compiled::{Arguments, derivatives_of_terms, values_of_terms};
#[cfg(feature = "nl")]
pub(crate) use interpreter::Interpreted;
pub use lanes::{Lanes, Pass, derivatives_in_lanes};
