//! A quadrotor with 13 states and 4 thrusts, with its dynamics in the macro.

use s2qp::nlp;

const HOVER: f64 = 9.81 / 4.0;

nlp! {
    /// The state is the position, the attitude as a quaternion, the velocity and the body rates.
    pub struct Quadrotor { pub n: usize, pub now: [f64; 13], pub goal: [f64; 3] }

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
