//! How an optimum moves with a datum.
//!
//! The caller differences the [conditions](Optimum::conditions) by the datum, at the fixed point.

use super::linearization::{Linearization, limits};
use super::system::{length, taking_part};
use super::{Optimum, Unanswered};
use crate::api::{Part, Problem};
use crate::linear::vector::{larger, max_norm};

/// The share of a differenced vector that may be its error.
const DIFFERENCE_ERROR: f64 = 1e-5;

/// The derivatives of an optimum by one datum, in the model's own units and signs.
#[derive(Clone, Debug)]
pub struct Slope {
    /// Of the variables.
    pub x: Vec<f64>,
    /// Of the constraints' duals.
    pub duals: Vec<f64>,
    /// Of the bounds' duals.
    pub bound_duals: Vec<f64>,
    /// Of the objective.
    pub objective: f64,
}

impl Optimum {
    /// The variables, sharpened if the solve left them too rough.
    pub fn point(&self) -> &[f64] {
        &self.at.entries[..self.variables()]
    }

    /// What the data enter, for a problem of the same sizes: −(g + Jᵀy), then each entry's value,
    /// then each one's nearer limit, then the objective. They are apart so that none rounds another.
    pub fn conditions(&self, problem: &mut dyn Problem) -> Vec<f64> {
        let n = self.variables();
        let at = Linearization::first_order(problem, self.point(), &self.at.multipliers[n..]);
        let limits = limits(problem);
        let nearer = self
            .sides
            .iter()
            .enumerate()
            .map(|(k, &side)| limits[side][k]);
        let mut conditions = [&at.multipliers[..n], &at.entries].concat();
        conditions.extend(nearer.chain([at.objective]));
        conditions
    }

    /// For each condition, the change that counts as 1: its round-off is about ε of that. It is
    /// infinite for one that the variables do not depend on.
    pub fn condition_sizes(&self) -> Vec<f64> {
        let (n, at, scales) = (self.variables(), &self.at, &self.system.scales);
        let kept = |k: &usize| self.system.kept[*k];
        let mut size = 0.0;
        for j in (0..n).filter(kept) {
            size = larger((at.entries[j] / scales[j]).abs(), size);
            size = larger((at.gradient[j] * scales[j]).abs(), size);
        }
        for k in (n..scales.len()).filter(kept) {
            size = larger((at.entries[k] * scales[k]).abs(), size);
        }
        let size = if size.is_normal() { size } else { 1.0 };
        let unless = |is_used: bool, size: f64| if is_used { size } else { f64::INFINITY };
        let of_entry = |k: usize| match k < n {
            true => unless(self.held[k], larger(at.entries[k].abs(), size * scales[k])),
            false => unless(self.held[k], size / scales[k]),
        };
        let of_force = |j: usize| match self.held[j] {
            true => larger(at.gradient[j].abs(), size / scales[j]),
            false => size / scales[j],
        };
        let entries = || (0..scales.len()).map(of_entry);
        let objective = larger(at.objective.abs(), size * size);
        (0..n)
            .map(of_force)
            .chain(entries())
            .chain(entries())
            .chain([objective])
            .collect()
    }

    /// The slope of the optimum, from those of the conditions. There is none if the active set
    /// changes within `reach` of the datum.
    pub fn slope(&mut self, conditions: &[f64], reach: f64) -> Result<Slope, Unanswered> {
        let (n, size) = (self.variables(), self.held.len());
        let (forces, rest) = conditions.split_at(n);
        // An infinite limit has no slope.
        let mut moves = vec![0.0; size];
        for k in (0..size).filter(|&k| self.limits[self.sides[k]][k].is_finite()) {
            moves[k] = rest[size + k] - rest[k];
        }
        if self.steep.iter().any(|&j| moves[j] != 0.0) {
            return Err(Unanswered::Undefined);
        }
        let mut extent = 0.0;
        let [entries, multipliers] = self.respond(forces, &moves, |system, right_side| {
            let (solution, residual) = system.solve(right_side)?;
            extent = max_norm(&solution);
            let round_off = DIFFERENCE_ERROR.powi(2) * length(&solution[..n]);
            if length(&residual[n..]) > DIFFERENCE_ERROR * length(right_side) + round_off {
                // The multipliers run off along the dependence.
                return Err(Unanswered::Conflict(taking_part(&solution[n..])));
            }
            Ok(solution)
        })?;
        self.check_active_set(
            [&entries, &multipliers],
            &moves,
            reach,
            DIFFERENCE_ERROR * extent,
        )?;

        // The envelope theorem.
        let mut objective = rest[2 * size];
        for k in (0..size).filter(|&k| self.held[k] && moves[k] != 0.0) {
            objective -= self.at.multipliers[k] * moves[k];
        }
        // Adding zero turns −0 into 0.
        let duals = |part: &[f64]| part.iter().map(|slope| -self.sign * slope + 0.0).collect();
        Ok(Slope {
            x: entries[..n].iter().map(|slope| slope + 0.0).collect(),
            duals: duals(&multipliers[n..]),
            bound_duals: duals(&multipliers[..n]),
            objective: self.sign * objective + 0.0,
        })
    }

    /// Fails if a slack or a multiplier that has a slope is zero within `reach`.
    fn check_active_set(
        &mut self,
        [entries, multipliers]: [&[f64]; 2],
        moves: &[f64],
        reach: f64,
        noise: f64,
    ) -> Result<(), Unanswered> {
        let n = self.variables();
        for k in 0..moves.len() {
            let scale = self.system.scales[k];
            let unit = if k < n { scale } else { 1.0 / scale };
            let (margin, slope, unit) = if self.held[k] {
                (self.sharpened[1][k], multipliers[k], 1.0 / unit)
            } else {
                (
                    self.slack(k, self.sharpened[0][k]),
                    entries[k] - moves[k],
                    unit,
                )
            };
            let switches = !self.is_equation(k)
                && slope.abs() > noise * unit
                && margin.abs() <= reach * slope.abs();
            // Where constraints repeat each other, any one of their multipliers may be zero.
            if switches && !(self.held[k] && self.dependent_rows()? > 0) {
                let part = if k < n {
                    Part::Variable(k)
                } else {
                    Part::Constraint(k - n)
                };
                return Err(Unanswered::Kink(part));
            }
        }
        Ok(())
    }
}
