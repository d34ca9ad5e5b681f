//! Where a sparse matrix can be nonzero.

use std::ops::Range;

/// The positions of a sparse matrix's entries, row by row. Values are stored in the same order.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pattern {
    columns: usize,
    starts: Vec<u32>,
    indices: Vec<u32>,
}

impl Pattern {
    /// A pattern from the column numbers of each row, in any order and each at most once.
    pub fn from_rows<Row: IntoIterator<Item = usize>>(
        columns: usize,
        rows: impl IntoIterator<Item = Row>,
    ) -> Self {
        // What does not fit saturates, and `defect` then reports it.
        let narrow = |value: usize| u32::try_from(value).unwrap_or(u32::MAX);
        let (mut starts, mut indices) = (vec![0], Vec::new());
        for row in rows {
            indices.extend(row.into_iter().map(narrow));
            starts.push(narrow(indices.len()));
        }
        Self::from_parts(columns, starts, indices)
    }

    /// Every entry of a matrix.
    pub fn dense(rows: usize, columns: usize) -> Self {
        Self::from_rows(columns, (0..rows).map(|_| 0..columns))
    }

    /// Every entry on or below the diagonal of a square matrix.
    pub fn lower_triangle(size: usize) -> Self {
        Self::from_rows(size, (0..size).map(|row| 0..=row))
    }

    /// Row `i` holds `indices[starts[i]..starts[i + 1]]`.
    fn from_parts(columns: usize, starts: Vec<u32>, indices: Vec<u32>) -> Self {
        Self {
            columns,
            starts,
            indices,
        }
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.starts.len() - 1
    }

    /// The number of columns.
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// The row and column of each entry, in the order of the values.
    pub fn entries(&self) -> impl Iterator<Item = (usize, usize)> + '_ {
        (0..self.rows()).flat_map(|i| self.row(i).iter().map(move |&j| (i, j as usize)))
    }

    /// The number of entries.
    pub fn nonzeros(&self) -> usize {
        self.indices.len()
    }

    #[inline]
    fn span(&self, row: usize) -> Range<usize> {
        self.starts[row] as usize..self.starts[row + 1] as usize
    }

    #[inline]
    fn row(&self, row: usize) -> &[u32] {
        &self.indices[self.span(row)]
    }

    /// Describes the first entry that is repeated, or whose column is not below `width(row)`.
    pub(crate) fn defect(&self, width: impl Fn(usize) -> usize) -> Option<String> {
        let mut last_row = vec![u32::MAX; self.columns];
        for row in 0..self.rows() {
            for &column in self.row(row) {
                if column as usize >= width(row) {
                    let width = width(row);
                    return Some(format!(
                        "has column {column} in row {row}, where columns must be below {width}"
                    ));
                }
                if std::mem::replace(&mut last_row[column as usize], row as u32) == row as u32 {
                    return Some(format!("has column {column} twice in row {row}"));
                }
            }
        }
        None
    }
}

/// A [`Pattern`] that takes over compressed rows: row `i` is `indices[starts[i]..starts[i + 1]]`.
pub fn compressed_pattern(columns: usize, starts: Vec<u32>, indices: Vec<u32>) -> Pattern {
    Pattern::from_parts(columns, starts, indices)
}
