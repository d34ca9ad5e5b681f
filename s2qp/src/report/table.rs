//! The numbers at the end of a solve, flat and without names.

use s2qp_core::{Iteration, Problem, Report, Status};

use crate::assembly::Written;

/// The last point of a solve: the value, limits and dual of each variable and constraint.
#[derive(Clone, Debug)]
pub(crate) struct Table {
    pub(crate) status: Status,
    pub(crate) last: Iteration,
    /// What follows these is hidden: the slacks for kinks, and their rows.
    pub(crate) written: Written,
    variables: usize,
    /// The four [`Columns`] of the variables, then those of the constraints.
    numbers: Vec<f64>,
}

/// The variables' part of a [`Table`], or the constraints'.
#[derive(Clone, Copy)]
pub(crate) struct Columns<'a> {
    pub(crate) values: &'a [f64],
    pub(crate) duals: &'a [f64],
    pub(crate) lower: &'a [f64],
    pub(crate) upper: &'a [f64],
}

const COLUMNS: usize = 4;

impl Table {
    /// Copies a report, and the bounds and limits of its problem, into the memory of an old table.
    pub(crate) fn reusing(
        old: Option<Self>,
        report: &Report<'_>,
        problem: &dyn Problem,
        written: Written,
    ) -> Self {
        let mut numbers = old.map(|table| table.numbers).unwrap_or_default();
        numbers.clear();
        numbers.reserve_exact(COLUMNS * (report.x.len() + report.constraints.len()));
        let (lower, upper) = append(&mut numbers, report.x, report.bound_duals);
        problem.bounds(lower, upper);
        let (lower, upper) = append(&mut numbers, report.constraints, report.duals);
        problem.limits(lower, upper);
        Self {
            status: report.status,
            last: report.last,
            written,
            variables: report.x.len(),
            numbers,
        }
    }

    /// What a saved solution tells: no limit, and no constraint's value.
    #[cfg(feature = "serde")]
    pub(super) fn saved(
        status: Status,
        last: Iteration,
        [x, bound_duals, duals]: [&[f64]; 3],
    ) -> Self {
        let [n, m] = [x, duals].map(|column| vec![f64::NAN; column.len()]);
        Self {
            status,
            last,
            written: Written::whole(x.len(), duals.len()),
            variables: x.len(),
            numbers: [x, bound_duals, &n, &n, &m, duals, &m, &m].concat(),
        }
    }

    pub(crate) fn variables(&self) -> Columns<'_> {
        self.with_slacks()[0].head(self.written.variables)
    }

    pub(crate) fn constraints(&self) -> Columns<'_> {
        self.with_slacks()[1].head(self.written.rows)
    }

    /// The variables and the constraints as the solver saw them.
    pub(crate) fn with_slacks(&self) -> [Columns<'_>; 2] {
        let (variables, constraints) = self.numbers.split_at(COLUMNS * self.variables);
        [variables, constraints].map(Columns::split)
    }
}

/// Appends four columns, and returns the two of the limits, which are still infinite.
fn append<'a>(
    numbers: &'a mut Vec<f64>,
    values: &[f64],
    duals: &[f64],
) -> (&'a mut [f64], &'a mut [f64]) {
    numbers.extend_from_slice(values);
    numbers.extend_from_slice(duals);
    let (limits, count) = (numbers.len(), values.len());
    numbers.resize(limits + count, f64::NEG_INFINITY);
    numbers.resize(limits + 2 * count, f64::INFINITY);
    numbers[limits..].split_at_mut(count)
}

impl<'a> Columns<'a> {
    fn split(numbers: &'a [f64]) -> Self {
        let count = numbers.len() / COLUMNS;
        let column = |index: usize| &numbers[index * count..][..count];
        Self {
            values: column(0),
            duals: column(1),
            lower: column(2),
            upper: column(3),
        }
    }

    fn head(self, count: usize) -> Self {
        Self {
            values: &self.values[..count],
            duals: &self.duals[..count],
            lower: &self.lower[..count],
            upper: &self.upper[..count],
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.values.len()
    }

    /// How far a value lies inside its nearer limit.
    pub(crate) fn slack(&self, index: usize) -> f64 {
        let value = self.values[index];
        (value - self.lower[index]).min(self.upper[index] - value)
    }

    /// How far a value lies outside its limits.
    pub(crate) fn violation(&self, index: usize) -> f64 {
        let value = self.values[index];
        (self.lower[index] - value)
            .max(value - self.upper[index])
            .max(0.0)
    }
}
