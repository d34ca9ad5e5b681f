//! The first point: inside the bounds, and where the model is defined.

use super::point::{Derivatives, Evaluator, Point};
use crate::Fault;
use crate::algebra::vector::clip;
use crate::random::Random;

/// The relative moves that are tried from a start at which the model is undefined. A default start
/// of 0 often lies on a singularity, as of ln x or ‖x‖, and any small move leaves it.
const NUDGES: [f64; 5] = [0.01, 0.1, 1.0, -0.01, -1.0];

/// Evaluates the problem at the start, moved by `nudge`, or failing that near it. The fault is that
/// of the first try.
pub(super) fn find(
    evaluator: &mut Evaluator<'_>,
    start: &[f64],
    nudge: f64,
    point: &mut Point,
    derivatives: &mut Derivatives,
) -> Result<(), Fault> {
    let Err(fault) = try_point(evaluator, start, nudge, point, derivatives) else {
        return Ok(());
    };
    if NUDGES
        .iter()
        .any(|&nudge| try_point(evaluator, start, nudge, point, derivatives).is_ok())
    {
        Ok(())
    } else {
        Err(fault)
    }
}

fn try_point(
    evaluator: &mut Evaluator<'_>,
    start: &[f64],
    nudge: f64,
    point: &mut Point,
    derivatives: &mut Derivatives,
) -> Result<(), Fault> {
    let mut random = Random::new(nudge.to_bits());
    for (j, (x, &start)) in point.entries.iter_mut().zip(start).enumerate() {
        let (lower, upper) = (evaluator.scaling.lower[j], evaluator.scaling.upper[j]);
        *x = clip(start, lower, upper);
        if start.is_nan() || x.is_infinite() {
            return Err(Fault::Start(j));
        }
        if nudge != 0.0 {
            // Each variable moves by a different amount, so that no difference of two stays zero.
            let wanted = nudge * random.between(0.5, 1.0) * x.abs().max(1.0);
            let blocked = *x == if wanted > 0.0 { upper } else { lower };
            *x += clip(
                if blocked { -wanted } else { wanted },
                0.5 * (lower - *x),
                0.5 * (upper - *x),
            );
        }
    }
    evaluator.evaluate(point).map_err(Fault::UndefinedValue)?;
    evaluator
        .differentiate(point, derivatives)
        .map_err(Fault::UndefinedDerivative)
}
