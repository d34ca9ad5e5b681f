//! The settings of a solve.

use std::time::Duration;

/// The subproblem that improves on the Cauchy step (section 2.3 of the paper).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Accelerator {
    /// The solver's choice, which may change between releases.
    #[default]
    Auto,
    /// No accelerator.
    None,
    /// A local solution of the inequality QP under the descent constraint (2.3.1).
    Eiqp,
    /// The equality QP on the predictor's active set (2.3.2).
    Eqp,
    /// The equality QP from an approximate Cauchy point (2.3.2).
    EqpAcp,
    /// Shifted linearizations under the ℓ₁ penalty (2.3.3).
    Implicit,
}

/// The matrix B of the convex predictor subproblem.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Predictor {
    /// The exact Hessian of the Lagrangian, made convex.
    #[default]
    Hessian,
    /// The sizes of the Hessian's diagonal entries.
    Diagonal,
    /// The identity.
    Identity,
}

/// Where the method's second derivatives come from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Curvature {
    /// The solver's choice, which may change between releases: `Exact`, but a fit by `squares`
    /// begins with Levenberg-Marquardt steps, and a problem with no Hessian gets `QuasiNewton`.
    #[default]
    Auto,
    /// The Hessian of the Lagrangian.
    Exact,
    /// 2JᵀJ for `squares`, the exact Hessian of the objective's other terms, and none of the
    /// constraints.
    GaussNewton,
    /// Limited-memory BFGS. No second derivative is evaluated.
    QuasiNewton,
}

/// The settings of a solve. A value that breaks its rule is reported when the solve begins.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(default, deny_unknown_fields))]
#[must_use]
pub struct Options {
    pub(crate) tolerance: f64,
    pub(crate) max_iterations: usize,
    pub(crate) time_limit: Option<Duration>,
    pub(crate) verbose: bool,
    pub(crate) accelerator: Accelerator,
    pub(crate) predictor: Predictor,
    pub(crate) curvature: Curvature,
    pub(crate) fixed_penalty: Option<f64>,
    #[cfg_attr(feature = "serde", serde(skip))]
    pub(crate) largest_violation: Option<f64>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            tolerance: 1e-8,
            max_iterations: 3000,
            time_limit: None,
            verbose: false,
            accelerator: Accelerator::Auto,
            predictor: Predictor::Hessian,
            curvature: Curvature::Auto,
            fixed_penalty: None,
            largest_violation: None,
        }
    }
}

impl Options {
    /// The largest violation and KKT error of an optimum: positive and finite, 1e-8 by default.
    /// They are relative to the terms that make them up. If progress stops, 100 times this passes.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// The command's `constr_viol_tol`: an optimum also violates no row by more than this, in the
    /// model's own units, unless no step can lower its violation.
    #[doc(hidden)]
    pub fn __largest_violation(self, violation: f64) -> Self {
        Self {
            largest_violation: Some(violation),
            ..self
        }
    }

    /// The most iterations of one solve, 3000 by default. With 0, only the start is tested.
    pub fn max_iterations(self, max_iterations: usize) -> Self {
        Self {
            max_iterations,
            ..self
        }
    }

    /// The most wall-clock time of one solve. There is no limit by default.
    pub fn time_limit(self, limit: Duration) -> Self {
        Self {
            time_limit: Some(limit),
            ..self
        }
    }

    /// Prints a line for each iteration to standard output, then where the time went.
    pub fn verbose(self, verbose: bool) -> Self {
        Self { verbose, ..self }
    }

    /// Chooses the accelerator subproblem.
    pub fn accelerator(self, accelerator: Accelerator) -> Self {
        Self {
            accelerator,
            ..self
        }
    }

    /// Chooses the predictor's matrix B.
    pub fn predictor(self, predictor: Predictor) -> Self {
        Self { predictor, ..self }
    }

    /// Chooses where second derivatives come from.
    pub fn curvature(self, curvature: Curvature) -> Self {
        Self { curvature, ..self }
    }

    /// Runs the paper's Algorithm 3.1 as printed, on f + σ‖violation‖₁: monotone, unscaled, and
    /// with this one σ, which must be positive and finite. The solve succeeds at a critical point
    /// of that function, which need not be feasible.
    pub fn fixed_penalty(self, sigma: f64) -> Self {
        Self {
            fixed_penalty: Some(sigma),
            ..self
        }
    }
}

/// Checks each option against its rule. The message names the option, its value and the rule.
pub fn check_options(options: &Options) -> Result<(), String> {
    let positive = [
        ("tolerance", Some(options.tolerance)),
        ("fixed_penalty", options.fixed_penalty),
    ];
    for (name, value) in positive {
        if let Some(value) = value.filter(|value| !(value.is_finite() && *value > 0.0)) {
            return Err(format!(
                "the option `{name}` is {value}, but must be positive and finite"
            ));
        }
    }
    // There the standard library has no clock, and traps if it is asked for one.
    if cfg!(all(target_family = "wasm", target_os = "unknown")) {
        let timed = [
            ("time_limit", options.time_limit.is_some()),
            ("verbose", options.verbose),
        ];
        if let Some((name, _)) = timed.into_iter().find(|&(_, is_set)| is_set) {
            return Err(format!(
                "the option `{name}` needs a clock, which this WebAssembly target lacks; \
                 watch or stop the solve with `Solver::solve_observed`"
            ));
        }
    }
    Ok(())
}

/// Whether an optimum under these options may violate its constraints.
pub fn fixes_penalty(options: &Options) -> bool {
    options.fixed_penalty.is_some()
}
