//! Gives a Rust function its arguments in their shapes, and its results their slots.

use nalgebra::SVector;

use super::list::List;
use super::native::{Elements, Item, Native, Of, slots};
use super::shapes::{Array, Extent, Matrix, Scalar, Shape, Vector, positions};
use super::tensors::Tensor;
use crate::assembly::Slot;
use crate::kernels::CallSite;
use crate::model::Builder;
use crate::trace::Traced;

/// The shape of an argument that holds variables.
#[diagnostic::on_unimplemented(
    message = "a Rust function cannot take a matrix whose size is known only at run time",
    label = "pass its rows one at a time, as `&m[i]`, or give both sizes as literals or with `const`"
)]
pub trait Passed: Shape {
    /// The shape itself. rustc cannot tell so after a mistake, and then does not report that twice.
    type Same: Passed;
    /// How it arrives.
    type Numbers<T: Item>;
    /// From its elements, row by row.
    fn gather<T: Item>(numbers: &[T]) -> Self::Numbers<T>;
}

macro_rules! passed {
    ($([$($generics:tt)*] $shape:ty: $numbers:ty, |$given:ident| $gather:expr;)*) => {$(
        #[diagnostic::do_not_recommend]
        impl<$($generics)*> Passed for $shape {
            type Same = Self;
            type Numbers<T: Item> = $numbers;

            #[inline]
            fn gather<T: Item>($given: &[T]) -> $numbers {
                $gather
            }
        }
    )*};
}

passed! {
    [] Scalar: T, |numbers| numbers[0];
    [const N: usize] Array<N>: [T; N], |numbers| std::array::from_fn(|index| numbers[index]);
    [] Vector: List<T>, |numbers| List::of(numbers);
    [const R: usize, const C: usize] Matrix<Array<R>, Array<C>>: [[T; C]; R],
        |numbers| std::array::from_fn(|row| Array::<C>::gather(&numbers[row * C..]));
}

/// The shapes of the arguments that hold variables, as `(first, (second, ()))`.
pub trait Shapes: Copy + 'static {
    /// The arguments.
    type Numbers<T: Item>;
    /// Takes the elements of one argument after another.
    fn gather<T: Item>(self, numbers: &[T]) -> Self::Numbers<T>;
}

impl Shapes for () {
    type Numbers<T: Item> = ();

    #[inline]
    fn gather<T: Item>(self, _: &[T]) {}
}

impl<First: Passed, Rest: Shapes> Shapes for (First, Rest) {
    type Numbers<T: Item> = (First::Numbers<T>, Rest::Numbers<T>);

    #[inline]
    fn gather<T: Item>(self, numbers: &[T]) -> Self::Numbers<T> {
        let (first, rest) = numbers.split_at(Extent::of(self.0).counts().iter().product());
        (First::gather(first), self.1.gather(rest))
    }
}

/// The slots of those arguments, with their shapes.
pub struct Arguments<A>(List<Slot>, A);

/// No arguments yet.
#[inline]
pub fn arguments() -> Arguments<()> {
    Arguments(List::new(), ())
}

/// Puts an argument before the others. The list is kept backwards until the call.
#[inline]
pub fn argument<S: Passed, A>(
    value: &impl Tensor<Shape = S, Item = Slot>,
    Arguments(mut slots, rest): Arguments<A>,
) -> Arguments<(S::Same, A)> {
    slots.extend(
        positions(value.shape())
            .rev()
            .map(|position| value.at(position)),
    );
    Arguments(slots, (Shape::of(value.shape().sizes()), rest))
}

/// What a function gives on traced numbers.
#[diagnostic::on_unimplemented(
    message = "a Rust function of variables must return its generic number `T`, `[T; N]` or `SVector<T, N>`",
    label = "declare it as `fn f<T: s2qp::Real>(x: T) -> T`, with `T` for each `f64` that varies"
)]
pub trait Returned {
    /// A number or an array.
    type Shape: Native;
    /// What it gives on `f64`.
    type Plain;
    /// `T` itself. rustc cannot tell so after a mistake, and then does not report that twice.
    type Same<T>: From<T>;
    /// Its numbers.
    fn numbers(&self) -> &[Traced];
    /// The same on `f64`.
    fn plain_numbers(plain: &Self::Plain) -> &[f64];
}

macro_rules! results {
    ($([$($generics:tt)*] $traced:ty, $plain:ty, $shape:ty, $numbers:expr;)*) => {$(
        #[diagnostic::do_not_recommend]
        impl<$($generics)*> Returned for $traced {
            type Shape = $shape;
            type Plain = $plain;
            type Same<T> = T;

            #[inline]
            fn numbers(&self) -> &[Traced] {
                $numbers(self)
            }

            #[inline]
            fn plain_numbers(plain: &$plain) -> &[f64] {
                $numbers(plain)
            }
        }
    )*};
}

