//! Those who watch a solve: the caller's observer, and the lines that a verbose one prints.

use std::io::Write;
use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use crate::api::Iteration;
use crate::linear::Kkt;
use crate::scaled::ScaledProblem;

const LINES_BETWEEN_HEADINGS: usize = 20;

/// Called at the start and after each iteration.
pub type Observer<'a> = dyn FnMut(&Iteration) -> ControlFlow<()> + 'a;

pub(super) struct Watch<'a, 'b> {
    observer: &'a mut Observer<'b>,
    /// The time at which the solve began, if it is verbose.
    began: Option<Instant>,
}

/// Unlike `println!`, does not panic if the output has been closed.
fn print(line: std::fmt::Arguments<'_>) {
    let _ = writeln!(std::io::stdout(), "{line}");
}

impl<'a, 'b> Watch<'a, 'b> {
    pub(super) fn new(observer: &'a mut Observer<'b>, verbose: bool) -> Self {
        Self {
            observer,
            began: verbose.then(Instant::now),
        }
    }

    pub(super) fn iteration(&mut self, state: &Iteration, kkt: &Kkt) -> ControlFlow<()> {
        if self.began.is_some() {
            Self::print_iteration(state, kkt.factor_time.calls);
        }
        (self.observer)(state)
    }

    fn print_iteration(state: &Iteration, factorizations: usize) {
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

    pub(super) fn remark(&self, text: &str) {
        if self.began.is_some() {
            print(format_args!("{text}"));
        }
    }

    /// Prints where the time went.
    pub(super) fn end(&self, nlp: &ScaledProblem<'_>, kkt: &Kkt) {
        let Some(total) = self.began.map(|began| began.elapsed()) else {
            return;
        };
        let milliseconds = |time: Duration| 1e3 * time.as_secs_f64();
        print(format_args!(
            "\n{:16} {:>8} {:>12}",
            "time in", "calls", "ms"
        ));
        let parts = [
            ("values", nlp.value_time),
            ("gradients", nlp.gradient_time),
            ("Hessians", nlp.hessian_time),
            ("factorizations", kkt.factor_time),
            ("linear solves", kkt.solve_time),
        ];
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
