//! The errors of a point. `docs/solving.md` states the test that they make up.
//!
//! Far from a solution one scale serves every variable, which is cheap. Near one, the
//! [gauge](super::gauge) refines them.

use crate::linear::Structure;
use crate::linear::vector::{all_finite, larger};
use crate::qp::complementarity;
use crate::scaled::{Iterate, Scaling, Weights};

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Errors {
    /// The largest violation, relative to its limit.
    pub(super) violation: f64,
    /// The same, of the rows that miss by a large share of their terms or their limit.
    pub(super) gross_violation: f64,
    /// The largest KKT error, relative to the gradient.
    pub(crate) kkt: f64,
    /// The same two, relative to each entry's own terms; zero until measured closely.
    pub(super) own_violation: f64,
    pub(super) own_kkt: f64,
    /// What all errors together could be worth in f, to first order.
    pub(super) gain: f64,
    /// The part of f that the variables can still change.
    pub(super) stake: f64,
    /// max(1, ‖g‖), with each variable in its unit.
    pub(super) gradient_unit: f64,
}

impl Errors {
    pub(super) fn plain(&self) -> f64 {
        self.violation.max(self.kkt)
    }

    pub(super) fn own(&self) -> f64 {
        self.own_kkt.max(self.own_violation)
    }

    pub(crate) fn largest(&self) -> f64 {
        self.plain().max(self.own())
    }
}

/// Takes y from `multipliers`, and writes z = −(g + Jᵀy) into them. Under a fixed penalty, a row may
/// be violated if its multiplier equals that penalty.
pub(super) fn measure(
    (structure, scaling): (&Structure, &Scaling),
    Iterate { point, derivatives }: &Iterate,
    multipliers: &mut [f64],
    fixed_penalty: Option<f64>,
    weights: &mut Weights,
) -> Errors {
    let n = derivatives.gradient.len();
    let (z, y) = multipliers.split_at_mut(n);
    z.copy_from_slice(&derivatives.gradient);
    structure
        .jacobian
        .add_transposed_product(&derivatives.jacobian, y, z);
    let mut errors = Errors {
        gradient_unit: 1.0,
        ..Errors::default()
    };
    let mut entries = point
        .entries
        .iter()
        .zip(scaling.lower.iter().zip(&scaling.upper));
    let variables = z.iter_mut().zip(&derivatives.gradient).zip(&scaling.units);
    for (((z, gradient), &unit), (&x, (&lower, &upper))) in variables.zip(&mut entries) {
        *z = -*z;
        errors.kkt = larger(complementarity(*z, x, lower, upper, unit), errors.kkt);
        let slope = if lower == upper {
            0.0
        } else {
            gradient.abs() * unit
        };
        errors.gradient_unit = larger(slope, errors.gradient_unit);
    }
    let rows = y.iter().zip(&weights.lengths[n..]).zip(&weights.violations);
    for (((&y, &length), sides), (&value, (&lower, &upper))) in rows.zip(entries) {
        errors.kkt = larger(complementarity(y, value, lower, upper, length), errors.kkt);
        let violation = larger((lower - value) * sides[0], (value - upper) * sides[1]);
        let paid = fixed_penalty.map_or(0.0, |penalty| {
            larger(if value < lower { -y } else { y } / penalty, 0.0).min(1.0)
        });
        errors.violation = larger(violation * (1.0 - paid), errors.violation);
    }
    // `larger` passes over a NaN, which must not pass for a small error.
    errors.kkt = if all_finite(multipliers) {
        errors.kkt / errors.gradient_unit
    } else {
        f64::INFINITY
    };
    weights.multipliers.fill(1.0 / errors.gradient_unit);
    errors
}
