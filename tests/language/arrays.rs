//! Arrays whose length the macro sees, and those whose length only rustc knows.

use s2qp::nalgebra::{SVector, Vector3};
use s2qp::nlp;

use crate::oracle::{Dual, DualNum, point, real};

#[test]
fn literal_arrays_add_and_scale() {
    let model = nlp! {
        var p[2], s;
        minimize (p - [1, s])[1]^2;
        subject to -(p + [s, 2]) * s / 4 + 3 * [p[1], 1] - [s; 2] == 0;
    };
    agree!(model, point(3), |x: &[Dual]| [
        (x[1] - x[2]).powi(2),
        -(x[0] + x[2]) * x[2] / 4.0 + x[1] * 3.0 - x[2],
        -(x[1] + 2.0) * x[2] / 4.0 + 3.0 - x[2],
    ]);
}

#[test]
fn a_comprehension_runs_over_a_literal_range() {
    let weights = Vec::from([2.0, 3.0, 5.0]);
    let model = nlp! {
        var x[3];
        minimize dot([1 / i for i in 1..=3], [weights[i] * x[2 - i]^2 for i in 0..3]);
        subject to [if i == 0 { x[0] } else { x[i] * weights[i - 1] * x[i - 1] } for i in 0..2] <= 1;
        subject to [x[0]^k for k in -1..1] >= 0;
    };
    agree!(model, point(3), |x: &[Dual]| [
        x[2].powi(2) * 2.0 + x[1].powi(2) * 1.5 + x[0].powi(2) * 5.0 / 3.0,
        x[0],
        x[1] * x[0] * 2.0,
        x[0].recip(),
        real(1.0),
    ]);
}

#[test]
fn dot_cross_and_norm() {
    let axis = Vector3::new(1.0, -2.0, 0.5);
    let model = nlp! {
        var p[2][3];
        minimize dot(p[0], axis) * norm(p[1] - p[0]) + p[1].dot(p[1]) + p[0].norm() + norm(axis);
        subject to cross(p[0], p[1]) + cross(axis, p[0]) == 0;
    };
    agree!(model, point(6), |x: &[Dual]| {
        let (p, q, axis) = (
            Vector3::from_row_slice(&x[..3]),
            Vector3::from_row_slice(&x[3..]),
            axis.map(real),
        );
        let norm = |v: Vector3<Dual>| v.dot(&v).sqrt();
        let moment = p.cross(&q) + axis.cross(&p);
        [
            p.dot(&axis) * norm(q - p) + q.dot(&q) + norm(p) + norm(axis),
            moment[0],
            moment[1],
            moment[2],
        ]
    });
}

#[test]
fn data_arrays_come_as_arrays_vectors_and_references() {
    let (plain, whole, vector) = ([0.5, 1.5], [1, 2], SVector::<f64, 2>::new(3.0, 4.0));
    let rows = Vec::from([[1.0, 0.0], [0.0, 2.0]]);
    let model = nlp! {
        var p[2];
        minimize dot(p, plain + whole - &vector / 2) + sum(dot(row, p)^2 for row in &rows) + dot(rows[1], p);
    };
    agree!(model, point(2), |x: &[Dual]| [x[1] * 3.5
        + x[0].powi(2)
        + x[1].powi(2) * 4.0]);
}

#[test]
fn a_shape_that_only_rustc_knows_goes_through_every_operation() {
    let (a, b, scale) = ([1.0, 2.0], [0.5, -1.0], 3.0);
    let k: usize = 1;
    let model = nlp! {
        var s, t;
        let v = s * a - b * t^2 * scale;
        minimize dot(v, v) + norm(v + a) + v[0] * v[k] + (a - b)[k] * s + dot(a, b) * t;
        subject to
            v / t <= b;
            scale <= -v;
            b - a <= s * t <= 9;
    };
    agree!(model, point(2), |x: &[Dual]| {
        let v = [0, 1].map(|i| x[0] * a[i] - x[1] * x[1] * b[i] * scale);
        let norm = ((v[0] + a[0]).powi(2) + (v[1] + a[1]).powi(2)).sqrt();
        let objective = v[0] * v[0] + v[1] * v[1] + norm + v[0] * v[1] + x[0] * 3.0 - x[1] * 1.5;
        [
            objective,
            v[0] / x[1],
            v[1] / x[1],
            v[0],
            v[1],
            x[0] * x[1],
            x[0] * x[1],
        ]
    });
}

