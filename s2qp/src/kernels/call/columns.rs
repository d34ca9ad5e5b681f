//! One term's numbers in the lists of a batch, and buffers for them.

use crate::assembly::Batch;

/// One term's numbers in a list that is stored by columns.
#[inline]
pub(super) fn column(list: &[f64], batch: Batch<'_>, term: usize) -> impl Iterator<Item = f64> {
    let mut place = term;
    std::iter::from_fn(move || {
        let number = list.get(place).copied();
        place += batch.count;
        number
    })
}

#[inline]
pub(super) fn set_column(
    list: &mut [f64],
    batch: Batch<'_>,
    term: usize,
    numbers: impl Iterator<Item = f64>,
) {
    (numbers.enumerate()).for_each(|(column, number)| list[column * batch.count + term] = number);
}

#[inline]
pub(super) fn fill(buffer: &mut [f64], numbers: impl Iterator<Item = f64>) {
    (buffer.iter_mut().zip(numbers)).for_each(|(place, number)| *place = number);
}

/// Buffers of these sizes, which hold anything.
#[inline]
pub(super) fn parts<const N: usize>(scratch: &mut Vec<f64>, sizes: [usize; N]) -> [&mut [f64]; N] {
    if scratch.len() < sizes.iter().sum() {
        scratch.resize(sizes.iter().sum(), 0.0);
    }
    let mut rest = &mut scratch[..];
    sizes.map(|size| rest.split_off_mut(..size).unwrap_or_default())
}
