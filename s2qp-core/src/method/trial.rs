//! The ratio test of Algorithm 3.1, and what is tried before a step is given up.
//!
//! Departures, all off under a fixed penalty: second-order corrections against the Maratos effect;
//! a step is accepted against the worst of the last few merit values; and a failed step is halved
//! in place, since an evaluation costs much less than another subproblem.

use super::cauchy::Cauchy;
use super::model::Model;
use super::point::{Derivatives, Evaluator, Point};
use crate::accelerator::CAUCHY_SHARE;
use crate::algebra::vector::{add_scaled, max_norm, zeros};
use crate::algebra::{Kkt, Structure};
use crate::clock::Halt;
use crate::qp::{Qp, Step};

/// η_S and η_VS of Algorithm 3.1.
pub(super) const SUCCESSFUL: f64 = 0.25;
pub(super) const VERY_SUCCESSFUL: f64 = 0.75;
/// The least ratio of an accepted step.
const ACCEPTABLE: f64 = 1e-8;
const MOST_CORRECTIONS: usize = 2;
const CORRECTION_TOLERANCE: f64 = 1e-4;
const MOST_HALVINGS: usize = 30;
/// How many earlier iterates a step may be compared with.
const MEMORY: usize = 10;
/// The violation may grow to this many times its first value, or the number of rows. Beyond some
/// such limit, the merit function of a bounded problem can still be unbounded.
const VIOLATION_GROWTH: f64 = 10.0;
/// A relative step under this size changes x in its last digit only.
const NEGLIGIBLE_STEP: f64 = 10.0 * f64::EPSILON;

/// What became of a step.
#[derive(Clone, Copy, Debug)]
pub(super) struct Outcome {
    pub(super) accepted: bool,
    /// r: the actual decrease over the predicted one.
    pub(super) ratio: f64,
    /// The same, from the worst remembered merit value.
    pub(super) relaxed_ratio: f64,
    /// ‖s‖ of the step that was tried last.
    pub(super) length: f64,
    pub(super) shortened: bool,
    pub(super) fraction: f64,
    /// Whether the predicted decrease is round-off.
    pub(super) negligible: bool,
    /// Whether nothing measurable was gained.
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

pub(super) struct Trial {
    /// The best point tried; after a success, the next iterate.
    pub(super) point: Point,
    pub(super) derivatives: Derivatives,
    candidate: Point,
    corrected: Vec<f64>,
    correction: Vec<f64>,
    /// The objective and the violation of the latest iterates.
    memory: [(f64, f64); MEMORY],
    violation_limit: f64,
    as_printed: bool,
}

impl Trial {
    pub(super) fn new(structure: &Structure) -> Self {
        Self {
            point: Point::new(structure),
            derivatives: Derivatives::new(structure),
            candidate: Point::new(structure),
            corrected: zeros(structure.variables()),
            correction: zeros(structure.entries()),
            memory: [(0.0, 0.0); MEMORY],
            violation_limit: 0.0,
            as_printed: false,
        }
    }

    /// Forgets all earlier iterates.
    pub(super) fn reset(&mut self, start: &Point, as_printed: bool) {
        let rows = start.entries.len() - self.corrected.len();
        self.memory.fill((start.objective, start.violation));
        self.violation_limit = if as_printed {
            f64::INFINITY
        } else {
            crate::knob("VMAX", VIOLATION_GROWTH)
                * start
                    .violation
                    .max(crate::knob("VROWS", 1.0) * rows as f64)
                    .max(1.0)
        };
        self.as_printed = as_printed;
    }

