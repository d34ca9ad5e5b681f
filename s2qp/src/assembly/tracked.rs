//! A list that is written over its old content, and notes when the two differ.

use super::recording::COMPUTED;
use crate::memory::{self, OutOfMemory};

pub(super) struct Tracked<T> {
    pub(super) items: Vec<T>,
    pub(super) written: usize,
}

impl<T> Default for Tracked<T> {
    fn default() -> Self {
        Self {
            items: Vec::new(),
            written: 0,
        }
    }
}

impl<T: PartialEq> Tracked<T> {
    #[inline]
    pub(super) fn push(&mut self, item: T, changed: &mut bool) {
        match self.items.get_mut(self.written) {
            Some(old) if *old == item => {}
            Some(old) => (*old, *changed) = (item, true),
            None => {
                self.items.push(item);
                *changed = true;
            }
        }
        self.written += 1;
    }

    #[inline]
    pub(super) fn extend(&mut self, items: &[T], changed: &mut bool) -> Result<(), OutOfMemory>
    where
        T: Clone,
    {
        if !self.has_room(items.len()) {
            return Err(OutOfMemory);
        }
        items
            .iter()
            .for_each(|item| self.push(item.clone(), changed));
        Ok(())
    }

    /// Whether `more` items can be written.
    #[inline]
    pub(super) fn has_room(&mut self, more: usize) -> bool {
        let length = self.written + more;
        let missing = length.saturating_sub(self.items.len());
        length <= self.items.capacity()
            || length < COMPUTED as usize && memory::reserve(&mut self.items, missing).is_ok()
    }

    /// Room at the start spares a tiny model the first few doublings.
    pub(super) fn rewind(&mut self, room: usize) {
        self.items.reserve(room.saturating_sub(self.items.len()));
        self.written = 0;
    }

    pub(super) fn end(&mut self, changed: &mut bool) {
        *changed |= self.written < self.items.len();
        self.items.truncate(self.written);
    }
}
