//! Turns the user's values into `f64`s.

use nalgebra::SVector;

use super::shapes::{Array, Elements, Of, Scalar, Shape};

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

/// A number, or an array of numbers whose length is in its type.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is no number and no array of numbers",
    label = "take an element or a field of it, or convert it",
    note = "an array is `[f64; N]` or `SVector<f64, N>`; index a `Vec` or a slice, as in \
            `sum(d[i] * x[i] for i in 0..n)`"
)]
pub trait Data {
    /// Which of the two.
    type Shape: Shape;
    /// An element; a number has the same at every index.
    fn element(&self, index: usize) -> f64;
}

// One impl for all numbers, so that the shape of a bare `10` is known before its type is.
#[diagnostic::do_not_recommend]
impl<T: Number> Data for T {
    type Shape = Scalar;

    #[inline]
    fn element(&self, _: usize) -> f64 {
        self.real()
    }
}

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

macro_rules! arrays {
    ($($array:ty),*) => {$(
        #[diagnostic::do_not_recommend]
        impl<T: Number, const N: usize> Data for $array {
            type Shape = Array<N>;

            #[inline]
            fn element(&self, index: usize) -> f64 {
                self[index].real()
            }
        }
    )*};
}

arrays!([T; N], &[T; N], &&[T; N], &mut [T; N]);
arrays!(SVector<T, N>, &SVector<T, N>, &&SVector<T, N>, &mut SVector<T, N>);

/// Has no impl.
pub trait Never {}

// Impls that never apply. With the one for numbers alone in view, rustc would go on as if a `Vec`
// were a number, and report a second mistake.
macro_rules! lists {
    ($($list:ty),*) => {$(
        #[diagnostic::do_not_recommend]
        impl<T: Never> Data for $list {
            type Shape = Scalar;

            fn element(&self, _: usize) -> f64 {
                f64::NAN
            }
        }
    )*};
}

lists!(Vec<T>, &Vec<T>, &[T]);

/// Reads data that must be a number.
#[inline]
pub fn number(value: &impl Number) -> f64 {
    value.real()
}

/// Reads data of either shape.
#[inline]
pub fn data<D: Data>(value: &D) -> Of<D::Shape, f64> {
    Elements::from_fn(|index| value.element(index))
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
impl<T, const N: usize> Float for SVector<T, N> {}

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
