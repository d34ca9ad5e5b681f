//! Long formulas, which a debug build must survive, and whose families are evaluated in lanes.

use s2qp::nlp;

use crate::oracle::{Dual, DualNum, point, real};

nlp! {
    /// RK4 steps of a quadrotor: position, Euler angles, velocity, body rates.
    struct Quadrotor { n: usize, dt: f64 }

    var x[n + 1][12], u[n][4];
    let inertia = [0.02, 0.03, 0.04];
    let rate(s, u) = {
        let thrust = sum(u[i]^2 for i in 0..4);
        let spin = [s[9], s[10], s[11]];
        let torque = [u[1]^2 - u[3]^2, u[2]^2 - u[0]^2, u[0] - u[1] + u[2] - u[3]] / 100
            - cross(spin, [inertia[i] * spin[i] for i in 0..3]);
        let turn = s[10] * sin(s[3]) + s[11] * cos(s[3]);
        [
            s[6], s[7], s[8],
            s[9] + turn * tan(s[4] / 2), s[10] * cos(s[3]) - s[11] * sin(s[3]), turn / cos(s[4] / 2),
            thrust * (cos(s[5]) * sin(s[4]) * cos(s[3]) + sin(s[5]) * sin(s[3])),
            thrust * (sin(s[5]) * sin(s[4]) * cos(s[3]) - cos(s[5]) * sin(s[3])),
            thrust * cos(s[4]) * cos(s[3]) - 9.81,
            torque[0] / inertia[0], torque[1] / inertia[1], torque[2] / inertia[2],
        ]
    };
    for k in 0..n {
        let k1 = rate(x[k], u[k]);
        let k2 = rate(x[k] + dt / 2 * k1, u[k]);
        let k3 = rate(x[k] + dt / 2 * k2, u[k]);
        let k4 = rate(x[k] + dt * k3, u[k]);
        x[k + 1] == x[k] + dt / 6 * (k1 + 2 * k2 + 2 * k3 + k4);
    }
}

fn rate(s: [Dual; 12], u: &[Dual]) -> [Dual; 12] {
    let [roll, pitch, yaw] = [3, 4, 5].map(|i| s[i].sin_cos());
    let (p, q, r) = (s[9], s[10], s[11]);
    let thrust: Dual = u.iter().map(|u| u * u).sum();
    let turn = q * roll.0 + r * roll.1;
    [
        s[6],
        s[7],
        s[8],
        p + turn * (s[4] / 2.0).tan(),
        q * roll.1 - r * roll.0,
        turn / (s[4] / 2.0).cos(),
        thrust * (yaw.1 * pitch.0 * roll.1 + yaw.0 * roll.0),
        thrust * (yaw.0 * pitch.0 * roll.1 - yaw.1 * roll.0),
        thrust * pitch.1 * roll.1 - 9.81,
        ((u[1] * u[1] - u[3] * u[3]) - q * r) / 2.0,
        ((u[2] * u[2] - u[0] * u[0]) + p * r * 2.0) / 3.0,
        ((u[0] - u[1] + u[2] - u[3]) - p * q) / 4.0,
    ]
}

fn step(s: &[Dual], u: &[Dual], dt: f64) -> [Dual; 12] {
    let ahead = |h: f64, k: [Dual; 12]| std::array::from_fn(|i| s[i] + k[i] * h);
    let k1 = rate(ahead(0.0, [real(0.0); 12]), u);
    let k2 = rate(ahead(dt / 2.0, k1), u);
    let k3 = rate(ahead(dt / 2.0, k2), u);
    let k4 = rate(ahead(dt, k3), u);
    ahead(
        dt / 6.0,
        std::array::from_fn(|i| k1[i] + (k2[i] + k3[i]) * 2.0 + k4[i]),
    )
}

#[test]
fn a_step_of_twelve_states_has_exact_derivatives() {
    agree!(Quadrotor { n: 1, dt: 0.05 }, point(28), |x: &[Dual]| {
        let next = step(&x[..12], &x[24..], 0.05);
        let misses = (0..12).map(|i| x[12 + i] - next[i]);
        std::iter::once(real(0.0)).chain(misses).collect::<Vec<_>>()
    });
}

/// Nine stages fill the lanes twice and leave one over. A single stage never uses them.
#[test]
fn a_family_in_lanes_equals_its_members_one_by_one() {
    let n = 9;
    let (x, y) = (point(16 * n + 12), point(12 * n));
    let family = Quadrotor { n, dt: 0.05 }.derivatives(&x, &y).unwrap();
    for k in 0..n {
        let controls = 12 * (n + 1) + 4 * k;
        let columns: Vec<usize> = (12 * k..12 * k + 24)
            .chain(controls..controls + 4)
            .collect();
        let own: Vec<f64> = columns.iter().map(|&column| x[column]).collect();
        let alone = Quadrotor { n: 1, dt: 0.05 }
            .derivatives(&own, &y[12 * k..][..12])
            .unwrap();
        assert_eq!(
            family.jacobian.rows(12 * k, 12).select_columns(&columns),
            alone.jacobian
        );
        // The next state enters linearly: its curvature is the next stage's.
        let curved = |columns: &[usize]| [&columns[..12], &columns[24..]].concat();
        let (ours, theirs) = (curved(&columns), curved(&Vec::from_iter(0..28)));
        assert_eq!(
            family.hessian.select_rows(&ours).select_columns(&ours),
            alone.hessian.select_rows(&theirs).select_columns(&theirs)
        );
    }
}

#[test]
fn a_long_row_is_an_array() {
    let model = nlp! { var x[200]; minimize dot(x, x); subject to x >= [i for i in 0..200]; };
    let found = model.derivatives(&[2.0; 200], &[0.0; 200]).unwrap();
    assert_eq!(
        (found.objective, found.gradient[199], found.hessian.trace()),
        (800.0, 4.0, 400.0)
    );
}
