//! The kernel of a formula that is known only at run time. Each of its three passes is a
//! [`program`] on registers, which the [`machine`] runs with a term in each lane.

mod machine;
mod program;
#[cfg(test)]
mod tests;

use s2qp_formula::{Formula, Node, Operation, TooLarge};

use crate::assembly::{Batch, Kernel, Signature, Sparsity};
use crate::tape::Definition;
use program::Program;

pub(crate) struct Interpreted {
    inputs: usize,
    parameters: usize,
    cached: usize,
    operations: Box<[Operation]>,
    outputs: Vec<Node>,
    /// Of the Jacobian and of the Hessian.
    patterns: [Vec<[u32; 2]>; 2],
    values: Program,
    jacobian: Program,
    hessian: Program,
}

impl Interpreted {
    /// Differentiates a formula, in at most about `limit` operations.
    pub(crate) fn new(formula: Formula, limit: usize) -> Result<Self, TooLarge> {
        let derived = formula.derive(limit)?;
        let (graph, cached) = (&derived.graph, &derived.cached);
        Ok(Self {
            inputs: formula.inputs,
            parameters: formula.parameters,
            cached: cached.len(),
            operations: formula.graph.operations().into(),
            values: Program::new(graph, &formula.outputs, &[], cached),
            jacobian: Program::new(graph, &derived.jacobian.nodes, cached, &[]),
            hessian: Program::new(graph, &derived.hessian.nodes, cached, &[]),
            outputs: formula.outputs,
            patterns: [derived.jacobian.pattern, derived.hessian.pattern],
        })
    }
}

impl Kernel for Interpreted {
    #[inline]
    fn signature(&self) -> Signature<'_> {
        let [jacobian, hessian] = &self.patterns;
        Signature {
            inputs: self.inputs,
            parameters: self.parameters,
            outputs: self.outputs.len(),
            cached: self.cached,
            sparsity: Sparsity::Sparse { jacobian, hessian },
        }
    }

    fn definition(&self) -> Definition<'_> {
        Definition::Formula(&self.operations, &self.outputs)
    }

    fn values(&self, batch: Batch<'_>, outputs: &mut [f64]) {
        machine::run(&self.values, batch, &[], outputs);
    }

    fn jacobians(&self, batch: Batch<'_>, entries: &mut [f64]) {
        machine::run(&self.jacobian, batch, &[], entries);
    }

    fn hessians(&self, batch: Batch<'_>, weights: &[f64], entries: &mut [f64]) {
        machine::run(&self.hessian, batch, weights, entries);
    }
}
