//! From a tape to derivatives: tangents forwards, and for the Hessian their adjoints backwards.
//!
//! Each sweep follows a block of `W` inputs at once, in arrays that the compiler vectorizes.

use std::array::from_fn;
use std::cell::Cell;

use super::number::{NOTHING, Node, Taped, with_tape};

pub(super) type Function<'a> = &'a dyn Fn(&[Taped], &mut [Taped]);

/// The memory of one call. It stays with the thread, so that later calls allocate nothing.
#[derive(Default)]
struct Workspace {
    nodes: Vec<Node>,
    inputs: Vec<Taped>,
    outputs: Vec<Taped>,
    /// The derivatives of each node by a block of inputs.
    tangents: Vec<f64>,
    /// The derivative of the weighted outputs by each node; `None` if they do not depend on it.
    /// The function may compute NaN and then ignore it, which must not spread.
    adjoints: Vec<Option<f64>>,
    /// The derivatives of each adjoint by the block of inputs.
    adjoint_tangents: Vec<f64>,
}

thread_local! {
    static WORKSPACE: Cell<Option<Box<Workspace>>> = const { Cell::new(None) };
}

/// Calls a method with the width of block that wastes the fewest lanes.
macro_rules! in_blocks {
    ($work:ident.$method:ident($($argument:expr),*)) => {
        match $work.inputs.len() {
            0..=2 => $work.$method::<2>($($argument),*),
            3..=4 => $work.$method::<4>($($argument),*),
            count if count.next_multiple_of(6) < count.next_multiple_of(8) => {
                $work.$method::<6>($($argument),*)
            }
            _ => $work.$method::<8>($($argument),*),
        }
    };
}

/// Writes the first derivatives at `x`, output by output.
pub(super) fn jacobian(function: Function<'_>, x: &[f64], outputs: usize, entries: &mut [f64]) {
    let mut work = Workspace::record(function, x, outputs);
    in_blocks!(work.jacobian(entries));
    WORKSPACE.set(Some(work));
}

/// Writes the lower triangle of the second derivatives of the weighted outputs, row by row.
pub(super) fn hessian(function: Function<'_>, x: &[f64], weights: &[f64], entries: &mut [f64]) {
    let mut work = Workspace::record(function, x, weights.len());
    work.find_adjoints(weights);
    in_blocks!(work.hessian(entries));
    WORKSPACE.set(Some(work));
}

/// The node of an input.
fn node_of(input: usize) -> usize {
    input + 1
}

impl Workspace {
    /// Takes the thread's work space, so that a nested call finds none and makes its own.
    fn record(function: Function<'_>, x: &[f64], outputs: usize) -> Box<Self> {
        let mut work = WORKSPACE.take().unwrap_or_default();
        let seeded = |(input, &value)| Taped::new(value, 1.0, node_of(input) as u32);
        work.inputs.clear();
        work.inputs.extend(x.iter().enumerate().map(seeded));
        work.outputs.resize(outputs, Taped::constant(0.0));
        work.nodes.resize(node_of(x.len()), Node::default());
        with_tape(&mut work.nodes, || {
            function(&work.inputs, &mut work.outputs)
        });
        work
    }

    /// The nodes of the operations, with their positions.
    fn operations(
        nodes: &[Node],
        inputs: usize,
    ) -> impl DoubleEndedIterator<Item = (usize, &Node)> {
        (node_of(inputs)..nodes.len()).zip(&nodes[node_of(inputs)..])
    }

    /// Differentiates each node by the `W` inputs from `first` on.
    fn find_tangents<const W: usize>(&mut self, first: usize) {
        let tangents = rows::<W>(&mut self.tangents, self.nodes.len());
        tangents[..node_of(self.inputs.len())].fill([0.0; W]);
        for input in first..self.inputs.len().min(first + W) {
            tangents[node_of(input)][input - first] = 1.0;
        }
        for (position, node) in Self::operations(&self.nodes, self.inputs.len()) {
            let [a, b] = node.operands.map(|operand| tangents[operand as usize]);
            tangents[position] =
                from_fn(|lane| node.slopes[0] * a[lane] + node.slopes[1] * b[lane]);
        }
    }

    fn jacobian<const W: usize>(&mut self, entries: &mut [f64]) {
        for first in (0..self.inputs.len()).step_by(W) {
            self.find_tangents::<W>(first);
            let tangents = self.tangents.as_chunks::<W>().0;
            for (output, row) in self
                .outputs
                .iter()
                .zip(entries.chunks_mut(self.inputs.len()))
            {
                let slope = if output.is_constant() {
                    0.0
                } else {
                    output.slope
                };
                for (entry, tangent) in row[first..].iter_mut().zip(tangents[output.node as usize])
                {
                    *entry = slope * tangent;
                }
            }
        }
    }

    fn find_adjoints(&mut self, weights: &[f64]) {
        self.adjoints.clear();
        self.adjoints.resize(self.nodes.len(), None);
        let adjoints = &mut self.adjoints[..];
        for (output, &weight) in self.outputs.iter().zip(weights) {
            if weight != 0.0 {
                *adjoints[output.node as usize].get_or_insert(0.0) += weight * output.slope;
            }
        }
        for (position, node) in Self::operations(&self.nodes, self.inputs.len()).rev() {
            if let Some(adjoint) = adjoints[position] {
                for (operand, slope) in node.operands.into_iter().zip(node.slopes) {
                    *adjoints[operand as usize].get_or_insert(0.0) += adjoint * slope;
                }
            }
        }
    }

    fn hessian<const W: usize>(&mut self, entries: &mut [f64]) {
        let inputs = self.inputs.len();
        for first in (0..inputs).step_by(W) {
            self.find_tangents::<W>(first);
            let columns = self.find_adjoint_tangents::<W>();
            for input in first..inputs {
                let row = &mut entries[input * (input + 1) / 2..][first..=input];
                for (entry, value) in row.iter_mut().zip(columns[node_of(input)]) {
                    *entry = value;
                }
            }
        }
    }

    /// Differentiates the backward sweep: an operand's adjoint gains adjoint × slope.
    fn find_adjoint_tangents<const W: usize>(&mut self) -> &[[f64; W]] {
        let tangents = self.tangents.as_chunks::<W>().0;
        let results = rows::<W>(&mut self.adjoint_tangents, self.nodes.len());
        results.fill([0.0; W]);
        for (position, node) in Self::operations(&self.nodes, self.inputs.len()).rev() {
            let Some(adjoint) = self.adjoints[position] else {
                continue;
            };
            let own = results[position];
            let [a, b] = node.operands.map(|operand| &tangents[operand as usize]);
            let [aa, ab, bb] = node.curvature.map(|second| adjoint * second);
            let mut gain = |operand: u32, slope: f64, by_a: f64, by_b: f64| {
                let sum = &mut results[operand as usize];
                *sum = from_fn(|lane| {
                    sum[lane] + (slope * own[lane] + (by_a * a[lane] + by_b * b[lane]))
                });
            };
            gain(node.operands[0], node.slopes[0], aa, ab);
            if node.operands[1] != NOTHING {
                gain(node.operands[1], node.slopes[1], ab, bb);
            }
        }
        results
    }
}

/// `count` rows of a buffer, which hold anything.
fn rows<const W: usize>(buffer: &mut Vec<f64>, count: usize) -> &mut [[f64; W]] {
    buffer.resize(buffer.len().max(count * W), 0.0);
    &mut buffer.as_chunks_mut().0[..count]
}
