//! Leaves a stationary point that is no minimum: of the objective, or of the violation.
//!
//! A first-order test cannot tell a minimum from a saddle, and a default start of zero is often
//! one. Nor can curvature always tell: a product of three variables has none at zero. So the
//! direction of least curvature is tried, unless the model clearly rises along it.

use crate::api::clock::Halt;
use crate::linear::random::Random;
use crate::linear::vector::{dot, max_norm, scale};
use crate::linear::{Factors, Inertia, Kkt, REMOVED, Regularization};
use crate::qp::{Estimate, Qp, Step};
use crate::scaled::{Point, ScaledProblem};
use crate::step::{Acceptance, Origin};

/// An entry is held if its multiplier is above this share of its terms.
const FIRMLY_ACTIVE: f64 = 1e-6;
/// Curvature under this share of max(1, ‖H‖) has no sign.
const NEGLIGIBLE_CURVATURE: f64 = 1e-8;
/// Pivots are kept from zero by this share of that curvature.
const PIVOT_FLOOR: f64 = 0.1;
const SHIFT_GROWTH: f64 = 4.0;
/// Inverse iterations: few are needed where the shift is negligible.
const ITERATIONS_IF_NEGATIVE: usize = 20;
const ITERATIONS_IF_FLAT: usize = 4;
/// An entry blocks a unit direction that passes its limit within this length.
const BLOCKING_LENGTH: f64 = 1e-3;
const MOST_DIRECTIONS: usize = 3;
/// Lengths 1, 1/4, … are tried.
const LENGTHS: i32 = 6;
/// The share of the predicted decrease that a step must reach.
const REQUIRED_SHARE: f64 = 0.1;
/// The least gain that is worth a step.
const LEAST_GAIN: f64 = 1e-8;

/// The search from one stationary point, for a step that lowers `objective_weight` f + σv.
pub(crate) struct Escape<'a, 'b> {
    pub(crate) nlp: &'a mut ScaledProblem<'b>,
    /// With the model of that function.
    pub(crate) origin: Origin<'a>,
    pub(crate) objective_weight: f64,
    pub(crate) estimate: &'a Estimate,
    pub(crate) kkt: &'a mut Kkt,
    pub(crate) added_diagonal: &'a mut [f64],
    pub(crate) acceptance: &'a mut Acceptance,
    pub(crate) step: &'a mut Step,
}

impl Escape<'_, '_> {
    /// If there is such a step, returns its length, and the trial of `acceptance` is its end.
    pub(crate) fn search(&mut self) -> Result<Option<f64>, Halt> {
        let model = self.origin.faithful;
        let n = model.variables();
        for (k, multiplier) in self.estimate.multipliers.iter().enumerate() {
            let length = self.origin.model.columns.get(k).unwrap_or(&1.0);
            let firm = multiplier.abs() * length * model.units.weights[k] > FIRMLY_ACTIVE;
            let held =
                (firm || model.lower[k] == model.upper[k]) && !self.estimate.states[k].is_elastic();
            self.added_diagonal[k] = added_diagonal(k < n, held);
        }
        self.kkt.load(&model.matrix);
        for _ in 0..MOST_DIRECTIONS {
            if !self.find_direction()? {
                break;
            }
            let blocked = self.hold_what_blocks();
            if self.try_steps() {
                return Ok(Some(max_norm(&self.step.moves[..n])));
            }
            if !blocked {
                break;
            }
        }
        Ok(None)
    }

