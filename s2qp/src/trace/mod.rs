//! Turns a run of a user's Rust function into a formula.
//!
//! Such a function is generic over [`Real`], or over nalgebra's `RealField`. On [`Traced`] it
//! computes what it does on `f64`, and each operation is noted in a [`Trace`]. Every plain number
//! that it mixes in becomes a parameter, so runs on other data give the same operations.

mod dual;
mod field;
mod log;
mod number;
mod operators;
mod run;

use std::any::Any;

use num_dual::DualNum;

pub(crate) use log::{Table, Trace};
pub use number::Traced;

/// The numbers that a Rust function must accept for a model to call it with variables.
///
/// It is num-dual's `DualNum` over `f64`, with `Copy`; `f64` itself is one. A constant goes to the
/// right of an operator (`x * 2.0`, `-x + 1.0`) or through `T::from`, and `x.re()` is the plain
/// value. The function may branch: the derivatives are those of the branch that is taken.
///
/// ```
/// use s2qp::{Real, nlp};
///
/// /// Quadratic near zero, and linear far from it.
/// fn huber<T: Real>(miss: T) -> T {
///     if miss.re().abs() < 1.0 { miss * miss * 0.5 } else { miss.abs() - 0.5 }
/// }
///
/// let readings = [2.0, 2.4, 50.0];
/// let problem = nlp! {
///     var level;
///     minimize sum(huber(level - reading) for reading in readings);
/// };
/// assert!((problem.solve()?.level - 2.7).abs() < 1e-6);
/// # Ok::<(), s2qp::Error>(())
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a number that a model can pass to a Rust function",
    note = "write `real(…)` around data that is to arrive as the function's generic number"
)]
pub trait Real: DualNum<Primitive = f64> + Copy {}

impl<T: DualNum<Primitive = f64> + Copy> Real for T {}

/// Does one operation of generic code in a way of its own, if its numbers are [`Traced`].
#[inline]
pub(crate) fn as_traced<T: Real, const N: usize>(
    arguments: [T; N],
    operation: impl FnOnce([Traced; N]) -> Traced,
) -> Option<T> {
    let result = operation(*(&arguments as &dyn Any).downcast_ref()?);
    (&result as &dyn Any).downcast_ref().copied()
}
