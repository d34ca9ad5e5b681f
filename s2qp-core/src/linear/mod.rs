//! Sparse linear algebra on one fixed pattern.
//!
//! A vector over the *entries* of a problem lists its n variables, then its m rows.

mod factors;
mod fill;
mod kkt;
mod ldl;
mod matrix;
mod ordering;
pub(crate) mod random;
mod sparse;
#[cfg(test)]
mod tests;
pub(crate) mod vector;

pub(crate) use factors::Factors;
pub(crate) use kkt::{Inertia, Kkt, REMOVED, Regularization, UNREFINED};
pub(crate) use matrix::{Matrix, Structure};
pub(crate) use sparse::{Position, Sparse};
