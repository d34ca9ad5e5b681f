//! The ratio test of Algorithm 3.1, and what is tried before a step is given up.

use super::accelerator::CAUCHY_SHARE;
use super::{Corrector, Origin, Prediction};
use crate::api::clock::Halt;
use crate::linear::vector::{larger, max_norm};
use crate::linear::{Factors, Structure};
use crate::qp::{Qp, Step};
use crate::scaled::{Iterate, Point, ScaledProblem};

/// η_S and η_VS of Algorithm 3.1.
pub(super) const SUCCESSFUL: f64 = 0.25;
pub(super) const VERY_SUCCESSFUL: f64 = 0.75;
/// The least ratio of an accepted step.
const ACCEPTABLE: f64 = 1e-8;
/// The same in a search without rows: a step that gains far less than was predicted has often
/// leapt onto a plateau.
const ACCEPTABLE_WITHOUT_ROWS: f64 = 0.1;
/// Newton's step on a quartic has a ratio of 1.2, and a curved valley looks like one from beside
/// its floor.
const VALLEY_RATIO: f64 = 1.15;
/// A step that must be cut further than this has more wrong with it than a bend.
const SHORTEST_VALLEY_FRACTION: f64 = 0.1;
const MOST_CORRECTIONS: usize = 4;
const SHORTEST_FRACTION: f64 = 1e-9;
/// Where the model is undefined on a bound, as √x has no slope at 0, a variable goes this share of
/// the way there.
const TO_BOUND: f64 = 0.99;
/// How many earlier iterates a step may be compared with.
const MEMORY: usize = 6;
/// The violation may grow to this many times its first value, or the number of rows. Without such
/// a limit, the merit function of a bounded problem can still be unbounded.
const VIOLATION_GROWTH: f64 = 10.0;
/// A step that is trusted may violate the rows by this on average.
const TRUSTED_VIOLATION: f64 = 1.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum AcceptanceRule {
    /// The paper's: one trial, which must lower the merit function.
    Printed,
    /// A doubtful step is corrected, and a failed one is halved in place, since an evaluation costs
    /// much less than another subproblem.
    Search,
    /// The same, and a short step may raise the merit function by what the rows' curvature costs it
    /// (the Maratos effect), up to the worst of the last few values.
    NonMonotoneSearch,
    /// The same near a known solution. Corrections end once the step is very successful. And the first
    /// step need only lower f and stay near the rows: when a controller's goal jumps, it is Newton's step
    /// to a new plan, and a part of it has neither that plan's working set nor its multipliers.
    Trusting,
}

/// What became of a step.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Outcome {
    pub(crate) accepted: bool,
    /// r: the actual decrease over the predicted one.
    pub(super) ratio: f64,
    /// The same, from the merit value that the rule allows.
    pub(super) relaxed_ratio: f64,
    /// ‖s‖ of the step that was tried last, and what fraction of the full step that was.
    pub(crate) length: f64,
    pub(super) fraction: f64,
    /// Whether the predicted decrease is round-off.
    pub(super) negligible: bool,
    /// Whether that or the actual change is.
    pub(crate) stalled: bool,
}

pub(crate) struct Acceptance {
    /// The best point tried; after a success, the next iterate.
    pub(crate) trial: Iterate,
    pub(crate) corrector: Corrector,
    rule: AcceptanceRule,
    /// The objective and the violation of the latest iterates.
    memory: [(f64, f64); MEMORY],
    violation_limit: f64,
    /// Whether the next trial is trusted.
    trusts: bool,
}

impl Acceptance {
    pub(crate) fn new(structure: &Structure) -> Self {
        Self {
            trial: Iterate::new(structure),
            corrector: Corrector::new(structure),
            rule: AcceptanceRule::Printed,
            memory: [(0.0, 0.0); MEMORY],
            violation_limit: 0.0,
            trusts: false,
        }
    }

    /// Forgets all earlier iterates.
    pub(crate) fn reset(&mut self, rule: AcceptanceRule, start: &Point) {
        let rows = start.entries.len() - self.trial.x().len();
        (self.rule, self.trusts) = (rule, rule == AcceptanceRule::Trusting);
        self.memory.fill((start.objective, start.violation));
        self.violation_limit = match rule {
            AcceptanceRule::Printed => f64::INFINITY,
            _ => VIOLATION_GROWTH * start.violation.max(rows as f64),
        };
    }

    /// Takes an iterate that has been left.
    pub(crate) fn remember(&mut self, point: &Point) {
        self.memory.copy_within(..MEMORY - 1, 1);
        self.memory[0] = (point.objective, point.violation);
    }

