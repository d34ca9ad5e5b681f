//! Where each solve of a `Solver` begins.

use std::ops::ControlFlow;

use s2qp::{Options, Solver, Status, nlp};
use s2qp_tests::{assert_all_close, assert_close};

use crate::{HS71_OPTIMUM, Hs71, assert_fails};

nlp! {
    /// Each variable has a well at -1 and one at 1, so the optimum shows where the solve began.
    struct Wells { n: usize, from: f64, floors: Vec<(usize, f64)> }

    var x[n] in -3..=3, start from;
    minimize sum((x[i]^2 - 1)^2 for i in 0..n);
    subject to floor: x[*i] >= least for (i, least) in &floors;
}

fn wells() -> Solver<Wells> {
    Solver::new(Wells {
        n: 2,
        from: 1.2,
        floors: Vec::new(),
    })
}

/// The point at which the next solve begins. That solve is interrupted at once.
fn next_start(solver: &mut Solver<Wells>) -> Vec<f64> {
    let _ = solver.solve_observed(|_| ControlFlow::Break(()));
    solver.last().unwrap().x.clone()
}

#[test]
fn a_solve_goes_on_from_a_success_until_a_reset() {
    let mut solver = wells();
    assert!(solver.last().is_none());
    solver.solve().unwrap();

    solver.problem_mut().from = -1.2;
    let again = solver.solve().unwrap();
    assert_all_close(&again.x, &[1.0, 1.0], 1e-6);
    assert_eq!(again.iterations(), 0);

    solver.reset();
    assert_all_close(&solver.solve().unwrap().x, &[-1.0, -1.0], 1e-6);
}

#[test]
fn a_new_size_starts_afresh_but_a_new_set_does_not() {
    let mut solver = wells();
    solver.solve().unwrap();
    solver.problem_mut().from = -1.2;

    solver.problem_mut().floors.push((1, 2.0));
    assert_all_close(&solver.solve().unwrap().x, &[1.0, 2.0], 1e-6);
    solver.problem_mut().floors[0].0 = 0;
    assert_all_close(&solver.solve().unwrap().x, &[2.0, 1.0], 1e-6);

    solver.problem_mut().floors.clear();
    solver.problem_mut().n = 3;
    let solution = solver.solve().unwrap();
    assert_all_close(&solution.x, &[-1.0; 3], 1e-6);
    assert!(solution.duals().floor.is_empty());
}

#[test]
fn after_an_error_it_goes_back_to_the_last_success() {
    let mut solver = wells();
    solver.solve().unwrap();
    solver.problem_mut().from = -1.2;

    solver.problem_mut().floors = vec![(0, 4.0)];
    assert_fails(solver.solve(), Status::Infeasible, &[]);
    let last = solver.last().unwrap();
    assert_eq!(last.status(), Status::Infeasible);
    assert_close(last.x[0], 3.0, 1e-6);

    solver.problem_mut().floors = vec![(9, 0.0)];
    assert_fails(solver.solve(), Status::InvalidModel, &["`x[9]`"]);

    solver.problem_mut().floors.clear();
    assert_all_close(&next_start(&mut solver), &[1.0, 1.0], 1e-6);
}

#[test]
fn after_an_error_with_no_success_it_goes_back_to_the_start() {
    let mut solver = wells();
    solver.problem_mut().floors = vec![(0, 4.0)];
    assert_fails(solver.solve(), Status::Infeasible, &[]);
    solver.problem_mut().floors.clear();
    assert_eq!(next_start(&mut solver), [1.2, 1.2]);
}

#[test]
fn solves_under_a_cap_make_progress() {
    let mut solver = Solver::with_options(Hs71, Options::default().max_iterations(1));
    assert_fails(solver.solve(), Status::IterationLimit, &[]);
    assert!((0..12).any(|_| solver.solve().is_ok()));
    assert_close(solver.last().unwrap().objective(), HS71_OPTIMUM, 1e-8);
}

#[test]
fn an_interrupted_solve_leaves_its_point_for_the_next() {
    let mut solver = wells();
    let outcome = solver.solve_observed(|iteration| match iteration.index() {
        0 => ControlFlow::Continue(()),
        _ => ControlFlow::Break(()),
    });
    assert_fails(
        outcome,
        Status::Interrupted,
        &["interrupted at iteration 1"],
    );
    let reached = solver.last().unwrap().x.clone();
    assert_ne!(reached, [1.2, 1.2]);
    assert_eq!(next_start(&mut solver), reached);
}

#[test]
fn start_mut_shows_and_sets_the_next_start() {
    let mut solver = wells();
    assert_eq!(solver.start_mut().unwrap().x, [1.2, 1.2]);
    solver.start_mut().unwrap().x[0] = -9.0;
    solver.start_mut().unwrap().x[1] = 0.9;
    assert_eq!(next_start(&mut solver), [-3.0, 0.9]);

    solver.start_mut().unwrap().x[0] = -1.1;
    solver.solve().unwrap();
    assert_all_close(&solver.start_mut().unwrap().x, &[-1.0, 1.0], 1e-6);
}

#[test]
fn a_reset_or_a_new_size_drops_a_chosen_start() {
    let mut solver = wells();
    solver.start_mut().unwrap().x.fill(-1.0);
    solver.reset();
    assert_eq!(next_start(&mut solver), [1.2; 2]);

    solver.start_mut().unwrap().x.fill(-1.0);
    solver.problem_mut().n = 3;
    assert_eq!(next_start(&mut solver), [1.2; 3]);
}

#[test]
fn a_bad_chosen_start_is_an_error_once() {
    let mut solver = wells();
    solver.start_mut().unwrap().x.pop();
    assert_fails(
        solver.solve(),
        Status::InvalidModel,
        &["start of `x`", "size, [2]"],
    );
    solver.start_mut().unwrap().x[1] = f64::NAN;
    assert_fails(
        solver.solve(),
        Status::InvalidModel,
        &["start of `x[1]` is NaN"],
    );
    assert_all_close(&solver.solve().unwrap().x, &[1.0, 1.0], 1e-6);
}

#[test]
fn new_options_keep_the_point() {
    let mut solver = Solver::with_options(Hs71, Options::default().tolerance(1e-2));
    let rough = solver.solve().unwrap().objective();
    solver.set_options(Options::default());
    let mut first = None;
    let outcome = solver.solve_observed(|iteration| {
        first.get_or_insert(iteration.objective());
        ControlFlow::Continue(())
    });
    assert_close(outcome.unwrap().objective(), HS71_OPTIMUM, 1e-8);
    assert_eq!(first, Some(rough));
}
