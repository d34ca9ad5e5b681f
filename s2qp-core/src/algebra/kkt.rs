//! The one linear system of every subproblem:
//!
//! ```text
//! K = [ H + δI + D   Jᵀ ]      D and F diagonal and nonnegative.
//!     [ J           −F  ]
//! ```
//!
//! Its pattern never changes. An infinite D fixes a variable, and an infinite F drops a row.

use super::ldl::Ldl;
use super::ordering::Permuted;
use super::vector::larger;
use super::{Matrix, Structure};
use crate::clock::{Deadline, Halt, Stopwatch};
use crate::random::Random;
use crate::{Fault, Pattern};

/// The value of D or F that takes an entry out of the system.
pub(crate) const REMOVED: f64 = f64::INFINITY;

/// A row's pivot is kept this far from zero, relative to the size that its variables give it.
/// About √ε: the error that it makes then equals the round-off that it causes.
const ROW_PIVOT_FLOOR: f64 = 1e-8;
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
    order: Vec<u32>,
    position: Vec<u32>,
    pattern: Pattern,
    places: Vec<u32>,
    values: Vec<f64>,
    diagonal: Vec<f64>,
    replacements: Vec<f64>,
    /// The weight of each squared residual: one over the expected size of the pivot.
    weights: Vec<f64>,
    factors: Ldl,
    right_side: Vec<f64>,
    solution: Vec<f64>,
    residual: Vec<f64>,
    refined: Vec<f64>,
    pub(crate) deadline: Deadline,
    pub(crate) factor_time: Stopwatch,
    pub(crate) solve_time: Stopwatch,
}

impl Kkt {
    pub(crate) fn new(structure: &Structure) -> Result<Self, Fault> {
        let Permuted {
            order,
            position,
            pattern,
            places,
        } = Permuted::new(structure);
        let vector = || vec![0.0; structure.entries()];
        Ok(Self {
            factors: Ldl::analyse(&pattern)?,
            values: vec![0.0; places.len()],
            order,
            position,
            pattern,
            places,
            diagonal: vector(),
            replacements: vector(),
            weights: vector(),
            right_side: vector(),
            solution: vector(),
            residual: vector(),
            refined: vector(),
            deadline: Deadline::default(),
            factor_time: Stopwatch::default(),
            solve_time: Stopwatch::default(),
        })
    }

    /// Takes the values off the diagonal, for all the factorizations until the next call.
    pub(crate) fn load(&mut self, matrix: &Matrix<'_>) {
        let (hessian, jacobian) = self.places.split_at(matrix.structure.hessian.nonzeros());
        if matrix.off_diagonal.is_empty() {
            self.values.fill(0.0);
        }
        for (places, values) in [(hessian, matrix.off_diagonal), (jacobian, matrix.jacobian)] {
            for (&place, &value) in places.iter().zip(values) {
                self.values[place as usize] = value;
            }
        }
    }

    /// Factors K for the matrix that was loaded. `softness` holds D, then F.
    pub(crate) fn factor(
        &mut self,
        matrix: &Matrix<'_>,
        shift: f64,
        softness: &[f64],
        regularization: Regularization,
    ) -> Result<Inertia, Halt> {
        self.deadline.check()?;
        self.set_diagonal(matrix, shift, softness, regularization);
        let negative = self.factor_time.time(|| {
            let lower = (&self.pattern, &self.values[..]);
            self.factors
                .factor(lower, &self.diagonal, &self.replacements, self.deadline)
        })?;
        Ok(if negative <= matrix.structure.rows() {
            Inertia::Convex
        } else {
            Inertia::Indefinite
        })
    }

