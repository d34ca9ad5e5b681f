//! The choices that make up one variant of the method. Nothing else in the solver reads the options.

use std::time::Duration;

use crate::api::{
    Accelerator, Curvature, Fault, Goal, Options, Predictor, Problem, check_options, has_hessian,
};
use crate::scaled::{Objective, Rescale};
use crate::step::{AcceptanceRule, Convexity, RadiusRule};
use crate::verdict::Criteria;

const RESTARTS: usize = 2;
/// The first radius of a fit: each variable may move by its own size.
const FIT_RADIUS: f64 = 1.0;
/// A fit's sum of squares often falls by ten decades or more, and in small units would pass the test
/// long before its parameters have their digits. So it starts at least this large.
const FIT_OBJECTIVE: f64 = 1e10;
const CAUTIOUS_RADIUS: f64 = 0.1;
/// A retry's start moves by this relative amount: off its bounds, and out of any symmetry.
const NUDGE: f64 = 0.01;
/// Nearly every retry that succeeds is feasible within this many iterations.
const PATIENCE: usize = 100;

/// The units that the method works in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Units {
    /// The model's own, with absolute steps.
    AsWritten,
    /// Those that the start suggests.
    Surveyed(Rescale),
    /// The variables keep theirs, and the rows are fitted to them.
    Kept,
    /// The model's own, but with relative steps and with tiny rows magnified.
    Plain,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Policy {
    pub(super) criteria: Criteria,
    pub(super) objective: Objective,
    pub(super) units: Units,
    /// How far the start is moved, relative to each variable's size.
    pub(super) nudge: f64,
    pub(super) curvature: Curvature,
    /// Whether Gauss-Newton steps only lead the way, and the exact Hessian takes over.
    pub(super) hands_over: bool,
    /// The least size that the objective is given at the start, and is then left with.
    pub(super) least_objective: Option<f64>,
    pub(super) matrix: Predictor,
    pub(super) convexity: Convexity,
    pub(super) accelerator: Accelerator,
    pub(super) acceptance: AcceptanceRule,
    pub(super) radius: RadiusRule,
    /// The first radius, if it does not follow from the violation.
    pub(super) first_radius: Option<f64>,
    /// Whether a failure is followed by other attempts.
    pub(super) recovers: bool,
    /// The iterations after which an attempt that is still infeasible gives up.
    pub(super) patience: usize,
    /// Whether an attempt that crawls makes way for others.
    pub(super) yields: bool,
    pub(super) max_iterations: usize,
    pub(super) time_limit: Option<Duration>,
    pub(super) verbose: bool,
}

impl Policy {
    pub(super) fn new(options: &Options, problem: &dyn Problem) -> Result<Self, Fault> {
        check_options(options).map_err(Fault::Option)?;
        let curvature = match (options.curvature, has_hessian(problem)) {
            (Curvature::Auto, true) => Curvature::Exact,
            (Curvature::Auto | Curvature::QuasiNewton, false) => Curvature::QuasiNewton,
            (chosen, true) => chosen,
            (chosen, false) => {
                return Err(Fault::Option(format!(
                    "the option `curvature` is `{chosen:?}`, but the problem has no Hessian; \
                     choose `Auto` or `QuasiNewton`, or write `hessian_pattern` and `hessian`"
                )));
            }
        };
        let standard = Self::standard(options, problem.goal(), curvature);
        Ok(match options.fixed_penalty {
            Some(sigma) => standard.paper(sigma),
            None if is_fit(options, problem) => standard.fit(problem),
            None => standard,
        })
    }

    /// Levenberg and Marquardt's method, in units that owe nothing to the model's. Rows may call for
    /// a step that no damping shortens, so with them the region stays a box.
    fn fit(self, problem: &dyn Problem) -> Self {
        let has_rows = problem.jacobian_pattern().rows() > 0;
        Self {
            curvature: Curvature::GaussNewton,
            hands_over: self.curvature == Curvature::Exact,
            units: Units::Surveyed(Rescale::All),
            radius: if has_rows {
                self.radius
            } else {
                RadiusRule::Damped
            },
            first_radius: Some(FIT_RADIUS),
            least_objective: (!has_rows && has_surplus(problem)).then_some(FIT_OBJECTIVE),
            ..self
        }
    }

    /// The same with the exact Hessian, if Gauss-Newton was only to lead the way.
    pub(super) fn handed_over(self) -> Self {
        if !self.hands_over {
            return self;
        }
        Self {
            curvature: Curvature::Exact,
            hands_over: false,
            radius: RadiusRule::FollowingTheStep,
            ..self
        }
    }

    /// A warm start among rows is a controller's tick, where Newton's steps are the fewest.
    pub(super) fn when_warm_with_rows(self) -> Self {
        Self {
            first_radius: None,
            acceptance: match self.acceptance {
                AcceptanceRule::NonMonotoneSearch => AcceptanceRule::Trusting,
                other => other,
            },
            ..self.handed_over()
        }
    }

