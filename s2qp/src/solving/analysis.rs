//! Questions about the last optimum: its slopes with the data, and its covariance.

use s2qp_core::{Optimum, Status, Unanswered, has_hessian};

use super::difference::{differentiate, first_step};
use super::solver::{SolutionOf, Solver, Variables};
use super::source::{Instance, Solvable, Workspace};
use crate::assembly::OutputSlopes;
use crate::kernels::Outlook;
use crate::names::{Fields, Values, fill, flatten, parts};
use crate::report::{Error, Question, Sensitivity, Solution, Unready};

/// The active set counts as changing at the datum if it does within this share of the step.
const REACH: f64 = 1e-8;
/// A larger violation under a fixed penalty is one that the penalty pays for.
const FEASIBLE: f64 = 1e-6;

/// What is known of the last optimum. A solve or a change of the data ends it.
pub(super) struct Analysis {
    /// Why there is no optimum to ask about, if there is none.
    unready: Option<Unready>,
    exact: Option<Box<Factored>>,
    /// For a lone sum of squares, whose covariance comes from the Gauss-Newton matrix.
    fitted: Option<Box<Factored>>,
}

struct Factored {
    optimum: Optimum,
    outputs: OutputSlopes,
    /// The number of residuals, if the objective is a lone sum of squares.
    residuals: Option<usize>,
}

impl Analysis {
    pub(super) fn new(unready: Option<Unready>) -> Self {
        Self {
            unready,
            exact: None,
            fitted: None,
        }
    }

    /// Nothing yet, after a solve that left a point.
    pub(super) fn after<V: Values>(solution: &Solution<V>, fixes_penalty: bool) -> Self {
        Self::new(match solution.status() {
            Status::Optimal if fixes_penalty && solution.violation() > FEASIBLE => {
                Some(Unready::Violated)
            }
            Status::Optimal => None,
            status => Some(Unready::Ended(status)),
        })
    }

    /// Notes that the data may change.
    pub(super) fn outdate(&mut self) {
        *self = Self::new(self.unready.or(Some(Unready::Changed)));
    }

    fn of(&mut self, question: Question) -> Option<&mut Factored> {
        let is_fit = self.fitted.is_some()
            || self
                .exact
                .as_ref()
                .is_some_and(|exact| exact.residuals.is_some());
        match question {
            Question::Covariance if is_fit => self.fitted.as_deref_mut(),
            _ => self.exact.as_deref_mut(),
        }
    }
}

impl<P: Solvable> Solver<P> {
    /// The slope of the last optimum with one number of the data, wherever that enters the model.
    ///
    /// The active set is held. The datum is differenced, to about 6 digits, and then put back.
    /// It fails with [`Status::NoAnswer`] if the last solve was not optimal, if
    /// [`problem_mut`](Self::problem_mut) was called since, or if there is no such slope.
    ///
    /// ```
    /// s2qp::nlp! {
    ///     struct Can { volume: f64 }
    ///
    ///     var radius, height in 0.., start 1;
    ///     minimize 2 * PI * radius * (radius + height);
    ///     subject to PI * radius^2 * height >= volume;
    /// }
    ///
    /// let mut solver = s2qp::Solver::new(Can { volume: 1000.0 });
    /// let radius = solver.solve()?.radius;
    /// let slope = solver.sensitivity(|can| &mut can.volume)?;
    /// assert!((slope.radius - radius / 3000.0).abs() < 1e-8);
    /// # Ok::<(), s2qp::Error>(())
    /// ```
    pub fn sensitivity(
        &mut self,
        mut datum: impl FnMut(&mut P) -> &mut f64,
    ) -> Result<Sensitivity<P::Values>, Error> {
        const QUESTION: Question = Question::Sensitivity;
        self.factor(QUESTION)?;
        let value = *datum(&mut self.problem);
        let factored = self.analysis.of(QUESTION).expect("it was factored");
        let solution = self.history.last.as_ref().expect("it was solved");
        let (layout, optimum) = (solution.layout(), &mut factored.optimum);

        // A model at other data may have another structure, which the solver must not see.
        let new = || Box::new(Workspace::new(P::Values::OUTLINE, Outlook::ManySolves));
        let mut workspace = self.spare.take().unwrap_or_else(new);
        let mut varied = Varied {
            problem: &mut self.problem,
            datum: &mut datum,
            value,
            workspace: &mut workspace,
            solution,
        };
        let mut conditions = |at| varied.at(at, |model| optimum.conditions(model.problem()));
        let sizes = optimum.condition_sizes();
        let direct = differentiate(&mut conditions, value, first_step(value), &sizes);
        let direct = direct.and_then(|conditions| {
            let outputs = varied.output_slopes(optimum.point(), &factored.outputs, conditions.step);
            Some((conditions, outputs?))
        });
        drop(varied);
        self.spare = Some(workspace);

        let (conditions, mut outputs) = direct.ok_or_else(|| Question::not_smooth(value))?;
        match optimum.slope(&conditions.slopes, REACH * conditions.step) {
            Ok(slope) => {
                let through_x = factored.outputs.along(&slope.x, |term| term);
                (outputs.iter_mut().zip(through_x)).for_each(|(sum, slope)| *sum += slope);
                Ok(Sensitivity::new(layout, &slope, &outputs))
            }
            Err(reason) => Err(self.word(QUESTION, &reason)),
        }
    }

