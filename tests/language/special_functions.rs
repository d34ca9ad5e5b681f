//! `s2qp::special`, and num-dual's Bessel functions.

use std::cell::Cell;

use s2qp::special::{erf, erfc, ln_gamma, ln_normal_cdf, normal_cdf, taylor, x_ln_x};
use s2qp::{Real, nlp};
use s2qp_tests::assert_close;

use crate::oracle::{Dual, DualNum, point};

/// Enough members for a call to be traced and interpreted, and one for it to run on the tape.
pub const SIZES: [usize; 2] = [1, 40];

/// `matches_table!(|x| f(x), [[x, f, f′, f″], …])`, to 13 digits, on the tape and interpreted.
macro_rules! matches_table {
    (|$x:ident| $call:expr, $rows:expr) => {
        for ([at, value, slope, curvature], n) in
            $rows.into_iter().flat_map(|row| SIZES.map(|n| (row, n)))
        {
            fn function<T: Real>($x: T) -> T {
                $call
            }
            let model = nlp! { var x[n]; function(x[i]) == 0 for i in 0..n; };
            let found = model.derivatives(&vec![at; n], &vec![-1.0; n]).unwrap();
            let found = [found.constraints[0], found.jacobian[0], found.hessian[0]];
            for (found, expected) in found.into_iter().zip([value, slope, curvature]) {
                let is_near = (found - expected).abs() <= 2e-13 * f64::abs(expected);
                assert!(
                    is_near,
                    "{} at {at}: {found} is not {expected}",
                    stringify!($call)
                );
            }
        }
    };
}

// The tables are from mpmath, with 80 digits.

#[test]
fn each_has_its_value_and_derivatives() {
    matches_table!(
        |x| erf(x),
        [
            [-0.7, -0.67780119383742, 0.69127486041054, 0.96778480457475],
            [
                3.0,
                0.999977909503,
                0.00013925305194675,
                -0.00083551831168049
            ]
        ]
    );
    matches_table!(
        |x| erfc(x),
        [
            [0.3, 0.67137324054087, -1.031260909619, 0.61875654577138],
            [
                12.0,
                1.3562611692059e-64,
                -3.2662518238988e-63,
                7.8390043773571e-62
            ]
        ]
    );
    matches_table!(
        |x| ln_gamma(x),
        [
            [0.001, 6.9071788853839, -1000.5755719318, 1000001.6425332],
            [2.5, 0.28468287047292, 0.70315664064524, 0.49035775610023],
            [11.9, 17.258477450596, 2.4339335368825, 0.087663201190004],
            [400.0, 1994.5092334361, 5.990214026275, 0.0025031276041634],
            [-1.3, 1.2024757863901, 2.8825405488662, 14.536876244137]
        ]
    );
    matches_table!(
        |x| normal_cdf(x),
        [
            [
                -20.0,
                2.7536241186062e-89,
                5.5209483621598e-88,
                1.104189672432e-86
            ],
            [0.4, 0.65542174161032, 0.36827014030332, -0.14730805612133]
        ]
    );
    matches_table!(
        |x| ln_normal_cdf(x),
        [
            [-100000.0, -5000000012.4319, 100000.00001, -0.9999999999],
            [-40.0, -804.60844201375, 40.024968847207, -0.99937733162141],
            [-6.01, -20.798402577796, 6.168243075371, -0.97608175388274],
            [-5.99, -20.675232923387, 6.1487228290732, -0.97594268261754],
            [-1.0, -1.8410216450093, 1.525135276161, -0.80090233442965],
            [
                8.0,
                -6.2209605742718e-16,
                5.0522710835369e-15,
                -4.0418168668295e-14
            ]
        ]
    );
    matches_table!(
        |x| x_ln_x(x),
        [
            [1e-20, -4.6051701859881e-19, -45.051701859881, 1e+20],
            [3.0, 3.2958368660043, 2.0986122886681, 0.33333333333333]
        ]
    );
}

#[test]
fn bessel_functions_keep_their_digits_near_zero() {
    matches_table!(
        |x| x.sph_j0(),
        [
            [0.0, 1.0, 0.0, -1.0 / 3.0],
            [1e-09, 1.0, -3.3333333333333e-10, -0.33333333333333],
            [-0.0001, 0.99999999833333, 3.33333333e-05, -0.33333333233333],
            [1.49, 0.66895151143835, -0.39479400200238, -0.13902667653582],
            [1.51, 0.66102812748182, -0.39752930216055, -0.13449925044798]
        ]
    );
    matches_table!(
        |x| x.sph_j1(),
        [
            [0.0, 0.0, 1.0 / 3.0, 0.0],
            [1e-09, 3.3333333333333e-10, 0.33333333333333, -2e-10],
            [
                -0.0001,
                -3.33333333e-05,
                0.33333333233333,
                1.999999997619e-05
            ],
            [1.49, 0.39479400200238, 0.13902667653582, -0.22575273902864],
            [
                -7.0,
                0.094292432279272,
                0.12079592332533,
                -0.055930640623901
            ]
        ]
    );
    matches_table!(
        |x| x.sph_j2(),
        [
            [0.0, 0.0, 0.0, 2.0 / 15.0],
            [
                1e-09,
                6.6666666666667e-20,
                1.3333333333333e-10,
                0.13333333333333
            ],
            [1.49, 0.12593574091544, 0.14123210754177, 0.024842496559529],
            [1.51, 0.12876518806895, 0.14170442520238, 0.022387728163889],
            [-7.0, -0.1342662707938, 0.036749744796215, 0.12832543002613]
        ]
    );
}

#[test]
fn an_entropy_may_start_at_zero_and_stay_there() {
    let (most, energy) = ([1.0, 1.0, 1.0, 0.0], [0.0, 1.0, 12.0, 0.0]);
    let model = nlp! {
        var p[i: 4] in 0..=most[i];
        minimize sum(x_ln_x(p[i]) + energy[i] * p[i] for i in 0..4);
        sum(p[i] for i in 0..4) == 1;
    };
    let weights = energy.map(|energy: f64| (-energy).exp());
    let solution = model.solve().unwrap();
    for i in 0..3 {
        assert_close(
            solution.p[i],
            weights[i] / weights[..3].iter().sum::<f64>(),
            1e-7,
        );
    }
    assert_eq!((x_ln_x(0.0), x_ln_x(-1.0_f64).is_nan()), (0.0, true));
}

#[test]
fn taylor_makes_a_function_of_three_numbers() {
    fn sine<T: Real>(x: T) -> T {
        taylor(x, [x.re().sin(), x.re().cos(), -x.re().sin()])
    }
    let model = nlp! { var a, b; minimize sine(a * b) * b; };
    agree!(model, point(2), |x: &[Dual]| [(x[0] * x[1]).sin() * x[1]]);
    assert_eq!(taylor(1.0, [2.0, f64::INFINITY, f64::NAN]), 2.0);
}

#[test]
fn a_call_without_variables_is_evaluated_once_a_solve() {
    let (counts, calls) = ([3.0, 0.0, 6.0], Cell::new(0));
    let ln_factorial = |n: f64| {
        calls.set(calls.get() + 1);
        ln_gamma(n + 1.0)
    };
    let model = nlp! {
        var rate in 1e-9.., start 1;
        maximize sum(n * ln(rate) - rate - ln_factorial(n) for n in counts);
    };
    let expected = 9.0 * 3.0_f64.ln() - 9.0 - (6.0 * 720.0_f64).ln();
    assert_close(model.solve().unwrap().objective(), expected, 1e-10);
    assert_eq!(calls.get(), counts.len());
}
