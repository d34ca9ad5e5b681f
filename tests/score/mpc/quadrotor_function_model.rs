//! The model of quadrotor_model.rs, with its dynamics in a Rust function.

use std::array::from_fn;

use s2qp::{Real, nlp};

const HOVER: f64 = 9.81 / 4.0;

fn rate<T: Real>(s: [T; 13], f: [T; 4]) -> [T; 13] {
    let [_, _, _, qw, qx, qy, qz, vx, vy, vz, wx, wy, wz] = s;
    let lift = f[0] + f[1] + f[2] + f[3];
    [
        vx,
        vy,
        vz,
        (qx * wx + qy * wy + qz * wz) * -0.5,
        (qw * wx + qy * wz - qz * wy) * 0.5,
        (qw * wy + qz * wx - qx * wz) * 0.5,
        (qw * wz + qx * wy - qy * wx) * 0.5,
        (qx * qz + qw * qy) * 2.0 * lift - vx * 0.1,
        (qy * qz - qw * qx) * 2.0 * lift - vy * 0.1,
        ((qx * qx + qy * qy) * -2.0 + 1.0) * lift - vz * 0.1 - 9.81,
        (f[0] + f[1] - f[2] - f[3]) * 12.0 - wy * wz * 0.7,
        (f[1] + f[2] - f[0] - f[3]) * 10.0 + wz * wx * 0.75,
        (f[0] + f[2] - f[1] - f[3]) * 0.8 - wx * wy * 0.1,
    ]
}

/// One RK4 step of 0.05 s.
pub fn step<T: Real>(s: [T; 13], f: [T; 4]) -> [T; 13] {
    let ahead = |k: &[T; 13], h: f64| from_fn(|i| s[i] + k[i] * h);
    let k1 = rate(s, f);
    let k2 = rate(ahead(&k1, 0.025), f);
    let k3 = rate(ahead(&k2, 0.025), f);
    let k4 = rate(ahead(&k3, 0.05), f);
    ahead(
        &from_fn(|i| k1[i] + k2[i] * 2.0 + k3[i] * 2.0 + k4[i]),
        0.05 / 6.0,
    )
}

nlp! {
    /// The state is the position, the attitude as a quaternion, the velocity and the body rates.
    pub struct Quadrotor { pub n: usize, pub now: [f64; 13], pub goal: [f64; 3] }

    var x[n + 1][13], start now;
    var u[n][4] in 0..=5, start HOVER;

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
