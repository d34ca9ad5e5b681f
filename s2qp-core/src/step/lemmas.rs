//! The paper's results on the predictor and Cauchy steps, tested on random subproblems. Those on
//! the accelerators are tested beside them.

use nalgebra::DMatrix;

use super::Cauchy;
use crate::qp::LineSearch;
use crate::testing::{Subproblem, assert_near};

const ROUND_OFF: f64 = 1e-8;

fn two_norm(matrix: &DMatrix<f64>) -> f64 {
    matrix.symmetric_eigenvalues().amax()
}

#[test]
fn the_predictor_solves_a_strictly_convex_program() {
    for seed in 0..400 {
        let problem = Subproblem::random(seed, 8);
        let (solution, _) = problem.predictor();
        let b = problem.shifted(&solution);
        assert!(b.symmetric_eigenvalues().min() > -ROUND_OFF, "seed {seed}");
        // Where slack and multiplier both vanish, each is the square root of the gap.
        assert_near(
            problem.optimality_error(&b, &problem.s(&solution.step), &solution.estimate),
            0.0,
            1e-4,
        );
    }
}

#[test]
fn lemma_2_1_the_predictor_gains_a_share_of_the_criticality_measure() {
    for seed in 0..200 {
        let problem = Subproblem::random(seed, 3);
        let (solution, _) = problem.predictor();
        let (b, measure) = (
            problem.shifted(&solution),
            problem.criticality(problem.radius),
        );
        // The proof bounds ‖s‖₂² by Δ², which in the max norm takes the factor n, as in Lemma 2.4.
        let reach = problem.variables() as f64 * problem.radius.powi(2);
        let promised = 0.5 * measure * (measure / (two_norm(&b) * reach)).min(1.0);
        assert!(
            problem.decrease(&b, &problem.s(&solution.step)) >= promised - ROUND_OFF,
            "seed {seed}"
        );
    }
}

/// With B = I/10, far under H, the predictor step often raises the faithful model.
#[test]
fn lemma_2_4_the_cauchy_step_gains_a_share_of_the_predictors_decrease() {
    let mut ascents = 0;
    for seed in 0..400 {
        let problem = Subproblem::random(seed, 6);
        let (n, structure) = (problem.variables(), &problem.structure);
        let (b, (solution, _)) = (
            0.1 * DMatrix::identity(n, n),
            problem.spherical_predictor(0.1),
        );
        let cauchy = Cauchy::along(
            &problem.model(),
            &solution.step,
            &mut LineSearch::new(structure),
        );

        let s = problem.s(&solution.step);
        let (predicted, mismatch) = (problem.decrease(&b, &s), two_norm(&(&b - &problem.hessian)));
        let promised =
            0.5 * predicted * (predicted / (n as f64 * mismatch * problem.radius.powi(2))).min(1.0);
        assert!(
            problem.decrease(&problem.hessian, &(cauchy.fraction * &s)) >= promised - ROUND_OFF,
            "seed {seed}"
        );
        ascents += usize::from(problem.decrease(&problem.hessian, &s) < 0.0);
    }
    assert!(ascents > 10, "{ascents}");
}