    fn set_diagonal(
        &mut self,
        matrix: &Matrix<'_>,
        shift: f64,
        softness: &[f64],
        regularization: Regularization,
    ) {
        let n = matrix.structure.variables();
        // The weights first serve as one over each variable's curvature.
        let variables = matrix.diagonal.iter().zip(softness).zip(&self.position);
        for (compliance, ((diagonal, &soft), &k)) in self.residual.iter_mut().zip(variables) {
            let (k, curvature) = (k as usize, diagonal + shift);
            let size = if soft == REMOVED {
                curvature
            } else {
                curvature + soft
            };
            *compliance = 1.0 / larger(size.abs(), regularization.typical_curvature);
            self.diagonal[k] = curvature + soft;
            self.replacements[k] = regularization.pivot_floor;
            self.weights[k] = if soft == REMOVED { 0.0 } else { *compliance };
        }
        let rows = matrix.structure.jacobian.rows_of(matrix.jacobian);
        let (early, early0, late) = (
            crate::knob("EARLY", 1e-14),
            crate::knob("EARLY0", 1e-8),
            crate::knob("LATE", ROW_PIVOT_FLOOR),
        );
        for (((columns, values), &soft), &k) in rows.zip(&softness[n..]).zip(&self.position[n..]) {
            let (mut largest, mut later) = (0.0, 0.0);
            if soft != REMOVED {
                for (&column, value) in columns.iter().zip(values) {
                    let size = value * value * self.residual[column as usize];
                    largest = larger(size, largest);
                    if self.position[column as usize] > k {
                        later = larger(size, later);
                    }
                }
            }
            let size = if largest > 1e-100 {
                largest
            } else {
                1.0 / larger(regularization.typical_curvature, 1.0)
            };
            let k = k as usize;
            self.diagonal[k] = -soft;
            self.replacements[k] =
                -larger(late * later, if soft > 0.0 { early } else { early0 } * size);
            self.weights[k] = 1.0 / larger(size, soft);
        }
    }

    /// Overwrites b with the solution of K x = b, which is zero at the removed entries. Refines it
    /// towards a relative residual of `tolerance`, and returns the one that it reached.
    pub(crate) fn solve(&mut self, vector: &mut [f64], tolerance: f64) -> Result<f64, Halt> {
        let mut size = 0.0;
        for ((side, &entry), &weight) in self
            .right_side
            .iter_mut()
            .zip(&self.order)
            .zip(&self.weights)
        {
            *side = if weight == 0.0 {
                0.0
            } else {
                vector[entry as usize]
            };
            size += *side * *side * weight;
        }
        if size == 0.0 {
            vector.fill(0.0);
            return Ok(0.0);
        }
        let mut watch = self.solve_time;
        let error = watch.time(|| self.solve_and_refine(tolerance * tolerance * size));
        self.solve_time = watch;
        for (&value, &entry) in self.solution.iter().zip(&self.order) {
            vector[entry as usize] = value;
        }
        if error.is_finite() {
            Ok((error / size).sqrt())
        } else {
            Err(Halt::Overflow)
        }
    }

    /// Returns the squared, weighted residual.
    fn solve_and_refine(&mut self, target: f64) -> f64 {
        self.refined.copy_from_slice(&self.right_side);
        self.factors.solve(&mut self.refined);
        let mut error = self.measure_refined();
        std::mem::swap(&mut self.solution, &mut self.refined);
        for _ in 0..MOST_REFINEMENTS {
            if error <= target {
                break;
            }
            self.factors.solve(&mut self.residual);
            for ((refined, solution), change) in self
                .refined
                .iter_mut()
                .zip(&self.solution)
                .zip(&self.residual)
            {
                *refined = solution - change;
            }
            let (before, after) = (error, self.measure_refined());
            if after < before {
                std::mem::swap(&mut self.solution, &mut self.refined);
                error = after;
            }
            // A residual that does not halve is round-off, or the system is singular.
            if error > 0.25 * before {
                break;
            }
        }
        error
    }

    /// Sets `residual` to K `refined` − b, and returns its squared, weighted norm.
    fn measure_refined(&mut self) -> f64 {
        let terms = self
            .diagonal
            .iter()
            .zip(&self.refined)
            .zip(&self.right_side);
        for (residual, ((diagonal, x), side)) in self.residual.iter_mut().zip(terms) {
            *residual = if diagonal.is_infinite() {
                0.0
            } else {
                diagonal * x - side
            };
        }
        self.pattern
            .add_symmetric_product(&self.values, &self.refined, &mut self.residual);
        self.residual
            .iter()
            .zip(&self.weights)
            .map(|(residual, weight)| residual * residual * weight)
            .sum()
    }

    /// Inverse iteration: the direction of least curvature that keeps the held entries, with unit
    /// length. K must be convex. Returns false if there is no such direction.
    pub(crate) fn flattest_direction(
        &mut self,
        variables: usize,
        iterations: usize,
        direction: &mut [f64],
    ) -> Result<bool, Halt> {
        const TOLERANCE: f64 = 1e-8;
        let mut random = Random::new(0);
        direction[..variables].fill_with(|| random.between(-1.0, 1.0));
        for _ in 0..iterations {
            direction[variables..].fill(0.0);
            self.solve(direction, TOLERANCE)?;
            let length = super::vector::dot(&direction[..variables], direction).sqrt();
            if !length.is_normal() {
                return Ok(false);
            }
            super::vector::scale(direction, 1.0 / length);
        }
        Ok(true)
    }
}
