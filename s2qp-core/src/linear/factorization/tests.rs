//! Each factorization beside the others, and beside nalgebra's dense eigenvalues.

use std::time::Duration;

use nalgebra::{DMatrix, DVector};

use super::Pivoting::{self, Static, Threshold};
use super::{Factorization, Need, Stop, System};
use crate::api::Pattern;
use crate::api::clock::{Deadline, Halt};
use crate::linear::dense::LARGEST_ORDER;
use crate::linear::lanes::Instructions;
use crate::linear::random::Random;
use crate::linear::symbolic::Symbolic;
use crate::linear::{Structure, ordering};

const FLOOR: f64 = 1e-11;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    /// Whichever the pattern picks.
    Chosen,
    Scalar,
    Portable(Pivoting),
    Fastest(Pivoting),
}

const ALL: [Kind; 5] = [
    Kind::Scalar,
    Kind::Portable(Static),
    Kind::Fastest(Static),
    PIVOTING[0],
    PIVOTING[1],
];
const PIVOTING: [Kind; 2] = [Kind::Portable(Threshold), Kind::Fastest(Threshold)];

/// A symmetric matrix with entries near 1, whose first rows are variables. What is factored has
/// each row and column multiplied by its scale.
struct Case {
    dense: DMatrix<f64>,
    variables: usize,
    scales: Vec<f64>,
    removed: Vec<bool>,
}

impl Case {
    /// Its diagonal is zero. By the seed, its pattern is scattered, banded or dense.
    fn random(seed: u64, most: f64) -> Self {
        let mut random = Random::new(seed);
        let order = random.between(1.0, most) as usize;
        let variables = random.between(0.5 * order as f64, order as f64).ceil() as usize;
        let mut dense = DMatrix::<f64>::zeros(order, order);
        for row in 0..order {
            for column in 0..row.min(variables) {
                let chance = match seed % 3 {
                    0 => 3.0 / variables as f64,
                    1 => 0.6 * f64::from(usize::abs_diff(row % variables, column) < 6),
                    _ => 0.8,
                };
                if random.between(0.0, 1.0) < chance || column + variables == row {
                    dense[(row, column)] = random.between(-1.0, 1.0);
                }
            }
        }
        dense.fill_upper_triangle_with_lower_triangle();
        Self::new(dense, variables)
    }

    fn new(dense: DMatrix<f64>, variables: usize) -> Self {
        Self {
            scales: vec![1.0; dense.nrows()],
            removed: vec![false; dense.nrows()],
            dense,
            variables,
        }
    }

    fn sign(&self, k: usize) -> f64 {
        if k < self.variables { 1.0 } else { -1.0 }
    }

    /// Any order of elimination is stable for it.
    fn make_quasidefinite(&mut self) {
        for k in 0..self.scales.len() {
            self.dense[(k, k)] = self.sign(k) * (0.1 + self.dense.row(k).abs().sum());
        }
    }

    /// Scales by up to so many decades either way, and removes a share of the entries.
    fn roughen(&mut self, seed: u64, decades: f64, share: f64) {
        let mut random = Random::new(!seed);
        self.scales
            .fill_with(|| 10_f64.powf(random.between(-decades, decades)));
        self.removed.fill_with(|| random.between(0.0, 1.0) < share);
    }

    /// The matrix with ±1 alone in each removed row.
    fn reduced(&self) -> DMatrix<f64> {
        let mut reduced = self.dense.clone();
        for k in (0..self.scales.len()).filter(|&k| self.removed[k]) {
            reduced.row_mut(k).fill(0.0);
            reduced.column_mut(k).fill(0.0);
            reduced[(k, k)] = self.sign(k);
        }
        reduced
    }

    /// A right side that has a solution, even if the matrix is singular.
    fn right_side(&self) -> DVector<f64> {
        let entry = |k: usize, _| f64::from(!self.removed[k]) * (1.0 + k as f64).sin();
        self.reduced() * DVector::from_fn(self.scales.len(), entry)
    }

