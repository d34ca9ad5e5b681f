//! Declared variables, and the checks on their sizes and indices.

use std::fmt::Debug;
use std::hash::Hash;
use std::sync::Arc;

use s2qp_core::Status;

use crate::assembly::Slot;
use crate::memory;
use crate::names::{Group, Key, KeySet, Keys, brackets};
use crate::report::Error;

/// Slots are numbered in 32 bits, and rows and intermediate values need numbers too.
const MOST_VARIABLES: i128 = 1 << 30;
/// The least memory that a solve needs for each variable.
const BYTES_PER_VARIABLE: usize = 400;
/// Smaller variables are not worth asking the allocator about, in every solve.
const PROBED_COUNT: usize = 1 << 20;

/// A value that can index a variable or give its size.
#[diagnostic::on_unimplemented(
    message = "an index or a size must be a `usize`, not `{Self}`",
    label = "convert a number with `as usize`; to index by name, declare `var x[name in names]`"
)]
pub trait Index {
    /// The value in a type in which `k - 1` cannot wrap.
    fn widened(&self) -> i128;
}

impl Index for usize {
    #[inline]
    fn widened(&self) -> i128 {
        *self as i128
    }
}

impl<T: Index + ?Sized> Index for &T {
    #[inline]
    fn widened(&self) -> i128 {
        T::widened(self)
    }
}

/// Widens an index, so that the arithmetic on it reaches the check instead of a panic.
#[inline]
pub fn ix(index: &impl Index) -> i128 {
    index.widened()
}

/// `a / b` or `a % b` in an index or a size. Of a `k - 1` that has wrapped, either would give an
/// index that looks valid.
#[inline]
pub fn divide(operator: char, a: i128, b: i128) -> Result<i128, Error> {
    #[cold]
    fn refusal(operator: char, a: i128, b: i128) -> Error {
        Error::invalid(format!(
            "an index or a size computes `{a} {operator} {b}`, which no `usize` can; the element \
             before `k` on a ring is `(k + n - 1) % n`"
        ))
    }
    match (usize::try_from(a), usize::try_from(b)) {
        (Ok(a), Ok(b @ 1..)) => Ok(if operator == '%' { a % b } else { a / b } as i128),
        _ => Err(refusal(operator, a, b)),
    }
}

/// Checks an index of the computed array whose source is `text`.
#[inline]
pub fn element_of(text: &str, index: i128, length: usize) -> Result<usize, Error> {
    #[cold]
    fn outside(text: &str, index: i128, length: usize) -> Error {
        Error::invalid(format!(
            "the index {index} is out of range for `{text}`, which has {length} elements, \
             counted from 0"
        ))
    }
    within(index, length).ok_or_else(|| outside(text, index, length))
}

#[inline]
fn within(index: i128, size: usize) -> Option<usize> {
    usize::try_from(index).ok().filter(|&index| index < size)
}

/// A variable of `D` dimensions, whose elements have consecutive slots.
#[derive(Clone, Copy, Debug)]
pub struct Variable<const D: usize> {
    name: &'static str,
    first: usize,
    sizes: [usize; D],
}

impl<const D: usize> Variable<D> {
    pub(super) fn new(name: &'static str, first: usize, sizes: &[usize]) -> Self {
        let sizes = std::array::from_fn(|dimension| sizes[dimension]);
        Self { name, first, sizes }
    }

    /// The size of a dimension.
    #[inline]
    pub fn size(&self, dimension: usize) -> usize {
        self.sizes[dimension]
    }

    /// The slot of an element. With fewer than `D` indices, the first slot of that part.
    #[inline]
    pub fn at<const K: usize>(&self, indices: [i128; K]) -> Result<Slot, Error> {
        let mut offset = 0;
        for (dimension, &size) in self.sizes.iter().enumerate() {
            let index = match indices.get(dimension) {
                Some(&index) => within(index, size),
                None => Some(0),
            };
            let Some(index) = index else {
                return Err(out_of_range(self.name, &self.sizes, &indices));
            };
            offset = offset * size + index;
        }
        Ok(Slot::variable(self.first + offset))
    }

    /// The indices of every element, the last fastest.
    pub fn indices(&self) -> impl Iterator<Item = [usize; D]> + use<D> {
        let sizes = self.sizes;
        let count = if sizes.contains(&0) {
            0
        } else {
            sizes.iter().product()
        };
        let mut next = [0; D];
        (0..count).map(move |_| {
            let current = next;
            for (index, size) in next.iter_mut().zip(sizes).rev() {
                *index += 1;
                if *index < size {
                    break;
                }
                *index = 0;
            }
            current
        })
    }

