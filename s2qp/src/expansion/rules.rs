//! How shapes may combine. Each rule is a trait, so that rustc reports a breach in our words; the
//! sizes that it cannot know are checked at run time.
//!
//! They are traits on tuples: with a type parameter instead, the report would be "mismatched types".

use super::shapes::{Array, Extent, Length, Matrix, Scalar, Shape, Vector};
use super::tensors::Tensor;
use crate::report::Error;

/// Two shapes.
pub trait Pair {
    /// Both, without their types.
    fn extents(self) -> [Extent; 2];
}

impl<A: Shape, B: Shape> Pair for (A, B) {
    #[inline]
    fn extents(self) -> [Extent; 2] {
        [Extent::of(self.0), Extent::of(self.1)]
    }
}

/// Defines a rule with its words, and implements it for each of its cases.
macro_rules! rule {
    ($(#[$words:meta])* $rule:ident $(: $base:ident)? {
        $([$($generics:tt)*] $shapes:ty => $result:ty $(where ($($sizes:ty),*): Fits)?;)*
    }) => {
        $(#[$words])*
        pub trait $rule $(: $base)? {
            /// The result's.
            type Shape: Shape;
        }

        $(#[diagnostic::do_not_recommend]
        impl<$($generics)*> $rule for $shapes $(where $($sizes: Fits),*)? {
            type Shape = $result;
        })*
    };
}

/// Two lengths that may be equal. [`Same`] cannot serve: on shapes that are still unknown, rustc
/// would follow it into matrices of matrices.
pub trait Fits {
    /// The better known.
    type Length: Length;
}

impl<const N: usize> Fits for (Array<N>, Array<N>) {
    type Length = Array<N>;
}

impl<const N: usize> Fits for (Array<N>, Vector) {
    type Length = Array<N>;
}

impl<L: Length> Fits for (Vector, L) {
    type Length = L;
}

type Common<A, B> = <(A, B) as Fits>::Length;

rule! {
    /// Shapes that can be added.
    #[diagnostic::on_unimplemented(
        message = "these have different sizes: `{Self}`",
        label = "give both one size; for the same number in every element write `[e; 3]`"
    )]
    Same: Pair {
        [] (Scalar, Scalar) => Scalar;
        [const N: usize] (Array<N>, Array<N>) => Array<N>;
        [const N: usize] (Array<N>, Vector) => Array<N>;
        [const N: usize] (Vector, Array<N>) => Array<N>;
        [] (Vector, Vector) => Vector;
        [A: Length, B: Length, C: Length, D: Length] (Matrix<A, B>, Matrix<C, D>)
            => Matrix<Common<A, C>, Common<B, D>> where ((A, C), (B, D)): Fits;
    }
}

rule! {
    /// Shapes that `*` takes.
    #[diagnostic::on_unimplemented(
        message = "`*` needs a number on one side, but these have the shapes `{Self}`",
        label = "write `a @ b` for the matrix or dot product, or `a .* b` element by element"
    )]
    Times: Pair {
        [S: Shape] (Scalar, S) => S;
        [const N: usize] (Array<N>, Scalar) => Array<N>;
        [] (Vector, Scalar) => Vector;
        [A: Length, B: Length] (Matrix<A, B>, Scalar) => Matrix<A, B>;
    }
}

rule! {
    /// Shapes that meet element by element, where a number meets every element.
    #[diagnostic::on_unimplemented(
        message = "these have different sizes: `{Self}`",
        label = "give both sides one size"
    )]
    Compare: Pair {
        [S: Shape] (Scalar, S) => S;
        [const N: usize] (Array<N>, Scalar) => Array<N>;
        [] (Vector, Scalar) => Vector;
        [A: Length, B: Length] (Matrix<A, B>, Scalar) => Matrix<A, B>;
        [const N: usize] (Array<N>, Array<N>) => Array<N>;
        [const N: usize] (Array<N>, Vector) => Array<N>;
        [const N: usize] (Vector, Array<N>) => Array<N>;
        [] (Vector, Vector) => Vector;
        [A: Length, B: Length, C: Length, D: Length] (Matrix<A, B>, Matrix<C, D>)
            => Matrix<Common<A, C>, Common<B, D>> where ((A, C), (B, D)): Fits;
    }
}

