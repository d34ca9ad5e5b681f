//! The greatest, the least and the ln Σ exp of any number of slots, as a tree of terms of two.

use std::ops::Range;

use s2qp_formula::{Function, Node, Operation, Operator};

use super::kernel::{Batch, Kernel, Signature, Sparsity};
use super::recorder::{OnDemand, Recorder};
use super::recording::{Recording, Slot};
use crate::elementary::{self, Binary};
use crate::memory;
use crate::tape::Definition;

/// Which end of some numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Extreme {
    /// `max`.
    Greatest,
    /// `min`.
    Least,
}

impl Extreme {
    /// The factor that makes it the greatest.
    pub(super) fn sign(self) -> f64 {
        match self {
            Self::Greatest => 1.0,
            Self::Least => -1.0,
        }
    }
}

/// An `abs`, a `max` or a `min` in a recording.
pub(super) struct Extremum {
    pub(super) extreme: Extreme,
    /// The piece that is data, or an infinity.
    pub(super) limit: f64,
    /// Whether the negative of its one piece is a piece too.
    pub(super) is_absolute: bool,
    /// Its part of the recording's pieces.
    pub(super) pieces: Range<usize>,
    pub(super) result: Slot,
    /// The terms that compute it, and their parameters.
    pub(super) words: Range<usize>,
    pub(super) parameters: Range<usize>,
}

/// A function of two slots that a fold repeats.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Pair {
    Max,
    Min,
    LnAddExp,
}

impl Pair {
    #[inline]
    pub(crate) fn rule(self, a: f64, b: f64) -> Binary {
        match self {
            Self::Max => elementary::max(a, b),
            Self::Min => elementary::min(a, b),
            Self::LnAddExp => {
                // Equal infinities have no difference.
                let gap = if a == b { 0.0 } else { -(a - b).abs() };
                let [excess, share, curvature] = elementary::softplus(gap);
                let [by_a, by_b] = match a < b {
                    true => [share, 1.0 - share],
                    false => [1.0 - share, share],
                };
                let value = a.max(b) + excess;
                [value, by_a, by_b, curvature, -curvature, curvature]
            }
        }
    }

    fn rules(self, batch: Batch<'_>) -> impl Iterator<Item = (usize, Binary)> {
        let (a, b) = batch.inputs.split_at(batch.count);
        let pairs = a.iter().zip(b);
        pairs.map(move |(&a, &b)| self.rule(a, b)).enumerate()
    }
}

impl Kernel for Pair {
    fn signature(&self) -> Signature<'_> {
        Signature {
            inputs: 2,
            parameters: 0,
            outputs: 1,
            cached: 0,
            sparsity: match self {
                Self::LnAddExp => Sparsity::Dense,
                Self::Max | Self::Min => Sparsity::Sparse {
                    jacobian: &[[0, 0], [0, 1]],
                    hessian: &[],
                },
            },
        }
    }

    fn definition(&self) -> Definition<'_> {
        use Operation::{Binary, Call, Varying};
        const A: Node = Node(0);
        const B: Node = Node(1);
        let (operations, result): (&[_], &[_]) = match self {
            Self::Max => (
                &[Varying(0), Varying(1), Call(Function::Max, A, Some(B))],
                &[Node(2)],
            ),
            Self::Min => (
                &[Varying(0), Varying(1), Call(Function::Min, A, Some(B))],
                &[Node(2)],
            ),
            Self::LnAddExp => (
                &[
                    Varying(0),
                    Varying(1),
                    Binary(Operator::Subtract, A, B),
                    Call(Function::Softplus, Node(2), None),
                    Binary(Operator::Add, B, Node(3)),
                ],
                &[Node(4)],
            ),
        };
        Definition::Formula(operations, result)
    }

    fn values(&self, batch: Batch<'_>, outputs: &mut [f64]) {
        for (term, rule) in self.rules(batch) {
            outputs[term] = rule[0];
        }
    }

    fn jacobians(&self, batch: Batch<'_>, entries: &mut [f64]) {
        for (term, rule) in self.rules(batch) {
            (entries[term], entries[batch.count + term]) = (rule[1], rule[2]);
        }
    }

    fn hessians(&self, batch: Batch<'_>, weights: &[f64], entries: &mut [f64]) {
        for (term, rule) in self.rules(batch) {
            for (column, second) in entries.chunks_exact_mut(batch.count).zip(&rule[3..]) {
                column[term] = weights[term] * second;
            }
        }
    }
}

