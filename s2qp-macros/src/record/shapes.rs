//! Formulas that may be vectors or matrices.
//!
//! Those act element by element, so an open formula stands for any one of its elements. Most are
//! soon *closed*, by a use that needs a number. For the rest, rustc works out the shape with the
//! traits of `s2qp`'s `expansion` module, and the element is picked when the model is recorded.

use std::collections::HashMap;

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use s2qp_formula::{Node, Operation, Operator};

use super::{Record, ScopeKind, Source, Use, leaf_name, no_source};

/// A size, as far as the text shows it.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum Size {
    #[default]
    Free,
    Literal(usize),
    /// One that is marked `const`, by its position among those.
    Constant(usize),
}

/// What the text shows of a shape. It decides the type of a field, and rustc checks the rest.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct Shown {
    /// 0 if nothing shows.
    rank: usize,
    sizes: [Size; 2],
}

impl Size {
    pub(crate) fn literal(self) -> Option<usize> {
        match self {
            Self::Literal(size) => Some(size),
            _ => None,
        }
    }
}

impl Shown {
    pub(crate) fn of(sizes: &[Size]) -> Self {
        Self {
            rank: sizes.len(),
            sizes: [0, 1].map(|index| sizes.get(index).copied().unwrap_or_default()),
        }
    }

    /// Empty if nothing shows.
    pub(crate) fn sizes(&self) -> &[Size] {
        &self.sizes[..self.rank]
    }

    /// What two parts of one shape show together.
    pub(crate) fn or(self, other: Self) -> Self {
        Self {
            rank: self.rank.max(other.rank),
            sizes: [0, 1].map(|index| match self.sizes[index] {
                Size::Free => other.sizes[index],
                size => size,
            }),
        }
    }
}

/// How two shapes must fit. Each is a function of `s2qp`'s.
#[derive(Clone, Copy)]
pub(crate) enum Rule {
    Same,
    /// One is a number.
    Times,
    /// They are the same, or one is a number.
    Compare,
    /// As `@` needs.
    Multiplies,
}

impl Record {
    pub(crate) fn is_open(&mut self, node: Node) -> bool {
        self.attributes(node).open
    }

    pub(crate) fn shown(&mut self, node: Node) -> Shown {
        let attributes = self.attributes(node);
        if attributes.open {
            attributes.shown
        } else {
            Shown::default()
        }
    }

    /// Notes what shows of a leaf that no formula reads yet.
    pub(crate) fn show(&mut self, leaf: Node, shown: Shown) -> Node {
        self.attributes(leaf).shown = shown;
        leaf
    }

    /// Whether an open formula reads the result of a Rust function.
    pub(crate) fn reads_returned(&mut self, node: Node) -> bool {
        let open = self.reach_while(&[node], |attributes| attributes.open);
        let mut leaves = open.iter().filter_map(|&inner| self.leaf(inner));
        leaves.any(|id| self.leaves[id].source == Source::Returned)
    }

    /// Requires a number. An array in any leaf would make the whole an array, so all are numbers.
    pub(crate) fn require_number(&mut self, node: Node) -> Node {
        self.close_as(Use::Number, node)
    }

    /// The same, for what multiplies or divides an array.
    pub(crate) fn require_factor(&mut self, node: Node) -> Node {
        self.close_as(Use::Factor, node)
    }

