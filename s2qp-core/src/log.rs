//! The lines that a verbose solve prints.

use std::io::Write;
use std::time::{Duration, Instant};

use crate::api::Iteration;
use crate::api::clock::Stopwatch;

const LINES_BETWEEN_HEADINGS: usize = 20;

/// Holds the time at which the solve began, if it is verbose.
pub(crate) struct Log(Option<Instant>);

/// Unlike `println!`, does not panic if the output has been closed.
fn print(line: std::fmt::Arguments<'_>) {
    let _ = writeln!(std::io::stdout(), "{line}");
}

impl Log {
    pub(crate) fn begin(verbose: bool) -> Self {
        Self(verbose.then(Instant::now))
    }

    pub(crate) fn iteration(&self, state: &Iteration, factorizations: usize) {
        if self.0.is_none() {
            return;
        }
        if state.index.is_multiple_of(LINES_BETWEEN_HEADINGS) {
            print(format_args!(
                "iter       objective  violation optimality    penalty     radius  factorizations"
            ));
        }
        let Iteration {
            index,
            objective,
            violation,
            optimality,
            penalty,
            radius,
            ..
        } = state;
        let remark = if state.accepted {
            ""
        } else {
            "  step rejected"
        };
        print(format_args!(
            "{index:4} {objective:15.8e} {violation:10.2e} {optimality:10.2e} {penalty:10.2e} {radius:10.2e} {factorizations:15}{remark}"
        ));
    }

    pub(crate) fn remark(&self, text: &str) {
        if self.0.is_some() {
            print(format_args!("{text}"));
        }
    }

    /// Prints where the time went.
    pub(crate) fn end(&self, parts: &[(&str, Stopwatch)]) {
        let Some(total) = self.0.map(|began| began.elapsed()) else {
            return;
        };
        let milliseconds = |time: Duration| 1e3 * time.as_secs_f64();
        print(format_args!(
            "\n{:16} {:>8} {:>12}",
            "time in", "calls", "ms"
        ));
        let mut rest = total;
        for (name, watch) in parts {
            print(format_args!(
                "{name:16} {:8} {:12.3}",
                watch.calls,
                milliseconds(watch.total)
            ));
            rest = rest.saturating_sub(watch.total);
        }
        for (name, time) in [("the rest", rest), ("total", total)] {
            print(format_args!("{name:25} {:12.3}", milliseconds(time)));
        }
        print(format_args!(""));
    }
}
