//! Times derivatives, cold solves and warm ticks: `cargo bench --bench models`.
//!
//! The main model is a cart-pole under MPC, with one RK4 step for each stage. It is written twice,
//! with its dynamics in the macro and in a Rust function, and the second is shown as a ratio.

use std::hint::black_box;
use std::process::Command;
use std::time::{Duration, Instant};

use s2qp::__private::{Model, with_problem};
use s2qp::{Options, Real, Solver, nlp};

const HORIZON: usize = 25;
const DT: f64 = 0.05;
const TICKS: u32 = 120;
const LEANING: [f64; 4] = [0.0, 0.3, 0.0, 0.0];
const BUDGET: Duration = Duration::from_millis(300);
/// With this argument, the benchmark only runs the loop, and prints the solver's log.
const LOGGED: &str = "--logged";
/// The lines of the log that say where a solve's time went.
const PARTS: [&str; 5] = [
    "values",
    "gradients",
    "Hessians",
    "factorizations",
    "linear solves",
];
const LOGGED_RUNS: usize = 9;

nlp! {
    struct Hs71;

    var x[4] in 1..=5, start [1, 5, 5, 1];
    minimize x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2];
    subject to
        x[0] * x[1] * x[2] * x[3] >= 25;
        dot(x, x) == 40;
}

nlp! {
    struct InMacro { now: [f64; 4] }

    var x[HORIZON + 1][4], start now;
    var u[HORIZON] in -8..=8;
    let rate(s, force) = {
        let pull = (force + 0.05 * s[3]^2 * sin(s[1])) / 1.1;
        let turn = (9.81 * sin(s[1]) - cos(s[1]) * pull) / (2 / 3 - cos(s[1])^2 / 22);
        [s[2], s[3], pull - turn * cos(s[1]) / 22, turn]
    };
    let step(s, force) = {
        let a = rate(s, force);
        let b = rate(s + DT / 2 * a, force);
        let c = rate(s + DT / 2 * b, force);
        s + DT / 6 * (a + 2 * (b + c) + rate(s + DT * c, force))
    };
    minimize sum(dot(x[k + 1], x[k + 1]) + 0.01 * u[k]^2 for k in 0..HORIZON);
    subject to
        x[0] == now;
        x[k + 1] == step(x[k], u[k]) for k in 0..HORIZON;
}

fn rate<T: Real>(s: [T; 4], force: T) -> [T; 4] {
    let (sin, cos) = s[1].sin_cos();
    let pull = (force + s[3] * s[3] * sin * 0.05) / 1.1;
    let turn = (sin * 9.81 - cos * pull) / (-cos * cos / 22.0 + 2.0 / 3.0);
    [s[2], s[3], pull - turn * cos / 22.0, turn]
}

fn step<T: Real>(s: [T; 4], force: T) -> [T; 4] {
    let ahead = |by: f64, slope: [T; 4]| std::array::from_fn(|i| s[i] + slope[i] * by);
    let a = rate(s, force);
    let b = rate(ahead(DT / 2.0, a), force);
    let c = rate(ahead(DT / 2.0, b), force);
    let d = rate(ahead(DT, c), force);
    ahead(
        DT / 6.0,
        std::array::from_fn(|i| a[i] + (b[i] + c[i]) * 2.0 + d[i]),
    )
}

nlp! {
    struct InFunction { now: [f64; 4] }

    var x[HORIZON + 1][4], start now;
    var u[HORIZON] in -8..=8;
    minimize sum(dot(x[k + 1], x[k + 1]) + 0.01 * u[k]^2 for k in 0..HORIZON);
    subject to
        x[0] == now;
        x[k + 1] == step(x[k], u[k]) for k in 0..HORIZON;
}

/// The least time of a call, in microseconds. Short calls are timed in batches.
fn fastest<T>(mut call: impl FnMut() -> T) -> f64 {
    let (began, mut batch, mut best) = (Instant::now(), 1, f64::INFINITY);
    while began.elapsed() < BUDGET {
        let start = Instant::now();
        (0..batch).for_each(|_| drop(black_box(call())));
        let micros = start.elapsed().as_secs_f64() * 1e6;
        best = best.min(micros / f64::from(batch));
        if micros < 20.0 {
            batch *= 2;
        }
    }
    best
}

/// The values, the gradient, the Jacobian and the Hessian at one point.
fn derivatives(model: &impl Model) -> f64 {
    let timed = with_problem(model, |problem| {
        let pattern = problem.jacobian_pattern();
        let x: Vec<f64> = (0..pattern.columns()).map(|j| (j as f64).cos()).collect();
        let (mut gradient, weights) = (x.clone(), vec![0.5; pattern.rows()]);
        let (mut constraints, mut jacobian) = (weights.clone(), vec![0.0; pattern.nonzeros()]);
        let mut hessian = vec![0.0; problem.hessian_pattern().nonzeros()];
        Ok(fastest(|| {
            problem.values(&x, &mut constraints);
            problem.gradients(&x, &mut gradient, &mut jacobian);
            problem.hessian(&x, 1.0, &weights, &mut hessian);
        }))
    });
    timed.unwrap()
}

