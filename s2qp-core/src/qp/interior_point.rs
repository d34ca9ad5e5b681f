//! Mehrotra's predictor-corrector method. It needs no good guess, and its number of
//! factorizations hardly grows with the size.

use super::barrier::{Aim, Barrier, Reach};
use super::program::clip_to_bounds;
use super::quality::{Quality, assess, complementarity, complete};
use super::shift::ConvexKkt;
use super::{Accuracy, Estimate, Qp, Solution};
use crate::api::clock::Halt;
use crate::linear::vector::{add_scaled, clip, max_norm, violation};
use crate::linear::{Buffer, Structure, UNREFINED};

const MOST_ITERATIONS: usize = 60;
const MOST_THOROUGH_ITERATIONS: usize = 200;
/// The share of the way to the boundary that a step may go.
const TO_BOUNDARY: f64 = 0.995;
const SOLVE_TOLERANCE: f64 = 1e-3;
/// The first μ prices the violation at this share of the largest multiplier, or with no guess, of
/// the penalty: a μ that only the gradient sets leaves no room for the step that the rows need.
const VIOLATION_SHARE: f64 = 0.1;
/// The μ of the solve before lowers the first μ to no less than this share.
const WARMEST: f64 = 0.1;
/// This many steps running, each shorter than `SHORT_STEP`, are a jam.
const JAM_LENGTH: usize = 3;
const SHORT_STEP: f64 = 0.2;
/// A step this many times the one before it does not count: the method is recovering.
const RECOVERY: f64 = 1.5;
/// A jammed step is still useful if it leaves at most this share of the violation.
const USEFUL_VIOLATION: f64 = 0.9;
/// A gap this small, against the decrease or the curvature, is round-off.
const NEGLIGIBLE_GAP: f64 = 1e-14;
/// The same, against the noise of the objective.
const NOISE_SHARE: f64 = 0.01;

/// Watches for a run of short steps.
#[derive(Default)]
struct Jam {
    short_steps: usize,
    last_length: f64,
}

impl Jam {
    /// Whether the method is jammed after a step of this length.
    fn follows(&mut self, length: f64) -> bool {
        if length >= SHORT_STEP {
            self.short_steps = 0;
        } else if self.short_steps == 0 || length <= RECOVERY * self.last_length {
            self.short_steps += 1;
        }
        self.last_length = length;
        self.short_steps >= JAM_LENGTH
    }
}

pub(super) struct InteriorPoint {
    barrier: Barrier,
    /// The iterate's s and Js. It may lie outside the bounds until the method converges.
    moves: Buffer,
    /// The μ at which the last solve ended, or zero.
    pub(super) last_mu: f64,
}

impl InteriorPoint {
    pub(super) fn new(structure: &Structure) -> Self {
        Self {
            barrier: Barrier::new(structure),
            moves: Buffer::zeros(structure.entries()),
            last_mu: 0.0,
        }
    }

    pub(super) fn solve(
        &mut self,
        qp: &Qp<'_>,
        accuracy: &Accuracy,
        guess: Option<&Estimate>,
        system: &mut ConvexKkt,
        solution: &mut Solution,
    ) -> Result<(), Halt> {
        let curvature = self.start(qp, accuracy, guess, solution);
        let mut qp = *qp;
        qp.scales.regularization.typical_curvature = curvature;
        solution.rough = !self.iterate(&qp, accuracy, system, solution)?;
        self.barrier
            .classify(&qp, curvature, &mut solution.estimate.states);
        (solution.shift, solution.estimate.informed) = (system.shift, true);
        Ok(())
    }

