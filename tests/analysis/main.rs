//! What is asked after a solve, against re-solves, dense inverses and closed forms.

mod fits;
mod no_answer;
mod random;
mod random_steps;
mod real_time;
mod worked;

/// Asserts that two numbers agree within `tolerance`, relative to the expected one.
#[track_caller]
fn assert_digits(actual: f64, expected: f64, tolerance: f64) {
    assert!(
        (actual - expected).abs() <= tolerance * expected.abs(),
        "{actual} is not {expected} within {tolerance:e} of it"
    );
}
