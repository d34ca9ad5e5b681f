//! What is known of the calls at one place, from one solve to the next.
//!
//! A function that looks at no value follows the same path at every point. A *survey* then traces
//! each member once a solve, at the start, to read its data; and the site's patterns are those of
//! its paths. Any other site is dense, and each member that looks is traced again wherever
//! derivatives are wanted. So a path is never trusted beyond what a run of the function has shown.

use std::cell::RefCell;

use super::Outlook;
use super::path::{Path, Patterns};
use crate::assembly::Kernel;
use crate::memory::{self, OutOfMemory};
use crate::tape::Shelf;
use crate::trace::Trace;

/// Differentiating a path costs about as much as this many runs on the tape, and one more for each
/// of its operations.
const RUNS_TO_PAY: usize = 48;

/// It takes this many times as long to pay if the function must still be traced at each point.
const LOOKING_FACTOR: usize = 16;

/// From this many members a survey pays within one solve, and from this many in a few.
const MANY_MEMBERS: usize = 32;
const SOME_MEMBERS: usize = 6;

/// From this many inputs a dense Hessian costs more than finding its pattern.
const MANY_INPUTS: usize = 48;

/// With more paths than this, few members share any.
const MOST_PATHS: usize = 8;

/// Calls with vectors of different lengths are different sites.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Key {
    pub(super) address: usize,
    pub(super) inputs: usize,
    pub(super) outputs: usize,
}

pub(super) struct Site {
    pub(super) key: Key,
    /// `None` if it is dense, and not surveyed.
    pub(super) patterns: Option<Patterns>,
    /// The most that any of its paths leaves in the cache, if it is surveyed.
    pub(super) cached: usize,
    /// Whether one member's trace stands for all.
    pub(super) is_shared: bool,
    pub(super) state: RefCell<State>,
}

/// Which path a member follows.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Route {
    /// It has not been traced in this solve or, in a dense site, at this point.
    Unknown,
    /// This one, and whether that holds at every point.
    Path(u8, bool),
    /// None, and its tape at this point is on the shelf.
    Shelved(u16),
    /// None that is known.
    Other,
}

#[derive(Default)]
pub(super) struct State {
    pub(super) paths: Vec<Path>,
    /// Of each member, or of the one that stands for all.
    pub(super) routes: Vec<Route>,
    /// Whether a survey has shown that the patterns cannot be known.
    is_irregular: bool,
    /// Whether a survey has found more than the patterns or the cache hold.
    pub(super) is_outgrown: bool,
    /// The runs on the tape since a path was last learnt. `None` if no more are to be.
    runs: Option<usize>,
    /// Whether later solves will pay for a path, which they cannot learn themselves.
    is_eager: bool,
    members: usize,
    /// Whether its values must come from traces. `None` before the first.
    pub(super) is_inexact_on_f64: Option<bool>,
    pub(super) has_strayed: bool,
    pub(super) shelf: Shelf,
    /// Whether all members are the same function.
    is_uniform: bool,
    /// The trace of every member at every point of this solve, if `has_common` says that there is one.
    pub(super) common: Option<Box<Trace>>,
    pub(super) has_common: bool,
    /// Whether a solve with this many members has ended, so that the next must not allocate.
    is_settled: bool,
    pub(super) scratch: Vec<f64>,
    /// The terms of a batch that follow one path.
    pub(super) lanes: Vec<usize>,
}

impl Site {
    pub(super) fn new(key: Key) -> Self {
        Self {
            key,
            patterns: None,
            cached: 0,
            is_shared: false,
            state: RefCell::default(),
        }
    }

    /// Prepares a solve, and takes over what the last survey found.
    pub(super) fn begin(
        &mut self,
        members: usize,
        is_uniform: bool,
        outlook: Outlook,
    ) -> Result<(), OutOfMemory> {
        let state = self.state.get_mut();
        state.is_eager = outlook == Outlook::ManySolves && members >= SOME_MEMBERS;
        if std::mem::replace(&mut state.members, members) != members {
            (state.runs, state.is_settled) = (Some(0), false);
        }
        let is_worth = state.is_eager || members >= MANY_MEMBERS || self.key.inputs >= MANY_INPUTS;
        let is_surveyed = outlook != Outlook::Unknown
            && !state.is_irregular
            && (is_worth || self.patterns.is_some());
        if std::mem::take(&mut state.is_outgrown) || is_surveyed != self.patterns.is_some() {
            self.patterns = is_surveyed.then(|| union(&state.paths));
            for path in &mut state.paths {
                path.place(self.patterns.as_ref(), self.key.inputs);
            }
            let cached = state
                .paths
                .iter()
                .map(|path| path.formula.signature().cached);
            self.cached = cached.filter(|_| is_surveyed).max().unwrap_or(0);
        }
        self.is_shared = is_surveyed && is_uniform;
        (state.is_uniform, state.has_common) = (is_uniform, false);
        let traced = if self.is_shared { 1 } else { members };
        state.routes.clear();
        memory::reserve(&mut state.routes, traced)?;
        state.routes.resize(traced, Route::Unknown);
        state
            .paths
            .iter_mut()
            .try_for_each(|path| path.grow(traced))
    }

