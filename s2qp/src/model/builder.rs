//! What a model records itself into: the assembly's recorder, with names and checks on top.

use std::fmt::{Debug, Display};
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};

use s2qp_core::Status;

use super::Record;
use super::labels::{Labelled, Labels, Place};
use super::members::Members;
use super::variable::{self, Keyed, Variable};
use crate::assembly::{Assembly, Recorder, Slot};
use crate::kernels::{CallList, CallSite, Sites};
use crate::memory::{self, OutOfMemory};
use crate::names::{BYTES_PER_NAME, Group, Key, Layout, Outline, Statement, Writer, member};
use crate::report::{Error, too_large};
use crate::trace::Traced;

/// Which statement each row and output belongs to. It is kept between solves, for its memory.
pub(crate) struct Grouping {
    pub(crate) layout: Layout,
    /// Those of each constraint, then of each output, then of each variable.
    members: Vec<Members>,
    entries: Vec<Entry>,
}

/// A row or an output. A `for` block interleaves them, so the recorder gets them only at the end.
struct Entry {
    /// The position in [`Grouping::members`].
    statement: u32,
    slot: Slot,
    limits: [f64; 2],
}

impl Grouping {
    pub(crate) fn new(outline: &'static Outline) -> Self {
        Self {
            layout: Layout::new(outline),
            members: Vec::new(),
            entries: Vec::new(),
        }
    }

    /// Records a model, with its rows in the order of declaration.
    pub(crate) fn record<'a>(
        &'a mut self,
        model: &'a dyn Record,
        assembly: &'a mut Assembly,
        sites: &'a mut Sites,
    ) -> Result<(Recorder<'a>, &'a Layout), Error> {
        let mut builder = Builder::new(self, assembly, sites, None);
        if let Err(error) = model.record_into(&mut builder) {
            return Err(builder.locate(error, model));
        }
        builder.close().map_err(|_| too_large())?;
        Ok((builder.recorder, &builder.grouping.layout))
    }

    fn can_label(&self) -> bool {
        memory::probe(
            self.members.iter().map(|members| members.count).sum(),
            BYTES_PER_NAME,
        )
        .is_ok()
    }

    /// Records a model once more, to learn the labels of its members.
    pub(crate) fn labels<'a>(
        &'a mut self,
        model: &'a dyn Record,
        assembly: &'a mut Assembly,
        sites: &'a mut Sites,
    ) -> Labelled {
        let known = self.layout.clone();
        if !self.can_label() {
            return Labelled::by_position(known);
        }
        let mut builder = Builder::new(self, assembly, sites, Some(Labels::default()));
        if model.record_into(&mut builder).is_err() {
            // The data have changed since they were read, against the rules.
            return Labelled::by_position(known);
        }
        builder.enter(Place::Shared);
        // Closed like the first, so that the assembly sees no change of structure.
        let _ = builder.close();
        Labelled::new(known, builder.labels.unwrap_or_default())
    }
}

/// Lists a model for one solve. It derefs to the [`Recorder`], which takes the slots and terms.
///
/// All variables come first, in order: [`variable`](Self::variable), then
/// [`element`](Self::element) for each of its elements.
pub struct Builder<'a> {
    recorder: Recorder<'a>,
    calls: CallList<'a>,
    grouping: &'a mut Grouping,
    place: Place,
    /// `Some` only when the model is recorded again after a failure.
    labels: Option<Labels>,
}

impl<'a> Builder<'a> {
    fn new(
        grouping: &'a mut Grouping,
        assembly: &'a mut Assembly,
        sites: &'a mut Sites,
        labels: Option<Labels>,
    ) -> Self {
        let outline = grouping.layout.outline;
        let statements = outline.constraints.len() + outline.outputs.len();
        grouping.layout.groups.clear();
        (grouping.layout.groups).reserve(outline.variables.len() + statements);
        (grouping.members).resize_with(statements + outline.variables.len(), Members::default);
        grouping.members.iter_mut().for_each(Members::begin);
        grouping.entries.clear();
        grouping.entries.reserve(statements);
        let recorder = assembly.record();
        Self {
            calls: CallList::new(sites, &recorder),
            recorder,
            grouping,
            place: Place::Shared,
            labels,
        }
    }

