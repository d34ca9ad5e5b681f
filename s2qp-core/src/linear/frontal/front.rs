//! The dense work on one front: eliminates those of its candidates that make stable pivots, alone
//! or in pairs, and leaves the Schur complement in place of the rest.
//!
//! The test is Duff and Reid's: in the scaled matrix, no entry of L may exceed 1/`THRESHOLD`. A
//! column is brought up to date in the panel, so one that fails leaves the front as it was.

use std::array::{from_mut, from_ref};

use super::tiles::{Tile, Triangle};
use crate::api::clock::{Deadline, Halt};
use crate::linear::lanes::{Lanes, Quad};
use crate::linear::vector::larger;

/// A larger threshold delays more pivots, and mends no more subproblems.
const THRESHOLD: f64 = 1e-5;
/// A pivot that must be taken, though it fails the test, is raised to this share of its column.
/// About √ε: the error that this makes then equals the round-off that it causes.
const FORCED_THRESHOLD: f64 = 1e-8;
/// The rest of the front is updated once for this many pivots.
const PANEL_WIDTH: usize = 32;
/// The tiles of one block column that are updated together. Their 8 sums hide each other's latency.
const STRIP: usize = 2;
/// `FROM[k]` keeps the lanes from k on.
const FROM: [Quad; 5] = [
    [1.0, 1.0, 1.0, 1.0],
    [0.0, 1.0, 1.0, 1.0],
    [0.0, 0.0, 1.0, 1.0],
    [0.0, 0.0, 0.0, 1.0],
    [0.0, 0.0, 0.0, 0.0],
];

/// A block that starts at the panel's last column reaches past it.
pub(super) const PANEL_SLOTS: usize = PANEL_WIDTH + 4;
/// Four rows of L D, for the pivots whose update is still due.
pub(super) type PanelRow = [Quad; PANEL_SLOTS];

/// One row of D⁻¹.
#[derive(Clone, Copy, Default)]
pub(super) struct Inverse {
    pub(super) diagonal: f64,
    /// Nonzero in the first row of a pair.
    pub(super) next: f64,
}

pub(super) struct Front<'a> {
    pub(super) shape: Triangle,
    pub(super) tiles: &'a mut [Tile],
    /// The first so many rows have all their entries here, so they may be pivots.
    pub(super) candidates: usize,
    /// For each row, its step in the planned order, and the square of its scale.
    pub(super) steps: &'a mut [u32],
    pub(super) weights: &'a mut [Quad],
    /// For each candidate, what replaces a smaller pivot. It is infinite for a removed entry.
    pub(super) floors: &'a mut [Quad],
    pub(super) inverses: &'a mut [Inverse],
    pub(super) panel: &'a mut [PanelRow],
    /// Four rows of L, for the panel's pivots.
    pub(super) multipliers: &'a mut PanelRow,
    pub(super) progress: Progress,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Progress {
    pub(super) pivots: usize,
    pub(super) negative: usize,
    /// The pivots that the rest of the front has been updated for.
    applied: usize,
}

