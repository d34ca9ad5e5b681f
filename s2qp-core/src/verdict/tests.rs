//! Each verdict, on problems in two variables.

use std::time::Duration;

use crate::api::{Options, Status};
use crate::testing::{Quadrics, assert_near};

const FAR: f64 = f64::INFINITY;
const NORM: [f64; 6] = [1.0, 0.0, 1.0, 0.0, 0.0, 0.0];
const X: [f64; 6] = [0.0, 0.0, 0.0, 1.0, 0.0, 0.0];
const Y: [f64; 6] = [0.0, 0.0, 0.0, 0.0, 1.0, 0.0];

#[test]
fn only_the_rows_in_conflict_keep_a_multiplier() {
    // The objective presses on the last row, which is no part of the conflict.
    let mut problem = Quadrics::new(Y, &[(1e3, X, FAR), (-FAR, X, 1.0), (0.0, Y, FAR)]);
    let ending = problem.solve([0.0, 3.0], &Options::default());
    assert_eq!(ending.status, Status::Infeasible);
    assert!(
        ending.duals[0] > 0.0 && ending.duals[1] < 0.0 && ending.duals[2] == 0.0,
        "{:?}",
        ending.duals
    );
}

#[test]
fn a_maximum_of_the_violation_is_not_called_infeasible() {
    let ending = Quadrics::new(NORM, &[(4.0, [1.0, 0.0, 4.0, 0.0, 0.0, 0.0], 4.0)])
        .solve([0.0, 0.0], &Options::default());
    assert_eq!(ending.status, Status::Optimal);
    assert_near(ending.last.objective(), 1.0, 1e-7);
}

#[test]
fn a_saddle_is_not_called_optimal() {
    let mut problem = Quadrics::new([0.0, 1.0, 0.0, 0.0, 0.0, 0.0], &[]);
    problem.bounds = [(-1.0, 2.0), (-2.0, 1.0)];
    let ending = problem.solve([0.0, 0.0], &Options::default());
    assert_eq!(ending.status, Status::Optimal);
    assert!([-1.0, -4.0].contains(&ending.last.objective()));
}

#[test]
fn a_steep_variable_on_its_bound_does_not_excuse_the_others() {
    let mut problem = Quadrics::new([0.0, 0.0, 1.0, 1e10, -2.0, 0.0], &[]);
    problem.bounds[0] = (0.0, FAR);
    assert_near(
        problem.solve([0.0, 5.0], &Options::default()).x[1],
        1.0,
        1e-4,
    );
}

#[test]
fn a_feasible_ray_is_unbounded() {
    let ending = Quadrics::new(X, &[(0.0, [0.0, 0.0, 0.0, 1.0, -3.0, 0.0], 1.0)])
        .solve([0.0, 0.0], &Options::default());
    assert_eq!(ending.status, Status::Unbounded);
}

#[test]
fn limits_end_a_solve() {
    let mut problem = Quadrics::new(X, &[(-FAR, NORM, 1.0)]);
    let ending = problem.solve([3.0, 4.0], &Options::default().max_iterations(0));
    assert_eq!(
        (ending.status, ending.last.index(), ending.x),
        (Status::IterationLimit, 0, vec![3.0, 4.0])
    );
    assert_eq!(
        problem
            .solve([3.0, 4.0], &Options::default().time_limit(Duration::ZERO))
            .status,
        Status::TimeLimit
    );
}

#[test]
fn a_fixed_penalty_below_the_multiplier_ends_at_an_infeasible_critical_point() {
    // x² + y² + σ max(0, 2 − x) is least at x = σ/2.
    let ending = Quadrics::new(NORM, &[(2.0, X, FAR)])
        .solve([5.0, 5.0], &Options::default().fixed_penalty(1.0));
    assert_eq!(ending.status, Status::Optimal);
    assert_near(ending.x[0], 0.5, 1e-8);
    assert_near(ending.last.violation(), 1.5, 1e-8);
}
