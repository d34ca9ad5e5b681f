//! Goddard's rocket: how should it burn its fuel to climb highest through the air? The dynamics are
//! an ordinary Rust function, and the duration is a variable. The thrust comes out full, then
//! throttled against the drag, then off.
//!
//! The data are those of the COPS collection, in units of the planet's
//! radius and surface gravity. The expected height comes from Ipopt on the same grid.

#[path = "support/plot.rs"]
mod plot;

use s2qp::{Real, nlp};

/// The rates of height, speed and mass.
fn dynamics<T: Real>([height, speed, mass]: [T; 3], thrust: T) -> [T; 3] {
    let drag = speed * speed * 310.0 * ((height - 1.0) * -500.0).exp();
    let gravity = height.powi(-2);
    [speed, (thrust - drag) / mass - gravity, thrust * -2.0]
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let n: usize = 60;
    let problem = nlp! {
        var duration in 0.01..=1, start 0.2;
        var x[k: n + 1][3] in [1, 0, 0.6]..=[2, 1, 1],
            start [1, 0.2 * k / n * (1 - k / n), 1 - 0.4 * k / n];
        var thrust[n] in 0..=3.5, start 1;
        let h = duration / n;

        maximize x[n][0];
        subject to
            launch: x[0] == [1, 0, 1];
            flight: x[k + 1] == x[k] + h * dynamics((x[k] + x[k + 1]) / 2, thrust[k]) for k in 0..n;
        output time: k * h for k in 0..=n;
    };
    let solution = problem.solve()?;
    println!(
        "The rocket reaches {:.6} radii after {:.4} units of time ({} iterations).",
        solution.objective(),
        solution.duration,
        solution.iterations()
    );
    assert!((solution.objective() - 1.0128462).abs() < 1e-6);

    let time = || solution.time.iter().copied();
    let state = |i: usize| time().zip(solution.x.iter().map(move |x| x[i]));
    let panels = [
        plot::Panel::new("height").line("", state(0)),
        plot::Panel::new("speed").line("", state(1)),
        plot::Panel::new("thrust").line("", time().zip(solution.thrust.iter().copied())),
    ];
    plot::save("rocket", "time", &panels)
}

#[test]
fn runs() {
    main().unwrap();
}
