//! From a tape to derivatives: tangents forwards, and for the Hessian their adjoints backwards.
//!
//! Each sweep follows a block of inputs at once, in `W` vectors of four that the compiler keeps in
//! registers. All of a sweep is inlined into one function, so that it can be compiled for AVX.

use super::number::{NOTHING, Node};
use super::workspace::{Workspace, node_of};
use crate::memory::make_room;
use crate::trace::Trace;

const LANES: usize = 4;

/// The derivatives of one number by four inputs.
#[derive(Clone, Copy)]
#[repr(align(32))]
pub(super) struct Vector([f64; LANES]);

const ZERO: Vector = Vector([0.0; LANES]);

#[derive(Clone, Copy, Default)]
pub(super) struct Adjoint {
    value: f64,
    /// The function may compute NaN and then ignore it, which must not spread.
    is_used: bool,
}

/// The most vectors in a block.
const WIDEST: usize = 4;

/// Writes the first derivatives of a trace at `x`, output by output. With `weights` it writes the
/// lower triangle of the second derivatives of the weighted outputs, row by row.
pub(super) fn differentiate(
    work: &mut Workspace,
    trace: &Trace,
    x: &[f64],
    weights: Option<&[f64]>,
    entries: &mut [f64],
) {
    work.record_trace(trace, x.iter().map(|&value| (value, true)));
    // For both orders at once, since the first solve may need no Hessian.
    let nodes = node_of(trace.operations.len());
    make_room(&mut work.adjoints, nodes);
    for vectors in [&mut work.tangents, &mut work.adjoint_tangents] {
        make_room(vectors, nodes * x.len().div_ceil(LANES).clamp(1, WIDEST));
    }
    work.sweep_fastest(weights, entries);
}

