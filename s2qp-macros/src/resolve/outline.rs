//! What a model declares: the part of it that shows in the types of its results.

use proc_macro2::Ident;
use s2qp_formula::Kink;

#[derive(Default)]
pub(crate) struct Outline {
    pub(crate) variables: Vec<Variable>,
    pub(crate) constraints: Vec<Reported>,
    pub(crate) outputs: Vec<Reported>,
    pub(crate) objective_kinks: Vec<Kink>,
}

pub(crate) struct Variable {
    pub(crate) name: Ident,
    pub(crate) dimensions: Vec<Dimension>,
    /// How `record` refers to it, unless its declaration was refused.
    pub(super) handle: Option<super::variables::Handle>,
    pub(super) used: bool,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Dimension {
    /// The size, if it follows from literals and `let`s alone.
    pub(crate) size: Option<usize>,
    /// Whether it is written as one literal.
    pub(crate) is_literal: bool,
}

/// A constraint or an output.
pub(crate) struct Reported {
    pub(crate) name: Option<Ident>,
    /// The source, which stands in for a missing name.
    pub(crate) text: String,
    /// Whether it stands under a `for` or an `if`.
    pub(crate) family: bool,
    /// That of a member which is an array.
    pub(crate) length: Option<usize>,
    pub(crate) kinks: Vec<Kink>,
}
