//! The sides of the rows. They are elastic: each may be exceeded, at the price of its penalty.

use super::pair::{Aim, Pair, Reach};
use crate::algebra::REMOVED;
use crate::algebra::vector::{larger, smaller};
use crate::qp::{Qp, State};

/// A starting multiplier stays under this share of its penalty.
const PENALTY_SHARE: f64 = 0.9;

#[derive(Clone, Copy, Default)]
struct Side {
    entry: u32,
    /// Whether the next side is the other limit of the same row.
    paired: bool,
    /// 1 for an upper limit or an equation, −1 for a lower limit.
    sign: f64,
    limit: f64,
    /// (t, p) and (u, w). Until the direction is known, each `slack_step` is that for Δp = 0.
    inside: Pair,
    outside: Pair,
    /// θ, and its share of the row's Σθ. A Newton step has Δp = θ (sign Δ(Js) + offset).
    stiffness: f64,
    share: f64,
    offset: f64,
}

impl Side {
    #[inline(always)]
    fn violation(&self, moves: &[f64]) -> f64 {
        self.sign * (moves[self.entry as usize] - self.limit)
    }

    /// C, and what is taken off p to give the row's multiplier.
    fn capacity(&self, qp: &Qp<'_>) -> (f64, f64) {
        let k = self.entry as usize;
        let [below, above] = qp.penalties.of(k - qp.variables());
        if qp.lower[k] == qp.upper[k] {
            (below + above, below)
        } else {
            (if self.sign < 0.0 { below } else { above }, 0.0)
        }
    }
}

pub(super) struct Limits(Vec<Side>);

impl Limits {
    pub(super) fn new(rows: usize) -> Self {
        // Pages that are never written cost no memory, so room for the worst case is cheap.
        Self(Vec::with_capacity(2 * rows))
    }

    pub(super) fn list(&mut self, qp: &Qp<'_>) -> usize {
        self.0.clear();
        for (k, (&lower, &upper)) in qp
            .lower
            .iter()
            .zip(qp.upper)
            .enumerate()
            .skip(qp.variables())
        {
            let side = |sign, limit, paired| Side {
                entry: k as u32,
                paired,
                sign,
                limit,
                ..Side::default()
            };
            if lower.is_finite() && lower != upper {
                self.0.push(side(-1.0, lower, upper.is_finite()));
            }
            if upper.is_finite() {
                self.0.push(side(1.0, upper, false));
            }
        }
        self.0.len()
    }

    pub(super) fn pairs(&self) -> usize {
        2 * self.0.len()
    }

    pub(super) fn start(&mut self, qp: &Qp<'_>, mu: f64, curvature: f64, multipliers: &mut [f64]) {
        for side in &mut self.0 {
            let (known, (capacity, base)) = (
                side.sign * multipliers[side.entry as usize],
                side.capacity(qp),
            );
            let wanted = if base > 0.0 {
                base + larger(known, -PENALTY_SHARE * base)
            } else {
                Pair::starting_multiplier(mu, curvature, side.sign * side.limit, known)
            };
            let p = smaller(wanted, base + PENALTY_SHARE * (capacity - base));
            (side.inside, side.outside) = (
                Pair::new(mu / p, p),
                Pair::new(mu / (capacity - p), capacity - p),
            );
        }
        self.write_multipliers(qp, multipliers);
    }

    pub(super) fn centre(&mut self, qp: &Qp<'_>, mu: f64, moves: &[f64], multipliers: &mut [f64]) {
        for side in &mut self.0 {
            // The root of μ/t + μ/u = C with u − t = r, in a form that does not cancel.
            let (violation, (capacity, _)) = (side.violation(moves), side.capacity(qp));
            let price = capacity * violation.abs();
            let lesser = mu / capacity * (1.0 + 2.0 * mu / (price + price.hypot(2.0 * mu)));
            let [slack, excess] = [-violation, violation].map(|part| lesser + larger(part, 0.0));
            (side.inside, side.outside) =
                (Pair::new(slack, mu / slack), Pair::new(excess, mu / excess));
        }
        self.write_multipliers(qp, multipliers);
    }

    fn write_multipliers(&self, qp: &Qp<'_>, multipliers: &mut [f64]) {
        multipliers[qp.variables()..].fill(0.0);
        for side in &self.0 {
            multipliers[side.entry as usize] +=
                side.sign * side.inside.multiplier - side.capacity(qp).1;
        }
    }

    pub(super) fn advance(&mut self, length: f64, variables: usize, softness: &mut [f64]) -> f64 {
        softness[variables..].fill(REMOVED);
        let mut gap = 0.0;
        for row in self.0.chunk_by_mut(|first, _| first.paired) {
            let mut total = 0.0;
            for Side {
                inside,
                outside,
                stiffness,
                ..
            } in &mut *row
            {
                gap += inside.advance(length) + outside.advance(length);
                *stiffness = inside.multiplier * outside.multiplier
                    / (inside.slack * outside.multiplier + outside.slack * inside.multiplier);
                total += *stiffness;
            }
            let soft = 1.0 / total;
            softness[row[0].entry as usize] = soft;
            row.iter_mut()
                .for_each(|side| side.share = side.stiffness * soft);
        }
        gap
    }

    pub(super) fn add_right_side(&mut self, aim: Aim, moves: &[f64], right_side: &mut [f64]) {
        for side in &mut self.0 {
            let [slack, excess] = [&mut side.inside, &mut side.outside].map(|pair| {
                let aimed = pair.target(aim) / pair.multiplier;
                pair.slack_step = aimed - pair.slack;
                aimed
            });
            side.offset = side.violation(moves) + slack - excess;
            right_side[side.entry as usize] -= side.sign * side.share * side.offset;
        }
    }

    /// Δp comes from Δy, not from JΔs, which θ would magnify together with its round-off.
    pub(super) fn follow(&mut self, direction: &[f64], mut reach: Reach) -> Reach {
        for row in self.0.chunk_by_mut(|first, _| first.paired) {
            let common = match &*row {
                [lower, upper] => lower.share * upper.stiffness * (lower.offset + upper.offset),
                _ => 0.0,
            };
            for side in row {
                let step = side.sign * side.share * direction[side.entry as usize] + common;
                for (pair, step) in [(&mut side.inside, step), (&mut side.outside, -step)] {
                    pair.multiplier_step = step;
                    pair.slack_step -= pair.slack / pair.multiplier * step;
                    reach.include(pair);
                }
            }
        }
        reach
    }

    pub(super) fn classify(&self, qp: &Qp<'_>, curvature: f64, states: &mut [State]) {
        for row in self.0.chunk_by(|first, _| first.paired) {
            // Both ends of a narrow range can look tight.
            let (first, last) = (&row[0], &row[row.len() - 1]);
            let side = if first.inside.multiplier > last.inside.multiplier {
                first
            } else {
                last
            };
            let (k, lower) = (side.entry as usize, side.sign < 0.0);
            let equation = qp.lower[k] == qp.upper[k];
            states[k] = match (
                side.inside.is_tight(curvature),
                side.outside.is_tight(curvature),
            ) {
                (_, false) if lower => State::Below,
                (_, false) => State::Above,
                (true, true) if lower || equation => State::Lower,
                (true, true) => State::Upper,
                (false, true) if equation => State::Below,
                (false, true) => State::Free,
            };
        }
    }
}
