//! Points that pass a first-order test and are no solution, and models that have none.

use s2qp::{Status, nlp};
use s2qp_tests::assert_close;

use crate::assert_fails;

const WITHIN: f64 = 1e-6;

#[track_caller]
fn assert_reaches<T>(outcome: Result<s2qp::Solution<T>, s2qp::Error>, objective: f64)
where
    T: s2qp::Values,
{
    assert_close(outcome.unwrap().objective(), objective, WITHIN);
}

#[test]
fn products_that_vanish_at_the_default_start_are_not_infeasible() {
    let rectangle = nlp! { var a, b in 0..; minimize a + b; subject to a * b >= 1; };
    assert_reaches(rectangle.solve(), 2.0);

    let can = nlp! {
        var radius, height in 0..;
        minimize radius * (radius + height);
        subject to radius^2 * height >= 2000;
    };
    assert_reaches(can.solve(), 300.0);

    let boxes = nlp! {
        var side[20][3];
        minimize sum(side[i][j] for i in 0..20, j in 0..3);
        subject to for i in 0..20 { side[i] >= 0; product(side[i][j] for j in 0..3) >= 8; }
    };
    assert_reaches(boxes.solve(), 120.0);

    let negative = nlp! { var x; minimize x^2; subject to x^3 == -8; };
    assert_reaches(negative.solve(), 4.0);
}

#[test]
fn a_point_without_slope_or_curvature_need_not_be_optimal() {
    let volume = nlp! {
        var a, b, c in 0..;
        maximize a * b * c;
        subject to a * b + b * c + c * a <= 3;
    };
    assert_reaches(volume.solve(), 1.0);
    assert_reaches(nlp! { var x in -2..=2; minimize -x^4; }.solve(), -16.0);

    // The other variable converges first, under a Hessian that is convex all the way.
    let beside = nlp! { var x; var y in -1..=1; minimize exp(x) - 2 * x + y^3; };
    assert_reaches(beside.solve(), 1.0 - 2.0 * std::f64::consts::LN_2);
}

#[test]
fn a_flat_minimum_is_kept() {
    let problem = nlp! { var x, y; minimize x^4 + (x * y)^2; };
    let solution = problem.solve().unwrap();
    assert_eq!(
        (solution.iterations(), solution.x, solution.y),
        (0, 0.0, 0.0)
    );
}

#[test]
fn a_saddle_that_one_convex_step_lands_on_is_left() {
    let in_x = nlp! { var x, y; minimize (x - 1)^2 + (1 - 3 * x) * y^2 + 9 * y^4; };
    // With t = y², the minimum has x = 1 + 3t/2 and 18t = 3x − 1, so t = 4/27.
    assert_reaches(in_x.solve(), -4.0 / 27.0);

    // Only the multiplier shows this curvature.
    let in_the_dual = nlp! { var x in -3..=3; var y; maximize y; subject to y == x^2; };
    assert_reaches(in_the_dual.solve(), 9.0);
}

#[test]
fn a_direction_that_the_bounds_block_does_not_hide_another() {
    let problem = nlp! { var x, y, z in 0..=1; minimize 50 * x * y - z^2; };
    assert_reaches(problem.solve(), -1.0);
}

#[test]
fn a_variable_that_belongs_far_away_gets_there() {
    let in_the_objective = nlp! { var far, near; minimize (far / 1e9 - 3)^2 + (near - 1)^2; };
    assert_close(in_the_objective.solve().unwrap().far, 3e9, 1e-4);

    let in_a_row = nlp! {
        var far;
        var near in ..=1;
        minimize near^2;
        subject to far / 1e9 + near == 5;
    };
    assert_close(in_a_row.solve().unwrap().far, 5e9, 1e-4);
}

#[test]
fn a_slope_that_fades_is_no_optimum() {
    let logarithm = nlp! { var x in 1..; maximize ln(x); };
    assert_fails(logarithm.solve(), Status::Stalled, &["`x` = ", "infinity"]);
    let root = nlp! { var x in 1..; maximize sqrt(x); };
    assert_fails(root.solve(), Status::Unbounded, &["`x` = "]);
}

#[test]
fn a_model_may_be_unbounded_along_a_curve() {
    let parabola = nlp! { var x, y; maximize x; subject to y >= x^2; };
    assert_fails(parabola.solve(), Status::Unbounded, &["`y` = "]);
    let circle = nlp! { var x, y, r, start 1; maximize x * y; subject to x^2 + y^2 == r; };
    assert_fails(circle.solve(), Status::Unbounded, &["`r` = "]);
    let hyperbola = nlp! { var x, y; minimize x; subject to x * y == 1; x <= -1; };
    assert_fails(hyperbola.solve(), Status::Unbounded, &["`x` = "]);
}

#[test]
fn a_far_limit_is_not_taken_for_none() {
    let row = nlp! { var x, y; maximize x; subject to x <= y; x + y <= 2e15; };
    assert_reaches(row.solve(), 1e15);
    assert_reaches(nlp! { var x in ..=1e18; maximize x; }.solve(), 1e18);
    assert_reaches(nlp! { var x; maximize x - 1e-12 * x^2; }.solve(), 2.5e11);
}

#[test]
fn a_default_start_on_a_bound_beside_a_pole_costs_few_iterations() {
    // Duffin's gravel box: the cheapest open box for ferrying 400 cubic yards is 2 by 1 by 0.5.
    for least in [1e-3, 1e-6, 1e-12] {
        let ferry = nlp! {
            var length, width, height, trips in least..;
            minimize 0.1 * trips + 40 * width * height + 20 * length * height + 10 * length * width;
            subject to 400 / (trips * length * width * height) <= 1;
        };
        let solution = ferry.solve().unwrap();
        assert_close(solution.objective(), 100.0, WITHIN);
        assert!(solution.iterations() < 60, "{}", solution.iterations());
    }
}

#[test]
fn a_cusp_is_reached_from_many_starts() {
    // Problem 13 of Hock and Schittkowski. Its row's slope vanishes under the floor of its pivot.
    for tenths in -20..10 {
        let from = f64::from(tenths) / 10.0;
        let problem = nlp! {
            var a, b in 0.., start from;
            minimize (a - 2)^2 + b^2;
            subject to (1 - a)^3 - b >= 0;
        };
        assert_close(problem.solve().unwrap().a, 1.0, 1e-4);
    }
}

#[test]
fn an_objective_whose_weights_are_zero_leaves_any_feasible_point_optimal() {
    for seed in 0..40 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut draw = || [(); 8].map(|()| 2.0 * random.f64() - 1.0);
        let (planted, weight) = (draw(), 0.0);
        let rows: Vec<_> = (0..16).map(|_| draw()).collect();
        let model = nlp! {
            var x[8] in -1..=1;
            minimize weight * sum(x^2);
            subject to
                row @ (x - planted) == 0 for row in &rows[..4];
                row @ (x - planted) <= 0.1 for row in &rows[4..];
        };
        let solution = model.solve().unwrap();
        assert!(solution.violation() <= 1e-8, "seed {seed}");
        assert!(solution.iterations() <= 5, "seed {seed}");
    }
}
