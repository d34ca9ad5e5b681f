//! A model gets the same verdict, point and duals in any units and from any origin.

use fastrand::Rng;
use s2qp::{Solver, Status, nlp};
use s2qp_tests::{assert_all_close, assert_close};

const VARIABLES: usize = 6;
const ROWS: usize = 4;
/// The first rows hold at the planted point, and so does the first variable's bound.
const ACTIVE_ROWS: usize = 2;
const SEEDS: u64 = 150;

type Vector = [f64; VARIABLES];

nlp! {
    /// A convex program in p, stated in x = origin + unit p, with a weight on each function.
    struct Restated {
        cost: Vector,
        bend: f64,
        rows: [Vector; ROWS],
        least: [f64; ROWS],
        floor: Vector,
        origin: Vector,
        unit: Vector,
        weight: f64,
        weights: [f64; ROWS],
    }

    var x[j: 6] in origin[j] + unit[j] * floor[j].., start origin[j] + unit[j];
    let p(j) = (x[j] - origin[j]) / unit[j];
    minimize weight * sum(cost[j] * p(j) + bend * cosh(p(j) / 2) for j in 0..6);
    subject to row: weights[i] * sum(rows[i][j] * p(j) for j in 0..6) >= weights[i] * least[i]
        for i in 0..ROWS;
}

struct Planted {
    program: Restated,
    point: Vector,
    duals: [f64; ROWS],
    bound_dual: f64,
}

fn dot(a: &Vector, b: &Vector) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// A program that is built around its solution, in units of up to 10^±6.
fn plant(seed: u64) -> Planted {
    let mut random = Rng::with_seed(seed);
    let mut draw = |low: f64, high: f64| low + (high - low) * random.f64();
    let point: Vector = [(); VARIABLES].map(|()| draw(-2.0, 2.0));
    let rows = [(); ROWS].map(|()| [(); VARIABLES].map(|()| draw(-1.0, 1.0)));
    let duals = std::array::from_fn(|i| draw(0.5, 2.0) * f64::from(i < ACTIVE_ROWS));
    let bound_dual = draw(0.5, 2.0);
    let unit = [(); VARIABLES].map(|()| 10_f64.powf(draw(-6.0, 6.0)));
    let program = Restated {
        cost: std::array::from_fn(|j| {
            let held: f64 = (0..ROWS).map(|i| duals[i] * rows[i][j]).sum();
            held + bound_dual * f64::from(j == 0) - 0.5 * (point[j] / 2.0).sinh()
        }),
        bend: 1.0,
        least: std::array::from_fn(|i| dot(&rows[i], &point) - f64::from(i >= ACTIVE_ROWS)),
        floor: std::array::from_fn(|j| point[j] - 3.0 * f64::from(j > 0)),
        origin: unit.map(|unit| unit * draw(-1.0, 1.0) * 10_f64.powf(draw(0.0, 3.0))),
        weight: 10_f64.powf(draw(-6.0, 6.0)),
        weights: [(); ROWS].map(|()| 10_f64.powf(draw(-6.0, 6.0))),
        rows,
        unit,
    };
    Planted {
        program,
        point,
        duals,
        bound_dual,
    }
}

#[test]
fn a_planted_optimum_keeps_its_point_and_its_duals() {
    for seed in 0..SEEDS {
        let Planted {
            program,
            point,
            duals,
            bound_dual,
        } = plant(seed);
        let solution = program
            .solve()
            .unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        let found: Vector =
            std::array::from_fn(|j| (solution.x[j] - program.origin[j]) / program.unit[j]);
        assert_all_close(&found, &point, 1e-4);
        for (i, dual) in solution.duals().row.iter().enumerate() {
            assert_close(dual * program.weights[i] / program.weight, duals[i], 1e-4);
        }
        for (j, dual) in solution.bound_duals().x.iter().enumerate() {
            assert_close(
                dual * program.unit[j] / program.weight,
                bound_dual * f64::from(j == 0),
                1e-4,
            );
        }
    }
}

