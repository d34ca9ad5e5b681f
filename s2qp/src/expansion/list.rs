//! Lists whose memory is used again, so that a second recording allocates nothing.

use std::cell::RefCell;
use std::ops::{Deref, DerefMut};
use std::thread::LocalKey;

use crate::assembly::Slot;
use crate::memory;
use crate::report::{Error, too_large};

/// A thread keeps no list that is longer than this.
const LONGEST_SPARE: usize = 1 << 20;

type Spares<T> = RefCell<Vec<Vec<T>>>;

/// What a [`List`] can hold: `f64`, or a slot.
pub trait Listed: Copy + 'static {
    /// The lists that this thread has done with.
    const SPARES: &'static LocalKey<Spares<Self>>;
}

thread_local! {
    static NUMBERS: Spares<f64> = const { RefCell::new(Vec::new()) };
    static SLOTS: Spares<Slot> = const { RefCell::new(Vec::new()) };
}

impl Listed for f64 {
    const SPARES: &'static LocalKey<Spares<Self>> = &NUMBERS;
}

impl Listed for Slot {
    const SPARES: &'static LocalKey<Spares<Self>> = &SLOTS;
}

/// A growing list.
pub struct List<T: Listed>(Vec<T>);

impl<T: Listed> List<T> {
    /// An empty one.
    #[allow(clippy::new_without_default)]
    pub fn new() -> Self {
        Self(T::SPARES.with_borrow_mut(Vec::pop).unwrap_or_default())
    }

    /// Appends an item.
    #[inline]
    pub fn push(&mut self, item: T) -> Result<(), Error> {
        memory::push(&mut self.0, item).map_err(|_| too_large())
    }
}

impl<T: Listed> Drop for List<T> {
    /// The spares are kept in order of size, and the largest is lent first. So the same steps find
    /// the same lists the next time.
    fn drop(&mut self) {
        let mut list = std::mem::take(&mut self.0);
        list.clear();
        if list.capacity() <= LONGEST_SPARE {
            let _ = T::SPARES.try_with(|spares| {
                let spares = &mut *spares.borrow_mut();
                let position = spares.partition_point(|spare| spare.capacity() <= list.capacity());
                spares.insert(position, list);
            });
        }
    }
}

impl<T: Listed> Deref for List<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        &self.0
    }
}

impl<T: Listed> DerefMut for List<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.0
    }
}
