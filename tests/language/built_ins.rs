//! Every built-in, as a function, as a method and on data, at awkward points too.

use s2qp::nlp;
use s2qp_tests::assert_all_close;

use crate::oracle::{Dual, DualNum, real};

macro_rules! unary {
    ($($name:ident at $points:expr;)*) => {$(
        #[test]
        fn $name() {
            for at in $points {
                let model = nlp! {
                    var x, y;
                    minimize $name(x * y) + y * $name(at);
                    subject to (x * y).$name() * x == 0;
                };
                let constant = f64::$name(at);
                agree!(model, [at / 2.0, 2.0], |x: &[Dual]| {
                    let value = (x[0] * x[1]).$name();
                    [value + x[1] * constant, value * x[0]]
                });
            }
        }
    )*};
}

unary! {
    sqrt at [1e-12, 0.3, 1e12];
    cbrt at [-8.0, 1e-9, 1e9];
    exp at [-800.0, 0.0, 300.0];
    exp_m1 at [-40.0, 0.0, 1e-12, 3.0];
    ln at [1e-30, 1.0, 1e30];
    ln_1p at [-0.99, 0.0, 1e-14, 1e20];
    log2 at [1e-9, 8.0];
    log10 at [1e-9, 1e3];
    sin at [-2.0, 0.0, 1e6];
    cos at [-2.0, 0.0, 1e6];
    tan at [-1.5, 0.0, 100.0];
    asin at [-0.999, 0.0, 0.5];
    acos at [-0.999, 0.0, 0.5];
    atan at [-1e9, 0.0, 0.5];
    sinh at [-300.0, 0.0, 0.5];
    cosh at [-300.0, 0.0, 0.5];
    tanh at [-20.0, 0.0, 0.5];
    asinh at [-1e9, 0.0, 0.5];
    acosh at [1.001, 1e9];
    atanh at [-0.999, 0.0, 0.5];
}

/// f, f′ and f″ of a formula in `x`.
macro_rules! jet {
    ($at:expr; $($formula:tt)*) => {{
        let found = nlp! { $($formula)* }.derivatives(&[$at], &[]).unwrap();
        [found.objective, found.gradient[0], found.hessian[(0, 0)]]
    }};
}

#[test]
fn softplus_neither_overflows_nor_loses_its_tail() {
    for at in [-30.0, -1.0, 0.0, 2.0] {
        agree!(
            nlp! { var x; minimize softplus(x); },
            [at],
            |x: &[Dual]| [x[0].exp().ln_1p()]
        );
    }
    assert_eq!(jet!(1e3; var x; minimize x.softplus()), [1e3, 1.0, 0.0]);
    assert_eq!(jet!(-1e3; var x; minimize softplus(x)), [0.0; 3]);
}

#[test]
fn tanh_is_flat_where_cosh_overflows() {
    assert_eq!(jet!(400.0; var x; minimize tanh(x)), [1.0, 0.0, 0.0]);
    assert_eq!(jet!(-720.0; var x; minimize tanh(x)), [-1.0, 0.0, 0.0]);
}

#[test]
fn atan2_is_smooth_on_the_axes() {
    for at in [[1.0, 2.0], [-1.0, -2.0], [0.0, 3.0], [2.0, -0.1]] {
        agree!(
            nlp! { var y, x; minimize atan2(y, x); },
            at,
            |x: &[Dual]| [x[0].atan2(x[1])]
        );
    }
    // Above the origin the angle is π/2 − atan(x / y).
    agree!(
        nlp! { var y, x; minimize y.atan2(x); },
        [2.0, 0.0],
        |x: &[Dual]| { [-(x[1] / x[0]).atan() + std::f64::consts::FRAC_PI_2] }
    );
}

#[test]
fn hypot_does_not_overflow() {
    for at in [[3.0, -4.0], [0.0, 2.0]] {
        agree!(
            nlp! { var a, b; minimize hypot(a, b) + a.hypot(1); },
            at,
            |x: &[Dual]| { [(x[0] * x[0] + x[1] * x[1]).sqrt() + (x[0] * x[0] + 1.0).sqrt()] }
        );
    }
    assert_all_close(
        &jet!(3e200; var x; minimize hypot(x, 4e200)),
        &[5e200, 0.6, 0.0],
        1e-15,
    );
}

