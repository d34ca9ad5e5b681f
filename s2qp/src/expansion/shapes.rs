//! Shapes as types, and values of either shape.

use crate::assembly::{Recorder, Slot};
use crate::trace::Traced;

/// The shape of a number.
#[derive(Clone, Copy, Default)]
pub struct Scalar;

/// The shape of an array.
#[derive(Clone, Copy, Default)]
pub struct Array<const N: usize>;

/// [`Scalar`] or [`Array`].
pub trait Shape: Copy + Default {
    /// That of an array.
    const LENGTH: Option<usize>;
    /// `T` or `[T; N]`.
    type Of<T: Item>: Elements<Item = T, Shape = Self>;
}

/// `T` or `[T; N]`.
pub type Of<S, T> = <S as Shape>::Of<T>;

impl Shape for Scalar {
    const LENGTH: Option<usize> = None;
    type Of<T: Item> = T;
}

impl<const N: usize> Shape for Array<N> {
    const LENGTH: Option<usize> = Some(N);
    type Of<T: Item> = [T; N];
}

/// What a value in a model is made of: `f64`, a slot, or a traced number.
pub trait Item: Elements<Item = Self, Shape = Scalar> {}

/// An [`Item`], or an array of them.
#[diagnostic::on_unimplemented(
    message = "a Rust function of variables must return its generic number `T`, or `[T; N]`",
    label = "this returns `{Self}`"
)]
pub trait Elements: Copy + 'static {
    /// An element.
    type Item: Item;
    /// Which of the two.
    type Shape: Shape;
    /// From each element's index.
    fn from_fn(element: impl FnMut(usize) -> Self::Item) -> Self;
    /// All elements.
    fn items(&self) -> &[Self::Item];
    /// All elements.
    fn items_mut(&mut self) -> &mut [Self::Item];
}

macro_rules! items {
    ($($item:ty)*) => {$(
        impl Item for $item {}

        #[diagnostic::do_not_recommend]
        impl Elements for $item {
            type Item = Self;
            type Shape = Scalar;

            #[inline]
            fn from_fn(mut element: impl FnMut(usize) -> Self) -> Self {
                element(0)
            }

            #[inline]
            fn items(&self) -> &[Self] {
                std::slice::from_ref(self)
            }

            #[inline]
            fn items_mut(&mut self) -> &mut [Self] {
                std::slice::from_mut(self)
            }
        }
    )*};
}

items!(f64 Slot Traced);

#[diagnostic::do_not_recommend]
impl<T: Item, const N: usize> Elements for [T; N] {
    type Item = T;
    type Shape = Array<N>;

    #[inline]
    fn from_fn(element: impl FnMut(usize) -> T) -> Self {
        std::array::from_fn(element)
    }

    #[inline]
    fn items(&self) -> &[T] {
        self
    }

    #[inline]
    fn items_mut(&mut self) -> &mut [T] {
        self
    }
}

/// A value's shape.
#[inline]
pub fn shape<E: Elements>(_: &E) -> E::Shape {
    E::Shape::default()
}

/// The number of elements: 1 for a number.
#[inline]
pub fn length<S: Shape>(_: S) -> usize {
    S::LENGTH.unwrap_or(1)
}

/// An element. A number is its own at every index.
#[inline]
pub fn at<E: Elements>(value: &E, index: usize) -> E::Item {
    value.items()[E::Shape::LENGTH.map_or(0, |_| index)]
}

/// An element of a total.
#[inline]
pub fn at_mut<E: Elements>(total: &mut E, index: usize) -> &mut E::Item {
    &mut total.items_mut()[index]
}

/// A total of data, before its first term.
#[inline]
pub fn zeros<E: Elements<Item = f64>>() -> E {
    E::from_fn(|_| 0.0)
}

/// A total of variables, before its first term.
#[inline]
pub fn slots<E: Elements<Item = Slot>>(recorder: &mut Recorder<'_>) -> E {
    E::from_fn(|_| recorder.slot())
}

/// Gives a total the shape of its term, and returns the number of elements.
#[inline]
pub fn agree<S: Shape, T: Item>(term: S, _total: &Of<S, T>) -> usize {
    length(term)
}
