//! Measures each iterate, and says from its errors and their history what is to be done.

use std::mem::replace;

use super::gauge::{Gauge, Subject};
use super::optimality::{self, Errors};
use super::runaway::Runaway;
use super::stagnation::Stagnation;
use crate::api::Status;
use crate::linear::vector::max_norm;
use crate::scaled::{Model, Penalty, Progress, ScaledProblem, State};
use crate::step::Prediction;

/// Once the error has stopped falling, this many times each tolerance passes …
pub(super) const RELAXATION: f64 = 100.0;
/// … if a step changes f by at most this many.
const LEVEL: f64 = 10.0;
/// At a singular solution, as of x⁴, the errors never become small against their own terms. So once
/// they fall by less than `SLOW` in an iteration, this many tolerances pass.
const SINGULAR_RELAXATION: f64 = 1e3;
const SLOW: f64 = 0.1;
/// Once steps gain nothing, the round-off may be this many times its estimate.
const STALLED_NOISE: f64 = 30.0;
/// The errors may be worth this many tolerances of the stake.
const GAIN: f64 = 100.0;
/// A Newton step, or its gain, under this share of the tolerance is negligible.
const NEGLIGIBLE: f64 = 0.01;
/// A step shorter than this leaves the model as good as it was.
const SHORT_STEP: f64 = 1e-2;
/// An f that falls to zero by shares has arrived once its steps are shorter than this.
const VANISHING_STEP: f64 = 1e-3;
/// Where steps gain nothing even after a restart, the errors may be worth this share of f.
const STALLED_GAIN: f64 = 1e-6;
/// No subproblem is solved to an error under this.
const FINEST_AIM: f64 = 1e-20;
/// The violation is stationary if a unit step can remove at most this share of it.
const STATIONARY_VIOLATION: f64 = 1e-6;

/// What a solution is.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Criteria {
    pub(crate) tolerance: f64,
    /// A further limit on the violation, in the model's own units, as long as steps gain anything.
    pub(crate) largest_violation: Option<f64>,
    /// With a σ, it is a critical point of f + σv, in the units as written.
    pub(crate) fixed_penalty: Option<f64>,
    /// How often a solve that stagnates may start afresh from where it is.
    pub(crate) restarts: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Verdict {
    Continue,
    /// Every error passes, but together they may hide a gain. The next step must tell.
    Polish,
    /// A first-order point.
    Stationary,
    /// Steps gain nothing, or have long crept towards the constraints.
    Restart,
}

#[derive(Clone, Copy)]
pub(crate) struct Judge {
    criteria: Criteria,
    pub(crate) errors: Errors,
    pub(crate) stagnation: Stagnation,
    pub(crate) runaway: Runaway,
    /// Whether the errors are measured closely, and whether those against their own terms lag.
    is_close: bool,
    is_slow: bool,
    passes: bool,
    /// Whether only the largest violation keeps the point from passing.
    is_held_back: bool,
    last_length: f64,
    last_error: f64,
    /// |f| at the last iterate.
    last_objective: f64,
    /// Whether the last step hardly changed f, or f is tiny.
    is_level: bool,
    /// Whether it lowered |f| by a share. A large σ can make that look like a stall.
    is_falling: bool,
    /// Whether the solve goes on from an earlier one, and whether the last predictor found the
    /// exact Hessian convex on its active set. Together they spare it the search for a saddle.
    pub(crate) is_warm: bool,
    was_convex: bool,
}

impl Judge {
    pub(crate) fn new(criteria: Criteria, runaway: Runaway, is_warm: bool) -> Self {
        Self {
            criteria,
            errors: Errors::default(),
            stagnation: Stagnation::new(),
            runaway,
            is_close: false,
            is_slow: false,
            passes: false,
            is_held_back: false,
            last_length: f64::INFINITY,
            last_error: f64::INFINITY,
            last_objective: f64::INFINITY,
            is_level: false,
            is_falling: false,
            is_warm,
            was_convex: false,
        }
    }

    /// The weights have been reset, so the next measurement is coarse.
    pub(crate) fn forget_weights(&mut self) {
        self.is_close = false;
    }

    pub(crate) fn record_step(&mut self, length: f64, has_stalled: bool) {
        self.stagnation.record_step(has_stalled);
        (self.last_length, self.last_error) = (length, self.errors.largest());
    }

