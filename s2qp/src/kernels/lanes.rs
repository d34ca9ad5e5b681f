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
pub trait Pass<const I: usize, const P: usize, const N: usize, const W: usize, const R: usize> {
    /// Must be `#[inline(always)]`, to become part of the function that may use AVX.
    fn apply<T: Lanes>(arguments: Arguments<T, I, P, N, W>) -> [T; R];
}

/// As [`derivatives_of_terms`].
#[inline]
pub fn derivatives_in_lanes<
    const I: usize,
    const P: usize,
    const N: usize,
    const W: usize,
    const R: usize,
    F: Pass<I, P, N, W, R>,
>(
    batch: Batch<'_>,
    weights: &[f64],
    results: &mut [f64],
    _: F,
) {
    #[cfg(target_arch = "x86_64")]
    let done = avx::try_fours::<I, P, N, W, R, F>(batch, weights, results);
    #[cfg(not(target_arch = "x86_64"))]
    let done = 0;
    let rest = Batch {
        count: batch.count - done,
        inputs: &batch.inputs[done * I..],
        parameters: &batch.parameters[done * P..],
        cache: &batch.cache[done * N..],
    };
    derivatives_of_terms(
        rest,
        &weights[done * W..],
        &mut results[done * R..],
        F::apply::<f64>,
    );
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
        const N: usize,
        const W: usize,
        const R: usize,
        F: Pass<I, P, N, W, R>,
    >(
        batch: Batch<'_>,
        weights: &[f64],
        results: &mut [f64],
    ) -> usize {
        if batch.count < LANES || !is_x86_feature_detected!("avx") {
            return 0;
        }
        // SAFETY: AVX has just been detected.
        unsafe { fours::<I, P, N, W, R, F>(batch, weights, results) };
        batch.count / LANES * LANES
    }

    #[target_feature(enable = "avx")]
    fn fours<
        const I: usize,
        const P: usize,
        const N: usize,
        const W: usize,
        const R: usize,
        F: Pass<I, P, N, W, R>,
    >(
        batch: Batch<'_>,
        weights: &[f64],
        results: &mut [f64],
    ) {
        for (group, results) in results.chunks_exact_mut(LANES * R).enumerate() {
            let entries = F::apply((
                transposed(batch.inputs, group, |&input| input),
                transposed(batch.parameters, group, |&parameter| parameter),
                transposed(batch.cache, group, Cell::get),
                transposed(weights, group, |&weight| weight),
            ));
            for (position, entry) in entries.iter().enumerate() {
                for (lane, value) in entry.lanes().into_iter().enumerate() {
                    results[lane * R + position] = value;
                }
            }
        }
    }

    /// The `K` numbers of each term of a group, with a term in each lane.
    #[inline(always)]
    fn transposed<T, const K: usize>(
        items: &[T],
        group: usize,
        number: impl Fn(&T) -> f64,
    ) -> [Four; K] {
        let items = &items[group * LANES * K..][..LANES * K];
        let mut fours = [Four::splat(0.0); K];
        for (position, four) in fours.iter_mut().enumerate() {
            let lane = |lane: usize| number(&items[lane * K + position]);
            *four = Four::new([lane(0), lane(1), lane(2), lane(3)]);
        }
        fours
    }
}
