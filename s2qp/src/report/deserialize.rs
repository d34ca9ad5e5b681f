//! Solutions from any format that serde reads.

use std::fmt;
use std::marker::PhantomData;

use serde::de::{
    Deserialize, DeserializeSeed, Deserializer, Error, IgnoredAny, MapAccess, SeqAccess, Visitor,
};

use super::Solution;
use crate::names::{Fields, Key, KeySet, Keys, Map, Values};

/// Implements `Deserialize` for a generated struct, if each of its fields can be read.
#[doc(hidden)]
#[macro_export]
macro_rules! __deserialize_fields {
    ([$($generics:tt)*] $whole:ty, $name:ident { $($field:ident: $type:ty),* }) => {
        impl<'de, $($generics)*> $crate::__private::ReadFields<'de> for $whole
        where
            $($type: $crate::__private::ReadField<'de>,)*
        {
            const NAMES: &'static [&'static str] =
                &[$($crate::__private::unraw(::core::stringify!($field))),*];

            fn read<D: $crate::__private::serde::Deserializer<'de>>(
                &mut self,
                _name: &str,
                _from: D,
            ) -> ::core::result::Result<(), D::Error> {
                $(if _name == $crate::__private::unraw(::core::stringify!($field)) {
                    self.$field = $crate::__private::ReadField::read(_from)?;
                    return ::core::result::Result::Ok(());
                })*
                ::core::result::Result::Ok(())
            }
        }

        impl<'de, $($generics)*> $crate::__private::serde::Deserialize<'de> for $whole
        where
            Self: $crate::__private::ReadFields<'de>,
        {
            fn deserialize<D: $crate::__private::serde::Deserializer<'de>>(
                from: D,
            ) -> ::core::result::Result<Self, D::Error> {
                $crate::__private::read_fields(::core::stringify!($name), from)
            }
        }
    };
}

/// A name without the `r#` of a raw one.
pub const fn unraw(name: &'static str) -> &'static str {
    match name.as_bytes() {
        [b'r', b'#', ..] => name.split_at(2).1,
        _ => name,
    }
}

/// A field of a generated struct that can be read. Serde's own arrays stop at 32 elements.
pub trait ReadField<'de>: Sized {
    /// Reads it.
    fn read<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error>;
}

/// A generated struct that can be read.
pub trait ReadFields<'de>: Fields {
    /// Its fields, in order.
    const NAMES: &'static [&'static str];
    /// Reads one of them.
    fn read<D: Deserializer<'de>>(&mut self, name: &str, from: D) -> Result<(), D::Error>;
}

/// Makes a [`ReadField`] an item that serde's containers can hold.
pub(crate) struct Item<T>(pub(crate) T);

impl<'de, T: ReadField<'de>> Deserialize<'de> for Item<T> {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        T::read(from).map(Self)
    }
}

impl<'de> ReadField<'de> for f64 {
    fn read<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        /// JSON writes what is not finite as `null`.
        #[derive(serde::Deserialize)]
        #[serde(untagged, expecting = "a number")]
        enum Text {
            Number(f64),
            Null(()),
        }
        if !from.is_human_readable() {
            return Self::deserialize(from);
        }
        Ok(match Text::deserialize(from)? {
            Text::Number(number) => number,
            Text::Null(()) => Self::NAN,
        })
    }
}

impl<'de, T: ReadField<'de>> ReadField<'de> for Vec<T> {
    fn read<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let items = Vec::<Item<T>>::deserialize(from)?;
        Ok(items.into_iter().map(|item| item.0).collect())
    }
}

impl<'de, T: ReadField<'de>, const N: usize> ReadField<'de> for [T; N] {
    fn read<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let wrong = |items: Vec<T>| Error::invalid_length(items.len(), &&*format!("{N} items"));
        Vec::read(from)?.try_into().map_err(wrong)
    }
}

impl<'de, K, T> ReadField<'de> for Map<K, T>
where
    K: Key + Deserialize<'de> + serde::Serialize,
    T: ReadField<'de>,
{
    fn read<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let (mut keys, mut values) = (KeySet::default(), Vec::new());
        for (key, Item(value)) in Vec::<(K, Item<T>)>::deserialize(from)? {
            match keys.push(key) {
                Ok(None) => values.push(value),
                Ok(Some(key)) => return Err(Error::custom(format!("the key {key:?} comes twice"))),
                Err(_) => return Err(Error::custom("the keys cannot be allocated")),
            }
        }
        let keys = (!values.is_empty()).then(|| Keys::new(keys, Some(|key| key)));
        Ok(Self::new(keys, values))
    }
}

/// Reads a generated struct. Each of its fields must be there, and others are passed over.
pub fn read_fields<'de, F: ReadFields<'de>, D: Deserializer<'de>>(
    name: &'static str,
    from: D,
) -> Result<F, D::Error> {
    from.deserialize_struct(name, F::NAMES, Whole(PhantomData))
}

struct Whole<F>(PhantomData<F>);

/// One field of a struct, as a place to read to.
struct Place<'a, F>(&'a mut F, &'static str);

impl<'de, F: ReadFields<'de>> DeserializeSeed<'de> for Place<'_, F> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, from: D) -> Result<(), D::Error> {
        self.0.read(self.1, from)
    }
}

#[derive(serde::Deserialize)]
#[serde(field_identifier)]
enum Label {
    Name(String),
}

impl<'de, F: ReadFields<'de>> Visitor<'de> for Whole<F> {
    type Value = F;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "a struct with the fields {:?}", F::NAMES)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<F, A::Error> {
        let mut fields = F::empty();
        for (position, name) in F::NAMES.iter().enumerate() {
            let read = items.next_element_seed(Place(&mut fields, name))?;
            read.ok_or_else(|| Error::invalid_length(position, &self))?;
        }
        Ok(fields)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<F, A::Error> {
        let (mut fields, mut missing) = (F::empty(), F::NAMES.to_vec());
        while let Some(Label::Name(key)) = entries.next_key()? {
            if let Some(position) = missing.iter().position(|&name| name == key) {
                entries.next_value_seed(Place(&mut fields, missing.remove(position)))?;
            } else if let Some(name) = F::NAMES.iter().find(|&&name| name == key) {
                return Err(Error::duplicate_field(name));
            } else {
                entries.next_value::<IgnoredAny>()?;
            }
        }
        missing
            .first()
            .map_or(Ok(fields), |name| Err(Error::missing_field(name)))
    }
}

/// What is saved of a solution.
#[derive(serde::Deserialize)]
#[serde(rename = "Solution")]
pub(super) struct Saved<V, D, B> {
    pub(super) status: s2qp_core::Status,
    #[serde(deserialize_with = "ReadField::read")]
    pub(super) objective: f64,
    #[serde(deserialize_with = "ReadField::read")]
    pub(super) violation: f64,
    pub(super) iterations: usize,
    pub(super) values: V,
    pub(super) duals: D,
    pub(super) bound_duals: B,
}

/// What `Serialize` wrote. Levels, slacks and limits are not saved, and read NaN.
impl<'de, V> Deserialize<'de> for Solution<V>
where
    V: Values<Duals: Deserialize<'de>, Variables: Deserialize<'de>> + Deserialize<'de>,
{
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        Self::restore(Saved::deserialize(from)?).map_err(Error::custom)
    }
}
