//! Where the factor L is nonzero, from the elimination tree.

use super::{Position, Sparse};
use crate::api::Fault;

/// More entries than this are beyond both memory and patience.
const MOST_ENTRIES: usize = 500_000_000;
pub(super) const NO_PARENT: u32 = u32::MAX;

pub(super) struct Fill {
    /// For each column of L, the first row below the diagonal in which it has an entry.
    pub(super) parents: Vec<u32>,
    /// For each column, the number of its entries below the diagonal.
    pub(super) lengths: Vec<u32>,
    pub(super) entries: usize,
}

impl Fill {
    /// `matrix` is the pattern below the diagonal, by rows.
    pub(super) fn new(matrix: &Sparse) -> Result<Self, Fault> {
        let order = matrix.rows();
        let (mut parents, mut lengths) = (vec![NO_PARENT; order], vec![0; order]);
        let (mut visitors, mut entries) = (vec![0; order], 0);
        for row in 0..order {
            visit_row(&mut visitors, matrix, row, |column| {
                lengths[column] += 1;
                entries += 1;
                parents[column] = parents[column].min(row as u32);
                parents[column]
            });
            if entries > MOST_ENTRIES {
                return Err(Fault::TooLarge { entries });
            }
        }
        Ok(Self {
            parents,
            lengths,
            entries,
        })
    }

    /// The flops of a factorization for each column.
    pub(super) fn mean_flops(&self) -> f64 {
        let squares = self.lengths.iter().map(|&length| f64::from(length).powi(2));
        squares.sum::<f64>() / self.lengths.len().max(1) as f64
    }

    /// The pattern of Lᵀ above its diagonal.
    pub(super) fn columns(self, matrix: &Sparse) -> Sparse {
        // Each length becomes the place of its column's next entry.
        let (mut next, mut start) = (self.lengths, 0);
        for next in &mut next {
            start += std::mem::replace(next, start);
        }
        let mut positions = vec![Position::default(); self.entries];
        let mut visitors = vec![u32::MAX; matrix.rows()];
        for row in 0..matrix.rows() {
            visit_row(&mut visitors, matrix, row, |column| {
                positions[next[column] as usize] = Position::new(column, row);
                next[column] += 1;
                self.parents[column]
            });
        }
        Sparse::new(matrix.rows(), positions)
    }
}

/// Visits the columns of one row of L: the tree's paths from the matrix's entries up to that row.
/// `visit` returns the column's parent. Rows must come in rising order, from the first.
fn visit_row(
    last_visitors: &mut [u32],
    matrix: &Sparse,
    row: usize,
    mut visit: impl FnMut(usize) -> u32,
) {
    last_visitors[row] = row as u32;
    for start in matrix.row(row) {
        let mut column = start.column();
        while last_visitors[column] != row as u32 {
            last_visitors[column] = row as u32;
            column = visit(column) as usize;
        }
    }
}
