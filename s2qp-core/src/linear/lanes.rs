//! Four numbers at a time: in one AVX2 register where the processor has them, or else in an array.

use super::vector::larger;

pub(super) type Quad = [f64; 4];

/// Every method is inlined, so that a kernel is compiled for the instructions of its caller.
pub(super) trait Lanes: Copy {
    fn load(quad: &Quad) -> Self;
    fn quad(self) -> Quad;
    fn splat(value: f64) -> Self;
    fn times(self, other: Self) -> Self;
    /// `self − a b`.
    fn less_product(self, a: Self, b: Self) -> Self;
    fn larger(self, other: Self) -> Self;
    /// The sum of the lanes of each of four.
    fn sums(four: [Self; 4]) -> Self;

    #[inline(always)]
    fn largest(self) -> f64 {
        let [a, b, c, d] = self.quad();
        larger(larger(a, c), larger(b, d))
    }
}

/// Work that is written once for every kind of lanes.
pub(super) trait Kernel {
    type Output;

    fn run<V: Lanes>(self) -> Self::Output;
}

/// The instructions to compute with. Only [`Self::best`] can name any beyond the portable ones.
#[derive(Clone, Copy)]
pub(super) struct Instructions {
    #[cfg(target_arch = "x86_64")]
    has_avx2: bool,
}

impl Instructions {
    #[cfg(test)]
    pub(super) const PORTABLE: Self = Self {
        #[cfg(target_arch = "x86_64")]
        has_avx2: false,
    };

    pub(super) fn best() -> Self {
        Self {
            #[cfg(target_arch = "x86_64")]
            has_avx2: is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma"),
        }
    }

    pub(super) fn run<K: Kernel>(self, kernel: K) -> K::Output {
        #[cfg(target_arch = "x86_64")]
        if self.has_avx2 {
            // SAFETY: `best` has found AVX2 and FMA on this processor.
            return unsafe { avx2::run(kernel) };
        }
        kernel.run::<Quad>()
    }
}

impl Lanes for Quad {
    #[inline(always)]
    fn load(quad: &Quad) -> Self {
        *quad
    }

    #[inline(always)]
    fn quad(self) -> Quad {
        self
    }

    #[inline(always)]
    fn splat(value: f64) -> Self {
        [value; 4]
    }

    #[inline(always)]
    fn times(self, other: Self) -> Self {
        std::array::from_fn(|lane| self[lane] * other[lane])
    }

    #[inline(always)]
    fn less_product(self, a: Self, b: Self) -> Self {
        std::array::from_fn(|lane| self[lane] - a[lane] * b[lane])
    }

    #[inline(always)]
    fn larger(self, other: Self) -> Self {
        std::array::from_fn(|lane| larger(self[lane], other[lane]))
    }

    #[inline(always)]
    fn sums(four: [Self; 4]) -> Self {
        four.map(|[a, b, c, d]| (a + b) + (c + d))
    }
}

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use std::arch::x86_64::{
        __m256d, _mm256_add_pd, _mm256_fnmadd_pd, _mm256_hadd_pd, _mm256_max_pd, _mm256_mul_pd,
        _mm256_permute2f128_pd,
    };
    use std::mem::transmute;

    use super::{Kernel, Lanes, Quad};

    /// Private, so that its methods are reached only through [`run`], which has AVX2 and FMA.
    #[derive(Clone, Copy)]
    struct Register(__m256d);

    #[target_feature(enable = "avx2,fma")]
    pub(super) fn run<K: Kernel>(kernel: K) -> K::Output {
        kernel.run::<Register>()
    }

    impl Lanes for Register {
        #[inline(always)]
        fn load(quad: &Quad) -> Self {
            // SAFETY: both types are four `f64`s.
            Self(unsafe { transmute::<Quad, __m256d>(*quad) })
        }

        #[inline(always)]
        fn quad(self) -> Quad {
            // SAFETY: both types are four `f64`s.
            unsafe { transmute::<__m256d, Quad>(self.0) }
        }

        #[inline(always)]
        fn splat(value: f64) -> Self {
            Self::load(&[value; 4])
        }

        #[inline(always)]
        fn times(self, other: Self) -> Self {
            // SAFETY: see `Register`.
            Self(unsafe { _mm256_mul_pd(self.0, other.0) })
        }

        #[inline(always)]
        fn less_product(self, a: Self, b: Self) -> Self {
            // SAFETY: see `Register`.
            Self(unsafe { _mm256_fnmadd_pd(a.0, b.0, self.0) })
        }

        #[inline(always)]
        fn larger(self, other: Self) -> Self {
            // SAFETY: see `Register`.
            Self(unsafe { _mm256_max_pd(self.0, other.0) })
        }

        #[inline(always)]
        fn sums([a, b, c, d]: [Self; 4]) -> Self {
            // SAFETY: see `Register`.
            unsafe {
                let (first, second) = (_mm256_hadd_pd(a.0, b.0), _mm256_hadd_pd(c.0, d.0));
                Self(_mm256_add_pd(
                    _mm256_permute2f128_pd::<0x20>(first, second),
                    _mm256_permute2f128_pd::<0x31>(first, second),
                ))
            }
        }
    }
}
