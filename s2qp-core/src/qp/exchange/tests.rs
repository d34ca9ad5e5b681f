use nalgebra::{DMatrix, DVector};

use crate::linear::random::Random;
use crate::qp::{Accuracy, Estimate, QpSolver, Solution};
use crate::testing::{Subproblem, assert_near};

/// Variables, and the width of the band: one for the scalar factorization, and two for fronts.
const SHAPES: [(usize, usize); 3] = [(80, 6), (40, 40), (90, 14)];

/// A banded program with bounds, inequalities and equations that s = 0 meets. `tilt` changes the
/// gradient alone, and H is convex unless `bend` takes too much from its diagonal.
fn program(seed: u64, (n, band): (usize, usize), tilt: f64, bend: f64) -> Subproblem {
    let (mut random, m) = (Random::new(seed), n / 3);
    let mut within = |is_near: bool| f64::from(is_near) * random.between(-1.0, 1.0);
    let root = DMatrix::from_fn(n, n, |i, j| within(j <= i && i - j <= band));
    let hessian = &root * root.transpose() / band as f64 + DMatrix::identity(n, n) * (0.3 - bend);
    let jacobian = DMatrix::from_fn(m, n, |i, j| within((3 * i).abs_diff(j) <= band));
    let gradient = Vec::from_iter((0..n).map(|_| within(true) + tilt * within(true)));
    let limits = (0..n + m).map(|k| match k {
        _ if k >= n && k % 3 == 0 => (0.0, 0.0),
        _ if k % 5 == 0 => (f64::NEG_INFINITY, 0.5),
        _ => (-0.8 + 0.3 * within(true), 0.8 + 0.3 * within(true)),
    });
    Subproblem::new(hessian, jacobian, &gradient, limits.collect(), 1e3, 10.0)
}

/// Solves a tilted program from the working set of the level one.
fn resolve(seed: u64, shape: (usize, usize), bend: f64) -> (Subproblem, QpSolver, [Solution; 2]) {
    let problems = [0.0, 0.5].map(|tilt| program(seed, shape, tilt, bend));
    // No refinement is called for, which would hide a wrong pivot.
    let accuracy = Accuracy {
        error: 1e-7,
        residual: 1e-5,
        ..Accuracy::full()
    };
    let structure = &problems[0].structure;
    let (mut guess, mut solutions) = (
        Estimate::none(structure),
        [(); 2].map(|()| Solution::zero(structure)),
    );
    let mut solver = QpSolver::new(structure).unwrap();
    for (problem, solution) in problems.iter().zip(&mut solutions) {
        solver = QpSolver::new(structure).unwrap();
        (solver.solve(&problem.confined(), &accuracy, &guess, solution)).unwrap();
        guess.set(&solution.estimate);
    }
    let [_, tilted] = problems;
    (tilted, solver, solutions)
}

fn assert_optimal(problem: &Subproblem, solution: &Solution) {
    let (curvature, s) = (problem.shifted(solution), problem.s(&solution.step));
    let error = problem.optimality_error(&curvature, &s, &solution.estimate);
    assert_near(error, 0.0, 1e-6);
}

#[test]
fn one_factorization_serves_changes_of_every_kind() {
    for shape in SHAPES {
        // By whether it is a row, and whether it ends held.
        let mut changes = [[0; 2]; 2];
        for seed in 0..12 {
            let (problem, mut solver, [before, after]) = resolve(seed, shape, 0.0);
            assert_optimal(&problem, &after);
            assert_eq!(solver.kkt().factor_time.calls, 1, "{shape:?} {seed}");
            let states = before.estimate.states.iter().zip(&after.estimate.states);
            for (k, (_, new)) in states.enumerate().filter(|(_, (old, new))| old != new) {
                changes[usize::from(k >= shape.0)][usize::from(new.is_active())] += 1;
            }
        }
        assert!(
            changes.as_flattened().iter().all(|&count| count >= 4),
            "{shape:?} {changes:?}"
        );
    }
}

#[test]
fn a_later_solve_has_the_factors_of_the_last_working_set() {
    for (shape, seed) in SHAPES.into_iter().zip(0..) {
        let (problem, mut solver, [_, after]) = resolve(seed, shape, 0.0);
        let (n, states) = (shape.0, &after.estimate.states);
        let force = DVector::from_fn(n, |j, _| (j as f64).sin());
        let basis = problem.null_space(|k| states[k].is_active());
        let reduced = basis.transpose() * &problem.hessian * &basis;
        let expected = &basis * reduced.lu().solve(&(basis.transpose() * &force)).unwrap();
        let mut vector = vec![0.0; states.len()];
        vector[..n].copy_from_slice(force.as_slice());
        solver.kkt().solve(&mut vector, 1e-12).unwrap();
        for (&found, &expected) in vector.iter().zip(&expected) {
            assert_near(found, expected, 1e-6);
        }
    }
}

#[test]
fn no_pivot_frees_a_direction_of_negative_curvature() {
    for (shape, seed) in SHAPES
        .into_iter()
        .flat_map(|shape| (0..8).map(move |seed| (shape, seed)))
    {
        let (problem, _, [_, after]) = resolve(seed, shape, 0.36);
        let curvature = problem.least_curvature(|k| after.estimate.states[k].is_active());
        assert_optimal(&problem, &after);
        assert!(curvature + after.shift > -1e-8, "{shape:?} {seed}");
    }
}