    /// Tries the full step. If the outcome is accepted, `point` and `derivatives` are the next iterate.
    pub(super) fn try_step(
        &mut self,
        evaluator: &mut Evaluator<'_>,
        origin: Origin<'_>,
        step: &mut Step,
        (predictor, cauchy): (&Step, Cauchy),
        kkt: &mut Kkt,
    ) -> Result<Outcome, Halt> {
        self.evaluate(evaluator, origin, &step.moves);
        let mut outcome = self.judge(origin, step);
        if outcome.ratio < VERY_SUCCESSFUL
            && !self.as_printed
            && !origin.faithful.matrix.jacobian.is_empty()
        {
            let penalty = origin.faithful.penalties.largest();
            self.correct(
                evaluator,
                origin,
                step,
                kkt,
                crate::knob("NSOC", MOST_CORRECTIONS as f64) as usize,
                |point| point.merit(penalty),
            )?;
            outcome = self.judge(origin, step);
        }
        let valley = !self.as_printed
            && origin.faithful.matrix.structure.rows() == 0
            && crate::knob("VALLEY", 3.0) > 0.0;
        if valley
            && (outcome.ratio < VERY_SUCCESSFUL || outcome.ratio > crate::knob("VHIGH", 1.15))
            && !outcome.negligible
        {
            self.descend_to_floor(evaluator, origin, step, kkt)?;
            outcome = self.judge(origin, step);
        }
        let mut fraction = 1.0;
        for _ in 0..if self.as_printed { 0 } else { MOST_HALVINGS } {
            if self.accept(evaluator, origin, &mut outcome) {
                return Ok(outcome);
            }
            kkt.deadline.check()?;
            fraction *= 0.5;
            step.shrink(0.5);
            if origin.faithful.decrease(step, 1.0) < CAUCHY_SHARE * fraction * cauchy.decrease {
                step.set(fraction * cauchy.fraction, predictor);
            }
            self.evaluate(evaluator, origin, &step.moves);
            if valley
                && fraction >= crate::knob("VHALF", 0.1)
                && self.judge(origin, step).ratio < VERY_SUCCESSFUL
            {
                self.descend_to_floor(evaluator, origin, step, kkt)?;
            }
            outcome = Outcome {
                shortened: true,
                fraction,
                ..self.judge(origin, step)
            };
        }
        self.accept(evaluator, origin, &mut outcome);
        Ok(outcome)
    }

    /// Evaluates `point` after the step s. Where the model is undefined, the merit is infinite.
    pub(super) fn evaluate(
        &mut self,
        evaluator: &mut Evaluator<'_>,
        origin: Origin<'_>,
        s: &[f64],
    ) {
        evaluate_into(&mut self.point, evaluator, origin, s, self.violation_limit);
    }

    fn judge(&self, origin: Origin<'_>, step: &Step) -> Outcome {
        let (penalty, noise) = (
            origin.faithful.penalties.largest(),
            origin.faithful.scales.noise,
        );
        let predicted = origin.faithful.decrease(step, 1.0);
        let (before, after) = (origin.point.merit(penalty), self.point.merit(penalty));
        // Without rows there is no Maratos effect, and nothing to forgive.
        let monotone = self.as_printed
            || (origin.faithful.matrix.structure.rows() == 0 && crate::knob("MONO", 1.0) > 0.0);
        let remembered = self
            .memory
            .iter()
            .take(crate::knob("MEM", 3.0) as usize)
            .filter(|_| !monotone)
            .map(|(objective, violation)| objective + penalty * violation);
        // With the noise on both sides, the ratio tends to 1 where both decreases are round-off.
        let ratio_from = |merit: f64| {
            (merit - after + noise + f64::MIN_POSITIVE)
                / (predicted.max(0.0) + noise + f64::MIN_POSITIVE)
        };
        let length = max_norm(&step.moves[..origin.faithful.variables()]);
        Outcome {
            accepted: false,
            ratio: ratio_from(before),
            relaxed_ratio: ratio_from(remembered.fold(before, f64::max)),
            length,
            shortened: false,
            fraction: 1.0,
            negligible: predicted <= noise,
            stalled: predicted <= noise
                || (before - after).abs() <= noise
                || length <= NEGLIGIBLE_STEP,
        }
    }

    /// Accepts a step whose ratio passes, unless its derivatives are undefined.
    fn accept(
        &mut self,
        evaluator: &mut Evaluator<'_>,
        origin: Origin<'_>,
        outcome: &mut Outcome,
    ) -> bool {
        if outcome.relaxed_ratio > ACCEPTABLE {
            outcome.accepted = evaluator
                .differentiate(&mut self.point, &mut self.derivatives)
                .is_ok();
            if outcome.accepted {
                self.memory.rotate_right(1);
                self.memory[0] = (origin.point.objective, origin.point.violation);
            } else {
                outcome.ratio = f64::NEG_INFINITY;
            }
        }
        outcome.accepted
    }

