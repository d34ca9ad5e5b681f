//! Each remedy that is not the paper's earns its place: without it, a test here fails. A budget of
//! iterations lies between what the solver takes with the remedy and without.

use fastrand::Rng;
use s2qp::{Options, Real, Solvable, Solver, nlp};
use s2qp_tests::assert_close;

/// Asserts that a solve reaches a known optimum within a budget.
#[track_caller]
fn assert_solves(problem: impl Solvable, optimum: f64, budget: usize) {
    let mut solver = Solver::with_options(problem, Options::default().max_iterations(budget));
    assert_close(solver.solve().unwrap().objective(), optimum, 1e-6);
}

#[test]
fn gauss_newton_steps_reach_a_singular_root() {
    // Powell (1970).
    let problem = nlp! {
        var a, start 3;
        var b, start 1;
        subject to a^2 == 0; 10 * a / (a + 0.1) + 2 * b^2 == 0;
    };
    assert_solves(&problem, 0.0, 35);
}

#[test]
fn a_singular_minimum_is_not_polished_for_ever() {
    let problem = nlp! {
        var a, start 1;
        var b, start 0.1;
        minimize 3 * a^4 - 2 * a^2 * b^2 + 3 * b^4;
    };
    assert_solves(&problem, 0.0, 24);
}

#[test]
fn corrections_follow_a_curved_valley() {
    // Powell's badly scaled function.
    let problem = nlp! {
        var a;
        var b, start 1;
        minimize (1e4 * a * b - 1)^2 + (exp(-a) + exp(-b) - 1.0001)^2;
    };
    assert_solves(&problem, 0.0, 45);
}

#[test]
fn the_accelerator_gives_back_the_length_that_the_shift_took() {
    let problem = nlp! {
        var x[4] in 0.., start 1e-9;
        maximize x[0] * x[1] * x[2] * x[3];
        subject to sum(x) <= 4;
    };
    assert_solves(&problem, 1.0, 20);
}

#[test]
fn the_shift_is_taken_out_of_the_multipliers() {
    // Problem 8 of Boggs and Tolle (1989).
    let problem = nlp! {
        var x[5], start [1, 1, 1, 0, 0];
        minimize x[0]^2 + x[1]^2 + x[2]^2;
        subject to x[0] - x[3]^2 + x[1]^2 == 1; x[0]^2 + x[1]^2 - x[4]^2 == 1;
    };
    assert_solves(&problem, 1.0, 28);
}

#[test]
fn a_variable_stops_just_short_of_a_bound_with_no_slope() {
    let problem = nlp! { var h in 0.., start 1; var q; minimize (q - 2)^2 + sqrt(h); };
    assert_solves(&problem, 0.0, 20);
}

#[test]
fn units_are_passed_along_a_chain_of_rows() {
    let problem = nlp! {
        var x[21], u[20];
        let state(k) = 1e6 * x[k];
        minimize sum((1e-5 * u[k])^2 for k in 0..20) + state(20)^2;
        subject to
            state(0) == 1;
            state(k + 1) == 1.05 * state(k) + 1e-6 * u[k] + 0.01 * sin(state(k)) for k in 0..20;
    };
    assert!(problem.solve().unwrap().iterations() < 30);
}

#[test]
fn a_time_step_that_every_row_shares_does_not_hold_back_the_rest() {
    // Goddard's rocket, with the optimum that COPS 3 gives.
    let n = 200;
    let problem = nlp! {
        var h[n + 1] in 1.., start 1;
        var v[k: n + 1] in 0.., start k / n * (1 - k / n);
        var m[k: n + 1] in 0.6..=1, start 1 - 0.4 * k / n;
        var thrust[n + 1] in 0..=3.5, start 1.75;
        var dt in 0.., start 1 / n;
        let rise(k) = (thrust[k] - 310 * v[k]^2 * exp(-500 * (h[k] - 1))) / m[k] - 1 / h[k]^2;
        maximize h[n];
        subject to
            h[0] == 1; v[0] == 0; m[0] == 1; m[n] == 0.6;
            for k in 0..n {
                h[k + 1] == h[k] + dt * (v[k] + v[k + 1]) / 2;
                v[k + 1] == v[k] + dt * (rise(k) + rise(k + 1)) / 2;
                m[k + 1] == m[k] - dt * (thrust[k] + thrust[k + 1]);
            }
    };
    let solution = problem.solve().unwrap();
    assert_close(solution.objective(), 1.01283, 1e-5);
    assert!(solution.iterations() < 45);
}

