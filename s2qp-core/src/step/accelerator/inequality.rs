//! What the two inequality-constrained accelerators share: the faithful model as seen from the
//! Cauchy step, in the accelerator's box, and a local solution of a program on it.

use super::Context;
use crate::api::Fault;
use crate::linear::{Buffer, Structure};
use crate::qp::{LocalSolver, Qp, Solution, Step, confine};

pub(super) struct Recentred {
    /// g + H sᶜᴾ.
    pub(super) gradient: Buffer,
    pub(super) lower: Buffer,
    pub(super) upper: Buffer,
}

impl Recentred {
    pub(super) fn new(structure: &Structure) -> Self {
        Self {
            gradient: Buffer::zeros(structure.variables()),
            lower: Buffer::zeros(structure.entries()),
            upper: Buffer::zeros(structure.entries()),
        }
    }

    /// Moves the origin to the end of `origin`, whose rows need not be the linearized ones.
    pub(super) fn place(&mut self, context: &Context<'_>, origin: &Step) {
        let n = self.gradient.len();
        context
            .model
            .recentre(origin, &mut self.gradient, &mut self.lower, &mut self.upper);
        confine(&mut self.lower[..n], &mut self.upper[..n], context.radius());
    }

    pub(super) fn program<'a>(&'a self, model: &Qp<'a>) -> Qp<'a> {
        Qp {
            gradient: &self.gradient,
            lower: &self.lower,
            upper: &self.upper,
            ..*model
        }
    }
}

pub(super) struct InequalityQp {
    pub(super) view: Recentred,
    pub(super) solver: LocalSolver,
    /// The full step that is proposed.
    pub(super) step: Step,
}

impl InequalityQp {
    /// `posed` is the structure of the program, which may have more rows than the model.
    pub(super) fn new(model: &Structure, posed: &Structure) -> Result<Self, Fault> {
        Ok(Self {
            view: Recentred::new(posed),
            solver: LocalSolver::new(posed)?,
            step: Step::zero(model),
        })
    }

    /// Sets `step` to sᶜᴾ + `fraction` sᴬ, and returns its decrease of the faithful model.
    pub(super) fn propose(&mut self, model: &Qp<'_>, cauchy: &Step, fraction: f64) -> f64 {
        self.step.set(1.0, cauchy);
        self.step.advance(model, fraction, &self.solver.step.moves);
        model.decrease(&self.step, 1.0)
    }

    /// Makes the proposed step the full step, with the subproblem's multipliers.
    pub(super) fn adopt(&self, context: &Context<'_>, full: &mut Solution) {
        full.step.set(1.0, &self.step);
        full.estimate.set(&self.solver.estimate);
        full.estimate.release_trust_region(
            &self.view.lower[..self.view.gradient.len()],
            &self.view.upper,
            context.radius(),
        );
        full.estimate
            .keep_signs(context.model, context.model.penalties.largest());
    }
}
