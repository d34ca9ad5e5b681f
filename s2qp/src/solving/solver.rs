//! The solver that a user keeps between solves.

use std::fmt;
use std::ops::ControlFlow;

use s2qp_core::{Iteration, Observer, Options, Status, fixes_penalty};

use super::analysis::Analysis;
use super::history::{Extent, History, Refusal};
use super::source::{Solvable, Source, Workspace};
use crate::kernels::{Outlook, Sites};
use crate::model::Model;
use crate::names::Values;
use crate::report::{Error, Solution, Unready, diagnose};

/// The type of the solution of a model that is an item: `SolutionOf<SwingUp>`.
pub type SolutionOf<P> = Solution<<P as Solvable>::Values>;

pub(super) type Variables<P> = <<P as Solvable>::Values as Values>::Variables;

/// Solves a model again and again as its data change.
///
/// Each solve reads all data anew: sizes, sets and bounds. While the structure stays the same,
/// a solve that succeeds allocates nothing after the first.
///
/// A solve starts from the last one's point if that succeeded, hit a limit or was interrupted,
/// and after another error or a panic from the last success. If there is none, or a variable's size changed,
/// or after [`reset`](Self::reset), it starts from the model's `start`.
///
/// ```
/// use s2qp::{Solver, nlp};
///
/// nlp! {
///     struct Nearest { target: [f64; 2] }
///
///     var p[2];
///     minimize dot(p - target, p - target);
///     subject to dot(p, p) <= 1;
/// }
///
/// let mut solver = Solver::new(Nearest { target: [3.0, 4.0] });
/// assert!((solver.solve()?.p[0] - 0.6).abs() < 1e-6);
/// solver.problem_mut().target = [4.0, 3.0];
/// assert!((solver.solve()?.p[0] - 0.8).abs() < 1e-6);
/// # Ok::<(), s2qp::Error>(())
/// ```
pub struct Solver<P: Solvable> {
    pub(super) problem: P,
    options: Options,
    pub(super) workspace: Workspace,
    pub(super) history: History<P::Values>,
    pub(super) analysis: Analysis,
    /// Where a sensitivity evaluates the model at other data.
    pub(super) spare: Option<Box<Workspace>>,
}

impl<P: Solvable> Solver<P> {
    /// A solver with the default options. It reads no data until it solves.
    pub fn new(problem: P) -> Self {
        Self::with_options(problem, Options::default())
    }

    /// A solver with these options.
    pub fn with_options(problem: P, options: Options) -> Self {
        Self {
            problem,
            options,
            workspace: Workspace::new(P::Values::OUTLINE, Outlook::ManySolves),
            history: History::new(),
            analysis: Analysis::new(Some(Unready::Unsolved)),
            spare: None,
        }
    }

    /// One that sets nothing aside for later solves.
    pub(crate) fn for_one_solve(problem: P, options: Options) -> Self {
        let mut solver = Self::with_options(problem, options);
        (solver.workspace.sites, solver.history.is_kept) = (Sites::new(Outlook::OneSolve), false);
        solver
    }

    /// The model and its data.
    pub fn problem(&self) -> &P {
        &self.problem
    }

    /// The model and its data, to change before the next solve.
    pub fn problem_mut(&mut self) -> &mut P {
        self.analysis.outdate();
        &mut self.problem
    }

    /// Replaces the options, and keeps the warm start.
    pub fn set_options(&mut self, options: Options) {
        self.options = options;
    }

    /// Solves. `Ok` only at a point that passes the optimality test; after an error the solver
    /// can be used again.
    pub fn solve(&mut self) -> Result<&SolutionOf<P>, Error> {
        self.run(Extent::Solve, &mut |_| ControlFlow::Continue(()))
    }

    /// The real-time iteration: linearizes at the start, solves that one quadratic program to the
    /// end with no trust region, and takes the whole step. If the linearized constraints conflict,
    /// it is the step of least violation. Like a re-solve, it allocates nothing.
    ///
    /// The solution's [`status`](Solution::status) is [`Status::IterationLimit`] unless the new
    /// point is known to be optimal. Nothing checks that the step is an improvement, so start from
    /// a [`solve`](Self::solve), and step as the data change a little.
    ///
    /// ```
    /// s2qp::nlp! {
    ///     struct Root { square: f64 }
    ///
    ///     var x, start 1;
    ///     subject to x^2 == square;
    /// }
    ///
    /// let mut solver = s2qp::Solver::new(Root { square: 2.0 });
    /// assert!((solver.step()?.x - 3.0 / 2.0).abs() < 1e-7);
    /// assert!((solver.step()?.x - 17.0 / 12.0).abs() < 1e-7);
    /// # Ok::<(), s2qp::Error>(())
    /// ```
    pub fn step(&mut self) -> Result<&SolutionOf<P>, Error> {
        self.run(Extent::Step, &mut |_| ControlFlow::Continue(()))
    }

