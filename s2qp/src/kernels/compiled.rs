//! Runs the formulas of a generated kernel over a batch of terms.

use crate::assembly::Batch;

/// A term's inputs, parameters, cached and weights.
pub type Arguments<T, const I: usize, const P: usize, const N: usize, const W: usize> =
    ([T; I], [T; P], [T; N], [T; W]);

/// Writes each term's outputs and cached, which `formula` gives for its inputs and parameters.
#[inline]
pub fn values_of_terms<const I: usize, const P: usize, const N: usize, const R: usize>(
    batch: Batch<'_>,
    results: &mut [f64],
    formula: impl Fn([f64; I], [f64; P]) -> ([f64; R], [f64; N]),
) {
    for (term, result) in results.as_chunks_mut().0.iter_mut().enumerate() {
        let cached;
        (*result, cached) = formula(*part(batch.inputs, term), *part(batch.parameters, term));
        for (cell, number) in part::<_, N>(batch.cache, term).iter().zip(cached) {
            cell.set(number);
        }
    }
}

/// Writes each term's first or second derivatives.
#[inline]
pub fn derivatives_of_terms<
    const I: usize,
    const P: usize,
    const N: usize,
    const W: usize,
    const R: usize,
>(
    batch: Batch<'_>,
    weights: &[f64],
    results: &mut [f64],
    formula: impl Fn(Arguments<f64, I, P, N, W>) -> [f64; R],
) {
    for (term, result) in results.as_chunks_mut().0.iter_mut().enumerate() {
        let mut cached = [0.0; N];
        for (number, cell) in cached.iter_mut().zip(part::<_, N>(batch.cache, term)) {
            *number = cell.get();
        }
        let (inputs, parameters) = (part(batch.inputs, term), part(batch.parameters, term));
        *result = formula((*inputs, *parameters, cached, *part(weights, term)));
    }
}

/// One term's items.
#[inline]
fn part<T, const N: usize>(items: &[T], term: usize) -> &[T; N] {
    items[term * N..]
        .first_chunk()
        .expect("a batch holds whole terms")
}
