//! Clauses and `if`.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};

use super::names::Names;
use super::operands::{Operand, by};
use super::rust::Place;
use super::{Outcome, Resolver, spans};
use crate::record::{Scope, ScopeKind};
use crate::syntax::{Clause, Condition, Expr, Kind};

impl Resolver<'_> {
    /// Enters the scope of some clauses, and gives the names inside it.
    pub(super) fn enter_clauses(&mut self, clauses: &[Clause], names: &Names) -> Outcome<Names> {
        let (mut names, mut headers, mut kind) = (names.clone(), Vec::new(), ScopeKind::Once);
        for clause in clauses {
            headers.push(match clause {
                Clause::For { pattern, set } => {
                    kind = ScopeKind::Loop;
                    let set = self.rust(&set.tokens, &names, Place::Set)?;
                    let pattern = self.bind_clause(pattern, &mut names);
                    quote!(for #pattern in (#set))
                }
                Clause::If(condition) => self.condition(condition, &mut names)?,
            });
        }
        self.record.enter(kind, headers);
        if kind == ScopeKind::Loop && !self.record.is_detached() {
            self.record.push(quote!(__builder.check()?;));
        }
        Ok(names)
    }

    fn condition(&mut self, condition: &Condition, names: &mut Names) -> Outcome<TokenStream> {
        let test = self.rust(&condition.test, names, Place::Condition)?;
        Ok(match &condition.pattern {
            Some(pattern) => {
                let pattern = self.bind_clause(pattern, names);
                quote!(if let #pattern = #test)
            }
            None => quote!(if #test),
        })
    }

    /// The names in each round of a loop over a literal range.
    pub(super) fn unroll(&mut self, clause: &Clause, names: &Names) -> Outcome<Vec<Names>> {
        let Clause::For {
            pattern,
            set:
                set @ Expr {
                    kind: Kind::LiteralRange(range),
                    ..
                },
        } = clause
        else {
            unreachable!("only a literal range is unrolled");
        };
        let round = |(position, value): (usize, i64)| {
            let mut names = names.clone();
            let binding = match &pattern.syntax {
                syn::Pat::Ident(plain) if plain.by_ref.is_none() && plain.subpat.is_none() => self
                    .bind_loop_name(&plain.ident, &mut names, Some(value))
                    .to_token_stream(),
                _ => self.bind_clause(pattern, &mut names),
            };
            // Taken from the range, it has the type that it would have in a loop.
            self.record
                .push(quote!(let #binding = __s2qp::nth(#set, #position);));
            self.descend(&set.tokens, |_| Ok(names))
        };
        range.clone().enumerate().map(round).collect()
    }

    /// An `if` is the total of the branch that is taken.
    pub(super) fn branches(
        &mut self,
        whole: &Expr,
        (condition, then, otherwise): &(Condition, Expr, Expr),
        names: &Names,
    ) -> Outcome<Operand> {
        let mut inside = names.clone();
        let header = self.condition(condition, &mut inside)?;
        let branches = [
            self.branch(header, then, &inside)?,
            self.branch(quote!(else), otherwise, names)?,
        ];
        let sizes = branches.iter().find_map(|(_, operand)| operand.sizes());
        let Some(sizes) = sizes.map(<[_]>::to_vec) else {
            let ranks = branches.each_ref().map(|(_, operand)| self.rank(operand));
            for ((_, operand), expr) in branches.iter().zip([then, otherwise]) {
                if ranks != [0, 0] && self.is_number(operand) {
                    let message = "both branches must have one shape; make this an array too, \
                                   as `0 * v` is";
                    return Err(self.refuse(expr, message));
                }
            }
            let parts = branches.map(|(scope, operand)| (scope, operand.nodes()[0]));
            return Ok(Operand::Single(
                self.record.total(parts.to_vec(), spans(&whole.tokens)),
            ));
        };
        let (here, mut parts) = (self.record.current(), Vec::new());
        for ((scope, operand), expr) in branches.into_iter().zip([then, otherwise]) {
            if self.is_number(&operand) || operand.sizes().is_some_and(|own| own != sizes) {
                let message = format!(
                    "both branches must have one shape; make this an array of size {} too",
                    by(&sizes)
                );
                return Err(self.refuse(expr, message));
            }
            self.record.go_to(scope);
            parts.push((scope, self.elements(operand, &sizes, expr.tokens.span())?));
        }
        self.record.go_to(here);
        Ok(Operand::Array(self.record.totals(&parts), sizes))
    }

    fn branch(
        &mut self,
        header: TokenStream,
        value: &Expr,
        names: &Names,
    ) -> Outcome<(Scope, Operand)> {
        let scope = self.record.enter(ScopeKind::Once, vec![header]);
        let operand = self.operand(value, names)?;
        self.record.leave();
        Ok((scope, operand))
    }
}