    /// The covariance of one variable with every variable, at the last optimum.
    ///
    /// For a lone `minimize squares(…)` it is s²(JᵀJ)⁻¹ on the active constraints, where s² is the
    /// objective over the number of residuals less the free directions. Any other objective is
    /// taken as a log-likelihood, or under `minimize` as its negative. A variable at an active
    /// bound has none: 0. It fails as [`sensitivity`](Self::sensitivity) does, and names the
    /// variables that the data cannot tell apart.
    ///
    /// ```
    /// let likelihood = s2qp::nlp! {
    ///     var a, b;
    ///     minimize a^2 / 2 + (b - a)^2 / 2;
    /// };
    /// let mut solver = s2qp::Solver::new(&likelihood);
    /// solver.solve()?;
    /// let with_b = solver.covariance(|v| &mut v.b)?;
    /// assert!((with_b.a - 1.0).abs() < 1e-9 && (with_b.b - 2.0).abs() < 1e-9);
    /// # Ok::<(), s2qp::Error>(())
    /// ```
    pub fn covariance(
        &mut self,
        variable: impl FnOnce(&mut Variables<P>) -> &mut f64,
    ) -> Result<Variables<P>, Error> {
        self.with_covariance(|factored, solution, variance| {
            let groups = solution.layout().variables();
            let n = factored.optimum.point().len();
            let (mut fields, mut unit) = (Variables::<P>::empty(), Vec::with_capacity(n));
            fill(&mut fields, parts(groups, &vec![0.0; n]));
            *variable(&mut fields) = variance;
            fields.each(&mut |_, field| flatten(field, &mut unit));
            unit.resize(n, 0.0);
            fill(&mut fields, parts(groups, &factored.optimum.invert(&unit)?));
            Ok(fields)
        })
    }

    /// The standard error of each variable and output: the root of its
    /// [`covariance`](Self::covariance) with itself, for an output by the delta method.
    /// Each number costs one back-solve.
    pub fn standard_errors(&mut self) -> Result<P::Values, Error> {
        self.with_covariance(|factored, solution, variance| {
            let Factored {
                optimum, outputs, ..
            } = factored;
            let layout = solution.layout();
            let root = |sum: f64| {
                if sum > 0.0 {
                    (variance * sum).sqrt()
                } else {
                    0.0
                }
            };
            let of_variables: Vec<f64> = optimum.variances()?.into_iter().map(root).collect();
            // An output with no derivative has no error, and the others keep theirs.
            let of_output = |output| {
                let gradient = outputs.gradient(output);
                optimum.invert(&gradient).map_or(f64::NAN, |inverted| {
                    let terms = gradient.iter().zip(inverted).filter(|&(_, b)| b != 0.0);
                    root(terms.map(|(a, b)| a * b).sum())
                })
            };
            let of_outputs: Vec<f64> = (0..outputs.len()).map(of_output).collect();
            let mut fields = P::Values::empty();
            let variables = parts(layout.variables(), &of_variables);
            fill(
                &mut fields,
                variables.chain(parts(layout.outputs(), &of_outputs)),
            );
            Ok(fields)
        })
    }

    /// Runs a task with the factors, and with what turns their inverse into the covariance.
    fn with_covariance<T>(
        &mut self,
        task: impl FnOnce(&mut Factored, &Solution<P::Values>, f64) -> Result<T, Unanswered>,
    ) -> Result<T, Error> {
        const QUESTION: Question = Question::Covariance;
        self.factor(QUESTION)?;
        let factored = self.analysis.of(QUESTION).expect("it was factored");
        let solution = self.history.last.as_ref().expect("it was solved");
        let variance = match factored.residuals {
            None => Ok(1.0),
            Some(residuals) => match factored.optimum.free_directions() {
                Ok(free) if residuals <= free => return Err(Question::too_few(residuals, free)),
                // The Gauss-Newton matrix is 2JᵀJ.
                free => free.map(|free| 2.0 * solution.objective() / (residuals - free) as f64),
            },
        };
        let answer = variance.and_then(|variance| task(factored, solution, variance));
        answer.map_err(|reason| self.word(QUESTION, &reason))
    }

