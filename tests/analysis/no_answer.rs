//! Each case in which there is no answer.

use s2qp::{
    Curvature, Error, HandWritten, Options, Pattern, Problem, Solver, Status, check_derivatives,
    nlp,
};

#[track_caller]
pub(crate) fn assert_no_answer<T>(outcome: Result<T, Error>, phrases: &[&str]) -> Error {
    let error = outcome.err().expect("there was an answer");
    assert_eq!(error.status(), Status::NoAnswer, "{error}");
    for phrase in phrases {
        assert!(
            error.to_string().contains(phrase),
            "no {phrase:?} in: {error}"
        );
    }
    error
}

nlp! {
    struct Clip { target: f64, tilt: f64, floor: f64 }

    var x, start 3;
    var y in 0.., start 1;
    minimize cosh(x - target) + (y - tilt.abs())^2;
    subject to above: x >= floor;
}

const CLIP: Clip = Clip {
    target: 1.0,
    tilt: 1.0,
    floor: 0.0,
};

#[test]
fn the_last_solve_must_be_optimal_and_of_these_data() {
    let mut solver = Solver::with_options(CLIP, Options::default().max_iterations(1));
    assert_no_answer(solver.standard_errors(), &["call `solve` first"]);
    solver.solve().unwrap_err();
    assert_no_answer(solver.covariance(|v| &mut v.x), &["iteration limit"]);
    solver.set_options(Options::default());
    solver.solve().unwrap();
    solver.standard_errors().unwrap();
    solver.problem_mut().floor = f64::NAN;
    assert_no_answer(solver.sensitivity(|m| &mut m.target), &["`problem_mut`"]);
    solver.solve().unwrap_err();
    assert_no_answer(solver.standard_errors(), &["invalid model"]);

    let mut solver = Solver::with_options(
        Clip { floor: 9.0, ..CLIP },
        Options::default().fixed_penalty(1.0),
    );
    solver.solve().unwrap();
    assert_no_answer(solver.standard_errors(), &["`fixed_penalty`"]);
}

#[test]
fn a_kink_in_the_optimum_or_in_the_data_has_no_slope() {
    let mut solver = Solver::new(Clip { floor: 1.0, ..CLIP });
    solver.solve().unwrap();
    let error = assert_no_answer(
        solver.sensitivity(|m| &mut m.target),
        &["`above`", "dual of 0"],
    );
    assert_eq!(error.constraints()[0].name(), "above");
    // That kink is nothing to another datum.
    assert!((solver.sensitivity(|m| &mut m.tilt).unwrap().y - 1.0).abs() < 1e-6);

    let mut solver = Solver::new(Clip { tilt: 0.0, ..CLIP });
    solver.solve().unwrap();
    assert_no_answer(
        solver.sensitivity(|m| &mut m.tilt),
        &["not smooth in this datum"],
    );
    assert_eq!(solver.problem().tilt, 0.0);
}

nlp! {
    struct Twice { a: f64, b: f64 }

    var x, y, z;
    minimize x^2 + y^2 + z^2;
    subject to first: x + y == a; other: z == 1; second: 2 * x + 2 * y == 2 * b;
}

#[test]
fn constraints_that_cannot_follow_are_named() {
    let mut solver = Solver::new(Twice { a: 1.0, b: 1.0 });
    solver.solve().unwrap();
    let error = assert_no_answer(solver.sensitivity(|m| &mut m.a), &["cannot all hold"]);
    let names: Vec<_> = error
        .constraints()
        .iter()
        .map(|member| member.name())
        .collect();
    assert_eq!(names, ["first", "second"]);
}

