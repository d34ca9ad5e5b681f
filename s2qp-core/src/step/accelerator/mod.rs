//! The accelerators of section 2.3. Each may replace the Cauchy step by one that keeps a share of
//! its decrease (2.18), so none of them can harm convergence.
//!
//! A new one is a file with an [`Accelerate`], and an arm in [`build`].

mod eiqp;
mod eqp;
mod eqp_acp;
mod equality;
mod implicit;
mod inequality;
mod stretch;
#[cfg(test)]
mod tests;

use super::{Cauchy, Origin, Prediction};
use crate::api::clock::Halt;
use crate::api::{Accelerator, Fault};
use crate::linear::{Factors, Structure};
use crate::qp::{Qp, Solution};
use crate::scaled::{Point, ScaledProblem};

/// η of (2.18).
pub(super) const CAUCHY_SHARE: f64 = 0.1;
/// τ_f of Algorithm 3.1: the accelerator's radius over the predictor's. A B that is too flat sends
/// the predictor step to a corner of its box, and the accelerator must be able to come back.
const RADIUS_FACTOR: f64 = 4.0;

/// What an iteration knows when its accelerator is called.
struct Context<'a> {
    /// The faithful model Mᴴ, within the variables' own bounds.
    model: &'a Qp<'a>,
    /// The same within the predictor's trust region.
    confined: &'a Qp<'a>,
    predictor: &'a Solution,
    cauchy: Cauchy,
    /// The predictor's last factors.
    factors: Factors<'a>,
    /// Takes s and replaces Js by c(x + s) − c(x), at the cost of an evaluation.
    row_moves: &'a mut dyn FnMut(&mut [f64]),
}

impl Context<'_> {
    /// Δᴬ.
    fn radius(&self) -> f64 {
        RADIUS_FACTOR * self.model.scales.radius
    }

    /// Whether a decrease of the faithful model is at least a share of the Cauchy step's.
    fn keeps(&self, share: f64, decrease: f64) -> bool {
        decrease + self.model.scales.noise >= share * self.cauchy.decrease
    }
}

trait Accelerate: Send + Sync {
    /// `full` arrives as the Cauchy step with the predictor's multipliers. If a better step is
    /// found, it becomes that step, with that step's multipliers.
    fn improve(&mut self, context: Context<'_>, full: &mut Solution) -> Result<(), Halt>;
}

fn build(kind: Accelerator, structure: &Structure) -> Result<Option<Box<dyn Accelerate>>, Fault> {
    Ok(Some(match kind {
        Accelerator::None => return Ok(None),
        Accelerator::Auto => Box::new(stretch::Stretch::new(structure)),
        Accelerator::Eiqp => Box::new(eiqp::Eiqp::new(structure)?),
        Accelerator::Eqp => Box::new(eqp::Eqp::new(structure)?),
        Accelerator::EqpAcp => Box::new(eqp_acp::EqpAcp::new(structure)?),
        Accelerator::Implicit => Box::new(implicit::Implicit::new(structure)?),
    }))
}

/// The accelerator in use. Its work space is allocated when it is first chosen.
pub(crate) struct Acceleration {
    kind: Accelerator,
    accelerator: Option<Box<dyn Accelerate>>,
    /// Where an accelerator has the rows evaluated.
    probe: Point,
}

impl Acceleration {
    pub(crate) fn new(structure: &Structure) -> Self {
        Self {
            kind: Accelerator::None,
            accelerator: None,
            probe: Point::new(structure),
        }
    }

    pub(crate) fn choose(&mut self, kind: Accelerator, structure: &Structure) -> Result<(), Fault> {
        if self.kind != kind {
            (self.accelerator, self.kind) = (build(kind, structure)?, kind);
        }
        Ok(())
    }

    /// Sets the full step: the Cauchy step, or whatever better the accelerator finds.
    pub(crate) fn improve(
        &mut self,
        nlp: &mut ScaledProblem<'_>,
        origin: Origin<'_>,
        prediction: Prediction<'_>,
        factors: &mut Factors<'_>,
        full: &mut Solution,
    ) -> Result<(), Halt> {
        let Prediction {
            solution,
            cauchy,
            lower,
            upper,
        } = prediction;
        let (model, n) = (origin.faithful, origin.faithful.variables());
        full.step.set(cauchy.fraction, &solution.step);
        full.estimate.set(&solution.estimate);
        full.estimate
            .release_trust_region(&lower[..n], upper, model.scales.radius);
        let Some(accelerator) = &mut self.accelerator else {
            return Ok(());
        };
        let context = Context {
            model,
            confined: &Qp {
                lower,
                upper,
                ..*model
            },
            predictor: solution,
            cauchy,
            factors: factors.reborrow(),
            row_moves: &mut |moves: &mut [f64]| {
                origin.evaluate_after(nlp, moves, &mut self.probe);
                for (k, moved) in moves.iter_mut().enumerate().skip(n) {
                    *moved = self.probe.entries[k] - origin.point.entries[k];
                }
            },
        };
        match accelerator.improve(context, full) {
            // An accelerator that overflows leaves a step that is good enough.
            Err(Halt::Overflow) => Ok(()),
            other => other,
        }
    }
}
