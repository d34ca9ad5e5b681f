//! Where the next solve begins.

use s2qp_core::Status;

use crate::names::Group;

/// The points that earlier solves left behind.
#[derive(Debug, Default)]
pub(super) struct Restart {
    /// The shapes of the variables that these points have.
    shapes: Vec<Group>,
    /// The point of the last solve that succeeded.
    success: Vec<f64>,
    has_success: bool,
    /// Whether the last solve left a point to go on from, in the last solution.
    resumes: bool,
}

impl Restart {
    pub(super) fn forget(&mut self) {
        (self.has_success, self.resumes) = (false, false);
    }

    /// Forgets the points if a size has changed, and says whether one has.
    pub(super) fn resize(&mut self, shapes: &[Group]) -> bool {
        let changed = self.shapes != shapes;
        if changed {
            self.forget();
            shapes.clone_into(&mut self.shapes);
            // Reserved now, so that a first success after solves under a cap allocates nothing.
            self.success.clear();
            let _ = (self.success).try_reserve(shapes.last().map_or(0, |last| last.range().end));
        }
        changed
    }

    /// Whether the solver's multipliers and working set belong to the next start.
    pub(super) fn is_warm(&self) -> bool {
        self.resumes
    }

    /// The last point if it is worth going on from, else the last success, else the model's own.
    pub(super) fn point<'a>(&'a self, last: Option<&'a [f64]>, declared: &'a [f64]) -> &'a [f64] {
        match last {
            Some(last) if self.resumes => last,
            _ if self.has_success => &self.success,
            _ => declared,
        }
    }

    /// Notes a solve that ended at `x`.
    pub(super) fn ended(&mut self, status: Status, x: &[f64]) {
        use Status::{Interrupted, IterationLimit, Optimal, TimeLimit};
        self.resumes = matches!(status, Optimal | IterationLimit | TimeLimit | Interrupted);
        if status == Optimal {
            x.clone_into(&mut self.success);
            self.has_success = true;
        }
    }

    /// Notes a solve that left no point.
    pub(super) fn refused(&mut self) {
        self.resumes = false;
    }
}
