//! Everything that a solve stores. It is allocated once, and a warm start goes on from it.

use std::sync::Arc;

use super::model::Model;
use super::penalty::Penalty;
use super::point::{Derivatives, Point};
use super::predictor::Prediction;
use super::trial::Trial;
use crate::accelerator::Chosen;
use crate::api::{Fault, Pattern};
use crate::linear::Structure;
use crate::qp::{Estimate, Solution};

pub(crate) struct Workspace {
    /// xₖ.
    pub(super) point: Point,
    pub(super) derivatives: Derivatives,
    /// yₖ, and the working set that the next predictor starts from.
    pub(super) estimate: Estimate,
    pub(super) penalty: Penalty,
    pub(super) model: Model,
    pub(super) prediction: Prediction,
    pub(super) accelerator: Chosen,
    /// The full step sₖ, and the multipliers that go with it.
    pub(super) full: Solution,
    pub(super) trial: Trial,
}

impl Workspace {
    pub(crate) fn new(structure: &Arc<Structure>, hessian: &Pattern) -> Result<Self, Fault> {
        Ok(Self {
            // First, so that the work space of its analysis is free again before the rest is taken.
            prediction: Prediction::new(structure)?,
            point: Point::new(structure),
            derivatives: Derivatives::new(structure),
            estimate: Estimate::none(structure),
            penalty: Penalty::for_feasibility(),
            accelerator: Chosen::default(),
            full: Solution::zero(structure),
            trial: Trial::new(structure),
            model: Model::new(Arc::clone(structure), hessian),
        })
    }

    pub(super) fn move_to_trial(&mut self) {
        std::mem::swap(&mut self.point, &mut self.trial.point);
        std::mem::swap(&mut self.derivatives, &mut self.trial.derivatives);
    }
}
