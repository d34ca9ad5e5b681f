//! What one iteration hands to the next, and one solve to a warm start.

use super::{Iterate, Penalty};
use crate::linear::Structure;
use crate::qp::Estimate;

pub(crate) struct State {
    /// xₖ.
    pub(crate) iterate: Iterate,
    /// yₖ, and the working set that the next predictor starts from.
    pub(crate) estimate: Estimate,
    pub(crate) penalty: Penalty,
    /// Δₖ.
    pub(crate) radius: f64,
}

impl State {
    pub(crate) fn new(structure: &Structure) -> Self {
        Self {
            iterate: Iterate::new(structure),
            estimate: Estimate::none(structure),
            penalty: Penalty::for_feasibility(),
            radius: 0.0,
        }
    }

    /// yₖ without the bounds' multipliers.
    pub(crate) fn row_multipliers(&self) -> &[f64] {
        &self.estimate.multipliers[self.iterate.derivatives.gradient.len()..]
    }
}
