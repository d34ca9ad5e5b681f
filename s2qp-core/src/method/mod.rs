//! Algorithm 3.1 of N. I. M. Gould and D. P. Robinson, "A second derivative SQP method: global
//! convergence", SIAM J. Optim. 20 (2010). Equation numbers in this crate are that paper's.

mod cauchy;
mod correction;
mod criticality;
#[cfg(test)]
mod lemmas;
mod model;
mod optimality;
mod penalty;
mod point;
mod predictor;
mod radius;
mod results;
mod retry;
mod runaway;
mod saddle;
mod scaling;
mod setup;
mod stagnation;
mod start;
mod trial;
mod verdict;
mod workspace;

pub(crate) use cauchy::Cauchy;
pub(crate) use scaling::Scaling;
pub(crate) use workspace::Workspace;

use crate::accelerator::Context;
use crate::api::clock::Halt;
use crate::linear::vector::max_norm;
use crate::log::Log;
use crate::qp::Qp;
use crate::{Observer, Options, Predictor, Status};
use optimality::Errors;
use penalty::Progress;
use point::Evaluator;
use predictor::Request;
use results::Ending;
use retry::Retry;
use stagnation::Stagnation;
use trial::{Origin, Outcome};

/// One solve.
pub(crate) struct Method<'a> {
    evaluator: Evaluator<'a>,
    options: &'a Options,
    work: &'a mut Workspace,
    errors: Errors,
    /// Δₖ.
    radius: f64,
    /// k, and what it was at the last restart.
    iteration: usize,
    restarted_at: usize,
    /// The k from which an attempt gives up at an infeasible point.
    feasible_by: usize,
    stagnation: Stagnation,
    /// Whether the last iteration moved the point.
    accepted: bool,
    /// Whether the solve goes on from an earlier one, and whether the last predictor found the
    /// exact Hessian convex on its active set. Together they spare a re-solve the test for a saddle.
    warm: bool,
    was_convex: bool,
}

