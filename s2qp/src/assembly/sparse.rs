//! Lists of lists, stored flat.

use std::ops::Range;

use crate::memory::{self, OutOfMemory};

/// Row `i` is `items[starts[i]..starts[i + 1]]`.
pub(super) struct Rows<T> {
    pub(super) starts: Vec<u32>,
    pub(super) items: Vec<T>,
}

impl<T: Copy + Default> Rows<T> {
    /// No rows yet, and room for this many.
    pub(super) fn with_capacity(rows: usize, items: usize) -> Result<Self, OutOfMemory> {
        let (mut starts, items) = (
            memory::with_capacity(rows + 1)?,
            memory::with_capacity(items)?,
        );
        starts.push(0);
        Ok(Self { starts, items })
    }

    /// Sorts `(row, item)` pairs into rows, keeping their order within each.
    pub(super) fn group(
        rows: usize,
        pairs: impl Iterator<Item = (usize, T)> + Clone,
    ) -> Result<Self, OutOfMemory> {
        // Counted two places ahead, `starts[row + 1]` is a cursor that ends where the row ends.
        let mut starts = memory::filled(0, rows + 2)?;
        pairs.clone().for_each(|(row, _)| starts[row + 2] += 1);
        for row in 2..starts.len() {
            starts[row] += starts[row - 1];
        }
        let mut items = memory::filled(T::default(), starts[rows + 1] as usize)?;
        pairs.for_each(|(row, item)| {
            items[starts[row + 1] as usize] = item;
            starts[row + 1] += 1;
        });
        starts.pop();
        Ok(Self { starts, items })
    }

    /// Makes a row of the items pushed since the last one.
    pub(super) fn end_row(&mut self) {
        self.starts.push(self.items.len() as u32);
    }

    #[inline]
    pub(super) fn span(&self, row: usize) -> Range<usize> {
        self.spans(row..row + 1)
    }

    #[inline]
    pub(super) fn spans(&self, rows: Range<usize>) -> Range<usize> {
        self.starts[rows.start] as usize..self.starts[rows.end] as usize
    }

    #[inline]
    pub(super) fn row(&self, row: usize) -> &[T] {
        &self.items[self.span(row)]
    }

    /// Where in a row these items are, which it holds in this order.
    pub(super) fn positions(&self, row: usize, items: &[T]) -> impl Iterator<Item = u32>
    where
        T: PartialEq,
    {
        let mut span = self.span(row);
        let find = move |item: &T| span.find(|&position| self.items[position] == *item);
        items
            .iter()
            .filter_map(find)
            .map(|position| position as u32)
    }

    /// A copy of some consecutive rows.
    pub(super) fn slice(&self, rows: Range<usize>) -> Result<Self, OutOfMemory> {
        let starts = &self.starts[rows.start..=rows.end];
        Ok(Self {
            starts: memory::collect(starts.iter().map(|start| start - starts[0]))?,
            items: memory::collect(self.items[self.spans(rows)].iter().copied())?,
        })
    }
}

/// The pattern of a matrix with these `[row, column]` entries, each row sorted and without
/// repeats, and the position in it of each entry.
pub(super) fn compress(
    rows: usize,
    entries: Vec<[u32; 2]>,
) -> Result<(Rows<u32>, Vec<u32>), OutOfMemory> {
    let keyed = (entries.iter().zip(0u64..))
        .map(|(&[row, column], entry)| (row as usize, u64::from(column) << 32 | entry));
    let Rows {
        mut starts,
        items: mut keys,
    } = Rows::group(rows, keyed)?;
    drop(entries);
    let mut positions = memory::filled(0, keys.len())?;
    let mut columns = memory::with_capacity(keys.len())?;
    let mut begin = 0;
    for end in &mut starts[1..] {
        let row = &mut keys[begin..*end as usize];
        row.sort_unstable();
        let mut last = None;
        for &key in &*row {
            let column = (key >> 32) as u32;
            if last.replace(column) != Some(column) {
                columns.push(column);
            }
            positions[key as u32 as usize] = columns.len() as u32 - 1;
        }
        begin = *end as usize;
        *end = columns.len() as u32;
    }
    if columns.capacity() - columns.len() > SPARE_ITEMS {
        columns.shrink_to_fit();
    }
    let items = columns;
    Ok((Rows { starts, items }, positions))
}

/// Less spare room than this is not worth a call to the allocator.
const SPARE_ITEMS: usize = 1024;

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn compress_sorts_and_merges() {
        let (pattern, positions) =
            compress(3, vec![[2, 5], [0, 1], [2, 0], [2, 5], [0, 1]]).unwrap();
        assert_eq!(pattern.starts, [0, 1, 1, 3]);
        assert_eq!(pattern.items, [1, 0, 5]);
        assert_eq!(positions, [2, 0, 1, 2, 0]);
    }
}
