//! The barrier terms of the interior-point method: one *side* for each finite limit.
//!
//! A side with violation r (negative inside) has a slack t, an excess u and multipliers p and w:
//!
//! ```text
//! r + t − u = 0,    p + w = C,    t p = u w = μ.
//! ```
//!
//! For an inequality C is its penalty. An equation is one side, with C the sum of its two
//! penalties and y = p − (the penalty below). A variable's bound is hard, so it has no u or w.

use super::{Qp, State};
use crate::algebra::vector::{larger, smaller};
use crate::algebra::{REMOVED, Structure};

/// A starting multiplier stays under this share of its penalty.
pub(super) const PENALTY_SHARE: f64 = 0.9;

/// Two positive numbers whose product is driven to zero, and their Newton steps.
#[derive(Clone, Copy, Default)]
struct Pair {
    slack: f64,
    multiplier: f64,
    slack_step: f64,
    multiplier_step: f64,
    /// 1 / multiplier.
    inverse: f64,
    /// The slack that the Newton step aims for at the present multiplier.
    aim: f64,
}

impl Pair {
    fn new(slack: f64, multiplier: f64) -> Self {
        Self {
            slack,
            multiplier,
            ..Self::default()
        }
    }

    /// Completes the linearization of slack × multiplier = target.
    #[inline]
    fn step(&mut self, multiplier_step: f64) {
        self.multiplier_step = multiplier_step;
        self.slack_step = self.aim - self.slack - self.slack * self.inverse * multiplier_step;
    }
}

#[derive(Clone, Copy)]
struct Side {
    entry: u32,
    /// Whether the next side is the other limit of the same row.
    paired: bool,

    /// 1 for an upper limit or an equation, −1 for a lower limit.
    sign: f64,
    limit: f64,
    /// θ = 1 / (t/p + u/w). A Newton step has Δp = θ (sign × Δ(entry) + offset).
    stiffness: f64,
    offset: f64,
}

impl Side {
    #[inline]
    fn violation(&self, moves: &[f64]) -> f64 {
        self.sign * (moves[self.entry as usize] - self.limit)
    }
}

pub(super) struct Sides {
    /// Those of the variables, then those of the rows.
    sides: Vec<Side>,
    /// How many belong to variables.
    bounds: usize,
    /// (t, p) of every side, then (u, w) of every row's side.
    pairs: Vec<Pair>,
}

impl Sides {
    pub(super) fn new(structure: &Structure) -> Self {
        // Pages that are never written cost no memory, so room for the worst case is cheap.
        let sides = 2 * structure.entries();
        Self {
            sides: Vec::with_capacity(sides),
            bounds: 0,
            pairs: Vec::with_capacity(sides + 2 * structure.rows()),
        }
    }

    pub(super) fn list(&mut self, qp: &Qp<'_>) {
        self.sides.clear();
        self.bounds = 0;
        for (k, (&lower, &upper)) in qp.lower.iter().zip(qp.upper).enumerate() {
            let side = |sign, limit, paired| Side {
                entry: k as u32,
                paired,

                sign,
                limit,
                stiffness: 0.0,
                offset: 0.0,
            };
            if lower.is_finite() && lower != upper {
                self.sides.push(side(-1.0, lower, upper.is_finite()));
            }
            if upper.is_finite() && (lower != upper || k >= qp.variables()) {
                self.sides.push(side(1.0, upper, false));
            }
            if k < qp.variables() {
                self.bounds = self.sides.len();
            }
        }
        self.pairs
            .resize(2 * self.sides.len() - self.bounds, Pair::default());
    }

    pub(super) fn count(&self) -> f64 {
        self.sides.len().max(1) as f64
    }

    pub(super) fn pair_count(&self) -> f64 {
        self.pairs.len().max(1) as f64
    }

    /// C, and what is taken off p to give the row's multiplier.
    fn capacity(qp: &Qp<'_>, side: &Side) -> (f64, f64) {
        let k = side.entry as usize;
        let [below, above] = qp.penalties.of(k - qp.variables());
        if qp.lower[k] == qp.upper[k] {
            (below + above, below)
        } else {
            (if side.sign < 0.0 { below } else { above }, 0.0)
        }
    }

