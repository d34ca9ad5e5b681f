//! A file's functions as terms, ready to be recorded for each solve.

use crate::assembly::{Extreme, Kernel, Recorder, Slot};
use crate::kernels::Interpreted;
use crate::memory::{self, OutOfMemory};

/// What a term applies.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Kind(u32);

impl Kind {
    pub(super) const LINEAR: Self = Self(u32::MAX);
    pub(super) const CONSTANT: Self = Self(u32::MAX - 1);
    /// A weight times a square, in the objective.
    pub(super) const RESIDUAL: Self = Self(u32::MAX - 2);
    /// A factor times a size.
    pub(super) const ABSOLUTE: Self = Self(u32::MAX - 3);
    /// These two have a factor, a limit, and the number of their inputs.
    pub(super) const GREATEST: Self = Self(u32::MAX - 4);
    pub(super) const LEAST: Self = Self(u32::MAX - 5);

    /// The kernel at this position.
    pub(super) fn formula(position: usize) -> Self {
        Self(position as u32)
    }
}

/// After the objective's slot come the rows', and then those of the intermediate values.
#[derive(Default)]
pub(super) struct Terms {
    pub(super) kernels: Vec<Interpreted>,
    pub(super) intermediates: usize,
    pub(super) is_lone_fit: bool,
    /// Each term, with the slot that it adds to.
    list: Vec<(Kind, Slot)>,
    /// Their inputs, term by term, and their parameters.
    inputs: Vec<Slot>,
    parameters: Vec<f64>,
}

impl Terms {
    #[inline]
    pub(super) fn push(
        &mut self,
        kind: Kind,
        inputs: &[Slot],
        parameters: &[f64],
        output: Slot,
    ) -> Result<(), OutOfMemory> {
        memory::reserve(&mut self.inputs, inputs.len())?;
        memory::reserve(&mut self.parameters, parameters.len())?;
        self.inputs.extend_from_slice(inputs);
        self.parameters.extend_from_slice(parameters);
        memory::push(&mut self.list, (kind, output))
    }

    /// The rows must have been recorded, and no other slot.
    pub(super) fn record<'a>(&'a self, recorder: &mut Recorder<'a>) {
        recorder.slots(self.intermediates);
        let first = self
            .kernels
            .iter()
            .map(|kernel| recorder.kernel(kernel))
            .reduce(|first, _| first);
        if self.is_lone_fit {
            recorder.lone_squares();
        }
        let (mut inputs, mut parameters) = (&self.inputs[..], &self.parameters[..]);
        for &(kind, output) in &self.list {
            let (read, used) = match (self.kernels.get(kind.0 as usize), first) {
                (Some(kernel), Some(first)) => {
                    let (read, used) = (kernel.signature().inputs, kernel.signature().parameters);
                    recorder.term(
                        first.offset(kind.0 as usize),
                        &inputs[..read],
                        &parameters[..used],
                        &[output],
                    );
                    (read, used)
                }
                _ => record_plain(recorder, kind, inputs, parameters, output),
            };
            (inputs, parameters) = (&inputs[read..], &parameters[used..]);
        }
    }
}

/// Records a term that has no formula, and gives the numbers of its inputs and parameters.
#[inline]
fn record_plain(
    recorder: &mut Recorder<'_>,
    kind: Kind,
    inputs: &[Slot],
    parameters: &[f64],
    output: Slot,
) -> (usize, usize) {
    let factor = parameters[0];
    match kind {
        Kind::LINEAR => recorder.linear(factor, inputs[0], output),
        Kind::RESIDUAL => recorder.residual(factor, inputs[0]),
        Kind::ABSOLUTE => {
            let size = recorder.absolute(inputs[0]);
            recorder.linear(factor, size, output);
        }
        Kind::GREATEST | Kind::LEAST => {
            let extreme = if kind == Kind::LEAST {
                Extreme::Least
            } else {
                Extreme::Greatest
            };
            let (limit, count) = (parameters[1], parameters[2] as usize);
            if recorder.goes_on(memory::probe(count, size_of::<Slot>()).is_ok()) {
                let result = recorder.extremum(extreme, &mut inputs[..count].to_vec(), limit);
                recorder.linear(factor, result, output);
            }
            return (count, 3);
        }
        _ => {
            recorder.constant(factor, output);
            return (0, 1);
        }
    }
    (1, 1)
}
