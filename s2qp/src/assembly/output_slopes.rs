//! The first derivatives of the outputs, which no solve needs.

use super::Assembled;
use super::passes::batch;

/// The slope of one slot by another.
struct Link {
    to: usize,
    from: usize,
    slope: f64,
}

/// The outputs of a model, linearized at a point.
#[derive(Default)]
pub(crate) struct OutputSlopes {
    /// Each after all that lead to its `from`.
    links: Vec<Link>,
    variables: usize,
    slots: usize,
    outputs: Vec<usize>,
}

impl Assembled<'_> {
    pub(crate) fn output_slopes(&mut self, x: &[f64]) -> OutputSlopes {
        if self.outputs(x).len() == 0 {
            return OutputSlopes::default();
        }
        let local = &mut self.plan.local;
        let schedule = &local.schedule;
        let (inputs, results) = local.scratch.split_at_mut(schedule.buffer);
        let outputs: Vec<usize> = schedule.outputs.iter().map(|&slot| slot as usize).collect();
        let mut is_needed = vec![false; local.values.len()];
        outputs.iter().for_each(|&slot| is_needed[slot] = true);

        let mut links = Vec::new();
        for run in schedule.runs.iter().rev() {
            let written = &schedule.slots[run.outputs.clone()];
            if !written.iter().any(|&slot| is_needed[slot as usize]) {
                continue;
            }
            let (kernel, read) = (
                self.kernels[run.kernel],
                &schedule.slots[run.inputs.clone()],
            );
            let entries = || kernel.signature().entries(false);
            let results = &mut results[..entries().count() * run.count];
            kernel.jacobians(batch(schedule, run, &local.values, inputs), results);
            for ([output, input], slopes) in entries().zip(results.chunks(run.count)) {
                for (term, &slope) in slopes.iter().enumerate() {
                    let to = written[output * run.count + term] as usize;
                    let from = read[input * run.count + term] as usize;
                    if is_needed[to] && slope != 0.0 {
                        is_needed[from] = true;
                        links.push(Link { to, from, slope });
                    }
                }
            }
        }
        links.reverse();
        OutputSlopes {
            links,
            variables: x.len(),
            slots: is_needed.len(),
            outputs,
        }
    }
}

impl OutputSlopes {
    pub(crate) fn len(&self) -> usize {
        self.outputs.len()
    }

    /// The slope of each output along a direction, with `map` applied to each term of the chain rule.
    pub(crate) fn along(&self, direction: &[f64], map: fn(f64) -> f64) -> Vec<f64> {
        let mut tangents = direction.to_vec();
        tangents.resize(self.slots, 0.0);
        for link in &self.links {
            if tangents[link.from] != 0.0 {
                tangents[link.to] += map(link.slope * tangents[link.from]);
            }
        }
        self.outputs.iter().map(|&slot| tangents[slot]).collect()
    }

    pub(crate) fn gradient(&self, output: usize) -> Vec<f64> {
        let mut adjoints = vec![0.0; self.slots];
        adjoints[self.outputs[output]] = 1.0;
        for link in self.links.iter().rev() {
            if adjoints[link.to] != 0.0 {
                adjoints[link.from] += link.slope * adjoints[link.to];
            }
        }
        adjoints.truncate(self.variables);
        adjoints
    }
}
