//! What a model's variables and constraints are called, and where their numbers lie.

mod fields;
mod member;
mod outline;

pub use fields::{Field, Fields, Level, Values};
pub(crate) use fields::{fill, flatten, has_sizes, parts};
pub(crate) use member::brackets;
pub use member::{KinkUse, Member, Names, member};
pub(crate) use outline::{BYTES_PER_NAME, Group, Layout, group_at};
pub use outline::{Outline, Statement};
