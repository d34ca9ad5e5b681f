//! The `let` statement.

use proc_macro2::{Delimiter, Ident, Literal};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::Result;

use super::Tokens;
use super::expression::{arguments, expression_or_rust};
use crate::mistakes::mistake;
use crate::syntax::{HIDDEN, Kind, Let};

const FORM: &str = "a `let` has no `mut` and no type: write `let r = e;`, `let f(a, b) = e;` \
                    or `let [a, b] = e;`";

/// What follows `let`. A pattern becomes a `let` for the whole, and one for each of its names.
pub(super) fn definitions(tokens: &mut Tokens) -> Result<Vec<Let>> {
    let is_array = tokens.is_group(Delimiter::Bracket);
    let span = tokens.span();
    let Some(inside) = tokens
        .group(Delimiter::Bracket)
        .or_else(|| tokens.group(Delimiter::Parenthesis))
    else {
        return definition(tokens).map(|single| vec![single]);
    };
    let names = list(inside, "a part")?;
    let stem = names.iter().fold(format_ident!("{HIDDEN}"), |stem, name| {
        format_ident!("{stem}_{}", name, span = span)
    });
    let whole = value(stem.clone(), None, tokens)?;

    // A tuple that is written out is taken apart here. In Rust its `1 / 2` would be 0.
    let written = whole.value.tokens.clone().group(Delimiter::Parenthesis);
    let written = written.filter(|_| {
        !is_array && matches!(whole.value.kind, Kind::Rust) && whole.value.tokens.trees().len() == 1
    });
    let parts = written
        .map(arguments)
        .transpose()?
        .filter(|parts| parts.len() == names.len());
    let is_apart = parts.is_some();
    let hidden = |position: usize| format_ident!("{stem}_{position}", span = span);
    let mut lets = match parts {
        Some(parts) => {
            let part = |(position, value)| Let {
                name: hidden(position),
                parameters: None,
                value,
            };
            parts.into_iter().enumerate().map(part).collect()
        }
        None => vec![whole],
    };
    for (position, name) in names
        .into_iter()
        .enumerate()
        .filter(|(_, name)| name != "_")
    {
        let mut literal = Literal::usize_unsuffixed(position);
        literal.set_span(name.span());
        let part = match (is_apart, is_array) {
            (true, _) => hidden(position).to_token_stream(),
            (_, true) => quote_spanned!(name.span()=> #stem[#literal]),
            (_, false) => quote_spanned!(name.span()=> #stem.#literal),
        };
        lets.push(value(name, None, &mut Tokens::new(quote!(= #part), span))?);
    }
    Ok(lets)
}

fn definition(tokens: &mut Tokens) -> Result<Let> {
    if tokens.is_word("mut") {
        return Err(tokens.error(FORM));
    }
    let name = tokens.name("a `let`")?;
    let parameters = tokens
        .group(Delimiter::Parenthesis)
        .map(|inside| list(inside, "an argument"));
    value(name, parameters.transpose()?, tokens)
}

/// `= e`.
fn value(name: Ident, parameters: Option<Vec<Ident>>, tokens: &mut Tokens) -> Result<Let> {
    if !tokens.eat("=") {
        return Err(tokens.error(FORM));
    }
    Ok(Let {
        name,
        parameters,
        value: expression_or_rust(tokens)?.into(),
    })
}

/// Names, or `_`, with commas between them.
fn list(mut inside: Tokens, what: &str) -> Result<Vec<Ident>> {
    let mut names = Vec::new();
    while !inside.is_empty() {
        let name = inside.eat_word("_").map_or_else(|| inside.name(what), Ok)?;
        if name != "_" && names.contains(&name) {
            let message = format!("`{name}` is declared twice; rename one of them");
            return Err(mistake(name, message));
        }
        names.push(name);
        if !inside.eat(",") && !inside.is_empty() {
            return Err(inside.error(FORM));
        }
    }
    Ok(names)
}