/// The times of the warm ticks of a closed loop whose pole is nudged all the time, sorted.
fn ticks<M: Model>(
    at: fn([f64; 4]) -> M,
    next: fn(&M::Values) -> [f64; 4],
    options: Options,
) -> Vec<f64> {
    let mut solver = Solver::with_options(at(LEANING), options);
    let mut times = Vec::new();
    for tick in 0..=TICKS {
        let began = Instant::now();
        let mut now = next(solver.solve().unwrap());
        times.push(began.elapsed().as_secs_f64() * 1e6);
        now[3] += 0.05 * f64::from(tick).sin();
        *solver.problem_mut() = at(now);
    }
    let mut warm = times.split_off(1);
    warm.sort_by(f64::total_cmp);
    warm
}

fn ticks_in_macro(options: Options) -> Vec<f64> {
    ticks(|now| InMacro { now }, |plan| plan.x[1], options)
}

fn ticks_in_function(options: Options) -> Vec<f64> {
    ticks(|now| InFunction { now }, |plan| plan.x[1], options)
}

/// The median and the mean tick, each in the best of many loops.
fn typical(ticks: fn(Options) -> Vec<f64>) -> (f64, f64) {
    let (mut median, mut mean) = (f64::INFINITY, f64::INFINITY);
    fastest(|| {
        let times = ticks(Options::default());
        median = median.min(times[times.len() / 2]);
        mean = mean.min(times.iter().sum::<f64>() / f64::from(TICKS));
    });
    (median, mean)
}

/// The calls of each part in the mean warm tick, and their microseconds. Only the log reports
/// them, so the loop runs in another process, whose output can be read.
fn parts_of_a_tick() -> [(f64, f64); PARTS.len()] {
    let run = |_| {
        let program = std::env::current_exe().unwrap();
        String::from_utf8(Command::new(program).arg(LOGGED).output().unwrap().stdout).unwrap()
    };
    let logs: Vec<String> = (0..LOGGED_RUNS).map(run).collect();
    PARTS.map(|part| {
        let mean = |log: &String, column: usize| {
            let lines = log.lines().filter_map(|line| line.strip_prefix(part));
            let words = lines.filter_map(|line| line.split_whitespace().nth(column));
            let numbers = words.map(|word| word.parse::<f64>().unwrap());
            numbers.skip(1).sum::<f64>() / f64::from(TICKS)
        };
        let times = logs.iter().map(|log| 1e3 * mean(log, 1));
        (mean(&logs[0], 0), times.fold(f64::INFINITY, f64::min))
    })
}

fn print_parts(tick: f64) {
    println!(
        "\n{:24}{:>12}{:>16}{:>8}{:>10}",
        "in the mean tick", "calls", "µs", "share", "µs each"
    );
    let mut rest = tick;
    for (name, (calls, micros)) in PARTS.iter().zip(parts_of_a_tick()) {
        let (share, each) = (100.0 * micros / tick, micros / calls);
        println!("{name:24}{calls:12.1}{micros:16.1}{share:7.0}%{each:10.2}");
        rest -= micros;
    }
    println!("{:36}{rest:16.1}{:7.0}%", "the rest", 100.0 * rest / tick);
}

fn main() {
    if std::env::args().any(|argument| argument == LOGGED) {
        ticks_in_macro(Options::default().verbose(true));
        return;
    }
    println!(
        "{:24}{:>12}{:>16}{:>8}",
        "µs", "in the macro", "in a function", "ratio"
    );
    let alone = |name: &str, micros: f64| println!("{name:24}{micros:12.2}");
    alone("HS71, derivatives", derivatives(&Hs71));
    alone("HS71, cold solve", fastest(|| Hs71.solve().unwrap()));

    let both = |name: &str, inside: f64, outside: f64| {
        println!(
            "{name:24}{inside:12.2}{outside:16.2}{:8.1}",
            outside / inside
        );
    };
    let (inside, outside) = (InMacro { now: LEANING }, InFunction { now: LEANING });
    let gap = inside.solve().unwrap().objective() - outside.solve().unwrap().objective();
    assert!(gap.abs() < 1e-6, "the two models differ");
    both(
        "cart-pole, derivatives",
        derivatives(&inside),
        derivatives(&outside),
    );
    both(
        "cart-pole, cold solve",
        fastest(|| inside.solve().unwrap()),
        fastest(|| outside.solve().unwrap()),
    );
    let (median, mean) = typical(ticks_in_macro);
    both("cart-pole, warm tick", median, typical(ticks_in_function).0);
    print_parts(mean);
}