    /// Tries the full step. If it is accepted, `trial` is the next iterate.
    pub(crate) fn try_step(
        &mut self,
        nlp: &mut ScaledProblem<'_>,
        origin: Origin<'_>,
        prediction: Prediction<'_>,
        step: &mut Step,
        factors: &mut Factors<'_>,
    ) -> Result<Outcome, Halt> {
        let (model, searches) = (origin.faithful, self.rule != AcceptanceRule::Printed);
        let least_ratio = if searches && nlp.structure.rows() == 0 {
            ACCEPTABLE_WITHOUT_ROWS
        } else {
            ACCEPTABLE
        };
        let (mut fraction, mut off_bounds) = (1.0, false);
        loop {
            origin.evaluate_after(nlp, &step.moves, &mut self.trial.point);
            let mut outcome = self.judge(origin, step, fraction);
            if self.is_trusted(origin.point, nlp.structure.rows()) {
                outcome.relaxed_ratio = 1.0;
            } else if searches && self.correct(nlp, (origin, step, factors), &outcome) {
                outcome = self.judge(origin, step, fraction);
            }
            let passes = outcome.relaxed_ratio > least_ratio;
            outcome.accepted = passes && nlp.differentiate(&mut self.trial).is_ok();
            if outcome.accepted {
                self.remember(origin.point);
            }
            if outcome.accepted || !searches || fraction <= SHORTEST_FRACTION {
                return Ok(outcome);
            }
            factors.deadline().check()?;
            let undefined = passes || self.trial.point.objective.is_infinite();
            if undefined && !std::mem::replace(&mut off_bounds, true) && leave_bounds(model, step) {
                continue;
            }
            fraction *= 0.5;
            step.shrink(0.5);
            let cauchy = prediction.cauchy;
            if model.decrease(step, 1.0) < CAUCHY_SHARE * fraction * cauchy.decrease {
                step.set(fraction * cauchy.fraction, &prediction.solution.step);
            }
        }
    }

    fn is_trusted(&mut self, origin: &Point, rows: usize) -> bool {
        let point = &self.trial.point;
        std::mem::take(&mut self.trusts)
            && point.objective < origin.objective
            && point.violation <= TRUSTED_VIOLATION * rows as f64
    }

    /// Returns whether the trial point was in need of a correction.
    fn correct(
        &mut self,
        nlp: &mut ScaledProblem<'_>,
        taken: (Origin<'_>, &Step, &mut Factors<'_>),
        outcome: &Outcome,
    ) -> bool {
        let (whole, poor) = (outcome.fraction == 1.0, outcome.ratio < VERY_SUCCESSFUL);
        if nlp.structure.rows() > 0 {
            let penalty = taken.0.faithful.penalties.largest();
            if whole && poor {
                let merit = |point: &Point| point.merit(penalty);
                let enough = if self.rule == AcceptanceRule::Trusting {
                    let predicted = taken.0.faithful.decrease(taken.1, 1.0);
                    merit(taken.0.point) - VERY_SUCCESSFUL * predicted
                } else {
                    f64::NEG_INFINITY
                };
                self.corrector.restore_rows(
                    nlp,
                    taken,
                    (MOST_CORRECTIONS, enough),
                    merit,
                    &mut self.trial.point,
                );
            }
            return whole && poor;
        }
        let bent = poor || (whole && outcome.ratio > VALLEY_RATIO);
        let needed = bent && !outcome.negligible && outcome.fraction >= SHORTEST_VALLEY_FRACTION;
        if needed {
            self.corrector
                .descend_to_valley_floor(nlp, taken, &mut self.trial);
        }
        needed
    }

    fn judge(&self, origin: Origin<'_>, step: &Step, fraction: f64) -> Outcome {
        let (model, point) = (origin.faithful, &self.trial.point);
        let penalty = model.penalties.largest();
        let noise = model.scales.noise + f64::MIN_POSITIVE;
        let (predicted, before) = (model.decrease(step, 1.0), origin.point.merit(penalty));
        let ceiling = self.violation_limit + origin.model.negligible_violation();
        let after = if point.violation > ceiling {
            f64::INFINITY
        } else {
            point.merit(penalty)
        };
        let length = max_norm(&step.moves[..model.variables()]);
        let forgives = matches!(
            self.rule,
            AcceptanceRule::NonMonotoneSearch | AcceptanceRule::Trusting
        );
        let allowed = if forgives && length <= 1.0 {
            let remembered = self
                .memory
                .iter()
                .map(|(objective, violation)| objective + penalty * violation);
            let bend = (point.violation - model.violation(step, 1.0)).abs();
            remembered
                .fold(before, larger)
                .min(before + 2.0 * penalty * bend)
        } else {
            before
        };
        // With the noise on both sides, the ratio tends to 1 where both decreases are round-off.
        let ratio_from = |merit: f64| (merit - after + noise) / (larger(predicted, 0.0) + noise);
        Outcome {
            accepted: false,
            ratio: ratio_from(before),
            relaxed_ratio: ratio_from(allowed),
            length,
            fraction,
            negligible: predicted <= noise,
            stalled: predicted <= noise || (before - after).abs() <= noise,
        }
    }
}

/// Stops each variable short of the bound that it reaches. Returns whether there is one.
fn leave_bounds(model: &Qp<'_>, step: &mut Step) -> bool {
    let (limits, mut any) = (model.lower.iter().zip(model.upper), false);
    for (s, (&lower, &upper)) in step.moves[..model.variables()].iter_mut().zip(limits) {
        if *s != 0.0 && (*s <= lower || *s >= upper) {
            (*s, any) = (TO_BOUND * *s, true);
        }
    }
    if any {
        model.measure(step);
    }
    any
}
