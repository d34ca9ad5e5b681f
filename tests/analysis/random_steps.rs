//! One step solves a convex quadratic program, from cold and as its data change.

use s2qp::nalgebra::{DMatrix, DVector};
use s2qp::{Solver, nlp};
use s2qp_tests::assert_close;

fn signed(random: &mut fastrand::Rng) -> f64 {
    2.0 * random.f64() - 1.0
}

fn unit(random: &mut fastrand::Rng, decades: f64) -> f64 {
    10_f64.powf(decades * signed(random))
}

nlp! {
    /// It starts at rest, where its squares have no slope. Its kinks make the program degenerate.
    struct Controller {
        stages: usize,
        a: DMatrix<f64>,
        b: DMatrix<f64>,
        now: DVector<f64>,
        state_unit: f64,
        input_unit: f64,
        /// Of the input's size and of a state's excess, if they count.
        prices: Option<[f64; 2]>,
    }

    var x[stages + 1][now.len()];
    var u[stages][b.ncols()] in -input_unit..=input_unit;
    let excess = sum(max(abs(x[k][0] / state_unit) - 1, 0) for k in 1..=stages);
    minimize squares(x[k] / state_unit for k in 1..=stages)
        + sum(fuel * sum(abs(u / input_unit)) + fine * excess for [fuel, fine] in prices.iter());
    subject to
        x[0] == now;
        x[k + 1] == a @ x[k] + b @ u[k] for k in 0..stages;
        -0.3 <= (u[k] - u[k - 1]) / input_unit <= 0.3 for k in 1..stages;
}

#[test]
fn a_step_of_a_linear_controller_gives_what_a_solve_does() {
    for seed in 0..60 {
        let random = &mut fastrand::Rng::with_seed(seed);
        let (states, inputs) = (random.usize(2..6), random.usize(1..3));
        let (state_unit, input_unit) = (unit(random, 2.0), unit(random, 2.0));
        let gain = 0.2 * state_unit / input_unit;
        let model = Controller {
            stages: random.usize(8..16),
            a: DMatrix::from_fn(states, states, |i, j| {
                f64::from(i == j) + 0.08 * signed(random)
            }),
            b: DMatrix::from_fn(states, inputs, |_, _| gain * signed(random)),
            now: DVector::from_fn(states, |_, _| 3.0 * state_unit * signed(random)),
            state_unit,
            input_unit,
            prices: (seed % 2 == 0).then(|| [0.1 * unit(random, 1.0), 100.0 * unit(random, 2.0)]),
        };
        let mut solver = Solver::new(model);
        for _ in 0..4 {
            let best = solver.problem().solve().unwrap();
            let step = solver.step().unwrap();
            assert_close(step.objective(), best.objective(), 1e-5);
            assert!(step.violation() <= 1e-6 * state_unit, "seed {seed}");
            solver.problem_mut().now.copy_from_slice(&best.x[1]);
        }
    }
}

/// The residuals are fewer than the variables, so round-off decides the signs of some pivots.
#[test]
fn a_step_finds_the_zero_of_a_singular_sum_of_squares() {
    for seed in 0..300 {
        let random = &mut fastrand::Rng::with_seed(seed);
        let n = random.usize(6..20);
        let units = DVector::from_fn(n, |_, _| unit(random, 2.0));
        let planted = units.map(|unit| 0.9 * unit * signed(random));
        let mut rows = |count| DMatrix::from_fn(count, n, |_, j| signed(random) / units[j]);
        let (fitted, held) = (rows(n / 2), rows(n / 4));
        let (targets, levels) = (&fitted * &planted, &held * &planted);
        let model = nlp! {
            var x[n] in -units..=units;
            minimize sum((fitted @ x - targets)^2);
            subject to held @ x == levels;
        };
        let mut solver = Solver::new(&model);
        let step = solver.step().unwrap();
        assert!(step.objective() + step.violation() < 1e-6, "seed {seed}");
    }
}