    fn standard(options: &Options, goal: Goal, curvature: Curvature) -> Self {
        Self {
            criteria: Criteria {
                tolerance: options.tolerance,
                largest_violation: options.largest_violation,
                fixed_penalty: None,
                restarts: RESTARTS,
            },
            objective: if goal == Goal::Feasibility {
                Objective::Ignored
            } else {
                Objective::Weighted
            },
            units: Units::Surveyed(Rescale::Odd),
            nudge: 0.0,
            curvature,
            hands_over: false,
            least_objective: None,
            matrix: options.predictor,
            convexity: Convexity::OnActiveSet,
            // The default accelerator only mends a small δ. A B that lacks the curvature needs more.
            accelerator: match options.predictor {
                Predictor::Hessian => options.accelerator,
                _ => subproblem(options.accelerator),
            },
            acceptance: AcceptanceRule::NonMonotoneSearch,
            radius: RadiusRule::FollowingTheStep,
            first_radius: None,
            recovers: true,
            patience: usize::MAX,
            yields: true,
            max_iterations: options.max_iterations,
            time_limit: options.time_limit,
            verbose: options.verbose,
        }
    }

    /// Algorithm 3.1 as printed, on f + σv.
    fn paper(self, sigma: f64) -> Self {
        Self {
            criteria: Criteria {
                fixed_penalty: Some(sigma),
                restarts: 0,
                ..self.criteria
            },
            objective: Objective::Weighted,
            units: Units::AsWritten,
            convexity: Convexity::Strict,
            accelerator: subproblem(self.accelerator),
            acceptance: AcceptanceRule::Printed,
            radius: RadiusRule::Printed,
            recovers: false,
            yields: false,
            ..self
        }
    }

    /// The first attempt takes long steps and lets the merit function rise. That is fast, but it can
    /// leap into a basin with no solution. This one begins in a small region, in other units, and
    /// only descends, so it follows another path.
    pub(super) fn cautious(self) -> Self {
        Self {
            units: Units::Surveyed(Rescale::All),
            acceptance: AcceptanceRule::Search,
            first_radius: Some(CAUTIOUS_RADIUS),
            ..self.retry()
        }
    }

    /// Damped steps can slide onto a plateau that long ones leap over.
    pub(super) fn without_damping(self) -> Self {
        Self {
            units: Units::Surveyed(Rescale::Odd),
            first_radius: None,
            recovers: false,
            ..self.handed_over()
        }
    }

    /// The guessed units can be wrong, as where a start of 1e-30 stands for 0. This one takes none.
    pub(super) fn plain(self) -> Self {
        Self {
            units: Units::Plain,
            ..self.retry()
        }
    }

    /// An objective can hide a conflict: it pulls x so far out that the violation passes for
    /// round-off. This one looks for a feasible point alone.
    pub(super) fn without_objective(self) -> Self {
        Self {
            objective: Objective::Ignored,
            units: Units::Kept,
            ..self.retry()
        }
    }

    /// Goes on from the feasible point that one has found, in the units that it suggests.
    pub(super) fn second_phase(self) -> Self {
        Self {
            recovers: false,
            ..self
        }
    }

    /// Looks for a point at which the model is defined, by satisfying the rows that are.
    pub(super) fn towards_domain(self) -> Self {
        Self {
            objective: Objective::IgnoredWithUndefinedRows,
            max_iterations: self.max_iterations.min(PATIENCE),
            ..self.retry()
        }
    }

    /// Whether B is the Hessian but for δ.
    pub(super) fn is_exact(&self) -> bool {
        self.matrix == Predictor::Hessian && self.curvature == Curvature::Exact
    }

    fn retry(self) -> Self {
        Self {
            nudge: NUDGE,
            patience: PATIENCE,
            recovers: false,
            ..self.handed_over()
        }
    }
}

/// Whether the problem is one of least squares, and the options leave its method to the solver.
/// With rows or with other terms, but not both, it takes a surplus of residuals.
fn is_fit(options: &Options, problem: &dyn Problem) -> bool {
    matches!(options.curvature, Curvature::Auto | Curvature::GaussNewton)
        && (options.predictor, options.accelerator) == (Predictor::Hessian, Accelerator::Auto)
        && problem
            .squares()
            .is_some_and(|squares| match problem.jacobian_pattern().rows() {
                0 => squares.are_all || has_surplus(problem),
                _ => squares.are_all && has_surplus(problem),
            })
}

/// Whether there are more residuals than variables, as in a fit to data.
fn has_surplus(problem: &dyn Problem) -> bool {
    let variables = problem.jacobian_pattern().columns();
    problem
        .squares()
        .is_some_and(|squares| squares.residuals > variables)
}

/// The accelerator to use where the choice must be one of the paper's subproblems.
fn subproblem(choice: Accelerator) -> Accelerator {
    match choice {
        Accelerator::Auto => Accelerator::EqpAcp,
        other => other,
    }
}