    /// Takes whether the exact Hessian is known to be convex on the active set.
    pub(crate) fn record_convexity(&mut self, is_convex: bool) {
        self.was_convex = is_convex;
    }

    pub(crate) fn rules_out_saddle(&self) -> bool {
        self.is_warm && self.was_convex
    }

    /// After a short Newton step that converges fast: the share of the error e that a step with its
    /// matrix would leave. Newton's step leaves c e², and this one 2 c e times the error before.
    pub(crate) fn chord_rate(&self) -> Option<f64> {
        let is_fast = self.was_convex && !self.is_close && !self.stagnation.is_lagging();
        (is_fast && self.last_length <= SHORT_STEP)
            .then(|| 2.0 * self.errors.largest() / self.last_error)
    }

    /// Measures a new iterate. Writes its bounds' multipliers and the model's weights.
    pub(crate) fn measure(
        &mut self,
        nlp: &mut ScaledProblem<'_>,
        state: &mut State,
        model: &mut Model,
        gauge: (&mut Gauge, &mut [f64]),
    ) {
        let (was_close, earlier) = (self.is_close, self.errors.own());
        model.is_current = false;
        self.measure_errors(nlp, state, model, gauge);
        if self.is_close && !was_close && self.errors.own() > self.criteria.tolerance {
            self.stagnation.rebase(self.errors.largest());
        }
        self.is_slow = was_close && self.errors.own() > SLOW * earlier;
        self.stagnation.record_error(self.errors.largest());
        self.record_objective(state.iterate.point.objective.abs());
        self.passes = self.errors_pass() && !self.runaway.is_at_infinity(nlp, &state.iterate);
        self.is_held_back = self.passes
            && !self.stagnation.is_stalled_again()
            && (self.criteria.largest_violation)
                .is_some_and(|most| nlp.scaling.unscaled_violation(&state.iterate.point) > most);
        self.passes &= !self.is_held_back;
    }

    fn record_objective(&mut self, size: f64) {
        let (fall, tolerance) = (
            replace(&mut self.last_objective, size) - size,
            self.criteria.tolerance,
        );
        self.is_level = fall.abs() <= LEVEL * tolerance * size || size <= GAIN * tolerance;
        self.is_falling = fall > LEVEL * tolerance * size;
    }

    fn measure_errors(
        &mut self,
        nlp: &mut ScaledProblem<'_>,
        state: &mut State,
        model: &mut Model,
        (gauge, scratch): (&mut Gauge, &mut [f64]),
    ) {
        let Criteria {
            tolerance,
            fixed_penalty,
            ..
        } = self.criteria;
        let State {
            iterate, estimate, ..
        } = state;
        let has_hidden_noise = self.is_at_round_off(iterate.point.objective);
        let problem = (nlp.structure, &*nlp.scaling);
        self.errors = optimality::measure(
            problem,
            iterate,
            &mut estimate.multipliers,
            fixed_penalty,
            &mut model.weights,
        );
        // Where f has no slope, any feasible point is stationary, with multipliers of zero. A barrier's
        // only tend to that, and never become small against each other.
        if !nlp.has_objective() {
            self.errors.kkt = 0.0;
        } else if self.errors.violation <= tolerance
            && iterate.derivatives.gradient.iter().all(|&g| g == 0.0)
        {
            estimate.multipliers.fill(0.0);
            self.errors.kkt = 0.0;
        }
        let passing = if self.stagnation.is_nearly_stagnant() {
            RELAXATION * tolerance
        } else {
            tolerance
        };
        let is_close =
            self.is_close || self.stagnation.is_stalled() || self.errors.plain() <= passing;
        if !is_close || fixed_penalty.is_some() {
            return;
        }
        if self.is_close || !self.rules_out_saddle() || self.last_length > SHORT_STEP {
            let known = model.history.fingerprint;
            model.update(nlp, iterate, estimate);
            self.was_convex &= known == model.history.fingerprint;
        }
        let subject = Subject {
            scaling: nlp.scaling,
            iterate,
            multipliers: &estimate.multipliers,
            tolerance,
            noise_factor: if self.stagnation.is_stalled() {
                STALLED_NOISE
            } else {
                1.0
            },
            has_hidden_noise,
        };
        (self.errors, self.is_close) = (gauge.measure(subject, model, self.errors, scratch), true);
        if !nlp.has_objective() {
            self.errors = Errors {
                kkt: 0.0,
                own_kkt: 0.0,
                gain: 0.0,
                ..self.errors
            };
        }
    }

