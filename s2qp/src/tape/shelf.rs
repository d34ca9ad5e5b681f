//! Keeps tapes from the first derivatives at a point to the second, which so need no new trace.

use super::number::{Node, Taped};
use super::sweeps;
use super::workspace::Workspace;
use crate::trace::Trace;

/// The most nodes on a shelf. Beyond the cache, reading them back costs as much as tracing.
const MOST_NODES: usize = 1 << 14;

#[derive(Default)]
pub(crate) struct Shelf {
    nodes: Vec<Node>,
    outputs: Vec<Taped>,
    /// Where each tape ends in those two.
    ends: Vec<[usize; 2]>,
}

impl Shelf {
    pub(crate) fn clear(&mut self) {
        self.nodes.clear();
        self.outputs.clear();
        self.ends.clear();
    }

    /// As [`sweeps::differentiate`], and gives the tape's number if there is room to keep it. The
    /// shelf may allocate for `expected` such tapes.
    pub(crate) fn differentiate(
        &mut self,
        (trace, x): (&Trace, &[f64]),
        expected: usize,
        weights: Option<&[f64]>,
        entries: &mut [f64],
    ) -> Option<u16> {
        Workspace::with(|work| {
            sweeps::differentiate(work, trace, x, weights, entries);
            if self.ends.is_empty() {
                let tapes = expected.min(MOST_NODES / work.nodes.len());
                self.nodes.reserve(tapes * work.nodes.len());
                self.outputs.reserve(tapes * work.outputs.len());
                self.ends.reserve(tapes);
            }
            let fits = has_room(&self.nodes, work.nodes.len())
                && has_room(&self.outputs, work.outputs.len())
                && has_room(&self.ends, 1);
            fits.then(|| {
                self.nodes.extend_from_slice(&work.nodes);
                self.outputs.extend_from_slice(&work.outputs);
                self.ends.push([self.nodes.len(), self.outputs.len()]);
                self.ends.len() as u16 - 1
            })
        })
    }

    /// The same for a tape that was kept, of a function with this many inputs.
    pub(crate) fn sweep(
        &self,
        tape: u16,
        inputs: usize,
        weights: Option<&[f64]>,
        entries: &mut [f64],
    ) {
        let first = tape
            .checked_sub(1)
            .map_or([0; 2], |before| self.ends[usize::from(before)]);
        let end = self.ends[usize::from(tape)];
        Workspace::with(|work| {
            work.nodes.clear();
            work.nodes.extend_from_slice(&self.nodes[first[0]..end[0]]);
            work.outputs.clear();
            work.outputs
                .extend_from_slice(&self.outputs[first[1]..end[1]]);
            work.inputs.resize(inputs, 0.0.into());
            work.sweep_fastest(weights, entries);
        });
    }
}

fn has_room<T>(list: &Vec<T>, more: usize) -> bool {
    list.capacity() - list.len() >= more
}