#[test]
fn an_objective_that_is_tiny_only_at_the_start_loses_its_magnification() {
    let problem = nlp! {
        var a, b, start -80;
        minimize exp(a) + exp(b);
        subject to a + 2 * b >= 9;
    };
    // There exp(b) = 2 exp(a).
    assert_solves(&problem, 3.0 * (3.0 - 4.0_f64.ln() / 3.0).exp(), 60);
}

#[test]
fn so_does_a_row() {
    let problem = nlp! {
        var x[4], start 1e-9;
        minimize sum((x[j] - j - 1)^2 for j in 0..4);
        subject to x[0] * x[1] * x[2] == x[3]^3;
    };
    assert!(problem.solve().unwrap().iterations() < 75);
}

#[test]
fn a_restart_refits_a_row_that_was_steep_at_the_start() {
    let problem = nlp! {
        var a, start 60;
        var b;
        minimize (a + 1)^2 + b^2;
        subject to exp(a) + b == 2;
    };
    // At (0, 1) the gradient, (2, 2), is twice the row's.
    assert_solves(&problem, 2.0, 80);
}

/// Loses the last digits of x, as adding it to a date would.
fn rounded<T: Real>(x: T) -> T {
    (x + 1e8) - 1e8
}

#[test]
fn round_off_that_the_derivatives_do_not_show_is_no_failure() {
    for floor in [0.0, 1.0] {
        let problem = nlp! { var x, start 1; minimize 1e6 * ((rounded(x) - 0.3)^2 + floor); };
        assert_close(problem.solve().unwrap().x, 0.3, 1e-7);
    }
}

/// The coefficients of 1, a, b, c, ab, bc, a², c², abc, a³ and b³.
type Cubic = [f64; 11];

fn cubic<T: Real>(k: &Cubic, [a, b, c]: [T; 3]) -> T {
    let terms = [
        a,
        b,
        c,
        a * b,
        b * c,
        a * a,
        c * c,
        a * b * c,
        a * a * a,
        b * b * b,
    ];
    (terms.into_iter().zip(&k[1..])).fold(T::from(k[0]), |sum, (term, &k)| sum + term * k)
}

nlp! {
    /// The point nearest to `target` where two cubics vanish.
    struct Projection { rows: [Cubic; 2], target: [f64; 3], from: [f64; 3] }

    var x[3], start from;
    minimize sum((x[j] - target[j])^2 for j in 0..3);
    subject to cubic(&rows[i], [x[0], x[1], x[2]]) == 0 for i in 0..2;
}

/// The cubics have a common root, and the start has a size between 1e-9 and 1e9.
fn projection(seed: u64) -> Projection {
    let mut random = Rng::with_seed(seed);
    let mut whole = |most: i32| f64::from(random.i32(-most..=most));
    let root = [(); 3].map(|()| whole(3));
    let rows = [(); 2].map(|()| {
        let mut row: Cubic = [(); 11].map(|()| whole(3) * whole(1));
        row[0] -= cubic(&row, root);
        row
    });
    let size = 10_f64.powf(whole(9));
    Projection {
        rows,
        target: [(); 3].map(|()| whole(9)),
        from: [(); 3].map(|()| size * whole(9)),
    }
}

/// Asserts that each of these projections is found. The solver fails on each without the remedy.
#[track_caller]
fn assert_projects(seeds: &[u64]) {
    for &seed in seeds {
        let problem = projection(seed);
        let outcome = problem.solve_with(Options::default().max_iterations(1000));
        let solution = outcome.unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        let x = [0, 1, 2].map(|j| solution.x[j]);
        for row in &problem.rows {
            assert_close(cubic(row, x), 0.0, 1e-6);
        }
    }
}

#[test]
fn the_merit_function_may_rise_for_a_while() {
    assert_projects(&[188, 308]);
}

