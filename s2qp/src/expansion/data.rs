//! Reads the user's values as `f64`s.

use std::ops::Deref;

use nalgebra::{Const, Dim, Dyn, MatrixView, RawStorage, U1};

use super::shapes::{ANY, Array, Length, Matrix, Position, Scalar, Shape, Vector, common};
use super::tensors::{Tensor, tensors};
use crate::report::Error;

/// A primitive number, or a reference to one.
#[diagnostic::on_unimplemented(
    message = "expected a number, but this is `{Self}`",
    label = "convert it to a number, or take an element or a field"
)]
pub trait Number {
    /// The nearest `f64`.
    fn real(&self) -> f64;
}

macro_rules! numbers {
    ($($primitive:ty)*) => {$(
        #[diagnostic::do_not_recommend]
        impl Number for $primitive {
            #[inline]
            fn real(&self) -> f64 {
                *self as f64
            }
        }
    )*};
}

numbers!(f32 f64 i8 i16 i32 i64 i128 isize u8 u16 u32 u64 u128 usize);

macro_rules! references {
    ($($reference:ty),*) => {$(
        #[diagnostic::do_not_recommend]
        impl<T: Number> Number for $reference {
            #[inline]
            fn real(&self) -> f64 {
                T::real(self)
            }
        }
    )*};
}

references!(&T, &mut T);

/// Reads data that must be a number.
#[inline]
pub fn number(value: &impl Number) -> f64 {
    value.real()
}

/// The reading of all data but nalgebra's matrices.
pub struct AsItIs;

/// The reading of those, whatever their columns.
pub struct AsMatrix;

/// The reading of a view of one of their rows, which is a vector as a variable's row is.
pub struct AsRow;

/// A number, a vector or a matrix.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is no number, and no vector or matrix of numbers",
    label = "take an element or a field of it, or convert it",
    note = "a vector is an array, a `Vec`, a slice or nalgebra's; a matrix is a list of rows, or \
            nalgebra's"
)]
pub trait Data<Reading = AsItIs> {
    /// Which of the three.
    type Shape: Shape;
    /// Fails if rows differ in length.
    fn shape(&self) -> Result<Self::Shape, Error>;
    /// An element; a number has the same at every position.
    fn element(&self, position: Position) -> f64;
}

// One impl for all numbers, so that the shape of a bare `10` is known before its type is.
#[diagnostic::do_not_recommend]
impl<T: Number> Data for T {
    type Shape = Scalar;

    #[inline]
    fn shape(&self) -> Result<Scalar, Error> {
        Ok(Scalar)
    }

    #[inline]
    fn element(&self, _: Position) -> f64 {
        self.real()
    }
}

/// The shape of an item of a list.
pub trait Stacks: Shape {
    /// The list's.
    type Stack<L: Length>: Shape;
}

impl Stacks for Scalar {
    type Stack<L: Length> = L;
}

impl<const N: usize> Stacks for Array<N> {
    type Stack<L: Length> = Matrix<L, Self>;
}

impl Stacks for Vector {
    type Stack<L: Length> = Matrix<L, Self>;
}

#[inline]
fn stacked<T: Data, S: Shape>(items: &[T]) -> Result<S, Error> {
    #[cold]
    fn ragged(first: usize, row: usize, own: usize) -> Error {
        Error::invalid(format!(
            "the rows of a matrix differ in size: row 0 has {first}, and row {row} has {own}"
        ))
    }
    let mut columns = ANY;
    for (row, item) in items.iter().enumerate().take_while(|_| S::RANK == 2) {
        let own = item.shape()?.sizes()[0];
        columns = common(columns, own).ok_or_else(|| ragged(columns, row, own))?;
    }
    Ok(S::of([items.len(), columns]))
}

/// Repeats a macro for a type and for references to it.
macro_rules! and_references {
    ($each:ident!($generics:tt $own:ty $(, $rest:ty)?)) => {
        $each!($generics $own $(, $rest)?);
        $each!($generics &$own $(, $rest)?);
        $each!($generics &&$own $(, $rest)?);
        $each!($generics &mut $own $(, $rest)?);
    };
}

macro_rules! list {
    ([$($generics:tt)*] $list:ty, $length:ty) => {
        #[diagnostic::do_not_recommend]
        impl<T: Data<Shape: Stacks>, $($generics)*> Data for $list {
            type Shape = <T::Shape as Stacks>::Stack<$length>;

            #[inline]
            fn shape(&self) -> Result<Self::Shape, Error> {
                stacked(&self[..])
            }

            #[inline]
            fn element(&self, [row, column]: Position) -> f64 {
                self[row].element([column, 0])
            }
        }
    };
}

and_references!(list!([const N: usize] [T; N], Array<N>));
and_references!(list!([][T], Vector));
and_references!(list!([] Vec<T>, Vector));
and_references!(list!([] Box<[T]>, Vector));

/// A dimension of nalgebra's.
pub trait Dimension: Dim {
    /// Ours for the same.
    type Length: Length;
}

impl<const N: usize> Dimension for Const<N> {
    type Length = Array<N>;
}

