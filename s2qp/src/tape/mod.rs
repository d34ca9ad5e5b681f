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
mod sweeps;
mod workspace;

use num_dual::DualNum;

pub use definition::Definition;
pub use number::Taped;
pub(crate) use workspace::prepare;

use crate::assembly::{Batch, Kernel, Recorder, Signature, Slot, Sparsity};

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

impl<'a> Recorder<'a> {
    /// Adds the results of a Rust function to `outputs`. The two closures are the same code.
    pub fn call(
        &mut self,
        inputs: &[Slot],
        outputs: &[Slot],
        plain: impl Fn(&[f64], &mut [f64]) + Copy + 'a,
        taped: impl Fn(&[Taped], &mut [Taped]) + Copy + 'a,
    ) {
        let kernel = self.lend(Call {
            inputs: inputs.len(),
            outputs: outputs.len(),
            plain,
            taped,
        });
        self.term(kernel, inputs, &[], outputs);
    }
}

/// One call of a Rust function: a kernel that has a single term.
#[derive(Clone, Copy)]
struct Call<P, T> {
    inputs: usize,
    outputs: usize,
    plain: P,
    taped: T,
}

impl<P: Fn(&[f64], &mut [f64]), T: Fn(&[Taped], &mut [Taped])> Kernel for Call<P, T> {
    fn signature(&self) -> Signature<'_> {
        Signature {
            inputs: self.inputs,
            parameters: 0,
            outputs: self.outputs,
            sparsity: Sparsity::Dense,
        }
    }

    fn definition(&self) -> Definition<'_> {
        Definition::Rust(&self.taped)
    }

    fn values(&self, batch: Batch<'_>, outputs: &mut [f64]) {
        (self.plain)(batch.inputs, outputs);
    }

    fn jacobians(&self, batch: Batch<'_>, entries: &mut [f64]) {
        sweeps::jacobian(&self.taped, batch.inputs, self.outputs, entries);
    }

    fn hessians(&self, batch: Batch<'_>, weights: &[f64], entries: &mut [f64]) {
        sweeps::hessian(&self.taped, batch.inputs, weights, entries);
    }
}

#[cfg(test)]
mod tests;
