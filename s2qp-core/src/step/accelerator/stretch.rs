//! The default accelerator: one conjugate-gradient step on the problem (EQP), with the predictor's
//! own factors as the preconditioner. It gives back the length that δ took from the predictor step,
//! and costs no factorization.

use super::{Accelerate, CAUCHY_SHARE, Context};
use crate::api::clock::Halt;
use crate::linear::vector::{add_scaled, dot};
use crate::linear::{Buffer, Structure};
use crate::qp::{Solution, Step};

const SOLVE_TOLERANCE: f64 = 1e-6;

pub(super) struct Stretch {
    direction: Buffer,
    step: Step,
}

impl Stretch {
    pub(super) fn new(structure: &Structure) -> Self {
        Self {
            direction: Buffer::zeros(structure.entries()),
            step: Step::zero(structure),
        }
    }

    /// Sets `step` to the best point along p, where K p = δ sᴾ: minus the faithful model's
    /// gradient at sᴾ, preconditioned. Returns false if there is no such direction.
    fn stretch(&mut self, context: &mut Context<'_>) -> Result<bool, Halt> {
        let (model, n) = (context.confined, context.model.variables());
        let Solution {
            step,
            estimate,
            shift,
            ..
        } = context.predictor;
        let is_free = |k: &usize| !estimate.states[*k].is_active();
        self.direction.fill(0.0);
        for j in (0..n).filter(is_free) {
            self.direction[j] = shift * step.moves[j];
        }
        context
            .factors
            .solve(&mut self.direction, SOLVE_TOLERANCE)?;
        for j in (0..n).filter(|j| !is_free(j)) {
            self.direction[j] = 0.0;
        }
        model.matrix.complete_rows(&mut self.direction);
        let p = &self.direction[..n];
        let descent = shift * dot(p, &step.moves);
        let curvature = descent - shift * dot(p, p);
        let best = if curvature > 0.0 {
            descent / curvature
        } else {
            f64::INFINITY
        };
        let length = best.min(model.room(
            &step.moves,
            &self.direction,
            (0..step.moves.len()).filter(is_free),
        ));
        if !(descent > 0.0 && length.is_normal()) {
            return Ok(false);
        }
        self.step.set(1.0, step);
        self.step.advance(model, length, p);
        Ok(true)
    }

    /// The predictor's multipliers balance δ sᴾ as well as the gradient. Left in, that part would
    /// inflate the next Hessian, and so the next δ.
    fn remove_shift_from_multipliers(
        &mut self,
        context: &mut Context<'_>,
        full: &mut Solution,
    ) -> Result<(), Halt> {
        let (model, predictor, n) = (context.model, context.predictor, context.model.variables());
        self.direction.fill(0.0);
        model
            .matrix
            .hessian_times(&predictor.step.moves, &mut self.direction[..n]);
        add_scaled(
            &mut self.direction[..n],
            predictor.shift,
            &predictor.step.moves,
        );
        context
            .factors
            .solve(&mut self.direction, SOLVE_TOLERANCE)?;
        add_scaled(
            &mut full.estimate.multipliers[n..],
            1.0,
            &self.direction[n..],
        );
        full.estimate.keep_signs(model, model.penalties.largest());
        Ok(())
    }
}

impl Accelerate for Stretch {
    fn improve(&mut self, mut context: Context<'_>, full: &mut Solution) -> Result<(), Halt> {
        let (model, predictor) = (context.model, context.predictor);
        if context.cauchy.fraction < 1.0
            && context.keeps(CAUCHY_SHARE, model.decrease(&predictor.step, 1.0))
        {
            full.step.set(1.0, &predictor.step);
        }
        if predictor.shift == 0.0 {
            return Ok(());
        }
        if self.stretch(&mut context)? && model.decrease(&self.step, 1.0) >= context.cauchy.decrease
        {
            std::mem::swap(&mut full.step, &mut self.step);
        }
        if model.matrix.structure.rows() > 0 {
            self.remove_shift_from_multipliers(&mut context, full)?;
        }
        Ok(())
    }
}
