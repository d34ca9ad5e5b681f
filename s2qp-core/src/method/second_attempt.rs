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
/// Nearly every second attempt that succeeds is feasible within this many iterations.
const PATIENCE: usize = 100;

/// What the results of the first attempt are made from.
struct Kept {
    scaling: Scaling,
    point: Point,
    estimate: Estimate,
    feasibility: bool,
}

impl Method<'_> {
    /// Whether another path could end better. None can if the constraints in conflict are linear.
    pub(super) fn deserves_second_attempt(&self, first: &Ending) -> bool {
        let doubtful = match first.status {
            Status::Stalled => !first.nearly_optimal,
            Status::Infeasible => self.work.model.is_curved(),
            Status::Unbounded => !self.is_nearly_feasible(),
            _ => false,
        };
        doubtful && self.options.fixed_penalty.is_none() && !self.is_out_of_iterations()
    }

    /// Returns the better ending of the two, with the iterations of both.
    pub(super) fn attempt_again(
        &mut self,
        mut first: Ending,
        start: &[f64],
        observer: &mut Observer<'_>,
        log: &Log,
    ) -> Ending {
        let kept = Kept {
            scaling: self.evaluator.scaling.clone(),
            point: self.work.point.clone(),
            estimate: self.work.estimate.clone(),
            feasibility: self.work.model.feasibility,
        };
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
                // Nothing else may stand: a warm start would go on without the objective.
                status if ran_away => status == Status::Infeasible,
                Status::Optimal | Status::Interrupted => true,
                _ => second.nearly_optimal || (self.is_nearly_feasible() && !was_feasible),
            };
            if is_better {
                return second;
            }
            log.remark("The result is that of the first attempt.");
        }
        *self.evaluator.scaling = kept.scaling;
        (self.work.point, self.work.estimate) = (kept.point, kept.estimate);
        self.work.model.feasibility = kept.feasibility;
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
        self.feasible_by = self.iteration + PATIENCE;
        Ok(())
    }
}
