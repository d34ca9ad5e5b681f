use s2qp::nalgebra::{DMatrix, DVector};
use s2qp::nlp;
use s2qp_tests::{assert_all_close, assert_close};

#[test]
fn a_polynomial_fit_agrees_with_a_singular_value_decomposition() {
    let times: Vec<i32> = (-5..=5).collect();
    let heights = DVector::from_fn(times.len(), |i, _| (i as f64 / 2.0).sin());
    let degree = 3;
    let problem = nlp! {
        var c[degree + 1];
        let curve(t) = sum(c[j] * t^j for j in 0..=degree);
        minimize sum((curve(t) - y)^2 for (t, y) in times.iter().zip(heights.iter()));
    };
    let powers = DMatrix::from_fn(times.len(), 4, |i, j| f64::from(times[i]).powi(j as i32));
    let expected = powers.svd(true, true).solve(&heights, 0.0).unwrap();
    assert_all_close(&problem.solve().unwrap().c, expected.as_slice(), 1e-7);
}

#[test]
fn the_likeliest_normal_has_the_samples_mean_and_spread() {
    let batches: Vec<Vec<f32>> = vec![
        vec![2.0, 4.0, 4.0],
        vec![],
        vec![4.0, 5.0, f32::NAN, 5.0, 7.0, 9.0],
    ];
    let problem = nlp! {
        var mean, raw;
        let spread = softplus(raw);
        let density(x) = exp(-((x - mean) / spread)^2 / 2) / (spread * sqrt(2 * PI));
        maximize sum(density(x).ln() for batch in &batches, x in batch if x.is_finite());
        output deviation: spread;
    };
    let solution = problem.solve().unwrap();
    assert_all_close(&[solution.mean, solution.deviation], &[5.0, 2.0], 1e-6);
}

#[test]
fn the_likeliest_markov_chain_has_the_observed_frequencies() {
    let weather = "ssrsssrrsrrrss";
    let state = |letter: u8| usize::from(letter == b'r');
    let problem = nlp! {
        var p[2][2] in 1e-9..=1, start 0.5;
        maximize sum(p[state(days[0])][state(days[1])].ln() for days in weather.as_bytes().windows(2));
        subject to whole: sum(p[i][j] for j in [0, 1]) == 1 for i in 0..2;
    };
    let solution = problem.solve().unwrap();
    assert_all_close(
        solution.p.as_flattened(),
        &[4.0 / 7.0, 3.0 / 7.0, 0.5, 0.5],
        1e-6,
    );
    assert_all_close(&solution.duals().whole, &[7.0, 6.0], 1e-6);
}

#[test]
fn the_best_line_in_the_largest_error_equioscillates() {
    let n = 20;
    let problem = nlp! {
        var slope, offset, worst;
        minimize worst;
        subject to for i in 0..=n {
            let t = i / n;
            let miss = slope * t + offset - t^2;
            miss * side <= worst for side in [-1, 1];
        }
    };
    let solution = problem.solve().unwrap();
    assert_all_close(
        &[solution.slope, solution.offset, solution.worst],
        &[1.0, -0.125, 0.125],
        1e-7,
    );
}

#[test]
fn the_portfolio_of_least_risk_has_its_closed_form() {
    let covariance = DMatrix::from_fn(30, 30, |i, j| 0.5f64.powi(i.abs_diff(j) as i32));
    let problem = nlp! {
        let n = covariance.nrows();
        var w[n] in 0.., start 1 / n;
        minimize sqrt(sum(w[i] * sum(covariance[(i, j)] * w[j] for j in 0..n) for i in 0..n));
        subject to sum(w[i] for i in 0..n) == 1;
    };
    let solution = problem.solve().unwrap();
    let precision = covariance.clone().try_inverse().unwrap().sum();
    assert_close(solution.objective(), precision.powf(-0.5), 1e-7);
}
