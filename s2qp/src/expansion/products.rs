//! `a @ b`, as a value whose entries are worked out where they are used. So an entry in a
//! constraint adds its terms straight to the row.

use super::rules::Multiplies;
use super::shapes::{ANY, Extent, Position, Scalar, Shape, common};
use super::tensors::{Tensor, tensors};
use crate::assembly::{Recorder, Slot};
use crate::report::Error;

/// A product, or with the shape [`Scalar`] one entry of it.
#[derive(Clone, Copy)]
pub struct Product<A, B, S> {
    left: A,
    right: B,
    shape: S,
    /// The length of each sum.
    inner: usize,
    /// The row of the left and the column of the right, in an entry.
    chosen: Position,
}

/// The product of two values, of the shape that [`multiplies`] has found.
#[inline]
pub fn product<'v, A: Tensor, B: Tensor, S: Shape>(
    left: &'v A,
    right: &'v B,
    _: S,
) -> Product<&'v A, &'v B, S> {
    let (inner, sizes) = sizes(Extent::of(left.shape()), Extent::of(right.shape()));
    Product {
        left,
        right,
        shape: S::of(sizes),
        inner: inner.filter(|&inner| inner != ANY).unwrap_or(0),
        chosen: [0; 2],
    }
}

/// The inner size, if there is one, and the result's.
#[inline]
fn sizes(left: Extent, right: Extent) -> (Option<usize>, [usize; 2]) {
    let ([rows, columns], [inner, outer]) = (left.sizes, right.sizes);
    match left.rank {
        2 => (common(columns, inner), [rows, outer]),
        _ => (common(rows, inner), [outer, 1]),
    }
}

/// The shape of `a @ b`.
#[inline]
pub fn multiplies<P: Multiplies>(pair: P) -> Result<P::Shape, Error> {
    let [left, right] = pair.extents();
    match sizes(left, right) {
        (Some(_), sizes) => Ok(P::Shape::of(sizes)),
        (None, _) => {
            let cure = "the last size of the left must be the first of the right";
            Err(left.misfit("`@`", right, cure))
        }
    }
}

/// A product of data alone.
pub struct Evaluated<P>(pub P);

tensors! {
    [A: Tensor + Copy, B: Tensor + Copy, S: Shape] Product<A, B, S>: S, Product<A, B, Scalar>,
        |own| own.shape,
        |[row, column]| Product {
            left: own.left,
            right: own.right,
            shape: Scalar,
            inner: own.inner,
            chosen: match (S::RANK, A::Shape::RANK) {
                (0, _) => own.chosen,
                (1, 1) => [0, row],
                _ => [row, column],
            },
        };
    [A: Tensor<Item = f64> + Copy, B: Tensor<Item = f64> + Copy, S: Shape]
        Evaluated<Product<A, B, S>>: S, f64, |own| own.0.shape,
        |position| own.0.at(position).pairs().fold(0.0, |sum, (a, b)| sum + a * b);
}

impl<A: Tensor, B: Tensor> Product<A, B, Scalar> {
    #[inline]
    fn pairs(self) -> impl Iterator<Item = (A::Item, B::Item)> {
        let [row, column] = self.chosen;
        (0..self.inner).map(move |index| {
            let left = if A::Shape::RANK == 2 {
                [row, index]
            } else {
                [index, 0]
            };
            (self.left.at(left), self.right.at([index, column]))
        })
    }
}

/// The factors of one term of an entry.
pub trait Factors: Sized {
    /// Adds `factor` times the sum of the products to `target`.
    fn add(pairs: impl Iterator<Item = Self>, factor: f64, target: Slot, to: &mut Recorder<'_>);
}

impl Factors for (f64, Slot) {
    #[inline]
    fn add(pairs: impl Iterator<Item = Self>, factor: f64, target: Slot, to: &mut Recorder<'_>) {
        to.combination(pairs.map(|(a, slot)| (factor * a, slot)), target);
    }
}

impl Factors for (Slot, f64) {
    #[inline]
    fn add(pairs: impl Iterator<Item = Self>, factor: f64, target: Slot, to: &mut Recorder<'_>) {
        Factors::add(pairs.map(|(slot, b)| (b, slot)), factor, target, to);
    }
}

impl Factors for (Slot, Slot) {
    #[inline]
    fn add(pairs: impl Iterator<Item = Self>, factor: f64, target: Slot, to: &mut Recorder<'_>) {
        pairs.for_each(|(a, b)| to.bilinear(factor, a, b, target));
    }
}

/// Adds a multiple of an entry to a slot.
#[inline]
pub fn add_entry<A: Tensor, B: Tensor>(
    recorder: &mut Recorder<'_>,
    factor: f64,
    entry: Product<A, B, Scalar>,
    target: Slot,
) where
    (A::Item, B::Item): Factors,
{
    Factors::add(entry.pairs(), factor, target, recorder);
}
