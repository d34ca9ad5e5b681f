//! The solver's entry points.

use std::ops::ControlFlow;
use std::sync::Arc;

use crate::api::{Fault, Goal, Iteration, Options, Problem, Report, Status, check_options};
use crate::linear::Structure;
use crate::method::{Method, Scaling, Workspace};

/// Where a solve begins. The point is moved into its bounds.
#[derive(Clone, Copy, Debug)]
pub enum Start<'a> {
    /// From a point alone.
    Cold(&'a [f64]),
    /// From a point, with estimates of the duals as a [`Report`] gives them.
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

/// Called at the start and after each iteration.
pub type Observer<'a> = dyn FnMut(&Iteration) -> ControlFlow<()> + 'a;

/// The analysis of one pair of patterns, and all the work space that its solves need.
pub struct Solver {
    structure: Arc<Structure>,
    scaling: Scaling,
    workspace: Workspace,
    /// Variables, constraints, and the entries of the Jacobian and of the Hessian.
    sizes: [usize; 4],
    /// What the last solve minimized, if it left a state that a warm start can use.
    resumable: Option<(Goal, Option<f64>)>,
}

impl Solver {
    /// Analyses the problem's patterns and allocates.
    pub fn new(problem: &dyn Problem) -> Result<Self, Fault> {
        check_patterns(problem)?;
        let sizes = sizes(problem);
        let structure = Arc::new(Structure::new(
            problem.hessian_pattern(),
            problem.jacobian_pattern(),
        ));
        Ok(Self {
            workspace: Workspace::new(&structure, problem.hessian_pattern())?,
            structure,
            scaling: Scaling::new(sizes[0], sizes[1]),
            sizes,
            resumable: None,
        })
    }

    /// Solves a problem that has the patterns given to [`new`](Self::new). Bounds and limits are
    /// read again. Only the first solve with each accelerator allocates, and one that needs a
    /// retry.
    pub fn solve<'a>(
        &'a mut self,
        problem: &mut dyn Problem,
        options: &Options,
        start: Start<'_>,
        observer: &mut Observer<'_>,
    ) -> Result<Report<'a>, Fault> {
        check_options(options).map_err(Fault::Option)?;
        if sizes(problem) != self.sizes {
            return Err(Fault::Shape(
                "the problem's patterns have changed since they were analysed".into(),
            ));
        }
        start.check(self.sizes[0], self.sizes[1])?;
        let purpose = (problem.goal(), options.fixed_penalty);
        let start = match (start, self.resumable.take()) {
            (Start::Warm(x), last) if last != Some(purpose) => Start::Cold(x),
            _ => start,
        };
        let mut method = Method::begin(
            problem,
            options,
            start,
            &self.structure,
            &mut self.scaling,
            &mut self.workspace,
        )?;
        let ending = method.run(start.point(), observer);
        let resumable = matches!(
            ending.status,
            Status::Optimal | Status::IterationLimit | Status::TimeLimit | Status::Interrupted
        );
        self.resumable = resumable.then_some(purpose);
        Ok(self.workspace.report(&self.scaling, &ending))
    }
}

impl<'a> Start<'a> {
    pub(crate) fn point(self) -> &'a [f64] {
        match self {
            Self::Cold(x) | Self::Warm(x) | Self::Estimated { x, .. } => x,
        }
    }

    fn check(self, variables: usize, constraints: usize) -> Result<(), Fault> {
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

fn sizes(problem: &dyn Problem) -> [usize; 4] {
    let jacobian = problem.jacobian_pattern();
    [
        jacobian.columns(),
        jacobian.rows(),
        jacobian.nonzeros(),
        problem.hessian_pattern().nonzeros(),
    ]
}

fn check_patterns(problem: &dyn Problem) -> Result<(), Fault> {
    /// Positions are 32-bit, and the ordering needs room beyond the matrix's own entries.
    const MOST_ENTRIES: usize = 1 << 29;
    let entries = sizes(problem)
        .iter()
        .fold(0, |sum: usize, &size| sum.saturating_add(size));
    if entries > MOST_ENTRIES {
        return Err(Fault::TooLarge { entries });
    }
    let (jacobian, hessian) = (problem.jacobian_pattern(), problem.hessian_pattern());
    let (n, rows, columns) = (jacobian.columns(), hessian.rows(), hessian.columns());
    if (rows, columns) != (n, n) {
        return Err(Fault::Shape(format!(
            "the Hessian's pattern is {rows} by {columns}, but the Jacobian's has {n} columns"
        )));
    }
    if let Some(defect) = jacobian.defect(|_| n) {
        return Err(Fault::Shape(format!("the Jacobian's pattern {defect}")));
    }
    match hessian.defect(|row| row + 1) {
        Some(defect) => Err(Fault::Shape(format!(
            "the Hessian's pattern, a lower triangle, {defect}"
        ))),
        None => Ok(()),
    }
}