    /// Declares the outline's next variable. If it has keys, these are its sizes for each: before
    /// a key's elements comes [`key`](Self::key), and after the last [`end_keys`](Self::end_keys).
    #[inline]
    pub fn variable<const D: usize>(&mut self, sizes: [i128; D]) -> Result<Variable<D>, Error> {
        let (name, group) = self.declare(&sizes)?;
        Ok(Variable::new(name, group.first, group.sizes()))
    }

    /// The members of the variable that was declared last.
    fn of_variable(&mut self) -> &mut Members {
        let Layout {
            outline, groups, ..
        } = &self.grouping.layout;
        let statements = outline.constraints.len() + outline.outputs.len();
        &mut self.grouping.members[statements + groups.len() - 1]
    }

    /// Gives the current member its key, or the current variable its next. Call it through `add_key!`.
    pub fn key<K: Key>(
        &mut self,
        _: PhantomData<K>,
        key: K,
        writer: Writer<K>,
    ) -> Result<(), Error> {
        let repeated = |key: &dyn Debug| format!("the key {key:?} comes twice; keys must differ");
        if let Some(statement) = self.statement() {
            if let Some(labels) = &mut self.labels {
                labels.set_key(&key);
            }
            return self.grouping.members[statement].key(key, writer, repeated);
        }
        let groups = self.grouping.layout.groups.len();
        let name = self.grouping.layout.outline.variables[groups - 1];
        let each = self.grouping.layout.groups[groups - 1].count;
        (self.recorder.reserve_variables(each)).map_err(|_| too_large())?;
        let members = self.of_variable();
        members.count += 1;
        members.key(key, writer, |key| {
            format!("in `var {name}`: {}", repeated(key))
        })
    }

    /// Ends the declaration of a variable with keys.
    pub fn end_keys<K: Key, const D: usize>(
        &mut self,
        _: PhantomData<K>,
        first: Variable<D>,
    ) -> Result<Keyed<K, D>, Error> {
        let members = self.of_variable();
        let (count, keys) = (members.count, members.keys().map_err(|_| too_large())?);
        let group = (self.grouping.layout.groups.last_mut()).expect("a variable was declared");
        let mut sizes = [count; 3];
        sizes[1..=D].copy_from_slice(group.sizes());
        let keyed = Keyed::new(first, group.count, keys.as_ref());
        *group = Group::new(group.first, count * group.count, &sizes[..=D]);
        group.keys = keys;
        Ok(keyed)
    }

    /// Tells the sizes of the current member of a statement, unless it is a number or an array
    /// that is written out.
    pub fn member(&mut self, sizes: &[usize]) {
        let statement = self.statement().expect("a statement was entered");
        let has_room = self.grouping.members[statement].shape(sizes).is_ok();
        self.recorder.goes_on(has_room);
    }

    fn declare(&mut self, sizes: &[i128]) -> Result<(&'static str, Group), Error> {
        let layout = &mut self.grouping.layout;
        let name = layout.outline.variables[layout.groups.len()];
        let group = variable::declare(name, self.recorder.variables(), sizes)?;
        if self.recorder.reserve_variables(group.count).is_err() {
            return Err(variable::no_memory(name, sizes));
        }
        layout.groups.push(group.clone());
        Ok((name, group))
    }

    /// Names the variables and constraints, in place of the outline.
    #[cfg(feature = "nl")]
    pub(crate) fn list(&mut self, listing: &std::sync::Arc<crate::names::Listing>) {
        self.grouping.layout.listing = Some(listing.clone());
    }

    /// Adds the next element of the variable that was declared last.
    #[inline]
    pub fn element(&mut self, lower: f64, upper: f64, start: f64) {
        self.recorder.variable(lower, upper, start);
    }

    /// Moves to a place, and says whether it wants labels. Call it through `enter!`.
    #[inline]
    pub fn enter(&mut self, place: Place) -> bool {
        if let Some(labels) = &mut self.labels {
            labels.leave(self.place, self.recorder.parameters());
        }
        self.place = place;
        if let Some(statement) = self.statement() {
            self.grouping.members[statement].count += 1;
        }
        self.labels.is_some()
    }

    /// Adds a loop name to the label of the current place.
    #[cold]
    pub fn label(&mut self, name: &str, value: Option<&dyn Display>) {
        if let (Some(labels), Some(value)) = (&mut self.labels, value) {
            labels.push(name, value);
        }
    }

