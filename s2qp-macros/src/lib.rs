//! The `nlp!` macro. Use it through the `s2qp` crate, which also documents it.
//!
//! A model becomes one function, `record`, and a few *kernels*. `record` holds all of the user's
//! Rust. It runs once a solve, walks the sets and conditions, and lists *terms*. A term applies a
//! kernel, which is straight-line code for a formula and its derivatives, to some *slots*
//! (variables, or intermediate values), and adds its results to other slots (rows, the objective).
//! So the code grows with the model's text, and never with its sizes.
//!
//! | stage | takes | gives |
//! |---|---|---|
//! | `parse` | tokens | `syntax` |
//! | `resolve` | syntax | checked names and shapes; formulas in a graph |
//! | `record` | formulas, from `resolve` as it goes | the steps of `record`, and the kernels |
//! | `code` | a kernel | its Rust, with the derivatives that `s2qp_formula` finds |
//! | `emit` | all of that | tokens |

mod code;
mod emit;
mod hygiene;
mod limits;
mod mistakes;
mod parse;
mod record;
mod resolve;
mod syntax;
#[cfg(test)]
mod tests;

use proc_macro2::TokenStream;

use hygiene::Hygiene;
use mistakes::Mistakes;

/// What `s2qp::nlp!` calls, with its `$crate` before the model: a user may have renamed that crate.
#[proc_macro]
pub fn nlp(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    let mut tokens = input.into_iter();
    let root = proc_macro::TokenStream::from_iter(tokens.next());
    expand(
        &root.into(),
        proc_macro::TokenStream::from_iter(tokens).into(),
    )
    .into()
}

/// Emits whatever makes sense even after a mistake, so that an editor works in a half-written model.
fn expand(root: &TokenStream, input: TokenStream) -> TokenStream {
    let mut mistakes = Mistakes::default();
    let hygiene = Hygiene::of(input.clone());
    let syntax = parse::model(input, &mut mistakes);
    let (outline, record) = resolve::model(&syntax, hygiene, &mut mistakes);
    emit::model(
        root,
        syntax.item.as_ref(),
        &outline,
        record.body(),
        record.kernels(),
        &mut mistakes,
    )
}
