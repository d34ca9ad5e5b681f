//! The time limit, and where the time goes. Neither reads the clock unless it is asked for.

use std::time::{Duration, Instant};

/// Why a subproblem was given up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Halt {
    /// The time limit passed.
    OutOfTime,
    /// The numbers overflowed.
    Overflow,
}

/// The moment at which a solve must end, if there is one.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Deadline(Option<Instant>);

impl Deadline {
    pub(crate) fn after(limit: Option<Duration>) -> Self {
        Self(limit.and_then(|limit| Instant::now().checked_add(limit)))
    }

    pub(crate) fn check(self) -> Result<(), Halt> {
        match self.0 {
            Some(end) if Instant::now() >= end => Err(Halt::OutOfTime),
            _ => Ok(()),
        }
    }
}

/// Counts the calls of one kind of work and, if it is enabled, adds up their time.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Stopwatch {
    enabled: bool,
    pub(crate) calls: usize,
    pub(crate) total: Duration,
}

impl Stopwatch {
    pub(crate) fn new(enabled: bool) -> Self {
        Self {
            enabled,
            ..Self::default()
        }
    }

    #[inline]
    pub(crate) fn time<T>(&mut self, work: impl FnOnce() -> T) -> T {
        let began = self.enabled.then(Instant::now);
        let result = work();
        self.calls += 1;
        if let Some(began) = began {
            self.total += began.elapsed();
        }
        result
    }
}
