//! Memory that cannot be had gives `TooLarge`, at whichever step it runs out. A step that does not
//! look ends this process.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use s2qp::__private::{Model, with_problem};
use s2qp::{Curvature, Error, Options, Real, Solver, Status, nlp};

/// A smaller block is always granted, as a message's is in practice.
const SMALL: usize = 1 << 16;

thread_local! {
    /// The bytes that this thread may still take.
    static BUDGET: Cell<isize> = const { Cell::new(isize::MAX / 2) };
}

struct Budgeted;

/// Takes bytes from the budget, if it has them.
fn grant(bytes: isize) -> bool {
    let is_granted = bytes < SMALL as isize || bytes <= BUDGET.get();
    BUDGET.set(BUDGET.get() - bytes * isize::from(is_granted));
    is_granted
}

// SAFETY: each call goes to the system's allocator, or fails with null.
unsafe impl GlobalAlloc for Budgeted {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        if !grant(layout.size() as isize) {
            return std::ptr::null_mut();
        }
        // SAFETY: the caller's promises are passed on.
        unsafe { System.alloc(layout) }
    }

    unsafe fn realloc(&self, pointer: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        if !grant(size as isize - layout.size() as isize) {
            return std::ptr::null_mut();
        }
        // SAFETY: as in `alloc`.
        unsafe { System.realloc(pointer, layout, size) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        BUDGET.set(BUDGET.get() + layout.size() as isize);
        // SAFETY: as in `alloc`.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Budgeted = Budgeted;

/// Does a task with so many bytes, and says whether they were enough.
fn fits(bytes: usize, task: impl FnOnce() -> Result<(), Error>) -> bool {
    let before = BUDGET.replace(bytes as isize);
    let outcome = task();
    BUDGET.set(before);
    outcome
        .inspect_err(|error| assert_eq!(error.status(), Status::TooLarge, "{error}"))
        .is_ok()
}

/// Raises the budget in small steps until the task fits.
fn squeeze(task: impl Fn() -> Result<(), Error>) {
    let budgets = std::iter::successors(Some(SMALL), |bytes| Some(bytes + SMALL.max(bytes / 16)));
    let refusals = budgets.take(200).position(|bytes| fits(bytes, &task));
    assert!(refusals > Some(10), "{refusals:?}");
}

fn assemble(model: impl Model) -> impl Fn() -> Result<(), Error> {
    move || with_problem(&model, |_| Ok(()))
}

fn cube<T: Real>(x: T) -> T {
    x * x * x
}

#[test]
fn each_step_of_the_assembly_may_run_out() {
    let n: usize = 20_000;
    squeeze(assemble(nlp! {
        var x[n];
        minimize sum(sin(k * x[k]) * x[k * k % n] for k in 0..n);
        x[k] * x[k] <= k for k in 0..n;
        output twice: 2 * x[k] for k in 0..n;
    }));
    squeeze(assemble(
        nlp! { var x[n]; minimize sum(cube(x[k] + 1)^2 for k in 0..n / 4) },
    ));
    squeeze(assemble(
        nlp! { var x[n]; minimize sum(x[k] for k in 0..600)^2 },
    ));
}

#[test]
fn each_step_of_a_solve_may_run_out() {
    let n: usize = 10_000;
    let chain = nlp! {
        var x[n] in 0..=2;
        minimize sum((x[k] - 1)^4 + x[k] for k in 0..n);
        0.5 <= x[k] * x[k + 1] + x[k] <= 3 for k in 0..n - 1;
    };
    let conflict = nlp! { var x[n], start 1; minimize sum(x); x[k]^2 <= -1 for k in 0..n; };
    let dense = nlp! { var x[200], start 1; minimize sum(x)^2 + dot(x, x); };
    let solves = |outcome: Result<(), Error>| match outcome {
        Err(error) if error.status() != Status::TooLarge => Ok(()),
        other => other,
    };
    for curvature in [Curvature::Auto, Curvature::QuasiNewton] {
        let options = || Options::default().curvature(curvature).max_iterations(4);
        squeeze(|| solves(chain.solve_with(options()).map(drop)));
        squeeze(|| solves(Solver::with_options(&conflict, options()).solve().map(drop)));
    }
    squeeze(|| dense.solve().map(drop));
}

#[test]
fn an_endless_loop_ends_when_memory_does() {
    let endless = 0..u64::MAX;
    let terms = nlp! { var x; minimize sum((x - k)^2 for k in endless.clone()) };
    let rows = nlp! { var x; x >= k for k in endless.clone() };
    let calls = nlp! { var x; minimize sum(cube(x + k) for k in endless.clone()) };
    assert!(!fits(1 << 22, || terms.solve().map(drop)));
    assert!(!fits(1 << 22, || rows.solve().map(drop)));
    assert!(!fits(1 << 22, || calls.solve().map(drop)));
}

#[test]
fn a_solver_gives_its_memory_back_and_goes_on() {
    nlp! {
        struct Mean { count: usize }
        var x;
        minimize sum((x - k)^2 for k in 0..count);
    }
    let mut solver = Solver::new(Mean { count: usize::MAX });
    assert!(!fits(1 << 22, || {
        let outcome = solver.solve().map(drop);
        assert!(BUDGET.get() > (1 << 22) - SMALL as isize);
        outcome
    }));
    solver.problem_mut().count = 5;
    assert!((solver.solve().unwrap().x - 2.0).abs() < 1e-7);
}
