//! `let`s and arguments, and their two readings.

use s2qp::{Real, nlp};

use crate::oracle::{Dual, DualNum, point};

fn scaled<T: Real>(x: T, factor: f64) -> T {
    x * factor
}

#[test]
fn a_let_is_real_in_arithmetic_and_rust_in_a_rust_place() {
    let n: usize = 3;
    let model = nlp! {
        let h = 1 / (n + 1);
        let edge = n + 1;
        let middle = n / 2;
        let odd(i) = i % 2 == 1;
        let all = 0..edge;
        var x[edge * 2];
        minimize sum(h * edge * x[2 * i]^2 for i in all if odd(i)) + x[middle] + x[edge];
    };
    agree!(model, point(8), |x: &[Dual]| [x[2] * x[2]
        + x[6] * x[6]
        + x[1]
        + x[4]]);
}

#[test]
fn a_cast_of_a_let_is_its_real_value_anywhere() {
    let (n, data) = (3_usize, [1.0, 2.0, 6.0]);
    let model = nlp! {
        var x[n];
        let h = 1 / (n + 1);
        let time(k) = k * h^2;
        let mean = sum(d for d in data) / n;
        let apply(v, c) = scaled(v, c as f64);
        minimize sum(scaled(x[k], h as f64) for k in 0..n if time(k) as f64 > 0.1)
            + sum(x[k]^2 for k in 0..n if data[k] < mean as f64)
            + sum(apply(x[k], sqrt(k) / 2) for k in 0..n)
            + h as f64 * x[0]
            + (1 / 2) as f64 * x[1];
    };
    agree!(model, point(3), |x: &[Dual]| {
        [
            x[2] * 0.25
                + x[0] * x[0]
                + x[1] * x[1]
                + x[1] * 0.5
                + x[2] * 0.5_f64.sqrt()
                + x[0] * 0.25,
        ]
    });
}

#[test]
fn a_quotient_of_floats_may_be_read_both_ways() {
    let dt = 0.5;
    let model = nlp! { var x; let half = dt / 2.0; minimize half * x^2 + scaled(x, half); };
    agree!(model, point(1), |x: &[Dual]| [(x[0] * x[0] + x[0]) * 0.25]);
}

#[test]
fn data_is_read_only_where_it_is_used() {
    let data = Vec::from([2.0, 3.0]);
    let model = nlp! {
        var x[2];
        let previous(k, before) = if k == 0 { 1 } else { before };
        minimize previous(0, data[9]) * x[0];
        for k in 0..2 {
            let before = data[k - 1];
            previous(k, before) * x[k] >= 0;
        }
    };
    agree!(model, point(2), |x: &[Dual]| [x[0], x[0], x[1] * 2.0]);
}

#[test]
fn a_literal_argument_may_guard_an_index() {
    let data = [2.0, 3.0];
    let model = nlp! {
        var x[2];
        let before(k) = if k == 0 { 5 } else { data[k - 1] * x[k - 1] };
        let after(k) = if k + 1 < data.len() { data[k + 1] } else { 0 };
        minimize before(0) + before(1) + (after(0) + after(1)) * x[1];
    };
    agree!(model, point(2), |x: &[Dual]| [x[0] * 2.0
        + 5.0
        + x[1] * 3.0]);
}

#[test]
fn a_let_is_never_captured_where_it_is_used() {
    let (i, n) = (10.0, 2_usize);
    let sizes = [1_usize, 2, 3];
    let model = nlp! {
        var x[n];
        let outer = i;
        let limit = n;
        let row(j) = sum(x[i] * j for i in 0..n);
        minimize sum(outer * row(i + 1) for i in 0..n) + sizes.iter().filter(|&&n| n > limit).count() * x[0];
    };
    agree!(model, point(2), |x: &[Dual]| [(x[0] + x[1]) * 30.0 + x[0]]);
}