impl Method<'_> {
    pub(crate) fn run(&mut self, start: &[f64], observer: &mut Observer<'_>) -> Ending {
        let log = Log::begin(self.options.verbose);
        let mut ending = self.attempt(observer, &log);
        for retry in [Retry::Cautious, Retry::WithoutObjective] {
            if self.deserves(retry, &ending) {
                ending = self.attempt_again((retry, start), ending, observer, &log);
            }
        }
        let (evaluator, kkt) = (&self.evaluator, self.work.prediction.kkt());
        log.end(&[
            ("values", evaluator.value_time),
            ("gradients", evaluator.gradient_time),
            ("Hessians", evaluator.hessian_time),
            ("factorizations", kkt.factor_time),
            ("linear solves", kkt.solve_time),
        ]);
        ending
    }

    fn attempt(&mut self, observer: &mut Observer<'_>, log: &Log) -> Ending {
        let (status, last) = loop {
            self.measure_errors();
            let state = self.snapshot();
            log.iteration(&state, self.work.prediction.kkt().factor_time.calls);
            if observer(&state).is_break() {
                break (Status::Interrupted, state);
            }
            match self.iterate() {
                Ok(None) => self.iteration += 1,
                Ok(Some(status)) => break (status, state),
                Err(Halt::OutOfTime) => break (Status::TimeLimit, state),
                Err(Halt::Overflow) => break (Status::Stalled, state),
            }
        };
        self.ending(status, last)
    }

    /// One iteration, or the verdict that ends the solve.
    fn iterate(&mut self) -> Result<Option<Status>, Halt> {
        if self.is_stationary() {
            return self.settle_optimum();
        }
        if self.needs_restart() {
            self.restart();
        }
        if let Some(status) = self.reason_to_stop() {
            return Ok(Some(status));
        }
        if self.leap_along_ray() {
            return Ok(None);
        }
        self.update_model(1.0); // Hₖ and Mᴴ
        let (cauchy, progress) = self.predict()?; // (2.1), then (2.6)
        if self.is_violation_stationary(&progress) {
            return self.settle_infeasibility();
        }
        self.accelerate(cauchy)?; // section 2.3, under (2.18)
        let outcome = self.try_step(cauchy)?; // rₖ
        self.update_radius(&outcome);
        self.update_iterate(&outcome, &progress);
        Ok(None)
    }

    fn variables(&self) -> usize {
        self.work.model.structure.variables()
    }

    fn measure_errors(&mut self) {
        self.revise_scaling();
        let Workspace {
            point,
            derivatives,
            model,
            estimate,
            ..
        } = &mut *self.work;
        self.errors = Errors::measure(
            self.evaluator.scaling,
            model,
            (point, derivatives),
            &mut estimate.multipliers,
            self.options.fixed_penalty,
        );
        if model.feasibility {
            // Any feasible point is a solution, with multipliers of zero.
            self.errors.kkt = 0.0;
        }
        self.stagnation.record_error(self.errors.largest());
    }

    fn update_model(&mut self, objective_weight: f64) {
        let Workspace {
            point,
            derivatives,
            model,
            estimate,
            ..
        } = &mut *self.work;
        let y = &estimate.multipliers[model.structure.variables()..];
        model.update(
            &mut self.evaluator,
            (point, derivatives),
            (objective_weight, y),
            &estimate.states,
        );
    }

    fn predict(&mut self) -> Result<(Cauchy, Progress), Halt> {
        let Workspace {
            model,
            estimate,
            penalty,
            prediction,
            full,
            ..
        } = &mut *self.work;
        let request = Request {
            matrix: self.options.predictor,
            as_printed: self.options.fixed_penalty.is_some(),
            radius: self.radius,
            iteration: self.iteration - self.restarted_at,
            lagging: self.stagnation.is_lagging(),
            error: self.errors.largest(),
            tolerance: self.options.tolerance,
        };
        // The full step is not in use yet, so it holds the guess, with z in the model's units.
        let guess = &mut full.estimate;
        guess.set(estimate);
        for (z, column) in guess.multipliers.iter_mut().zip(&model.columns) {
            *z *= column;
        }
        let cauchy = prediction.solve(model, request, guess, penalty)?;
        self.was_convex = request.matrix == Predictor::Hessian && prediction.solution.shift == 0.0;
        Ok((
            cauchy,
            prediction.progress(&model.faithful(penalty.merit, self.radius)),
        ))
    }

    /// Sets the full step: the Cauchy step, or whatever better the accelerator finds.
    fn accelerate(&mut self, cauchy: Cauchy) -> Result<(), Halt> {
        let Workspace {
            point,
            model,
            penalty,
            prediction,
            accelerator,
            full,
            trial,
            ..
        } = &mut *self.work;
        let faithful = model.faithful(penalty.merit, self.radius);
        let (predictor, [lower, upper], kkt) = prediction.parts();
        let n = faithful.variables();
        full.step.set(cauchy.fraction, &predictor.step);
        full.estimate.set(&predictor.estimate);
        full.estimate
            .release_trust_region(&lower[..n], upper, self.radius);
        let mut row_moves = |moves: &mut [f64]| {
            Origin {
                point,
                model,
                faithful: &faithful,
            }
            .evaluate_after(&mut self.evaluator, moves, &mut trial.point);
            for (k, moved) in moves.iter_mut().enumerate().skip(n) {
                *moved = trial.point.entries[k] - point.entries[k];
            }
        };
        let confined = Qp {
            lower,
            upper,
            ..faithful
        };
        accelerator.improve(
            Context {
                model: &faithful,
                confined: &confined,
                predictor,
                cauchy,
                kkt,
                row_moves: &mut row_moves,
            },
            full,
        )
    }

    fn try_step(&mut self, cauchy: Cauchy) -> Result<Outcome, Halt> {
        let Workspace {
            point,
            model,
            penalty,
            prediction,
            full,
            trial,
            ..
        } = &mut *self.work;
        let origin = Origin {
            point,
            model,
            faithful: &model.faithful(penalty.merit, self.radius),
        };
        let (predictor, _, kkt) = prediction.parts();
        trial.try_step(
            &mut self.evaluator,
            origin,
            &mut full.step,
            (&predictor.step, cauchy),
            kkt,
        )
    }

    fn update_radius(&mut self, outcome: &Outcome) {
        self.radius = if self.options.fixed_penalty.is_some() {
            radius::as_printed(self.radius, outcome)
        } else {
            let predictor = &self.work.prediction.solution.step.moves[..self.variables()];
            radius::following_the_step(self.radius, outcome, max_norm(predictor))
        };
    }

    fn update_iterate(&mut self, outcome: &Outcome, progress: &Progress) {
        let work = &mut *self.work;
        if outcome.accepted {
            work.move_to_trial();
        }
        std::mem::swap(&mut work.estimate, &mut work.full.estimate);
        if !work.prediction.solution.rough {
            work.penalty.update_predictor(progress);
        }
        if work.model.feasibility
            && (work.penalty.is_consistent(progress.multiplier) || !progress.is_slow())
        {
            // With no multipliers H is zero, and the step is Gauss-Newton's.
            work.estimate.multipliers.fill(0.0);
        }
        self.stagnation.record_step(outcome.stalled);
        self.accepted = outcome.accepted;
    }
}
