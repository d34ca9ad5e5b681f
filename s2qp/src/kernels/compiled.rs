//! Runs the formulas of a generated kernel over a batch of terms.

use std::cell::Cell;

use crate::assembly::Batch;

/// A term's inputs, parameters, cached numbers and weights.
pub type Arguments<T, const I: usize, const P: usize, const C: usize, const W: usize> =
    ([T; I], [T; P], [T; C], [T; W]);

/// Writes each term's outputs and cache, which `formula` gives for its inputs and parameters.
#[inline]
pub fn values_of_terms<const I: usize, const P: usize, const C: usize, const R: usize>(
    batch: Batch<'_>,
    results: &mut [f64],
    formula: impl Fn([f64; I], [f64; P]) -> ([f64; R], [f64; C]),
) {
    let (count, results) = (batch.count, Cell::from_mut(results).as_slice_of_cells());
    for term in 0..count {
        let inputs = read(batch.inputs, count, term, |&input| input);
        let (outputs, cached) = formula(inputs, read(batch.parameters, count, term, |&p| p));
        write(results, count, term, outputs);
        write(batch.cache, count, term, cached);
    }
}

/// Writes the first or second derivatives of each term from the `first` on.
#[inline]
pub fn derivatives_of_terms<
    const I: usize,
    const P: usize,
    const C: usize,
    const W: usize,
    const R: usize,
>(
    batch: Batch<'_>,
    first: usize,
    weights: &[f64],
    results: &mut [f64],
    formula: impl Fn(Arguments<f64, I, P, C, W>) -> [f64; R],
) {
    let (count, results) = (batch.count, Cell::from_mut(results).as_slice_of_cells());
    for term in first..count {
        let entries = formula((
            read(batch.inputs, count, term, |&input| input),
            read(batch.parameters, count, term, |&parameter| parameter),
            read(batch.cache, count, term, Cell::get),
            read(weights, count, term, |&weight| weight),
        ));
        write(results, count, term, entries);
    }
}

/// One term's number in each of `N` columns of `count`.
#[inline]
fn read<T, const N: usize>(
    columns: &[T],
    count: usize,
    term: usize,
    number: impl Fn(&T) -> f64,
) -> [f64; N] {
    let mut numbers = [0.0; N];
    for (column, place) in numbers.iter_mut().enumerate() {
        *place = number(&columns[column * count + term]);
    }
    numbers
}

#[inline]
fn write<const N: usize>(columns: &[Cell<f64>], count: usize, term: usize, numbers: [f64; N]) {
    for (column, number) in numbers.into_iter().enumerate() {
        columns[column * count + term].set(number);
    }
}
