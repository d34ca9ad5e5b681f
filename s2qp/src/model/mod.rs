//! What generated code targets: a [`Model`] records itself into a [`Builder`], and its results
//! come back in the structs of its [`Values`]. `tests.rs` holds a model expanded by hand.

mod builder;
mod fields;
mod inline;
mod labels;
mod outline;
#[cfg(test)]
mod tests;
mod variable;

pub use builder::Builder;
pub(crate) use builder::Ledger;
pub use fields::{Field, Fields, Level, Values};
pub(crate) use fields::{fill, flatten, has_sizes, parts};
pub use inline::{Inline, inline};
pub(crate) use labels::Labelled;
pub use labels::{Loop, Place, Printable, Unprintable};
pub(crate) use outline::{Group, Layout, group_at};
pub use outline::{Outline, Statement};
pub(crate) use variable::brackets;
pub use variable::{Index, Variable, divide, element_of, ix};

use crate::Error;

/// A model that `nlp!` expanded.
pub trait Model {
    /// The struct of its variables and outputs.
    type Values: Values;

    /// Reads the data, and lists the variables, then the terms and rows.
    fn record<'a>(&'a self, builder: &mut Builder<'a>) -> Result<(), Error>;
}

impl<M: Model> Model for &M {
    type Values = M::Values;

    fn record<'a>(&'a self, builder: &mut Builder<'a>) -> Result<(), Error> {
        M::record(self, builder)
    }
}

/// A [`Model`] without its type, so that the code which drives it is compiled once.
pub trait Record {
    /// See [`Model::record`].
    fn record_into<'a>(&'a self, builder: &mut Builder<'a>) -> Result<(), Error>;
}

impl<M: Model> Record for M {
    fn record_into<'a>(&'a self, builder: &mut Builder<'a>) -> Result<(), Error> {
        self.record(builder)
    }
}
