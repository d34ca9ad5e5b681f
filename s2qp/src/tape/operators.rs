//! Arithmetic, comparison and conversion of [`Taped`], as num-traits asks for them.

use std::cmp::Ordering;
use std::fmt;
use std::iter::{Product, Sum};
use std::ops::{
    Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Rem, RemAssign, Sub, SubAssign,
};

use num_traits::{FromPrimitive, Inv, Num, One, Signed, Zero};

use super::Taped;
use crate::elementary;

/// Implements an operator on two numbers, and from that its other forms.
macro_rules! operator {
    ($Trait:ident $method:ident, $Assign:ident $assign:ident, |$a:ident, $b:ident| $rule:expr) => {
        impl $Trait for Taped {
            type Output = Self;
            #[inline]
            fn $method(self, other: Self) -> Self {
                let ($a, $b) = (self, other);
                $rule
            }
        }

        impl $Trait<&Self> for Taped {
            type Output = Self;
            #[inline]
            fn $method(self, other: &Self) -> Self {
                self.$method(*other)
            }
        }

        impl $Trait<f64> for Taped {
            type Output = Self;
            #[inline]
            fn $method(self, other: f64) -> Self {
                self.$method(Self::constant(other))
            }
        }

        impl<T> $Assign<T> for Taped
        where
            Self: $Trait<T, Output = Self>,
        {
            #[inline]
            fn $assign(&mut self, other: T) {
                *self = $Trait::$method(*self, other);
            }
        }
    };
}

operator!(Add add, AddAssign add_assign, |a, b| a.bilinear(b, a.value + b.value, [1.0, 1.0, 0.0]));
operator!(Sub sub, SubAssign sub_assign, |a, b| a.bilinear(b, a.value - b.value, [1.0, -1.0, 0.0]));
operator!(Mul mul, MulAssign mul_assign, |a, b| {
    a.bilinear(b, a.value * b.value, [b.value, a.value, 1.0])
});
operator!(Div div, DivAssign div_assign, |a, b| if a.absorbs() || b.absorbs() {
    Taped::constant(a.value / b.value)
} else if b.is_constant() {
    a.linear(a.value / b.value, b.value.recip())
} else {
    a.binary(b, elementary::divide(a.value, b.value))
});
operator!(Rem rem, RemAssign rem_assign, |a, b| a.binary(b, elementary::remainder(a.value, b.value)));

impl Neg for Taped {
    type Output = Self;
    #[inline]
    fn neg(self) -> Self {
        self.linear(-self.value, -1.0)
    }
}

impl Inv for Taped {
    type Output = Self;
    #[inline]
    fn inv(self) -> Self {
        self.unary(elementary::recip(self.value))
    }
}

impl Sum for Taped {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::zero(), Add::add)
    }
}

impl Product for Taped {
    fn product<I: Iterator<Item = Self>>(factors: I) -> Self {
        factors.fold(Self::one(), Mul::mul)
    }
}

impl Zero for Taped {
    #[inline]
    fn zero() -> Self {
        Self::constant(0.0)
    }

    #[inline]
    fn is_zero(&self) -> bool {
        self.value == 0.0
    }
}

impl One for Taped {
    #[inline]
    fn one() -> Self {
        Self::constant(1.0)
    }
}

impl Num for Taped {
    type FromStrRadixErr = <f64 as Num>::FromStrRadixErr;

    fn from_str_radix(text: &str, radix: u32) -> Result<Self, Self::FromStrRadixErr> {
        f64::from_str_radix(text, radix).map(Self::constant)
    }
}

impl Signed for Taped {
    #[inline]
    fn abs(&self) -> Self {
        let [value, slope, _] = elementary::abs(self.value);
        self.linear(value, slope)
    }

    fn abs_sub(&self, other: &Self) -> Self {
        if self.value <= other.value {
            Self::zero()
        } else {
            *self - other
        }
    }

    fn signum(&self) -> Self {
        Self::constant(self.value.signum())
    }

    fn is_positive(&self) -> bool {
        Signed::is_positive(&self.value)
    }

    fn is_negative(&self) -> bool {
        Signed::is_negative(&self.value)
    }
}

impl From<f64> for Taped {
    #[inline]
    fn from(value: f64) -> Self {
        Self::constant(value)
    }
}

impl FromPrimitive for Taped {
    fn from_i64(value: i64) -> Option<Self> {
        Self::from_f64(value as f64)
    }

    fn from_u64(value: u64) -> Option<Self> {
        Self::from_f64(value as f64)
    }

    fn from_f64(value: f64) -> Option<Self> {
        Some(Self::constant(value))
    }
}

// Comparisons and text see the value alone, so a function does on the tape what it does on `f64`.

impl PartialEq for Taped {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.value == other.value
    }
}

impl PartialEq<f64> for Taped {
    #[inline]
    fn eq(&self, other: &f64) -> bool {
        self.value == *other
    }
}

impl PartialOrd for Taped {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        self.value.partial_cmp(&other.value)
    }
}

impl PartialOrd<f64> for Taped {
    #[inline]
    fn partial_cmp(&self, other: &f64) -> Option<Ordering> {
        self.value.partial_cmp(other)
    }
}

impl fmt::Display for Taped {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&self.value, formatter)
    }
}

impl fmt::Debug for Taped {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(&self.value, formatter)
    }
}
