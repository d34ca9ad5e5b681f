//! Problem (EQP-ACP) of section 2.3.2, from an approximate Cauchy point, and the full step (2.29).

use super::equality::EqualityQp;
use super::{Accelerate, CAUCHY_SHARE, Context};
use crate::api::Fault;
use crate::api::clock::Halt;
use crate::linear::Structure;
use crate::qp::{Activity, Estimate, Qp, Solution, Step};

/// η_ACP of (2.17), which must be at least η.
const APPROXIMATE_SHARE: f64 = CAUCHY_SHARE;

pub(super) struct EqpAcp {
    subproblem: EqualityQp,
    step: Step,
}

impl EqpAcp {
    pub(super) fn new(structure: &Structure) -> Result<Self, Fault> {
        Ok(Self {
            subproblem: EqualityQp::new(structure)?,
            step: Step::zero(structure),
        })
    }
}

/// Backtracks from the predictor step until (2.17) holds. Returns the fraction of that step.
pub(super) fn approximate_cauchy_point(context: &Context<'_>) -> f64 {
    let mut fraction = 1.0;
    while fraction > context.cauchy.fraction
        && !context.keeps(
            APPROXIMATE_SHARE,
            context.model.decrease(&context.predictor.step, fraction),
        )
    {
        fraction *= 0.5;
    }
    fraction.max(context.cauchy.fraction)
}

/// Short of the predictor step's end, holds only the entries that are not strictly inside there.
fn hold_what_is_reached(model: &Qp<'_>, step: &Step, estimate: &mut Estimate) {
    for (k, (state, &moved)) in estimate.states.iter_mut().zip(&step.moves).enumerate() {
        if model.lower[k] < moved && moved < model.upper[k] {
            *state = Activity::Free;
        } else if *state == Activity::Free {
            *state = if moved <= model.lower[k] {
                Activity::Lower
            } else {
                Activity::Upper
            };
        }
    }
}

impl Accelerate for EqpAcp {
    fn improve(&mut self, context: Context<'_>, full: &mut Solution) -> Result<(), Halt> {
        let (model, fraction) = (context.model, approximate_cauchy_point(&context));
        self.step.set(fraction, &context.predictor.step);
        self.subproblem.estimate.set(&full.estimate);
        if fraction < 1.0 {
            hold_what_is_reached(model, &self.step, &mut self.subproblem.estimate);
        }
        self.subproblem.solve(
            model,
            &self.step,
            context.radius(),
            context.factors.deadline(),
        )?;
        let EqualityQp {
            direction,
            estimate,
            ..
        } = &self.subproblem;
        let free = (0..direction.len()).filter(|&k| estimate.states[k] == Activity::Free);
        self.step.advance(
            model,
            model.room(&self.step.moves, direction, free).min(1.0),
            direction,
        );
        // By (2.30) this holds, but for round-off in the held rows.
        if context.keeps(CAUCHY_SHARE, model.decrease(&self.step, 1.0)) {
            full.step.set(1.0, &self.step);
            full.estimate.set(estimate);
        }
        Ok(())
    }
}
