//! Values that loops and branches add up: the folds, and `if`.
//!
//! A total of data is a local `f64`, and a total of variables is a slot. But most sums only go on
//! into a row or the objective, and terms that add straight to those spare the solve a pass of the
//! chain rule. So a sum stays *pending* until its use is known.

use std::collections::HashSet;

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use s2qp_formula::{Node, Operation, Operator};

use super::{Attributes, Record, Scope, ScopeKind, Sink, Source, Step, leaf_name, no_source};
use crate::syntax::Fold;

impl Record {
    /// The sum of a formula over every run of its scope, for one or several unattached scopes.
    pub(crate) fn total(&mut self, parts: Vec<(Scope, Node)>, spans: [Span; 2]) -> Node {
        let open = parts.iter().all(|&(_, term)| self.is_open(term));
        if !open {
            for &(_, term) in &parts {
                self.require_number(term);
            }
        }
        if !parts.iter().any(|&(_, term)| self.graph.varies(term)) {
            let total = self.accumulate(&parts, false, spans[0]).to_token_stream();
            return self.read_anew(
                if open {
                    Source::Numbers
                } else {
                    Source::Number
                },
                total,
                spans,
            );
        }
        self.pending.insert(self.leaves.len(), parts);
        self.declare(
            if open { Source::Slots } else { Source::Slot },
            TokenStream::new(),
            spans,
        )
    }