    pub(super) fn settle(&mut self) {
        let state = self.state.get_mut();
        (state.runs, state.is_settled) = (None, true);
    }

    pub(super) fn has_strayed(&self) -> bool {
        self.state.borrow().has_strayed
    }

    /// The place of a member in [`State::routes`], and among the data of a path.
    #[inline]
    pub(super) fn row(&self, member: usize) -> usize {
        if self.is_shared { 0 } else { member }
    }
}

fn union(paths: &[Path]) -> Patterns {
    [0, 1].map(|order| {
        let each = paths
            .iter()
            .flat_map(|path| &path.formula.patterns()[order]);
        let mut entries: Vec<_> = each.copied().collect();
        entries.sort_unstable();
        entries.dedup();
        entries
    })
}

impl State {
    /// Notes which known path a trace follows, if any.
    pub(super) fn follow(&mut self, row: usize, trace: &Trace) -> bool {
        self.note(trace);
        let found = self.paths.iter().position(|path| path.fits(trace));
        self.routes[row] = found.map_or(Route::Other, |path| {
            Route::Path(path as u8, !trace.has_looked)
        });
        found
            .map(|path| self.paths[path].keep(row, trace))
            .is_some()
    }

    pub(super) fn note(&mut self, trace: &Trace) {
        *self.is_inexact_on_f64.get_or_insert(false) |= trace.is_inexact_on_f64;
        self.has_strayed |= trace.has_strayed;
    }

    /// Takes a member's trace at the start of a solve.
    pub(super) fn survey(&mut self, site: &Site, row: usize, trace: &Trace) {
        self.note(trace);
        if trace.has_looked || !(self.follow(row, trace) || self.learn(site, row, trace)) {
            self.give_up();
        }
    }

    /// The number of tapes for which the shelf may allocate.
    pub(super) fn expected_tapes(&self) -> usize {
        if self.is_settled { 0 } else { self.members }
    }

    /// Keeps a trace in a dense site if the function need not run again for another.
    pub(super) fn keep_if_common(&mut self, trace: &Trace) {
        if !self.is_uniform || trace.has_looked {
            return;
        }
        if !self.is_settled {
            self.common.get_or_insert_default();
        }
        self.has_common =
            (self.common.as_mut()).is_some_and(|common| common.copy(trace, !self.is_settled));
    }

    /// Makes the site dense from the next recording on.
    pub(super) fn give_up(&mut self) {
        (self.is_irregular, self.is_outgrown) = (true, true);
    }

    /// Whether the survey has ended early.
    pub(super) fn has_given_up(&self) -> bool {
        self.is_irregular
    }

    /// Takes a member's trace in a dense site, and says whether it now follows a known path.
    pub(super) fn follow_or_learn(&mut self, site: &Site, row: usize, trace: &Trace) -> bool {
        if self.follow(row, trace) {
            return true;
        }
        let enough = match self.is_eager {
            true => SOME_MEMBERS,
            false if trace.has_looked => LOOKING_FACTOR * (RUNS_TO_PAY + trace.operations.len()),
            false => RUNS_TO_PAY + trace.operations.len(),
        };
        self.runs = self.runs.map(|runs| runs + 1);
        if self.runs < Some(enough) {
            return false;
        }
        let is_learnt = self.learn(site, row, trace);
        self.runs = is_learnt.then_some(0);
        is_learnt
    }

    fn learn(&mut self, site: &Site, row: usize, trace: &Trace) -> bool {
        let path = (self.paths.len() < MOST_PATHS).then(|| Path::new(trace, site.key.inputs));
        let Some(mut path) = path.flatten() else {
            return false;
        };
        if path.grow(self.routes.len()).is_err() {
            return false;
        }
        let is_covered = path.place(site.patterns.as_ref(), site.key.inputs);
        let is_cached = site.patterns.is_none() || path.formula.signature().cached <= site.cached;
        self.is_outgrown |= !(is_covered && is_cached);
        self.paths.push(path);
        self.follow(row, trace)
    }
}
