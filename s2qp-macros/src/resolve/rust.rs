//! The Rust reading of an expression: the user's tokens, with `let`s written out, loop names
//! renamed and fields given their `self`. [`rewrite`](super::rewrite) walks the syntax.

use std::rc::Rc;

use proc_macro2::{Delimiter, Group, Ident, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote, quote_spanned};
use syn::parse::Parse;

use super::names::{Binding, Names};
use super::operands::Operand;
use super::rewrite::rewrite;
use super::{Outcome, Refused, Resolver};
use crate::hygiene::unlinted;
use crate::record::ScopeKind;
use crate::syntax::Tokens;
use crate::syntax::{Expr, Kind};

/// The macro that hides `e for …` from syn.
pub(super) const MASK: &str = "__clauses";

/// Reading Rust takes about as long as this many operations of arithmetic.
const WORK_OF_READING: usize = 8;

/// Where plain Rust stands.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Place {
    Index,
    Size,
    Set,
    Condition,
    Argument,
    Match,
    /// Data in arithmetic.
    Leaf,
}

impl Place {
    pub(super) fn noun(self) -> &'static str {
        match self {
            Self::Index => "an index",
            Self::Size => "a size",
            Self::Set => "a set",
            Self::Condition => "a condition",
            Self::Argument => "a data argument of a Rust function",
            Self::Match => "a `match`",
            Self::Leaf => "a Rust expression",
        }
    }

    /// What to do about a variable here.
    fn advice(self) -> &'static str {
        match self {
            Self::Index | Self::Size | Self::Set => {
                "that is fixed before the solve, so compute it from data"
            }
            Self::Condition => {
                "use `min`, `max` or `abs`, or branch on `x.re()` in a Rust function"
            }
            Self::Match => "write `if matches!(k, …) { a } else { b }`",
            Self::Argument | Self::Leaf => {
                "variables stand in arithmetic, in built-ins, and as whole arguments of functions"
            }
        }
    }
}

