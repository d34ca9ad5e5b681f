//! The value and the first two derivatives of each built-in function.
//!
//! They come from num-dual's `Dual2_64`, except where its formulas give NaN at a point that a model
//! may well reach, or where it has no such function. Those traps are all here:
//!
//! | function | in num-dual | here |
//! |---|---|---|
//! | `powi`, `powf` | go through xⁿ⁻³, so `0^1.5` is NaN, the value too | the power rule |
//! | `pow`, `exponential` | exp(y ln x): NaN for a base of 0 or less | the limits at 0, and `f64`'s value |
//! | `sqrt`, `cbrt` | a slope of NaN at 0 | an infinite slope |
//! | `tanh` | sinh / cosh: NaN for a large argument | 1 / cosh² |
//! | `atan2` | atan(y / x): NaN on the y axis | the quotient by x² + y² |
//! | `abs` | the slope at 0 follows the zero's sign | the slope from the right |
//! | `softplus`, `hypot`, `min`, `max` | missing | forms that do not overflow or lose a NaN |

pub(crate) mod special;

use num_dual::{Dual2_64, DualNum};
use s2qp_formula::Function;

/// f, f′ and f″ of a function of one argument.
pub type Unary = [f64; 3];

/// f, ∂f/∂a, ∂f/∂b, ∂²f/∂a², ∂²f/∂a∂b and ∂²f/∂b² of a function f(a, b).
pub type Binary = [f64; 6];

/// The code of a function.
#[derive(Clone, Copy)]
pub enum Rule {
    /// Of one argument.
    Unary(fn(f64) -> Unary),
    /// Of one argument and a constant.
    WithConstant(fn(f64, f64) -> Unary),
    /// Of two.
    Binary(fn(f64, f64) -> Binary),
    /// Of one or two, with no derivative but 0.
    Step(fn(f64, f64) -> f64),
}

/// The rule of each function in the table. Generated code calls it by its name instead.
pub fn rule(function: Function) -> Rule {
    match function {
        Function::Sqrt => Rule::Unary(sqrt),
        Function::Cbrt => Rule::Unary(cbrt),
        Function::Exp => Rule::Unary(exp),
        Function::ExpM1 => Rule::Unary(exp_m1),
        Function::Ln => Rule::Unary(ln),
        Function::Ln1p => Rule::Unary(ln_1p),
        Function::Log2 => Rule::Unary(log2),
        Function::Log10 => Rule::Unary(log10),
        Function::Softplus => Rule::Unary(softplus),
        Function::Sin => Rule::Unary(sin),
        Function::Cos => Rule::Unary(cos),
        Function::Tan => Rule::Unary(tan),
        Function::Asin => Rule::Unary(asin),
        Function::Acos => Rule::Unary(acos),
        Function::Atan => Rule::Unary(atan),
        Function::Sinh => Rule::Unary(sinh),
        Function::Cosh => Rule::Unary(cosh),
        Function::Tanh => Rule::Unary(tanh),
        Function::Asinh => Rule::Unary(asinh),
        Function::Acosh => Rule::Unary(acosh),
        Function::Atanh => Rule::Unary(atanh),
        Function::Abs => Rule::Unary(abs),
        Function::Min => Rule::Binary(min),
        Function::Max => Rule::Binary(max),
        Function::Atan2 => Rule::Binary(atan2),
        Function::Hypot => Rule::Binary(hypot),
        Function::Pow => Rule::Binary(pow),
        Function::Powf => Rule::WithConstant(powf),
        Function::Exponential => Rule::WithConstant(exponential),
        Function::Logistic => Rule::Unary(logistic),
        Function::SignedPower => Rule::Binary(signed_power),
        Function::Erf => Rule::Unary(special::erf),
        Function::Erfc => Rule::Unary(special::erfc),
        Function::LnGamma => Rule::Unary(special::ln_gamma),
        Function::NormalCdf => Rule::Unary(special::normal_cdf),
        Function::LnNormalCdf => Rule::Unary(special::ln_normal_cdf),
        Function::XLnX => Rule::Unary(special::x_ln_x),
        Function::SphJ0 => Rule::Unary(special::spherical_bessel::<0>),
        Function::SphJ1 => Rule::Unary(special::spherical_bessel::<1>),
        Function::SphJ2 => Rule::Unary(special::spherical_bessel::<2>),
        Function::Signum => Rule::Step(|a, _| a.signum()),
        Function::Remainder => Rule::Binary(remainder),
        Function::Floor => Rule::Step(|a, _| a.floor()),
        Function::Ceil => Rule::Step(|a, _| a.ceil()),
        Function::WholeQuotient => Rule::Step(|a, b| (a / b).trunc()),
        Function::RoundToDigits => {
            Rule::Step(|a, digits| to_places(a, digits - 1.0 - a.abs().log10().floor(), f64::round))
        }
        Function::RoundToPlaces => Rule::Step(|a, places| to_places(a, places, f64::round)),
        Function::TruncateToPlaces => Rule::Step(|a, places| to_places(a, places, f64::trunc)),
        Function::Not => Rule::Step(|a, _| test(a, a, a == 0.0)),
        // The second operand counts only if the first leaves the answer open.
        Function::And => Rule::Step(|a, b| if a == 0.0 { 0.0 } else { test(a, b, b != 0.0) }),
        Function::Or => Rule::Step(|a, b| {
            if a == 0.0 {
                test(b, b, b != 0.0)
            } else {
                test(a, a, true)
            }
        }),
        Function::Equivalent => Rule::Step(|a, b| test(a, b, (a == 0.0) == (b == 0.0))),
        Function::Less => Rule::Step(|a, b| test(a, b, a < b)),
        Function::AtMost => Rule::Step(|a, b| test(a, b, a <= b)),
        Function::Equal => Rule::Step(|a, b| test(a, b, a == b)),
        Function::AtLeast => Rule::Step(|a, b| test(a, b, a >= b)),
        Function::Greater => Rule::Step(|a, b| test(a, b, a > b)),
        Function::Unequal => Rule::Step(|a, b| test(a, b, a != b)),
    }
}

