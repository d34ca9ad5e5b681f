//! What the expressions of a model call, once `nlp!` has expanded them.
//!
//! A macro sees no types, so it cannot tell whether `d` in `d * x` is a number or an array. It
//! leaves that to rustc: [`data`] converts the user's values, and [`shapes`] checks how they combine.
//! [`calls`] wraps the user's functions; [`terms`] and [`lanes`] run the generated kernels.

mod calls;
mod data;
mod lanes;
mod shapes;
mod terms;

pub use calls::{call, real};
pub use data::{data, float, nth, number};
pub use lanes::{Formula, Lanes, derivatives_in_lanes};
pub use shapes::{
    Array, Of, Scalar, agree, array_length, at, at_mut, compare, fits, length, same, shape, single,
    slots, times, zeros,
};
pub use terms::{Arguments, derivatives_of_terms, values_of_terms};
