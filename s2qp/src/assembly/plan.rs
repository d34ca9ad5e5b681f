//! Finds the patterns, and where each derivative of each term lands.
//!
//! The terms' derivatives are summed into two *local* matrices, whose columns are slots: L, with
//! a row for each slot, and W, the lower triangle of the weighted second derivatives. Without
//! intermediate values these are the Jacobian and the Hessian themselves.

use s2qp_core::{Pattern, compressed_pattern};

use super::Refusal;
use super::chain::Chain;
use super::recording::{Recording, Shape};
use super::schedule::{Run, Schedule, Stride};
use super::sparse::{Rows, compress};

/// The numbers in a batch's widest buffer, so that all three stay in the first-level cache.
const BATCH_NUMBERS: usize = 1024;

/// Everything that depends on a model's structure alone, and the work space of its passes.
pub(super) struct Plan {
    pub(super) jacobian: Pattern,
    pub(super) hessian: Pattern,
    /// The variables on which the objective depends.
    pub(super) gradient: Vec<u32>,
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
    /// The entries of L.
    pub(super) jacobian: Vec<f64>,
    /// Three equal buffers, for a batch's inputs, weights and results.
    pub(super) scratch: Vec<f64>,
}

impl Plan {
    pub(super) fn new(recording: &Recording) -> Result<Self, Refusal> {
        let mut schedule = Schedule::new(recording);
        let layout = schedule.layout;
        let counts = place_runs(recording, &mut schedule)?;
        let (first, jacobian_positions) = compress(
            layout.slots,
            jacobian_entries(recording, &schedule, counts[0]),
        );
        let (entries, doubled) = hessian_entries(recording, &schedule, counts[1]);
        let (second, hessian_positions) = compress(layout.objective, entries);

        let local_jacobian = vec![0.0; first.items.len()];
        let totals = |rows: &Rows<u32>| {
            (
                rows.row(layout.objective).to_vec(),
                rows.slice(layout.rows()),
            )
        };
        let ((gradient, jacobian), hessian, chain) = if layout.intermediates().is_empty() {
            (totals(&first), second, None)
        } else {
            let (chain, hessian) = Chain::new(layout, first, second)?;
            (totals(&chain.gradients), hessian, Some(chain))
        };
        let pattern =
            |rows: Rows<u32>| compressed_pattern(layout.variables, rows.starts, rows.items);
        let buffer = schedule
            .runs
            .iter()
            .map(|run| run.batch_size().min(run.count) * run.width());
        Ok(Self {
            jacobian: pattern(jacobian),
            hessian: pattern(hessian),
            gradient,
            chain,
            local: Local {
                jacobian_positions,
                hessian_positions,
                doubled,
                values: vec![0.0; layout.slots],
                adjoints: vec![0.0; layout.slots],
                jacobian: local_jacobian,
                scratch: vec![0.0; 3 * buffer.max().unwrap_or(0)],
                schedule,
            },
        })
    }

    /// Whether a recording with the same terms also has the same slots.
    pub(super) fn fits(&self, recording: &Recording) -> bool {
        let layout = self.local.schedule.layout;
        layout.variables == recording.start.len()
            && layout.slots == layout.variables + recording.computed
    }
}

impl Run {
    /// The most numbers that one term puts in any buffer.
    fn width(&self) -> usize {
        let derivatives = self.jacobian.width.max(self.hessian.width);
        derivatives
            .max(self.inputs.width)
            .max(self.outputs.width)
            .max(1)
    }

    /// The most terms in one call of the kernel: a multiple of 4, for kernels that use lanes.
    #[inline]
    pub(super) fn batch_size(&self) -> usize {
        (BATCH_NUMBERS >> self.width().ilog2()).max(8)
    }
}

/// Gives each live run its part of the positions, and counts the first and second derivatives.
fn place_runs(recording: &Recording, schedule: &mut Schedule) -> Result<[usize; 2], Refusal> {
    let mut counts = [0usize; 2];
    for run in &mut schedule.runs[..schedule.live_runs] {
        let shape = &recording.shapes.items[run.kernel];
        let widths = match &shape.sparse {
            Some([jacobian, hessian]) => [jacobian.len(), hessian.len()],
            None => [
                shape.outputs * shape.inputs,
                shape.inputs * (shape.inputs + 1) / 2,
            ],
        };
        [run.jacobian, run.hessian] = [0, 1].map(|order| {
            let (first, width) = (counts[order], widths[order]);
            counts[order] = first.saturating_add(width.saturating_mul(run.count));
            Stride { first, width }
        });
    }
    let fits = counts.iter().all(|&count| count <= i32::MAX as usize);
    fits.then_some(counts).ok_or(Refusal::TooLarge)
}

/// Calls `visit` with the shape, the input slots and the output slots of each live term.
fn each_term(
    recording: &Recording,
    schedule: &Schedule,
    mut visit: impl FnMut(&Shape, &[u32], &[u32]),
) {
    for run in &schedule.runs[..schedule.live_runs] {
        let shape = &recording.shapes.items[run.kernel];
        for term in (0..run.count).map(|term| term..term + 1) {
            let slots = |stride: Stride| &schedule.slots[stride.of(&term)];
            visit(shape, slots(run.inputs), slots(run.outputs));
        }
    }
}

/// The row and column in L of each first derivative.
fn jacobian_entries(recording: &Recording, schedule: &Schedule, count: usize) -> Vec<[u32; 2]> {
    let mut entries = Vec::with_capacity(count);
    each_term(recording, schedule, |shape, inputs, outputs| {
        match &shape.sparse {
            Some([pattern, _]) => {
                let pattern = recording.patterns.items[pattern.clone()].iter();
                entries.extend(pattern.map(|&[k, a]| [outputs[k as usize], inputs[a as usize]]));
            }
            None => {
                for &output in outputs {
                    entries.extend(inputs.iter().map(|&input| [output, input]));
                }
            }
        }
    });
    entries
}

/// The row and column in W of each second derivative, and those that count twice.
fn hessian_entries(
    recording: &Recording,
    schedule: &Schedule,
    count: usize,
) -> (Vec<[u32; 2]>, Vec<u32>) {
    let (mut entries, mut doubled) = (Vec::with_capacity(count), Vec::new());
    each_term(recording, schedule, |shape, inputs, _| {
        let mut push = |a: usize, b: usize| {
            if a != b && inputs[a] == inputs[b] {
                doubled.push(entries.len() as u32);
            }
            entries.push([inputs[a].max(inputs[b]), inputs[a].min(inputs[b])]);
        };
        match &shape.sparse {
            Some([_, pattern]) => {
                for &[a, b] in &recording.patterns.items[pattern.clone()] {
                    push(a as usize, b as usize);
                }
            }
            None => (0..inputs.len()).for_each(|a| (0..=a).for_each(|b| push(a, b))),
        }
    });
    (entries, doubled)
}
