//! The errors of a point, measured on the model as it was written.

use super::model::Model;
use super::point::{Derivatives, Point};
use super::scaling::Scaling;
use crate::linear::vector::{all_finite, larger};
use crate::qp::complementarity;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Errors {
    /// The largest violation of a row, relative to max(1, |its limit|).
    pub(super) violation: f64,
    /// The largest multiplier times min(1, its distance to the limit that its sign names), over
    /// `gradient_unit`. A variable's multiplier is what its stationarity leaves over.
    pub(super) kkt: f64,
    /// max(1, ‖g‖).
    pub(super) gradient_unit: f64,
}

impl Errors {
    /// Takes y from `multipliers`, and writes z = −(g + Jᵀy) into them. Under a fixed penalty, a
    /// row may be violated if its multiplier equals that penalty.
    pub(super) fn measure(
        scaling: &Scaling,
        model: &Model,
        (point, derivatives): (&Point, &Derivatives),
        multipliers: &mut [f64],
        fixed_penalty: Option<f64>,
    ) -> Self {
        let n = derivatives.gradient.len();
        let (z, y) = multipliers.split_at_mut(n);
        z.copy_from_slice(&derivatives.gradient);
        model
            .structure
            .jacobian
            .add_transposed_product(&derivatives.jacobian, y, z);
        let mut errors = Self {
            violation: 0.0,
            kkt: 0.0,
            gradient_unit: 1.0,
        };
        let mut entries = point
            .entries
            .iter()
            .zip(scaling.lower.iter().zip(&scaling.upper));
        for ((z, gradient), (&x, (&lower, &upper))) in
            z.iter_mut().zip(&derivatives.gradient).zip(&mut entries)
        {
            *z = -*z;
            errors.kkt = larger(complementarity(*z, x, lower, upper, 1.0), errors.kkt);
            errors.gradient_unit = larger(
                if lower == upper { 0.0 } else { gradient.abs() },
                errors.gradient_unit,
            );
        }
        let rows = y.iter().zip(&scaling.rows).zip(model.violation_weights());
        for (((&y, &factor), weights), (&value, (&lower, &upper))) in rows.zip(entries) {
            errors.kkt = larger(complementarity(y, value, lower, upper, factor), errors.kkt);
            let violation = larger((lower - value) * weights[0], (value - upper) * weights[1]);
            let paid = fixed_penalty.map_or(0.0, |penalty| {
                larger(if value < lower { -y } else { y } / penalty, 0.0).min(1.0)
            });
            errors.violation = larger(violation * (1.0 - paid), errors.violation);
        }
        // `larger` passes over a NaN, which must not pass for a small error.
        let defined = all_finite(multipliers);
        errors.kkt = if defined {
            errors.kkt / errors.gradient_unit
        } else {
            f64::INFINITY
        };
        errors
    }

    pub(super) fn largest(&self) -> f64 {
        self.violation.max(self.kkt)
    }
}
