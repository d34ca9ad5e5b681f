//! The field of a variable or a family that has keys.

use std::borrow::Borrow;
use std::fmt::{self, Debug};
use std::hash::Hash;
use std::iter::Zip;
use std::ops::{Index, IndexMut};
use std::slice;
use std::sync::Arc;

use super::fields::{Field, Level};
use super::keys::{Key, KeySet, Keys};
use super::outline::Group;

/// A value for each key of a variable or a family, in the order of its set. It reads like a
/// `HashMap`. Its values can be changed, but not its keys.
///
/// ```
/// let wanted = [("north", 2.0), ("south", 3.0)];
/// let model = s2qp::nlp! {
///     var stock[town in wanted.map(|pair| pair.0)];
///     minimize sum((stock[town] - amount)^2 for (town, amount) in wanted);
/// };
/// let solution = model.solve()?;
/// assert!((solution.stock["south"] - 3.0).abs() < 1e-6);
/// assert!(solution.stock.keys().eq(&["north", "south"]));
/// # Ok::<(), s2qp::Error>(())
/// ```
#[derive(Clone)]
pub struct Map<K, V> {
    set: Arc<KeySet<K>>,
    /// The same keys without their type, unless there are none.
    keys: Option<Keys>,
    values: Vec<V>,
}

impl<K, V> Map<K, V> {
    /// The number of keys.
    pub fn len(&self) -> usize {
        self.values.len()
    }

    /// Whether there is no key.
    pub fn is_empty(&self) -> bool {
        self.values.is_empty()
    }

    /// The keys, in order.
    pub fn keys(&self) -> slice::Iter<'_, K> {
        self.set.in_order.iter()
    }

    /// The values, in the order of the keys.
    pub fn values(&self) -> slice::Iter<'_, V> {
        self.values.iter()
    }

    /// The values, to change.
    pub fn values_mut(&mut self) -> slice::IterMut<'_, V> {
        self.values.iter_mut()
    }

    /// Each key with its value, in order.
    pub fn iter(&self) -> Zip<slice::Iter<'_, K>, slice::Iter<'_, V>> {
        self.keys().zip(&self.values)
    }

    /// Each key with its value, to change.
    pub fn iter_mut(&mut self) -> Zip<slice::Iter<'_, K>, slice::IterMut<'_, V>> {
        self.set.in_order.iter().zip(&mut self.values)
    }
}

impl<K: Eq + Hash, V> Map<K, V> {
    /// Whether it has this key.
    pub fn contains_key<Q: Eq + Hash + ?Sized>(&self, key: &Q) -> bool
    where
        K: Borrow<Q>,
    {
        self.set.positions.contains_key(key)
    }

    /// The value of a key.
    pub fn get<Q: Eq + Hash + ?Sized>(&self, key: &Q) -> Option<&V>
    where
        K: Borrow<Q>,
    {
        Some(&self.values[*self.set.positions.get(key)?])
    }

    /// The value of a key, to change.
    pub fn get_mut<Q: Eq + Hash + ?Sized>(&mut self, key: &Q) -> Option<&mut V>
    where
        K: Borrow<Q>,
    {
        Some(&mut self.values[*self.set.positions.get(key)?])
    }
}

#[cold]
#[track_caller]
fn missing(key: &dyn Debug) -> ! {
    panic!("the map has no key {key:?}")
}

/// Panics if the key is missing.
impl<K: Eq + Hash + Borrow<Q>, Q: Eq + Hash + Debug + ?Sized, V> Index<&Q> for Map<K, V> {
    type Output = V;

    #[track_caller]
    fn index(&self, key: &Q) -> &V {
        let Some(value) = self.get(key) else {
            missing(&key)
        };
        value
    }
}

/// Panics if the key is missing.
impl<K: Eq + Hash + Borrow<Q>, Q: Eq + Hash + Debug + ?Sized, V> IndexMut<&Q> for Map<K, V> {
    #[track_caller]
    fn index_mut(&mut self, key: &Q) -> &mut V {
        let Some(value) = self.get_mut(key) else {
            missing(&key)
        };
        value
    }
}

impl<'a, K, V> IntoIterator for &'a Map<K, V> {
    type Item = (&'a K, &'a V);
    type IntoIter = Zip<slice::Iter<'a, K>, slice::Iter<'a, V>>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl<'a, K, V> IntoIterator for &'a mut Map<K, V> {
    type Item = (&'a K, &'a mut V);
    type IntoIter = Zip<slice::Iter<'a, K>, slice::IterMut<'a, V>>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter_mut()
    }
}

impl<K: Debug, V: Debug> Debug for Map<K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self).finish()
    }
}

/// As for a `HashMap`, the order does not count.
impl<K: Eq + Hash, V: PartialEq> PartialEq for Map<K, V> {
    fn eq(&self, other: &Self) -> bool {
        self.len() == other.len()
            && self
                .iter()
                .all(|(key, value)| other.get(key) == Some(value))
    }
}

impl<K: Key, V> Map<K, V> {
    /// `keys` must be of the type `K`, and as many as the values.
    pub(crate) fn new(keys: Option<Keys>, values: Vec<V>) -> Self {
        let set = keys
            .as_ref()
            .and_then(Keys::typed)
            .cloned()
            .unwrap_or_default();
        Self { set, keys, values }
    }
}

impl<K: Key, V: Field> Field for Map<K, V> {
    fn empty() -> Self {
        Self::new(None, Vec::new())
    }

    fn fill(&mut self, sizes: &[usize], numbers: &[f64]) {
        self.values.fill(sizes, numbers);
    }

    fn fill_group(&mut self, group: &Group, numbers: &[f64]) {
        if self.keys != group.keys {
            *self = Self::new(group.keys.clone(), std::mem::take(&mut self.values));
        }
        self.values.fill_group(group, numbers);
    }

    fn level(&self) -> Level {
        self.values.level()
    }

    fn item(&self, index: usize) -> &dyn Field {
        &self.values[index]
    }

    fn blank(&mut self) {
        self.values.blank();
    }

    fn any_keys(&self) -> Option<&Keys> {
        self.keys.as_ref()
    }
}
