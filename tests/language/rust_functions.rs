//! The user's functions, generic over `Real`.

use s2qp::{Real, nlp};

use crate::oracle::{Dual, DualNum, point, real};

fn rotate<T: Real>(p: [T; 2], angle: T) -> [T; 2] {
    let (sin, cos) = angle.sin_cos();
    [p[0] * cos - p[1] * sin, p[0] * sin + p[1] * cos]
}

fn huber<T: Real>(residual: T, width: f64) -> T {
    if residual.re().abs() <= width {
        residual * residual / 2.0
    } else {
        (residual.abs() - width / 2.0) * width
    }
}

fn total<T: Real, const N: usize>(values: &[T; N]) -> T {
    values
        .iter()
        .fold(T::from(0.0), |sum, &value| sum + value * value)
}

struct Polynomial {
    coefficients: Vec<f64>,
}

impl Polynomial {
    fn at<T: Real>(&self, x: T) -> T {
        self.coefficients
            .iter()
            .fold(T::from(0.0), |sum, &c| sum * x + c)
    }

    /// Has the name of a built-in.
    fn exp<T: Real>(&self, x: T) -> T {
        self.at(x).exp()
    }
}

#[test]
fn arrays_and_numbers_go_in_and_come_out() {
    let offset = [0.5, 0.25];
    let model = nlp! {
        var p[2], angle;
        let turned = rotate(p, 2 * angle);
        minimize turned[0] * turned[1] + total(&turned) + norm(rotate([angle, 1], p[0]) - offset);
        subject to
            named: rotate(angle * turned + offset, angle) == p;
            rotate(turned, p[1]) <= 3;
    };
    agree!(model, point(3), |x: &[Dual]| {
        let turned = rotate([x[0], x[1]], x[2] * 2.0);
        let other = rotate([x[2], real(1.0)], x[0]);
        let norm = total(&[other[0] - 0.5, other[1] - 0.25]).sqrt();
        let named = rotate([0, 1].map(|i| x[2] * turned[i] + offset[i]), x[2]);
        let last = rotate(turned, x[1]);
        [
            turned[0] * turned[1] + total(&turned) + norm,
            named[0] - x[0],
            named[1] - x[1],
            last[0],
            last[1],
        ]
    });
}

#[test]
fn the_derivatives_are_those_of_the_branch_taken() {
    for at in [0.2, 3.0, -3.0] {
        agree!(
            nlp! { var x; minimize huber(x^3, 1.0); },
            [at],
            |x: &[Dual]| [huber(x[0].powi(3), 1.0)]
        );
    }
}

#[test]
fn data_arguments_borrow_and_see_loop_names() {
    let widths = Vec::from([0.1, 5.0]);
    let curves = [
        Polynomial {
            coefficients: vec![1.0, 0.0, 2.0],
        },
        Polynomial {
            coefficients: vec![3.0, 1.0],
        },
    ];
    let model = nlp! {
        var x[2];
        let width(k) = widths[k];
        minimize sum(huber(x[k], width(k)) + curve.at(x[k]) for (k, curve) in curves.iter().enumerate())
            + sum(huber(x[k], widths.iter().map(|w| w * k as f64).sum()) for k in 0..2)
            + curves[1].exp(x[0])
            + Polynomial::at(&curves[0], x[1]);
    };
    agree!(model, point(2), |x: &[Dual]| {
        let each =
            |k: usize| huber(x[k], widths[k]) + curves[k].at(x[k]) + huber(x[k], 5.1 * k as f64);
        [each(0) + each(1) + curves[1].exp(x[0]) + curves[0].at(x[1])]
    });
}

