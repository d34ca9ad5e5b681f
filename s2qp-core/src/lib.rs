//! The solver behind `s2qp`. Use it through that crate: this one promises nothing of its own.

mod accelerator;
mod algebra;
mod clock;
mod log;
mod method;
mod options;
mod pattern;
mod problem;
mod qp;
mod random;
mod report;
mod solver;
#[cfg(test)]
mod testing;

pub use options::{Accelerator, Options, Predictor, check_options};
pub use pattern::{Pattern, compressed_pattern};
pub use problem::{Goal, Problem};
pub use report::{Fault, Iteration, Part, Report, Status};
pub use solver::{Observer, Solver, Start};

#[inline]
fn knob(name: &str, default: f64) -> f64 {
    static ALL: std::sync::OnceLock<Vec<(String, f64)>> = std::sync::OnceLock::new();
    if option_env!("S2QP_TUNING").is_none() {
        return default;
    }
    let all = ALL.get_or_init(|| {
        std::env::vars()
            .filter_map(|(k, v)| Some((k.strip_prefix("K_")?.to_string(), v.parse().ok()?)))
            .collect()
    });
    all.iter()
        .find(|(k, _)| k == name)
        .map_or(default, |(_, v)| *v)
}

#[inline]
fn trace(line: impl FnOnce() -> String) {
    if knob("TRACE", 0.0) > 0.0 {
        println!("{}", line());
    }
}
