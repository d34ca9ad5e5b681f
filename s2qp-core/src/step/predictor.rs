//! The predictor step (2.1), and the Cauchy step along it.
//!
//! Departure: the paper's B is positive definite. Here B = H + δI need only be so on the active
//! set, which keeps Newton's step wherever it is sound. What the theory needs of the Cauchy step
//! (Corollary 2.5) is tested instead, and the paper's predictor is the fallback.

use super::damping::Damping;
use super::{Cauchy, criticality};
use crate::api::clock::Halt;
use crate::api::{Fault, Predictor};
use crate::linear::vector::{larger, max_norm};
use crate::linear::{Buffer, Factors, Kkt, Matrix, Structure, UNREFINED};
use crate::qp::{Accuracy, Estimate, LineSearch, Penalties, Qp, QpSolver, Solution, confine};
use crate::scaled::{Model, Penalty, Progress};

/// The subproblem's error is at most this share of the tolerance at the end …
pub(crate) const FINAL_ACCURACY: f64 = 0.3;
/// … and at most this share of the present error before it.
const LOOSEST_FORCING: f64 = 0.1;
/// A linear solve leaves at most this share of the tolerance, so a QP is solved in one iteration.
const LINEAR_ACCURACY: f64 = 0.01;
/// Where Newton's step leaves about the square of the error, it may leave this share of that …
const INEXACT_SHARE: f64 = 0.03;
/// … and at most this share of the error.
const LOOSEST_RESIDUAL: f64 = 1e-2;
/// The fallback is solved this much more accurately.
const FALLBACK_ACCURACY: f64 = 1e-3;
/// The share of Corollary 2.5's bound that the Cauchy step must reach.
const REQUIRED_SHARE: f64 = 1e-6;
/// A bold ρ is kept if its step removes this share of the violation.
const BOLD_PROGRESS: f64 = 0.5;
/// Round-off can make a singular H look indefinite. Where no later iteration makes up for a δ, the
/// first one tried is this share of ‖H‖.
const FAINT_SHIFT: f64 = 6e-12;
/// There too the rows' floors go by at least this share of ‖H‖. By the slope alone, which is 0 for a
/// regulator at rest, they would make the rows soft.
const LEAST_CURVATURE: f64 = 1e-4;
/// A diagonal B has no entry below this share of ‖H‖.
const DIAGONAL_FLOOR: f64 = 1e-6;
/// A damped step is sought this often, in a box of this many radii, which stands for none.
const MOST_DAMPINGS: usize = 20;
const NO_BOX: f64 = 1e12;

/// Where B must be positive definite.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Convexity {
    /// Everywhere, and the program is solved exactly: the paper's predictor.
    Strict,
    /// On the active set, as long as the Cauchy step then gains enough.
    OnActiveSet,
}

/// What an iteration asks of the predictor.
#[derive(Clone, Copy)]
pub(crate) struct Request {
    pub(crate) matrix: Predictor,
    pub(crate) convexity: Convexity,
    pub(crate) radius: f64,
    /// Whether a λ keeps the step within the radius, in place of a box. Only without rows.
    pub(crate) damps: bool,
    /// The number of iterations since the penalties were set.
    pub(crate) iteration: usize,
    /// Whether the last iteration failed to halve the error. While it halves, no theory is needed.
    pub(crate) lagging: bool,
    /// The error of the current point, and the one to be reached.
    pub(crate) error: f64,
    pub(crate) tolerance: f64,
    /// Whether the Hessian changes, so that no step can be exact.
    pub(crate) is_nonlinear: bool,
}

impl Request {
    /// The error falls superlinearly: by √error in each iteration, near a solution.
    fn accuracy(&self, penalty: &Penalty) -> Accuracy {
        let sufficient_error = FINAL_ACCURACY * self.tolerance;
        let forcing = self.error.sqrt().min(LOOSEST_FORCING) * self.error.min(1.0);
        let exact = (LINEAR_ACCURACY * self.tolerance / self.error).clamp(1e-10, 1e-4);
        let residual = if self.is_nonlinear {
            (INEXACT_SHARE * self.error)
                .max(LOOSEST_FORCING * self.tolerance / self.error)
                .clamp(exact, LOOSEST_RESIDUAL)
        } else {
            exact
        };
        Accuracy {
            error: forcing.max(sufficient_error),
            sufficient_error,
            gap_share: 1.0,
            least_penalty: penalty.least_merit(self.iteration),
            residual,
            thorough: false,
        }
    }
}

/// The predictor step and the Cauchy step along it.
#[derive(Clone, Copy)]
pub(crate) struct Prediction<'a> {
    /// The step's slope and curvature are those of the faithful model.
    pub(crate) solution: &'a Solution,
    pub(crate) cauchy: Cauchy,
    /// The limits of s and Js, with the trust region.
    pub(crate) lower: &'a [f64],
    pub(crate) upper: &'a [f64],
}

