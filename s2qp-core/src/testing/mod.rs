//! What the unit tests share: random subproblems, dense oracles, and small problems.

mod oracle;
mod problem;
mod subproblem;

pub(crate) use problem::Quadrics;
pub(crate) use subproblem::Subproblem;

#[track_caller]
pub(crate) fn assert_near(got: f64, want: f64, within: f64) {
    assert!(
        (got - want).abs() <= within,
        "{got} is not within {within} of {want}"
    );
}
