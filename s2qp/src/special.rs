//! Special functions, for a model and for the Rust functions that it calls.
//!
//! ```
//! use s2qp::special::ln_normal_cdf;
//!
//! // A probit: 17 of 20 is Φ(z).
//! let problem = s2qp::nlp! {
//!     var z;
//!     maximize 17 * ln_normal_cdf(z) + 3 * ln_normal_cdf(-z);
//! };
//! assert!((problem.solve()?.z - 1.036433).abs() < 1e-5);
//! # Ok::<(), s2qp::Error>(())
//! ```
//!
//! On num-dual's own numbers they give two derivatives, and no third.

use s2qp_formula::Function;

use crate::elementary::{Unary, special};
use crate::trace::{Real, as_traced};

fn apply<T: Real>(x: T, function: Function, rule: fn(f64) -> Unary) -> T {
    as_traced([x], |[x]| x.call(function, |x| rule(x)[0]))
        .unwrap_or_else(|| taylor(x, rule(x.re())))
}

/// The error function.
pub fn erf<T: Real>(x: T) -> T {
    apply(x, Function::Erf, special::erf)
}

/// 1 − erf x, with all its digits for a large x.
pub fn erfc<T: Real>(x: T) -> T {
    apply(x, Function::Erfc, special::erfc)
}

/// ln |Γ(x)|. So `ln_gamma(n + 1.0)` is ln n!.
pub fn ln_gamma<T: Real>(x: T) -> T {
    apply(x, Function::LnGamma, special::ln_gamma)
}

/// Φ(x), the probability that a standard normal variable is at most x.
pub fn normal_cdf<T: Real>(x: T) -> T {
    apply(x, Function::NormalCdf, special::normal_cdf)
}

/// ln Φ(x), also far into the tail, where Φ underflows.
pub fn ln_normal_cdf<T: Real>(x: T) -> T {
    apply(x, Function::LnNormalCdf, special::ln_normal_cdf)
}

/// x ln x, for an entropy. At 0 it is 0, and has the finite derivatives that it has at 2⁻⁵².
pub fn x_ln_x<T: Real>(x: T) -> T {
    apply(x, Function::XLnX, special::x_ln_x)
}

/// Any function, from its value and its first two derivatives at `x.re()`.
///
/// ```
/// use s2qp::{Real, special::taylor};
///
/// /// Lambert's W, which solves w eʷ = x.
/// fn lambert<T: Real>(x: T) -> T {
///     let newton = |w: f64, _| (w * w + x.re() * (-w).exp()) / (1.0 + w);
///     let w = (0..20).fold(x.re().ln_1p(), newton);
///     let slope = (-w).exp() / (1.0 + w);
///     taylor(x, [w, slope, -slope * slope * (2.0 + w) / (1.0 + w)])
/// }
///
/// let problem = s2qp::nlp! { var x in 0..; lambert(x) == 1; };
/// assert!((problem.solve()?.x - 1.0_f64.exp()).abs() < 1e-6);
/// # Ok::<(), s2qp::Error>(())
/// ```
pub fn taylor<T: Real>(x: T, [value, slope, curvature]: [f64; 3]) -> T {
    if T::NDERIV == 0 {
        return value.into();
    }
    let step = x - x.re();
    step * slope + step * step * (0.5 * curvature) + value
}