impl Front<'_> {
    /// Takes every candidate as it stands, with no test.
    #[inline(always)]
    pub(super) fn eliminate_in_order<V: Lanes>(&mut self, deadline: Deadline) -> Result<(), Halt> {
        while self.progress.pivots < self.candidates {
            let (k, left) = (self.progress.pivots, self.candidates - self.progress.pivots);
            if k > 0 && self.depth() == 0 {
                deadline.check()?;
            }
            if self.take_block::<V, false>(left) < left.min(4) {
                return Err(Halt::Overflow);
            }
            if k + 4 >= self.candidates || self.depth() >= PANEL_WIDTH {
                self.update_rest::<V>();
            }
        }
        Ok(())
    }

    /// Takes the candidates that pass the test. A front with no parent takes the others too.
    #[inline(always)]
    pub(super) fn eliminate_stably<V: Lanes>(&mut self, deadline: Deadline) -> Result<(), Halt> {
        let may_delay = self.candidates < self.steps.len();
        // The candidates from `untried` on have failed, the first of them after `failed_at` pivots.
        let (mut untried, mut failed_at, mut forced) = (self.candidates, 0, false);
        loop {
            let k = self.progress.pivots;
            let finished = k == self.candidates || (may_delay && k >= untried && k == failed_at);
            if finished || self.depth() >= PANEL_WIDTH {
                self.update_rest::<V>();
                if finished {
                    return Ok(());
                }
                deadline.check()?;
            }
            if k >= untried {
                (untried, forced) = (self.candidates, k == failed_at);
            }
            if k.is_multiple_of(4) && self.take_block::<V, true>(untried - k) > 0 {
                forced = false;
                continue;
            }
            if !self.take_one_or_two::<V>(std::mem::take(&mut forced))? {
                if untried == self.candidates {
                    failed_at = k;
                }
                untried -= 1;
                self.swap(k, untried);
            }
        }
    }

    /// The number of columns in the panel.
    #[inline(always)]
    fn depth(&self) -> usize {
        self.progress.pivots - self.progress.applied
    }

    /// Copies four rows of the panel's columns of L to `multipliers`, with some lanes set to zero.
    #[inline(always)]
    fn gather_multipliers<V: Lanes>(&mut self, block_row: usize, kept: &Quad) {
        let columns = self.progress.applied..self.progress.pivots;
        let mut tile = self.shape.tile(block_row, columns.start / 4);
        for (multipliers, column) in self.multipliers.iter_mut().zip(columns) {
            *multipliers = V::load(&self.tiles[tile][column % 4])
                .times(V::load(kept))
                .quad();
            if column % 4 == 3 {
                tile += self.shape.side - 1 - column / 4;
            }
        }
    }

    /// Takes the next candidates as they stand, up to four and up to `most`, until one fails.
    /// Returns how many it took. Unless `TESTED`, only one that is not finite fails.
    #[inline(always)]
    fn take_block<V: Lanes, const TESTED: bool>(&mut self, most: usize) -> usize {
        let (k, depth, side) = (self.progress.pivots, self.depth(), self.shape.side);
        let block = k / 4;
        assert!(depth < PANEL_WIDTH);
        self.gather_multipliers::<V>(block, &FROM[0]);
        let multipliers = &self.multipliers[..depth];
        let tiles = &mut self.tiles[self.shape.tile(block, block)..][..side - block];
        let (panel, weights) = (&mut self.panel[block..side], &self.weights[block..side]);

        let [mut columns] = updated::<V, 1>(&[tiles[0]], [&panel[0]], multipliers);
        let (mut pivots, mut inverses, mut within) = ([0.0; 4], [0.0; 4], [[0.0; 4]; 4]);
        let (mut largest, mut finite) = ([V::splat(0.0); 4], [true; 4]);
        for own in 0..4 {
            let column = columns[own].quad();
            pivots[own] = floored(column[own], self.floors[block][own]);
            finite[own] = column[own].is_finite();
            inverses[own] = 1.0 / pivots[own];
            for later in own + 1..4 {
                within[own][later] = column[later] * inverses[own];
                columns[later] =
                    columns[later].less_product(columns[own], V::splat(within[own][later]));
            }
            let below = columns[own].times(V::load(&FROM[own + 1]));
            largest[own] = below.times(V::load(&weights[0])).times(below);
            panel[0][depth + own] = below.quad();
        }
        let block_column = BlockColumn {
            multipliers,
            within,
        };
        let (strips, last_tiles) = tiles[1..].as_chunks::<STRIP>();
        let (rows, last_rows) = panel[1..].as_chunks_mut::<STRIP>();
        let (of_strips, of_last) = weights[1..].as_chunks::<STRIP>();
        for ((strip, rows), weights) in strips.iter().zip(rows).zip(of_strips) {
            block_column.bring::<V, STRIP>(strip, rows, weights, &mut largest);
        }
        for ((tile, row), weights) in last_tiles.iter().zip(last_rows).zip(of_last) {
            block_column.bring::<V, 1>(
                from_ref(tile),
                from_mut(row),
                from_ref(weights),
                &mut largest,
            );
        }

        let mut taken = 0;
        for own in 0..4 {
            if taken == own
                && own < most
                && finite[own]
                && (!TESTED || is_stable(pivots[own], weights[0][own], largest[own].largest()))
            {
                self.inverses[k + own] = Inverse {
                    diagonal: inverses[own],
                    next: 0.0,
                };
                self.progress.negative += usize::from(pivots[own] < 0.0);
                taken += 1;
            }
        }
        for (tile, row) in tiles.iter_mut().zip(&*panel) {
            for own in 0..4 {
                if taken == 4 || own < taken {
                    tile[own] = V::load(&row[depth + own])
                        .times(V::splat(inverses[own]))
                        .quad();
                }
            }
        }
        self.progress.pivots += taken;
        taken
    }

    /// Takes the next candidate, alone or with the one that it is most strongly coupled to.
    /// Returns whether it did.
    #[inline(always)]
    fn take_one_or_two<V: Lanes>(&mut self, forced: bool) -> Result<bool, Halt> {
        let (k, slot) = (self.progress.pivots, self.depth());
        let value = self.bring_to_panel::<V>(k);
        let (weight, floor) = (self.weight(k), self.floor(k));
        let largest = self.largest_in_panel::<V>(slot, k);
        if !(value.is_finite() && largest.is_finite()) {
            return Err(Halt::Overflow);
        }
        let mut pivot = floored(value, floor);
        if !is_stable(pivot, weight, largest) {
            if !forced {
                return Ok(self.take_pair::<V>(value));
            }
            let least = FORCED_THRESHOLD * (largest / weight).sqrt();
            pivot = floored(value, larger(least, floor.abs()).copysign(floor));
        }
        let inverse = 1.0 / pivot;
        self.store_column::<V>(k, [(slot, inverse), (slot, 0.0)]);
        self.inverses[k] = Inverse {
            diagonal: inverse,
            next: 0.0,
        };
        self.progress.negative += usize::from(pivot < 0.0);
        self.progress.pivots += 1;
        Ok(true)
    }

    /// The next candidate is in the panel, and has `first` on the diagonal.
    #[inline(always)]
    fn take_pair<V: Lanes>(&mut self, first: f64) -> bool {
        let (k, slot) = (self.progress.pivots, self.depth());
        let (mut partner, mut strongest) = (k, 0.0);
        for row in k + 1..self.candidates {
            let value = self.panel[row / 4][slot][row % 4];
            let strength = value * self.weight(row) * value;
            if strength > strongest {
                (partner, strongest) = (row, strength);
            }
        }
        if partner == k {
            return false;
        }
        self.swap(k + 1, partner);
        let second = self.bring_to_panel::<V>(k + 1);
        let coupling = std::mem::take(&mut self.panel[(k + 1) / 4][slot][(k + 1) % 4]);

        // The block [a b; b c] and the largest entries under it, all scaled.
        let weights = [self.weight(k), self.weight(k + 1)];
        let (a, b, c) = (
            (first * weights[0]).abs(),
            (strongest * weights[0]).sqrt(),
            (second * weights[1]).abs(),
        );
        let under_first = (self.largest_in_panel::<V>(slot, k + 1) * weights[0]).sqrt();
        let under_second = (self.largest_in_panel::<V>(slot + 1, k + 1) * weights[1]).sqrt();
        let growth = larger(
            c * under_first + b * under_second,
            b * under_first + a * under_second,
        );
        let floor = larger(
            self.floor(k).abs() * weights[0],
            self.floor(k + 1).abs() * weights[1],
        );
        // The determinant over b², which cannot underflow.
        let ratio = (first / coupling) * (second / coupling) - 1.0;
        let determinant = ratio.abs() * b * b;
        let least = larger(THRESHOLD * growth, floor * larger(larger(a, b), c));
        if determinant <= least || !determinant.is_finite() {
            return false;
        }

        let factor = 1.0 / (ratio * coupling);
        let (upper, lower) = (second / coupling * factor, first / coupling * factor);
        self.store_column::<V>(k, [(slot, upper), (slot + 1, -factor)]);
        self.store_column::<V>(k + 1, [(slot + 1, lower), (slot, -factor)]);
        self.inverses[k] = Inverse {
            diagonal: upper,
            next: -factor,
        };
        self.inverses[k + 1] = Inverse {
            diagonal: lower,
            next: 0.0,
        };
        self.progress.negative += if ratio < 0.0 {
            1
        } else {
            2 * usize::from(first < 0.0)
        };
        self.progress.pivots += 2;
        true
    }

    #[inline(always)]
    fn weight(&self, row: usize) -> f64 {
        self.weights.as_flattened()[row]
    }

    #[inline(always)]
    fn floor(&self, row: usize) -> f64 {
        self.floors.as_flattened()[row]
    }

    /// Puts a column, up to date, in its slot of the panel, but for its diagonal entry, which it
    /// returns.
    #[inline(always)]
    fn bring_to_panel<V: Lanes>(&mut self, column: usize) -> f64 {
        let (block, lane, side) = (column / 4, column % 4, self.shape.side);
        let (depth, slot) = (self.depth(), column - self.progress.applied);
        self.gather_multipliers::<V>(block, &FROM[0]);
        let multipliers = &self.multipliers[..depth];
        let tiles = &self.tiles[self.shape.tile(block, block)..][..side - block];
        for (tile, row) in tiles.iter().zip(&mut self.panel[block..side]) {
            let mut sum = V::load(&tile[lane]);
            for (earlier, multipliers) in row.iter().zip(multipliers) {
                sum = sum.less_product(V::load(earlier), V::splat(multipliers[lane]));
            }
            row[slot] = sum.quad();
        }
        // The second of a pair may open a block, and then has nothing in the first one's.
        if block > 0 {
            self.panel[block - 1][slot] = [0.0; 4];
        }
        let top = &mut self.panel[block][slot];
        let diagonal = top[lane];
        *top = V::load(top).times(V::load(&FROM[lane + 1])).quad();
        diagonal
    }

    /// The largest weighted square in a slot, which is zero above `row`.
    #[inline(always)]
    fn largest_in_panel<V: Lanes>(&self, slot: usize, row: usize) -> f64 {
        let mut largest = V::splat(0.0);
        let rows = row / 4..self.shape.side;
        for (row, weights) in self.panel[rows.clone()].iter().zip(&self.weights[rows]) {
            let value = V::load(&row[slot]);
            largest = largest.larger(value.times(V::load(weights)).times(value));
        }
        largest.largest()
    }

    /// Sets a column of L to the sum of two multiples of slots.
    #[inline(always)]
    fn store_column<V: Lanes>(&mut self, column: usize, terms: [(usize, f64); 2]) {
        let (block, side) = (column / 4, self.shape.side);
        let [(first, of_first), (second, of_second)] = terms;
        let tiles = &mut self.tiles[self.shape.tile(block, block)..][..side - block];
        for (tile, row) in tiles.iter_mut().zip(&self.panel[block..side]) {
            tile[column % 4] = V::load(&row[first])
                .times(V::splat(of_first))
                .less_product(V::load(&row[second]), V::splat(-of_second))
                .quad();
        }
    }

    /// Exchanges two candidates, of which `first` comes first.
    #[inline(never)]
    fn swap(&mut self, first: usize, second: usize) {
        if first == second {
            return;
        }
        let (shape, slots) = (self.shape, self.depth() + 1);
        let numbers = self.tiles.as_flattened_mut().as_flattened_mut();
        for column in 0..first {
            numbers.swap(shape.place(first, column), shape.place(second, column));
        }
        numbers.swap(shape.place(first, first), shape.place(second, second));
        for between in first + 1..second {
            numbers.swap(shape.place(between, first), shape.place(second, between));
        }
        for row in second + 1..self.steps.len() {
            numbers.swap(shape.place(row, first), shape.place(row, second));
        }
        let panel = self.panel.as_flattened_mut().as_flattened_mut();
        let offset = |row: usize| row / 4 * 4 * PANEL_SLOTS + row % 4;
        for slot in 0..slots {
            panel.swap(offset(first) + 4 * slot, offset(second) + 4 * slot);
        }
        self.steps.swap(first, second);
        self.weights.as_flattened_mut().swap(first, second);
        self.floors.as_flattened_mut().swap(first, second);
    }

    /// Subtracts the panel's part of L D Lᵀ from the columns that are left, and empties the panel.
    #[inline(always)]
    fn update_rest<V: Lanes>(&mut self) {
        let (k, depth, side) = (self.progress.pivots, self.depth(), self.shape.side);
        if depth == 0 || k == self.steps.len() {
            return;
        }
        for block in k / 4..side {
            // The first block may begin with columns of L, which must stay as they are.
            self.gather_multipliers::<V>(block, &FROM[k.saturating_sub(4 * block)]);
            let multipliers = &self.multipliers[..depth];
            let tiles = &mut self.tiles[self.shape.tile(block, block)..][..side - block];
            let (strips, last_tiles) = tiles.as_chunks_mut::<STRIP>();
            let (rows, last_rows) = self.panel[block..side].as_chunks::<STRIP>();
            for (strip, rows) in strips.iter_mut().zip(rows) {
                update::<V, STRIP>(strip, rows.each_ref(), multipliers);
            }
            for (tile, row) in last_tiles.iter_mut().zip(last_rows) {
                update::<V, 1>(from_mut(tile), [row], multipliers);
            }
        }
        self.progress.applied = k;
    }
}

