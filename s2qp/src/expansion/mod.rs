//! What the expressions of a model call, once `nlp!` has expanded them.
//!
//! A macro sees no types, so it cannot tell whether `d` in `d * x` is a number, a vector or a
//! matrix. It leaves that to rustc: [`data`](mod@data) reads the user's values as [`tensors`], whose
//! [`shapes`] must obey the [`rules`]. [`products`] are `a @ b`, [`settings`] are bounds and
//! starts, and [`calls`] wraps the user's functions, which take [`native`](mod@native) values.

mod calls;
mod data;
mod folds;
mod keys;
mod list;
mod native;
mod products;
mod rules;
mod settings;
mod shapes;
mod tensors;

pub use calls::{NoTranspose, argument, arguments, call, generic, real, svector};
pub use data::{data, float, leaf, nth, number};
pub use folds::Fold;
pub use keys::{Keeps, Unwritable, Writable, item, key};
pub use list::List;
pub use native::{Of, native};
pub use products::{Evaluated, add_entry, multiplies, product};
pub use rules::{a_matrix, a_number, a_vector, an_array, compare, factor, same, single, times};
pub use settings::{check_setting, position_in};
pub use shapes::{Array, Matrix, Scalar, Vector, positions};
pub use tensors::{
    Total, append, at, blame, block, column, copy, member, range_of, row, shape, slice, transposed,
    vector,
};