#[test]
fn arrays_sum_element_by_element() {
    let directions = Vec::from([[1.0, 2.0], [3.0, -1.0], [0.5, 0.5]]);
    let n = directions.len();
    let model = nlp! {
        var w[n];
        let centre = sum(d for d in &directions) / n;
        let resultant = sum(w[i]^2 * directions[i] for i in 0..n);
        minimize dot(resultant - centre, resultant) + sum([w[i], i] for i in 0..n)[0]^2;
        subject to
            named: sum(w[i] * directions[i] for i in 0..n) == [1, 2];
            sum(sum(w[i] * w[j] * directions[j] for j in 0..i) for i in 0..n) >= centre;
            sum([w[i], 1] for i in 0..0) <= [w[0], 0];
    };
    agree!(model, point(3), |x: &[Dual]| {
        let along = |axis: usize, weight: &dyn Fn(usize) -> Dual| {
            (0..3)
                .map(|i| weight(i) * directions[i][axis])
                .sum::<Dual>()
        };
        let resultant = [0, 1].map(|axis| along(axis, &|i| x[i] * x[i]));
        let pairs = |j: usize| x[j] * x[j + 1..].iter().sum::<Dual>();
        [
            (resultant[0] - 1.5) * resultant[0]
                + (resultant[1] - 0.5) * resultant[1]
                + x.iter().sum::<Dual>().powi(2),
            along(0, &|i| x[i]),
            along(1, &|i| x[i]),
            along(0, &pairs),
            along(1, &pairs),
            -x[0],
            real(0.0),
        ]
    });
}

#[test]
fn a_computed_array_takes_any_index() {
    let n: usize = 3;
    let model = nlp! {
        var a, b;
        let v = [a * b, sin(a), 2];
        let table = [1 / 2, 1 / 4, 1 / 8];
        minimize sum(table[i] * v[i] * v[n - 1 - i] for i in 0..n);
    };
    agree!(model, point(2), |x: &[Dual]| [
        x[0] * x[1] * 1.25 + x[0].sin().powi(2) * 0.25
    ]);
}

#[test]
fn a_table_of_data_is_rusts() {
    let n: usize = 2;
    let model = nlp! {
        var x[n];
        let q = [[2.0, 1.0], [1.0, 3.0]];
        minimize sum(q[i][j] * x[i] * x[j] for i in 0..n, j in 0..n);
        subject to dot(q[i], [x[0], x[1]]) >= 1 for i in 0..n;
    };
    agree!(model, point(2), |x: &[Dual]| [
        x[0] * x[0] * 2.0 + x[0] * x[1] * 2.0 + x[1] * x[1] * 3.0,
        x[0] * 2.0 + x[1],
        x[0] + x[1] * 3.0,
    ]);
}

#[test]
fn branches_may_be_arrays() {
    let (fixed, other) = ([1.0, 2.0], [3.0, 5.0]);
    let model = nlp! {
        var x[2][2];
        let before(k) = if k == 0 { fixed } else { x[k - 1] };
        let pull(k) = if k == 0 { fixed } else { x[0][0] * other };
        minimize sum(dot(before(k), x[k]) + norm(pull(k)) for k in 0..2);
    };
    agree!(model, point(4), |x: &[Dual]| {
        [x[0] + x[1] * 2.0 + x[0] * x[2] + x[1] * x[3] + 5_f64.sqrt() + x[0] * 34_f64.sqrt()]
    });
}

#[test]
fn any_part_of_a_variable_can_be_an_argument() {
    let n: usize = 2;
    let model = nlp! {
        var x[n][n][n];
        let trace(m) = sum(m[i][i] for i in 0..n);
        let ends(v) = v[0] * v[n - 1];
        let first(t) = trace(t[0]);
        minimize trace(x[1]) * ends(x[0][1]) + first(x);
    };
    agree!(model, point(8), |x: &[Dual]| [(x[4] + x[7]) * x[2] * x[3]
        + x[0]
        + x[3]]);
}

#[test]
fn a_let_can_give_a_row_its_size() {
    let model = nlp! { let width = 2; var x[1][width]; minimize dot(x[0], x[0]); };
    agree!(model, point(2), |x: &[Dual]| [x[0] * x[0] + x[1] * x[1]]);
}
