//! `squares`, `max`, `min` and `ln_sum_exp` over clauses.

use s2qp::{Status, nlp};
use s2qp_tests::assert_close;

use crate::oracle::{Dual, DualNum, point, real};

fn greatest(items: impl Iterator<Item = Dual>) -> Dual {
    items
        .reduce(|a, b| if a.re >= b.re { a } else { b })
        .unwrap()
}

#[test]
fn squares_of_numbers_and_of_arrays() {
    let (n, d) = (3_usize, [0.5, -1.0]);
    let model = nlp! {
        var x[n][2];
        let misfit = squares(sin(x[i][0]) * x[i][1] - i for i in 0..n);
        minimize misfit / 2 - 3 * squares(x[i] - d for i in 0..2) + x[0][0]
            + squares(sum(x[j][0] * x[j][1] for j in 0..=i) - 1 for i in 0..n);
        subject to misfit + squares(i * d for i in 0..n) <= 9;
    };
    agree!(model, point(6), |x: &[Dual]| {
        let at = |i: usize, j: usize| x[2 * i + j];
        let misfit: Dual = (0..n)
            .map(|i| (at(i, 0).sin() * at(i, 1) - i as f64).powi(2))
            .sum();
        let apart: Dual = (0..4).map(|k| (x[k] - d[k % 2]).powi(2)).sum();
        let running = |i| (0..=i).map(|j| at(j, 0) * at(j, 1)).sum::<Dual>();
        let nested: Dual = (0..n).map(|i| (running(i) - 1.0).powi(2)).sum();
        [misfit / 2.0 - apart * 3.0 + x[0] + nested, misfit + 6.25]
    });
}

#[test]
fn max_min_and_ln_sum_exp() {
    for n in [1_usize, 2, 5] {
        let model = nlp! {
            var x[n];
            minimize max(x[i]^2 for i in 0..n) * min(x[i] * x[0] for i in 0..n);
            subject to
                ln_sum_exp(1000 + x[i] * x[0] for i in 0..n) <= 0;
                x[0] * max(i for i in 0..n) + min(i + 2 for i in 0..n) == ln_sum_exp(0 for _ in 0..n) * x[0];
        };
        agree!(model, point(n), |x: &[Dual]| {
            let least = -greatest(x.iter().map(|&own| -own * x[0]));
            let exponentials: Dual = x.iter().map(|&own| (own * x[0]).exp()).sum();
            [
                greatest(x.iter().map(|own| own.powi(2))) * least,
                exponentials.ln() + 1000.0,
                x[0] * ((n - 1) as f64 - (n as f64).ln()) + real(2.0),
            ]
        });
    }
}

#[test]
fn the_greatest_of_nothing_is_refused() {
    let n: usize = 0;
    let model = nlp! {
        var x[n], y;
        subject to peak: max(x[i] for i in 0..n) <= y;
    };
    let error = model.solve().unwrap_err();
    assert_eq!(error.status(), Status::InvalidModel);
    assert!(
        error
            .to_string()
            .starts_with("in `peak`: `max` has no value")
    );
}

#[test]
fn without_a_loop_these_words_are_the_users() {
    fn squares<T: s2qp::Real>(a: T, b: T) -> T {
        a * a + b * b
    }
    let ln_sum_exp = |a: f64| 2.0 * a;
    let model = nlp! {
        var a, b;
        minimize squares(a - 1, b - ln_sum_exp(1.5));
    };
    assert_close(model.solve().unwrap().b, 3.0, 1e-7);
}
