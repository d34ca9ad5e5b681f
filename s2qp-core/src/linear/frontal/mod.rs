//! Duff and Reid's multifrontal factorization, with pivots of order one and two.
//!
//! A *front* is a dense matrix that holds a few neighbouring columns, and what earlier fronts have
//! left for their rows. It eliminates those columns, and leaves its Schur complement on a stack for
//! its parent. A column that makes no stable pivot is *delayed*: it goes to the parent too.

mod front;
mod merge;
mod solve;
mod tiles;
mod tree;

use std::sync::Arc;

pub(super) use merge::Grouping;
pub(super) use tree::Tree;

use super::factorization::{Need, Pivoting, Stop, System};
use super::lanes::{Instructions, Kernel, Lanes, Quad};
use crate::api::clock::Deadline;
use front::{Front, Inverse, PANEL_SLOTS, PanelRow, Progress};
use tiles::{Tile, Tiles, Triangle};

/// Delays may make the factors, the stack and the widest front this many times as large …
const ROOM_FOR_DELAYS: usize = 2;
/// … and a front this much wider again.
const SPARE_ROWS: usize = 32;
/// Where the need for them is slight, they may add only one tile in this many.
const SLIGHT_ROOM: usize = 4;
const FRONTS_BETWEEN_CLOCK_CHECKS: usize = 64;

/// A front as it came out, with its delays.
#[derive(Clone, Copy)]
struct Factored {
    /// Where its rows begin in `steps`.
    first_row: usize,
    order: usize,
    pivots: usize,
}

impl Factored {
    /// The tiles of its Schur complement, which begin in the block of the first column left.
    #[inline(always)]
    fn complement(self) -> Triangle {
        Triangle::of_order(if self.pivots == self.order {
            0
        } else {
            self.order - self.pivots / 4 * 4
        })
    }

    /// The number of its tiles of L.
    #[inline(always)]
    fn factor_tiles(self) -> usize {
        let blocks = self.pivots.div_ceil(4);
        Triangle::of_order(self.order).tile(blocks, blocks)
    }
}

pub(super) struct Frontal {
    tree: Arc<Tree>,
    instructions: Instructions,
    /// How many tiles of L the delays may add.
    allowance: usize,
    fronts: Vec<Factored>,
    /// The rows of every front, as steps of the planned order. Each list is padded to whole tiles.
    steps: Vec<u32>,
    /// L, front by front, and then the front in hand.
    factors: Tiles,
    /// D⁻¹, in the order in which the pivots were taken.
    inverses: Vec<Inverse>,
    /// The Schur complements that wait for their parents, and the fronts that left them.
    stack: Tiles,
    waiting: Vec<usize>,
    /// The panel, and then its multipliers.
    panel: Tiles,
    /// These are over the rows of the front in hand.
    weights: Vec<Quad>,
    floors: Vec<Quad>,
    offsets: Vec<[[u32; 2]; 4]>,
}

impl Frontal {
    /// Gives nothing if the memory cannot be had.
    pub(super) fn new(tree: Arc<Tree>, instructions: Instructions) -> Option<Self> {
        let (needs, spare) = (tree.needs(), Triangle::of_order(2 * SPARE_ROWS).tiles());
        // Places within a front are kept in 32 bits.
        u16::try_from(ROOM_FOR_DELAYS * needs.widest + SPARE_ROWS).ok()?;
        let side = Triangle::of_order(ROOM_FOR_DELAYS * needs.widest + SPARE_ROWS).side;
        let panel_tiles = (side + 1) * PANEL_SLOTS / 4;
        let mut panel = Tiles::with_capacity(panel_tiles)?;
        panel.resize(panel_tiles);
        let mut steps = Vec::new();
        steps
            .try_reserve_exact(ROOM_FOR_DELAYS * needs.rows + spare)
            .ok()?;
        Some(Self {
            instructions,
            allowance: 0,
            fronts: Vec::with_capacity(tree.fronts()),
            steps,
            factors: Tiles::with_capacity(ROOM_FOR_DELAYS * needs.factor_tiles + spare)?,
            inverses: vec![Inverse::default(); needs.pivots],
            stack: Tiles::with_capacity(ROOM_FOR_DELAYS * needs.stack_tiles + spare)?,
            waiting: Vec::with_capacity(tree.fronts()),
            panel,
            weights: vec![[0.0; 4]; side + 1],
            floors: vec![[1.0; 4]; side],
            offsets: vec![[[0; 2]; 4]; side],
            tree,
        })
    }

