//! L D Lᵀ without pivoting, computed row by row, one number at a time. It is the faster
//! factorization where L has only a few entries in a column.

use std::sync::Arc;

use super::bundle::{BundleRow, Forward, Reached};
use super::factorization::System;
use super::lanes::Lanes;
use super::vector::larger;
use super::{Buffer, Sparse};
use crate::api::clock::{Deadline, Halt};

/// The time limit is looked at after this many entries of L.
const ENTRIES_BETWEEN_CLOCK_CHECKS: usize = 1 << 14;
/// A pivot under this share of the terms that cancelled in it is round-off, of either sign.
const CANCELLATION: f64 = 1e-15;

/// L below its diagonal.
pub(super) struct ScalarPattern {
    /// The pattern of Lᵀ.
    by_columns: Sparse,
    /// The places there of each row's entries, and where each row's list starts.
    places: Vec<u32>,
    starts: Vec<u32>,
}

impl ScalarPattern {
    pub(super) fn new(by_columns: Sparse) -> Self {
        // `starts[k + 1]` moves from the start of row k to its end as the row is listed.
        let mut starts = vec![0; by_columns.rows() + 2];
        for at in by_columns.positions() {
            starts[at.column() + 2] += 1;
        }
        for row in 2..starts.len() {
            starts[row] += starts[row - 1];
        }
        let mut places = vec![u32::MAX; by_columns.positions().len()];
        for (at, place) in by_columns.positions().iter().zip(0..) {
            let next = &mut starts[at.column() + 1];
            places[*next as usize] = place;
            *next += 1;
        }
        Self {
            by_columns,
            places,
            starts,
        }
    }

    #[inline(always)]
    fn row(&self, k: usize) -> &[u32] {
        &self.places[self.starts[k] as usize..self.starts[k + 1] as usize]
    }
}

pub(super) struct Scalar {
    pattern: Arc<ScalarPattern>,
    factors: Buffer,
    /// Zero for a row and column that is removed.
    inverse_pivots: Buffer,
    /// The row being eliminated; all zero between rows.
    work: Buffer,
}

/// A pivot while its row is eliminated.
#[derive(Clone, Copy)]
pub(super) struct Pivot {
    value: f64,
    /// The sum of the sizes of what has been subtracted.
    mass: f64,
}

impl Pivot {
    #[inline(always)]
    pub(super) fn new(value: f64) -> Self {
        Self { value, mass: 0.0 }
    }

    #[inline(always)]
    pub(super) fn subtract(&mut self, term: f64) {
        self.value -= term;
        self.mass += term.abs();
    }

    /// Its value, unless that is round-off or smaller in size than `replacement`.
    #[inline(always)]
    pub(super) fn floored(self, replacement: f64) -> Result<f64, Halt> {
        let floor = larger(replacement.abs(), CANCELLATION * self.mass);
        if (floor..f64::INFINITY).contains(&self.value.abs()) {
            Ok(self.value)
        } else if self.value.is_finite() {
            Ok(floor.copysign(replacement))
        } else {
            Err(Halt::Overflow)
        }
    }
}

impl Scalar {
    pub(super) fn new(pattern: Arc<ScalarPattern>) -> Self {
        let (size, count) = (pattern.by_columns.rows(), pattern.places.len());
        Self {
            pattern,
            factors: Buffer::zeros(count),
            inverse_pivots: Buffer::zeros(size),
            work: Buffer::zeros(size),
        }
    }

    /// Solves L D l = `work` for row k of L, with the rows above it.
    #[inline(always)]
    fn eliminate_row(&mut self, k: usize, diagonal: f64) -> Pivot {
        let size = self.work.len();
        let (work, inverse_pivots) = (&mut self.work[..], &self.inverse_pivots[..size]);
        let starts = &self.pattern.by_columns.starts()[..size];
        let positions = self.pattern.by_columns.positions();
        let factors = &mut self.factors[..positions.len()];
        let mut pivot = Pivot::new(diagonal);
        for &place in self.pattern.row(k) {
            let (column, place) = (positions[place as usize].row(), place as usize);
            let value = std::mem::take(&mut work[column]);
            let factor = value * inverse_pivots[column];
            factors[place] = factor;
            pivot.subtract(factor * value);
            if factor != 0.0 {
                for above in starts[column] as usize..place {
                    work[positions[above].column()] -= factors[above] * value;
                }
            }
        }
        pivot
    }

    /// Returns the number of negative pivots.
    pub(super) fn factor(&mut self, system: System<'_>, deadline: Deadline) -> Result<usize, Halt> {
        let (matrix, values) = (system.pattern, system.values);
        let (mut negative, mut next_check) = (0, ENTRIES_BETWEEN_CLOCK_CHECKS);
        for (k, (&diagonal, &replacement)) in system.diagonal.iter().zip(system.floors).enumerate()
        {
            let done = self.pattern.starts[k + 1] as usize;
            if done > next_check {
                next_check = done + ENTRIES_BETWEEN_CLOCK_CHECKS;
                deadline.check()?;
            }
            let mut pivot = diagonal;
            if diagonal.is_infinite() {
                for &place in self.pattern.row(k) {
                    self.factors[place as usize] = 0.0;
                }
            } else {
                for (at, &value) in matrix.row(k).iter().zip(&values[matrix.span(k)]) {
                    self.work[at.column()] = value;
                }
                pivot = self.eliminate_row(k, diagonal).floored(replacement)?;
            }
            self.inverse_pivots[k] = 1.0 / pivot;
            negative += usize::from(pivot < 0.0);
        }
        Ok(negative)
    }

    pub(super) fn solve(&self, x: &mut [f64]) {
        let upper = &self.pattern.by_columns;
        for (at, factor) in upper.positions().iter().zip(&self.factors) {
            x[at.column()] -= factor * x[at.row()];
        }
        for (x, inverse) in x.iter_mut().zip(&self.inverse_pivots) {
            *x *= inverse;
        }
        upper.substitute_back(&self.factors, x);
    }
}

impl Forward for Scalar {
    #[inline(always)]
    fn forward<V: Lanes>(&self, x: &mut [BundleRow], reached: &mut Reached) {
        let columns = self.pattern.by_columns.by_rows(&self.factors);
        for (step, ((below, factors), &inverse)) in columns.zip(&self.inverse_pivots).enumerate() {
            if inverse != 0.0 && !x[step].is_zero() {
                let known = [x[step].load::<V>()];
                for (at, &factor) in below.iter().zip(factors) {
                    x[at.column()].reduce(&known, |_| factor);
                }
                reached.push((step as u32, inverse));
            }
        }
    }
}
