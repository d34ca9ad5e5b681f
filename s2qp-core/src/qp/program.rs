//! The data of a quadratic program, and what a solve gives.

use super::Units;
use crate::linear::vector::{add_scaled, clip, dot, larger, max_norm, scale, smaller, violation};
use crate::linear::{Buffer, Matrix, Regularization, Structure};

/// Where an entry stands against its limits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Activity {
    Free,
    Lower,
    Upper,
    /// A row that pays the penalty under its lower limit.
    Below,
    /// A row that pays the penalty over its upper limit.
    Above,
}

impl Activity {
    pub(crate) fn is_active(self) -> bool {
        matches!(self, Self::Lower | Self::Upper)
    }

    pub(crate) fn is_elastic(self) -> bool {
        matches!(self, Self::Below | Self::Above)
    }
}

/// The price of a unit of violation.
#[derive(Clone, Copy)]
pub(crate) enum Penalties<'a> {
    Uniform(f64),
    /// For each row: below, and above.
    PerSide(&'a [[f64; 2]]),
}

impl Penalties<'_> {
    #[inline]
    pub(crate) fn of(&self, row: usize) -> [f64; 2] {
        match *self {
            Self::Uniform(penalty) => [penalty; 2],
            Self::PerSide(penalties) => penalties[row],
        }
    }

    pub(crate) fn largest(&self) -> f64 {
        match *self {
            Self::Uniform(penalty) => penalty,
            Self::PerSide(penalties) => max_norm(penalties.as_flattened()),
        }
    }
}

/// The sizes against which a solve judges what is small.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Scales {
    pub(crate) regularization: Regularization,
    /// δ₀, always part of δ: it picks the shortest step where the model is flat.
    pub(crate) least_shift: f64,
    /// The first δ ever tried beyond that, relative to ‖H‖.
    pub(crate) first_shift: f64,
    pub(crate) hessian_norm: f64,
    /// The trust-region radius.
    pub(crate) radius: f64,
    /// The round-off in the objective's value.
    pub(crate) noise: f64,
    /// Whether only the rows matter.
    pub(crate) feasibility: bool,
}

/// A quadratic program. Limits are over the entries, for s and Js; a variable's are hard.
#[derive(Clone, Copy)]
pub(crate) struct Qp<'a> {
    pub(crate) matrix: Matrix<'a>,
    pub(crate) gradient: &'a [f64],
    pub(crate) lower: &'a [f64],
    pub(crate) upper: &'a [f64],
    pub(crate) penalties: Penalties<'a>,
    pub(crate) units: Units<'a>,
    pub(crate) scales: Scales,
}

