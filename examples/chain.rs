//! A chain hangs where its energy is least. The duals of its links' lengths are then the forces in
//! them, which statics confirms: every link pulls sideways equally, and the two ends carry the
//! whole weight.

#[path = "support/plot.rs"]
mod plot;

use s2qp::nlp;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (n, length, weight): (usize, f64, f64) = (20, 0.25, 9.81);
    let ends = [[0.0, 0.0], [4.0, 1.0]];

    let problem = nlp! {
        var joint[i: n + 1][2], start [4 * i / n, i / n - sin(PI * i / n)];
        minimize sum(weight * joint[i][1] for i in 1..n);
        subject to
            left: joint[0] == ends[0];
            right: joint[n] == ends[1];
            link: norm(joint[i + 1] - joint[i]) <= length for i in 0..n;
    };
    let solution = problem.solve()?;
    let duals = solution.duals();

    // A longer link would let the energy fall, at the rate of its tension.
    let tension: Vec<f64> = duals.link.iter().map(|dual| -dual).collect();
    println!(
        "The tension runs from {:.2} N to {:.2} N.",
        tension[0],
        tension[n - 1]
    );
    println!(
        "The supports pull with {:.2?} N and {:.2?} N.",
        duals.left, duals.right
    );

    assert!((duals.left[1] + duals.right[1] - weight * (n - 1) as f64).abs() < 1e-4);
    for (pair, tension) in solution.joint.windows(2).zip(&tension) {
        let sideways = tension * (pair[1][0] - pair[0][0]) / length;
        assert!((sideways - duals.right[0]).abs() < 1e-4);
    }

    let shape = || solution.joint.iter().map(|&[x, y]| (x, y));
    let middles = (solution.joint.windows(2)).map(|pair| (pair[0][0] + pair[1][0]) / 2.0);
    let panels = [
        plot::Panel::new("height (m)")
            .line("", shape())
            .dots("", shape()),
        plot::Panel::new("tension (N)").dots("", middles.zip(tension)),
    ];
    plot::save("chain", "distance (m)", &panels)
}

#[test]
fn runs() {
    main().unwrap();
}
