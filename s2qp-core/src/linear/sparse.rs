//! The sparse storage that the solver computes with.
//!
//! Each entry carries its row as well as its column. Where rows hold a few entries each, a loop for
//! each row would spend more on its mispredicted end than on its arithmetic; a product is then one
//! flat loop. A long row keeps its sum in a register.

use std::ops::Range;

/// From this mean length, a product goes row by row.
const LONG_ROW: usize = 4;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Position {
    row: u32,
    column: u32,
}

impl Position {
    #[inline(always)]
    pub(crate) fn new(row: usize, column: usize) -> Self {
        Self {
            row: row as u32,
            column: column as u32,
        }
    }

    #[inline(always)]
    pub(crate) fn row(self) -> usize {
        self.row as usize
    }

    #[inline(always)]
    pub(crate) fn column(self) -> usize {
        self.column as usize
    }
}

/// The positions of a matrix's entries, row by row. Its values are kept apart, in the same order.
#[derive(Clone, Debug)]
pub(crate) struct Sparse {
    starts: Vec<u32>,
    positions: Vec<Position>,
}

impl Sparse {
    /// Takes the positions in the order of their rows.
    pub(crate) fn new(rows: usize, positions: Vec<Position>) -> Self {
        let mut starts = vec![positions.len() as u32; rows + 1];
        let mut next_row = 0;
        for (place, position) in positions.iter().enumerate() {
            while next_row <= position.row() {
                starts[next_row] = place as u32;
                next_row += 1;
            }
        }
        Self { starts, positions }
    }

    /// Sorts positions into rows, keeping their order within each. `placed` is told where each
    /// one goes, in the order in which they came.
    pub(crate) fn sorted(
        rows: usize,
        unsorted: impl Iterator<Item = Position> + Clone,
        mut placed: impl FnMut(usize),
    ) -> Self {
        let mut starts = vec![0_u32; rows + 2];
        unsorted
            .clone()
            .for_each(|position| starts[position.row() + 2] += 1);
        for row in 2..starts.len() {
            starts[row] += starts[row - 1];
        }
        // `starts[i + 1]` moves from the start of row i to its end as the row is filled.
        let mut positions = vec![Position::default(); starts[rows + 1] as usize];
        unsorted.for_each(|position| {
            let next = &mut starts[position.row() + 1];
            positions[*next as usize] = position;
            placed(*next as usize);
            *next += 1;
        });
        starts.pop();
        Self { starts, positions }
    }

    #[inline]
    pub(crate) fn rows(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    pub(crate) fn positions(&self) -> &[Position] {
        &self.positions
    }

    /// Where each row starts, and where the last one ends.
    #[inline]
    pub(crate) fn starts(&self) -> &[u32] {
        &self.starts
    }

    #[inline]
    pub(crate) fn span(&self, row: usize) -> Range<usize> {
        self.starts[row] as usize..self.starts[row + 1] as usize
    }

    #[inline]
    pub(crate) fn row(&self, row: usize) -> &[Position] {
        &self.positions[self.span(row)]
    }

    /// Each row's positions and values. Rows are left out if there are no values.
    #[inline(always)]
    pub(crate) fn by_rows<'a>(
        &'a self,
        values: &'a [f64],
    ) -> impl Iterator<Item = (&'a [Position], &'a [f64])> {
        let positions = &self.positions[..values.len().min(self.positions.len())];
        self.starts.windows(2).map_while(move |ends| {
            let span = ends[0] as usize..ends[1] as usize;
            Some((positions.get(span.clone())?, &values[span]))
        })
    }

    #[inline(always)]
    fn has_long_rows(&self) -> bool {
        self.positions.len() >= LONG_ROW * self.rows()
    }

    /// `sum += A v`, where A has these values.
    pub(crate) fn add_product(&self, values: &[f64], v: &[f64], sum: &mut [f64]) {
        if self.has_long_rows() {
            for ((row, values), sum) in self.by_rows(values).zip(sum) {
                *sum += sum_over(row, values, |column, value| value * v[column]);
            }
            return;
        }
        for (at, value) in self.positions.iter().zip(values) {
            sum[at.row()] += value * v[at.column()];
        }
    }

    /// `sum += Aᵀv`.
    pub(crate) fn add_transposed_product(&self, values: &[f64], v: &[f64], sum: &mut [f64]) {
        if self.has_long_rows() {
            for ((row, values), factor) in self.by_rows(values).zip(v) {
                sum_over(row, values, |column, value| {
                    sum[column] += value * factor;
                    0.0
                });
            }
            return;
        }
        for (at, value) in self.positions.iter().zip(values) {
            sum[at.column()] += value * v[at.row()];
        }
    }

    /// Overwrites b with the solution of (I + A) x = b, where A lies above its diagonal.
    pub(super) fn substitute_back(&self, values: &[f64], x: &mut [f64]) {
        if self.has_long_rows() {
            for (own, ends) in self.starts.windows(2).enumerate().rev() {
                let span = ends[0] as usize..ends[1] as usize;
                // The nearest unknowns were found last, so they come last.
                let entries = self.positions[span.clone()].iter().zip(&values[span]).rev();
                x[own] = entries.fold(x[own], |sum, (at, value)| sum - value * x[at.column()]);
            }
            return;
        }
        for (at, value) in self.positions.iter().zip(values).rev() {
            x[at.row()] -= value * x[at.column()];
        }
    }

    /// `sum += (A + Aᵀ) v`.
    pub(crate) fn add_symmetric_product(&self, values: &[f64], v: &[f64], sum: &mut [f64]) {
        let v = &v[..sum.len()];
        if self.has_long_rows() {
            for (own, ((row, values), factor)) in self.by_rows(values).zip(v).enumerate() {
                sum[own] += sum_over(row, values, |column, value| {
                    sum[column] += value * factor;
                    value * v[column]
                });
            }
            return;
        }
        for (at, value) in self.positions.iter().zip(values) {
            sum[at.row()] += value * v[at.column()];
            sum[at.column()] += value * v[at.row()];
        }
    }
}

/// The sum of a term for each column and value of a row. Two partial sums do not wait for each other.
#[inline(always)]
fn sum_over(row: &[Position], values: &[f64], mut term: impl FnMut(usize, f64) -> f64) -> f64 {
    let ((twos, last), (values, last_value)) = (row.as_chunks::<2>(), values.as_chunks::<2>());
    let mut sums = [0.0; 2];
    for (at, values) in twos.iter().zip(values) {
        sums[0] += term(at[0].column(), values[0]);
        sums[1] += term(at[1].column(), values[1]);
    }
    if let ([at], &[value]) = (last, last_value) {
        sums[0] += term(at.column(), value);
    }
    sums[0] + sums[1]
}
