//! The `nlp!` macro. Use it through the `s2qp` crate.
