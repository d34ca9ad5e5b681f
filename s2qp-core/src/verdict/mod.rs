//! When a solve ends, and as what.

mod conflict;
mod gauge;
mod judge;
mod optimality;
mod runaway;
mod saddle;
mod stagnation;
#[cfg(test)]
mod tests;

pub(crate) use conflict::Conflict;
pub(crate) use gauge::Gauge;
pub(crate) use judge::{Criteria, Judge, Verdict};
pub(crate) use runaway::{Ray, Runaway};
pub(crate) use saddle::Escape;
