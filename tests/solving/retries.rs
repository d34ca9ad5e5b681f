//! A solve that fails is tried again from its start.

use std::ops::ControlFlow::{Break, Continue};

use s2qp::{Options, Solver, Status, nlp};
use s2qp_tests::assert_close;

use crate::{assert_fails, blamed};

nlp! {
    /// No point of the unit disc, or of a half-plane that holds it, has x + y ≥ 3.
    struct Apart { round: bool }

    var x, y;
    minimize (x - 1)^2 + y^2;
    subject to
        near: (if round { x^2 + y^2 } else { (x + y) / 2 }) <= 1;
        far: x + y >= 3;
}

#[test]
fn a_local_minimum_of_the_violation_near_the_default_start_is_not_the_end() {
    // Problems 23 and 63 of Hock and Schittkowski, without their starts.
    let hs23 = nlp! {
        var a, b in -50..=50;
        minimize a^2 + b^2;
        subject to a + b >= 1; a^2 + b^2 >= 1; 9 * a^2 + b^2 >= 9; a^2 - b >= 0; b^2 - a >= 0;
    };
    assert!(hs23.solve().unwrap().violation() < 1e-6);

    let hs63 = nlp! {
        var a, b, c in 0..;
        minimize 1000 - a^2 - 2 * b^2 - c^2 - a * b - a * c;
        subject to 8 * a + 14 * b + 7 * c == 56; a^2 + b^2 + c^2 == 25;
    };
    assert_close(hs63.solve().unwrap().objective(), 961.7151721, 1e-8);
}

#[test]
fn short_steps_find_the_root_that_long_ones_leap_past() {
    let readings = [0.032, 0.056, 0.099];
    let curve = nlp! {
        var base, size, rate, start 0.1;
        subject to base + size * exp((t + 1) * rate) == readings[t] for t in 0..3;
    };
    // The two differences of the readings are in the ratio e^rate.
    assert_close(curve.solve().unwrap().rate, f64::ln(43.0 / 24.0), 1e-5);
}

/// The objective at each point that the observer sees.
fn path(solver: &mut Solver<Apart>) -> Vec<f64> {
    let mut path = Vec::new();
    let outcome = solver.solve_observed(|state| {
        assert_eq!(state.index(), path.len());
        path.push(state.objective());
        Continue(())
    });
    let error = assert_fails(outcome, Status::Infeasible, &[]);
    assert_eq!(blamed(&error), ["near", "far"]);
    assert_eq!(solver.last().unwrap().iterations() + 1, path.len());
    path
}

#[test]
fn a_second_failure_keeps_the_first_result_and_the_limit_covers_both() {
    let mut solver = Solver::new(Apart { round: true });
    let whole = path(&mut solver);
    let end = solver.last().unwrap().objective();
    let first = whole
        .iter()
        .position(|&objective| objective == end)
        .unwrap();
    assert!(first + 2 < whole.len());

    let limit = whole.len() - 2;
    solver.set_options(Options::default().max_iterations(limit));
    assert_eq!(path(&mut solver), whole[..=limit]);
    let last = solver.last().unwrap();
    assert_eq!(
        (last.objective(), (last.x - 1.0).powi(2) + last.y.powi(2)),
        (end, end)
    );

    let stopped = solver.solve_observed(|state| {
        if state.index() < limit {
            Continue(())
        } else {
            Break(())
        }
    });
    assert_fails(stopped, Status::Interrupted, &[]);
}

#[test]
fn a_linear_conflict_gets_no_second_attempt() {
    let mut solver = Solver::new(Apart { round: false });
    let mut radii = Vec::new();
    let outcome = solver.solve_observed(|state| {
        radii.push(state.radius());
        Continue(())
    });
    assert_fails(outcome, Status::Infeasible, &["near", "far"]);
    assert!(radii.iter().all(|&radius| radius > 1.0), "{radii:?}");
}

#[test]
fn an_objective_that_runs_away_does_not_hide_a_conflict() {
    for gap in [1.0, 1e-3] {
        let linear = nlp! {
            var x, y;
            minimize x - y;
            subject to low: x + y <= 2; high: x + y >= 2 + gap;
        };
        let error = assert_fails(linear.solve(), Status::Infeasible, &[]);
        assert_eq!(blamed(&error), ["low", "high"]);

        let curved = nlp! {
            var x, y, z;
            maximize z^3 + z;
            subject to disc: x^2 + y^2 <= 1; high: x >= 1 + gap;
        };
        let error = assert_fails(curved.solve(), Status::Infeasible, &[]);
        assert_eq!(blamed(&error), ["disc", "high"]);
    }
    let feasible = nlp! { var x, y; minimize x - y; subject to x + y == 2.1; };
    assert_fails(feasible.solve(), Status::Unbounded, &["`x`", "`y`"]);
}

#[test]
fn no_interruption_leaves_a_start_from_which_a_runaway_looks_optimal() {
    for stop in 0..20 {
        let mut solver = Solver::new(nlp! { var x, y; minimize x - y; subject to x + y == 2.1; });
        let _ = solver.solve_observed(|state| {
            if state.index() < stop {
                Continue(())
            } else {
                Break(())
            }
        });
        assert_fails(solver.solve(), Status::Unbounded, &[]);
    }
}
