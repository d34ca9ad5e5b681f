//! Finds the patterns, and where each derivative of each term lands.
//!
//! The terms' derivatives are summed into two *local* matrices, whose columns are slots: L, with
//! a row for each slot, and W, the lower triangle of the weighted second derivatives. Without
//! intermediate values these are the Jacobian and the Hessian themselves.

use std::ops::Range;

use s2qp_core::{Pattern, compressed_pattern};

use super::Refusal;
use super::chain::Chain;
use super::recording::Recording;
use super::schedule::Schedule;
use super::sparse::{Rows, compress};
use super::squares::ObjectiveShape;
use crate::memory::{self, OutOfMemory};

/// Everything that depends on a model's structure alone, and the work space of its passes.
pub(super) struct Plan {
    pub(super) jacobian: Pattern,
    pub(super) hessian: Pattern,
    /// The variables on which the objective depends.
    pub(super) gradient: Vec<u32>,
    pub(super) objective: ObjectiveShape,
    pub(super) local: Local,
    /// `None` if there are no intermediate values.
    pub(super) chain: Option<Chain>,
}

/// What it takes to compute the slots, L and W from the terms.
pub(super) struct Local {
    pub(super) schedule: Schedule,
    /// The position in L of each first derivative of each term.
    pub(super) jacobian_positions: Vec<u32>,
    /// The position in W of each second derivative of each term.
    pub(super) hessian_positions: Vec<u32>,
    /// The mixed second derivatives whose two inputs are one slot: they count twice.
    pub(super) doubled: Vec<u32>,
    /// The value of each slot.
    pub(super) values: Vec<f64>,
    /// The derivative of the Lagrangian by each slot.
    pub(super) adjoints: Vec<f64>,
    /// Whether each slot depends on the variables here, if that has been analysed.
    pub(super) active: Vec<bool>,
    /// The entries of L.
    pub(super) jacobian: Vec<f64>,
    /// Three equal buffers, for a run's inputs, weights and results.
    pub(super) scratch: Vec<f64>,
}

impl Plan {
    pub(super) fn new(recording: &Recording) -> Result<Self, Refusal> {
        let schedule = Schedule::new(recording)?;
        let numbering = schedule.numbering;
        if schedule
            .derivatives
            .iter()
            .any(|&count| count > i32::MAX as usize)
        {
            return Err(Refusal::TooLarge);
        }
        let (first, jacobian_positions) =
            compress(numbering.slots, jacobian_entries(recording, &schedule)?)?;
        let (entries, doubled) = hessian_entries(recording, &schedule)?;
        let (second, hessian_positions) = compress(numbering.objective, entries)?;

        let local_jacobian = memory::filled(0.0, first.items.len())?;
        let objective = ObjectiveShape::new(recording, &schedule, first.row(numbering.objective))?;
        let totals = |rows: &Rows<u32>| {
            let gradient = memory::collect(rows.row(numbering.objective).iter().copied())?;
            Ok::<_, OutOfMemory>((gradient, rows.slice(numbering.rows())?))
        };
        let ((gradient, jacobian), hessian, chain) = if numbering.intermediates().is_empty() {
            (totals(&first)?, second, None)
        } else {
            let (chain, hessian) = Chain::new(numbering, first, second)?;
            (totals(&chain.gradients)?, hessian, Some(chain))
        };
        let pattern =
            |rows: Rows<u32>| compressed_pattern(numbering.variables, rows.starts, rows.items);
        Ok(Self {
            jacobian: pattern(jacobian),
            hessian: pattern(hessian),
            gradient,
            objective,
            chain,
            local: Local {
                jacobian_positions,
                hessian_positions,
                doubled,
                values: memory::filled(0.0, numbering.slots)?,
                adjoints: memory::filled(0.0, numbering.slots)?,
                active: memory::filled(true, numbering.slots)?,
                jacobian: local_jacobian,
                scratch: memory::filled(0.0, schedule.buffer.saturating_mul(3))?,
                schedule,
            },
        })
    }

    /// Whether a recording with the same terms also has the same slots.
    pub(super) fn fits(&self, recording: &Recording) -> bool {
        let numbering = self.local.schedule.numbering;
        numbering.variables == recording.start.len()
            && numbering.slots == numbering.variables + recording.computed
    }
}

/// Calls `visit` for each first or `second` derivative of each live run, with the slots of its row
/// and of its column in every term, and whether those are two different arguments.
fn each_column(
    recording: &Recording,
    schedule: &Schedule,
    second: bool,
    mut visit: impl FnMut(&[u32], &[u32], bool) -> Result<(), OutOfMemory>,
) -> Result<(), OutOfMemory> {
    for run in &schedule.runs[..schedule.live_runs] {
        let column = |part: &Range<usize>, k: usize| {
            &schedule.slots[part.start + k * run.count..][..run.count]
        };
        let rows = if second { &run.inputs } else { &run.outputs };
        for [a, b] in recording.signature(run.kernel).entries(second) {
            visit(column(rows, a), column(&run.inputs, b), a != b)?;
        }
    }
    Ok(())
}

/// The row and column in L of each first derivative.
fn jacobian_entries(
    recording: &Recording,
    schedule: &Schedule,
) -> Result<Vec<[u32; 2]>, OutOfMemory> {
    let mut entries = memory::with_capacity(schedule.derivatives[0])?;
    each_column(recording, schedule, false, |outputs, inputs, _| {
        entries.extend(
            outputs
                .iter()
                .zip(inputs)
                .map(|(&output, &input)| [output, input]),
        );
        Ok(())
    })?;
    Ok(entries)
}

/// The row and column in W of each second derivative, and those that count twice.
fn hessian_entries(
    recording: &Recording,
    schedule: &Schedule,
) -> Result<(Vec<[u32; 2]>, Vec<u32>), OutOfMemory> {
    let (mut entries, mut doubled) = (memory::with_capacity(schedule.derivatives[1])?, Vec::new());
    each_column(recording, schedule, true, |rows, columns, is_mixed| {
        for (&a, &b) in rows.iter().zip(columns) {
            if is_mixed && a == b {
                memory::push(&mut doubled, entries.len() as u32)?;
            }
            entries.push([a.max(b), a.min(b)]);
        }
        Ok(())
    })?;
    Ok((entries, doubled))
}
