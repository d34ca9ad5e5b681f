//! The one linear system of every subproblem:
//!
//! ```text
//! K = [ H + δI + D   Jᵀ ]      D and F diagonal and nonnegative.
//!     [ J           −F  ]
//! ```
//!
//! Its pattern never changes. An infinite D fixes a variable, and an infinite F drops a row.

mod border;

use std::hint::select_unpredictable;
use std::sync::Arc;

pub(crate) use border::{Border, MOST_COLUMNS};

use super::factorization::{Factorization, Need, Pivoting, Stop, System};
use super::lanes::Instructions;
use super::low_rank::LowRank;
use super::memory::Appetite;
use super::symbolic::Symbolic;
use super::vector::{dot, larger, scale, weighted_squares};
use super::{Buffer, Matrix, Structure};
use crate::api::Fault;
use crate::api::clock::{Deadline, Halt, Stopwatch};

/// The value of D or F that takes an entry out of the system.
pub(crate) const REMOVED: f64 = f64::INFINITY;

/// The tolerance of a solve whose result is only a guide, so that its residual is not measured.
pub(crate) const UNREFINED: f64 = f64::INFINITY;

/// A row's pivot is kept this far from zero, relative to the size that its variables give it.
/// About √ε: the error that it makes then equals the round-off that it causes.
const ROW_PIVOT_FLOOR: f64 = 1e-8;
/// A row with F > 0 that follows its variables neither is singular nor magnifies round-off, so
/// its pivot may be far smaller. Surplus equations need that to show their conflict.
const SOFT_ROW_PIVOT_FLOOR: f64 = 1e-14;
/// Stable pivots cause little round-off, so a row needs a floor only if it depends on others.
const DEPENDENT_ROW_PIVOT_FLOOR: f64 = 1e-11;
/// A row whose complement is under this is treated as zero, before its reciprocal overflows.
const ZERO_ROW: f64 = 1e-100;
const MOST_REFINEMENTS: usize = 5;

/// What stands in for pivoting.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Regularization {
    /// The curvature ω that a variable is assumed to have if its diagonal entry is smaller.
    pub(crate) typical_curvature: f64,
    /// A variable's pivot is kept this far from zero.
    pub(crate) pivot_floor: f64,
}

/// Whether H + δI + D is positive definite on the null space of the rows that are held.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Inertia {
    Convex,
    Indefinite,
}

/// The matrix, its factors and the work space of a solve, all in the order of elimination.
pub(crate) struct Kkt {
    symbolic: Arc<Symbolic>,
    values: Buffer,
    diagonal: Buffer,
    replacements: Buffer,
    /// The weight of each squared residual: one over the expected size of the pivot.
    weights: Buffer,
    factors: Factorization,
    low_rank: LowRank,
    right_side: Buffer,
    solution: Buffer,
    residual: Buffer,

    /// For each variable, the largest |Jᵢⱼyᵢ|: the least curvature that it is taken to have.
    pressures: Buffer,
    /// How many the last solve took.
    refinements: usize,
    /// Whether the factors may serve a matrix near their own. A factorization clears it.
    pub(crate) is_kept: bool,
    /// Whether the factors are still those of an earlier K.
    is_deferred: bool,
    pub(crate) deadline: Deadline,
    pub(crate) factor_time: Stopwatch,
    pub(crate) solve_time: Stopwatch,
}

impl Kkt {
    pub(crate) fn new(structure: &Structure) -> Result<Self, Fault> {
        let symbolic = structure.symbolic()?;
        let vector = || Buffer::zeros(structure.entries());
        let factors = Factorization::new(&symbolic, Instructions::best())?;
        Appetite::WORK_SPACE.probe(structure.counts())?;
        Ok(Self {
            factors,
            values: Buffer::zeros(symbolic.permuted.places.len()),
            symbolic,
            diagonal: vector(),
            replacements: vector(),
            weights: vector(),
            low_rank: LowRank::default(),
            right_side: vector(),
            solution: vector(),
            residual: vector(),

            pressures: Buffer::zeros(structure.variables()),
            refinements: 0,
            is_kept: false,
            is_deferred: false,
            deadline: Deadline::default(),
            factor_time: Stopwatch::default(),
            solve_time: Stopwatch::default(),
        })
    }

    /// Starts a solve of the whole problem, with its time limit, and times the work if asked to.
    pub(crate) fn begin_solve(&mut self, deadline: Deadline, stopwatch: Stopwatch) {
        self.deadline = deadline;
        (self.factor_time, self.solve_time) = (stopwatch, stopwatch);
        self.is_kept &= self.factors.pivoting() == Pivoting::Static;
        self.factors.begin_solve();
    }

