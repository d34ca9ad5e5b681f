//! The sides of the variables. Within a trust region, each that is not fixed has both.

use super::pairs::{Aim, Pairs, Reach, starting_multiplier};
use super::two::Two;
use crate::linear::REMOVED;
use crate::qp::{Activity, Qp};

/// The sign of a violation: below the lower bound, and above the upper one.
const SIGNS: Two = Two([-1.0, 1.0]);

struct Variable {
    index: usize,
    bounds: Two,
    /// Until the direction is known, `multiplier_step` holds the target of the product.
    pairs: Pairs,
}

impl Variable {
    /// r + t, which a full step takes to zero.
    #[inline(always)]
    fn residual(&self, s: &[f64]) -> Two {
        SIGNS * (s[self.index] - self.bounds) + self.pairs.slack
    }
}

pub(super) struct Bounds(Vec<Variable>);

impl Bounds {
    pub(super) fn new(variables: usize) -> Self {
        Self(Vec::with_capacity(variables))
    }

    pub(super) fn list(&mut self, qp: &Qp<'_>) -> usize {
        let bounds = qp.lower[..qp.variables()].iter().zip(qp.upper).enumerate();
        let movable = bounds.filter(|(_, (lower, upper))| lower != upper);
        self.0.clear();
        self.0
            .extend(movable.map(|(index, (&lower, &upper))| Variable {
                index,
                bounds: Two([lower, upper]),
                pairs: Pairs::default(),
            }));
        self.pairs()
    }

    pub(super) fn pairs(&self) -> usize {
        2 * self.0.len()
    }

    pub(super) fn start(&mut self, mu: f64, curvature: f64, known: &[f64]) {
        for Variable {
            index,
            bounds,
            pairs,
        } in &mut self.0
        {
            let multiplier = (SIGNS * *bounds).zip(known[*index] * SIGNS, |distance, known| {
                starting_multiplier(mu, curvature, distance, known)
            });
            *pairs = Pairs::new(mu / multiplier, multiplier);
        }
    }

    pub(super) fn centre(&mut self, mu: f64, least_slack: f64, s: &[f64]) {
        for Variable {
            index,
            bounds,
            pairs,
        } in &mut self.0
        {
            let slack = (SIGNS * (*bounds - Two::both(s[*index]))).at_least(least_slack);
            *pairs = Pairs::new(slack, mu / slack);
        }
    }

    pub(super) fn advance(&mut self, length: f64, added_diagonal: &mut [f64]) -> f64 {
        if self.0.len() < added_diagonal.len() {
            added_diagonal.fill(REMOVED);
        }
        let mut gap = Two::default();
        for Variable { index, pairs, .. } in &mut self.0 {
            gap += pairs.advance(length);
            added_diagonal[*index] = (pairs.multiplier / pairs.slack).sum();
        }
        gap.sum()
    }

    /// A side's multiplier after the step is (target + p (r + t + sign Δs)) / t.
    pub(super) fn add_right_side(&mut self, aim: Aim, s: &[f64], right_side: &mut [f64]) {
        for variable in &mut self.0 {
            let (residual, pairs) = (variable.residual(s), &mut variable.pairs);
            let target = pairs.target(aim);
            pairs.multiplier_step = target;
            right_side[variable.index] -=
                (SIGNS * (target + pairs.multiplier * residual) / pairs.slack).sum();
        }
    }

    pub(super) fn follow(&mut self, s: &[f64], direction: &[f64], mut reach: Reach) -> Reach {
        for variable in &mut self.0 {
            let (residual, pairs) = (variable.residual(s), &mut variable.pairs);
            pairs.slack_step = -direction[variable.index] * SIGNS - residual;
            pairs.multiplier_step = (pairs.multiplier_step - pairs.multiplier * pairs.slack_step)
                / pairs.slack
                - pairs.multiplier;
            reach.include(pairs);
        }
        reach
    }

    pub(super) fn classify(&self, curvature: f64, states: &mut [Activity]) {
        for Variable { index, pairs, .. } in &self.0 {
            // Both ends of a narrow range can look tight.
            let Two([lower, upper]) = pairs.multiplier;
            match pairs.are_tight(curvature) {
                [true, _] if lower > upper => states[*index] = Activity::Lower,
                [_, true] if lower <= upper => states[*index] = Activity::Upper,
                _ => {}
            }
        }
    }
}