/// A comparison with an undefined operand is undefined.
fn test(a: f64, b: f64, holds: bool) -> f64 {
    if a.is_nan() || b.is_nan() {
        f64::NAN
    } else {
        f64::from(holds)
    }
}

fn to_places(a: f64, places: f64, round: fn(f64) -> f64) -> f64 {
    let scale = 10f64.powf(places.trunc());
    if (a * scale).is_finite() {
        round(a * scale) / scale
    } else {
        a
    }
}

/// `a` if the condition holds, else `b`.
#[inline]
pub fn select<T: From<f64>>(condition: f64, a: T, b: T) -> T {
    match condition {
        0.0 => b,
        _ if condition.is_nan() => condition.into(),
        _ => a,
    }
}

#[inline]
fn on_dual(x: f64, function: impl Fn(&Dual2_64) -> Dual2_64) -> Unary {
    let result = function(&Dual2_64::from_re(x).derivative());
    [result.re, result.v1, result.v2]
}

macro_rules! from_num_dual {
    ($($name:ident)*) => {$(
        #[doc = concat!("The rule of `", stringify!($name), "`, as num-dual has it.")]
        #[inline]
        pub fn $name(x: f64) -> Unary {
            on_dual(x, Dual2_64::$name)
        }
    )*};
}

from_num_dual!(exp exp_m1 ln ln_1p log2 log10 sin cos tan asin acos atan);
from_num_dual!(sinh cosh asinh acosh atanh);

/// A root at 0, from the right.
const VERTICAL: Unary = [0.0, f64::INFINITY, f64::NEG_INFINITY];

/// √x.
#[inline]
pub fn sqrt(x: f64) -> Unary {
    if x == 0.0 {
        VERTICAL
    } else {
        on_dual(x, Dual2_64::sqrt)
    }
}

/// ∛x.
#[inline]
pub fn cbrt(x: f64) -> Unary {
    if x == 0.0 {
        VERTICAL
    } else {
        on_dual(x, Dual2_64::cbrt)
    }
}

/// tanh x. The slope is not 1 − tanh², which cancels to 0 long before the true one underflows.
#[inline]
pub fn tanh(x: f64) -> Unary {
    let value = x.tanh();
    let slope = x.cosh().recip().powi(2);
    [value, slope, -2.0 * value * slope]
}

/// ln(1 + eˣ) = max(x, 0) + ln(1 + e^−|x|), whose slope is the logistic function.
#[inline]
pub fn softplus(x: f64) -> Unary {
    let small = (-x.abs()).exp();
    let share = 1.0 / (1.0 + small);
    let slope = if x < 0.0 { small * share } else { share };
    [x.max(0.0) + small.ln_1p(), slope, small * share * share]
}

/// 1 / (1 + e^−x), the slope of [`softplus`].
#[inline]
pub fn logistic(x: f64) -> Unary {
    let [_, value, slope] = softplus(x);
    [value, slope, -slope * (x / 2.0).tanh()]
}

