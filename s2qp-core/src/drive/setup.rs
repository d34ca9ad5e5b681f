//! From a start to the first iterate, with its scales and its parameters; and their revision.

use super::attempt::Attempt;
use super::parts::Parts;
use super::policy::{Policy, Units};
use crate::api::Fault;
use crate::linear::vector::{max_norm, scale};
use crate::qp::Activity;
use crate::scaled::{Penalty, ScaledProblem, State, UnitSurvey, start};
use crate::step::{AcceptanceRule, radius};
use crate::verdict::{Judge, Runaway};

/// A magnification is taken back once it has made its row or the objective this many times too large.
const OVERSIZED: f64 = 1e3;

/// Where a solve begins. The point is moved into its bounds.
#[derive(Clone, Copy, Debug)]
pub enum Start<'a> {
    /// From a point alone.
    Cold(&'a [f64]),
    /// From a point, with estimates of the duals as a [`Report`](crate::Report) gives them.
    Estimated {
        /// The point.
        x: &'a [f64],
        /// One for each constraint.
        duals: &'a [f64],
        /// One for each variable, or none at all.
        bound_duals: &'a [f64],
    },
    /// From a point, with the scaling, multipliers, working set and penalties that this solver's
    /// last solve ended with. Like `Cold` if there is none, or if it ended with another status
    /// than optimal, a limit or an interruption.
    Warm(&'a [f64]),
}

impl<'a> Start<'a> {
    pub(super) fn point(self) -> &'a [f64] {
        match self {
            Self::Cold(x) | Self::Warm(x) | Self::Estimated { x, .. } => x,
        }
    }

    pub(super) fn check(self, variables: usize, constraints: usize) -> Result<(), Fault> {
        let expect = |what: &str, given: &[f64], wanted: usize| {
            let length = given.len();
            let message = || {
                Fault::Shape(format!(
                    "{what} has {length} values, but the problem needs {wanted}"
                ))
            };
            (length == wanted).then_some(()).ok_or_else(message)
        };
        if let Self::Estimated {
            duals, bound_duals, ..
        } = self
        {
            expect("the start of the duals", duals, constraints)?;
            if !bound_duals.is_empty() {
                expect("the start of the bound duals", bound_duals, variables)?;
            }
        }
        expect("the start", self.point(), variables)
    }
}

