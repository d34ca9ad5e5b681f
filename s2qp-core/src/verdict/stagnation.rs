//! Tells when progress has stopped.

/// After this many stalls running, round-off is taken to have stopped progress.
const STALLS: usize = 3;
/// So it is after this many iterations in which the error has not halved.
const IDLE_ITERATIONS: usize = 15;
const LONG_IDLE_ITERATIONS: usize = 100;
/// After this many, another path is likely to be quicker …
const CRAWLING_ITERATIONS: usize = 300;
/// … unless progress passes down a long chain, one variable at a time.
const ITERATIONS_PER_VARIABLE: usize = 5;
/// After this many stalls running, there is no use in going on as before.
const HOPELESS_STALLS: usize = 10;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Stagnation {
    /// How many steps running have gained no more than round-off, in the merit or in the error.
    stalls: usize,
    /// The error when it last halved, and the iterations since.
    best_error: f64,
    idle: usize,
    restarts: usize,
}

impl Stagnation {
    pub(super) fn new() -> Self {
        Self {
            stalls: 0,
            best_error: f64::INFINITY,
            idle: 0,
            restarts: 0,
        }
    }

    pub(crate) fn record_step(&mut self, stalled: bool) {
        self.stalls = if stalled { self.stalls + 1 } else { 0 };
    }

    pub(super) fn record_error(&mut self, error: f64) {
        if error < 0.5 * self.best_error {
            (self.best_error, self.idle, self.stalls) = (error, 0, 0);
        } else {
            self.idle += 1;
        }
    }

    /// Whether the last iteration failed to halve the error.
    pub(crate) fn is_lagging(&self) -> bool {
        self.idle > 0
    }

    pub(super) fn is_stalled(&self) -> bool {
        self.stalls >= STALLS
    }

    /// Whether the error has stopped falling, even if the merit function still creeps down.
    pub(super) fn is_stagnant(&self) -> bool {
        self.is_stalled() || self.idle >= IDLE_ITERATIONS
    }

    pub(super) fn is_long_idle(&self) -> bool {
        self.idle >= LONG_IDLE_ITERATIONS
    }

    pub(super) fn is_crawling(&self, variables: usize) -> bool {
        self.idle >= CRAWLING_ITERATIONS.max(ITERATIONS_PER_VARIABLE * variables)
    }

    pub(super) fn is_hopeless(&self) -> bool {
        self.stalls >= HOPELESS_STALLS
    }

    /// Whether steps gain nothing even after a restart.
    pub(super) fn is_stalled_again(&self) -> bool {
        self.is_stalled() && self.restarts > 0
    }

    /// Whether one more idle iteration makes it stagnant.
    pub(super) fn is_nearly_stagnant(&self) -> bool {
        self.idle + 1 >= IDLE_ITERATIONS
    }

    /// The error is measured more strictly from now on, and need only halve from there.
    pub(super) fn rebase(&mut self, error: f64) {
        self.best_error = self.best_error.max(error);
    }

    pub(super) fn restarts(&self) -> usize {
        self.restarts
    }

    /// Begins the count anew.
    pub(crate) fn restart(&mut self) {
        *self = Self {
            restarts: self.restarts + 1,
            ..Self::new()
        };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn steps_that_gain_nothing_are_no_stalls_while_the_error_halves() {
        for (rate, stalled) in [(0.4, false), (0.99, true)] {
            let mut stagnation = Stagnation::new();
            for k in 0..=HOPELESS_STALLS {
                stagnation.record_step(true);
                stagnation.record_error(f64::powi(rate, k as i32));
            }
            assert_eq!(
                (stagnation.is_stalled(), stagnation.is_hopeless()),
                (stalled, stalled)
            );
        }
    }
}
