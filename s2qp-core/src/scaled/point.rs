//! Points, with the values and the first derivatives there.

use crate::linear::{Buffer, Structure};

pub(crate) struct Point {
    /// x, then the scaled c(x).
    pub(crate) entries: Buffer,
    /// The scaled f(x), or zero while the objective is ignored.
    pub(crate) objective: f64,
    /// f(x) as the problem gave it.
    pub(crate) unscaled_objective: f64,
    /// v, the sum of the scaled rows' violations.
    pub(crate) violation: f64,
    /// The number of the evaluation that filled it.
    pub(super) stamp: usize,
}

impl Point {
    pub(crate) fn new(structure: &Structure) -> Self {
        Self {
            entries: Buffer::zeros(structure.entries()),
            objective: 0.0,
            unscaled_objective: 0.0,
            violation: 0.0,
            stamp: 0,
        }
    }

    /// The ℓ₁ merit function φ = f + σ v.
    ///
    /// The paper has c(x) ≥ 0. Here a row's violation is its distance to its limits, so that a
    /// range or an equation stays one row.
    pub(crate) fn merit(&self, penalty: f64) -> f64 {
        self.objective + penalty * self.violation
    }
}

/// The scaled g and J at a point.
pub(crate) struct Derivatives {
    pub(crate) gradient: Buffer,
    pub(crate) jacobian: Buffer,
}

pub(crate) struct Iterate {
    pub(crate) point: Point,
    pub(crate) derivatives: Derivatives,
}

impl Iterate {
    pub(crate) fn new(structure: &Structure) -> Self {
        Self {
            point: Point::new(structure),
            derivatives: Derivatives {
                gradient: Buffer::zeros(structure.variables()),
                jacobian: Buffer::zeros(structure.jacobian.positions().len()),
            },
        }
    }

    pub(crate) fn x(&self) -> &[f64] {
        &self.point.entries[..self.derivatives.gradient.len()]
    }

    /// The column and the value of each entry in a row of J.
    pub(crate) fn row<'a>(
        &'a self,
        structure: &'a Structure,
        row: usize,
    ) -> impl Iterator<Item = (usize, f64)> {
        let values = &self.derivatives.jacobian[structure.jacobian.span(row)];
        let entries = structure.jacobian.row(row).iter().zip(values);
        entries.map(|(at, &value)| (at.column(), value))
    }
}
