//! Tokens as text, for messages.

use proc_macro2::{Delimiter, Spacing, TokenStream, TokenTree};

/// Prints tokens with the spaces that rustfmt would put, and none around `^`.
pub(super) fn tidy(stream: TokenStream) -> String {
    let mut text = String::new();
    // Whether the last token ended a value, and whether it binds to the next one.
    let (mut after_value, mut glued) = (false, true);
    let mut tokens = stream.into_iter().peekable();
    while let Some(token) = tokens.next() {
        let (piece, tight_left, tight_right, is_value) = match &token {
            TokenTree::Group(group) => {
                let inside = tidy(group.stream());
                match group.delimiter() {
                    Delimiter::Parenthesis => (format!("({inside})"), after_value, false, true),
                    Delimiter::Bracket => (format!("[{inside}]"), after_value, false, true),
                    Delimiter::Brace => (format!("{{ {inside} }}"), false, false, true),
                    Delimiter::None => (inside, false, false, true),
                }
            }
            TokenTree::Punct(punct)
                if punct.as_char() == '.' && after_value && tokens.peek().is_some_and(scales) =>
            {
                let operator = tokens
                    .next()
                    .map(|next| next.to_string())
                    .unwrap_or_default();
                (format!(".{operator}"), false, false, false)
            }
            TokenTree::Punct(punct) => {
                let mark = punct.as_char();
                let joins = matches!(mark, '.' | '^' | ':') || mark == '=' && text.ends_with("..");
                let is_prefix = !after_value
                    && matches!(mark, '-' | '*' | '&' | '!')
                    && !(mark == '&' && glued && text.ends_with('&'));
                let is_joint = punct.spacing() == Spacing::Joint && "<>=!&|".contains(mark);
                let tight_left = joins || mark == ',' || mark == ';';
                (
                    mark.to_string(),
                    tight_left,
                    joins || is_prefix || is_joint,
                    false,
                )
            }
            TokenTree::Ident(word) => {
                let is_keyword = ["for", "in", "if", "else"]
                    .iter()
                    .any(|keyword| word == keyword);
                (word.to_string(), false, false, !is_keyword)
            }
            TokenTree::Literal(literal) => (literal.to_string(), false, false, true),
        };
        if !glued && !tight_left {
            text.push(' ');
        }
        text += &piece;
        (after_value, glued) = (is_value, tight_right);
    }
    text
}

fn scales(token: &TokenTree) -> bool {
    matches!(token, TokenTree::Punct(punct) if "*/".contains(punct.as_char()))
}
