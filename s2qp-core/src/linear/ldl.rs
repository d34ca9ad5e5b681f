//! A sparse LDLᵀ factorization without pivoting, computed row by row on a pattern found once.

use super::vector::{larger, zeros};
use super::{Position, Sparse, fill};
use crate::api::Fault;
use crate::api::clock::{Deadline, Halt};

/// The time limit is looked at after this many entries of L.
const ENTRIES_BETWEEN_CLOCK_CHECKS: usize = 1 << 14;
/// A pivot under this share of the terms that cancelled in it is round-off, of either sign.
const CANCELLATION: f64 = 1e-15;
/// Where fill is heavy, this many columns with the same rows are applied in one pass …
const PANEL: usize = 4;
/// … if each has at least this many rows.
const SHORTEST_PANEL: usize = 16;

pub(super) struct Ldl {
    /// L below its diagonal, twice: each triangular solve then scatters, and never waits on a sum.
    /// The pattern by columns is that of Lᵀ.
    by_columns: Sparse,
    column_values: Vec<f64>,
    by_rows: Sparse,
    row_values: Vec<f64>,
    /// For each entry by rows, its place by columns.
    places: Vec<u32>,
    /// Whether each column is the first of a panel.
    opens_panel: Vec<bool>,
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

impl Ldl {
    /// Finds the pattern of L from that of the matrix below its diagonal.
    pub(super) fn analyse(matrix: &Sparse) -> Result<Self, Fault> {
        let (size, by_columns) = (matrix.rows(), fill::columns_of_factor(matrix)?);
        let count = by_columns.positions().len();
        let (mut places, mut source) = (vec![u32::MAX; count], 0..);
        let transposed = by_columns.positions().iter().map(|at| at.transposed());
        let by_rows = Sparse::sorted(size, transposed, |place| {
            places[place] = source.next().unwrap_or_default()
        });
        // A column whose first row is the next column, and that has one row more, has its rows.
        let nests = |column: usize| {
            let rows = by_columns.row(column);
            rows.len() > SHORTEST_PANEL
                && rows[0].column() == column + 1
                && rows.len() == by_columns.span(column + 1).len() + 1
        };
        let opens_panel = (0..size)
            .map(|first| (first..first + PANEL - 1).all(nests))
            .collect();
        Ok(Self {
            by_columns,
            column_values: zeros(count),
            by_rows,
            row_values: zeros(count),
            places,
            opens_panel,
            inverse_pivots: zeros(size),
            work: zeros(size),
        })
    }

    #[cfg(test)]
    pub(super) fn nonzeros(&self) -> usize {
        self.places.len()
    }

    /// Factors the matrix and returns the number of negative pivots. An infinite diagonal entry
    /// removes its row and column. A pivot smaller in size than its `replacement` becomes that.
    pub(super) fn factor(
        &mut self,
        (matrix, values): (&Sparse, &[f64]),
        diagonal: &[f64],
        replacements: &[f64],
        deadline: Deadline,
    ) -> Result<usize, Halt> {
        let (mut negative, mut next_check) = (0, ENTRIES_BETWEEN_CLOCK_CHECKS);
        for (k, (&diagonal, &replacement)) in diagonal.iter().zip(replacements).enumerate() {
            let span = self.by_rows.span(k);
            if span.end > next_check {
                next_check = span.end + ENTRIES_BETWEEN_CLOCK_CHECKS;
                deadline.check()?;
            }
            let mut pivot = diagonal;
            if diagonal.is_infinite() {
                for (value, &place) in self.row_values[span.clone()]
                    .iter_mut()
                    .zip(&self.places[span])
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

    /// Solves L D l = `work` for row k of L, with the rows above it.
    #[inline(always)]
    fn eliminate_row(&mut self, k: usize, diagonal: f64) -> Pivot {
        let size = self.work.len();
        let (work, inverse_pivots) = (&mut self.work[..], &self.inverse_pivots[..size]);
        let (starts, opens_panel) = (&self.by_columns.starts()[..size], &self.opens_panel[..size]);
        let positions = self.by_columns.positions();
        let factors = &mut self.column_values[..positions.len()];
        let span = self.by_rows.span(k);
        let entries = self.by_rows.positions()[span.clone()]
            .iter()
            .zip(&self.places[span.clone()]);

        let mut pivot = Pivot {
            value: diagonal,
            mass: 0.0,
        };
        // The columns before this one have been applied, as part of a panel.
        let mut applied = 0;
        for ((at, &place), copy) in entries.zip(&mut self.row_values[span]) {
            let (column, place) = (at.column(), place as usize);
            if opens_panel[column] && column >= applied && column + PANEL <= k {
                apply_panel(column, place, (starts, positions, factors), work);
                applied = column + PANEL;
            }
            let value = std::mem::take(&mut work[column]);
            let factor = value * inverse_pivots[column];
            (factors[place], *copy) = (factor, factor);
            pivot.value -= factor * value;
            pivot.mass += (factor * value).abs();
            if factor != 0.0 && column >= applied {
                for above in starts[column] as usize..place {
                    work[positions[above].column()] -= factors[above] * value;
                }
            }
        }
        pivot
    }

    /// Overwrites b with the solution of L D Lᵀ x = b.
    pub(super) fn solve(&self, x: &mut [f64]) {
        for (at, factor) in self.by_columns.positions().iter().zip(&self.column_values) {
            x[at.column()] -= factor * x[at.row()];
        }
        for (x, inverse) in x.iter_mut().zip(&self.inverse_pivots) {
            *x *= inverse;
        }
        for (at, factor) in self.by_rows.positions().iter().zip(&self.row_values).rev() {
            x[at.column()] -= factor * x[at.row()];
        }
    }
}

/// Subtracts from `work` what the panel that opens at column `first` contributes. `end` is the
/// place, in that column, of the row being eliminated.
#[inline(never)]
fn apply_panel(
    first: usize,
    end: usize,
    (starts, positions, factors): (&[u32], &[Position], &[f64]),
    work: &mut [f64],
) {
    // The triangle within the panel.
    let mut values = [0.0; PANEL];
    for own in 0..PANEL {
        values[own] = work[first + own];
        let below = &factors[starts[first + own] as usize..][..PANEL - 1 - own];
        for (entry, factor) in work[first + own + 1..].iter_mut().zip(below) {
            *entry -= factor * values[own];
        }
    }
    let rows = &positions[starts[first] as usize + PANEL - 1..end];
    let (Some(top), Some(bottom)) = (rows.first(), rows.last()) else {
        return;
    };
    let columns: [&[f64]; PANEL] = std::array::from_fn(|own| {
        &factors[starts[first + own] as usize + PANEL - 1 - own..][..rows.len()]
    });
    let sum = |i: usize| {
        (columns[0][i] * values[0] + columns[1][i] * values[1])
            + (columns[2][i] * values[2] + columns[3][i] * values[3])
    };
    if bottom.column() - top.column() < rows.len() {
        // Rows without gaps need no indices, and the loop is vectorized.
        let target = &mut work[top.column()..][..rows.len()];
        (0..rows.len()).for_each(|i| target[i] -= sum(i));
    } else {
        (0..rows.len()).for_each(|i| work[rows[i].column()] -= sum(i));
    }
}