    fn descend_to_floor(
        &mut self,
        evaluator: &mut Evaluator<'_>,
        origin: Origin<'_>,
        step: &Step,
        kkt: &mut Kkt,
    ) -> Result<(), Halt> {
        use crate::algebra::vector::dot;
        let mut along = step.moves.clone();
        if kkt.solve(&mut along, 1e-8).is_err() {
            return Ok(());
        }
        self.corrected.copy_from_slice(&step.moves);
        for _ in 0..crate::knob("VALLEY", 3.0) as usize {
            if !self.point.objective.is_finite()
                || evaluator
                    .differentiate(&mut self.point, &mut self.derivatives)
                    .is_err()
            {
                break;
            }
            for ((c, g), d) in self
                .correction
                .iter_mut()
                .zip(&self.derivatives.gradient)
                .zip(&origin.model.columns)
            {
                *c = -g * d;
            }
            if kkt.solve(&mut self.correction, 1e-8).is_err() {
                break;
            }
            let beta = dot(&self.correction, &step.moves) / dot(&along, &step.moves);
            add_scaled(&mut self.correction, -beta, &along);
            if !(max_norm(&self.correction) <= max_norm(&step.moves)) {
                break;
            }
            add_scaled(&mut self.corrected, 1.0, &self.correction);
            evaluate_into(
                &mut self.candidate,
                evaluator,
                origin,
                &self.corrected,
                self.violation_limit,
            );
            if self.candidate.objective >= self.point.objective {
                break;
            }
            std::mem::swap(&mut self.point, &mut self.candidate);
        }
        Ok(())
    }

    /// Second-order corrections: moves `point` so that the rows that the factors hold take the
    /// values that the linearization promised. Keeps the point with the least `merit`.
    pub(super) fn correct(
        &mut self,
        evaluator: &mut Evaluator<'_>,
        origin: Origin<'_>,
        step: &Step,
        kkt: &mut Kkt,
        most: usize,
        merit: impl Fn(&Point) -> f64,
    ) -> Result<(), Halt> {
        let n = self.corrected.len();
        let length = max_norm(&step.moves[..n]);
        self.corrected.copy_from_slice(&step.moves[..n]);
        let mut latest_is_best = true;
        for _ in 0..most {
            let latest = if latest_is_best {
                &self.point
            } else {
                &self.candidate
            };
            let violation = latest.violation;
            if !crate::algebra::vector::all_finite(&latest.entries) {
                break;
            }
            self.correction[..n].fill(0.0);
            for k in n..self.correction.len() {
                self.correction[k] = origin.point.entries[k] + step.moves[k] - latest.entries[k];
            }
            match kkt.solve(&mut self.correction, CORRECTION_TOLERANCE) {
                Err(Halt::Overflow) => break,
                other => other?,
            };
            let size = max_norm(&self.correction[..n]);
            if size > length || size <= NEGLIGIBLE_STEP {
                break;
            }
            add_scaled(&mut self.corrected, 1.0, &self.correction);
            evaluate_into(
                &mut self.candidate,
                evaluator,
                origin,
                &self.corrected,
                self.violation_limit,
            );
            let converging = self.candidate.violation < violation;
            latest_is_best = merit(&self.candidate) < merit(&self.point);
            if latest_is_best {
                std::mem::swap(&mut self.point, &mut self.candidate);
            }
            if !converging {
                break;
            }
        }
        Ok(())
    }
}

fn evaluate_into(
    point: &mut Point,
    evaluator: &mut Evaluator<'_>,
    origin: Origin<'_>,
    s: &[f64],
    violation_limit: f64,
) {
    origin
        .model
        .take_step(evaluator.scaling, origin.point, s, point);
    if evaluator.evaluate(point).is_err() {
        (point.objective, point.violation) = (f64::INFINITY, f64::INFINITY);
    } else if point.violation > violation_limit {
        point.objective = f64::INFINITY;
    }
}