    /// Solves, and calls `observer` at the start and after each iteration.
    /// [`ControlFlow::Break`] ends the solve with [`Status::Interrupted`].
    pub fn solve_observed(
        &mut self,
        mut observer: impl FnMut(&Iteration) -> ControlFlow<()>,
    ) -> Result<&SolutionOf<P>, Error> {
        self.run(Extent::Solve, &mut observer)
    }

    /// The latest point, which is optimal only if its solve was `Ok`. A solve that cannot begin,
    /// as with a bad index, leaves the point before it.
    pub fn last(&self) -> Option<&SolutionOf<P>> {
        self.history.last.as_ref()
    }

    /// The next solve's start, with a field for each variable: for shifting a horizon, or for
    /// many starts. It reads the model's data to learn the sizes, which can fail.
    ///
    /// The solve keeps the last one's multipliers and working set. Call [`reset`](Self::reset)
    /// first for a solve that owes nothing to earlier ones.
    pub fn start_mut(&mut self) -> Result<&mut Variables<P>, Error> {
        self.history.recover();
        let instance = self.workspace.instantiate(self.problem.source())?;
        self.history.lend_start(&instance)
    }

    /// Makes the next solve start from a solution's point and duals: one of another solver, or one
    /// that was saved. It fails with [`Status::InvalidModel`] if a variable or a named constraint
    /// has another size there.
    pub fn start_from(&mut self, solution: &SolutionOf<P>) -> Result<(), Error> {
        self.history.recover();
        let mut instance = self.workspace.instantiate(self.problem.source())?;
        self.history.start_from(solution, &mut instance)
    }

    /// Makes the next solve start from the model's `start`, as the first did.
    pub fn reset(&mut self) {
        self.history.restart.forget();
        self.history.is_chosen = false;
    }

    fn run(
        &mut self,
        extent: Extent,
        observer: &mut Observer<'_>,
    ) -> Result<&SolutionOf<P>, Error> {
        self.history.recover();
        self.history.is_solving = true;
        self.analysis = Analysis::new(Some(Unready::Unsolved));
        let mut outcome = Ok(false);
        while let Ok(false) = outcome {
            outcome = match self.workspace.instantiate(self.problem.source()) {
                Ok(instance) => self
                    .history
                    .solve(instance, extent, &self.options, observer),
                Err(error) => Err(Refusal::Worded(error)),
            };
        }
        self.workspace.sites.settle();
        (self.history.is_solving, self.history.is_chosen) = (false, false);
        if let Err(refusal) = outcome {
            self.history.restart.refused();
            let error = match refusal {
                Refusal::Worded(error) => error,
                Refusal::Unnamed(fault) => self.workspace.refuse(self.problem.source(), &fault),
            };
            self.analysis = Analysis::new(Some(Unready::Ended(error.status())));
            if error.status() == Status::TooLarge {
                // The caller's program needs that memory to go on.
                self.workspace = Workspace::new(P::Values::OUTLINE, Outlook::ManySolves);
                self.history.core = None;
            }
            return Err(error);
        }
        let solution = self.history.last.as_ref().expect("the solve left a point");
        self.analysis = Analysis::after(solution, fixes_penalty(&self.options));
        let has_stepped = extent == Extent::Step && solution.status() == Status::IterationLimit;
        if solution.status() == Status::Optimal || has_stepped {
            return Ok(solution);
        }
        if solution.layout().probe_messages().is_err() {
            self.history.core = None;
        }
        let names = self.workspace.names(self.problem.source());
        let is_hand_written = matches!(self.problem.source(), Source::Written(..));
        Err(diagnose(solution.table(), &names, is_hand_written))
    }
}

impl<P: Solvable + fmt::Debug> fmt::Debug for Solver<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Solver")
            .field("problem", &self.problem)
            .field("options", &self.options)
            .finish_non_exhaustive()
    }
}

/// One solve from the model's `start`: the body of every inherent `solve` and `solve_with`.
pub fn solve<M: Model>(model: &M, options: Options) -> Result<Solution<M::Values>, Error> {
    let mut solver = Solver::for_one_solve(model, options);
    solver.solve()?;
    Ok(solver.history.last.expect("the solve left a point"))
}