impl Recorder<'_> {
    /// A slot for the size of another.
    pub fn absolute(&mut self, slot: Slot) -> Slot {
        let shape = (Extreme::Greatest, f64::NEG_INFINITY, true);
        self.kink(shape, &mut [slot], |recorder, _| {
            let negated = recorder.slot();
            recorder.linear(-1.0, slot, negated);
            recorder.tree(&Pair::Max, &mut [slot, negated])
        })
    }

    /// A slot for the greatest or the least of some slots, of which there must be one, and of
    /// `limit`, which may be infinite. `pieces` is used up.
    pub fn extremum(&mut self, extreme: Extreme, pieces: &mut [Slot], limit: f64) -> Slot {
        let pair = match extreme {
            Extreme::Greatest => &Pair::Max,
            Extreme::Least => &Pair::Min,
        };
        let has_limit = extreme.sign() * limit != f64::NEG_INFINITY;
        if let ([only], false) = (&*pieces, has_limit) {
            return *only;
        }
        self.kink((extreme, limit, false), pieces, |recorder, pieces| {
            let result = recorder.tree(pair, pieces);
            if !has_limit {
                return result;
            }
            let fixed = recorder.slot();
            recorder.constant(limit, fixed);
            recorder.tree(pair, &mut [result, fixed])
        })
    }

    /// Notes the terms that `compute` records as those of one extremum.
    fn kink(
        &mut self,
        (extreme, limit, is_absolute): (Extreme, f64, bool),
        pieces: &mut [Slot],
        compute: impl FnOnce(&mut Self, &mut [Slot]) -> Slot,
    ) -> Slot {
        let has_room = memory::reserve(&mut self.recording.pieces, pieces.len()).is_ok()
            && memory::reserve(&mut self.recording.extrema, 1).is_ok();
        if !self.goes_on(has_room) {
            return pieces[0];
        }
        let ends = |recording: &Recording| {
            [
                recording.words(),
                recording.parameters.len(),
                recording.pieces.len(),
            ]
        };
        let first = ends(self.recording);
        self.recording.pieces.extend_from_slice(pieces);
        let result = compute(self, pieces);
        let last = ends(self.recording);
        let [words, parameters, pieces] = [0, 1, 2].map(|list| first[list]..last[list]);
        self.recording.extrema.push(Extremum {
            extreme,
            limit,
            is_absolute,
            pieces,
            result,
            words,
            parameters,
        });
        result
    }

    /// Joins neighbours until one slot is left. A chain would take n passes, and n² derivatives.
    pub(crate) fn tree(&mut self, pair: &'static Pair, mut level: &mut [Slot]) -> Slot {
        let name = match pair {
            Pair::Max => OnDemand::Max,
            Pair::Min => OnDemand::Min,
            Pair::LnAddExp => OnDemand::LnAddExp,
        };
        let kernel = self.on_demand(name, pair);
        while level.len() > 1 {
            let joined = level.len().div_ceil(2);
            for position in 0..joined {
                level[position] = match level[2 * position..] {
                    [a, b, ..] => {
                        let result = self.slot();
                        self.term(kernel, &[a, b], &[], &[result]);
                        result
                    }
                    _ => level[2 * position],
                };
            }
            level = &mut level[..joined];
        }
        level[0]
    }
}
