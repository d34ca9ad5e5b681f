//! The solver's entry points.

use std::sync::Arc;

use super::log::{Observer, Watch};
use super::parts::Parts;
use super::policy::Policy;
use super::recovery::{Reserve, Solve};
use super::results::Results;
use super::setup::Start;
use crate::api::clock::{Deadline, Halt, Stopwatch};
use crate::api::{Curvature, Fault, Goal, Options, Pattern, Problem, Status};
use crate::linear::Structure;
use crate::linear::memory::Appetite;
use crate::scaled::{ScaledProblem, Scaling, State};
use crate::verdict::{Conflict, Ray};

/// The analysis of one pair of patterns, and all the work space that its solves need.
pub struct Solver {
    structure: Arc<Structure>,
    /// Boxed, since a one-off solve would spend much on moving them.
    parts: Box<Parts>,
    scaling: Scaling,
    state: State,
    reserve: Reserve,
    results: Results,
    /// Variables, constraints, and the entries of the Jacobian and of the Hessian.
    sizes: [usize; 4],
    /// What the last solve minimized, if it left a state that a warm start can use.
    resumable: Option<(Goal, Option<f64>)>,
}

impl Solver {
    /// Analyses the patterns that these options need, and allocates.
    pub fn new(problem: &dyn Problem, options: &Options) -> Result<Self, Fault> {
        let hessian = hessian_pattern(problem, &Policy::new(options, problem)?);
        check_patterns(problem.jacobian_pattern(), hessian)?;
        let sizes = sizes(problem.jacobian_pattern(), hessian);
        let jacobian = problem.jacobian_pattern();
        Appetite::STRUCTURE.probe([sizes[0] + sizes[1], sizes[3], sizes[2]])?;
        let structure = Arc::new(match hessian {
            Some(hessian) => Structure::new(hessian, jacobian),
            None => Structure::new(
                &Pattern::from_rows(sizes[0], (0..sizes[0]).map(|_| [])),
                jacobian,
            ),
        });
        Ok(Self {
            parts: Parts::new(&structure, hessian)?,
            scaling: Scaling::new(sizes[0], sizes[1]),
            state: State::new(&structure),
            reserve: Reserve::new(&structure),
            results: Results::new(&structure),
            structure,
            sizes,
            resumable: None,
        })
    }

    /// Allocates what only some solves need. After that, only the first solve with each accelerator
    /// or curvature allocates.
    pub fn prepare_for_any_solve(&mut self) {
        let (structure, parts) = (&*self.structure, &mut self.parts);
        parts
            .conflict
            .get_or_insert_with(|| Conflict::new(structure));
        parts.ray.get_or_insert_with(|| Ray::new(structure));
        parts.predictor.solver().prepare(structure);
        self.reserve.open(structure);
    }

    /// Solves a problem that has the patterns given to [`new`](Self::new). Bounds and limits are
    /// read again.
    pub fn solve(
        &mut self,
        problem: &mut dyn Problem,
        options: &Options,
        start: Start<'_>,
        observer: &mut Observer<'_>,
    ) -> Result<(), Fault> {
        self.drive(problem, options, start, observer, |solve, policy, start| {
            solve.run(policy, start)
        })
    }

    /// Takes one real-time step. If it succeeds, the status is `Optimal` or `IterationLimit`.
    pub fn step(
        &mut self,
        problem: &mut dyn Problem,
        options: &Options,
        start: Start<'_>,
        observer: &mut Observer<'_>,
    ) -> Result<(), Fault> {
        self.drive(problem, options, start, observer, |solve, policy, start| {
            let mut attempt = solve.begin(policy, start)?;
            let Solve {
                nlp,
                state,
                parts,
                results,
                watch,
                ..
            } = solve;
            let status = match attempt.take_whole_step(nlp, state, parts) {
                Ok(status) => status,
                Err(Halt::OutOfTime) => Status::TimeLimit,
                Err(Halt::Overflow) => Status::Stalled,
            };
            results.take((&attempt, status), nlp, state, parts);
            // The step is done, so there is nothing left to interrupt.
            let _ = watch.iteration(&results.last, parts.predictor.kkt());
            Ok(())
        })
    }

