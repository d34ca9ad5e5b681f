//! Numbers the slots, and groups the terms into runs of one kernel.

use std::cell::Cell;
use std::ops::Range;

use super::recording::{Recording, Slot};
use crate::memory::{self, OutOfMemory};

/// How the slots are numbered: variables, intermediate values (each after those that it depends
/// on), the objective, the rows, and last the slots on which none of these depend.
#[derive(Clone, Copy)]
pub(super) struct Numbering {
    pub(super) variables: usize,
    pub(super) objective: usize,
    pub(super) constraints: usize,
    pub(super) slots: usize,
}

impl Numbering {
    pub(super) fn intermediates(self) -> Range<usize> {
        self.variables..self.objective
    }

    pub(super) fn rows(self) -> Range<usize> {
        self.objective + 1..self.objective + 1 + self.constraints
    }
}

/// About the most numbers in any buffer of a run, so that all stay in the first-level cache.
const RUN_NUMBERS: usize = 1024;

/// A heavy kernel takes this many terms at a call all the same, to fill the interpreter's lanes.
const LEAST_RUN: usize = 32;

/// The terms of one call of a kernel. None of them reads what another writes.
pub(super) struct Run {
    pub(super) kernel: usize,
    pub(super) count: usize,
    /// Its part of [`Schedule::slots`], and the next part.
    pub(super) inputs: Range<usize>,
    pub(super) outputs: Range<usize>,
    pub(super) parameters: Range<usize>,
    pub(super) cache: Range<usize>,
    /// Its part of all the terms' first derivatives, and of their second.
    pub(super) jacobian: Range<usize>,
    pub(super) hessian: Range<usize>,
}

/// The order of evaluation.
pub(super) struct Schedule {
    pub(super) numbering: Numbering,
    pub(super) runs: Vec<Run>,
    /// The runs before this one reach a row or the objective; the others serve only outputs.
    pub(super) live_runs: usize,
    /// The number of first derivatives of all live terms, and of second.
    pub(super) derivatives: [usize; 2],
    /// The length of a buffer that holds any run's inputs, outputs or derivatives.
    pub(super) buffer: usize,
    /// Each run's input slots, then its output slots, by columns.
    pub(super) slots: Vec<u32>,
    /// The slots that are reported.
    pub(super) outputs: Vec<u32>,
    /// The terms' parameters, run by run.
    pub(super) parameters: Vec<f64>,
    /// Where each of those is in the recording.
    sources: Vec<u32>,
    /// The terms' cached numbers, run by run.
    pub(super) cache: Vec<Cell<f64>>,
}

/// A term of the recording.
#[derive(Clone, Copy)]
struct Term {
    /// The length of the longest chain of terms before it, plus [`DEAD`] if it is not live.
    level: u32,
    kernel: u32,
    first_slot: u32,
    first_parameter: u32,
}

/// Puts a term that reaches no row and no objective after all that do.
const DEAD: u32 = 1 << 31;

impl Term {
    /// Its inputs and its outputs.
    #[inline]
    fn slots(self, recording: &Recording) -> (&[u32], &[u32]) {
        let sizes = &recording.kernels.items[self.kernel as usize];
        let slots = &recording.terms.items[self.first_slot as usize..];
        slots[..sizes.inputs + sizes.outputs].split_at(sizes.inputs)
    }
}

/// What is known of a slot that is no variable.
#[derive(Clone, Copy, Default)]
struct Computed {
    /// The first level at which its value is complete.
    ready: u32,
    live: bool,
    number: Option<u32>,
}

impl Schedule {
    pub(super) fn new(recording: &Recording) -> Result<Self, OutOfMemory> {
        let mut computed = memory::filled(Computed::default(), recording.computed)?;
        let mut terms = list_terms(recording, &mut computed)?;
        mark_dead(recording, &mut terms, &mut computed);
        let numbering = number_slots(recording, &terms, &mut computed);
        // A stable sort allocates.
        memory::probe(terms.len(), size_of::<Term>())?;
        terms.sort_by_key(|term| (term.level, term.kernel));

        let number = |&slot: &u32| {
            let index = Slot(slot).computed();
            index
                .and_then(|index| computed[index].number)
                .unwrap_or(slot)
        };
        let outputs = recording.outputs.items.iter();
        let mut schedule = Self {
            numbering,
            runs: memory::with_capacity(recording.kernels.items.len())?,
            live_runs: 0,
            derivatives: [0; 2],
            buffer: 0,
            slots: memory::with_capacity(recording.terms.items.len() - terms.len())?,
            outputs: memory::collect(outputs.map(|slot| number(&slot.0)))?,
            parameters: memory::filled(0.0, recording.parameters.len())?,
            sources: memory::with_capacity(recording.parameters.len())?,
            cache: Vec::new(),
        };
        for group in terms.chunk_by(|a, b| (a.level, a.kernel) == (b.level, b.kernel)) {
            let width = recording.kernels.items[group[0].kernel as usize].width();
            // A power of two, for the kernels that take several terms at a time.
            let longest = (RUN_NUMBERS >> width.ilog2()).max(LEAST_RUN);
            schedule.buffer = schedule
                .buffer
                .max(width.saturating_mul(longest.min(group.len())));
            for run in group.chunks(longest) {
                schedule.push_run(recording, run, number)?;
            }
        }
        let cache = schedule.runs.last().map_or(0, |run| run.cache.end);
        schedule.cache = memory::filled(Cell::new(0.0), cache)?;
        Ok(schedule)
    }

