//! A whole solve: the first attempt, and the others that follow if it fails. Each starts again from
//! the user's start, and its ending replaces the earlier one only if it is better.

use std::mem::{replace, swap};
use std::ops::ControlFlow::Continue;

use super::attempt::Attempt;
use super::log::Watch;
use super::parts::Parts;
use super::policy::{Policy, Units};
use super::results::Results;
use super::setup::Start;
use crate::api::{Fault, Status};
use crate::linear::{Buffer, Structure};
use crate::scaled::{Objective, ScaledProblem, Scaling, State};
use crate::verdict::{Ray, Runaway};

/// A conflict is not believed if its violation is this many times one that has been reached.
const DOUBTFUL_VIOLATION: f64 = 10.0;
/// An optimum does not replace a feasible point whose objective is better by this share.
const WORSE: f64 = 1e-4;
/// A parameter has no influence if a change by its own size is worth this share of the objective.
const PLATEAU: f64 = 1e-10;
/// The rows that lead into the domain often end on its edge. So these multiples of the way there
/// are tried too.
const BEYOND_EDGE: [f64; 3] = [1.01, 1.0, 1.5];

/// Keeps the best attempt while another runs.
pub(super) struct Reserve {
    /// Absent until there is a second attempt.
    other: Option<(State, Scaling)>,
    /// Where each attempt starts.
    start: Buffer,
}

impl Reserve {
    pub(super) fn new(structure: &Structure) -> Self {
        Self {
            other: None,
            start: Buffer::zeros(structure.variables()),
        }
    }

    /// The other attempt's state and scaling, and the start.
    pub(super) fn open(&mut self, structure: &Structure) -> (&mut State, &mut Scaling, &mut [f64]) {
        let (state, scaling) = self.other.get_or_insert_with(|| {
            (
                State::new(structure),
                Scaling::new(structure.variables(), structure.rows()),
            )
        });
        (state, scaling, &mut self.start)
    }
}

enum Remedy {
    LeavePlateau,
    Cautious,
    SeekFeasibility,
    FromFeasible,
    Resume,
    Plain,
}

/// What the attempts so far have shown. Each new start is tried once.
#[derive(Default)]
struct Course {
    is_curved: bool,
    /// Whether the first attempt was a fit that ended on a plateau, and has not been tried again.
    is_on_plateau: bool,
    has_been_cautious: bool,
    has_been_plain: bool,
    has_sought_feasibility: bool,
    /// Whether that search found a point, from which no attempt has started yet.
    has_feasible_start: bool,
}

impl Course {
    /// What to try after an ending. One that is `suspect` came from a steep fall of the objective.
    fn next(&mut self, status: Status, is_feasible: bool, is_suspect: bool) -> Option<Remedy> {
        let (is_stalled, is_unbounded) = (status == Status::Stalled, status == Status::Unbounded);
        // There are iterations left, so an attempt that ends at their limit has crawled.
        let has_yielded = status == Status::IterationLimit;
        let has_failed =
            is_stalled || has_yielded || (status == Status::Infeasible && self.is_curved);
        let is_doubtful = ((is_stalled || is_unbounded) && is_suspect)
            || (!is_feasible && (is_unbounded || (has_failed && self.has_been_cautious)));
        if replace(&mut self.is_on_plateau, false) {
            Some(Remedy::LeavePlateau)
        } else if is_doubtful && !replace(&mut self.has_sought_feasibility, true) {
            Some(Remedy::SeekFeasibility)
        } else if is_stalled && !is_feasible && replace(&mut self.has_feasible_start, false) {
            Some(Remedy::FromFeasible)
        } else if is_stalled && is_suspect {
            Some(Remedy::Resume)
        } else if has_failed && !replace(&mut self.has_been_cautious, true) {
            Some(Remedy::Cautious)
        } else if has_failed && !replace(&mut self.has_been_plain, true) {
            Some(Remedy::Plain)
        } else if has_yielded {
            Some(Remedy::Resume)
        } else {
            None
        }
    }
}

pub(super) struct Solve<'a, 'b> {
    pub(super) nlp: ScaledProblem<'a>,
    pub(super) watch: Watch<'a, 'b>,
    pub(super) state: &'a mut State,
    pub(super) parts: &'a mut Parts,
    pub(super) reserve: &'a mut Reserve,
    pub(super) results: &'a mut Results,
}

