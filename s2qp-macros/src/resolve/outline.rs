//! What a model declares: the part of it that shows in the types of its results.

use proc_macro2::{Ident, TokenStream};
use s2qp_formula::Kink;

use crate::record::Size;

#[derive(Default)]
pub(crate) struct Outline {
    pub(crate) variables: Vec<Variable>,
    pub(crate) constraints: Vec<Reported>,
    pub(crate) outputs: Vec<Reported>,
    pub(crate) objective_kinks: Vec<Kink>,
    /// The sizes that are marked `const`.
    pub(crate) constants: Vec<TokenStream>,
    /// The type of each key, with `_` for what rustc infers.
    pub(crate) key_types: Vec<TokenStream>,
}

pub(crate) struct Variable {
    pub(crate) name: Ident,
    /// The position of its key's type.
    pub(crate) key: Option<usize>,
    pub(crate) dimensions: Vec<Dimension>,
    /// The number of parts of its key.
    pub(super) key_parts: usize,
    /// How `record` refers to it, unless its declaration was refused.
    pub(super) handle: Option<super::variables::Handle>,
    pub(super) used: bool,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Dimension {
    /// A literal, if it follows from literals and `let`s alone.
    pub(crate) size: Size,
    /// Whether it is written as one literal, or with `const`.
    pub(crate) is_fixed: bool,
}

/// A constraint or an output.
pub(crate) struct Reported {
    pub(crate) name: Option<Ident>,
    /// The source, which stands in for a missing name.
    pub(crate) text: String,
    /// Whether it stands under a `for` or an `if`.
    pub(crate) family: bool,
    /// The position of its key's type.
    pub(crate) key: Option<usize>,
    /// Those of one member.
    pub(crate) sizes: Vec<Size>,
    pub(crate) kinks: Vec<Kink>,
}
