//! The values of expressions, and the rules for their shapes.

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote};
use s2qp_formula::{Node, Operator};

use super::names::Names;
use super::parts::Part;
use super::{Outcome, Refused, Resolver, spans};
use crate::record::{Record, Rule, Shown, Size, Source};
use crate::syntax::{Expr, Tokens};

/// A vector of at most this many variables is written out, and so is a product's sum of as many
/// terms. It then joins the kernel around it. A longer one is walked by a loop.
pub(super) const MAX_WRITTEN_OUT: usize = 16;

#[derive(Clone)]
pub(super) enum Value {
    Operand(Operand),
    /// A variable that has indices left.
    Part(Part),
}

/// What arithmetic works on.
#[derive(Clone)]
pub(super) enum Operand {
    /// A number; or, while the node is open, anything.
    Single(Node),
    /// A vector or a matrix that is written out: its closed nodes, row by row, and its sizes.
    Array(Vec<Node>, Vec<usize>),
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
    pub(super) fn vector(nodes: Vec<Node>) -> Self {
        let length = nodes.len();
        Self::Array(nodes, vec![length])
    }

    /// With no sizes, the one node is a number.
    pub(super) fn of(nodes: Vec<Node>, sizes: Vec<usize>) -> Self {
        match sizes[..] {
            [] => Self::Single(nodes[0]),
            _ => Self::Array(nodes, sizes),
        }
    }

    pub(super) fn nodes(&self) -> &[Node] {
        match self {
            Self::Single(node) => std::slice::from_ref(node),
            Self::Array(nodes, _) => nodes,
        }
    }

    pub(super) fn sizes(&self) -> Option<&[usize]> {
        match self {
            Self::Single(_) => None,
            Self::Array(_, sizes) => Some(sizes),
        }
    }

    pub(super) fn map(self, mut each: impl FnMut(Node) -> Node) -> Self {
        match self {
            Self::Single(node) => Self::Single(each(node)),
            Self::Array(nodes, sizes) => Self::Array(nodes.into_iter().map(each).collect(), sizes),
        }
    }
}

/// As in "3" and "2 by 3".
pub(super) fn by(sizes: &[usize]) -> String {
    let sizes: Vec<_> = sizes.iter().map(usize::to_string).collect();
    sizes.join(" by ")
}

