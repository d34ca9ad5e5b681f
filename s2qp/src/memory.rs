//! Allocations that may fail, for all that grows with a model's size.

/// The memory cannot be had.
#[derive(Clone, Copy, Debug)]
pub(crate) struct OutOfMemory;

/// Asks for memory ahead of code that cannot fail softly.
pub(crate) fn probe(count: usize, bytes_each: usize) -> Result<(), OutOfMemory> {
    s2qp_core::can_allocate(count.saturating_mul(bytes_each))
        .then_some(())
        .ok_or(OutOfMemory)
}

/// Makes room for `more` items.
#[inline]
pub(crate) fn reserve<T>(list: &mut Vec<T>, more: usize) -> Result<(), OutOfMemory> {
    if list.capacity() - list.len() >= more {
        return Ok(());
    }
    list.try_reserve(more).map_err(|_| OutOfMemory)
}

/// As `list.push(item)`.
#[inline]
pub(crate) fn push<T>(list: &mut Vec<T>, item: T) -> Result<(), OutOfMemory> {
    reserve(list, 1).map(|()| list.push(item))
}

/// An empty list with room for `count` items.
pub(crate) fn with_capacity<T>(count: usize) -> Result<Vec<T>, OutOfMemory> {
    let mut list = Vec::new();
    list.try_reserve_exact(count).map_err(|_| OutOfMemory)?;
    Ok(list)
}

/// As `vec![value; count]`.
pub(crate) fn filled<T: Clone>(value: T, count: usize) -> Result<Vec<T>, OutOfMemory> {
    let mut list = with_capacity(count)?;
    list.resize(count, value);
    Ok(list)
}

/// As `items.collect()`.
pub(crate) fn collect<T>(items: impl ExactSizeIterator<Item = T>) -> Result<Vec<T>, OutOfMemory> {
    let mut list = with_capacity(items.len())?;
    list.extend(items);
    Ok(list)
}

/// Makes room for `count` items in a list that a Rust function fills. If it must grow, it grows
/// well beyond that, so that a longer branch in a later solve is likely to fit.
#[inline]
pub(crate) fn make_room<T>(list: &mut Vec<T>, count: usize) {
    if list.capacity() < count {
        list.reserve(2 * count + HEADROOM - list.len());
    }
}

const HEADROOM: usize = 256;
