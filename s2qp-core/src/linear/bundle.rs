//! Bᵀ K⁻¹ B for a few sparse columns B, as Wᵀ D⁻¹ W with W = L⁻¹B. Eight columns go through L
//! together, and only along the part of it that they reach.

use super::lanes::{Kernel, Lanes, Quad};

/// The number of columns in a bundle.
pub(crate) const BUNDLE: usize = 8;

/// One row of a bundle, on a cache line of its own.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub(super) struct BundleRow(pub(super) [Quad; 2]);

impl BundleRow {
    #[inline(always)]
    pub(super) fn is_zero(&self) -> bool {
        let values = self.0.as_flattened().iter();
        values.fold(0, |bits, value| bits | value.to_bits()) << 1 == 0
    }

    #[inline(always)]
    pub(super) fn load<V: Lanes>(&self) -> [V; 2] {
        [V::load(&self.0[0]), V::load(&self.0[1])]
    }

    /// Subtracts a multiple of each of some rows, and returns what is left.
    #[inline(always)]
    pub(super) fn reduce<V: Lanes>(
        &mut self,
        rows: &[[V; 2]],
        factor: impl Fn(usize) -> f64,
    ) -> [V; 2] {
        let mut sum = self.load();
        for (index, &row) in rows.iter().enumerate() {
            subtract(&mut sum, row, factor(index));
        }
        self.0 = [sum[0].quad(), sum[1].quad()];
        sum
    }
}

/// The steps at which a bundle is not zero, each with its entry of D⁻¹.
pub(super) type Reached = Vec<(u32, f64)>;

/// Factors with a diagonal D.
pub(super) trait Forward {
    /// Overwrites B with L⁻¹B.
    fn forward<V: Lanes>(&self, x: &mut [BundleRow], reached: &mut Reached);
}

/// Turns `last` from B into W, and takes its products with itself and with earlier bundles.
pub(super) struct Projection<'a> {
    pub(super) earlier: &'a [BundleRow],
    pub(super) last: &'a mut [BundleRow],
    pub(super) reached: &'a mut Reached,
    /// For each column of all those, its products with the columns of `last`.
    pub(super) products: &'a mut [BundleRow],
}

impl<F: Forward> Kernel for (&F, Projection<'_>) {
    type Output = ();

    #[inline(always)]
    fn run<V: Lanes>(self) {
        let (
            factors,
            Projection {
                earlier,
                last,
                reached,
                products,
            },
        ) = self;
        reached.clear();
        factors.forward::<V>(last, reached);
        let bundles = earlier.chunks_exact(last.len()).chain([&*last]);
        for (other, products) in bundles.zip(products.chunks_exact_mut(BUNDLE)) {
            // Half of them at a time, so that the sums fit in the registers.
            for (half, products) in products.chunks_exact_mut(4).enumerate() {
                let mut sums = [[V::splat(0.0); 2]; 4];
                for &(step, inverse) in &*reached {
                    let ([low, high], factor) =
                        (last[step as usize].load::<V>(), V::splat(-inverse));
                    let scaled = [low.times(factor), high.times(factor)];
                    for (sum, &value) in sums.iter_mut().zip(&other[step as usize].0[half]) {
                        subtract(sum, scaled, value);
                    }
                }
                for (product, [low, high]) in products.iter_mut().zip(sums) {
                    product.0 = [low.quad(), high.quad()];
                }
            }
        }
    }
}

#[inline(always)]
fn subtract<V: Lanes>(sum: &mut [V; 2], row: [V; 2], factor: f64) {
    for (sum, half) in sum.iter_mut().zip(row) {
        *sum = sum.less_product(half, V::splat(factor));
    }
}
