//! A sparse LDLᵀ factorization without pivoting, computed row by row on a pattern found once.

use crate::clock::{Deadline, Halt};
use crate::{Fault, Pattern};

/// At 20 bytes each, more entries than this are beyond both memory and patience.
const MOST_ENTRIES: usize = 400_000_000;
/// The time limit is looked at after this many entries of L.
const ENTRIES_BETWEEN_CLOCK_CHECKS: usize = 1 << 14;
const NO_PARENT: u32 = u32::MAX;

/// An entry of L as its row sees it.
#[derive(Clone, Copy, Default)]
struct RowEntry {
    column: u32,
    /// Its position in the storage by columns.
    place: u32,
}

#[derive(Clone)]
pub(super) struct Ldl {
    /// L below its diagonal, by columns, each in rising order.
    columns: Pattern,
    values: Vec<f64>,
    row_starts: Vec<u32>,
    row_entries: Vec<RowEntry>,
    /// Zero for a row and column that is removed.
    inverse_pivots: Vec<f64>,
    /// All zero between uses.
    work: Vec<f64>,
}

impl Ldl {
    /// Finds the pattern of L from that of the matrix below its diagonal.
    pub(super) fn analyse(matrix: &Pattern) -> Result<Self, Fault> {
        let size = matrix.rows();
        let mut tree = EliminationTree::new(size);
        let (mut starts, mut row_starts) = (vec![0_u32; size + 2], vec![0_u32; size + 2]);
        let mut count = 0;
        for row in 0..size {
            row_starts[row + 1] = count as u32;
            tree.visit_row(matrix, row, |column| {
                starts[column + 2] += 1;
                count += 1;
            });
            if count > MOST_ENTRIES {
                return Err(Fault::TooLarge { entries: count });
            }
        }
        for k in 2..starts.len() {
            starts[k] += starts[k - 1];
        }
        // Both `starts[k + 1]` and `row_starts[k + 1]` move to the end of list k as it is filled.
        let mut rows = try_filled(0_u32, count)?;
        for row in 0..size {
            tree.visit_row(matrix, row, |column| {
                rows[starts[column + 1] as usize] = row as u32;
                starts[column + 1] += 1;
            });
        }
        starts.pop();
        row_starts.pop();
        let columns = Pattern::from_parts(size, starts, rows);
        let mut row_entries = try_filled(RowEntry::default(), count)?;
        for column in 0..size {
            for (place, &row) in columns.span(column).zip(columns.row(column)) {
                let next = &mut row_starts[row as usize + 1];
                row_entries[*next as usize] = RowEntry {
                    column: column as u32,
                    place: place as u32,
                };
                *next += 1;
            }
        }
        let (values, inverse_pivots, work) =
            (try_filled(0.0, count)?, vec![0.0; size], vec![0.0; size]);
        Ok(Self {
            columns,
            values,
            row_starts,
            row_entries,
            inverse_pivots,
            work,
        })
    }

    #[cfg(test)]
    pub(super) fn nonzeros(&self) -> usize {
        self.values.len()
    }

    /// Factors the matrix and returns the number of negative pivots. An infinite diagonal entry
    /// removes its row and column. A pivot smaller in size than its `replacement` becomes that.
    pub(super) fn factor(
        &mut self,
        (matrix, values): (&Pattern, &[f64]),
        diagonal: &[f64],
        replacements: &[f64],
        deadline: Deadline,
    ) -> Result<usize, Halt> {
        let (starts, rows) = self.columns.parts();
        let noise = crate::knob("PNOISE", 1e-15);
        let (work, factors) = (&mut self.work[..], &mut self.values[..]);
        let (mut negative, mut next_check) = (0, ENTRIES_BETWEEN_CLOCK_CHECKS);
        for (k, (columns, values)) in matrix.rows_of(values).enumerate() {
            let span = self.row_starts[k] as usize..self.row_starts[k + 1] as usize;
            if span.end > next_check {
                next_check = span.end + ENTRIES_BETWEEN_CLOCK_CHECKS;
                deadline.check()?;
            }
            let mut pivot = diagonal[k];
            let mut mass = 0.0;
            if pivot.is_infinite() {
                for entry in &self.row_entries[span] {
                    factors[entry.place as usize] = 0.0;
                }
                self.inverse_pivots[k] = 0.0;
                negative += usize::from(pivot < 0.0);
                continue;
            }
            for (&column, &value) in columns.iter().zip(values) {
                work[column as usize] = value;
            }
            // Solves L D l = a for row k, with the rows above it.
            for entry in &self.row_entries[span] {
                let (column, place) = (entry.column as usize, entry.place as usize);
                let value = std::mem::take(&mut work[column]);
                let factor = value * self.inverse_pivots[column];
                factors[place] = factor;
                if factor != 0.0 {
                    let above = starts[column] as usize..place;
                    for (&row, above) in rows[above.clone()].iter().zip(&factors[above]) {
                        work[row as usize] -= above * value;
                    }
                    pivot -= factor * value;
                    mass += (factor * value).abs();
                }
            }
            if !pivot.is_finite() {
                return Err(Halt::Overflow);
            }
            let floor = super::vector::larger(replacements[k].abs(), noise * mass);
            if pivot.abs() < floor {
                pivot = floor.copysign(replacements[k]);
            }
            self.inverse_pivots[k] = 1.0 / pivot;
            negative += usize::from(pivot < 0.0);
        }
        Ok(negative)
    }

    /// Overwrites b with the solution of L D Lᵀ x = b.
    pub(super) fn solve(&self, x: &mut [f64]) {
        for (k, (rows, factors)) in self.columns.rows_of(&self.values).enumerate() {
            let value = x[k];
            x[k] = value * self.inverse_pivots[k];
            for (&row, factor) in rows.iter().zip(factors) {
                x[row as usize] -= factor * value;
            }
        }
        for (k, (rows, factors)) in self.columns.rows_of(&self.values).enumerate().rev() {
            let mut value = x[k];
            // The nearest row was computed last, so it is read last.
            for (&row, factor) in rows.iter().zip(factors).rev() {
                value -= factor * x[row as usize];
            }
            x[k] = value;
        }
    }
}

fn try_filled<T: Clone>(value: T, count: usize) -> Result<Vec<T>, Fault> {
    let mut vector = Vec::new();
    vector
        .try_reserve_exact(count)
        .map_err(|_| Fault::TooLarge { entries: count })?;
    vector.resize(count, value);
    Ok(vector)
}

/// The parent of column j is the first row below the diagonal in which L has an entry of j.
struct EliminationTree {
    nodes: Vec<Node>,
}

#[derive(Clone)]
struct Node {
    parent: u32,
    last_visitor: u32,
}

impl EliminationTree {
    fn new(size: usize) -> Self {
        Self {
            nodes: vec![
                Node {
                    parent: NO_PARENT,
                    last_visitor: 0
                };
                size
            ],
        }
    }

    /// Visits the columns of one row of L: the paths from the matrix's entries up to that row.
    /// Rows must come in rising order, from the first.
    fn visit_row(&mut self, matrix: &Pattern, row: usize, mut visit: impl FnMut(usize)) {
        self.nodes[row].last_visitor = row as u32;
        for &start in matrix.row(row) {
            let mut column = start as usize;
            while self.nodes[column].last_visitor != row as u32 {
                let node = &mut self.nodes[column];
                node.last_visitor = row as u32;
                if node.parent == NO_PARENT {
                    node.parent = row as u32;
                }
                visit(column);
                column = node.parent as usize;
            }
        }
    }
}
