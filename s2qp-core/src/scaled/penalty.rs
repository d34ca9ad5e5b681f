//! The penalties. The paper has one fixed σ; here the predictor gets its own ρ ≥ σ.
//!
//! A large ρ makes the predictor satisfy the linearized rows whenever it can. If it does, its step
//! also solves the program with any σ above its multipliers, so the merit function may use a σ
//! just over them, which lets long steps along curved constraints pass.

use super::model::BLOCKED_SLOPE;
use crate::qp::PENALTY_MARGIN;

/// The first σ and ρ, relative to max(1, ‖g‖).
const FIRST_MERIT_PENALTY: f64 = 20.0;
const FIRST_PREDICTOR_PENALTY: f64 = 1e4;
/// Along a chain of equations a multiplier gathers the gradient of every stage after it, so the
/// first ρ must grow with the size.
const PENALTY_PER_VARIABLE: f64 = 3.0;
/// The most by which σ falls in an iteration.
const RELAXATION: f64 = 0.5;
/// After this many iterations σ only rises, as the convergence theory needs.
const RELAXING_ITERATIONS: usize = 100;
const GROWTH: f64 = 10.0;
const SMALLEST: f64 = 1e-30;
const LARGEST: f64 = 1e20;
/// Ticks whose rows conflict for good must not raise ρ until the objective is lost in round-off.
const LARGEST_REAL_TIME: f64 = 1e10;
/// A multiplier above this share of ρ marks a row that the predictor could not satisfy.
const CONSISTENT_SHARE: f64 = 0.9;
/// A violation persists if a predictor leaves more than this share of what the one before it left.
const PERSISTENCE: f64 = 0.7;
/// A step that removes less than this share of the violation is slow.
const SLOW_PROGRESS: f64 = 0.1;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Penalty {
    /// σ.
    pub(crate) merit: f64,
    /// ρ.
    pub(crate) predictor: f64,
    fixed: bool,
    /// The violation that the last predictor left, or infinity if it met its rows.
    left: f64,
}

/// What the predictor step does about the violation v.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Progress {
    pub(crate) violation: f64,
    /// v less the linearized violation after the step.
    pub(crate) removed: f64,
    /// ‖y‖.
    pub(crate) multiplier: f64,
    /// The size of the step's effect on the objective.
    pub(crate) objective_change: f64,
}

impl Progress {
    pub(crate) fn is_slow(&self) -> bool {
        self.removed <= SLOW_PROGRESS * self.violation
    }
}

impl Penalty {
    /// From the objective's [steepness](super::Scaling::steepness).
    pub(crate) fn adaptive([any, downhill]: [f64; 2], variables: usize) -> Self {
        let gradient_unit = any.min(BLOCKED_SLOPE * downhill.max(1.0)).max(1.0);
        Self {
            merit: FIRST_MERIT_PENALTY * gradient_unit,
            predictor: FIRST_PREDICTOR_PENALTY.max(PENALTY_PER_VARIABLE * variables as f64)
                * gradient_unit,
            fixed: false,
            left: f64::INFINITY,
        }
    }

    /// With a much larger ρ, if a slope that is yet to come calls for one. At a start at rest, an effort
    /// such as ∫u² has none, and ρ would climb to its multipliers by a factor of ten in each iteration.
    pub(crate) fn anticipating(self, slope: f64, variables: usize) -> Option<Self> {
        let predictor = Self::adaptive([slope; 2], variables).predictor.min(LARGEST);
        (!self.fixed && predictor > GROWTH * self.predictor).then_some(Self { predictor, ..self })
    }

    pub(crate) fn fixed(penalty: f64) -> Self {
        Self {
            merit: penalty,
            predictor: penalty,
            fixed: true,
            left: f64::INFINITY,
        }
    }

    /// With no objective to weigh against, any penalty is as good as another.
    pub(crate) fn for_feasibility() -> Self {
        Self::fixed(FIRST_PREDICTOR_PENALTY)
    }

    /// Whether a predictor with multipliers of this size satisfies its rows.
    pub(crate) fn is_consistent(&self, multiplier: f64) -> bool {
        multiplier < CONSISTENT_SHARE * self.predictor
    }

