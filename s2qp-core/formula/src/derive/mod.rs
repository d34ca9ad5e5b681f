//! The first and second derivatives of a formula, as more nodes in its graph.
//!
//! This is dual-number arithmetic, unrolled. The dual part of a value, its *tangent*, has
//! an entry only for the inputs that the value depends on, so no node is made for a structural 0.
//! The Jacobian comes from tangents or from reverse sweeps, whichever costs less. The Hessian comes
//! from running the reverse sweep of Σ weight × output on dual numbers: forward over reverse.

mod rules;
mod scaled;
mod sweeps;

use sweeps::Sweeps;

use crate::graph::{Graph, Node, Operation};

/// A function of numbered inputs ([`Operation::Varying`]) and parameters ([`Operation::Data`]).
#[derive(Clone, Default)]
pub struct Formula {
    /// Its operations.
    pub graph: Graph,
    /// The number of its inputs.
    pub inputs: usize,
    /// The number of its parameters.
    pub parameters: usize,
    /// Its results, each of which depends on an input.
    pub outputs: Vec<Node>,
}

/// The structural nonzeros of a matrix, row by row.
#[derive(Default)]
pub struct Entries {
    /// The row and the column of each.
    pub pattern: Vec<[u32; 2]>,
    /// The value of each.
    pub nodes: Vec<Node>,
}

/// A formula's three passes: values, first derivatives, second derivatives.
///
/// Only the first calls functions. It leaves in a *cache* what the other two need of their
/// results, so those are plain arithmetic, which can run on many terms at once.
#[derive(Default)]
pub struct Derived {
    /// The formula's graph, extended.
    pub graph: Graph,
    /// By output and input.
    pub jacobian: Entries,
    /// By two inputs, the greater first.
    pub hessian: Entries,
    /// The calls and partial derivatives in the cache, in order.
    pub cached: Vec<Node>,
}

/// The derivatives take more operations than were allowed.
#[derive(Debug)]
pub struct TooLarge;

impl Formula {
    /// Differentiates it, in at most about `limit` operations for each order.
    pub fn derive(&self, limit: usize) -> Result<Derived, TooLarge> {
        let mut graph = self.graph.clone();
        let reached = graph.reach_far(&self.outputs, |_| true);
        let mut partials = Vec::new();
        partials.resize_with(graph.operations().len(), Default::default);
        for node in reached {
            if graph.varies(node) {
                partials[node.index()] = rules::partials(&mut graph, node);
            }
        }
        let mut sweeps = Sweeps::new(&mut graph, &self.outputs, &partials, limit);
        let (jacobian, hessian) = (sweeps.jacobian()?, sweeps.hessian()?);

        let is_cached = |node| {
            matches!(
                graph.operation(node),
                Operation::Call(..) | Operation::Lookup(..) | Operation::Partial(..)
            )
        };
        let entries = [&jacobian.nodes[..], &hessian.nodes].concat();
        let mut cached = graph.reach_far(&entries, |node| !is_cached(node));
        cached.retain(|&node| is_cached(node));
        Ok(Derived {
            graph,
            jacobian,
            hessian,
            cached,
        })
    }
}

impl FromIterator<([usize; 2], Node)> for Entries {
    fn from_iter<I: IntoIterator<Item = ([usize; 2], Node)>>(entries: I) -> Self {
        let narrow = |(place, node): ([usize; 2], Node)| (place.map(|index| index as u32), node);
        let mut entries: Vec<_> = entries.into_iter().map(narrow).collect();
        entries.sort_unstable();
        let (pattern, nodes) = entries.into_iter().unzip();
        Self { pattern, nodes }
    }
}
