//! A solve that fails is tried again from its start, in up to two other ways.

use super::Method;
use super::results::Ending;
use crate::log::Log;
use crate::{Fault, Observer, Start, Status};

const CAUTIOUS_RADIUS: f64 = 0.1;
/// The start moves by this relative amount: off its bounds, and out of any symmetry.
const NUDGE: f64 = 0.01;
/// Nearly every retry that succeeds is feasible within this many iterations.
const PATIENCE: usize = 100;
/// A conflict is not believed if its violation is this many times one that has been reached.
const DOUBTFUL_VIOLATION: f64 = 10.0;

#[derive(Clone, Copy)]
pub(super) enum Retry {
    /// The first attempt takes long steps and lets the merit function rise. That is fast, but it
    /// can leap into a basin with no solution. This one is nearer to the paper's algorithm: it
    /// begins in a small region and only descends, so it follows another path.
    Cautious,
    /// An objective can hide a conflict: it pulls x so far out that the violation passes for
    /// round-off. This one looks for a feasible point alone.
    WithoutObjective,
}

impl Method<'_> {
    /// Whether this retry could end better. No path helps if the constraints in conflict are linear.
    pub(super) fn deserves(&self, retry: Retry, ending: &Ending) -> bool {
        let model = &self.work.model;
        let doubtful = match (retry, ending.status) {
            (Retry::Cautious, Status::Stalled) => !ending.nearly_optimal,
            (Retry::Cautious, Status::Infeasible) => model.is_curved(),
            (Retry::WithoutObjective, Status::Stalled | Status::Unbounded) => {
                !self.is_nearly_feasible() && !model.feasibility
            }
            _ => false,
        };
        doubtful
            && self.options.fixed_penalty.is_none()
            && self.iteration < self.options.max_iterations
    }

    /// Returns the better ending of the two, with the iterations of both.
    pub(super) fn attempt_again(
        &mut self,
        (retry, start): (Retry, &[f64]),
        mut earlier: Ending,
        observer: &mut Observer<'_>,
        log: &Log,
    ) -> Ending {
        // What the earlier results are made from.
        let (point, estimate) = (self.work.point.clone(), self.work.estimate.clone());
        let (scaling, errors) = (self.evaluator.scaling.clone(), self.errors);
        let (feasibility, was_feasible) = (self.work.model.feasibility, self.is_nearly_feasible());

        if self.start_again(retry, start, log).is_ok() {
            let later = self.attempt(observer, log);
            let is_better = match (retry, later.status) {
                (Retry::Cautious, Status::Optimal | Status::Interrupted) => true,
                (Retry::Cautious, _) => {
                    later.nearly_optimal || (self.is_nearly_feasible() && !was_feasible)
                }
                (Retry::WithoutObjective, Status::Infeasible) => {
                    later.last.violation <= DOUBTFUL_VIOLATION * earlier.last.violation
                }
                // Not even an interruption: a warm start would go on without the objective.
                (Retry::WithoutObjective, _) => false,
            };
            if is_better {
                return later;
            }
            log.remark("The earlier result stands.");
        }
        (self.work.point, self.work.estimate) = (point, estimate);
        (*self.evaluator.scaling, self.errors) = (scaling, errors);
        self.work.model.feasibility = feasibility;
        earlier.last.index = self.iteration;
        earlier
    }

    fn start_again(&mut self, retry: Retry, start: &[f64], log: &Log) -> Result<(), Fault> {
        self.work.model.feasibility |= matches!(retry, Retry::WithoutObjective);
        self.start_from(Start::Cold(start), NUDGE)?;
        let work = &mut *self.work;
        match retry {
            Retry::Cautious => {
                log.remark("Trying again from the start, with shorter steps.");
                (self.radius, work.trial.monotone) = (CAUTIOUS_RADIUS, true);
            }
            Retry::WithoutObjective => {
                log.remark("Looking for a feasible point from the start, without the objective.");
                (self.evaluator.scaling).mute_objective(&mut work.point, &mut work.derivatives);
                work.trial.reset(&work.point, false);
            }
        }
        self.iteration += 1;
        self.restarted_at = self.iteration;
        self.feasible_by = self.iteration + PATIENCE;
        Ok(())
    }
}
