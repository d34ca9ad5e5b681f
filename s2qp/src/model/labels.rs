//! Labels like `serve_load[t = 3]`. They are made only after a failure, by recording once more.

use std::fmt::{Debug, Display, Write};

use s2qp_core::Part;

use crate::names::{KinkUse, Layout, Member, Names, group_at, member};
use crate::report::{Error, nan_data};

/// Which statement the generated code is recording.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    /// The objective.
    Objective,
    /// The next member of the constraint with this position in the outline.
    Constraint(usize),
    /// The next member of the output with this position in the outline.
    Output(usize),
    /// A `var`, or a `let` that several statements share.
    Shared,
}

/// Tells the builder its place, with the loop names in scope: `enter!(b, place, "k" = k)`.
#[doc(hidden)]
#[macro_export]
macro_rules! __enter {
    ($builder:expr, $place:expr $(, $name:literal = $value:expr)* $(,)?) => {
        if $builder.enter($place) {
            use $crate::__private::{Printable as _, Unprintable as _};
            $($builder.label($name, (&$crate::__private::Loop(&$value)).printable());)*
        }
    };
}

/// The value of a loop name. Method lookup finds [`Printable`] first if it is `Display`.
pub struct Loop<'a, T: ?Sized>(pub &'a T);

/// See [`Loop`].
pub trait Printable {
    /// The value.
    fn printable(&self) -> Option<&dyn Display>;
}

impl<T: Display + ?Sized> Printable for Loop<'_, T> {
    fn printable(&self) -> Option<&dyn Display> {
        Some(&self.0)
    }
}

/// See [`Loop`].
pub trait Unprintable {
    /// Nothing.
    fn printable(&self) -> Option<&dyn Display> {
        None
    }
}

impl<T: ?Sized> Unprintable for &Loop<'_, T> {}

/// What a second recording learns of each place.
#[derive(Debug, Default)]
pub(super) struct Labels {
    /// The loop names of the current place, as in `t = 3, g = 1`.
    current: String,
    /// The number of parameters that were recorded before it.
    parameters: usize,
    /// For each constraint, each member.
    members: Vec<Vec<Label>>,
    objective_reads_nan: bool,
    /// Whether a shared `let` so far has read NaN: any later place may use it.
    shared_nan: bool,
}

#[derive(Debug)]
struct Label {
    text: String,
    reads_nan: bool,
}

impl Labels {
    pub(super) fn push(&mut self, name: &str, value: &dyn Display) {
        let comma = if self.current.is_empty() { "" } else { ", " };
        // A `Display` that fails only leaves its label short.
        let _ = write!(self.current, "{comma}{name} = {value}");
    }

    pub(super) fn set_key(&mut self, key: &dyn Debug) {
        let _ = write!(self.current, "{key:?}");
    }

    pub(super) fn current(&self) -> &str {
        &self.current
    }

    /// Files what was learnt of a place. `parameters` are all that have been recorded so far.
    pub(super) fn leave(&mut self, place: Place, parameters: &[f64]) {
        let text = std::mem::take(&mut self.current);
        let own_nan = parameters[self.parameters..].iter().any(|p| p.is_nan());
        let reads_nan = own_nan || self.shared_nan;
        self.parameters = parameters.len();
        match place {
            Place::Objective => self.objective_reads_nan = reads_nan,
            Place::Constraint(index) => {
                let length = self.members.len().max(index + 1);
                self.members.resize_with(length, Vec::new);
                self.members[index].push(Label { text, reads_nan });
            }
            Place::Output(_) => {}
            Place::Shared => self.shared_nan = reads_nan,
        }
    }
}

/// Names members by their loop names where they have some.
pub(crate) struct Labelled {
    layout: Layout,
    labels: Labels,
}

impl Labelled {
    pub(super) fn new(layout: Layout, labels: Labels) -> Self {
        Self { layout, labels }
    }

    pub(crate) fn by_position(layout: Layout) -> Self {
        Self::new(layout, Labels::default())
    }

    /// The error for an undefined part, if NaN among the data explains it.
    pub(crate) fn nan_data(&self, part: Part) -> Option<Error> {
        let reads_nan = match part {
            Part::Objective => self.labels.objective_reads_nan,
            Part::Constraint(row) => self.find(row).is_some_and(|found| found.label.reads_nan),
            Part::Variable(_) => false,
        };
        reads_nan.then(|| nan_data(part, self))
    }

    fn find(&self, row: usize) -> Option<Found<'_>> {
        let index = group_at(self.layout.constraints(), row);
        let group = self.layout.constraints().get(index)?;
        let members = self.labels.members.get(index)?;
        let statement = &self.layout.outline.constraints[index];
        let (member, element) = match statement.family {
            true => group.locate(row),
            false => (0, group.subscript(row)),
        };
        Some(Found {
            name: statement.name,
            label: members.get(member)?,
            element,
        })
    }
}

/// The member that a row belongs to.
struct Found<'a> {
    name: &'static str,
    label: &'a Label,
    /// The indices of the row within it.
    element: String,
}

impl Names for Labelled {
    fn variable(&self, column: usize) -> Member {
        self.layout.variable(column)
    }

    fn constraint(&self, row: usize) -> Member {
        match self.find(row) {
            Some(found) if !found.label.text.is_empty() => member(
                found.name,
                format!("[{}]{}", found.label.text, found.element),
            ),
            _ => self.layout.constraint(row),
        }
    }

    fn kinks(&self) -> Vec<KinkUse> {
        self.layout.kinks()
    }
}