impl Workspace {
    pub(super) fn sweep_fastest(&mut self, weights: Option<&[f64]>, entries: &mut [f64]) {
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx") {
            #[target_feature(enable = "avx")]
            fn with_avx(work: &mut Workspace, weights: Option<&[f64]>, entries: &mut [f64]) {
                work.sweep(weights, entries);
            }
            // SAFETY: AVX has just been detected.
            unsafe { with_avx(self, weights, entries) }
        } else {
            // Such a processor is too rare for every user to compile all widths twice.
            self.sweep_blocks::<1>(weights, entries);
        }
        #[cfg(not(target_arch = "x86_64"))]
        self.sweep(weights, entries);
    }

    /// Gives the Hessian if there are weights, else the Jacobian.
    #[inline(always)]
    fn sweep(&mut self, weights: Option<&[f64]>, entries: &mut [f64]) {
        match self.inputs.len().div_ceil(LANES) {
            0 | 1 => self.sweep_blocks::<1>(weights, entries),
            2 => self.sweep_blocks::<2>(weights, entries),
            3 | 5 | 6 => self.sweep_blocks::<3>(weights, entries),
            _ => self.sweep_blocks::<WIDEST>(weights, entries),
        }
    }

    #[inline(always)]
    fn sweep_blocks<const W: usize>(&mut self, weights: Option<&[f64]>, entries: &mut [f64]) {
        let inputs = self.inputs.len();
        for first in (0..inputs).step_by(W * LANES) {
            self.find_tangents::<W>(first);
            let Some(weights) = weights else {
                let tangents = self.tangents.as_chunks::<W>().0;
                for (output, row) in self.outputs.iter().zip(entries.chunks_mut(inputs)) {
                    let slope = if output.is_constant() {
                        0.0
                    } else {
                        output.slope
                    };
                    write(&mut row[first..], slope, &tangents[output.node as usize]);
                }
                continue;
            };
            let columns = self.find_adjoint_tangents::<W>(weights);
            for input in first..inputs {
                let row = &mut entries[input * (input + 1) / 2..][first..=input];
                write(row, 1.0, &columns[node_of(input)]);
            }
        }
    }

    /// Differentiates each node by the block of inputs from `first` on.
    #[inline(always)]
    fn find_tangents<const W: usize>(&mut self, first: usize) {
        let operations = node_of(self.inputs.len())..self.nodes.len();
        let tangents = rows::<W>(&mut self.tangents, self.nodes.len());
        tangents[..operations.start].fill([ZERO; W]);
        for lane in 0..(W * LANES).min(self.inputs.len() - first) {
            tangents[node_of(first + lane)][lane / LANES].0[lane % LANES] = 1.0;
        }
        for position in operations {
            let Node {
                operands: [a, b],
                slopes,
                ..
            } = self.nodes[position];
            let from_a = times(slopes[0], &tangents[a as usize]);
            tangents[position] = plus(from_a, slopes[1], &tangents[b as usize]);
        }
    }

    /// The backward sweep, in which an operand's adjoint gains adjoint × slope, and its derivative.
    #[inline(always)]
    fn find_adjoint_tangents<const W: usize>(&mut self, weights: &[f64]) -> &[[Vector; W]] {
        self.seed_adjoints(weights);
        let (adjoints, tangents) = (&mut self.adjoints[..], self.tangents.as_chunks::<W>().0);
        let results = rows::<W>(&mut self.adjoint_tangents, self.nodes.len());
        results.fill([ZERO; W]);
        for position in (node_of(self.inputs.len())..self.nodes.len()).rev() {
            let (node, adjoint, own) =
                (&self.nodes[position], adjoints[position], results[position]);
            if !adjoint.is_used {
                continue;
            }
            for (k, operand) in node.operands.into_iter().enumerate() {
                if operand == NOTHING {
                    continue;
                }
                let mut sum = plus(results[operand as usize], node.slopes[k], &own);
                for (l, other) in node.operands.into_iter().enumerate() {
                    if node.curvature[k + l] != 0.0 {
                        sum = plus(
                            sum,
                            adjoint.value * node.curvature[k + l],
                            &tangents[other as usize],
                        );
                    }
                }
                results[operand as usize] = sum;
                adjoints[operand as usize].add(adjoint.value * node.slopes[k]);
            }
        }
        results
    }

    fn seed_adjoints(&mut self, weights: &[f64]) {
        self.adjoints.clear();
        self.adjoints.resize(self.nodes.len(), Adjoint::default());
        for (output, &weight) in self.outputs.iter().zip(weights) {
            if weight != 0.0 {
                self.adjoints[output.node as usize].add(weight * output.slope);
            }
        }
    }
}

impl Adjoint {
    #[inline(always)]
    fn add(&mut self, share: f64) {
        self.value += share;
        self.is_used = true;
    }
}

/// `count` rows of a buffer, which hold anything.
#[inline(always)]
fn rows<const W: usize>(buffer: &mut Vec<Vector>, count: usize) -> &mut [[Vector; W]] {
    buffer.resize(buffer.len().max(count * W), ZERO);
    &mut buffer.as_chunks_mut().0[..count]
}

/// `factor` × `row`.
#[inline(always)]
fn times<const W: usize>(factor: f64, row: &[Vector; W]) -> [Vector; W] {
    let mut product = *row;
    for vector in &mut product {
        for lane in 0..LANES {
            vector.0[lane] *= factor;
        }
    }
    product
}

/// `sum` + `factor` × `row`.
#[inline(always)]
fn plus<const W: usize>(mut sum: [Vector; W], factor: f64, row: &[Vector; W]) -> [Vector; W] {
    for vector in 0..W {
        for lane in 0..LANES {
            sum[vector].0[lane] += factor * row[vector].0[lane];
        }
    }
    sum
}

/// Writes as much of `factor` × `row` as fits.
#[inline(always)]
fn write(entries: &mut [f64], factor: f64, row: &[Vector]) {
    for (lane, entry) in entries.iter_mut().enumerate().take(row.len() * LANES) {
        *entry = factor * row[lane / LANES].0[lane % LANES];
    }
}