impl Solve<'_, '_> {
    pub(super) fn run(&mut self, policy: Policy, start: Start<'_>) -> Result<(), Fault> {
        self.reserve.start.copy_from_slice(start.point());
        let mut best = self.begin(policy, start)?;
        self.finish(&mut best);
        let mut course = Course {
            // No other path helps if the constraints in conflict are linear.
            is_curved: self.parts.model.is_curved(),
            has_sought_feasibility: !self.nlp.has_objective(),
            is_on_plateau: policy.hands_over && self.is_on_plateau(),
            ..Course::default()
        };
        while policy.recovers && best.iteration < policy.max_iterations {
            let is_suspect = best
                .judge
                .runaway
                .is_suspect(&self.nlp, &self.state.iterate);
            match course.next(
                self.results.status,
                best.judge.is_nearly_feasible(),
                is_suspect,
            ) {
                Some(Remedy::LeavePlateau) => self.leave_plateau(&mut best, policy),
                Some(Remedy::Cautious) => {
                    self.watch
                        .remark("Trying again from the start, with shorter steps.");
                    self.try_another_path(&mut best, policy.cautious());
                }
                Some(Remedy::SeekFeasibility) => {
                    course.has_feasible_start = self.seek_feasibility(&mut best, policy)
                }
                Some(Remedy::FromFeasible) => {
                    self.watch.remark("Trying again from that feasible point.");
                    self.try_another_path(&mut best, policy.second_phase());
                }
                Some(Remedy::Plain) => {
                    self.watch
                        .remark("Trying again from the start, in the model's own units.");
                    self.try_another_path(&mut best, policy.plain());
                }
                Some(Remedy::Resume) => self.resume(&mut best),
                None => break,
            }
        }
        self.results.last.index = best.iteration;
        Ok(())
    }

    /// Begins the first attempt, at the start or else where the rows that are defined there lead.
    pub(super) fn begin(&mut self, policy: Policy, start: Start<'_>) -> Result<Attempt, Fault> {
        if !matches!(start, Start::Warm(_)) {
            self.nlp.scaling.reset(None);
        }
        match Attempt::begin(&mut self.nlp, (policy, start, 0), self.state, self.parts) {
            Err(fault @ (Fault::UndefinedValue(_) | Fault::UndefinedDerivative(_)))
                if policy.recovers =>
            {
                self.enter_domain(policy, start.point()).ok_or(fault)
            }
            other => other,
        }
    }

    fn enter_domain(&mut self, policy: Policy, start: &[f64]) -> Option<Attempt> {
        let Self {
            nlp,
            state,
            parts,
            reserve,
            ..
        } = self;
        nlp.scaling.reset(None);
        let (inside, _, entry) = reserve.open(nlp.structure);
        let mut search = Attempt::begin(
            nlp,
            (policy.towards_domain(), Start::Cold(start), 0),
            inside,
            parts,
        )
        .ok()?;
        search.run(
            nlp,
            inside,
            parts,
            &mut Watch::new(&mut |_| Continue(()), false),
        );
        BEYOND_EDGE.iter().find_map(|share| {
            for (j, (x, found)) in entry.iter_mut().zip(inside.iterate.x()).enumerate() {
                let from = start[j].clamp(nlp.scaling.lower[j], nlp.scaling.upper[j]);
                *x = from + share * (found - from);
            }
            nlp.scaling.reset(None);
            Attempt::begin(nlp, (policy, Start::Cold(entry), 0), state, parts).ok()
        })
    }

    /// Runs an attempt to its end, and takes that as the result.
    fn finish(&mut self, attempt: &mut Attempt) {
        let status = attempt.run(&mut self.nlp, self.state, self.parts, &mut self.watch);
        self.results
            .take((attempt, status), &self.nlp, self.state, self.parts);
    }

    /// Goes on with an attempt that was interrupted for nothing: by a steep fall of the objective,
    /// or for its slowness.
    fn resume(&mut self, attempt: &mut Attempt) {
        attempt.judge.runaway.is_wary = false;
        if self.results.status == Status::IterationLimit {
            (attempt.policy.yields, attempt.policy.patience) = (false, usize::MAX);
        }
        attempt.iteration += 1;
        self.parts.predictor.solver().reset(false);
        attempt.set_parameters(&self.nlp, self.state, self.parts, false);
        self.finish(attempt);
    }

    fn try_another_path(&mut self, best: &mut Attempt, policy: Policy) {
        let (was_feasible, earlier) =
            (best.judge.is_nearly_feasible(), self.results.last.objective);
        self.retry(best, policy, |solve, later, status| {
            let loss = solve.loss_since(earlier);
            let is_better = match status {
                Status::Optimal => {
                    !was_feasible || loss <= WORSE * earlier.abs() + later.judge.runaway.round_off()
                }
                _ => !was_feasible && later.judge.is_nearly_feasible(),
            };
            is_better.then_some(status)
        });
    }

