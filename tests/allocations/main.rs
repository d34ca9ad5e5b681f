//! What is allocated, and what happens when memory runs out.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use s2qp::table::Curve;
use s2qp::{Accelerator, Options, Real, Solvable, Solver, Status, nlp};

thread_local! {
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
}

/// The size of the largest block of this pretend machine.
const MEMORY: usize = 1 << 30;

/// Counts for each thread, since the tests run side by side.
struct Counting;

// SAFETY: every call goes to the system's allocator unchanged, or fails.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        if layout.size() > MEMORY {
            return std::ptr::null_mut();
        }
        // SAFETY: the caller's duties are the same.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the caller's duties are the same.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// The allocations in a few ticks after the first.
fn allocations<P: Solvable>(mut solver: Solver<P>, tick: fn(&mut Solver<P>, f64)) -> usize {
    tick(&mut solver, 0.0);
    solver.solve().unwrap();
    let before = ALLOCATIONS.get();
    for time in 1..=6 {
        tick(&mut solver, f64::from(time));
        assert!(solver.solve().unwrap().iterations() > 0);
    }
    ALLOCATIONS.get() - before
}

nlp! {
    struct InMacro { n: usize, now: [f64; 2] }

    var x[n + 1][2], start now;
    var u[n] in -3..=3;
    let effort = sum(u[k]^2 for k in 0..n);
    minimize effort / 100 + sum(dot(x[k], x[k]) for k in 1..=n);
    subject to
        initial: x[0] == now;
        for k in 0..n {
            motion: x[k + 1] == x[k] + 0.1 * [x[k][1], u[k] - 9.81 * sin(x[k][0])];
            speed: -4 <= x[k + 1][1] <= 4;
        }
    output rms: sqrt(effort / n);
}

#[test]
fn a_re_solve_allocates_nothing() {
    use Accelerator::{Auto, Eiqp, Eqp, EqpAcp, Implicit};
    for accelerator in [Auto, Accelerator::None, Eiqp, Eqp, EqpAcp, Implicit] {
        let options = Options::default().accelerator(accelerator);
        let solver = Solver::with_options(
            InMacro {
                n: 10,
                now: [0.0; 2],
            },
            options,
        );
        let count = allocations(solver, |solver, time| {
            solver.problem_mut().now = [time.sin(), time / 4.0];
        });
        assert_eq!(count, 0, "{accelerator:?}");
    }
}

#[test]
fn nor_does_a_shifted_start() {
    let solver = Solver::new(InMacro {
        n: 10,
        now: [0.0; 2],
    });
    let count = allocations(solver, |solver, time| {
        solver.problem_mut().now = [time.cos(), 0.0];
        solver.start_mut().unwrap().x.copy_within(1.., 0);
    });
    assert_eq!(count, 0);
}

fn step<T: Real>([angle, speed]: [T; 2], torque: T, dt: f64) -> [T; 2] {
    [
        angle + speed * dt,
        speed + (torque - angle.sin() * 9.81) * dt,
    ]
}

nlp! {
    struct InFunction { n: usize, now: [f64; 2] }

    var x[n + 1][2], start now;
    var u[n] in -3..=3;
    minimize sum(u[k]^2 / 100 + dot(x[k + 1], x[k + 1]) for k in 0..n);
    subject to
        x[0] == now;
        x[k + 1] == step(x[k], u[k], 0.1) for k in 0..n;
}

#[test]
fn nor_does_a_model_that_calls_a_rust_function() {
    let solver = Solver::new(InFunction {
        n: 40,
        now: [0.0; 2],
    });
    let count = allocations(solver, |solver, time| {
        solver.problem_mut().now = [time.cos() / 2.0, 0.0];
    });
    assert_eq!(count, 0);
}

/// It looks at a value only if there is a stop.
fn swing<T: Real>(s: [T; 2], torque: T, wind: f64, spring: &Curve, stop: Option<f64>) -> [T; 2] {
    let torque = match stop {
        Some(stop) if s[0].re() > stop => torque - (s[0] - stop).powi(3),
        _ => torque,
    };
    step(s, torque - spring.at(s[0]) + s[1].cos() * wind, 0.1)
}

