//! [`Traced`] as one of nalgebra's numbers.

use std::f64::consts;

use approx::{AbsDiffEq, RelativeEq, UlpsEq};
use num_dual::DualNum;
use num_traits::{One, Signed, Zero};
use s2qp_formula::Function;
use simba::scalar::{ComplexField, Field, RealField, SubsetOf};
use simba::simd::{PrimitiveSimdValue, SimdValue};

use super::Traced;
use super::log::remark;
use crate::elementary::special::spherical_bessel;
use crate::elementary::{max, min};

macro_rules! as_num_dual {
    ($($name:ident)*) => {$(
        #[inline]
        fn $name(self) -> Self {
            DualNum::$name(&self)
        }
    )*};
}

macro_rules! as_abs {
    ($($name:ident)*) => {$(
        #[inline]
        fn $name(self) -> Self {
            Signed::abs(&self)
        }
    )*};
}

impl ComplexField for Traced {
    type RealField = Self;

    as_num_dual!(recip sqrt cbrt exp exp2 exp_m1 ln ln_1p log2 log10);
    as_num_dual!(sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh);
    as_abs!(abs modulus norm1);

    #[inline]
    fn from_real(real: Self) -> Self {
        real
    }

    /// The last step of nalgebra's `norm_squared`.
    #[inline]
    fn real(self) -> Self {
        if self.value.abs() <= f64::EPSILON * f64::EPSILON && !self.is_constant() {
            remark(|trace| trace.has_zero_norm = true);
        }
        self
    }

    #[inline]
    fn imaginary(self) -> Self {
        Self::zero()
    }

    #[inline]
    fn conjugate(self) -> Self {
        self
    }

    #[inline]
    fn modulus_squared(self) -> Self {
        self * self
    }

    #[inline]
    fn argument(self) -> Self {
        Self::datum(self.look().argument())
    }

    #[inline]
    fn to_exp(self) -> (Self, Self) {
        // Adding 0 gives −0 the sign that it has on `f64`.
        (Signed::abs(&self), Signed::signum(&(self + 0.0)))
    }

    #[inline]
    fn signum(self) -> Self {
        Signed::signum(&self)
    }

    #[inline]
    fn scale(self, factor: Self) -> Self {
        self * factor
    }

    #[inline]
    fn unscale(self, factor: Self) -> Self {
        self / factor
    }

    #[inline]
    fn floor(self) -> Self {
        self.call(Function::Floor, f64::floor)
    }

    #[inline]
    fn ceil(self) -> Self {
        self.call(Function::Ceil, f64::ceil)
    }

    #[inline]
    fn round(self) -> Self {
        self.call_with(Self::zero(), Function::RoundToPlaces, self.value.round())
    }

    #[inline]
    fn trunc(self) -> Self {
        self.call_with(Self::one(), Function::WholeQuotient, self.value.trunc())
    }

    #[inline]
    fn fract(self) -> Self {
        self - self.trunc()
    }

    #[inline]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        DualNum::mul_add(&self, factor, term)
    }

    #[inline]
    fn hypot(self, other: Self) -> Self {
        self.call_with(other, Function::Hypot, self.value.hypot(other.value))
    }

    #[inline]
    fn sin_cos(self) -> (Self, Self) {
        DualNum::sin_cos(&self)
    }

    #[inline]
    fn sinc(self) -> Self {
        self.call(Function::SphJ0, |x| spherical_bessel::<0>(x)[0])
    }

    #[inline]
    fn log(self, base: Self) -> Self {
        self.ln() / base.ln()
    }

    #[inline]
    fn powi(self, exponent: i32) -> Self {
        self.whole_power(exponent)
    }

    #[inline]
    fn powf(self, exponent: Self) -> Self {
        self.power(exponent)
    }

    #[inline]
    fn powc(self, exponent: Self) -> Self {
        self.power(exponent)
    }

    #[inline]
    fn is_finite(&self) -> bool {
        self.look().is_finite()
    }

    #[inline]
    fn try_sqrt(self) -> Option<Self> {
        (self.look() >= 0.0).then(|| self.sqrt())
    }
}

macro_rules! constants {
    ($($name:ident $constant:ident),*) => {$(
        #[inline]
        fn $name() -> Self {
            Self::datum(consts::$constant)
        }
    )*};
}

impl Traced {
    /// `f64`'s `min` and `max` drop a NaN, and the rules keep it.
    #[inline]
    fn extreme(self, other: Self, function: Function, value: f64) -> Self {
        match [(self, other), (other, self)]
            .iter()
            .find(|pair| pair.0.value.is_nan())
        {
            Some(&(undefined, kept)) => {
                undefined.look();
                kept
            }
            None => self.call_with(other, function, value),
        }
    }
}