impl Resolver<'_> {
    pub(super) fn rust(
        &mut self,
        tokens: &Tokens,
        names: &Names,
        place: Place,
    ) -> Outcome<syn::Expr> {
        self.rust_in(None, tokens, names, place)
    }

    /// `owner` is the definition of the `let` or argument that the tokens are a part of.
    pub(super) fn rust_in(
        &mut self,
        owner: Option<&Rc<Expr>>,
        tokens: &Tokens,
        names: &Names,
        place: Place,
    ) -> Outcome<syn::Expr> {
        self.work = self.work.saturating_add(WORK_OF_READING);
        let masked = Tokens::new(mask(tokens.to_token_stream()), tokens.last_span());
        let mut code = masked.parse_rust(syn::Expr::parse).map_err(|error| {
            let is_ours = |rest: &Tokens| ["@", ".*", "./"].iter().any(|mark| rest.is(mark));
            if tokens.contains(is_ours) {
                let message = format!(
                    "`@`, `.*` and `./` are real arithmetic, and {} is plain Rust; write \
                     `real(…)` around them, or use Rust's own operators",
                    place.noun()
                );
                return self.refuse(tokens, message);
            }
            self.mistakes.add(error);
            Refused
        })?;
        if let Some(definition) = owner {
            self.deferred.read_as_rust(definition, &mut code);
        }
        self.descend(tokens, |this| rewrite(this, &mut code, names, place))?;
        Ok(code)
    }

    /// What to write for a bare name, or `None` if it stays.
    pub(super) fn rust_name(
        &mut self,
        name: &Ident,
        names: &Names,
        place: Place,
    ) -> Outcome<Option<syn::Expr>> {
        let span = unlinted(name.span());
        let code = match self.lookup(name, names).as_deref() {
            _ if name == "PI" => quote_spanned!(span=> ::core::f64::consts::PI),
            // Reborrowed, so that a closure captures the struct and not the local `self`.
            None if name == "self" && self.fields.is_some() => quote_spanned!(span=> (&*self)),
            None if self.is_field(name) => quote_spanned!(span=> self.#name),
            None => {
                self.deferred.note_free_name(name, None);
                return Ok(None);
            }
            Some(Binding::Loop {
                renamed, number, ..
            }) => {
                self.loop_names_read.push((*number, renamed.clone()));
                let mut renamed = renamed.clone();
                renamed.set_span(span);
                renamed.to_token_stream()
            }
            Some(Binding::Data(data)) => {
                return self
                    .written_out(&data.definition, &data.names, place)
                    .map(Some);
            }
            Some(Binding::Function(_)) => return Err(self.not_called(name)),
            Some(Binding::Hidden) => {
                let message = format!(
                    "a size cannot depend on the index `{name}`; declare one flat dimension, or \
                     take the largest size and fix the spare elements by their bounds"
                );
                return Err(self.refuse(name, message));
            }
            Some(_) => return Err(self.variable_in_rust(name, names, place)),
        };
        Ok(Some(syn::Expr::Verbatim(code)))
    }

    /// The function of a call, ready for its arguments. `tokens` may be a field or a `let`.
    pub(super) fn rust_callee(
        &mut self,
        tokens: &Tokens,
        arity: usize,
        names: &Names,
        place: Place,
    ) -> Outcome<TokenStream> {
        match syn::parse2::<Ident>(tokens.to_token_stream()) {
            Ok(name) if self.lookup(&name, names).is_none() && !self.is_field(&name) => {
                self.deferred.note_free_name(&name, Some(arity));
                Ok(name.to_token_stream())
            }
            _ => Ok(match self.rust(tokens, names, place)? {
                path @ syn::Expr::Path(_) => path.to_token_stream(),
                value => quote_spanned!(tokens.span()=> (#value)),
            }),
        }
    }

    pub(super) fn variable_in_rust(
        &mut self,
        name: &Ident,
        names: &Names,
        place: Place,
    ) -> Refused {
        self.misplaced_variable(name, names, place.noun(), place.advice())
    }

    pub(super) fn misplaced_variable(
        &mut self,
        name: &Ident,
        names: &Names,
        place: &str,
        advice: &str,
    ) -> Refused {
        let what = match self.lookup(name, names).as_deref() {
            Some(Binding::Broken) => return Refused,
            Some(Binding::Variable(_)) => "is",
            _ => "holds",
        };
        if name.to_string().starts_with(crate::syntax::HIDDEN) {
            let message = "a value with variables is no tuple: return `[T; N]` from the function, \
                           and take it apart with `let [a, b] = …;`";
            return self.refuse(name, message);
        }
        self.refuse(
            name,
            format!("`{name}` {what} a variable, which cannot be in {place}; {advice}"),
        )
    }

    /// The definition of a `let` or an argument, in parentheses.
    pub(super) fn written_out(
        &mut self,
        definition: &Rc<Expr>,
        names: &Names,
        place: Place,
    ) -> Outcome<syn::Expr> {
        let (mut value, mut names) = (definition.bare(), names.clone());
        while let Kind::Block(lets, last) = &value.kind {
            names = self.bind_block(lets, &names)?;
            value = last.bare();
        }
        let code = self.rust_in(Some(definition), &value.tokens, &names, place)?;
        let span = unlinted(value.tokens.span());
        // rustc would refuse `d[k + 1]` with a literal `k` even in a branch that is never taken.
        let disguise = value
            .integer()
            .map(|_| quote_spanned!(span=> ::core::convert::identity));
        Ok(syn::Expr::Verbatim(quote_spanned!(span=> #disguise(#code))))
    }

    /// A block expression for the real value of some data, which can stand in any Rust code.
    pub(super) fn detached(
        &mut self,
        span: Span,
        value: impl FnOnce(&mut Self) -> Outcome<Operand>,
    ) -> Outcome<TokenStream> {
        let scope = self.record.enter(ScopeKind::Detached, Vec::new());
        let operand = value(self)?;
        let numbers = self.numbers(&operand, span);
        self.record.leave();
        let steps = self.record.statements(scope);
        Ok(quote!(({ #steps #numbers })))
    }
}

/// Wraps the inside of each `(e for …)` and `[e for …]` in a macro call, which syn accepts.
fn mask(stream: TokenStream) -> TokenStream {
    map_groups(stream, &|group| {
        let has_loop = group
            .stream()
            .into_iter()
            .any(|token| matches!(token, TokenTree::Ident(word) if word == "for"));
        if !has_loop || group.delimiter() == Delimiter::Brace {
            return mask(group.stream());
        }
        let (name, inside) = (Ident::new(MASK, group.span()), group.stream());
        quote_spanned!(group.span()=> #name!(#inside))
    })
}

/// Undoes [`mask`].
pub(super) fn unmask(stream: TokenStream) -> TokenStream {
    match &stream.clone().into_iter().collect::<Vec<_>>()[..] {
        [TokenTree::Ident(name), _, TokenTree::Group(inside)] if name == MASK => inside.stream(),
        _ => map_groups(stream, &|group| unmask(group.stream())),
    }
}

fn map_groups(stream: TokenStream, inside: &dyn Fn(&Group) -> TokenStream) -> TokenStream {
    let map = |token| match token {
        TokenTree::Group(group) => with_inside(&group, inside(&group)),
        other => other,
    };
    stream.into_iter().map(map).collect()
}

pub(super) fn with_inside(group: &Group, inside: TokenStream) -> TokenTree {
    let mut new = Group::new(group.delimiter(), inside);
    new.set_span(group.span());
    new.into()
}
