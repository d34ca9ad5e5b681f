//! The predictor step (2.1), and the Cauchy step along it.
//!
//! Departure: the paper's B is positive definite. Here B = H + δI need only be so on the active
//! set, which keeps Newton's step wherever it is sound. What the theory needs of the Cauchy step
//! (Corollary 2.5) is tested instead, and the paper's predictor is the fallback.

use super::cauchy::Cauchy;
use super::criticality;
use super::model::Model;
use super::penalty::{Penalty, Progress};
use crate::api::clock::Halt;
use crate::api::{Fault, Predictor};
use crate::linear::vector::{larger, max_norm, zeros};
use crate::linear::{Kkt, Matrix, Structure};
use crate::qp::{Accuracy, Estimate, LineSearch, Penalties, Qp, QpSolver, Solution, confine};

/// The subproblem's error is at most this share of the tolerance at the end …
const FINAL_ACCURACY: f64 = 0.3;
/// … and at most this share of the present error before it.
const LOOSEST_FORCING: f64 = 0.1;
/// A linear solve leaves at most this share of the tolerance, so a QP is solved in one iteration.
const LINEAR_ACCURACY: f64 = 0.01;
/// The fallback is solved this much more accurately.
const FALLBACK_ACCURACY: f64 = 1e-3;
/// The share of Corollary 2.5's bound that the Cauchy step must reach.
const REQUIRED_SHARE: f64 = 1e-6;
/// A diagonal B has no entry below this share of ‖H‖.
const DIAGONAL_FLOOR: f64 = 1e-6;

/// What an iteration asks of the predictor.
#[derive(Clone, Copy)]
pub(super) struct Request {
    pub(super) matrix: Predictor,
    /// Whether B must be positive definite and the solve exact, as in the paper.
    pub(super) as_printed: bool,
    pub(super) radius: f64,
    pub(super) iteration: usize,
    /// Whether the last iteration failed to halve the error. While it halves, no theory is needed.
    pub(super) lagging: bool,
    /// The error of the current point, and the one to be reached.
    pub(super) error: f64,
    pub(super) tolerance: f64,
}

impl Request {
    /// The error falls superlinearly: by √error in each iteration, near a solution.
    fn accuracy(&self, penalty: &Penalty) -> Accuracy {
        let sufficient_error = FINAL_ACCURACY * self.tolerance;
        let forcing = self.error.sqrt().min(LOOSEST_FORCING) * self.error.min(1.0);
        Accuracy {
            error: forcing.max(sufficient_error),
            sufficient_error,
            gap_share: 1.0,
            least_penalty: penalty.least_merit(self.iteration),
            residual: (LINEAR_ACCURACY * self.tolerance / self.error).clamp(1e-10, 1e-4),
            thorough: false,
        }
    }
}

pub(super) struct Prediction {
    solver: QpSolver,
    line_search: LineSearch,
    /// The limits of s and Js, with the trust region.
    pub(super) lower: Vec<f64>,
    pub(super) upper: Vec<f64>,
    /// B's diagonal if B is not H, then work space.
    work: Vec<f64>,
    /// The step's slope and curvature are those of the faithful model.
    pub(super) solution: Solution,
}

impl Prediction {
    pub(super) fn new(structure: &Structure) -> Result<Self, Fault> {
        Ok(Self {
            solver: QpSolver::new(structure)?,
            line_search: LineSearch::new(structure),
            lower: zeros(structure.entries()),
            upper: zeros(structure.entries()),
            work: zeros(structure.entries()),
            solution: Solution::zero(structure),
        })
    }

    pub(super) fn reset(&mut self, warm: bool) {
        self.solver.reset(warm);
    }

    pub(super) fn kkt(&mut self) -> &mut Kkt {
        self.solver.kkt()
    }

    /// The solution, the program's limits and its factors, at once.
    pub(super) fn parts(&mut self) -> (&Solution, [&[f64]; 2], &mut Kkt) {
        (
            &self.solution,
            [&self.lower, &self.upper],
            self.solver.kkt(),
        )
    }

    /// Finds the predictor step, sets σ to suit it, and returns the Cauchy step.
    pub(super) fn solve(
        &mut self,
        model: &Model,
        request: Request,
        guess: &Estimate,
        penalty: &mut Penalty,
    ) -> Result<Cauchy, Halt> {
        let before = *penalty;
        let mut accuracy = request.accuracy(&before);
        if !request.as_printed {
            let cauchy = self.attempt(model, request, &accuracy, guess, penalty)?;
            if self.is_sufficient(
                &model.faithful(penalty.merit, request.radius),
                cauchy,
                request.lagging,
                guess,
            ) {
                return Ok(cauchy);
            }
        }
        *penalty = before;
        accuracy.error *= FALLBACK_ACCURACY;
        accuracy.gap_share *= FALLBACK_ACCURACY;
        (accuracy.sufficient_error, accuracy.thorough) = (0.0, true);
        self.attempt(model, request, &accuracy, guess, penalty)
    }

