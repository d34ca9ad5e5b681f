//! Runs the formula of a generated kernel over a batch of terms.

use crate::assembly::Batch;

/// Writes `formula(inputs, parameters, weights)` for each term.
#[inline(always)]
pub fn each_term<const I: usize, const P: usize, const W: usize, const R: usize>(
    batch: Batch<'_>,
    weights: &[f64],
    results: &mut [f64],
    formula: impl Fn(&[f64; I], &[f64; P], &[f64; W]) -> [f64; R],
) {
    for (term, result) in results.as_chunks_mut().0.iter_mut().enumerate() {
        *result = formula(
            part(batch.inputs, term),
            part(batch.parameters, term),
            part(weights, term),
        );
    }
}

/// One term's numbers.
#[inline(always)]
fn part<const N: usize>(numbers: &[f64], term: usize) -> &[f64; N] {
    numbers[term * N..]
        .first_chunk()
        .expect("a batch holds whole terms")
}
