//! The fields of a solution, the duals, the observer, the options and `derivatives`.

use std::fmt::{Debug, Display};
use std::ops::ControlFlow;

use s2qp::nalgebra::{self, dmatrix, dvector};
use s2qp::{Accelerator, Error, Options, Predictor, Real, SolutionOf, Solver, Status, nlp};
use s2qp_tests::{assert_all_close, assert_close};

use crate::{HS71_OPTIMUM, Hs71, assert_fails};

const WITHIN: f64 = 1e-6;

#[test]
fn hs71_has_its_published_solution() {
    let solution: SolutionOf<Hs71> = Hs71.solve().unwrap();
    let duals = solution.duals();
    assert_eq!(solution.status(), Status::Optimal);
    assert_close(solution.objective(), HS71_OPTIMUM, 1e-8);
    assert_all_close(&solution.x, &[1.0, 4.7429996, 3.82115, 1.3794083], WITHIN);
    assert_all_close(
        &[duals.volume, duals.sphere],
        &[0.5522937, -0.1614686],
        WITHIN,
    );
    assert_all_close(
        &solution.bound_duals().x,
        &[1.0878712, 0.0, 0.0, 0.0],
        WITHIN,
    );
    assert!(solution.violation() < 1e-6 && solution.iterations() > 0);
}

#[test]
fn fields_take_the_shapes_of_their_variables() {
    let (n, none) = (2, 0);
    let problem = nlp! {
        var a, b[3], c[n][2], d[n][n], e[n][2][n], f[n][none];
        minimize (a - 1)^2
            + sum((b[i] - i)^2 for i in 0..3)
            + sum((c[i][j] - 2 * i - j)^2 + (d[i][j] + 2 * i + j)^2 for i in 0..n, j in 0..2)
            + sum((e[i][j][k] - 4 * i - 2 * j - k)^2 for i in 0..n, j in 0..2, k in 0..n)
            + sum(f[i][j]^2 for i in 0..n, j in 0..none);
    };
    let values = problem.solve().unwrap().into_values();
    let (a, b, c): (f64, Vec<f64>, Vec<[f64; 2]>) = (values.a, values.b, values.c);
    let (d, e): (Vec<Vec<f64>>, Vec<[Vec<f64>; 2]>) = (values.d, values.e);
    assert_close(a, 1.0, WITHIN);
    assert_all_close(&b, &[0.0, 1.0, 2.0], WITHIN);
    assert_all_close(c.as_flattened(), &[0.0, 1.0, 2.0, 3.0], WITHIN);
    assert_all_close(&d.concat(), &[0.0, -1.0, -2.0, -3.0], WITHIN);
    assert_all_close(&e[1].concat(), &[4.0, 5.0, 6.0, 7.0], WITHIN);
    assert_eq!(values.f, [[0.0; 0]; 2]);
}

#[test]
fn duals_and_outputs_take_the_shapes_of_their_statements() {
    // The objective is half a sum of squares, so each dual is the value that it holds up.
    let problem = nlp! {
        var x[3][2], y[3], z[3], w[2];
        minimize (dot(w, w) + sum(dot(x[k], x[k]) + y[k]^2 + z[k]^2 for k in 0..3)) / 2;
        subject to
            pair: w == [7, 8];
            for k in 0..3 {
                rows: x[k] == [k, 10 + k];
                y[k] >= -1;
                odd: z[k] >= k + 1 if k != 1;
            }
            taken: y[0] >= 5 if true;
            skipped: y[1] >= 6 if false;
        output total: w[0] + w[1];
        output doubled: 2 * x[k] for k in 1..3;
    };
    let solution = problem.solve().unwrap();
    let duals = solution.duals();
    let (pair, rows): ([f64; 2], &Vec<[f64; 2]>) = (duals.pair, &duals.rows);
    assert_all_close(&pair, &[7.0, 8.0], WITHIN);
    assert_all_close(
        rows.as_flattened(),
        &[0.0, 10.0, 1.0, 11.0, 2.0, 12.0],
        WITHIN,
    );
    assert_all_close(&duals.odd, &[1.0, 3.0], WITHIN);
    assert_all_close(&duals.taken, &[5.0], WITHIN);
    assert!(duals.skipped.is_empty());
    assert_close(solution.total, 15.0, WITHIN);
    assert_all_close(
        solution.doubled.as_flattened(),
        &[2.0, 22.0, 4.0, 24.0],
        WITHIN,
    );
}

