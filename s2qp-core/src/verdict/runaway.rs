//! Tells when the objective improves without limit. The evidence is a feasible point at which both
//! x and f have grown beyond all measure of the start, the units and the limits.

use crate::api::clock::Halt;
use crate::linear::vector::{add_scaled, larger, max_norm};
use crate::linear::{Buffer, Factors, Structure};
use crate::qp::{Accuracy, Estimate, Qp, QpSolver, Solution, confine};
use crate::scaled::{Iterate, Model, NEGLIGIBLE_VIOLATION, Penalty, ScaledProblem, State};

/// An x past this, and past `BEYOND_LIMITS` times every finite limit, is at infinity.
const INFINITE: f64 = 1e20;
const BEYOND_LIMITS: f64 = 1e3;
/// The falls of f, in its first sizes: that make a ray worth looking for once the solve has failed;
/// that interrupt it to look; that are unbounded at infinity; and that are so anywhere.
const LARGE_FALL: f64 = 1e3;
const SUSPECT_FALL: f64 = 1e6;
const UNBOUNDED_FALL: f64 = 1e10;
const OVERFLOWING_FALL: f64 = 1e100;
/// A pole shows as this fall, at a slope of this many times f across one unit.
const POLE_FALL: f64 = 1e20;
const POLE_SLOPE: f64 = 1e8;
/// The box in which a ray is sought: so wide that any curvature keeps a direction far from it.
const RAY_RADIUS: f64 = 1e9;
/// δ₀ changes the slope by this share across that box.
const RAY_SHIFT: f64 = 1e-3;
const CORRECTIONS: usize = 2;
/// How far past infinity a ray is followed.
const OVERSHOOT: f64 = 1e4;
/// A variable is taken to be on the ray if it has this share of the largest move. Each is tried.
const SHARES: [f64; 3] = [1e-8, 1e-6, 1e-4];

#[derive(Clone, Copy)]
#[cfg_attr(test, derive(Default))]
pub(crate) struct Runaway {
    /// The size of the unscaled f and of its slopes at the start.
    first_size: f64,
    fixed_penalty: Option<f64>,
    /// Whether a steep fall interrupts the solve.
    pub(crate) is_wary: bool,
}

impl Runaway {
    pub(crate) fn at_start(
        nlp: &ScaledProblem<'_>,
        start: &Iterate,
        fixed_penalty: Option<f64>,
        is_wary: bool,
    ) -> Self {
        let size = nlp.scaling.steepness(start)[0].max(start.point.objective.abs());
        Self {
            first_size: size.max(1.0) / nlp.scaling.objective.abs(),
            fixed_penalty,
            is_wary,
        }
    }

    /// What round-off may leave of an f that has fallen to zero from its first size.
    pub(crate) fn round_off(&self) -> f64 {
        100.0 * f64::EPSILON * self.first_size
    }

    fn size(&self, nlp: &ScaledProblem<'_>) -> f64 {
        self.first_size * nlp.scaling.objective.abs()
    }

    /// How far the function that is minimized has fallen, in its first sizes.
    fn fall(&self, nlp: &ScaledProblem<'_>, iterate: &Iterate) -> f64 {
        -iterate.point.merit(self.fixed_penalty.unwrap_or(0.0)) / self.size(nlp)
    }

    pub(crate) fn has_fallen_far(&self, nlp: &ScaledProblem<'_>, iterate: &Iterate) -> bool {
        self.fall(nlp, iterate) > LARGE_FALL
    }

    pub(crate) fn is_suspect(&self, nlp: &ScaledProblem<'_>, iterate: &Iterate) -> bool {
        self.is_wary && self.fall(nlp, iterate) > SUSPECT_FALL
    }

    pub(super) fn is_at_infinity(&self, nlp: &ScaledProblem<'_>, iterate: &Iterate) -> bool {
        let mut sizes = iterate.x().iter().zip(&nlp.scaling.units);
        max_norm(iterate.x()) >= INFINITE && {
            let infinity = infinity(nlp);
            sizes.any(|(x, unit)| x.abs() >= infinity * unit.max(1.0))
        }
    }

    pub(super) fn has_run_away(&self, nlp: &ScaledProblem<'_>, iterate: &Iterate) -> bool {
        let fall = self.fall(nlp, iterate);
        let is_steep =
            || nlp.scaling.steepness(iterate)[1] > POLE_SLOPE * iterate.point.objective.abs();
        fall > OVERFLOWING_FALL
            || (fall > POLE_FALL && is_steep())
            || (fall > UNBOUNDED_FALL && self.is_at_infinity(nlp, iterate))
    }

