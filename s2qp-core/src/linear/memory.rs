//! Asks for memory ahead of the many allocations that cannot fail softly.

use super::Structure;
use crate::api::Fault;

/// Less than this is not worth asking the allocator about.
const SMALLEST_PROBE: usize = 1 << 16;

/// Bounds on the bytes that a stage takes: for each variable or row, for each entry of the Hessian,
/// and for each of the Jacobian. `tests/memory` checks them.
#[derive(Clone, Copy)]
pub(crate) struct Appetite([usize; 3]);

impl Appetite {
    pub(crate) const STRUCTURE: Self = Self([8, 8, 8]);
    pub(super) const ORDERING: Self = Self([160, 28, 28]);
    pub(super) const FRONTS: Self = Self([140, 20, 20]);
    pub(super) const BORDER: Self = Self([540, 24, 24]);
    /// All the vectors of a solver.
    pub(super) const WORK_SPACE: Self = Self([700, 20, 40]);
    /// The same, with the vectors of a quasi-Newton matrix.
    pub(crate) const QUASI_NEWTON: Self = Self([1500, 0, 40]);

    pub(crate) fn probe(self, counts: [usize; 3]) -> Result<(), Fault> {
        let parts = self.0.iter().zip(counts);
        probe(parts.fold(0, |sum: usize, (bytes, count)| {
            sum.saturating_add(count.saturating_mul(*bytes))
        }))
    }
}

impl Structure {
    pub(crate) fn counts(&self) -> [usize; 3] {
        [
            self.entries(),
            self.hessian.positions().len(),
            self.jacobian.positions().len(),
        ]
    }
}

pub(super) fn probe(bytes: usize) -> Result<(), Fault> {
    can_allocate(bytes).then_some(()).ok_or(Fault::OutOfMemory)
}

/// Asks for so many bytes at once, and gives them back untouched.
pub fn can_allocate(bytes: usize) -> bool {
    let mut block = Vec::<u8>::new();
    let is_granted = bytes < SMALLEST_PROBE || block.try_reserve_exact(bytes).is_ok();
    std::hint::black_box(block);
    is_granted
}
