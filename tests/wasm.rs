//! A library for `wasm32-unknown-unknown`, which `.ci/consumer` builds and runs. A panic is a trap.

use std::time::Duration;

use s2qp::{Options, Status, nlp};

#[unsafe(no_mangle)]
extern "C" fn check() {
    let problem = nlp! {
        var x[2];
        minimize x[0] + x[1];
        subject to exp(-x[0]) + exp(-x[1]) <= 1;
    };
    let least = problem.solve().unwrap().objective();
    assert!((least - 2.0 * std::f64::consts::LN_2).abs() < 1e-7);

    let plain = Options::default();
    for options in [plain.clone().verbose(true), plain.time_limit(Duration::MAX)] {
        let error = problem.solve_with(options).unwrap_err();
        assert_eq!(error.status(), Status::InvalidOption);
    }
}
