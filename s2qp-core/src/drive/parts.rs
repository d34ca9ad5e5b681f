//! The parts of the method. Each owns its work space, which is allocated once.

use std::sync::Arc;

use crate::api::{Fault, Pattern};
use crate::linear::memory::Appetite;
use crate::linear::{Buffer, Structure};
use crate::qp::Solution;
use crate::scaled::{Model, UnitSurvey};
use crate::step::{Acceleration, Acceptance, PredictorQp};
use crate::verdict::{Conflict, Gauge, Ray};

pub(super) struct Parts {
    pub(super) model: Model,
    pub(super) predictor: PredictorQp,
    pub(super) acceleration: Acceleration,
    /// The full step sₖ, and the multipliers that go with it.
    pub(super) full: Solution,
    pub(super) acceptance: Acceptance,

    pub(super) gauge: Gauge,
    /// Lent to the unit survey and to the gauge. It holds nothing from one call to the next.
    pub(super) scratch: Buffer,

    /// Few solves need these, so they are absent until one does.
    pub(super) conflict: Option<Conflict>,
    pub(super) ray: Option<Ray>,
}

impl Parts {
    pub(super) fn new(
        structure: &Arc<Structure>,
        hessian: Option<&Pattern>,
    ) -> Result<Box<Self>, Fault> {
        // First, so that the work space of its analysis is free again before the rest is taken.
        let predictor = PredictorQp::new(structure)?;
        if hessian.is_none() {
            Appetite::QUASI_NEWTON.probe(structure.counts())?;
        }
        Ok(Box::new(Self {
            predictor,
            model: Model::new(Arc::clone(structure), hessian),
            acceleration: Acceleration::new(structure),
            full: Solution::zero(structure),
            acceptance: Acceptance::new(structure),
            scratch: Buffer::zeros(Gauge::SCRATCH.max(UnitSurvey::SCRATCH) * structure.variables()),
            gauge: Gauge::new(structure),

            conflict: None,
            ray: None,
        }))
    }
}