    /// The first slot of the part that some indices leave, and its first two sizes.
    #[inline]
    pub fn part<const K: usize>(&self, indices: [i128; K]) -> Result<(Slot, [usize; 2]), Error> {
        let size = |dimension| self.sizes.get(dimension).copied().unwrap_or(1);
        Ok((self.at(indices)?, [size(K), size(K + 1)]))
    }

    /// The error for a bound or a start of the wrong sizes.
    #[cold]
    pub(crate) fn misfit(&self, role: &str, sizes: &[usize]) -> Error {
        let name = self.name;
        Error::invalid(match (sizes, self.sizes.last()) {
            ([length], Some(size)) => format!(
                "the {role} of `{name}` is an array of length {length}, but its last index has \
                 size {size}"
            ),
            _ => format!(
                "the {role} of `{name}` has size {}, but `{name}` has size {}",
                brackets(sizes),
                brackets(&self.sizes)
            ),
        })
    }
}

/// A variable with keys, which has `D` dimensions for each.
pub struct Keyed<K, const D: usize> {
    first: Variable<D>,
    /// The number of elements for each key.
    each: usize,
    keys: Option<Arc<KeySet<K>>>,
}

impl<K: Key, const D: usize> Keyed<K, D> {
    pub(super) fn new(first: Variable<D>, each: usize, keys: Option<&Keys>) -> Self {
        let keys = keys.and_then(Keys::typed).cloned();
        Self { first, each, keys }
    }
}

// With no `'static` here, a `&'static str` is found by any `&str`.
impl<K: Eq + Hash + Debug, const D: usize> Keyed<K, D> {
    /// The part that belongs to a key.
    #[inline]
    pub fn find(&self, key: K) -> Result<Variable<D>, Error> {
        #[cold]
        fn missing(name: &str, key: &dyn Debug) -> Error {
            Error::invalid(format!(
                "`{name}` has no key {key:?}; check the set in its `var`, or leave this out with an `if`"
            ))
        }
        let position = self.keys.as_ref().and_then(|keys| keys.positions.get(&key));
        let position = position.ok_or_else(|| missing(self.first.name, &key))?;
        Ok(Variable {
            first: self.first.first + position * self.each,
            ..self.first
        })
    }
}

/// Checks the sizes of a variable that follows `first` other elements.
pub(super) fn declare(name: &str, first: usize, sizes: &[i128]) -> Result<Group, Error> {
    let refusal = |status, reason| refusal(name, sizes, status, reason);
    if sizes.iter().any(|&size| size < 0) {
        return Err(refusal(Status::InvalidModel, "has a negative size"));
    }
    // An empty dimension still leaves the ones before it to store, as empty vectors.
    let extent = (sizes.iter()).fold(1, |extent: i128, &size| extent.saturating_mul(size.max(1)));
    if extent > MOST_VARIABLES - first as i128 {
        let reason = "is too large: a model holds at most 2^30 variables";
        return Err(refusal(Status::TooLarge, reason));
    }
    // A system that overcommits would grant each vector alone, and end the process as they fill.
    let whole_solve = || memory::probe(first + extent as usize, BYTES_PER_VARIABLE);
    if extent as usize >= PROBED_COUNT && whole_solve().is_err() {
        return Err(no_memory(name, sizes));
    }
    let narrow = [0, 1, 2].map(|dimension| sizes.get(dimension).map_or(1, |&size| size as usize));
    let count = narrow.iter().product();
    Ok(Group::new(first, count, &narrow[..sizes.len()]))
}

pub(super) fn no_memory(name: &str, sizes: &[i128]) -> Error {
    let reason = "is too large: the memory for its solve cannot be allocated";
    refusal(name, sizes, Status::TooLarge, reason)
}

#[cold]
fn refusal(name: &str, sizes: &[i128], status: Status, reason: &str) -> Error {
    Error::new(status, format!("`var {name}{}` {reason}", brackets(sizes)))
}

#[cold]
fn out_of_range(name: &str, sizes: &[usize], indices: &[i128]) -> Error {
    Error::invalid(format!(
        "`{name}{}` is out of range: `{name}` has size {}, and indices count from 0",
        brackets(indices),
        brackets(sizes)
    ))
}
