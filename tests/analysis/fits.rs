//! Least squares against NIST's certified values, from both of its starts and in three units.

use s2qp::{Curvature, Options, Solver, nlp};

use crate::assert_digits;

/// The lines of numbers in one of a file's paragraphs.
fn paragraph(file: &str, index: usize) -> Vec<Vec<f64>> {
    let numbers = |line: &str| line.split(' ').map(|word| word.parse().unwrap()).collect();
    file.split("\n\n")
        .nth(index)
        .unwrap()
        .lines()
        .map(numbers)
        .collect()
}

macro_rules! certified {
    ($name:ident, |$b:ident, $x:ident| $($model:tt)*) => {
        #[test]
        fn $name() {
            let file = include_str!(concat!("nist/", stringify!($name), ".txt"));
            let (parameters, points) = (paragraph(file, 1), paragraph(file, 2));
            let points: Vec<(f64, f64)> = points.iter().map(|line| (line[0], line[1])).collect();
            for (start, unit) in [0, 1].into_iter().flat_map(|start| [1e-6, 1.0, 1e6].map(|unit| (start, unit))) {
                println!("start {start}, unit {unit}");
                let fit = nlp! {
                    var $b[j: parameters.len()], start parameters[j][start];
                    minimize squares(unit * ($($model)* - y) for &(y, $x) in &points);
                };
                let mut solver = Solver::new(&fit);
                let found = solver.solve().unwrap().$b.clone();
                let errors = solver.standard_errors().unwrap().$b;
                for (j, certified) in parameters.iter().enumerate() {
                    assert_digits(found[j], certified[2], 1e-6);
                    assert_digits(errors[j], certified[3], 1e-4);
                }
            }
        }
    };
}

certified!(rat42, |b, x| b[0] / (1 + exp(b[1] - b[2] * x)));
certified!(eckerle4, |b, x| b[0] / b[1]
    * exp(-0.5 * ((x - b[2]) / b[1]) ^ 2));
certified!(lanczos2, |b, x| b[0] * exp(-b[1] * x)
    + b[2] * exp(-b[3] * x)
    + b[4] * exp(-b[5] * x));
certified!(mgh09, |b, x| b[0] * x * (x + b[1])
    / (x * (x + b[2]) + b[3]));
certified!(mgh10, |b, x| b[0] * exp(b[1] / (x + b[2])));

#[test]
fn bounds_and_constraints_do_not_merge_the_rates_of_a_fit() {
    let file = include_str!("nist/lanczos2.txt");
    let (parameters, points) = (paragraph(file, 1), paragraph(file, 2));
    for (is_ordered, curvature) in [
        (false, Curvature::GaussNewton),
        (false, Curvature::Auto),
        (true, Curvature::Auto),
    ] {
        let fit = nlp! {
            var b[j: 6] in 0.., start parameters[j][1];
            minimize squares(sum(b[2 * k] * exp(-b[2 * k + 1] * p[1]) for k in 0..3) - p[0] for p in &points);
            subject to b[2 * k + 1] <= b[2 * k + 3] for k in 0..2 if is_ordered;
        };
        let found = fit
            .solve_with(Options::default().curvature(curvature))
            .unwrap();
        for (&found, certified) in found.b.iter().zip(&parameters) {
            assert_digits(found, certified[2], 1e-6);
        }
    }
}

#[test]
fn a_fit_with_large_residuals_ends_with_newtons_steps() {
    // Brown and Dennis's function, problem 16 of Moré, Garbow and Hillstrom.
    let fit = nlp! {
        var x[4], start [25, 5, -5, -1];
        let residual(t) = (x[0] + t * x[1] - exp(t))^2 + (x[2] + x[3] * sin(t) - cos(t))^2;
        minimize squares(residual(i / 5) for i in 1..=20);
    };
    let solution = fit.solve().unwrap();
    assert_digits(solution.objective(), 85822.2, 1e-6);
    assert!(solution.iterations() <= 25, "{}", solution.iterations());
}

#[test]
fn a_fit_leaves_a_saddle_that_gauss_newton_cannot_see() {
    let fit = nlp! { var a, b; minimize squares(a * b * t - 2 * t for t in 1..4); };
    let solution = fit.solve().unwrap();
    assert_digits(solution.a * solution.b, 2.0, 1e-7);
}
