//! Where a step is tried from.

use crate::qp::Qp;
use crate::scaled::{Model, Point, ScaledProblem};

#[derive(Clone, Copy)]
pub(crate) struct Origin<'a> {
    pub(crate) point: &'a Point,
    pub(crate) model: &'a Model,
    /// The faithful model Mᴴ, whose penalty is σ.
    pub(crate) faithful: &'a Qp<'a>,
}

impl<'a> Origin<'a> {
    pub(crate) fn new(point: &'a Point, model: &'a Model, faithful: &'a Qp<'a>) -> Self {
        Self {
            point,
            model,
            faithful,
        }
    }

    /// Evaluates `target` after the step s. Where the model is undefined, the merit is infinite.
    pub(crate) fn evaluate_after(
        &self,
        nlp: &mut ScaledProblem<'_>,
        s: &[f64],
        target: &mut Point,
    ) {
        self.model.take_step(nlp.scaling, self.point, s, target);
        if nlp.evaluate(target).is_err() {
            (target.objective, target.violation) = (f64::INFINITY, f64::INFINITY);
        }
    }
}
