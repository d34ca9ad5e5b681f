//! Problem (EQP) of section 2.3.2, from the predictor step, and the full step (2.28).

use super::equality::EqualityQp;
use super::{Accelerate, CAUCHY_SHARE, Context};
use crate::api::Fault;
use crate::api::clock::Halt;
use crate::linear::Structure;
use crate::qp::{Solution, Step};

pub(super) struct Eqp {
    subproblem: EqualityQp,
    step: Step,
}

impl Eqp {
    pub(super) fn new(structure: &Structure) -> Result<Self, Fault> {
        Ok(Self {
            subproblem: EqualityQp::new(structure)?,
            step: Step::zero(structure),
        })
    }
}

impl Accelerate for Eqp {
    fn improve(&mut self, context: Context<'_>, full: &mut Solution) -> Result<(), Halt> {
        let (model, origin) = (context.model, &context.predictor.step);
        self.subproblem.estimate.set(&full.estimate);
        self.subproblem
            .solve(model, origin, context.radius(), context.factors.deadline())?;
        // The variables' bounds are hard, so the step ends at the first that it meets.
        let direction = &self.subproblem.direction;
        let length = model
            .room(&origin.moves, direction, 0..model.variables())
            .min(1.0);
        self.step.set(1.0, origin);
        self.step.advance(model, length, direction);
        if context.keeps(CAUCHY_SHARE, model.decrease(&self.step, 1.0)) {
            full.step.set(1.0, &self.step);
            full.estimate.set(&self.subproblem.estimate);
        }
        Ok(())
    }
}
