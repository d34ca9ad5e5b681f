//! Random convex models with active bounds and inequalities, in random units.

use s2qp::nalgebra::DMatrix;
use s2qp::{Options, Sensitivity, Solvable, Solver, nlp};
use s2qp_tests::assert_all_close;

const N: usize = 7;
const ROWS: usize = 3;

/// The model in v = x / unit has numbers near 1.
#[derive(Clone)]
struct Data {
    units: [f64; N],
    /// Of the objective, of the equation, and of the inequalities.
    factors: [f64; 2 + ROWS],
    weights: [f64; N],
    targets: [f64; N],
    slopes: [[f64; N]; 1 + ROWS],
    /// The datum that enters the objective, the bounds, the limits, a constraint and the output.
    shift: f64,
    shift_unit: f64,
}

impl Data {
    fn random(random: &mut fastrand::Rng) -> Self {
        let mut between = |low: f64, high: f64| low + (high - low) * random.f64();
        Self {
            units: [1.0; N],
            factors: [1.0; 2 + ROWS],
            weights: [(); N].map(|()| between(0.5, 2.0)),
            targets: [(); N].map(|()| between(-1.2, 1.2)),
            slopes: [(); 1 + ROWS].map(|()| [(); N].map(|()| between(-1.0, 1.0))),
            shift: between(-0.1, 0.1),
            shift_unit: 1.0,
        }
    }

    fn in_random_units(&self, random: &mut fastrand::Rng, decades: f64) -> Self {
        let mut unit = || 10_f64.powf(decades * (2.0 * random.f64() - 1.0));
        let shift_unit = unit();
        Self {
            units: [(); N].map(|()| unit()),
            factors: [(); 2 + ROWS].map(|()| unit()),
            shift: self.shift * shift_unit,
            shift_unit,
            ..self.clone()
        }
    }
}

