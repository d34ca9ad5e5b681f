//! Whole problems in two variables, whose objective and constraints are quadratics.

use std::ops::ControlFlow;

use crate::{Iteration, Options, Pattern, Problem, Solver, Start, Status};

/// The coefficients of x², xy, y², x, y and 1.
type Quadric = [f64; 6];

pub(crate) struct Quadrics {
    objective: Quadric,
    rows: Vec<(f64, Quadric, f64)>,
    pub(crate) bounds: [(f64, f64); 2],
    patterns: [Pattern; 2],
}

pub(crate) struct Ending {
    pub(crate) status: Status,
    pub(crate) last: Iteration,
    pub(crate) x: Vec<f64>,
    pub(crate) duals: Vec<f64>,
}

impl Quadrics {
    /// Each row is its lower limit, its function and its upper limit.
    pub(crate) fn new(objective: Quadric, rows: &[(f64, Quadric, f64)]) -> Self {
        let patterns = [Pattern::dense(rows.len(), 2), Pattern::lower_triangle(2)];
        Self {
            objective,
            rows: rows.to_vec(),
            bounds: [(f64::NEG_INFINITY, f64::INFINITY); 2],
            patterns,
        }
    }

    pub(crate) fn solve(&mut self, start: [f64; 2], options: &Options) -> Ending {
        let mut solver = Solver::new(self, options).unwrap();
        solver
            .solve(self, options, Start::Cold(&start), &mut |_| {
                ControlFlow::Continue(())
            })
            .unwrap();
        let report = solver.results().report();
        Ending {
            status: report.status,
            last: report.last,
            x: report.x.to_vec(),
            duals: report.duals.to_vec(),
        }
    }
}

impl Problem for Quadrics {
    fn jacobian_pattern(&self) -> &Pattern {
        &self.patterns[0]
    }

    fn hessian_pattern(&self) -> &Pattern {
        &self.patterns[1]
    }

    fn bounds(&self, lower: &mut [f64], upper: &mut [f64]) {
        [(lower[0], upper[0]), (lower[1], upper[1])] = self.bounds;
    }

    fn limits(&self, lower: &mut [f64], upper: &mut [f64]) {
        for (i, &(low, _, high)) in self.rows.iter().enumerate() {
            (lower[i], upper[i]) = (low, high);
        }
    }

    fn values(&mut self, at: &[f64], constraints: &mut [f64]) -> f64 {
        let (x, y) = (at[0], at[1]);
        assert!(
            at.iter()
                .zip(self.bounds)
                .all(|(x, (lower, upper))| (lower..=upper).contains(x))
        );
        let value =
            |q: &Quadric| q[0] * x * x + q[1] * x * y + q[2] * y * y + q[3] * x + q[4] * y + q[5];
        for (constraint, (_, row, _)) in constraints.iter_mut().zip(&self.rows) {
            *constraint = value(row);
        }
        value(&self.objective)
    }

    fn gradients(&mut self, at: &[f64], gradient: &mut [f64], jacobian: &mut [f64]) {
        let slopes = |q: &Quadric| {
            [
                2.0 * q[0] * at[0] + q[1] * at[1] + q[3],
                q[1] * at[0] + 2.0 * q[2] * at[1] + q[4],
            ]
        };
        gradient.copy_from_slice(&slopes(&self.objective));
        for (entries, (_, row, _)) in jacobian.chunks_mut(2).zip(&self.rows) {
            entries.copy_from_slice(&slopes(row));
        }
    }

    fn hessian(&mut self, _: &[f64], objective_weight: f64, weights: &[f64], hessian: &mut [f64]) {
        for (k, (entry, factor)) in hessian.iter_mut().zip([2.0, 1.0, 2.0]).enumerate() {
            let rows: f64 = self
                .rows
                .iter()
                .zip(weights)
                .map(|((_, row, _), weight)| weight * row[k])
                .sum();
            *entry = factor * (objective_weight * self.objective[k] + rows);
        }
    }
}