nlp! {
    /// Every way to write a constraint, each binding, with `shift[i]` added to its right side.
    struct Shifted { sign: f64, shift: [f64; 8] }

    var x[6];
    var low in 1 + shift[6]..;
    var high in ..=-1 + shift[7];
    let cost = sum((i + 1) * x[i]^2 for i in 0..6) + low^2 + 3 * high^2;
    maximize -cost;
    subject to
        above: x[0] >= 1 + shift[0];
        flipped: 2 <= x[1] + shift[1];
        both: x[2] + 3 <= 2 * x[2] + shift[2];
        equal: 4 == sign * x[3] + shift[3];
        range: 1 + shift[4] <= x[4] <= 2 + shift[4];
        reversed: -1 + shift[5] >= x[5] >= -2 + shift[5];
}

#[test]
fn each_dual_is_the_slope_of_the_optimum() {
    let optimum = |shift| Shifted { sign: -1.0, shift }.solve().unwrap();
    let solution = optimum([0.0; 8]);
    let (d, bounds) = (solution.duals(), solution.bound_duals());
    let duals = [d.above, d.flipped, d.both, d.equal, d.range, d.reversed];
    for (index, dual) in duals
        .into_iter()
        .chain([bounds.low, bounds.high])
        .enumerate()
    {
        let moved = |by| optimum(std::array::from_fn(|i| if i == index { by } else { 0.0 }));
        let slope = (moved(0.1).objective() - moved(-0.1).objective()) / 0.2;
        assert!(slope.abs() > 1.0);
        assert_close(dual, slope, 1e-5);
    }
}

#[test]
fn a_member_without_variables_keeps_its_place() {
    let problem = nlp! {
        var x[2];
        minimize dot(x, x) / 2;
        subject to running: sum(x[i] for i in 0..k) >= 2 * k - 1 for k in 0..=2;
    };
    assert_all_close(
        &problem.solve().unwrap().duals().running,
        &[0.0, 0.0, 1.5],
        WITHIN,
    );
}

#[test]
fn an_objective_without_variables_asks_for_a_feasible_point() {
    let problem = nlp! {
        var x, start 1;
        maximize 3;
        subject to x^2 == 2;
    };
    let solution = problem.solve().unwrap();
    assert_eq!(solution.objective(), 3.0);
    assert_close(solution.x, 2f64.sqrt(), WITHIN);
}

#[test]
fn an_undefined_output_does_not_spoil_the_solve() {
    let problem = nlp! {
        var x;
        minimize (x + 1)^2;
        output root: sqrt(x);
    };
    let solution = problem.solve().unwrap();
    assert_close(solution.x, -1.0, WITHIN);
    assert!(solution.root.is_nan());
}

#[test]
fn the_model_is_never_evaluated_outside_its_bounds() {
    fn guarded<T: Real>(x: T) -> T {
        assert!((1.0..=2.0).contains(&x.re()), "evaluated at {}", x.re());
        x * x
    }
    let problem = nlp! {
        var x, y in 1..=2, start 9;
        minimize guarded(x) - guarded(y);
        subject to guarded(x) * y >= 3;
    };
    assert_close(problem.solve().unwrap().objective(), 1.5 - 4.0, WITHIN);
}

#[test]
fn the_types_have_the_promised_traits() {
    fn solution<T: Clone + Debug + Display + Send + 'static>() {}
    fn error<T: std::error::Error + Send + Sync + 'static>() {}
    fn plain<T: Copy + Debug + PartialEq>() {}
    solution::<SolutionOf<Hs71>>();
    error::<Error>();
    plain::<(Status, Accelerator, Predictor)>();

    let mut solver = Solver::new(Hs71);
    solver.solve().unwrap();
    let thread = std::thread::spawn(move || solver.solve().cloned());
    assert_close(
        thread.join().unwrap().unwrap().objective(),
        HS71_OPTIMUM,
        1e-8,
    );
}

