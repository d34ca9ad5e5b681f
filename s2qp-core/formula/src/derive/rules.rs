//! The derivatives of one operation by its operands.
//!
//! Only the operators' are here. Those of a function are the other parts of the array that its
//! rule in `s2qp` returns, which takes them from num-dual.

use super::scaled::Scaled;
use crate::function::Curvature;
use crate::graph::{Graph, Node, Operation, Operator};

/// Derivatives by the operands that depend on an input.
#[derive(Default)]
pub(super) struct Partials {
    pub(super) first: Vec<(Node, Scaled)>,
    /// A mixed one is listed in both orders.
    pub(super) second: Vec<(Node, Node, Scaled)>,
}

pub(super) fn partials(graph: &mut Graph, node: Node) -> Partials {
    let one = Scaled::ONE;
    let (mut first, mut second) = match graph.operation(node) {
        Operation::Negate(a) => (vec![(a, one.by(-1.0))], vec![]),
        Operation::Binary(Operator::Add, a, b) => (vec![(a, one), (b, one)], vec![]),
        Operation::Binary(Operator::Subtract, a, b) => (vec![(a, one), (b, one.by(-1.0))], vec![]),
        Operation::Binary(Operator::Multiply, a, b) => (
            vec![(a, Scaled::of(b, graph)), (b, Scaled::of(a, graph))],
            vec![(a, b, one), (b, a, one)],
        ),
        Operation::Binary(Operator::Divide, a, b) => quotient(graph, node, a, b),
        Operation::Powi(a, n) => {
            let (slope, curvature) = (power(graph, a, n - 1), power(graph, a, n - 2));
            (
                vec![(a, slope.by(n.into()))],
                vec![(a, a, curvature.by((n * (n - 1)).into()))],
            )
        }
        Operation::Select(condition, a, b) => {
            let (yes, no) = (graph.constant(1.0), graph.constant(0.0));
            let mut slope =
                |a, b| Scaled::of(graph.node(Operation::Select(condition, a, b)), graph);
            (vec![(a, slope(yes, no)), (b, slope(no, yes))], vec![])
        }
        Operation::Call(function, a, b) => call(graph, node, function.curvature(), a, b),
        Operation::Lookup(_, a, b) => call(graph, node, Curvature::Smooth, a, Some(b)),
        _ => (vec![], vec![]),
    };
    first.retain(|&(a, _)| graph.varies(a));
    second.retain(|&(a, b, _)| graph.varies(a) && graph.varies(b));
    Partials { first, second }
}

type Lists = (Vec<(Node, Scaled)>, Vec<(Node, Node, Scaled)>);

/// For q = a / b: 1/b and −q/b, then −1/b² and 2q/b².
fn quotient(graph: &mut Graph, q: Node, a: Node, b: Node) -> Lists {
    let one = graph.constant(1.0);
    let by_a = Scaled::of(graph.binary(Operator::Divide, one, b), graph);
    let by_b = Scaled::of(q, graph).times(by_a, graph).by(-1.0);
    let by_ab = by_a.times(by_a, graph).by(-1.0);
    let by_bb = by_b.times(by_a, graph).by(-2.0);
    (
        vec![(a, by_a), (b, by_b)],
        vec![(a, b, by_ab), (b, a, by_ab), (b, b, by_bb)],
    )
}

fn power(graph: &mut Graph, base: Node, exponent: i32) -> Scaled {
    match exponent {
        0 => Scaled::ONE,
        1 => Scaled::of(base, graph),
        _ => Scaled::of(graph.node(Operation::Powi(base, exponent)), graph),
    }
}

fn call(graph: &mut Graph, node: Node, curvature: Curvature, a: Node, b: Option<Node>) -> Lists {
    let mut part = |position| Scaled::of(graph.node(Operation::Partial(node, position)), graph);
    match (curvature, b) {
        (Curvature::Step, _) => (vec![], vec![]),
        (Curvature::Linear, None) => (vec![(a, part(1))], vec![]),
        (Curvature::Linear, Some(b)) => (vec![(a, part(1)), (b, part(2))], vec![]),
        (Curvature::SmoothInFirst, _) | (_, None) => (vec![(a, part(1))], vec![(a, a, part(2))]),
        (Curvature::Smooth, Some(b)) => (
            vec![(a, part(1)), (b, part(2))],
            vec![
                (a, a, part(3)),
                (a, b, part(4)),
                (b, a, part(4)),
                (b, b, part(5)),
            ],
        ),
    }
}
