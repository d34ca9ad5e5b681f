//! The code of one kind of term.

use std::cell::Cell;

use s2qp_formula::{Node, Operation, Operator};

use crate::tape::Definition;

/// A smooth function of a few inputs, with its derivatives, evaluated for many terms at a call.
///
/// Every slice is stored by columns: the first number of each term, then the second of each. So
/// neighbouring terms can share a vector instruction.
/// Each method must write all of its result, which arrives holding anything.
pub trait Kernel {
    /// The sizes of one term, and where its derivatives can be nonzero.
    fn signature(&self) -> Signature<'_>;

    /// The same values for the tape, which is asked where the derivatives below are NaN.
    fn definition(&self) -> Definition<'_>;

    /// Itself, if it must see the start of each solve to confirm its signature.
    fn as_survey(&self) -> Option<&dyn Survey> {
        None
    }

    /// Writes the outputs, and the cache.
    fn values(&self, batch: Batch<'_>, outputs: &mut [f64]);

    /// Writes the first derivatives, in the signature's order.
    fn jacobians(&self, batch: Batch<'_>, entries: &mut [f64]);

    /// Writes the second derivatives of Σ `weights[k]` × output k, in the signature's order.
    fn hessians(&self, batch: Batch<'_>, weights: &[f64], entries: &mut [f64]);
}

/// A kernel whose signature depends on data that only its terms can show.
pub trait Survey {
    /// Shows it some terms.
    fn visit(&self, batch: Batch<'_>);

    /// Whether its signature holds, now that it has seen all that the solver needs.
    fn end(&self) -> bool;
}

/// The arguments of some terms of one kernel.
#[derive(Clone, Copy, Debug)]
pub struct Batch<'a> {
    /// The number of terms, and so the length of a column: at least 1. A long list of terms is parted at multiples of 8.
    pub count: usize,
    /// The values of their input slots.
    pub inputs: &'a [f64],
    /// Their constants.
    pub parameters: &'a [f64],
    /// What the values pass leaves for the derivatives at the same point, so that a costly
    /// function such as `sin` runs once and not in each pass.
    pub cache: &'a [Cell<f64>],
}

/// The shape of one term.
#[derive(Clone, Copy, Debug)]
pub struct Signature<'a> {
    /// The number of slots that it reads.
    pub inputs: usize,
    /// The number of its constants.
    pub parameters: usize,
    /// The number of slots that it adds to.
    pub outputs: usize,
    /// How many numbers it keeps in [`Batch::cache`].
    pub cached: usize,
    /// Where its derivatives can be nonzero.
    pub sparsity: Sparsity<'a>,
}

/// The derivatives that a kernel writes for one term.
#[derive(Clone, Copy, Debug)]
pub enum Sparsity<'a> {
    /// All of them: the Jacobian output by output, and the Hessian's lower triangle row by row.
    Dense,
    /// These, in this order.
    Sparse {
        /// `[output, input]` of each first derivative.
        jacobian: &'a [[u32; 2]],
        /// `[input, input]` of each second derivative, each unordered pair at most once.
        hessian: &'a [[u32; 2]],
    },
}

impl Signature<'_> {
    /// The row and column of each first derivative, or with `second` of each second one.
    pub(super) fn entries(self, second: bool) -> impl Iterator<Item = [usize; 2]> {
        let (listed, dense_rows) = match (self.sparsity, second) {
            (Sparsity::Sparse { jacobian, .. }, false) => (jacobian, 0),
            (Sparsity::Sparse { hessian, .. }, true) => (hessian, 0),
            (Sparsity::Dense, false) => (&[][..], self.outputs),
            (Sparsity::Dense, true) => (&[][..], self.inputs),
        };
        let columns = move |row| 0..if second { row + 1 } else { self.inputs };
        let dense =
            (0..dense_rows).flat_map(move |row| columns(row).map(move |column| [row, column]));
        listed
            .iter()
            .map(|entry| entry.map(|index| index as usize))
            .chain(dense)
    }
}

/// A parameter times an input.
pub(super) struct Linear;

impl Kernel for Linear {
    fn signature(&self) -> Signature<'_> {
        Signature {
            inputs: 1,
            parameters: 1,
            outputs: 1,
            cached: 0,
            sparsity: Sparsity::Sparse {
                jacobian: &[[0, 0]],
                hessian: &[],
            },
        }
    }

    fn definition(&self) -> Definition<'_> {
        use Operation::{Binary, Data, Varying};
        Definition::Formula(
            &[
                Data(0),
                Varying(0),
                Binary(Operator::Multiply, Node(0), Node(1)),
            ],
            &[Node(2)],
        )
    }

    fn values(&self, batch: Batch<'_>, outputs: &mut [f64]) {
        for ((output, input), factor) in outputs.iter_mut().zip(batch.inputs).zip(batch.parameters)
        {
            *output = factor * input;
        }
    }

    fn jacobians(&self, batch: Batch<'_>, entries: &mut [f64]) {
        entries.copy_from_slice(batch.parameters);
    }

    fn hessians(&self, _: Batch<'_>, _: &[f64], _: &mut [f64]) {}
}

/// A parameter alone.
pub(super) struct Constant;

impl Kernel for Constant {
    fn signature(&self) -> Signature<'_> {
        Signature {
            inputs: 0,
            parameters: 1,
            outputs: 1,
            cached: 0,
            sparsity: Sparsity::Dense,
        }
    }

    fn definition(&self) -> Definition<'_> {
        Definition::Formula(&[Operation::Data(0)], &[Node(0)])
    }

    fn values(&self, batch: Batch<'_>, outputs: &mut [f64]) {
        outputs.copy_from_slice(batch.parameters);
    }

    fn jacobians(&self, _: Batch<'_>, _: &mut [f64]) {}

    fn hessians(&self, _: Batch<'_>, _: &[f64], _: &mut [f64]) {}
}
