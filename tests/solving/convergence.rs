//! How fast each accelerator converges.

use std::ops::ControlFlow;

use s2qp::{Accelerator, Iteration, Options, Predictor, Solvable, Solver, nlp};
use s2qp_tests::assert_close;

const ACCELERATORS: [Accelerator; 5] = [
    Accelerator::Auto,
    Accelerator::Eiqp,
    Accelerator::Eqp,
    Accelerator::EqpAcp,
    Accelerator::Implicit,
];

fn iterations(problem: impl Solvable, options: Options) -> Vec<Iteration> {
    let mut seen = Vec::new();
    let mut solver = Solver::with_options(problem, options.clone());
    let outcome = solver.solve_observed(|iteration| {
        seen.push(*iteration);
        ControlFlow::Continue(())
    });
    if let Err(error) = outcome {
        panic!("{options:?}: {error}");
    }
    seen
}

fn errors(iterations: &[Iteration]) -> Vec<f64> {
    let error = |iteration: &Iteration| iteration.optimality().max(iteration.violation());
    iterations.iter().map(error).collect()
}

/// From an error below 1e-2, squaring reaches 1e-10 in three steps; this allows two more.
fn is_quadratic(errors: &[f64]) -> bool {
    let tail: Vec<f64> = errors.iter().copied().skip_while(|&e| e > 1e-2).collect();
    let squares = |pair: &[f64]| pair[1] <= (100.0 * pair[0] * pair[0]).max(1e-10);
    tail.len() <= 6 && tail.windows(2).all(squares)
}

nlp! {
    /// The optimum is regular, at (1, 1, 1, 1) with duals 1 and 1, and leaves two directions free.
    struct Regular;

    var x[4], start [1.2, 0.9, 1.1, 0.8];
    let ball = dot(x, x);
    let wave = sin(x[0] - x[1]) + x[2] * x[3];
    minimize ball + wave + sum(2^i * (exp(x[i] - 1) - x[i]) for i in 0..4);
    subject to
        ball == 4;
        wave >= 1;
}

#[test]
fn convergence_is_quadratic_near_a_regular_solution() {
    // With the identity in the predictor, the curvature reaches the step only by the accelerator.
    for predictor in [Predictor::Hessian, Predictor::Identity] {
        for accelerator in ACCELERATORS {
            let options = Options::default().tolerance(1e-10).predictor(predictor);
            let seen = iterations(Regular, options.accelerator(accelerator));
            let errors = errors(&seen);
            assert!(
                is_quadratic(&errors),
                "{accelerator:?}, {predictor:?}: {errors:?}"
            );
            assert_close(seen[seen.len() - 1].objective(), 5.0, 1e-9);
        }
    }
}

#[test]
fn without_curvature_it_is_not() {
    let options = (Options::default().tolerance(1e-7))
        .predictor(Predictor::Identity)
        .accelerator(Accelerator::None);
    assert!(!is_quadratic(&errors(&iterations(Regular, options))));
}

nlp! {
    /// From any point on the circle, Newton's step raises both the objective and the violation.
    struct Maratos { angle: f64 }

    var x, start cos(angle);
    var y, start sin(angle);
    minimize 2 * (x^2 + y^2 - 1) - x;
    subject to x^2 + y^2 == 1;
}

#[test]
fn full_steps_are_taken_on_a_maratos_example() {
    for accelerator in ACCELERATORS {
        for angle in [0.3, 0.1, 0.01] {
            let seen = iterations(
                Maratos { angle },
                Options::default().accelerator(accelerator),
            );
            let context = format!("{accelerator:?} from {angle}: {seen:#?}");
            assert!(seen.iter().all(Iteration::accepted), "{context}");
            assert!(seen.len() <= 7, "{context}");
            assert_close(seen[seen.len() - 1].objective(), -1.0, 1e-7);
        }
    }
}

#[test]
fn under_a_fixed_penalty_the_merit_is_the_papers_and_never_rises() {
    let sigma = 10.0;
    for accelerator in ACCELERATORS {
        let options = Options::default().accelerator(accelerator);
        let seen = iterations(Maratos { angle: 2.0 }, options.fixed_penalty(sigma));
        for iteration in &seen {
            assert_eq!(iteration.penalty(), sigma);
            let merit = iteration.objective() + sigma * iteration.violation();
            assert_close(iteration.merit(), merit, 1e-12);
        }
        let falls = |pair: &[Iteration]| pair[1].merit() <= pair[0].merit() + 1e-13;
        assert!(seen.windows(2).all(falls), "{accelerator:?}: {seen:#?}");
        assert_close(seen[seen.len() - 1].objective(), -1.0, 1e-6);
    }
}

#[test]
fn quasi_newton_keeps_up_with_scipys_on_a_chained_valley() {
    // SciPy's L-BFGS-B takes 288 iterations.
    let problem = nlp! {
        var x[50], start -1;
        minimize sum(100 * (x[i + 1] - x[i]^2)^2 + (x[i] - 1)^2 for i in 0..49);
    };
    let options = Options::default().curvature(s2qp::Curvature::QuasiNewton);
    let solution = problem.solve_with(options.max_iterations(450)).unwrap();
    assert_close(solution.objective(), 0.0, 1e-10);
}
