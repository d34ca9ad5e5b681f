//! The language of `nlp!`, through the public API. Nearly every test compares a model's values and
//! derivatives with those of the same formulas on num-dual's plain dual numbers.
//!
//! A correct model must raise no warning, so none is allowed here.
#![forbid(unsafe_code)]
#![deny(warnings)]

#[macro_use]
mod oracle;

mod arithmetic;
mod arrays;
mod built_ins;
mod folds;
mod indices;
mod items;
mod keys;
mod kinks;
mod large;
mod lets;
mod lints;
mod loops;
mod matrices;
mod nalgebra_functions;
mod names;
mod panics;
mod random;
mod rust_functions;
mod special_functions;
mod statements;
mod tables;
mod zero_data;