    /// Adds the next element of the current member of a constraint: `lower <= slot <= upper`.
    #[inline]
    pub fn row(&mut self, lower: f64, upper: f64) -> Slot {
        let statement = self.statement().expect("a statement was entered") as u32;
        let (slot, limits) = (self.recorder.slot(), [lower, upper]);
        let entry = Entry {
            statement,
            slot,
            limits,
        };
        (self.recorder).goes_on(memory::push(&mut self.grouping.entries, entry).is_ok());
        slot
    }

    /// Adds the results of a Rust function to `outputs`. The two closures are the same code.
    #[inline]
    pub fn call(
        &mut self,
        site: CallSite,
        inputs: &[Slot],
        outputs: &[Slot],
        plain: impl Fn(&[f64], &mut [f64]) + Copy + 'a,
        traced: impl Fn(&[Traced], &mut [Traced]) + Copy + 'a,
    ) {
        (self.calls).push(&mut self.recorder, site, [inputs, outputs], (plain, traced));
    }

    /// Fails if memory has run out. Each loop calls it, to end at once.
    #[inline]
    pub fn check(&self) -> Result<(), Error> {
        self.recorder.check().map_err(|_| too_large())
    }

    /// Adds the next element of the current member of an output.
    #[inline]
    pub fn output(&mut self) -> Slot {
        self.row(f64::NEG_INFINITY, f64::INFINITY)
    }

    #[inline]
    fn statement(&self) -> Option<usize> {
        match self.place {
            Place::Constraint(index) => Some(index),
            Place::Output(index) => Some(self.grouping.layout.outline.constraints.len() + index),
            Place::Objective | Place::Shared => None,
        }
    }

    /// Hands the rows and outputs to the recorder, statement by statement, and lays them out.
    fn close(&mut self) -> Result<(), OutOfMemory> {
        self.calls.close(&mut self.recorder);
        let Grouping {
            layout,
            members,
            entries,
        } = self.grouping;
        entries.sort_unstable_by_key(|entry| (entry.statement, entry.slot));
        let (mut index, mut rest) = (0, &entries[..]);
        let kinds = [
            (layout.outline.constraints, true),
            (layout.outline.outputs, false),
        ];
        for (statements, are_rows) in kinds {
            let mut first = 0;
            for statement in statements {
                let count = rest.partition_point(|entry| entry.statement as usize == index);
                for &Entry { slot, limits, .. } in &rest[..count] {
                    if are_rows {
                        self.recorder.adopt_row(slot, limits[0], limits[1]);
                    } else {
                        self.recorder.adopt_output(slot);
                    }
                }
                (layout.groups).push(members[index].group(statement, first, count)?);
                (index, first, rest) = (index + 1, first + count, &rest[count..]);
            }
        }
        Ok(())
    }

    /// Adds its place to a mistake. The label comes from a second recording, which fails there too.
    #[cold]
    fn locate(&self, error: Error, model: &dyn Record) -> Error {
        let outline = self.grouping.layout.outline;
        let (mut grouping, mut assembly) = (Grouping::new(outline), Assembly::default());
        let mut sites = Sites::default();
        let mut again = Builder::new(
            &mut grouping,
            &mut assembly,
            &mut sites,
            Some(Labels::default()),
        );
        let has_label = error.status() != Status::TooLarge
            && self.grouping.can_label()
            && model
                .record_into(&mut again)
                .is_err_and(|again| again.status() == error.status());
        let label = again
            .labels
            .as_ref()
            .filter(|_| has_label)
            .map_or("", Labels::current);

        let position = (self.statement()).map_or(0, |index| self.grouping.members[index].count - 1);
        let name = |statement: &Statement| match (statement.family, label) {
            (false, _) => member(statement.name, ""),
            (true, "") => member(statement.name, format!("[{position}]")),
            (true, _) => member(statement.name, format!("[{label}]")),
        };
        match self.place {
            Place::Objective => error.within("in the objective"),
            Place::Constraint(index) => {
                let name = name(&outline.constraints[index]);
                error.within(format!("in `{name}`")).blaming([name])
            }
            Place::Output(index) => {
                error.within(format!("in the output `{}`", name(&outline.outputs[index])))
            }
            Place::Shared if label.is_empty() => error,
            Place::Shared => error.within(format!("at `{label}`")),
        }
    }
}

impl<'a> Deref for Builder<'a> {
    type Target = Recorder<'a>;

    #[inline]
    fn deref(&self) -> &Recorder<'a> {
        &self.recorder
    }
}

impl DerefMut for Builder<'_> {
    #[inline]
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.recorder
    }
}