results! {
    [] Traced, f64, Scalar, std::slice::from_ref;
    [const N: usize] [Traced; N], [f64; N], Array<N>, <[_; N]>::as_slice;
    [const N: usize] SVector<Traced, N>, SVector<f64, N>, Array<N>, SVector::<_, N>::as_slice;
}

/// Records a call, and gives the slots of its result. The two closures are the same code.
///
/// Whatever differs between the calls from one place must reach them through `loop_names`.
#[inline]
pub fn call<'a, A: Shapes, Names: Copy + 'a, R: Returned>(
    builder: &mut Builder<'a>,
    mark: &'static u8,
    Arguments(mut inputs, shapes): Arguments<A>,
    loop_names: Names,
    traced: impl Fn(A::Numbers<Traced>, Names) -> R + Copy + 'a,
    plain: impl Fn(R::Same<A::Numbers<f64>>, Names) -> R::Plain + Copy + 'a,
) -> Of<R::Shape, Slot> {
    let outputs: Of<R::Shape, Slot> = slots(builder);
    let plain = move |inputs: &[f64], results: &mut [f64]| {
        let found = plain(shapes.gather(inputs).into(), loop_names);
        results.copy_from_slice(R::plain_numbers(&found));
    };
    let traced = move |inputs: &[Traced], results: &mut [Traced]| {
        results.copy_from_slice(traced(shapes.gather(inputs), loop_names).numbers());
    };
    // The number of inputs tells the size of one vector, but not those of two.
    let is_uniform = size_of::<Names>() == 0 && size_of::<A>() <= size_of::<Vector>();
    let site = CallSite { mark, is_uniform };
    inputs.reverse();
    builder.call(site, &inputs, outputs.items(), plain, traced);
    outputs
}

/// Arguments that are what a function takes, with what it gives.
#[diagnostic::on_unimplemented(
    message = "variables arrive as a generic number `T`, or as `[T; N]`, but this function takes `{Taken}`",
    label = "declare it as `fn f<T: s2qp::Real>(x: T) -> T`, or pass a vector as `v as SVector`",
    note = "a function on nalgebra's types needs the bound `T: RealField + Copy`"
)]
pub trait Generic<Taken, Given, Result> {
    /// Calls the function.
    fn pass_to(self, function: impl FnOnce(Taken) -> Given) -> Result;
}

#[diagnostic::do_not_recommend]
impl<Arguments, Result> Generic<Arguments, Result, Result> for Arguments {
    #[inline(always)]
    fn pass_to(self, function: impl FnOnce(Self) -> Result) -> Result {
        function(self)
    }
}

/// Calls a function. rustc learns what that takes before it sees the arguments, so a function of
/// `f64` fails the bound, which has advice, and not the arguments' types.
#[inline(always)]
pub fn generic<Taken, Given, Result, Arguments: Generic<Taken, Given, Result>>(
    function: impl FnOnce(Taken) -> Given,
    arguments: Arguments,
) -> Result {
    arguments.pass_to(function)
}

/// What `as SVector` takes.
#[diagnostic::on_unimplemented(
    message = "`as SVector` needs a vector whose size is a constant",
    label = "pass a number as it is, and a vector of run-time size as `&w`"
)]
pub trait Fixed {
    /// Of the same numbers.
    type Vector;
    /// Converts it.
    fn vector(self) -> Self::Vector;
}

#[diagnostic::do_not_recommend]
impl<T: Item + nalgebra::Scalar, const N: usize> Fixed for [T; N] {
    type Vector = SVector<T, N>;

    #[inline]
    fn vector(self) -> SVector<T, N> {
        self.into()
    }
}

/// `e as SVector`.
#[inline]
pub fn svector<F: Fixed>(array: F) -> F::Vector {
    array.vector()
}

/// `real(e)`: data as the function's own kind of number.
#[inline]
pub fn real<E: Elements<Item = f64>, T: Item + From<f64>>(data: E) -> Of<E::Shape, T> {
    Elements::from_fn(|index| data.items()[index].into())
}

/// Gives advice on `v.transpose()`. Method lookup comes to a mutable slice last, so a method of the
/// user's is found first.
pub trait NoTranspose {
    /// No vector meets the bound.
    fn transpose<R>(&mut self) -> R
    where
        Self: Transposed<R>,
    {
        self.transposed()
    }
}

impl<T> NoTranspose for [T] {}

/// See [`NoTranspose`].
#[diagnostic::on_unimplemented(
    message = "a vector has no transpose, and `@` needs none",
    label = "write `x @ q @ x`"
)]
pub trait Transposed<R> {
    /// The transpose.
    fn transposed(&self) -> R;
}