    /// Each row must hold to the tolerance, or but for a negligible share of its terms.
    pub(super) fn is_unbounded(
        &self,
        nlp: &ScaledProblem<'_>,
        iterate: &Iterate,
        tolerance: f64,
    ) -> bool {
        let holds = |(row, violation): (usize, f64)| {
            let terms = iterate
                .row(nlp.structure, row)
                .map(|(j, slope)| (slope * iterate.x()[j]).abs());
            violation <= tolerance + NEGLIGIBLE_VIOLATION * terms.sum::<f64>()
        };
        self.has_run_away(nlp, iterate)
            && (self.fixed_penalty.is_some()
                || nlp
                    .scaling
                    .violations(&iterate.point)
                    .enumerate()
                    .all(holds))
    }
}

fn infinity(nlp: &ScaledProblem<'_>) -> f64 {
    let limits = nlp.scaling.lower.iter().chain(&nlp.scaling.upper);
    let finite = limits.filter(|limit| limit.is_finite());
    finite.fold(INFINITE, |most, limit| {
        larger(BEYOND_LIMITS * limit.abs(), most)
    })
}

/// The search for a ray from a feasible point.
pub(crate) struct Ray {
    lower: Buffer,
    upper: Buffer,
    /// Weighs each row so that its curvature, if it is convex, bars a direction.
    signs: Estimate,
    solution: Solution,
    correction: Buffer,
}

impl Ray {
    pub(crate) fn new(structure: &Structure) -> Self {
        Self {
            lower: Buffer::zeros(structure.entries()),
            upper: Buffer::zeros(structure.entries()),
            signs: Estimate::none(structure),
            solution: Solution::zero(structure),
            correction: Buffer::zeros(structure.entries()),
        }
    }

    /// Whether there is a point far along a ray from the iterate, which `trial` then holds, that
    /// shows the problem to be unbounded.
    pub(crate) fn follow(
        &mut self,
        nlp: &mut ScaledProblem<'_>,
        state: &mut State,
        (model, solver): (&mut Model, &mut QpSolver),
        (runaway, tolerance): (Runaway, f64),
        trial: &mut Iterate,
    ) -> Result<bool, Halt> {
        let (n, size) = (nlp.structure.variables(), runaway.size(nlp));
        let limits = nlp.scaling.lower.iter().zip(&nlp.scaling.upper);
        for (sign, (lower, upper)) in self.signs.multipliers.iter_mut().zip(limits) {
            *sign = f64::from(upper.is_finite()) - f64::from(lower.is_finite());
        }
        model.build(nlp, &mut state.iterate, 1.0, &self.signs);
        let penalty = Penalty::adaptive([size; 2], n).predictor;
        self.find_direction(&model.faithful(penalty, RAY_RADIUS), solver)?;
        let direction = &self.solution.step.moves[..n];
        let length = max_norm(direction);
        let reach =
            OVERSHOOT * infinity(nlp) * (size / max_norm(&model.gradient)).max(1.0) / length;
        Ok(SHARES.iter().any(|share| {
            let moves = direction.iter().zip(&model.columns);
            for ((far, x), (s, column)) in trial
                .point
                .entries
                .iter_mut()
                .zip(state.iterate.x())
                .zip(moves)
            {
                *far = x + if s.abs() > share * length {
                    reach * s * column
                } else {
                    0.0
                };
            }
            nlp.complete(trial).is_ok()
                && runaway.is_unbounded(nlp, trial, super::judge::RELAXATION * tolerance)
        }))
    }

    /// The steepest descent along which no bound or linearized limit is ever met, and the model
    /// hardly bends.
    fn find_direction(&mut self, model: &Qp<'_>, solver: &mut QpSolver) -> Result<(), Halt> {
        let n = model.variables();
        for (own, limits) in [
            (&mut self.lower, model.lower),
            (&mut self.upper, model.upper),
        ] {
            for (own, &limit) in own.iter_mut().zip(limits) {
                *own = if limit.is_finite() { 0.0 } else { limit };
            }
        }
        confine(&mut self.lower[..n], &mut self.upper[..n], RAY_RADIUS);
        let mut qp = Qp {
            lower: &self.lower,
            upper: &self.upper,
            ..*model
        };
        let curvature = max_norm(model.gradient) / RAY_RADIUS;
        (qp.scales.least_shift, qp.scales.noise) = (RAY_SHIFT * curvature, 0.0);
        qp.scales.regularization.pivot_floor = qp.scales.least_shift;
        qp.scales.regularization.typical_curvature = curvature;
        solver.solve_from_inside(&qp, &Accuracy::full(), &mut self.solution)?;
        // The solution is the ray plus the way to the floor of the valley, which must not be
        // magnified with it. Newton's step on ½ sᵀHs takes that out.
        let (s, mut factors) = (&mut self.solution.step.moves, Factors::of(solver.kkt()));
        for _ in 0..CORRECTIONS {
            self.correction.fill(0.0);
            model.matrix.hessian_times(s, &mut self.correction[..n]);
            factors.solve(&mut self.correction, Accuracy::full().residual)?;
            add_scaled(&mut s[..n], -1.0, &self.correction);
        }
        Ok(())
    }
}
