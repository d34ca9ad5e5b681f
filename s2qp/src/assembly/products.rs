//! The terms of a matrix product.

use s2qp_formula::Node;
use s2qp_formula::Operation::{Binary, Data, Varying};
use s2qp_formula::Operator::{Add, Multiply};

use super::kernel::{Batch, Kernel, Signature, Sparsity};
use super::recorder::{OnDemand, Recorder};
use super::recording::Slot;
use crate::tape::Definition;

/// The inputs of one term of a long linear combination. They share its place in every list.
const WIDTH: usize = 4;

/// The sum of [`WIDTH`] parameters, each times an input.
struct Combination;

impl Kernel for Combination {
    fn signature(&self) -> Signature<'_> {
        Signature {
            inputs: WIDTH,
            parameters: WIDTH,
            outputs: 1,
            cached: 0,
            sparsity: Sparsity::Sparse {
                jacobian: &[[0, 0], [0, 1], [0, 2], [0, 3]],
                hessian: &[],
            },
        }
    }

    #[rustfmt::skip]
    fn definition(&self) -> Definition<'_> {
        let operations = &[
            Data(0), Varying(0), Binary(Multiply, Node(0), Node(1)),
            Data(1), Varying(1), Binary(Multiply, Node(3), Node(4)), Binary(Add, Node(2), Node(5)),
            Data(2), Varying(2), Binary(Multiply, Node(7), Node(8)), Binary(Add, Node(6), Node(9)),
            Data(3), Varying(3), Binary(Multiply, Node(11), Node(12)), Binary(Add, Node(10), Node(13)),
        ];
        Definition::Formula(operations, &[Node(14)])
    }

    fn values(&self, batch: Batch<'_>, outputs: &mut [f64]) {
        outputs.fill(0.0);
        let factors = batch.parameters.chunks_exact(batch.count);
        for (inputs, factors) in batch.inputs.chunks_exact(batch.count).zip(factors) {
            for ((output, input), factor) in outputs.iter_mut().zip(inputs).zip(factors) {
                *output += factor * input;
            }
        }
    }

    fn jacobians(&self, batch: Batch<'_>, entries: &mut [f64]) {
        entries.copy_from_slice(batch.parameters);
    }

    fn hessians(&self, _: Batch<'_>, _: &[f64], _: &mut [f64]) {}
}

/// A parameter times two inputs.
struct Bilinear;

impl Kernel for Bilinear {
    fn signature(&self) -> Signature<'_> {
        Signature {
            inputs: 2,
            parameters: 1,
            outputs: 1,
            cached: 0,
            sparsity: Sparsity::Sparse {
                jacobian: &[[0, 0], [0, 1]],
                hessian: &[[1, 0]],
            },
        }
    }

    fn definition(&self) -> Definition<'_> {
        let operations = &[
            Data(0),
            Varying(0),
            Varying(1),
            Binary(Multiply, Node(0), Node(1)),
            Binary(Multiply, Node(3), Node(2)),
        ];
        Definition::Formula(operations, &[Node(4)])
    }

    fn values(&self, batch: Batch<'_>, outputs: &mut [f64]) {
        let (a, b) = batch.inputs.split_at(batch.count);
        multiply(batch.parameters, a, outputs);
        (outputs.iter_mut().zip(b)).for_each(|(output, b)| *output *= b);
    }

    fn jacobians(&self, batch: Batch<'_>, entries: &mut [f64]) {
        let (a, b) = batch.inputs.split_at(batch.count);
        let (by_a, by_b) = entries.split_at_mut(batch.count);
        multiply(batch.parameters, b, by_a);
        multiply(batch.parameters, a, by_b);
    }

    fn hessians(&self, batch: Batch<'_>, weights: &[f64], entries: &mut [f64]) {
        multiply(batch.parameters, weights, entries);
    }
}

fn multiply(a: &[f64], b: &[f64], products: &mut [f64]) {
    for ((product, a), b) in products.iter_mut().zip(a).zip(b) {
        *product = a * b;
    }
}

impl Recorder<'_> {
    /// Adds each factor times its slot to `output`.
    #[inline]
    pub(crate) fn combination(&mut self, terms: impl Iterator<Item = (f64, Slot)>, output: Slot) {
        let (mut factors, mut inputs, mut count) = ([0.0; WIDTH], [output; WIDTH], 0);
        for term in terms {
            (factors[count], inputs[count]) = term;
            count = (count + 1) % WIDTH;
            if count == 0 {
                let kernel = self.on_demand(OnDemand::Combination, &Combination);
                self.term(kernel, &inputs, &factors, &[output]);
            }
        }
        for (&factor, &input) in factors.iter().zip(&inputs).take(count) {
            self.linear(factor, input, output);
        }
    }

    /// Adds `factor` times two slots to `output`.
    #[inline]
    pub(crate) fn bilinear(&mut self, factor: f64, a: Slot, b: Slot, output: Slot) {
        let kernel = self.on_demand(OnDemand::Bilinear, &Bilinear);
        self.term(kernel, &[a, b], &[factor], &[output]);
    }
}
