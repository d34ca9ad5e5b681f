//! The kernel of a formula that is known only at run time. Each of its three passes is a
//! [`program`] on registers, which the [`machine`] runs with a term in each lane.

mod machine;
mod program;
#[cfg(test)]
mod tests;

use s2qp_formula::{Formula, Node, Operation, TooLarge};

use crate::assembly::{Batch, Kernel, Signature, Sparsity};
use crate::tape::Definition;
use crate::trace::Table;
use program::Program;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Pass {
    Values,
    Jacobian,
    Hessian,
}

/// All that a pass reads of some terms.
#[derive(Clone, Copy)]
pub(crate) struct Terms<'a> {
    pub(crate) batch: Batch<'a>,
    /// Whether the batch has the parameters of one term, which stand for all.
    pub(crate) shares_parameters: bool,
    pub(crate) weights: &'a [f64],
    /// A term's table, by their numbers.
    pub(crate) tables: &'a dyn Fn(usize, usize) -> &'a dyn Table,
}

impl<'a> Terms<'a> {
    fn plain(batch: Batch<'a>, weights: &'a [f64]) -> Self {
        Self {
            batch,
            shares_parameters: false,
            weights,
            tables: &|_, _| unreachable!("only a Rust function reads tables"),
        }
    }
}

pub(crate) struct Interpreted {
    inputs: usize,
    parameters: usize,
    cached: usize,
    operations: Box<[Operation]>,
    outputs: Vec<Node>,
    /// Of the Jacobian and of the Hessian.
    patterns: [Vec<[u32; 2]>; 2],
    /// Of each pass.
    programs: [Program; 3],
}

impl Interpreted {
    /// Differentiates a formula, in at most about `limit` operations.
    pub(crate) fn new(formula: Formula, limit: usize) -> Result<Self, TooLarge> {
        let derived = formula.derive(limit)?;
        let (graph, cached) = (&derived.graph, &derived.cached);
        let programs = [
            Program::new(graph, &formula.outputs, &[], cached),
            Program::new(graph, &derived.jacobian.nodes, cached, &[]),
            Program::new(graph, &derived.hessian.nodes, cached, &[]),
        ];
        Ok(Self {
            inputs: formula.inputs,
            parameters: formula.parameters,
            cached: cached.len(),
            operations: formula.graph.operations().into(),
            programs,
            outputs: formula.outputs,
            patterns: [derived.jacobian.pattern, derived.hessian.pattern],
        })
    }

    /// Makes room for every pass on this many terms, since the first solve may need no Hessian.
    pub(crate) fn prepare(&self, terms: usize) {
        let registers = self.programs.iter().map(|program| program.registers).max();
        machine::prepare(registers.unwrap_or(0), terms);
    }

    pub(crate) fn patterns(&self) -> &[Vec<[u32; 2]>; 2] {
        &self.patterns
    }

    /// Writes the results of a pass for each term.
    pub(crate) fn run(&self, pass: Pass, terms: Terms<'_>, results: &mut [f64]) {
        self.prepare(terms.batch.count);
        machine::run(&self.programs[pass as usize], terms, results);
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
        self.run(Pass::Values, Terms::plain(batch, &[]), outputs);
    }

    fn jacobians(&self, batch: Batch<'_>, entries: &mut [f64]) {
        self.run(Pass::Jacobian, Terms::plain(batch, &[]), entries);
    }

    fn hessians(&self, batch: Batch<'_>, weights: &[f64], entries: &mut [f64]) {
        self.run(Pass::Hessian, Terms::plain(batch, weights), entries);
    }
}