    /// Returns whether it converged.
    fn iterate(
        &mut self,
        qp: &Qp<'_>,
        accuracy: &Accuracy,
        system: &mut ConvexKkt,
        solution: &mut Solution,
    ) -> Result<bool, Halt> {
        let limit = if accuracy.thorough {
            MOST_THOROUGH_ITERATIONS
        } else {
            MOST_ITERATIONS
        };
        let (mut gap, mut last_error) = (
            self.barrier.advance(qp, 0.0, &mut system.added_diagonal),
            f64::INFINITY,
        );
        let (mut jam, mut recentred, mut stale) = (Jam::default(), false, true);
        for _ in 0..limit {
            let length = self.newton_step(qp, gap, stale, system, solution)?;
            gap = self.barrier.advance(qp, length, &mut system.added_diagonal);
            self.last_mu = gap / self.barrier.pairs();
            solution.step.moves.copy_from_slice(&self.moves);
            stale = clip_to_bounds(qp, &mut solution.step.moves);
            complete(qp, system.total_shift(qp), solution);
            let quality = assess(qp, system.total_shift(qp), accuracy, solution);
            if is_converged(qp, accuracy, quality, gap, last_error) {
                return Ok(true);
            }
            last_error = quality.error;
            if jam.follows(length) {
                let [before, left] =
                    [0.0, 1.0].map(|fraction| qp.violation(&solution.step, fraction));
                if quality.decrease > 0.0 && left < USEFUL_VIOLATION * before && !accuracy.thorough
                {
                    return Ok(false);
                }
                if !recentred {
                    // The rows may be inconsistent, which only large multipliers can show.
                    let mu = gap.max(qp.penalties.largest() * left) / self.barrier.pairs();
                    self.moves.copy_from_slice(&solution.step.moves);
                    self.barrier
                        .centre(qp, mu, &self.moves, &mut solution.estimate.multipliers);
                    gap = self.barrier.advance(qp, 0.0, &mut system.added_diagonal);
                    (jam, recentred, stale) = (Jam::default(), true, true);
                }
            }
        }
        Ok(false)
    }

    /// Starts at s = 0, and returns the curvature that relates multipliers to distances.
    fn start(
        &mut self,
        qp: &Qp<'_>,
        accuracy: &Accuracy,
        guess: Option<&Estimate>,
        solution: &mut Solution,
    ) -> f64 {
        let sides = self.barrier.list(qp);
        self.moves.fill(0.0);
        let violated: f64 = qp
            .rows(&self.moves)
            .map(|(lower, upper, _)| violation(0.0, lower, upper))
            .sum();
        let (penalty, mut curvature) = (
            qp.penalties.largest(),
            qp.scales.regularization.typical_curvature,
        );
        // The μ at which the excesses u = μ/ρ are as large as the violations that they must take.
        let elastic_mu = penalty * violated / sides;
        let mut mu = if let Some(guess) = guess {
            solution.estimate.set(guess);
            let largest = max_norm(&guess.multipliers[qp.variables()..]);
            let mut mu = complementarity_at_origin(qp, guess) / sides;
            // A few free variables often make up that sum, and Newton's step mends them at any μ.
            if self.last_mu > 0.0 && largest < 0.5 * penalty {
                mu = clip((mu * self.last_mu).sqrt(), WARMEST * mu, mu);
            }
            mu = mu
                .max(VIOLATION_SHARE * largest * violated / sides)
                .max(NEGLIGIBLE_GAP * curvature);
            curvature = curvature.max(mu);
            mu
        } else {
            solution.estimate.clear();
            curvature = curvature.max(VIOLATION_SHARE * elastic_mu);
            curvature
        };
        if qp.scales.feasibility && violated > 0.0 {
            // With no objective, the penalty alone gives the multipliers their size.
            (mu, curvature) = (elastic_mu, curvature.max(penalty * violated.min(1.0)));
        } else if accuracy.thorough {
            mu = mu.max(elastic_mu);
        }
        self.barrier
            .start(qp, mu, curvature, &mut solution.estimate.multipliers);
        curvature
    }

    /// Moves s and y by one predictor-corrector step, and returns its length. Unless `stale`,
    /// `solution` is complete at the iterate.
    fn newton_step(
        &mut self,
        qp: &Qp<'_>,
        gap: f64,
        stale: bool,
        system: &mut ConvexKkt,
        solution: &mut Solution,
    ) -> Result<f64, Halt> {
        let (n, shift) = (qp.variables(), system.shift);
        system.factor(qp, &solution.estimate.multipliers[n..])?;
        if stale || system.shift != shift {
            solution.step.moves.copy_from_slice(&self.moves);
            complete(qp, system.total_shift(qp), solution);
        }
        let (affine, _) = self.direction(qp, Aim::default(), UNREFINED, system, solution)?;
        let affine_length = affine.to_boundary().min(1.0);
        let centring = if gap > 0.0 {
            (affine.gap_after(gap, affine_length) / gap).powi(3)
        } else {
            0.0
        };
        // The full second-order term overshoots when the affine step is short.
        let aim = Aim {
            mu: centring * gap / self.barrier.pairs(),
            correction: affine_length,
        };
        let (corrected, residual) = self.direction(qp, aim, SOLVE_TOLERANCE, system, solution)?;
        // This system is never singular, so its residual is the factors' fault.
        if system.kkt.heed_residual(residual > SOLVE_TOLERANCE) {
            return self.newton_step(qp, gap, stale, system, solution);
        }
        let length = (TO_BOUNDARY * corrected.to_boundary()).min(1.0);
        add_scaled(&mut self.moves[..n], length, &system.vector);
        add_scaled(
            &mut solution.estimate.multipliers[n..],
            length,
            &system.vector[n..],
        );
        Ok(length)
    }

