//! Stage 1: from tokens to [`syntax`](crate::syntax).
//!
//! The grammar is the macro's own, because `^` binds differently than in Rust and `sum(e for …)`
//! is no Rust at all. syn is asked only where a piece of plain Rust ends. After a mistake the
//! parser goes on at the next statement.

mod advice;
mod clause;
mod definition;
mod expression;
mod heading;
mod primary;
mod statement;
mod variable;

use proc_macro2::{Span, TokenStream, TokenTree};
use syn::Result;

pub(crate) use advice::long_array;
pub(crate) use clause::rename_bindings;
pub(crate) use expression::{arguments, range};

use crate::limits::MAX_NESTING;
use crate::mistakes::Mistakes;
use crate::syntax::{Model, Statement, Tokens, nested_too_deeply};

/// Parses as much of a model as it can.
pub(crate) fn model(input: TokenStream, mistakes: &mut Mistakes) -> Model {
    let mut tokens = Tokens::new(input.clone(), Span::call_site());
    let item = item(&mut tokens).unwrap_or_else(|error| {
        mistakes.add(error);
        None
    });
    let statements = match too_deep(input) {
        Some(span) => {
            mistakes.add(nested_too_deeply(span));
            vec![Statement::Broken(Vec::new())]
        }
        None => statement::statements(tokens, mistakes),
    };
    Model { item, statements }
}

/// The struct at the start of the item form.
fn item(tokens: &mut Tokens) -> Result<Option<syn::ItemStruct>> {
    let mut ahead = tokens.clone();
    while ahead.eat("#") && ahead.group(proc_macro2::Delimiter::Bracket).is_some() {}
    if ahead.eat_word("pub").is_some() {
        ahead.group(proc_macro2::Delimiter::Parenthesis);
    }
    // A `$visibility:vis` of a declarative macro arrives as an invisible group.
    ahead.group(proc_macro2::Delimiter::None);
    if ahead.eat_word("struct").is_none() {
        return Ok(None);
    }
    while !ahead.is_empty() && !ahead.eat(";") {
        if ahead.group(proc_macro2::Delimiter::Brace).is_some() {
            break;
        }
        ahead.next();
    }
    let item = ahead.since(tokens);
    *tokens = ahead;
    item.parse_rust(syn::parse::Parse::parse).map(Some)
}

/// A bracket past the limit. Found without recursion, before anything else recurses.
fn too_deep(input: TokenStream) -> Option<Span> {
    let mut open = vec![input.into_iter()];
    while let Some(innermost) = open.last_mut() {
        match innermost.next() {
            Some(TokenTree::Group(group)) if open.len() > MAX_NESTING => {
                return Some(group.span_open());
            }
            Some(TokenTree::Group(group)) => open.push(group.stream().into_iter()),
            Some(_) => {}
            None => drop(open.pop()),
        }
    }
    None
}
