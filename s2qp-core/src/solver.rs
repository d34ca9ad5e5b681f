//! The solver's entry points.

use std::ops::ControlFlow;

use crate::{Fault, Iteration, Options, Problem, Report};

/// Where a solve begins. The point is moved into its bounds.
#[derive(Clone, Copy, Debug)]
pub enum Start<'a> {
    /// From a point alone.
    Cold(&'a [f64]),
    /// From a point, with estimates of the duals as a [`Report`] gives them.
    Estimated {
        /// The point.
        x: &'a [f64],
        /// One for each constraint.
        duals: &'a [f64],
        /// One for each variable, or none at all.
        bound_duals: &'a [f64],
    },
    /// From a point, with the scaling, multipliers, working set and penalties that this solver's
    /// last solve ended with. Like `Cold` if there is none, or if it ended with another status
    /// than optimal, a limit or an interruption.
    Warm(&'a [f64]),
}

/// Called at the start and after each iteration.
pub type Observer<'a> = dyn FnMut(&Iteration) -> ControlFlow<()> + 'a;

/// The analysis of one pair of patterns, and all the work space that its solves need.
pub struct Solver {}

impl Solver {
    /// Analyses the problem's patterns and allocates.
    pub fn new(_problem: &dyn Problem) -> Result<Self, Fault> {
        Ok(Self {})
    }

    /// Solves a problem that has the patterns given to [`new`](Self::new). Bounds and limits are
    /// read again. Allocates nothing.
    pub fn solve(
        &mut self,
        _problem: &mut dyn Problem,
        _options: &Options,
        _start: Start<'_>,
        _observer: &mut Observer<'_>,
    ) -> Result<Report<'_>, Fault> {
        Err(Fault::Shape("the method is not written yet".into()))
    }
}
