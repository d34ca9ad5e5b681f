//! The names inside format strings, as in `format!("p{k}")`, which rustc would look up by itself.

use proc_macro2::{Ident, TokenStream, TokenTree};
use syn::ext::IdentExt;
use syn::parse::Parser;

use crate::syntax::Tokens;

/// The standard macros in which a string is only a string.
const WITHOUT_FORMAT: [&str; 4] = ["vec", "matches", "concat", "stringify"];

/// The names that the arguments of a macro capture in a string, and do not give as `name = value`.
pub(super) fn captures(macro_name: &Ident, arguments: TokenStream) -> Vec<Ident> {
    let mut names = Vec::new();
    if WITHOUT_FORMAT.iter().any(|name| macro_name == name) {
        return names;
    }
    let mut rest = Tokens::new(arguments, macro_name.span());
    while !rest.is_empty() {
        let argument = rest.take_until(|rest| rest.is(","));
        rest.next();
        if let Ok(text) = syn::parse2::<syn::LitStr>(quote::quote!(#argument)) {
            for mut name in
                placeholders(&text.value()).filter_map(|name| Ident::parse_any.parse_str(name).ok())
            {
                name.set_span(text.span());
                if !names.contains(&name) {
                    names.push(name);
                }
            }
        } else if let (Some(TokenTree::Ident(given)), true) = (argument.peek(), is_named(&argument))
        {
            names.retain(|name| name != given);
        }
    }
    names
}

/// Whether the tokens begin with `name =`.
pub(super) fn is_named(tokens: &Tokens) -> bool {
    let rest = tokens.after(1);
    rest.is("=") && !rest.is("==") && !rest.is("=>")
}

/// What stands for the value, the width and the precision in each `{value:width$.precision$}`.
fn placeholders(text: &str) -> impl Iterator<Item = &str> {
    let openings = text.split("{{").flat_map(|part| part.split('{').skip(1));
    let insides = openings.filter_map(|part| Some(part.split_once('}')?.0));
    insides.flat_map(|inside| {
        let (value, style) = inside.split_once(':').unwrap_or((inside, ""));
        let counts = style.split_inclusive('$').filter_map(|part| {
            let mut words = part
                .strip_suffix('$')?
                .rsplit(|c: char| !c.is_alphanumeric() && c != '_');
            Some(words.next()?.trim_start_matches('0'))
        });
        std::iter::once(value).chain(counts)
    })
}
