//! The solver that a user keeps between solves.

use std::fmt;
use std::ops::ControlFlow;

use s2qp_core::{Fault, Iteration, Observer, Options, Start, Status, fixes_penalty};

use super::analysis::Analysis;
use super::restart::Restart;
use super::slacks::{Lifted, padded};
use super::source::{Instance, Solvable, Source, Workspace};
use crate::kernels::{Outlook, Sites};
use crate::model::Model;
use crate::names::{Fields, Group, Layout, Values, brackets, fill, fits, flatten, parts};
use crate::report::{Error, Solution, Table, Unready, diagnose, too_large};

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

/// What one solve hands on to the next.
pub(super) struct History<V: Values> {
    pub(super) core: Option<s2qp_core::Solver>,
    restart: Restart,
    pub(super) last: Option<Solution<V>>,
    /// What `start_mut` lends out, and whether the next solve is to use it.
    chosen: Option<V::Variables>,
    is_chosen: bool,
    /// The duals that go with it, if it came from `start_from`.
    given: Option<GivenDuals>,
    /// Scratch for the chosen start, and then for the outputs.
    flat: Vec<f64>,
    lifted: Lifted,
    /// Scratch for the duals of a start with slacks.
    padded: Vec<f64>,
    /// Whether a solve is under way. If the next one finds it so, a function of the user's panicked.
    pub(super) is_solving: bool,
    /// Whether other solves may follow, which must not allocate.
    is_kept: bool,
}

/// The duals of a solution, laid out for the model as it was then.
struct GivenDuals {
    layout: Layout,
    of_rows: Vec<f64>,
    of_bounds: Vec<f64>,
}

/// How far a call goes.
#[derive(Clone, Copy, PartialEq)]
enum Extent {
    Solve,
    Step,
}

/// Why a solve has no point to show.
enum Refusal {
    Worded(Error),
    Unnamed(Fault),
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
            history: History {
                core: None,
                restart: Restart::default(),
                last: None,
                chosen: None,
                is_chosen: false,
                flat: Vec::new(),
                lifted: Lifted::default(),
                padded: Vec::new(),
                is_solving: false,
                is_kept: true,
                given: None,
            },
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

impl<V: Values> History<V> {
    /// After a panic, drops what it may have left half written, and goes on as after an error.
    fn recover(&mut self) {
        if std::mem::take(&mut self.is_solving) {
            (self.core, self.is_chosen) = (None, false);
            self.restart.refused();
        }
    }

    /// Drops what no longer fits the problem.
    fn adapt_to(&mut self, instance: &Instance<'_>) {
        if instance.is_new {
            self.core = None;
        }
        if self.restart.resize(instance.layout.variables()) {
            self.is_chosen = false;
        }
    }

    fn lend_start(&mut self, instance: &Instance<'_>) -> Result<&mut V::Variables, Error> {
        self.adapt_to(instance);
        if instance.is_new {
            instance.layout.probe_results().map_err(|_| too_large())?;
        }
        let chosen = self.chosen.get_or_insert_with(V::Variables::empty);
        if !self.is_chosen {
            self.given = None;
            let last = (self.last.as_ref()).map(|last| last.table().variables().values);
            let point = self.restart.point(last, instance.start);
            fill(chosen, parts(instance.layout.variables(), point));
        }
        self.is_chosen = true;
        Ok(chosen)
    }

    fn start_from(
        &mut self,
        solution: &Solution<V>,
        instance: &mut Instance<'_>,
    ) -> Result<(), Error> {
        self.adapt_to(instance);
        let layout = instance.layout;
        let constraints = || layout.constraints().iter().zip(V::OUTLINE.constraints);
        let named = constraints().filter_map(|(group, statement)| statement.named.then_some(group));
        let other = misfit(&**solution, layout.variables().iter());
        if let Some((name, sizes)) = other.or_else(|| misfit(solution.duals(), named)) {
            return Err(Error::invalid(format!(
                "`{name}` has the size {sizes} in this model, and another in the solution given \
                 to `start_from`"
            )));
        }
        let (saved, table) = (solution.layout(), solution.table());
        let chosen = self.lend_start(instance)?;
        fill(chosen, parts(layout.variables(), table.variables().values));

        let pattern = instance.problem().jacobian_pattern();
        let mut of_rows = vec![0.0; pattern.rows()];
        for (group, source) in layout.constraints().iter().zip(saved.constraints()) {
            if group.count == source.count {
                of_rows[group.range()].copy_from_slice(&table.constraints().duals[source.range()]);
            }
        }
        let mut of_bounds = table.variables().duals.to_vec();
        of_bounds.resize(pattern.columns(), 0.0);
        let [variables, rows] = table.with_slacks();
        if [variables.len(), rows.len()] == [of_bounds.len(), of_rows.len()] {
            let written = instance.written();
            of_rows[written.rows..].copy_from_slice(&rows.duals[written.rows..]);
            of_bounds.copy_from_slice(variables.duals);
        }
        self.given = Some(GivenDuals {
            layout: layout.clone(),
            of_rows,
            of_bounds,
        });
        Ok(())
    }