    /// Whether the factors leave an entry out.
    #[inline]
    pub(crate) fn is_removed(&self, entry: usize) -> bool {
        self.weights[self.symbolic.permuted.steps[entry] as usize] == 0.0
    }

    /// The same for each entry.
    pub(crate) fn removed(&self) -> impl Iterator<Item = bool> {
        (0..self.symbolic.permuted.steps.len()).map(|entry| self.is_removed(entry))
    }

    /// The norm in which residuals are measured.
    pub(crate) fn norm(&self, vector: &[f64]) -> f64 {
        let entries = vector.iter().zip(&self.symbolic.permuted.steps);
        let squares = entries.map(|(value, &step)| match self.weights[step as usize] {
            0.0 => 0.0,
            weight => value * value * weight,
        });
        squares.sum::<f64>().sqrt()
    }

    /// Turns to slower and more accurate factors for the rest of the solve, and returns whether it
    /// did. If so, K must be factored again.
    pub(crate) fn start_pivoting(&mut self) -> bool {
        self.factors.start_pivoting(&self.symbolic, Need::Urgent)
    }

    /// The same after a solve with a nonsingular K, if it `failed` to reach its tolerance, or if it
    /// took refinement to reach it and stable pivots cost little.
    pub(crate) fn heed_residual(&mut self, failed: bool) -> bool {
        let need = match (failed, self.refinements) {
            (true, _) => Need::Urgent,
            (false, 0) => Need::None,
            _ => Need::Slight,
        };
        self.factors.start_pivoting(&self.symbolic, need)
    }

    /// Takes the values off the diagonal, for all the factorizations until the next call.
    pub(crate) fn load(&mut self, matrix: &Matrix<'_>) {
        self.low_rank.load(matrix.low_rank, matrix.diagonal.len());
        let (hessian, jacobian) = self
            .symbolic
            .permuted
            .places
            .split_at(matrix.structure.hessian.positions().len());
        let own = &mut self.values[..];
        if matrix.off_diagonal.len() < hessian.len() {
            own.fill(0.0);
        }
        for (places, values) in [(hessian, matrix.off_diagonal), (jacobian, matrix.jacobian)] {
            for (&place, &value) in places.iter().zip(values) {
                own[place as usize] = value;
            }
        }
    }

    /// Takes the multipliers: the rows press on a variable as hard as the objective does, or harder.
    pub(crate) fn press(&mut self, matrix: &Matrix<'_>, y: &[f64]) {
        self.pressures.fill(0.0);
        if y.is_empty() {
            return;
        }
        let pressures = &mut self.pressures[..];
        for ((row, values), y) in matrix.structure.jacobian.by_rows(matrix.jacobian).zip(y) {
            for (at, value) in row.iter().zip(values) {
                let pressure = &mut pressures[at.column()];
                *pressure = larger((value * y).abs(), *pressure);
            }
        }
    }

    /// Factors K for the matrix that was loaded. `added_diagonal` holds D, then F.
    pub(crate) fn factor(
        &mut self,
        matrix: &Matrix<'_>,
        shift: f64,
        added_diagonal: &[f64],
        regularization: Regularization,
    ) -> Result<Inertia, Halt> {
        self.set_variables(matrix, shift, added_diagonal, regularization);
        self.set_rows(matrix, added_diagonal, regularization);
        self.eliminate(matrix, shift, added_diagonal, regularization)
    }

    /// Takes a K that differs from the last only in which entries are removed. The rows' floors stand
    /// if the rows do. It is factored by [`eliminate`](Self::eliminate), or else when a solve needs it.
    pub(crate) fn defer(
        &mut self,
        matrix: &Matrix<'_>,
        shift: f64,
        added_diagonal: &[f64],
        regularization: Regularization,
    ) {
        let mut rows = (matrix.diagonal.len()..).zip(&added_diagonal[matrix.diagonal.len()..]);
        let keeps_rows = rows.all(|(k, &soft)| self.is_removed(k) == (soft == REMOVED));
        self.set_variables(matrix, shift, added_diagonal, regularization);
        if !keeps_rows {
            self.set_rows(matrix, added_diagonal, regularization);
        }
        self.is_deferred = true;
    }