    /// How much worse the present objective is than an earlier one.
    fn loss_since(&self, earlier: f64) -> f64 {
        (self.state.iterate.point.unscaled_objective - earlier)
            * self.nlp.scaling.objective.signum()
    }

    /// Whether a fit has ended where one of its parameters has no influence, as a rate far too fast.
    fn is_on_plateau(&self) -> bool {
        self.results.status == Status::Optimal
            && self.nlp.structure.rows() == 0
            && self.parts.model.least_influence() < PLATEAU * self.state.iterate.point.objective
    }

    fn leave_plateau(&mut self, best: &mut Attempt, policy: Policy) {
        self.watch.remark(
            "A parameter has no influence here. Trying again from the start, with Newton's steps.",
        );
        let earlier = self.results.last.objective;
        self.retry(best, policy.without_damping(), |solve, _, status| {
            let gain = -solve.loss_since(earlier);
            (status == Status::Optimal && gain > WORSE * earlier.abs()).then_some(status)
        });
    }

    /// Finds a conflict, or else a feasible point, from which a ray may lead to infinity. Returns
    /// whether it found that point, which is then the start.
    fn seek_feasibility(&mut self, best: &mut Attempt, policy: Policy) -> bool {
        self.watch
            .remark("Looking for a feasible point from the start, without the objective.");
        let (runaway, earlier) = (best.judge.runaway, self.results.last.violation);
        let has_fallen_far = runaway.has_fallen_far(&self.nlp, &self.state.iterate);
        let (was_infeasible, mut found) = (self.results.status == Status::Infeasible, false);
        self.retry(best, policy.without_objective(), |solve, later, status| {
            found = status == Status::Optimal;
            if found {
                solve.reserve.start.copy_from_slice(solve.state.iterate.x());
                (has_fallen_far && solve.follow_ray(runaway, policy)).then_some(Status::Unbounded)
            } else {
                let violation = later.snapshot(&solve.nlp, solve.state).violation;
                let is_news = status == Status::Infeasible && !was_infeasible;
                (is_news && violation <= DOUBTFUL_VIOLATION * earlier).then_some(status)
            }
        });
        if found && was_infeasible {
            self.results.status = Status::Stalled;
        }
        found
    }

    /// Moves from a feasible point to one that shows the problem to be unbounded, if there is one.
    fn follow_ray(&mut self, runaway: Runaway, policy: Policy) -> bool {
        let Self {
            nlp,
            state,
            parts,
            reserve,
            ..
        } = self;
        let Parts {
            ray,
            model,
            predictor,
            acceptance,
            ..
        } = &mut **parts;
        let (_, earlier, _) = reserve.open(nlp.structure);
        (nlp.objective, nlp.scaling.objective) = (Objective::Weighted, earlier.objective);
        let (test, far) = ((runaway, policy.criteria.tolerance), &mut acceptance.trial);
        let ray = ray.get_or_insert_with(|| Ray::new(nlp.structure));
        let found = nlp.complete(&mut state.iterate).is_ok()
            && ray.follow(nlp, state, (model, predictor.solver()), test, far) == Ok(true);
        if found {
            swap(&mut state.iterate, far);
        }
        found
    }

    /// Runs another attempt. `verdict` gives the status with which it replaces the best, if it does.
    fn retry(
        &mut self,
        best: &mut Attempt,
        policy: Policy,
        verdict: impl FnOnce(&mut Self, &Attempt, Status) -> Option<Status>,
    ) {
        self.exchange();
        let (_, earlier, start) = self.reserve.open(self.nlp.structure);
        let kept = (policy.units != Units::Plain).then_some(&earlier.units[..]);
        self.nlp.scaling.reset(kept);
        let plan = (policy, Start::Cold(start), best.iteration + 1);
        if let Ok(mut later) = Attempt::begin(&mut self.nlp, plan, self.state, self.parts) {
            let ending = later.run(&mut self.nlp, self.state, self.parts, &mut self.watch);
            if let Some(status) = verdict(self, &later, ending) {
                *best = later;
                return self
                    .results
                    .take((best, status), &self.nlp, self.state, self.parts);
            }
            best.iteration = later.iteration;
            if matches!(ending, Status::Interrupted) {
                self.results.status = ending;
            }
            self.watch.remark("The earlier result stands.");
        }
        self.exchange();
        (self.nlp.objective, self.nlp.curvature) = (best.policy.objective, best.policy.curvature);
    }

    fn exchange(&mut self) {
        let (state, scaling, _) = self.reserve.open(self.nlp.structure);
        swap(self.state, state);
        swap(self.nlp.scaling, scaling);
    }
}
