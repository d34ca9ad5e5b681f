//! The forward and the reverse sweep over a formula.

use std::collections::BTreeMap;
use std::mem::take;

use super::combinations::{Basis, Combination};
use super::rules::Partials;
use super::scaled::Scaled;
use super::{Entries, TooLarge};
use crate::graph::{Graph, Node, Operation};

/// A way to find one matrix of derivatives.
pub(super) struct Sweeps<'a> {
    graph: &'a mut Graph,
    outputs: &'a [Node],
    /// For each node of the formula, its derivatives by its operands.
    partials: &'a [Partials],
    basis: Basis,
}

impl<'a> Sweeps<'a> {
    pub(super) fn new(
        graph: &'a mut Graph,
        outputs: &'a [Node],
        partials: &'a [Partials],
        limit: usize,
    ) -> Self {
        Self {
            graph,
            outputs,
            partials,
            basis: Basis::new(limit),
        }
    }

    pub(super) fn forward_jacobian(mut self) -> Result<Entries, TooLarge> {
        let tangents = self.tangents(self.outputs)?;
        let mut entries = Vec::new();
        for (output, node) in self.outputs.iter().enumerate() {
            for (input, entry) in self.basis.expand(self.graph, &tangents[node.index()])? {
                entries.push(([output, input], entry.node(self.graph)));
            }
        }
        Ok(entries.into_iter().collect())
    }

    /// One sweep serves all outputs: a node's adjoint has an entry for each.
    pub(super) fn reverse_jacobian(mut self) -> Result<Entries, TooLarge> {
        let mut adjoints = vec![Combination::default(); self.partials.len()];
        for (output, node) in self.outputs.iter().enumerate() {
            let (seed, own) = (self.basis.unit(output), &mut adjoints[node.index()]);
            (self.basis).add_multiple(self.graph, own, Scaled::ONE, &seed)?;
        }
        let (nodes, mut entries) = (self.graph.reach_far(self.outputs, |_| true), Vec::new());
        for node in nodes.into_iter().rev() {
            let adjoint = self.pass_back(node, &mut adjoints)?;
            if let Some(input) = self.input(node) {
                for (output, entry) in self.basis.expand(self.graph, &adjoint)? {
                    entries.push(([output, input], entry.node(self.graph)));
                }
            }
        }
        Ok(entries.into_iter().collect())
    }

    /// The reverse sweep does ā += v̄ ∂v/∂a for each operand a of v. Its dual part is
    /// dā += ∂v/∂a dv̄ + v̄ Σ ∂²v/∂a∂b db, and at an input dā is a row of the Hessian.
    pub(super) fn hessian(mut self) -> Result<Entries, TooLarge> {
        let curved = self.partials.iter().flat_map(|partials| &partials.second);
        let curved: Vec<Node> = curved.map(|&(_, b, _)| b).collect();
        let tangents = self.tangents(&curved)?;
        let mut duals = vec![Combination::default(); self.partials.len()];
        let mut entries = Vec::new();
        for (node, adjoint) in self.weighted_adjoints() {
            let dual = self.pass_back(node, &mut duals)?;
            for &(a, b, curvature) in &self.partials[node.index()].second {
                let (factor, own) = (adjoint.times(curvature, self.graph), &mut duals[a.index()]);
                (self.basis).add_multiple(self.graph, own, factor, &tangents[b.index()])?;
            }
            if let Some(row) = self.input(node) {
                let whole = self.basis.expand(self.graph, &dual)?;
                for &(column, entry) in whole.iter().take_while(|entry| entry.0 <= row) {
                    entries.push(([row, column], entry.node(self.graph)));
                }
            }
        }
        Ok(entries.into_iter().collect())
    }

    fn input(&self, node: Node) -> Option<usize> {
        match self.graph.operation(node) {
            Operation::Varying(input) => Some(input),
            _ => None,
        }
    }

    /// The tangents of `roots` and of all that they depend on, by node.
    fn tangents(&mut self, roots: &[Node]) -> Result<Vec<Combination>, TooLarge> {
        let (nodes, partials) = (self.graph.reach_far(roots, |_| true), self.partials);
        let slopes = nodes.iter().flat_map(|node| &partials[node.index()].first);
        let mut readers = vec![0; partials.len()];
        for node in slopes.map(|slope| &slope.0).chain(roots) {
            readers[node.index()] += 1;
        }
        let mut tangents = vec![Combination::default(); partials.len()];
        for node in nodes {
            let seed = self.input(node).map(|input| self.basis.unit(input));
            let mut sum = seed.unwrap_or_default();
            for &(operand, slope) in &partials[node.index()].first {
                (self.basis).add_multiple(
                    self.graph,
                    &mut sum,
                    slope,
                    &tangents[operand.index()],
                )?;
            }
            tangents[node.index()] = self.basis.settle(self.graph, sum, readers[node.index()])?;
        }
        Ok(tangents)
    }

    /// Takes a node's sum, and adds a multiple of it to that of each operand.
    fn pass_back(&mut self, node: Node, sums: &mut [Combination]) -> Result<Combination, TooLarge> {
        let (slopes, own) = (
            &self.partials[node.index()].first,
            take(&mut sums[node.index()]),
        );
        let own = self.basis.settle(self.graph, own, slopes.len())?;
        for &(operand, slope) in slopes {
            (self.basis).add_multiple(self.graph, &mut sums[operand.index()], slope, &own)?;
        }
        Ok(own)
    }

    /// The derivative of Σ weight × output by each node, from the last to the first.
    fn weighted_adjoints(&mut self) -> Vec<(Node, Scaled)> {
        let (mut waiting, mut adjoints) = (BTreeMap::new(), Vec::new());
        for (output, &node) in self.outputs.iter().enumerate() {
            let weight = self.graph.node(Operation::Weight(output));
            Scaled::of(weight, self.graph).add_to(&mut waiting, node, self.graph);
        }
        while let Some((node, adjoint)) = waiting.pop_last() {
            for &(operand, slope) in &self.partials[node.index()].first {
                adjoint
                    .times(slope, self.graph)
                    .add_to(&mut waiting, operand, self.graph);
            }
            adjoints.push((node, adjoint));
        }
        adjoints
    }
}
