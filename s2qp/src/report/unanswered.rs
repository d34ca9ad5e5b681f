//! The words for a question about an optimum that has no answer.

use s2qp_core::{Part, Status, Unanswered};

use super::diagnosis::listed;
use super::display::words;
use super::{Error, refuse};
use crate::names::Names;

/// What is asked of an optimum.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Question {
    Sensitivity,
    Covariance,
}

/// Why a solver has no optimum to ask about.
#[derive(Clone, Copy)]
pub(crate) enum Unready {
    Unsolved,
    Ended(Status),
    Changed,
    NoHessian,
    /// A fixed penalty left a constraint violated.
    Violated,
}

impl Question {
    fn error(self, reason: &str) -> Error {
        let answer = match self {
            Self::Sensitivity => "sensitivity",
            Self::Covariance => "covariance",
        };
        Error::new(Status::NoAnswer, format!("there is no {answer}: {reason}"))
    }

    pub(crate) fn unready(self, unready: Unready) -> Error {
        self.error(&match unready {
            Unready::Unsolved => "no solve has found an optimum; call `solve` first".to_owned(),
            Unready::Ended(status) => format!(
                "the last solve was not optimal, but ended with \"{}\"",
                words(status)
            ),
            Unready::Changed => "the data may have changed since the last solve, as they can \
                                 through `problem_mut`; solve again first"
                .to_owned(),
            Unready::NoHessian => "it takes second derivatives, and this problem leaves out \
                                   `hessian_pattern` and `hessian`"
                .to_owned(),
            Unready::Violated => "under `fixed_penalty`, the last solve ended at a point that \
                                  violates its constraints"
                .to_owned(),
        })
    }

    pub(crate) fn not_smooth(datum: f64) -> Error {
        Self::Sensitivity.error(&format!(
            "the model is not smooth in this datum at its value, {datum}. On one side it is \
             undefined or has other sizes, or a formula has a kink or a jump there"
        ))
    }

    pub(crate) fn too_few(residuals: usize, free: usize) -> Error {
        Self::Covariance.error(&format!(
            "the scatter of the data cannot be estimated, since the number of residuals, \
             {residuals}, is not above that of the free parameters, {free}. If the scatter is \
             known, divide each residual by it and write `minimize squares(…) / 2`"
        ))
    }

    pub(crate) fn unanswered(self, reason: &Unanswered, names: &dyn Names) -> Error {
        match reason {
            Unanswered::Fault(fault) => refuse(fault, names),
            Unanswered::Undefined => {
                self.error("a derivative that it needs is NaN or infinite at the optimum")
            }
            Unanswered::Flat(columns) => {
                let cause = match (self, columns.len()) {
                    (Self::Covariance, 1) => "the data do not determine this variable",
                    (Self::Covariance, _) => "the data cannot tell these variables apart",
                    (Self::Sensitivity, 1) => "the objective is flat in this variable",
                    (Self::Sensitivity, _) => {
                        "the objective is flat as these variables move together"
                    }
                };
                let members = columns.iter().map(|&j| (names.variable(j), String::new()));
                self.error(&format!(
                    "{cause}, so the optimum is not unique to within round-off. Fix a variable, \
                     or add a term that prefers one value:{}",
                    listed(members)
                ))
            }
            Unanswered::Saddle => self.error(
                "the point is not a strict optimum, since the objective curves the wrong way along \
                 the active constraints. Solve from another start",
            ),
            Unanswered::Conflict(rows) => {
                let members = || rows.iter().map(|&row| names.constraint(row));
                let message = format!(
                    "these active constraints repeat each other or the active bounds, and cannot \
                     all hold as the datum moves:{}",
                    listed(members().map(|member| (member, String::new())))
                );
                self.error(&message).blaming(members())
            }
            Unanswered::Kink(part) => {
                let (subject, blamed) = match *part {
                    Part::Constraint(row) => {
                        let member = names.constraint(row);
                        (format!("`{member}`"), Some(member))
                    }
                    Part::Variable(j) => (format!("a bound of `{}`", names.variable(j)), None),
                    Part::Objective => ("the objective".to_owned(), None),
                };
                let message = format!(
                    "{subject} is at its limit with a dual of 0, so the optimum has one slope as \
                     the datum rises and another as it falls. Solve a little to the side that you \
                     want"
                );
                self.error(&message).blaming(blamed)
            }
        }
    }
}
