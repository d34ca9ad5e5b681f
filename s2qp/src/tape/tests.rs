//! The tape against num-dual's own numbers, and against closed forms where those give NaN.

use std::panic::catch_unwind;

use num_dual::{DualNum, HyperDual64};
use num_traits::Signed;

use super::Shelf;
use crate::trace::{Real, Trace, Traced};

fn differentiate(trace: &Trace, x: &[f64], weights: Option<&[f64]>, entries: &mut [f64]) {
    Shelf::default().differentiate((trace, x), 0, weights, entries);
}

/// The gradient, and the Hessian's lower triangle.
fn on_tape(function: impl Fn(&[Traced]) -> Traced, x: &[f64]) -> (Vec<f64>, Vec<f64>) {
    let function = |x: &[Traced], y: &mut [Traced]| y[0] = function(x);
    let mut gradient = vec![f64::NAN; x.len()];
    let mut hessian = vec![f64::NAN; x.len() * (x.len() + 1) / 2];
    Trace::of(&function, x.iter().copied(), 1, |trace| {
        differentiate(trace, x, None, &mut gradient);
        differentiate(trace, x, Some(&[1.0]), &mut hessian);
    });
    (gradient, hessian)
}

fn every_operation<T: Real>(x: &[T]) -> T {
    let mut total = T::from(0.3);
    for (index, &a) in x.iter().enumerate() {
        let b = x[(3 * index + 1) % x.len()] * 0.7 + 0.1;
        let (sin, cos) = (a - b).sin_cos();
        let functions = [
            a.recip() + a.sqrt() * b.cbrt() - a.exp() / b.exp2(),
            a.exp_m1() * b.ln() + a.ln_1p() * b.log2() + a.log10() * b.log(3.0),
            a.sin() * b.cos() + a.tan() * b.asin() + a.acos() * b.atan() + sin * cos,
            a.sinh() * b.cosh() + a.tanh() * b.asinh() + (a + 1.5).acosh() * b.atanh(),
            a.powi(3) * b.powf(1.7) + a.powd(b) + T::from(2.0).powd(a) + a.atan2(b),
            a.sph_j0() * b.sph_j1() + a.sph_j2() + a.mul_add(b, -a) * (b - 2.0).abs(),
            T::from(2.0) / a - a / 3.0 + a * a + (a + -a) * b + b.inv(),
        ];
        total *= 0.5;
        total += functions.into_iter().sum::<T>() * [a, b].into_iter().product::<T>();
    }
    total.atan()
}

#[test]
fn agrees_with_hyper_duals_for_every_block_width() {
    for inputs in [1, 2, 4, 5, 8, 9, 13, 17, 25] {
        let x: Vec<f64> = (0..inputs)
            .map(|k| 0.2 + 0.6 * (k as f64 * 0.618).fract())
            .collect();
        let (gradient, hessian) = on_tape(every_operation, &x);
        let pairs = (0..inputs).flat_map(|i| (0..=i).map(move |j| (i, j)));
        for ((i, j), entry) in pairs.zip(hessian) {
            let mut seeded: Vec<_> = x.iter().map(|&x| HyperDual64::from_re(x)).collect();
            (seeded[i].eps1, seeded[j].eps2) = (1.0, 1.0);
            let expected = every_operation(&seeded);
            assert!((gradient[i] - expected.eps1).abs() < 1e-10, "{inputs}: {i}");
            assert!(
                (entry - expected.eps1eps2).abs() < 1e-10,
                "{inputs}: {i}, {j}"
            );
        }
    }
}

#[test]
fn ignored_and_constant_values_spread_no_nan() {
    let function = |x: &[Traced]| {
        let root = (x[0] * x[1]).sqrt();
        let still = Traced::from(0.0).sqrt();
        if x[0] > 0.0 {
            root
        } else {
            x[0] * x[1] * x[1] + still
        }
    };
    assert_eq!(
        on_tape(function, &[-1.0, 3.0]),
        (vec![9.0, -6.0], vec![0.0, 6.0, -2.0])
    );
}

#[test]
fn a_hidden_slope_stays_undefined() {
    let (gradient, _) = on_tape(|x| x[0].sqrt() * x[0].sqrt(), &[0.0]);
    assert!(gradient[0].is_nan());
}

#[test]
fn awkward_points_have_their_limits() {
    assert_eq!(on_tape(|x| x[0].powf(2.5), &[0.0]), (vec![0.0], vec![0.0]));
    assert_eq!(
        on_tape(|x| x[0].powd(2.0.into()), &[-2.0]),
        (vec![-4.0], vec![2.0])
    );
    assert_eq!(on_tape(|x| x[0].tanh(), &[720.0]), (vec![0.0], vec![0.0]));
    assert_eq!(on_tape(|x| x[0].atan2(x[1]), &[1.0, 0.0]).0, [0.0, -1.0]);
    assert_eq!(on_tape(|x| x[0] % x[1], &[7.0, 2.0]).0, [1.0, -3.0]);
    assert_eq!(
        on_tape(|x| x[0].abs_sub(&x[1]) * x[0].signum(), &[-1.0, -2.0]).0,
        [-1.0, 1.0]
    );
    assert_eq!(on_tape(|_| 4.0.into(), &[1.0]), (vec![0.0], vec![0.0]));
}

#[test]
fn an_output_without_weight_adds_no_nan() {
    let function =
        |x: &[Traced], y: &mut [Traced]| y.copy_from_slice(&[x[0].powf(1.5), x[0] * x[0]]);
    let mut hessian = [f64::NAN];
    Trace::of(&function, [0.0].into_iter(), 2, |trace| {
        differentiate(trace, &[0.0], Some(&[0.0, 3.0]), &mut hessian);
    });
    assert_eq!(hessian, [6.0]);
}

#[test]
fn a_function_may_differentiate_another_and_survive_its_panic() {
    let outer = |x: &[Traced]| {
        let square = x[0] * x[0];
        let slope = on_tape(|y| y[0].powi(3), &[2.0]).0[0];
        assert!(catch_unwind(|| on_tape(|y| panic!("at {}", y[0].sin()), &[0.0])).is_err());
        square * x[0] * slope
    };
    assert_eq!(on_tape(outer, &[1.0]), (vec![36.0], vec![72.0]));
}
