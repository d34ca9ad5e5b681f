//! A datum of 0 makes a part of a formula constant, and an infinite slope beside it is no NaN.
//! Each model is compared with its twin, in which that part is written as the constant.

use s2qp::{Real, nlp};
use s2qp_tests::assert_close;

use crate::oracle::{Dual, DualNum, real};

const AT: [f64; 3] = [1.5, 0.6, 2.5];

fn root<T: Real>(x: T) -> T {
    x.sqrt()
}

fn decay<T: Real>(x: [T; 3], t: f64) -> T {
    x[2] * (-(x[0].recip() * t).powd(x[1])).exp()
}

fn hill<T: Real>(x: [T; 3], dose: f64) -> T {
    x[2] / ((x[0] / dose).powd(x[1]) + 1.0)
}

fn larger<T: Real>(a: T, b: T) -> T {
    if a > b { a } else { b }
}

/// Checks that each part has this constant value, within a formula that is not constant.
macro_rules! constant {
    ($x:ident: $($value:literal == [$($part:tt)*];)*) => {$(
        agree!(
            nlp! { var $x[3]; minimize ($x[2] * ($($part)*) + $x[0] * $x[1])^2 },
            AT,
            |x: &[Dual]| [(x[2] * $value + x[0] * x[1]).powi(2)]
        );
    )*};
}

#[test]
fn within_one_formula() {
    let t = 0.0;
    constant! { x:
        0.0 == [sqrt(x[0] * t) + cbrt(t * x[1]) + (t * x[0])^1.5];
        1.0 == [exp(-(t / x[0])^x[1])];
        0.0 == [(1 - exp(-x[0] * t))^x[1] + sqrt(x[0]^t - 1) + sqrt(t^x[1])];
        0.0 == [hypot(t * x[0], t * x[1]) + atan2(t * x[0], t * x[1]) + acos(cos(t * x[0]))];
        0.0 == [t * sqrt(x[0] - 1.5)];
    }
}

#[test]
fn through_an_infinite_value() {
    let t = 0.0;
    constant! { x:
        0.0 == [1 / (1 + (x[0] / t)^x[1]) + exp(-x[0] / sqrt(x[1] * t))];
        1.0 == [1 / (1 + exp(x[1] * (ln(t) - x[0])))];
    }
}

#[test]
fn across_sums_and_rust_functions() {
    let (t, n, none) = (0.0, 3, [0.0; 3]);
    constant! { x:
        0.0 == [sqrt(x[1] * sum(t * x[i] + (t * x[i])^2 for i in 0..n)) + norm(x[0] * none)];
        0.0 == [root(t * x[0]) + root(t / x[0]) + t * root(x[0] - 1.5)];
        0.0 == [decay(x, t) - x[2] + hill(x, t)];
        1.0 == [larger(sqrt(x[0] - 1.5), real(1))];
    }
}

#[test]
fn the_other_terms_of_a_family_keep_their_derivatives() {
    let times = [2.0, 0.0, 0.5, 0.0, 1.0];
    let model = nlp! { var x[3]; minimize x[0]; x[2] * exp(-(t / x[0])^x[1]) <= 1 for t in times };
    agree!(model, AT, |x: &[Dual]| {
        let left = |t: f64| {
            if t == 0.0 {
                x[2]
            } else {
                x[2] * (-(real(t) / x[0]).powd(x[1])).exp()
            }
        };
        [&[x[0]][..], &times.map(left)].concat()
    });
}

#[test]
fn an_infinite_slope_leaves_the_other_variables_alone() {
    fn cost<T: Real>(x: T, y: T) -> T {
        (x * y).sqrt() + x.sqrt() + (y - 1.0).powi(2)
    }
    macro_rules! check {
        ($x:ident $y:ident: $($cost:tt)*) => {
            let model = nlp! { var $x in 0..=0; var $y, start 3; minimize $($cost)* };
            let at = model.derivatives(&[0.0, 3.0], &[]).unwrap();
            assert_eq!((at.gradient.as_slice(), at.hessian[(1, 1)]), (&[f64::INFINITY, 4.0][..], 2.0));
            assert_close(model.solve().unwrap().$y, 1.0, 1e-7);
        };
    }
    check!(x y: sqrt(x * y) + sqrt(x) + (y - 1)^2);
    check!(x y: cost(x, y));
    check!(x y: root(x * y) + (y - 1)^2);
}

#[test]
fn a_variable_at_zero_is_no_datum() {
    let (weight, n) = (2.0, 2);
    macro_rules! undefined {
        ($($model:tt)*) => {
            let at = nlp! { $($model)* }.derivatives(&[0.0; 2], &[]).unwrap();
            assert!(at.gradient.iter().all(|slope| slope.is_nan()), "{}", at.gradient);
        };
    }
    undefined!(var a, b; maximize sqrt(weight * a * b));
    undefined!(var a, b; maximize root(a * b) + max(a, 1));
    undefined!(var a, b; minimize root(a)^2 + cbrt(b^3));
    undefined!(var x[n]; maximize sqrt(sum(weight * x[i]^2 for i in 0..n)));
}
