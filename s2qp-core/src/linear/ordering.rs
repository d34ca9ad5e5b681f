//! Orders of elimination. Each gives the step at which every entry is eliminated.

use super::Structure;

/// Up to this order, even a full factor costs less than finding a sparser one.
const NATURAL_ORDER_LIMIT: usize = 16;

pub(super) fn natural(size: usize) -> Vec<u32> {
    (0..size as u32).collect()
}

/// Approximate minimum degree. It puts dense rows and columns last, so they cost linear time.
pub(super) fn minimum_degree(structure: &Structure) -> Vec<u32> {
    let size = structure.entries();
    let couplings = structure.hessian.positions().len() + structure.jacobian.positions().len();
    if size <= NATURAL_ORDER_LIMIT || couplings == 0 {
        return natural(size);
    }
    // The ordering crate wants each row sorted, and with its diagonal.
    let (mut starts, mut neighbours) = (
        Vec::with_capacity(size + 1),
        Vec::with_capacity(size + couplings),
    );
    starts.push(0);
    for part in [&structure.hessian, &structure.jacobian] {
        for row in 0..part.rows() {
            let begin = neighbours.len();
            neighbours.extend(part.row(row).iter().map(|at| at.column() as u32));
            neighbours[begin..].sort_unstable();
            neighbours.push(starts.len() as u32 - 1);
            starts.push(neighbours.len() as u32);
        }
    }
    amd::order(size as u32, &starts, &neighbours, &amd::Control::default())
        .map_or_else(|_| natural(size), |(_, steps, _)| steps)
}
