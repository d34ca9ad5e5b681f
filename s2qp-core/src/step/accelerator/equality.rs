//! The subproblem of section 2.3.2, solved globally by Moré and Sorensen's method:
//!
//! ```text
//! minimize (g + H s₀)ᵀp + ½ pᵀHp   subject to  (Jp)ᵢ = 0 on the held rows,  ‖p‖₂ ≤ Δᴬ.
//! ```
//!
//! The solution is p(λ), the Newton step of H + λI, for the least λ ≥ 0 that makes that matrix
//! convex on the held rows' null space and the step short enough. If the gradient has no part
//! along the most negative curvature (the hard case), that direction is added to reach the boundary.

use crate::api::Fault;
use crate::api::clock::{Deadline, Halt};
use crate::linear::random::Random;
use crate::linear::vector::{add_scaled, dot, scale};
use crate::linear::{Buffer, Inertia, Kkt, REMOVED, Regularization, Structure};
use crate::qp::{Activity, Estimate, Qp, Step};

const MOST_FACTORIZATIONS: usize = 60;
/// The relative error allowed in the length, and in the hard case's decrease.
const TOLERANCE: f64 = 1e-3;
const SOLVE_TOLERANCE: f64 = 1e-10;
const INVERSE_ITERATIONS: usize = 4;
/// A λ that must be guessed lies at least this share into its interval.
const LEAST_SHARE: f64 = 1e-3;

pub(super) struct EqualityQp {
    kkt: Kkt,
    added_diagonal: Buffer,
    /// Minus the gradient of the Lagrangian at s₀, then zeros for the rows.
    right_side: Buffer,
    work: Buffer,
    /// Before a solve, the entries to hold and their multipliers; after it, the new multipliers.
    pub(super) estimate: Estimate,
    /// p, then Jp.
    pub(super) direction: Buffer,
}

/// The interval that holds λ.
struct Bracket {
    low: f64,
    high: f64,
}

impl Bracket {
    /// The candidate if it lies inside, or else a point that shrinks the interval.
    fn safeguard(&self, candidate: f64) -> f64 {
        if self.low < candidate && candidate < self.high {
            candidate
        } else {
            (self.low * self.high)
                .sqrt()
                .max(self.low + LEAST_SHARE * (self.high - self.low))
        }
    }
}

impl EqualityQp {
    pub(super) fn new(structure: &Structure) -> Result<Self, Fault> {
        let vector = || Buffer::zeros(structure.entries());
        Ok(Self {
            kkt: Kkt::new(structure)?,
            added_diagonal: vector(),
            right_side: vector(),
            work: vector(),
            estimate: Estimate::none(structure),
            direction: vector(),
        })
    }

    /// Solves from the end of `origin`, holding every entry of `estimate` that is not free.
    pub(super) fn solve(
        &mut self,
        model: &Qp<'_>,
        origin: &Step,
        radius: f64,
        deadline: Deadline,
    ) -> Result<(), Halt> {
        let n = model.variables();
        self.kkt.deadline = deadline;
        self.pose(model, origin);
        self.find_step(model, radius)?;
        for k in n..self.direction.len() {
            // A row that pays its penalty keeps that as its multiplier.
            if self.estimate.states[k].is_active() {
                self.estimate.multipliers[k] += self.direction[k];
            }
        }
        self.estimate.keep_signs(model, model.penalties.largest());
        model.matrix.complete_rows(&mut self.direction);
        Ok(())
    }

    fn pose(&mut self, model: &Qp<'_>, origin: &Step) {
        let n = model.variables();
        for (k, (soft, &state)) in self
            .added_diagonal
            .iter_mut()
            .zip(&self.estimate.states)
            .enumerate()
        {
            *soft = if (state != Activity::Free) == (k < n) {
                REMOVED
            } else {
                0.0
            };
            if state == Activity::Free {
                self.estimate.multipliers[k] = 0.0;
            }
        }
        let gradient = &mut self.right_side[..n];
        model.matrix.hessian_times(&origin.moves, gradient);
        model
            .matrix
            .add_transposed(&self.estimate.multipliers[n..], gradient);
        for (side, slope) in gradient.iter_mut().zip(model.gradient) {
            *side = -(*side + slope);
        }
        self.kkt.load(&model.matrix);
    }