/// What the tiles under a block of four candidates need to know of it.
struct BlockColumn<'a> {
    multipliers: &'a [Quad],
    /// The block's own part of L, by columns.
    within: Tile,
}

impl BlockColumn<'_> {
    /// Puts tiles of L D in the panel's next slots, and records each column's largest weighted square.
    #[inline(always)]
    fn bring<V: Lanes, const N: usize>(
        &self,
        tiles: &[Tile; N],
        rows: &mut [PanelRow; N],
        weights: &[Quad; N],
        largest: &mut [V; 4],
    ) {
        let mut sums = updated::<V, N>(tiles, rows.each_ref(), self.multipliers);
        for own in 0..4 {
            for tile in 0..N {
                let column = sums[tile][own];
                for (sum, &factor) in sums[tile][own + 1..]
                    .iter_mut()
                    .zip(&self.within[own][own + 1..])
                {
                    *sum = sum.less_product(column, V::splat(factor));
                }
                largest[own] =
                    largest[own].larger(column.times(V::load(&weights[tile])).times(column));
                rows[tile][self.multipliers.len() + own] = column.quad();
            }
        }
    }
}

#[inline(always)]
fn floored(value: f64, floor: f64) -> f64 {
    if value.abs() < floor.abs() {
        rarely();
        floor
    } else {
        value
    }
}

