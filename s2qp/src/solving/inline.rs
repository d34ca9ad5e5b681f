//! The value of `nlp!` as an expression.

use std::fmt;
use std::marker::PhantomData;

use s2qp_core::Options;

use super::{Derivatives, derivatives, solve};
use crate::model::{Builder, Model};
use crate::names::Values;
use crate::report::{Error, Solution};

/// What `nlp!` gives as an expression: a model that borrows the values around it.
///
/// A model that is an item has the same three methods.
#[derive(Clone, Copy)]
#[must_use = "a model does nothing until it is solved"]
pub struct Inline<'d, V, F> {
    record: F,
    types: PhantomData<(&'d (), V)>,
}

/// Wraps a closure as a model. The closure's second argument proves that the data, which live for
/// `'d`, outlive the builder, so that it can lend them to kernels. Through its third, rustc
/// infers the types of the keys.
pub fn inline<'d, V, F>(_: PhantomData<V>, record: F) -> Inline<'d, V, F>
where
    F: for<'a> Fn(&mut Builder<'a>, &'a &'d (), PhantomData<V>) -> Result<(), Error>,
{
    Inline {
        record,
        types: PhantomData,
    }
}

impl<'d, V: Values, F> Model for Inline<'d, V, F>
where
    F: for<'a> Fn(&mut Builder<'a>, &'a &'d (), PhantomData<V>) -> Result<(), Error>,
{
    type Values = V;

    fn record<'a>(&'a self, builder: &mut Builder<'a>) -> Result<(), Error> {
        (self.record)(builder, &&(), PhantomData)
    }
}

impl<'d, V: Values, F> Inline<'d, V, F>
where
    F: for<'a> Fn(&mut Builder<'a>, &'a &'d (), PhantomData<V>) -> Result<(), Error>,
{
    /// Solves with the default options. `Ok` only at a point that passes the optimality test.
    pub fn solve(&self) -> Result<Solution<V>, Error> {
        solve(self, Options::default())
    }

    /// Solves with these options.
    pub fn solve_with(&self, options: Options) -> Result<Solution<V>, Error> {
        solve(self, options)
    }

    /// The values and exact derivatives at the point `x` with the multipliers `y`.
    pub fn derivatives(&self, x: &[f64], y: &[f64]) -> Result<Derivatives, Error> {
        derivatives(self, x, y)
    }
}

impl<V: Values, F> fmt::Debug for Inline<'_, V, F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Inline")
            .field("variables", &V::OUTLINE.variables)
            .finish_non_exhaustive()
    }
}
