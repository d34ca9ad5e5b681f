//! A quadrotor with 13 states and 4 thrusts, with its dynamics in the macro. Run by race_mpc.py.

mod meter;

use s2qp::{Solver, nlp};

const HOVER: f64 = 9.81 / 4.0;

nlp! {
    /// The state is the position, the attitude as a quaternion, the velocity and the body rates.
    struct Quadrotor { n: usize, now: [f64; 13], goal: [f64; 3] }

    var x[n + 1][13], start now;
    var u[n][4] in 0..=5, start HOVER;

    let rate(s, f) = {
        let [_px, _py, _pz, qw, qx, qy, qz, vx, vy, vz, wx, wy, wz] = s;
        let lift = f[0] + f[1] + f[2] + f[3];
        [
            vx,
            vy,
            vz,
            -0.5 * (qx * wx + qy * wy + qz * wz),
            0.5 * (qw * wx + qy * wz - qz * wy),
            0.5 * (qw * wy + qz * wx - qx * wz),
            0.5 * (qw * wz + qx * wy - qy * wx),
            2 * (qx * qz + qw * qy) * lift - 0.1 * vx,
            2 * (qy * qz - qw * qx) * lift - 0.1 * vy,
            (1 - 2 * (qx * qx + qy * qy)) * lift - 0.1 * vz - 9.81,
            12 * (f[0] + f[1] - f[2] - f[3]) - 0.7 * wy * wz,
            10 * (f[1] + f[2] - f[0] - f[3]) + 0.75 * wz * wx,
            0.8 * (f[0] + f[2] - f[1] - f[3]) - 0.1 * wx * wy,
        ]
    };
    let step(s, f) = {
        let k1 = rate(s, f);
        let k2 = rate(s + 0.025 * k1, f);
        let k3 = rate(s + 0.025 * k2, f);
        let k4 = rate(s + 0.05 * k3, f);
        s + 0.05 / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
    };
    let miss(s) = 10 * sum((s[i] - goal[i])^2 for i in 0..3)
        + 5 * ((s[3] - 1)^2 + s[4]^2 + s[5]^2 + s[6]^2)
        + sum(s[i]^2 for i in 7..10)
        + 0.1 * sum(s[i]^2 for i in 10..13);
    let effort(f) = 0.1 * sum((f[i] - HOVER)^2 for i in 0..4);

    minimize sum(miss(x[k]) + effort(u[k]) for k in 0..n) + 10 * miss(x[n]);
    subject to
        x[0] == now;
        x[k + 1] == step(x[k], u[k]) for k in 0..n;
}

fn main() -> Result<(), s2qp::Error> {
    let now = [
        0.2, -0.1, 0.0, 0.96, 0.28, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0,
    ];
    let mut solver = Solver::new(Quadrotor {
        n: meter::horizon(),
        now,
        goal: [0.0; 3],
    });
    for tick in 0..meter::TICKS {
        let mut next = meter::solve(&mut solver)?.x[1];
        for i in 7..13 {
            next[i] += 0.03 * ((tick * (i - 6)) as f64).sin();
        }
        solver.problem_mut().now = next;
        solver.problem_mut().goal =
            [[0.0, 0.0, 0.0], [1.0, -1.0, 0.5], [-1.0, 0.5, 1.0]][tick / 40];
    }
    Ok(())
}
