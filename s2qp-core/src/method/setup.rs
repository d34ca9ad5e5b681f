//! From the user's start to the first iterate, with its scales and its parameters.

use super::optimality::Errors;
use super::penalty::Penalty;
use super::point::Evaluator;
use super::stagnation::Stagnation;
use super::{Method, Scaling, Workspace, radius, start};
use crate::api::clock::{Deadline, Stopwatch};
use crate::linear::Structure;
use crate::linear::vector::{max_norm, scale};
use crate::qp::Activity;
use crate::{Fault, Goal, Options, Problem, Start};

/// A magnification is taken back once it has made its row or the objective this many times too large.
const OVERSIZED: f64 = 1e3;

impl<'a> Method<'a> {
    pub(crate) fn begin(
        problem: &'a mut dyn Problem,
        options: &'a Options,
        start: Start<'_>,
        structure: &'a Structure,
        scaling: &'a mut Scaling,
        work: &'a mut Workspace,
    ) -> Result<Self, Fault> {
        let kkt = work.prediction.kkt();
        (kkt.deadline, kkt.factor_time, kkt.solve_time) = (
            Deadline::after(options.time_limit),
            Stopwatch::new(options.verbose),
            Stopwatch::new(options.verbose),
        );
        work.accelerator.choose(options, &work.model.structure)?;
        let as_printed = options.fixed_penalty.is_some();
        work.model.relative = !as_printed;
        work.model.feasibility = problem.goal() == Goal::Feasibility && !as_printed;
        let mut method = Self {
            evaluator: Evaluator::new(problem, structure, scaling, options.verbose),
            options,
            work,
            errors: Errors::default(),
            radius: 0.0,
            iteration: 0,
            restarted_at: 0,
            feasible_by: usize::MAX,
            stagnation: Stagnation::new(),
            accepted: true,
            warm: false,
            was_convex: false,
        };
        method.start_from(start, 0.0)?;
        Ok(method)
    }

    /// Begins an attempt, at the start moved by the relative amount `nudge`.
    pub(super) fn start_from(&mut self, start: Start<'_>, nudge: f64) -> Result<(), Fault> {
        let (evaluator, work) = (&mut self.evaluator, &mut *self.work);
        let as_printed = self.options.fixed_penalty.is_some();
        let warm = matches!(start, Start::Warm(_));
        if !warm {
            evaluator.scaling.reset();
            work.estimate.clear();
        }
        evaluator.scaling.read(evaluator.problem)?;
        work.prediction.reset(warm);
        // Without rows there is no Maratos effect, and nothing to forgive.
        work.trial.monotone = as_printed || evaluator.structure.rows() == 0;
        start::find(
            evaluator,
            start.point(),
            nudge,
            &mut work.point,
            &mut work.derivatives,
        )?;
        if !warm && !as_printed {
            self.scale();
        }
        if let Start::Estimated {
            duals, bound_duals, ..
        } = start
        {
            self.adopt_duals(duals, bound_duals);
        }
        self.set_first_parameters(warm);
        (self.stagnation, self.accepted) = (Stagnation::new(), true);
        (self.warm, self.was_convex) = (warm, false);
        Ok(())
    }

    fn scale(&mut self) {
        let Workspace {
            point,
            derivatives,
            model,
            ..
        } = &mut *self.work;
        self.evaluator.scaling.fit_rows(
            &model.structure.jacobian,
            point,
            derivatives,
            |_, _| true,
            |_, _| (),
        );
        // A small gradient alone may only mean that the start is good.
        if max_norm(&derivatives.gradient) < 1.0 && !model.feasibility {
            self.update_model(1.0);
            let Workspace {
                point,
                derivatives,
                model,
                ..
            } = &mut *self.work;
            self.evaluator
                .scaling
                .fit_objective(model.objective_size(), point, derivatives);
        }
    }

