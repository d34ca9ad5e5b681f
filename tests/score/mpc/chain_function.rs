//! Four masses on five springs, with 27 states and the dynamics in a Rust function. One end is
//! fixed, and the control is the velocity of the other. Run by race_mpc.py.

mod meter;

use std::array::from_fn;

use s2qp::{Real, Solver, nlp};

/// The state is the positions of the masses and of the free end, then the masses' velocities.
fn rate<T: Real>(s: [T; 27], f: [T; 3]) -> [T; 27] {
    let pulls: [[T; 3]; 5] = from_fn(|j| {
        let d: [T; 3] = from_fn(|i| {
            if j == 0 {
                s[i]
            } else {
                s[3 * j + i] - s[3 * j + i - 3]
            }
        });
        let tension = (d[0] * d[0] + d[1] * d[1] + d[2] * d[2]).sqrt().recip() * -4.0 + 40.0;
        d.map(|d| d * tension)
    });
    from_fn(|i| match i {
        0..12 => s[15 + i],
        12..15 => f[i - 12],
        _ => pulls[i / 3 - 4][i % 3] - pulls[i / 3 - 5][i % 3] - [0.0, 0.0, 9.81][i % 3],
    })
}

/// One RK4 step of 0.1 s.
fn step<T: Real>(s: [T; 27], f: [T; 3]) -> [T; 27] {
    let ahead = |k: &[T; 27], h: f64| from_fn(|i| s[i] + k[i] * h);
    let k1 = rate(s, f);
    let k2 = rate(ahead(&k1, 0.05), f);
    let k3 = rate(ahead(&k2, 0.05), f);
    let k4 = rate(ahead(&k3, 0.1), f);
    ahead(
        &from_fn(|i| k1[i] + k2[i] * 2.0 + k3[i] * 2.0 + k4[i]),
        0.1 / 6.0,
    )
}

nlp! {
    struct Chain { n: usize, now: [f64; 27], goal: [f64; 3] }

    var x[n + 1][27], start now;
    var u[n][3] in -1..=1;

    let miss(s) = 25 * sum((s[12 + i] - goal[i])^2 for i in 0..3) + sum(s[i]^2 for i in 15..27);

    minimize sum(miss(x[k]) + 0.1 * dot(u[k], u[k]) for k in 0..n) + 10 * miss(x[n]);
    subject to
        x[0] == now;
        x[k + 1] == step(x[k], u[k]) for k in 0..n;
}

fn main() -> Result<(), s2qp::Error> {
    let mut now = [0.0; 27];
    now[..15].copy_from_slice(&[
        0.4, 0.0, -0.5, 0.8, 0.0, -0.8, 1.2, 0.0, -0.8, 1.6, 0.0, -0.5, 2.0, 0.0, 0.0,
    ]);
    let mut solver = Solver::new(Chain {
        n: meter::horizon(),
        now,
        goal: [2.0, 0.0, 0.0],
    });
    for tick in 0..meter::TICKS {
        let mut next = meter::solve(&mut solver)?.x[1];
        for i in 15..27 {
            next[i] += 0.02 * ((tick * (i - 14)) as f64).sin();
        }
        solver.problem_mut().now = next;
        solver.problem_mut().goal = [[2.0, 0.0, 0.0], [1.5, 1.0, 0.5], [2.5, -0.5, 0.0]][tick / 40];
    }
    Ok(())
}