    /// The least that σ can be after this iteration's predictor.
    pub(crate) fn least_merit(&self, iteration: usize) -> f64 {
        if self.fixed || iteration >= RELAXING_ITERATIONS {
            self.merit
        } else {
            (RELAXATION * self.merit).max(SMALLEST)
        }
    }

    /// The σ that makes the predictor step one of descent.
    pub(crate) fn merit_for(&self, multiplier: f64, iteration: usize) -> f64 {
        let (least, needed) = (self.least_merit(iteration), PENALTY_MARGIN * multiplier);
        // Once σ cannot fall, it rises in strides, so that it changes finitely often.
        let stride = if least == self.merit && needed > least {
            least / RELAXATION
        } else {
            least
        };
        needed.max(stride).min(self.predictor)
    }

    /// Raises ρ if multipliers of this size have reached it. Returns whether it did.
    pub(crate) fn raise_above(&mut self, multiplier: f64) -> bool {
        let raises =
            !self.fixed && !self.is_consistent(multiplier) && self.predictor < LARGEST_REAL_TIME;
        if raises {
            self.predictor *= GROWTH * GROWTH;
        }
        raises
    }

    /// Keeps ρ well above the multipliers, and raises it if the objective is what holds the step
    /// back from feasibility.
    pub(crate) fn update_predictor(&mut self, progress: &Progress) {
        if self.fixed {
            return;
        }
        let left = progress.violation - progress.removed;
        // With rows that the last step has bent, a predictor is never slow, however low ρ is.
        let persists = left > PERSISTENCE * self.left
            && self.predictor * left <= GROWTH * GROWTH * progress.objective_change;
        self.left = left;
        let outweighed = self.predictor * progress.removed <= GROWTH * progress.objective_change;
        if self.is_consistent(progress.multiplier) {
            self.predictor = self.predictor.max(GROWTH * progress.multiplier);
            self.left = f64::INFINITY;
        } else if (progress.is_slow() && outweighed) || persists {
            self.predictor *= GROWTH;
            self.left = f64::INFINITY;
        }
        self.predictor = self.predictor.min(LARGEST.max(self.merit));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sigma_stays_above_the_multipliers_and_falls_only_early() {
        let penalty = Penalty {
            merit: 8.0,
            predictor: 100.0,
            fixed: false,
            left: f64::INFINITY,
        };
        assert_eq!(
            [1.0, 4.0, 20.0, 90.0].map(|y| penalty.merit_for(y, 0)),
            [4.0, 6.0, 30.0, 100.0]
        );
        assert_eq!(
            [1.0, 6.0, 20.0].map(|y| penalty.merit_for(y, RELAXING_ITERATIONS)),
            [8.0, 16.0, 30.0]
        );
        assert_eq!(
            [0.0, 5.0, 50.0].map(|y| Penalty::fixed(5.0).merit_for(y, 0)),
            [5.0; 3]
        );
    }

    #[test]
    fn rho_rises_only_when_the_objective_holds_the_step_back() {
        let after = |removed, multiplier, objective_change| {
            let mut penalty = Penalty {
                merit: 8.0,
                predictor: 100.0,
                fixed: false,
                left: f64::INFINITY,
            };
            penalty.update_predictor(&Progress {
                violation: 1.0,
                removed,
                multiplier,
                objective_change,
            });
            penalty.predictor
        };
        assert_eq!(after(1.0, 5.0, 1.0), 100.0);
        assert_eq!(after(1.0, 50.0, 1.0), 500.0);
        assert_eq!(after(0.01, 100.0, 1.0), 1000.0);
        assert_eq!(after(0.01, 100.0, 1e-3), 100.0);
        assert_eq!(after(0.5, 100.0, 1e3), 100.0);
    }

    #[test]
    fn rho_rises_when_fast_predictors_keep_leaving_the_same_violation() {
        let after = |lefts: [f64; 2]| {
            let mut penalty = Penalty::adaptive([1.0; 2], 1);
            for left in lefts {
                penalty.update_predictor(&Progress {
                    violation: 1.0,
                    removed: 1.0 - left,
                    multiplier: 1e4,
                    objective_change: 10.0,
                });
            }
            penalty.predictor
        };
        assert_eq!(
            [[0.01, 0.01], [0.01, 0.001], [0.5, 0.5]].map(after),
            [1e5, 1e4, 1e4]
        );
    }
}
