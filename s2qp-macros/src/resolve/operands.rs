//! The values of expressions, and the rules for their shapes.

use proc_macro2::{Span, TokenStream};
use quote::quote;
use s2qp_formula::{Node, Operator};

use super::indices::Part;
use super::names::Names;
use super::{Outcome, Resolver, spans};
use crate::record::Record;
use crate::syntax::{Expr, Tokens};

#[derive(Clone)]
pub(super) enum Value {
    Operand(Operand),
    /// A variable that has indices left. It may have any size, as long as it is only indexed.
    Part(Part),
}

/// What arithmetic works on.
#[derive(Clone)]
pub(super) enum Operand {
    /// A number; or, while the node is open, anything.
    Single(Node),
    /// An array whose length the macro knows. The nodes are closed.
    Array(Vec<Node>),
}

impl From<Operand> for Value {
    fn from(operand: Operand) -> Self {
        Self::Operand(operand)
    }
}

impl From<Node> for Value {
    fn from(node: Node) -> Self {
        Operand::Single(node).into()
    }
}

impl Operand {
    pub(super) fn nodes(&self) -> &[Node] {
        match self {
            Self::Single(node) => std::slice::from_ref(node),
            Self::Array(nodes) => nodes,
        }
    }

    pub(super) fn length(&self) -> Option<usize> {
        match self {
            Self::Single(_) => None,
            Self::Array(nodes) => Some(nodes.len()),
        }
    }

    pub(super) fn map(self, mut each: impl FnMut(Node) -> Node) -> Self {
        match self {
            Self::Single(node) => Self::Single(each(node)),
            Self::Array(nodes) => Self::Array(nodes.into_iter().map(each).collect()),
        }
    }
}

impl Resolver<'_> {
    pub(super) fn operand(&mut self, expr: &Expr, names: &Names) -> Outcome<Operand> {
        match self.value(expr, names)? {
            Value::Operand(operand) => Ok(operand),
            Value::Part(part) => self.row(&part, expr).map(Operand::Array),
        }
    }

    pub(super) fn number(&mut self, expr: &Expr, names: &Names) -> Outcome<Node> {
        match self.operand(expr, names)? {
            Operand::Single(node) => Ok(self.record.require_number(node)),
            Operand::Array(_) => Err(self.refuse(
                expr,
                "expected a number, but this is an array; take an element with `[i]`, \
                 or use `dot`, `norm` or `sum(e for …)`",
            )),
        }
    }

    /// Prepares the value of a `let` or an argument for being read many times.
    pub(super) fn keep(&mut self, value: &Value) {
        match value {
            Value::Operand(operand) => self.record.name(operand.nodes()),
            Value::Part(part) => self.check_indices(part),
        }
    }

    /// The elements of an operand that must be an array of this length.
    pub(super) fn elements(
        &mut self,
        operand: Operand,
        length: usize,
        span: Span,
    ) -> Outcome<Vec<Node>> {
        match operand {
            Operand::Single(node) if self.record.is_open(node) => {
                Ok(self.record.elements(node, length, "same", span))
            }
            Operand::Single(_) => {
                let message = format!(
                    "an array meets a number here; for the same number in every element \
                     write `[e; {length}]`"
                );
                Err(self.refuse_at(span, message))
            }
            Operand::Array(nodes) if nodes.len() == length => Ok(nodes),
            Operand::Array(nodes) => {
                let message = format!(
                    "these arrays have different sizes, {length} and {}; give them one size",
                    nodes.len()
                );
                Err(self.refuse_at(span, message))
            }
        }
    }

    /// As [`elements`](Self::elements), but a number stands for every element.
    pub(super) fn spread(
        &mut self,
        operand: Operand,
        length: usize,
        span: Span,
    ) -> Outcome<Vec<Node>> {
        match operand {
            Operand::Single(node) => Ok(self.record.elements(node, length, "compare", span)),
            array @ Operand::Array(_) => self.elements(array, length, span),
        }
    }

    pub(super) fn binary(
        &mut self,
        operator: Operator,
        span: Span,
        a: Operand,
        b: Operand,
    ) -> Outcome<Operand> {
        use Operand::{Array, Single};
        let (a, b) = match (operator, a, b) {
            (_, Single(a), Single(b)) => {
                return Ok(Single(self.record.combine(operator, span, a, b)));
            }
            (Operator::Add | Operator::Subtract, a, b) => {
                let length = a.length().or(b.length()).unwrap_or_default();
                (
                    self.elements(a, length, span)?,
                    self.elements(b, length, span)?,
                )
            }
            (_, Array(a), Single(b)) => {
                let b = vec![self.record.require_number(b); a.len()];
                (a, b)
            }
            (Operator::Multiply, Single(a), Array(b)) => {
                (vec![self.record.require_number(a); b.len()], b)
            }
            (Operator::Multiply, Array(_), Array(_)) => {
                let message = "an array times an array has no one meaning; write `dot(a, b)`, \
                               `cross(a, b)` or `[a[i] * b[i] for i in 0..3]`";
                return Err(self.refuse_at(span, message));
            }
            (Operator::Divide, _, Array(_)) => {
                let message = "only a number can divide; write `[a[i] / b[i] for i in 0..3]`";
                return Err(self.refuse_at(span, message));
            }
        };
        let pairs = a.into_iter().zip(b);
        Ok(Array(
            pairs
                .map(|(a, b)| self.record.graph.binary(operator, a, b))
                .collect(),
        ))
    }

    /// The sum of `each` of an operand's elements. A number is its own element.
    pub(super) fn sum_over(
        &mut self,
        operand: Operand,
        source: &Tokens,
        mut each: impl FnMut(&mut Record, Node) -> Node,
    ) -> Node {
        let record = &mut self.record;
        match operand {
            Operand::Single(node) if record.is_open(node) => {
                let shape = record.shape(node);
                let index = record.enter_elements(quote!(__s2qp::length(#shape)));
                let element = record.element(node, &index);
                let part = (record.current(), each(record, element));
                record.leave();
                record.total(vec![part], spans(source))
            }
            _ => {
                let terms: Vec<_> = (operand.nodes().iter())
                    .map(|&node| each(record, node))
                    .collect();
                record.graph.sum(terms)
            }
        }
    }

    /// An expression for an operand of data: an `f64`, or an array of them.
    pub(super) fn numbers(&mut self, operand: &Operand, span: Span) -> TokenStream {
        match *operand {
            Operand::Single(node) if self.record.is_open(node) => {
                self.record.open_numbers(node, span)
            }
            Operand::Single(node) => self.record.with_values(&[node], |value| quote!(#(#value)*)),
            Operand::Array(ref nodes) => {
                let length = nodes.len();
                self.record
                    .with_values(nodes, |values| quote!(([#(#values),*] as [f64; #length])))
            }
        }
    }

    /// An expression for the slots that hold an operand: one, or an array of them.
    pub(super) fn slots(&mut self, operand: &Operand, span: Span) -> TokenStream {
        match *operand {
            Operand::Single(node) if self.record.is_open(node) => {
                self.record.open_slots(node, span)
            }
            Operand::Single(node) => self.record.slots(&[node]).into_iter().collect(),
            Operand::Array(ref nodes) => {
                let (length, slots) = (nodes.len(), self.record.slots(nodes));
                quote!(([#(#slots),*] as [__s2qp::Slot; #length]))
            }
        }
    }
}