#[test]
fn a_planted_conflict_stays_infeasible() {
    for seed in 0..SEEDS {
        let mut program = plant(seed).program;
        program.rows[0] = std::array::from_fn(|j| -program.rows[1][j] - program.rows[2][j]);
        program.least[0] = 1.0 - program.least[1] - program.least[2];
        assert_eq!(
            program.solve().unwrap_err().status(),
            Status::Infeasible,
            "seed {seed}"
        );
    }
}

#[test]
fn a_planted_ray_stays_unbounded() {
    for seed in 0..SEEDS {
        let mut program = plant(seed).program;
        // Raising every variable alike keeps each row, and lowers the objective.
        program.rows = program
            .rows
            .map(|row| row.map(|entry| entry * row.iter().sum::<f64>().signum()));
        let mean = program.cost.iter().sum::<f64>() / VARIABLES as f64;
        let Restated {
            cost,
            rows,
            least,
            floor,
            origin,
            unit,
            weight,
            weights,
            ..
        } = program;
        let linear = nlp! {
            var x[j: 6] in origin[j] + unit[j] * floor[j].., start origin[j] + unit[j];
            let p(j) = (x[j] - origin[j]) / unit[j];
            minimize weight * sum((cost[j] - mean - 0.5) * p(j) for j in 0..6);
            subject to weights[i] * sum(rows[i][j] * p(j) for j in 0..6) >= weights[i] * least[i]
                for i in 0..ROWS;
        };
        assert_eq!(
            linear.solve().unwrap_err().status(),
            Status::Unbounded,
            "seed {seed}"
        );
    }
}

#[test]
fn a_steep_variable_on_its_bound_hides_no_other() {
    for price in [1e6, 1e9, 1e12] {
        let problem = nlp! { var s in 1..; var y; minimize price * s + (y - 3)^2; };
        assert_close(problem.solve().unwrap().y, 3.0, 1e-6);
    }
}

#[test]
fn unknowns_of_very_different_sizes_are_both_found() {
    let problem = nlp! {
        var small, large;
        minimize (1e6 * small - 1)^2 + (1e-6 * large - 2)^2 + small * large;
    };
    // In units of 1e-6 and 1e6: 2a + b = 2 and a + 2b = 4.
    let solution = problem.solve().unwrap();
    assert_all_close(
        &[1e6 * solution.small, 1e-6 * solution.large],
        &[0.0, 2.0],
        1e-6,
    );
}

#[test]
fn a_feasible_point_far_along_a_slight_slope_is_no_conflict() {
    let problem = nlp! {
        var x in 0..=1;
        var y in 0..;
        minimize y;
        subject to x + 1e-9 * y >= 2;
    };
    assert_close(problem.solve().unwrap().y, 1e9, 1e-6);
}

#[test]
fn a_large_profit_is_not_unbounded() {
    let problem = nlp! { var q in 0.., start 1; maximize 1e12 * q - q^2 / 2; };
    assert_close(problem.solve().unwrap().q, 1e12, 1e-8);
}

#[test]
fn a_violation_is_not_excused_by_a_large_limit() {
    let window = nlp! { var t; minimize t; subject to t >= 1e6 + 0.5; t <= 1e6; };
    assert_eq!(window.solve().unwrap_err().status(), Status::Infeasible);

    let now = 1.8e9;
    let wait = nlp! { var t, start now; minimize (t - now)^2; subject to t >= now + 15; };
    assert_close(wait.solve().unwrap().t - now, 15.0, 1e-5);
}

#[test]
fn a_bound_keeps_its_dual_beside_a_penalty() {
    let problem = nlp! {
        var cheap in 0..=4;
        var marginal, dear in 0..=5;
        var shortfall in 0..;
        minimize cheap + 2 * marginal + 7 * dear + 1e6 * shortfall;
        subject to cheap + marginal + dear + shortfall >= 6;
    };
    let solution = problem.solve().unwrap();
    let duals = solution.bound_duals();
    assert_all_close(
        &[duals.cheap, duals.marginal, duals.dear],
        &[-1.0, 0.0, 5.0],
        1e-5,
    );
}

