//! [`Traced`] as one of num-dual's numbers.

use num_dual::{DualNum, DualStruct, Mappable};
use s2qp_formula::Function;

use super::Traced;
use super::log::remark;
use crate::elementary::special::spherical_bessel;

macro_rules! functions {
    ($($name:ident $function:ident),*) => {$(
        #[inline]
        fn $name(&self) -> Self {
            self.call(Function::$function, f64::$name)
        }
    )*};
}

macro_rules! bessel_functions {
    ($($name:ident $function:ident $order:literal),*) => {$(
        #[inline]
        fn $name(&self) -> Self {
            remark(|trace| trace.is_inexact_on_f64 = true);
            self.call(Function::$function, |x| spherical_bessel::<$order>(x)[0])
        }
    )*};
}

impl DualNum for Traced {
    type Primitive = f64;
    type InnerDual = f64;
    const NDERIV: usize = 2;

    functions!(sqrt Sqrt, cbrt Cbrt, exp Exp, exp_m1 ExpM1, ln Ln, ln_1p Ln1p, log2 Log2);
    functions!(log10 Log10, sin Sin, cos Cos, tan Tan, asin Asin, acos Acos, atan Atan);
    functions!(sinh Sinh, cosh Cosh, tanh Tanh, asinh Asinh, acosh Acosh, atanh Atanh);
    bessel_functions!(sph_j0 SphJ0 0, sph_j1 SphJ1 1, sph_j2 SphJ2 2);

    #[inline]
    fn from_re(value: f64) -> Self {
        Self::datum(value)
    }

    #[inline]
    fn scale(self, factor: &f64) -> Self {
        self * *factor
    }

    #[inline]
    fn recip(&self) -> Self {
        Self::literal(1.0) / self
    }

    #[inline]
    fn exp2(&self) -> Self {
        self.call_with(Self::datum(2.0), Function::Exponential, self.value.exp2())
    }

    #[inline]
    fn powi(&self, exponent: i32) -> Self {
        self.whole_power(exponent)
    }

    #[inline]
    fn powf(&self, exponent: f64) -> Self {
        self.power(Self::datum(exponent))
    }

    #[inline]
    fn powd(&self, exponent: Self) -> Self {
        self.power(exponent)
    }

    #[inline]
    fn log(&self, base: f64) -> Self {
        self.ln() / base.ln()
    }

    #[inline]
    fn sin_cos(&self) -> (Self, Self) {
        (self.sin(), self.cos())
    }

    #[inline]
    fn atan2(&self, other: Self) -> Self {
        self.call_with(other, Function::Atan2, self.value.atan2(other.value))
    }

    /// Rounds once, as `f64` does, so that both take the same branches afterwards.
    #[inline]
    fn mul_add(&self, factor: Self, term: Self) -> Self {
        let sum = *self * factor + term;
        match sum.is_constant() && !(self.is_constant() && factor.is_constant()) {
            // A literal 0 has made a constant of it.
            true => sum,
            false => Self {
                value: self.value.mul_add(factor.value, term.value),
                ..sum
            },
        }
    }
}

impl DualStruct for Traced {
    type Real = f64;
    type Inner = f64;

    #[inline]
    fn re(&self) -> f64 {
        self.look()
    }

    #[inline]
    fn from_inner(inner: &f64) -> Self {
        Self::datum(*inner)
    }
}

impl Mappable<Self> for Traced {
    type Output<O> = O;

    #[inline]
    fn map_dual<M: Fn(Self) -> O, O>(self, map: M) -> O {
        map(self)
    }
}

#[cfg(feature = "ndarray")]
impl ndarray::ScalarOperand for Traced {}