    /// Returns the number of negative eigenvalues.
    fn decompose(&mut self) -> Result<usize, Stop> {
        self.factor_time.time(|| {
            let system = System {
                pattern: &self.symbolic.permuted.pattern,
                values: &self.values,
                diagonal: &self.diagonal,
                floors: &self.replacements,
                weights: &self.weights,
            };
            self.factors.factor(system, self.deadline)
        })
    }

    /// Factors the K that has been set from these.
    pub(crate) fn eliminate(
        &mut self,
        matrix: &Matrix<'_>,
        shift: f64,
        added_diagonal: &[f64],
        regularization: Regularization,
    ) -> Result<Inertia, Halt> {
        self.deadline.check()?;
        (self.is_kept, self.is_deferred) = (false, false);
        match self.decompose() {
            Ok(negative) if negative <= matrix.structure.rows() => {
                self.factor_low_rank().map(|()| Inertia::Convex)
            }
            Ok(_) => Ok(Inertia::Indefinite),
            Err(Stop::Halt(halt)) => Err(halt),
            Err(Stop::Crowded) => {
                // Dependent rows are delayed to the end, so the next matrix may well fit.
                if Self::holds_rows(&added_diagonal[matrix.diagonal.len()..]) {
                    self.factors.allow_pivoting();
                }
                self.factor(matrix, shift, added_diagonal, regularization)
            }
        }
    }

    /// Whether F holds some row exactly, so that K may be singular.
    pub(crate) fn holds_rows(f: &[f64]) -> bool {
        f.contains(&0.0)
    }

    fn factor_low_rank(&mut self) -> Result<(), Halt> {
        const TOLERANCE: f64 = 1e-12;
        if self.low_rank.is_empty() {
            return Ok(());
        }
        let mut low_rank = std::mem::take(&mut self.low_rank);
        let result = low_rank.factor(self.diagonal.len(), |u| self.solve(u, TOLERANCE));
        self.low_rank = low_rank;
        result
    }

    /// Also leaves 1/hⱼ in `residual`, where hⱼ is the curvature that variable j is taken to have.
    fn set_variables(
        &mut self,
        matrix: &Matrix<'_>,
        shift: f64,
        added_diagonal: &[f64],
        regularization: Regularization,
    ) {
        let size = self.diagonal.len();
        let (diagonal, replacements, weights) = (
            &mut self.diagonal[..],
            &mut self.replacements[..size],
            &mut self.weights[..size],
        );
        let variables = matrix
            .diagonal
            .iter()
            .zip(added_diagonal)
            .zip(&self.symbolic.permuted.steps);
        for ((compliance, &pressure), ((curvature, &soft), &step)) in
            self.residual.iter_mut().zip(&self.pressures).zip(variables)
        {
            let (k, curvature, removed) = (step as usize, curvature + shift, soft == REMOVED);
            let stiffness = curvature + if removed { 0.0 } else { soft };
            *compliance = 1.0
                / larger(
                    stiffness.abs(),
                    larger(pressure, regularization.typical_curvature),
                );
            diagonal[k] = curvature + soft;
            replacements[k] = regularization.pivot_floor;
            weights[k] = if removed { 0.0 } else { *compliance };
        }
    }

    fn set_rows(
        &mut self,
        matrix: &Matrix<'_>,
        added_diagonal: &[f64],
        regularization: Regularization,
    ) {
        let (n, size) = (matrix.structure.variables(), self.diagonal.len());
        let (variable_steps, row_steps) = self.symbolic.permuted.steps.split_at(n);
        let compliances = &self.residual[..variable_steps.len()];
        let (diagonal, replacements, weights) = (
            &mut self.diagonal[..],
            &mut self.replacements[..size],
            &mut self.weights[..size],
        );
        let (early_floor, hard_floor) = match self.factors.pivoting() {
            Pivoting::Static => (ROW_PIVOT_FLOOR, ROW_PIVOT_FLOOR),
            Pivoting::Threshold => (0.0, DEPENDENT_ROW_PIVOT_FLOOR),
        };
        let of_zero_row = 1.0 / larger(regularization.typical_curvature, 1.0);
        let rows = matrix.structure.jacobian.by_rows(matrix.jacobian);
        for (((row, values), &soft), &step) in rows.zip(&added_diagonal[n..]).zip(row_steps) {
            let k = step as usize;
            if soft == REMOVED {
                (diagonal[k], weights[k]) = (-REMOVED, 0.0);
                continue;
            }
            // The largest Jᵢⱼ² / hⱼ of all the variables, and of those eliminated after the row.
            let (mut largest, mut after) = (0.0, 0.0);
            for (at, value) in row.iter().zip(values) {
                let term = value * value * compliances[at.column()];
                largest = larger(term, largest);
                after = larger(
                    select_unpredictable(variable_steps[at.column()] > step, term, 0.0),
                    after,
                );
            }
            let complement = if largest > ZERO_ROW {
                largest
            } else {
                of_zero_row
            };
            let floor = if soft > 0.0 {
                SOFT_ROW_PIVOT_FLOOR
            } else {
                hard_floor
            };
            diagonal[k] = -soft;
            replacements[k] = -larger(early_floor * after, floor * complement);
            weights[k] = 1.0 / larger(complement, soft);
        }
    }

