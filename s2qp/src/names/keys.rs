//! The keys of a variable or a family, in order.

use std::any::Any;
use std::collections::HashMap;
use std::fmt::{self, Debug};
use std::hash::Hash;
use std::sync::Arc;

use crate::memory::{self, OutOfMemory};

/// What the type of a key must be.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be a key",
    label = "a key is `Clone + Eq + Hash + Debug + Send + Sync + 'static`"
)]
pub trait Key: Clone + Eq + Hash + Debug + Send + Sync + 'static {}

#[diagnostic::do_not_recommend]
impl<K: Clone + Eq + Hash + Debug + Send + Sync + 'static> Key for K {}

/// What shows a key to serde, if its type allows. The results' own types cannot ask for that.
#[cfg(feature = "serde")]
pub(crate) type Writer<K> = Option<fn(&K) -> &dyn erased_serde::Serialize>;
/// Without the `serde` feature no key is written.
#[cfg(not(feature = "serde"))]
pub(crate) type Writer<K> = Option<std::marker::PhantomData<K>>;

/// Distinct keys.
pub(crate) struct KeySet<K> {
    pub(crate) in_order: Vec<K>,
    pub(crate) positions: HashMap<K, usize>,
}

/// A [`KeySet`], with its writer.
struct Written<K>(
    Arc<KeySet<K>>,
    #[cfg_attr(not(feature = "serde"), allow(dead_code))] Writer<K>,
);

impl<K> Default for KeySet<K> {
    fn default() -> Self {
        Self {
            in_order: Vec::new(),
            positions: HashMap::new(),
        }
    }
}

impl<K: Key> KeySet<K> {
    /// Appends a key. `Some` gives back one that is there already.
    pub(crate) fn push(&mut self, key: K) -> Result<Option<K>, OutOfMemory> {
        if self.positions.contains_key(&key) {
            return Ok(Some(key));
        }
        self.positions.try_reserve(1).map_err(|_| OutOfMemory)?;
        memory::push(&mut self.in_order, key.clone())?;
        self.positions.insert(key, self.in_order.len() - 1);
        Ok(None)
    }
}

/// A set of keys without its type.
#[derive(Clone)]
pub struct Keys(pub(crate) Arc<dyn AnyKeys>);

pub(crate) trait AnyKeys: Any + Send + Sync {
    fn key(&self, position: usize) -> &dyn Debug;
    fn equals(&self, other: &Keys) -> bool;
    #[cfg(feature = "serde")]
    fn written(&self, position: usize) -> Option<&dyn erased_serde::Serialize>;
}

impl<K: Key> AnyKeys for Written<K> {
    fn key(&self, position: usize) -> &dyn Debug {
        &self.0.in_order[position]
    }

    fn equals(&self, other: &Keys) -> bool {
        (other.typed()).is_some_and(|other| self.0.in_order == other.in_order)
    }

    #[cfg(feature = "serde")]
    fn written(&self, position: usize) -> Option<&dyn erased_serde::Serialize> {
        self.1.map(|write| write(&self.0.in_order[position]))
    }
}

impl Keys {
    pub(crate) fn new<K: Key>(set: KeySet<K>, writer: Writer<K>) -> Self {
        Self(Arc::new(Written(Arc::new(set), writer)))
    }

    pub(crate) fn typed<K: Key>(&self) -> Option<&Arc<KeySet<K>>> {
        let any: &dyn Any = &*self.0;
        any.downcast_ref().map(|written: &Written<K>| &written.0)
    }
}

impl PartialEq for Keys {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0) || self.0.equals(other)
    }
}

impl Debug for Keys {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Keys").finish_non_exhaustive()
    }
}
