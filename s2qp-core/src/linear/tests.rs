use nalgebra::{DMatrix, DVector};

use super::{Inertia, Kkt, Matrix, REMOVED, Regularization, Structure};
use crate::api::Pattern;
use crate::api::clock::{Deadline, Stopwatch};
use crate::linear::random::Random;
use crate::testing::{Subproblem, assert_near};

fn factor(problem: &Subproblem, shift: f64, added_diagonal: &[f64]) -> (Kkt, Inertia) {
    let (model, mut kkt) = (problem.model(), Kkt::new(&problem.structure).unwrap());
    kkt.load(&model.matrix);
    let inertia = kkt
        .factor(
            &model.matrix,
            shift,
            added_diagonal,
            model.scales.regularization,
        )
        .unwrap();
    (kkt, inertia)
}

#[test]
fn a_solve_matches_a_dense_one_with_entries_removed() {
    for seed in 0..60 {
        let (problem, mut random) = (
            Subproblem::random(seed, if seed < 50 { 20 } else { 70 }),
            Random::new(seed),
        );
        let (n, size) = (problem.variables(), problem.structure.entries());
        let added_diagonal: Vec<f64> = (0..size)
            .map(|k| {
                if k % 5 == 3 {
                    REMOVED
                } else {
                    random.between(0.1, 2.0)
                }
            })
            .collect();
        let mut dense = DMatrix::zeros(size, size);
        dense.view_mut((0, 0), (n, n)).copy_from(&problem.hessian);
        dense
            .view_mut((n, 0), (size - n, n))
            .copy_from(&problem.jacobian);
        dense.fill_upper_triangle_with_lower_triangle();
        for k in 0..size {
            dense[(k, k)] += if k < n {
                60.0 + added_diagonal[k]
            } else {
                -added_diagonal[k]
            };
        }
        let kept: Vec<usize> = (0..size)
            .filter(|&k| added_diagonal[k] != REMOVED)
            .collect();
        let mut vector = DVector::from_fn(size, |_, _| random.between(-1.0, 1.0));
        let want = dense
            .select_rows(&kept)
            .select_columns(&kept)
            .lu()
            .solve(&vector.select_rows(&kept))
            .unwrap();

        let (mut kkt, inertia) = factor(&problem, 60.0, &added_diagonal);
        kkt.solve(vector.as_mut_slice(), 1e-12).unwrap();
        assert_eq!(inertia, Inertia::Convex);
        assert_near((vector.select_rows(&kept) - &want).amax(), 0.0, 1e-10);
        assert_near(vector.norm(), want.norm(), 1e-10);
    }
}

#[test]
fn the_inertia_tells_the_curvature_on_the_null_space_even_of_dependent_rows() {
    for seed in 0..300 {
        let problem = Subproblem::random(seed, 8);
        let n = problem.variables();
        let held = |k: usize| k >= n && !k.is_multiple_of(3);
        let added_diagonal: Vec<f64> = (0..problem.structure.entries())
            .map(|k| if k < n || held(k) { 0.0 } else { REMOVED })
            .collect();
        let least = problem.least_curvature(held).min(5.0);
        assert_eq!(
            factor(&problem, 0.01 - least, &added_diagonal).1,
            Inertia::Convex,
            "seed {seed}"
        );
        if least < 5.0 {
            assert_eq!(
                factor(&problem, -0.01 - least, &added_diagonal).1,
                Inertia::Indefinite,
                "seed {seed}"
            );
        }
    }
}

#[test]
fn a_dense_row_and_a_dense_column_cause_no_fill() {
    let n = 3000;
    let chain = (1..n - 1).map(|k| vec![0, k, k + 1]);
    let hessian = Pattern::from_rows(n, (0..n).map(|k| 0..k.min(1)));
    let structure = Structure::new(
        &hessian,
        &Pattern::from_rows(n, chain.chain([(0..n).collect()])),
    );
    let entries = structure.symbolic().unwrap().entries;
    assert!(entries < 4 * structure.entries(), "{entries}");
}

#[test]
fn stable_pivots_solve_what_refinement_cannot_and_last_for_one_solve() {
    // Second differences between fixed ends: J Jᵀ has a condition of about 1e12.
    let n = 1500;
    let stencil = |row: usize| row.saturating_sub(1)..n.min(row + 2);
    let jacobian = Pattern::from_rows(n, (0..n).map(stencil));
    let slope = |(row, column)| if row == column { -2.0 } else { 1.0 };
    let structure = Structure::new(&Pattern::from_rows(n, (0..n).map(|_| 0..0)), &jacobian);
    let matrix = Matrix {
        structure: &structure,
        diagonal: &vec![1.0; n],
        off_diagonal: &[],
        low_rank: &[],
        jacobian: &jacobian.entries().map(slope).collect::<Vec<f64>>(),
    };
    let regularization = Regularization {
        typical_curvature: 1.0,
        pivot_floor: 1e-9,
    };
    let mut kkt = Kkt::new(&structure).unwrap();
    kkt.load(&matrix);
    // With differences of −2, the solution is the parabola (j + 1)(n − j).
    let error = |kkt: &mut Kkt| {
        let inertia = kkt.factor(&matrix, 0.0, &vec![0.0; 2 * n], regularization);
        assert_eq!(inertia, Ok(Inertia::Convex));
        let mut vector = [vec![0.0; n], vec![-2.0; n]].concat();
        kkt.solve(&mut vector, 1e-8).unwrap();
        let misses = (0..n).map(|j| (vector[j] / ((j + 1) * (n - j)) as f64 - 1.0).abs());
        misses.fold(0.0, f64::max)
    };
    for _ in 0..2 {
        kkt.begin_solve(Deadline::default(), Stopwatch::default());
        assert!(error(&mut kkt) > 1e-3);
        assert!(kkt.heed_residual(true));
        assert_near(error(&mut kkt), 0.0, 1e-7);
        assert!(!kkt.heed_residual(true));
    }
}
