//! Shows the start of a solve to the kernels that ask for it.

use super::Assembled;
use super::passes::{batch, scatter};

impl Assembled<'_> {
    /// Whether all signatures hold. If not, the model must be recorded again.
    ///
    /// The kernels see the point at which the solver begins, so no function is called where it
    /// would not have been.
    pub fn survey(&mut self, start: &[f64]) -> bool {
        let surveys = || self.kernels.iter().filter_map(|kernel| kernel.as_survey());
        if surveys().next().is_none() {
            return true;
        }
        let local = &mut self.plan.local;
        let schedule = &local.schedule;
        local.values.fill(0.0);
        for ((value, &x), &[lower, upper]) in
            (local.values.iter_mut().zip(start)).zip(&self.recording.bounds)
        {
            let inside = x.max(lower).min(upper);
            // The solver will refuse a start that is not finite.
            *value = if inside.is_finite() { inside } else { 0.0 };
        }
        let runs = &schedule.runs[..schedule.live_runs];
        let is_intermediate = |&slot: &u32| slot as usize >= schedule.numbering.variables;
        let computed = runs.iter().rposition(|run| {
            self.kernels[run.kernel].as_survey().is_some()
                && schedule.slots[run.inputs.clone()]
                    .iter()
                    .any(is_intermediate)
        });
        let (inputs, results) = local.scratch.split_at_mut(schedule.buffer);
        for (position, run) in runs.iter().enumerate() {
            let kernel = self.kernels[run.kernel];
            if let Some(survey) = kernel.as_survey() {
                survey.visit(batch(schedule, run, &local.values, inputs));
            }
            if computed.is_some_and(|last| position < last) {
                let slots = &schedule.slots[run.outputs.clone()];
                let results = &mut results[..slots.len()];
                kernel.values(batch(schedule, run, &local.values, inputs), results);
                scatter(results, slots, &mut local.values);
            }
        }
        surveys().fold(true, |holds, survey| survey.end() & holds)
    }
}
