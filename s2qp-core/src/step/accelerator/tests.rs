//! The paper's results on the accelerators, on random subproblems and on its own example.

use nalgebra::{DMatrix, DVector};

use super::eiqp::Eiqp;
use super::eqp_acp::{EqpAcp, approximate_cauchy_point};
use super::equality::EqualityQp;
use super::{Accelerate, CAUCHY_SHARE, Context, build};
use crate::api::Accelerator;
use crate::api::clock::Deadline;
use crate::linear::Factors;
use crate::qp::{Activity, LineSearch, Solution};
use crate::step::Cauchy;
use crate::testing::{Subproblem, assert_near};

const ROUND_OFF: f64 = 1e-7;

/// Runs `act` as an iteration would run an accelerator. Returns the Cauchy step and the full one.
/// The rows are curved: c(x + s) = c + Js + ‖s‖²/10.
fn accelerate(
    problem: &Subproblem,
    seed: u64,
    act: impl FnOnce(Context<'_>, &mut Solution),
) -> [DVector<f64>; 2] {
    let (predictor, mut solver) = match seed % 3 {
        0 => problem.predictor(),
        1 => problem.spherical_predictor(0.1),
        _ => problem.spherical_predictor(10.0),
    };
    let (model, confined, n) = (problem.model(), problem.confined(), problem.variables());
    let cauchy = Cauchy::along(
        &model,
        &predictor.step,
        &mut LineSearch::new(&problem.structure),
    );
    let mut full = predictor.clone();
    full.step.shrink(cauchy.fraction);
    full.estimate
        .release_trust_region(&confined.lower[..n], confined.upper, problem.radius);
    let cauchy_step = problem.s(&full.step);
    let mut row_moves = |moves: &mut [f64]| {
        let bend = 0.1 * moves[..n].iter().map(|s| s * s).sum::<f64>();
        moves[n..].iter_mut().for_each(|moved| *moved += bend);
    };
    act(
        Context {
            model: &model,
            confined: &confined,
            predictor: &predictor,
            cauchy,
            factors: Factors::of(solver.kkt()),
            row_moves: &mut row_moves,
        },
        &mut full,
    );
    [cauchy_step, problem.s(&full.step)]
}

#[test]
fn every_accelerator_keeps_condition_2_18_and_the_bounds_and_often_does_better() {
    let shares = [
        (Accelerator::Auto, CAUCHY_SHARE),
        (Accelerator::Eqp, CAUCHY_SHARE),
        (Accelerator::EqpAcp, CAUCHY_SHARE),
        (Accelerator::Eiqp, 1.0),     // Lemma 2.7
        (Accelerator::Implicit, 1.0), // (2.31)
    ];
    for (kind, share) in shares {
        let mut gains = 0;
        for seed in 0..240 {
            let problem = Subproblem::random(seed, 6);
            let mut accelerator = build(kind, &problem.structure).unwrap().unwrap();
            let steps = accelerate(&problem, seed, |context, full| {
                accelerator.improve(context, full).unwrap()
            });
            let [cauchy, full] = steps
                .each_ref()
                .map(|s| problem.decrease(&problem.hessian, s));
            assert!(full >= share * cauchy - ROUND_OFF, "{kind:?}, seed {seed}");
            assert!(
                steps[1]
                    .iter()
                    .zip(&problem.limits)
                    .all(|(s, (lower, upper))| lower <= s && s <= upper)
            );
            gains += usize::from(full > 1.01 * cauchy + ROUND_OFF);
        }
        assert!(gains >= 20, "{kind:?} gained {gains} times");
    }
}

#[test]
fn inequalities_2_17_and_2_30_hold_from_the_approximate_cauchy_point() {
    let mut backtracked = 0;
    for seed in 0..400 {
        let problem = Subproblem::random(seed, 6);
        let mut approximate = DVector::zeros(0);
        let [cauchy, full] = accelerate(&problem, seed, |context, full| {
            let fraction = approximate_cauchy_point(&context);
            backtracked += usize::from(fraction < 1.0);
            approximate = fraction * problem.s(&context.predictor.step);
            EqpAcp::new(&problem.structure)
                .unwrap()
                .improve(context, full)
                .unwrap();
        });
        let [cauchy, approximate, full] =
            [cauchy, approximate, full].map(|s| problem.decrease(&problem.hessian, &s));
        assert!(
            full >= approximate - ROUND_OFF && approximate >= CAUCHY_SHARE * cauchy - ROUND_OFF,
            "seed {seed}"
        );
    }
    assert!(backtracked > 5, "{backtracked}");
}

#[test]
fn lemma_2_6_the_eiqp_step_is_feasible_and_its_cauchy_step_descends() {
    for seed in 0..300 {
        let problem = Subproblem::random(seed, 6);
        let (n, mut eiqp) = (problem.variables(), Eiqp::new(&problem.structure).unwrap());
        let [cauchy, _] = accelerate(&problem, seed, |context, full| {
            eiqp.improve(context, full).unwrap()
        });
        let (step, view) = (&eiqp.subproblem.solver.step, &eiqp.subproblem.view);
        let (s, fraction) = (
            problem.s(step),
            Eiqp::cauchy_fraction(&view.program(&problem.model()), &eiqp.pulls, step),
        );

        let (before, after) = (
            &problem.jacobian * &cauchy,
            &problem.jacobian * (&cauchy + &s),
        );
        for (i, &(lower, upper)) in problem.limits[n..].iter().enumerate() {
            assert!(
                after[i] >= lower - ROUND_OFF || before[i] < lower,
                "seed {seed}"
            );
            assert!(
                after[i] <= upper + ROUND_OFF || before[i] > upper,
                "seed {seed}"
            );
        }
        let pulled = &problem.gradient
            + &problem.hessian * &cauchy
            + problem.jacobian.transpose() * DVector::from_column_slice(&eiqp.pulls);
        let descent = -pulled.dot(&s);
        assert!(descent >= -ROUND_OFF, "seed {seed}");
        let reach =
            n as f64 * problem.hessian.symmetric_eigenvalues().amax() * problem.radius.powi(2);
        let gain = problem.objective(&problem.hessian, &cauchy)
            - problem.objective(&problem.hessian, &(&cauchy + fraction * s));
        assert!(
            gain >= 0.5 * descent * fraction.min(descent.max(0.0) / reach) - 10.0 * ROUND_OFF,
            "seed {seed}"
        );
    }
}

/// The example of section 2.3.1. With the printed σ = 2 the model falls at the local solution, so
/// it is σ = 1.5 that shows the rise which the text describes.
#[test]
fn the_papers_example_needs_its_accelerator_cauchy_step_only_for_a_smaller_penalty() {
    for (penalty, at_origin, full_step) in [(2.0, 52.0, 11.0 / 6.0), (1.5, 39.0, 0.25)] {
        let hessian = DMatrix::from_row_slice(2, 2, &[-13.0, -24.0 / 11.0, -24.0 / 11.0, 1.0]);
        let jacobian = DMatrix::from_row_slice(3, 2, &[16.0, 0.0, 6.0, 10.0, 6.0, -10.0]);
        let limits = [f64::NEG_INFINITY, f64::NEG_INFINITY, 4.0, 11.0, 11.0]
            .map(|lower| (lower, f64::INFINITY));
        let problem = Subproblem::new(
            hessian,
            jacobian,
            &[34.0, 4.0],
            limits.to_vec(),
            penalty,
            2.0,
        );
        let model_at =
            |s: [f64; 2]| problem.objective(&problem.hessian, &DVector::from_column_slice(&s));
        let local = [11.0 / 6.0, 0.0];
        assert_near(model_at([0.0, 0.0]), at_origin, 1e-12);
        assert_near(model_at(local), 40.486, 5e-4);
        let around = (0..360).map(|degrees| f64::from(degrees).to_radians().sin_cos());
        assert!(
            around
                .into_iter()
                .all(|(sin, cos)| model_at([local[0] + 1e-3 * cos, 1e-3 * sin]) > model_at(local))
        );

        // Which local solution a solver finds is its own affair, so the paper's is put in its place.
        let (model, origin) = (problem.model(), Solution::zero(&problem.structure));
        let (mut eiqp, mut full, mut solver) = (
            Eiqp::new(&problem.structure).unwrap(),
            origin.clone(),
            problem.predictor().1,
        );
        let cauchy = Cauchy {
            fraction: 0.0,
            decrease: 0.0,
        };
        let context = Context {
            model: &model,
            confined: &model,
            predictor: &origin,
            cauchy,
            factors: Factors::of(solver.kkt()),
            row_moves: &mut |_| (),
        };
        eiqp.pose(&context, &origin.step);
        eiqp.subproblem.solver.step = problem.step(&local);
        assert_near(
            Eiqp::cauchy_fraction(&model, &eiqp.pulls, &problem.step(&local)),
            6.0 / 44.0,
            1e-12,
        );
        eiqp.choose_full_step(&context, &mut full);
        assert_near(
            (problem.s(&full.step) - DVector::from_column_slice(&[full_step, 0.0])).amax(),
            0.0,
            1e-12,
        );
        if penalty == 1.5 {
            assert_near(model_at([0.25, 0.0]), 36.594, 5e-4);
        }
    }
}

/// The least of gᵀp + ½ pᵀHp in a ball, by duality: the most, over λ above −λ_min and 0, of
/// −½ Σ gᵢ²/(λᵢ + λ) − ½ λΔ². That function is concave, so a ternary search finds it.
fn trust_region_minimum(hessian: DMatrix<f64>, gradient: &DVector<f64>, radius: f64) -> f64 {
    let eigen = hessian.symmetric_eigen();
    let parts = eigen.eigenvectors.transpose() * gradient;
    let dual = |shift: f64| {
        -0.5 * (parts.zip_fold(&eigen.eigenvalues, 0.0, |sum, g, value| {
            sum + g * g / (value + shift)
        }) + shift * radius * radius)
    };
    let (mut low, mut high) = ((-eigen.eigenvalues.min()).max(0.0) + 1e-12, 1e3);
    for _ in 0..120 {
        let (left, right) = (low + (high - low) / 3.0, high - (high - low) / 3.0);
        if dual(left) < dual(right) {
            low = left
        } else {
            high = right
        }
    }
    dual(low)
}

#[test]
fn the_equality_qp_is_solved_globally_with_dependent_rows_and_in_the_hard_case() {
    let mut hard_cases = 0;
    for seed in 0..400 {
        let mut problem = Subproblem::random(seed, 8);
        let n = problem.variables();
        let held = |k: usize| if k < n { k == 4 } else { !k.is_multiple_of(3) };
        let basis = problem.null_space(held);
        if basis.ncols() == 0 {
            continue;
        }
        let reduced = basis.transpose() * &problem.hessian * &basis;
        if seed % 2 == 0 {
            let eigen = reduced.clone().symmetric_eigen();
            let flattest = &basis * eigen.eigenvectors.column(eigen.eigenvalues.imin());
            problem.gradient =
                0.1 * (&problem.gradient - flattest.dot(&problem.gradient) * &flattest);
            hard_cases += usize::from(eigen.eigenvalues.min() < 0.0);
        }
        let mut subproblem = EqualityQp::new(&problem.structure).unwrap();
        for (k, state) in subproblem.estimate.states.iter_mut().enumerate() {
            *state = if held(k) {
                Activity::Lower
            } else {
                Activity::Free
            };
        }
        subproblem
            .solve(
                &problem.model(),
                &problem.step(&[]),
                problem.radius,
                Deadline::default(),
            )
            .unwrap();

        let p = DVector::from_column_slice(&subproblem.direction[..n]);
        let least = trust_region_minimum(
            reduced,
            &(basis.transpose() * &problem.gradient),
            problem.radius,
        );
        assert!(p.norm() <= problem.radius + ROUND_OFF, "seed {seed}");
        assert_near((&basis * basis.transpose() * &p - &p).amax(), 0.0, 1e-6);
        assert_near(
            problem.gradient.dot(&p) + 0.5 * p.dot(&(&problem.hessian * &p)),
            least,
            3e-3 * least.abs() + ROUND_OFF,
        );
    }
    assert!(hard_cases > 50, "{hard_cases}");
}
