//! A slack and its multiplier: two positive numbers whose product is driven to zero.

use crate::algebra::vector::larger;

#[derive(Clone, Copy, Default)]
pub(super) struct Pair {
    pub(super) slack: f64,
    pub(super) multiplier: f64,
    pub(super) slack_step: f64,
    pub(super) multiplier_step: f64,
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
    /// The fastest relative fall of any slack or multiplier.
    steepest: f64,
    /// The coefficients of α and α² in the gap.
    slope: f64,
    curvature: f64,
}

impl Pair {
    pub(super) fn new(slack: f64, multiplier: f64) -> Self {
        Self {
            slack,
            multiplier,
            ..Self::default()
        }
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

    #[inline(always)]
    pub(super) fn target(&self, aim: Aim) -> f64 {
        aim.mu - aim.correction * self.slack_step * self.multiplier_step
    }

    /// Returns the new product.
    #[inline(always)]
    pub(super) fn advance(&mut self, length: f64) -> f64 {
        self.slack += length * self.slack_step;
        self.multiplier += length * self.multiplier_step;
        self.slack * self.multiplier
    }

    /// Whether it is the slack that is going to zero.
    pub(super) fn is_tight(&self, curvature: f64) -> bool {
        self.multiplier > curvature * self.slack
    }
}

impl Reach {
    #[inline(always)]
    pub(super) fn include(&mut self, pair: &Pair) {
        for (value, step) in [
            (pair.slack, pair.slack_step),
            (pair.multiplier, pair.multiplier_step),
        ] {
            if -step > self.steepest * value {
                self.steepest = -step / value;
            }
        }
        self.slope += pair.slack * pair.multiplier_step + pair.multiplier * pair.slack_step;
        self.curvature += pair.slack_step * pair.multiplier_step;
    }

    /// The length at which the first pair reaches zero.
    pub(in crate::qp) fn to_boundary(self) -> f64 {
        1.0 / self.steepest
    }

    pub(in crate::qp) fn gap_after(self, gap: f64, length: f64) -> f64 {
        larger(gap + length * (self.slope + length * self.curvature), 0.0)
    }
}
