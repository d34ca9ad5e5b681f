//! Dense lower triangles, stored as 4 × 4 tiles: block column after block column, each from its
//! tile on the diagonal down.

use crate::linear::lanes::Quad;

/// Four columns of four rows.
pub(super) type Tile = [Quad; 4];

const TILE: usize = 16;
const CACHE_LINE: usize = 64;

/// The shape of a triangle.
#[derive(Clone, Copy)]
pub(super) struct Triangle {
    /// The number of tiles along a side.
    pub(super) side: usize,
}

impl Triangle {
    #[inline(always)]
    pub(super) fn of_order(order: usize) -> Self {
        Self {
            side: order.div_ceil(4),
        }
    }

    /// The number of tiles.
    #[inline(always)]
    pub(super) fn tiles(self) -> usize {
        self.side * (self.side + 1) / 2
    }

    /// The place of a tile. That of a block column's first is also the number of tiles before it.
    #[inline(always)]
    pub(super) fn tile(self, block_row: usize, block_column: usize) -> usize {
        block_column * self.side - block_column * (block_column + 1) / 2 + block_row
    }

    /// A number's place among all the numbers is the sum of its row's offset and its column's.
    #[inline(always)]
    pub(super) fn row_offset(row: usize) -> usize {
        row / 4 * TILE + row % 4
    }

    #[inline(always)]
    pub(super) fn column_offset(self, column: usize) -> usize {
        self.tile(0, column / 4) * TILE + column % 4 * 4
    }

    #[inline(always)]
    pub(super) fn place(self, row: usize, column: usize) -> usize {
        Self::row_offset(row) + self.column_offset(column)
    }

    /// The row and the column at a place. `block` is a block column that is no later, and becomes
    /// that of the place.
    #[inline(always)]
    pub(super) fn locate(self, place: usize, block: &mut usize) -> (usize, usize) {
        while place >= TILE * self.tile(*block + 1, *block + 1) {
            *block += 1;
        }
        let block_row = place / TILE - self.tile(0, *block);
        (4 * block_row + place % 4, 4 * *block + place % TILE / 4)
    }
}

/// A stack of tiles that begins on a cache line, and never grows past its first capacity. The part
/// that it does not reach costs no memory.
pub(super) struct Tiles {
    numbers: Vec<f64>,
    padding: usize,
}

impl Tiles {
    pub(super) fn with_capacity(tiles: usize) -> Option<Self> {
        let mut numbers = Vec::<f64>::new();
        numbers
            .try_reserve_exact(tiles.saturating_add(1).saturating_mul(TILE))
            .ok()?;
        let padding = numbers.as_ptr().addr().wrapping_neg() % CACHE_LINE / size_of::<f64>();
        numbers.resize(padding, 0.0);
        Some(Self { numbers, padding })
    }

    #[inline(always)]
    pub(super) fn len(&self) -> usize {
        self.numbers.len() / TILE
    }

    #[inline(always)]
    pub(super) fn has_room_for(&self, tiles: usize) -> bool {
        tiles < self.numbers.capacity() / TILE - self.len()
    }

    /// Any new tiles are zero.
    #[inline(always)]
    pub(super) fn resize(&mut self, tiles: usize) {
        self.numbers.resize(self.padding + tiles * TILE, 0.0);
    }

    #[inline(always)]
    pub(super) fn extend(&mut self, tiles: &[Tile]) {
        self.numbers
            .extend_from_slice(tiles.as_flattened().as_flattened());
    }

    #[inline(always)]
    pub(super) fn all(&self) -> &[Tile] {
        self.numbers[self.padding..].as_chunks().0.as_chunks().0
    }

    #[inline(always)]
    pub(super) fn all_mut(&mut self) -> &mut [Tile] {
        let quads = self.numbers[self.padding..].as_chunks_mut().0;
        quads.as_chunks_mut().0
    }
}
