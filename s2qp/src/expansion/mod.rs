//! What the expressions of a model call, once `nlp!` has expanded them.
//!
//! A macro sees no types, so it cannot tell whether `d` in `d * x` is a number or an array. It
//! leaves that to rustc: [`data`] converts the user's values, which have [`shapes`] that must obey
//! the [`rules`]; [`settings`] reads bounds and starts.
//! [`calls`] wraps the user's functions.

mod calls;
mod data;
mod folds;
mod list;
mod rules;
mod settings;
mod shapes;

pub use calls::{call, generic, real, svector};
pub use data::{data, float, nth, number};
pub use folds::Fold;
pub use list::List;
pub use rules::{array_length, compare, named, same, single, times};
pub use settings::setting;
pub use shapes::{Array, Of, Scalar, agree, at, at_mut, length, shape, slots, zeros};
