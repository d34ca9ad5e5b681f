//! `abs`, `max` and `min`, solved through hidden slack variables.

use s2qp::{Options, Solver, Status, nlp};
use s2qp_tests::assert_close;

use crate::oracle::{Dual, DualNum, point};

const READINGS: [f64; 7] = [3.0, -1.0, 40.0, 2.5, 7.0, 2.0, 11.0];

#[test]
fn medians_quantiles_and_midranges_are_exact() {
    let solution = nlp! {
        var median, quantile, middle, floor;
        let miss(r) = 0.8 * max(r, 0) - 0.2 * min(r, 0);
        minimize sum(abs(median - y) + miss(y - quantile) for y in READINGS)
            + max(abs(middle - y) for y in READINGS) / 3 - min(floor, 5 - floor);
    }
    .solve()
    .unwrap();
    assert_close(solution.median, 3.0, 1e-9);
    assert_close(solution.quantile, 11.0, 1e-9);
    assert_close(solution.middle, 19.5, 1e-9);
    assert_close(solution.floor, 2.5, 1e-9);
}

nlp! {
    struct Lasso { y: Vec<f64>, weights: Vec<f64> }

    var w[y.len()] in -9..=9;
    minimize squares(w - y for _ in 0..1) / 2 + weights @ abs(w);
}

#[test]
fn the_sign_of_the_data_decides_in_each_solve() {
    let (y, weights) = (vec![3.0, -0.5, 0.2, -4.0, 1.0], vec![1.0; 5]);
    let mut solver = Solver::new(Lasso { y, weights });
    for (last_weight, last) in [(0.25, 0.75), (-2.0, 3.0), (0.0, 1.0), (5.0, 0.0)] {
        solver.problem_mut().weights[4] = last_weight;
        let solution = solver.solve().unwrap();
        for (found, wanted) in solution.w.iter().zip([2.0, 0.0, 0.0, -3.0, last]) {
            assert_close(*found, wanted, 1e-8);
        }
    }
    assert_close(
        solver.sensitivity(|model| &mut model.y[0]).unwrap().w[0],
        1.0,
        1e-6,
    );
    assert_close(
        solver.sensitivity(|model| &mut model.y[1]).unwrap().w[1],
        0.0,
        1e-12,
    );
    let saved = solver.last().unwrap().clone();
    solver.reset();
    solver.start_from(&saved).unwrap();
    assert_eq!(solver.solve().unwrap().iterations(), 0);
}

#[test]
fn results_show_the_model_as_it_was_written() {
    let n: usize = 2;
    let model = nlp! {
        var x[n], start 5;
        let size = sum(abs(x));
        maximize 3 * x[0] + x[1];
        subject to
            ball: 1 >= size;
            loose: max(abs(x[0]), abs(x[1])) + abs(x[0] - 4) <= 50;
            boxed: abs(x) <= 7;
        output total: size;
    };
    let solution = model.solve().unwrap();
    assert_close(solution.x[0], 1.0, 1e-9);
    assert_close(solution.total, 1.0, 1e-9);
    assert_close(solution.duals().ball, -3.0, 1e-7);
    assert_close(solution.levels().loose, 4.0, 1e-9);
    assert_close(solution.slacks().boxed[1], 7.0, 1e-9);
    assert_eq!(solution.to_string().lines().count(), 4 + 4 + 6 + 3);
    agree!(model, [0.5, -2.0], |x: &[Dual]| {
        let [a, b] = [x[0], -x[1]];
        [x[0] * 3.0 + x[1], -a - b, b - x[0] + 4.0, a, b]
    });
}

#[test]
fn no_slack_stands_where_it_would_be_wrong() {
    let solution = nlp! {
        var a in -1..=2, start 1;
        var b, c, d, e, start 1;
        minimize -abs(a) + b^2 + c^2 + (abs(d) - 2)^2 + abs(abs(e) - 3) + e^2 / 100;
        subject to abs(b) == 2; 3 <= abs(c) <= 4;
    }
    .solve()
    .unwrap();
    let found = [solution.a, solution.b, solution.c, solution.d, solution.e];
    for (found, wanted) in found.into_iter().zip([2.0, 2.0, 3.0, 2.0, 3.0]) {
        assert_close(found, wanted, 1e-7);
    }
}

#[test]
fn derivatives_pass_through_kinks_at_any_depth() {
    let model = nlp! {
        var x[3];
        minimize max(min(x[0], 0.1) * 2, max(x[1]^2, 1) - abs(x[2] * x[0])) + min(x[0], min(x[1], x[2]));
    };
    agree!(model, point(3), |x: &[Dual]| [
        x[1].powi(2) - x[2] * x[0] + x[2]
    ]);
}

#[test]
fn messages_name_only_what_was_written() {
    let conflict = nlp! {
        var x;
        subject to near: abs(x) <= 1; far: x >= 3;
    };
    let error = conflict.solve().unwrap_err();
    assert_eq!(error.status(), Status::Infeasible);
    assert!(
        error
            .constraints()
            .iter()
            .map(|member| member.name())
            .eq(["near", "far"])
    );

    let undefined = nlp! {
        var x in ..=-1;
        subject to root: abs(sqrt(x)) <= 1;
    };
    let error = undefined.solve().unwrap_err();
    assert!(error.to_string().starts_with("`root` is NaN"), "{error}");

    let curved = nlp! {
        var x, start 3;
        minimize abs(exp(x) - 2);
    };
    let error = curved
        .solve_with(Options::default().max_iterations(1))
        .unwrap_err();
    assert!(error.to_string().contains("Raise the limit"), "{error}");
}

nlp! {
    struct Ball { radius: f64, pull: f64 }

    var x, y;
    minimize (x - pull)^2 + (y - 1)^2;
    subject to abs(x) + abs(y) <= radius;
    output size: abs(x) + abs(y);
}

#[test]
fn a_sensitivity_passes_through_kinks_whether_or_not_their_limit_binds() {
    for (radius, wanted) in [(1.5, [0.5, -0.5, 0.0]), (9.0, [1.0, 0.0, 1.0])] {
        let mut solver = Solver::new(Ball { radius, pull: 2.0 });
        solver.solve().unwrap();
        let slope = solver.sensitivity(|ball| &mut ball.pull).unwrap();
        for (found, wanted) in [slope.x, slope.y, slope.size].into_iter().zip(wanted) {
            assert_close(found, wanted, 1e-6);
        }
    }
}
