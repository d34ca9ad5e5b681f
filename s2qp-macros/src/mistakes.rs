//! Gathers the mistakes in a model, so that they are reported together.

use proc_macro2::TokenStream;
use quote::ToTokens;
use syn::Error;

/// A mistake, shown on the tokens of `culprit`.
pub(crate) fn mistake(culprit: impl ToTokens, message: impl std::fmt::Display) -> Error {
    Error::new_spanned(culprit, message)
}

/// The mistakes found so far.
#[derive(Default)]
pub(crate) struct Mistakes(Vec<Error>);

impl Mistakes {
    /// Notes a mistake once, though a `let` function that holds it may be written out many times.
    pub(crate) fn add(&mut self, error: Error) {
        let identity = |error: &Error| format!("{error}{:?}", error.span());
        let new = identity(&error);
        if !self.0.iter().any(|known| identity(known) == new) {
            self.0.push(error);
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// A `compile_error!` for each.
    pub(crate) fn to_compile_errors(&self) -> TokenStream {
        self.0.iter().map(Error::to_compile_error).collect()
    }
}

/// As in "1 index" and "2 indices".
pub(crate) fn counted(count: usize, one: &str, many: &str) -> String {
    format!("{count} {}", if count == 1 { one } else { many })
}
