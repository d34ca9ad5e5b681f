//! Scales that free the KKT matrix from the model's units.
//!
//! Pivot floors and tests of singularity mean something only if each row of S K S has about unit
//! length. Unlike its largest entry, a row's length leaves one such S for a regular matrix (Knight,
//! Ruiz and Uçar, SIAM J. Matrix Anal. Appl. 35, 2014), so the answer is the same in any units.

use crate::linear::Matrix;
use crate::linear::vector::larger;

/// A sweep that changes no squared scale by more than this factor is the last.
const BALANCED: f64 = 1.25;
/// Scaling all variables up and all rows down changes H and leaves J. The sweeps are slow to find
/// that, so the first few are helped.
const HELPED_SWEEPS: usize = 4;

/// Whose scales give way first.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum First {
    Variables,
    Rows,
}

/// Improves the `scales` of the entries that are `kept`, for their part of the matrix.
pub(super) fn balance(
    matrix: &Matrix<'_>,
    kept: &[bool],
    (first, sweeps): (First, usize),
    scales: &mut [f64],
) {
    let (structure, n) = (matrix.structure, matrix.diagonal.len());
    let squared = |(&scale, &kept): (&f64, &bool)| if kept { scale * scale } else { 0.0 };
    let mut squares: Vec<f64> = scales.iter().zip(kept).map(squared).collect();
    let (variables, rows) = squares.split_at_mut(n);
    let (mut of_rows, mut of_hessian, mut of_jacobian) =
        (vec![0.0; rows.len()], vec![0.0; n], vec![0.0; n]);
    let jacobian = || structure.jacobian.positions().iter().zip(matrix.jacobian);

    for sweep in 0..sweeps {
        for ((sum, value), square) in of_hessian.iter_mut().zip(matrix.diagonal).zip(&*variables) {
            *sum = (value * square).powi(2);
        }
        for (at, value) in (structure.hessian.positions().iter()).zip(matrix.off_diagonal) {
            let term = (value * variables[at.row()]) * (value * variables[at.column()]);
            of_hessian[at.row()] += term;
            of_hessian[at.column()] += term;
        }
        let largest = of_hessian.iter().fold(0.0, |a, &b| larger(a, b));
        if sweep < HELPED_SWEEPS && largest.is_normal() {
            let factor = largest.sqrt().recip();
            variables.iter_mut().for_each(|square| *square *= factor);
            rows.iter_mut().for_each(|square| *square /= factor);
            of_hessian.iter_mut().for_each(|sum| *sum /= largest);
        }

        let mut change = 1.0;
        let mut apply = |square: &mut f64, factor: f64| {
            if (*square * factor).is_normal() {
                *square *= factor;
                change = larger(larger(factor, factor.recip()), change);
            }
        };
        of_rows.fill(0.0);
        for (at, value) in jacobian() {
            of_rows[at.row()] += (value * rows[at.row()]) * (value * variables[at.column()]);
        }
        if sweep > 0 || first == First::Rows {
            for (square, sum) in rows.iter_mut().zip(&of_rows) {
                apply(square, sum.recip());
            }
        }
        of_jacobian.fill(0.0);
        for (at, value) in jacobian() {
            of_jacobian[at.column()] += (value * rows[at.row()]) * (value * variables[at.column()]);
        }
        // The factor t solves h t² + j t = 1, as if a variable's neighbours in H took it too.
        for ((square, h), j) in variables.iter_mut().zip(&of_hessian).zip(&of_jacobian) {
            apply(square, 2.0 / (j + (j * j + 4.0 * h).sqrt()));
        }
        if change < BALANCED {
            break;
        }
    }
    for ((scale, square), &kept) in scales.iter_mut().zip(&squares).zip(kept) {
        if kept {
            *scale = square.sqrt();
        }
    }
}
