//! The λ of Levenberg and Marquardt: the step that minimizes the model with B + λI reaches just to
//! the radius (J. J. Moré, Lecture Notes in Mathematics 630, 1978).
//!
//! A box sends each variable that the data hardly determine to a corner. λ leaves it where it is.

use std::ops::RangeInclusive;

/// The lengths that will do, as shares of the radius.
const NEAR_RADIUS: RangeInclusive<f64> = 0.5..=1.1;
/// Where Newton's method fails, λ rises by this factor or falls by at most the second.
const RISE: f64 = 4.0;
const FALL: f64 = 1e-2;
/// A search begins at this share of the last λ.
const DECAY: f64 = 0.3;

/// A search for λ.
pub(super) struct Damping {
    pub(super) value: f64,
    /// The largest λ whose step was too long, and the least whose step was too short.
    low: f64,
    high: f64,
}

impl Damping {
    pub(super) const NONE: Self = Self {
        value: 0.0,
        low: 0.0,
        high: f64::INFINITY,
    };

    /// The next iteration's search.
    pub(super) fn next(&self) -> Self {
        Self {
            value: DECAY * self.value,
            ..Self::NONE
        }
    }

    /// Whether a step of this share of the radius ends the search.
    pub(super) fn accepts(&self, share: f64) -> bool {
        NEAR_RADIUS.contains(&share) || (share < 1.0 && self.value == 0.0)
    }

    /// Takes Newton's step on 1/‖s‖, from s and `solved`, which is (B + λI)⁻¹s with zeros for the
    /// variables at their bounds. `ample` is a λ that is about enough.
    pub(super) fn revise(&mut self, share: f64, s: &[f64], solved: &[f64], ample: f64) {
        if share > 1.0 {
            self.low = self.value;
        } else {
            self.high = self.value;
        }
        let (mut square, mut slope) = (0.0, 0.0);
        for (s, solved) in s.iter().zip(solved).filter(|&(_, &solved)| solved != 0.0) {
            square += s * s;
            slope += s * solved;
        }
        let newton = self.value + (share - 1.0) * square / slope;
        self.value = if self.low < newton && newton < self.high {
            newton
        } else if share < 1.0 && self.low == 0.0 {
            0.0
        } else if self.high.is_finite() {
            (self.low * self.high).sqrt().max(FALL * self.high)
        } else {
            (RISE * self.low).max(ample)
        };
    }
}