#[test]
fn arguments_and_loop_names_shadow() {
    let model = nlp! {
        var x[2], u;
        let c = 100;
        let f(x, c) = x * c + u;
        minimize f(u, 2) + sum(u * x[0] for u in [3, 4]) + sum(c * x[c] for c in 0..2);
    };
    agree!(model, point(3), |x: &[Dual]| [x[2] * 3.0
        + x[0] * 7.0
        + x[1]]);
}

#[test]
fn a_block_has_lets_of_its_own() {
    let dt = 4.0;
    let model = nlp! {
        let dt = dt / 2;
        let total = {
            let square(v) = v^2;
            let a = square(x[0]);
            let a = a + dt;
            a * x[{ let last = 1; last }]
        };
        let place(i) = { let next = i + 1; next % 2 };
        minimize total + x[place(0)];
        var x[2];
    };
    agree!(model, point(2), |x: &[Dual]| [
        (x[0] * x[0] + 2.0) * x[1] + x[1]
    ]);
}

#[test]
fn a_pattern_names_the_parts_of_an_array_or_a_tuple() {
    let (pair, gains) = ((1_usize, 0.5), [2.0, 3.0]);
    let model = nlp! {
        var x[2][3];
        let (last, weight) = pair;
        let [p, d] = gains;
        let energy(s) = { let [height, _, speed] = s; p * height + d * speed^2 };
        minimize weight * energy(x[last]);
        for k in 0..2 {
            let [a, b] = [x[k][1], x[k][0]];
            let (a, b, half) = (b, a, 1 / 2);
            2 * half * a / b >= 0;
        }
    };
    agree!(model, point(6), |x: &[Dual]| [
        x[3] + x[5] * x[5] * 1.5,
        x[0] / x[1],
        x[3] / x[4]
    ]);
}

#[test]
fn a_function_can_be_an_argument() {
    let model = nlp! {
        var x;
        let twice(f, v) = f(f(v));
        let cube(v) = v^3;
        minimize twice(cube, x) + twice(sin, x);
    };
    agree!(model, point(1), |x: &[Dual]| [
        x[0].powi(9) + x[0].sin().sin()
    ]);
}

#[test]
fn a_costly_let_is_shared_by_loops_and_statements() {
    let n: usize = 3;
    let model = nlp! {
        var a, b, x[n];
        let costly = [exp(sin(a) * cos(b)) + ln(a + b), tanh(a * b)];
        minimize sum(costly[0] * x[i]^2 + costly[1] for i in 0..n);
        subject to
            costly * a <= 1;
            (if n > 1 { costly[1] } else { costly[0] }) * b == 0;
    };
    agree!(model, point(5), |x: &[Dual]| {
        let costly = [
            (x[0].sin() * x[1].cos()).exp() + (x[0] + x[1]).ln(),
            (x[0] * x[1]).tanh(),
        ];
        let objective = x[2..].iter().map(|&x| costly[0] * x * x + costly[1]).sum();
        [
            objective,
            costly[0] * x[0],
            costly[1] * x[0],
            costly[1] * x[1],
        ]
    });
}

#[test]
fn an_undefined_let_does_no_harm_where_it_is_not_used() {
    let n: usize = 0;
    let model = nlp! {
        var x;
        let undefined = sum(ln(-x) for _ in 0..n + 1);
        minimize x^2 + if n > 0 { undefined } else { 0 };
    };
    agree!(model, point(1), |x: &[Dual]| [x[0] * x[0]]);
}

#[test]
fn a_sum_of_data_in_a_let_is_computed_once() {
    let reads = std::cell::Cell::new(0);
    let read = |i: usize| {
        reads.set(reads.get() + 1);
        i
    };
    let n: usize = 50;
    let model = nlp! {
        var x[n];
        let mean = sum(read(i) for i in 0..n) / n;
        minimize sum((x[i] - mean)^2 for i in 0..n);
    };
    assert_eq!(
        model.derivatives(&[0.0; 50], &[]).unwrap().gradient[0],
        -49.0
    );
    assert_eq!(reads.get(), n);
}
