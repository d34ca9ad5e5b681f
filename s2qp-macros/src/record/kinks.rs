//! Shows the recorder each `abs`, `max` and `min` for which a slack variable might stand.
//!
//! Whether one may depends on the signs of data, so that is settled at run time. A kink that is
//! not reached through sums and multiples stays inside its kernel.

use std::collections::HashMap;

use quote::quote;
use s2qp_formula::{Function, Node, Operation, Operator};

use super::{Record, Source, no_source};

impl Record {
    /// The same closed formulas, with a slot in place of each kink in which they are linear.
    pub(super) fn expose_kinks(&mut self, formulas: &[Node]) -> Vec<Node> {
        let mut exposed = HashMap::new();
        for node in self.graph.reach(formulas, |node| self.is_linear(node)) {
            let operation = self.graph.operation(node);
            let new = match operation {
                _ if !self.graph.varies(node) => continue,
                Operation::Call(Function::Abs, inner, _) => {
                    let slots = self.slots(&[inner]);
                    let code = quote!(__builder.absolute(#(#slots)*));
                    self.read(Source::Slot, code, no_source())
                }
                Operation::Call(function @ (Function::Max | Function::Min), ..) => {
                    self.extremum(function, node)
                }
                _ if self.is_linear(node) => {
                    let new = |operand| exposed.get(&operand).copied().unwrap_or(operand);
                    self.graph.node(operation.map(new))
                }
                _ => continue,
            };
            exposed.insert(node, new);
        }
        let new = |node: &Node| *exposed.get(node).unwrap_or(node);
        formulas.iter().map(new).collect()
    }

    /// Whether a node is a sum or a multiple by data of what varies in it.
    fn is_linear(&self, node: Node) -> bool {
        let varies = |node| self.graph.varies(node);
        self.is_inner(node)
            && match self.graph.operation(node) {
                Operation::Negate(_)
                | Operation::Binary(Operator::Add | Operator::Subtract, ..) => true,
                Operation::Binary(Operator::Multiply, a, b) => !varies(a) || !varies(b),
                Operation::Binary(Operator::Divide, _, b) => !varies(b),
                _ => false,
            }
    }

    /// A slot for a `max` or a `min`, with those of its kind inside it.
    fn extremum(&mut self, function: Function, node: Node) -> Node {
        let is_nested = |node| {
            self.graph.varies(node)
                && matches!(self.graph.operation(node), Operation::Call(own, ..) if own == function)
        };
        let mut pieces = self.graph.reach(&[node], is_nested);
        pieces.retain(|&piece| !is_nested(piece));
        let (pieces, data): (Vec<_>, Vec<_>) =
            (pieces.into_iter()).partition(|&piece| self.graph.varies(piece));
        let (extreme, none) = match function {
            Function::Max => (quote!(Greatest), f64::NEG_INFINITY),
            _ => (quote!(Least), f64::INFINITY),
        };
        let limit = (data.into_iter()).reduce(|a, b| self.graph.call(function, a, Some(b)));
        let limit = limit.unwrap_or_else(|| self.graph.constant(none));
        let slots = self.slots(&pieces);
        let code = self.with_values(&[limit], |limit| {
            quote!(__builder.extremum(__s2qp::Extreme::#extreme, &mut [#(#slots),*], #(#limit)*))
        });
        self.read(Source::Slot, code, no_source())
    }
}
