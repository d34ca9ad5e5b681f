//! Where the factor L is nonzero, from the elimination tree.

use super::{Position, Sparse};
use crate::api::Fault;

/// At 36 bytes each, more entries than this are beyond both memory and patience.
const MOST_ENTRIES: usize = 200_000_000;
const NO_PARENT: u32 = u32::MAX;

/// The pattern of Lᵀ above its diagonal, from that of the matrix below its own.
pub(super) fn columns_of_factor(matrix: &Sparse) -> Result<Sparse, Fault> {
    let mut tree = vec![
        Node {
            parent: NO_PARENT,
            last_visitor: 0
        };
        matrix.rows()
    ];
    let mut entries = 0;
    for row in 0..matrix.rows() {
        visit_row(&mut tree, matrix, row, |_| entries += 1);
        if entries > MOST_ENTRIES {
            return Err(Fault::TooLarge { entries });
        }
    }
    let mut found = Vec::new();
    found
        .try_reserve_exact(entries)
        .map_err(|_| Fault::TooLarge { entries })?;
    for row in 0..matrix.rows() {
        visit_row(&mut tree, matrix, row, |column| {
            found.push(Position::new(column, row))
        });
    }
    Ok(Sparse::sorted(matrix.rows(), found.iter().copied(), |_| ()))
}

/// The parent of column j is the first row below the diagonal in which L has an entry of j.
#[derive(Clone)]
struct Node {
    parent: u32,
    last_visitor: u32,
}

/// Visits the columns of one row of L: the tree's paths from the matrix's entries up to that row.
/// Rows must come in rising order, from the first.
fn visit_row(tree: &mut [Node], matrix: &Sparse, row: usize, mut visit: impl FnMut(usize)) {
    tree[row].last_visitor = row as u32;
    for start in matrix.row(row) {
        let mut column = start.column();
        while tree[column].last_visitor != row as u32 {
            let node = &mut tree[column];
            node.last_visitor = row as u32;
            node.parent = node.parent.min(row as u32);
            visit(column);
            column = node.parent as usize;
        }
    }
}