    /// Overwrites b with the solution of K x = b, which is zero at the removed entries. Refines it
    /// towards a relative residual of `tolerance`, and returns the one that it reached.
    pub(crate) fn solve(&mut self, vector: &mut [f64], tolerance: f64) -> Result<f64, Halt> {
        let (right_side, weights) = (&mut self.solution[..], &self.weights[..]);
        let mut size = 0.0;
        for (&value, &step) in vector.iter().zip(&self.symbolic.permuted.steps) {
            let weight = weights[step as usize];
            let side = if weight == 0.0 { 0.0 } else { value };
            right_side[step as usize] = side;
            size += side * side * weight;
        }
        if size == 0.0 {
            vector.fill(0.0);
            return Ok(0.0);
        }
        while self.is_deferred {
            match self.decompose() {
                Ok(_) => self.is_deferred = false,
                Err(Stop::Halt(halt)) => return Err(halt),
                Err(Stop::Crowded) => {}
            }
        }
        let mut watch = self.solve_time;
        let error = watch.time(|| self.solve_and_refine(tolerance * tolerance * size, vector));
        self.solve_time = watch;
        for (value, &step) in vector.iter_mut().zip(&self.symbolic.permuted.steps) {
            *value = self.solution[step as usize];
        }
        if !self.low_rank.is_empty() {
            self.low_rank.correct(vector);
        }
        if error.is_finite() {
            Ok((error / size).sqrt())
        } else {
            Err(Halt::Overflow)
        }
    }

    /// Turns `solution` from b into x, and returns the squared, weighted residual. `earlier` receives
    /// x as it was before a refinement.
    fn solve_and_refine(&mut self, target: f64, earlier: &mut [f64]) -> f64 {
        self.refinements = 0;
        if target.is_infinite() {
            self.factors.solve(&mut self.solution);
            return 0.0;
        }
        self.right_side.copy_from_slice(&self.solution);
        self.factors.solve(&mut self.solution);
        let mut error = self.measure_residual();
        while error > target && self.refinements < MOST_REFINEMENTS {
            self.refinements += 1;
            self.factors.solve(&mut self.residual);
            for ((x, earlier), change) in self
                .solution
                .iter_mut()
                .zip(&mut *earlier)
                .zip(&self.residual)
            {
                (*earlier, *x) = (*x, *x - change);
            }
            let (before, after) = (error, self.measure_residual());
            if after < before {
                error = after;
            } else {
                self.solution.copy_from_slice(earlier);
            }
            // A residual that does not halve is round-off, or the system is singular.
            if error > 0.25 * before {
                break;
            }
        }
        error
    }

    /// Sets `residual` to K x − b, and returns its squared, weighted norm.
    fn measure_residual(&mut self) -> f64 {
        let terms = self
            .diagonal
            .iter()
            .zip(&self.solution)
            .zip(&self.right_side);
        for (residual, ((diagonal, x), side)) in self.residual.iter_mut().zip(terms) {
            *residual = if diagonal.is_infinite() {
                0.0
            } else {
                diagonal * x - side
            };
        }
        self.symbolic.permuted.pattern.add_symmetric_product(
            &self.values,
            &self.solution,
            &mut self.residual,
        );
        weighted_squares(&self.residual, &self.weights)
    }

    /// Inverse iteration: turns a direction into the one of least curvature that keeps the held
    /// entries, with unit length. K must be convex. Returns false if there is no such direction.
    pub(crate) fn flatten(
        &mut self,
        variables: usize,
        iterations: usize,
        direction: &mut [f64],
    ) -> Result<bool, Halt> {
        const TOLERANCE: f64 = 1e-8;
        for _ in 0..iterations {
            direction[variables..].fill(0.0);
            self.solve(direction, TOLERANCE)?;
            let length = dot(&direction[..variables], direction).sqrt();
            if !length.is_normal() {
                return Ok(false);
            }
            scale(direction, 1.0 / length);
        }
        Ok(true)
    }
}
