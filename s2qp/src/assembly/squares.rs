//! The residuals of an objective that holds a sum of squares.
//!
//! A residual r is an intermediate value, and w r² is a term of the objective. So the Hessian is
//! Σ 2w (∇r ∇rᵀ + r ∇²r), and the Gauss-Newton matrix is what is left if r has no adjoint.

use std::ops::Range;

use s2qp_core::{Goal, Squares};
use s2qp_formula::{Node, Operation, Operator};

use super::kernel::{Batch, Kernel, Signature, Sparsity};
use super::plan::Local;
use super::recording::{KernelId, Recording};
use super::schedule::{Run, Schedule};
use crate::memory::{self, OutOfMemory};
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

/// What the structure says of the objective.
#[derive(Clone, Copy, Default)]
pub(super) struct ObjectiveShape {
    /// The number of slots that it reads.
    inputs: usize,
    /// Whether some residual is not linear.
    is_curved: bool,
}

impl ObjectiveShape {
    pub(super) fn new(
        recording: &Recording,
        schedule: &Schedule,
        inputs: &[u32],
    ) -> Result<Self, OutOfMemory> {
        if recording.residuals.count == 0 {
            return Ok(Self::default());
        }
        let mut is_curved = memory::filled(false, schedule.numbering.slots)?;
        let slots = |part: &Range<usize>| {
            schedule.slots[part.clone()]
                .iter()
                .map(|&slot| slot as usize)
        };
        for run in &schedule.runs[..schedule.live_runs] {
            if !run.hessian.is_empty() || slots(&run.inputs).any(|slot| is_curved[slot]) {
                slots(&run.outputs).for_each(|slot| is_curved[slot] = true);
            }
        }
        let mut residuals = recording
            .residuals
            .runs(&schedule.runs)
            .flat_map(|run| slots(&run.inputs));
        Ok(Self {
            inputs: inputs.len(),
            is_curved: residuals.any(|slot| is_curved[slot]),
        })
    }
}

impl Residuals {
    /// Squares that the goal would make large are no residuals, and linear ones need no care.
    pub(super) fn share(&self, goal: Goal, objective: ObjectiveShape) -> Option<Squares> {
        let is_opposed = self.signs[usize::from(goal != Goal::Maximize)];
        (objective.is_curved && !is_opposed).then_some(Squares {
            residuals: self.count,
            are_all: self.count == objective.inputs,
        })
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