    /// Leaves p and the change of y in `direction`.
    fn find_step(&mut self, model: &Qp<'_>, radius: f64) -> Result<(), Halt> {
        let (n, scales) = (model.variables(), model.scales);
        let slope = dot(&self.right_side, &self.right_side).sqrt();
        let mut bracket = Bracket {
            low: 0.0,
            high: 2.0 * (slope / radius + n as f64 * scales.hessian_norm + scales.least_shift),
        };
        let typical_curvature = scales
            .regularization
            .typical_curvature
            .max(scales.hessian_norm);
        let regularization = Regularization {
            typical_curvature,
            ..scales.regularization
        };
        let mut shift = 0.0;
        self.direction.fill(0.0);
        for _ in 0..MOST_FACTORIZATIONS {
            if self.kkt.factor(
                &model.matrix,
                scales.least_shift + shift,
                &self.added_diagonal,
                regularization,
            )? == Inertia::Indefinite
            {
                bracket.low = shift;
                shift = bracket.safeguard(shift);
                continue;
            }
            self.direction.copy_from_slice(&self.right_side);
            self.kkt.solve(&mut self.direction, SOLVE_TOLERANCE)?;
            let length = dot(&self.direction[..n], &self.direction).sqrt();
            if (length - radius).abs() <= TOLERANCE * radius || (length < radius && shift == 0.0) {
                break;
            }
            let newton = self.newton_shift(n, shift, length, radius)?;
            if length > radius {
                bracket.low = shift;
            } else if self.reach_boundary(model, shift, radius, &mut bracket)? {
                break;
            }
            shift = bracket.safeguard(newton);
        }
        let length = dot(&self.direction[..n], &self.direction).sqrt();
        scale(&mut self.direction[..n], (radius / length).min(1.0));
        Ok(())
    }

    /// Newton's method on 1/‖p(λ)‖ = 1/Δᴬ, which is nearly linear in λ.
    fn newton_shift(
        &mut self,
        n: usize,
        shift: f64,
        length: f64,
        radius: f64,
    ) -> Result<f64, Halt> {
        self.work[..n].copy_from_slice(&self.direction[..n]);
        self.work[n..].fill(0.0);
        self.kkt.solve(&mut self.work, SOLVE_TOLERANCE)?;
        Ok(shift
            + length * length / dot(&self.work[..n], &self.direction) * (length - radius) / radius)
    }

    /// For a step that is too short: narrows the bracket, and returns true if adding the flattest
    /// direction up to the boundary solves the problem.
    fn reach_boundary(
        &mut self,
        model: &Qp<'_>,
        shift: f64,
        radius: f64,
        bracket: &mut Bracket,
    ) -> Result<bool, Halt> {
        let n = model.variables();
        bracket.high = shift;
        let mut random = Random::new(0);
        self.work[..n].fill_with(|| random.between(-1.0, 1.0));
        if !self.kkt.flatten(n, INVERSE_ITERATIONS, &mut self.work)? {
            return Ok(true);
        }
        let (p, flattest) = (&mut self.direction[..n], &self.work[..n]);
        let curvature = model.matrix.curvature(flattest);
        bracket.low = bracket.low.max(-curvature);
        // The shorter of the two moves that end on the boundary.
        let (along, missing) = (dot(p, flattest), radius * radius - dot(p, p));
        let length = missing / (along + (along * along + missing).sqrt().copysign(along));
        let gain = dot(p, &self.right_side) + shift * radius * radius;
        let solved = length * length * (curvature + shift) <= TOLERANCE * gain;
        if solved {
            add_scaled(p, length, flattest);
        }
        Ok(solved)
    }
}