    /// `false` if the instance does not hold at the start, and must be made again.
    fn solve(
        &mut self,
        mut instance: Instance<'_>,
        extent: Extent,
        options: &Options,
        observer: &mut Observer<'_>,
    ) -> Result<bool, Refusal> {
        self.adapt_to(&instance);
        let layout = instance.layout;
        let point = match &self.chosen {
            Some(chosen) if self.is_chosen => {
                flatten_start(chosen, layout, &mut self.flat).map_err(Refusal::Worded)?;
                &self.flat
            }
            _ => {
                let last = (self.last.as_ref()).map(|last| last.table().variables().values);
                self.restart.point(last, instance.start)
            }
        };
        let point = match instance.with_slacks() {
            Some(model) => self.lifted.point(model, point),
            None => point,
        };
        if !instance.survey(point) {
            return Ok(false);
        }
        let given = self.given.take().filter(|_| self.is_chosen);
        let start = match &self.last {
            _ if given.is_some() => match &given {
                Some(given) if given.layout.groups == layout.groups => Start::Estimated {
                    x: point,
                    duals: &given.of_rows,
                    bound_duals: &given.of_bounds,
                },
                _ => Start::Cold(point),
            },
            _ if !self.restart.is_warm() => match instance.duals {
                Some([duals, bound_duals]) => Start::Estimated {
                    x: point,
                    duals,
                    bound_duals,
                },
                None => Start::Cold(point),
            },
            _ if self.core.is_some() => Start::Warm(point),
            // The sparsity changed and the working set went with it, but the duals still fit.
            Some(last) if last.layout().groups == layout.groups => Start::Estimated {
                x: point,
                duals: last.table().constraints().duals,
                bound_duals: last.table().variables().duals,
            },
            _ => Start::Cold(point),
        };
        let (rows, written) = (
            instance.problem().jacobian_pattern().rows(),
            instance.written(),
        );
        let start = match instance.with_slacks() {
            Some(_) => padded(start, rows, &mut self.padded),
            None => start,
        };

        let is_first = self.core.is_none();
        let core = match &mut self.core {
            Some(core) => core,
            none => none.insert(
                s2qp_core::Solver::new(instance.problem(), options).map_err(Refusal::Unnamed)?,
            ),
        };
        if self.is_kept {
            core.prepare_for_any_solve();
        }
        if is_first && layout.probe_results().is_err() {
            return Err(Refusal::Worded(too_large()));
        }
        let outcome = match extent {
            Extent::Solve => core.solve(instance.problem(), options, start, observer),
            Extent::Step => core.step(instance.problem(), options, start, observer),
        };
        outcome.map_err(|fault| Refusal::Unnamed(instance.as_written(fault)))?;
        // A one-off solution takes the place of the work space, and so adds nothing to the peak.
        let alone = self
            .core
            .take_if(|_| !self.is_kept)
            .map(s2qp_core::Solver::into_results);
        let results = alone
            .as_ref()
            .or(self.core.as_ref().map(s2qp_core::Solver::results));
        let mut report = results.expect("the solve left a point").report();
        if let Some(model) = instance.with_slacks() {
            report = self.lifted.report(model, report);
        }

        self.restart
            .ended(report.status, &report.x[..written.variables]);
        instance.outputs(report.x, &mut self.flat);
        let table = |old| Table::reusing(old, &report, instance.problem(), written);
        self.last = Some(Solution::reusing(
            self.last.take(),
            table,
            layout,
            &mut self.flat,
        ));
        Ok(true)
    }
}

/// Lays a start out flat, unless the user changed the length of one of its vectors.
fn flatten_start(start: &impl Fields, layout: &Layout, flat: &mut Vec<f64>) -> Result<(), Error> {
    if let Some((name, sizes)) = misfit(start, layout.variables().iter()) {
        return Err(Error::invalid(format!(
            "the start of `{name}` from `start_mut` no longer has the variable's size, {sizes}"
        )));
    }
    flat.clear();
    start.each(&mut |_, field| flatten(field, flat));
    Ok(())
}

/// The first field that does not have the sizes of its group, and those sizes.
fn misfit<'a>(
    fields: &impl Fields,
    mut groups: impl Iterator<Item = &'a Group>,
) -> Option<(&'static str, String)> {
    let mut found = None;
    fields.each(&mut |name, field| {
        if let Some(group) = groups.next().filter(|group| !fits(field, group)) {
            let keys = if group.keys.is_some() {
                ", with its keys in their order,"
            } else {
                ""
            };
            found.get_or_insert((name, brackets(group.sizes()) + keys));
        }
    });
    found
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
