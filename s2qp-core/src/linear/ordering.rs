//! The order of elimination, and the KKT matrix's pattern in that order.

use super::{Position, Sparse, Structure};

/// Up to this order, even a full factor costs less than finding a sparser one.
const NATURAL_ORDER_LIMIT: usize = 16;

/// The lower triangle of [H Jᵀ; J 0], symmetrically permuted.
pub(super) struct Permuted {
    /// The step at which each entry is eliminated.
    pub(super) steps: Vec<u32>,
    /// Without the diagonal.
    pub(super) pattern: Sparse,
    /// Where in `pattern` each value goes: those of H, then those of J.
    pub(super) places: Vec<u32>,
}

impl Permuted {
    pub(super) fn new(structure: &Structure) -> Self {
        let (n, steps) = (structure.variables(), elimination_steps(structure));
        let (hessian, jacobian) = (
            structure.hessian.positions(),
            structure.jacobian.positions(),
        );
        let permute = |row: usize, column: usize| {
            let (a, b) = (steps[row] as usize, steps[column] as usize);
            Position::new(a.max(b), a.min(b))
        };
        let unsorted = hessian
            .iter()
            .map(|at| permute(at.row(), at.column()))
            .chain(jacobian.iter().map(|at| permute(n + at.row(), at.column())));
        let mut places = Vec::with_capacity(hessian.len() + jacobian.len());
        let pattern = Sparse::sorted(structure.entries(), unsorted, |place| {
            places.push(place as u32)
        });
        Self {
            steps,
            pattern,
            places,
        }
    }
}

/// Approximate minimum degree. It puts dense rows and columns last, so they cost linear time.
fn elimination_steps(structure: &Structure) -> Vec<u32> {
    let size = structure.entries();
    let natural = || (0..size as u32).collect();
    let couplings = structure.hessian.positions().len() + structure.jacobian.positions().len();
    if size <= NATURAL_ORDER_LIMIT || couplings == 0 {
        return natural();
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
        .map_or_else(|_| natural(), |(_, steps, _)| steps)
}
