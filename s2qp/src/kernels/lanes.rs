//! The derivatives of heavy kernels, four terms at a time where the processor has AVX.
//!
//! The choice is made at run time, since a library cannot set its users' target flags. Each lane
//! does the operations of the scalar code in their order, so the results are the same to the bit.

use std::ops::{Add, Div, Mul, Neg, Sub};

use super::compiled::{Arguments, derivatives_of_terms};
use crate::assembly::Batch;

/// One number for each of the terms that are computed together.
pub trait Lanes:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
{
    /// The same number in every lane.
    fn splat(value: f64) -> Self;

    /// A power with a literal exponent, by squaring.
    #[inline(always)]
    fn powi(self, exponent: u32) -> Self {
        let mut power = self;
        for bit in (0..exponent.ilog2()).rev() {
            power = power * power;
            if (exponent >> bit) & 1 == 1 {
                power = power * self;
            }
        }
        power
    }
}

impl Lanes for f64 {
    #[inline]
    fn splat(value: f64) -> Self {
        value
    }
}

/// The first or second derivatives of a term.
pub trait Pass<const I: usize, const P: usize, const C: usize, const W: usize, const R: usize> {
    /// Must be `#[inline(always)]`, to become part of the function that may use AVX.
    fn apply<T: Lanes>(arguments: Arguments<T, I, P, C, W>) -> [T; R];
}

/// As [`derivatives_of_terms`].
#[inline]
pub fn derivatives_in_lanes<
    const I: usize,
    const P: usize,
    const C: usize,
    const W: usize,
    const R: usize,
    F: Pass<I, P, C, W, R>,
>(
    batch: Batch<'_>,
    weights: &[f64],
    results: &mut [f64],
    _: F,
) {
    #[cfg(target_arch = "x86_64")]
    let done = avx::try_fours::<I, P, C, W, R, F>(batch, weights, results);
    #[cfg(not(target_arch = "x86_64"))]
    let done = 0;
    derivatives_of_terms(batch, done, weights, results, F::apply::<f64>);
}

#[cfg(target_arch = "x86_64")]
mod avx {
    use std::arch::x86_64::{__m256d, _mm256_add_pd, _mm256_div_pd, _mm256_mul_pd, _mm256_sub_pd};
    use std::cell::Cell;
    use std::ops::{Add, Div, Mul, Neg, Sub};

    use super::{Batch, Lanes, Pass};

    const LANES: usize = 4;

    /// Invariant: only [`fours`] hands this private type to any code, and so AVX is present
    /// wherever one exists.
    #[derive(Clone, Copy)]
    struct Four(__m256d);

    impl Four {
        #[inline]
        fn new(lanes: [f64; LANES]) -> Self {
            // SAFETY: the two have one size, and every bit pattern is valid for both.
            Self(unsafe { std::mem::transmute::<[f64; LANES], __m256d>(lanes) })
        }

        #[inline]
        fn lanes(self) -> [f64; LANES] {
            // SAFETY: as in `new`.
            unsafe { std::mem::transmute::<__m256d, [f64; LANES]>(self.0) }
        }
    }

    // A debug build calls the operators: inlined without optimization, thousands of them would
    // take long to compile and fill the stack.
    macro_rules! operators {
        ($($operator:ident $method:ident $instruction:ident),*) => {$(
            impl $operator for Four {
                type Output = Self;

                #[cfg_attr(debug_assertions, inline)]
                #[cfg_attr(not(debug_assertions), inline(always))]
                fn $method(self, other: Self) -> Self {
                    // SAFETY: AVX is present, by the type's invariant.
                    Self(unsafe { $instruction(self.0, other.0) })
                }
            }
        )*};
    }

    operators!(Add add _mm256_add_pd, Sub sub _mm256_sub_pd, Mul mul _mm256_mul_pd, Div div _mm256_div_pd);

    impl Neg for Four {
        type Output = Self;

        #[cfg_attr(debug_assertions, inline)]
        #[cfg_attr(not(debug_assertions), inline(always))]
        fn neg(self) -> Self {
            Self::splat(-0.0) - self
        }
    }

    impl Lanes for Four {
        #[inline]
        fn splat(value: f64) -> Self {
            Self::new([value; LANES])
        }
    }

    /// Does as many terms as fill the lanes, and returns their number.
    #[inline]
    pub(super) fn try_fours<
        const I: usize,
        const P: usize,
        const C: usize,
        const W: usize,
        const R: usize,
        F: Pass<I, P, C, W, R>,
    >(
        batch: Batch<'_>,
        weights: &[f64],
        results: &mut [f64],
    ) -> usize {
        if batch.count < LANES || !is_x86_feature_detected!("avx") {
            return 0;
        }
        // SAFETY: AVX has just been detected.
        unsafe { fours::<I, P, C, W, R, F>(batch, weights, results) };
        batch.count / LANES * LANES
    }

    #[target_feature(enable = "avx")]
    fn fours<
        const I: usize,
        const P: usize,
        const C: usize,
        const W: usize,
        const R: usize,
        F: Pass<I, P, C, W, R>,
    >(
        batch: Batch<'_>,
        weights: &[f64],
        results: &mut [f64],
    ) {
        let count = batch.count;
        for first in (0..count / LANES).map(|group| group * LANES) {
            let entries = F::apply((
                load(batch.inputs, count, first, |&input| input),
                load(batch.parameters, count, first, |&parameter| parameter),
                load(batch.cache, count, first, Cell::get),
                load(weights, count, first, |&weight| weight),
            ));
            for (column, entry) in entries.iter().enumerate() {
                results[column * count + first..][..LANES].copy_from_slice(&entry.lanes());
            }
        }
    }

    /// The numbers of the terms from `first` on, in each of `K` columns of `count`.
    #[inline(always)]
    fn load<T, const K: usize>(
        columns: &[T],
        count: usize,
        first: usize,
        number: impl Fn(&T) -> f64,
    ) -> [Four; K] {
        let mut fours = [Four::splat(0.0); K];
        for (column, four) in fours.iter_mut().enumerate() {
            let items = &columns[column * count + first..][..LANES];
            *four = Four::new([
                number(&items[0]),
                number(&items[1]),
                number(&items[2]),
                number(&items[3]),
            ]);
        }
        fours
    }
}