rule! {
    /// Shapes that `@` takes.
    #[diagnostic::on_unimplemented(
        message = "`@` cannot multiply the shapes `{Self}`",
        label = "the last size of the left must be the first of the right; a number takes `*`"
    )]
    Multiplies: Pair {
        [const N: usize] (Array<N>, Array<N>) => Scalar;
        [const N: usize] (Array<N>, Vector) => Scalar;
        [const N: usize] (Vector, Array<N>) => Scalar;
        [] (Vector, Vector) => Scalar;
        [A: Length, B: Length, const N: usize] (Matrix<A, B>, Array<N>)
            => A where ((B, Array<N>)): Fits;
        [A: Length, B: Length] (Matrix<A, B>, Vector) => A;
        [A: Length, B: Length, const N: usize] (Array<N>, Matrix<A, B>)
            => B where ((Array<N>, A)): Fits;
        [A: Length, B: Length] (Vector, Matrix<A, B>) => B;
        [A: Length, B: Length, C: Length, D: Length] (Matrix<A, B>, Matrix<C, D>)
            => Matrix<A, D> where ((B, C)): Fits;
    }
}

#[inline]
fn meet<S: Shape>(pair: impl Pair) -> Result<S, Error> {
    let [a, b] = pair.extents();
    a.meet(b).map(S::of)
}

/// The shape of a sum or a difference.
#[inline]
pub fn same<P: Same>(pair: P) -> Result<P::Shape, Error> {
    meet(pair)
}

/// The shape of a multiple.
#[inline]
pub fn times<P: Times>(pair: P) -> Result<P::Shape, Error> {
    meet(pair)
}

/// The shape of a constraint, or of an operation on each pair of elements.
#[inline]
pub fn compare<P: Compare>(pair: P) -> Result<P::Shape, Error> {
    meet(pair)
}

/// One shape.
pub trait Alone {
    /// The size of its first index.
    fn rows(self) -> usize;
}

impl<S: Shape> Alone for (S,) {
    #[inline]
    fn rows(self) -> usize {
        self.0.sizes()[0]
    }
}

rule! {
    /// The shape of what has elements.
    #[diagnostic::on_unimplemented(
        message = "expected a vector or a matrix, but this is a number",
        label = "only those have elements"
    )]
    IsArray: Alone {
        [const N: usize] (Array<N>,) => Array<N>;
        [] (Vector,) => Vector;
        [A: Length, B: Length] (Matrix<A, B>,) => Matrix<A, B>;
    }
}

rule! {
    /// The shape of a vector.
    #[diagnostic::on_unimplemented(
        message = "expected a vector, but this has the shape `{Self}`",
        label = "a vector has one index, and its field is written `name[..]: …`"
    )]
    IsVector: Alone {
        [const N: usize] (Array<N>,) => Array<N>;
        [] (Vector,) => Vector;
    }
}

rule! {
    /// The shape of a matrix.
    #[diagnostic::on_unimplemented(
        message = "expected a matrix, but this has the shape `{Self}`",
        label = "only a matrix has a transpose, or a field that is written `name[..][..]: …`"
    )]
    IsMatrix: Alone {
        [A: Length, B: Length] (Matrix<A, B>,) => Matrix<A, B>;
    }
}

rule! {
    /// The shape of a named constraint or an output in which none shows.
    #[diagnostic::on_unimplemented(
        message = "this is a vector or a matrix, but no part of it shows that for its field's type",
        label = "write `name[..]: …` for a vector, or `name[..][..]: …` for a matrix"
    )]
    IsNumber: Alone {
        [] (Scalar,) => Scalar;
    }
}

/// Requires a vector or a matrix, and gives the size of its first index.
#[inline]
pub fn an_array(shape: impl IsArray) -> usize {
    shape.rows()
}

/// Requires a vector.
#[inline]
pub fn a_vector(_: impl IsVector) {}

/// Requires a matrix.
#[inline]
pub fn a_matrix(_: impl IsMatrix) {}

/// Requires a number.
#[inline]
pub fn a_number(_: impl IsNumber) {}

// These two have a case that never applies. With only the other in view, rustc would take it for
// granted, and report a mismatch of types.
rule! {
    /// The shape of a computed value that is used as a number.
    #[diagnostic::on_unimplemented(
        message = "expected a number, but this is a vector or a matrix",
        label = "take an element with `[i]`, or use `sum`, `@` or `norm`",
        note = "a named constraint or an output that is a vector is written `name[..]: …`"
    )]
    Single {
        [] (Scalar,) => Scalar;
        [] ((),) => Scalar;
    }
}

rule! {
    /// The shape of what multiplies or divides an array.
    #[diagnostic::on_unimplemented(
        message = "`*` and `/` need a number here, but this is a vector or a matrix",
        label = "write `a @ b` for the matrix or dot product, or `a .* b` element by element"
    )]
    Factor {
        [] (Scalar,) => Scalar;
        [] ((),) => Scalar;
    }
}

/// Passes on a computed number.
#[inline]
pub fn single<V: Tensor>(value: &V) -> V::Item
where
    (V::Shape,): Single,
{
    value.at([0; 2])
}

/// Passes on a number that scales an array.
#[inline]
pub fn factor<V: Tensor>(value: &V) -> V::Item
where
    (V::Shape,): Factor,
{
    value.at([0; 2])
}
