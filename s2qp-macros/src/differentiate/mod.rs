//! Stage 4: the first and second derivatives of a kernel, as more nodes in its graph.
//!
//! This is dual-number arithmetic, unrolled. The dual part of a value is a [`Tangent`], which has
//! an entry only for the inputs that the value depends on, so no code is made for a structural 0.
//! The Jacobian comes from tangents or from reverse sweeps, whichever costs less. The Hessian comes
//! from running the reverse sweep of Σ weight × output on dual numbers: forward over reverse.

mod rules;
mod scaled;

use std::collections::{BTreeMap, HashMap};

use rules::Partials;
use scaled::Scaled;

use crate::limits::MAX_DERIVATIVE_OPERATIONS;
use crate::mistakes::Mistakes;
use crate::record::Kernel;
use s2qp_formula::{Graph, Node, Operation};

/// A kernel with its derivatives.
pub(crate) struct Differentiated<'a> {
    pub(crate) kernel: &'a Kernel,
    /// The kernel's graph, extended.
    pub(crate) graph: Graph,
    /// By output and input.
    pub(crate) jacobian: Entries,
    /// By two inputs, the greater first.
    pub(crate) hessian: Entries,
}

/// The structural nonzeros of a matrix.
pub(crate) type Entries = BTreeMap<[usize; 2], Node>;

/// The derivatives of a value by the inputs.
type Tangent = BTreeMap<usize, Scaled>;

/// The derivatives have outgrown [`MAX_DERIVATIVE_OPERATIONS`].
struct TooLarge;

pub(crate) fn kernels<'a>(
    kernels: &'a [Kernel],
    mistakes: &mut Mistakes,
) -> Vec<Differentiated<'a>> {
    let differentiate = |kernel: &'a Kernel| {
        let mut sweeps = Sweeps::new(kernel);
        let derivatives = sweeps
            .jacobian()
            .and_then(|jacobian| Ok((jacobian, sweeps.hessian()?)));
        let (jacobian, hessian) = derivatives.unwrap_or_else(|TooLarge| {
            let message = format!(
                "the derivatives of this statement take more than {MAX_DERIVATIVE_OPERATIONS} \
                 operations; give its stages variables of their own, or use a Rust function"
            );
            mistakes.add(syn::Error::new(kernel.statement, message));
            Default::default()
        });
        Differentiated {
            kernel,
            graph: sweeps.graph,
            jacobian,
            hessian,
        }
    };
    kernels.iter().map(differentiate).collect()
}

struct Sweeps<'a> {
    outputs: &'a [Node],
    graph: Graph,
    /// The nodes that depend on an input, in order, with their derivatives by their operands.
    partials: BTreeMap<Node, Partials>,
    /// The products so far, also those that needed no new node.
    work: usize,
}

impl<'a> Sweeps<'a> {
    fn new(kernel: &'a Kernel) -> Self {
        let mut graph = kernel.graph.clone();
        let mut partials = BTreeMap::new();
        for node in graph.reach(&kernel.outputs, |_| true) {
            if graph.varies(node) {
                partials.insert(node, rules::partials(&mut graph, node));
            }
        }
        Self {
            outputs: &kernel.outputs,
            graph,
            partials,
            work: 0,
        }
    }

    fn input(&self, node: Node) -> Option<usize> {
        match self.graph.operation(node) {
            Operation::Varying(input) => Some(input),
            _ => None,
        }
    }

    /// `sum += factor * tangent`.
    fn add_multiple(
        &mut self,
        sum: &mut Tangent,
        factor: Scaled,
        tangent: &Tangent,
    ) -> Result<(), TooLarge> {
        self.work += tangent.len();
        for (&input, &entry) in tangent {
            let product = factor.times(entry, &mut self.graph);
            product.add_to(sum, input, &mut self.graph);
        }
        if self.work > MAX_DERIVATIVE_OPERATIONS {
            Err(TooLarge)
        } else {
            Ok(())
        }
    }

