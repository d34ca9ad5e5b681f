//! The rules of the special functions. libm has the values of erf, erfc and ln Γ.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_2_SQRT_PI, PI};

use super::{Unary, vanishing};

/// 1 / √(2π).
const NORMAL_PEAK: f64 = 0.5 * FRAC_1_SQRT_2 * FRAC_2_SQRT_PI;

pub(crate) fn erf(x: f64) -> Unary {
    let slope = FRAC_2_SQRT_PI * (-x * x).exp();
    [libm::erf(x), slope, vanishing(slope, -2.0 * x)]
}

pub(crate) fn erfc(x: f64) -> Unary {
    let slope = -FRAC_2_SQRT_PI * (-x * x).exp();
    [libm::erfc(x), slope, vanishing(slope, -2.0 * x)]
}

fn normal_density(x: f64) -> f64 {
    NORMAL_PEAK * (-0.5 * x * x).exp()
}

/// 1 − Φ(x).
fn normal_tail(x: f64) -> f64 {
    0.5 * libm::erfc(x * FRAC_1_SQRT_2)
}

pub(crate) fn normal_cdf(x: f64) -> Unary {
    let density = normal_density(x);
    [normal_tail(-x), density, vanishing(density, -x)]
}

/// ln Φ(x), whose derivatives are m = φ / Φ and −m (x + m).
pub(crate) fn ln_normal_cdf(x: f64) -> Unary {
    /// Below this x + m cancels, and this many levels of its continued fraction give every digit.
    const TAIL: f64 = -6.0;
    const LEVELS: u8 = 24;
    if x < TAIL {
        let excess = (1..=LEVELS).rfold(0.0, |rest, level| f64::from(level) / (rest - x));
        let slope = excess - x;
        let value = -0.5 * x * x + (NORMAL_PEAK / slope).ln();
        return [value, slope, -slope * excess];
    }
    let tail = normal_tail(x.abs());
    let (value, cdf) = if x > 0.0 {
        ((-tail).ln_1p(), 1.0 - tail)
    } else {
        (tail.ln(), tail)
    };
    let slope = normal_density(x) / cdf;
    [value, slope, vanishing(slope, -x - slope)]
}

/// ln |Γ(x)|.
pub(crate) fn ln_gamma(x: f64) -> Unary {
    let [slope, curvature] = if x < 0.0 {
        // Γ(x) Γ(1 − x) = π / sin πx.
        let (sin, cos) = (PI * (x - x.round())).sin_cos();
        let [slope, curvature] = polygammas(1.0 - x);
        [slope - PI * cos / sin, (PI / sin).powi(2) - curvature]
    } else {
        polygammas(x)
    };
    [libm::lgamma(x), slope, curvature]
}

/// ψ and ψ′, by Γ(x + 1) = x Γ(x) up to where Stirling's series gives every digit.
fn polygammas(mut x: f64) -> [f64; 2] {
    const LARGE: f64 = 12.0;
    /// B₂, B₄, …
    const BERNOULLI: [f64; 7] = [
        1.0 / 6.0,
        -1.0 / 30.0,
        1.0 / 42.0,
        -1.0 / 30.0,
        5.0 / 66.0,
        -691.0 / 2730.0,
        7.0 / 6.0,
    ];
    let (mut slope, mut curvature) = (0.0, 0.0);
    while x < LARGE {
        slope -= x.recip();
        curvature += x.recip().powi(2);
        x += 1.0;
    }
    let (inverse, mut power) = (x.recip(), 1.0);
    for (k, bernoulli) in (1..).zip(BERNOULLI) {
        power *= inverse * inverse;
        slope -= bernoulli * power / f64::from(2 * k);
        curvature += bernoulli * power * inverse;
    }
    [
        slope + x.ln() - 0.5 * inverse,
        curvature + inverse * (1.0 + 0.5 * inverse),
    ]
}

/// x ln x. At 0 its derivatives are infinite, and it takes those at ε, from where Newton's steps
/// reach any optimum in about ten.
pub(crate) fn x_ln_x(x: f64) -> Unary {
    /// Below this the square of the curvature overflows.
    const AS_ZERO: f64 = 1e-150;
    let near = if (0.0..AS_ZERO).contains(&x) {
        f64::EPSILON
    } else {
        x
    };
    [vanishing(x, x.ln()), near.ln() + 1.0, near.recip()]
}

/// The spherical Bessel function of the order `N`, up to 2.
pub(crate) fn spherical_bessel<const N: usize>(x: f64) -> Unary {
    /// Within this the closed forms cancel, and this many terms of the series give every digit.
    const NEAR: f64 = 1.5;
    const TERMS: i32 = 13;
    let n = N as i32;
    if x.abs() < NEAR {
        // Σ (−½)ᵏ xⁿ⁺²ᵏ / (k! (2n + 2k + 1)!!).
        let (mut sums, mut factor) = ([0.0; 3], [1.0, 1.0 / 3.0, 1.0 / 15.0][N]);
        for k in 0..TERMS {
            for (sum, part) in sums.iter_mut().zip(super::powi(x, n + 2 * k)) {
                *sum += factor * part;
            }
            factor /= f64::from(-2 * (k + 1) * (2 * (n + k) + 3));
        }
        return sums;
    }
    // From the orders −1 and 0 by the recurrence; the curvature is from Bessel's equation.
    let (mut below, mut value) = (x.cos() / x, x.sin() / x);
    for order in 0..n {
        (below, value) = (value, f64::from(2 * order + 1) / x * value - below);
    }
    let slope = below - f64::from(n + 1) / x * value;
    let curvature = (f64::from(n * (n + 1)) / (x * x) - 1.0) * value - 2.0 / x * slope;
    [value, slope, curvature]
}
