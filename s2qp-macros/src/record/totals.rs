//! Values that loops and branches add up: the folds, and `if`.
//!
//! A total of data is a local `f64`, and a total of variables is a slot. But most sums only go on
//! into a row or the objective, and terms that add straight to those spare the solve a pass of the
//! chain rule. So a sum stays *pending* until its use is known.

use std::collections::HashSet;

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use s2qp_formula::{Node, Operation, Operator};

use super::{Attributes, Record, Scope, Shown, Sink, Source, Step, no_source};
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
        let shown = (parts.iter()).fold(Shown::default(), |all, part| all.or(self.shown(part.1)));
        let total = if parts.iter().any(|&(_, term)| self.graph.varies(term)) {
            self.pending.insert(self.leaves.len(), parts);
            let source = if open { Source::Slots } else { Source::Slot };
            self.declare(source, TokenStream::new(), spans)
        } else {
            let total = self.accumulate(&parts, false, spans[0]);
            let source = if open {
                Source::Numbers
            } else {
                Source::Number
            };
            self.read_anew(source, total, spans)
        };
        self.show(total, shown)
    }

    /// As [`total`](Self::total), for arrays of one known length.
    pub(crate) fn totals(&mut self, parts: &[(Scope, Vec<Node>)]) -> Vec<Node> {
        let length = parts[0].1.len();
        let varies = parts
            .iter()
            .flat_map(|(_, terms)| terms)
            .any(|&term| self.graph.varies(term));
        let total = self.fresh("total");
        let (source, zero) = (
            if varies { Source::Slot } else { Source::Number },
            zero(varies),
        );
        self.push(quote!(let mut #total: [_; #length] = ::core::array::from_fn(|_| #zero);));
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

    /// Writes the loops of a total, and gives an expression for it.
    pub(super) fn accumulate(
        &mut self,
        parts: &[(Scope, Node)],
        varies: bool,
        span: Span,
    ) -> TokenStream {
        let (total, zero) = (self.fresh("total"), zero(varies));
        if !parts.iter().any(|&(_, term)| self.is_open(term)) {
            self.push(quote!(let mut #total = #zero;));
            for &(scope, term) in parts {
                self.within(scope, |record| {
                    record.increase(varies, &[total.to_token_stream()], &[term])
                });
            }
            self.attach_all(parts);
            return total.to_token_stream();
        }
        self.push(quote!(let mut #total = __s2qp::Total::new();));
        for (number, &(scope, term)) in parts.iter().enumerate() {
            self.within(scope, |record| {
                let (shape, unwrap) = (record.shape(term), record.unwrap_sizes());
                let take = Ident::new(if number == 0 { "take" } else { "take_other" }, span);
                let shape = quote_spanned!(span=> #total.#take(#shape, || #zero) #unwrap);
                let position = record.enter_positions(quote!(__s2qp::positions(#shape)));
                let element = record.element(term, &position);
                record.increase(varies, &[quote!(*#total.at(#position))], &[element]);
                record.close();
            });
        }
        self.attach_all(parts);
        quote!(#total.end(|| #zero))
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

    /// Gives a slot to each pending sum, and each entry of a product, that these formulas read.
    pub(crate) fn materialize(&mut self, nodes: &[Node]) {
        for node in self.reach_while(nodes, |attributes| attributes.pending || attributes.lazy) {
            if self.is_entry(node) {
                self.give_slot(node);
            }
            self.attributes(node).pending = false;
            let Some((id, parts)) = self
                .leaf(node)
                .and_then(|id| self.pending.remove_entry(&id))
            else {
                continue;
            };
            let (home, span) = (self.leaves[id].home, self.leaves[id].spans[0]);
            let total = self.within(home, |record| record.accumulate(&parts, true, span));
            self.leaves[id].tokens = total;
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
        let mut is_sum = |node| {
            self.is_entry(node)
                || (self.leaf(node)).is_some_and(|id| self.pending.contains_key(&id))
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
            } else if self.is_entry(addend) {
                self.add_entry(factor, addend, target);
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
            let Attributes {
                pending,
                lazy,
                fits,
                ..
            } = *self.attributes(node);
            let is_new = seen.insert(node);
            if pending && !is_new {
                return None;
            }
            let graph = &mut self.graph;
            match graph.operation(node) {
                _ if !(is_new && (pending || lazy || fits && is_objective)) => {
                    addends.push((factor, node))
                }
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
}

/// An expression for a new element of a total.
fn zero(varies: bool) -> TokenStream {
    if varies {
        quote!(__builder.slot())
    } else {
        quote!(0.0_f64)
    }
}