    /// The tangents of `roots` and of all that they depend on.
    fn tangents(&mut self, roots: &[Node]) -> Result<HashMap<Node, Tangent>, TooLarge> {
        let mut tangents: HashMap<Node, Tangent> = HashMap::new();
        for node in self.graph.reach(roots, |_| true) {
            let Some(partials) = self.partials.get(&node) else {
                continue;
            };
            let mut tangent: Tangent = self
                .input(node)
                .map(|input| (input, Scaled::ONE))
                .into_iter()
                .collect();
            for (operand, slope) in partials.first.clone() {
                self.add_multiple(&mut tangent, slope, &tangents[&operand])?;
            }
            tangents.insert(node, tangent);
        }
        Ok(tangents)
    }

    /// The derivative of Σ seed × node by each node before them.
    fn adjoints(&mut self, mut waiting: BTreeMap<Node, Scaled>) -> Vec<(Node, Scaled)> {
        let mut adjoints = Vec::new();
        while let Some((node, adjoint)) = waiting.pop_last() {
            for &(operand, slope) in &self.partials[&node].first {
                adjoint.times(slope, &mut self.graph).add_to(
                    &mut waiting,
                    operand,
                    &mut self.graph,
                );
            }
            adjoints.push((node, adjoint));
        }
        adjoints
    }

    fn jacobian(&mut self) -> Result<Entries, TooLarge> {
        let mut reverse = Entries::new();
        for (output, &node) in self.outputs.iter().enumerate() {
            for (inner, adjoint) in self.adjoints(BTreeMap::from([(node, Scaled::ONE)])) {
                self.work += 1;
                if let Some(input) = self.input(inner) {
                    reverse.insert([output, input], adjoint.node(&mut self.graph));
                }
            }
            if self.work > MAX_DERIVATIVE_OPERATIONS {
                return Err(TooLarge);
            }
        }
        // For one output a reverse sweep is never worse by much, and tangents may be quadratic.
        let forward = if self.outputs.len() > 1 {
            self.forward_jacobian().ok()
        } else {
            None
        };
        self.work = 0;
        let cost = |entries: &Entries| {
            let roots: Vec<Node> = entries.values().copied().collect();
            self.graph.cost(&self.graph.reach(&roots, |_| true))
        };
        Ok(forward
            .filter(|forward| cost(forward) < cost(&reverse))
            .unwrap_or(reverse))
    }

    fn forward_jacobian(&mut self) -> Result<Entries, TooLarge> {
        let tangents = self.tangents(self.outputs)?;
        let mut entries = Entries::new();
        for (output, node) in self.outputs.iter().enumerate() {
            for (&input, entry) in &tangents[node] {
                entries.insert([output, input], entry.node(&mut self.graph));
            }
        }
        Ok(entries)
    }

    /// The reverse sweep does ā += v̄ ∂v/∂a for each operand a of v. Its dual part is
    /// dā += ∂v/∂a dv̄ + v̄ Σ ∂²v/∂a∂b db, and at an input dā is a row of the Hessian.
    fn hessian(&mut self) -> Result<Entries, TooLarge> {
        let curved = self.partials.values().flat_map(|partials| &partials.second);
        let curved: Vec<Node> = curved.map(|&(_, b, _)| b).collect();
        let tangents = self.tangents(&curved)?;

        let mut seeds = BTreeMap::new();
        for (output, &node) in self.outputs.iter().enumerate() {
            let weight = self.graph.node(Operation::Weight(output));
            Scaled::of(weight, &self.graph).add_to(&mut seeds, node, &mut self.graph);
        }
        let mut duals: HashMap<Node, Tangent> = HashMap::new();
        let mut entries = Entries::new();
        for (node, adjoint) in self.adjoints(seeds) {
            let dual = duals.remove(&node).unwrap_or_default();
            let Partials { first, second } = self.partials[&node].clone();
            for (a, slope) in first {
                self.add_multiple(duals.entry(a).or_default(), slope, &dual)?;
            }
            for (a, b, curvature) in second {
                let factor = adjoint.times(curvature, &mut self.graph);
                self.add_multiple(duals.entry(a).or_default(), factor, &tangents[&b])?;
            }
            if let Some(row) = self.input(node) {
                for (&column, entry) in dual.range(..=row) {
                    entries.insert([row, column], entry.node(&mut self.graph));
                }
            }
        }
        Ok(entries)
    }
}
