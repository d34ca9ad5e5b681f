//! The sides of the variables. Within a trust region, each that is not fixed has both.

use super::pairs::{Aim, Pairs, Reach, starting_multiplier};
use super::two::Two;
use crate::linear::REMOVED;
use crate::qp::{Activity, Qp};

/// The sign of a violation: below the lower bound, and above the upper one.
const SIGNS: Two = Two([-1.0, 1.0]);

pub(super) struct Bounds {
    /// For each variable. Until the direction is known, `multiplier_step` holds the target of the
    /// product.
    pairs: Vec<Pairs>,
    movable: usize,
}

/// r + t, which a full step takes to zero.
#[inline(always)]
fn residual(s: f64, bounds: Two, pairs: &Pairs) -> Two {
    SIGNS * (s - bounds) + pairs.slack
}

impl Bounds {
    pub(super) fn new(variables: usize) -> Self {
        Self {
            pairs: Vec::with_capacity(variables),
            movable: 0,
        }
    }

    /// Visits each variable that is not fixed, with its bounds, its pairs and its own item.
    #[inline(always)]
    fn each<T>(
        &mut self,
        qp: &Qp<'_>,
        items: impl IntoIterator<Item = T>,
        mut visit: impl FnMut(Two, &mut Pairs, T),
    ) {
        let variables = self.pairs.iter_mut().zip(qp.lower.iter().zip(qp.upper));
        for ((pairs, (&lower, &upper)), item) in variables.zip(items) {
            if lower != upper {
                visit(Two([lower, upper]), pairs, item);
            }
        }
    }

    pub(super) fn list(&mut self, qp: &Qp<'_>) -> usize {
        self.pairs.resize(qp.variables(), Pairs::default());
        let bounds = qp.lower[..qp.variables()].iter().zip(qp.upper);
        self.movable = bounds.filter(|(lower, upper)| lower != upper).count();
        self.pairs()
    }

    pub(super) fn pairs(&self) -> usize {
        2 * self.movable
    }

    pub(super) fn start(&mut self, qp: &Qp<'_>, mu: f64, curvature: f64, known: &[f64]) {
        self.each(qp, known, |bounds, pairs, &known| {
            let multiplier = (SIGNS * bounds).zip(known * SIGNS, |distance, known| {
                starting_multiplier(mu, curvature, distance, known)
            });
            *pairs = Pairs::new(mu / multiplier, multiplier);
        });
    }

    pub(super) fn centre(&mut self, qp: &Qp<'_>, mu: f64, s: &[f64]) {
        let least_slack = (mu / qp.penalties.largest()).sqrt();
        self.each(qp, s, |bounds, pairs, &s| {
            let slack = (SIGNS * (bounds - Two::both(s))).at_least(least_slack);
            *pairs = Pairs::new(slack, mu / slack);
        });
    }

    pub(super) fn advance(&mut self, qp: &Qp<'_>, length: f64, added_diagonal: &mut [f64]) -> f64 {
        if self.movable < added_diagonal.len() {
            added_diagonal.fill(REMOVED);
        }
        let mut gap = Two::default();
        self.each(qp, added_diagonal, |_, pairs, added| {
            gap += pairs.advance(length);
            *added = (pairs.multiplier / pairs.slack).sum();
        });
        gap.sum()
    }

    /// A side's multiplier after the step is (target + p (r + t + sign Δs)) / t.
    pub(super) fn add_right_side(
        &mut self,
        qp: &Qp<'_>,
        aim: Aim,
        s: &[f64],
        right_side: &mut [f64],
    ) {
        self.each(qp, s.iter().zip(right_side), |bounds, pairs, (&s, side)| {
            let target = pairs.target(aim);
            pairs.multiplier_step = target;
            *side -= (SIGNS * (target + pairs.multiplier * residual(s, bounds, pairs))
                / pairs.slack)
                .sum();
        });
    }

    pub(super) fn follow(&mut self, qp: &Qp<'_>, s: &[f64], direction: &[f64]) -> Reach {
        let mut reach = Reach::default();
        self.each(
            qp,
            s.iter().zip(direction),
            |bounds, pairs, (&s, &change)| {
                pairs.slack_step = -change * SIGNS - residual(s, bounds, pairs);
                pairs.multiplier_step =
                    (pairs.multiplier_step - pairs.multiplier * pairs.slack_step) / pairs.slack
                        - pairs.multiplier;
                reach.include(pairs);
            },
        );
        reach
    }

    pub(super) fn classify(&mut self, qp: &Qp<'_>, curvature: f64, states: &mut [Activity]) {
        self.each(qp, states, |_, pairs, state| {
            // Both ends of a narrow range can look tight.
            let Two([lower, upper]) = pairs.multiplier;
            match pairs.are_tight(curvature) {
                [true, _] if lower > upper => *state = Activity::Lower,
                [_, true] if lower <= upper => *state = Activity::Upper,
                _ => {}
            }
        });
    }
}
