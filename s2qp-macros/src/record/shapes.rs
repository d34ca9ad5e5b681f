//! Formulas that may be arrays.
//!
//! Arrays act element by element, so an open formula stands for any one of its elements. Most are
//! soon *closed*, by a use that needs a number. For the rest, rustc works out the shape with the
//! traits of `s2qp`'s `expansion` module, and the element is picked when the model is recorded.

use std::collections::HashMap;

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use s2qp_formula::{Node, Operation, Operator};

use super::{Record, ScopeKind, Source, leaf_name, no_source};

impl Record {
    pub(crate) fn is_open(&mut self, node: Node) -> bool {
        self.attributes(node).open
    }

    /// Requires a number. An array in any leaf would make the whole an array, so all are numbers.
    pub(crate) fn require_number(&mut self, node: Node) -> Node {
        for inner in self.reach_while(&[node], |attributes| attributes.open) {
            self.attributes(inner).open = false;
            let Some(id) = self.leaf(inner) else { continue };
            self.leaves[id].open = false;
            for (_, term) in self.pending.get(&id).cloned().unwrap_or_default() {
                self.require_number(term);
            }
        }
        node
    }

    /// Combines two formulas, each of which may be open.
    pub(crate) fn combine(&mut self, operator: Operator, span: Span, a: Node, b: Node) -> Node {
        match operator {
            Operator::Add | Operator::Subtract if !self.is_open(a) || !self.is_open(b) => {
                self.require_number(a);
                self.require_number(b);
            }
            Operator::Divide => {
                self.require_number(b);
            }
            Operator::Add | Operator::Subtract | Operator::Multiply => {}
        }
        let node = self.graph.binary(operator, a, b);
        self.operators.entry(node).or_insert(span);
        node
    }

    /// An expression whose type is the formula's shape.
    pub(crate) fn shape(&mut self, node: Node) -> TokenStream {
        let mut shapes: HashMap<Node, TokenStream> = HashMap::new();
        for inner in self.reach_while(&[node], |attributes| attributes.open) {
            let operation = self.graph.operation(inner);
            let mut operands = operation
                .operands()
                .filter_map(|operand| shapes.get(&operand).cloned());
            let shape = match (operands.next(), operands.next(), self.leaf(inner)) {
                (Some(a), Some(b), _) => {
                    let is_product = matches!(operation, Operation::Binary(Operator::Multiply, ..));
                    let span = self
                        .operators
                        .get(&inner)
                        .copied()
                        .unwrap_or(self.statement);
                    self.check(if is_product { "times" } else { "same" }, span, a, b)
                }
                (Some(a), ..) => a,
                (.., Some(id)) => {
                    self.materialize(&[inner]);
                    let name = leaf_name(id);
                    quote!(__s2qp::shape(&#name))
                }
                _ => continue,
            };
            shapes.insert(inner, shape);
        }
        shapes.remove(&node).unwrap_or(quote!(__s2qp::Scalar))
    }

    /// Has rustc check two shapes by `rule`: `same`, `times` or `compare`. Gives the result's.
    pub(crate) fn check(
        &mut self,
        rule: &str,
        span: Span,
        a: TokenStream,
        b: TokenStream,
    ) -> TokenStream {
        let (name, rule) = (self.fresh("shape"), Ident::new(rule, span));
        self.push(quote_spanned!(span=> let #name = __s2qp::#rule((#a, #b));));
        name.to_token_stream()
    }

    /// The length of a shape, which must be that of an array.
    pub(crate) fn array_length(shape: &TokenStream, span: Span) -> TokenStream {
        quote_spanned!(span=> __s2qp::array_length((#shape,)))
    }

    /// An element of an open formula, once its [`shape`](Self::shape) has been asked for.
    pub(crate) fn element(&mut self, node: Node, index: &dyn ToTokens) -> Node {
        let mut elements: HashMap<Node, Node> = HashMap::new();
        for inner in self.reach_while(&[node], |attributes| attributes.open) {
            let element = match self.leaf(inner) {
                Some(id) => {
                    let source = if self.graph.varies(inner) {
                        Source::Slot
                    } else {
                        Source::Number
                    };
                    let name = leaf_name(id);
                    self.read(source, quote!(__s2qp::at(&#name, #index)), no_source())
                }
                None => {
                    let operation = self.graph.operation(inner);
                    let element = |operand| elements.get(&operand).copied().unwrap_or(operand);
                    self.graph.node(operation.map(element))
                }
            };
            elements.insert(inner, element);
        }
        elements.get(&node).copied().unwrap_or(node)
    }

    /// The elements of a formula that `rule` allows beside an array of this length.
    pub(crate) fn elements(
        &mut self,
        node: Node,
        length: usize,
        rule: &str,
        span: Span,
    ) -> Vec<Node> {
        if self.is_open(node) {
            let shape = self.shape(node);
            self.check(rule, span, shape, quote!(__s2qp::Array::<#length>));
        }
        (0..length)
            .map(|index| self.element(node, &index))
            .collect()
    }

    /// Enters a loop over the indices below `length`, and gives the index.
    pub(crate) fn enter_elements(&mut self, length: TokenStream) -> Ident {
        let index = self.fresh("element");
        self.enter(ScopeKind::Loop, vec![quote!(for #index in 0..#length)]);
        index
    }
}