/// |x|.
#[inline]
pub fn abs(x: f64) -> Unary {
    [x.abs(), if x < 0.0 { -1.0 } else { 1.0 }, 0.0]
}

/// xⁿ for a whole n.
#[inline]
pub fn powi(x: f64, n: i32) -> Unary {
    power_rule(x, f64::from(n), |less| x.powi(n.saturating_sub(less)))
}

/// xᵖ for a constant p. A negative x needs a whole p.
#[inline]
pub fn powf(x: f64, p: f64) -> Unary {
    power_rule(x, p, |less| x.powf(p - f64::from(less)))
}

/// `power(k)` is x^(p − k).
#[inline]
fn power_rule(x: f64, p: f64, power: impl Fn(i32) -> f64) -> Unary {
    if p == 2.0 {
        return [x * x, 2.0 * x, 2.0];
    }
    let value = power(0);
    if value.is_normal() && x.is_normal() {
        // Two divisions cost less than two more powers.
        let slope = p * (value / x);
        return [value, slope, (p - 1.0) * (slope / x)];
    }
    [
        value,
        vanishing(p, power(1)),
        vanishing(p * (p - 1.0), power(2)),
    ]
}

/// A product that is 0 if its first factor is, even when the second is infinite.
#[inline]
fn vanishing(factor: f64, other: f64) -> f64 {
    if factor == 0.0 { 0.0 } else { factor * other }
}

/// baseˣ for a constant base.
#[inline]
pub fn exponential(x: f64, base: f64) -> Unary {
    let (value, log) = (base.powf(x), base.ln());
    [value, vanishing(value, log), vanishing(value, log * log)]
}

/// a / b.
#[inline]
pub fn divide(a: f64, b: f64) -> Binary {
    let (value, inverse) = (a / b, b.recip());
    let by_b = -value * inverse;
    [
        value,
        inverse,
        by_b,
        0.0,
        -inverse * inverse,
        -2.0 * by_b * inverse,
    ]
}

/// a % b.
#[inline]
pub fn remainder(a: f64, b: f64) -> Binary {
    [a % b, 1.0, -(a / b).trunc(), 0.0, 0.0, 0.0]
}

/// aᵇ where both vary.
#[inline]
pub fn pow(a: f64, b: f64) -> Binary {
    let [value, by_a, by_aa] = powf(a, b);
    let log = a.ln();
    let by_ab = vanishing(a.powf(b - 1.0), 1.0 + b * log);
    [
        value,
        by_a,
        vanishing(value, log),
        by_aa,
        by_ab,
        vanishing(value, log * log),
    ]
}

/// |a|ᵇ with the sign of a.
#[inline]
pub fn signed_power(a: f64, b: f64) -> Binary {
    let [size, sign, _] = abs(a);
    let [value, by_a, by_b, by_aa, by_ab, by_bb] = pow(size, b);
    [
        sign * value,
        by_a,
        sign * by_b,
        sign * by_aa,
        by_ab,
        sign * by_bb,
    ]
}

/// The angle of the point (b, a).
#[inline]
pub fn atan2(a: f64, b: f64) -> Binary {
    let inverse = a.hypot(b).recip();
    let (by_a, by_b) = (b * inverse * inverse, -a * inverse * inverse);
    let by_aa = 2.0 * by_a * by_b;
    [
        a.atan2(b),
        by_a,
        by_b,
        by_aa,
        by_b * by_b - by_a * by_a,
        -by_aa,
    ]
}

/// √(a² + b²).
#[inline]
pub fn hypot(a: f64, b: f64) -> Binary {
    let value = a.hypot(b);
    let (by_a, by_b) = (a / value, b / value);
    [
        value,
        by_a,
        by_b,
        by_b * by_b / value,
        -by_a * by_b / value,
        by_a * by_a / value,
    ]
}

/// The lesser of a and b; a if they are equal.
#[inline]
pub fn min(a: f64, b: f64) -> Binary {
    choose(a, b, a <= b)
}

/// The greater of a and b; a if they are equal.
#[inline]
pub fn max(a: f64, b: f64) -> Binary {
    choose(a, b, a >= b)
}

/// Unlike `f64::min`, keeps a NaN on either side: an undefined point must not look defined.
#[inline]
fn choose(a: f64, b: f64, first: bool) -> Binary {
    if first || a.is_nan() {
        [a, 1.0, 0.0, 0.0, 0.0, 0.0]
    } else {
        [b, 0.0, 1.0, 0.0, 0.0, 0.0]
    }
}