    /// How the last solve ended.
    pub fn results(&self) -> &Results {
        &self.results
    }

    /// The same, with all else freed.
    pub fn into_results(self) -> Results {
        self.results
    }

    /// The sparsity of the problem with its analysis, unless that leaves out the Hessian.
    pub(crate) fn whole_structure(&self) -> Option<Arc<Structure>> {
        (!self.parts.model.is_quasi_newton()).then(|| Arc::clone(&self.structure))
    }

    /// The variables' units in the last solve.
    pub(crate) fn units(&self) -> &[f64] {
        &self.scaling.units
    }

    fn drive(
        &mut self,
        problem: &mut dyn Problem,
        options: &Options,
        start: Start<'_>,
        observer: &mut Observer<'_>,
        work: impl FnOnce(&mut Solve<'_, '_>, Policy, Start<'_>) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        let policy = Policy::new(options, problem)?;
        if hessian_pattern(problem, &policy).is_none() != self.parts.model.is_quasi_newton() {
            *self = Self::new(problem, options)?;
            self.prepare_for_any_solve();
        }
        if sizes(
            problem.jacobian_pattern(),
            hessian_pattern(problem, &policy),
        ) != self.sizes
        {
            return Err(Fault::Shape(
                "the problem's patterns have changed since they were analysed".into(),
            ));
        }
        start.check(self.sizes[0], self.sizes[1])?;
        let purpose = (problem.goal(), policy.criteria.fixed_penalty);
        let start = match (start, self.resumable.take()) {
            (Start::Warm(x), last) if last != Some(purpose) => Start::Cold(x),
            _ => start,
        };
        let deadline = Deadline::after(policy.time_limit);
        let stopwatch = Stopwatch::new(policy.verbose);
        self.parts.predictor.kkt().begin_solve(deadline, stopwatch);
        self.parts
            .acceleration
            .choose(policy.accelerator, &self.structure)?;
        let mut solve = Solve {
            nlp: ScaledProblem::new(problem, &self.structure, &mut self.scaling, stopwatch),
            watch: Watch::new(observer, policy.verbose),
            state: &mut self.state,
            parts: &mut self.parts,
            reserve: &mut self.reserve,
            results: &mut self.results,
        };
        work(&mut solve, policy, start)?;
        solve.watch.end(&solve.nlp, solve.parts.predictor.kkt());
        self.resumable = self.results.status.is_resumable().then_some(purpose);
        Ok(())
    }
}

/// The Hessian's pattern, if the policy uses it.
fn hessian_pattern<'a>(problem: &'a dyn Problem, policy: &Policy) -> Option<&'a Pattern> {
    (policy.curvature != Curvature::QuasiNewton).then(|| problem.hessian_pattern())
}

fn sizes(jacobian: &Pattern, hessian: Option<&Pattern>) -> [usize; 4] {
    [
        jacobian.columns(),
        jacobian.rows(),
        jacobian.nonzeros(),
        hessian.map_or(0, Pattern::nonzeros),
    ]
}

fn check_patterns(jacobian: &Pattern, hessian: Option<&Pattern>) -> Result<(), Fault> {
    /// Positions are 32-bit, and the ordering needs room beyond the matrix's own entries.
    const MOST_ENTRIES: usize = 1 << 29;
    let entries = sizes(jacobian, hessian)
        .iter()
        .fold(0, |sum: usize, &size| sum.saturating_add(size));
    if entries > MOST_ENTRIES {
        return Err(Fault::TooLarge { entries });
    }
    let n = jacobian.columns();
    if let Some(defect) = jacobian.defect(|_| n) {
        return Err(Fault::Shape(format!("the Jacobian's pattern {defect}")));
    }
    let Some(hessian) = hessian else {
        return Ok(());
    };
    let (rows, columns) = (hessian.rows(), hessian.columns());
    if (rows, columns) != (n, n) {
        return Err(Fault::Shape(format!(
            "the Hessian's pattern is {rows} by {columns}, but the Jacobian's has {n} columns"
        )));
    }
    match hessian.defect(|row| row + 1) {
        Some(defect) => Err(Fault::Shape(format!(
            "the Hessian's pattern, a lower triangle, {defect}"
        ))),
        None => Ok(()),
    }
}
