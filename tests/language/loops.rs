//! `sum`, `product`, `if`, and the clauses.

use std::collections::BTreeMap;

use s2qp::nlp;

use crate::oracle::{Dual, DualNum, point, real};

#[test]
fn sums_nest_and_stand_anywhere_in_arithmetic() {
    let n: usize = 3;
    let model = nlp! {
        var x[n];
        minimize 2 - sum(x[i] * sum(x[j]^2 for j in 0..i) - sum(j for j in 0..=i) for i in 0..n) / n * 6;
        subject to
            ln(sum(exp(x[i]) for i in 0..n)) * sum(x[i] for i in 0..n) <= 1;
            -sum(x[i] for i in 0..n) + x[0]^2 == 3 * sum(sum(x[i] * x[j] for j in 0..n) for i in 0..n);
            dot(sum(x[i] for i in 0..n) * [1, 2], [3, 4]) >= 0;
    };
    agree!(model, point(3), |x: &[Dual]| {
        let total: Dual = x.iter().sum();
        [
            -(x[1] * x[0] * x[0] + x[2] * (x[0] * x[0] + x[1] * x[1]) - 4.0) * 2.0 + 2.0,
            x.iter().map(Dual::exp).sum::<Dual>().ln() * total,
            -total + x[0] * x[0] - total * total * 3.0,
            total * 11.0,
        ]
    });
}

#[test]
fn a_sum_in_a_let_can_be_read_twice() {
    let n: usize = 3;
    let model = nlp! {
        var x[n];
        let total = sum(x[i]^2 for i in 0..n);
        minimize total + total^2;
        subject to x[i] / total + total <= 1 for i in 0..n;
    };
    agree!(model, point(3), |x: &[Dual]| {
        let total: Dual = x.iter().map(|x| x * x).sum();
        [
            total + total * total,
            x[0] / total + total,
            x[1] / total + total,
            x[2] / total + total,
        ]
    });
}

#[test]
fn a_product_may_hold_zeros() {
    let n: usize = 4;
    for at in [
        [0.5, 2.0, 3.0, -1.0],
        [0.0, 2.0, 3.0, -1.0],
        [0.0, 2.0, 0.0, -1.0],
    ] {
        let model = nlp! {
            var x[n];
            minimize product(x[i] for i in 0..n) + product(x[i] + 1 for i in 0..2) * product(k for k in 1..=n);
            subject to product(sum(x[j] for j in 0..=i) for i in 0..n if i % 2 == 1) == 1;
        };
        agree!(model, at, |x: &[Dual]| [
            x.iter().product::<Dual>() + (x[0] + 1.0) * (x[1] + 1.0) * 24.0,
            (x[0] + x[1]) * x.iter().sum::<Dual>(),
        ]);
    }
}

#[test]
fn an_empty_sum_is_zero_and_an_empty_product_one() {
    let none: usize = 0;
    let model = nlp! {
        var x, y[none];
        minimize sum(y[i] for i in 0..none) + x * product(y[i] for i in 0..none) + sum(x for _ in 0..0)
            + product(i for i in 0..none) + sum(i for i in 0..none);
    };
    agree!(model, point(1), |x: &[Dual]| [x[0] + 1.0]);
}

#[test]
fn only_the_taken_branch_is_evaluated() {
    let data = Vec::from([2.0]);
    let model = nlp! {
        var x[3];
        minimize sum(
            if i == 0 { data[i] * x[i] } else if i == 1 { x[i - 1] * x[i] } else { 7 } for i in 0..3
        );
        subject to exp(if data.is_empty() { ln(-x[0]) } else { x[2]^2 }) <= if data[0] > 1.0 { 1 / 2 } else { data[5] };
    };
    agree!(model, point(3), |x: &[Dual]| [
        x[0] * 2.0 + x[0] * x[1] + 7.0,
        (x[2] * x[2]).exp()
    ]);
}

#[test]
fn any_pattern_and_any_iterator_will_do() {
    struct Edge {
        from: usize,
        to: usize,
        name: String,
    }
    let edges = [
        Edge {
            from: 0,
            to: 1,
            name: "ab".into(),
        },
        Edge {
            from: 2,
            to: 0,
            name: "c".into(),
        },
    ];
    let weights = BTreeMap::from([(0_usize, 2.0), (2, 3.0)]);
    let (range, pairs) = (0..3, [[0_usize, 1], [1, 2]]);
    let model = nlp! {
        var x[3];
        minimize sum(name.len() * x[from] * x[*head] for Edge { from, to: head, name } in &edges)
            + sum(w * x[i]^2 for (&i, w) in &weights)
            + sum(x[i] for i in range.clone().rev().step_by(2))
            + sum(x[i] / x[j] for [i, j] in pairs)
            + sum(x[0] for _ in edges.iter().filter(|edge| edge.to > 0));
    };
    agree!(model, point(3), |x: &[Dual]| {
        let edges = x[0] * x[1] * 2.0 + x[2] * x[0];
        [edges
            + x[0] * x[0] * 2.0
            + x[2] * x[2] * 3.0
            + x[2]
            + x[0]
            + x[0] / x[1]
            + x[1] / x[2]
            + x[0]]
    });
}

#[test]
fn a_condition_may_follow_any_clause() {
    let (on, caps) = (true, [Some(2.0), None, Some(4.0)]);
    let model = nlp! {
        var x[3];
        minimize sum(x[i] * x[j] for i in 0..3 if i != 1, j in 0..=i if i != j) + sum(x[0] if !on);
        subject to
            x[i] * cap <= 1 for i in 0..3 if let Some(cap) = caps[i];
            x[0] >= 0 if on;
            x[1] >= 0 if !on;
            x[j] <= 5 if on for i in 0..2 for j in i..2;
    };
    agree!(model, point(3), |x: &[Dual]| {
        [
            x[2] * (x[0] + x[1]),
            x[0] * 2.0,
            x[2] * 4.0,
            x[0],
            x[0],
            x[1],
            x[1],
        ]
    });
}

#[test]
fn a_loop_name_can_be_the_next_set() {
    let groups = Vec::from([Vec::from([0_usize, 1]), Vec::from([1])]);
    let model = nlp! {
        var x[2];
        x[i] >= 0 for group in groups.clone(), i in group;
        for range in std::iter::once(0..2) {
            x[i] <= 1 for i in range;
        }
    };
    agree!(model, point(2), |x: &[Dual]| [
        real(0.0),
        x[0],
        x[1],
        x[1],
        x[0],
        x[1]
    ]);
}
