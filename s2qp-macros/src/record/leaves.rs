//! The values that `record` reads into local names, and the code that reads them.

use proc_macro2::{Delimiter, Ident, Span, TokenStream, TokenTree};
use quote::{format_ident, quote, quote_spanned};

use super::Scope;

/// What the source of a leaf gives. All but a `Number`, a `Slot` and an `Entry` have any shape.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Source {
    /// A Rust value of the user's.
    Rust,
    Number,
    Numbers,
    Slot,
    Slots,
    /// The slots that a Rust function returns, which are no matrix.
    Returned,
    /// An entry of a product with variables. It has no slot until one is needed.
    Entry,
    Entries,
    /// A product of data, whose entries are computed each time that they are read.
    Evaluated,
}

impl Source {
    pub(super) fn varies(self) -> bool {
        !matches!(
            self,
            Self::Rust | Self::Number | Self::Numbers | Self::Evaluated
        )
    }

    pub(super) fn is_lazy(self) -> bool {
        matches!(self, Self::Entry | Self::Entries)
    }

    /// That of one element.
    pub(super) fn element(self) -> Self {
        match self {
            _ if self.is_lazy() => Self::Entry,
            _ if self.varies() => Self::Slot,
            _ => Self::Number,
        }
    }

    /// That of some elements.
    pub(super) fn view(self) -> Self {
        match self {
            Self::Rust => Self::Numbers,
            other => other,
        }
    }
}

/// What is asked of a leaf's shape.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Use {
    Any,
    Number,
    /// A number that scales an array. If it is none, `@` is the likely cure.
    Factor,
}

pub(super) struct Leaf {
    pub(super) source: Source,
    pub(super) tokens: TokenStream,
    /// The first and the last token of what the user wrote.
    pub(super) spans: [Span; 2],
    pub(super) home: Scope,
    pub(super) used_as: Use,
    /// What takes the value out of a `Result` where it is read.
    pub(super) unwrap: TokenStream,
}

impl Leaf {
    /// The statements that give it to `name`, which may hold a `let`. The tokens take the user's
    /// spans, so that rustc blames the leaf for a wrong type.
    pub(super) fn read(&self, id: usize, name: &TokenStream) -> TokenStream {
        let (tokens, unwrap, [first, last]) = (&self.tokens, &self.unwrap, self.spans);
        let tokens = quote_spanned!(last=> (#tokens));
        let borrowed = quote_spanned!(first=> &#tokens);
        let call = |function: &str, argument: &TokenStream| {
            let function = Ident::new(function, first);
            quote_spanned!(first=> __s2qp::#function(#argument))
        };
        let data = |reference: &TokenStream| quote_spanned!(first=> __s2qp::data(__s2qp::leaf(#reference).reading()) #unwrap);
        let value = match (self.source, self.used_as) {
            (Source::Rust, Use::Number) => call("number", &borrowed),
            (Source::Rust, Use::Factor) => {
                let data = data(&borrowed);
                call("factor", &quote_spanned!(first=> &(#data)))
            }
            // What a call gives may point into a temporary, which ends with this statement.
            (Source::Rust, Use::Any) if has_call(self.tokens.clone()) => {
                let data = data(&borrowed);
                quote_spanned!(first=> __s2qp::copy(&#data) #unwrap)
            }
            (Source::Rust, Use::Any) => {
                let place = format_ident!("__place_{id}");
                let data = data(&quote!(#place));
                return quote!(let #place = #borrowed; #name = #data;);
            }
            (source, used_as) if used_as == Use::Any || source == source.element() => {
                self.tokens.clone()
            }
            (_, Use::Factor) => call("factor", &borrowed),
            _ => call("single", &borrowed),
        };
        quote!(#name = #value;)
    }
}

/// Whether there is a call outside the brackets of an index.
fn has_call(tokens: TokenStream) -> bool {
    let mut follows_value = false;
    tokens.into_iter().any(|token| {
        let is_value = !matches!(&token, TokenTree::Punct(mark) if !">!".contains(mark.as_char()));
        let follows_value = std::mem::replace(&mut follows_value, is_value);
        match token {
            TokenTree::Group(group) => match group.delimiter() {
                Delimiter::Bracket => false,
                Delimiter::Parenthesis if follows_value => true,
                _ => has_call(group.stream()),
            },
            _ => false,
        }
    })
}

pub(super) fn leaf_name(id: usize) -> Ident {
    format_ident!("__leaf_{id}")
}

/// The spans of a leaf that the macro made up.
pub(crate) fn no_source() -> [Span; 2] {
    [Span::call_site(); 2]
}
