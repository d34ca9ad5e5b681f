//! What keeps the macro from exhausting the compiler's stack, time or memory.
//! `docs/language.md` states these figures.

/// The deepest nesting of brackets, signs, powers and method calls in the text.
pub(crate) const MAX_NESTING: usize = 128;

/// The deepest nesting once every `let` is written out where it is used.
pub(crate) const MAX_EXPANDED_NESTING: usize = 400;

/// The most operations in a model once every `let` function is written out.
pub(crate) const MAX_OPERATIONS: usize = 200_000;

/// The most operations in the derivatives of one term.
pub(crate) const MAX_DERIVATIVE_OPERATIONS: usize = 500_000;

/// The most tokens of plain Rust with no comma between them. syn recurses on each operator.
pub(crate) const MAX_RUST_TOKENS: usize = 400;

/// The most elements of an array value, each of which gets code of its own.
pub(crate) const MAX_ARRAY_LENGTH: usize = 1024;

/// The most dimensions of a variable.
pub(crate) const MAX_DIMENSIONS: usize = 3;
