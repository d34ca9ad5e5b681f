//! The ratio test of Algorithm 3.1, and what is tried before a step is given up.
//!
//! Departures, all off under a fixed penalty: a doubtful step is corrected; a step is accepted
//! against the worst of the last few merit values; and a failed step is halved in place, since an
//! evaluation costs much less than another subproblem.

use super::cauchy::Cauchy;
use super::correction::Corrector;
use super::model::Model;
use super::point::{Derivatives, Evaluator, Point};
use crate::accelerator::CAUCHY_SHARE;
use crate::api::clock::Halt;
use crate::linear::vector::{larger, max_norm};
use crate::linear::{Kkt, Structure};
use crate::qp::{Qp, Step};

/// η_S and η_VS of Algorithm 3.1.
pub(super) const SUCCESSFUL: f64 = 0.25;
pub(super) const VERY_SUCCESSFUL: f64 = 0.75;
/// The least ratio of an accepted step.
const ACCEPTABLE: f64 = 1e-8;
/// Newton's step on a quartic has a ratio of 1.2, and a curved valley looks like one from beside
/// its floor.
const VALLEY_RATIO: f64 = 1.15;
/// A step that must be cut further than this has more wrong with it than a bend.
const SHORTEST_VALLEY_FRACTION: f64 = 0.1;
const MOST_CORRECTIONS: usize = 4;
const MOST_HALVINGS: i32 = 30;
/// How many earlier iterates a step may be compared with.
const MEMORY: usize = 6;
/// The violation may grow to this many times its first value, or the number of rows. Without such
/// a limit, the merit function of a bounded problem can still be unbounded.
const VIOLATION_GROWTH: f64 = 10.0;

/// What became of a step.
#[derive(Clone, Copy, Debug)]
pub(super) struct Outcome {
    pub(super) accepted: bool,
    /// r: the actual decrease over the predicted one.
    pub(super) ratio: f64,
    /// The same, from the worst remembered merit value.
    pub(super) relaxed_ratio: f64,
    /// ‖s‖ of the step that was tried last, and what fraction of the full step that was.
    pub(super) length: f64,
    pub(super) fraction: f64,
    /// Whether the predicted decrease is round-off.
    pub(super) negligible: bool,
    /// Whether that or the actual change is.
    pub(super) stalled: bool,
}

/// Where a step is tried from.
#[derive(Clone, Copy)]
pub(super) struct Origin<'a> {
    pub(super) point: &'a Point,
    pub(super) model: &'a Model,
    /// The faithful model, whose penalty is σ.
    pub(super) faithful: &'a Qp<'a>,
}

impl Origin<'_> {
    /// Evaluates `target` after the step s. Where the model is undefined, the merit is infinite.
    pub(super) fn evaluate_after(
        &self,
        evaluator: &mut Evaluator<'_>,
        s: &[f64],
        target: &mut Point,
    ) {
        self.model
            .take_step(evaluator.scaling, self.point, s, target);
        if evaluator.evaluate(target).is_err() {
            (target.objective, target.violation) = (f64::INFINITY, f64::INFINITY);
        }
    }
}

pub(super) struct Trial {
    /// The best point tried; after a success, the next iterate.
    pub(super) point: Point,
    pub(super) derivatives: Derivatives,
    pub(super) corrector: Corrector,
    /// The objective and the violation of the latest iterates.
    memory: [(f64, f64); MEMORY],
    violation_limit: f64,
    as_printed: bool,
    /// Whether a step must lower the merit of the present point.
    pub(super) monotone: bool,
}

impl Trial {
    pub(super) fn new(structure: &Structure) -> Self {
        Self {
            point: Point::new(structure),
            derivatives: Derivatives::new(structure),
            corrector: Corrector::new(structure),
            memory: [(0.0, 0.0); MEMORY],
            violation_limit: 0.0,
            as_printed: false,
            monotone: false,
        }
    }

    /// Forgets all earlier iterates.
    pub(super) fn reset(&mut self, start: &Point, as_printed: bool) {
        let rows = start.entries.len() - self.derivatives.gradient.len();
        self.memory.fill((start.objective, start.violation));
        self.violation_limit = if as_printed {
            f64::INFINITY
        } else {
            VIOLATION_GROWTH * start.violation.max(rows as f64)
        };
        self.as_printed = as_printed;
    }

