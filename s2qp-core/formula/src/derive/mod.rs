//! The first and second derivatives of a formula, as more nodes in its graph.
//!
//! This is dual-number arithmetic, unrolled. The dual part of a value, its *tangent*, has
//! an entry only for the inputs that the value depends on, so no node is made for a structural 0.
//! The Jacobian comes from tangents or from a reverse sweep, whichever costs less. The Hessian comes
//! from running the reverse sweep of Σ weight × output on dual numbers: forward over reverse.

mod combinations;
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
        let outputs = &self.outputs[..];
        let mut jacobian = Sweeps::new(&mut graph, outputs, &partials, limit).reverse_jacobian()?;
        // For one output a reverse sweep is never worse by much, and tangents may be quadratic.
        if outputs.len() > 1
            && let Ok(forward) =
                Sweeps::new(&mut graph, outputs, &partials, limit).forward_jacobian()
        {
            let cost = |entries: &Entries| graph.cost(&graph.reach_far(&entries.nodes, |_| true));
            if cost(&forward) < cost(&jacobian) {
                jacobian = forward;
            }
        }
        let hessian = Sweeps::new(&mut graph, outputs, &partials, limit).hessian()?;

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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::graph::Operator::{Add, Multiply};

    /// That of the Hessian of (p₁ ⋯ pₖ (1 + Σ xⱼ²)²)², with the factors applied one by one.
    fn cost(inputs: usize, parameters: usize) -> usize {
        let mut graph = Graph::default();
        let mut y = graph.constant(1.0);
        for input in 0..inputs {
            let x = graph.node(Operation::Varying(input));
            let square = graph.node(Operation::Powi(x, 2));
            y = graph.binary(Add, y, square);
        }
        y = graph.node(Operation::Powi(y, 2));
        for parameter in 0..parameters {
            let factor = graph.node(Operation::Data(parameter));
            y = graph.binary(Multiply, y, factor);
        }
        let formula = Formula {
            outputs: vec![graph.node(Operation::Powi(y, 2))],
            graph,
            inputs,
            parameters,
        };
        let Derived { graph, hessian, .. } = formula.derive(usize::MAX).unwrap();
        graph.cost(&graph.reach_far(&hessian.nodes, |_| true))
    }

    #[test]
    fn a_factor_costs_four_products_however_many_inputs_there_are() {
        // One each for the value, its adjoint, and the dual parts of those.
        for inputs in [2, 10, 40] {
            assert_eq!(cost(inputs, 30) - cost(inputs, 20), 4 * 10, "{inputs}");
        }
    }
}
