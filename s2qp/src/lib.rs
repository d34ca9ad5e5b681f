//! Nonlinear optimization for Rust. Write a model with [`nlp!`]; the macro checks it at compile
//! time and generates its exact sparse derivatives, and Gould and Robinson's S2QP method solves it.
//!
//! The problem is to find a local minimum or maximum of a smooth function f(x) of real variables,
//! with bounds on x and limits on smooth functions c(x).
//!
//! ```
//! use s2qp::nlp;
//!
//! // The can that holds a litre with the least metal is as tall as it is wide.
//! let litre = 1000.0;
//! let problem = nlp! {
//!     var radius, height in 0.., start 1;
//!     minimize 2 * PI * radius * (radius + height);
//!     subject to volume: PI * radius^2 * height >= litre;
//! };
//! let solution = problem.solve()?;
//! assert!((solution.height / solution.radius - 2.0).abs() < 1e-6);
//! println!("one more cm³ costs {} cm²", solution.duals().volume);
//! # Ok::<(), s2qp::Error>(())
//! ```
//!
//! | To | See |
//! |---|---|
//! | write a model | [`nlp!`], and [`Real`] for parts in ordinary Rust functions |
//! | use a table of data, or a special function | [`table`], [`special`] |
//! | read a result | [`Solution`], [`Error`], [`Status`] |
//! | set limits, or choose among the method's variants | [`Options`] |
//! | solve again as data change, with warm starts and no allocation | [`Solver`] |
//! | learn how an optimum moves with the data, or its error bars | [`Solver::sensitivity`], [`Solver::standard_errors`] |
//! | watch or stop a solve | [`Solver::solve_observed`], [`Options::verbose`] |
//! | look at derivatives | [`Derivatives`] |
//! | bring your own derivatives | [`Problem`], [`HandWritten`], [`check_derivatives`] |
//!
//! # Features
//!
//! None is on by default.
//!
//! - `serde`: [`Options`] and a [`Solution`] can be read and written in any format.
//! - `nl`: the module `nl`, which reads a model from one of AMPL's `.nl` files.
//! - `cli`: the `s2qp` command, which solves `.nl` files for AMPL, Pyomo and JuMP.
//! - `ndarray`: needed if, and only if, another crate in the build turns on num-dual's feature of
//!   that name, which asks more of a dual number.

mod assembly;
mod elementary;
mod expansion;
mod kernels;
mod memory;
mod model;
mod names;
#[cfg(feature = "nl")]
pub mod nl;
mod report;
mod solving;
pub mod special;
pub mod table;
mod tape;
mod trace;

