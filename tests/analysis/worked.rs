//! Answers that are known in closed form.

use s2qp::{Real, Solver, Status, nlp};
use s2qp_tests::{assert_all_close, assert_close};

use crate::assert_digits;

nlp! {
    /// The point of a disc that is nearest to a target.
    #[derive(Clone)]
    struct Nearest { target: [f64; 2], radius: f64, n: usize }

    var p[2];
    var spare[n];
    minimize dot(p - target, p - target) + sum((spare[k] - 1)^2 for k in 0..n);
    subject to
        p[0] <= 100;
        disc: dot(p, p) <= radius^2;
        band: -1 <= p[k] + 1 <= 2 + k for k in 0..2;
}

const NEAREST: Nearest = Nearest {
    target: [3.0, 4.0],
    radius: 1.0,
    n: 1,
};

#[test]
fn levels_and_slacks_follow_the_constraints() {
    let solution = NEAREST.solve().unwrap();
    assert_close(solution.levels().disc, 1.0, 1e-7);
    assert_close(solution.slacks().disc, 0.0, 1e-7);
    assert_all_close(&solution.levels().band, &[1.6, 1.8], 1e-7);
    assert_all_close(&solution.slacks().band, &[0.4, 1.2], 1e-7);
}

#[test]
fn a_solver_starts_from_the_solution_of_another() {
    let solution = NEAREST.solve().unwrap();
    let mut solver = Solver::new(NEAREST);
    solver.start_from(&solution).unwrap();
    assert_eq!(solver.start_mut().unwrap().p, solution.p);
    assert_eq!(solver.solve().unwrap().iterations(), 0);

    solver.start_from(&solution).unwrap();
    solver.reset();
    assert_eq!(solver.solve().unwrap().iterations(), solution.iterations());

    solver.problem_mut().n = 2;
    let error = solver.start_from(&solution).unwrap_err();
    assert_eq!(error.status(), Status::InvalidModel);
    assert!(
        error.to_string().contains("`spare` has the size [2]"),
        "{error}"
    );
}

#[test]
fn a_question_changes_neither_the_data_nor_the_next_solve() {
    let [asked, left] = [true, false].map(|asks| {
        let mut solver = Solver::new(NEAREST);
        solver.solve().unwrap();
        if asks {
            let slope = solver.sensitivity(|model| &mut model.radius).unwrap();
            assert_all_close(&slope.p, &[0.6, 0.8], 1e-7);
            assert_close(slope.objective(), -8.0, 1e-7);
            assert_close(slope.duals().disc, 5.0, 1e-6);
            solver.standard_errors().unwrap();
        }
        assert_eq!(solver.problem().radius, 1.0);
        solver.problem_mut().target = [4.0, 3.0];
        format!("{:?}", solver.solve().unwrap())
    });
    assert_eq!(asked, left);
}

fn decay<T: Real>(x: T, rate: f64) -> T {
    assert!(rate < 2.0001, "too fast");
    (x * -rate).exp()
}

nlp! {
    struct Decay { rate: f64, idle: f64, sparse: [f64; 2] }

    var x;
    minimize decay(x, rate) + x + sum(sparse[k] * x for k in 0..2 if sparse[k] != 0.0);
    output scaled: x / idle;
}

#[test]
fn a_datum_may_enter_a_rust_function_an_output_alone_or_a_condition() {
    let mut solver = Solver::new(Decay {
        rate: 1.5,
        idle: 1e-9,
        sparse: [0.0; 2],
    });
    let x = solver.solve().unwrap().x;
    // x = ln(rate / (1 + s)) / rate, where s is the sum of `sparse`.
    let by_rate = solver.sensitivity(|model| &mut model.rate).unwrap();
    assert_digits(by_rate.x, (1.0 - 1.5_f64.ln()) / 2.25, 1e-6);
    assert_digits(
        solver.sensitivity(|model| &mut model.sparse[1]).unwrap().x,
        -1.0 / 1.5,
        1e-6,
    );
    let by_idle = solver.sensitivity(|model| &mut model.idle).unwrap();
    assert_eq!(by_idle.x, 0.0);
    assert_digits(by_idle.scaled, -x * 1e18, 1e-6);
    assert_eq!(solver.solve().unwrap().iterations(), 0);
}