    /// The number of negative pivots, and the solution.
    fn solve(&self, kind: Kind, deadline: Deadline) -> Result<(usize, DVector<f64>), Stop> {
        let (n, order) = (self.variables, self.scales.len());
        let row = |i: usize| (0..i.min(n)).filter(move |&j| self.dense[(i, j)] != 0.0);
        let [hessian, jacobian] = [0..n, n..order].map(|rows| Pattern::from_rows(n, rows.map(row)));
        let structure = Structure::new(&hessian, &jacobian);
        let steps = ordering::minimum_degree(&structure);
        let frontal_flops = if matches!(kind, Kind::Scalar) {
            f64::INFINITY
        } else {
            0.0
        };
        let symbolic = match kind {
            Kind::Chosen => Symbolic::new(&structure).unwrap(),
            _ => Symbolic::in_order(&structure, steps, frontal_flops).unwrap(),
        };
        let (instructions, pivoting) = match kind {
            Kind::Chosen | Kind::Scalar => (Instructions::best(), Static),
            Kind::Portable(pivoting) => (Instructions::PORTABLE, pivoting),
            Kind::Fastest(pivoting) => (Instructions::best(), pivoting),
        };

        let (permuted, right_side) = (&symbolic.permuted, self.right_side());
        let scaled = |i: usize, j: usize| self.scales[i] * self.dense[(i, j)] * self.scales[j];
        let mut values = vec![0.0; permuted.places.len()];
        for (at, &place) in structure.couplings().zip(&permuted.places) {
            values[place as usize] = scaled(at.row(), at.column());
        }
        let [mut diagonal, mut floors, mut weights, mut x] = [0; 4].map(|_| vec![0.0; order]);
        for (k, step) in permuted.steps.iter().map(|&step| step as usize).enumerate() {
            let size = self.scales[k].powi(2);
            (diagonal[step], weights[step]) = match self.removed[k] {
                true => (self.sign(k) * f64::INFINITY, 0.0),
                false => (scaled(k, k), 1.0 / size),
            };
            floors[step] = self.sign(k) * FLOOR * size;
            x[step] = self.scales[k] * right_side[k];
        }
        let system = System {
            pattern: &permuted.pattern,
            values: &values,
            diagonal: &diagonal,
            floors: &floors,
            weights: &weights,
        };
        let mut factors = Factorization::new(&symbolic, instructions).unwrap();
        factors.begin_solve();
        assert!(pivoting == Static || factors.start_pivoting(&symbolic, Need::Urgent));
        let negative = factors.factor(system, deadline)?;
        assert_eq!(factors.factor(system, deadline), Ok(negative));
        factors.solve(&mut x);
        let unscaled = |k: usize, _| self.scales[k] * x[permuted.steps[k] as usize];
        Ok((negative, DVector::from_fn(order, unscaled)))
    }

    /// Checks the inertia and the residual. Returns the number of eigenvalues that are zero.
    fn check(&self, kinds: &[Kind], tolerance: f64, seed: u64) -> usize {
        let (reduced, right_side) = (self.reduced(), self.right_side());
        let eigenvalues = reduced.symmetric_eigenvalues();
        let under = |limit| eigenvalues.iter().filter(|&&value| value < limit).count();
        for &kind in kinds {
            let (negative, x) = self.solve(kind, Deadline::default()).unwrap();
            let residual = (&reduced * &x - &right_side).amax();
            assert!(
                (under(-1e-9)..=under(1e-9)).contains(&negative)
                    && residual <= tolerance * x.amax().max(1.0),
                "seed {seed}, {kind:?}: {negative} for {}, residual {residual:e}",
                under(0.0)
            );
            assert!((0..x.len()).all(|k| !self.removed[k] || x[k] == 0.0));
        }
        under(1e-9) - under(-1e-9)
    }
}

