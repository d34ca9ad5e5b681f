//! The three passes over the terms: values, first derivatives, second derivatives.

use s2qp_core::{GivenFactors, Goal, Pattern, Problem, Squares};

use super::activity::Terms;
use super::kernel::{Batch, Kernel};
use super::plan::{Local, Plan};
use super::recording::Recording;
use super::schedule::{Run, Schedule};
use super::slacks::Hidden;
use crate::tape::sparse::{ABSENT, product};

/// A recorded model, ready for one solve.
pub struct Assembled<'a> {
    pub(super) recording: &'a Recording,
    pub(super) plan: &'a mut Plan,
    pub(super) kernels: &'a [&'a dyn Kernel],
    pub(super) hidden: &'a Hidden,
    pub(super) goal: Goal,
    pub(super) duals: Option<[&'a [f64]; 2]>,
    pub(super) factors: GivenFactors<'a>,
    pub(super) is_new: bool,
    /// Whether the activity of the slots has been analysed at the current point.
    pub(super) knows_activity: bool,
}

impl<'a> Assembled<'a> {
    /// Whether the patterns may differ from those of the last recording that was finished.
    pub fn is_new(&self) -> bool {
        self.is_new
    }

    /// The variables' starts, as recorded.
    pub fn start(&self) -> &'a [f64] {
        &self.recording.start[..self.written().variables]
    }

    /// The starts of the rows' duals and of the bounds', if any were recorded.
    pub fn start_duals(&self) -> Option<[&'a [f64]; 2]> {
        self.duals
    }

    /// The number of residuals, if the objective was written as one `squares` to minimize.
    pub fn lone_squares(&self) -> Option<usize> {
        let residuals = &self.recording.residuals;
        residuals.is_lone.then_some(residuals.count)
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
    fn sum_jacobians(&mut self, kernels: &[&dyn Kernel], by_activity: bool) {
        let (inputs, results) = self.scratch.split_at_mut(self.schedule.buffer);
        self.jacobian.fill(if by_activity { ABSENT } else { 0.0 });
        for run in self
            .schedule
            .runs
            .iter()
            .filter(|run| !run.jacobian.is_empty())
        {
            let positions = &self.jacobian_positions[run.jacobian.clone()];
            let results = &mut results[..positions.len()];
            let batch = batch(&self.schedule, run, &self.values, inputs);
            kernels[run.kernel].jacobians(batch, results);
            if by_activity {
                let terms = Terms::new(kernels, &self.schedule, run, batch);
                terms.mend_jacobians(&mut self.active, results);
            }
            scatter(results, positions, &mut self.jacobian);
        }
    }

    /// Sums the terms' second derivatives, weighted by the adjoints of their outputs, into W.
    fn sum_hessians(&mut self, kernels: &[&dyn Kernel], by_activity: bool, local: &mut [f64]) {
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
            if weights.iter().all(|&weight| weight == 0.0) {
                while doubled.next_if(|&entry| entry < run.hessian.end).is_some() {}
                continue;
            }
            let batch = batch(&self.schedule, run, &self.values, inputs);
            kernels[run.kernel].hessians(batch, weights, results);
            if by_activity {
                let terms = Terms::new(kernels, &self.schedule, run, batch);
                terms.mend_hessians(&self.active, weights, results);
            }
            while let Some(entry) = doubled.next_if(|&entry| entry < run.hessian.end) {
                results[entry - run.hessian.start] *= 2.0;
            }
            scatter(results, positions, local);
        }
    }
}

impl Plan {
    /// Computes L and G. Gives the objective's first derivatives with their columns, and the rows'.
    fn sum_gradients(
        &mut self,
        kernels: &[&dyn Kernel],
        by_activity: bool,
    ) -> (&[u32], &[f64], &[f64]) {
        let local = &mut self.local;
        if by_activity {
            local.active[local.schedule.numbering.variables..].fill(false);
        }
        local.sum_jacobians(kernels, by_activity);
        let entries = match &mut self.chain {
            None => &local.jacobian[..],
            Some(chain) => match by_activity {
                true => chain.propagate_by_rows(&local.jacobian, ABSENT, product),
                false => chain.propagate_gradients(&local.jacobian),
            },
        };
        let (of_objective, of_rows) = entries.split_at(self.gradient.len());
        (
            &self.gradient,
            of_objective,
            &of_rows[..self.jacobian.nonzeros()],
        )
    }

    /// Replaces the first derivatives that are NaN, and says whether any is left.
    fn replace_nan(
        &mut self,
        kernels: &[&dyn Kernel],
        gradient: &mut [f64],
        jacobian: &mut [f64],
    ) -> bool {
        let mend = |old: &mut f64, new: f64| *old = if old.is_nan() { new } else { *old };
        let (columns, of_objective, of_rows) = self.sum_gradients(kernels, true);
        for (&column, &entry) in columns.iter().zip(of_objective) {
            mend(&mut gradient[column as usize], entry);
        }
        (jacobian.iter_mut().zip(of_rows)).for_each(|(old, &new)| mend(old, new));
        has_nan(gradient) || has_nan(jacobian)
    }

