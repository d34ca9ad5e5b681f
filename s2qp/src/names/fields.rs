//! The structs that `nlp!` generates for results, and how flat numbers get in and out of them.

use std::fmt::Debug;

use super::keys::Keys;
use super::outline::{Group, Outline};

/// The struct of a model's variables and outputs, which a [`Solution`](crate::Solution) derefs to.
///
/// `nlp!` implements it. Name it only as a bound.
pub trait Values: Fields {
    /// A field for each variable: the type of the start and of the bound duals.
    type Variables: Fields;
    /// A field for each named constraint.
    type Duals: Fields;
    #[doc(hidden)]
    const OUTLINE: &'static Outline;
}

/// A struct made by [`fields!`](crate::__private::fields).
pub trait Fields: Clone + Debug + Send + Sync + 'static {
    /// Zeros and empty vectors.
    fn empty() -> Self;
    /// Visits the fields in order.
    fn each(&self, visit: &mut dyn FnMut(&'static str, &dyn Field));
    /// Visits the fields in order.
    fn each_mut(&mut self, visit: &mut dyn FnMut(&mut dyn Field));
}

/// What a field is at its outermost level.
pub enum Level {
    /// A number.
    Number(f64),
    /// An array or a vector of this length.
    List(usize),
}

/// A number, or nested arrays and vectors of numbers.
pub trait Field {
    /// Zeros and empty vectors.
    fn empty() -> Self
    where
        Self: Sized;
    /// Takes these sizes and numbers, the last index fastest. Allocates only to grow.
    fn fill(&mut self, sizes: &[usize], numbers: &[f64]);
    /// The same for a whole field, which may have keys or members of several sizes.
    #[inline]
    fn fill_group(&mut self, group: &Group, numbers: &[f64]) {
        self.fill(group.sizes(), numbers);
    }
    /// What it is.
    fn level(&self) -> Level;
    /// An item of a list.
    fn item(&self, index: usize) -> &dyn Field;
    /// Sets each of its numbers to NaN.
    fn blank(&mut self);
    /// The keys of a list's items, if it is a map and has any.
    fn any_keys(&self) -> Option<&Keys> {
        None
    }
}

impl Field for f64 {
    fn empty() -> Self {
        0.0
    }

    #[inline]
    fn fill(&mut self, _: &[usize], numbers: &[f64]) {
        *self = numbers[0];
    }

    fn level(&self) -> Level {
        Level::Number(*self)
    }

    fn item(&self, _: usize) -> &dyn Field {
        self
    }

    fn blank(&mut self) {
        *self = f64::NAN;
    }
}

impl<T: Field, const N: usize> Field for [T; N] {
    fn empty() -> Self {
        std::array::from_fn(|_| T::empty())
    }

    #[inline]
    fn fill(&mut self, sizes: &[usize], numbers: &[f64]) {
        fill_items(self, sizes, numbers);
    }

    fn level(&self) -> Level {
        Level::List(N)
    }

    fn item(&self, index: usize) -> &dyn Field {
        &self[index]
    }

    fn blank(&mut self) {
        self.iter_mut().for_each(T::blank);
    }
}

impl<T: Field> Field for Vec<T> {
    fn empty() -> Self {
        Self::new()
    }

    fn fill(&mut self, sizes: &[usize], numbers: &[f64]) {
        self.resize_with(sizes[0], T::empty);
        fill_items(self, sizes, numbers);
    }

    fn fill_group(&mut self, group: &Group, numbers: &[f64]) {
        let Some(members) = &group.ragged else {
            return self.fill(group.sizes(), numbers);
        };
        self.resize_with(members.len(), T::empty);
        for (item, member) in self.iter_mut().zip(&**members) {
            item.fill(member.sizes(), &numbers[member.range()]);
        }
    }

    fn level(&self) -> Level {
        Level::List(self.len())
    }

    fn item(&self, index: usize) -> &dyn Field {
        &self[index]
    }

    fn blank(&mut self) {
        self.iter_mut().for_each(T::blank);
    }
}

#[inline]
fn fill_items<T: Field>(items: &mut [T], sizes: &[usize], numbers: &[f64]) {
    let inner = sizes.get(1..).unwrap_or_default();
    let each = numbers.len().checked_div(items.len()).unwrap_or(0);
    for (index, item) in items.iter_mut().enumerate() {
        item.fill(inner, &numbers[index * each..][..each]);
    }
}

/// Each group with its numbers.
pub(crate) fn parts<'a>(
    groups: &'a [Group],
    numbers: &'a [f64],
) -> impl Iterator<Item = (&'a Group, &'a [f64])> {
    (groups.iter()).map(|group| (group, &numbers[group.range()]))
}

/// Gives each field its part.
pub(crate) fn fill<'a>(
    fields: &mut impl Fields,
    mut parts: impl Iterator<Item = (&'a Group, &'a [f64])>,
) {
    fields.each_mut(&mut |field| {
        let (group, numbers) = parts.next().expect("the outline lists every field");
        field.fill_group(group, numbers);
    });
}

