//! Small models, each of a kind on which solvers are known to go wrong.

use s2qp::{Status, nlp};
use s2qp_tests::{assert_all_close, assert_close};

use crate::assert_fails;

const WITHIN: f64 = 1e-6;

#[test]
fn a_tiny_objective_is_not_optimal_at_the_start() {
    let problem = nlp! {
        var x, y;
        minimize 1e-9 * ((x - 4)^2 + (y - 3)^2);
        subject to x^2 + y^2 <= 4;
    };
    let solution = problem.solve().unwrap();
    assert_all_close(&[solution.x, solution.y], &[1.6, 1.2], 1e-4);
    assert_close(solution.objective() * 1e9, 9.0, 1e-4);
}

#[test]
fn steps_and_penalties_grow_by_nine_orders() {
    let problem = nlp! {
        var x, y;
        minimize 1e-9 * (x - 5e9)^2 + 1e9 * (y - 2)^2;
        subject to budget: 1e-9 * x + y <= 3;
    };
    let solution = problem.solve().unwrap();
    assert_close(solution.objective(), 8e9, WITHIN);
    assert_close(solution.duals().budget, -4e9, 1e-4);
}

#[test]
fn a_tiny_row_still_binds() {
    let problem = nlp! {
        var x in -10..=10, start 0.5;
        var y in -10..=10;
        minimize x + y;
        subject to 1e-9 * (x^2 + y^2) <= 2e-9;
    };
    assert_close(problem.solve().unwrap().objective(), -2.0, 1e-5);
}

#[test]
fn shrinking_steps_at_an_infeasible_point_are_no_optimum() {
    let problem = nlp! {
        var x, y;
        minimize (x - 1)^2 + y^2;
        subject to
            disc: x^2 + y^2 <= 1;
            plane: x + y >= 1.5;
    };
    assert_fails(problem.solve(), Status::Infeasible, &["`disc`", "`plane`"]);
}

#[test]
fn dependent_equations() {
    let problem = nlp! {
        var a, b, c, p, q, r;
        minimize a^2 + b^2 + c^2 + p^2 + q^2 + r^2;
        subject to
            a + b + c == 4;
            p + q + r == 8;
            a + p == 3;
            b + q == 4;
            c + r == 5;
    };
    assert_close(problem.solve().unwrap().objective(), 83.0 / 3.0, WITHIN);
}

#[test]
fn more_equations_than_variables_and_no_objective() {
    let problem = nlp! {
        var x, start 2;
        var y, start 3;
        subject to
            x^2 + y^2 == 5;
            (x - 4)^2 + y^2 == 13;
            x^2 + (y - 5)^2 == 10;
    };
    let solution = problem.solve().unwrap();
    assert_all_close(&[solution.x, solution.y], &[1.0, 2.0], WITHIN);
    assert_eq!(solution.objective(), 0.0);
}

#[test]
fn fixed_variables_that_start_elsewhere() {
    let problem = nlp! {
        var x, z;
        var y in 2..=2, start -1;
        var w in 3..=3;
        minimize (x - 1)^2 + x * y + z^2 + ln(y);
        subject to
            x * y + z >= 5;
            y * w == 6;
    };
    let solution = problem.solve().unwrap();
    assert_close(solution.objective(), 6.0 + 2f64.ln(), WITHIN);
    assert_eq!([solution.y, solution.w], [2.0, 3.0]);
}

#[test]
fn crossed_bounds_are_not_mended_in_silence() {
    let most = 2.5;
    let problem = nlp! {
        var x in 0..=5, start 1;
        var y in 3..=most, start 2.75;
        minimize (x - 1)^2 + (y - 2)^2;
        subject to x * y >= 1;
    };
    let message = "the bounds of `y` cross: the lower is 3 and the upper is 2.5";
    assert_fails(problem.solve(), Status::InvalidModel, &[message]);
}

#[test]
fn no_variables_and_a_constant_row() {
    let n = 0;
    let problem = nlp! {
        var x[n];
        minimize 7 + sum(x[i] for i in 0..n);
        subject to 2 + sum(x[i] for i in 0..n) <= 3;
    };
    assert_eq!(problem.solve().unwrap().objective(), 7.0);
}

#[test]
fn a_newton_step_that_leaves_the_domain_is_shortened() {
    let problem = nlp! {
        var x, start 0.3;
        var y, start 0.4;
        minimize 50 * x + 100 * y - ln(x) - ln(y);
    };
    let solution = problem.solve().unwrap();
    assert_all_close(&[solution.x, solution.y], &[0.02, 0.01], WITHIN);
}

