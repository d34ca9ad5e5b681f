//! The first point: inside the bounds, and where the model is defined.

use super::{Derivatives, Iterate, Point, ScaledProblem, Scaling};
use crate::api::Fault;
use crate::linear::random::Random;
use crate::linear::vector::{clip, max_norm};

/// The relative moves that are tried from a start at which the model is undefined. A default start
/// of 0 often lies on a singularity, as of ln x or ‖x‖, and any small move leaves it.
const NUDGES: [f64; 5] = [0.01, 0.1, 1.0, -0.01, -1.0];
/// A bound such as x ≥ 1e-9 keeps a variable off a pole, and a default start lands on it. Scales
/// taken there would be useless. So if the model is this steep …
const STEEP: f64 = 1e6;
/// … the variables that started outside their bounds move this much further in …
const INWARD: f64 = 0.1;
/// … provided that it leaves at most this share of the steepness.
const FLATTER: f64 = 1e-3;

/// How far from the start to go, relative to the size of each variable.
#[derive(Clone, Copy)]
enum Move {
    Nudge(f64),
    Inward(f64),
}

/// Evaluates the problem at the start, moved by `nudge`, or failing that near it. The fault is that
/// of the first try.
pub(crate) fn find(
    nlp: &mut ScaledProblem<'_>,
    start: &[f64],
    nudge: f64,
    iterate: &mut Iterate,
) -> Result<(), Fault> {
    let mut bounds = nlp.scaling.lower.iter().zip(&nlp.scaling.upper).zip(start);
    let any_outside = bounds.any(|((lower, upper), x)| x < lower || x > upper);
    let mut try_move = |change: Move, iterate: &mut Iterate| {
        place(nlp.scaling, start, change, &mut iterate.point)?;
        nlp.complete(iterate)
    };
    if let Err(fault) = try_move(Move::Nudge(nudge), iterate) {
        let defined = NUDGES
            .iter()
            .any(|&nudge| try_move(Move::Nudge(nudge), iterate).is_ok());
        return if defined { Ok(()) } else { Err(fault) };
    }
    if !any_outside {
        return Ok(());
    }
    let on_bounds = steepness(&iterate.derivatives);
    if on_bounds > STEEP {
        let is_flatter = try_move(Move::Inward(INWARD), iterate).is_ok()
            && steepness(&iterate.derivatives) <= FLATTER * on_bounds;
        if !is_flatter {
            try_move(Move::Nudge(nudge), iterate)?;
        }
    }
    Ok(())
}

fn steepness(derivatives: &Derivatives) -> f64 {
    max_norm(&derivatives.gradient).max(max_norm(&derivatives.jacobian))
}

/// Sets the x of `point`. A move goes at most half the way to a bound.
fn place(scaling: &Scaling, start: &[f64], change: Move, point: &mut Point) -> Result<(), Fault> {
    let (Move::Nudge(amount) | Move::Inward(amount)) = change;
    let mut random = Random::new(amount.to_bits());
    for (j, (x, &start)) in point.entries.iter_mut().zip(start).enumerate() {
        let (lower, upper) = (scaling.lower[j], scaling.upper[j]);
        *x = clip(start, lower, upper);
        if start.is_nan() || x.is_infinite() {
            return Err(Fault::Start(j));
        }
        if amount == 0.0 || (matches!(change, Move::Inward(_)) && *x == start) {
            continue;
        }
        // Each variable moves by a different amount, so that no difference of two stays zero.
        let wanted = amount * random.between(0.5, 1.0) * x.abs().max(scaling.units[j]);
        let blocked = *x == if wanted > 0.0 { upper } else { lower };
        *x += clip(
            if blocked { -wanted } else { wanted },
            0.5 * (lower - *x),
            0.5 * (upper - *x),
        );
    }
    Ok(())
}
