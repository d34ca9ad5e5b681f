//! Turns the functions of a `.nl` file into terms for the assembly.
//!
//! Sums are split, and what is left is cut into small [`pieces`]. Pieces that differ only in their
//! variables and numbers share a [`formula`], which is [differentiated](differentiate) once, into
//! [`program`]s that run on many terms at a time.

mod differentiate;
mod formula;
mod pieces;
mod program;

use s2qp::__private::{Recorder, Slot, memory};

use crate::nl::File;

/// The kernels of a model. They must outlive its recorder.
#[derive(Default)]
pub(crate) struct Kernels(typed_arena::Arena<formula::Formula>);

/// Records the model of a file.
pub(crate) fn record<'a>(file: &File, kernels: &'a Kernels, recorder: &mut Recorder<'a>) {
    let has_room = recorder.reserve_variables(file.start.len()).is_ok()
        && memory::probe(file.nodes.len(), 1).is_ok();
    if !recorder.goes_on(has_room) {
        return;
    }
    for (&[lower, upper], &start) in file.bounds.iter().zip(&file.start) {
        recorder.variable(lower, upper, start);
    }
    if file.maximize {
        recorder.maximize();
    }
    let defined = recorder.slots(file.defined.len());
    let mut cutter = pieces::Cutter::new(file, defined, kernels, recorder);
    for &position in &file.definition_order {
        cutter.add(&file.defined[position], defined.offset(position));
    }
    for (function, &[lower, upper]) in file.constraints.iter().zip(&file.limits) {
        let row = cutter.recorder.row(lower, upper);
        cutter.add(function, row);
    }
    if let Some(objective) = file.objectives.first() {
        cutter.add(objective, Slot::OBJECTIVE);
    }
}

#[cfg(test)]
pub(crate) mod tests;
