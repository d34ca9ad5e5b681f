//! What a solve tells its caller: while it runs, and at its end.

/// How a solve ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Status {
    /// The point passes the optimality test.
    Optimal,
    /// The point violates the constraints, and no step near it lowers the violation.
    Infeasible,
    /// The objective improves without limit at feasible points.
    Unbounded,
    /// The solve used all its iterations.
    IterationLimit,
    /// The solve used all its time.
    TimeLimit,
    /// The observer ended the solve.
    Interrupted,
    /// No step makes progress, yet the point does not pass the optimality test.
    Stalled,
    /// A value or a derivative is NaN or infinite at the start, and near it.
    Undefined,
    /// The model or its data are malformed: an index out of range, a wrong length, a NaN bound.
    InvalidModel,
    /// An option breaks its rule.
    InvalidOption,
    /// The problem does not fit in memory, or its Hessian would be dense and too large.
    TooLarge,
    /// A sensitivity or a covariance was asked for, and there is none. No solve ends so.
    NoAnswer,
}

impl Status {
    /// Whether a warm start may go on from a solve that ended so.
    #[doc(hidden)]
    pub fn is_resumable(self) -> bool {
        matches!(
            self,
            Self::Optimal | Self::IterationLimit | Self::TimeLimit | Self::Interrupted
        )
    }
}

/// A variable or a constraint, by its position, or the objective.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    /// The objective.
    Objective,
    /// A variable.
    Variable(usize),
    /// A constraint.
    Constraint(usize),
}

/// Why a solve could not begin. The caller knows the names, so it words the message.
#[derive(Clone, Debug, PartialEq)]
pub enum Fault {
    /// An option breaks its rule; the text says which.
    Option(String),
    /// A pattern or the start has the wrong shape; the text says how.
    Shape(String),
    /// The factors cannot be stored.
    TooLarge {
        /// The number of entries that they would have.
        entries: usize,
    },
    /// The memory for the work space cannot be had.
    OutOfMemory,
    /// No number lies between these bounds or limits, or one of them is NaN.
    Bounds {
        /// Whose they are.
        part: Part,
        /// The lower one.
        lower: f64,
        /// The upper one.
        upper: f64,
    },
    /// The start of this variable is NaN, or infinite with no bound on that side.
    Start(usize),
    /// A value is NaN or infinite at the start and at a few points near it.
    UndefinedValue(Part),
    /// The same of a first derivative.
    UndefinedDerivative(Part),
}

/// The state of a solve at its start or after an iteration.
#[derive(Clone, Copy, Debug)]
pub struct Iteration {
    pub(crate) index: usize,
    pub(crate) objective: f64,
    pub(crate) violation: f64,
    pub(crate) optimality: f64,
    pub(crate) merit: f64,
    pub(crate) penalty: f64,
    pub(crate) radius: f64,
    pub(crate) accepted: bool,
}

impl Iteration {
    /// Stands for the last iteration until there is one.
    pub(crate) const NONE: Self = Self {
        index: 0,
        objective: f64::NAN,
        violation: f64::NAN,
        optimality: f64::NAN,
        merit: f64::NAN,
        penalty: f64::NAN,
        radius: f64::NAN,
        accepted: false,
    };

    /// The number of iterations done: 0 at the start.
    pub fn index(&self) -> usize {
        self.index
    }

    /// The objective, in the model's own units and sign.
    pub fn objective(&self) -> f64 {
        self.objective
    }

    /// The largest violation of any constraint, in the model's own units.
    pub fn violation(&self) -> f64 {
        self.violation
    }

    /// The KKT error that the optimality test compares with the tolerance.
    pub fn optimality(&self) -> f64 {
        self.optimality
    }

    /// The ℓ₁ merit function that the solver minimizes, in its scaled units.
    pub fn merit(&self) -> f64 {
        self.merit
    }

    /// The weight σ of the violation in the merit function.
    pub fn penalty(&self) -> f64 {
        self.penalty
    }

    /// The trust-region radius of the next step.
    pub fn radius(&self) -> f64 {
        self.radius
    }

    /// Whether this iteration moved the point. True at the start.
    pub fn accepted(&self) -> bool {
        self.accepted
    }
}

/// The same state, with the objective and the violation of another form of the problem.
pub fn restated(last: Iteration, objective: f64, violation: f64) -> Iteration {
    Iteration {
        objective,
        violation,
        ..last
    }
}

/// The last state of a solve that was saved. The rest of it is not known.
pub fn saved_iteration(index: usize, objective: f64, violation: f64) -> Iteration {
    Iteration {
        index,
        objective,
        violation,
        optimality: f64::NAN,
        merit: f64::NAN,
        penalty: f64::NAN,
        radius: f64::NAN,
        accepted: true,
    }
}

/// The end of a solve that began. The slices belong to the solver, in the model's own units.
#[derive(Clone, Copy, Debug)]
pub struct Report<'a> {
    /// How it ended.
    pub status: Status,
    /// The state at the last point.
    pub last: Iteration,
    /// The last point.
    pub x: &'a [f64],
    /// c(x).
    pub constraints: &'a [f64],
    /// d(optimal objective)/dδ as both limits of a constraint rise by δ. If the status is
    /// `Infeasible`, these are nonzero for exactly the constraints in conflict.
    pub duals: &'a [f64],
    /// The same for the variables' bounds.
    pub bound_duals: &'a [f64],
}
