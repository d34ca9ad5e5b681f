//! The fronts as they are planned, before any delay: their rows, and where each number goes.

use std::ops::Range;

use super::tiles::Triangle;
use super::{Factored, Grouping};
use crate::linear::fill::NO_PARENT;
use crate::linear::{Position, Sparse};

#[derive(Clone, Copy, Default)]
struct Node {
    /// Where its lists begin in `steps`, in `rows_in_parent` and in `entries`.
    first_row: u32,
    first_updated: u32,
    first_entry: u32,
    children: u32,
}

/// An entry of the matrix, in the front that holds its column.
#[derive(Clone, Copy, Default)]
pub(super) struct Entry {
    /// Its place among the matrix's values.
    pub(super) source: u32,
    /// Its place among the numbers of the front, as that is planned.
    pub(super) place: u32,
}

/// The room that a factorization without delays takes.
#[derive(Clone, Copy, Default)]
pub(super) struct Needs {
    pub(super) pivots: usize,
    pub(super) widest: usize,
    pub(super) rows: usize,
    pub(super) factor_tiles: usize,
    pub(super) stack_tiles: usize,
}

pub(in crate::linear) struct Tree {
    /// One for each front, and one that ends the last.
    nodes: Vec<Node>,
    /// The rows of each front, as the matrix numbers them: its own, then those that it updates.
    steps: Vec<u32>,
    /// For each row that a front updates, its row in the parent. They rise.
    rows_in_parent: Vec<u32>,
    entries: Vec<Entry>,
    needs: Needs,
}

impl Tree {
    /// `steps` gives the row in `matrix` of each variable, then of each constraint. Within a front
    /// they keep that order: the variables come first, and give the constraints their pivots.
    pub(in crate::linear) fn new(grouping: &Grouping, matrix: &Sparse, steps: &[u32]) -> Self {
        let in_front =
            |&step: &u32| Position::new(grouping.fronts[step as usize] as usize, step as usize);
        let (mut ranks, mut unranked) = (vec![0; steps.len()], steps.iter());
        let members = Sparse::sorted(grouping.parents.len(), steps.iter().map(in_front), |rank| {
            ranks[unranked.next().map_or(0, |&step| step as usize)] = rank as u32;
        });
        let ranked = matrix.positions().iter().map(|at| {
            let (a, b) = (ranks[at.row()] as usize, ranks[at.column()] as usize);
            Position::new(a.min(b), a.max(b))
        });
        let (mut entries, mut source) = (vec![Entry::default(); matrix.positions().len()], 0..);
        let columns = Sparse::sorted(steps.len(), ranked, |place| {
            entries[place].source = source.next().unwrap_or_default();
        });
        let mut tree = Self {
            nodes: vec![Node::default(); members.rows() + 1],
            steps: Vec::new(),
            rows_in_parent: Vec::new(),
            entries,
            needs: Needs::default(),
        };
        for &parent in grouping
            .parents
            .iter()
            .filter(|&&parent| parent != NO_PARENT)
        {
            tree.nodes[parent as usize].children += 1;
        }
        tree.list_rows(&members, &columns);
        tree.needs = tree.measure();
        tree
    }

    /// A column's *rank* is its place in `members`, which lists the columns of each front.
    /// `columns` has the matrix by ranks. A front's `rows_in_parent` are ranks until its parent's turn.
    fn list_rows(&mut self, members: &Sparse, columns: &Sparse) {
        let (mut waiting, mut below) = (Vec::new(), Vec::new());
        // For each rank, the last front that had it, and its row there.
        let mut seen = vec![(usize::MAX, 0); columns.rows()];
        for front in 0..self.fronts() {
            let own = members.span(front);
            let span = columns.starts()[own.start] as usize..columns.starts()[own.end] as usize;
            let positions = &columns.positions()[span.clone()];
            let first_child = waiting.len() - self.children(front);
            let inherited = waiting[first_child..]
                .iter()
                .flat_map(|&child| self.rows_in_parent(child))
                .map(|&rank| rank as usize);
            below.clear();
            for rank in positions.iter().map(|at| at.column()).chain(inherited) {
                if rank >= own.end && std::mem::replace(&mut seen[rank].0, front) != front {
                    below.push(rank);
                }
            }
            below.sort_unstable();
            let shape = Triangle::of_order(own.len() + below.len());
            for (rank, row) in own.chain(below.iter().copied()).zip(0..) {
                seen[rank].1 = row;
                self.steps.push(members.positions()[rank].column() as u32);
            }
            for (entry, at) in self.entries[span.clone()].iter_mut().zip(positions) {
                let [row, column] = [at.column(), at.row()].map(|rank| seen[rank].1 as usize);
                entry.place = shape.place(row, column) as u32;
            }
            for child in waiting.drain(first_child..) {
                let span = self.span(child, |node| node.first_updated);
                for row in &mut self.rows_in_parent[span] {
                    *row = seen[*row as usize].1;
                }
            }
            self.rows_in_parent
                .extend(below.iter().map(|&rank| rank as u32));
            let next = &mut self.nodes[front + 1];
            next.first_row = self.steps.len() as u32;
            next.first_updated = self.rows_in_parent.len() as u32;
            next.first_entry = span.end as u32;
            if !below.is_empty() {
                waiting.push(front);
            }
        }
    }

    fn measure(&self) -> Needs {
        let (mut needs, mut kept, mut stack) = (Needs::default(), 0, vec![0]);
        for index in 0..self.fronts() {
            let front = self.planned(index);
            let shape = Triangle::of_order(front.order);
            needs.pivots += front.pivots;
            needs.widest = needs.widest.max(front.order);
            needs.rows += 4 * shape.side;
            needs.factor_tiles = needs.factor_tiles.max(kept + shape.tiles());
            kept += front.factor_tiles();
            stack.truncate(stack.len() - self.children(index));
            if front.order > front.pivots {
                let height = stack[stack.len() - 1] + front.complement().tiles();
                needs.stack_tiles = needs.stack_tiles.max(height);
                stack.push(height);
            }
        }
        needs
    }

    #[inline(always)]
    pub(super) fn fronts(&self) -> usize {
        self.nodes.len() - 1
    }

    /// A front as it comes out if nothing is delayed, but for where its rows begin.
    #[inline(always)]
    pub(super) fn planned(&self, front: usize) -> Factored {
        let order = self.steps(front).len();
        Factored {
            first_row: 0,
            order,
            pivots: order - self.rows_in_parent(front).len(),
        }
    }

    pub(super) fn needs(&self) -> Needs {
        self.needs
    }

    #[inline(always)]
    pub(super) fn children(&self, front: usize) -> usize {
        self.nodes[front].children as usize
    }

    #[inline(always)]
    fn span(&self, front: usize, start: impl Fn(&Node) -> u32) -> Range<usize> {
        start(&self.nodes[front]) as usize..start(&self.nodes[front + 1]) as usize
    }

    #[inline(always)]
    pub(super) fn steps(&self, front: usize) -> &[u32] {
        &self.steps[self.span(front, |node| node.first_row)]
    }

    #[inline(always)]
    pub(super) fn rows_in_parent(&self, front: usize) -> &[u32] {
        &self.rows_in_parent[self.span(front, |node| node.first_updated)]
    }

    #[inline(always)]
    pub(super) fn entries(&self, front: usize) -> &[Entry] {
        &self.entries[self.span(front, |node| node.first_entry)]
    }
}