#[test]
fn all_agree_with_a_dense_solve_on_quasidefinite_matrices_in_any_units() {
    for seed in 0..45 {
        let mut case = Case::random(seed, if seed < 39 { 40.0 } else { 130.0 });
        case.make_quasidefinite();
        case.roughen(seed, 20.0 * (seed % 2) as f64, 0.2);
        case.check(&ALL, 1e-12, seed);
        let want = case.reduced().lu().solve(&case.right_side()).unwrap();
        for kind in ALL {
            let (_, x) = case.solve(kind, Deadline::default()).unwrap();
            assert!((x - &want).amax() < 1e-12, "seed {seed}, {kind:?}");
        }
    }
}

#[test]
fn a_tiny_matrix_gets_the_scalar_factors_without_their_analysis() {
    for seed in 0..400 {
        let mut case = Case::random(seed, LARGEST_ORDER as f64 + 1.0);
        // Otherwise the diagonal is zero, and the floors are at work.
        if seed % 4 > 0 {
            case.make_quasidefinite();
            case.roughen(seed, 10.0, 0.2);
            case.check(&[Kind::Chosen], 1e-12, seed);
        }
        let [dense, scalar] =
            [Kind::Chosen, Kind::Scalar].map(|kind| case.solve(kind, Deadline::default()));
        assert_eq!(dense, scalar, "seed {seed}");
    }
}

#[test]
fn pivoting_finds_the_inertia_of_indefinite_and_singular_matrices_in_any_units() {
    let mut singular = 0;
    for seed in 0..150 {
        let mut case = Case::random(seed, if seed < 138 { 50.0 } else { 130.0 });
        let (order, mut random) = (case.scales.len(), Random::new(seed + 1000));
        for k in (0..case.variables).filter(|k| seed % 4 > 0 && k % 3 > 0) {
            case.dense[(k, k)] = random.between(-1.0, 1.0) * 10_f64.powi(-4 * (k % 4) as i32);
        }
        if seed % 5 == 0 && order > case.variables + 1 {
            let repeated = -2.0 * case.dense.column(order - 2);
            case.dense.set_column(order - 1, &repeated);
            case.dense.set_row(order - 1, &repeated.transpose());
        }
        case.roughen(seed, 20.0 * (seed % 2) as f64, 0.1);
        singular += usize::from(case.check(&PIVOTING, 1e-8, seed) > 0);
    }
    assert!((20..120).contains(&singular), "{singular}");
}

/// A chain of `length` variables with no curvature, and `rows` rows on its first `width`.
fn crowd(length: usize, rows: usize, width: usize) -> Case {
    let (order, mut random) = (length + rows, Random::new(0));
    let mut dense = DMatrix::from_fn(order, order, |row, column| {
        let is_coupled = if row < length {
            row == column + 1
        } else {
            column < width
        };
        f64::from(is_coupled) * random.between(0.5, 1.0)
    });
    dense.fill_upper_triangle_with_lower_triangle();
    Case::new(dense, length)
}

#[test]
fn many_children_of_one_front_are_summed_early() {
    let mut case = crowd(90, 150, 80);
    case.make_quasidefinite();
    case.check(&ALL, 1e-11, 0);
}

#[test]
fn delays_that_outgrow_their_room_stop_the_factorization() {
    // No row is a pivot before its two variables, and then all but two are zero.
    let outcome = crowd(2, 200, 2).solve(PIVOTING[1], Deadline::default());
    assert_eq!(outcome, Err(Stop::Crowded));
}

#[test]
fn a_factorization_stops_at_its_deadline_and_at_overflow() {
    let mut case = Case::new(DMatrix::from_element(200, 200, 1.0), 200);
    case.make_quasidefinite();
    for kind in ALL {
        let outcome = case.solve(kind, Deadline::after(Some(Duration::ZERO)));
        assert_eq!(outcome, Err(Halt::OutOfTime.into()));
    }
    let mut case = Case::random(2, 20.0);
    case.dense[(1, 0)] = f64::NAN;
    for kind in ALL {
        assert_eq!(
            case.solve(kind, Deadline::default()),
            Err(Halt::Overflow.into())
        );
    }
}
