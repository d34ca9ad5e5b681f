//! Lists whose memory is used again, so that a second recording allocates nothing.

use std::cell::RefCell;
use std::ops::{Deref, DerefMut};
use std::thread::LocalKey;

use crate::assembly::Slot;
use crate::memory;
use crate::report::{Error, too_large};
use crate::trace::Traced;

/// A thread keeps no list that is longer than this.
const LONGEST_SPARE: usize = 1 << 20;

/// `None` for a list that is lent out. The first spare is lent first, so the same steps find the
/// same lists the next time.
type Spares<T> = RefCell<Vec<Option<Vec<T>>>>;

/// What a [`List`] can hold: `f64`, a slot, or a traced number.
pub trait Listed: Copy + 'static {
    /// The lists that this thread has done with.
    const SPARES: &'static LocalKey<Spares<Self>>;
    /// What stands where no item is read.
    fn filler() -> Self;
}

macro_rules! listed {
    ($($spares:ident: $item:ty = $filler:expr;)*) => {$(
        thread_local! {
            static $spares: Spares<$item> = const { RefCell::new(Vec::new()) };
        }

        impl Listed for $item {
            const SPARES: &'static LocalKey<Spares<Self>> = &$spares;

            #[inline]
            fn filler() -> Self {
                $filler
            }
        }
    )*};
}

listed! {
    NUMBERS: f64 = 0.0;
    SLOTS: Slot = Slot::variable(0);
    TRACED: Traced = Traced::from(0.0);
}

/// A growing list, and its place among the spares.
pub struct List<T: Listed>(Vec<T>, usize);

impl<T: Listed> List<T> {
    /// An empty one.
    #[allow(clippy::new_without_default)]
    pub fn new() -> Self {
        T::SPARES.with_borrow_mut(|spares| {
            let place = spares.iter().position(Option::is_some).unwrap_or_else(|| {
                spares.push(None);
                spares.len() - 1
            });
            Self(spares[place].take().unwrap_or_default(), place)
        })
    }

    pub(super) fn of(items: &[T]) -> Self {
        let mut list = Self::new();
        list.0.extend_from_slice(items);
        list
    }

    #[inline]
    pub(super) fn extend(&mut self, items: impl Iterator<Item = T>) {
        self.0.extend(items);
    }

    /// Appends an item.
    #[inline]
    pub fn push(&mut self, item: T) -> Result<(), Error> {
        memory::push(&mut self.0, item).map_err(|_| too_large())
    }
}

impl<T: Listed> Drop for List<T> {
    fn drop(&mut self) {
        let mut list = std::mem::take(&mut self.0);
        list.clear();
        list.shrink_to(LONGEST_SPARE);
        // On another thread, its place may be taken or missing.
        let _ = T::SPARES.try_with(|spares| {
            if let Some(place) = spares.borrow_mut().get_mut(self.1) {
                *place = Some(list);
            }
        });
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
