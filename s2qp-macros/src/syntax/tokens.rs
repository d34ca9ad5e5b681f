//! A run of tokens that is cheap to copy. It serves as the parser's cursor too.

use std::rc::Rc;

use proc_macro2::{Delimiter, Group, Ident, Spacing, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::parse::{ParseStream, Parser};
use syn::{Error, Result};

use crate::limits::{MAX_NESTING, MAX_RUST_TOKENS};
use crate::mistakes::mistake;

/// How the name begins that the parser gives the whole of a pattern.
pub(crate) const HIDDEN: &str = "__parts";

#[derive(Clone)]
pub(crate) struct Tokens {
    all: Rc<[TokenTree]>,
    start: usize,
    end: usize,
    /// The closing bracket: where to point if there are no tokens at all.
    close: Span,
    /// How many brackets and operators the parser is inside.
    depth: usize,
}

impl Tokens {
    pub(crate) fn new(stream: TokenStream, close: Span) -> Self {
        let all: Rc<[TokenTree]> = stream.into_iter().collect();
        Self {
            start: 0,
            end: all.len(),
            all,
            close,
            depth: 0,
        }
    }

    pub(crate) fn trees(&self) -> &[TokenTree] {
        &self.all[self.start..self.end]
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.start == self.end
    }

    pub(crate) fn peek(&self) -> Option<&TokenTree> {
        self.trees().first()
    }

    /// The token before the first.
    pub(crate) fn previous(&self) -> Option<&TokenTree> {
        self.all[..self.start].last()
    }

    pub(crate) fn next(&mut self) -> Option<TokenTree> {
        let token = self.peek().cloned()?;
        self.start += 1;
        Some(token)
    }

    /// Removes up to `count` tokens from the front.
    pub(crate) fn take(&mut self, count: usize) -> Self {
        let before = self.clone();
        self.start = self.end.min(self.start + count);
        self.since(&before)
    }

    /// All but the first `count` tokens.
    pub(crate) fn after(&self, count: usize) -> Self {
        Self {
            start: self.end.min(self.start + count),
            ..self.clone()
        }
    }

    /// What was consumed since the cursor was `earlier`.
    pub(crate) fn since(&self, earlier: &Self) -> Self {
        Self {
            end: self.start,
            ..earlier.clone()
        }
    }

    /// Removes the tokens before the first at which `stop` holds.
    pub(crate) fn take_until(&mut self, stop: impl Fn(&Self) -> bool) -> Self {
        let before = self.clone();
        while !self.is_empty() && !stop(self) {
            self.start += 1;
        }
        self.since(&before)
    }

    /// Whether `found` holds at any of the tokens.
    pub(crate) fn contains(&self, found: impl Fn(&Self) -> bool) -> bool {
        let mut rest = self.clone();
        rest.take_until(found);
        !rest.is_empty()
    }

    /// The span of the first token, or of the one before the end.
    pub(crate) fn span(&self) -> Span {
        (self.peek().or(self.previous())).map_or(self.close, TokenTree::span)
    }

    /// The span of the last token.
    pub(crate) fn last_span(&self) -> Span {
        self.trees().last().map_or(self.span(), TokenTree::span)
    }

    /// A mistake at the first token.
    pub(crate) fn error(&self, message: impl std::fmt::Display) -> Error {
        Error::new(self.span(), message)
    }

    /// Whether the tokens begin with these punctuation marks, with no space between them.
    pub(crate) fn is(&self, marks: &str) -> bool {
        // These are no tokens of Rust's, so `macro_rules!` forgets that they were joined.
        let (trees, is_ours) = (self.trees(), matches!(marks, ".*" | "./"));
        marks.chars().enumerate().all(|(position, mark)| {
            matches!(trees.get(position), Some(TokenTree::Punct(punct))
                if punct.as_char() == mark
                    && (is_ours || position + 1 == marks.len() || punct.spacing() == Spacing::Joint))
        })
    }

    pub(crate) fn eat(&mut self, marks: &str) -> bool {
        let found = self.is(marks);
        if found {
            self.start += marks.len();
        }
        found
    }

    pub(crate) fn word(&self) -> Option<&Ident> {
        match self.peek() {
            Some(TokenTree::Ident(word)) => Some(word),
            _ => None,
        }
    }

    pub(crate) fn is_word(&self, word: &str) -> bool {
        self.word().is_some_and(|found| found == word)
    }

    pub(crate) fn eat_word(&mut self, word: &str) -> Option<Ident> {
        let found = self.word().filter(|found| *found == word).cloned()?;
        self.start += 1;
        Some(found)
    }

    /// Whether the tokens begin with `name:`.
    pub(crate) fn is_label(&self) -> bool {
        self.word().is_some() && self.after(1).is(":") && !self.after(1).is("::")
    }

    /// Whether the tokens begin with `name:`, or with `name[…]:`.
    pub(crate) fn is_heading(&self) -> bool {
        let mut rest = self.after(1);
        rest.take_until(|rest| !rest.is_group(Delimiter::Bracket));
        self.word().is_some() && rest.is(":") && !rest.is("::")
    }

    /// Consumes a name that is being declared; `what` says for what.
    pub(crate) fn name(&mut self, what: &str) -> Result<Ident> {
        let Some(word) = self.word().cloned() else {
            return Err(self.error(format!("expected the name of {what}")));
        };
        if syn::parse2::<Ident>(word.to_token_stream()).is_err() {
            let message = format!("`{word}` is reserved in Rust; choose another name for {what}");
            return Err(self.error(message));
        }
        self.start += 1;
        Ok(word)
    }

    pub(crate) fn is_group(&self, delimiter: Delimiter) -> bool {
        matches!(self.peek(), Some(TokenTree::Group(group)) if group.delimiter() == delimiter)
    }

    /// Consumes a bracketed group, and gives what is inside.
    pub(crate) fn group(&mut self, delimiter: Delimiter) -> Option<Self> {
        let inside = match self.peek() {
            Some(TokenTree::Group(group)) if group.delimiter() == delimiter => {
                Self::new(group.stream(), group.span_close())
            }
            _ => return None,
        };
        self.start += 1;
        Some(Self {
            depth: self.depth,
            ..inside
        })
    }

    /// Runs a parser that may recurse.
    pub(crate) fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let depth = self.depth;
        self.deepen()?;
        let result = parse(self);
        self.depth = depth;
        result
    }

    /// Counts one more level, until the enclosing [`nested`](Self::nested) ends.
    pub(crate) fn deepen(&mut self) -> Result<()> {
        self.depth += 1;
        // A bracket and the sign or power inside it count as one level of the text.
        if self.depth > 2 * MAX_NESTING {
            return Err(nested_too_deeply(self.span()));
        }
        Ok(())
    }

    /// The value of a lone integer literal.
    pub(crate) fn integer(&self) -> Option<i64> {
        match self.trees() {
            [TokenTree::Literal(literal)] => match syn::Lit::new(literal.clone()) {
                syn::Lit::Int(value) if !value.suffix().starts_with('f') => {
                    value.base10_parse().ok()
                }
                _ => None,
            },
            _ => None,
        }
    }

    /// Hands all the tokens to syn, unless they could overflow its stack.
    pub(crate) fn parse_rust<T>(&self, parser: fn(ParseStream) -> Result<T>) -> Result<T> {
        if longest_run(self.to_token_stream(), 0) > MAX_RUST_TOKENS {
            return Err(self.too_long());
        }
        parser.parse2(self.to_token_stream()).map_err(|error| {
            // syn places an early end at the whole macro call.
            match error.to_string().strip_prefix("unexpected end of input") {
                Some(rest) => Error::new(self.last_span(), format!("this Rust ends early{rest}")),
                None => error,
            }
        })
    }

    fn too_long(&self) -> Error {
        let message = format!(
            "this piece of plain Rust is longer than {MAX_RUST_TOKENS} tokens; \
             move it into a Rust function"
        );
        Error::new(self.span(), message)
    }

    /// Consumes one Rust expression. syn sees no bracket's inside, which may not be Rust.
    pub(crate) fn rust(&mut self, parser: fn(ParseStream) -> Result<syn::Expr>) -> Result<Self> {
        let window = self
            .clone()
            .take(MAX_RUST_TOKENS)
            .take_until(|rest| rest.is(";"));
        let hollow: TokenStream = window.trees().iter().map(hollow).collect();
        let count_rest = |input: ParseStream| {
            parser(input)?;
            Ok(input.parse::<TokenStream>()?.into_iter().count())
        };
        match count_rest.parse2(hollow) {
            Ok(0) | Err(_) if window.trees().len() == MAX_RUST_TOKENS => Err(self.too_long()),
            Ok(rest) => Ok(self.take(window.trees().len().saturating_sub(rest))),
            Err(_) if window.is_empty() => Err(self.error("expected a Rust expression")),
            Err(_) => Err(mistake(window, "expected a Rust expression")),
        }
    }

    /// The text as one would write it, for messages.
    pub(crate) fn text(&self) -> String {
        let text = super::text::tidy(self.to_token_stream());
        if text.starts_with(HIDDEN) {
            "let […]".to_owned()
        } else {
            text
        }
    }
}