/// A Rust array of some items, or one of rows.
fn array_of(items: &[TokenStream], sizes: &[usize], item: TokenStream) -> TokenStream {
    match *sizes {
        [rows, columns] => {
            let row = |row| &items[row * columns..][..columns];
            let each = (0..rows).map(row).map(|row| quote!([#(#row),*]));
            quote!(([#(#each),*] as [[#item; #columns]; #rows]))
        }
        _ => quote!(([#(#items),*] as [#item; #(#sizes)*])),
    }
}

impl Resolver<'_> {
    pub(super) fn operand(&mut self, expr: &Expr, names: &Names) -> Outcome<Operand> {
        let value = self.value(expr, names)?;
        self.operand_of(value, expr)
    }

    pub(super) fn operand_of(&mut self, value: Value, expr: &Expr) -> Outcome<Operand> {
        match value {
            Value::Operand(operand) => Ok(operand),
            Value::Part(part) => self.whole_part(&part, expr),
        }
    }

    /// What the text shows of an operand's shape.
    pub(super) fn shown(&mut self, operand: &Operand) -> Shown {
        match operand {
            Operand::Single(node) => self.record.shown(*node),
            Operand::Array(_, sizes) => Shown::of(&Vec::from_iter(
                sizes.iter().map(|&size| Size::Literal(size)),
            )),
        }
    }

    /// The number of indices that the text shows.
    pub(super) fn rank(&mut self, operand: &Operand) -> usize {
        self.shown(operand).sizes().len()
    }

    /// Whether an operand is known to be a number.
    pub(super) fn is_number(&mut self, operand: &Operand) -> bool {
        matches!(*operand, Operand::Single(node) if !self.record.is_open(node))
    }

    pub(super) fn number(&mut self, expr: &Expr, names: &Names) -> Outcome<Node> {
        let operand = self.operand(expr, names)?;
        self.number_of(operand, expr)
    }

    pub(super) fn number_of(&mut self, operand: Operand, expr: &Expr) -> Outcome<Node> {
        let kind = match self.rank(&operand) {
            0 => return Ok(self.record.require_number(operand.nodes()[0])),
            1 => "a vector",
            _ => "a matrix",
        };
        let message = format!(
            "expected a number, but this is {kind}; take an element with `[i]`, or use `sum`, \
             `@` or `norm`"
        );
        Err(self.refuse(expr, message))
    }

    /// Prepares the value of a `let` or an argument for being read many times.
    pub(super) fn keep(&mut self, value: Value) -> Value {
        match value {
            Value::Operand(operand) => {
                let operand = operand.map(|node| self.record.settle(node));
                // Sizes that do not fit are blamed on the `let`, and not on what reads it.
                if let (1.., Operand::Single(node)) = (self.rank(&operand), &operand) {
                    self.record.shape(*node);
                }
                self.record.name(operand.nodes());
                operand.into()
            }
            Value::Part(ref part) => {
                self.check_indices(part);
                value
            }
        }
    }

    /// The elements of an operand that must be an array of these sizes.
    pub(super) fn elements(
        &mut self,
        operand: Operand,
        sizes: &[usize],
        span: Span,
    ) -> Outcome<Vec<Node>> {
        match operand {
            Operand::Single(node) if self.record.is_open(node) => {
                Ok(self.record.elements(node, sizes, Rule::Same, span))
            }
            Operand::Single(_) => {
                let filled = (sizes.iter().rev())
                    .fold("e".to_owned(), |inner, size| format!("[{inner}; {size}]"));
                let message = format!(
                    "an array meets a number here; for the same number in every element \
                     write `{filled}`"
                );
                Err(self.refuse_at(span, message))
            }
            Operand::Array(nodes, own) if own == sizes => Ok(nodes),
            Operand::Array(_, own) => {
                let (a, b) = (by(sizes), by(&own));
                let message =
                    format!("these arrays have different sizes, {a} and {b}; give them one size");
                Err(self.refuse_at(span, message))
            }
        }
    }

    /// As [`elements`](Self::elements), but a number stands for every element.
    pub(super) fn spread(
        &mut self,
        operand: Operand,
        sizes: &[usize],
        span: Span,
    ) -> Outcome<Vec<Node>> {
        match operand {
            Operand::Single(node) => Ok(self.record.elements(node, sizes, Rule::Compare, span)),
            array @ Operand::Array(..) => self.elements(array, sizes, span),
        }
    }

    /// `+`, `-`, `*` or `/`.
    pub(super) fn binary(
        &mut self,
        operator: Operator,
        span: Span,
        a: Operand,
        b: Operand,
    ) -> Outcome<Operand> {
        use Operand::{Array, Single};
        self.check_shown(operator, span, &a, &b)?;
        let (a, b, sizes) = match (operator, a, b) {
            (_, Single(a), Single(b)) => {
                return Ok(Single(self.record.combine(operator, span, a, b)));
            }
            (Operator::Multiply | Operator::Divide, Array(a, sizes), Single(b)) => {
                let b = vec![self.record.require_factor(b); a.len()];
                (a, b, sizes)
            }
            (Operator::Multiply, Single(a), Array(b, sizes)) => {
                (vec![self.record.require_factor(a); b.len()], b, sizes)
            }
            (_, a, b) => {
                let sizes = a.sizes().or(b.sizes()).unwrap_or_default().to_vec();
                let a = self.elements(a, &sizes, span)?;
                (a, self.elements(b, &sizes, span)?, sizes)
            }
        };
        let pairs = a.into_iter().zip(b);
        let nodes = pairs.map(|(a, b)| self.record.graph.binary(operator, a, b));
        Ok(Array(nodes.collect(), sizes))
    }

    /// Refuses what the text alone shows to be wrong.
    fn check_shown(
        &mut self,
        operator: Operator,
        span: Span,
        a: &Operand,
        b: &Operand,
    ) -> Result<(), Refused> {
        let is_written = a.sizes().or(b.sizes()).is_some();
        let has_number = self.is_number(a) || self.is_number(b);
        let message = match (operator, self.rank(a), self.rank(b)) {
            (Operator::Multiply, 1.., 1..) => {
                "`*` needs a number on one side; write `a @ b` for the matrix or dot product, or \
                 `a .* b` element by element"
            }
            (Operator::Divide, _, 1..) => {
                "only a number can divide; write `a ./ b` to divide element by element"
            }
            (Operator::Add | Operator::Subtract, a, b)
                if a + b > 0 && has_number && !is_written =>
            {
                "an array meets a number here; add the number to an element, as in \
                 `sum(x[i] + 1 for i in 0..n)`, or add a vector"
            }
            _ => return Ok(()),
        };
        Err(self.refuse_at(span, message))
    }

    /// An operation on each pair of elements, where a number meets every element.
    pub(super) fn each_pair(
        &mut self,
        [a, b]: [Operand; 2],
        span: Span,
        mut operation: impl FnMut(&mut Record, Node, Node) -> Node,
    ) -> Outcome<Operand> {
        let Some(sizes) = a.sizes().or(b.sizes()).map(<[_]>::to_vec) else {
            let [a, b] = [a.nodes()[0], b.nodes()[0]];
            let node = operation(&mut self.record, a, b);
            return Ok(Operand::Single(self.record.broadcast(node, [a, b], span)));
        };
        let (a, b) = (self.spread(a, &sizes, span)?, self.spread(b, &sizes, span)?);
        let pairs = a.into_iter().zip(b);
        let nodes = pairs.map(|(a, b)| operation(&mut self.record, a, b));
        Ok(Operand::Array(nodes.collect(), sizes))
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
                let position = record.enter_positions(quote!(__s2qp::positions(#shape)));
                let element = record.element(node, &position);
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

    /// An operand as one formula, which is open unless it is a number.
    pub(super) fn opened(&mut self, operand: &Operand, span: Span) -> Node {
        let Operand::Array(nodes, _) = operand else {
            return operand.nodes()[0];
        };
        let (source, code) = match nodes.iter().any(|&node| self.record.graph.varies(node)) {
            true => (Source::Slots, self.slots(operand, span)),
            false => (Source::Numbers, self.numbers(operand, span)),
        };
        let (leaf, shown) = (
            self.record.read(source, code, [span; 2]),
            self.shown(operand),
        );
        self.record.show(leaf, shown)
    }

    /// An expression for an operand of data, as plain Rust has it: an `f64`, or an array of them.
    pub(super) fn numbers(&mut self, operand: &Operand, span: Span) -> TokenStream {
        match *operand {
            Operand::Single(node) if self.record.is_open(node) => {
                let name = self.record.stored(node, false, span);
                quote::quote_spanned!(span=> __s2qp::native(&#name))
            }
            Operand::Single(node) => self.record.with_values(&[node], |value| quote!(#(#value)*)),
            Operand::Array(ref nodes, ref sizes) => {
                (self.record).with_values(nodes, |values| array_of(values, sizes, quote!(f64)))
            }
        }
    }

    /// An expression for the slots that hold an operand, of any shape.
    pub(super) fn slots(&mut self, operand: &Operand, span: Span) -> TokenStream {
        match *operand {
            Operand::Single(node) if self.record.is_open(node) => {
                self.record.stored(node, true, span).to_token_stream()
            }
            Operand::Single(node) => self.record.slots(&[node]).into_iter().collect(),
            Operand::Array(ref nodes, ref sizes) => {
                array_of(&self.record.slots(nodes), sizes, quote!(__s2qp::Slot))
            }
        }
    }
}