impl Attempt {
    /// Finds the first iterate. Unless the start is warm, the scaling must have been reset.
    pub(super) fn begin(
        nlp: &mut ScaledProblem<'_>,
        (mut policy, start, iteration): (Policy, Start<'_>, usize),
        state: &mut State,
        parts: &mut Parts,
    ) -> Result<Self, Fault> {
        let warm = matches!(start, Start::Warm(_));
        let is_resumed = warm && start.point() == state.iterate.x();
        if nlp.structure.rows() == 0 && policy.acceptance == AcceptanceRule::NonMonotoneSearch {
            // Without rows there is no Maratos effect, and nothing to forgive.
            policy.acceptance = AcceptanceRule::Search;
        }
        if warm && nlp.structure.rows() > 0 {
            policy = policy.when_warm_with_rows();
        }
        (nlp.objective, nlp.curvature) = (policy.objective, policy.curvature);
        nlp.scaling.read(nlp.problem)?;
        parts.model.relative = policy.units != Units::AsWritten;
        parts.predictor.solver().reset(warm);
        parts.model.history.begin_solve();
        start::find(nlp, start.point(), 0.0, &mut state.iterate)?;
        if !warm {
            state.estimate.clear();
            parts.model.forget();
            fit_scales(nlp, &policy, start.point(), state, parts)?;
            nlp.scaling.first_rows.copy_from_slice(&nlp.scaling.rows);
        }
        if let Some(least) = policy.least_objective {
            let size = state.iterate.point.objective.abs() / least;
            if warm || size < 1.0 {
                let ratio = nlp.scaling.fit_objective(size, &mut state.iterate);
                scale(&mut state.estimate.multipliers, ratio);
            }
        }
        if let Start::Estimated {
            duals, bound_duals, ..
        } = start
        {
            adopt_duals(nlp, duals, bound_duals, state);
        }
        let is_wary = policy.recovers && nlp.has_objective();
        let runaway =
            Runaway::at_start(nlp, &state.iterate, policy.criteria.fixed_penalty, is_wary);
        let mut attempt = Self {
            policy,
            judge: Judge::new(policy.criteria, runaway, warm),
            iteration,
            began_at: iteration,
            restarted_at: iteration,
            is_resumed,
            keeps_matrix: false,
            accepted: true,
            slow_steps: 0,
        };
        attempt.set_parameters(nlp, state, parts, warm);
        state.radius = policy.first_radius.unwrap_or(state.radius);
        Ok(attempt)
    }

    /// Sets the radius and, unless `keep_penalty`, the penalties to suit the present point.
    pub(super) fn set_parameters(
        &mut self,
        nlp: &ScaledProblem<'_>,
        state: &mut State,
        parts: &mut Parts,
        keep_penalty: bool,
    ) {
        if let Some(penalty) = self.policy.criteria.fixed_penalty {
            state.penalty = Penalty::fixed(penalty);
        } else if !nlp.has_objective() {
            state.penalty = Penalty::for_feasibility();
            state.estimate.multipliers.fill(0.0);
        } else if !keep_penalty {
            state.penalty = Penalty::adaptive(
                nlp.scaling.steepness(&state.iterate),
                nlp.structure.variables(),
            );
        }
        state.radius = radius::first(
            nlp.scaling
                .violations(&state.iterate.point)
                .fold(0.0, f64::max),
        );
        self.follow_scaling(nlp, state, parts);
    }

    fn follow_scaling(&mut self, nlp: &ScaledProblem<'_>, state: &State, parts: &mut Parts) {
        parts.model.weights.reset(nlp.scaling);
        parts
            .acceptance
            .reset(self.policy.acceptance, &state.iterate.point);
        self.judge.forget_weights();
    }

    /// Takes back the magnifications that the start called for and the present point does not.
    pub(super) fn revise_scaling(
        &mut self,
        nlp: &mut ScaledProblem<'_>,
        state: &mut State,
        parts: &mut Parts,
    ) {
        let State {
            iterate,
            estimate,
            penalty,
            ..
        } = state;
        let (scaling, mut changed) = (&mut *nlp.scaling, false);
        if max_norm(&scaling.rows) > OVERSIZED {
            scaling.fit_rows(
                (&nlp.structure.jacobian, nlp.problem.factors()),
                iterate,
                |k, factor, ratio| {
                    let is_oversized = factor > 1.0 && ratio * OVERSIZED < 1.0;
                    if is_oversized {
                        estimate.multipliers[k] /= ratio;
                        changed = true;
                    }
                    is_oversized
                },
            );
        }
        let size = parts.model.objective_size();
        let is_magnified = scaling.objective.abs() > 1.0 && self.policy.least_objective.is_none();
        if is_magnified && self.iteration > self.began_at && size > OVERSIZED {
            let ratio = scaling.fit_objective(size, iterate);
            scale(&mut estimate.multipliers, ratio);
            *penalty = Penalty::adaptive(scaling.steepness(iterate), scaling.variables());
            parts.model.forget();
            changed = true;
        }
        if changed {
            self.follow_scaling(nlp, state, parts);
        }
    }

    /// Starts afresh from the present point. A stall often comes from what the method has gathered
    /// on its way: inflated multipliers, and scales from far away.
    pub(super) fn restart(
        &mut self,
        nlp: &mut ScaledProblem<'_>,
        state: &mut State,
        parts: &mut Parts,
    ) {
        self.hand_over(nlp, parts);
        self.judge.stagnation.restart();
        state.estimate.clear();
        parts.model.forget();
        parts.predictor.solver().reset(false);
        let never_magnify = |_, factor: f64, ratio: f64| factor * ratio <= 1.0;
        nlp.scaling.fit_rows(
            (&nlp.structure.jacobian, nlp.problem.factors()),
            &mut state.iterate,
            never_magnify,
        );
        self.set_parameters(nlp, state, parts, false);
        self.restarted_at = self.iteration;
        self.measure(nlp, state, parts);
    }
}

/// Chooses the units at the start itself, and the factors at the start as the policy moves it.
fn fit_scales(
    nlp: &mut ScaledProblem<'_>,
    policy: &Policy,
    start: &[f64],
    state: &mut State,
    parts: &mut Parts,
) -> Result<(), Fault> {
    let (
        State {
            iterate, estimate, ..
        },
        Parts { model, scratch, .. },
    ) = (state, parts);
    match policy.units {
        Units::AsWritten => return Ok(()),
        Units::Kept | Units::Plain => {}
        Units::Surveyed(rescale) => {
            model.build(nlp, iterate, 1.0, estimate);
            UnitSurvey::new(nlp.structure.variables(), scratch).choose(
                rescale,
                iterate,
                model,
                nlp.scaling,
            );
            nlp.scaling.adopt_units(nlp.problem.factors());
        }
    }
    if policy.nudge != 0.0 {
        start::find(nlp, start, policy.nudge, iterate)?;
    }
    nlp.scaling.fit_rows(
        (&nlp.structure.jacobian, nlp.problem.factors()),
        iterate,
        |_, _, ratio| policy.units != Units::Plain || ratio > 1.0,
    );
    // A small gradient alone may only mean that the start is good.
    if nlp.has_objective() && nlp.scaling.steepness(iterate)[0] < 1.0 {
        model.build(nlp, iterate, 1.0, estimate);
        nlp.scaling.fit_objective(model.objective_size(), iterate);
    }
    Ok(())
}

/// Converts the user's duals, and takes their signs for the working set.
fn adopt_duals(nlp: &ScaledProblem<'_>, duals: &[f64], bound_duals: &[f64], state: &mut State) {
    let (scaling, estimate) = (&*nlp.scaling, &mut state.estimate);
    let rows = duals
        .iter()
        .zip(&scaling.rows)
        .map(|(dual, factor)| dual / factor);
    for (k, dual) in bound_duals
        .iter()
        .copied()
        .enumerate()
        .chain((scaling.variables()..).zip(rows))
    {
        let multiplier = -dual * nlp.objective_factor();
        let (side, limit) = if multiplier > 0.0 {
            (Activity::Upper, scaling.upper[k])
        } else {
            (Activity::Lower, scaling.lower[k])
        };
        if multiplier.is_normal() && limit.is_finite() {
            // Another solver's duals are small but not zero where a limit is far away.
            let active = multiplier.abs() > (limit - state.iterate.point.entries[k]).abs();
            estimate.states[k] = if active { side } else { Activity::Free };
            (estimate.multipliers[k], estimate.informed) = (multiplier, true);
        }
    }
}
