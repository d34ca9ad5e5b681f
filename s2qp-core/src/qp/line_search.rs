//! The global minimizer of the program's objective along a step: a piecewise quadratic in one
//! variable, with a kink wherever a linearized row crosses a limit.

use super::{Qp, Step};
use crate::linear::Structure;

/// Kinks this near the end are passed over. Every active row has one there, up to the accuracy of a
/// linear solve.
const END_MARGIN: f64 = 1e-6;

#[derive(Clone, Copy)]
struct Kink {
    at: f64,
    /// The rise of the slope.
    jump: f64,
}

pub(crate) struct LineSearch {
    kinks: Vec<Kink>,
}

impl LineSearch {
    pub(crate) fn new(structure: &Structure) -> Self {
        Self {
            kinks: Vec::with_capacity(2 * structure.rows() + 1),
        }
    }

    /// The best multiple of the step, between 0 and a finite `longest`.
    pub(crate) fn minimize(&mut self, qp: &Qp<'_>, step: &Step, longest: f64) -> f64 {
        let mut slope = step.slope + self.list_kinks(qp, step, longest * (1.0 - END_MARGIN));
        self.kinks.sort_unstable_by(|a, b| a.at.total_cmp(&b.at));
        self.kinks.push(Kink {
            at: longest,
            jump: 0.0,
        });
        let (mut at, mut value) = (0.0, 0.0);
        let (mut best, mut least) = (0.0, 0.0);
        for kink in &self.kinks {
            let width = kink.at - at;
            let turns_inside = slope < 0.0 && slope + width * step.curvature > 0.0;
            let reach = if turns_inside {
                -slope / step.curvature
            } else {
                width
            };
            let lowest = value + reach * (slope + 0.5 * reach * step.curvature);
            if lowest <= least {
                (best, least) = (if turns_inside { at + reach } else { kink.at }, lowest);
            }
            value += width * (slope + 0.5 * width * step.curvature);
            slope += width * step.curvature + kink.jump;
            at = kink.at;
        }
        best
    }

    /// Lists the kinks before `end`, and returns the slope of the penalty terms at 0.
    fn list_kinks(&mut self, qp: &Qp<'_>, step: &Step, end: f64) -> f64 {
        self.kinks.clear();
        // Kinks that together change the value by less than its round-off are not worth sorting.
        let negligible = qp.scales.noise / self.kinks.capacity() as f64;
        let mut slope = 0.0;
        for (row, (lower, upper, moved)) in qp.rows(&step.moves).enumerate() {
            // Seen in its direction of travel, a row enters its range at `near` and leaves at `far`.
            let [below, above] = qp.penalties.of(row);
            let ((near, entering), (far, leaving)) = if moved > 0.0 {
                ((lower, below), (upper, above))
            } else {
                ((-upper, above), (-lower, below))
            };
            let speed = moved.abs();
            if near > 0.0 {
                slope -= entering * speed;
                if entering * (end * speed - near) > negligible {
                    self.kinks.push(Kink {
                        at: near / speed,
                        jump: entering * speed,
                    });
                }
            }
            if far <= 0.0 {
                slope += leaving * speed;
            } else if leaving * (end * speed - far) > negligible {
                self.kinks.push(Kink {
                    at: far / speed,
                    jump: leaving * speed,
                });
            }
        }
        slope
    }
}
