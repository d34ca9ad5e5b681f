//! Second-order corrections. A straight step leaves a curved constraint, or the floor of a curved
//! valley, and the merit function then refuses a step that is good. Each correction bends the step
//! back, at the cost of an evaluation and a solve with the factors that are at hand.

use super::Origin;
use crate::linear::vector::{add_scaled, all_finite, dot, max_norm};
use crate::linear::{Buffer, Factors, Structure, UNREFINED};
use crate::qp::Step;
use crate::scaled::{Iterate, Point, ScaledProblem};

/// In a valley the Hessian is ill-conditioned, and two solutions nearly cancel.
const VALLEY_TOLERANCE: f64 = 1e-8;
const MOST_VALLEY_CORRECTIONS: usize = 3;
/// A correction under this share of the step is not worth an evaluation.
const NEGLIGIBLE: f64 = 1e-12;

pub(crate) struct Corrector {
    candidate: Point,
    /// The step with the corrections so far.
    corrected: Buffer,
    correction: Buffer,
    /// K⁻¹s, for a problem without rows.
    along: Buffer,
}

impl Corrector {
    pub(super) fn new(structure: &Structure) -> Self {
        let n = structure.variables();
        Self {
            candidate: Point::new(structure),
            corrected: Buffer::zeros(n),
            correction: Buffer::zeros(structure.entries()),
            along: Buffer::zeros(if structure.rows() == 0 { n } else { 0 }),
        }
    }

    /// The remedy for the Maratos effect. Moves `point`, the end of the step, so that the rows held
    /// in the factors take the values that their linearization promised. Keeps the least `merit`,
    /// and ends after `most` corrections, or once that is `enough`.
    pub(crate) fn restore_rows(
        &mut self,
        nlp: &mut ScaledProblem<'_>,
        (origin, step, factors): (Origin<'_>, &Step, &mut Factors<'_>),
        (most, enough): (usize, f64),
        merit: impl Fn(&Point) -> f64,
        point: &mut Point,
    ) {
        let n = self.corrected.len();
        self.corrected.copy_from_slice(&step.moves[..n]);
        let mut latest_is_best = true;
        for _ in 0..most {
            let latest = if latest_is_best {
                &*point
            } else {
                &self.candidate
            };
            let violation = latest.violation;
            self.correction[..n].fill(0.0);
            for k in n..self.correction.len() {
                self.correction[k] = origin.point.entries[k] + step.moves[k] - latest.entries[k];
            }
            let solved = all_finite(&self.correction)
                && factors.solve(&mut self.correction, UNREFINED).is_ok();
            if !solved || !self.try_correction(nlp, origin, step) {
                break;
            }
            let converging = self.candidate.violation < violation;
            latest_is_best = merit(&self.candidate) < merit(point);
            if latest_is_best {
                std::mem::swap(point, &mut self.candidate);
            }
            if !converging || merit(point) <= enough {
                break;
            }
        }
    }

    /// For a problem without rows: Newton's steps from `trial`, with the old Hessian, across the
    /// step. Along the step that Hessian is nearly singular, and would magnify its own error.
    pub(super) fn descend_to_valley_floor(
        &mut self,
        nlp: &mut ScaledProblem<'_>,
        (origin, step, factors): (Origin<'_>, &Step, &mut Factors<'_>),
        trial: &mut Iterate,
    ) {
        self.corrected.copy_from_slice(&step.moves);
        self.along.copy_from_slice(&step.moves);
        if !trial.point.objective.is_finite()
            || factors.solve(&mut self.along, VALLEY_TOLERANCE).is_err()
        {
            return;
        }
        for _ in 0..MOST_VALLEY_CORRECTIONS {
            if nlp.differentiate(trial).is_err() {
                break;
            }
            for ((side, slope), column) in self
                .correction
                .iter_mut()
                .zip(&trial.derivatives.gradient)
                .zip(&origin.model.columns)
            {
                *side = -slope * column;
            }
            if factors
                .solve(&mut self.correction, VALLEY_TOLERANCE)
                .is_err()
            {
                break;
            }
            let multiplier = dot(&self.correction, &step.moves) / dot(&self.along, &step.moves);
            add_scaled(&mut self.correction, -multiplier, &self.along);
            if !self.try_correction(nlp, origin, step)
                || self.candidate.objective >= trial.point.objective
            {
                break;
            }
            std::mem::swap(&mut trial.point, &mut self.candidate);
        }
    }

    /// Evaluates `candidate` after one more correction, unless that is longer than the step.
    fn try_correction(
        &mut self,
        nlp: &mut ScaledProblem<'_>,
        origin: Origin<'_>,
        step: &Step,
    ) -> bool {
        let correction = &self.correction[..self.corrected.len()];
        let share = max_norm(correction) / max_norm(&step.moves[..correction.len()]);
        let usable = all_finite(correction) && (NEGLIGIBLE..=1.0).contains(&share);
        if usable {
            add_scaled(&mut self.corrected, 1.0, correction);
            origin.evaluate_after(nlp, &self.corrected, &mut self.candidate);
        }
        usable
    }
}

#[cfg(test)]
mod tests {
    use crate::api::{Options, Status};
    use crate::testing::{Quadrics, assert_near};

    #[test]
    fn corrections_let_newtons_steps_follow_a_circle() {
        let circle = (1.0, [1.0, 0.0, 1.0, 0.0, 0.0, 0.0], 1.0);
        let mut problem = Quadrics::new([2.0, 0.0, 2.0, -1.0, 0.0, -2.0], &[circle]);
        let corrected = problem.solve([0.8, 0.6], &Options::default());
        let as_printed = problem.solve([0.8, 0.6], &Options::default().fixed_penalty(200.0));
        assert_eq!(corrected.status, Status::Optimal);
        assert_near(corrected.x[0], 1.0, 1e-8);
        assert!(
            corrected.last.index() <= 8 && as_printed.last.index() > 3 * corrected.last.index()
        );
    }
}
