//! `s2qp::table`.

use s2qp::table::{Curve, Surface};
use s2qp::{Real, Solver, Status, nlp};
use s2qp_tests::{assert_all_close, assert_close};

use crate::oracle::{Dual, DualNum};
use crate::special_functions::SIZES;

const X: [f64; 6] = [0.0, 1.0, 2.5, 3.0, 5.0, 8.0];
const Y: [f64; 6] = [1.0, 1.2, 4.0, 4.0, 3.9, -2.0];

/// The value and two derivatives, which must be the same on the tape, interpreted, and on duals.
fn read(curve: &Curve, at: f64) -> [f64; 3] {
    let dual = curve.at(Dual::new(at, 1.0, 1.0, 0.0));
    let expected = [curve.at(at), dual.eps1, dual.eps1eps2];
    for n in SIZES {
        let model = nlp! { var x[n]; curve.at(x[i]) == 0 for i in 0..n; };
        let found = model.derivatives(&vec![at; n], &vec![-1.0; n]).unwrap();
        let found = [found.constraints[0], found.jacobian[0], found.hessian[0]];
        assert_all_close(&found, &expected, 1e-14);
    }
    expected
}

#[test]
fn curves_are_scipys() {
    let cubic = [
        [0.3, 0.63523472409152, -0.47963795423957, 4.5384836249439],
        [1.7, 2.7201223867205, 2.2499537909376, -0.63906684611934],
        [4.0, 3.9622252131, 0.042777030058322, -0.02445042620009],
        [7.5, -0.015629205921938, -3.4523553162853, -1.9727680574249],
    ];
    let monotone = [
        [0.3, 1.0216, 0.13885714285714, 0.41142857142857],
        [1.7, 2.5284740740741, 2.7144126984127, 0.22349206349206],
        [2.7, 4.0, 0.0, 0.0],
        [7.5, -0.48715577624257, -2.9145725388601, -0.52501439263097],
    ];
    for (curve, rows) in [
        (Curve::cubic(&X, &Y), cubic),
        (Curve::monotone(&X, &Y), monotone),
    ] {
        for [at, expected @ ..] in rows {
            assert_all_close(&read(curve.as_ref().unwrap(), at), &expected, 1e-12);
        }
    }
}

#[test]
fn a_curve_through_few_points_is_their_polynomial_and_goes_on_along_its_tangent() {
    for degree in 1..=3 {
        let x = &X[1..degree + 2];
        let power = |x: Dual| x.powi(degree as i32);
        let y: Vec<f64> = x.iter().map(|&x| power(x.into()).re).collect();
        let curve = Curve::cubic(x, &y).unwrap();
        for at in [-3.0, 1.4, 9.0_f64] {
            let inside = at.clamp(x[0], x[degree]);
            let near = power(Dual::new(inside, 1.0, 1.0, 0.0));
            let curvature = if at == inside { near.eps1eps2 } else { 0.0 };
            let expected = [near.re + near.eps1 * (at - inside), near.eps1, curvature];
            assert_all_close(&read(&curve, at), &expected, 1e-12);
        }
        assert!(curve.at(f64::NAN).is_nan());
    }
}

#[test]
fn a_surface_is_exact_for_a_bicubic() {
    fn height<T: Real>(x: T, y: T) -> T {
        x.powi(3) * y * y * 0.1 - y.powi(3) * x + x * y + 2.0
    }
    let y = [-1.0, 0.0, 0.5, 2.0];
    let z = X.map(|x| y.map(|y| height(x, y))).concat();
    let surface = Surface::cubic(&X, &y, &z).unwrap();
    for n in SIZES {
        let model = nlp! { var p[2]; minimize sum(surface.at(p[0], p[1]) / n for _ in 0..n); };
        agree!(&model, [2.7, 1.1], |p: &[Dual]| [height(p[0], p[1])]);
        agree!(&model, [2.7, 1.1], |p: &[Dual]| [surface.at(p[0], p[1])]);
        // Beyond y = 2, along the tangent there.
        agree!(&model, [6.0, 3.5], |p: &[Dual]| {
            let slope = p[0].powi(3) * 0.4 - p[0] * 11.0;
            [height(p[0], 2.0.into()) + slope * (p[1] - 2.0)]
        });
    }
}

#[test]
fn a_table_may_differ_between_members_and_between_solves() {
    nlp! {
        struct Valleys { curves: Vec<Curve> }
        var x[curves.len()];
        minimize sum(curves[k].at(x[k]) for k in 0..curves.len());
    }
    let valley = |lowest: f64| Curve::cubic(&X, &X.map(|x| (x - lowest).powi(2))).unwrap();
    let mut solver = Solver::new(Valleys { curves: Vec::new() });
    for spacing in [0.1, 0.3] {
        let lowest: Vec<f64> = (1..=20).map(|k| spacing * f64::from(k)).collect();
        solver.problem_mut().curves = lowest.iter().copied().map(valley).collect();
        assert_all_close(&solver.solve().unwrap().x, &lowest, 1e-7);
        assert_close(solver.last().unwrap().objective(), 0.0, 1e-10);
    }
}

#[test]
fn bad_data_are_named() {
    let two = [0.0, 1.0];
    let cases = [
        (
            Curve::cubic(&[0.0, 2.0, 1.0], &[0.0; 3]).err(),
            "`x` is not sorted: `x[2]` is 1, after 2",
        ),
        (
            Curve::monotone(&[0.0, 1.0, 1.0], &[0.0; 3]).err(),
            "1 is repeated, as `x[1]` and `x[2]`",
        ),
        (Curve::cubic(&[1.0], &[1.0]).err(), "`x` is too short"),
        (Curve::cubic(&[], &[]).err(), "`x` is too short"),
        (Curve::cubic(&two, &[1.0]).err(), "`y` has length 1"),
        (Curve::cubic(&two, &[1.0, f64::NAN]).err(), "`y[1]` is NaN"),
        (
            Curve::cubic(&[0.0, f64::INFINITY], &two).err(),
            "`x[1]` is inf",
        ),
        (
            Surface::cubic(&two, &[1.0, 0.0], &[0.0; 4]).err(),
            "`y` is not sorted",
        ),
        (
            Surface::cubic(&two, &two, &[0.0; 3]).err(),
            "`z` has length 3",
        ),
    ];
    for (error, words) in cases {
        let error = error.expect(words);
        assert_eq!(error.status(), Status::InvalidModel);
        assert!(error.to_string().contains(words), "{error}");
    }
}
