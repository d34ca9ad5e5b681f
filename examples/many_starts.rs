//! Ten points in the unit square, as far apart as can be. The problem has many local optima, so it
//! is solved from many starts, in parallel, with one solver for each thread's share of them.
//! The best distance is known: 0.42127954.

use rayon::prelude::*;
use s2qp::{Error, Solver, nlp};

nlp! {
    struct Spread { n: usize }

    var p[n][2] in 0..=1;
    var square in 0..;
    maximize square;
    subject to dot(p[i] - p[j], p[i] - p[j]) >= square for j in 0..n, i in 0..j;
    output distance: sqrt(square);
}

fn solve_from(solver: &mut Solver<Spread>, seed: u32) -> Result<f64, Error> {
    // So that the result does not depend on which starts this solver has had before.
    solver.reset();
    let coordinates = solver.start_mut()?.p.as_flattened_mut();
    for (coordinate, k) in coordinates.iter_mut().zip(100 * seed..) {
        // The late digits of a sine are random enough.
        *coordinate = (1e5 * f64::from(k).sin()).rem_euclid(1.0);
    }
    Ok(solver.solve()?.distance)
}

fn main() {
    let starts = 64;
    let distances: Vec<f64> = (0..starts)
        .into_par_iter()
        .map_init(|| Solver::new(Spread { n: 10 }), solve_from)
        .filter_map(Result::ok)
        .collect();

    let best = distances.iter().copied().fold(0.0, f64::max);
    let hits = distances
        .iter()
        .filter(|&&found| found > best - 1e-6)
        .count();
    println!(
        "{} of {starts} starts reached a local optimum.",
        distances.len()
    );
    println!("{hits} of them found the best distance, {best:.8}.");
    assert!((best - 0.42127954).abs() < 1e-6);
}

#[test]
fn runs() {
    main();
}
