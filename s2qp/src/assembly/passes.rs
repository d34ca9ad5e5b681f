//! The three passes over the terms: values, first derivatives, second derivatives.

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
        let (inputs, results) = self.scratch.split_at_mut(self.schedule.buffer);
        self.values[..x.len()].copy_from_slice(x);
        self.values[x.len()..].fill(0.0);
        for run in &self.schedule.runs[..runs] {
            let slots = &self.schedule.slots[run.outputs.clone()];
            let results = &mut results[..slots.len()];
            kernels[run.kernel].values(batch(&self.schedule, run, &self.values, inputs), results);
            scatter(results, slots, &mut self.values);
        }
    }

    /// Sums the terms' first derivatives into L.
    fn sum_jacobians(&mut self, kernels: &[&dyn Kernel]) {
        let (inputs, results) = self.scratch.split_at_mut(self.schedule.buffer);
        self.jacobian.fill(0.0);
        for run in self
            .schedule
            .runs
            .iter()
            .filter(|run| !run.jacobian.is_empty())
        {
            let positions = &self.jacobian_positions[run.jacobian.clone()];
            let results = &mut results[..positions.len()];
            kernels[run.kernel]
                .jacobians(batch(&self.schedule, run, &self.values, inputs), results);
            scatter(results, positions, &mut self.jacobian);
        }
    }

    /// Sums the terms' second derivatives, weighted by the adjoints of their outputs, into W.
    fn sum_hessians(&mut self, kernels: &[&dyn Kernel], local: &mut [f64]) {
        let (inputs, rest) = self.scratch.split_at_mut(self.schedule.buffer);
        let (results, weights) = rest.split_at_mut(self.schedule.buffer);
        let mut doubled = self.doubled.iter().map(|&entry| entry as usize).peekable();
        local.fill(0.0);
        for run in self
            .schedule
            .runs
            .iter()
            .filter(|run| !run.hessian.is_empty())
        {
            let positions = &self.hessian_positions[run.hessian.clone()];
            let results = &mut results[..positions.len()];
            let weights = gather(
                &self.adjoints,
                &self.schedule.slots[run.outputs.clone()],
                weights,
            );
            let batch = batch(&self.schedule, run, &self.values, inputs);
            kernels[run.kernel].hessians(batch, weights, results);
            if weights.contains(&0.0) {
                clear_weightless(run.count, weights, results);
            }
            while let Some(entry) = doubled.next_if(|&entry| entry < run.hessian.end) {
                results[entry - run.hessian.start] *= 2.0;
            }
            scatter(results, positions, local);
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

#[inline]
fn batch<'a>(
    schedule: &'a Schedule,
    run: &Run,
    values: &[f64],
    buffer: &'a mut [f64],
) -> Batch<'a> {
    Batch {
        count: run.count,
        inputs: gather(values, &schedule.slots[run.inputs.clone()], buffer),
        parameters: &schedule.parameters[run.parameters.clone()],
        notes: &schedule.notes[run.notes.clone()],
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
fn clear_weightless(count: usize, weights: &[f64], entries: &mut [f64]) {
    let terms = weights
        .chunks(weights.len() / count)
        .zip(entries.chunks_mut(entries.len() / count));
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
