//! From the user's start to the first iterate, and from the last iterate to the user's units.

use super::optimality::Errors;
use super::penalty::Penalty;
use super::point::Evaluator;
use super::{Method, Scaling, Workspace, radius, start};
use crate::algebra::Structure;
use crate::algebra::vector::{max_norm, scale};
use crate::clock::{Deadline, Stopwatch};
use crate::qp::State;
use crate::{Fault, Goal, Iteration, Options, Problem, Report, Start, Status};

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
        let deadline = Deadline::after(options.time_limit);
        let as_printed = options.fixed_penalty.is_some();
        let warm = matches!(start, Start::Warm(_));
        if !warm {
            scaling.reset();
            work.estimate.clear();
        }
        scaling.read(problem)?;
        work.accelerator.choose(options, &work.model.structure)?;
        work.model.relative = !as_printed && crate::knob("REL", 1.0) > 0.0;
        work.model.feasibility = problem.goal() == Goal::Feasibility && !as_printed;
        work.prediction.reset(warm);
        let kkt = work.prediction.kkt();
        (kkt.deadline, kkt.factor_time, kkt.solve_time) = (
            deadline,
            Stopwatch::new(options.verbose),
            Stopwatch::new(options.verbose),
        );

        let mut evaluator = Evaluator::new(problem, structure, scaling, options.verbose);
        start::find(
            &mut evaluator,
            start.point(),
            &mut work.point,
            &mut work.derivatives,
        )?;
        let mut method = Self {
            evaluator,
            options,
            work,
            deadline,
            errors: Errors::default(),
            radius: 0.0,
            iteration: 0,
            stalls: 0,
            restarts: 0,
            best_error: f64::INFINITY,
            since_best: 0,
            began: 0,
            accepted: true,
            known_convex: false,
        };
        if !warm && !as_printed {
            method.scale();
        }
        if let Start::Estimated {
            duals, bound_duals, ..
        } = start
        {
            method.adopt_duals(duals, bound_duals);
        }
        method.set_first_parameters(warm);
        Ok(method)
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
        let up = crate::knob("RESCALEUP", 0.0);
        if self.options.fixed_penalty.is_none() && (up > 0.0 || max_norm(&scaling.rows) > OVERSIZED)
        {
            let oversized = |factor: f64, ratio: f64| {
                ratio * OVERSIZED < 1.0 && (factor > 1.0 || crate::knob("RESCALEDOWN", 0.0) > 0.0)
                    || (up > 0.0 && ratio > up && factor * ratio <= 1.0)
            };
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

    pub(super) fn restart(&mut self) {
        crate::trace(|| "RESTART".into());
        self.work.estimate.clear();
        self.work.prediction.reset(false);
        if crate::knob("RSCALE", 1.0) > 0.0 {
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
                |f, r| f * r <= 1.0,
                |_, _| (),
            );
        }
        self.set_first_parameters(false);
        self.stalls = 0;
        self.restarts += 1;
        self.began = self.iteration;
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
                (State::Upper, scaling.upper[k])
            } else {
                (State::Lower, scaling.lower[k])
            };
            if multiplier.is_normal() && limit.is_finite() && !self.work.model.feasibility {
                // Another solver's duals are small but not zero where a limit is far away.
                let active = multiplier.abs() > (limit - self.work.point.entries[k]).abs();
                (estimate.multipliers[k], estimate.states[k]) =
                    (multiplier, if active { state } else { State::Free });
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
            work.penalty = Penalty::adaptive(max_norm(&work.derivatives.gradient).max(1.0));
        }
        self.radius = radius::first(scaling.violations(&work.point).fold(0.0, f64::max));
        work.trial
            .reset(&work.point, self.options.fixed_penalty.is_some());
    }

    /// The state as an observer sees it.
    pub(super) fn snapshot(&self) -> Iteration {
        let (scaling, work) = (&*self.evaluator.scaling, &*self.work);
        let violations = scaling
            .violations(&work.point)
            .zip(&scaling.rows)
            .map(|(violation, factor)| violation / factor);
        Iteration {
            index: self.iteration,
            objective: work.point.objective / scaling.objective,
            violation: violations.fold(0.0, crate::algebra::vector::larger),
            optimality: self.errors.kkt,
            merit: work.point.merit(work.penalty.merit),
            penalty: work.penalty.merit,
            radius: self.radius,
            accepted: self.accepted,
        }
    }

    /// The last state, and the unit of its KKT error.
    pub(crate) fn last(&self) -> (Iteration, f64) {
        (self.snapshot(), self.errors.gradient_unit)
    }
}

impl Workspace {
    /// Converts the last iterate to the model's units, in the space of the trial point and step.
    pub(crate) fn report(
        &mut self,
        scaling: &Scaling,
        status: Status,
        last: Iteration,
        gradient_unit: f64,
    ) -> Report<'_> {
        let n = scaling.variables();
        let (values, duals) = (
            &mut self.trial.point.entries,
            &mut self.full.estimate.multipliers,
        );
        values.copy_from_slice(&self.point.entries);
        let weight = if status == Status::Infeasible {
            1.0
        } else {
            scaling.objective
        };
        for (k, (dual, &multiplier)) in duals.iter_mut().zip(&self.estimate.multipliers).enumerate()
        {
            let limit = if multiplier > 0.0 {
                scaling.upper[k]
            } else {
                scaling.lower[k]
            };
            // Away from its bound, a variable's multiplier is only the residual of its equation.
            let residual = k < n && (limit - values[k]).abs() * gradient_unit > multiplier.abs();
            let without_variables = k >= n
                && status != Status::Infeasible
                && self.model.structure.jacobian.row(k - n).is_empty();
            *dual = if residual || without_variables || multiplier == 0.0 {
                0.0
            } else {
                -multiplier / weight
            };
        }
        for ((value, dual), factor) in values[n..]
            .iter_mut()
            .zip(&mut duals[n..])
            .zip(&scaling.rows)
        {
            *value /= factor;
            *dual *= factor;
        }
        let ((x, constraints), (bound_duals, duals)) = (values.split_at(n), duals.split_at(n));
        Report {
            status,
            last,
            x,
            constraints,
            duals,
            bound_duals,
        }
    }
}
