//! The implicitly inequality-constrained accelerator of section 2.3.3, and the full step (2.31).
//! It is a local minimizer, in the accelerator's box, of
//!
//! ```text
//! (g + H sᶜᴾ)ᵀs + ½ sᵀHs + σ Σ dist(cᵢ(x + sᶜᴾ) + (Js)ᵢ, limits).
//! ```

use super::inequality::InequalityQp;
use super::{Accelerate, Context};
use crate::api::Fault;
use crate::api::clock::Halt;
use crate::linear::Structure;
use crate::linear::vector::all_finite;
use crate::qp::Solution;

pub(super) struct Implicit(InequalityQp);

impl Implicit {
    pub(super) fn new(structure: &Structure) -> Result<Self, Fault> {
        InequalityQp::new(structure, structure).map(Self)
    }
}

impl Accelerate for Implicit {
    fn improve(&mut self, context: Context<'_>, full: &mut Solution) -> Result<(), Halt> {
        let subproblem = &mut self.0;
        // The faithful model counts the shift as a violation, so (2.31) can refuse a good step.
        // Departure: the program is then solved again without the shift.
        for shifted in [true, false] {
            subproblem.step.set(1.0, &full.step);
            if shifted {
                (context.row_moves)(&mut subproblem.step.moves);
            }
            if !all_finite(&subproblem.step.moves) {
                continue;
            }
            subproblem.view.place(&context, &subproblem.step);
            subproblem.solver.estimate.set(&full.estimate);
            subproblem.solver.solve(
                &subproblem.view.program(context.model),
                context.factors.deadline(),
            )?;
            if context.keeps(1.0, subproblem.propose(context.model, &full.step, 1.0)) {
                subproblem.adopt(&context, full);
                break;
            }
        }
        Ok(())
    }
}