    /// Factors the matrix that a question needs, unless that has been done.
    fn factor(&mut self, question: Question) -> Result<(), Error> {
        if let Some(unready) = self.analysis.unready {
            return Err(question.unready(unready));
        }
        if self.analysis.of(question).is_some() {
            return Ok(());
        }
        let solution = self.history.last.as_ref().expect("it was solved");
        let [variables, rows] = solution.table().with_slacks();
        let (x, duals) = (variables.values, rows.duals);
        let core = &mut self.history.core;
        let task = |instance: &mut Instance<'_>, is_new| {
            if is_new {
                *core = None;
            }
            if !has_hessian(instance.problem()) {
                return Err(Unready::NoHessian);
            }
            let residuals = instance.lone_squares();
            let is_fit = question == Question::Covariance && residuals.is_some();
            let optimum = Optimum::new(core.as_ref(), instance.problem(), x, duals, is_fit);
            let factored = optimum.map(|optimum| Factored {
                outputs: instance.output_slopes(optimum.point()),
                optimum,
                residuals,
            });
            Ok((factored, is_fit))
        };
        // The sizes can only have changed behind a shared reference.
        let outcome = at_solution(&mut self.workspace, &mut self.problem, solution, task);
        let outcome = outcome.unwrap_or_else(|| {
            self.history.core = None;
            Err(Unready::Changed)
        });
        let (factored, is_fit) = outcome.map_err(|unready| question.unready(unready))?;
        let factored = factored.map_err(|reason| self.word(question, &reason))?;
        match is_fit {
            true => self.analysis.fitted = Some(Box::new(factored)),
            false => self.analysis.exact = Some(Box::new(factored)),
        }
        Ok(())
    }

    fn word(&mut self, question: Question, reason: &Unanswered) -> Error {
        question.unanswered(reason, &self.workspace.names(self.problem.source()))
    }
}

/// Reads the data, and lends the model for evaluation at a solution, unless it has other sizes.
/// The task also learns whether the patterns may have changed.
fn at_solution<P: Solvable, T>(
    workspace: &mut Workspace,
    problem: &mut P,
    solution: &SolutionOf<P>,
    task: impl FnOnce(&mut Instance<'_>, bool) -> T,
) -> Option<T> {
    let [variables, rows] = solution.table().with_slacks();
    let (x, mut is_new) = (variables.values, false);
    loop {
        let mut instance = workspace.instantiate(problem.source()).ok()?;
        let pattern = instance.problem().jacobian_pattern();
        if [pattern.columns(), pattern.rows()] != [x.len(), rows.len()]
            || instance.layout.groups != solution.layout().groups
        {
            return None;
        }
        is_new |= instance.is_new;
        if instance.survey(x) {
            return Some(task(&mut instance, is_new));
        }
    }
}

/// A model with one datum on loan. The datum is put back even if the model panics.
struct Varied<'a, P: Solvable> {
    problem: &'a mut P,
    datum: &'a mut dyn FnMut(&mut P) -> &mut f64,
    value: f64,
    workspace: &'a mut Workspace,
    solution: &'a SolutionOf<P>,
}

impl<P: Solvable> Varied<'_, P> {
    /// Evaluates the model at another value of the datum.
    fn at<T>(&mut self, value: f64, task: impl FnOnce(&mut Instance<'_>) -> T) -> Option<T> {
        *(self.datum)(self.problem) = value;
        at_solution(self.workspace, self.problem, self.solution, |model, _| {
            task(model)
        })
    }

    /// The slopes of the outputs by the datum, at a fixed point.
    fn output_slopes(&mut self, x: &[f64], slopes: &OutputSlopes, step: f64) -> Option<Vec<f64>> {
        if slopes.len() == 0 {
            return Some(Vec::new());
        }
        let value = self.value;
        let mut outputs = |at| {
            let mut outputs = Vec::new();
            self.at(at, |model| model.outputs(x, &mut outputs))
                .map(|()| outputs)
        };
        let terms = slopes.along(x, f64::abs).into_iter().zip(outputs(value)?);
        let sizes: Vec<f64> = terms.map(|(terms, own)| terms.abs() + own.abs()).collect();
        let mut steps = [step, first_step(value)].into_iter();
        steps.find_map(|step| Some(differentiate(&mut outputs, value, step, &sizes)?.slopes))
    }
}

impl<P: Solvable> Drop for Varied<'_, P> {
    fn drop(&mut self) {
        *(self.datum)(self.problem) = self.value;
    }
}
