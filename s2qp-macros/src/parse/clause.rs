//! `for pattern in set`, and `if condition`.

use proc_macro2::Ident;
use syn::Result;
use syn::visit_mut::{self, VisitMut};

use super::Tokens;
use super::expression::range;
use crate::limits::MAX_NESTING;
use crate::syntax::{Clause, Condition, Expr, Kind, Pattern};

pub(super) fn opens_clause(tokens: &Tokens) -> bool {
    tokens.is_word("for") || tokens.is_word("if")
}

/// All the clauses that come next; there may be none.
pub(super) fn clauses(tokens: &mut Tokens) -> Result<Vec<Clause>> {
    let mut clauses = Vec::new();
    loop {
        let after_comma = !clauses.is_empty() && tokens.eat(",");
        if clauses.len() > MAX_NESTING {
            return Err(super::nested_too_deeply(tokens.span()));
        } else if tokens.eat_word("if").is_some() {
            clauses.push(Clause::If(condition(tokens)?));
        } else if tokens.eat_word("for").is_some() || after_comma && !tokens.is_empty() {
            clauses.push(generator(tokens)?);
        } else {
            return Ok(clauses);
        }
    }
}

fn generator(tokens: &mut Tokens) -> Result<Clause> {
    let ends = |rest: &Tokens| rest.is_word("in") || rest.is(";") || rest.is("=") || rest.is(",");
    let binding = tokens.take_until(ends);
    if binding.is_empty() || tokens.eat_word("in").is_none() {
        return Err(binding.error(
            "a loop is written `for i in 0..n`, and several as `for i in 0..n, (j, d) in pairs`",
        ));
    }
    Ok(Clause::For {
        pattern: pattern(&binding)?,
        set: set(tokens)?,
    })
}

pub(super) fn set(tokens: &mut Tokens) -> Result<Expr> {
    let tokens = tokens.rust(syn::Expr::parse_without_eager_brace)?;
    let kind = literal_range(tokens.clone()).map_or(Kind::Rust, Kind::LiteralRange);
    Ok(Expr { kind, tokens })
}

fn literal_range(set: Tokens) -> Option<std::ops::Range<i64>> {
    let range = range(set)?;
    let end = range.end?.integer()?.checked_add(range.is_inclusive.into());
    Some(range.start?.integer()?..end?)
}

pub(super) fn condition(tokens: &mut Tokens) -> Result<Condition> {
    let mut pattern = None;
    if tokens.eat_word("let").is_some() {
        let binding = tokens.take_until(|rest| rest.is("=") || rest.is(";"));
        pattern = Some(self::pattern(&binding)?);
        tokens.eat("=");
    }
    let test = tokens.rust(syn::Expr::parse_without_eager_brace)?;
    Ok(Condition { pattern, test })
}

pub(super) fn pattern(tokens: &Tokens) -> Result<Pattern> {
    let mut syntax = tokens.parse_rust(syn::Pat::parse_multi_with_leading_vert)?;
    let mut names = Vec::new();
    rename_bindings(&mut syntax, &mut |name| names.push(name.clone()));
    Ok(Pattern { syntax, names })
}

/// Lets `rename` see, and change, each name that a pattern binds.
pub(crate) fn rename_bindings(pattern: &mut syn::Pat, rename: &mut dyn FnMut(&mut Ident)) {
    struct Bindings<'a>(&'a mut dyn FnMut(&mut Ident));

    impl VisitMut for Bindings<'_> {
        fn visit_pat_ident_mut(&mut self, binding: &mut syn::PatIdent) {
            if binding.ident != "None" {
                self.0(&mut binding.ident);
            }
            visit_mut::visit_pat_ident_mut(self, binding);
        }

        fn visit_field_pat_mut(&mut self, field: &mut syn::FieldPat) {
            let written = field.pat.clone();
            visit_mut::visit_field_pat_mut(self, field);
            // `Line { from, .. }` needs its long form once `from` has another name.
            if let (syn::Pat::Ident(old), syn::Pat::Ident(new)) = (&*written, &*field.pat)
                && old.ident != new.ident
            {
                field.colon_token.get_or_insert_default();
            }
        }
    }

    Bindings(rename).visit_pat_mut(pattern);
}
