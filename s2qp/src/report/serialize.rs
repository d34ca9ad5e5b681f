//! Solutions in any format that serde writes.

use serde::ser::{Error, Serialize, SerializeSeq, SerializeStruct, Serializer};

use super::Solution;
use crate::names::{Field, Fields, Level, Values};

/// Implements `Serialize` and `Deserialize` for a generated struct, so that the user's crate need not name serde.
#[doc(hidden)]
#[macro_export]
macro_rules! __serialize_fields {
    ([$($generics:tt)*] $whole:ty, $name:ident $fields:tt) => {
        $crate::__deserialize_fields!([$($generics)*] $whole, $name $fields);

        impl<$($generics)*> $crate::__private::serde::Serialize for $whole {
            fn serialize<S: $crate::__private::serde::Serializer>(
                &self,
                serializer: S,
            ) -> ::core::result::Result<S::Ok, S::Error> {
                $crate::__private::serialize_fields(self, ::core::stringify!($name), serializer)
            }
        }
    };
}

/// Writes a generated struct. Its arrays go as sequences, since serde's own stop at 32 elements.
pub fn serialize_fields<S: Serializer>(
    fields: &impl Fields,
    name: &'static str,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    let mut count = 0;
    fields.each(&mut |_, _| count += 1);
    let mut state = serializer.serialize_struct(name, count)?;
    let mut outcome = Ok(());
    fields.each(&mut |name, field| {
        if outcome.is_ok() {
            outcome = state.serialize_field(name.trim_start_matches("r#"), &Numbers(field));
        }
    });
    outcome.and_then(|()| state.end())
}

struct Numbers<'a>(&'a dyn Field);

impl Serialize for Numbers<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0.level() {
            Level::Number(number) => serializer.serialize_f64(number),
            Level::List(length) => {
                let item = |index| Numbers(self.0.item(index));
                let Some(keys) = self.0.any_keys() else {
                    return serializer.collect_seq((0..length).map(item));
                };
                let mut pairs = serializer.serialize_seq(Some(length))?;
                for index in 0..length {
                    let key = keys.0.written(index).ok_or_else(|| {
                        let key = keys.0.key(index);
                        Error::custom(format!("the type of the key {key:?} is not `Serialize`"))
                    })?;
                    pairs.serialize_element(&(key, item(index)))?;
                }
                pairs.end()
            }
        }
    }
}

/// Any [`Fields`], so that generic code needs no `Serialize` bound.
struct Struct<'a, F>(&'static str, &'a F);

impl<F: Fields> Serialize for Struct<'_, F> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serialize_fields(self.1, self.0, serializer)
    }
}

/// A struct of `status`, `objective`, `violation`, `iterations`, `values` (the variables and
/// outputs), `duals` and `bound_duals`.
impl<V: Values> Serialize for Solution<V> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut state = serializer.serialize_struct("Solution", 7)?;
        state.serialize_field("status", &self.status())?;
        state.serialize_field("objective", &self.objective())?;
        state.serialize_field("violation", &self.violation())?;
        state.serialize_field("iterations", &self.iterations())?;
        state.serialize_field("values", &Struct("Values", &**self))?;
        state.serialize_field("duals", &Struct("Duals", self.duals()))?;
        state.serialize_field("bound_duals", &Struct("Variables", self.bound_duals()))?;
        state.end()
    }
}
