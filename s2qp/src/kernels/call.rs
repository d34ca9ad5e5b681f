//! A user's Rust function as a kernel: on `f64` for its values, and on the tape for its derivatives.

use crate::assembly::{Batch, Kernel, Recorder, Signature, Slot, Sparsity};
use crate::tape::{Definition, Taped, sweeps};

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
            cached: 0,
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
