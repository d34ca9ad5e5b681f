//! Derivatives of users' Rust functions.
//!
//! Such a function is generic over [`Real`]. For its value it runs on `f64`. For its derivatives it
//! runs on [`Taped`], a dual number that notes each operation's local derivatives on a tape; the
//! [`sweeps`] then combine those. The tape is written anew at each point, so any branch is safe.
//!
//! Any kernel can run on the tape, by its [`Definition`]. Where its own derivatives are NaN, the
//! [`sparse`] sweeps find those that exist.

mod definition;
mod dual;
mod number;
mod operators;
pub(crate) mod sparse;
pub(crate) mod sweeps;
mod workspace;

use num_dual::DualNum;

pub use definition::Definition;
pub use number::Taped;
pub(crate) use workspace::prepare;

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

#[cfg(test)]
mod tests;
