//! The errors of a solve that cannot begin.

use s2qp::{Options, Solver, Status, nlp};
use s2qp_tests::assert_close;

use crate::{Hs71, assert_fails, blamed};

const INVALID: Status = Status::InvalidModel;

#[test]
fn an_index_below_zero_names_its_member() {
    let n = 3;
    let problem = nlp! {
        var x[n];
        subject to rise: x[k] - x[k - 1] == 1 for k in 0..n;
    };
    let message = "in `rise[k = 0]`: `x[-1]` is out of range: `x` has size [3]";
    let error = assert_fails(problem.solve(), INVALID, &[message]);
    assert_eq!(blamed(&error), ["rise[k = 0]"]);
    assert_eq!(format!("{error:?}"), error.to_string());
}

#[test]
fn each_dimension_is_checked() {
    let n = 2;
    let problem = nlp! {
        var x[n][n];
        minimize x[0][n]^2;
    };
    let message = "in the objective: `x[0][2]` is out of range: `x` has size [2][2]";
    assert_fails(problem.solve(), INVALID, &[message]);
}

#[test]
fn a_bad_index_in_a_shared_let_or_an_output_names_its_place() {
    let n = 2;
    let shared = nlp! {
        var x[n];
        subject to for k in 0..n {
            let gap = x[k + 1] - x[k];
            gap >= 0;
        }
    };
    assert_fails(shared.solve(), INVALID, &["k = 1", "`x[2]`"]);
    let reported = nlp! {
        var x[n];
        minimize x[0]^2;
        output next: x[k + 1] for k in 0..n;
    };
    assert_fails(reported.solve(), INVALID, &["the output `next[k = 1]`"]);
}

#[test]
fn an_index_of_a_computed_array_is_checked() {
    let problem = nlp! {
        var x;
        let powers = [x, x^2];
        minimize sum(powers[i] for i in 0..=2);
    };
    assert_fails(
        problem.solve(),
        INVALID,
        &["index 2", "`powers`", "2 elements"],
    );
}

#[test]
fn an_array_of_the_wrong_length() {
    let n = 3;
    let problem = nlp! {
        var x[n], start [1, 2];
        minimize x[0]^2;
    };
    let message = "the start of `x` is an array of length 2, but its last index has size 3";
    assert_fails(problem.solve(), INVALID, &[message]);
}

nlp! {
    struct Data { n: usize, top: [f64; 2], floor: [f64; 2], weight: [f64; 2], target: f64 }

    var x[n - 1][2] in 0..=top;
    minimize sum((x[0][j] - target)^2 for j in 0..2);
    subject to band: floor[j] <= weight[j] * x[0][j] <= 5 for j in 0..2;
}

/// Asserts that spoilt data fail so, and that the solver recovers with good ones.
#[track_caller]
fn assert_refused(spoil: fn(&mut Data), status: Status, phrase: &str) {
    let good = || Data {
        n: 2,
        top: [9.0; 2],
        floor: [2.0; 2],
        weight: [1.0; 2],
        target: 1.0,
    };
    let mut solver = Solver::new(good());
    for _cold_then_warm in 0..2 {
        spoil(solver.problem_mut());
        assert_fails(solver.solve(), status, &[phrase]);
        *solver.problem_mut() = good();
        assert_close(solver.solve().unwrap().objective(), 2.0, 1e-6);
    }
}

#[test]
fn bad_bounds_name_their_element() {
    assert_refused(
        |d| d.top[1] = f64::NAN,
        INVALID,
        "a bound of `x[0][1]` is NaN",
    );
    assert_refused(
        |d| d.top[0] = -1e-300,
        INVALID,
        "the bounds of `x[0][0]` cross",
    );
}

#[test]
fn bad_limits_name_their_member() {
    assert_refused(
        |d| d.floor[1] = f64::NAN,
        INVALID,
        "a limit of `band[j = 1]` is NaN",
    );
    let crossed = "the limits of `band[j = 0]` cross: the lower is 5.000000001 and the upper is 5";
    assert_refused(|d| d.floor[0] = 5.000000001, INVALID, crossed);

    let endless = f64::INFINITY;
    let problem = nlp! { var x; subject to far: x >= endless; };
    let message = "no finite number lies between the limits of `far`";
    assert_fails(problem.solve(), INVALID, &[message]);
}

#[test]
fn nan_data_name_what_reads_them() {
    let member = "`band[j = 1]` reads data that are NaN";
    assert_refused(|d| d.weight[1] = f64::NAN, INVALID, member);
    assert_refused(
        |d| d.target = f64::NAN,
        INVALID,
        "the objective reads data that are NaN",
    );
}

#[test]
fn impossible_sizes() {
    assert_refused(|d| d.n = 0, INVALID, "`var x[-1][2]` has a negative size");
    assert_refused(
        |d| d.n = usize::MAX,
        Status::TooLarge,
        "at most 2^30 variables",
    );

    let n = usize::MAX;
    let problem = nlp! { var x[n][n][n]; minimize x[0][0][0]; };
    assert_fails(problem.solve(), Status::TooLarge, &["`var x["]);
}

#[test]
fn a_bad_option_comes_with_its_rule() {
    let options = Options::default;
    for (options, phrase) in [
        (options().tolerance(0.0), "`tolerance` is 0"),
        (options().tolerance(f64::NAN), "`tolerance` is NaN"),
        (options().fixed_penalty(-1.0), "`fixed_penalty` is -1"),
    ] {
        assert_fails(
            Hs71.solve_with(options),
            Status::InvalidOption,
            &[phrase, "positive"],
        );
    }
}

#[test]
fn an_undefined_start_names_its_place_and_suggests_start() {
    let constrained = nlp! {
        var x[3];
        subject to level: ln(x[k] + 50 - 40 * k) >= 0 for k in 0..3;
    };
    let phrases = ["`level[k = 2]` is NaN or infinite at the start", "`start`"];
    let error = assert_fails(constrained.solve(), Status::Undefined, &phrases);
    assert_eq!(blamed(&error), ["level[k = 2]"]);

    let free = nlp! { var x; minimize sqrt(x - 100); };
    assert_fails(
        free.solve(),
        Status::Undefined,
        &["the objective is NaN", "`start`"],
    );
}

#[test]
fn an_undefined_derivative_is_told_from_an_undefined_value() {
    // The root is taken at 0 whatever x is, and its slope there is infinite.
    let problem = nlp! {
        var x;
        subject to flat: sqrt(x - x) + x >= 1;
    };
    let phrases = ["a derivative of `flat`", "`start`"];
    assert_fails(problem.solve(), Status::Undefined, &phrases);
}

#[test]
fn a_dense_hessian_is_refused_with_its_cure() {
    let n = 20_000;
    let problem = nlp! {
        var x[n];
        minimize sum(x[i] for i in 0..n)^2;
    };
    let phrases = [
        "dense",
        "the objective",
        "20000 variables",
        "Give the sum a variable",
    ];
    assert_fails(problem.solve(), Status::TooLarge, &phrases);
}