/// Makes its branch a jump, which the division that follows does not wait for.
#[cold]
#[inline]
fn rarely() {}

/// Whether a pivot passes, over the largest weighted square in its column. A removed one does.
#[inline(always)]
fn is_stable(pivot: f64, weight: f64, largest: f64) -> bool {
    weight == 0.0 || pivot * weight * pivot >= THRESHOLD.powi(2) * largest
}

/// Tiles of one block column, less the products of their rows of the panel with its multipliers.
#[inline(always)]
fn updated<V: Lanes, const N: usize>(
    tiles: &[Tile; N],
    rows: [&PanelRow; N],
    multipliers: &[Quad],
) -> [[V; 4]; N] {
    let mut sums = [[V::splat(0.0); 4]; N];
    for tile in 0..N {
        for column in 0..4 {
            sums[tile][column] = V::load(&tiles[tile][column]);
        }
    }
    assert!(multipliers.len() <= PANEL_SLOTS);
    for (slot, multipliers) in multipliers.iter().enumerate() {
        for (column, &multiplier) in multipliers.iter().enumerate() {
            for tile in 0..N {
                sums[tile][column] = sums[tile][column]
                    .less_product(V::load(&rows[tile][slot]), V::splat(multiplier));
            }
        }
    }
    sums
}

#[inline(always)]
fn update<V: Lanes, const N: usize>(
    tiles: &mut [Tile; N],
    rows: [&PanelRow; N],
    multipliers: &[Quad],
) {
    let sums = updated::<V, N>(tiles, rows, multipliers);
    for tile in 0..N {
        for column in 0..4 {
            tiles[tile][column] = sums[tile][column].quad();
        }
    }
}
