//! Numbers, vectors and matrices, of data or of slots, as `record` holds them.

use super::list::{List, Listed};
use super::rules::Same;
use super::shapes::{ANY, Array, Extent, Length, Matrix, Position, Scalar, Shape, Vector};
use super::shapes::{positions, within};
use crate::assembly::Slot;
use crate::model::Builder;
use crate::report::Error;

/// A value of any shape.
pub trait Tensor {
    /// Which.
    type Shape: Shape;
    /// An element: an `f64`, a slot, or an entry of a product.
    type Item: Copy;
    /// Its sizes.
    fn shape(&self) -> Self::Shape;
    /// An element. A number is its own at every position.
    fn at(&self, position: Position) -> Self::Item;
}

/// A value's shape.
#[inline]
pub fn shape<V: Tensor>(value: &V) -> V::Shape {
    value.shape()
}

/// An element.
#[inline]
pub fn at<V: Tensor>(value: &V, position: Position) -> V::Item {
    value.at(position)
}

macro_rules! tensors {
    ($([$($generics:tt)*] $tensor:ty: $shape:ty, $item:ty,
        |$own:ident| $sizes:expr, |$position:pat_param| $at:expr;)*) => {$(
        impl<$($generics)*> Tensor for $tensor {
            type Shape = $shape;
            type Item = $item;

            #[inline]
            fn shape(&self) -> $shape {
                let $own = self;
                $sizes
            }

            #[inline]
            fn at(&self, $position: Position) -> $item {
                let $own = self;
                $at
            }
        }
    )*};
}
pub(super) use tensors;

tensors! {
    [] f64: Scalar, f64, |_own| Scalar, |_| *_own;
    [] Slot: Scalar, Slot, |_own| Scalar, |_| *_own;
    [T: Listed, const N: usize] [T; N]: Array<N>, T, |_own| Array, |[row, _]| _own[row];
    [T: Listed, const R: usize, const C: usize] [[T; C]; R]: Matrix<Array<R>, Array<C>>, T,
        |_own| Matrix(Array, Array), |[row, column]| _own[row][column];
    [V: Tensor] &V: V::Shape, V::Item, |own| V::shape(own), |position| V::at(own, position);
    [S: Shape] Block<S>: S, Slot, |own| own.shape,
        |position| own.first.offset(offset(own.shape, position));
    [S: Shape, T: Listed] Stored<S, T>: S, T, |own| own.shape, |position| match &own.items {
        Some(items) if S::RANK > 0 => items[offset(own.shape, position)],
        _ => own.each,
    };
    [V: Tensor, S: Shape] View<V, S>: S, V::Item, |own| own.shape, |position| {
        let [row, column] = within::<S>(position);
        let [row, column] = if own.is_turned { [column, row] } else { [row, column] };
        own.whole.at([own.origin[0] + row, own.origin[1] + column])
    };
}

#[inline]
fn offset<S: Shape>(shape: S, position: Position) -> usize {
    let [row, column] = within::<S>(position);
    row * shape.sizes()[1] + column
}

/// A variable, or a part of one.
pub struct Block<S> {
    first: Slot,
    shape: S,
}

/// A part of a variable, from its first slot and its sizes.
#[inline]
pub fn block<S: Shape>((first, sizes): (Slot, [usize; 2])) -> Block<S> {
    let shape = S::of(sizes);
    Block { first, shape }
}

/// A value that owns its elements.
pub struct Stored<S, T: Listed> {
    shape: S,
    /// Row by row.
    items: Option<List<T>>,
    /// Every element, if there is no list.
    each: T,
}

impl<S: Shape, T: Listed> Stored<S, T> {
    #[inline]
    fn from_fn(shape: S, mut item: impl FnMut(Position) -> T) -> Result<Self, Error> {
        if S::RANK == 0 || shape.sizes().contains(&ANY) {
            let (items, each) = (
                None,
                if S::RANK == 0 {
                    item([0; 2])
                } else {
                    T::filler()
                },
            );
            return Ok(Self { shape, items, each });
        }
        let mut items = List::new();
        positions(shape).try_for_each(|position| items.push(item(position)))?;
        let (items, each) = (Some(items), T::filler());
        Ok(Self { shape, items, each })
    }
}

/// A copy that borrows nothing.
#[inline]
pub fn copy<V: Tensor<Item: Listed>>(value: &V) -> Result<Stored<V::Shape, V::Item>, Error> {
    Stored::from_fn(value.shape(), |position| value.at(position))
}

/// Appends a number or a vector to a list.
pub fn append<V: Tensor<Item: Listed>>(list: &mut List<V::Item>, value: &V) -> Result<(), Error> {
    positions(value.shape()).try_for_each(|position| list.push(value.at(position)))
}

/// A list as a vector.
pub fn vector<T: Listed>(items: List<T>) -> Stored<Vector, T> {
    Stored {
        shape: Vector(items.len()),
        items: Some(items),
        each: T::filler(),
    }
}

