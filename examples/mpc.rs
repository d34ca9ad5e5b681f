//! Closed-loop model predictive control: a gantry crane carries a swinging load over three metres
//! and is hit by a gust on the way. Each tick starts from the last plan, shifted by one step.
//! The expected values come from the same loop with Ipopt.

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

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut solver = Solver::new(Crane {
        n: 25,
        now: [0.0; 4],
        goal: 3.0,
    });
    let (mut history, mut micros) = (Vec::new(), Vec::new());
    for tick in 0..100 {
        let began = Instant::now();
        let plan = solver.solve()?;
        micros.push(began.elapsed().as_micros());
        history.push((f64::from(tick) * DT, plan.x[0], plan.push[0]));

        // The plant follows the plan, but for the gust.
        let mut next = plan.x[1];
        if tick == 50 {
            next[3] += 0.3;
        }
        solver.problem_mut().now = next;

        let start = solver.start_mut()?;
        start.x.copy_within(1.., 0);
        start.push.copy_within(1.., 0);
    }
    micros.sort_unstable();
    println!(
        "A tick takes {} µs at the median, {} µs at worst.",
        micros[50], micros[99]
    );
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