pub use names::{Map, Member, Values};
pub use report::{Error, Sensitivity, Solution};
pub use s2qp_core::{
    Accelerator, Curvature, Goal, Iteration, Options, Pattern, Predictor, Problem, Status,
};
/// Writes an optimization model. It is checked at compile time, and its derivatives are exact.
///
/// As an expression it borrows the Rust values around it, and gives an [`Inline`]:
///
/// ```
/// let volume = 1.0;
/// let can = s2qp::nlp! {
///     var radius, height in 0.01.., start 1;
///     minimize 2 * PI * radius * (radius + height);
///     subject to holds: PI * radius^2 * height >= volume;
/// };
/// let solution = can.solve()?;
/// assert!((solution.height - 2.0 * solution.radius).abs() < 1e-6);
/// assert!(solution.duals().holds > 0.0);
/// # Ok::<(), s2qp::Error>(())
/// ```
///
/// As an item it opens with a struct, whose fields are its data. A [`Solver`] can then solve it
/// again and again as they change:
///
/// ```
/// s2qp::nlp! {
///     /// Brings a unit mass to rest at the origin in `n` steps.
///     pub struct Brake { pub n: usize, pub dt: f64, pub now: [f64; 2] }
///
///     var x[n + 1][2], start now;
///     var force[n] in -1..=1;
///     let step(s, f) = s + dt * [s[1] + dt / 2 * f, f];
///
///     minimize sum(force[k]^2 for k in 0..n);
///     subject to
///         x[0] == now;
///         x[k + 1] == step(x[k], force[k]) for k in 0..n;
///         x[n] == 0;
/// }
///
/// let mut solver = s2qp::Solver::new(Brake { n: 20, dt: 0.2, now: [1.0, 0.0] });
/// assert!(solver.solve()?.force[0] < 0.0);
/// solver.problem_mut().now = [-1.0, 0.0];
/// assert!(solver.solve()?.force[0] > 0.0);
/// # Ok::<(), s2qp::Error>(())
/// ```
///
/// # Statements
///
/// | statement | meaning |
/// |---|---|
/// | `var a, x[n], y[n][4];` | Variables of up to three dimensions. |
/// | `var x[n][const N];` | An inner size that is a constant. |
/// | `var flow[road in &roads];` | A variable with keys, whose field is a [`Map`]. |
/// | `var x[i: n] in lo[i]..=hi[i], start 1;` | Bounds (also `0..` and `..=1`) and a start. |
/// | `let r = e;` `let f(a, b) = e;` | A named expression or function. |
/// | `minimize e;` `maximize e;` | The objective. Without one, any feasible point will do. |
/// | `subject to` | Opens the constraints. |
/// | `name: a <= b;` `a >= b` `a == b` `lo <= e <= hi` | A constraint; the name is optional. |
/// | `… for i in 0..n, j in 0..i if cond;` | A family of constraints. |
/// | `name[i]: … for i in set;` `name[..]: a @ x <= b;` | Duals by key; duals of a vector. |
/// | `for k in 0..n { let …; …; }` | Constraints that share `let`s. |
/// | `output name: e;` | A value to report, as a field of the solution. |
///
/// # Expressions
///
/// - `+ - * /`, and `^` for the power. Arithmetic is real, so `1 / 2` is 0.5.
/// - `sqrt cbrt exp exp_m1 ln ln_1p log2 log10 softplus sin cos tan asin acos atan atan2 sinh cosh
///   tanh asinh acosh atanh hypot abs min max`, and `PI`.
/// - `sum(e for i in set)`, and likewise `product`, `squares`, `max`, `min` and `ln_sum_exp`.
/// - `if condition { a } else { b }` on data.
/// - Vectors and matrices: variables, `[a, b]`, `[..v, ..w]`, arrays, `Vec`s and nalgebra's types,
///   with `+`, `-`, scaling, `@`, `.*`, `./`, slices, `sum`, `dot`, `cross` and `norm`.
/// - Any Rust value as data, and any Rust function of the variables that is generic over [`Real`].
///
/// Indices, sizes, sets and conditions are plain Rust. `docs/language.md` in the repository has
/// the whole language.
#[macro_export]
macro_rules! nlp {
    ($($model:tt)*) => {
        $crate::__private::nlp! { $crate $($model)* }
    };
}
pub use solving::{
    Derivative, Derivatives, Discrepancy, HandWritten, Inline, SolutionOf, Solvable, Solver,
    check_derivatives,
};
pub use trace::Real;
pub use {nalgebra, num_dual};

/// What only generated code calls. It promises nothing.
#[doc(hidden)]
pub mod __private {
    #[cfg(feature = "serde")]
    pub use {
        crate::report::{ReadField, ReadFields, read_fields, serialize_fields, unraw},
        serde,
    };

    pub use crate::assembly::*;
    pub use crate::expansion::*;
    pub use crate::kernels::*;
    pub use crate::model::{
        Builder, Index, Loop, Model, Place, Printable, Unprintable, Variable, divide, element_of,
        ix,
    };
    pub use crate::names::{Field, Fields, Key, Level, Outline, Statement};
    pub use crate::solving::{derivatives, inline, solve, with_problem};
    pub use crate::tape::{Calls, Definition};
    pub use crate::trace::Traced;
    pub use crate::{__add_key as add_key, __enter as enter, __fields as fields};
    // Rust 1.89 cannot import `$crate` itself.
    pub use crate as root;
    pub use s2qp_formula as formula;
    pub use s2qp_macros::nlp;

    /// The built-in functions.
    pub mod elementary {
        pub use crate::elementary::*;
    }
}