    /// As [`total`](Self::total), for arrays of one known length.
    pub(crate) fn totals(&mut self, parts: &[(Scope, Vec<Node>)]) -> Vec<Node> {
        let length = parts[0].1.len();
        let varies = parts
            .iter()
            .flat_map(|(_, terms)| terms)
            .any(|&term| self.graph.varies(term));
        let total = self.fresh("total");
        let (source, zeros) = zeros(varies);
        self.push(quote!(let mut #total: [_; #length] = #zeros;));
        let targets: Vec<_> = (0..length).map(|index| quote!(#total[#index])).collect();
        for (scope, terms) in parts {
            self.within(*scope, |record| record.increase(varies, &targets, terms));
        }
        self.attach_all(parts);
        targets
            .into_iter()
            .map(|target| self.read_anew(source, target, no_source()))
            .collect()
    }

    /// Writes the loops of a total, and gives the name that then holds it.
    fn accumulate(&mut self, parts: &[(Scope, Node)], varies: bool, span: Span) -> Ident {
        let total = self.fresh("total");
        let (_, zeros) = zeros(varies);
        let item = if varies {
            quote!(__s2qp::Slot)
        } else {
            quote!(f64)
        };
        let open = parts.iter().any(|&(_, term)| self.is_open(term));
        let annotation = (!open).then(|| quote!(: #item));
        self.push(quote!(let mut #total #annotation = #zeros;));
        for &(scope, term) in parts {
            self.within(scope, |record| {
                if !open {
                    return record.increase(varies, &[total.to_token_stream()], &[term]);
                }
                let shape = record.shape(term);
                let length = quote_spanned!(span=> __s2qp::agree::<_, #item>(#shape, &#total));
                let index = record.enter_elements(length);
                let element = record.element(term, &index);
                record.increase(
                    varies,
                    &[quote!(*__s2qp::at_mut(&mut #total, #index))],
                    &[element],
                );
                record.close();
            });
        }
        self.attach_all(parts);
        total
    }

    /// Only once all are filled: that may add steps here, and none may part an `if` from its `else`.
    fn attach_all<T>(&mut self, parts: &[(Scope, T)]) {
        parts.iter().for_each(|&(scope, _)| self.attach(scope));
    }

    /// Adds formulas to slots, or to local numbers.
    fn increase(&mut self, are_slots: bool, targets: &[TokenStream], terms: &[Node]) {
        if are_slots {
            return self.add(Sink::Limited, targets, terms);
        }
        self.compute(terms, |values| quote!(#(#targets += #values;)*));
    }

    /// The product of a number over every run of an unattached scope. With variables it is a chain
    /// of terms of two factors, so that no factor of 0 is ever divided by.
    pub(crate) fn product(&mut self, scope: Scope, factor: Node) -> Node {
        let product = self.fresh("product");
        if !self.graph.varies(factor) {
            self.push(quote!(let mut #product = 1.0_f64;));
            self.within(scope, |record| {
                record.compute(&[factor], |values| quote!(#(#product *= #values;)*));
            });
            self.attach(scope);
            return self.read_anew(Source::Number, product.to_token_stream(), no_source());
        }
        self.push(quote!(let mut #product = __builder.slot(); __builder.constant(1.0, #product);));
        self.within(scope, |record| {
            let so_far = record.read_anew(Source::Slot, product.to_token_stream(), no_source());
            let next = record.graph.binary(Operator::Multiply, so_far, factor);
            record.push(quote!(#product = __builder.slot();));
            record.add(Sink::Exact, &[product.to_token_stream()], &[next]);
        });
        self.attach(scope);
        self.read_anew(Source::Slot, product.to_token_stream(), no_source())
    }

    /// The `max`, `min` or `ln_sum_exp` of a number over every run of an unattached scope.
    pub(crate) fn reduce(&mut self, fold: Fold, scope: Scope, item: Node) -> Node {
        let (items, unwrap) = (self.fresh("items"), self.unwrap());
        let fold = match fold {
            Fold::Max => quote!(__s2qp::Fold::Max),
            Fold::Min => quote!(__s2qp::Fold::Min),
            _ => quote!(__s2qp::Fold::LnSumExp),
        };
        let varies = self.graph.varies(item);
        self.push(quote!(let mut #items = __s2qp::List::new();));
        self.within(scope, |record| {
            if varies {
                let slots = record.slots(&[item]);
                record.push(quote!(#(#items.push(#slots) #unwrap;)*));
            } else {
                record.compute(&[item], |values| quote!(#(#items.push(#values) #unwrap;)*));
            }
        });
        self.attach(scope);
        let (source, code) = match varies {
            true => (Source::Slot, quote!(of_slots(__builder, #items))),
            false => (Source::Number, quote!(of_numbers(#items))),
        };
        self.read_anew(source, quote!(#fold.#code #unwrap), no_source())
    }

    /// A term of `squares`.
    pub(crate) fn square(&mut self, residual: Node) -> Node {
        let square = self.graph.node(Operation::Powi(residual, 2));
        if self.graph.varies(residual) {
            self.attributes(square).fits = true;
            self.residuals.insert(square, residual);
        }
        square
    }

    /// Adds a multiple of a residual's square to the objective, in the form that shows the residual.
    fn add_residual(&mut self, weight: Node, residual: Node) {
        let slot = self.fresh("residual");
        self.push(quote!(let #slot = __builder.slot();));
        self.add(Sink::Exact, &[slot.to_token_stream()], &[residual]);
        self.compute(
            &[weight],
            |weight| quote!(__builder.residual(#(#weight)*, #slot);),
        );
    }

    pub(crate) fn is_pending(&mut self, node: Node) -> bool {
        self.attributes(node).pending
    }

    /// Gives a slot to each pending sum that these formulas read.
    pub(crate) fn materialize(&mut self, nodes: &[Node]) {
        for node in self.reach_while(nodes, |attributes| attributes.pending) {
            self.attributes(node).pending = false;
            let Some((id, parts)) = self
                .leaf(node)
                .and_then(|id| self.pending.remove_entry(&id))
            else {
                continue;
            };
            let (home, span) = (self.leaves[id].home, self.leaves[id].spans[0]);
            let total = self.within(home, |record| record.accumulate(&parts, true, span));
            self.leaves[id].tokens = total.to_token_stream();
            self.blocks[home.0].steps.push(Step::Read(id));
        }
    }

    /// Sends the pending sums in which a formula is linear straight to `target`, each with its
    /// factor, and gives the rest of the formula. So it does with the objective's residuals.
    pub(super) fn distribute(&mut self, sink: Sink, target: &TokenStream, node: Node) -> Node {
        let is_objective = sink == Sink::Objective;
        let Some(addends) = self.addends(node, is_objective) else {
            return node;
        };
        let is_sum = |node| {
            self.leaf(node)
                .is_some_and(|id| self.pending.contains_key(&id))
        };
        let (sums, others): (Vec<_>, Vec<_>) =
            addends.into_iter().partition(|&(_, node)| is_sum(node));
        // One of the sums may be read by the rest as well.
        if sums.len() + others.len() > 1 {
            self.materialize(&others.iter().map(|&(_, node)| node).collect::<Vec<_>>());
        }
        let mut rest = Vec::new();
        for (factor, addend) in others.into_iter().chain(sums) {
            if let Some(&residual) = self.residuals.get(&addend).filter(|_| is_objective) {
                self.add_residual(factor, residual);
                continue;
            }
            let Some(parts) = self.leaf(addend).and_then(|id| self.pending.remove(&id)) else {
                rest.push(self.graph.binary(Operator::Multiply, factor, addend));
                continue;
            };
            for &(scope, term) in &parts {
                let scaled = self.graph.binary(Operator::Multiply, factor, term);
                self.within(scope, |record| {
                    record.add(sink, std::slice::from_ref(target), &[scaled])
                });
            }
            self.attach_all(&parts);
        }
        self.graph.sum(rest)
    }

    /// A formula as Σ factor × addend, split only as far as its pending sums. `None` if there are
    /// two ways to one of those. In the objective it is split as far as its residuals too.
    fn addends(&mut self, node: Node, is_objective: bool) -> Option<Vec<(Node, Node)>> {
        use Operator::{Add, Divide, Multiply, Subtract};
        let mut waiting = vec![(self.graph.constant(1.0), node)];
        let (mut addends, mut seen) = (Vec::new(), HashSet::new());
        while let Some((factor, node)) = waiting.pop() {
            let Attributes { pending, fits, .. } = *self.attributes(node);
            if pending && !seen.insert(node) {
                return None;
            }
            let graph = &mut self.graph;
            match graph.operation(node) {
                _ if !(pending || fits && is_objective) => addends.push((factor, node)),
                Operation::Negate(a) => waiting.push((graph.negate(factor), a)),
                Operation::Binary(Add, a, b) => waiting.extend([(factor, b), (factor, a)]),
                Operation::Binary(Subtract, a, b) => {
                    waiting.extend([(graph.negate(factor), b), (factor, a)]);
                }
                Operation::Binary(operator @ (Multiply | Divide), a, data)
                    if !graph.varies(data) =>
                {
                    waiting.push((graph.binary(operator, factor, data), a));
                }
                Operation::Binary(Multiply, data, b) if !graph.varies(data) => {
                    waiting.push((graph.binary(Multiply, factor, data), b));
                }
                _ => addends.push((factor, node)),
            }
        }
        Some(addends)
    }

    /// An expression for the slots of an open formula with variables: one, or an array of them.
    pub(crate) fn open_slots(&mut self, node: Node, span: Span) -> TokenStream {
        self.materialize(&[node]);
        if let Some(id) = self.leaf(node).filter(|_| self.graph.varies(node)) {
            return leaf_name(id).to_token_stream();
        }
        self.copy(node, true, span)
    }

    /// An expression for the value of an open formula of data: an `f64`, or an array of them.
    pub(crate) fn open_numbers(&mut self, node: Node, span: Span) -> TokenStream {
        match self.leaf(node) {
            Some(id) => leaf_name(id).to_token_stream(),
            None => self.copy(node, false, span),
        }
    }

    fn copy(&mut self, node: Node, varies: bool, span: Span) -> TokenStream {
        let scope = self.enter(ScopeKind::Once, Vec::new());
        self.leave();
        self.accumulate(&[(scope, node)], varies, span)
            .to_token_stream()
    }
}

/// What an element of a total is, and an expression for a total of nothing, in any shape.
fn zeros(varies: bool) -> (Source, TokenStream) {
    if varies {
        (Source::Slot, quote!(__s2qp::slots(__builder)))
    } else {
        (Source::Number, quote!(__s2qp::zeros()))
    }
}
