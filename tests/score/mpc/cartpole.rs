//! A cart-pole with 4 states, with its dynamics in the macro. Run by race_mpc.py.

mod meter;

use s2qp::{Solver, nlp};

nlp! {
    struct CartPole { n: usize, now: [f64; 4], goal: f64 }

    var x[n + 1][4], start now;
    var u[n] in -8..=8;

    let rate(s, force) = {
        let push = (force + 0.05 * s[3]^2 * sin(s[1])) / 1.1;
        let spin = (9.81 * sin(s[1]) - cos(s[1]) * push) / (0.5 * (4 / 3 - 0.1 * cos(s[1])^2 / 1.1));
        [s[2], s[3], push - 0.05 * spin * cos(s[1]) / 1.1, spin]
    };
    let step(s, force) = {
        let k1 = rate(s, force);
        let k2 = rate(s + 0.025 * k1, force);
        let k3 = rate(s + 0.025 * k2, force);
        let k4 = rate(s + 0.05 * k3, force);
        s + 0.05 / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
    };
    let miss(s) = 2 * (s[0] - goal)^2 + 10 * s[1]^2 + 0.2 * s[2]^2 + 0.2 * s[3]^2;

    minimize sum(miss(x[k]) + 0.01 * u[k]^2 for k in 0..n) + 10 * miss(x[n]);
    subject to
        x[0] == now;
        x[k + 1] == step(x[k], u[k]) for k in 0..n;
        -2 <= x[k][2] <= 2 for k in 1..=n;
}

fn main() -> Result<(), s2qp::Error> {
    let mut solver = Solver::new(CartPole {
        n: meter::horizon(),
        now: [0.0, 0.3, 0.0, 0.0],
        goal: 0.0,
    });
    for tick in 0..meter::TICKS {
        let mut next = meter::solve(&mut solver)?.x[1];
        next[3] += 0.05 * (tick as f64).sin();
        solver.problem_mut().now = next;
        solver.problem_mut().goal = [0.0, -1.0, 1.0][tick / 40];
    }
    Ok(())
}
