//! Stage 4: formulas as Rust.
//!
//! It makes text and not tokens: the compiler splits a long string far sooner than an unoptimized
//! macro can hand it the tokens one by one, and no span of the user's is in these formulas.

mod kernel;
mod straight_line;

use proc_macro2::TokenStream;

pub(crate) use kernel::{Kernel, kernels};
pub(crate) use straight_line::{Dialect, NAMES_PER_LET, straight_line};

/// The tokens of code that the macro wrote as text.
pub(crate) fn tokens(code: &str) -> TokenStream {
    code.parse().expect("generated code has balanced brackets")
}