impl Prediction<'_> {
    pub(crate) fn progress(&self, model: &Qp<'_>) -> Progress {
        let step = &self.solution.step;
        let violation = model.violation(step, 0.0);
        Progress {
            violation,
            removed: violation - model.violation(step, 1.0),
            multiplier: max_norm(&self.solution.estimate.multipliers[model.variables()..]),
            objective_change: step.slope.abs() + model.scales.noise,
        }
    }
}

pub(crate) struct PredictorQp {
    solver: QpSolver,
    line_search: LineSearch,
    lower: Buffer,
    upper: Buffer,
    /// B's diagonal, if B is not H.
    diagonal: Buffer,
    /// The iterate's estimate, with z in the model's units.
    guess: Estimate,
    /// g + Jᵀy, then y, for the bound on the criticality measure.
    dual_point: Buffer,
    solution: Solution,
    cauchy: Cauchy,
    damping: Damping,
}

impl PredictorQp {
    pub(crate) fn new(structure: &Structure) -> Result<Self, Fault> {
        Ok(Self {
            solver: QpSolver::new(structure)?,
            line_search: LineSearch::new(structure),
            lower: Buffer::zeros(structure.entries()),
            upper: Buffer::zeros(structure.entries()),
            diagonal: Buffer::zeros(structure.variables()),
            guess: Estimate::none(structure),
            dual_point: Buffer::zeros(structure.entries()),
            solution: Solution::zero(structure),
            cauchy: Cauchy::default(),
            damping: Damping::NONE,
        })
    }

    /// The solver is lent to the verdicts' own subproblems, since its factors are the largest
    /// thing that a solve stores.
    pub(crate) fn solver(&mut self) -> &mut QpSolver {
        &mut self.solver
    }

    pub(crate) fn kkt(&mut self) -> &mut Kkt {
        self.solver.kkt()
    }

    /// Whether the last step would have been too long without a λ.
    pub(crate) fn was_damped(&self) -> bool {
        self.damping.value > 0.0
    }

    /// What the last solve found, and the factors that it ended with.
    pub(crate) fn prediction(&mut self) -> (Prediction<'_>, Factors<'_>) {
        let prediction = Prediction {
            solution: &self.solution,
            cauchy: self.cauchy,
            lower: &self.lower,
            upper: &self.upper,
        };
        (prediction, Factors::of(self.solver.kkt()))
    }

    /// Finds the predictor step and the Cauchy step, and sets σ to suit them.
    pub(crate) fn solve(
        &mut self,
        model: &Model,
        mut request: Request,
        estimate: &Estimate,
        penalty: &mut Penalty,
    ) -> Result<(), Halt> {
        self.set_guess(model, estimate);
        let before = *penalty;
        let mut accuracy = request.accuracy(&before);
        if request.convexity == Convexity::OnActiveSet {
            self.attempt(model, request, &accuracy, penalty)?;
            if self.is_sufficient(
                &model.faithful(penalty.merit, request.radius),
                request.lagging,
            ) {
                return Ok(());
            }
        }
        *penalty = before;
        accuracy.error *= FALLBACK_ACCURACY;
        accuracy.gap_share *= FALLBACK_ACCURACY;
        (accuracy.sufficient_error, accuracy.thorough) = (0.0, true);
        request.convexity = Convexity::Strict;
        self.attempt(model, request, &accuracy, penalty)
    }

    /// The same with the ρ that H foretells, if that is much larger. Returns whether the step then halves
    /// the violation. If not, nothing is kept: such a ρ would spend any effort on the least gain.
    pub(crate) fn solve_boldly(
        &mut self,
        model: &Model,
        request: Request,
        estimate: &Estimate,
        penalty: &mut Penalty,
    ) -> Result<bool, Halt> {
        let n = model.structure.variables();
        let Some(mut bold) = penalty.anticipating(model.latent_slope(), n) else {
            return Ok(false);
        };
        self.solve(model, request, estimate, &mut bold)?;
        let faithful = model.faithful(bold.merit, request.radius);
        let progress = self.prediction().0.progress(&faithful);
        let pays = progress.removed >= BOLD_PROGRESS * progress.violation;
        if pays {
            *penalty = bold;
        } else {
            self.solver.reset(false);
        }
        Ok(pays)
    }

