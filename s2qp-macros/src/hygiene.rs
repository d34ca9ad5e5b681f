//! Which words of a model were written by whom, when a `macro_rules!` wrapper puts it together.
//!
//! The model's own names are matched by spelling, so that a wrapper and its caller can share them.
//! A name that is left to Rust keeps Rust's hygiene, and so does one that is passed in alone.

use std::collections::{HashMap, HashSet};

use proc_macro2::{Delimiter, Ident, Span, TokenStream, TokenTree};

#[derive(Default)]
pub(crate) struct Hygiene {
    /// The words and strings that occur in more than one context.
    homonyms: HashSet<String>,
    /// The places of the words that have no neighbour from their own context.
    alone: HashSet<String>,
}

/// Stable Rust cannot compare hygiene contexts, but it prints them as a part of a span.
fn context(span: Span) -> String {
    format!("{:?}", Span::call_site().resolved_at(span))
}

/// The same place, for a token that counts as the macro's. Errors point there, but lints pass.
pub(crate) fn unlinted(span: Span) -> Span {
    Span::call_site().located_at(span)
}

fn place(name: &Ident) -> String {
    format!("{:?}", name.span())
}

impl Hygiene {
    pub(crate) fn of(model: TokenStream) -> Self {
        let (mut hygiene, mut first_contexts) = (Self::default(), HashMap::new());
        let mut waiting = vec![(model, None)];
        while let Some((stream, brackets)) = waiting.pop() {
            let tokens: Vec<TokenTree> = stream.into_iter().collect();
            let contexts: Vec<String> = tokens.iter().map(|token| context(token.span())).collect();
            for (position, (token, own)) in tokens.iter().zip(&contexts).enumerate() {
                if let TokenTree::Group(group) = token {
                    let is_written = group.delimiter() != Delimiter::None;
                    waiting.push((group.stream(), is_written.then(|| own.clone())));
                    continue;
                }
                if first_contexts
                    .entry(token.to_string())
                    .or_insert(own.clone())
                    != own
                {
                    hygiene.homonyms.insert(token.to_string());
                }
                let sides = [position.wrapping_sub(1), position + 1];
                let neighbours = sides.map(|side| contexts.get(side).or(brackets.as_ref()));
                if let (TokenTree::Ident(name), false) = (token, neighbours.contains(&Some(own))) {
                    hygiene.alone.insert(place(name));
                }
            }
        }
        hygiene
    }

    /// Whether two names of one spelling come from one author.
    pub(crate) fn agree(&self, a: &Ident, b: &Ident) -> bool {
        self.homonyms.is_empty() || context(a.span()) == context(b.span())
    }

    /// Whether a name is a whole argument of a wrapper, and not a part of a formula.
    pub(crate) fn is_alone(&self, name: &Ident) -> bool {
        self.alone.contains(&place(name))
    }

    /// A text that two pieces of Rust share only if they mean the same.
    pub(crate) fn identity(&self, code: &TokenStream) -> String {
        let mut text = code.to_string();
        let mut waiting = Vec::from_iter((!self.homonyms.is_empty()).then(|| code.clone()));
        while let Some(stream) = waiting.pop() {
            for token in stream {
                match token {
                    TokenTree::Group(group) => waiting.push(group.stream()),
                    TokenTree::Punct(_) => {}
                    _ if self.homonyms.contains(&token.to_string()) => {
                        text += &context(token.span());
                    }
                    _ => {}
                }
            }
        }
        text
    }
}