/// A sum of values whose sizes are known only once there is one. `zero` makes a new element.
pub struct Total<S, T: Listed>(Option<Stored<S, T>>);

impl<S: Shape, T: Listed> Total<S, T> {
    /// A sum of nothing.
    #[inline]
    #[allow(clippy::new_without_default)]
    pub fn new() -> Self {
        Self(None)
    }

    /// Gets ready for a term, whose shape gives the total its type.
    #[inline]
    pub fn take(&mut self, term: S, mut zero: impl FnMut() -> T) -> Result<S, Error> {
        let known = self.0.as_ref().map(|total| total.shape);
        let sizes = Extent::of(term).meet(Extent::of(known.unwrap_or(term)))?;
        if known.is_none_or(|known| known.sizes() != sizes) {
            let mut total = Stored::from_fn(S::of(sizes), |_| zero())?;
            if sizes.contains(&ANY) {
                total.each = zero();
            }
            self.0 = Some(total);
        }
        Ok(term)
    }

    /// The same for the term of another branch.
    #[inline]
    pub fn take_other<O: Shape>(&mut self, term: O, zero: impl FnMut() -> T) -> Result<O, Error>
    where
        (S, O): Same,
    {
        let own = S::of(term.sizes());
        Extent::of(own).meet(Extent::of(term))?;
        self.take(own, zero).map(|_| term)
    }

    /// An element, after [`take`](Self::take).
    #[inline]
    pub fn at(&mut self, position: Position) -> &mut T {
        let total = self.0.as_mut().expect("the total has taken a term");
        match &mut total.items {
            Some(items) if S::RANK > 0 => &mut items[offset(total.shape, position)],
            _ => &mut total.each,
        }
    }

    /// The sum.
    #[inline]
    pub fn end(self, zero: impl FnOnce() -> T) -> Stored<S, T> {
        self.0.unwrap_or_else(|| Stored {
            shape: S::of([ANY; 2]),
            items: None,
            each: zero(),
        })
    }
}

/// Some elements of a value, in another shape. Of a number, every view is that number.
pub struct View<V, S> {
    whole: V,
    shape: S,
    origin: Position,
    /// Whether its first index runs along the rows of the whole.
    is_turned: bool,
}

#[inline]
fn view<V, S: Shape>(whole: V, sizes: [usize; 2], origin: Position, is_turned: bool) -> View<V, S> {
    View {
        whole,
        shape: S::of(sizes),
        origin,
        is_turned,
    }
}

/// What a value of the first index leaves.
#[inline]
pub fn row<V: Tensor>(value: &V, index: usize) -> View<&V, <V::Shape as Shape>::Row> {
    view(value, [value.shape().sizes()[1], 1], [index, 0], true)
}

/// What a value of the last index leaves.
#[inline]
pub fn column<V: Tensor>(value: &V, index: usize) -> View<&V, <V::Shape as Shape>::Column> {
    let origin = if V::Shape::RANK == 2 {
        [0, index]
    } else {
        [index, 0]
    };
    view(value, value.shape().sizes(), origin, false)
}

/// The elements or rows from `start` on.
#[inline]
pub fn slice<V: Tensor, L: Length>(
    value: &V,
    (start, length): (usize, L),
) -> View<&V, <V::Shape as Shape>::Sliced<L>> {
    let sizes = [length.sizes()[0], value.shape().sizes()[1]];
    view(value, sizes, [start, 0], false)
}

/// A matrix's transpose.
#[inline]
pub fn transposed<V: Tensor>(value: &V) -> View<&V, <V::Shape as Shape>::Transposed> {
    let [rows, columns] = value.shape().sizes();
    view(value, [columns, rows], [0; 2], true)
}

/// Checks the range of a slice of `text`, and gives its start and its shape.
pub fn range_of<L: Length>(
    text: &str,
    (start, end): (i128, Option<i128>),
    length: usize,
) -> Result<(usize, L), Error> {
    if length == ANY && end.is_none() {
        return Ok((0, L::of([ANY, 1])));
    }
    let end = end.unwrap_or(length as i128);
    if 0 <= start && start <= end && end <= length as i128 {
        return Ok((start as usize, L::of([(end - start) as usize, 1])));
    }
    Err(Error::invalid(format!(
        "the range {start}..{end} does not lie within `{text}`, which has {length} elements, \
         counted from 0"
    )))
}

/// Tells the builder the shape of the current member of a statement, and gives its positions.
#[inline]
pub fn member<S: Shape>(
    builder: &mut Builder<'_>,
    shape: S,
) -> impl Iterator<Item = Position> + use<S> {
    if S::RANK > 0 {
        builder.member(&Extent::of(shape).counts()[..S::RANK]);
    }
    positions(shape)
}

/// Names the statement of a mistake that the builder cannot place.
#[cold]
pub fn blame(error: Error, subject: &str) -> Error {
    error.within(format!("in {subject}"))
}