    /// Starts at s = 0, on the central path for μ as far as each pair goes, near the given
    /// multipliers. `curvature` converts between distances and multipliers. Updates their rows.
    pub(super) fn start(&mut self, qp: &Qp<'_>, mu: f64, curvature: f64, multipliers: &mut [f64]) {
        let (inner, outer) = self.pairs.split_at_mut(self.sides.len());
        for (index, (side, pair)) in self.sides.iter().zip(inner).enumerate() {
            let known = side.sign * multipliers[side.entry as usize];
            // Solves t − p/ω = distance − known/ω with t p = μ.
            let lead = larger(side.sign * side.limit, 0.0) - larger(known, 0.0) / curvature;
            let root = (lead * lead + 4.0 * mu / curvature).sqrt();
            let mut p = if lead > 0.0 {
                2.0 * mu / (lead + root)
            } else {
                0.5 * curvature * (root - lead)
            };
            if index >= self.bounds {
                let (capacity, base) = Self::capacity(qp, side);
                let highest = base + PENALTY_SHARE * (capacity - base);
                p = smaller(
                    if base > 0.0 {
                        base + larger(known, -PENALTY_SHARE * base)
                    } else {
                        p
                    },
                    highest,
                );
                outer[index - self.bounds] = Pair::new(mu / (capacity - p), capacity - p);
            }
            *pair = Pair::new(mu / p, p);
        }
        self.row_multipliers(qp, multipliers);
    }

    /// Restarts at a point inside the variables' bounds, with every row on the central path.
    pub(super) fn centre(&mut self, qp: &Qp<'_>, mu: f64, moves: &[f64], multipliers: &mut [f64]) {
        let least_slack = (mu / qp.penalties.largest()).sqrt();
        let (inner, outer) = self.pairs.split_at_mut(self.sides.len());
        for (index, (side, pair)) in self.sides.iter().zip(inner).enumerate() {
            let violation = side.violation(moves);
            let mut slack = larger(-violation, least_slack);
            if index >= self.bounds {
                // The root of μ/t + μ/u = C with u − t = r, in a form that does not cancel.
                let (capacity, _) = Self::capacity(qp, side);
                let price = capacity * violation.abs();
                let small = mu / capacity * (1.0 + 2.0 * mu / (price + price.hypot(2.0 * mu)));
                let excess = small + larger(violation, 0.0);
                slack = small + larger(-violation, 0.0);
                outer[index - self.bounds] = Pair::new(excess, mu / excess);
            }
            *pair = Pair::new(slack, mu / slack);
        }
        self.row_multipliers(qp, multipliers);
    }

    fn row_multipliers(&self, qp: &Qp<'_>, multipliers: &mut [f64]) {
        multipliers[qp.variables()..].fill(0.0);
        for (side, pair) in self.sides.iter().zip(&self.pairs).skip(self.bounds) {
            multipliers[side.entry as usize] +=
                side.sign * pair.multiplier - Self::capacity(qp, side).1;
        }
    }

    /// The duality gap after a step of this length.
    pub(super) fn gap_after(&self, length: f64) -> f64 {
        let product = |pair: &Pair| {
            (pair.slack + length * pair.slack_step)
                * (pair.multiplier + length * pair.multiplier_step)
        };
        self.pairs.iter().map(product).sum()
    }

    /// Sets D = Σθ for the variables and F = 1/Σθ for the rows.
    pub(super) fn soften(&mut self, qp: &Qp<'_>, softness: &mut [f64]) {
        let (variables, rows) = softness.split_at_mut(qp.variables());
        for ((soft, lower), upper) in variables.iter_mut().zip(qp.lower).zip(qp.upper) {
            *soft = if lower == upper { REMOVED } else { 0.0 };
        }
        rows.fill(0.0);
        for pair in &mut self.pairs {
            pair.inverse = 1.0 / pair.multiplier;
        }
        let (inner, outer) = self.pairs.split_at(self.sides.len());
        let (bounds, limits) = self.sides.split_at_mut(self.bounds);
        for (side, pair) in bounds.iter_mut().zip(inner) {
            side.stiffness = pair.multiplier / pair.slack;
            softness[side.entry as usize] += side.stiffness;
        }
        for ((side, pair), excess) in limits.iter_mut().zip(&inner[self.bounds..]).zip(outer) {
            side.stiffness = 1.0 / (pair.slack * pair.inverse + excess.slack * excess.inverse);
            softness[side.entry as usize] += side.stiffness;
        }
        for soft in &mut softness[qp.variables()..] {
            *soft = 1.0 / *soft;
        }
    }