    /// Returns the number of negative eigenvalues of D.
    pub(super) fn factor(
        &mut self,
        system: System<'_>,
        pivoting: Pivoting,
        need: Need,
        deadline: Deadline,
    ) -> Result<usize, Stop> {
        self.allowance = match need {
            Need::Urgent => usize::MAX,
            _ => self.tree.needs().factor_tiles / SLIGHT_ROOM + SPARE_ROWS,
        };
        let (instructions, frontal) = (self.instructions, self);
        match pivoting {
            Pivoting::Static => instructions.run(Factor::<false>(frontal, system, deadline)),
            Pivoting::Threshold => instructions.run(Factor::<true>(frontal, system, deadline)),
        }
    }

    pub(super) fn solve(&mut self, x: &mut [f64]) {
        self.instructions.run(solve::Solve { frontal: self, x });
    }

    #[inline(always)]
    fn factor_fronts<V: Lanes, const PIVOTING: bool>(
        &mut self,
        system: System<'_>,
        deadline: Deadline,
    ) -> Result<usize, Stop> {
        self.fronts.clear();
        self.steps.clear();
        self.waiting.clear();
        self.factors.resize(0);
        self.stack.resize(0);
        let (mut pivots, mut negative, mut planned) = (0, 0, 0);
        for index in 0..self.tree.fronts() {
            if index % FRONTS_BETWEEN_CLOCK_CHECKS == 0 {
                deadline.check()?;
            }
            let (first_row, first_tile) = (self.steps.len(), self.factors.len());
            let (order, candidates) = self.assemble::<PIVOTING>(index, system)?;
            let panel = self.panel.all_mut().as_flattened_mut().as_chunks_mut().0;
            let (multipliers, panel): (&mut [PanelRow], _) = panel.split_at_mut(1);
            let mut front = Front {
                shape: Triangle::of_order(order),
                tiles: &mut self.factors.all_mut()[first_tile..],
                candidates,
                steps: &mut self.steps[first_row..][..order],
                weights: &mut self.weights,
                floors: &mut self.floors,
                inverses: &mut self.inverses[pivots..],
                panel,
                multipliers: &mut multipliers[0],
                progress: Progress::default(),
            };
            if PIVOTING {
                front.eliminate_stably::<V>(deadline)?;
            } else {
                front.eliminate_in_order::<V>(deadline)?;
            }
            let progress = front.progress;
            (pivots, negative) = (pivots + progress.pivots, negative + progress.negative);
            let factored = Factored {
                first_row,
                order,
                pivots: progress.pivots,
            };
            self.put_away(factored, first_tile)?;
            if PIVOTING {
                planned += self.tree.planned(index).factor_tiles();
                if self.factors.len().saturating_sub(planned) > self.allowance {
                    return Err(Stop::Crowded);
                }
            }
        }
        Ok(negative)
    }

