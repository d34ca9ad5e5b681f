//! Times a covariance beside its solve, and real-time steps beside converged ticks:
//! `cargo bench --bench after_a_solve`. Each time is the least of several runs.

#[path = "../score/mpc/quadrotor_function_model.rs"]
mod in_function;
#[path = "../score/mpc/quadrotor_model.rs"]
mod in_macro;

use std::f64::consts::TAU;
use std::hint::black_box;
use std::time::Instant;

use s2qp::{Curvature, Options, SolutionOf, Solvable, Solver, nlp};

const RUNS: usize = 15;
const POSES: usize = 1000;
const LAP: usize = 50;
const TICKS: usize = 120;

fn micros<T>(call: impl FnOnce() -> T) -> f64 {
    let began = Instant::now();
    black_box(call());
    began.elapsed().as_secs_f64() * 1e6
}

/// Each of some times, in the run where it was least.
fn least<const N: usize>(run: impl Fn() -> [f64; N]) -> [f64; N] {
    (0..RUNS).fold([f64::INFINITY; N], |best, _| {
        let times = run();
        std::array::from_fn(|k| best[k].min(times[k]))
    })
}

nlp! {
    /// Each sighting gives one pose in the frame of another.
    struct Poses { guess: Vec<[f64; 3]>, sightings: Vec<(usize, usize, [f64; 3])> }

    var p[i: POSES][3], start guess[i];
    let miss(a, b, seen) = {
        let (c, s, d) = (cos(a[2]), sin(a[2]), b - a);
        [c * d[0] + s * d[1] - seen[0], c * d[1] - s * d[0] - seen[1], 2.5 * sin(d[2] - seen[2])]
    };
    minimize sum(200 * dot(miss(p[i], p[j], seen), miss(p[i], p[j], seen)) for &(i, j, seen) in &sightings);
    subject to p[0] == 0;
}

/// Laps of a circle with noisy odometry, in which each fifth pose sees the one a lap before.
fn laps() -> Poses {
    let mut random = fastrand::Rng::with_seed(1);
    let mut noisy = |exact: [f64; 3]| exact.map(|value| value + 0.06 * (random.f64() - 0.5));
    let (mut guess, mut sightings) = (vec![[0.0_f64; 3]], Vec::new());
    for i in 1..POSES {
        let ([x, y, heading], moved) = (guess[i - 1], noisy([1.0, 0.0, TAU / LAP as f64]));
        let (s, c) = heading.sin_cos();
        guess.push([
            x + c * moved[0] - s * moved[1],
            y + s * moved[0] + c * moved[1],
            heading + moved[2],
        ]);
        sightings.push((i - 1, i, moved));
        if i >= LAP && i % 5 == 0 {
            sightings.push((i - LAP, i, noisy([0.0; 3])));
        }
    }
    Poses { guess, sightings }
}

fn print_covariance() {
    let [with_set_up, iteration, first, next, errors] = least(|| {
        let mut solver = Solver::new(laps());
        let mut iterations = 0;
        let first_solve = micros(|| iterations = solver.solve().unwrap().iterations());
        // The second solve leaves out the analysis of the patterns.
        solver.reset();
        let iteration = micros(|| solver.solve().map(drop).unwrap()) / iterations as f64;
        let [first, next] =
            [0, 1].map(|k| micros(|| solver.covariance(|v| &mut v.p[POSES - 1][k]).unwrap()));
        [
            first_solve / iterations as f64,
            iteration,
            first,
            next,
            micros(|| solver.standard_errors().unwrap()),
        ]
    });
    println!(
        "{:40}{:>10}{:>12}",
        format!("{POSES} poses"),
        "µs",
        "iterations"
    );
    for (name, time) in [
        ("an iteration of the solve", iteration),
        ("the same, with its share of the set-up", with_set_up),
        ("the first covariance, which factors", first),
        ("each further covariance", next),
        ("all standard errors", errors),
    ] {
        println!("{name:40}{time:10.0}{:12.2}", time / iteration);
    }
}

/// The flight of race_mpc.py, on a plant that follows the thrusts. Gives the median tick and the
/// sum of the stage costs. Without a curvature, each tick is solved to the end.
fn fly<P: Solvable>(
    model: fn([f64; 13], [f64; 3]) -> P,
    thrusts: fn(&SolutionOf<P>) -> [f64; 4],
    shift: fn(&mut Solver<P>),
    curvature: Option<Curvature>,
) -> [f64; 2] {
    let (mut now, mut goal) = ([0.0; 13], [0.0; 3]);
    now[..5].copy_from_slice(&[0.2, -0.1, 0.0, 0.96, 0.28]);
    let mut solver = Solver::new(model(now, goal));
    solver.solve().unwrap();
    solver.set_options(Options::default().curvature(curvature.unwrap_or_default()));
    let (mut times, mut cost) = (Vec::new(), 0.0);
    for tick in 0..TICKS {
        times.push(micros(|| match curvature {
            Some(_) => solver.step().map(drop).unwrap(),
            None => solver.solve().map(drop).unwrap(),
        }));
        let u = thrusts(solver.last().unwrap());
        let mut off = now;
        (0..3).for_each(|i| off[i] -= goal[i]);
        off[3] -= 1.0;
        let weights = [10., 10., 10., 5., 5., 5., 5., 1., 1., 1., 0.1, 0.1, 0.1];
        cost += (0..13).map(|i| weights[i] * off[i] * off[i]).sum::<f64>();
        cost += u
            .iter()
            .map(|f| 0.1 * (f - 9.81 / 4.0).powi(2))
            .sum::<f64>();

        now = in_function::step(now, u);
        (7..13).for_each(|i| now[i] += 0.03 * ((tick * (i - 6)) as f64).sin());
        goal = [[0.0, 0.0, 0.0], [1.0, -1.0, 0.5], [-1.0, 0.5, 1.0]][tick / 40];
        *solver.problem_mut() = model(now, goal);
        shift(&mut solver);
    }
    times.sort_by(f64::total_cmp);
    [times[TICKS / 2], cost]
}

macro_rules! print_flights {
    ($title:literal, $module:ident) => {
        for is_shifted in [false, true] {
            let flight = |curvature| {
                least(|| {
                    let model = |now, goal| $module::Quadrotor { n: 20, now, goal };
                    let shift = |solver: &mut Solver<$module::Quadrotor>| {
                        let start = solver.start_mut().unwrap();
                        start.x.copy_within(1.., 0);
                        start.u.copy_within(1.., 0);
                    };
                    fly(
                        model,
                        |plan| plan.u[0],
                        if is_shifted { shift } else { |_| () },
                        curvature,
                    )
                })
            };
            let title = format!("{}{}", $title, if is_shifted { ", shifted" } else { "" });
            println!(
                "\n{title:40}{:>10}{:>12}{:>12}",
                "median µs", "share", "extra cost"
            );
            let [converged, best] = flight(None);
            println!("{:40}{converged:10.0}", "solve()");
            for curvature in [Curvature::Auto, Curvature::GaussNewton] {
                let [time, cost] = flight(Some(curvature));
                let (name, extra) = (
                    format!("step(), {curvature:?}"),
                    100.0 * (cost / best - 1.0),
                );
                println!("{name:40}{time:10.0}{:12.2}{extra:11.2}%", time / converged);
            }
        }
    };
}

fn main() {
    print_covariance();
    print_flights!("quadrotor in the macro", in_macro);
    print_flights!("quadrotor in a function", in_function);
}
