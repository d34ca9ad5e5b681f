//! How shapes may combine. Each rule is a trait, so that rustc reports a breach in our words.
//!
//! They are traits on tuples: with a type parameter instead, the report would be "mismatched types".

use super::shapes::{Array, Elements, Scalar, Shape};

/// Implements a rule for each of its cases.
macro_rules! cases {
    ($rule:ident: $($(<$n:ident>)? ($($shape:ty),+) => $result:ty),*) => {$(
        #[diagnostic::do_not_recommend]
        impl$(<const $n: usize>)? $rule for ($($shape,)+) {
            type Shape = $result;
        }
    )*};
}

/// Shapes that can be added.
#[diagnostic::on_unimplemented(
    message = "these have different sizes: `{Self}`",
    label = "give both one size; for the same number in every element write `[e; 3]`"
)]
pub trait Same {
    /// The sum's.
    type Shape: Shape;
}

cases!(Same: (Scalar, Scalar) => Scalar, <N> (Array<N>, Array<N>) => Array<N>);

/// The shape of a sum or a difference.
#[inline]
pub fn same<P: Same>(_: P) -> P::Shape {
    P::Shape::default()
}

/// Shapes that can be multiplied.
#[diagnostic::on_unimplemented(
    message = "an array times an array has no one meaning",
    label = "write `dot(a, b)`, `cross(a, b)` or `[a[i] * b[i] for i in 0..3]`"
)]
pub trait Times {
    /// The product's.
    type Shape: Shape;
}

cases!(Times: (Scalar, Scalar) => Scalar);
cases!(Times: <N> (Scalar, Array<N>) => Array<N>, <N> (Array<N>, Scalar) => Array<N>);

/// The shape of a product.
#[inline]
pub fn times<P: Times>(_: P) -> P::Shape {
    P::Shape::default()
}

/// Shapes that can be compared.
#[diagnostic::on_unimplemented(
    message = "these arrays have different sizes: `{Self}`",
    label = "give both sides one size"
)]
pub trait Compare {
    /// The constraint's.
    type Shape: Shape;
}

cases!(Compare: (Scalar, Scalar) => Scalar, <N> (Array<N>, Array<N>) => Array<N>);
cases!(Compare: <N> (Scalar, Array<N>) => Array<N>, <N> (Array<N>, Scalar) => Array<N>);

/// The shape of a constraint.
#[inline]
pub fn compare<P: Compare>(_: P) -> P::Shape {
    P::Shape::default()
}

/// The shape of what is indexed, or is an argument of `dot` or `norm`.
#[diagnostic::on_unimplemented(
    message = "expected an array, but this is a number",
    label = "only an array has elements"
)]
pub trait IsArray {
    /// The same.
    type Shape: Shape;
}

cases!(IsArray: <N> (Array<N>) => Array<N>);

/// The length of an array.
#[inline]
pub fn array_length<S: IsArray>(_: S) -> usize {
    super::length(S::Shape::default())
}

/// The shape of a named constraint in whose tokens the macro saw no array.
#[diagnostic::on_unimplemented(
    message = "a named array constraint must show its size, which is in the type of its dual",
    label = "write one side as `[d[0], d[1]]` or `[d[i] for i in 0..2]`, or drop the name"
)]
pub trait Nameable {
    /// The same.
    type Shape: Shape;
}

cases!(Nameable: (Scalar) => Scalar);

/// Checks the shape of a named constraint.
#[inline]
pub fn named<S: Nameable>(_: S) {}

/// A computed value that is used as a number.
#[diagnostic::on_unimplemented(
    message = "expected a number, but this is an array",
    label = "take an element with `[i]`, or use `dot` or `norm`",
    note = "a named constraint or an output that is an array must show its size, as \
            `[e[i] for i in 0..2]` does"
)]
pub trait Single: Elements {}

#[diagnostic::do_not_recommend]
impl Single for f64 {}
#[diagnostic::do_not_recommend]
impl Single for crate::assembly::Slot {}

/// Passes on a computed number.
#[inline]
pub fn single<T: Single>(value: &T) -> T::Item {
    value.items()[0]
}
