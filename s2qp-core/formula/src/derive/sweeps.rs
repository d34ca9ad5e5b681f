//! The forward and the reverse sweep over a formula.

use std::collections::BTreeMap;
use std::mem::take;

use super::rules::Partials;
use super::scaled::Scaled;
use super::{Entries, TooLarge};
use crate::graph::{Graph, Node, Operation};

/// The derivatives of a value by the inputs, in their order.
type Tangent = Vec<(usize, Scaled)>;

pub(super) struct Sweeps<'a> {
    graph: &'a mut Graph,
    outputs: &'a [Node],
    /// For each node of the formula, its derivatives by its operands.
    partials: &'a [Partials],
    /// The products so far, also those that needed no new node.
    work: usize,
    limit: usize,
    /// Scratch for a sum.
    rest: Tangent,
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
            work: 0,
            limit,
            rest: Vec::new(),
        }
    }

    fn input(&self, node: Node) -> Option<usize> {
        match self.graph.operation(node) {
            Operation::Varying(input) => Some(input),
            _ => None,
        }
    }

    fn spend(&mut self, work: usize) -> Result<(), TooLarge> {
        self.work += work;
        (self.work <= self.limit).then_some(()).ok_or(TooLarge)
    }

    /// `sum += factor * tangent`.
    fn add_multiple(
        &mut self,
        sum: &mut Tangent,
        factor: Scaled,
        tangent: &Tangent,
    ) -> Result<(), TooLarge> {
        let Some(&(first, _)) = tangent.first() else {
            return Ok(());
        };
        // Only the part of the sum from the tangent's first input on is merged.
        let kept = sum.partition_point(|&(input, _)| input < first);
        self.rest.clear();
        self.rest.extend(sum.drain(kept..));
        sum.reserve(tangent.len().max(self.rest.len()));
        let mut rest = self.rest.iter().copied().peekable();
        for &(input, entry) in tangent {
            sum.extend(std::iter::from_fn(|| rest.next_if(|old| old.0 < input)));
            let term = factor.times(entry, self.graph);
            let old = rest.next_if(|old| old.0 == input);
            sum.push((input, old.map_or(term, |old| old.1.plus(term, self.graph))));
        }
        sum.extend(rest);
        self.spend(tangent.len())
    }

    /// The tangents of `roots` and of all that they depend on, by node.
    fn tangents(&mut self, roots: &[Node]) -> Result<Vec<Tangent>, TooLarge> {
        let mut tangents = vec![Tangent::new(); self.partials.len()];
        for node in self.graph.reach_far(roots, |_| true) {
            let mut tangent = Tangent::new();
            tangent.extend(self.input(node).map(|input| (input, Scaled::ONE)));
            for &(operand, slope) in &self.partials[node.index()].first {
                self.add_multiple(&mut tangent, slope, &tangents[operand.index()])?;
            }
            tangents[node.index()] = tangent;
        }
        Ok(tangents)
    }

    /// The derivative of Σ seed × node by each node before them.
    fn adjoints(&mut self, mut waiting: BTreeMap<Node, Scaled>) -> Vec<(Node, Scaled)> {
        let mut adjoints = Vec::new();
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

    pub(super) fn jacobian(&mut self) -> Result<Entries, TooLarge> {
        let reverse = self.reverse_jacobian()?;
        // For one output a reverse sweep is never worse by much, and tangents may be quadratic.
        let forward = (self.outputs.len() > 1).then(|| self.forward_jacobian().ok());
        self.work = 0;
        let cost = |entries: &Entries| {
            self.graph
                .cost(&self.graph.reach_far(&entries.nodes, |_| true))
        };
        Ok((forward.flatten())
            .filter(|forward| cost(forward) < cost(&reverse))
            .unwrap_or(reverse))
    }

    fn reverse_jacobian(&mut self) -> Result<Entries, TooLarge> {
        let mut entries = Vec::new();
        for (output, &node) in self.outputs.iter().enumerate() {
            for (inner, adjoint) in self.adjoints(BTreeMap::from([(node, Scaled::ONE)])) {
                self.spend(1)?;
                if let Some(input) = self.input(inner) {
                    entries.push(([output, input], adjoint.node(self.graph)));
                }
            }
        }
        Ok(entries.into_iter().collect())
    }

    fn forward_jacobian(&mut self) -> Result<Entries, TooLarge> {
        let tangents = self.tangents(self.outputs)?;
        let mut entries = Vec::new();
        for (output, node) in self.outputs.iter().enumerate() {
            for &(input, entry) in &tangents[node.index()] {
                entries.push(([output, input], entry.node(self.graph)));
            }
        }
        Ok(entries.into_iter().collect())
    }

    /// The reverse sweep does ā += v̄ ∂v/∂a for each operand a of v. Its dual part is
    /// dā += ∂v/∂a dv̄ + v̄ Σ ∂²v/∂a∂b db, and at an input dā is a row of the Hessian.
    pub(super) fn hessian(&mut self) -> Result<Entries, TooLarge> {
        let curved = self.partials.iter().flat_map(|partials| &partials.second);
        let curved: Vec<Node> = curved.map(|&(_, b, _)| b).collect();
        let tangents = self.tangents(&curved)?;

        let mut seeds = BTreeMap::new();
        for (output, &node) in self.outputs.iter().enumerate() {
            let weight = self.graph.node(Operation::Weight(output));
            Scaled::of(weight, self.graph).add_to(&mut seeds, node, self.graph);
        }
        let mut duals = vec![Tangent::new(); self.partials.len()];
        let mut entries = Vec::new();
        for (node, adjoint) in self.adjoints(seeds) {
            let dual = take(&mut duals[node.index()]);
            let Partials { first, second } = &self.partials[node.index()];
            for &(a, slope) in first {
                self.add_multiple(&mut duals[a.index()], slope, &dual)?;
            }
            for &(a, b, curvature) in second {
                let factor = adjoint.times(curvature, self.graph);
                self.add_multiple(&mut duals[a.index()], factor, &tangents[b.index()])?;
            }
            if let Some(row) = self.input(node) {
                for &(column, entry) in dual.iter().take_while(|entry| entry.0 <= row) {
                    entries.push(([row, column], entry.node(self.graph)));
                }
            }
        }
        Ok(entries.into_iter().collect())
    }
}
