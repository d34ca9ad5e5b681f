//! A solve that fails is tried once more from its start, with caution.
//!
//! The first attempt takes long steps and lets the merit function rise. That is fast, but it can
//! leap into a basin with no solution. The second is nearer to the paper's algorithm: it begins in
//! a small region and only descends, so it follows another path.
//!
//! An objective can also run away while the constraints conflict, until x is so large that their
//! violation passes for round-off. The second attempt then looks for a feasible point alone.

use super::point::Point;
use super::results::Ending;
use super::{Method, Scaling};
use crate::log::Log;
use crate::qp::Estimate;
use crate::{Fault, Observer, Start, Status};

const RADIUS: f64 = 0.1;
/// The start moves by this relative amount: off its bounds, and out of any symmetry.
const NUDGE: f64 = 0.01;
/// Nearly every second attempt that succeeds does so within this many iterations.
const MOST_ITERATIONS: usize = 100;

/// What the results of the first attempt are made from.
struct Kept(Scaling, Point, Estimate, bool);

impl Method<'_> {
    /// Whether another path could end better. None can if the constraints in conflict are linear.
    pub(super) fn deserves_second_attempt(&self, first: &Ending) -> bool {
        let doubtful = match first.status {
            Status::Stalled => !first.nearly_optimal,
            Status::Infeasible => self.work.model.is_curved(),
            Status::Unbounded => !self.is_nearly_feasible(),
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
            self.work.model.feasibility,
        );
        let was_feasible = self.is_nearly_feasible();
        let ran_away = !was_feasible
            && first.status != Status::Infeasible
            && self.has_run_away(&self.work.point);
        if self.start_again(start, ran_away).is_ok() {
            log.remark(if ran_away {
                "Looking for a feasible point from the start, without the objective."
            } else {
                "Trying again from the start, with shorter steps."
            });
            let second = self.attempt(observer, log);
            let is_better = match second.status {
                Status::Interrupted => true,
                status if ran_away => status == Status::Infeasible,
                Status::Optimal => true,
                Status::Unbounded | Status::Stalled => {
                    second.nearly_optimal || (self.is_nearly_feasible() && !was_feasible)
                }
                _ => false,
            };
            if is_better {
                return second;
            }
            log.remark("The result is that of the first attempt.");
        }
        let work = &mut *self.work;
        Kept(
            *self.evaluator.scaling,
            work.point,
            work.estimate,
            work.model.feasibility,
        ) = kept;
        first.last.index = self.iteration;
        first
    }

    fn start_again(&mut self, start: &[f64], without_objective: bool) -> Result<(), Fault> {
        self.work.model.feasibility |= without_objective;
        self.start_from(Start::Cold(start), NUDGE)?;
        let work = &mut *self.work;
        if without_objective {
            (self.evaluator.scaling).mute_objective(&mut work.point, &mut work.derivatives);
            work.trial.reset(&work.point, false);
        } else {
            (self.radius, work.trial.monotone) = (RADIUS, true);
        }
        self.iteration += 1;
        self.restarted_at = self.iteration;
        self.last_iteration = self.last_iteration.min(self.iteration + MOST_ITERATIONS);
        Ok(())
    }
}
