//! Gathers the keys and the shapes of one variable's elements or one statement's members.
//!
//! While they repeat those of the last recording, nothing is allocated.

use std::any::Any;
use std::fmt::Debug;
use std::sync::Arc;

use crate::memory::{self, OutOfMemory};
use crate::names::{Group, Key, KeySet, Keys, Statement, Writer};
use crate::report::{Error, too_large};

/// What has been recorded of one variable or statement.
#[derive(Default)]
pub(super) struct Members {
    /// The number of members, or of a variable's keys.
    pub(super) count: usize,
    /// A group for each member that has told its shape.
    shapes: Vec<Group>,
    /// The last shapes that differed among themselves.
    ragged: Option<Arc<[Group]>>,
    keys: Option<Box<dyn AnyGatherer>>,
}

struct Gatherer<K> {
    last: Keys,
    /// How many of the last keys have come again.
    repeated: usize,
    /// All keys so far, once one has differed.
    new: Option<KeySet<K>>,
    writer: Writer<K>,
}

trait AnyGatherer: Any + Send + Sync {
    fn begin(&mut self);
    fn end(&mut self) -> Result<Option<Keys>, OutOfMemory>;
}

impl<K: Key> Gatherer<K> {
    fn last(&self) -> &[K] {
        self.last.typed().map_or(&[], |set| &set.in_order)
    }

    fn departed(&mut self) -> Result<&mut KeySet<K>, OutOfMemory> {
        let mut new = self.new.take().unwrap_or_default();
        for key in &self.last()[new.in_order.len().min(self.repeated)..self.repeated] {
            new.push(key.clone())?;
        }
        Ok(self.new.insert(new))
    }
}

impl<K: Key> AnyGatherer for Gatherer<K> {
    fn begin(&mut self) {
        (self.repeated, self.new) = (0, None);
    }

    fn end(&mut self) -> Result<Option<Keys>, OutOfMemory> {
        if self.repeated < self.last().len() {
            self.departed()?;
        }
        if let Some(new) = self.new.take() {
            (self.repeated, self.last) = (new.in_order.len(), Keys::new(new, self.writer));
        }
        Ok((self.repeated > 0).then(|| self.last.clone()))
    }
}

impl Members {
    pub(super) fn begin(&mut self) {
        self.count = 0;
        self.shapes.clear();
        self.keys.iter_mut().for_each(|keys| keys.begin());
    }

    /// Notes the sizes of the latest member.
    pub(super) fn shape(&mut self, sizes: &[usize]) -> Result<(), OutOfMemory> {
        let first = self.shapes.last().map_or(0, |last| last.range().end);
        memory::push(
            &mut self.shapes,
            Group::new(first, sizes.iter().product(), sizes),
        )
    }

    /// Notes the next key. `repeated` words the mistake if it has come before.
    pub(super) fn key<K: Key>(
        &mut self,
        key: K,
        writer: Writer<K>,
        repeated: impl FnOnce(&dyn Debug) -> String,
    ) -> Result<(), Error> {
        let gatherer: &mut dyn Any = &mut **self.keys.get_or_insert_with(|| {
            Box::new(Gatherer {
                last: Keys::new(KeySet::default(), writer),
                repeated: 0,
                new: None,
                writer,
            })
        });
        let gatherer: &mut Gatherer<K> = gatherer.downcast_mut().expect("a key has one type");
        if gatherer.new.is_none() && gatherer.last().get(gatherer.repeated) == Some(&key) {
            gatherer.repeated += 1;
            return Ok(());
        }
        match gatherer.departed().and_then(|new| new.push(key)) {
            Ok(None) => Ok(()),
            Ok(Some(key)) => Err(Error::invalid(repeated(&key))),
            Err(OutOfMemory) => Err(too_large()),
        }
    }

    /// The keys that have come, if any.
    pub(super) fn keys(&mut self) -> Result<Option<Keys>, OutOfMemory> {
        self.keys.as_mut().map_or(Ok(None), |keys| keys.end())
    }

    /// The group of a statement whose members hold `count` numbers in all.
    pub(super) fn group(
        &mut self,
        statement: &Statement,
        first: usize,
        count: usize,
    ) -> Result<Group, OutOfMemory> {
        let shapes = &self.shapes[..];
        let mut group = match shapes {
            [] => Group::of(statement, first, count, self.count),
            [only] if !statement.family => Group::new(first, count, only.sizes()),
            [one, others @ ..] if others.iter().all(|other| other.sizes() == one.sizes()) => {
                let mut sizes = [self.count; 3];
                sizes[1..=one.sizes().len()].copy_from_slice(one.sizes());
                Group::new(first, count, &sizes[..=one.sizes().len()])
            }
            _ => {
                if self.ragged.as_deref() != Some(shapes) {
                    memory::probe(shapes.len(), size_of::<Group>())?;
                    self.ragged = Some(shapes.into());
                }
                let mut group = Group::new(first, count, &[self.count]);
                group.ragged.clone_from(&self.ragged);
                group
            }
        };
        group.keys = self.keys()?;
        Ok(group)
    }
}
