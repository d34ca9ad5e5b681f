//! The three passes over the terms: values, first derivatives, second derivatives.

use std::ops::Range;

use s2qp_core::{Goal, Pattern, Problem};

use super::kernel::{Batch, Kernel};
use super::plan::{Local, Plan};
use super::recording::Recording;
use super::schedule::{Run, Schedule};

/// A recorded model, ready for one solve.
pub struct Assembled<'a> {
    pub(super) recording: &'a Recording,
    pub(super) plan: &'a mut Plan,
    pub(super) kernels: &'a [&'a dyn Kernel],
    pub(super) goal: Goal,
    pub(super) has_branches: bool,
    pub(super) is_new: bool,
}

impl<'a> Assembled<'a> {
    /// Whether the patterns may differ from those of the last recording that was finished.
    pub fn is_new(&self) -> bool {
        self.is_new
    }

    /// The variables' starts, as recorded.
    pub fn start(&self) -> &'a [f64] {
        &self.recording.start
    }

    /// The values at `x` of the slots that were made as outputs, in order.
    pub fn outputs(&mut self, x: &[f64]) -> impl ExactSizeIterator<Item = f64> {
        let local = &mut self.plan.local;
        if !local.schedule.outputs.is_empty() {
            local.sum_values(self.kernels, x, local.schedule.runs.len());
        }
        let slots = local.schedule.outputs.iter();
        slots.map(|&slot| local.values[slot as usize])
    }
}

impl Local {
    /// Computes the slots that the first `runs` runs add to.
    fn sum_values(&mut self, kernels: &[&dyn Kernel], x: &[f64], runs: usize) {
        let Self {
            schedule,
            values,
            scratch,
            ..
        } = self;
        let [inputs, _, results] = buffers(scratch);
        values[..x.len()].copy_from_slice(x);
        values[x.len()..].fill(0.0);
        for run in &schedule.runs[..runs] {
            for terms in batches(run) {
                let slots = &schedule.slots[run.outputs.of(&terms)];
                let results = &mut results[..slots.len()];
                kernels[run.kernel].values(batch(schedule, run, &terms, values, inputs), results);
                scatter(results, slots, values);
            }
        }
    }

    /// Sums the terms' first derivatives into L.
    fn sum_jacobians(&mut self, kernels: &[&dyn Kernel]) {
        let [inputs, _, results] = buffers(&mut self.scratch);
        self.jacobian.fill(0.0);
        for run in self
            .schedule
            .runs
            .iter()
            .filter(|run| run.jacobian.width > 0)
        {
            for terms in batches(run) {
                let positions = &self.jacobian_positions[run.jacobian.of(&terms)];
                let results = &mut results[..positions.len()];
                let batch = batch(&self.schedule, run, &terms, &self.values, inputs);
                kernels[run.kernel].jacobians(batch, results);
                scatter(results, positions, &mut self.jacobian);
            }
        }
    }

    /// Sums the terms' second derivatives, weighted by the adjoints of their outputs, into W.
    fn sum_hessians(&mut self, kernels: &[&dyn Kernel], local: &mut [f64]) {
        let [inputs, weights, results] = buffers(&mut self.scratch);
        let mut doubled = self.doubled.iter().map(|&entry| entry as usize).peekable();
        local.fill(0.0);
        for run in self
            .schedule
            .runs
            .iter()
            .filter(|run| run.hessian.width > 0)
        {
            for terms in batches(run) {
                let entries = run.hessian.of(&terms);
                let results = &mut results[..entries.len()];
                let outputs = &self.schedule.slots[run.outputs.of(&terms)];
                let weights = gather(&self.adjoints, outputs, weights);
                let batch = batch(&self.schedule, run, &terms, &self.values, inputs);
                kernels[run.kernel].hessians(batch, weights, results);
                if weights.contains(&0.0) {
                    clear_weightless(run, weights, results);
                }
                while let Some(entry) = doubled.next_if(|&entry| entry < entries.end) {
                    results[entry - entries.start] *= 2.0;
                }
                scatter(results, &self.hessian_positions[entries], local);
            }
        }
    }
}