#[test]
fn a_panic_in_the_model_leaves_the_datum_as_it_was() {
    let mut solver = Solver::new(Decay {
        rate: 2.0,
        idle: 1.0,
        sparse: [0.0; 2],
    });
    solver.solve().unwrap();
    let ask = std::panic::AssertUnwindSafe(|| solver.sensitivity(|model| &mut model.rate).is_ok());
    assert!(std::panic::catch_unwind(ask).is_err());
    assert_eq!(solver.problem().rate, 2.0);
    assert_close(solver.solve().unwrap().x, 2_f64.ln() / 2.0, 1e-7);
}

nlp! {
    /// A flow over two roads. The balance at its end repeats the one at its start.
    struct Roads { demand: f64 }

    var flow[2] in 0..;
    minimize flow[0]^2 + 3 * flow[1]^2;
    subject to
        leave: flow[0] + flow[1] == demand;
        arrive: -flow[0] - flow[1] == -demand;
}

#[test]
fn constraints_that_repeat_each_other_still_give_a_slope() {
    let mut solver = Solver::new(Roads { demand: 4.0 });
    solver.solve().unwrap();
    let slope = solver.sensitivity(|model| &mut model.demand).unwrap();
    assert_all_close(&slope.flow, &[0.75, 0.25], 1e-7);
    assert_close(slope.duals().leave - slope.duals().arrive, 1.5, 1e-6);
    assert_all_close(
        &solver.covariance(|v| &mut v.flow[0]).unwrap().flow,
        &[0.125, -0.125],
        1e-7,
    );
}

nlp! {
    struct Blend { price: f64, need: f64 }

    var a, b in 0..;
    minimize price * a + 3 * b;
    subject to enough: a + b >= need; scarce: a <= 2;
}

#[test]
fn the_vertex_of_a_linear_program_moves_with_its_limits_alone() {
    let mut solver = Solver::new(Blend {
        price: 1.0,
        need: 5.0,
    });
    solver.solve().unwrap();
    let slope = solver.sensitivity(|model| &mut model.need).unwrap();
    assert_all_close(
        &[slope.a, slope.b, slope.objective()],
        &[0.0, 1.0, 3.0],
        1e-7,
    );
    let slope = solver.sensitivity(|model| &mut model.price).unwrap();
    assert_all_close(
        &[slope.a, slope.objective(), slope.duals().scarce],
        &[0.0, 2.0, 1.0],
        1e-7,
    );
    let errors = solver.standard_errors().unwrap();
    assert_eq!([errors.a, errors.b], [0.0; 2]);
}

nlp! {
    /// A cart whose speed has no cost, so that half of its states have no curvature.
    struct Cart { n: usize, now: f64, metre: f64 }

    var place[n + 1];
    var speed[n + 1];
    var force[n];
    minimize sum(force[k]^2 for k in 0..n);
    subject to
        place[0] == now; speed[0] == 0; place[n] == 0; speed[n] == 0;
        place[k + 1] == place[k] + metre * speed[k] / n for k in 0..n;
        speed[k + 1] == speed[k] + force[k] / n for k in 0..n;
}

#[test]
fn a_long_chain_of_states_without_curvature_has_its_gain() {
    for (n, metre) in [(1000, 1.0), (5, 1e-6), (200, 1e-9), (200, 1e9)] {
        let mut solver = Solver::new(Cart { n, now: 0.0, metre });
        solver.solve().unwrap();
        let slope = solver.sensitivity(|model| &mut model.now).unwrap();
        // The least forces fall along a line.
        assert_digits(
            slope.force[0] * metre,
            -6.0 * n as f64 / (n + 1) as f64,
            1e-6,
        );
    }
}

#[test]
fn a_likelihood_gives_the_textbook_errors_in_any_units() {
    let sample = [2.1, 3.4, 1.9, 2.8, 3.3, 2.5];
    let mean = sample.iter().sum::<f64>() / 6.0;
    let spread = (sample.iter().map(|y| (y - mean).powi(2)).sum::<f64>() / 6.0).sqrt();
    for unit in [1e-3, 1.0, 1e3] {
        let likelihood = nlp! {
            var mu, start unit;
            var sigma in 0.., start unit;
            maximize sum(-ln(sigma) - ((unit * y - mu) / sigma)^2 / 2 for y in &sample);
            output variance: sigma^2;
        };
        let mut solver = Solver::new(&likelihood);
        solver.solve().unwrap();
        let errors = solver.standard_errors().unwrap();
        assert_digits(errors.mu, unit * spread / 6_f64.sqrt(), 1e-5);
        assert_digits(errors.sigma, unit * spread / 12_f64.sqrt(), 1e-5);
        assert_digits(errors.variance, 2.0 * unit * spread * errors.sigma, 1e-5);
    }
}

