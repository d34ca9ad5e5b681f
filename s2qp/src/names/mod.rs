//! What a model's variables and constraints are called, and where their numbers lie.

mod fields;
mod keys;
mod listing;
mod map;
mod member;
mod outline;

#[cfg(feature = "serde")]
pub(crate) use fields::lay_out;
pub use fields::{Field, Fields, Level, Values};
pub(crate) use fields::{fill, fits, flatten, parts};
pub use keys::Key;
pub(crate) use keys::{KeySet, Keys, Writer};
#[cfg(feature = "nl")]
pub(crate) use listing::{Listing, NameList};
pub use map::Map;
pub use member::Member;
pub(crate) use member::{KinkUse, Names, brackets, member};
pub(crate) use outline::{BYTES_PER_NAME, Group, Layout, group_at};
pub use outline::{Outline, Statement};