impl Problem for Assembled<'_> {
    fn jacobian_pattern(&self) -> &Pattern {
        &self.plan.jacobian
    }

    fn hessian_pattern(&self) -> &Pattern {
        &self.plan.hessian
    }

    fn goal(&self) -> Goal {
        if self.plan.gradient.is_empty() {
            Goal::Feasibility
        } else {
            self.goal
        }
    }

    fn bounds(&self, lower: &mut [f64], upper: &mut [f64]) {
        unzip(&self.recording.bounds, lower, upper);
    }

    fn limits(&self, lower: &mut [f64], upper: &mut [f64]) {
        unzip(&self.recording.limits, lower, upper);
    }

    fn values(&mut self, x: &[f64], constraints: &mut [f64]) -> f64 {
        let local = &mut self.plan.local;
        local.sum_values(self.kernels, x, local.schedule.live_runs);
        let layout = local.schedule.layout;
        constraints.copy_from_slice(&local.values[layout.rows()]);
        local.values[layout.objective]
    }

    fn gradients(&mut self, _: &[f64], gradient: &mut [f64], jacobian: &mut [f64]) {
        let plan = &mut *self.plan;
        plan.local.sum_jacobians(self.kernels);
        // The objective's entries, and then the rows'.
        let entries = match &mut plan.chain {
            None => &plan.local.jacobian[..],
            Some(chain) => chain.propagate_gradients(&plan.local.jacobian, self.has_branches),
        };
        let (of_objective, of_rows) = entries.split_at(plan.gradient.len());
        gradient.fill(0.0);
        scatter(of_objective, &plan.gradient, gradient);
        jacobian.copy_from_slice(&of_rows[..jacobian.len()]);
    }

    fn hessian(&mut self, _: &[f64], objective_weight: f64, weights: &[f64], hessian: &mut [f64]) {
        let local = &mut self.plan.local;
        let layout = local.schedule.layout;
        local.adjoints[layout.objective] = objective_weight;
        local.adjoints[layout.rows()].copy_from_slice(weights);
        match &mut self.plan.chain {
            None => local.sum_hessians(self.kernels, hessian),
            Some(chain) => {
                chain.propagate_adjoints(&local.jacobian, &mut local.adjoints);
                local.sum_hessians(self.kernels, &mut chain.local_hessian);
                chain.multiply(&self.plan.hessian, hessian);
            }
        }
    }
}

fn buffers(scratch: &mut [f64]) -> [&mut [f64]; 3] {
    let size = scratch.len() / 3;
    let (first, rest) = scratch.split_at_mut(size);
    let (second, third) = rest.split_at_mut(size);
    [first, second, third]
}

/// The terms of each call of a run's kernel.
#[inline]
fn batches(run: &Run) -> impl Iterator<Item = Range<usize>> {
    let (size, count) = (run.batch_size(), run.count);
    let firsts = std::iter::successors(Some(0), move |first| {
        Some(first + size).filter(|&next| next < count)
    });
    firsts.map(move |first| first..count.min(first + size))
}

#[inline]
fn batch<'a>(
    schedule: &'a Schedule,
    run: &Run,
    terms: &Range<usize>,
    values: &[f64],
    buffer: &'a mut [f64],
) -> Batch<'a> {
    Batch {
        count: terms.len(),
        inputs: gather(values, &schedule.slots[run.inputs.of(terms)], buffer),
        parameters: &schedule.parameters[run.parameters.of(terms)],
        notes: &schedule.notes[run.notes.of(terms)],
    }
}

#[inline]
fn gather<'a>(source: &[f64], positions: &[u32], buffer: &'a mut [f64]) -> &'a [f64] {
    let buffer = &mut buffer[..positions.len()];
    for (value, &position) in buffer.iter_mut().zip(positions) {
        *value = source[position as usize];
    }
    buffer
}

#[inline]
fn scatter(values: &[f64], positions: &[u32], sums: &mut [f64]) {
    for (value, &position) in values.iter().zip(positions) {
        sums[position as usize] += value;
    }
}

/// A term without weight adds nothing, even where its curvature is infinite.
fn clear_weightless(run: &Run, weights: &[f64], entries: &mut [f64]) {
    let terms = weights
        .chunks(run.outputs.width)
        .zip(entries.chunks_mut(run.hessian.width));
    for (weights, entries) in terms {
        if weights.iter().all(|&weight| weight == 0.0) {
            entries.fill(0.0);
        }
    }
}

fn unzip(pairs: &[[f64; 2]], lower: &mut [f64], upper: &mut [f64]) {
    for ((pair, lower), upper) in pairs.iter().zip(lower).zip(upper) {
        [*lower, *upper] = *pair;
    }
}
