//! Nonlinear optimization for Rust.

#[doc(hidden)]
pub mod assembly;
#[doc(hidden)]
pub mod elementary;
mod model;
mod results;
mod solving;
mod tape;

pub use model::{Inline, Values};
pub use results::{Error, Member, Solution};
pub use s2qp_core::{Accelerator, Goal, Iteration, Options, Pattern, Predictor, Problem, Status};
pub use solving::{
    Derivative, Derivatives, Discrepancy, HandWritten, SolutionOf, Solvable, Solver,
    check_derivatives,
};
pub use tape::Real;
pub use {nalgebra, num_dual};

/// What only generated code and the `s2qp` command call. It promises nothing.
#[doc(hidden)]
pub mod __private {
    #[cfg(feature = "serde")]
    pub use {crate::results::serialize_fields, serde};

    pub use crate::assembly::*;
    pub use crate::model::{
        Builder, Field, Fields, Index, Level, Loop, Model, Outline, Place, Printable, Statement,
        Unprintable, Variable, element_of, inline, ix,
    };
    pub use crate::results::{
        Kink, Names, Table, diagnose, member, refuse, refuse_assembly, tabulate,
    };
    pub use crate::solving::{derivatives, solve};
    pub use crate::tape::Taped;
    pub use crate::{__enter as enter, __fields as fields, elementary};
}
