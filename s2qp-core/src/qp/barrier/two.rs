//! Two numbers with elementwise arithmetic, which the compiler keeps in one vector register.

use std::ops::{Add, AddAssign, Div, Mul, Sub};

use crate::linear::vector::larger;

#[derive(Clone, Copy, Default)]
#[repr(align(16))]
pub(super) struct Two(pub(super) [f64; 2]);

impl Two {
    #[inline(always)]
    pub(super) fn both(value: f64) -> Self {
        Self([value; 2])
    }

    #[inline(always)]
    pub(super) fn sum(self) -> f64 {
        self.0[0] + self.0[1]
    }

    #[inline(always)]
    pub(super) fn zip(self, other: Self, combine: impl Fn(f64, f64) -> f64) -> Self {
        Self([
            combine(self.0[0], other.0[0]),
            combine(self.0[1], other.0[1]),
        ])
    }

    #[inline(always)]
    pub(super) fn at_least(self, floor: f64) -> Self {
        self.zip(Self::both(floor), larger)
    }
}

macro_rules! elementwise {
    ($($operator:ident $method:ident),*) => {$(
        impl $operator for Two {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.zip(other, f64::$method)
            }
        }

        impl $operator<Two> for f64 {
            type Output = Two;

            #[inline(always)]
            fn $method(self, other: Two) -> Two {
                Two::both(self).$method(other)
            }
        }
    )*};
}

elementwise!(Add add, Sub sub, Mul mul, Div div);

impl AddAssign for Two {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}