/// Appends a field's numbers, the last index fastest.
pub(crate) fn flatten(field: &dyn Field, numbers: &mut Vec<f64>) {
    match field.level() {
        Level::Number(number) => numbers.push(number),
        Level::List(length) => (0..length).for_each(|index| flatten(field.item(index), numbers)),
    }
}

/// The numbers of a struct, and a group for each field.
#[cfg(feature = "serde")]
pub(crate) fn lay_out(fields: &impl Fields) -> (Vec<Group>, Vec<f64>) {
    let (mut groups, mut numbers) = (Vec::new(), Vec::new());
    fields.each(&mut |_, field| {
        groups.push(group_of(field, numbers.len()));
        flatten(field, &mut numbers);
    });
    (groups, numbers)
}

#[cfg(feature = "serde")]
fn group_of(field: &dyn Field, first: usize) -> Group {
    let (mut sizes, mut inner) = (Vec::new(), Some(field));
    while let Some(Level::List(length)) = inner.map(Field::level) {
        sizes.push(length);
        inner = inner.filter(|_| length > 0).map(|list| list.item(0));
    }
    let mut group = Group::new(first, sizes.iter().product(), &sizes);
    if !has_sizes(field, &sizes) {
        group = Group::new(first, 0, &sizes[..1]);
        let members = (0..sizes[0]).map(|index| {
            let member = group_of(field.item(index), group.count);
            group.count += member.count;
            member
        });
        group.ragged = Some(members.collect());
    }
    group.keys = field.any_keys().cloned();
    group
}

/// Whether a field has the keys and the sizes of a group.
pub(crate) fn fits(field: &dyn Field, group: &Group) -> bool {
    field.any_keys() == group.keys.as_ref()
        && match (&group.ragged, field.level()) {
            (Some(members), Level::List(length)) if length == members.len() => {
                (members.iter().enumerate()).all(|(index, own)| fits(field.item(index), own))
            }
            _ => has_sizes(field, group.sizes()),
        }
}

/// Whether a field has these sizes throughout.
fn has_sizes(field: &dyn Field, sizes: &[usize]) -> bool {
    match (field.level(), sizes) {
        (Level::Number(_), []) => true,
        (Level::List(length), [size, inner @ ..]) => {
            length == *size && (0..length).all(|index| has_sizes(field.item(index), inner))
        }
        _ => false,
    }
}

/// Defines a struct of [`Field`]s, with [`Fields`], the usual derives and, under the `serde`
/// feature of this crate, `Serialize` and `Deserialize`.
#[doc(hidden)]
#[macro_export]
macro_rules! __fields {
    ($(#[$attribute:meta])* pub struct $name:ident $([$($key:ident)*] [$($size:ident)*])? {
        $($(#[$field_attribute:meta])* pub $field:ident: $type:ty),* $(,)?
    }) => {
        $crate::__fields! {
            @with [$($($key: $crate::__private::Key,)* $(const $size: usize,)*)?]
            $name<$($($key,)* $($size,)*)?>, [$($($key)*)?] $(#[$attribute])* $name
            { $($(#[$field_attribute])* $field: $type),* }
        }
    };
    (@with [$($generics:tt)*] $whole:ty, [$($key:ident)*] $(#[$attribute:meta])* $name:ident {
        $($(#[$field_attribute:meta])* $field:ident: $type:ty),*
    }) => {
        $(#[$attribute])*
        #[derive(::core::clone::Clone, ::core::cmp::PartialEq)]
        pub struct $name<$($generics)*> {
            $($(#[$field_attribute])* pub $field: $type,)*
            // All structs of a model have the same parameters, whether or not they need them.
            $($key: ::core::marker::PhantomData<$key>,)*
        }

        impl<$($generics)*> ::core::fmt::Debug for $whole {
            fn fmt(&self, f: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                f.debug_struct(::core::stringify!($name))
                    $(.field(::core::stringify!($field).trim_start_matches("r#"), &self.$field))*
                    .finish()
            }
        }

        impl<$($generics)*> $crate::__private::Fields for $whole {
            fn empty() -> Self {
                Self {
                    $($field: $crate::__private::Field::empty(),)*
                    $($key: ::core::marker::PhantomData,)*
                }
            }

            fn each(
                &self,
                _visit: &mut dyn ::core::ops::FnMut(&'static str, &dyn $crate::__private::Field),
            ) {
                $(_visit(::core::stringify!($field), &self.$field);)*
            }

            fn each_mut(
                &mut self,
                _visit: &mut dyn ::core::ops::FnMut(&mut dyn $crate::__private::Field),
            ) {
                $(_visit(&mut self.$field);)*
            }
        }

        $crate::__serialize_fields!([$($generics)*] $whole, $name { $($field: $type),* });
    };
}

/// Without the `serde` feature there is nothing to implement.
#[cfg(not(feature = "serde"))]
#[doc(hidden)]
#[macro_export]
macro_rules! __serialize_fields {
    ($($ignored:tt)*) => {};
}
