//! The order of elimination, and the KKT matrix's pattern in that order.

use super::Structure;
use crate::Pattern;

/// Up to this order, even a full factor costs less than finding a sparser one.
const NATURAL_ORDER_LIMIT: usize = 16;

/// The lower triangle of [H Jᵀ; J 0], symmetrically permuted.
pub(super) struct Permuted {
    /// The entry that is eliminated at each position.
    pub(super) order: Vec<u32>,
    /// The inverse of `order`.
    pub(super) position: Vec<u32>,
    /// Without the diagonal.
    pub(super) pattern: Pattern,
    /// Where in `pattern` each value goes: those of H, then those of J.
    pub(super) places: Vec<u32>,
}

impl Permuted {
    pub(super) fn new(structure: &Structure) -> Self {
        let size = structure.entries();
        let order = elimination_order(structure);
        let mut position = vec![0; size];
        for (k, &entry) in order.iter().enumerate() {
            position[entry as usize] = k as u32;
        }
        let mut starts = vec![0_u32; size + 2];
        for_each_coupling(structure, |a, b| {
            starts[position[a].max(position[b]) as usize + 2] += 1
        });
        for k in 2..starts.len() {
            starts[k] += starts[k - 1];
        }
        // `starts[k + 1]` moves from the start of row k to its end as the row is filled.
        let count = starts[size + 1] as usize;
        let (mut columns, mut places) = (vec![0; count], Vec::with_capacity(count));
        for_each_coupling(structure, |a, b| {
            let next = &mut starts[position[a].max(position[b]) as usize + 1];
            columns[*next as usize] = position[a].min(position[b]);
            places.push(*next);
            *next += 1;
        });
        starts.pop();
        Self {
            order,
            position,
            pattern: Pattern::from_parts(size, starts, columns),
            places,
        }
    }
}

/// Visits the two entries that each value of H, then of J, couples.
fn for_each_coupling(structure: &Structure, mut visit: impl FnMut(usize, usize)) {
    for (pattern, offset) in [
        (&structure.hessian, 0),
        (&structure.jacobian, structure.variables()),
    ] {
        for row in 0..pattern.rows() {
            for &column in pattern.row(row) {
                visit(offset + row, column as usize);
            }
        }
    }
}

/// Approximate minimum degree. It puts dense rows and columns last, so they cost linear time.
fn elimination_order(structure: &Structure) -> Vec<u32> {
    let size = structure.entries();
    let natural = || (0..size as u32).collect();
    if size <= crate::knob("NATURAL", NATURAL_ORDER_LIMIT as f64) as usize {
        return natural();
    }
    // The ordering crate wants each row sorted, and with its diagonal.
    let count = size + structure.hessian.nonzeros() + structure.jacobian.nonzeros();
    let (mut starts, mut neighbours) = (Vec::with_capacity(size + 1), Vec::with_capacity(count));
    starts.push(0);
    for pattern in [&structure.hessian, &structure.jacobian] {
        for row in 0..pattern.rows() {
            let begin = neighbours.len();
            neighbours.extend_from_slice(pattern.row(row));
            neighbours[begin..].sort_unstable();
            neighbours.push(starts.len() as u32 - 1);
            starts.push(neighbours.len() as u32);
        }
    }
    match amd::order(size as u32, &starts, &neighbours, &amd::Control::default()) {
        Ok((order, _, _)) => order,
        Err(_) => natural(),
    }
}
