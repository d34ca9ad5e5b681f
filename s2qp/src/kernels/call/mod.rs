//! Calls of users' Rust functions as kernels.
//!
//! The calls at one place in a model's text are the *members* of a [`site`], and the terms of one
//! kernel. A run of the function leaves a trace, and the members whose traces have the same
//! operations follow one [`path`]. That is differentiated once, and interpreted with a member in
//! each lane. A member on no known path has its own trace differentiated on the tape.

mod columns;
mod kernel;
mod path;
mod replay;
mod site;
#[cfg(test)]
mod tests;

use bumpalo::collections::Vec as ArenaVec;

use crate::assembly::{KernelId, Recorder, Slot};
use crate::trace::Traced;
use kernel::{Member, SiteKernel};
use site::{Key, Site};

/// What the solves of a model have learnt of its Rust functions.
#[derive(Default)]
pub(crate) struct Sites {
    sites: Vec<Site>,
    outlook: Outlook,
}

/// How much use the derivatives will get, and so what is worth preparing.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum Outlook {
    /// The start is unknown, so there will be no survey.
    #[default]
    Unknown,
    OneSolve,
    ManySolves,
}

impl Sites {
    /// With any outlook but the default, each recording must be followed by a survey.
    pub(crate) fn new(outlook: Outlook) -> Self {
        let sites = Vec::new();
        Self { sites, outlook }
    }

    /// Ends a solve. From now on nothing is learnt that a survey does not need, since it allocates.
    pub(crate) fn settle(&mut self) {
        self.sites.iter_mut().for_each(Site::settle);
    }

    /// Whether a derivative has been NaN because a number left its thread or its call.
    pub(crate) fn have_strayed(&self) -> bool {
        self.sites.iter().any(Site::has_strayed)
    }
}

/// The calls of one recording.
pub(crate) struct CallList<'a> {
    /// `None` once it is closed.
    known: Option<&'a mut Sites>,
    /// For each of the first sites.
    open: ArenaVec<'a, Open<'a>>,
    /// The site of the last call.
    last: usize,
}

struct Open<'a> {
    kernel: KernelId,
    count: usize,
    /// Only the first, if all are the same function.
    members: ArenaVec<'a, &'a dyn Member>,
}

/// A place in a model's text at which it calls a Rust function.
#[derive(Clone, Copy)]
pub struct CallSite {
    /// A static of its own, whose address tells it from all others.
    pub mark: &'static u8,
    /// Whether every call from there is the same function of its inputs.
    pub is_uniform: bool,
}

impl<'a> CallList<'a> {
    pub(crate) fn new(known: &'a mut Sites, recorder: &Recorder<'a>) -> Self {
        Self {
            known: Some(known),
            open: ArenaVec::new_in(recorder.arena()),
            last: 0,
        }
    }

    /// Adds the results of a Rust function to `outputs`. The two closures are the same code.
    #[inline]
    pub(crate) fn push(
        &mut self,
        recorder: &mut Recorder<'a>,
        site: CallSite,
        [inputs, outputs]: [&[Slot]; 2],
        closures: (
            impl Fn(&[f64], &mut [f64]) + Copy + 'a,
            impl Fn(&[Traced], &mut [Traced]) + Copy + 'a,
        ),
    ) {
        let Some(open) = self.find(recorder, site, inputs.len(), outputs.len()) else {
            return;
        };
        if open.count == 0 || !site.is_uniform {
            let member = recorder.arena().try_alloc(closures);
            if recorder.goes_on(member.is_ok() && open.members.try_reserve(1).is_ok()) {
                open.members
                    .extend(member.map(|member| member as &dyn Member));
            }
        }
        recorder.term(open.kernel, inputs, &[open.count as f64], outputs);
        open.count += 1;
    }

    /// `None` if memory has run out.
    fn find(
        &mut self,
        recorder: &mut Recorder<'a>,
        site: CallSite,
        inputs: usize,
        outputs: usize,
    ) -> Option<&mut Open<'a>> {
        let sites = &mut self.known.as_mut()?.sites;
        let key = Key {
            address: std::ptr::from_ref(site.mark).addr(),
            inputs,
            outputs,
        };
        // A loop meets its sites in turn.
        let mut order = (self.last..sites.len()).chain(0..self.last);
        self.last = order.find(|&k| sites[k].key == key).unwrap_or(sites.len());
        if self.last >= self.open.len() {
            let has_room = self.open.try_reserve(1).is_ok()
                && (self.last < sites.len() || crate::memory::push(sites, Site::new(key)).is_ok());
            recorder.goes_on(has_room).then_some(())?;
            sites.swap(self.last, self.open.len());
            self.last = self.open.len();
            self.open.push(Open {
                kernel: recorder.announce(inputs, 1, outputs),
                count: 0,
                members: ArenaVec::new_in(recorder.arena()),
            });
        }
        Some(&mut self.open[self.last])
    }

    /// Gives each site its kernel, now that the number of its members is known.
    pub(crate) fn close(&mut self, recorder: &mut Recorder<'a>) {
        let Some(Sites { sites, outlook }) = self.known.take() else {
            return;
        };
        sites.truncate(self.open.len());
        for (site, open) in sites.iter_mut().zip(self.open.drain(..)) {
            let members = open.members.into_bump_slice();
            let has_room = site.begin(open.count, members.len() == 1, *outlook).is_ok();
            if recorder.goes_on(has_room) {
                recorder.define(open.kernel, SiteKernel { site, members });
            }
        }
    }
}