    fn errors_pass(&self) -> bool {
        let (tolerance, errors) = (self.criteria.tolerance, &self.errors);
        let passing = if self.stagnation.is_stagnant() && self.is_level {
            RELAXATION * tolerance
        } else {
            tolerance
        };
        let own_passing = if self.is_slow {
            SINGULAR_RELAXATION * tolerance
        } else {
            passing
        };
        errors.violation <= passing
            && errors.gross_violation <= tolerance
            && errors.own() <= own_passing
            && errors.kkt <= passing
    }

    pub(crate) fn verdict(&self, nlp: &ScaledProblem<'_>, state: &State) -> Verdict {
        let stagnation = &self.stagnation;
        let is_creeping = || {
            stagnation.is_long_idle()
                && !self.is_nearly_feasible()
                && !self.runaway.has_run_away(nlp, &state.iterate)
        };
        if self.passes && self.is_gain_small() {
            Verdict::Stationary
        } else if stagnation.restarts() < self.criteria.restarts
            && (stagnation.is_hopeless() || is_creeping())
        {
            Verdict::Restart
        } else if self.passes {
            Verdict::Polish
        } else {
            Verdict::Continue
        }
    }

    fn is_gain_small(&self) -> bool {
        self.errors.gain <= GAIN * self.criteria.tolerance * self.errors.stake
    }

    /// The reason to give up at a point that is not a solution, if there is one.
    pub(crate) fn failure(&self, nlp: &ScaledProblem<'_>, state: &State) -> Option<Status> {
        let (runaway, iterate) = (&self.runaway, &state.iterate);
        if runaway.is_unbounded(nlp, iterate, RELAXATION * self.criteria.tolerance) {
            Some(Status::Unbounded)
        } else if self.stagnation.is_hopeless() || runaway.is_suspect(nlp, iterate) {
            Some(Status::Stalled)
        } else {
            None
        }
    }

    /// The error that the next subproblem is to reach.
    pub(crate) fn aim(&self) -> f64 {
        if self.passes || self.is_held_back {
            (NEGLIGIBLE * self.errors.largest()).max(FINEST_AIM)
        } else {
            self.criteria.tolerance
        }
    }

    /// Whether the step from a point that passes shows that nothing is left to gain.
    pub(crate) fn confirms(
        &self,
        state: &State,
        model: &Model,
        prediction: Prediction<'_>,
    ) -> bool {
        let (tolerance, errors, solution) =
            (self.criteria.tolerance, &self.errors, prediction.solution);
        let (objective, decrease) = (state.iterate.point.objective, prediction.cauchy.decrease);
        let faithful = model.faithful(state.penalty.merit, state.radius);
        let length = max_norm(&solution.step.moves[..faithful.variables()]);
        let is_newtons = solution.shift == 0.0 && length < 0.5 * state.radius && !solution.rough;
        let is_negligible = length <= NEGLIGIBLE * tolerance
            || decrease
                <= faithful
                    .scales
                    .noise
                    .max(NEGLIGIBLE * tolerance * errors.stake);

        (is_newtons && is_negligible)
            || self.is_vanishing(objective, decrease.min(solution.step.slope.abs()), length)
            || objective.abs() <= model.objective_noise()
            || (self.is_at_round_off(objective) && !self.is_falling)
    }

    /// Whether f nears a singular zero, as of x⁴: each step gains a share of it, and is nearly as long as
    /// the last. The `gain` must be f's own, since a large σ magnifies the rows' round-off.
    fn is_vanishing(&self, objective: f64, gain: f64, length: f64) -> bool {
        (0.0..=GAIN * self.criteria.tolerance).contains(&objective)
            && gain >= 0.25 * objective
            && (SLOW * self.last_length..=VANISHING_STEP).contains(&length)
    }

    /// Whether steps gain nothing even after a restart, and the errors are worth little.
    fn is_at_round_off(&self, objective: f64) -> bool {
        self.is_close
            && self.stagnation.is_stalled_again()
            && (self.errors.gain <= STALLED_GAIN * objective.abs()
                || (0.0..=GAIN * self.criteria.tolerance).contains(&objective))
    }

    /// Only among feasible points does progress pass down a long chain, one variable at a time.
    pub(crate) fn is_crawling(&self, variables: usize) -> bool {
        let chain = if self.is_nearly_feasible() {
            variables
        } else {
            0
        };
        self.stagnation.is_crawling(chain)
    }