impl Qp<'_> {
    #[inline]
    pub(crate) fn variables(&self) -> usize {
        self.gradient.len()
    }

    /// The lower limit, the upper limit and the move of each row.
    #[inline]
    pub(crate) fn rows<'a>(&'a self, moves: &'a [f64]) -> impl Iterator<Item = (f64, f64, f64)> {
        let n = self.variables();
        let limits = self.lower[n..].iter().zip(&self.upper[n..]);
        limits
            .zip(&moves[n..])
            .map(|((&lower, &upper), &moved)| (lower, upper, moved))
    }

    /// Completes a step of which only s is set.
    pub(crate) fn measure(&self, step: &mut Step) {
        self.matrix.complete_rows(&mut step.moves);
        step.slope = dot(self.gradient, &step.moves);
        step.curvature = self.matrix.curvature(&step.moves);
    }

    /// The sum of the linearized rows' violations after a fraction of a step.
    pub(crate) fn violation(&self, step: &Step, fraction: f64) -> f64 {
        self.rows(&step.moves)
            .map(|(lower, upper, moved)| violation(fraction * moved, lower, upper))
            .sum()
    }

    /// How much the objective, without δ, falls over a fraction of a step.
    pub(crate) fn decrease(&self, step: &Step, fraction: f64) -> f64 {
        self.capped_decrease(step, fraction, f64::INFINITY)
    }

    /// The same with no penalty above `cap`.
    pub(super) fn capped_decrease(&self, step: &Step, fraction: f64, cap: f64) -> f64 {
        let change = fraction * (step.slope + 0.5 * fraction * step.curvature);
        if let Penalties::Uniform(penalty) = self.penalties {
            let removed = |(lower, upper, moved): (f64, f64, f64)| {
                violation(0.0, lower, upper) - violation(fraction * moved, lower, upper)
            };
            return smaller(penalty, cap) * self.rows(&step.moves).map(removed).sum::<f64>()
                - change;
        }
        let mut saved = 0.0;
        for (row, (lower, upper, moved)) in self.rows(&step.moves).enumerate() {
            let ([below, above], moved) = (self.penalties.of(row), fraction * moved);
            saved += smaller(below, cap) * (larger(lower, 0.0) - larger(lower - moved, 0.0))
                + smaller(above, cap) * (larger(-upper, 0.0) - larger(moved - upper, 0.0));
        }
        saved - change
    }

    /// How far `origin` can move along `direction` before one of `entries` meets a limit.
    pub(crate) fn room(
        &self,
        origin: &[f64],
        direction: &[f64],
        entries: impl Iterator<Item = usize>,
    ) -> f64 {
        let mut room = f64::INFINITY;
        for k in entries.filter(|&k| direction[k] != 0.0) {
            let ends =
                [self.lower[k], self.upper[k]].map(|limit| (limit - origin[k]) / direction[k]);
            let (enters, leaves) = (smaller(ends[0], ends[1]), larger(ends[0], ends[1]));
            if enters > 0.0 {
                room = smaller(enters, room);
            } else if leaves >= 0.0 {
                room = smaller(leaves, room);
            }
        }
        room
    }

    /// Writes the gradient and the limits of this program as seen from the end of a step.
    pub(crate) fn recentre(
        &self,
        origin: &Step,
        gradient: &mut [f64],
        lower: &mut [f64],
        upper: &mut [f64],
    ) {
        self.matrix.hessian_times(&origin.moves, gradient);
        add_scaled(gradient, 1.0, self.gradient);
        for (shifted, limits) in [(lower, self.lower), (upper, self.upper)] {
            for ((shifted, limit), moved) in shifted.iter_mut().zip(limits).zip(&origin.moves) {
                *shifted = limit - moved;
            }
        }
    }
}

/// Intersects the variables' bounds with a trust region.
pub(crate) fn confine(lower: &mut [f64], upper: &mut [f64], radius: f64) {
    for (lower, upper) in lower.iter_mut().zip(upper) {
        (*lower, *upper) = (larger(*lower, -radius), smaller(*upper, radius));
    }
}

/// A step s, with what the quadratic model needs to know of it.
#[derive(Clone, Debug)]
pub(crate) struct Step {
    /// s, then Js.
    pub(crate) moves: Buffer,
    /// gᵀs.
    pub(crate) slope: f64,
    /// sᵀHs.
    pub(crate) curvature: f64,
}

impl Step {
    pub(crate) fn zero(structure: &Structure) -> Self {
        Self {
            moves: Buffer::zeros(structure.entries()),
            slope: 0.0,
            curvature: 0.0,
        }
    }

    pub(crate) fn clear(&mut self) {
        self.moves.fill(0.0);
        (self.slope, self.curvature) = (0.0, 0.0);
    }

    /// Becomes a fraction of another step.
    pub(crate) fn set(&mut self, fraction: f64, other: &Self) {
        self.moves.copy_from_slice(&other.moves);
        (self.slope, self.curvature) = (other.slope, other.curvature);
        if fraction != 1.0 {
            self.shrink(fraction);
        }
    }

    pub(crate) fn shrink(&mut self, fraction: f64) {
        scale(&mut self.moves, fraction);
        self.slope *= fraction;
        self.curvature *= fraction * fraction;
    }

