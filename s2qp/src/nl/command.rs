//! What the `s2qp` command needs of a file, beyond its model. It promises nothing.

use std::path::Path;

use s2qp_core::Options;

use super::Model;
use super::header::TOLERANCE_FOLLOWS;
use crate::names::Member;
use crate::report::Error;
use crate::solving::Solver;

/// Ipopt's default for the size from which a bound stands for none.
const NO_BOUND: f64 = 1e19;

/// The options that change which model a file stands for.
#[derive(Clone, Debug)]
pub struct Interpretation {
    /// AMPL's `objno`: the objective, counted from 1, or 0 for none.
    pub objective: Option<usize>,
    /// Whether to optimize in the other direction.
    pub is_reversed: bool,
    /// Whether the `scaling_factor` suffixes count.
    pub is_scaled: bool,
    /// A lower and an upper bound that stand for none, as do those beyond them.
    pub no_bounds: [f64; 2],
}

impl Default for Interpretation {
    fn default() -> Self {
        Self {
            objective: None,
            is_reversed: false,
            is_scaled: false,
            no_bounds: [-NO_BOUND, NO_BOUND],
        }
    }
}

impl Interpretation {
    /// An equation stays one at any size.
    pub(super) fn range(&self, lower: f64, upper: f64) -> [f64; 2] {
        let [least, most] = self.no_bounds;
        [
            if lower <= least && lower != upper {
                f64::NEG_INFINITY
            } else {
                lower
            },
            if upper >= most && lower != upper {
                f64::INFINITY
            } else {
                upper
            },
        ]
    }
}

/// The objective that a model has.
pub struct Objective {
    /// Its position in the file.
    pub position: usize,
    /// The number of objectives in the file.
    pub among: usize,
    /// Its name in the `.row` file.
    pub name: Option<Member>,
}

/// As [`read`](super::read).
pub fn read(path: &Path, interpretation: &Interpretation) -> Result<Model, Error> {
    super::read_path(path, interpretation)
}

/// A solver that sets no memory aside for a second solve.
pub fn solver(model: Model, options: Options) -> Solver<Model> {
    Solver::for_one_solve(model, options)
}

/// The model's objective, if it has one.
pub fn objective(model: &Model) -> Option<&Objective> {
    model.objective.as_ref()
}

/// The options on the file's first line, and the tolerance after them, which a `.sol` file repeats.
pub fn options(model: &Model) -> (&[f64], Option<f64>) {
    match &model.declarations.options[..] {
        [options @ .., tolerance] if options.get(1) == Some(&TOLERANCE_FOLLOWS) => {
            (options, Some(*tolerance))
        }
        options => (options, None),
    }
}
