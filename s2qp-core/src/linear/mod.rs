//! Sparse linear algebra on one fixed pattern.
//!
//! A vector over the *entries* of a problem lists its n variables, then its m rows.

mod buffer;
mod bundle;
mod dense;
mod factorization;
mod factors;
mod fill;
mod frontal;
mod kkt;
mod lanes;
mod low_rank;
mod matrix;
pub(crate) mod memory;
mod ordering;
pub(crate) mod random;
mod scalar;
mod sparse;
mod symbolic;
#[cfg(test)]
mod tests;
pub(crate) mod vector;

pub(crate) use buffer::Buffer;
pub(crate) use bundle::BUNDLE;
pub(crate) use factors::Factors;
pub(crate) use kkt::{Border, Inertia, Kkt, MOST_COLUMNS, REMOVED, Regularization, UNREFINED};
pub(crate) use matrix::{Matrix, Structure};
pub(crate) use sparse::{Position, Sparse};