    /// Moves on along a direction, as far as the variables' bounds allow each of them.
    pub(crate) fn advance(&mut self, qp: &Qp<'_>, length: f64, direction: &[f64]) {
        let s = &mut self.moves[..qp.variables()];
        add_scaled(s, length, direction);
        clip_to_bounds(qp, s);
        qp.measure(self);
    }
}

/// Returns whether anything moved.
pub(super) fn clip_to_bounds(qp: &Qp<'_>, s: &mut [f64]) -> bool {
    let mut moved = false;
    for ((s, &lower), &upper) in s[..qp.variables()].iter_mut().zip(qp.lower).zip(qp.upper) {
        let inside = clip(*s, lower, upper);
        moved |= inside != *s;
        *s = inside;
    }
    moved
}

/// The multipliers and the working set, over the entries.
#[derive(Clone, Debug)]
pub(crate) struct Estimate {
    pub(crate) multipliers: Buffer,
    pub(crate) states: Vec<Activity>,
    /// False until they come from a solve.
    pub(crate) informed: bool,
    /// Whether z is known to be −(g + Jᵀy) in the program for which this is the guess.
    pub(crate) is_balanced: bool,
}

impl Estimate {
    pub(crate) fn none(structure: &Structure) -> Self {
        let size = structure.entries();
        Self {
            multipliers: Buffer::zeros(size),
            states: vec![Activity::Free; size],
            informed: false,
            is_balanced: false,
        }
    }

    /// Copies the entries that both have.
    pub(crate) fn set(&mut self, other: &Self) {
        let shared = self.states.len().min(other.states.len());
        self.multipliers[..shared].copy_from_slice(&other.multipliers[..shared]);
        self.states[..shared].copy_from_slice(&other.states[..shared]);
        self.informed = other.informed;
    }

    /// Frees the variables that only the trust region holds, given its confined bounds.
    pub(crate) fn release_trust_region(&mut self, lower: &[f64], upper: &[f64], radius: f64) {
        let entries = self.states.iter_mut().zip(&mut self.multipliers);
        for ((state, multiplier), (&lower, &upper)) in entries.zip(lower.iter().zip(upper)) {
            if (*state == Activity::Lower && lower == -radius)
                || (*state == Activity::Upper && upper == radius)
            {
                (*state, *multiplier) = (Activity::Free, 0.0);
            }
        }
    }

    /// Zeroes the multipliers whose sign contradicts their state, and limits the rows' to `cap`.
    pub(crate) fn keep_signs(&mut self, qp: &Qp<'_>, cap: f64) {
        for (k, (state, multiplier)) in self
            .states
            .iter()
            .zip(&mut self.multipliers)
            .enumerate()
            .skip(qp.variables())
        {
            let (lowest, highest) = match state {
                _ if qp.lower[k] == qp.upper[k] => (-cap, cap),
                Activity::Lower | Activity::Below => (-cap, 0.0),
                Activity::Upper | Activity::Above => (0.0, cap),
                Activity::Free => (0.0, 0.0),
            };
            *multiplier = clip(*multiplier, lowest, highest);
        }
    }

    pub(crate) fn clear(&mut self) {
        self.multipliers.fill(0.0);
        self.states.fill(Activity::Free);
        self.informed = false;
    }
}

/// The result of a solve.
#[derive(Clone, Debug)]
pub(crate) struct Solution {
    /// Inside the variables' bounds.
    pub(crate) step: Step,
    pub(crate) estimate: Estimate,
    /// δ without δ₀: zero if H was convex enough.
    pub(crate) shift: f64,
    /// Whether the solve stopped short of its accuracy.
    pub(crate) rough: bool,
}

impl Solution {
    pub(crate) fn zero(structure: &Structure) -> Self {
        Self {
            step: Step::zero(structure),
            estimate: Estimate::none(structure),
            shift: 0.0,
            rough: false,
        }
    }
}
