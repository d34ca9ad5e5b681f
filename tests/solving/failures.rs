//! The errors of a solve that began and reached no optimum.

use std::time::Duration;

use s2qp::{Options, Real, Solver, Status, nlp};

use crate::{Hs71, assert_fails, blamed};

#[test]
fn a_conflict_holds_more_than_the_violated_constraints_and_no_bystander() {
    let problem = nlp! {
        var x[7];
        var spare in ..=0.5;
        var other;
        minimize other^2;
        subject to
            need: x[t] + spare >= 2 for t in 0..7;
            idle: other >= 1;
            cap: sum(x[t] for t in 0..7) <= 7;
    };
    let phrases = [
        "`need[t = 0]`, `need[t = 1]`, `need[t = 2]`, `need[t = 3]` and 3 more of `need`",
        "\n    `cap`\nwith these bounds:\n    `spare` <= 0.5",
        "local",
    ];
    let error = assert_fails(problem.solve(), Status::Infeasible, &phrases);
    assert!(!error.to_string().contains("idle"), "{error}");
    let names: Vec<&str> = error.constraints().iter().map(|c| c.name()).collect();
    assert_eq!(names, [["need"; 7].as_slice(), &["cap"]].concat());
}

#[test]
fn members_go_by_loop_names_or_position_or_source() {
    struct Site(usize);
    let (sites, towns) = ([Site(0), Site(1)], ["Ayr", "Ely"]);
    let problem = nlp! {
        var x[2], y[2], z[2], w[2][2] in 0..=1;
        subject to
            for (i, town) in towns.iter().enumerate() {
                named: x[i] >= 2 * i;
                y[i] >= 2 - 2 * i;
                rows: w[i] >= [0, 2 * i];
            }
            placed: z[site.0] >= 2 * site.0 for site in &sites;
    };
    let error = assert_fails(problem.solve(), Status::Infeasible, &[]);
    let members = [
        "named[i = 1, town = Ely]",
        "y[i] >= 2 - 2 * i [i = 0, town = Ayr]",
        "rows[i = 1, town = Ely][1]",
        "placed[1]",
    ];
    assert_eq!(blamed(&error), members);
}

#[test]
fn a_false_member_without_variables_is_infeasible() {
    let problem = nlp! {
        var x[2];
        minimize dot(x, x);
        subject to running: sum(x[i] for i in 0..k) >= 1 for k in 0..=2;
    };
    let error = assert_fails(problem.solve(), Status::Infeasible, &[]);
    assert_eq!(blamed(&error), ["running[k = 0]"]);
}

#[test]
fn unbounded_names_the_elements_that_run_away() {
    let problem = nlp! {
        var x[3];
        maximize x[1] - x[0]^2 - (x[2] - 5)^2;
    };
    let error = assert_fails(problem.solve(), Status::Unbounded, &["`x[1]`"]);
    assert!(!error.to_string().contains("x[2]"), "{error}");
    assert!(error.constraints().is_empty());
}

#[test]
fn unbounded_at_a_pole_blames_no_bystander() {
    let problem = nlp! {
        var x, y, start 1;
        maximize 1 / x^2 - (y - 3)^2;
    };
    assert_fails(problem.solve(), Status::Unbounded, &["`x` = ", "pole"]);
}

#[test]
fn a_limit_says_how_far_it_stopped() {
    let mut solver = Solver::with_options(Hs71, Options::default().max_iterations(0));
    let phrases = [
        "iteration limit, 0",
        "violation of 12 (in `sphere`)",
        "KKT error",
        "Raise",
    ];
    assert_fails(solver.solve(), Status::IterationLimit, &phrases);
    assert_eq!(solver.last().unwrap().x, [1.0, 5.0, 5.0, 1.0]);

    let hurried = Hs71.solve_with(Options::default().time_limit(Duration::ZERO));
    assert_fails(hurried, Status::TimeLimit, &["time limit", "violation of"]);
}

#[test]
fn an_optimum_on_a_kink_comes_with_the_slack_form() {
    // Under `exp` and `ln`, no slack is put in by itself.
    let options = || Options::default().max_iterations(200);
    let absolute = nlp! { var x, start 1; minimize exp(abs(x^2 - 2)) + x / 2; };
    let larger = nlp! { var x, start 1; minimize ln(max(x^2, 4 - 2 * x^2)); };
    let smaller = nlp! {
        var x, y, start 1;
        maximize y;
        subject to roof: y <= exp(min(x, 3 - x^2));
    };
    for (error, place, cure) in [
        (
            absolute.solve_with(options()).unwrap_err(),
            "`abs` in the objective",
            "`t >= -e`",
        ),
        (
            larger.solve_with(options()).unwrap_err(),
            "`max` in the objective",
            "`t >= b`",
        ),
        (
            smaller.solve_with(options()).unwrap_err(),
            "`min` in `roof`",
            "`t <= b`",
        ),
    ] {
        let message = error.to_string();
        assert!(
            message.contains(place) && message.contains(cure),
            "{message}"
        );
    }
}

#[test]
fn a_stall_gives_its_likely_causes() {
    fn vee<T: Real>(x: T) -> T {
        if x.re() > 0.3 {
            x - 0.3
        } else {
            (x - 0.3) * -2.0
        }
    }
    let problem = nlp! { var x; minimize vee(x); };
    assert_fails(
        problem.solve(),
        Status::Stalled,
        &["stalled", "KKT error", "not smooth"],
    );
}

#[test]
fn an_optimum_is_found_where_round_off_leaves_a_steep_slope() {
    // No floating-point number is √2, and at the nearest one the slope is 2.5e-15 times the weight.
    for weight in [1.0, 1e10, 1e16, 1e40] {
        let problem = nlp! { var x, start 1; minimize weight * (x^2 - 2)^2; };
        let x = problem.solve().unwrap().x;
        assert!((x - std::f64::consts::SQRT_2).abs() < 1e-9, "{weight}: {x}");
    }
}

#[test]
fn a_singularity_on_a_bound_is_no_optimum() {
    let problem = nlp! { var x in 0.., start 1; minimize ln(x); };
    let error = problem.solve().unwrap_err();
    assert!(!error.to_string().contains("Round-off explains"), "{error}");
}

#[test]
fn a_limit_points_at_huge_variables() {
    let problem = nlp! { var far, start 1e12; minimize (far / 1e6)^4; };
    let outcome = problem.solve_with(Options::default().max_iterations(1));
    assert_fails(outcome, Status::IterationLimit, &["huge", "`far` = "]);
}

#[test]
fn a_limit_points_at_a_constraint_without_a_dual() {
    // At 0 the constraint's gradient vanishes, so its dual is 1 / 2x on the way there.
    let problem = nlp! {
        var x, start 1;
        minimize x;
        subject to pinch: x^2 <= 0;
    };
    let options = Options::default().tolerance(1e-30).max_iterations(60);
    let message = problem.solve_with(options).unwrap_err().to_string();
    assert!(
        message.contains("The dual of `pinch` has grown"),
        "{message}"
    );
}
