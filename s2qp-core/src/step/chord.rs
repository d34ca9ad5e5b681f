//! A chord step: Newton's step on the working set, with the factors of an earlier iteration. It needs
//! no Hessian and no model, only the residuals that the optimality test has just measured.

use crate::linear::vector::max_norm;
use crate::linear::{Kkt, UNREFINED};
use crate::qp::{Activity, Solution};
use crate::scaled::{Point, Scaling, State};

/// Why there is no chord step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum NoChord {
    /// The factors do not hold the working set, or their step is of no use.
    Unfit,
    /// The step would change the working set.
    Blocked,
}

/// Sets the s and y of `full`, and the x of `trial`. `columns` are the model's. Returns ‖s‖.
pub(crate) fn find_chord(
    (scaling, columns): (&Scaling, &[f64]),
    state: &State,
    kkt: &mut Kkt,
    full: &mut Solution,
    trial: &mut Point,
) -> Result<f64, NoChord> {
    let (n, moves) = (columns.len(), &mut full.step.moves[..]);
    let (point, estimate) = (&state.iterate.point, &state.estimate);
    let limits = scaling.lower.iter().zip(&scaling.upper);
    let mut entries = point.entries.iter().zip(limits);
    let sides = moves.iter_mut().zip(&estimate.states).zip(kkt.removed());
    let mut fits = true;
    for (k, (((side, &state), is_removed), (value, (lower, upper)))) in
        sides.zip(entries.clone()).enumerate()
    {
        let limit = if state == Activity::Upper {
            upper
        } else {
            lower
        };
        let is_held = state.is_active();
        // A variable is held by leaving the system, and a row by staying in it.
        fits &= !state.is_elastic() && is_removed == (is_held == (k < n));
        *side = match columns.get(k) {
            Some(column) => {
                fits &= !is_held || value == limit;
                estimate.multipliers[k] * column
            }
            None => limit - value,
        };
    }
    if !fits || kkt.solve(moves, UNREFINED).is_err() {
        return Err(NoChord::Unfit);
    }

    let variables = trial.entries.iter_mut().zip(columns).zip(&*moves);
    for (((x, column), s), (from, (&lower, &upper))) in variables.zip(&mut entries) {
        *x = from + column * s;
        fits &= lower <= *x && *x <= upper;
    }
    let changes = estimate.multipliers[n..].iter().zip(&moves[n..]);
    let rows = full.estimate.multipliers[n..].iter_mut().zip(changes);
    let states = estimate.states[n..].iter().zip(entries);
    for ((y, (before, change)), (&state, (_, (lower, upper)))) in rows.zip(states) {
        *y = if state.is_active() {
            before + change
        } else {
            0.0
        };
        fits &= lower == upper || *y == 0.0 || (*y > 0.0) == (state == Activity::Upper);
    }
    fits.then(|| max_norm(&moves[..n])).ok_or(NoChord::Blocked)
}
