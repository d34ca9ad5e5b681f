//! A file's functions as terms, ready to be recorded for each solve.

use crate::assembly::{Kernel, Recorder, Slot};
use crate::kernels::Interpreted;
use crate::memory::{self, OutOfMemory};

/// What a term applies.
#[derive(Clone, Copy)]
pub(super) struct Kind(u32);

impl Kind {
    pub(super) const LINEAR: Self = Self(u32::MAX);
    pub(super) const CONSTANT: Self = Self(u32::MAX - 1);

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
                _ if kind.0 == Kind::LINEAR.0 => {
                    recorder.linear(parameters[0], inputs[0], output);
                    (1, 1)
                }
                _ => {
                    recorder.constant(parameters[0], output);
                    (0, 1)
                }
            };
            (inputs, parameters) = (&inputs[read..], &parameters[used..]);
        }
    }
}
