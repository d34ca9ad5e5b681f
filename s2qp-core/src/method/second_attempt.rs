//! A solve that fails is tried once more from its start, with caution.
//!
//! The first attempt takes long steps and lets the merit function rise. That is fast, but it can
//! leap into a basin with no solution. The second is nearer to the paper's algorithm: it begins in
//! a small region and only descends, so it follows another path.

use super::point::Point;
use super::results::Ending;
use super::{Method, Scaling};
use crate::log::Log;
use crate::qp::Estimate;
use crate::{Observer, Start, Status};

const RADIUS: f64 = 0.1;
/// The start moves by this relative amount: off its bounds, and out of any symmetry.
const NUDGE: f64 = 0.01;
/// Nearly every second attempt that succeeds does so within this many iterations.
const MOST_ITERATIONS: usize = 100;

/// What the results of the first attempt are made from.
struct Kept(Scaling, Point, Estimate);

impl Method<'_> {
    /// Whether another path could end better. None can if the constraints in conflict are linear.
    pub(super) fn deserves_second_attempt(&self, first: &Ending) -> bool {
        let doubtful = match first.status {
            Status::Stalled => !first.within_round_off,
            Status::Infeasible => self.work.model.is_curved(),
            _ => false,
        };
        doubtful && self.options.fixed_penalty.is_none() && self.iteration < self.last_iteration
    }

    /// Returns the better ending of the two, with the iterations of both.
    pub(super) fn attempt_again(
        &mut self,
        mut first: Ending,
        start: &[f64],
        observer: &mut Observer<'_>,
        log: &Log,
    ) -> Ending {
        let kept = Kept(
            self.evaluator.scaling.clone(),
            self.work.point.clone(),
            self.work.estimate.clone(),
        );
        let was_feasible = self.is_nearly_feasible();
        if self.start_from(Start::Cold(start), NUDGE).is_ok() {
            log.remark("Trying again from the start, with shorter steps.");
            self.iteration += 1;
            self.restarted_at = self.iteration;
            self.last_iteration = self.last_iteration.min(self.iteration + MOST_ITERATIONS);
            self.radius = RADIUS;
            self.work.trial.monotone = true;
            let second = self.attempt(observer, log);
            let is_better = match second.status {
                Status::Optimal | Status::Unbounded | Status::Interrupted => true,
                Status::Stalled => {
                    second.within_round_off || (self.is_nearly_feasible() && !was_feasible)
                }
                _ => false,
            };
            if is_better {
                return second;
            }
            log.remark("That ended no better, so the result is the first attempt's.");
        }
        Kept(*self.evaluator.scaling, self.work.point, self.work.estimate) = kept;
        first.last.index = self.iteration;
        first
    }
}