    fn attempt(
        &mut self,
        model: &Model,
        request: Request,
        accuracy: &Accuracy,
        guess: &Estimate,
        penalty: &mut Penalty,
    ) -> Result<Cauchy, Halt> {
        let faithful = model.faithful(penalty.merit, request.radius);
        let n = faithful.variables();
        self.confine(&faithful, request.radius);
        let qp = Qp {
            matrix: matrix_b(request.matrix, &faithful, &mut self.work[..n]),
            lower: &self.lower,
            upper: &self.upper,
            penalties: Penalties::Uniform(penalty.predictor),
            ..faithful
        };
        if accuracy.thorough {
            self.solver
                .solve_strictly_convex(&qp, accuracy, guess, &mut self.solution)?;
        } else {
            self.solver
                .solve(&qp, accuracy, guess, &mut self.solution)?;
        }
        if request.matrix != Predictor::Hessian {
            faithful.measure(&mut self.solution.step);
        }
        penalty.merit = penalty.merit_for(
            max_norm(&self.solution.estimate.multipliers[n..]),
            request.iteration,
        );
        Ok(Cauchy::along(
            &model.faithful(penalty.merit, request.radius),
            &self.solution.step,
            &mut self.line_search,
        ))
    }

    fn confine(&mut self, model: &Qp<'_>, radius: f64) {
        let n = model.variables();
        self.lower.copy_from_slice(model.lower);
        self.upper.copy_from_slice(model.upper);
        confine(&mut self.lower[..n], &mut self.upper[..n], radius);
    }

    /// Whether the Cauchy step falls by a share of χ min(1, χ / (n‖B‖R²)), where χ bounds the
    /// criticality measure at radius R from above.
    fn is_sufficient(
        &mut self,
        model: &Qp<'_>,
        cauchy: Cauchy,
        lagging: bool,
        guess: &Estimate,
    ) -> bool {
        let (n, scales) = (model.variables(), model.scales);
        if cauchy.decrease <= scales.noise && cauchy.fraction < 1.0 {
            return false;
        }
        if !lagging {
            return true;
        }
        let radius = scales.radius.min(1.0);
        let curvature = n as f64
            * (scales.hessian_norm + scales.least_shift + self.solution.shift)
            * radius
            * radius;
        [&self.solution.estimate, guess].iter().any(|estimate| {
            let bound = criticality::bound(
                model,
                1.0,
                &estimate.multipliers[n..],
                radius,
                &mut self.work,
            );
            cauchy.decrease + scales.noise >= REQUIRED_SHARE * bound * (bound / curvature).min(1.0)
        })
    }

    pub(super) fn progress(&self, model: &Qp<'_>) -> Progress {
        let step = &self.solution.step;
        let violation = model.violation(step, 0.0);
        Progress {
            violation,
            removed: violation - model.violation(step, 1.0),
            multiplier: max_norm(&self.solution.estimate.multipliers[model.variables()..]),
            objective_change: step.slope.abs() + model.scales.noise,
        }
    }

    /// Bounds the most that the linearized violation can fall within a unit radius.
    pub(super) fn removable_violation(&mut self, model: &Qp<'_>, progress: &Progress) -> f64 {
        let weighted = Qp {
            penalties: Penalties::Uniform(progress.multiplier),
            ..*model
        };
        let y = &self.solution.estimate.multipliers[model.variables()..];
        criticality::bound(&weighted, 0.0, y, 1.0, &mut self.work) / progress.multiplier
    }

    /// Minimizes the linearized violation alone, from inside. An interior solution has a nonzero
    /// multiplier wherever any solution has one, so it marks every entry of every conflict.
    pub(super) fn solve_for_violation(&mut self, model: &Qp<'_>) -> Result<(), Halt> {
        self.confine(model, model.scales.radius);
        let matrix = matrix_b(
            Predictor::Identity,
            model,
            &mut self.work[..model.variables()],
        );
        let mut qp = Qp {
            matrix,
            lower: &self.lower,
            upper: &self.upper,
            ..*model
        };
        qp.scales.regularization.typical_curvature = 1.0;
        self.solver
            .solve_from_inside(&qp, &Accuracy::full(), &mut self.solution)
    }
}

/// The matrix B, before any δ.
fn matrix_b<'a>(choice: Predictor, model: &Qp<'a>, diagonal: &'a mut [f64]) -> Matrix<'a> {
    match choice {
        Predictor::Hessian => return model.matrix,
        Predictor::Identity => diagonal.fill(1.0),
        Predictor::Diagonal => {
            for (entry, curvature) in diagonal.iter_mut().zip(model.matrix.diagonal) {
                *entry = larger(curvature.abs(), DIAGONAL_FLOOR * model.scales.hessian_norm);
            }
        }
    }
    Matrix {
        diagonal,
        off_diagonal: &[],
        ..model.matrix
    }
}
