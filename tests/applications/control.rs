use s2qp::nalgebra::{Matrix2, Vector2};
use s2qp::{Real, Solver, nlp};
use s2qp_tests::{assert_all_close, assert_close};

#[test]
fn a_regulator_on_nalgebra_data_agrees_with_riccati() {
    let (a, b) = (Matrix2::new(1.0, 0.1, -0.2, 1.05), Vector2::new(0.0, 0.1));
    let (now, n) = (Vector2::new(1.0, -0.5), 12);
    let problem = nlp! {
        var x[n + 1][2], u[n];
        let times(m, v) = [sum(m[(i, j)] * v[j] for j in 0..2) for i in 0..2];
        minimize sum(dot(x[k], x[k]) for k in 0..=n) + sum(u[k].powi(2) for k in 0..n);
        subject to
            initial: x[0] == now;
            x[k + 1] == times(a, x[k]) + b * u[k] for k in 0..n;
    };
    let solution = problem.solve().unwrap();

    let mut p = Matrix2::identity();
    for _ in 0..n {
        let pull = a.transpose() * p * b;
        let gain = pull * pull.transpose() / (1.0 + b.dot(&(p * b)));
        p = Matrix2::identity() + a.transpose() * p * a - gain;
    }
    assert_close(solution.objective(), now.dot(&(p * now)), 1e-8);
    assert_all_close(&solution.duals().initial, (2.0 * p * now).as_slice(), 1e-6);
}

#[test]
fn radau_collocation_reaches_the_continuous_optimum() {
    let r = 6f64.sqrt();
    let tableau = [
        [
            (88. - 7. * r) / 360.,
            (296. - 169. * r) / 1800.,
            (3. * r - 2.) / 225.,
        ],
        [
            (296. + 169. * r) / 1800.,
            (88. + 7. * r) / 360.,
            (-3. * r - 2.) / 225.,
        ],
        [(16. - r) / 36., (16. + r) / 36., 1. / 9.],
    ];
    const ELEMENTS: usize = 10;
    let problem = nlp! {
        // The state and the running cost at each point of each element.
        var z[ELEMENTS][3][2];
        var u[ELEMENTS][3];
        let h = 1 / ELEMENTS;
        let rate(s, v) = [s[0] / 2 + v, s[0]^2 + v^2 / 2];
        let slope(points, inputs, row) = sum(w * rate(points[j], inputs[j]) for (j, w) in row.iter().enumerate());
        minimize z[ELEMENTS - 1][2][1];
        subject to
            for e in 0..ELEMENTS {
                let before = if e > 0 { z[e - 1][2] } else { [1, 0] };
                for (i, row) in tableau.iter().enumerate() {
                    point: z[e][i] == before + h * slope(z[e], u[e], row);
                }
            }
    };
    let solution = problem.solve().unwrap();
    let cube = 3f64.exp();
    assert_close(solution.objective(), (cube - 1.0) / (cube + 2.0), 1e-6);
    assert_eq!(solution.duals().point.len(), 3 * ELEMENTS);
}

trait Plant {
    fn step<T: Real>(&self, state: T, input: T, gain: T) -> T;
}

struct Leak(f64);

impl Plant for Leak {
    fn step<T: Real>(&self, state: T, input: T, gain: T) -> T {
        state * self.0 + input * gain
    }
}

nlp! {
    struct Steer<'a, P: Plant, const N: usize> where P: Sync { plant: &'a P, prices: &'a [f32], gain: f64 }

    var level[N + 1];
    var input[N];
    minimize sum(prices[k] * input[k]^2 for k in 0..N);
    subject to level[0] == 0;
    subject to level[k + 1] == plant.step(level[k], input[k], real(gain)) for k in 0..N;
    subject to arrive: level[N] == 1;
}

#[test]
fn a_generic_plant_is_steered_at_least_cost() {
    let (plant, prices) = (Leak(0.5), [1.0, 2.0, 4.0]);
    let mut solver = Solver::new(Steer::<_, 3> {
        plant: &plant,
        prices: &prices,
        gain: 1.0,
    });
    // The least of Σ pₖ uₖ² under Σ aₖ uₖ = 1 is 1 / Σ (aₖ² / pₖ).
    let least = 1.0 / (0.0625 + 0.125 + 0.25);
    assert_close(solver.solve().unwrap().objective(), least, 1e-7);
    solver.problem_mut().gain = 2.0;
    assert_close(solver.solve().unwrap().duals().arrive, least / 2.0, 1e-6);
}

#[test]
fn single_shooting_in_one_rust_function() {
    fn glide<T: Real>(pushes: [T; 8], dt: f64) -> [T; 2] {
        let rest = [T::from(0.0); 2];
        (pushes.iter()).fold(rest, |[p, v], &a| {
            [p + (v + a * (dt / 2.0)) * dt, v + a * dt]
        })
    }
    let problem = nlp! {
        var push[8] in -1..=1;
        var duration in 0.., start 1;
        // Scaled by the duration, the motion takes unit time.
        let end = glide(push, 0.125);
        minimize duration;
        subject to
            duration^2 * end[0] == 4;
            end[1] == 0;
    };
    let solution = problem.solve().unwrap();
    assert_close(solution.duration, 4.0, 1e-7);
    assert_all_close(&solution.push[3..5], &[1.0, -1.0], 1e-6);
}