#[test]
fn multipliers_at_the_penalty_are_dropped() {
    assert_projects(&[265, 873]);
}

#[test]
fn an_attempt_that_creeps_is_restarted() {
    assert_projects(&[2329, 3538]);
}

#[test]
fn a_feasible_point_starts_another_attempt() {
    assert_projects(&[1455, 5241]);
}

#[test]
fn the_last_attempt_is_in_the_units_as_written() {
    assert_projects(&[738, 1081]);
}

#[test]
fn a_whole_predictor_step_is_preferred_to_a_cauchy_step() {
    assert_projects(&[4392]);
}

#[test]
fn a_slow_attempt_makes_way_for_another() {
    assert_projects(&[3075, 4526]);
}

#[test]
fn a_fit_that_ends_on_a_plateau_is_tried_again() {
    // From this start the damped steps raise the rate until the exponential is gone.
    let times = [
        1.0, 10.0, 13.0, 17.0, 30.0, 40.0, 50.0, 65.0, 90.0, 110.0, 140.0, 190.0,
    ];
    let readings = times.map(|time: f64| 1.0 - 0.055 * (-0.028 * time).exp());
    let problem = nlp! {
        var size, rate, level, start 1;
        minimize squares(size * exp(-rate * times[k]) + level - readings[k] for k in 0..12);
    };
    assert_close(problem.solve().unwrap().rate, 0.028, 1e-7);
}

#[test]
fn a_fits_region_grows_while_its_model_is_exact() {
    // The distances and headings along a straight road, from a start that is far behind.
    let problem = nlp! {
        var place[40], heading[40];
        minimize squares(place[k] for k in 0..1)
            + squares((place[k + 1] - place[k]) * cos(heading[k]) - 1e6 for k in 0..39)
            + squares(1e6 * heading[k] for k in 0..40);
    };
    let solution = problem.solve().unwrap();
    assert_close(solution.place[39], 39e6, 1e-8);
    assert!(solution.iterations() < 7);
}

#[test]
fn one_far_value_gives_its_unit_to_all_that_the_rows_tie_to_it() {
    // A mass comes to rest at the origin in 1000 s, for a least effort of 12 d² / T³.
    let (n, dt, inf) = (200, 5.0, f64::INFINITY);
    let problem = nlp! {
        var place[k: n + 1] in if k == 0 { 1000 } else { -inf }..=if k == 0 { 1000 } else { inf };
        var speed[n + 1], spent[n + 1];
        var push[n] in -1..=1;
        minimize spent[n];
        subject to
            speed[0] == 0; spent[0] == 0; place[n] == 0; speed[n] == 0;
            for k in 0..n {
                place[k + 1] == place[k] + dt * (speed[k] + speed[k + 1]) / 2;
                speed[k + 1] == speed[k] + dt * push[k];
                spent[k + 1] == spent[k] + dt * push[k]^2;
            }
    };
    let solution = problem.solve().unwrap();
    assert_close(solution.objective() / 0.012, 1.0, 1e-4);
    assert!(solution.iterations() < 20);
}

#[test]
fn a_step_that_gains_far_less_than_predicted_is_refused() {
    // Such a step has often leapt to where the bell misses the data, and nothing has a slope.
    let readings = |k: usize| (-(k as f64 - 10.0).powi(2) / 4.0).exp();
    for (from, wide) in [(7.0, 1.0), (13.0, 2.0), (14.0, 2.0)] {
        let problem = nlp! {
            var height, start 2;
            var centre, start from;
            var width, start wide;
            minimize sum((height * exp(-((k - centre) / width)^2) - readings(k))^2 for k in 0..21);
        };
        assert_solves(&problem, 0.0, 100);
    }
}

#[test]
fn a_unit_grows_with_its_variable() {
    assert!(projection(3713).solve().unwrap().iterations() < 150);
}

