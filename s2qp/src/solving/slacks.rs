//! Carries points and duals between a model as it was written and its form with slacks for kinks.

use s2qp_core::{Report, Start, restated};

use crate::assembly::Assembled;

/// Lists that have a number for each slack and for each hidden row too.
#[derive(Default)]
pub(super) struct Lifted {
    x: Vec<f64>,
    rows: Vec<f64>,
}

impl Lifted {
    /// A point, with each slack at the value of its kink.
    pub(super) fn point(&mut self, model: &mut Assembled<'_>, x: &[f64]) -> &[f64] {
        model.tighten(x, &mut self.x, &mut self.rows);
        &self.x
    }

    /// A report whose objective and constraints are those of the model as written. A slack that
    /// nothing presses on can lie anywhere beyond its kink.
    pub(super) fn report<'a>(
        &'a mut self,
        model: &mut Assembled<'_>,
        report: Report<'a>,
    ) -> Report<'a> {
        let objective = model.tighten(report.x, &mut self.x, &mut self.rows);
        Report {
            last: restated(report.last, objective, model.violation(&self.rows)),
            x: &self.x,
            constraints: &self.rows,
            ..report
        }
    }
}

/// A start whose duals have these lengths. Those that it lacks are 0, and are kept in `storage`.
pub(super) fn padded<'a>(start: Start<'a>, rows: usize, storage: &'a mut Vec<f64>) -> Start<'a> {
    match start {
        Start::Estimated {
            x,
            duals,
            bound_duals,
        } => {
            storage.clear();
            for (given, length) in [(duals, rows), (bound_duals, x.len())] {
                storage.extend(given.iter().chain(std::iter::repeat(&0.0)).take(length));
            }
            let (duals, bound_duals) = storage.split_at(rows);
            Start::Estimated {
                x,
                duals,
                bound_duals,
            }
        }
        other => other,
    }
}
