//! Single steps, against subproblems that are solved by hand.

use s2qp::{Curvature, Options, Solver, Status, nlp};
use s2qp_tests::{assert_all_close, assert_close};

nlp! {
    struct Quadratic { target: f64 }

    var x[2] in 0.., start 1;
    minimize (x[0] - target)^2 + (x[1] + 1)^2 + x[0] * x[1];
    subject to cap: x[0] + x[1] <= 5000;
}

#[test]
fn one_step_solves_a_quadratic_program_however_far_its_optimum() {
    let mut solver = Solver::new(Quadratic { target: 3.0 });
    for (target, x, dual) in [(3.0, 3.0, 0.0), (9000.0, 5000.0, -8000.0), (-2.0, 0.0, 0.0)] {
        solver.problem_mut().target = target;
        let solution = solver.step().unwrap();
        assert_all_close(&solution.x, &[x, 0.0], 1e-7);
        assert_close(solution.duals().cap, dual, 1e-7);
        assert_eq!(solution.iterations(), 1);
        assert_eq!(solver.step().unwrap().status(), Status::Optimal);
    }
}

#[test]
fn the_whole_step_is_taken_even_if_it_loses() {
    let hill = nlp! { var x, start 2; minimize sqrt(1 + x^2); };
    let mut solver = Solver::new(&hill);
    // Newton's step takes x to −x³.
    let solution = solver.step().unwrap();
    assert_close(solution.x, -8.0, 1e-7);
    assert_close(solution.objective(), 65_f64.sqrt(), 1e-7);
    assert_eq!(solution.status(), Status::IterationLimit);
    assert_eq!(
        solver.standard_errors().unwrap_err().status(),
        Status::NoAnswer
    );
}

#[test]
fn each_curvature_gives_its_own_step() {
    let model = nlp! {
        var x, start 2;
        minimize squares(x^2 - y for y in [1.0]) + x^4;
    };
    // The slope is 56. The residual gives 2 · 4² and 2 · 3 · 2, and the other term 48.
    for (curvature, expected) in [(Curvature::Exact, 92.0), (Curvature::GaussNewton, 80.0)] {
        let mut solver = Solver::with_options(&model, Options::default().curvature(curvature));
        assert_close(solver.step().unwrap().x, 2.0 - 56.0 / expected, 1e-7);
    }
}

#[test]
fn conflicting_linearizations_give_the_step_of_least_violation() {
    let model = nlp! {
        var x in 0..=1, start 0.5;
        var y;
        minimize 1e4 * x + (y - 2)^2;
        subject to far: x^2 >= 4;
    };
    let mut solver = Solver::new(&model);
    let solution = solver.step().unwrap();
    assert_all_close(
        &[solution.x, solution.y, solution.violation()],
        &[1.0, 2.0, 3.0],
        1e-6,
    );
    assert_eq!(solution.status(), Status::IterationLimit);
}

#[test]
fn a_steep_objective_does_not_buy_a_violation() {
    let model = nlp! {
        var x, y;
        minimize 1e8 * (x - 1000)^2 + y^2;
        subject to 1e-4 * (x + y) == 0; y >= -1;
    };
    let mut solver = Solver::new(&model);
    let solution = solver.step().unwrap();
    assert_all_close(&[solution.x, solution.y], &[1.0, -1.0], 1e-6);
}

#[test]
fn a_subproblem_that_is_not_convex_still_gives_a_step_downhill() {
    let model = nlp! { var x, start 0.5; minimize cos(x); };
    let mut solver = Solver::new(&model);
    let x = solver.step().unwrap().x;
    assert!(0.5 < x && x < 100.0, "{x}");
}

#[test]
fn a_step_on_bad_data_is_an_error() {
    let mut solver = Solver::new(Quadratic { target: f64::NAN });
    assert_eq!(solver.step().unwrap_err().status(), Status::InvalidModel);
}