    fn close_as(&mut self, used_as: Use, node: Node) -> Node {
        for inner in self.reach_while(&[node], |attributes| attributes.open) {
            let attributes = self.attributes(inner);
            (attributes.open, attributes.shown) = (false, Shown::default());
            let Some(id) = self.leaf(inner) else { continue };
            self.leaves[id].used_as = used_as;
            for (_, term) in self.pending.get(&id).cloned().unwrap_or_default() {
                self.close_as(used_as, term);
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
        let rule = if operator == Operator::Multiply {
            Rule::Times
        } else {
            Rule::Same
        };
        // `1 * a` is `a` itself, whose rule stands.
        self.operators.entry(node).or_insert((rule, span));
        node
    }

    /// Lets a number meet every element in the operation that made this node.
    pub(crate) fn broadcast(&mut self, node: Node, operands: [Node; 2], span: Span) -> Node {
        if !operands.contains(&node) {
            self.operators.insert(node, (Rule::Compare, span));
        }
        node
    }

    /// An expression for the formula's shape.
    pub(crate) fn shape(&mut self, node: Node) -> TokenStream {
        let mut shapes: HashMap<Node, TokenStream> = HashMap::new();
        for inner in self.reach_while(&[node], |attributes| attributes.open) {
            let operation = self.graph.operation(inner);
            let mut operands = operation
                .operands()
                .filter_map(|operand| shapes.get(&operand).cloned());
            let shape = match (operands.next(), operands.next(), self.leaf(inner)) {
                (Some(a), Some(b), _) => {
                    let known = self.operators.get(&inner).copied();
                    let (rule, span) = known.unwrap_or((Rule::Compare, self.statement));
                    self.check(rule, span, a, b)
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

    /// The shape of an array that the macro has written out.
    pub(crate) fn literal_shape(sizes: &[usize]) -> TokenStream {
        match sizes {
            [length] => quote!(__s2qp::Array::<#length>),
            _ => quote!(__s2qp::Matrix(#(__s2qp::Array::<#sizes>),*)),
        }
    }

    /// Has two shapes checked, and gives the result's.
    pub(crate) fn check(
        &mut self,
        rule: Rule,
        span: Span,
        a: TokenStream,
        b: TokenStream,
    ) -> TokenStream {
        let rule = match rule {
            Rule::Same => "same",
            Rule::Times => "times",
            Rule::Compare => "compare",
            Rule::Multiplies => "multiplies",
        };
        let (rule, unwrap) = (Ident::new(rule, span), self.unwrap_sizes());
        let code = quote_spanned!(span=> __s2qp::#rule((#a, #b)) #unwrap);
        self.local(code).to_token_stream()
    }

    /// Has rustc require `a_number`, `a_vector`, `a_matrix` or `an_array` of a shape. Gives the
    /// size of its first index.
    pub(crate) fn require(&mut self, kind: &str, shape: &TokenStream, span: Span) -> Ident {
        let kind = Ident::new(kind, span);
        self.local(quote_spanned!(span=> __s2qp::#kind((#shape,))))
    }

    /// The same formula, with `new` in place of each open leaf.
    pub(super) fn map_open(
        &mut self,
        node: Node,
        mut new: impl FnMut(&mut Self, Node, usize) -> Node,
    ) -> Node {
        let mut mapped: HashMap<Node, Node> = HashMap::new();
        for inner in self.reach_while(&[node], |attributes| attributes.open) {
            let image = match self.leaf(inner) {
                Some(id) => new(self, inner, id),
                None => {
                    let image = |operand| mapped.get(&operand).copied().unwrap_or(operand);
                    let operation: Operation = self.graph.operation(inner).map(image);
                    self.graph.node(operation)
                }
            };
            if let Some(&operator) = self.operators.get(&inner) {
                self.operators.entry(image).or_insert(operator);
            }
            mapped.insert(inner, image);
        }
        mapped.get(&node).copied().unwrap_or(node)
    }

    /// An element of an open formula, once its [`shape`](Self::shape) has been asked for.
    pub(crate) fn element(&mut self, node: Node, position: &dyn ToTokens) -> Node {
        self.map_open(node, |record, _, id| {
            let (source, name) = (record.leaves[id].source.element(), leaf_name(id));
            record.read(source, quote!(__s2qp::at(&#name, #position)), no_source())
        })
    }

    /// Some elements of an open formula, once its shape has been checked. `function` is `row`,
    /// `column`, `slice` or `transposed`, and `shown` turns the sizes of the whole into theirs.
    pub(crate) fn view(
        &mut self,
        node: Node,
        function: &str,
        argument: Option<&dyn ToTokens>,
        shown: impl Fn(&[Size]) -> Vec<Size>,
    ) -> Node {
        let function = Ident::new(function, Span::call_site());
        self.map_open(node, |record, leaf, id| {
            let (source, name) = (record.leaves[id].source.view(), leaf_name(id));
            let code = quote!(__s2qp::#function(&#name, #argument));
            let sizes = shown(record.shown(leaf).sizes());
            let view = record.read(source, code, record.leaves[id].spans);
            record.show(view, Shown::of(&sizes))
        })
    }

    /// The elements, row by row, of a formula that `rule` allows beside an array of these sizes.
    pub(crate) fn elements(
        &mut self,
        node: Node,
        sizes: &[usize],
        rule: Rule,
        span: Span,
    ) -> Vec<Node> {
        if self.is_open(node) {
            let shape = self.shape(node);
            self.check(rule, span, shape, Self::literal_shape(sizes));
        }
        let columns = sizes.get(1).copied().unwrap_or(1);
        let element = |index: usize| {
            let (row, column) = (index / columns, index % columns);
            self.element(node, &quote!([#row, #column]))
        };
        (0..sizes.iter().product()).map(element).collect()
    }

    /// Enters a loop over some positions, and gives the name of one.
    pub(crate) fn enter_positions(&mut self, positions: TokenStream) -> Ident {
        let position = self.fresh("position");
        self.enter(ScopeKind::Loop, vec![quote!(for #position in #positions)]);
        position
    }
}