#[test]
fn a_fit_ends_at_its_optimum_whatever_the_size_of_its_residuals() {
    let readings = [0.0, 1.0, 2.0, 3.0].map(|t: f64| 2.5 * (-0.7 * t).exp());
    for size in [1e-9, 1e-3, 1e3, 1e9] {
        let problem = nlp! {
            var height, rate, start 1;
            minimize sum((size * (height * exp(-rate * t) - readings[t]))^2 for t in 0..4);
        };
        let solution = problem.solve().unwrap();
        assert_all_close(&[solution.height, solution.rate], &[2.5, 0.7], 1e-7);
    }
}

#[test]
fn many_small_errors_do_not_add_up_to_a_wrong_objective() {
    // The best polynomial of degree 5 misses t⁶ on [−1, 1] by 2⁻⁵ (Chebyshev).
    let points = 3001;
    let problem = nlp! {
        var c[6], miss;
        minimize miss;
        subject to for i in 0..points {
            let t = 2 * i / (points - 1) - 1;
            let error = sum(c[k] * t^k for k in 0..6) - t^6 / 1000;
            error <= miss;
            -error <= miss;
        }
    };
    assert_close(32_000.0 * problem.solve().unwrap().miss, 1.0, 1e-4);
}

#[test]
fn the_largest_number_is_no_limit() {
    let problem = nlp! {
        var x, y in f64::MIN..=f64::MAX;
        minimize x + y;
        subject to x^2 + y^2 <= 2; x - y <= f64::MAX;
    };
    assert_close(problem.solve().unwrap().objective(), -2.0, 1e-7);
}

#[test]
fn a_variable_that_is_pinned_under_a_root_does_not_stall() {
    for level in [0.0, 1e-60] {
        let by_row = nlp! {
            var height in 0.., start 1;
            var flow;
            minimize (flow - 2)^2 + sqrt(height);
            subject to height == level;
        };
        assert_close(by_row.solve().unwrap().flow, 2.0, 1e-6);
        let in_a_row = nlp! {
            var height in 0.., start 1;
            var flow;
            minimize (flow - 2)^2;
            subject to 3 * height <= 3 * level; flow == sqrt(height);
        };
        assert_close(in_a_row.solve().unwrap().objective(), 4.0, 1e-6);
        let by_bounds = nlp! {
            var height in level..=level;
            var flow, spill;
            minimize (flow - 2)^2 + (spill - 1)^2;
            subject to spill == 3 * sqrt(height);
        };
        assert_close(by_bounds.solve().unwrap().objective(), 1.0, 1e-6);
    }
}

#[test]
fn linear_rows_lead_into_the_domain() {
    // The start, (0, 0), is far from where the logarithms are defined.
    for margin in [0.0, 0.5] {
        let problem = nlp! {
            var a, b;
            maximize ln(a - b - 50) + ln(100 - a + b) - (a + b)^2;
            subject to a - b >= 50 + margin;
        };
        let solution = problem.solve().unwrap();
        assert_all_close(&[solution.a, solution.b], &[37.5, -37.5], 1e-6);
    }
}

nlp! {
    struct Capped { weight: f64, unit: f64, cap: f64 }
    var x, y;
    minimize weight * ((x - 10)^2 + (y - cap)^2);
    subject to unit * x <= unit * cap;
}

#[test]
fn a_kept_solver_follows_a_change_of_scale() {
    for (weight, unit) in [(1e-9, 1.0), (1.0, 1e-9), (1e9, 1.0), (1.0, 1e9)] {
        let mut solver = Solver::new(Capped {
            weight: 1.0,
            unit: 1.0,
            cap: 20.0,
        });
        solver.solve().unwrap();
        *solver.problem_mut() = Capped {
            weight,
            unit,
            cap: 2.0,
        };
        let solution = solver.solve().unwrap();
        assert_all_close(&[solution.x, solution.y], &[2.0, 2.0], 1e-6);
    }
}

nlp! {
    struct Fork { push: f64 }
    var x, y;
    minimize (x - push)^2 + (1 - x) * y^2 + y^4;
}

#[test]
fn a_kept_solver_leaves_a_minimum_that_has_become_a_saddle() {
    let mut solver = Solver::new(Fork { push: 0.0 });
    solver.solve().unwrap();
    solver.problem_mut().push = 4.0;
    // With y² = (x − 1)/2 the objective is (x − 4)² − (x − 1)²/4, least at x = 5.
    assert_close(solver.solve().unwrap().objective(), -3.0, 1e-7);
}
