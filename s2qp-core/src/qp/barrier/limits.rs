//! The sides of the rows. They are elastic: each may be exceeded, at the price of its penalty.

use super::pairs::{Aim, Pairs, Reach, starting_multiplier};
use super::two::Two;
use crate::linear::REMOVED;
use crate::linear::vector::{larger, smaller};
use crate::qp::{Activity, Qp};

/// A starting multiplier stays under this share of its penalty.
const PENALTY_SHARE: f64 = 0.9;

#[derive(Clone, Copy, Default)]
struct Side {
    entry: u32,
    /// Whether the next side is the other limit of the same row.
    paired: bool,
    /// 1 for an upper limit or an equation, −1 for a lower limit.
    sign: f64,
    /// (t, p) and (u, w). Until the direction is known, each `slack_step` is that for Δp = 0.
    pairs: Pairs,
    /// θ, and its share of the row's Σθ. A Newton step has Δp = θ (sign Δ(Js) + offset).
    stiffness: f64,
    share: f64,
    offset: f64,
}

impl Side {
    #[inline(always)]
    fn limit(&self, qp: &Qp<'_>) -> f64 {
        (if self.sign < 0.0 { qp.lower } else { qp.upper })[self.entry as usize]
    }

    #[inline(always)]
    fn violation(&self, qp: &Qp<'_>, moves: &[f64]) -> f64 {
        self.sign * (moves[self.entry as usize] - self.limit(qp))
    }

    /// p.
    fn multiplier(&self) -> f64 {
        self.pairs.multiplier.0[0]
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
            let side = |sign, paired| Side {
                entry: k as u32,
                paired,
                sign,
                ..Side::default()
            };
            if lower.is_finite() && lower != upper {
                self.0.push(side(-1.0, upper.is_finite()));
            }
            if upper.is_finite() {
                self.0.push(side(1.0, false));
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
                starting_multiplier(mu, curvature, side.sign * side.limit(qp), known)
            };
            let p = smaller(wanted, base + PENALTY_SHARE * (capacity - base));
            let multiplier = Two([p, capacity - p]);
            side.pairs = Pairs::new(mu / multiplier, multiplier);
        }
        self.write_multipliers(qp, multipliers);
    }

    pub(super) fn centre(&mut self, qp: &Qp<'_>, mu: f64, moves: &[f64], multipliers: &mut [f64]) {
        for side in &mut self.0 {
            // The root of μ/t + μ/u = C with u − t = r, in a form that does not cancel.
            let (violation, (capacity, _)) = (side.violation(qp, moves), side.capacity(qp));
            let price = capacity * violation.abs();
            let lesser = mu / capacity * (1.0 + 2.0 * mu / (price + price.hypot(2.0 * mu)));
            let slack = lesser + Two([-violation, violation]).at_least(0.0);
            side.pairs = Pairs::new(slack, mu / slack);
        }
        self.write_multipliers(qp, multipliers);
    }

    fn write_multipliers(&self, qp: &Qp<'_>, multipliers: &mut [f64]) {
        multipliers[qp.variables()..].fill(0.0);
        for side in &self.0 {
            multipliers[side.entry as usize] += side.sign * side.multiplier() - side.capacity(qp).1;
        }
    }

    pub(super) fn advance(
        &mut self,
        length: f64,
        variables: usize,
        added_diagonal: &mut [f64],
    ) -> f64 {
        added_diagonal[variables..].fill(REMOVED);
        let mut gap = Two::default();
        for row in self.0.chunk_by_mut(|first, _| first.paired) {
            let mut total = 0.0;
            for Side {
                pairs, stiffness, ..
            } in &mut *row
            {
                gap += pairs.advance(length);
                let (Two([t, u]), Two([p, w])) = (pairs.slack, pairs.multiplier);
                *stiffness = p * w / (t * w + u * p);
                total += *stiffness;
            }
            let soft = 1.0 / total;
            added_diagonal[row[0].entry as usize] = soft;
            row.iter_mut()
                .for_each(|side| side.share = side.stiffness * soft);
        }
        gap.sum()
    }

    pub(super) fn add_right_side(
        &mut self,
        qp: &Qp<'_>,
        aim: Aim,
        moves: &[f64],
        right_side: &mut [f64],
    ) {
        for side in &mut self.0 {
            let aimed = side.pairs.target(aim) / side.pairs.multiplier;
            side.pairs.slack_step = aimed - side.pairs.slack;
            let Two([slack, excess]) = aimed;
            side.offset = side.violation(qp, moves) + slack - excess;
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
                let pairs = &mut side.pairs;
                pairs.multiplier_step = Two([step, -step]);
                pairs.slack_step =
                    pairs.slack_step - pairs.slack / pairs.multiplier * pairs.multiplier_step;
                reach.include(pairs);
            }
        }
        reach
    }

    pub(super) fn classify(&self, qp: &Qp<'_>, curvature: f64, states: &mut [Activity]) {
        for row in self.0.chunk_by(|first, _| first.paired) {
            // Both ends of a narrow range can look tight.
            let (first, last) = (&row[0], &row[row.len() - 1]);
            let side = if first.multiplier() > last.multiplier() {
                first
            } else {
                last
            };
            let (k, lower) = (side.entry as usize, side.sign < 0.0);
            let equation = qp.lower[k] == qp.upper[k];
            states[k] = match side.pairs.are_tight(curvature) {
                [_, false] if lower => Activity::Below,
                [_, false] => Activity::Above,
                [true, true] if lower || equation => Activity::Lower,
                [true, true] => Activity::Upper,
                [false, true] if equation => Activity::Below,
                [false, true] => Activity::Free,
            };
        }
    }
}