nlp! {
    struct WithData { now: [f64; 2], wind: [f64; 20], spring: Curve, stop: Option<f64> }

    var x[21][2], start now;
    var u[20] in -3..=3;
    minimize sum(u[k]^2 / 100 + dot(x[k + 1], x[k + 1]) for k in 0..20);
    subject to
        x[0] == now;
        x[k + 1] == swing(x[k], u[k], wind[k], &spring, stop) for k in 0..20;
}

#[test]
fn nor_does_one_whose_function_reads_new_data_or_takes_a_new_branch() {
    for stop in [None, Some(0.6)] {
        let solver = Solver::new(WithData {
            now: [0.0; 2],
            wind: [0.0; 20],
            spring: Curve::cubic(&[-1.0, 0.0, 1.0], &[-1.0, 0.0, 2.0]).unwrap(),
            stop,
        });
        let count = allocations(solver, |solver, time| {
            solver.problem_mut().now = [0.1 + time / 6.0, 0.0];
            solver.problem_mut().wind = std::array::from_fn(|k| (time * k as f64).sin());
        });
        assert_eq!(count, 0, "{stop:?}");
    }
}

#[test]
fn a_size_that_cannot_be_allocated_is_an_error() {
    let mut solver = Solver::new(InMacro {
        n: 10_000_000,
        now: [0.0; 2],
    });
    let error = solver.solve().unwrap_err();
    assert_eq!(error.status(), Status::TooLarge);
    assert!(
        error.to_string().contains("`var x[10000001][2]`"),
        "{error}"
    );
    assert!(error.to_string().contains("cannot be allocated"), "{error}");

    solver.problem_mut().n = 3;
    solver.solve().unwrap();
}

nlp! {
    /// From the origin, the first attempt ends at a stationary point of the violation.
    struct Retried { least: f64 }

    var a, b in -50..=50;
    minimize a^2 + b^2;
    subject to a + b >= least; 9 * a^2 + b^2 >= 9; a^2 - b >= 0; b^2 - a >= 0;
}

#[test]
fn a_re_solve_that_needs_a_retry_allocates_nothing() {
    let count = allocations(Solver::new(Retried { least: 1.0 }), |solver, _| {
        let start = solver.start_mut().unwrap();
        (start.a, start.b) = (0.0, 0.0);
    });
    assert_eq!(count, 0);
}

#[test]
fn nor_does_one_without_second_derivatives() {
    let options = Options::default().curvature(s2qp::Curvature::QuasiNewton);
    let solver = Solver::with_options(
        InMacro {
            n: 10,
            now: [0.0; 2],
        },
        options,
    );
    let count = allocations(solver, |solver, time| {
        solver.problem_mut().now = [time.sin(), time / 4.0];
    });
    assert_eq!(count, 0);
}

#[test]
fn a_real_time_step_allocates_nothing() {
    let mut solver = Solver::new(InMacro {
        n: 10,
        now: [0.0; 2],
    });
    solver.solve().unwrap();
    solver.set_options(Options::default().curvature(s2qp::Curvature::GaussNewton));
    let before = ALLOCATIONS.get();
    for time in 1..=6 {
        solver.problem_mut().now = [f64::from(time).sin(), 0.5];
        assert_eq!(solver.step().unwrap().status(), Status::IterationLimit);
    }
    assert_eq!(ALLOCATIONS.get(), before);
}

nlp! {
    struct Tracking { a: Vec<Vec<f64>>, target: Vec<f64>, names: [&'static str; 2] }

    var x[target.len()], spare[name: &'static str in names];
    let miss = a @ x - target;
    minimize miss @ miss + sum(abs(x)) / 10 + max(abs(spare[name] - 1) for name in names);
    subject to
        cap[name: &'static str]: spare[name] <= 5 for name in names;
        heads: [..x[..k], 0] <= 9 for k in 0..3;
}

#[test]
fn nor_do_matrices_keys_and_kinks() {
    let row = |i: usize| {
        (0..30)
            .map(move |j| 1.0 / (1 + i.abs_diff(j)) as f64)
            .collect()
    };
    let solver = Solver::new(Tracking {
        a: (0..30).map(row).collect(),
        target: vec![1.0; 30],
        names: ["west", "east"],
    });
    let count = allocations(solver, |solver, time| solver.problem_mut().target[3] = time);
    assert_eq!(count, 0);
}