#[test]
fn kinks_have_the_derivatives_of_one_side() {
    for at in [[2.0, -3.0], [-2.0, 0.5], [0.5, 3.0]] {
        let model = nlp! { var a, b; minimize abs(a * b) * min(a^2, b) + a.max(b)^2 + max(1, b); };
        agree!(model, at, |x: &[Dual]| {
            let larger = |a: Dual, b: Dual| if a.re > b.re { a } else { b };
            let size = larger(x[0] * x[1], -x[0] * x[1]);
            [-size * larger(-x[0] * x[0], -x[1])
                + larger(x[0], x[1]).powi(2)
                + larger(real(1.0), x[1])]
        });
    }
    assert_eq!(jet!(0.0; var x; minimize abs(x)), [0.0, 1.0, 0.0]);
}

#[test]
fn min_and_max_keep_an_undefined_side() {
    assert!(jet!(-1.0; var x; minimize min(ln(x), 1))[0].is_nan());
    assert!(jet!(-1.0; var x; minimize max(1, ln(x)))[0].is_nan());
}

#[test]
fn the_side_that_is_not_taken_hides_an_infinite_slope() {
    assert_eq!(
        jet!(0.0; var x; minimize max(sqrt(x), 1 + x)),
        [1.0, 1.0, 0.0]
    );
    assert_eq!(
        jet!(-1.0; var x; minimize x * max(2 * x, 0)^1.5 + sqrt(-min(-x, 0))),
        [0.0; 3]
    );
}

#[test]
fn whole_powers_take_any_base() {
    let (three, minus_two) = (3_u8, -2.0);
    for at in [-2.0, 0.7] {
        let model = nlp! { var x; minimize x^2 + x^5 + x^-3 + x^three + x^minus_two + x.powi(4) + x^70 / 1e20; };
        agree!(model, [at], |x: &[Dual]| {
            [[2, 5, -3, 3, -2, 4]
                .iter()
                .map(|&n| x[0].powi(n))
                .sum::<Dual>()
                + x[0].powi(70) / 1e20]
        });
    }
}

#[test]
fn powers_have_their_limits_at_zero() {
    for (p, expected) in [
        (0.0, [1.0, 0.0, 0.0]),
        (1.0, [0.0, 1.0, 0.0]),
        (2.0, [0.0, 0.0, 2.0]),
        (2.5, [0.0; 3]),
    ] {
        assert_eq!(jet!(0.0; var x; minimize x^p), expected);
    }
    assert_eq!(
        jet!(0.0; var x; minimize x^0 + x^1 + x^2 + x^3),
        [1.0, 1.0, 2.0]
    );
    assert_eq!(
        jet!(0.0; var x; minimize x.powf(1.5)),
        [0.0, 0.0, f64::INFINITY]
    );
    assert_eq!(
        jet!(0.0; var x; minimize sqrt(x))[..2],
        [0.0, f64::INFINITY]
    );
    assert_eq!(jet!(2.0; var x; minimize 0^x), [0.0; 3]);
    assert_eq!(
        jet!(3.0; var x; minimize sqrt(0) * x + x^2),
        [9.0, 6.0, 2.0]
    );
}

#[test]
fn an_exponent_may_hold_variables() {
    agree!(
        nlp! { var a, b; minimize a^b + 2^(a * b) + a^0.3 + a^a; },
        [1.7, -0.6],
        |x: &[Dual]| {
            [x[0].powd(x[1]) + (x[0] * x[1]).exp2() + x[0].powf(0.3) + x[0].powd(x[0])]
        }
    );
}

#[test]
fn names_shadow_built_ins_and_paths_reach_rust() {
    mod own {
        pub fn norm<T: s2qp::Real>(x: T) -> T {
            x * 7.0
        }
    }
    let model = nlp! {
        var exp, max;
        let sin(a) = 3 * a;
        let twice(cos) = 2 * cos;
        minimize sin(exp) * twice(max) + own::norm(max);
    };
    agree!(model, [0.3, 0.4], |x: &[Dual]| [
        x[0] * x[1] * 6.0 + x[1] * 7.0
    ]);
}

#[test]
fn a_method_on_a_leaf_is_rusts_unless_it_takes_a_variable() {
    let (n, limit) = (7_usize, 0.25_f64);
    let model = nlp! {
        var x[n.min(3)];
        minimize n.min(3) * x[0] + n.pow(2) * x[1] + limit.max(x[2]) + 4.sqrt() * x[0] + (n + 2).sqrt() * x[1];
    };
    agree!(model, [0.3, 0.4, 0.5], |x: &[Dual]| [x[0] * 5.0
        + x[1] * 52.0
        + x[2]]);
}

#[test]
fn pi_is_always_pi() {
    #[allow(dead_code)]
    const PI: f64 = 3.0;
    let half = |angle: f64| angle / 2.0;
    let model = nlp! { var x; minimize PI * x + half(PI) + PI.cos(); };
    agree!(model, [2.0], |x: &[Dual]| {
        [(x[0] + 0.5) * std::f64::consts::PI - 1.0]
    });
}
