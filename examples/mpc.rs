//! Closed-loop model predictive control: a gantry crane carries a swinging load over three metres
//! and is hit by a gust on the way. Each tick starts from the last plan, shifted by one step.
//! The loop runs twice: with each tick solved to the end, and with one real-time `step` a tick.
//! The expected values come from the first loop with Ipopt.

#[path = "support/plot.rs"]
mod plot;

use std::time::Instant;

use s2qp::{Solver, nlp};

const DT: f64 = 0.1;
const ROPE: f64 = 2.0;

nlp! {
    /// The state is the trolley's position and speed, then the rope's angle and its rate.
    struct Crane { n: usize, now: [f64; 4], goal: f64 }

    var x[n + 1][4], start now;
    var push[n] in -1.5..=1.5;
    let rate(s, a) = [s[1], a, s[3], -(9.81 * sin(s[2]) + a * cos(s[2])) / ROPE];
    let miss(s) = [1, 0.2, 20, 2] @ (s - [goal, 0, 0, 0])^2;

    minimize sum(miss(x[k + 1]) + 0.1 * push[k]^2 for k in 0..n) + 10 * miss(x[n]);
    subject to
        initial: x[0] == now;
        motion: x[k + 1] == x[k] + DT * rate(x[k] + DT / 2 * rate(x[k], push[k]), push[k])
            for k in 0..n;
        speed: -1 <= x[k][1] <= 1 for k in 1..=n;
}

/// The crane itself. A step's plan obeys only a linearization of this.
fn plant(state: [f64; 4], push: f64) -> [f64; 4] {
    let ahead = |time: f64, [_, speed, angle, turn]: [f64; 4]| {
        let rate = [
            speed,
            push,
            turn,
            -(9.81 * angle.sin() + push * angle.cos()) / ROPE,
        ];
        std::array::from_fn(|i| state[i] + time * rate[i])
    };
    ahead(DT, ahead(DT / 2.0, state))
}

/// The time, the state and the push at each tick.
type History = Vec<(f64, [f64; 4], f64)>;

fn drive(in_real_time: bool) -> Result<History, s2qp::Error> {
    let mut solver = Solver::new(Crane {
        n: 25,
        now: [0.0; 4],
        goal: 3.0,
    });
    let (mut history, mut micros) = (Vec::new(), Vec::new());
    for tick in 0..100 {
        let began = Instant::now();
        // A step needs a good plan to start from, so the first tick is always solved.
        let plan = if in_real_time && tick > 0 {
            solver.step()?
        } else {
            solver.solve()?
        };
        micros.push(began.elapsed().as_micros());
        history.push((f64::from(tick) * DT, plan.x[0], plan.push[0]));

        let mut next = plant(plan.x[0], plan.push[0]);
        if tick == 50 {
            next[3] += 0.3;
        }
        solver.problem_mut().now = next;

        let start = solver.start_mut()?;
        start.x.copy_within(1.., 0);
        start.push.copy_within(1.., 0);
    }
    micros.sort_unstable();
    let call = if in_real_time { "step" } else { "solve" };
    println!(
        "A {call} takes {} µs at the median, {} µs at worst.",
        micros[50], micros[99]
    );
    Ok(history)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (history, stepped) = (drive(false)?, drive(true)?);
    let gaps = history
        .iter()
        .zip(&stepped)
        .map(|(a, b)| (a.1[0] - b.1[0]).abs());
    let gap = gaps.fold(0.0, f64::max);
    println!(
        "The two trolleys are never more than {:.2} mm apart.",
        1e3 * gap
    );
    assert!(gap < 1e-2);
    assert!((history[55].1[0] - 3.056053).abs() < 1e-5);
    assert!((history[99].1[0] - 2.988253).abs() < 1e-5);

    let state = |i: usize| history.iter().map(move |(time, x, _)| (*time, x[i]));
    let pushes = history.iter().map(|&(time, _, push)| (time, push));
    let panels = [
        plot::Panel::new("position (m)").line("", state(0)),
        plot::Panel::new("speed (m/s)").line("", state(1)),
        plot::Panel::new("rope's angle (rad)").line("", state(2)),
        plot::Panel::new("push (m/s²)").line("", pushes),
    ];
    plot::save("mpc", "time (s)", &panels)
}

#[test]
fn runs() {
    main().unwrap();
}
