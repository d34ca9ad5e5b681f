//! The trust-region radius Δ.

use super::acceptance::{Outcome, SUCCESSFUL, VERY_SUCCESSFUL};

/// The first radius, relative to the largest violation or 1. A wide region lets Newton's step
/// through, and a failed step costs only a few evaluations, since it is shortened in place.
const FIRST: f64 = 10.0;
/// ηₑ and η꜀ of Algorithm 3.1.
const EXPANSION: f64 = 4.0;
const CONTRACTION: f64 = 0.5;
/// After a step was cut to a fraction t, the radius is t^(1 − this) of its full length. A radius as
/// short as the cut step would often make the linearized rows inconsistent, which is costly.
const LENIENCE: f64 = 0.7;
/// A fit that looks linear says nothing of where its exponentials are flat. So no step changes a
/// variable by more than its own size, until steps of that length have a ratio this near to 1.
const LARGEST_DAMPED: f64 = 1.0;
const EXACT_RATIO: f64 = 0.1;
const SMALLEST: f64 = 1e-16;
/// Δᵤ of Algorithm 3.1.
const LARGEST: f64 = 1e20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum RadiusRule {
    Printed,
    FollowingTheStep,
    /// The same, for steps that are damped to the radius and not cut off at it.
    Damped,
}

impl RadiusRule {
    pub(crate) fn next(self, radius: f64, outcome: &Outcome, predictor_length: f64) -> f64 {
        match self {
            Self::Printed => printed(radius, outcome),
            Self::FollowingTheStep => following_the_step(radius, outcome, predictor_length),
            Self::Damped => {
                let is_exact = (outcome.ratio - 1.0).abs() < EXACT_RATIO;
                let largest = if is_exact {
                    radius / CONTRACTION
                } else {
                    CONTRACTION * radius
                };
                following_the_step(radius, outcome, predictor_length)
                    .min(largest.max(LARGEST_DAMPED))
            }
        }
    }
}

pub(crate) fn first(largest_violation: f64) -> f64 {
    (FIRST * largest_violation.max(1.0)).min(LARGEST)
}

/// The update of Algorithm 3.1.
fn printed(radius: f64, outcome: &Outcome) -> f64 {
    let factor = match outcome.ratio {
        ratio if ratio >= VERY_SUCCESSFUL && outcome.accepted => EXPANSION,
        ratio if ratio >= SUCCESSFUL && outcome.accepted => 1.0,
        _ => CONTRACTION,
    };
    (factor * radius).clamp(SMALLEST, LARGEST)
}

/// The same, measured from the step that was taken: a radius far beyond it says nothing.
fn following_the_step(radius: f64, outcome: &Outcome, predictor_length: f64) -> f64 {
    let length = outcome.length;
    let earned = if outcome.ratio >= VERY_SUCCESSFUL {
        EXPANSION * length
    } else {
        0.0
    };
    let next = if outcome.accepted && outcome.fraction < 1.0 {
        earned.max(length * outcome.fraction.powf(-LENIENCE))
    } else if outcome.accepted && outcome.negligible {
        radius
    } else if outcome.accepted && length < CONTRACTION * predictor_length {
        // The predictor overshot the faithful model. Cutting its step also cuts the part that
        // restores the rows, which a smaller region would leave whole.
        CONTRACTION * predictor_length
    } else if outcome.accepted && outcome.relaxed_ratio >= SUCCESSFUL {
        earned.max(radius)
    } else {
        CONTRACTION * radius.min(length)
    };
    next.clamp(SMALLEST, LARGEST)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn outcome(ratio: f64, length: f64) -> Outcome {
        Outcome {
            accepted: ratio > 0.0,
            ratio,
            relaxed_ratio: ratio,
            length,
            fraction: 1.0,
            negligible: false,
            stalled: false,
        }
    }

    #[test]
    fn the_printed_rule_has_three_cases_and_a_ceiling() {
        assert_eq!(
            [0.9, 0.5, 0.1, -1.0].map(|ratio| printed(2.0, &outcome(ratio, 0.1))),
            [8.0, 2.0, 1.0, 1.0]
        );
        assert_eq!(printed(LARGEST, &outcome(1.0, 1.0)), LARGEST);
    }

    #[test]
    fn the_default_rule_measures_from_the_step() {
        assert_eq!(
            [0.9, 0.5, 0.1].map(|ratio| following_the_step(2.0, &outcome(ratio, 0.25), 0.25)),
            [2.0, 2.0, 0.125]
        );
        assert_eq!(following_the_step(2.0, &outcome(0.9, 2.0), 2.0), 8.0);
        assert_eq!(following_the_step(2.0, &outcome(0.9, 0.25), 2.0), 1.0);
        let after_a_cut = following_the_step(
            2.0,
            &Outcome {
                fraction: 0.125,
                ..outcome(0.5, 0.25)
            },
            2.0,
        );
        assert!(0.25 < after_a_cut && after_a_cut < 2.0);
    }
}