    /// Builds a front at the end of `factors`. Its rows are its children's delayed ones, its own,
    /// and those that it only updates. Returns its order, and the number of its candidates.
    #[inline(always)]
    fn assemble<const PIVOTING: bool>(
        &mut self,
        index: usize,
        system: System<'_>,
    ) -> Result<(usize, usize), Stop> {
        let (tree, first_row) = (&*self.tree, self.steps.len());
        let planned = tree.steps(index);
        let first_child = self.waiting.len() - tree.children(index);
        let children = &self.waiting[first_child..];
        let delayed_by = |child: usize| {
            let front = self.fronts[child];
            front.first_row + front.pivots
                ..front.first_row + front.order - tree.rows_in_parent(child).len()
        };
        let delayed = match PIVOTING {
            true => children.iter().map(|&child| delayed_by(child).len()).sum(),
            false => 0,
        };
        let order = delayed + planned.len();
        let candidates = order - tree.rows_in_parent(index).len();
        let shape = Triangle::of_order(order);
        if shape.side > self.floors.len()
            || first_row + 4 * shape.side > self.steps.capacity()
            || !self.factors.has_room_for(shape.tiles())
        {
            return Err(Stop::Crowded);
        }

        if delayed > 0 {
            for &child in children {
                self.steps.extend_from_within(delayed_by(child));
            }
        }
        self.steps.extend_from_slice(planned);
        // The padding of a front is zero, so it may name any row.
        self.steps.resize(first_row + 4 * shape.side, 0);
        let steps = &self.steps[first_row..];
        if PIVOTING {
            for (weight, &step) in self.weights.as_flattened_mut().iter_mut().zip(steps) {
                *weight = system.weights[step as usize];
            }
        }

        let first_tile = self.factors.len();
        self.factors.resize(first_tile + shape.tiles());
        let numbers = self.factors.all_mut()[first_tile..]
            .as_flattened_mut()
            .as_flattened_mut();
        let floors = self.floors.as_flattened_mut();
        for (column, (&step, floor)) in steps[..candidates].iter().zip(floors).enumerate() {
            let diagonal = system.diagonal[step as usize];
            *floor = system.floors[step as usize];
            if diagonal.is_infinite() {
                *floor = diagonal;
            } else if column >= delayed {
                numbers[shape.place(column, column)] = diagonal;
            }
        }
        if delayed == 0 {
            for entry in tree.entries(index) {
                numbers[entry.place as usize] = system.values[entry.source as usize];
            }
        } else {
            let (as_planned, mut block) = (Triangle::of_order(planned.len()), 0);
            for entry in tree.entries(index) {
                let (row, column) = as_planned.locate(entry.place as usize, &mut block);
                numbers[shape.place(delayed + row, delayed + column)] =
                    system.values[entry.source as usize];
            }
        }

        let (mut top, mut next_delayed) = (self.stack.len(), delayed);
        for &child in children.iter().rev() {
            let (front, passed) = (self.fronts[child], delayed_by(child).len());
            let (complement, skipped) = (front.complement(), front.pivots % 4);
            (top, next_delayed) = (top - complement.tiles(), next_delayed - passed);
            let offsets = self.offsets[..complement.side].as_flattened_mut();
            let offset = |row| {
                [
                    Triangle::row_offset(row) as u32,
                    shape.column_offset(row) as u32,
                ]
            };
            // The columns that are skipped and the rows of padding add zero to the corners.
            offsets[4 * complement.side - 4..].fill(offset(order - 1));
            offsets[..skipped].fill([0; 2]);
            let (of_delayed, of_updated) = offsets[skipped..].split_at_mut(passed);
            for (offsets, row) in of_delayed.iter_mut().zip(next_delayed..) {
                *offsets = offset(row);
            }
            for (offsets, &row) in of_updated.iter_mut().zip(tree.rows_in_parent(child)) {
                *offsets = offset(delayed + row as usize);
            }
            add_complement(
                &self.stack.all()[top..],
                &self.offsets[..complement.side],
                numbers,
            );
        }
        self.stack.resize(top);
        self.waiting.truncate(first_child);
        Ok((order, candidates))
    }

    /// Moves a front's Schur complement to the stack, and keeps its columns of L.
    #[inline(always)]
    fn put_away(&mut self, front: Factored, first_tile: usize) -> Result<(), Stop> {
        let (complement, shared) = (front.complement(), front.pivots % 4);
        if complement.side > 0 {
            if !self.stack.has_room_for(complement.tiles()) {
                return Err(Stop::Crowded);
            }
            let (top, start) = (self.stack.len(), self.factors.len() - complement.tiles());
            let tiles = &mut self.factors.all_mut()[start..];
            self.stack.extend(tiles);
            if shared > 0 {
                // One block column holds some of each.
                let copies = &mut self.stack.all_mut()[top..][..complement.side];
                for (tile, copy) in tiles.iter_mut().zip(copies) {
                    for column in 0..4 {
                        let other = if column < shared {
                            &mut *copy
                        } else {
                            &mut *tile
                        };
                        other[column] = [0.0; 4];
                    }
                }
            }
            self.waiting.push(self.fronts.len());
        } else if shared > 0 {
            self.factors.all_mut()[first_tile + front.factor_tiles() - 1][shared..].fill([0.0; 4]);
        }
        self.factors.resize(first_tile + front.factor_tiles());
        self.fronts.push(front);
        Ok(())
    }
}

/// Adds a child's Schur complement to a front, given the offsets there of its rows and columns.
#[inline(always)]
fn add_complement(mut tiles: &[Tile], offsets: &[[[u32; 2]; 4]], front: &mut [f64]) {
    for (block, own) in offsets.iter().enumerate() {
        let (block_column, rest) = tiles.split_at(offsets.len() - block);
        let columns = own.map(|[_, column]| column as usize);
        for column in 0..4 {
            for row in column..4 {
                front[columns[column] + own[row][0] as usize] += block_column[0][column][row];
            }
        }
        for (tile, rows) in block_column[1..].iter().zip(&offsets[block + 1..]) {
            for (row, [offset, _]) in rows.iter().enumerate() {
                for column in 0..4 {
                    front[columns[column] + *offset as usize] += tile[column][row];
                }
            }
        }
        tiles = rest;
    }
}

struct Factor<'a, const PIVOTING: bool>(&'a mut Frontal, System<'a>, Deadline);

impl<const PIVOTING: bool> Kernel for Factor<'_, PIVOTING> {
    type Output = Result<usize, Stop>;

    #[inline(always)]
    fn run<V: Lanes>(self) -> Self::Output {
        let Self(frontal, system, deadline) = self;
        frontal.factor_fronts::<V, PIVOTING>(system, deadline)
    }
}