impl ToTokens for Tokens {
    fn to_tokens(&self, stream: &mut TokenStream) {
        stream.extend(self.trees().iter().cloned());
    }
}

pub(crate) fn nested_too_deeply(span: Span) -> Error {
    let message =
        format!("this is nested more than {MAX_NESTING} deep; name a part of it with `let`");
    Error::new(span, message)
}

/// A token, with a stand-in for what is inside brackets.
fn hollow(token: &TokenTree) -> TokenTree {
    match token {
        TokenTree::Group(group) => match group.delimiter() {
            Delimiter::Brace => Group::new(Delimiter::Brace, quote!()).into(),
            Delimiter::None => Ident::new("fragment", group.span()).into(),
            delimiter => Group::new(delimiter, quote!(_)).into(),
        },
        other => other.clone(),
    }
}

/// The most tokens, those of enclosing groups included, that lead to one place with no `,` or `;`
/// among them. That bounds the depth of the syntax tree.
fn longest_run(stream: TokenStream, outer: usize) -> usize {
    let (mut run, mut longest) = (outer, outer);
    for token in stream {
        run += 1;
        match token {
            TokenTree::Punct(punct) if matches!(punct.as_char(), ',' | ';') => run = outer,
            TokenTree::Group(group) if run <= MAX_RUST_TOKENS => {
                longest = longest.max(longest_run(group.stream(), run + 2));
            }
            _ => {}
        }
        longest = longest.max(run);
    }
    longest
}
