//! L D Lᵀ without pivoting, computed row by row, one number at a time. It is the faster
//! factorization where L has only a few entries in a column.

use std::sync::Arc;

use super::Sparse;
use super::factorization::System;
use super::vector::{larger, zeros};
use crate::api::clock::{Deadline, Halt};

/// The time limit is looked at after this many entries of L.
const ENTRIES_BETWEEN_CLOCK_CHECKS: usize = 1 << 14;
/// A pivot under this share of the terms that cancelled in it is round-off, of either sign.
const CANCELLATION: f64 = 1e-15;

/// L below its diagonal, twice: each triangular solve then scatters, and never waits on a sum.
pub(super) struct ScalarPattern {
    /// The pattern of Lᵀ.
    by_columns: Sparse,
    by_rows: Sparse,
    /// For each entry by rows, its place by columns.
    places: Vec<u32>,
}

impl ScalarPattern {
    pub(super) fn new(by_columns: Sparse) -> Self {
        let (mut places, mut source) = (vec![u32::MAX; by_columns.positions().len()], 0..);
        let transposed = by_columns.positions().iter().map(|at| at.transposed());
        let by_rows = Sparse::sorted(by_columns.rows(), transposed, |place| {
            places[place] = source.next().unwrap_or_default()
        });
        Self {
            by_columns,
            by_rows,
            places,
        }
    }
}

pub(super) struct Scalar {
    pattern: Arc<ScalarPattern>,
    column_values: Vec<f64>,
    row_values: Vec<f64>,
    /// Zero for a row and column that is removed.
    inverse_pivots: Vec<f64>,
    /// The row being eliminated; all zero between rows.
    work: Vec<f64>,
}

/// A pivot while its row is eliminated.
struct Pivot {
    value: f64,
    /// The sum of the sizes of what has been subtracted.
    mass: f64,
}

impl Scalar {
    pub(super) fn new(pattern: Arc<ScalarPattern>) -> Self {
        let (size, count) = (pattern.by_rows.rows(), pattern.places.len());
        Self {
            pattern,
            column_values: zeros(count),
            row_values: zeros(count),
            inverse_pivots: zeros(size),
            work: zeros(size),
        }
    }

    /// Solves L D l = `work` for row k of L, with the rows above it.
    #[inline(always)]
    fn eliminate_row(&mut self, k: usize, diagonal: f64) -> Pivot {
        let size = self.work.len();
        let (work, inverse_pivots) = (&mut self.work[..], &self.inverse_pivots[..size]);
        let starts = &self.pattern.by_columns.starts()[..size];
        let positions = self.pattern.by_columns.positions();
        let factors = &mut self.column_values[..positions.len()];
        let span = self.pattern.by_rows.span(k);
        let entries = self.pattern.by_rows.positions()[span.clone()]
            .iter()
            .zip(&self.pattern.places[span.clone()]);

        let mut pivot = Pivot {
            value: diagonal,
            mass: 0.0,
        };
        for ((at, &place), copy) in entries.zip(&mut self.row_values[span]) {
            let (column, place) = (at.column(), place as usize);
            let value = std::mem::take(&mut work[column]);
            let factor = value * inverse_pivots[column];
            (factors[place], *copy) = (factor, factor);
            pivot.value -= factor * value;
            pivot.mass += (factor * value).abs();
            if factor != 0.0 {
                for above in starts[column] as usize..place {
                    work[positions[above].column()] -= factors[above] * value;
                }
            }
        }
        pivot
    }

    /// Returns the number of negative pivots.
    pub(super) fn factor(&mut self, system: System<'_>, deadline: Deadline) -> Result<usize, Halt> {
        let (matrix, values) = (system.pattern, system.values);
        let (mut negative, mut next_check) = (0, ENTRIES_BETWEEN_CLOCK_CHECKS);
        for (k, (&diagonal, &replacement)) in system.diagonal.iter().zip(system.floors).enumerate()
        {
            let span = self.pattern.by_rows.span(k);
            if span.end > next_check {
                next_check = span.end + ENTRIES_BETWEEN_CLOCK_CHECKS;
                deadline.check()?;
            }
            let mut pivot = diagonal;
            if diagonal.is_infinite() {
                for (value, &place) in self.row_values[span.clone()]
                    .iter_mut()
                    .zip(&self.pattern.places[span])
                {
                    (*value, self.column_values[place as usize]) = (0.0, 0.0);
                }
            } else {
                for (at, &value) in matrix.row(k).iter().zip(&values[matrix.span(k)]) {
                    self.work[at.column()] = value;
                }
                let Pivot { value, mass } = self.eliminate_row(k, diagonal);
                if !value.is_finite() {
                    return Err(Halt::Overflow);
                }
                let floor = larger(replacement.abs(), CANCELLATION * mass);
                pivot = if value.abs() < floor {
                    floor.copysign(replacement)
                } else {
                    value
                };
            }
            self.inverse_pivots[k] = 1.0 / pivot;
            negative += usize::from(pivot < 0.0);
        }
        Ok(negative)
    }

    pub(super) fn solve(&self, x: &mut [f64]) {
        for (at, factor) in self
            .pattern
            .by_columns
            .positions()
            .iter()
            .zip(&self.column_values)
        {
            x[at.column()] -= factor * x[at.row()];
        }
        for (x, inverse) in x.iter_mut().zip(&self.inverse_pivots) {
            *x *= inverse;
        }
        for (at, factor) in self
            .pattern
            .by_rows
            .positions()
            .iter()
            .zip(&self.row_values)
            .rev()
        {
            x[at.column()] -= factor * x[at.row()];
        }
    }
}