    pub(crate) fn is_nearly_feasible(&self) -> bool {
        let tolerance = self.criteria.tolerance;
        self.errors.violation <= RELAXATION * tolerance
            && self.errors.own_violation <= SINGULAR_RELAXATION * tolerance
    }

    /// If the point is infeasible and its predictor can do nothing about that: the share of the
    /// violation that a step may remove from a point of conflict.
    pub(crate) fn suspects_conflict(&self, penalty: &Penalty, progress: &Progress) -> Option<f64> {
        if self.is_nearly_feasible() || self.criteria.fixed_penalty.is_some() {
            None
        } else if self.stagnation.is_stalled() {
            Some(RELAXATION * STATIONARY_VIOLATION)
        } else {
            let is_stuck = progress.removed <= STATIONARY_VIOLATION * progress.violation;
            (is_stuck && !penalty.is_consistent(progress.multiplier))
                .then_some(STATIONARY_VIOLATION)
        }
    }

    /// What a variable's multiplier must exceed, for each unit of its distance from its bound, to be
    /// more than the residual of its equation.
    pub(crate) fn stiffness(&self, model: &Model, gauge: &Gauge, variable: usize) -> f64 {
        let terms = if self.is_close {
            gauge.terms[variable].min(1.0) / model.weights.lengths[variable].powi(2)
        } else {
            self.errors.gradient_unit
        };
        terms / model.columns[variable].powi(2)
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::api::Pattern;
    use crate::linear::Structure;
    use crate::qp::Solution;
    use crate::step::Cauchy;

    fn judge() -> Judge {
        let criteria = Criteria {
            tolerance: 1e-8,
            largest_violation: None,
            fixed_penalty: None,
            restarts: 2,
        };
        Judge::new(criteria, Runaway::default(), false)
    }

    /// Whether a shifted step with this length, slope and decrease of the merit confirms an f of 3e-7.
    fn confirms(judge: &Judge, [length, slope, decrease]: [f64; 3]) -> bool {
        let structure = Arc::new(Structure::new(
            &Pattern::lower_triangle(1),
            &Pattern::dense(0, 1),
        ));
        let (mut state, mut solution) = (State::new(&structure), Solution::zero(&structure));
        (state.iterate.point.objective, state.radius) = (3e-7, 1.0);
        (solution.step.moves[0], solution.step.slope, solution.shift) = (length, slope, 1.0);
        let cauchy = Cauchy {
            fraction: 1.0,
            decrease,
        };
        let prediction = Prediction {
            solution: &solution,
            cauchy,
            lower: &[],
            upper: &[],
        };
        judge.confirms(&state, &Model::new(structure, None), prediction)
    }

    #[test]
    fn an_error_that_has_stopped_falling_passes_only_once_the_objective_has_too() {
        for (change, passes) in [(1e-4, false), (1e-9, true)] {
            let mut judge = judge();
            judge.errors.kkt = 5e-7;
            for iteration in 0..20 {
                judge.stagnation.record_error(judge.errors.largest());
                judge.record_objective(1.0 - change * f64::from(iteration));
            }
            assert_eq!(judge.errors_pass(), passes);
        }
    }

    #[test]
    fn a_large_model_may_crawl_for_longer_only_while_it_is_feasible() {
        for (violation, is_crawling) in [(0.0, false), (0.5, true)] {
            let mut judge = judge();
            judge.errors.violation = violation;
            (0..400).for_each(|_| judge.stagnation.record_error(0.5));
            assert_eq!(judge.is_crawling(1000), is_crawling);
        }
    }

    #[test]
    fn a_gain_in_the_rows_alone_does_not_show_that_the_objective_vanishes() {
        let mut judge = judge();
        judge.record_step(2e-4, false);
        assert!(confirms(&judge, [1e-4, -4e-7, 2e-7]));
        assert!(!confirms(&judge, [1e-4, -1e-16, 2e-7]));
    }

    #[test]
    fn stalls_are_no_excuse_while_the_objective_falls() {
        let mut judge = judge();
        judge.is_close = true;
        judge.stagnation.restart();
        (0..5).for_each(|_| judge.record_step(1.0, true));
        judge.record_objective(3.001e-7);
        for is_confirmed in [false, true] {
            judge.record_objective(3e-7);
            assert_eq!(confirms(&judge, [4e-3, -3e-11, 3e-11]), is_confirmed);
        }
    }
}
