//! `sum`, `product`, `squares`, `max`, `min` and `ln_sum_exp`, over clauses.

use proc_macro2::{Ident, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use s2qp_formula::{Kink, Operator};

use super::names::{Binding, Names};
use super::operands::Operand;
use super::{Outcome, Resolver, spans};
use crate::syntax::{Clause, Expr, Fold};

/// A sum of at most this many short terms over a literal range is written out. It then joins the
/// kernel around it, and needs no slots for itself or for an array that it indexes.
const MAX_UNROLLED_TERMS: usize = 16;
/// The most tokens in a term that counts as short.
const MAX_UNROLLED_TOKENS: usize = 32;

impl Resolver<'_> {
    pub(super) fn fold(
        &mut self,
        whole: &Expr,
        fold: Fold,
        term: &Expr,
        clauses: &[Clause],
        names: &Names,
    ) -> Outcome<Operand> {
        let count = Clause::literal_count(clauses).unwrap_or_default();
        let result = if matches!(fold, Fold::Sum | Fold::Product | Fold::Squares)
            && (1..=MAX_UNROLLED_TERMS).contains(&count)
            && self.weight(term.to_token_stream(), names) <= MAX_UNROLLED_TOKENS
        {
            self.unrolled_fold(whole, fold, term, &clauses[0], names)?
        } else {
            let inside = self.enter_clauses(clauses, names)?;
            let (scope, term) = (self.record.current(), self.term(fold, term, &inside)?);
            self.record.leave();
            match (fold, term) {
                (_, Operand::Array(nodes, sizes)) => {
                    Operand::Array(self.record.totals(&[(scope, nodes)]), sizes)
                }
                (Fold::Sum | Fold::Squares, Operand::Single(node)) => {
                    Operand::Single(self.record.total(vec![(scope, node)], spans(&whole.tokens)))
                }
                (Fold::Product, Operand::Single(node)) => {
                    Operand::Single(self.record.product(scope, node))
                }
                (_, Operand::Single(node)) => {
                    Operand::Single(self.record.reduce(fold, scope, node))
                }
            }
        };
        if let Operand::Single(node) = result
            && self.record.graph.varies(node)
        {
            match fold {
                Fold::Squares => self.squares = Some(node),
                Fold::Max => self.kinks.extend([Kink::Max]),
                Fold::Min => self.kinks.extend([Kink::Min]),
                Fold::Sum | Fold::Product | Fold::LnSumExp => {}
            }
        }
        Ok(result)
    }

    /// `sum(v)`, `product(v)`, `max(v)` or `min(v)`, over the elements of an array.
    pub(super) fn whole_fold(
        &mut self,
        fold: Fold,
        word: &Ident,
        call: &Expr,
        arguments: &[&Expr],
        names: &Names,
    ) -> Outcome<Operand> {
        let array = match arguments {
            [only] => Some(self.operand(only, names)?),
            _ => None,
        };
        let Some(array) = array.filter(|array| !self.is_number(array)) else {
            let message = format!(
                "`{word}` needs a vector or a loop: write `{word}(x)` or `{word}(x[i] for i in 0..n)`"
            );
            return Err(self.refuse(call, message));
        };
        self.require_array(&array, word.span());
        if fold == Fold::Sum {
            return Ok(Operand::Single(self.sum_over(
                array,
                &call.tokens,
                |_, node| node,
            )));
        }
        let node = self.opened(&array, word.span());
        let shape = self.record.shape(node);
        let position = (self.record).enter_positions(quote!(__s2qp::positions(#shape)));
        let (scope, element) = (self.record.current(), self.record.element(node, &position));
        self.record.leave();
        Ok(Operand::Single(match fold {
            Fold::Product => self.record.product(scope, element),
            _ => self.record.reduce(fold, scope, element),
        }))
    }

    /// What one round gives to its fold.
    fn term(&mut self, fold: Fold, term: &Expr, names: &Names) -> Outcome<Operand> {
        match fold {
            Fold::Sum => self.operand(term, names),
            Fold::Squares => {
                let residuals = self.operand(term, names)?;
                let sum =
                    self.sum_over(residuals, &term.tokens, |record, node| record.square(node));
                Ok(Operand::Single(sum))
            }
            _ => self.number(term, names).map(Operand::Single),
        }
    }

    fn unrolled_fold(
        &mut self,
        whole: &Expr,
        fold: Fold,
        term: &Expr,
        clause: &Clause,
        names: &Names,
    ) -> Outcome<Operand> {
        let operator = match fold {
            Fold::Product => Operator::Multiply,
            _ => Operator::Add,
        };
        let rounds = self.unroll(clause, names)?;
        let mut so_far = self.term(fold, term, &rounds[0])?;
        for names in &rounds[1..] {
            let next = self.term(fold, term, names)?;
            so_far = self.binary(operator, whole.tokens.span(), so_far, next)?;
        }
        Ok(so_far)
    }

    /// The number of tokens. A loop, a branch or a `let` function may hide any number more.
    fn weight(&self, tokens: TokenStream, names: &Names) -> usize {
        let is_function = |word| {
            matches!(
                self.lookup(&word, names).as_deref(),
                Some(Binding::Function(_))
            )
        };
        let weight = |token| match token {
            TokenTree::Group(group) => self.weight(group.stream(), names),
            TokenTree::Ident(word) if word == "for" || word == "if" => MAX_UNROLLED_TOKENS,
            TokenTree::Ident(word) if is_function(word.clone()) => MAX_UNROLLED_TOKENS,
            _ => 1,
        };
        1 + tokens.into_iter().map(weight).sum::<usize>()
    }
}
