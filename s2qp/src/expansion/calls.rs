//! Gives a Rust function its arguments in their shapes, and its results their slots.

use std::cell::RefCell;

use super::shapes::{Array, Elements, Item, Of, Scalar, Shape, at, slots};
use crate::assembly::{Recorder, Slot};
use crate::tape::Taped;

thread_local! {
    /// The slots of one call's arguments. Their number is a constant, but not one that can size
    /// an array in generic code.
    static INPUTS: RefCell<Vec<Slot>> = const { RefCell::new(Vec::new()) };
}

/// The slots of the arguments that hold variables, as `(first, (second, ()))`.
pub trait ArgumentSlots: 'static {
    /// The same shapes, of numbers.
    type Numbers<T: Item>;
    /// Appends all slots.
    fn list(&self, slots: &mut Vec<Slot>);
    /// Takes numbers in the order of [`list`](Self::list).
    fn gather<T: Item>(numbers: &[T]) -> Self::Numbers<T>;
}

impl ArgumentSlots for () {
    type Numbers<T: Item> = ();

    #[inline]
    fn list(&self, _: &mut Vec<Slot>) {}

    #[inline]
    fn gather<T: Item>(_: &[T]) {}
}

impl<First: Elements<Item = Slot>, Rest: ArgumentSlots> ArgumentSlots for (First, Rest) {
    type Numbers<T: Item> = (Of<First::Shape, T>, Rest::Numbers<T>);

    #[inline]
    fn list(&self, slots: &mut Vec<Slot>) {
        slots.extend_from_slice(self.0.items());
        self.1.list(slots);
    }

    #[inline]
    fn gather<T: Item>(numbers: &[T]) -> Self::Numbers<T> {
        let (first, rest) = numbers.split_at(First::Shape::LENGTH.unwrap_or(1));
        (Elements::from_fn(|index| first[index]), Rest::gather(rest))
    }
}

/// A shape, with a result of that shape on the tape.
#[diagnostic::on_unimplemented(
    message = "this function takes variables, so it must be generic over its numbers",
    label = "declare it as `fn f<T: s2qp::Real>(x: T) -> T`, or with `[T; N]`"
)]
pub trait Generic<Traced> {
    /// The result's numbers.
    fn items(result: &Traced) -> &[Taped];
}

#[diagnostic::do_not_recommend]
impl Generic<Taped> for (Scalar, Taped) {
    #[inline]
    fn items(result: &Taped) -> &[Taped] {
        result.items()
    }
}

#[diagnostic::do_not_recommend]
impl<const N: usize> Generic<[Taped; N]> for (Array<N>, [Taped; N]) {
    #[inline]
    fn items(result: &[Taped; N]) -> &[Taped] {
        result
    }
}

/// Records a call, and gives the slots of its result. The two closures are the same code.
#[inline]
pub fn call<'a, A: ArgumentSlots, Names: Copy + 'a, Plain: Elements<Item = f64>, Traced>(
    recorder: &mut Recorder<'a>,
    arguments: A,
    loop_names: Names,
    plain: impl Fn(A::Numbers<f64>, Names) -> Plain + Copy + 'a,
    taped: impl Fn(A::Numbers<Taped>, Names) -> Traced + Copy + 'a,
) -> Of<Plain::Shape, Slot>
where
    (Plain::Shape, Traced): Generic<Traced>,
{
    let outputs: Of<Plain::Shape, Slot> = slots(recorder);
    let plain = move |inputs: &[f64], results: &mut [f64]| {
        results.copy_from_slice(plain(A::gather(inputs), loop_names).items());
    };
    let taped = move |inputs: &[Taped], results: &mut [Taped]| {
        let found = taped(A::gather(inputs), loop_names);
        results.copy_from_slice(<(Plain::Shape, Traced)>::items(&found));
    };
    INPUTS.with_borrow_mut(|inputs| {
        inputs.clear();
        arguments.list(inputs);
        recorder.call(inputs, outputs.items(), plain, taped);
    });
    outputs
}

/// `real(e)`: data as the function's own kind of number.
#[inline]
pub fn real<E: Elements<Item = f64>, T: Item + From<f64>>(data: E) -> Of<E::Shape, T> {
    Elements::from_fn(|index| at(&data, index).into())
}