#[test]
fn variables_that_cannot_be_told_apart_are_named() {
    let points = [(1.0, 2.9), (2.0, 5.2), (3.0, 6.8), (4.0, 9.1)];
    let product = nlp! {
        var gain, start 1;
        var offset;
        var ratio, start 3;
        minimize sum((gain * ratio * t + offset - y)^2 for (t, y) in points);
    };
    let mut solver = Solver::new(&product);
    solver.solve().unwrap();
    let error = assert_no_answer(solver.standard_errors(), &["apart", "`gain`", "`ratio`"]);
    assert!(!error.to_string().contains("offset"), "{error}");

    let unused = nlp! { var a, b[2]; minimize (a - b[0])^2 + a^2; };
    let mut solver = Solver::new(&unused);
    solver.solve().unwrap();
    assert_no_answer(
        solver.covariance(|v| &mut v.a),
        &["do not determine", "`b[1]`"],
    );

    let quartic = nlp! { var a, b; minimize (a - 1)^4 + (b - 1)^2; };
    let mut solver = Solver::new(&quartic);
    solver.solve().unwrap();
    assert_no_answer(solver.standard_errors(), &["do not determine", "`a`"]);
}

nlp! {
    struct Tie { need: f64 }

    var a, b, c;
    minimize a + b + c^2;
    subject to a + b >= need;
}

#[test]
fn an_optimum_that_is_not_unique_has_no_slope() {
    let mut solver = Solver::new(Tie { need: 1.0 });
    solver.solve().unwrap();
    let error = assert_no_answer(
        solver.sensitivity(|m| &mut m.need),
        &["not unique", "`a`", "`b`"],
    );
    assert!(!error.to_string().contains("`c`"), "{error}");
}

#[test]
fn a_fit_needs_more_residuals_than_parameters_and_each_parameter_to_matter() {
    let points = [(1.0, 2.9), (2.0, 5.2), (3.0, 6.8), (4.0, 9.1)];
    let exact = nlp! { var a, b; minimize squares(a + b * t - y for (t, y) in &points[..2]); };
    let mut solver = Solver::new(&exact);
    solver.solve().unwrap();
    assert_no_answer(
        solver.standard_errors(),
        &["residuals, 2,", "parameters, 2"],
    );

    for unit in [1e-3, 1.0, 1e3] {
        let twice = nlp! {
            var size, start unit;
            var rate, shift, start 0.2;
            minimize squares(size * exp(rate * t + shift) - unit * y for (t, y) in points);
        };
        let mut solver = Solver::new(&twice);
        solver.solve().unwrap();
        let error = assert_no_answer(solver.standard_errors(), &["apart", "`size`", "`shift`"]);
        assert!(!error.to_string().contains("rate"), "{error}");
    }
}

/// Minimizes cosh(x − target), and gives no second derivative.
struct Slopes {
    target: f64,
    jacobian: Pattern,
}

impl Problem for Slopes {
    fn jacobian_pattern(&self) -> &Pattern {
        &self.jacobian
    }

    fn values(&mut self, x: &[f64], _: &mut [f64]) -> f64 {
        (x[0] - self.target).cosh()
    }

    fn gradients(&mut self, x: &[f64], gradient: &mut [f64], _: &mut [f64]) {
        gradient[0] = (x[0] - self.target).sinh();
    }
}

#[test]
fn an_answer_needs_a_hessian_but_not_a_solve_that_used_it() {
    let mut slopes = Slopes {
        target: 2.0,
        jacobian: Pattern::dense(0, 1),
    };
    assert!(check_derivatives(&mut slopes, &[0.5]).unwrap().error < 1e-6);
    let mut solver = Solver::new(HandWritten::new(slopes, [0.0]));
    assert!((solver.solve().unwrap().x[0] - 2.0).abs() < 1e-6);
    assert_no_answer(
        solver.sensitivity(|model| &mut model.problem.target),
        &["second derivatives"],
    );

    let mut solver =
        Solver::with_options(CLIP, Options::default().curvature(Curvature::QuasiNewton));
    solver.solve().unwrap();
    assert!((solver.sensitivity(|model| &mut model.target).unwrap().x - 1.0).abs() < 1e-6);
}
