//! The vectors of a solver's work space.
//!
//! A solver has some eighty, of which the allocator caches only a few. For a small model, getting
//! and freeing them would take a tenth of the solve. So each thread keeps its short ones.

use std::cell::RefCell;
use std::ops::{Deref, DerefMut};

/// A thread keeps this many vectors, of up to this length: 128 KiB at most.
const MOST_SPARES: usize = 128;
const SHORT: usize = 128;

thread_local! {
    static SPARES: RefCell<Vec<Vec<f64>>> = const { RefCell::new(Vec::new()) };
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Buffer(Vec<f64>);

impl Buffer {
    /// The pages of a long one cost nothing until they are used.
    pub(crate) fn zeros(length: usize) -> Self {
        if length > SHORT {
            return Self(vec![0.0; length]);
        }
        let spare = SPARES.try_with(|spares| spares.borrow_mut().pop());
        let mut numbers = spare.ok().flatten().unwrap_or_default();
        numbers.clear();
        if numbers.capacity() < length {
            numbers = Vec::with_capacity(length.next_power_of_two());
        }
        numbers.resize(length, 0.0);
        Self(numbers)
    }

    pub(crate) fn ones(length: usize) -> Self {
        let mut buffer = Self::zeros(length);
        buffer.fill(1.0);
        buffer
    }
}

impl Drop for Buffer {
    #[inline(never)]
    fn drop(&mut self) {
        if (1..=SHORT).contains(&self.0.capacity()) {
            // A thread that is ending has no spares, and the vector is freed.
            let _ = SPARES.try_with(|spares| {
                let mut spares = spares.borrow_mut();
                if spares.len() < MOST_SPARES {
                    spares.push(std::mem::take(&mut self.0));
                }
            });
        }
    }
}

impl Deref for Buffer {
    type Target = [f64];

    #[inline(always)]
    fn deref(&self) -> &[f64] {
        &self.0
    }
}

impl DerefMut for Buffer {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.0
    }
}

impl<'a> IntoIterator for &'a Buffer {
    type Item = &'a f64;
    type IntoIter = std::slice::Iter<'a, f64>;

    #[inline(always)]
    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl<'a> IntoIterator for &'a mut Buffer {
    type Item = &'a mut f64;
    type IntoIter = std::slice::IterMut<'a, f64>;

    #[inline(always)]
    fn into_iter(self) -> Self::IntoIter {
        self.iter_mut()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_spare_keeps_nothing_of_its_last_use_and_the_spares_are_bounded() {
        for length in [3, 1, 40, SHORT, 0, SHORT + 1, 7] {
            let buffers = (0..2 * MOST_SPARES).map(|_| Buffer::zeros(length));
            for mut buffer in buffers.collect::<Vec<_>>() {
                assert_eq!(*buffer, vec![0.0; length]);
                buffer.fill(f64::NAN);
            }
            let kept = SPARES.with_borrow(|spares| spares.iter().map(Vec::capacity).sum::<usize>());
            assert!(kept <= MOST_SPARES * SHORT);
        }
    }
}
