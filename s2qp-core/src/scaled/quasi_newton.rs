//! Limited-memory BFGS with Powell's damping, as a diagonal and a sum of products (Nocedal and
//! Wright, Numerical Optimization, 2nd ed., sections 7.2 and 18.3).

use super::Iterate;
use crate::linear::vector::{add_scaled, dot, scale};
use crate::linear::{Buffer, Matrix};

/// The number of steps remembered.
const MEMORY: usize = 12;
/// Damping keeps at least this share of the curvature that B had along a step.
const LEAST_CURVATURE: f64 = 0.2;

pub(super) struct QuasiNewton {
    variables: usize,
    /// The latest steps in x, and the changes of the Lagrangian's gradient; the oldest first.
    steps: Buffer,
    changes: Buffer,
    count: usize,
    /// For each step, y / √(yᵀs) and then Bs / √(sᵀBs), in the model's units. The rest is zero.
    pub(super) terms: Buffer,
    /// A step in the model's units, and B times it.
    relative: Buffer,
    product: Buffer,
}

impl QuasiNewton {
    pub(super) fn new(variables: usize) -> Self {
        Self {
            variables,
            steps: Buffer::zeros(MEMORY * variables),
            changes: Buffer::zeros(MEMORY * variables),
            count: 0,
            terms: Buffer::zeros(2 * MEMORY * variables),
            relative: Buffer::zeros(variables),
            product: Buffer::zeros(variables),
        }
    }

    pub(super) fn forget(&mut self) {
        self.count = 0;
    }

    /// Remembers the step between two iterates, with the multipliers y of the second. `sparse` is B
    /// at the first without its terms, in units of `columns`.
    pub(super) fn learn(
        &mut self,
        [from, to]: [&Iterate; 2],
        y: &[f64],
        sparse: Matrix<'_>,
        columns: &[f64],
    ) {
        let n = self.variables;
        for ((s, (old, new)), &column) in self
            .relative
            .iter_mut()
            .zip(from.x().iter().zip(to.x()))
            .zip(columns)
        {
            *s = if column == 0.0 {
                0.0
            } else {
                (new - old) / column
            };
        }
        Matrix {
            low_rank: &self.terms,
            ..sparse
        }
        .hessian_times(&self.relative, &mut self.product);
        let expected = dot(&self.relative, &self.product);
        if !(expected.is_normal() && expected > 0.0) {
            return;
        }
        if self.count == MEMORY {
            self.steps.copy_within(n.., 0);
            self.changes.copy_within(n.., 0);
            self.count -= 1;
        }
        let (step, change) = (
            &mut self.steps[self.count * n..][..n],
            &mut self.changes[self.count * n..][..n],
        );
        let (old, new) = (&from.derivatives, &to.derivatives);
        for j in 0..n {
            (step[j], change[j]) = (to.x()[j] - from.x()[j], new.gradient[j] - old.gradient[j]);
        }
        for (at, (old, new)) in sparse
            .structure
            .jacobian
            .positions()
            .iter()
            .zip(old.jacobian.iter().zip(&new.jacobian))
        {
            change[at.column()] += (new - old) * y[at.row()];
        }
        let found = dot(step, change);
        let share = if found < LEAST_CURVATURE * expected {
            (1.0 - LEAST_CURVATURE) * expected / (expected - found)
        } else {
            1.0
        };
        for ((change, product), &column) in change.iter_mut().zip(&self.product).zip(columns) {
            *change = if column == 0.0 {
                0.0
            } else {
                share * *change + (1.0 - share) * product / column
            };
        }
        self.count += usize::from(found.is_finite());
    }

    /// Sets `terms` in units of `columns`, and returns the γ of B's diagonal, which is `first` until
    /// there has been a step.
    pub(super) fn build(&mut self, columns: &[f64], first: f64) -> f64 {
        let n = self.variables;
        let to_relative = |step: &[f64], relative: &mut [f64]| {
            for ((s, step), &column) in relative.iter_mut().zip(step).zip(columns) {
                *s = if column == 0.0 { 0.0 } else { step / column };
            }
        };
        self.terms.fill(0.0);
        let Some(last) = self.count.checked_sub(1) else {
            return first;
        };
        let (step, change) = (&self.steps[last * n..][..n], &self.changes[last * n..][..n]);
        // yᵀy / yᵀs. The smaller yᵀs / sᵀs overshoots in every direction not yet seen.
        let squares = change
            .iter()
            .zip(columns)
            .map(|(y, column)| (y * column).powi(2));
        let gamma = squares.sum::<f64>() / dot(step, change);
        let gamma = if gamma.is_normal() { gamma } else { first };
        for (k, (step, change)) in self
            .steps
            .chunks(n)
            .zip(self.changes.chunks(n))
            .take(self.count)
            .enumerate()
        {
            let (earlier, rest) = self.terms.split_at_mut(2 * k * n);
            let (added, removed) = rest[..2 * n].split_at_mut(n);
            to_relative(step, &mut self.relative);
            add_scaled(removed, gamma, &self.relative);
            for (u, sign) in earlier.chunks(n).zip([1.0, -1.0].into_iter().cycle()) {
                add_scaled(removed, sign * dot(u, &self.relative), u);
            }
            for ((added, change), column) in added.iter_mut().zip(change).zip(columns) {
                *added = change * column;
            }
            let curvatures = [dot(added, &self.relative), dot(removed, &self.relative)];
            let is_usable = curvatures
                .iter()
                .all(|curvature| curvature.is_normal() && *curvature > 0.0);
            for (u, curvature) in [added, removed].into_iter().zip(curvatures) {
                if is_usable {
                    scale(u, curvature.sqrt().recip())
                } else {
                    u.fill(0.0)
                }
            }
        }
        gamma
    }
}
