//! A warm solve may begin with the last one's factors, and must end as a cold one does.

use fastrand::Rng;
use s2qp::{HandWritten, Options, Pattern, Problem, Solver, nlp};
use s2qp_tests::{assert_all_close, assert_close};

/// The point of the unit sphere, with no negative entry, that is nearest to `target`.
struct Sphere {
    target: Vec<f64>,
    jacobian: Pattern,
    hessian: Pattern,
    hessians: usize,
}

impl Sphere {
    /// A solver that has solved it once, and counts the Hessians from then on.
    fn solved(n: usize) -> Solver<HandWritten<Self>> {
        let sphere = Self {
            target: vec![1.0; n],
            jacobian: Pattern::from_rows(n, std::iter::once(0..n)),
            hessian: Pattern::lower_triangle(n),
            hessians: 0,
        };
        let mut solver = Solver::new(HandWritten::new(sphere, vec![1.0; n]));
        solver.solve().unwrap();
        solver.problem_mut().problem.hessians = 0;
        solver
    }
}

impl Problem for Sphere {
    fn jacobian_pattern(&self) -> &Pattern {
        &self.jacobian
    }

    fn hessian_pattern(&self) -> &Pattern {
        &self.hessian
    }

    fn bounds(&self, lower: &mut [f64], _: &mut [f64]) {
        lower.fill(0.0);
    }

    fn limits(&self, lower: &mut [f64], upper: &mut [f64]) {
        (lower[0], upper[0]) = (1.0, 1.0);
    }

    fn values(&mut self, x: &[f64], constraints: &mut [f64]) -> f64 {
        constraints[0] = x.iter().map(|x| x * x).sum();
        x.iter()
            .zip(&self.target)
            .map(|(x, t)| (x - t).powi(2))
            .sum()
    }

    fn gradients(&mut self, x: &[f64], gradient: &mut [f64], jacobian: &mut [f64]) {
        for (j, x) in x.iter().enumerate() {
            (gradient[j], jacobian[j]) = (2.0 * (x - self.target[j]), 2.0 * x);
        }
    }

    fn hessian(&mut self, _: &[f64], weight: f64, weights: &[f64], hessian: &mut [f64]) {
        self.hessians += 1;
        for (entry, (i, j)) in hessian.iter_mut().zip(self.hessian.entries()) {
            *entry = if i == j {
                2.0 * (weight + weights[0])
            } else {
                0.0
            };
        }
    }
}

#[test]
fn a_tick_takes_fewer_hessians_than_iterations() {
    let n = 8;
    let mut solver = Sphere::solved(n);
    let mut iterations = 0;
    for tick in 0..20 {
        solver.problem_mut().problem.target[tick % n] += 0.1;
        let target = solver.problem().problem.target.clone();
        let length = target.iter().map(|t| t * t).sum::<f64>().sqrt();
        let nearest: Vec<f64> = target.iter().map(|t| t / length).collect();
        let solution = solver.solve().unwrap();
        assert_all_close(&solution.x, &nearest, 1e-7);
        iterations += solution.iterations();
    }
    assert!(solver.problem().problem.hessians + 20 <= iterations);
}

#[test]
fn a_first_step_that_meets_a_bound_takes_no_hessian_either() {
    let mut solver = Sphere::solved(5);
    // This shows the solver that the Hessian changes.
    solver.problem_mut().problem.target[0] = 0.3;
    solver.solve().unwrap();
    let sphere = &mut solver.problem_mut().problem;
    (sphere.target[0], sphere.hessians) = (-1.0, 0);
    solver.set_options(Options::default().max_iterations(2));
    assert!(solver.solve().is_err());
    assert_eq!(solver.problem().problem.hessians, 1);

    solver.set_options(Options::default());
    assert_all_close(&solver.solve().unwrap().x, &[0.0, 0.5, 0.5, 0.5, 0.5], 1e-7);
}

nlp! {
    struct Pendulum { now: [f64; 2], weights: [f64; 3], sideways: f64 }

    var x[13][2];
    var u[12] in -2..=2;
    var y in -1..=1;
    minimize sum(weights[0] * x[k + 1][0]^2 + weights[1] * x[k + 1][1]^2 + weights[2] * u[k]^2 for k in 0..12)
        + sideways * y^2;
    subject to
        x[0] == now;
        x[k + 1] == x[k] + 0.1 * [x[k][1], u[k] - sin(x[k][0])] for k in 0..12;
}

#[test]
fn data_that_change_the_hessian_leave_no_trace_and_no_saddle() {
    let mut random = Rng::with_seed(1);
    let mut draw = || Pendulum {
        now: [(); 2].map(|()| random.f64() - 0.5),
        weights: [(); 3].map(|()| 10_f64.powf(2.0 * random.f64() - 1.0)),
        // y stays at 0 until this turns negative, which makes that a saddle.
        sideways: if random.u8(..4) == 0 { -1.0 } else { 1.0 },
    };
    let mut solver = Solver::new(draw());
    for _ in 0..200 {
        *solver.problem_mut() = draw();
        let cold = solver.problem().solve().unwrap();
        let warm = solver.solve().unwrap();
        assert_close(warm.objective(), cold.objective(), 1e-7);
        assert_all_close(&warm.u, &cold.u, 1e-5);
    }
}

nlp! {
    struct Swing { now: [f64; 2], fastest: f64 }

    var x[13][2];
    var u[12] in -2..=2;
    minimize sum(x[k + 1][0]^2 + 0.1 * x[k + 1][1]^2 + 0.01 * u[k]^2 for k in 0..12);
    subject to
        x[0] == now;
        x[k + 1] == x[k] + 0.1 * [x[k][1], u[k] - sin(x[k][0])] for k in 0..12;
        speed: x[k][1]^2 <= fastest^2 for k in 1..13;
}

#[test]
fn limits_that_come_and_go_as_the_data_drift_end_as_in_a_cold_solve() {
    let at = |tick: u32| Swing {
        now: [(0.05 * f64::from(tick)).sin(), 0.0],
        fastest: 0.7 + 0.2 * (0.13 * f64::from(tick)).cos(),
    };
    let (mut solver, mut limited) = (Solver::new(at(0)), 0);
    for tick in 0..200 {
        *solver.problem_mut() = at(tick);
        let cold = solver.problem().solve().unwrap();
        let warm = solver.solve().unwrap();
        assert_all_close(&warm.u, &cold.u, 1e-5);
        assert_all_close(&warm.duals().speed, &cold.duals().speed, 1e-5);
        limited += usize::from(warm.duals().speed.iter().any(|dual| dual.abs() > 1e-3));
    }
    assert!((40..160).contains(&limited), "{limited}");
}

nlp! {
    struct Parabola { goal: f64 }

    var x;
    var y;
    minimize (x - goal)^2 + y^2;
    subject to y == x^2;
}

#[test]
fn after_a_jump_newtons_step_is_taken_whole_only_if_it_stays_near_the_rows() {
    for (goal, is_whole) in [(0.9, true), (4.0, false)] {
        let mut solver = Solver::new(Parabola { goal: 0.0 });
        solver.solve().unwrap();
        solver.problem_mut().goal = goal;
        solver.set_options(Options::default().max_iterations(1));
        assert!(solver.solve().is_err());
        // From the origin, the step goes along the tangent to (goal, 0).
        let first = solver.last().unwrap();
        assert_eq!((first.x - goal).hypot(first.y) < 1e-6, is_whole);

        solver.set_options(Options::default());
        let x = solver.solve().unwrap().x;
        assert_close(x + 2.0 * x.powi(3), goal, 1e-7);
    }
}
