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

use crate::api::clock::Halt;
use crate::api::{Accelerator, Fault, Options, Predictor};
use crate::linear::{Kkt, Structure};
use crate::method::Cauchy;
use crate::qp::{Qp, Solution};

/// η of (2.18).
pub(crate) const CAUCHY_SHARE: f64 = 0.1;
/// τ_f of Algorithm 3.1: the accelerator's radius over the predictor's. A B that is too flat sends
/// the predictor step to a corner of its box, and the accelerator must be able to come back.
const RADIUS_FACTOR: f64 = 4.0;

/// What an iteration knows when its accelerator is called.
pub(crate) struct Context<'a> {
    /// The faithful model Mᴴ, within the variables' own bounds.
    pub(crate) model: &'a Qp<'a>,
    /// The same within the predictor's trust region.
    pub(crate) confined: &'a Qp<'a>,
    pub(crate) predictor: &'a Solution,
    pub(crate) cauchy: Cauchy,
    /// The predictor's last factors.
    pub(crate) kkt: &'a mut Kkt,
    /// Takes s and replaces Js by c(x + s) − c(x), at the cost of an evaluation.
    pub(crate) row_moves: &'a mut dyn FnMut(&mut [f64]),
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
#[derive(Default)]
pub(crate) struct Chosen {
    kind: Option<Accelerator>,
    accelerator: Option<Box<dyn Accelerate>>,
}

impl Chosen {
    pub(crate) fn choose(&mut self, options: &Options, structure: &Structure) -> Result<(), Fault> {
        // Stretching only mends a small δ. A B that lacks the curvature needs a real subproblem.
        let lacks_curvature =
            options.predictor != Predictor::Hessian || options.fixed_penalty.is_some();
        let kind = match options.accelerator {
            Accelerator::Auto if lacks_curvature => Accelerator::EqpAcp,
            kind => kind,
        };
        if self.kind != Some(kind) {
            *self = Self {
                kind: Some(kind),
                accelerator: build(kind, structure)?,
            };
        }
        Ok(())
    }

    pub(crate) fn improve(
        &mut self,
        context: Context<'_>,
        full: &mut Solution,
    ) -> Result<(), Halt> {
        match self
            .accelerator
            .as_mut()
            .map(|accelerator| accelerator.improve(context, full))
        {
            Some(Err(Halt::OutOfTime)) => Err(Halt::OutOfTime),
            // An accelerator that overflows leaves a step that is good enough.
            _ => Ok(()),
        }
    }
}
