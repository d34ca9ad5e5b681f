//! A model as it was written: its tokens, and the tree that `parse` makes of them.

mod text;
mod tokens;
mod tree;

pub(crate) use tokens::{HIDDEN, Tokens, nested_too_deeply};
pub(crate) use tree::*;