#[test]
fn the_observer_sees_the_start_and_each_iteration() {
    let mut seen = Vec::new();
    let mut solver = Solver::new(Hs71);
    let solution = solver.solve_observed(|iteration| {
        seen.push(*iteration);
        ControlFlow::Continue(())
    });
    let solution = solution.unwrap();
    assert!(
        seen.iter()
            .map(|it| it.index())
            .eq(0..=solution.iterations())
    );

    // At (1, 5, 5, 1) the objective is 16 and the sum of squares 52.
    let (first, last) = (seen[0], seen[seen.len() - 1]);
    assert_eq!([first.objective(), first.violation()], [16.0, 12.0]);
    assert_eq!(last.objective(), solution.objective());
    assert!(last.optimality() <= 1e-8 && last.accepted());
    for iteration in seen {
        assert!(iteration.merit().is_finite());
        assert!(iteration.penalty() > 0.0 && iteration.radius() > 0.0);
    }
}

#[test]
fn the_tolerance_decides_when_to_stop() {
    // Newton's method gains only a constant factor at each step on a quartic.
    let problem = nlp! { var x, start 1; minimize x^4; };
    let solve = |tolerance| {
        problem
            .solve_with(Options::default().tolerance(tolerance))
            .unwrap()
    };
    let (loose, tight) = (solve(1e-3), solve(1e-12));
    assert!(loose.iterations() < tight.iterations());
    assert!(4.0 * loose.x.abs().powi(3) <= 1e-3 && 4.0 * tight.x.abs().powi(3) <= 1e-12);
}

#[test]
fn every_accelerator_and_predictor_reaches_the_optimum() {
    use Accelerator::{Auto, Eiqp, Eqp, EqpAcp, Implicit};
    for accelerator in [Auto, Accelerator::None, Eiqp, Eqp, EqpAcp, Implicit] {
        for predictor in [Predictor::Hessian, Predictor::Diagonal, Predictor::Identity] {
            let options = Options::default()
                .accelerator(accelerator)
                .predictor(predictor);
            match Hs71.solve_with(options) {
                Ok(solution) => assert_close(solution.objective(), HS71_OPTIMUM, 1e-7),
                Err(error) => panic!("{accelerator:?} with {predictor:?}: {error}"),
            }
        }
    }
}

#[test]
fn a_fixed_penalty_is_minimized_as_it_stands() {
    let problem = nlp! {
        var x;
        minimize 1000 * x^2;
        subject to floor: x >= 1;
    };
    // The minimum of 1000 x² + σ max(1 − x, 0) is at min(σ / 2000, 1).
    for (sigma, x) in [(500.0, 0.25), (3000.0, 1.0)] {
        let solution = problem
            .solve_with(Options::default().fixed_penalty(sigma))
            .unwrap();
        assert_close(solution.x, x, WITHIN);
        assert_close(solution.violation(), 1.0 - x, WITHIN);
        assert_close(solution.objective(), 1000.0 * x * x, WITHIN);
        assert_close(solution.duals().floor, 2000.0 * x, WITHIN);
    }
}

#[test]
fn derivatives_follow_the_rules_of_sign_and_order() {
    let problem = nlp! {
        var a, b[1];
        maximize a^2 * b[0];
        subject to
            a * b[0] <= 1;
            2 <= a^2;
            a^3 == b[0];
            for k in 1..=2 {
                0 <= k * a + 1 <= 9;
                k * b[0] >= 0;
            }
    };
    let y = [1.0, 10.0, 100.0, 5.0, 5.0, 5.0, 5.0];
    let at = problem.derivatives(&[2.0, 3.0], &y).unwrap();
    assert_eq!(at.objective, 12.0);
    assert_eq!(at.gradient, dvector![12.0, 4.0]);
    assert_eq!(at.constraints, dvector![6.0, -4.0, 5.0, 3.0, 5.0, 3.0, 6.0]);
    let by_rows = dmatrix![3.0, 2.0; -4.0, 0.0; 12.0, -1.0; 1.0, 0.0; 2.0, 0.0; 0.0, 1.0; 0.0, 2.0];
    assert_eq!(at.jacobian, by_rows);
    assert_eq!(
        at.hessian,
        dmatrix![6.0 + 20.0 - 1200.0, 4.0 - 1.0; 4.0 - 1.0, 0.0]
    );
}

#[test]
fn derivatives_check_their_lengths() {
    let wrong_x = Hs71.derivatives(&[1.0], &[0.0; 2]);
    assert_fails(
        wrong_x,
        Status::InvalidModel,
        &["`x` has length 1", "variable: 4"],
    );
    let wrong_y = Hs71.derivatives(&[1.0; 4], &[]);
    assert_fails(
        wrong_y,
        Status::InvalidModel,
        &["`y` has length 0", "constraint: 2"],
    );
}
