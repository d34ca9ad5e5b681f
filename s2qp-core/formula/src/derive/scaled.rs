//! Arithmetic that keeps signs and literal factors out of the graph for as long as it can.
//! The compiler may not regroup floating-point products, so it would not merge them itself.

use std::collections::BTreeMap;

use crate::graph::{Graph, Node, Operation, Operator};

/// A constant times a node, or the constant alone.
#[derive(Clone, Copy)]
pub(super) struct Scaled {
    scale: f64,
    rest: Option<Node>,
}

impl Scaled {
    pub(super) const ONE: Self = Self {
        scale: 1.0,
        rest: None,
    };

    pub(super) fn of(node: Node, graph: &Graph) -> Self {
        match graph.operation(node) {
            Operation::Constant(bits) => Self::ONE.by(f64::from_bits(bits)),
            Operation::Negate(inner) => Self {
                scale: -1.0,
                rest: Some(inner),
            },
            _ => Self {
                rest: Some(node),
                ..Self::ONE
            },
        }
    }

    pub(super) fn by(self, factor: f64) -> Self {
        Self {
            scale: self.scale * factor,
            ..self
        }
    }

    pub(super) fn node(self, graph: &mut Graph) -> Node {
        match self.rest {
            None => graph.constant(self.scale),
            Some(rest) if self.scale == -1.0 => graph.negate(rest),
            Some(rest) => {
                let scale = graph.constant(self.scale);
                graph.binary(Operator::Multiply, scale, rest)
            }
        }
    }

    pub(super) fn times(self, other: Self, graph: &mut Graph) -> Self {
        let rest = match (self.rest, other.rest) {
            (Some(a), Some(b)) => Some(graph.binary(Operator::Multiply, a.min(b), a.max(b))),
            (a, b) => a.or(b),
        };
        Self {
            scale: self.scale * other.scale,
            rest,
        }
    }

    pub(super) fn plus(self, other: Self, graph: &mut Graph) -> Self {
        if self.rest == other.rest {
            return Self {
                scale: self.scale + other.scale,
                ..self
            };
        }
        // A common factor stays outside, and so does the sign of the first.
        let common = if self.scale.abs() == other.scale.abs() && self.scale.is_normal() {
            self.scale
        } else {
            self.scale.signum()
        };
        let [a, b] = [self, other].map(|term| Self {
            scale: (term.scale / common).abs(),
            ..term
        });
        let (a, b) = (a.node(graph), b.node(graph));
        let sum = if other.scale / common < 0.0 {
            graph.binary(Operator::Subtract, a, b)
        } else {
            graph.binary(Operator::Add, a.min(b), a.max(b))
        };
        Self {
            scale: common,
            rest: Some(sum),
        }
    }

    /// Adds it to an entry of a sparse vector.
    pub(super) fn add_to<K: Ord>(self, sums: &mut BTreeMap<K, Self>, key: K, graph: &mut Graph) {
        sums.entry(key)
            .and_modify(|sum| *sum = sum.plus(self, graph))
            .or_insert(self);
    }
}
