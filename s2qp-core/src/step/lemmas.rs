//! The paper's results on the predictor and Cauchy steps, tested on random subproblems. Those on
//! the accelerators are tested beside them.

use std::sync::Arc;

use nalgebra::DMatrix;

use super::{Cauchy, Convexity, PredictorQp, Request};
use crate::api::clock::Stopwatch;
use crate::api::{Pattern, Predictor, Problem};
use crate::linear::Structure;
use crate::linear::random::Random;
use crate::qp::{Activity, LineSearch, Step};
use crate::scaled::{Model, Penalty, ScaledProblem, Scaling, State, start};
use crate::testing::{Quadrics, Subproblem, assert_near};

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

/// The default's B need not be convex, so its step need not descend. With the fallback, the Cauchy
/// step still keeps a share of Corollary 2.5's bound, here with χ from a scan of the unit box.
#[test]
fn corollary_2_5_holds_on_the_default_path() {
    let mut nonconvex = 0;
    for seed in 0..2000 {
        let mut random = Random::new(seed);
        let mut quadric = || [(); 6].map(|()| random.between(-3.0, 3.0).round());
        let rows = [(0.0, quadric(), f64::INFINITY), (0.0, quadric(), 0.0)];
        let mut problem = Quadrics::new(quadric(), &rows[..1 + seed as usize % 2]);
        let hessian = Pattern::lower_triangle(2);
        let structure = Arc::new(Structure::new(&hessian, problem.jacobian_pattern()));
        let mut model = Model::new(Arc::clone(&structure), Some(&hessian));
        let (mut scaling, mut state) = (Scaling::new(2, structure.rows()), State::new(&structure));
        scaling.reset(None);
        scaling.read(&problem).unwrap();
        model.weights.reset(&scaling);
        model.weights.multipliers.fill(1.0);
        let nlp =
            &mut ScaledProblem::new(&mut problem, &structure, &mut scaling, Stopwatch::default());
        start::find(nlp, &[0.0; 2], 0.0, &mut state.iterate).unwrap();
        state.estimate.states[2] = Activity::Lower;
        model.update(nlp, &mut state.iterate, &state.estimate);

        let mut predictor = PredictorQp::new(&structure).unwrap();
        let mut penalty = Penalty::adaptive([1.0; 2], 2);
        let request = Request {
            matrix: Predictor::Hessian,
            convexity: Convexity::OnActiveSet,
            radius: 1.0,
            damps: false,
            iteration: 0,
            lagging: true,
            error: 1.0,
            tolerance: 1e-8,
            is_nonlinear: false,
        };
        predictor
            .solve(&model, request, &state.estimate, &mut penalty)
            .unwrap();
        let (prediction, _) = predictor.prediction();

        let (faithful, mut step) = (model.faithful(penalty.merit, 1.0), Step::zero(&structure));
        let mut measure: f64 = 0.0;
        for k in 0..121 {
            (step.moves[0], step.moves[1]) =
                (f64::from(k / 11 - 5) / 5.0, f64::from(k % 11 - 5) / 5.0);
            faithful.measure(&mut step);
            measure = measure.max(faithful.decrease(&step, 1.0) + 0.5 * step.curvature);
        }
        let norm = 2.0 * (faithful.scales.hessian_norm + prediction.solution.shift);
        let promised = 1e-6 * measure * (measure / norm).min(1.0);
        assert!(
            prediction.cauchy.decrease >= promised - 1e-12,
            "seed {seed}"
        );
        nonconvex += usize::from(prediction.solution.shift > 0.0);
    }
    assert!(nonconvex > 100, "{nonconvex}");
}
