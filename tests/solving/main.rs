//! Solves through the public API, and compares with values known from outside.

mod convergence;
mod degenerate;
mod display;
mod failures;
mod hand_written;
mod mistakes;
mod planted;
mod remedies;
mod restarts;
mod results;
mod retries;
mod reuse;
#[cfg(feature = "serde")]
mod serialization;
mod traps;
mod units;

use s2qp::{Error, Status, nlp};

nlp! {
    /// Problem 71 of Hock and Schittkowski.
    struct Hs71;

    var x[4] in 1..=5, start [1, 5, 5, 1];
    minimize x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2];
    subject to
        volume: x[0] * x[1] * x[2] * x[3] >= 25;
        sphere: sum(x[i]^2 for i in 0..4) == 40;
}

const HS71_OPTIMUM: f64 = 17.0140173;

/// Asserts that a solve failed with this status, and that its message holds each phrase.
#[track_caller]
fn assert_fails<T>(outcome: Result<T, Error>, status: Status, phrases: &[&str]) -> Error {
    let Err(error) = outcome else {
        panic!("the solve succeeded");
    };
    assert_eq!(error.status(), status, "{error}");
    for phrase in phrases {
        assert!(
            error.to_string().contains(phrase),
            "no {phrase:?} in: {error}"
        );
    }
    error
}

/// The members at fault, as they are displayed.
fn blamed(error: &Error) -> Vec<String> {
    (error.constraints().iter().map(ToString::to_string)).collect()
}
