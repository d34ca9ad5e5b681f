//! Proves that a point is a stationary point of the violation, in terms that no change of units
//! alters: the rows, weighted by y, must cancel in each variable, against that variable's own terms.

use crate::api::clock::Halt;
use crate::linear::vector::larger;
use crate::linear::{Buffer, Structure};
use crate::qp::{Accuracy, Activity, Estimate, Qp, QpSolver, Solution, complementarity, confine};
use crate::scaled::{Model, ScaledProblem, State};

/// A multiplier under this plays no part in a conflict; those of violated rows are 1.
const IN_CONFLICT: f64 = 1e-6;
/// The share of a variable's terms that the subproblem's own error may leave …
const SOLVE_ERROR: f64 = 1e-9;
/// … and the most that may be left in all.
const CANCELLATION: f64 = 1e-3;
/// A variable's terms count as at least this share of the violation.
const LEAST_TERMS: f64 = 1e-10;

pub(crate) struct Conflict {
    lower: Buffer,
    upper: Buffer,
    diagonal: Buffer,
    /// For each variable: Σ Jᵢⱼyᵢ, Σ |Jᵢⱼyᵢ| and Σ |Hⱼₖ|.
    sums: Buffer,
    solution: Solution,
}

impl Conflict {
    pub(crate) fn new(structure: &Structure) -> Self {
        Self {
            lower: Buffer::zeros(structure.entries()),
            upper: Buffer::zeros(structure.entries()),
            diagonal: Buffer::zeros(structure.variables()),
            sums: Buffer::zeros(3 * structure.variables()),
            solution: Solution::zero(structure),
        }
    }

    /// Nonzero multipliers on the rows and bounds in conflict, and on no others. Those of the
    /// predictor will not do: they also hold what the objective presses against.
    pub(crate) fn certificate(&self) -> &Estimate {
        &self.solution.estimate
    }

    /// Whether no unit step can remove more than `share` of the violation. Leaves `model` as that of
    /// the violation alone, with the certificate's multipliers.
    pub(crate) fn prove(
        &mut self,
        nlp: &mut ScaledProblem<'_>,
        state: &mut State,
        model: &mut Model,
        solver: &mut QpSolver,
        share: f64,
    ) -> Result<bool, Halt> {
        let violation = state.iterate.point.violation;
        model.build(nlp, &mut state.iterate, 0.0, &state.estimate);
        self.find_multipliers(&model.faithful(1.0, 1.0), violation, solver)?;
        model.build(nlp, &mut state.iterate, 0.0, &self.solution.estimate);
        Ok(self.cancels(&model.faithful(1.0, 1.0), violation, share))
    }

    /// Minimizes the linearized violation from inside. An interior solution has a nonzero multiplier
    /// wherever any solution has one, so it marks every entry of every conflict.
    fn find_multipliers(
        &mut self,
        model: &Qp<'_>,
        violation: f64,
        solver: &mut QpSolver,
    ) -> Result<(), Halt> {
        let n = model.variables();
        self.lower.copy_from_slice(model.lower);
        self.upper.copy_from_slice(model.upper);
        confine(&mut self.lower[..n], &mut self.upper[..n], 1.0);
        // This curvature makes y the weights under which the rows cancel best.
        self.diagonal.fill(violation.min(1.0));
        let mut qp = Qp {
            matrix: model.matrix.with_diagonal(&self.diagonal),
            lower: &self.lower,
            upper: &self.upper,
            ..*model
        };
        qp.scales.regularization.typical_curvature = 1.0;
        solver.solve_from_inside(&qp, &Accuracy::full(), &mut self.solution)?;
        let estimate = &mut self.solution.estimate;
        estimate.release_trust_region(&self.lower[..n], &self.upper, 1.0);
        for (multiplier, &activity) in estimate.multipliers.iter_mut().zip(&estimate.states) {
            if activity == Activity::Free || multiplier.abs() < IN_CONFLICT {
                *multiplier = 0.0;
            }
        }
        Ok(())
    }

    fn cancels(&mut self, model: &Qp<'_>, violation: f64, share: f64) -> bool {
        let (n, matrix) = (model.variables(), model.matrix);
        let (y, (sums, _)) = (
            &self.solution.estimate.multipliers[n..],
            self.sums.as_chunks_mut::<3>(),
        );
        for (sums, curvature) in sums.iter_mut().zip(matrix.diagonal) {
            *sums = [0.0, 0.0, curvature.abs()];
        }
        for (at, slope) in matrix
            .structure
            .jacobian
            .positions()
            .iter()
            .zip(matrix.jacobian)
        {
            sums[at.column()][0] += slope * y[at.row()];
            sums[at.column()][1] += (slope * y[at.row()]).abs();
        }
        for (at, value) in matrix
            .structure
            .hessian
            .positions()
            .iter()
            .zip(matrix.off_diagonal)
        {
            sums[at.row()][2] += value.abs();
            sums[at.column()][2] += value.abs();
        }
        // By duality, a unit step removes at most the rows' gap and what each variable can add.
        let limit = |k: usize, y: f64| {
            if y > 0.0 {
                model.upper[k]
            } else {
                model.lower[k]
            }
        };
        let weighted = (n..).zip(y).filter(|(_, y)| **y != 0.0);
        let gap = violation + weighted.map(|(k, &y)| y * limit(k, y)).sum::<f64>();
        let (mut gain, mut left) = (0.0, 0.0);
        for (j, &[slope, terms, curvature]) in sums.iter().enumerate() {
            let slope = larger(slope.abs() - SOLVE_ERROR * terms, 0.0).copysign(slope);
            let worth = complementarity(-slope, 0.0, model.lower[j], model.upper[j], 1.0);
            gain += worth;
            left = larger(
                worth / larger(terms + curvature, LEAST_TERMS * violation),
                left,
            );
        }
        // Linear rows that cancel are in conflict at any point, so it need not be the best one.
        let is_linear = sums.iter().all(|sums| sums[2] == 0.0) && gap < 0.5 * violation;
        gain + if is_linear { 0.0 } else { gap } <= share * violation && left <= CANCELLATION
    }
}
