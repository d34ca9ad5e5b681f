//! Leaves a stationary point that is no minimum, along a direction of negative curvature.
//!
//! A first-order test cannot tell a minimum from a saddle or a maximum, and a default start of
//! zero is often one: of the objective, or of the violation.

use super::point::{Evaluator, Point};
use super::trial::{Origin, Trial};
use crate::algebra::vector::{max_norm, scale};
use crate::algebra::{Inertia, Kkt, REMOVED, Regularization};
use crate::clock::Halt;
use crate::qp::{Estimate, Qp, Step};

/// An entry is held if its multiplier is above this share of max(1, ‖g‖).
const FIRMLY_ACTIVE: f64 = 1e-6;
/// Negative curvature under this share of max(1, ‖H‖) is ignored.
const NEGLIGIBLE_CURVATURE: f64 = 1e-8;
const PIVOT_FLOOR: f64 = 1e-9;
const SHIFT_GROWTH: f64 = 4.0;
const INVERSE_ITERATIONS: usize = 20;
/// Lengths 1, 1/4, … are tried.
const LENGTHS: i32 = 6;
/// The share of the predicted decrease that a step must reach.
const REQUIRED_SHARE: f64 = 0.1;

/// Looks for a step that lowers `merit`, whose Hessian the model holds. If there is one, returns
/// its length, with the new point in `trial`.
pub(super) fn escape(
    evaluator: &mut Evaluator<'_>,
    origin: Origin<'_>,
    estimate: &Estimate,
    (kkt, trial, step): (&mut Kkt, &mut Trial, &mut Step),
    merit: impl Fn(&Point) -> f64,
) -> Result<Option<f64>, Halt> {
    let model = origin.faithful;
    if !find_negative_curvature(model, estimate, kkt, step)? {
        return Ok(None);
    }
    for attempt in 0..2 * LENGTHS {
        origin.evaluate_after(evaluator, &step.moves, &mut trial.point);
        trial
            .corrector
            .restore_rows(evaluator, (origin, step, kkt), 1, &merit, &mut trial.point);
        let required = (-0.5 * REQUIRED_SHARE * step.curvature).max(model.scales.noise);
        let falls = trial.point.objective.is_finite()
            && merit(&trial.point) < merit(origin.point) - required;
        if falls
            && evaluator
                .differentiate(&mut trial.point, &mut trial.derivatives)
                .is_ok()
        {
            return Ok(Some(max_norm(&step.moves[..model.variables()])));
        }
        step.shrink(if attempt % 2 == 0 { -1.0 } else { -0.25 });
    }
    Ok(None)
}

/// Sets `step` to a unit direction of negative curvature that keeps the firmly active entries.
fn find_negative_curvature(
    model: &Qp<'_>,
    estimate: &Estimate,
    kkt: &mut Kkt,
    step: &mut Step,
) -> Result<bool, Halt> {
    let (n, norm) = (model.variables(), model.scales.hessian_norm);
    if norm == 0.0 {
        return Ok(false);
    }
    let softness = &mut step.moves;
    for (k, (soft, multiplier)) in softness.iter_mut().zip(&estimate.multipliers).enumerate() {
        let firm = multiplier.abs() > FIRMLY_ACTIVE * model.units.gradient;
        let held = !estimate.states[k].is_elastic() && (firm || model.lower[k] == model.upper[k]);
        *soft = if held == (k < n) { REMOVED } else { 0.0 };
    }
    let typical_curvature = norm.max(max_norm(model.gradient));
    let regularization = Regularization {
        typical_curvature,
        pivot_floor: PIVOT_FLOOR * typical_curvature,
    };
    let least = NEGLIGIBLE_CURVATURE * norm.max(1.0);
    let mut shift = least;
    kkt.load(&model.matrix);
    while kkt.factor(&model.matrix, shift, softness, regularization)? == Inertia::Indefinite {
        shift *= SHIFT_GROWTH;
        if shift.is_infinite() {
            return Ok(false);
        }
    }
    if shift == least || !kkt.flattest_direction(n, INVERSE_ITERATIONS, &mut step.moves)? {
        return Ok(false);
    }
    let length = max_norm(&step.moves[..n]);
    scale(&mut step.moves, 1.0 / length);
    model.measure(step);
    Ok(step.curvature < 0.0)
}
