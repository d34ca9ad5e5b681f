//! Derivatives of one term at one point, for which nothing is prepared.
//!
//! A formula or a trace runs on a dual number that notes each operation's local derivatives on a
//! tape, and the [`sweeps`] combine those. That serves a Rust function that is not worth
//! differentiating as a formula.
//!
//! Any kernel can run on the tape, by its [`Definition`]. Where its own derivatives are NaN, the
//! [`sparse`] sweeps find those that exist.

mod definition;
mod number;
mod shelf;
pub(crate) mod sparse;
mod sweeps;
mod workspace;

pub use definition::{Calls, Definition};
pub(crate) use shelf::Shelf;
pub(crate) use workspace::prepare;

#[cfg(test)]
mod tests;