impl Dimension for Dyn {
    type Length = Vector;
}

macro_rules! matrix {
    ([] $matrix:ty) => {
        #[diagnostic::do_not_recommend]
        impl<T: Number, R: Dimension, C: Dimension, S: RawStorage<T, R, C>> Data<AsMatrix>
            for $matrix
        {
            type Shape = Matrix<R::Length, C::Length>;

            #[inline]
            fn shape(&self) -> Result<Self::Shape, Error> {
                Ok(Shape::of([self.nrows(), self.ncols()]))
            }

            #[inline]
            fn element(&self, [row, column]: Position) -> f64 {
                self[(row, column)].real()
            }
        }
    };
}

macro_rules! strip {
    ([$($generics:tt)*] $strip:ty, $reading:ty) => {
        #[diagnostic::do_not_recommend]
        impl<T: Number, L: Dimension, $($generics)*> Data<$reading> for $strip {
            type Shape = L::Length;

            #[inline]
            fn shape(&self) -> Result<L::Length, Error> {
                Ok(Shape::of([self.len(), 1]))
            }

            #[inline]
            fn element(&self, [index, _]: Position) -> f64 {
                self[index].real()
            }
        }
    };
}

and_references!(matrix!([] nalgebra::Matrix<T, R, C, S>));
and_references!(strip!([S: RawStorage<T, L, U1>] nalgebra::Matrix<T, L, U1, S>, AsItIs));
and_references!(strip!([R: Dim, C: Dim] MatrixView<'_, T, U1, L, R, C>, AsRow));

/// Data, with their shape. The type has no bound, so that a wrong one is reported only once.
pub struct Borrowed<'a, D: ?Sized, S> {
    data: &'a D,
    shape: S,
    element: fn(&D, Position) -> f64,
}

tensors! {
    [D: ?Sized, S: Shape] Borrowed<'_, D, S>: S, f64, |own| own.shape,
        |position| (own.element)(own.data, position);
}

/// A value of the user's. No pair of impls can tell a matrix of one column from the others, but
/// method lookup can: it takes this reading if that may apply, as it may while the type is still
/// unknown, and else goes on to [`Row`] and then [`Wide`].
pub struct Leaf<'a, D: ?Sized>(Row<'a, D>);

/// See [`Leaf`].
pub struct Row<'a, D: ?Sized>(Wide<'a, D>);

/// See [`Leaf`].
pub struct Wide<'a, D: ?Sized>(&'a D);

/// Begins to read a value of any shape.
#[inline]
pub fn leaf<D: ?Sized>(value: &D) -> Leaf<'_, D> {
    Leaf(Row(Wide(value)))
}

impl<'a, D: ?Sized> Deref for Leaf<'a, D> {
    type Target = Row<'a, D>;

    #[inline]
    fn deref(&self) -> &Row<'a, D> {
        &self.0
    }
}

impl<'a, D: ?Sized> Deref for Row<'a, D> {
    type Target = Wide<'a, D>;

    #[inline]
    fn deref(&self) -> &Wide<'a, D> {
        &self.0
    }
}

impl<'a, D: Data + ?Sized> Leaf<'a, D> {
    /// The value, and how to read it.
    #[inline]
    pub fn reading(&self) -> (&'a D, AsItIs) {
        (self.0.0.0, AsItIs)
    }
}

impl<'a, D: Data<AsRow> + ?Sized> Row<'a, D> {
    /// The value, and how to read it.
    #[inline]
    pub fn reading(&self) -> (&'a D, AsRow) {
        (self.0.0, AsRow)
    }
}

impl<'a, D: ?Sized> Wide<'a, D> {
    /// The value, and how to read it.
    #[inline]
    pub fn reading(&self) -> (&'a D, AsMatrix) {
        (self.0, AsMatrix)
    }
}

/// Reads data of any shape.
#[inline]
pub fn data<R, D: Data<R> + ?Sized>(
    (data, _): (&D, R),
) -> Result<Borrowed<'_, D, D::Shape>, Error> {
    Ok(Borrowed {
        data,
        shape: data.shape()?,
        element: D::element,
    })
}

/// A type whose `/` means the same in Rust as in real arithmetic.
#[diagnostic::on_unimplemented(
    message = "this divides integers, and is read both as a real and as Rust, where it rounds down",
    label = "the two readings would differ",
    note = "write a `let` for each meaning; `h as f64` is the real value of `h` in Rust too"
)]
pub trait Float {}

#[diagnostic::do_not_recommend]
impl Float for f32 {}
#[diagnostic::do_not_recommend]
impl Float for f64 {}
#[diagnostic::do_not_recommend]
impl<T, R, C, S> Float for nalgebra::Matrix<T, R, C, S> {}

/// Passes on a quotient that is not one of integers.
#[inline]
pub fn float<T: Float>(quotient: T) -> T {
    quotient
}

/// The loop name in one round of a loop that the macro has written out.
#[inline]
pub fn nth<I: Iterator>(mut range: I, round: usize) -> I::Item {
    range.nth(round).expect("the macro has counted the rounds")
}