#[test]
fn an_entropy_that_is_undefined_at_the_start() {
    let problem = nlp! {
        var x, y, z in 0..;
        minimize x * ln(x) + y * ln(y) + z * ln(z) + y + 2 * z;
        subject to x + y + z == 1;
    };
    let partition = 1.0 + (-1f64).exp() + (-2f64).exp();
    assert_close(
        problem.solve().unwrap().objective(),
        -partition.ln(),
        WITHIN,
    );
}

#[test]
fn a_norm_whose_gradient_is_undefined_at_the_start() {
    let problem = nlp! {
        var x, y;
        minimize sqrt(x^2 + y^2) + 0.5 * ((x - 3)^2 + (y - 4)^2);
    };
    let solution = problem.solve().unwrap();
    assert_all_close(&[solution.x, solution.y], &[2.4, 3.2], WITHIN);
}

#[test]
fn infinite_curvature_at_an_optimum_on_a_bound() {
    let problem = nlp! {
        var x, y in 0.., start 1;
        minimize x^1.5 + x + x * y + (y - 2)^2 + 1;
    };
    let solution = problem.solve().unwrap();
    assert_all_close(&[solution.x, solution.y], &[0.0, 2.0], WITHIN);
}

#[test]
fn a_saddle_at_the_start_is_left() {
    let problem = nlp! {
        var x, y;
        minimize (x * y - 2)^2 + 0.5 * (x - y)^2;
    };
    assert_close(problem.solve().unwrap().x.abs(), 2f64.sqrt(), WITHIN);
}

#[test]
fn a_zero_jacobian_is_no_proof_of_infeasibility() {
    let problem = nlp! {
        var x, y, z;
        minimize (x - 1)^2 + (y - 2)^2 + (z - 2)^2;
        subject to x^2 + y^2 + z^2 == 16;
    };
    assert_close(problem.solve().unwrap().objective(), 1.0, WITHIN);
}

#[test]
fn a_complementarity_does_not_end_in_its_corner() {
    let problem = nlp! {
        var x in 0.., start 1.5;
        var y in 0.., start 1;
        minimize (x - 1)^2 + (y - 2)^2;
        subject to x * y == 0;
    };
    let objective = problem.solve().unwrap().objective();
    let nearest = if objective < 2.5 { 1.0 } else { 4.0 };
    assert_close(objective, nearest, WITHIN);
}

#[test]
fn an_unbounded_ray_inside_an_equation() {
    let problem = nlp! {
        var x in 0.., start 1;
        var y, z;
        minimize (y - 1)^2 - x - z;
        subject to x + y - 2 * z == 1;
    };
    let error = assert_fails(problem.solve(), Status::Unbounded, &["`x`", "`z`"]);
    assert!(!error.to_string().contains("`y`"), "{error}");
}

#[test]
fn duals_keep_their_meaning_under_maximize() {
    let problem = nlp! {
        var x, y in 0.1.., start 1;
        maximize 2 * ln(x) + 3 * ln(y);
        subject to
            total: x + y <= 5;
            order: x - y >= 0;
    };
    let solution = problem.solve().unwrap();
    let duals = solution.duals();
    assert_close(solution.objective(), 5.0 * 2.5f64.ln(), WITHIN);
    assert_all_close(&[duals.total, duals.order], &[1.0, -0.2], WITHIN);
}

#[test]
fn a_start_in_a_narrow_basin_is_kept() {
    let problem = nlp! {
        var x in 0..=4;
        var y, start 2;
        minimize 0.25 * (x - 2)^2 - 3 * exp(-1000 * x) + (y - 1)^2;
        subject to x + y >= 2;
    };
    assert_close(problem.solve().unwrap().objective(), -1.0, WITHIN);
}

#[test]
fn progress_along_an_ellipse_is_quick() {
    let problem = nlp! {
        var x, start 1.6;
        var y, start 0.6;
        minimize 50 * (x^2 + 4 * y^2 - 4) - x;
        subject to x^2 + 4 * y^2 == 4;
    };
    let solution = problem.solve().unwrap();
    assert_close(solution.objective(), -2.0, WITHIN);
    assert!(solution.iterations() <= 20, "{solution}");
}

#[test]
fn linearizations_that_contradict_the_bounds() {
    let problem = nlp! {
        var x, start -4;
        var s, t in 0.., start 1;
        minimize x;
        subject to
            x^2 - s == -0.5;
            x - t == 2;
    };
    let solution = problem.solve().unwrap();
    assert_all_close(
        &[solution.x, solution.s, solution.t],
        &[2.0, 4.5, 0.0],
        WITHIN,
    );
}

#[test]
fn a_penalty_function_that_is_unbounded_below() {
    let problem = nlp! {
        var x, start 5;
        var y, start 1;
        minimize y^2 - x^4;
        subject to x^2 + y^2 <= 4;
    };
    assert_close(problem.solve().unwrap().objective(), -16.0, WITHIN);
}
