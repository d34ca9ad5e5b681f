//! Sweeps that tell a derivative that is 0 at this point from one that is *absent*, because there
//! is no dependence. Only the second stays 0 beside an infinite factor: (√x)² has slope 1 at 0, but
//! √(0 · x) has none.

use super::Definition;
use super::number::{NOTHING, Node};
use super::workspace::{Workspace, node_of};
use crate::trace::Trace;

/// An absent derivative. Sums keep this zero apart from the other: only −0 + −0 is −0.
pub(crate) const ABSENT: f64 = -0.0;

pub(crate) fn is_absent(derivative: f64) -> bool {
    derivative.to_bits() == ABSENT.to_bits()
}

/// A derivative that is there, even if it is 0.
pub(crate) fn present(derivative: f64) -> f64 {
    derivative + 0.0
}

/// A product, which is absent if a factor is.
pub(crate) fn product(a: f64, b: f64) -> f64 {
    if is_absent(a) || is_absent(b) {
        ABSENT
    } else {
        present(a * b)
    }
}

/// A weight or a curvature of 0 is taken to be absent.
fn unless_zero(factor: f64) -> f64 {
    if factor == 0.0 { ABSENT } else { factor }
}

/// A node's derivative by one input, the result's by the node, and that one's by the input.
#[derive(Clone, Copy)]
pub(super) struct Derivatives {
    tangent: f64,
    adjoint: f64,
    adjoint_tangent: f64,
}

const NONE: Derivatives = Derivatives {
    tangent: ABSENT,
    adjoint: ABSENT,
    adjoint_tangent: ABSENT,
};

/// Writes some entries of one term's Jacobian, or with `weights` of its Hessian. Each input comes
/// with whether it is active; one that is not counts as a constant. A new row takes a new sweep.
pub(crate) fn differentiate<'a>(
    definition: Definition<'_>,
    inputs: impl Iterator<Item = (f64, bool)> + Clone,
    parameters: &dyn Fn(usize) -> f64,
    outputs: usize,
    weights: Option<impl Fn(usize) -> f64 + Copy>,
    entries: impl Iterator<Item = ([usize; 2], &'a mut f64)>,
) {
    Workspace::with(|work| {
        match definition {
            Definition::Formula(operations, results) => {
                work.record((operations, results), inputs, parameters, &[]);
            }
            Definition::Rust(calls) => Trace::of(
                &|x, y| calls.run(parameters(0) as usize, x, y),
                inputs.clone().map(|(value, _)| value),
                outputs,
                |trace| work.record_trace(trace, inputs),
            ),
        }
        let mut swept = None;
        for ([row, column], entry) in entries {
            if swept.replace(row) != Some(row) {
                work.sweep_row(row, weights);
            }
            let found = work.sparse[node_of(column)];
            *entry = if weights.is_some() {
                found.adjoint_tangent
            } else {
                found.adjoint
            };
        }
    });
}

impl Workspace {
    fn sweep_row(&mut self, row: usize, weights: Option<impl Fn(usize) -> f64 + Copy>) {
        let all = &mut self.sparse;
        all.clear();
        all.resize(self.nodes.len(), NONE);
        let operations = || {
            self.nodes
                .iter()
                .enumerate()
                .skip(node_of(self.inputs.len()))
        };
        if weights.is_some() {
            all[node_of(row)].tangent = 1.0;
            for (position, node) in operations() {
                for (_, operand, slope) in operands(node) {
                    all[position].tangent += product(slope, all[operand].tangent);
                }
            }
        }
        for (position, output) in self.outputs.iter().enumerate() {
            let weight = weights.map_or(f64::from(position == row), |weights| weights(position));
            all[output.node as usize].adjoint +=
                product(unless_zero(weight), present(output.slope));
        }
        for (position, node) in operations().rev() {
            let own = all[position];
            for (k, operand, slope) in operands(node) {
                all[operand].adjoint += product(own.adjoint, slope);
                all[operand].adjoint_tangent += product(own.adjoint_tangent, slope);
                for (l, other, _) in operands(node) {
                    let factor = product(own.adjoint, unless_zero(node.curvature[k + l]));
                    all[operand].adjoint_tangent += product(factor, all[other].tangent);
                }
            }
        }
    }
}

/// Each operand's place, node and slope.
fn operands(node: &Node) -> impl Iterator<Item = (usize, usize, f64)> {
    let places = (0..2).filter(|&k| node.operands[k] != NOTHING);
    places.map(|k| (k, node.operands[k] as usize, present(node.slopes[k])))
}
