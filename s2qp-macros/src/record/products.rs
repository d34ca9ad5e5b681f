//! `a @ b` on values whose sizes the macro does not know, and the storing of such values.

use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;
use s2qp_formula::Node;

use super::{Record, Rule, ScopeKind, Shown, Source, no_source};

impl Record {
    /// The product of two open formulas.
    pub(crate) fn multiply(&mut self, [a, b]: [Node; 2], operator: Span) -> Node {
        let shown = [self.shown(a), self.shown(b)];
        let varies = self.graph.varies(a) || self.graph.varies(b);
        let [a, b] = [a, b].map(|node| self.stored(node, false, operator));
        let shapes = [&a, &b].map(|name| quote!(__s2qp::shape(&#name)));
        let [left, right] = shapes;
        let shape = self.check(Rule::Multiplies, operator, left, right);
        let code = quote!(__s2qp::product(&#a, &#b, #shape));
        let product = match varies {
            true => self.read(Source::Entries, code, [operator; 2]),
            false => self.read(
                Source::Evaluated,
                quote!(__s2qp::Evaluated(#code)),
                [operator; 2],
            ),
        };
        match (shown[0].sizes(), shown[1].sizes()) {
            ([_], [_]) => self.require_number(product),
            ([rows @ .., _], [_, columns @ ..]) => {
                self.show(product, Shown::of(&[rows, columns].concat()))
            }
            _ => product,
        }
    }

    /// The name of a value that holds every element of a formula: in slots if it has variables or
    /// `as_slots` is set, and else as numbers.
    pub(crate) fn stored(&mut self, node: Node, as_slots: bool, span: Span) -> Ident {
        let leaf = self.stored_leaf(node, as_slots, span);
        self.name_of(leaf)
    }

    fn stored_leaf(&mut self, node: Node, as_slots: bool, span: Span) -> Node {
        let varies = as_slots || self.graph.varies(node);
        let is_ready = |source: Source| {
            source.varies() == varies && !source.is_lazy() && source != Source::Evaluated
        };
        if (self.leaf(node)).is_some_and(|id| is_ready(self.leaves[id].source)) {
            self.materialize(&[node]);
            return node;
        }
        let key = format!("#{} {varies}", node.index());
        let known = (self.visible()).find_map(|(_, block)| block.leaves.get(&key).copied());
        known.unwrap_or_else(|| {
            let (home, shown) = (self.attributes(node).home, self.shown(node));
            // As far out as can be, if an inner loop would repeat it.
            let scope = if self.repeats(home) {
                home
            } else {
                self.current
            };
            self.within(scope, |record| {
                let inner = record.enter(ScopeKind::Once, Vec::new());
                record.leave();
                let total = record.accumulate(&[(inner, node)], varies, span);
                let source = if varies {
                    Source::Slots
                } else {
                    Source::Numbers
                };
                let leaf = record.read_anew(source, total, [span; 2]);
                record.blocks[scope.0].leaves.insert(key, leaf);
                record.show(leaf, shown)
            })
        })
    }

    /// The same formula with slots for its products, so that it can be read many times.
    pub(crate) fn settle(&mut self, node: Node) -> Node {
        if !self.attributes(node).lazy {
            return node;
        }
        self.map_open(node, |record, leaf, id| match record.leaves[id].source {
            Source::Entries => record.stored_leaf(leaf, true, record.leaves[id].spans[0]),
            _ => leaf,
        })
    }

    /// Whether a node is one entry of a product that has no slot.
    pub(super) fn is_entry(&mut self, node: Node) -> bool {
        self.leaf(node)
            .is_some_and(|id| self.leaves[id].source.is_lazy())
            && !self.is_open(node)
            && !self.shared.contains_key(&node)
    }

    pub(super) fn add_entry(&mut self, factor: Node, entry: Node, target: &TokenStream) {
        let name = self.name_of(entry);
        self.compute(&[factor], |factor| {
            quote!({
                let __target = #target;
                __s2qp::add_entry(__builder, #(#factor)*, #name, __target);
            })
        });
    }

    pub(super) fn give_slot(&mut self, entry: Node) {
        let home = self.attributes(entry).home;
        self.within(home, |record| {
            let slot = record.read_anew(Source::Slot, quote!(__builder.slot()), no_source());
            let (one, name) = (record.graph.constant(1.0), record.name_of(slot));
            record.add_entry(one, entry, &quote!(#name));
            record.shared.insert(entry, slot);
        });
    }
}