#[test]
fn one_slope_among_thousands_that_starts_at_zero_gets_no_unit_of_its_own() {
    // A chain of length 4 hangs from heights of 1 and 3, as in COPS. The optimum is Ipopt's.
    let n: usize = 3200;
    let problem = nlp! {
        var slope[k: n + 1], start 8 * (k / n - 0.25);
        var height[k: n + 1], start 8 * k / n * (0.5 * k / n - 0.25) + 1;
        let arc(k) = sqrt(1 + slope[k]^2) / (2 * n);
        minimize sum(height[k] * arc(k) + height[k + 1] * arc(k + 1) for k in 0..n);
        subject to
            height[k + 1] == height[k] + (slope[k] + slope[k + 1]) / (2 * n) for k in 0..n;
            height[0] == 1;
            height[n] == 3;
            sum(arc(k) + arc(k + 1) for k in 0..n) == 4;
    };
    assert_solves(&problem, 5.068_483_8, 15);
}

#[test]
fn a_force_gets_its_unit_from_one_step_of_a_fine_grid() {
    // The fastest lap of a point mass, in steps along the centre line. The optimum is Ipopt's.
    let n: usize = 600;
    let problem = nlp! {
        var offset[n] in -5..=5;
        var heading[n] in -1..=1;
        var speed[n] in 1..=100, start 20;
        var force[n][2];
        let bend(k) = 0.012 * sin(14 * PI * k / n)^3 + 0.008 * sin(46 * PI * k / n) + 2 * PI / 5000;
        let pace(k) = (1 - offset[k] * bend(k)) / (speed[k] * cos(heading[k]));
        let state(k) = [offset[k], heading[k], speed[k]];
        let rates(k) = [
            pace(k) * speed[k] * sin(heading[k]),
            pace(k) * force[k][1] / (800 * speed[k]) - bend(k),
            pace(k) * (force[k][0] - 0.9 * speed[k]^2) / 800,
        ];
        minimize sum(5000 / n * pace(k) for k in 0..n)
            + 1e-10 * sum(sum((force[k] - force[k - 1])^2) for k in 1..n);
        subject to for k in 0..n {
            state((k + 1) % n) == state(k) + 2500 / n * (rates(k) + rates((k + 1) % n));
            sum(force[k]^2) <= (1.4 * (800 * 9.81 + 2 * speed[k]^2))^2;
            force[k][0] * speed[k] <= 5e5;
        }
    };
    assert_solves(&problem, 94.532_42, 14);
}

#[test]
fn the_first_penalty_foresees_the_effort_of_a_start_at_rest() {
    // 500 tonnes move 200 m in 200 s. The least ∫u² is 12 m²d²/T³, times n²/(n² − 1) in n steps.
    let (n, mass, distance, time) = (50_usize, 5e5, 200.0, 200.0);
    let problem = nlp! {
        var position[k: n + 1], start distance * k / n;
        var speed[n + 1];
        var thrust[n] in -1e5..=1e5;
        let h = time / n as f64;
        minimize h * sum(thrust^2);
        subject to
            [position[0], position[n], speed[0], speed[n]] == [0, distance, 0, 0];
            speed[1..] == speed[..n] + h / mass * thrust;
            position[1..] == position[..n] + h / 2 * (speed[1..] + speed[..n]);
    };
    assert_solves(&problem, 1.5e10 * 2500.0 / 2499.0, 4);
}

#[test]
fn a_bold_first_penalty_is_taken_back_if_it_buys_little() {
    // A ship's manoeuvre from rest, where its heading has no effect yet. The optimum is Ipopt's.
    let (n, most) = (80_usize, [1e5, 5e4, 5e5]);
    let problem = nlp! {
        var x[n + 1][6];
        var u[n + 1][3] in -most..=most;
        let rates(k) = {
            let [east, north, heading, surge, sway, turn] = x[k];
            [
                surge * cos(heading) - sway * sin(heading),
                surge * sin(heading) + sway * cos(heading),
                turn,
                (u[k][0] - 5e3 * surge + 6e5 * sway * turn) / 5e5,
                (u[k][1] - 4e4 * sway - 5e5 * surge * turn) / 6e5,
                (u[k][2] - 2e6 * turn) / 4e7,
            ]
        };
        minimize 200 / n * sum(u^2);
        subject to
            x[k + 1] == x[k] + 100 / n * (rates(k) + rates(k + 1)) for k in 0..n;
            x[0] == 0;
            x[n] == [200, 80, 1.2, 0, 0, 0];
    };
    assert_solves(&problem, 6.573_691_9e10, 60);
}
