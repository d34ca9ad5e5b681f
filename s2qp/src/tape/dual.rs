//! [`Taped`] as one of num-dual's numbers.

use num_dual::{Dual2_64, DualNum, DualStruct, Mappable};

use super::Taped;
use crate::elementary;

macro_rules! elementary_methods {
    ($($name:ident)*) => {$(
        #[inline]
        fn $name(&self) -> Self {
            self.unary(elementary::$name(self.value))
        }
    )*};
}

macro_rules! bessel_methods {
    ($($name:ident)*) => {$(
        fn $name(&self) -> Self {
            let result = Dual2_64::from_re(self.value).derivative().$name();
            self.unary([self.value.$name(), result.v1, result.v2])
        }
    )*};
}

impl DualNum for Taped {
    type Primitive = f64;
    type InnerDual = f64;
    const NDERIV: usize = 2;

    elementary_methods!(recip sqrt cbrt exp exp2 exp_m1 ln ln_1p log2 log10);
    elementary_methods!(sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh);
    bessel_methods!(sph_j0 sph_j1 sph_j2);

    #[inline]
    fn from_re(value: f64) -> Self {
        Self::constant(value)
    }

    #[inline]
    fn scale(self, factor: &f64) -> Self {
        self * *factor
    }

    #[inline]
    fn powi(&self, exponent: i32) -> Self {
        if exponent == 0 {
            return Self::constant(1.0);
        }
        self.unary(elementary::powi(self.value, exponent))
    }

    #[inline]
    fn powf(&self, exponent: f64) -> Self {
        if exponent == 0.0 {
            return Self::constant(1.0);
        }
        self.unary(elementary::powf(self.value, exponent))
    }

    #[inline]
    fn powd(&self, exponent: Self) -> Self {
        if exponent.is_constant() {
            self.powf(exponent.value)
        } else if self.absorbs() || self.is_constant() && self.value == 1.0 {
            Self::constant(self.value.powf(exponent.value))
        } else {
            self.binary(exponent, elementary::pow(self.value, exponent.value))
        }
    }

    #[inline]
    fn log(&self, base: f64) -> Self {
        self.ln() / base.ln()
    }

    #[inline]
    fn sin_cos(&self) -> (Self, Self) {
        let (sin, cos) = self.value.sin_cos();
        (self.unary([sin, cos, -sin]), self.unary([cos, -sin, -cos]))
    }

    #[inline]
    fn atan2(&self, other: Self) -> Self {
        if self.absorbs() || other.absorbs() {
            return Self::constant(self.value.atan2(other.value));
        }
        self.binary(other, elementary::atan2(self.value, other.value))
    }

    /// Rounds once, as `f64` does, so that both take the same branches afterwards.
    #[inline]
    fn mul_add(&self, factor: Self, term: Self) -> Self {
        (*self * factor + term).linear(self.value.mul_add(factor.value, term.value), 1.0)
    }
}

impl DualStruct for Taped {
    type Real = f64;
    type Inner = f64;

    #[inline]
    fn re(&self) -> f64 {
        self.value
    }

    #[inline]
    fn from_inner(inner: &f64) -> Self {
        Self::constant(*inner)
    }
}

impl Mappable<Self> for Taped {
    type Output<O> = O;

    fn map_dual<M: Fn(Self) -> O, O>(self, map: M) -> O {
        map(self)
    }
}

#[cfg(feature = "ndarray")]
impl ndarray::ScalarOperand for Taped {}
