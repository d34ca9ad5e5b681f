//! Shapes. The type tells a number, a vector and a matrix apart, and holds each size that rustc
//! can know; the value holds the others.

use std::fmt;

use crate::report::Error;

/// A row and a column. A vector reads only the row, and a number neither.
pub(super) type Position = [usize; 2];

/// The size of what has no element to tell it, such as a sum of no vectors. It fits any other.
pub(super) const ANY: usize = usize::MAX;

/// The shape of a number.
#[derive(Clone, Copy, Default)]
pub struct Scalar;

/// The shape of a vector whose size rustc knows.
#[derive(Clone, Copy, Default)]
pub struct Array<const N: usize>;

/// The shape of any other vector.
#[derive(Clone, Copy)]
pub struct Vector(pub usize);

/// The shape of a matrix: that of a column, and that of a row.
#[derive(Clone, Copy)]
pub struct Matrix<Column, Row>(pub Column, pub Row);

/// One of the four shapes.
pub trait Shape: Copy + 'static {
    /// The number of indices.
    const RANK: usize;
    /// What the first index leaves.
    type Row: Shape;
    /// What the last index leaves.
    type Column: Shape;
    /// With another length along the first index.
    type Sliced<L: Length>: Shape;
    /// With the indices exchanged.
    type Transposed: Shape;

    /// The rows and the columns; 1 for an index that it lacks.
    fn sizes(self) -> [usize; 2];
    /// Takes the sizes that are not in the type.
    fn of(sizes: [usize; 2]) -> Self;
}

/// The shape of a vector.
pub trait Length: Shape {}

impl<const N: usize> Length for Array<N> {}
impl Length for Vector {}

macro_rules! shapes {
    ($([$($generics:tt)*] $shape:ty: $rank:literal, $row:ty, $column:ty, $sliced:ty, $transposed:ty,
        |$own:pat_param| $sizes:expr, |$given:pat_param| $of:expr;)*) => {$(
        impl<$($generics)*> Shape for $shape {
            const RANK: usize = $rank;
            type Row = $row;
            type Column = $column;
            type Sliced<L: Length> = $sliced;
            type Transposed = $transposed;

            #[inline]
            fn sizes(self) -> [usize; 2] {
                let $own = self;
                $sizes
            }

            #[inline]
            fn of($given: [usize; 2]) -> Self {
                $of
            }
        }
    )*};
}

shapes! {
    [] Scalar: 0, Self, Self, Self, Self, |_| [1, 1], |_| Self;
    [const N: usize] Array<N>: 1, Scalar, Scalar, L, Self, |_| [N, 1], |_| Self;
    [] Vector: 1, Scalar, Scalar, L, Self, |Self(rows)| [rows, 1], |[rows, _]| Self(rows);
    [C: Length, R: Length] Matrix<C, R>: 2, R, C, Matrix<L, R>, Matrix<R, C>,
        |Self(column, row)| [column.sizes()[0], row.sizes()[0]],
        |[rows, columns]| Self(C::of([rows, 1]), R::of([columns, 1]));
}

/// A shape without its type.
#[derive(Clone, Copy)]
pub struct Extent {
    pub(super) rank: usize,
    pub(super) sizes: [usize; 2],
}

impl Extent {
    #[inline]
    pub(super) fn of<S: Shape>(shape: S) -> Self {
        Self {
            rank: S::RANK,
            sizes: shape.sizes(),
        }
    }

    /// The sizes, with 0 for one that nothing has told.
    #[inline]
    pub(super) fn counts(self) -> [usize; 2] {
        self.sizes.map(|size| if size == ANY { 0 } else { size })
    }

    /// The sizes of two values that meet element by element. A number meets anything.
    #[inline]
    pub(super) fn meet(self, other: Self) -> Result<[usize; 2], Error> {
        let size = |index: usize| common(self.sizes[index], other.sizes[index]);
        match (self.rank, other.rank, size(0), size(1)) {
            (0, ..) => Ok(other.sizes),
            (_, 0, ..) => Ok(self.sizes),
            (.., Some(rows), Some(columns)) => Ok([rows, columns]),
            _ => Err(self.misfit("meets", other, "give both one size")),
        }
    }

    #[cold]
    pub(super) fn misfit(self, verb: &str, other: Self, cure: &str) -> Error {
        Error::invalid(format!(
            "the sizes do not fit: {self} {verb} {other}; {cure}"
        ))
    }
}

impl fmt::Display for Extent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.rank, self.counts()) {
            (0, _) => write!(f, "a number"),
            (1, [rows, _]) => write!(f, "a vector of size {rows}"),
            (_, [rows, columns]) => write!(f, "a {rows} by {columns} matrix"),
        }
    }
}

/// The size that fits both.
#[inline]
pub(super) fn common(a: usize, b: usize) -> Option<usize> {
    (a == b || a == ANY || b == ANY).then_some(a.min(b))
}

/// The part of a position that a shape reads.
#[inline]
pub(super) fn within<S: Shape>([row, column]: Position) -> Position {
    [
        if S::RANK > 0 { row } else { 0 },
        if S::RANK > 1 { column } else { 0 },
    ]
}

/// Every position, row by row.
#[inline]
pub fn positions<S: Shape>(shape: S) -> impl DoubleEndedIterator<Item = Position> {
    let [rows, columns] = Extent::of(shape).counts();
    (0..rows.saturating_mul(columns)).map(move |index| match S::RANK {
        2 => [index / columns, index % columns],
        _ => [index, 0],
    })
}
