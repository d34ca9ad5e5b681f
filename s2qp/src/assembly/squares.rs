//! The residuals of an objective that holds a sum of squares.
//!
//! A residual r is an intermediate value, and w r² is a term of the objective. So the Hessian is
//! Σ 2w (∇r ∇rᵀ + r ∇²r), and the Gauss-Newton matrix is what is left if r has no adjoint.

use s2qp_core::{Goal, Squares};
use s2qp_formula::{Node, Operation, Operator};

use super::kernel::{Batch, Kernel, Signature, Sparsity};
use super::plan::{Local, Plan};
use super::recording::KernelId;
use super::schedule::Run;
use crate::tape::Definition;

/// What a recording says of its residuals.
#[derive(Clone, Copy, Default)]
pub(super) struct Residuals {
    /// [`Square`], once there is a residual.
    pub(super) kernel: Option<KernelId>,
    pub(super) count: usize,
    /// Whether some weight is positive, and whether some is negative.
    pub(super) signs: [bool; 2],
    /// Whether the objective was written as one `squares`, and nothing else.
    pub(super) is_lone: bool,
}

impl Residuals {
    /// Squares that the goal would make large are no residuals.
    pub(super) fn share(&self, goal: Goal, plan: &Plan) -> Squares {
        let terms = plan.objective_inputs;
        match (self.count, self.signs[usize::from(goal != Goal::Maximize)]) {
            (0, _) | (_, true) => Squares::None,
            (count, _) if count == terms => Squares::Whole(count),
            _ => Squares::Part,
        }
    }

    fn runs<'a>(&self, runs: &'a [Run]) -> impl Iterator<Item = &'a Run> + use<'a> {
        let kernel = self.kernel.map(KernelId::index);
        runs.iter().filter(move |run| Some(run.kernel) == kernel)
    }

    /// Writes the objective's slopes by the residuals into L, times `share`.
    pub(super) fn set_slopes(&self, local: &mut Local, share: f64) {
        let schedule = &local.schedule;
        for run in self.runs(&schedule.runs) {
            let terms = (schedule.slots[run.inputs.clone()].iter())
                .zip(&schedule.parameters[run.parameters.clone()])
                .zip(&local.jacobian_positions[run.jacobian.clone()]);
            for ((&slot, weight), &position) in terms {
                let slope = 2.0 * weight * local.values[slot as usize];
                local.jacobian[position as usize] = share * slope;
            }
        }
    }
}

/// A parameter times the square of an input.
pub(super) struct Square;

impl Kernel for Square {
    fn signature(&self) -> Signature<'_> {
        Signature {
            inputs: 1,
            parameters: 1,
            outputs: 1,
            cached: 0,
            sparsity: Sparsity::Dense,
        }
    }

    fn definition(&self) -> Definition<'_> {
        use Operation::{Binary, Data, Varying};
        Definition::Formula(
            &[
                Data(0),
                Varying(0),
                Binary(Operator::Multiply, Node(0), Node(1)),
                Binary(Operator::Multiply, Node(2), Node(1)),
            ],
            &[Node(3)],
        )
    }

    fn values(&self, batch: Batch<'_>, outputs: &mut [f64]) {
        for ((output, r), weight) in outputs.iter_mut().zip(batch.inputs).zip(batch.parameters) {
            *output = weight * r * r;
        }
    }

    fn jacobians(&self, batch: Batch<'_>, entries: &mut [f64]) {
        for ((entry, r), weight) in entries.iter_mut().zip(batch.inputs).zip(batch.parameters) {
            *entry = 2.0 * weight * r;
        }
    }

    fn hessians(&self, batch: Batch<'_>, adjoints: &[f64], entries: &mut [f64]) {
        for ((entry, adjoint), weight) in entries.iter_mut().zip(adjoints).zip(batch.parameters) {
            *entry = 2.0 * weight * adjoint;
        }
    }
}
