//! The sides of the variables. Within a trust region, each that is not fixed has both.

use super::pair::{Aim, Pair, Reach};
use crate::algebra::REMOVED;
use crate::algebra::vector::larger;
use crate::qp::{Qp, State};

/// The sign of a violation: below the lower bound, and above the upper one.
const SIGNS: [f64; 2] = [-1.0, 1.0];

struct Variable {
    index: usize,
    bounds: [f64; 2],
    /// Until the direction is known, `multiplier_step` holds the target of the product.
    pairs: [Pair; 2],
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
                bounds: [lower, upper],
                pairs: Default::default(),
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
            for ((pair, bound), sign) in pairs.iter_mut().zip(*bounds).zip(SIGNS) {
                let multiplier =
                    Pair::starting_multiplier(mu, curvature, sign * bound, sign * known[*index]);
                *pair = Pair::new(mu / multiplier, multiplier);
            }
        }
    }

    pub(super) fn centre(&mut self, mu: f64, least_slack: f64, s: &[f64]) {
        for Variable {
            index,
            bounds,
            pairs,
        } in &mut self.0
        {
            for ((pair, bound), sign) in pairs.iter_mut().zip(*bounds).zip(SIGNS) {
                let slack = larger(sign * (bound - s[*index]), least_slack);
                *pair = Pair::new(slack, mu / slack);
            }
        }
    }

    pub(super) fn advance(&mut self, length: f64, softness: &mut [f64]) -> f64 {
        if self.0.len() < softness.len() {
            softness.fill(REMOVED);
        }
        let mut gap = 0.0;
        for Variable {
            index,
            pairs: [lower, upper],
            ..
        } in &mut self.0
        {
            gap += lower.advance(length) + upper.advance(length);
            softness[*index] = lower.multiplier / lower.slack + upper.multiplier / upper.slack;
        }
        gap
    }

    /// A side's multiplier after the step is (target + p (r + t + sign Δs)) / t.
    pub(super) fn add_right_side(&mut self, aim: Aim, s: &[f64], right_side: &mut [f64]) {
        for Variable {
            index,
            bounds,
            pairs,
        } in &mut self.0
        {
            let (s, side) = (s[*index], &mut right_side[*index]);
            for ((pair, bound), sign) in pairs.iter_mut().zip(*bounds).zip(SIGNS) {
                let target = pair.target(aim);
                *side -= sign * (target + pair.multiplier * (sign * (s - bound) + pair.slack))
                    / pair.slack;
                pair.multiplier_step = target;
            }
        }
    }

    pub(super) fn follow(&mut self, s: &[f64], direction: &[f64], mut reach: Reach) -> Reach {
        for Variable {
            index,
            bounds,
            pairs,
        } in &mut self.0
        {
            let (s, step) = (s[*index], direction[*index]);
            for ((pair, bound), sign) in pairs.iter_mut().zip(*bounds).zip(SIGNS) {
                pair.slack_step = -(sign * (s - bound) + pair.slack) - sign * step;
                pair.multiplier_step = (pair.multiplier_step - pair.multiplier * pair.slack_step)
                    / pair.slack
                    - pair.multiplier;
                reach.include(pair);
            }
        }
        reach
    }

    pub(super) fn classify(&self, curvature: f64, states: &mut [State]) {
        for Variable {
            index,
            pairs: [lower, upper],
            ..
        } in &self.0
        {
            // Both ends of a narrow range can look tight.
            let (firmer, state) = if lower.multiplier > upper.multiplier {
                (lower, State::Lower)
            } else {
                (upper, State::Upper)
            };
            if firmer.is_tight(curvature) {
                states[*index] = state;
            }
        }
    }
}
