//! What generated code targets: a [`Model`] records itself into a [`Builder`], and its results
//! come back in the structs of its [`Values`].

mod builder;
mod labels;
mod members;
mod variable;

pub use builder::Builder;
pub(crate) use builder::Grouping;
pub(crate) use labels::Labelled;
pub use labels::{Loop, Place, Printable, Unprintable};
pub use variable::{Index, Variable, divide, element_of, ix};

use crate::names::Values;
use crate::report::Error;

/// A model that `nlp!` expanded, or one from a file.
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