    /// Adds the sides' terms to the right-hand side of the Newton system that aims each product
    /// at `target`, less `correction` times the product of the steps last computed.
    pub(super) fn add_right_side(
        &mut self,
        (target, correction): (f64, f64),
        moves: &[f64],
        softness: &[f64],
        right_side: &mut [f64],
    ) {
        for pair in &mut self.pairs {
            pair.aim =
                (target - correction * pair.slack_step * pair.multiplier_step) * pair.inverse;
        }
        let (inner, outer) = self.pairs.split_at(self.sides.len());
        let (bounds, limits) = self.sides.split_at_mut(self.bounds);
        for (side, pair) in bounds.iter_mut().zip(inner) {
            side.offset = side.violation(moves) + pair.aim;
            right_side[side.entry as usize] -=
                side.sign * (pair.multiplier + side.stiffness * side.offset);
        }
        for ((side, pair), excess) in limits.iter_mut().zip(&inner[self.bounds..]).zip(outer) {
            let k = side.entry as usize;
            side.offset = side.violation(moves) + pair.aim - excess.aim;
            right_side[k] -= side.sign * side.stiffness * softness[k] * side.offset;
        }
    }

    /// Takes the solution (Δs, Δy) of the Newton system, and returns the longest step that keeps
    /// every pair positive.
    pub(super) fn follow(&mut self, direction: &[f64], softness: &[f64]) -> f64 {
        let (inner, outer) = self.pairs.split_at_mut(self.sides.len());
        let (bounds, limits) = self.sides.split_at(self.bounds);
        for (side, pair) in bounds.iter().zip(&mut *inner) {
            pair.step(side.stiffness * (side.sign * direction[side.entry as usize] + side.offset));
        }
        // A row's Δp comes from Δy, not from JΔs, which θ would magnify with its round-off.
        let mut carried = 0.0;
        let pairs = inner[self.bounds..].iter_mut().zip(outer);
        for (index, (side, (pair, excess))) in limits.iter().zip(pairs).enumerate() {
            let share = side.stiffness * softness[side.entry as usize];
            let mut shared = std::mem::take(&mut carried);
            if side.paired {
                let other = &limits[index + 1];
                shared = share * other.stiffness * (side.offset + other.offset);
                carried = shared;
            }
            let step = side.sign * share * direction[side.entry as usize] + shared;
            pair.step(step);
            excess.step(-step);
        }
        let mut steepest = 0.0;
        for pair in &self.pairs {
            steepest = larger(
                larger(
                    -pair.slack_step / pair.slack,
                    -pair.multiplier_step * pair.inverse,
                ),
                steepest,
            );
        }
        1.0 / steepest
    }

    /// Takes a step, and returns the new duality gap.
    pub(super) fn advance(&mut self, length: f64) -> f64 {
        let mut gap = 0.0;
        for pair in &mut self.pairs {
            pair.slack += length * pair.slack_step;
            pair.multiplier += length * pair.multiplier_step;
            gap += pair.slack * pair.multiplier;
        }
        gap
    }

    /// Reads the working set off the pairs: of each, the smaller member is the one going to zero.
    pub(super) fn classify(&self, qp: &Qp<'_>, curvature: f64, states: &mut [State]) {
        for ((state, lower), upper) in states.iter_mut().zip(qp.lower).zip(qp.upper) {
            *state = if lower == upper {
                State::Lower
            } else {
                State::Free
            };
        }
        let (inner, outer) = self.pairs.split_at(self.sides.len());
        let is_tight = |pair: &Pair| pair.multiplier > curvature * pair.slack;
        for (index, (side, pair)) in self.sides.iter().zip(inner).enumerate() {
            let k = side.entry as usize;
            let exceeded = index >= self.bounds && !is_tight(&outer[index - self.bounds]);
            if exceeded {
                states[k] = if side.sign < 0.0 {
                    State::Below
                } else {
                    State::Above
                };
            } else if qp.lower[k] == qp.upper[k] {
                states[k] = if is_tight(pair) {
                    State::Lower
                } else {
                    State::Below
                };
            } else if is_tight(pair) {
                // Both ends of a narrow range can look tight; the lower one came just before.
                let other_wins = states[k] != State::Free
                    && (states[k] == State::Below || inner[index - 1].multiplier > pair.multiplier);
                if !other_wins {
                    states[k] = if side.sign < 0.0 {
                        State::Lower
                    } else {
                        State::Upper
                    };
                }
            }
        }
    }
}
