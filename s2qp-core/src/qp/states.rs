//! When an entry leaves or joins the working set.

use super::{Activity, Qp, Solution};
use crate::linear::vector::clip;

/// A violation or a wrong sign under this relative size changes nothing.
const CHANGE_TOLERANCE: f64 = 1e-10;
/// A row's weight tightens that by at most this factor, which reaches round-off.
const MOST_WEIGHT: f64 = 1e6;

/// Holds every equation, and frees what names a limit that is no longer there.
pub(super) fn fit_states(qp: &Qp<'_>, states: &mut [Activity]) {
    for ((state, &lower), &upper) in states.iter_mut().zip(qp.lower).zip(qp.upper) {
        *state = match *state {
            Activity::Free if lower == upper => Activity::Lower,
            Activity::Lower | Activity::Below if lower == f64::NEG_INFINITY => Activity::Free,
            Activity::Upper | Activity::Above if upper == f64::INFINITY => Activity::Free,
            kept => kept,
        };
    }
}

/// The first entry from `first` on that wants another state, with that state.
pub(super) fn next_change(qp: &Qp<'_>, at: &Solution, first: usize) -> Option<(usize, Activity)> {
    let states = &at.estimate.states;
    let [moves, multipliers, lower, upper] =
        [&at.step.moves, &at.estimate.multipliers, qp.lower, qp.upper];
    let end = states.len();
    let (moves, multipliers, lower, upper) = (
        &moves[..end],
        &multipliers[..end],
        &lower[..end],
        &upper[..end],
    );
    for k in first..end {
        if let Some(next) = next_state(
            qp,
            k,
            states[k],
            [moves[k], multipliers[k], lower[k], upper[k]],
        ) {
            return Some((k, next));
        }
    }
    None
}

/// The state that entry k wants in place of its own, if any.
#[inline(always)]
pub(super) fn next_state(
    qp: &Qp<'_>,
    k: usize,
    state: Activity,
    [moved, multiplier, lower, upper]: [f64; 4],
) -> Option<Activity> {
    let is_inside = state == Activity::Free && lower <= moved && moved <= upper;
    if is_inside || (lower == upper && state.is_active()) {
        return None;
    }
    let slack = if k < qp.variables() {
        CHANGE_TOLERANCE * qp.scales.radius.min(1.0) * qp.units.lengths[k].min(1.0)
    } else {
        CHANGE_TOLERANCE / clip(qp.units.violations[k - qp.variables()][0], 1.0, MOST_WEIGHT)
    };
    let multiplier = multiplier * qp.units.weights[k];
    Some(match state {
        Activity::Free if moved < lower - slack => Activity::Lower,
        Activity::Free if moved > upper + slack => Activity::Upper,
        Activity::Lower if multiplier > CHANGE_TOLERANCE => Activity::Free,
        Activity::Upper if multiplier < -CHANGE_TOLERANCE => Activity::Free,
        Activity::Below if moved > lower + slack => Activity::Lower,
        Activity::Above if moved < upper - slack => Activity::Upper,
        _ => return None,
    })
}

/// Changes every wrong entry. Returns the number of changes among the variables, and among the rows.
pub(super) fn update_states(qp: &Qp<'_>, solution: &mut Solution) -> [usize; 2] {
    let (mut first, mut counts) = (0, [0; 2]);
    while let Some((k, next)) = next_change(qp, solution, first) {
        (solution.estimate.states[k], first) = (next, k + 1);
        counts[usize::from(k >= qp.variables())] += 1;
    }
    counts
}
