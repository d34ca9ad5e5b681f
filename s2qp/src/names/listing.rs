//! The names of a model that is not known until run time.

use super::member::{KinkUse, Member, member};

/// A name for each variable and constraint, or for none of a kind.
#[derive(Debug, Default)]
pub(crate) struct Listing {
    pub(crate) variables: NameList,
    pub(crate) constraints: NameList,
    pub(crate) kinks: Vec<KinkUse>,
}

/// Names like `flow[3,'a']`, laid end to end.
#[derive(Debug, Default)]
pub(crate) struct NameList {
    pub(crate) text: String,
    pub(crate) ends: Vec<usize>,
}

impl NameList {
    pub(crate) fn get(&self, position: usize) -> Option<Member> {
        let end = *self.ends.get(position)?;
        let name = &self.text[self.ends[..position].last().copied().unwrap_or(0)..end];
        let (name, subscript) = name.split_at(name.find('[').unwrap_or(name.len()));
        Some(member(name, subscript))
    }
}
