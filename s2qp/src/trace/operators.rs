//! Arithmetic, comparison and conversion of [`Traced`], as num-traits asks for them.

use std::cmp::Ordering;
use std::fmt;
use std::iter::{Product, Sum};
use std::ops::{
    Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Rem, RemAssign, Sub, SubAssign,
};

use num_traits::{FromPrimitive, Inv, Num, One, Signed, Zero};

use s2qp_formula::{Function, Operator};

use super::Traced;

/// Implements an operator on two numbers, and from that its other forms.
macro_rules! operator {
    ($Trait:ident $method:ident, $Assign:ident $assign:ident, |$a:ident, $b:ident| $rule:expr) => {
        impl $Trait for Traced {
            type Output = Self;
            #[inline]
            fn $method(self, other: Self) -> Self {
                let ($a, $b) = (self, other);
                $rule
            }
        }

        impl $Trait<&Self> for Traced {
            type Output = Self;
            #[inline]
            fn $method(self, other: &Self) -> Self {
                self.$method(*other)
            }
        }

        impl $Trait<f64> for Traced {
            type Output = Self;
            #[inline]
            fn $method(self, other: f64) -> Self {
                self.$method(Self::datum(other))
            }
        }

        impl<T> $Assign<T> for Traced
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

operator!(Add add, AddAssign add_assign, |a, b| a.arithmetic(b, a.value + b.value, Operator::Add));
operator!(Sub sub, SubAssign sub_assign, |a, b| {
    a.arithmetic(b, a.value - b.value, Operator::Subtract)
});
operator!(Mul mul, MulAssign mul_assign, |a, b| {
    a.arithmetic(b, a.value * b.value, Operator::Multiply)
});
operator!(Div div, DivAssign div_assign, |a, b| {
    a.arithmetic(b, a.value / b.value, Operator::Divide)
});
operator!(Rem rem, RemAssign rem_assign, |a, b| {
    a.call_with(b, Function::Remainder, a.value % b.value)
});

impl Neg for Traced {
    type Output = Self;
    #[inline]
    fn neg(self) -> Self {
        self.negate()
    }
}

impl Inv for Traced {
    type Output = Self;
    #[inline]
    fn inv(self) -> Self {
        Self::one() / self
    }
}

impl Sum for Traced {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::zero(), Add::add)
    }
}

impl Product for Traced {
    fn product<I: Iterator<Item = Self>>(factors: I) -> Self {
        factors.fold(Self::one(), Mul::mul)
    }
}

impl Zero for Traced {
    #[inline]
    fn zero() -> Self {
        Self::literal(0.0)
    }

    #[inline]
    fn is_zero(&self) -> bool {
        self.look() == 0.0
    }
}

impl One for Traced {
    #[inline]
    fn one() -> Self {
        Self::literal(1.0)
    }
}

impl Num for Traced {
    type FromStrRadixErr = <f64 as Num>::FromStrRadixErr;

    fn from_str_radix(text: &str, radix: u32) -> Result<Self, Self::FromStrRadixErr> {
        f64::from_str_radix(text, radix).map(Self::datum)
    }
}

impl Signed for Traced {
    fn abs(&self) -> Self {
        self.call(Function::Abs, f64::abs)
    }

    fn abs_sub(&self, other: &Self) -> Self {
        if self.look() <= other.look() {
            Self::zero()
        } else {
            *self - other
        }
    }

    fn signum(&self) -> Self {
        self.call(Function::Signum, f64::signum)
    }

    fn is_positive(&self) -> bool {
        Signed::is_positive(&self.look())
    }

    fn is_negative(&self) -> bool {
        Signed::is_negative(&self.look())
    }
}

impl From<f64> for Traced {
    #[inline]
    fn from(value: f64) -> Self {
        Self::datum(value)
    }
}

impl FromPrimitive for Traced {
    fn from_i64(value: i64) -> Option<Self> {
        Self::from_f64(value as f64)
    }

    fn from_u64(value: u64) -> Option<Self> {
        Self::from_f64(value as f64)
    }

    fn from_f64(value: f64) -> Option<Self> {
        Some(Self::datum(value))
    }
}

// Comparisons and text see the value alone, so a function does in a trace what it does on `f64`.

impl PartialEq for Traced {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        let [a, b] = self.compare(*other, true);
        a == b
    }
}

impl PartialEq<f64> for Traced {
    #[inline]
    fn eq(&self, other: &f64) -> bool {
        self.look() == *other
    }
}

impl PartialOrd for Traced {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        let [a, b] = self.compare(*other, false);
        a.partial_cmp(&b)
    }
}

impl PartialOrd<f64> for Traced {
    #[inline]
    fn partial_cmp(&self, other: &f64) -> Option<Ordering> {
        self.look().partial_cmp(other)
    }
}

impl fmt::Display for Traced {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&self.look(), formatter)
    }
}

impl fmt::Debug for Traced {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(&self.look(), formatter)
    }
}