    /// Takes back the magnifications that the start called for and the present point does not.
    pub(super) fn revise_scaling(&mut self) {
        let Workspace {
            point,
            derivatives,
            model,
            estimate,
            penalty,
            trial,
            ..
        } = &mut *self.work;
        let (scaling, mut changed) = (&mut *self.evaluator.scaling, false);
        if max_norm(&scaling.rows) > OVERSIZED {
            let oversized = |factor: f64, ratio: f64| factor > 1.0 && ratio * OVERSIZED < 1.0;
            scaling.fit_rows(
                &model.structure.jacobian,
                point,
                derivatives,
                oversized,
                |k, ratio| {
                    estimate.multipliers[k] /= ratio;
                    changed = true;
                },
            );
        }
        if scaling.objective.abs() > 1.0 && self.iteration > 0 && model.objective_size() > OVERSIZED
        {
            let ratio = scaling.fit_objective(model.objective_size(), point, derivatives);
            scale(&mut estimate.multipliers, ratio);
            penalty.rescale(ratio);
            changed = true;
        }
        if changed {
            model.set_units(scaling);
            trial.reset(point, false);
        }
    }

    /// Whether steps gain nothing, or have long crept towards the constraints.
    pub(super) fn needs_restart(&self) -> bool {
        let creeping = self.stagnation.is_long_idle() && !self.is_nearly_feasible();
        self.stagnation.is_hopeless() || (creeping && !self.has_run_away(&self.work.point))
    }

    /// Starts afresh from the present point, if a restart is left. A stall often comes from what
    /// the method has gathered on its way: inflated multipliers, and scales from far away.
    pub(super) fn restart(&mut self) {
        if self.options.fixed_penalty.is_some() || !self.stagnation.restart() {
            return;
        }
        let Workspace {
            point,
            derivatives,
            model,
            estimate,
            prediction,
            ..
        } = &mut *self.work;
        estimate.clear();
        prediction.reset(false);
        // A row that is small here is near its root, not in small units.
        let shrinks = |factor: f64, ratio: f64| factor * ratio <= 1.0;
        self.evaluator.scaling.fit_rows(
            &model.structure.jacobian,
            point,
            derivatives,
            shrinks,
            |_, _| (),
        );
        self.set_first_parameters(false);
        self.restarted_at = self.iteration;
        self.measure_errors();
    }

    /// Converts the user's duals, and takes their signs for the working set.
    fn adopt_duals(&mut self, duals: &[f64], bound_duals: &[f64]) {
        let (scaling, estimate) = (&*self.evaluator.scaling, &mut self.work.estimate);
        let rows = (scaling.variables()..).zip(
            duals
                .iter()
                .zip(&scaling.rows)
                .map(|(dual, factor)| dual / factor),
        );
        for (k, dual) in bound_duals.iter().copied().enumerate().chain(rows) {
            let multiplier = -dual * scaling.objective;
            let (state, limit) = if multiplier > 0.0 {
                (Activity::Upper, scaling.upper[k])
            } else {
                (Activity::Lower, scaling.lower[k])
            };
            if multiplier.is_normal() && limit.is_finite() && !self.work.model.feasibility {
                // Another solver's duals are small but not zero where a limit is far away.
                let active = multiplier.abs() > (limit - self.work.point.entries[k]).abs();
                (estimate.multipliers[k], estimate.states[k]) =
                    (multiplier, if active { state } else { Activity::Free });
                estimate.informed = true;
            }
        }
    }

    fn set_first_parameters(&mut self, warm: bool) {
        let (scaling, work) = (&*self.evaluator.scaling, &mut *self.work);
        work.model.set_units(scaling);
        if work.model.feasibility {
            work.estimate.multipliers.fill(0.0);
        }
        if let Some(penalty) = self.options.fixed_penalty {
            work.penalty = Penalty::fixed(penalty);
        } else if work.model.feasibility {
            work.penalty = Penalty::for_feasibility();
        } else if !warm {
            work.penalty = Penalty::adaptive(
                max_norm(&work.derivatives.gradient).max(1.0),
                scaling.variables(),
            );
        }
        self.radius = radius::first(scaling.violations(&work.point).fold(0.0, f64::max));
        work.trial
            .reset(&work.point, self.options.fixed_penalty.is_some());
    }
}
