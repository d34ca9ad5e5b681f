//! Dense, slow and independent answers about a [`Subproblem`].

use nalgebra::{DMatrix, DVector};

use super::Subproblem;
use crate::qp::Estimate;

impl Subproblem {
    /// gᵀs + ½ sᵀ `curvature` s + σ (violation).
    pub(crate) fn objective(&self, curvature: &DMatrix<f64>, s: &DVector<f64>) -> f64 {
        let rows = &self.jacobian * s;
        let limits = &self.limits[self.variables()..];
        let violation: f64 = rows
            .iter()
            .zip(limits)
            .map(|(row, &(lower, upper))| (row - row.clamp(lower, upper)).abs())
            .sum();
        self.gradient.dot(s) + 0.5 * s.dot(&(curvature * s)) + self.penalty * violation
    }

    pub(crate) fn decrease(&self, curvature: &DMatrix<f64>, s: &DVector<f64>) -> f64 {
        self.objective(curvature, &(0.0 * s)) - self.objective(curvature, s)
    }

    fn bounds_within(&self, radius: f64) -> Vec<(f64, f64)> {
        self.limits[..self.variables()]
            .iter()
            .map(|&(lower, upper)| (lower.max(-radius), upper.min(radius)))
            .collect()
    }

    /// The distance of (s, y) from a fixed point of the optimality conditions, in the trust region:
    /// s = project(s − ∇L), and y = what projecting Js + y onto the limits leaves, within ±σ.
    pub(crate) fn optimality_error(
        &self,
        curvature: &DMatrix<f64>,
        s: &DVector<f64>,
        estimate: &Estimate,
    ) -> f64 {
        let n = self.variables();
        let y = DVector::from_column_slice(&estimate.multipliers[n..]);
        let (slope, rows) = (
            &self.gradient + curvature * s + self.jacobian.transpose() * &y,
            &self.jacobian * s,
        );
        let bounds = self.bounds_within(self.radius);
        let variables = (0..n).map(|j| s[j] - (s[j] - slope[j]).clamp(bounds[j].0, bounds[j].1));
        let multipliers = (0..y.len()).map(|i| {
            let (pushed, (lower, upper)) = (rows[i] + y[i], self.limits[n + i]);
            y[i] - (pushed - pushed.clamp(lower, upper)).clamp(-self.penalty, self.penalty)
        });
        variables
            .chain(multipliers)
            .fold(0.0, |worst, error| worst.max(error.abs()))
    }

    /// The criticality measure (1.1). A piecewise linear function on a box is least where n of its
    /// kinks and faces meet, so this tries every such vertex.
    pub(crate) fn criticality(&self, radius: f64) -> f64 {
        let (n, bounds) = (self.variables(), self.bounds_within(radius));
        let identity = DMatrix::<f64>::identity(n, n);
        let normals = identity.row_iter().chain(self.jacobian.row_iter());
        let planes: Vec<_> = normals
            .zip(bounds.iter().chain(&self.limits[n..]))
            .flat_map(|(normal, &(lower, upper))| [(normal, lower), (normal, upper)])
            .filter(|(_, level)| level.is_finite())
            .collect();
        let mut best: f64 = 0.0;
        for choice in (0_u32..1 << planes.len()).filter(|choice| choice.count_ones() as usize == n)
        {
            let chosen: Vec<_> = (0..planes.len())
                .filter(|k| choice >> k & 1 == 1)
                .map(|k| planes[k])
                .collect();
            let system = DMatrix::from_fn(n, n, |i, j| chosen[i].0[j]);
            if let Some(vertex) = system.lu().solve(&DVector::from_fn(n, |i, _| chosen[i].1)) {
                let inside = DVector::from_fn(n, |j, _| vertex[j].clamp(bounds[j].0, bounds[j].1));
                best = best.max(self.decrease(&DMatrix::zeros(n, n), &inside));
            }
        }
        best
    }

    /// An orthonormal basis of the steps that keep these entries still.
    pub(crate) fn null_space(&self, held: impl Fn(usize) -> bool) -> DMatrix<f64> {
        let n = self.variables();
        let mut gram = DMatrix::from_fn(n, n, |i, j| f64::from(i == j && held(i)));
        for row in (0..self.jacobian.nrows()).filter(|row| held(n + row)) {
            let normal = self.jacobian.row(row) / self.jacobian.row(row).norm().max(1e-9);
            gram += normal.transpose() * &normal;
        }
        let eigen = gram.symmetric_eigen();
        let kept: Vec<usize> = (0..n).filter(|&k| eigen.eigenvalues[k] < 1e-12).collect();
        eigen.eigenvectors.select_columns(&kept)
    }

    /// The least curvature of H along the steps that keep these entries still.
    pub(crate) fn least_curvature(&self, held: impl Fn(usize) -> bool) -> f64 {
        let basis = self.null_space(held);
        if basis.ncols() == 0 {
            f64::INFINITY
        } else {
            (basis.transpose() * &self.hessian * basis)
                .symmetric_eigenvalues()
                .min()
        }
    }
}