#[test]
fn a_lone_sum_of_squares_estimates_its_scatter_on_the_free_directions() {
    let points = [(-2.0, 0.9), (-1.0, 3.2), (0.0, 4.8), (1.0, 7.1), (2.0, 9.2)];
    let line = nlp! {
        var level, slope, twin, bend;
        var floor in 0..;
        minimize squares(level + (slope + twin) / 2 * t + bend * t^3 - floor * t^2 - y for (t, y) in points);
        subject to slope == twin; 2 * twin == 2 * slope; bend == 0;
        output at_three: level + 3 * slope;
    };
    let mut solver = Solver::new(&line);
    let scatter = solver.solve().unwrap().objective() / (5.0 - 2.0);
    let errors = solver.standard_errors().unwrap();
    assert_digits(errors.level, (scatter / 5.0).sqrt(), 1e-7);
    assert_digits(errors.slope, (scatter / 10.0).sqrt(), 1e-7);
    assert_digits(errors.at_three, (scatter * (0.2 + 0.9)).sqrt(), 1e-7);
    assert_eq!([errors.bend, errors.floor], [0.0; 2]);

    // With a factor, it is a log-likelihood, and the scatter is 1.
    let known = nlp! { var level; minimize squares(level - y for (_, y) in points) / 2; };
    let mut solver = Solver::new(&known);
    solver.solve().unwrap();
    assert_digits(
        solver.covariance(|v| &mut v.level).unwrap().level,
        0.2,
        1e-9,
    );
}

nlp! {
    struct Market { budget: f64 }

    var buy[good: &'static str in ["tea", "rice"]] in 0.., start 1;
    maximize ln(buy["tea"]) + 3 * ln(buy["rice"]);
    subject to spend: buy["tea"] + 2 * buy["rice"] <= budget;
    output share[good: &'static str]: buy[good] / budget for good in ["tea", "rice"];
}

#[test]
fn answers_are_found_by_key() {
    let mut solver = Solver::new(Market { budget: 8.0 });
    let solution = solver.solve().unwrap().clone();
    let slope = solver.sensitivity(|model| &mut model.budget).unwrap();
    assert_all_close(
        &[slope.buy[&"tea"], slope.buy[&"rice"], slope.share[&"tea"]],
        &[0.25, 0.375, 0.0],
        1e-6,
    );
    // Along (2, −1) the curvature is 4/4 + 3/9.
    assert_close(
        solver.covariance(|v| &mut v.buy[&"rice"]).unwrap().buy[&"tea"],
        -1.5,
        1e-6,
    );
    assert_close(
        solver.standard_errors().unwrap().share[&"tea"],
        3_f64.sqrt() / 8.0,
        1e-6,
    );
    let mut other = Solver::new(Market { budget: 8.0 });
    other.start_from(&solution).unwrap();
    assert_eq!(other.solve().unwrap().iterations(), 0);
}

nlp! {
    struct Lasso { weight: f64 }

    var x[3];
    minimize sum((x[i] - 2 * i)^2 + weight * abs(x[i]) for i in 0..3);
    subject to top: max(x[1], x[2]) <= 3; idle: abs(x[1] - 1) <= 9;
}

#[test]
fn a_kink_at_which_the_optimum_sits_is_held() {
    let mut solver = Solver::new(Lasso { weight: 1.0 });
    solver.solve().unwrap();
    let slope = solver.sensitivity(|model| &mut model.weight).unwrap();
    assert_all_close(&slope.x, &[0.0, -0.5, 0.0], 1e-7);
    assert_all_close(&[slope.objective(), slope.duals().top], &[4.5, 1.0], 1e-7);
    assert_all_close(
        &solver.standard_errors().unwrap().x,
        &[0.0, 0.5_f64.sqrt(), 0.0],
        1e-7,
    );
}