    /// Sets `step` to the unit direction of least curvature that keeps the held entries. Returns
    /// false if that curvature is positive.
    fn find_direction(&mut self) -> Result<bool, Halt> {
        let model = self.origin.faithful;
        let (n, norm) = (model.variables(), model.scales.hessian_norm.max(1.0));
        let least = NEGLIGIBLE_CURVATURE * norm;
        let regularization = Regularization {
            typical_curvature: norm.max(max_norm(model.gradient)),
            pivot_floor: PIVOT_FLOOR * least,
        };
        let mut inertia =
            |shift| (self.kkt).factor(&model.matrix, shift, self.added_diagonal, regularization);
        if inertia(-least)? == Inertia::Convex {
            return Ok(false);
        }
        let (mut shift, mut iterations) = (least, ITERATIONS_IF_FLAT);
        while inertia(shift)? == Inertia::Indefinite {
            (shift, iterations) = (SHIFT_GROWTH * shift, ITERATIONS_IF_NEGATIVE);
            if shift.is_infinite() {
                return Ok(false);
            }
        }
        // Where many directions are equally flat, the start decides: it leads into the bounds.
        let mut random = Random::new(0);
        for (s, &upper) in self.step.moves[..n].iter_mut().zip(model.upper) {
            *s = random.between(0.5, 1.0) * if upper > 0.0 { 1.0 } else { -1.0 };
        }
        if !self.kkt.flatten(n, iterations, &mut self.step.moves)? {
            return Ok(false);
        }
        let length = max_norm(&self.step.moves[..n]);
        scale(&mut self.step.moves, 1.0 / length);
        model.measure(self.step);
        Ok(self.step.curvature <= NEGLIGIBLE_CURVATURE * max_norm(model.gradient).max(1.0))
    }

    /// For the next direction, holds the entries whose limits block this one. Returns whether
    /// there are any.
    fn hold_what_blocks(&mut self) -> bool {
        let (model, mut blocked) = (self.origin.faithful, false);
        for (k, (soft, &moved)) in self
            .added_diagonal
            .iter_mut()
            .zip(&self.step.moves)
            .enumerate()
        {
            let held = added_diagonal(k < model.variables(), true);
            if *soft != held && blocks(model, k, moved) && !self.estimate.states[k].is_elastic() {
                (*soft, blocked) = (held, true);
            }
        }
        blocked
    }

    /// Tries both signs at each length. What the slope alone gives has been judged too small.
    fn try_steps(&mut self) -> bool {
        for attempt in 0..2 * LENGTHS {
            let required = (-0.5 * REQUIRED_SHARE * self.step.curvature)
                .max(LEAST_GAIN + 2.0 * self.slope().abs());
            if self.gains(required) {
                return true;
            }
            self.step
                .shrink(if attempt % 2 == 0 { -1.0 } else { -0.25 });
        }
        false
    }

    /// The slope of the Lagrangian along `step`.
    fn slope(&self) -> f64 {
        let n = self.origin.faithful.variables();
        self.step.slope + dot(&self.estimate.multipliers[n..], &self.step.moves[n..])
    }

    /// The function that the search lowers.
    fn merit(&self) -> impl Fn(&Point) -> f64 + Copy + use<> {
        let (weight, penalty) = (
            self.objective_weight,
            self.origin.faithful.penalties.largest(),
        );
        move |point| weight * point.objective + penalty * point.violation
    }

    /// Whether `step` lowers the merit by more than `required`, at a point that can be used.
    fn gains(&mut self, required: f64) -> bool {
        let (origin, merit) = (self.origin, self.merit());
        let Acceptance {
            trial, corrector, ..
        } = &mut *self.acceptance;
        origin.evaluate_after(self.nlp, &self.step.moves, &mut trial.point);
        let taken = (origin, &*self.step, &mut Factors::of(self.kkt));
        corrector.restore_rows(self.nlp, taken, (1, 0.0), merit, &mut trial.point);
        merit(&trial.point) < merit(origin.point) - required - origin.faithful.scales.noise
            && self.nlp.differentiate(trial).is_ok()
    }
}

/// A variable is held by leaving the system, and a row by staying in it.
fn added_diagonal(is_variable: bool, held: bool) -> f64 {
    if held == is_variable { REMOVED } else { 0.0 }
}

fn blocks(model: &Qp<'_>, entry: usize, moved: f64) -> bool {
    let room = if moved > 0.0 {
        model.upper[entry]
    } else {
        -model.lower[entry]
    };
    moved.abs() > BLOCKING_LENGTH && room < BLOCKING_LENGTH * moved.abs()
}