impl RealField for Traced {
    constants!(pi PI, two_pi TAU, frac_pi_2 FRAC_PI_2, frac_pi_3 FRAC_PI_3, frac_pi_4 FRAC_PI_4);
    constants!(frac_pi_6 FRAC_PI_6, frac_pi_8 FRAC_PI_8, frac_1_pi FRAC_1_PI, frac_2_pi FRAC_2_PI);
    constants!(frac_2_sqrt_pi FRAC_2_SQRT_PI, e E, log2_e LOG2_E, log10_e LOG10_E);
    constants!(ln_2 LN_2, ln_10 LN_10);

    #[inline]
    fn is_sign_positive(&self) -> bool {
        self.look().is_sign_positive()
    }

    #[inline]
    fn is_sign_negative(&self) -> bool {
        self.look().is_sign_negative()
    }

    #[inline]
    fn copysign(self, sign: Self) -> Self {
        self * Signed::signum(&self) * Signed::signum(&sign)
    }

    #[inline]
    fn max(self, other: Self) -> Self {
        self.extreme(other, Function::Max, self.value.max(other.value))
    }

    #[inline]
    fn min(self, other: Self) -> Self {
        self.extreme(other, Function::Min, self.value.min(other.value))
    }

    /// As on `f64`, a NaN stays.
    #[inline]
    fn clamp(self, least: Self, greatest: Self) -> Self {
        let lowered = self.call_with(greatest, Function::Min, min(self.value, greatest.value)[0]);
        lowered.call_with(least, Function::Max, max(lowered.value, least.value)[0])
    }

    #[inline]
    fn atan2(self, other: Self) -> Self {
        DualNum::atan2(&self, other)
    }

    #[inline]
    fn min_value() -> Option<Self> {
        Some(Self::datum(f64::MIN))
    }

    #[inline]
    fn max_value() -> Option<Self> {
        Some(Self::datum(f64::MAX))
    }
}

impl Field for Traced {}

impl PrimitiveSimdValue for Traced {}

impl SimdValue for Traced {
    const LANES: usize = 1;
    type Element = Self;
    type SimdBool = bool;

    #[inline]
    fn splat(value: Self) -> Self {
        value
    }

    #[inline]
    fn extract(&self, _: usize) -> Self {
        *self
    }

    #[inline]
    unsafe fn extract_unchecked(&self, _: usize) -> Self {
        *self
    }

    #[inline]
    fn replace(&mut self, _: usize, value: Self) {
        *self = value;
    }

    #[inline]
    unsafe fn replace_unchecked(&mut self, _: usize, value: Self) {
        *self = value;
    }

    #[inline]
    fn select(self, condition: bool, other: Self) -> Self {
        if condition { self } else { other }
    }
}

impl SubsetOf<Self> for Traced {
    #[inline]
    fn to_superset(&self) -> Self {
        *self
    }

    #[inline]
    fn from_superset_unchecked(element: &Self) -> Self {
        *element
    }

    #[inline]
    fn is_in_subset(_: &Self) -> bool {
        true
    }
}

macro_rules! subsets {
    ($($float:ty)*) => {$(
        impl SubsetOf<Traced> for $float {
            #[inline]
            fn to_superset(&self) -> Traced {
                Traced::datum(f64::from(*self))
            }

            #[inline]
            fn from_superset_unchecked(element: &Traced) -> Self {
                element.look() as Self
            }

            #[inline]
            fn is_in_subset(_: &Traced) -> bool {
                true
            }
        }
    )*};
}

subsets!(f32 f64);

impl AbsDiffEq for Traced {
    type Epsilon = Self;

    #[inline]
    fn default_epsilon() -> Self {
        Self::datum(f64::default_epsilon())
    }

    #[inline]
    fn abs_diff_eq(&self, other: &Self, epsilon: Self) -> bool {
        self.look().abs_diff_eq(&other.look(), epsilon.look())
    }
}

impl RelativeEq for Traced {
    #[inline]
    fn default_max_relative() -> Self {
        Self::datum(f64::default_max_relative())
    }

    #[inline]
    fn relative_eq(&self, other: &Self, epsilon: Self, relative: Self) -> bool {
        (self.look()).relative_eq(&other.look(), epsilon.look(), relative.look())
    }
}

impl UlpsEq for Traced {
    #[inline]
    fn default_max_ulps() -> u32 {
        f64::default_max_ulps()
    }

    #[inline]
    fn ulps_eq(&self, other: &Self, epsilon: Self, ulps: u32) -> bool {
        self.look().ulps_eq(&other.look(), epsilon.look(), ulps)
    }
}
