//! Turns the items of a set, and the indices of a keyed variable, into keys.

use std::ops::Deref;

use crate::names::Writer;

/// An item. Method lookup finds its own `key` if it is a reference to a sized value, and else
/// that of [`Plain`].
pub struct Referred<'a, T>(Plain<'a, T>);

/// See [`Referred`].
pub struct Plain<'a, T>(&'a T);

/// Begins to make a key.
#[inline]
pub fn item<T>(item: &T) -> Referred<'_, T> {
    Referred(Plain(item))
}

impl<'a, T> Deref for Referred<'a, T> {
    type Target = Plain<'a, T>;

    #[inline]
    fn deref(&self) -> &Plain<'a, T> {
        &self.0
    }
}

impl<T: Clone> Referred<'_, &T> {
    /// A clone of what it refers to.
    #[inline]
    pub fn key(&self) -> T {
        T::clone(self.0.0)
    }
}

impl<T> Plain<'_, T> {
    /// A clone.
    #[inline]
    pub fn key(&self) -> T
    where
        T: Clone,
    {
        self.0.clone()
    }
}

/// What can stand for a key, or for a part of one, of the type `K`.
#[diagnostic::on_unimplemented(
    message = "expected a key of the type `{K}`, but this is `{Self}`",
    label = "give an item of the set that the keys come from"
)]
pub trait Names<K> {
    /// The key.
    fn into_key(self) -> K;
}

#[diagnostic::do_not_recommend]
impl<K> Names<K> for K {
    #[inline]
    fn into_key(self) -> K {
        self
    }
}

#[diagnostic::do_not_recommend]
impl Names<String> for &str {
    fn into_key(self) -> String {
        self.to_owned()
    }
}

/// A key of a type that is already known.
#[inline]
pub fn key<K>(name: impl Names<K>) -> K {
    name.into_key()
}

/// Hands the builder a key, with what writes it for serde if its type allows.
#[doc(hidden)]
#[macro_export]
macro_rules! __add_key {
    ($builder:expr, $marker:expr, $key:expr) => {{
        use $crate::__private::{Unwritable as _, Writable as _};
        let key = $key;
        let writer = (&$crate::__private::Keeps(&key)).writer();
        $builder.key($marker, key, writer)?
    }};
}

/// A key. Method lookup finds [`Writable`] first if it is `Serialize`.
pub struct Keeps<'a, K>(pub &'a K);

/// See [`Keeps`].
pub trait Writable<K> {
    /// The writer.
    fn writer(&self) -> Writer<K>;
}

#[cfg(feature = "serde")]
impl<K: serde::Serialize> Writable<K> for Keeps<'_, K> {
    fn writer(&self) -> Writer<K> {
        Some(|key| key)
    }
}

/// See [`Keeps`].
pub trait Unwritable<K> {
    /// None.
    fn writer(&self) -> Writer<K> {
        None
    }
}

impl<K> Unwritable<K> for &Keeps<'_, K> {}
