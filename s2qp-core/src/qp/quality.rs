//! How good a candidate solution is, and how good it must be.

use super::{Qp, Solution};
use crate::linear::vector::{dot, larger, max_norm, smaller};

/// The merit function's penalty exceeds the largest multiplier by this factor.
pub(crate) const PENALTY_MARGIN: f64 = 1.5;

/// Converts errors in the scaled program to those of the model as it was written.
#[derive(Clone, Copy)]
pub(crate) struct Units<'a> {
    /// For each entry, the scaled length of one of the model's own units.
    pub(crate) lengths: &'a [f64],
    /// For each row, what turns a violation below, and one above, into a relative one.
    pub(crate) violations: &'a [[f64; 2]],
    /// For each entry, what turns its part of the KKT error into a relative one.
    pub(crate) weights: &'a [f64],
}

/// One entry's part of the KKT error: its multiplier, times its distance to the limit that the
/// multiplier's sign names. A distance counts up to one `unit`.
#[inline]
pub(crate) fn complementarity(
    multiplier: f64,
    value: f64,
    lower: f64,
    upper: f64,
    unit: f64,
) -> f64 {
    let distance = if multiplier > 0.0 {
        upper - value
    } else {
        value - lower
    };
    let counted = if lower == upper {
        0.0
    } else {
        smaller(larger(distance, 0.0), unit)
    };
    multiplier.abs() * counted
}

/// When a solve may stop.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Accuracy {
    /// The target for [`Quality::error`], to be met with a small enough duality gap.
    pub(crate) error: f64,
    /// An error that is enough by itself.
    pub(crate) sufficient_error: f64,
    /// The largest duality gap, as a share of the decrease.
    pub(crate) gap_share: f64,
    /// The least penalty with which the decrease is measured.
    pub(crate) least_penalty: f64,
    /// The relative residual of an active-set step's linear system.
    pub(crate) residual: f64,
    /// Whether to go on where a rough step would do.
    pub(crate) thorough: bool,
}

impl Accuracy {
    /// As far as round-off allows.
    pub(crate) fn full() -> Self {
        Self {
            error: 1e-11,
            sufficient_error: 0.0,
            gap_share: 1e-10,
            least_penalty: f64::INFINITY,
            residual: 1e-10,
            thorough: true,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Quality {
    /// The KKT error, or the largest relative violation of a row that does not pay its penalty.
    pub(super) error: f64,
    /// Of the objective with δ, at the penalty that the merit function would take.
    pub(super) decrease: f64,
    /// What the violations cost at that penalty, beyond what their multipliers pay.
    pub(super) unpaid: f64,
}

/// Completes a candidate of which s and y are set: Js, its slope and curvature, and the z that
/// makes it stationary.
pub(super) fn complete(qp: &Qp<'_>, shift: f64, candidate: &mut Solution) {
    let step = &mut candidate.step;
    let (z, y) = candidate.estimate.multipliers.split_at_mut(qp.variables());
    if step.moves[..z.len()].iter().all(|&s| s == 0.0) {
        step.clear();
        z.fill(0.0);
    } else {
        qp.matrix.complete_rows(&mut step.moves);
        qp.matrix.hessian_times(&step.moves, z);
        (step.slope, step.curvature) = (dot(qp.gradient, &step.moves), dot(z, &step.moves));
    }
    qp.matrix.add_transposed(y, z);
    for ((z, gradient), s) in z.iter_mut().zip(qp.gradient).zip(&step.moves) {
        *z = -(*z + gradient + shift * s);
    }
}

/// Judges a complete candidate.
pub(super) fn assess(
    qp: &Qp<'_>,
    shift: f64,
    accuracy: &Accuracy,
    candidate: &Solution,
) -> Quality {
    let n = qp.variables();
    let (moves, multipliers) = (&candidate.step.moves, &candidate.estimate.multipliers);
    let mut error = 0.0;
    let limits = qp
        .lower
        .iter()
        .zip(qp.upper)
        .zip(qp.units.lengths.iter().zip(qp.units.weights));
    for ((&multiplier, &moved), ((&lower, &upper), (&unit, weight))) in
        multipliers.iter().zip(moves).zip(limits)
    {
        error = larger(
            weight * complementarity(multiplier, moved, lower, upper, unit),
            error,
        );
    }
    let penalty = larger(
        PENALTY_MARGIN * max_norm(&multipliers[n..]),
        accuracy.least_penalty,
    );
    let mut unpaid = 0.0;
    let rows = qp
        .rows(moves)
        .zip(&multipliers[n..])
        .zip(qp.units.violations);
    for (row, (((lower, upper, moved), &y), weights)) in rows.enumerate() {
        let [below, above] = qp.penalties.of(row);
        let (violation, weight, price, paid) = if moved < lower {
            (lower - moved, weights[0], below, -y)
        } else {
            (moved - upper, weights[1], above, y)
        };
        if violation > 0.0 {
            unpaid += violation * (smaller(price, penalty) - paid);
            if violation * weight > error {
                error = larger(
                    violation * weight * (1.0 - larger(paid / price, 0.0)),
                    error,
                );
            }
        }
    }
    let decrease =
        qp.capped_decrease(&candidate.step, 1.0, penalty) - 0.5 * shift * dot(&moves[..n], moves);
    Quality {
        error,
        decrease,
        unpaid,
    }
}
