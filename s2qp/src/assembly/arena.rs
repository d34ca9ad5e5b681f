//! A home, for one solve, for the kernels that borrow the model's data.

use bumpalo::Bump;

/// Enough for the list of a model's kernels, if it calls no Rust function.
const FIRST_BYTES: usize = 512;

/// An arena that allocates only while it grows.
#[derive(Default)]
pub(super) struct Arena {
    bump: Bump,
    /// One chunk that holds all of `bump`, if that has grown into several.
    successor: Option<Bump>,
}

/// The arena while it is in use.
pub(super) struct Lease<'a> {
    pub(super) bump: &'a Bump,
    first_bytes: usize,
    successor: &'a mut Option<Bump>,
}

impl Arena {
    /// Empties the arena.
    pub(super) fn lease(&mut self) -> Lease<'_> {
        match self.successor.take() {
            Some(successor) => self.bump = successor,
            None if self.bump.allocated_bytes() == 0 => {
                self.bump = Bump::with_capacity(FIRST_BYTES)
            }
            None => self.bump.reset(),
        }
        Lease {
            bump: &self.bump,
            first_bytes: self.bump.allocated_bytes(),
            successor: &mut self.successor,
        }
    }
}

impl Lease<'_> {
    /// A reset would keep only the last chunk, and the next solve would allocate again. So the
    /// solve that made the arena grow also pays for its successor.
    pub(super) fn end(self) {
        if self.bump.allocated_bytes() > self.first_bytes {
            *self.successor = Bump::try_with_capacity(self.bump.allocated_bytes()).ok();
        }
    }
}