    #[cold]
    fn mend_gradients(
        &mut self,
        kernels: &[&dyn Kernel],
        gradient: &mut [f64],
        jacobian: &mut [f64],
    ) {
        self.local.active.fill(true);
        if !self.replace_nan(kernels, gradient, jacobian) {
            return;
        }
        // The solver takes an infinite slope only in a variable that it holds fixed. So that one is
        // a datum to the others: √(xy) at x = 0 is flat in y.
        let columns = (0..gradient.len()).chain(self.jacobian.entries().map(|(_, column)| column));
        for (column, entry) in columns.zip(gradient.iter().chain(&*jacobian)) {
            self.local.active[column] &= !entry.is_infinite();
        }
        if self.local.active[..gradient.len()].contains(&false) {
            self.replace_nan(kernels, gradient, jacobian);
        }
    }

    fn second_derivatives(
        &mut self,
        kernels: &[&dyn Kernel],
        by_activity: bool,
        hessian: &mut [f64],
    ) {
        let local = &mut self.local;
        match &mut self.chain {
            None => local.sum_hessians(kernels, by_activity, hessian),
            Some(chain) => {
                chain.propagate_adjoints(&local.jacobian, &mut local.adjoints);
                local.sum_hessians(kernels, by_activity, &mut chain.local_hessian);
                chain.multiply(&self.hessian, hessian);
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
        let numbering = local.schedule.numbering;
        constraints.copy_from_slice(&local.values[numbering.rows()]);
        local.values[numbering.objective]
    }

    fn gradients(&mut self, _: &[f64], gradient: &mut [f64], jacobian: &mut [f64]) {
        let (columns, of_objective, of_rows) = self.plan.sum_gradients(self.kernels, false);
        gradient.fill(0.0);
        scatter(of_objective, columns, gradient);
        jacobian.copy_from_slice(of_rows);
        self.knows_activity = has_nan(of_objective) || has_nan(of_rows);
        if self.knows_activity {
            self.plan.mend_gradients(self.kernels, gradient, jacobian);
        }
    }

    fn hessian(&mut self, _: &[f64], objective_weight: f64, weights: &[f64], hessian: &mut [f64]) {
        let local = &mut self.plan.local;
        let numbering = local.schedule.numbering;
        local.adjoints[numbering.objective] = objective_weight;
        local.adjoints[numbering.rows()].copy_from_slice(weights);
        self.plan
            .second_derivatives(self.kernels, self.knows_activity, hessian);
        if !self.knows_activity && has_nan(hessian) {
            self.knows_activity = true;
            self.plan.local.active.fill(true);
            self.plan.sum_gradients(self.kernels, true);
            self.plan.second_derivatives(self.kernels, true, hessian);
        }
    }

    fn factors(&self) -> GivenFactors<'_> {
        self.factors
    }

    fn squares(&self) -> Option<Squares> {
        self.recording
            .residuals
            .share(self.goal, self.plan.objective)
    }

    fn gauss_newton(&mut self, x: &[f64], weight: f64, weights: &[f64], hessian: &mut [f64]) {
        if self.squares().is_none() {
            return self.hessian(x, weight, weights, hessian);
        }
        let (residuals, knew_activity) = (self.recording.residuals, self.knows_activity);
        residuals.set_slopes(&mut self.plan.local, 0.0);
        self.hessian(x, weight, weights, hessian);
        if self.knows_activity != knew_activity {
            // The analysis of activity has written L anew.
            return self.gauss_newton(x, weight, weights, hessian);
        }
        residuals.set_slopes(&mut self.plan.local, 1.0);
    }
}

/// It has no early exit, so that it runs in vectors.
#[inline]
fn has_nan(numbers: &[f64]) -> bool {
    numbers
        .iter()
        .fold(false, |found, number| found | number.is_nan())
}

#[inline(always)]
pub(super) fn batch<'a>(
    schedule: &'a Schedule,
    run: &Run,
    values: &[f64],
    buffer: &'a mut [f64],
) -> Batch<'a> {
    Batch {
        count: run.count,
        inputs: gather(values, &schedule.slots[run.inputs.clone()], buffer),
        parameters: &schedule.parameters[run.parameters.clone()],
        cache: &schedule.cache[run.cache.clone()],
    }
}

#[inline(always)]
fn gather<'a>(source: &[f64], positions: &[u32], buffer: &'a mut [f64]) -> &'a [f64] {
    let buffer = &mut buffer[..positions.len()];
    for (value, &position) in buffer.iter_mut().zip(positions) {
        *value = source[position as usize];
    }
    buffer
}

#[inline]
pub(super) fn scatter(values: &[f64], positions: &[u32], sums: &mut [f64]) {
    for (value, &position) in values.iter().zip(positions) {
        sums[position as usize] += value;
    }
}

fn unzip(pairs: &[[f64; 2]], lower: &mut [f64], upper: &mut [f64]) {
    for ((pair, lower), upper) in pairs.iter().zip(lower).zip(upper) {
        [*lower, *upper] = *pair;
    }
}
