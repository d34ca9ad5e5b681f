//! A pair is a slack and its multiplier: two positive numbers whose product is driven to zero.
//! Pairs come in twos: the two bounds of a variable, or the inside and outside of a row's limit.

use super::two::Two;
use crate::linear::vector::{larger, smaller};

#[derive(Clone, Copy, Default)]
pub(super) struct Pairs {
    pub(super) slack: Two,
    pub(super) multiplier: Two,
    pub(super) slack_step: Two,
    pub(super) multiplier_step: Two,
}

/// What a Newton step aims each product at: μ, less a share of the product of the last steps.
#[derive(Clone, Copy, Default)]
pub(in crate::qp) struct Aim {
    pub(in crate::qp) mu: f64,
    pub(in crate::qp) correction: f64,
}

/// How far a direction can be followed, and what it does to the duality gap.
#[derive(Clone, Copy, Default)]
pub(in crate::qp) struct Reach {
    /// The most negative relative change of any slack or multiplier.
    steepest: Two,
    /// The coefficients of α and α² in the gap.
    slope: Two,
    curvature: Two,
}

/// The multiplier p of a start with t p = μ and t − p/ω = distance − known/ω. It is near the
/// known one on an active side, and near μ/distance on a distant one.
pub(super) fn starting_multiplier(mu: f64, curvature: f64, distance: f64, known: f64) -> f64 {
    let lead = larger(distance, 0.0) - larger(known, 0.0) / curvature;
    let root = (lead * lead + 4.0 * mu / curvature).sqrt();
    if lead > 0.0 {
        2.0 * mu / (lead + root)
    } else {
        0.5 * curvature * (root - lead)
    }
}

impl Pairs {
    pub(super) fn new(slack: Two, multiplier: Two) -> Self {
        Self {
            slack,
            multiplier,
            ..Self::default()
        }
    }

    #[inline(always)]
    pub(super) fn target(&self, aim: Aim) -> Two {
        aim.mu - aim.correction * self.slack_step * self.multiplier_step
    }

    /// Returns the new products.
    #[inline(always)]
    pub(super) fn advance(&mut self, length: f64) -> Two {
        self.slack += length * self.slack_step;
        self.multiplier += length * self.multiplier_step;
        self.slack * self.multiplier
    }

    /// For each pair, whether it is the slack that is going to zero.
    pub(super) fn are_tight(&self, curvature: f64) -> [bool; 2] {
        [0, 1].map(|pair| self.multiplier.0[pair] > curvature * self.slack.0[pair])
    }
}

impl Reach {
    #[inline(always)]
    pub(super) fn include(&mut self, pairs: &Pairs) {
        let steepest =
            (pairs.slack_step / pairs.slack).zip(pairs.multiplier_step / pairs.multiplier, smaller);
        self.steepest = steepest.zip(self.steepest, smaller);
        self.slope += pairs.slack * pairs.multiplier_step + pairs.multiplier * pairs.slack_step;
        self.curvature += pairs.slack_step * pairs.multiplier_step;
    }

    /// The length at which the first pair reaches zero.
    pub(in crate::qp) fn to_boundary(self) -> f64 {
        let Two([first, second]) = self.steepest;
        1.0 / smaller(first, second).abs()
    }

    pub(in crate::qp) fn gap_after(self, gap: f64, length: f64) -> f64 {
        let change = length * (self.slope + length * self.curvature);
        larger(gap + change.sum(), 0.0)
    }
}