    /// Solves the subproblem to the tolerance, in a box that takes the place of the trust region.
    pub(crate) fn solve_exactly(
        &mut self,
        model: &Model,
        request: Request,
        width: f64,
        estimate: &Estimate,
        penalty: &Penalty,
    ) -> Result<(), Halt> {
        self.set_guess(model, estimate);
        let accuracy = request.accuracy(penalty);
        let accuracy = Accuracy {
            error: accuracy.sufficient_error,
            sufficient_error: 0.0,
            gap_share: request.tolerance,
            thorough: true,
            ..accuracy
        };
        // δ₀ must not grow with a ρ that a conflict has raised, or it would bend the step.
        let mut program = Qp {
            penalties: Penalties::Uniform(penalty.predictor),
            ..model.faithful(penalty.predictor.min(1.0), request.radius)
        };
        let scales = &mut program.scales;
        scales.first_shift = FAINT_SHIFT;
        let curvature = &mut scales.regularization.typical_curvature;
        *curvature = curvature.max(LEAST_CURVATURE * scales.hessian_norm);
        self.find_step(&program, request, width, &accuracy)
    }

    fn set_guess(&mut self, model: &Model, estimate: &Estimate) {
        self.guess.set(estimate);
        // The optimality test has just set z.
        self.guess.is_balanced = true;
        for (z, column) in self.guess.multipliers.iter_mut().zip(&model.columns) {
            *z *= column;
        }
    }

    fn attempt(
        &mut self,
        model: &Model,
        request: Request,
        accuracy: &Accuracy,
        penalty: &mut Penalty,
    ) -> Result<(), Halt> {
        let program = Qp {
            penalties: Penalties::Uniform(penalty.predictor),
            ..model.faithful(penalty.merit, request.radius)
        };
        let is_damped = request.damps && request.convexity == Convexity::OnActiveSet;
        self.damping = if is_damped && request.iteration > 0 {
            self.damping.next()
        } else {
            Damping::NONE
        };
        if !(is_damped && self.find_damped_step(program, request, accuracy)?) {
            self.find_step(&program, request, request.radius, accuracy)?;
        }
        let y = &self.solution.estimate.multipliers[program.variables()..];
        penalty.merit = penalty.merit_for(max_norm(y), request.iteration);
        let (faithful, step) = (
            model.faithful(penalty.merit, request.radius),
            &self.solution.step,
        );
        self.cauchy = Cauchy::along(&faithful, step, &mut self.line_search);
        Ok(())
    }

    /// Returns whether it found a λ whose step fits the radius.
    fn find_damped_step(
        &mut self,
        mut program: Qp<'_>,
        request: Request,
        accuracy: &Accuracy,
    ) -> Result<bool, Halt> {
        let (radius, least_shift) = (program.scales.radius, program.scales.least_shift);
        for _ in 0..MOST_DAMPINGS {
            program.scales.least_shift = least_shift + self.damping.value;
            self.find_step(&program, request, NO_BOX * radius, accuracy)?;
            let s = &self.solution.step.moves;
            let share = max_norm(s) / radius;
            if self.damping.accepts(share) {
                return Ok(true);
            }
            self.dual_point.copy_from_slice(s);
            self.solver.kkt().solve(&mut self.dual_point, UNREFINED)?;
            let ample = max_norm(program.gradient) / radius;
            self.damping.revise(share, s, &self.dual_point, ample);
        }
        Ok(false)
    }

    /// Minimizes `faithful`, with B in the place of H, within `width`.
    fn find_step(
        &mut self,
        faithful: &Qp<'_>,
        Request {
            matrix, convexity, ..
        }: Request,
        width: f64,
        accuracy: &Accuracy,
    ) -> Result<(), Halt> {
        let n = faithful.variables();
        self.lower.copy_from_slice(faithful.lower);
        self.upper.copy_from_slice(faithful.upper);
        confine(&mut self.lower[..n], &mut self.upper[..n], width);
        let qp = Qp {
            matrix: matrix_b(matrix, faithful, &mut self.diagonal),
            lower: &self.lower,
            upper: &self.upper,
            ..*faithful
        };
        if convexity == Convexity::Strict {
            self.solver
                .solve_strictly_convex(&qp, accuracy, &self.guess, &mut self.solution)?;
        } else {
            self.solver
                .solve(&qp, accuracy, &self.guess, &mut self.solution)?;
        }
        if matrix != Predictor::Hessian {
            faithful.measure(&mut self.solution.step);
        }
        Ok(())
    }

    /// Whether the Cauchy step falls by a share of χ min(1, χ / (n‖B‖R²)), where χ bounds the
    /// criticality measure at radius R from above.
    fn is_sufficient(&mut self, model: &Qp<'_>, lagging: bool) -> bool {
        let (n, scales, cauchy) = (model.variables(), model.scales, self.cauchy);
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
        [&self.solution.estimate, &self.guess]
            .iter()
            .any(|estimate| {
                let y = &estimate.multipliers[n..];
                let bound = criticality::bound(model, y, radius, &mut self.dual_point);
                cauchy.decrease + scales.noise
                    >= REQUIRED_SHARE * bound * (bound / curvature).min(1.0)
            })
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
    model.matrix.with_diagonal(diagonal)
}
