//! The names in a model, which the macro knows, and where their numbers lie, which only a run
//! can tell.

use std::ops::Range;
use std::sync::Arc;

use s2qp_formula::Kink;

use super::keys::Keys;
use super::listing::Listing;
use super::member::{KinkUse, Member, Names, brackets, member};
use crate::memory::{self, OutOfMemory};

/// The most dimensions of a variable.
pub(crate) const MAX_RANK: usize = 3;

/// What the name of a member, and the recording that finds it, may take.
pub(crate) const BYTES_PER_NAME: usize = 256;

/// The name of a slack for a kink, and of its rows.
const HIDDEN: &str = "abs, max or min";

/// The declarations of a model, each kind in the order of the text.
#[derive(Debug)]
pub struct Outline {
    /// The names of the variables.
    pub variables: &'static [&'static str],
    /// The constraints, named or not.
    pub constraints: &'static [Statement],
    /// The outputs.
    pub outputs: &'static [Statement],
    /// As [`Statement::kinks`], for the objective.
    pub objective_kinks: &'static [Kink],
}

/// A constraint or an output.
#[derive(Debug)]
pub struct Statement {
    /// Its name, or else its source text without the `for` clauses.
    pub name: &'static str,
    /// Whether it has a name, and so a field.
    pub named: bool,
    /// Whether it stands under a `for` or an `if`, so that its field is a `Vec`.
    pub family: bool,
    /// The functions with a kink that it applies to variables.
    pub kinks: &'static [Kink],
}

/// The numbers of one variable, constraint or output.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Group {
    /// The position of its first number among those of its kind.
    pub(crate) first: usize,
    pub(crate) count: usize,
    rank: usize,
    sizes: [usize; MAX_RANK],
    /// The keys of its first index, if that has any.
    pub(crate) keys: Option<Keys>,
    /// The members of a family, if they differ in size. Each counts from the family's first number.
    pub(crate) ragged: Option<Arc<[Group]>>,
}

impl Group {
    pub(crate) fn new(first: usize, count: usize, sizes: &[usize]) -> Self {
        Self {
            first,
            count,
            rank: sizes.len(),
            sizes: std::array::from_fn(|dimension| sizes.get(dimension).copied().unwrap_or(0)),
            keys: None,
            ragged: None,
        }
    }

    /// The group of a statement whose members hold `count` numbers in all.
    pub(crate) fn of(statement: &Statement, first: usize, count: usize, members: usize) -> Self {
        match (statement.family, count.checked_div(members).unwrap_or(1)) {
            (true, 1) => Self::new(first, count, &[members]),
            (true, width) => Self::new(first, count, &[members, width]),
            (false, 1) => Self::new(first, count, &[]),
            (false, width) => Self::new(first, count, &[width]),
        }
    }

    pub(crate) fn sizes(&self) -> &[usize] {
        &self.sizes[..self.rank]
    }

    pub(crate) fn range(&self) -> Range<usize> {
        self.first..self.first + self.count
    }

    /// The first index of one of its numbers, and the others as in `[2][0]`.
    pub(crate) fn locate(&self, position: usize) -> (usize, String) {
        let offset = position - self.first;
        if let Some(members) = &self.ragged {
            let member = group_at(members, offset);
            return (member, members[member].subscript(offset));
        }
        let mut stride = self.count;
        let index = |&size: &usize| {
            stride /= size;
            offset / stride % size
        };
        let indices: Vec<usize> = self.sizes().iter().map(index).collect();
        (indices.split_first()).map_or((0, String::new()), |(&first, rest)| (first, brackets(rest)))
    }

    /// The indices of one of its numbers, as in `[2][0]` or `["west"][0]`.
    pub(crate) fn subscript(&self, position: usize) -> String {
        match (self.locate(position), &self.keys) {
            _ if self.rank == 0 => String::new(),
            ((first, rest), Some(keys)) => format!("[{:?}]{rest}", keys.0.key(first)),
            ((first, rest), None) => format!("[{first}]{rest}"),
        }
    }
}

/// A [`Group`] for each entry of an [`Outline`].
#[derive(Clone, Debug)]
pub(crate) struct Layout {
    pub(crate) outline: &'static Outline,
    /// The variables, then the constraints, then the outputs.
    pub(crate) groups: Vec<Group>,
    /// Names that take the place of the outline's.
    pub(crate) listing: Option<Arc<Listing>>,
}

impl Layout {
    pub(crate) fn new(outline: &'static Outline) -> Self {
        Self {
            outline,
            groups: Vec::new(),
            listing: None,
        }
    }

    /// Checks that results of this layout can be stored, flat and in their fields.
    pub(crate) fn probe_results(&self) -> Result<(), OutOfMemory> {
        /// For a number; an inner vector takes twice as much.
        const BYTES: usize = 64;
        let lists = |group: &Group| group.sizes().iter().rev().skip(1).product::<usize>();
        let items = self
            .groups
            .iter()
            .map(|group| group.count + 2 * lists(group));
        memory::probe(items.sum(), BYTES)
    }

    /// Checks that a message could name every variable and row.
    pub(crate) fn probe_messages(&self) -> Result<(), OutOfMemory> {
        memory::probe(
            self.groups.iter().map(|group| group.count).sum(),
            BYTES_PER_NAME,
        )
    }

    pub(crate) fn variables(&self) -> &[Group] {
        &self.groups[..self.outline.variables.len()]
    }

    pub(crate) fn constraints(&self) -> &[Group] {
        &self.groups[self.outline.variables.len()..][..self.outline.constraints.len()]
    }

    pub(crate) fn outputs(&self) -> &[Group] {
        &self.groups[self.outline.variables.len() + self.outline.constraints.len()..]
    }
}

/// Which of these adjacent groups holds the number at `position`.
pub(crate) fn group_at(groups: &[Group], position: usize) -> usize {
    groups.partition_point(|group| group.range().end <= position)
}

/// A member that is not listed goes by its position, as it is indexed in the solution.
impl Names for Layout {
    fn variable(&self, column: usize) -> Member {
        if let Some(listed) = self
            .listing
            .as_ref()
            .and_then(|all| all.variables.get(column))
        {
            return listed;
        }
        let groups = self.variables();
        let index = group_at(groups, column);
        if index == groups.len() {
            return member(HIDDEN, "");
        }
        let subscript = groups[index].subscript(column);
        member(self.outline.variables[index], subscript)
    }

    fn constraint(&self, row: usize) -> Member {
        if let Some(listed) = self
            .listing
            .as_ref()
            .and_then(|all| all.constraints.get(row))
        {
            return listed;
        }
        let groups = self.constraints();
        let index = group_at(groups, row);
        if index == groups.len() {
            return member(HIDDEN, "");
        }
        let subscript = groups[index].subscript(row);
        member(self.outline.constraints[index].name, subscript)
    }

    fn kinks(&self) -> Vec<KinkUse> {
        if let Some(listing) = &self.listing {
            return listing.kinks.clone();
        }
        let outline = self.outline;
        let constraints = outline.constraints.iter().zip(self.constraints());
        std::iter::once((outline.objective_kinks, None))
            .chain(constraints.map(|(statement, group)| (statement.kinks, Some(group.range()))))
            .flat_map(|(kinks, rows)| {
                kinks.iter().map(move |&kink| KinkUse {
                    kink,
                    rows: rows.clone(),
                })
            })
            .collect()
    }
}
