//! A factorization as a value that can be handed on.

use super::Kkt;
use crate::api::clock::{Deadline, Halt};

/// The factors of one KKT matrix. While it lives, nothing else can be factored in their place.
pub(crate) struct Factors<'a>(&'a mut Kkt);

impl<'a> Factors<'a> {
    /// Those of the latest factorization.
    pub(crate) fn of(kkt: &'a mut Kkt) -> Self {
        Self(kkt)
    }

    pub(crate) fn reborrow(&mut self) -> Factors<'_> {
        Factors(self.0)
    }

    /// See [`Kkt::solve`].
    pub(crate) fn solve(&mut self, vector: &mut [f64], tolerance: f64) -> Result<f64, Halt> {
        self.0.solve(vector, tolerance)
    }

    pub(crate) fn deadline(&self) -> Deadline {
        self.0.deadline
    }
}
