//! Small ℓ₁ programs, held both densely for the oracles and sparsely for the solver.

use nalgebra::{DMatrix, DVector};

use crate::api::Pattern;
use crate::linear::random::Random;
use crate::linear::{Matrix, Regularization, Structure};
use crate::qp::{
    Accuracy, Estimate, Penalties, Qp, QpSolver, Scales, Solution, Step, Units, confine,
};

const LEAST_SHIFT: f64 = 1e-10;

pub(crate) struct Subproblem {
    pub(crate) hessian: DMatrix<f64>,
    pub(crate) jacobian: DMatrix<f64>,
    pub(crate) gradient: DVector<f64>,
    /// Over the entries, without the trust region.
    pub(crate) limits: Vec<(f64, f64)>,
    pub(crate) penalty: f64,
    pub(crate) radius: f64,
    pub(crate) structure: Structure,
    /// H's diagonal, the rest of H, and J.
    values: [Vec<f64>; 3],
    own_limits: [Vec<f64>; 2],
    confined_limits: [Vec<f64>; 2],
    lengths: Vec<f64>,
    weights: Vec<[f64; 2]>,
}

impl Subproblem {
    pub(crate) fn new(
        hessian: DMatrix<f64>,
        jacobian: DMatrix<f64>,
        gradient: &[f64],
        limits: Vec<(f64, f64)>,
        penalty: f64,
        radius: f64,
    ) -> Self {
        let (m, n) = jacobian.shape();
        let sparse = |matrix: &DMatrix<f64>, width: &dyn Fn(usize) -> usize| {
            let row = |i| (0..width(i)).filter(move |&j| matrix[(i, j)] != 0.0);
            Pattern::from_rows(n, (0..matrix.nrows()).map(row).map(Vec::from_iter))
        };
        let patterns = [sparse(&hessian, &|row| row), sparse(&jacobian, &|_| n)];
        let structure = Structure::new(&patterns[0], &patterns[1]);
        let values = [
            hessian.diagonal().as_slice().to_vec(),
            patterns[0].entries().map(|at| hessian[at]).collect(),
            patterns[1].entries().map(|at| jacobian[at]).collect(),
        ];
        let own_limits: [Vec<f64>; 2] =
            <(Vec<f64>, Vec<f64>)>::into(limits.iter().copied().unzip());
        let [mut lower, mut upper] = own_limits.clone();
        confine(&mut lower[..n], &mut upper[..n], radius);
        Self {
            hessian,
            jacobian,
            gradient: DVector::from_column_slice(gradient),
            limits,
            penalty,
            radius,
            structure,
            values,
            own_limits,
            confined_limits: [lower, upper],
            lengths: vec![1.0; n + m],
            weights: vec![[1.0; 2]; m],
        }
    }

    /// An indefinite program with every kind of limit. Rows often repeat each other, pass through
    /// the origin or contradict each other, so many programs are degenerate or inconsistent.
    pub(crate) fn random(seed: u64, most_variables: usize) -> Self {
        let mut random = Random::new(seed);
        let mut below = |count: usize| random.between(0.0, count as f64) as usize;
        let n = 1 + below(most_variables);
        let m = below(n + 3);
        let mut random = Random::new(!seed);
        let mut sparse = |size: f64| {
            if random.between(0.0, 1.0) < 0.25 {
                0.0
            } else {
                random.between(-size, size)
            }
        };
        let half = DMatrix::from_fn(n, n, |i, j| if j <= i { sparse(2.0) } else { 0.0 });
        let mut jacobian = DMatrix::from_fn(m, n, |_, _| sparse(2.0));
        for row in (1..m).filter(|_| below(4) == 0) {
            let repeated = -2.0 * jacobian.row(row - 1);
            jacobian.set_row(row, &repeated);
        }
        let gradient: Vec<f64> = (0..n).map(|_| sparse(3.0)).collect();
        let limits = (0..n + m).map(|k| {
            let (a, b) = (sparse(1.5), sparse(1.5));
            let (lower, upper) = if k < n {
                (-a.abs(), b.abs())
            } else {
                (a, a + b.abs())
            };
            [
                (lower, upper),
                (lower, f64::INFINITY),
                (f64::NEG_INFINITY, upper),
                (f64::NEG_INFINITY, f64::INFINITY),
            ][below(if k < n { 4 } else { 3 })]
        });
        let limits = limits.collect();
        let (penalty, radius) = (0.5 + sparse(10.0).abs(), 0.2 + sparse(3.0).abs());
        Self::new(
            &half + half.transpose(),
            jacobian,
            &gradient,
            limits,
            penalty,
            radius,
        )
    }

    pub(crate) fn variables(&self) -> usize {
        self.gradient.len()
    }

    /// The program without its trust region.
    pub(crate) fn model(&self) -> Qp<'_> {
        let [diagonal, off_diagonal, jacobian] = &self.values;
        Qp {
            matrix: Matrix {
                low_rank: &[],
                structure: &self.structure,
                diagonal,
                off_diagonal,
                jacobian,
            },
            gradient: self.gradient.as_slice(),
            lower: &self.own_limits[0],
            upper: &self.own_limits[1],
            penalties: Penalties::Uniform(self.penalty),
            units: Units {
                lengths: &self.lengths,
                violations: &self.weights,
                weights: &self.lengths,
            },
            scales: Scales {
                first_shift: 1e-4,
                regularization: Regularization {
                    typical_curvature: 1.0,
                    pivot_floor: 1e-9,
                },
                least_shift: LEAST_SHIFT,
                hessian_norm: self.hessian.amax(),
                radius: self.radius,
                noise: 1e-14,
                feasibility: false,
            },
        }
    }

    pub(crate) fn confined(&self) -> Qp<'_> {
        Qp {
            lower: &self.confined_limits[0],
            upper: &self.confined_limits[1],
            ..self.model()
        }
    }

    /// The paper's predictor with B = H + δI, to full accuracy, and the solver with its factors.
    pub(crate) fn predictor(&self) -> (Solution, QpSolver) {
        self.solve_convex(self.model().matrix)
    }

    /// The same with B = `curvature` I.
    pub(crate) fn spherical_predictor(&self, curvature: f64) -> (Solution, QpSolver) {
        let diagonal = vec![curvature; self.variables()];
        self.solve_convex(Matrix {
            diagonal: &diagonal,
            off_diagonal: &[],
            ..self.model().matrix
        })
    }

    fn solve_convex(&self, matrix: Matrix<'_>) -> (Solution, QpSolver) {
        let (mut solver, mut solution) = (
            QpSolver::new(&self.structure).unwrap(),
            Solution::zero(&self.structure),
        );
        let (qp, guess) = (
            Qp {
                matrix,
                ..self.confined()
            },
            Estimate::none(&self.structure),
        );
        solver
            .solve_strictly_convex(&qp, &Accuracy::full(), &guess, &mut solution)
            .unwrap();
        self.model().measure(&mut solution.step);
        (solution, solver)
    }

    /// H + δI, for a solution's δ.
    pub(crate) fn shifted(&self, solution: &Solution) -> DMatrix<f64> {
        &self.hessian
            + DMatrix::identity(self.variables(), self.variables()) * (solution.shift + LEAST_SHIFT)
    }

    pub(crate) fn s(&self, step: &Step) -> DVector<f64> {
        DVector::from_column_slice(&step.moves[..self.variables()])
    }

    pub(crate) fn step(&self, s: &[f64]) -> Step {
        let mut step = Step::zero(&self.structure);
        step.moves[..s.len()].copy_from_slice(s);
        self.model().measure(&mut step);
        step
    }
}