#[test]
fn real_makes_data_arrive_as_the_generic_number() {
    let (corner, n) = ([1.0, 2.0], 2_usize);
    let model = nlp! {
        var p[2];
        let turn(v, by) = rotate(v, by)[0];
        minimize sum(rotate(p, real(k / n))[1]^2 for k in 0..n)
            + rotate(real(corner), p[0])[0]
            + turn(real([1 / k for k in 1..=2]), p[1])
            + dot(p, rotate(real(2 * corner), real(PI / 2)));
    };
    agree!(model, point(2), |x: &[Dual]| {
        let turned = |k: f64| rotate([x[0], x[1]], real(k / 2.0))[1].powi(2);
        let corners = rotate(corner.map(real), x[0])[0] + rotate([real(1.0), real(0.5)], x[1])[0];
        [turned(0.0) + turned(1.0) + corners - x[0] * 4.0 + x[1] * 2.0]
    });
}

#[test]
fn a_call_without_variables_is_data() {
    let double = |v: usize| 2 * v;
    let model =
        nlp! { var p[2]; minimize dot(p, rotate([1.0, 0.0], 0.0)) * double(3) + p[double(0)]; };
    agree!(model, point(2), |x: &[Dual]| [x[0] * 7.0]);
}

#[test]
fn other_methods_of_a_variable_are_num_duals() {
    let model = nlp! { var x; minimize x.recip() + (2 * x).exp2(); };
    agree!(model, point(1), |x: &[Dual]| [
        x[0].recip() + (x[0] * 2.0).exp2()
    ]);
}

#[test]
fn a_variable_may_be_passed_twice() {
    let model = nlp! { var x; minimize rotate([x, x], x)[0]; };
    agree!(model, point(1), |x: &[Dual]| [rotate([x[0]; 2], x[0])[0]]);
}

#[test]
fn results_sum_as_arrays() {
    let n: usize = 2;
    let model = nlp! { var p[2], a[n]; sum(rotate(p, a[i]) for i in 0..n) == 0; };
    agree!(model, point(4), |x: &[Dual]| {
        let [first, second] = [x[2], x[3]].map(|angle| rotate([x[0], x[1]], angle));
        [real(0.0), first[0] + second[0], first[1] + second[1]]
    });
}

#[test]
fn a_closure_among_the_arguments_knows_its_numbers() {
    fn twice<T: Real>(x: T, function: impl Fn(T) -> T) -> T {
        function(function(x))
    }
    let model = nlp! { var x; minimize twice(x, |y| y.sin() * y); };
    agree!(model, point(1), |x: &[Dual]| [twice(x[0], |y| y.sin() * y)]);
}

#[test]
fn many_calls_are_traced_with_the_data_of_each_member_and_each_place() {
    let curves = Vec::from_iter((0..36).map(|k| Polynomial {
        coefficients: vec![f64::from(k) / 9.0; 1 + k as usize % 3],
    }));
    let (first, second) = (&curves[4], &curves[7]);
    let model = nlp! {
        var x[2];
        minimize sum(curve.at(x[0] * x[1]) + first.at(x[0]) * second.at(x[1]) for curve in &curves);
    };
    agree!(model, point(2), |x: &[Dual]| {
        let each = |curve: &Polynomial| curve.at(x[0] * x[1]) + first.at(x[0]) * second.at(x[1]);
        [curves.iter().map(each).sum()]
    });
}

#[test]
fn a_function_is_traced_only_where_the_solver_begins() {
    fn picky<T: Real>(x: T) -> T {
        assert!(x.re() >= 0.5, "called at {x}");
        x - x.ln() * 2.0
    }
    nlp! {
        struct Picky { least: f64 }
        var x[12] in least..;
        minimize sum(picky(x[i]) for i in 0..12);
    }
    let mut solver = s2qp::Solver::new(Picky { least: 0.5 });
    s2qp_tests::assert_close(solver.solve().unwrap().x[0], 2.0, 1e-7);
    let mut solver = s2qp::Solver::new(Picky { least: 0.0 });
    solver.start_mut().unwrap().x.fill(1.9);
    s2qp_tests::assert_close(solver.solve().unwrap().x[0], 2.0, 1e-7);
}