    /// Solves the Newton system into `system.vector`. Also returns the relative residual.
    fn direction(
        &mut self,
        qp: &Qp<'_>,
        aim: Aim,
        tolerance: f64,
        system: &mut ConvexKkt,
        solution: &Solution,
    ) -> Result<(Reach, f64), Halt> {
        let (variables, rows) = system.vector.split_at_mut(qp.variables());
        variables.copy_from_slice(&solution.estimate.multipliers[..qp.variables()]);
        rows.fill(0.0);
        self.barrier
            .add_right_side(qp, aim, &solution.step.moves, &mut system.vector);
        let residual = system.kkt.solve(&mut system.vector, tolerance)?;
        Ok((
            self.barrier
                .follow(qp, &solution.step.moves, &system.vector),
            residual,
        ))
    }
}

/// How far a guess is from complementary at s = 0.
fn complementarity_at_origin(qp: &Qp<'_>, guess: &Estimate) -> f64 {
    let entries = guess.multipliers.iter().zip(qp.lower).zip(qp.upper);
    entries
        .map(|((&multiplier, &lower), &upper)| {
            complementarity(multiplier, 0.0, lower, upper, 1.0)
                + multiplier.abs() * violation(0.0, lower, upper)
        })
        .sum()
}

fn is_converged(
    qp: &Qp<'_>,
    accuracy: &Accuracy,
    quality: Quality,
    gap: f64,
    last_error: f64,
) -> bool {
    let Quality {
        error,
        decrease,
        unpaid,
    } = quality;
    let at_round_off = gap <= (NOISE_SHARE * qp.scales.noise).max(NEGLIGIBLE_GAP * decrease.abs());
    (error <= accuracy.error && gap + unpaid <= accuracy.gap_share * decrease)
        || (error <= accuracy.sufficient_error && decrease >= -qp.scales.noise)
        || (at_round_off && error > 0.5 * last_error)
        || gap < f64::MIN_POSITIVE.sqrt()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::qp::Activity;
    use crate::testing::{Subproblem, assert_near};

    #[test]
    fn it_solves_degenerate_and_inconsistent_programs_and_reads_off_their_states() {
        let mut inconsistent = 0;
        for seed in 0..400 {
            let problem = Subproblem::random(seed, 12);
            let (qp, mut solution) = (problem.confined(), Solution::zero(&problem.structure));
            let mut system = ConvexKkt::new(&problem.structure).unwrap();
            system.begin();
            system.make_positive_definite(&qp).unwrap();
            InteriorPoint::new(&problem.structure)
                .solve(&qp, &Accuracy::full(), None, &mut system, &mut solution)
                .unwrap();

            assert!(!solution.rough, "seed {seed}");
            // Where slack and multiplier both vanish, each is the square root of the gap.
            assert_near(
                problem.optimality_error(
                    &problem.shifted(&solution),
                    &problem.s(&solution.step),
                    &solution.estimate,
                ),
                0.0,
                1e-4,
            );
            for (k, (&moved, &(lower, upper))) in
                solution.step.moves.iter().zip(&problem.limits).enumerate()
            {
                let state = solution.estimate.states[k];
                assert!(
                    moved > lower - 1e-3 || state == Activity::Below,
                    "seed {seed}"
                );
                assert!(
                    moved < upper + 1e-3 || state == Activity::Above,
                    "seed {seed}"
                );
            }
            inconsistent += usize::from(qp.violation(&solution.step, 1.0) > 1e-3);
        }
        assert!((100..350).contains(&inconsistent), "{inconsistent}");
    }
}