/// The same tests for a model that minimizes, and for one that maximizes the negative.
macro_rules! tests_of {
    ($module:ident, $goal:ident, $sign:literal) => {
        mod $module {
            use super::*;

            nlp! {
                struct Model { d: Data }

                let p = d.shift / d.shift_unit;
                var x[j: N] in (p - 0.6) * d.units[j]..=0.7 * d.units[j], start 0.1 * d.units[j];
                let v(j) = x[j] / d.units[j];
                let form(i) = sum(d.slopes[i][j] * v(j) for j in 0..N);
                // The last variable has no curvature of its own.
                $goal $sign * d.factors[0] * (p * v(N - 1) + (v(0) - v(1))^2
                    + sum(d.weights[j] * cosh(v(j) - d.targets[j] - p) for j in 0..N - 1));
                subject to
                    tie: d.factors[1] * (form(0) + (2 + p) * v(N - 1)) == d.factors[1] * sin(p);
                    cap: d.factors[2 + i] * (form(1 + i) + v(i)^2) <= d.factors[2 + i] * (0.4 + p)
                        for i in 0..ROWS;
                output mix: exp(p) * v(0) * v(2) + v(3);
            }

            fn solved(d: &Data) -> Solver<Model> {
                let options = Options::default().tolerance(1e-12);
                let mut solver = Solver::with_options(Model { d: d.clone() }, options);
                solver.solve().unwrap();
                solver
            }

            fn numbers(d: &Data) -> Vec<f64> {
                let solver = solved(d);
                let at = solver.last().unwrap();
                let few = [at.objective(), at.mix, at.duals().tie];
                [&at.x[..], &at.bound_duals().x, &at.duals().cap, &few].concat()
            }

            /// In the order of `numbers`, and in units of 1.
            fn slopes(slope: &Sensitivity<<Model as Solvable>::Values>, d: &Data) -> Vec<f64> {
                let f = d.factors[0];
                let x = (0..N).map(|j| slope.x[j] / d.units[j]);
                let z = (0..N).map(|j| slope.bound_duals().x[j] * d.units[j] / f);
                let y = (0..ROWS).map(|i| slope.duals().cap[i] * d.factors[2 + i] / f);
                let few = [
                    slope.objective() / f,
                    slope.mix,
                    slope.duals().tie * d.factors[1] / f,
                ];
                x.chain(z)
                    .chain(y)
                    .chain(few)
                    .map(|slope| slope * d.shift_unit)
                    .collect()
            }

            /// The variables' block of the dense inverse, with the numbers of active bounds and caps.
            fn dense_covariance(solver: &Solver<Model>) -> (DMatrix<f64>, [usize; 2]) {
                let at = solver.last().unwrap();
                let y = [&[at.duals().tie][..], &at.duals().cap].concat();
                let dense = solver.problem().derivatives(&at.x, &y).unwrap();
                let unit_rows = DMatrix::<f64>::identity(N, N);
                let bounds: Vec<_> = (0..N)
                    .filter(|&j| at.bound_duals().x[j].abs() > 1e-7)
                    .collect();
                let rows: Vec<_> = (0..=ROWS)
                    .filter(|&i| i == 0 || y[i].abs() > 1e-7)
                    .collect();
                let held = (bounds.iter().map(|&j| unit_rows.row(j)))
                    .chain(rows.iter().map(|&i| dense.jacobian.row(i)));
                let size = N + bounds.len() + rows.len();
                let mut kkt = DMatrix::zeros(size, size);
                kkt.view_mut((0, 0), (N, N))
                    .copy_from(&(dense.hessian * $sign));
                for (k, row) in (N..).zip(held) {
                    kkt.view_mut((k, 0), (1, N)).copy_from(&row);
                    kkt.view_mut((0, k), (N, 1)).copy_from(&row.transpose());
                }
                let inverse = kkt.try_inverse().unwrap().view((0, 0), (N, N)).into_owned();
                (inverse, [bounds.len(), rows.len() - 1])
            }

            #[test]
            fn slopes_and_covariances_agree_with_re_solves_and_a_dense_inverse() {
                let mut active = [0, 0];
                for seed in 0..60 {
                    println!("seed {seed}");
                    let random = &mut fastrand::Rng::with_seed(seed);
                    let plain = Data::random(random);
                    let [down, up] = [-1e-5, 1e-5].map(|step| {
                        numbers(&Data {
                            shift: plain.shift + step,
                            ..plain.clone()
                        })
                    });
                    let by_re_solves: Vec<f64> =
                        up.iter().zip(down).map(|(a, b)| (a - b) / 2e-5).collect();
                    let reference = solved(&plain);
                    let (inverse, counts) = dense_covariance(&reference);
                    active = [0, 1].map(|kind| active[kind] + counts[kind].min(1));

                    for decades in [0.0, DECADES] {
                        let d = plain.in_random_units(random, decades);
                        let mut solver = Solver::new(Model { d: d.clone() });
                        solver.solve().unwrap();
                        let slope = solver.sensitivity(|model| &mut model.d.shift).unwrap();
                        assert_all_close(&slopes(&slope, &d), &by_re_solves, 1e-5);

                        let errors = solver.standard_errors().unwrap();
                        for i in 0..N {
                            let column = solver.covariance(|v| &mut v.x[i]).unwrap().x;
                            let plain =
                                |j: usize| column[j] * d.factors[0] / (d.units[i] * d.units[j]);
                            let column: Vec<f64> = (0..N).map(plain).collect();
                            assert_all_close(&column, inverse.column(i).as_slice(), 1e-5);
                            let variance = (errors.x[i] / d.units[i]).powi(2) * d.factors[0];
                            assert_all_close(&[variance], &[inverse[(i, i)]], 1e-5);
                        }
                        let (v, e) = (&reference.last().unwrap().x, plain.shift.exp());
                        let gradient =
                            DMatrix::from_vec(N, 1, vec![e * v[2], 0., e * v[0], 1., 0., 0., 0.]);
                        let variance = gradient.dot(&(&inverse * &gradient));
                        assert_all_close(&[errors.mix.powi(2) * d.factors[0]], &[variance], 1e-5);
                    }
                }
                assert!(active[0] > 20 && active[1] > 20, "{active:?}");
            }
        }
    };
}

/// Each unit is up to this many powers of ten from 1.
const DECADES: f64 = 8.0;

tests_of!(minimized, minimize, 1.0);
tests_of!(maximized, maximize, -1.0);
