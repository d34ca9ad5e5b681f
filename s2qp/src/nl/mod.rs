//! Models from AMPL's `.nl` files, which Pyomo, JuMP and AMPL write. Needs the feature `nl`.
//!
//! ```
//! use s2qp::{Solver, nl};
//!
//! let model = nl::read("tests/models/hs71.nl")?;
//! let mut solver = Solver::new(model);
//! let solution = solver.solve()?;
//! assert!((solution.objective() - 17.0140173).abs() < 1e-6);
//! println!("{} {}", solution.x[0], solution.duals().c[0]);
//! # Ok::<(), s2qp::Error>(())
//! ```

// The `scanner`, `header`, `segments` and `expression` make a `file` of the bytes, with all of its
// expressions in one graph. The `cutter` makes `terms` of that, which each solve records.

#[doc(hidden)]
pub mod command;
mod cutter;
mod expression;
mod file;
mod header;
mod names;
mod operator;
mod scanner;
mod segments;
mod sums;
mod terms;
#[cfg(test)]
mod tests;

use std::path::Path;
use std::sync::Arc;
use std::{fmt, io};

use s2qp_core::{GivenFactors, Goal};

use crate::memory::OutOfMemory;
use crate::model::{self, Builder, Place};
use crate::names::Listing;
use crate::report::{Error, too_large};
use crate::solving::Point;
use command::{Interpretation, Objective};
use file::{Declarations, File};
use scanner::ReadError;
use terms::Terms;

/// The model of a `.nl` file, for a [`Solver`](crate::Solver).
///
/// Its solution has the fields `x`, `duals().c` and `bound_duals().x`, each a `Vec<f64>` in the
/// file's order. A solve that owes nothing to an earlier one starts from the file's point and duals.
pub struct Model {
    declarations: Declarations,
    terms: Terms,
    listing: Arc<Listing>,
    objective: Option<Objective>,
}

/// Reads a `.nl` file, text or binary. Of several objectives, the model has the first.
///
/// Messages and tables take their names from the `.col` and `.row` files beside it, if those are
/// there. The error is [`InvalidModel`](crate::Status::InvalidModel) for a file that cannot be
/// read, is malformed, or holds what the solver cannot do, such as integer variables; it gives the
/// line. It is [`TooLarge`](crate::Status::TooLarge) for one that does not fit in memory.
pub fn read(path: impl AsRef<Path>) -> Result<Model, Error> {
    read_path(path.as_ref(), &Interpretation::default())
}

fn read_path(path: &Path, interpretation: &Interpretation) -> Result<Model, Error> {
    let shown = path.display();
    let bytes = std::fs::read(path).map_err(|error| match error.kind() {
        io::ErrorKind::OutOfMemory => too_large(),
        _ => Error::invalid(format!("cannot read `{shown}`: {error}")),
    })?;
    let file = parse(&bytes, interpretation).map_err(|error| match error {
        ReadError::Malformed(message) => Error::invalid(format!("`{shown}`, {message}")),
        ReadError::TooLarge => too_large(),
    })?;
    drop(bytes);
    let model = names::listing(path, &file).and_then(|listing| {
        let objective = file.objective.map(|position| Objective {
            position,
            among: file.objectives.len(),
            name: listing.constraints.get(file.constraints.len() + position),
        });
        Model::new(file, listing, objective)
    });
    model.map_err(|OutOfMemory| too_large())
}

/// Nesting uses no call stack, and nothing is allocated for a count that the file cannot hold.
fn parse(bytes: &[u8], interpretation: &Interpretation) -> Result<File, ReadError> {
    let mut scanner = scanner::Scanner::new(bytes);
    let header = header::read(&mut scanner)?;
    segments::read(scanner, header, interpretation)
}

impl Model {
    fn new(
        file: File,
        listing: Listing,
        objective: Option<Objective>,
    ) -> Result<Self, OutOfMemory> {
        Ok(Self {
            terms: cutter::cut(&file)?,
            declarations: file.declarations,
            listing: listing.into(),
            objective,
        })
    }

    /// The lower and the upper bound of each variable; infinite where there is none.
    pub fn bounds(&self) -> &[[f64; 2]] {
        &self.declarations.bounds
    }

    /// The lower and the upper limit of each constraint; infinite where there is none.
    pub fn limits(&self) -> &[[f64; 2]] {
        &self.declarations.limits
    }

    /// The name of a variable in the `.col` file, or `x[3]` if there is none.
    pub fn variable_name(&self, column: usize) -> String {
        (self.listing.variables.get(column))
            .map_or_else(|| format!("x[{column}]"), |name| name.to_string())
    }

    /// The name of a constraint in the `.row` file, or `c[3]` if there is none.
    pub fn constraint_name(&self, row: usize) -> String {
        (self.listing.constraints.get(row))
            .map_or_else(|| format!("c[{row}]"), |name| name.to_string())
    }

    /// [`Goal::Maximize`] if the file says so, and otherwise [`Goal::Minimize`].
    pub fn goal(&self) -> Goal {
        if self.declarations.maximize {
            Goal::Maximize
        } else {
            Goal::Minimize
        }
    }
}

impl model::Model for Model {
    type Values = Point;

    fn record<'a>(&'a self, builder: &mut Builder<'a>) -> Result<(), Error> {
        let Declarations {
            bounds,
            limits,
            start,
            duals,
            bound_duals,
            maximize,
            factors,
            ..
        } = &self.declarations;
        builder.list(&self.listing);
        builder
            .variable([start.len() as i128])
            .map_err(|_| too_large())?;
        for (&[lower, upper], &start) in bounds.iter().zip(start) {
            builder.element(lower, upper, start);
        }
        for &[lower, upper] in limits {
            builder.enter(Place::Constraint(0));
            builder.row(lower, upper);
        }
        // Modelling systems write zeros where the user gave nothing.
        if duals.iter().chain(bound_duals).any(|&dual| dual != 0.0) {
            builder.start_duals(duals, bound_duals);
        }
        if let Some((variables, rows)) = factors.split_at_checked(start.len()) {
            builder.scale(GivenFactors { variables, rows });
        }
        if *maximize {
            builder.maximize();
        }
        builder.enter(Place::Shared);
        self.terms.record(builder);
        Ok(())
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Model")
            .field("variables", &self.bounds().len())
            .field("constraints", &self.limits().len())
            .finish_non_exhaustive()
    }
}
