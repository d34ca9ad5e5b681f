//! A first model: problem 71 of Hock and Schittkowski, whose published optimum is 17.0140173.

use s2qp::nlp;

fn main() -> Result<(), s2qp::Error> {
    let radius_squared = 40.0;
    let problem = nlp! {
        var x[4] in 1..=5, start [1, 5, 5, 1];
        minimize x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2];
        subject to
            volume: x[0] * x[1] * x[2] * x[3] >= 25;
            sphere: sum(x^2) == radius_squared;
    };
    let solution = problem.solve()?;
    println!("{solution}\n");

    let price = solution.duals().volume;
    println!("One more unit of volume would cost about {price:.4}.");
    assert!((solution.objective() - 17.0140173).abs() < 1e-7);
    Ok(())
}

#[test]
fn runs() {
    main().unwrap();
}
