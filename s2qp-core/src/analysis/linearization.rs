//! A problem's values and derivatives at one point, in the model's own units.

use crate::api::{Goal, Problem};
use crate::linear::{Matrix, Structure};

/// The objective is the one to minimize: f, or −f.
#[derive(Clone, Default)]
pub(super) struct Linearization {
    /// x, then c(x).
    pub(super) entries: Vec<f64>,
    /// z, then y, with g + Jᵀy + z = 0. So they are positive at upper limits.
    pub(super) multipliers: Vec<f64>,
    pub(super) objective: f64,
    pub(super) gradient: Vec<f64>,
    pub(super) jacobian: Vec<f64>,
    pub(super) diagonal: Vec<f64>,
    pub(super) off_diagonal: Vec<f64>,
}

/// What turns the objective into one to minimize.
pub(super) fn sign(problem: &dyn Problem) -> f64 {
    match problem.goal() {
        Goal::Maximize => -1.0,
        Goal::Minimize | Goal::Feasibility => 1.0,
    }
}

/// The lower and the upper limit of each entry.
pub(super) fn limits(problem: &dyn Problem) -> [Vec<f64>; 2] {
    let pattern = problem.jacobian_pattern();
    let (n, size) = (pattern.columns(), pattern.columns() + pattern.rows());
    let (mut lower, mut upper) = (vec![f64::NEG_INFINITY; size], vec![f64::INFINITY; size]);
    problem.bounds(&mut lower[..n], &mut upper[..n]);
    problem.limits(&mut lower[n..], &mut upper[n..]);
    [lower, upper]
}

impl Linearization {
    /// The values and first derivatives.
    pub(super) fn first_order(problem: &mut dyn Problem, x: &[f64], y: &[f64]) -> Self {
        let (n, sign) = (x.len(), sign(problem));
        let mut entries = [x, y].concat();
        let objective = sign * problem.values(x, &mut entries[n..]);
        let (mut gradient, mut jacobian) = (
            vec![0.0; n],
            vec![0.0; problem.jacobian_pattern().nonzeros()],
        );
        problem.gradients(x, &mut gradient, &mut jacobian);
        gradient.iter_mut().for_each(|slope| *slope *= sign);

        let mut multipliers: Vec<f64> = gradient.iter().map(|slope| -slope).collect();
        for ((i, j), value) in problem.jacobian_pattern().entries().zip(&jacobian) {
            if y[i] != 0.0 {
                multipliers[j] -= y[i] * value;
            }
        }
        multipliers.extend_from_slice(y);
        Self {
            entries,
            multipliers,
            objective,
            gradient,
            jacobian,
            diagonal: Vec::new(),
            off_diagonal: Vec::new(),
        }
    }

    /// With the Lagrangian's Hessian too, or with the Gauss-Newton matrix in its place.
    pub(super) fn new(problem: &mut dyn Problem, x: &[f64], y: &[f64], gauss_newton: bool) -> Self {
        let mut at = Self::first_order(problem, x, y);
        let (sign, mut hessian) = (
            sign(problem),
            vec![0.0; problem.hessian_pattern().nonzeros()],
        );
        if gauss_newton {
            problem.gauss_newton(x, sign, &vec![0.0; y.len()], &mut hessian);
        } else {
            problem.hessian(x, sign, y, &mut hessian);
        }
        at.diagonal = vec![0.0; x.len()];
        at.off_diagonal.reserve_exact(hessian.len());
        for ((i, j), &value) in problem.hessian_pattern().entries().zip(&hessian) {
            if i == j {
                at.diagonal[i] = value;
            } else {
                at.off_diagonal.push(value);
            }
        }
        at
    }

    pub(super) fn matrix<'a>(&'a self, structure: &'a Structure) -> Matrix<'a> {
        Matrix {
            structure,
            low_rank: &[],
            diagonal: &self.diagonal,
            off_diagonal: &self.off_diagonal,
            jacobian: &self.jacobian,
        }
    }

    /// Visits each value of the KKT matrix's lower triangle, with the entries of its row and column.
    pub(super) fn each_value(
        &mut self,
        structure: &Structure,
        mut visit: impl FnMut(usize, usize, &mut f64),
    ) {
        let n = structure.variables();
        for (j, value) in self.diagonal.iter_mut().enumerate() {
            visit(j, j, value);
        }
        for (at, value) in (structure.hessian.positions().iter()).zip(&mut self.off_diagonal) {
            visit(at.row(), at.column(), value);
        }
        for (at, value) in (structure.jacobian.positions().iter()).zip(&mut self.jacobian) {
            visit(n + at.row(), at.column(), value);
        }
    }

    /// Zeroes the derivatives that are not finite, and lists their rows and columns.
    pub(super) fn clear_undefined(&mut self, structure: &Structure) -> Vec<[usize; 2]> {
        let mut undefined = Vec::new();
        self.each_value(structure, |row, column, value| {
            if !value.is_finite() {
                *value = 0.0;
                undefined.push([row, column]);
            }
        });
        undefined
    }

    /// The product of the whole KKT matrix with a vector over the entries.
    pub(super) fn times(&self, structure: &Structure, vector: &[f64]) -> Vec<f64> {
        let (matrix, (x, y)) = (self.matrix(structure), vector.split_at(self.diagonal.len()));
        let mut product = vector.to_vec();
        matrix.complete_rows(&mut product);
        matrix.hessian_times(x, &mut product[..x.len()]);
        matrix.add_transposed(y, &mut product[..x.len()]);
        product
    }
}
