//! Activity analysis, for a point at which the kernels' own derivatives are NaN.
//!
//! A value is *active* if it depends on the variables near the point. A product with a datum of 0
//! is not, nor is the side of a `max` that is not taken, though a kernel treats both as if they
//! were. That is harmless until 0 meets an infinite slope, as in √(k · t) at t = 0. The terms for
//! which it may matter are then differentiated again, on the tape, which follows activity.

use super::kernel::{Batch, Kernel, Signature};
use super::schedule::{Run, Schedule};
use crate::tape::sparse::{differentiate, is_absent, present};

/// The terms of one run.
pub(super) struct Terms<'a> {
    kernel: &'a dyn Kernel,
    signature: Signature<'a>,
    batch: Batch<'a>,
    inputs: &'a [u32],
    outputs: &'a [u32],
    /// Whether the model has intermediate values, across which a 0 can meet an infinity.
    is_chained: bool,
}

impl<'a> Terms<'a> {
    pub(super) fn new(
        kernels: &[&'a dyn Kernel],
        schedule: &'a Schedule,
        run: &Run,
        batch: Batch<'a>,
    ) -> Self {
        Self {
            kernel: kernels[run.kernel],
            signature: kernels[run.kernel].signature(),
            batch,
            inputs: &schedule.slots[run.inputs.clone()],
            outputs: &schedule.slots[run.outputs.clone()],
            is_chained: !schedule.numbering.intermediates().is_empty(),
        }
    }

    /// Mends the first derivatives, and marks the outputs that are active.
    pub(super) fn mend_jacobians(&self, active: &mut [bool], entries: &mut [f64]) {
        let is_suspect = |entry: f64| entry.is_nan() || self.is_chained && !entry.is_normal();
        entries
            .iter_mut()
            .for_each(|entry| *entry = present(*entry));
        for term in 0..self.batch.count {
            if self.of(term, entries).any(is_suspect) || self.reads_passive(term, active) {
                self.on_tape(term, active, None, entries);
            }
            for ([output, _], entry) in self.signature.entries(false).zip(self.of(term, entries)) {
                active[self.outputs[output * self.batch.count + term] as usize] |=
                    !is_absent(entry);
            }
        }
    }

    pub(super) fn mend_hessians(&self, active: &[bool], weights: &[f64], entries: &mut [f64]) {
        for term in 0..self.batch.count {
            if self.of(term, entries).any(f64::is_nan) || self.reads_passive(term, active) {
                self.on_tape(term, active, Some(weights), entries);
            }
        }
    }

    fn reads_passive(&self, term: usize, active: &[bool]) -> bool {
        self.of(term, self.inputs)
            .any(|slot| !active[slot as usize])
    }

    fn on_tape(&self, term: usize, active: &[bool], weights: Option<&[f64]>, entries: &mut [f64]) {
        let count = self.batch.count;
        let is_active = self.of(term, self.inputs).map(|slot| active[slot as usize]);
        let weights = weights.map(|weights| move |output| weights[output * count + term]);
        let entries = entries.iter_mut().skip(term).step_by(count);
        differentiate(
            self.kernel.definition(),
            self.of(term, self.batch.inputs).zip(is_active),
            &|parameter| self.batch.parameters[parameter * count + term],
            self.signature.outputs,
            weights,
            self.signature.entries(weights.is_some()).zip(entries),
        );
    }

    /// One term's items in a list that is stored by columns.
    fn of<'l, T: Copy>(
        &self,
        term: usize,
        list: &'l [T],
    ) -> impl Iterator<Item = T> + Clone + use<'l, T> {
        list.iter().skip(term).step_by(self.batch.count).copied()
    }
}