    /// Tries the full step. If it is accepted, `point` and `derivatives` are the next iterate.
    pub(super) fn try_step(
        &mut self,
        evaluator: &mut Evaluator<'_>,
        origin: Origin<'_>,
        step: &mut Step,
        (predictor, cauchy): (&Step, Cauchy),
        kkt: &mut Kkt,
    ) -> Result<Outcome, Halt> {
        let shortest = if self.as_printed {
            1.0
        } else {
            0.5_f64.powi(MOST_HALVINGS)
        };
        let mut fraction = 1.0;
        loop {
            origin.evaluate_after(evaluator, &step.moves, &mut self.point);
            let mut outcome = self.judge(origin, step, fraction);
            if !self.as_printed && self.correct(evaluator, (origin, step, kkt), &outcome) {
                outcome = self.judge(origin, step, fraction);
            }
            outcome.accepted = outcome.relaxed_ratio > ACCEPTABLE && self.accept(evaluator, origin);
            if outcome.accepted || fraction <= shortest {
                return Ok(outcome);
            }
            kkt.deadline.check()?;
            fraction *= 0.5;
            step.shrink(0.5);
            if origin.faithful.decrease(step, 1.0) < CAUCHY_SHARE * fraction * cauchy.decrease {
                step.set(fraction * cauchy.fraction, predictor);
            }
        }
    }

    /// Returns whether `point` was in need of a correction.
    fn correct(
        &mut self,
        evaluator: &mut Evaluator<'_>,
        taken: (Origin<'_>, &Step, &mut Kkt),
        outcome: &Outcome,
    ) -> bool {
        let (model, whole, poor) = (
            taken.0.faithful,
            outcome.fraction == 1.0,
            outcome.ratio < VERY_SUCCESSFUL,
        );
        if model.matrix.structure.rows() > 0 {
            let penalty = model.penalties.largest();
            if whole && poor {
                self.corrector.restore_rows(
                    evaluator,
                    taken,
                    MOST_CORRECTIONS,
                    |point| point.merit(penalty),
                    &mut self.point,
                );
            }
            return whole && poor;
        }
        let bent = poor || (whole && outcome.ratio > VALLEY_RATIO);
        let needed = bent && !outcome.negligible && outcome.fraction >= SHORTEST_VALLEY_FRACTION;
        if needed {
            self.corrector.descend_to_valley_floor(
                evaluator,
                taken,
                &mut self.point,
                &mut self.derivatives,
            );
        }
        needed
    }

    fn judge(&self, origin: Origin<'_>, step: &Step, fraction: f64) -> Outcome {
        let model = origin.faithful;
        let (penalty, noise) = (
            model.penalties.largest(),
            model.scales.noise + f64::MIN_POSITIVE,
        );
        let (predicted, before) = (model.decrease(step, 1.0), origin.point.merit(penalty));
        let ceiling = self.violation_limit + origin.model.negligible_violation();
        let after = if self.point.violation > ceiling {
            f64::INFINITY
        } else {
            self.point.merit(penalty)
        };
        let remembered = self
            .memory
            .iter()
            .map(|(objective, violation)| objective + penalty * violation);
        // With the noise on both sides, the ratio tends to 1 where both decreases are round-off.
        let ratio_from = |merit: f64| (merit - after + noise) / (larger(predicted, 0.0) + noise);
        Outcome {
            accepted: false,
            ratio: ratio_from(before),
            relaxed_ratio: ratio_from(if self.monotone {
                before
            } else {
                remembered.fold(before, larger)
            }),
            length: max_norm(&step.moves[..model.variables()]),
            fraction,
            negligible: predicted <= noise,
            stalled: predicted <= noise || (before - after).abs() <= noise,
        }
    }

    /// Accepts `point`, unless its derivatives are undefined.
    fn accept(&mut self, evaluator: &mut Evaluator<'_>, origin: Origin<'_>) -> bool {
        let defined = evaluator
            .differentiate(&mut self.point, &mut self.derivatives)
            .is_ok();
        if defined {
            self.memory.copy_within(..MEMORY - 1, 1);
            self.memory[0] = (origin.point.objective, origin.point.violation);
        }
        defined
    }
}
