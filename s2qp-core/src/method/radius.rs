//! The trust-region radius Δ.

use super::trial::{Outcome, SUCCESSFUL, VERY_SUCCESSFUL};

/// The first radius, relative to the largest violation or 1. A wide region lets Newton's step
/// through, and a failed step costs only a few evaluations, since it is shortened in place.
const FIRST: f64 = 10.0;
/// ηₑ and η꜀ of Algorithm 3.1.
const EXPANSION: f64 = 4.0;
const CONTRACTION: f64 = 0.5;
const SMALLEST: f64 = 1e-16;
/// Δᵤ of Algorithm 3.1.
const LARGEST: f64 = 1e20;

pub(super) fn first(largest_violation: f64) -> f64 {
    (crate::knob("DELTA0", FIRST) * largest_violation.max(1.0)).min(LARGEST)
}

/// The update of Algorithm 3.1.
pub(super) fn as_printed(radius: f64, outcome: &Outcome) -> f64 {
    let factor = match outcome.ratio {
        ratio if ratio >= VERY_SUCCESSFUL => EXPANSION,
        ratio if ratio >= SUCCESSFUL => 1.0,
        _ => CONTRACTION,
    };
    (factor * radius).clamp(SMALLEST, LARGEST)
}

/// The same, measured from the step that was taken: a radius far beyond it says nothing.
pub(super) fn following_the_step(radius: f64, outcome: &Outcome) -> f64 {
    let (length, very_successful) = (outcome.length, outcome.ratio >= VERY_SUCCESSFUL);
    let expansion = crate::knob("EXPAND", EXPANSION);
    let next = if !outcome.accepted {
        CONTRACTION * radius.min(length)
    } else if outcome.shortened {
        (if very_successful {
            expansion * length
        } else {
            length
        })
        .max(length * outcome.fraction.powf(-crate::knob("KEEP", 0.8)))
    } else if outcome.negligible {
        radius
    } else if very_successful {
        radius.max(expansion * length)
    } else if outcome.relaxed_ratio < SUCCESSFUL {
        CONTRACTION * radius.min(length)
    } else {
        radius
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
            shortened: false,
            fraction: 1.0,
            negligible: false,
            stalled: false,
        }
    }

    #[test]
    fn the_printed_rule_has_three_cases_and_a_ceiling() {
        assert_eq!(
            [0.9, 0.5, 0.1, -1.0].map(|ratio| as_printed(2.0, &outcome(ratio, 0.1))),
            [8.0, 2.0, 1.0, 1.0]
        );
        assert_eq!(as_printed(LARGEST, &outcome(1.0, 1.0)), LARGEST);
    }

    #[test]
    fn the_default_rule_measures_from_the_step() {
        assert_eq!(
            [0.9, 0.5, 0.1].map(|ratio| following_the_step(2.0, &outcome(ratio, 0.25))),
            [2.0, 2.0, 0.125]
        );
        assert_eq!(following_the_step(2.0, &outcome(0.9, 2.0)), 8.0);
        assert_eq!(
            following_the_step(
                2.0,
                &Outcome {
                    shortened: true,
                    ..outcome(0.5, 0.25)
                }
            ),
            0.25
        );
    }
}
