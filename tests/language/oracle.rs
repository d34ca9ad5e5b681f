//! Derivatives by num-dual's hyper-dual numbers, one pair of variables at a time.

use s2qp::Derivatives;
pub use s2qp::num_dual::{DualNum, HyperDual64 as Dual};
use s2qp_tests::assert_close;

const TOLERANCE: f64 = 1e-10;

/// `agree!(model, point, |x| [objective, constraints…])` checks a model against its twin.
macro_rules! agree {
    ($model:expr, $point:expr, $twin:expr $(,)?) => {{
        let (model, point) = ($model, $point);
        $crate::oracle::compare(&point, $twin, |y| model.derivatives(&point, y).unwrap());
    }};
}

/// A number that depends on no variable.
pub fn real(value: f64) -> Dual {
    Dual::from(value)
}

/// A point with no two coordinates alike, all between 0.2 and 1.8.
pub fn point(size: usize) -> Vec<f64> {
    (0..size)
        .map(|i| 1.0 + 0.8 * (1.0 + 2.0 * i as f64).sin())
        .collect()
}

#[track_caller]
pub fn compare<R: AsRef<[Dual]>>(
    point: &[f64],
    twin: impl Fn(&[Dual]) -> R,
    model: impl Fn(&[f64]) -> Derivatives,
) {
    let plain: Vec<Dual> = point.iter().copied().map(real).collect();
    let values = twin(&plain);
    let (objective, constraints) = values.as_ref().split_first().expect("an objective");
    let y: Vec<f64> = (0..constraints.len())
        .map(|row| 1.5 * (0.5 + row as f64).cos())
        .collect();
    let found = model(&y);
    assert_close(found.objective, objective.re, TOLERANCE);
    for (row, constraint) in constraints.iter().enumerate() {
        assert_close(found.constraints[row], constraint.re, TOLERANCE);
    }
    for (i, j) in (0..point.len()).flat_map(|i| (0..=i).map(move |j| (i, j))) {
        let mut x = plain.clone();
        (x[i].eps1, x[j].eps2) = (1.0, 1.0);
        let values = twin(&x);
        let (objective, constraints) = values.as_ref().split_first().expect("an objective");
        assert_close(found.gradient[i], objective.eps1, TOLERANCE);
        let mut curvature = objective.eps1eps2;
        for (row, constraint) in constraints.iter().enumerate() {
            assert_close(found.jacobian[(row, i)], constraint.eps1, TOLERANCE);
            curvature -= y[row] * constraint.eps1eps2;
        }
        assert_close(found.hessian[(i, j)], curvature, TOLERANCE);
        assert_close(found.hessian[(j, i)], curvature, TOLERANCE);
    }
}
