//! Values as a Rust function takes and gives them: `T`, or `[T; N]`.

use super::list::Listed;
use super::shapes::{Array, Scalar, Shape};
use super::tensors::Tensor;
use crate::assembly::{Recorder, Slot};
use crate::trace::Traced;

/// [`Scalar`] or [`Array`].
#[diagnostic::on_unimplemented(
    message = "only a number, or a vector whose size is in its type, can be a Rust value here",
    label = "this has the shape `{Self}`; take an element, a row or a slice with literal ends"
)]
pub trait Native: Shape {
    /// That of an array.
    const LENGTH: Option<usize>;
    /// `T` or `[T; N]`.
    type Of<T: Item>: Elements<Item = T, Shape = Self>;
}

/// `T` or `[T; N]`.
pub type Of<S, T> = <S as Native>::Of<T>;

#[diagnostic::do_not_recommend]
impl Native for Scalar {
    const LENGTH: Option<usize> = None;
    type Of<T: Item> = T;
}

#[diagnostic::do_not_recommend]
impl<const N: usize> Native for Array<N> {
    const LENGTH: Option<usize> = Some(N);
    type Of<T: Item> = [T; N];
}

/// What a value in a model is made of: `f64`, a slot, or a traced number.
pub trait Item: Elements<Item = Self, Shape = Scalar> + Listed {}

/// An [`Item`], or an array of them.
#[diagnostic::on_unimplemented(
    message = "a Rust function of variables must return its generic number `T`, or `[T; N]`",
    label = "this returns `{Self}`"
)]
pub trait Elements: Copy + 'static {
    /// An element.
    type Item: Item;
    /// Which of the two.
    type Shape: Native;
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

/// A copy that plain Rust can use.
#[inline]
pub fn native<S: Native, T: Item>(value: &impl Tensor<Shape = S, Item = T>) -> Of<S, T> {
    Elements::from_fn(|index| value.at([index, 0]))
}

/// New slots, which are 0 until terms add to them.
#[inline]
pub(super) fn slots<E: Elements<Item = Slot>>(recorder: &mut Recorder<'_>) -> E {
    E::from_fn(|_| recorder.slot())
}
