//! Problem (EIQP) of section 2.3.1, the accelerator-Cauchy step (2.20), and the full step (2.27).
//!
//! Each limit that the Cauchy step satisfies is a constraint, and each that it violates stays in
//! the objective with the penalty σ. One more row, the descent constraint, keeps the objective from
//! rising at first along the step. The constraints are imposed by an exact penalty.

use super::inequality::InequalityQp;
use super::{Accelerate, Context};
use crate::api::Fault;
use crate::api::clock::Halt;
use crate::linear::vector::{max_norm, scale};
use crate::linear::{Buffer, Matrix, Structure};
use crate::qp::{Penalties, Qp, Solution, Step, Units};

/// The penalty of a constraint, over the largest force that can press on it.
const EXACT_PENALTY: f64 = 1e4;

pub(super) struct Eiqp {
    pub(super) subproblem: InequalityQp,
    /// These six have the descent constraint as their last row.
    structure: Structure,
    jacobian: Buffer,
    penalties: Vec<[f64; 2]>,
    lengths: Buffer,
    weights: Buffer,
    violation_weights: Vec<[f64; 2]>,
    /// σw of (2.19), over the rows.
    pub(super) pulls: Buffer,
}

impl Eiqp {
    pub(super) fn new(model: &Structure) -> Result<Self, Fault> {
        let structure = model.with_dense_row();
        Ok(Self {
            subproblem: InequalityQp::new(model, &structure)?,
            jacobian: Buffer::zeros(structure.jacobian.positions().len()),
            penalties: vec![[0.0; 2]; structure.rows()],
            lengths: Buffer::ones(structure.entries()),
            weights: Buffer::ones(structure.entries()),
            violation_weights: vec![[1.0; 2]; structure.rows()],
            pulls: Buffer::zeros(model.rows()),
            structure,
        })
    }

    /// Builds the program at the Cauchy step.
    pub(super) fn pose(&mut self, context: &Context<'_>, cauchy: &Step) {
        let (model, view) = (context.model, &mut self.subproblem.view);
        let (n, m, soft) = (
            model.variables(),
            self.pulls.len(),
            model.penalties.largest(),
        );
        view.place(context, cauchy);
        let hard = EXACT_PENALTY
            * soft
                .max(max_norm(&view.gradient))
                .max(model.scales.hessian_norm * context.radius().min(1.0));
        self.penalties.fill([hard; 2]);
        for (row, (penalties, pull)) in self.penalties.iter_mut().zip(&mut self.pulls).enumerate() {
            // A row that the predictor holds at its limit is there exactly, but for round-off.
            let held = context.cauchy.fraction == 1.0
                && !context.predictor.estimate.states[n + row].is_elastic();
            *pull = 0.0;
            if view.lower[n + row] > 0.0 && !held {
                (penalties[0], *pull) = (soft, -soft);
            } else if view.upper[n + row] < 0.0 && !held {
                (penalties[1], *pull) = (soft, soft);
            }
        }
        let (rows, descent) = self.jacobian.split_at_mut(model.matrix.jacobian.len());
        rows.copy_from_slice(model.matrix.jacobian);
        descent.copy_from_slice(&view.gradient);
        model.matrix.add_transposed(&self.pulls, descent);
        scale(descent, 1.0 / max_norm(descent).max(f64::MIN_POSITIVE));
        (view.lower[n + m], view.upper[n + m]) = (f64::NEG_INFINITY, 0.0);
        self.lengths[..n + m].copy_from_slice(model.units.lengths);
        self.weights[..n + m].copy_from_slice(model.units.weights);
        self.weights[n + m] = max_norm(model.units.weights);
        self.violation_weights[..m].copy_from_slice(model.units.violations);
    }

    /// (2.27): all of sᴬ if the model does not rise, and otherwise the accelerator-Cauchy step.
    pub(super) fn choose_full_step(&mut self, context: &Context<'_>, full: &mut Solution) {
        let InequalityQp { view, solver, .. } = &self.subproblem;
        let fallback =
            Self::cauchy_fraction(&view.program(context.model), &self.pulls, &solver.step);
        for fraction in [1.0, fallback] {
            // By Lemma 2.6 the second passes, but for round-off.
            if context.keeps(
                1.0,
                self.subproblem.propose(context.model, &full.step, fraction),
            ) {
                return self.subproblem.adopt(context, full);
            }
        }
    }

    /// α_s of Lemma 2.6: the best fraction of sᴬ before the first violated row reaches its limit.
    pub(super) fn cauchy_fraction(program: &Qp<'_>, pulls: &[f64], step: &Step) -> f64 {
        let (mut first_kink, mut slope) = (1.0_f64, step.slope);
        for ((lower, upper, moved), &pull) in program.rows(&step.moves).zip(pulls) {
            slope += pull * moved;
            if pull * moved < 0.0 {
                first_kink = first_kink.min(if pull < 0.0 { lower } else { upper } / moved);
            }
        }
        if step.curvature > 0.0 {
            (-slope / step.curvature).clamp(0.0, first_kink)
        } else {
            first_kink
        }
    }
}

impl Accelerate for Eiqp {
    fn improve(&mut self, context: Context<'_>, full: &mut Solution) -> Result<(), Halt> {
        self.pose(&context, &full.step);
        let (model, InequalityQp { view, solver, .. }) = (context.model, &mut self.subproblem);
        let program = Qp {
            matrix: Matrix {
                structure: &self.structure,
                jacobian: &self.jacobian,
                ..model.matrix
            },
            penalties: Penalties::PerSide(&self.penalties),
            units: Units {
                lengths: &self.lengths,
                violations: &self.violation_weights,
                weights: &self.weights,
            },
            ..view.program(model)
        };
        solver.estimate.clear();
        solver.estimate.set(&full.estimate);
        solver.solve(&program, context.factors.deadline())?;
        self.choose_full_step(&context, full);
        Ok(())
    }
}
