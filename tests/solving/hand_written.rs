//! A `Problem` written by hand, and the checker of its derivatives.

use s2qp::{Derivative, HandWritten, Pattern, Problem, Solver, Status, check_derivatives};
use s2qp_tests::{assert_all_close, assert_close};

use crate::{assert_fails, blamed};

/// Minimize Σ xⱼ³ within [0, 2], with x₀ x₁ ≥ `area`.
struct Cubes {
    area: f64,
    jacobian: Pattern,
    hessian: Pattern,
    /// An entry to get wrong.
    spoilt: Option<Derivative>,
}

impl Cubes {
    fn new(n: usize) -> Self {
        Self {
            area: 1.0,
            jacobian: Pattern::from_rows(n, [[0, 1]]),
            hessian: Pattern::lower_triangle(n),
            spoilt: None,
        }
    }

    fn entry(&self, entry: Derivative, value: f64) -> f64 {
        if self.spoilt == Some(entry) {
            value + 0.01
        } else {
            value
        }
    }
}

impl Problem for Cubes {
    fn jacobian_pattern(&self) -> &Pattern {
        &self.jacobian
    }

    fn hessian_pattern(&self) -> &Pattern {
        &self.hessian
    }

    fn bounds(&self, lower: &mut [f64], upper: &mut [f64]) {
        lower.fill(0.0);
        upper.fill(2.0);
    }

    fn limits(&self, lower: &mut [f64], _: &mut [f64]) {
        lower[0] = self.area;
    }

    fn values(&mut self, x: &[f64], constraints: &mut [f64]) -> f64 {
        assert!(x.iter().all(|x| (0.0..=2.0).contains(x)), "{x:?}");
        constraints[0] = x[0] * x[1];
        x.iter().map(|x| x.powi(3)).sum()
    }

    fn gradients(&mut self, x: &[f64], gradient: &mut [f64], jacobian: &mut [f64]) {
        for (j, slope) in gradient.iter_mut().enumerate() {
            *slope = self.entry(Derivative::Gradient(j), 3.0 * x[j] * x[j]);
        }
        for (slope, (i, j)) in jacobian.iter_mut().zip(self.jacobian.entries()) {
            *slope = self.entry(Derivative::Jacobian(i, j), x[1 - j]);
        }
    }

    fn hessian(&mut self, x: &[f64], weight: f64, weights: &[f64], hessian: &mut [f64]) {
        for (curvature, (i, j)) in hessian.iter_mut().zip(self.hessian.entries()) {
            let exact = match (i, j) {
                (1, 0) => weights[0],
                _ if i == j => weight * 6.0 * x[j],
                _ => 0.0,
            };
            *curvature = self.entry(Derivative::Hessian(i, j), exact);
        }
    }
}

#[test]
fn it_is_solved_and_re_solved_with_new_data_and_sizes() {
    let mut solver = Solver::new(HandWritten::new(Cubes::new(2), [2.0, 1.0]));
    let solution = solver.solve().unwrap();
    assert_all_close(&solution.x, &[1.0, 1.0], 1e-6);
    assert_all_close(&solution.duals().c, &[3.0], 1e-6);

    solver.problem_mut().problem.area = 2.25;
    assert_all_close(&solver.solve().unwrap().x, &[1.5, 1.5], 1e-6);

    solver.problem_mut().problem = Cubes::new(3);
    assert_fails(
        solver.solve(),
        Status::InvalidModel,
        &["the start has length 2"],
    );
    solver.problem_mut().start.push(0.0);
    assert_close(solver.solve().unwrap().objective(), 2.0, 1e-6);
}

#[test]
fn its_errors_go_by_position() {
    let mut solver = Solver::new(HandWritten::new(Cubes::new(2), [1.0, 1.0]));
    solver.problem_mut().problem.area = 5.0;
    let error = assert_fails(solver.solve(), Status::Infeasible, &["`x[1]` <= 2"]);
    assert_eq!(blamed(&error), ["c[0]"]);

    solver.problem_mut().problem.hessian = Pattern::dense(2, 2);
    assert_fails(solver.solve(), Status::InvalidModel, &["Hessian"]);
}

#[test]
fn right_derivatives_pass_on_the_bounds_too() {
    for x in [[0.5, 1.5, 1.0], [0.0, 2.0, 7.0]] {
        let worst = check_derivatives(&mut Cubes::new(3), &x).unwrap();
        assert!(worst.error < 1e-7, "{worst}");
    }
}

#[test]
fn the_checker_names_the_wrong_entry() {
    for (entry, name) in [
        (Derivative::Gradient(2), "the gradient's entry for `x[2]`"),
        (
            Derivative::Jacobian(0, 1),
            "the Jacobian's entry for `c[0]` and `x[1]`",
        ),
        (
            Derivative::Hessian(2, 0),
            "the Hessian's entry for `x[2]` and `x[0]`",
        ),
    ] {
        let mut problem = Cubes::new(3);
        problem.spoilt = Some(entry);
        let worst = check_derivatives(&mut problem, &[0.5, 1.5, 1.0]).unwrap();
        assert_eq!(worst.entry, entry);
        assert_close(worst.given - worst.estimated, 0.01, 1e-6);
        assert!(worst.to_string().starts_with(name), "{worst}");
    }
}

#[test]
fn the_checker_finds_an_entry_that_a_pattern_lacks() {
    let mut problem = Cubes::new(2);
    problem.jacobian = Pattern::from_rows(2, [[0]]);
    let worst = check_derivatives(&mut problem, &[0.5, 1.5]).unwrap();
    assert_eq!(
        (worst.entry, worst.given),
        (Derivative::Jacobian(0, 1), 0.0)
    );
}

#[test]
fn the_checker_refuses_bad_shapes() {
    let mut problem = Cubes::new(2);
    let short = check_derivatives(&mut problem, &[0.5]);
    assert_fails(short, Status::InvalidModel, &["`x` has length 1"]);
    problem.jacobian = Pattern::from_rows(2, [[0, 2]]);
    let outside = check_derivatives(&mut problem, &[0.5, 0.5]);
    assert_fails(outside, Status::InvalidModel, &["Jacobian"]);
}
