//! Cuts formulas into terms.
//!
//! What depends on the variables goes into a kernel. What depends only on data is computed once,
//! in `record`, and reaches the kernel as a parameter.

use std::collections::{BTreeMap, HashMap};

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use s2qp_formula::{Formula, Graph, Node, Operation, Operator};

use super::{Record, Scope, Source, leaf_name, no_source};
use crate::code::{self, Dialect, Kernel};

/// The cost from which the value of a `let` gets a slot rather than being computed again. Below
/// it, the chain rule through the slot takes longer than the formula.
const SHARING_COST: usize = 40;

/// What a formula is added to.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Sink {
    Objective,
    /// An inequality, or an intermediate value, which may go on to one.
    Limited,
    /// An equation or an output, in which no slack can stand for a kink.
    Exact,
}

impl Record {
    /// Adds each formula, which must be closed, to the slot that its target evaluates to.
    pub(crate) fn add(&mut self, sink: Sink, targets: &[TokenStream], nodes: &[Node]) {
        let mut nodes = match sink {
            Sink::Exact => nodes.to_vec(),
            _ => self.expose_kinks(nodes),
        };
        if let ([target], [node]) = (targets, &mut nodes[..]) {
            *node = self.distribute(sink, target, *node);
        }
        self.materialize(&nodes);
        self.share_costly(&nodes);
        let (mut outputs, mut formulas) = (Vec::new(), Vec::new());
        for (target, node) in targets.iter().zip(nodes) {
            if self.graph.value(node) == Some(0.0) {
                continue;
            } else if !self.graph.varies(node) {
                self.compute(
                    &[node],
                    |value| quote!(__builder.constant(#(#value)*, #target);),
                );
            } else if let Some((factor, slot)) = self.as_multiple(node) {
                self.compute(
                    &[factor],
                    |factor| quote!(__builder.linear(#(#factor)*, #slot, #target);),
                );
            } else {
                outputs.push(target);
                formulas.push(node);
            }
        }
        if !formulas.is_empty() {
            self.term(&outputs, &formulas);
        }
    }

    /// The name of the slot that holds a node, if it has one.
    fn slot_of(&self, node: Node) -> Option<TokenStream> {
        let node = self.shared.get(&node).copied().unwrap_or(node);
        let id = self.leaf(node).filter(|_| self.graph.varies(node))?;
        Some(leaf_name(id).to_token_stream())
    }

    /// A node as data times a slot.
    fn as_multiple(&mut self, node: Node) -> Option<(Node, TokenStream)> {
        let (factor, slot) = match self.graph.operation(node) {
            _ if self.slot_of(node).is_some() => (self.graph.constant(1.0), node),
            Operation::Negate(a) => (self.graph.constant(-1.0), a),
            Operation::Binary(Operator::Multiply, a, b) if !self.graph.varies(a) => (a, b),
            Operation::Binary(Operator::Multiply, a, b) if !self.graph.varies(b) => (b, a),
            _ => return None,
        };
        Some((factor, self.slot_of(slot)?))
    }

    /// Whether a kernel that needs this node computes it.
    pub(super) fn is_inner(&self, node: Node) -> bool {
        self.graph.varies(node) && self.leaf(node).is_none() && !self.shared.contains_key(&node)
    }

    fn term(&mut self, targets: &[&TokenStream], formulas: &[Node]) {
        let mut graph = Graph::default();
        let (mut inputs, mut parameters) = (Vec::new(), Vec::new());
        let mut copies = HashMap::new();
        for node in self.graph.reach(formulas, |node| self.is_inner(node)) {
            let operation = if let Some(slot) = self.slot_of(node) {
                inputs.push(slot);
                Operation::Varying(inputs.len() - 1)
            } else if self.graph.varies(node) || self.graph.value(node).is_some() {
                self.named
                    .entry(node)
                    .and_modify(|computed| *computed = true);
                self.graph.operation(node).map(|operand| copies[&operand])
            } else {
                parameters.push(node);
                Operation::Data(parameters.len() - 1)
            };
            copies.insert(node, graph.node(operation));
        }
        self.written += graph.operations().len();
        let kernel = self.kernel_number(Kernel {
            formula: Formula {
                graph,
                inputs: inputs.len(),
                parameters: parameters.len(),
                outputs: formulas.iter().map(|formula| copies[formula]).collect(),
            },
            repeated: self.repeats(Scope::default()),
            statement: self.statement,
        });
        self.compute(&parameters, |parameters| {
            quote!(__builder.term(__kernels[#kernel], &[#(#inputs),*], &[#(#parameters),*], &[#(#targets),*]);)
        });
    }

    /// Terms of one formula share their code, and are evaluated in one run.
    fn kernel_number(&mut self, new: Kernel) -> usize {
        let is_same = |Kernel { formula, .. }: &Kernel| {
            formula.outputs == new.formula.outputs
                && formula.graph.operations() == new.formula.graph.operations()
        };
        if let Some(number) = self.kernels.iter().position(is_same) {
            self.kernels[number].repeated |= new.repeated;
            return number;
        }
        self.kernels.push(new);
        self.kernels.len() - 1
    }

    /// Writes a statement that uses the values of closed formulas of data.
    pub(crate) fn compute(
        &mut self,
        nodes: &[Node],
        statement: impl FnOnce(&[TokenStream]) -> TokenStream,
    ) {
        let code = self.with_values(nodes, statement);
        self.push(code);
    }

    /// Code that uses the values of closed formulas of data.
    pub(crate) fn with_values(
        &mut self,
        nodes: &[Node],
        code: impl FnOnce(&[TokenStream]) -> TokenStream,
    ) -> TokenStream {
        let written = code::straight_line(&self.graph, nodes, &[], Dialect::Record);
        self.written += written.nodes;
        let values: Vec<_> = written
            .values
            .iter()
            .map(|value| code::tokens(value))
            .collect();
        let code = code(&values);
        if written.statements.is_empty() {
            return code;
        }
        let statements = code::tokens(&written.statements);
        quote!({ #statements #code })
    }

    /// The names of slots that hold these closed formulas.
    pub(crate) fn slots(&mut self, nodes: &[Node]) -> Vec<TokenStream> {
        self.materialize(nodes);
        // As far out as can be, so that no inner loop repeats them.
        let home = nodes
            .iter()
            .map(|&node| self.attributes(node).home)
            .max()
            .unwrap_or_default();
        let stored = self.within(home, |record| record.store(nodes));
        stored
            .into_iter()
            .filter_map(|leaf| self.slot_of(leaf))
            .collect()
    }

    /// For each formula, a node that has a slot. The new slots are filled by one term.
    fn store(&mut self, nodes: &[Node]) -> Vec<Node> {
        let (mut targets, mut formulas) = (Vec::new(), Vec::new());
        let mut stored = Vec::new();
        for &node in nodes {
            let key = format!("#{}", node.index());
            let known = self
                .visible()
                .find_map(|(_, block)| block.leaves.get(&key).copied());
            stored.push(
                known
                    .or(self.slot_of(node).map(|_| node))
                    .unwrap_or_else(|| {
                        let slot =
                            self.read_anew(Source::Slot, quote!(__builder.slot()), no_source());
                        self.blocks[self.current.0].leaves.insert(key, slot);
                        targets.extend(self.slot_of(slot));
                        formulas.push(node);
                        slot
                    }),
            );
        }
        self.add(Sink::Limited, &targets, &formulas);
        stored
    }

    /// Notes the value of a `let` or an argument, which may be read many times.
    pub(crate) fn name(&mut self, nodes: &[Node]) {
        self.materialize(nodes);
        for &node in nodes {
            if self.is_inner(node) {
                self.named.entry(node).or_insert(false);
            }
        }
    }

    /// Gives slots to the costly named values that these formulas would compute once more: in
    /// every round of a loop, or in a second kernel.
    fn share_costly(&mut self, formulas: &[Node]) {
        let Some(&last) = formulas.iter().max() else {
            return;
        };
        self.attributes(last);
        let mut by_home: BTreeMap<Scope, Vec<Node>> = BTreeMap::new();
        self.graph.reach(formulas, |node| {
            let home = self.attributes[node.index()].home;
            let again = |&computed: &bool| computed || self.repeats(home);
            let is_candidate = self.is_inner(node) && self.named.get(&node).is_some_and(again);
            if is_candidate {
                by_home.entry(home).or_default().push(node);
            }
            self.is_inner(node) && !is_candidate
        });
        for (home, nodes) in by_home {
            let mut inner = self.graph.reach(&nodes, |node| self.is_inner(node));
            inner.retain(|&node| self.is_inner(node));
            if self.graph.cost(&inner) >= SHARING_COST {
                // They are computed together, as they were, and not split at the names within.
                for node in &inner {
                    self.named.remove(node);
                }
                let slots = self.within(home, |record| record.store(&nodes));
                self.shared.extend(nodes.into_iter().zip(slots));
            }
        }
    }
}