    fn push_run(
        &mut self,
        recording: &Recording,
        terms: &[Term],
        number: impl Fn(&u32) -> u32,
    ) -> Result<(), OutOfMemory> {
        let kernel = terms[0].kernel as usize;
        let sizes = &recording.kernels.items[kernel];
        let is_live = terms[0].level < DEAD;
        let part = |first: usize, width: usize| {
            first..first.saturating_add(width.saturating_mul(terms.len()))
        };
        let [first_width, second_width] = if is_live { sizes.derivatives() } else { [0; 2] };
        let inputs = part(self.slots.len(), sizes.inputs);
        let run = Run {
            kernel,
            count: terms.len(),
            outputs: part(inputs.end, sizes.outputs),
            inputs,
            parameters: part(self.sources.len(), sizes.parameters),
            cache: part(
                self.runs.last().map_or(0, |run| run.cache.end),
                sizes.cached,
            ),
            jacobian: part(self.derivatives[0], first_width),
            hessian: part(self.derivatives[1], second_width),
        };
        self.derivatives = [run.jacobian.end, run.hessian.end];
        self.live_runs += usize::from(is_live);
        memory::push(&mut self.runs, run)?;
        for column in 0..sizes.parameters as u32 {
            (self.sources).extend(terms.iter().map(|term| term.first_parameter + column));
        }
        for column in 0..sizes.inputs + sizes.outputs {
            let slot = |term: &Term| &recording.terms.items[term.first_slot as usize + column];
            self.slots.extend(terms.iter().map(slot).map(&number));
        }
        Ok(())
    }

    /// Takes the parameters of a recording that has this schedule's structure.
    pub(super) fn load_parameters(&mut self, recording: &Recording) {
        for (parameter, &source) in self.parameters.iter_mut().zip(&self.sources) {
            *parameter = recording.parameters[source as usize];
        }
    }
}

/// The positions among the computed slots of those that are no variables.
fn computed_among(slots: &[u32]) -> impl Iterator<Item = usize> {
    slots.iter().filter_map(|&slot| Slot(slot).computed())
}

/// The terms in the order of the recording, each at the lowest level that its inputs allow.
fn list_terms(recording: &Recording, computed: &mut [Computed]) -> Result<Vec<Term>, OutOfMemory> {
    let words = &recording.terms.items;
    let mut terms = memory::with_capacity(recording.term_count)?;
    let (mut word, mut parameter) = (0, 0);
    while word < words.len() {
        let mut term = Term {
            level: 0,
            kernel: words[word],
            first_slot: word as u32 + 1,
            first_parameter: parameter as u32,
        };
        let (inputs, outputs) = term.slots(recording);
        for input in computed_among(inputs) {
            term.level = term.level.max(computed[input].ready);
        }
        for output in computed_among(outputs) {
            computed[output].ready = computed[output].ready.max(term.level + 1);
        }
        word += 1 + inputs.len() + outputs.len();
        parameter += recording.kernels.items[term.kernel as usize].parameters;
        terms.push(term);
    }
    Ok(terms)
}

/// The objective and the rows, as positions among the computed slots.
fn sinks(recording: &Recording) -> impl Iterator<Item = usize> {
    let rows = recording.rows.items.iter().copied();
    std::iter::once(Slot::OBJECTIVE)
        .chain(rows)
        .filter_map(Slot::computed)
}

/// A term that nothing needs is not differentiated, so its NaN cannot spread.
fn mark_dead(recording: &Recording, terms: &mut [Term], computed: &mut [Computed]) {
    sinks(recording).for_each(|sink| computed[sink].live = true);
    for term in terms.iter_mut().rev() {
        let (inputs, outputs) = term.slots(recording);
        if computed_among(outputs).any(|output| computed[output].live) {
            computed_among(inputs).for_each(|input| computed[input].live = true);
        } else {
            term.level |= DEAD;
        }
    }
}

fn number_slots(recording: &Recording, terms: &[Term], computed: &mut [Computed]) -> Numbering {
    let variables = recording.start.len();
    let mut next = variables;
    let mut number = |slot: &mut Computed| {
        if slot.number.is_none() {
            slot.number = Some(next as u32);
            next += 1;
        }
        next
    };
    // A slot is complete when it is first read, so that order is topological.
    let mut objective = variables;
    for term in terms.iter().filter(|term| term.level < DEAD) {
        for input in computed_among(term.slots(recording).0) {
            objective = number(&mut computed[input]);
        }
    }
    for sink in sinks(recording) {
        assert!(
            computed[sink].number.is_none(),
            "a term reads a row or the objective"
        );
        number(&mut computed[sink]);
    }
    for slot in &mut *computed {
        number(slot);
    }
    Numbering {
        variables,
        objective,
        constraints: recording.limits.len(),
        slots: variables + computed.len(),
    }
}
