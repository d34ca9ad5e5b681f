//! The exact KKT matrix on the active entries, balanced and factored.
//!
//! The factorization does not pivot, and moves a small pivot to a floor. So its factors are those
//! of a matrix that differs in a few directions, and a Krylov method removes the difference.

use std::sync::Arc;

use super::Unanswered;
use super::balance::{First, balance};
use super::linearization::Linearization;
use crate::api::clock::{Deadline, Halt, Stopwatch};
use crate::linear::random::Random;
use crate::linear::vector::{add_scaled, dot, max_norm, scale};
use crate::linear::{Inertia, Kkt, REMOVED, Regularization, Structure, UNREFINED};

const MOST_SWEEPS: usize = 100;
/// Factors that magnify a direction by more are near their floors. Each new scaling can then make
/// up for four decades.
const SUSPECT_GAIN: f64 = 1e7;
const MOST_RESCALINGS: usize = 4;
/// The floor of a variable's pivot. Among rows it is about √ε, since one with no curvature of its
/// own may be eliminated before them.
const PIVOT_FLOOR: f64 = 1e-15;
const PIVOT_FLOOR_AMONG_ROWS: f64 = 1e-8;
/// The relative residual that a solve aims at.
const TOLERANCE: f64 = 1e-13;
const MOST_KRYLOV_STEPS: usize = 40;
/// Under this one, a step that does not halve it has met round-off.
const NEAR_ROUND_OFF: f64 = 1e-9;
/// With a smaller eigenvalue, round-off would leave the inverse fewer than three digits.
const LEAST_CURVATURE: f64 = 1e-13;
/// A matrix with the wrong inertia and an eigenvalue under this is singular, and not a saddle's.
const SLIGHT_CURVATURE: f64 = 1e-6;
/// An entry takes part in a direction if it has this share of the largest component.
const PART_OF_DIRECTION: f64 = 1e-3;

/// Its vectors are over the entries and scaled: S⁻¹ times a solution, S times a right side.
pub(super) struct System {
    pub(super) structure: Arc<Structure>,
    kkt: Kkt,
    pub(super) scales: Vec<f64>,
    /// The variables that are free and the rows that are held.
    pub(super) kept: Vec<bool>,
    /// S K S on those, and zero elsewhere.
    scaled: Linearization,
}

impl System {
    /// It is yet to be factored.
    pub(super) fn new(structure: Arc<Structure>) -> Result<Self, Unanswered> {
        let mut kkt = Kkt::new(&structure).map_err(Unanswered::Fault)?;
        kkt.begin_solve(Deadline::default(), Stopwatch::default());
        Ok(Self {
            kkt,
            scales: vec![1.0; structure.entries()],
            kept: vec![true; structure.entries()],
            scaled: Linearization::default(),
            structure,
        })
    }

    /// Factors the matrix at a point, and checks that it is that of a strict minimum.
    pub(super) fn factor(&mut self, at: &Linearization) -> Result<(), Unanswered> {
        self.balance(at, First::Rows);
        let mut inertia = self.factor_as_scaled(at)?;
        if self.has_rows() {
            inertia = self.rescale_weak_part(at, inertia)?;
        }
        self.check_curvature(inertia)
    }

    fn has_rows(&self) -> bool {
        self.kept[self.structure.variables()..].contains(&true)
    }

    fn balance(&mut self, at: &Linearization, first: First) {
        let matrix = at.matrix(&self.structure);
        balance(&matrix, &self.kept, (first, MOST_SWEEPS), &mut self.scales);
    }

    fn factor_as_scaled(&mut self, at: &Linearization) -> Result<Inertia, Halt> {
        let (scaled, scales, kept) = (&mut self.scaled, &self.scales, &self.kept);
        scaled.diagonal.clone_from(&at.diagonal);
        scaled.off_diagonal.clone_from(&at.off_diagonal);
        scaled.jacobian.clone_from(&at.jacobian);
        scaled.each_value(&self.structure, |row, column, value| {
            let is_kept = kept[row] && kept[column];
            *value = if is_kept {
                *value * scales[row] * scales[column]
            } else {
                0.0
            };
        });
        self.refactor()
    }

    fn refactor(&mut self) -> Result<Inertia, Halt> {
        let regularization = Regularization {
            typical_curvature: 1.0,
            pivot_floor: if self.has_rows() {
                PIVOT_FLOOR_AMONG_ROWS
            } else {
                PIVOT_FLOOR
            },
        };
        let added = |&kept: &bool| if kept { 0.0 } else { REMOVED };
        let added: Vec<f64> = self.kept.iter().map(added).collect();
        let matrix = self.scaled.matrix(&self.structure);
        self.kkt.load(&matrix);
        self.kkt.factor(&matrix, 0.0, &added, regularization)
    }

    /// Inverse iteration in the first entries: the direction that the factors magnify most, and by
    /// how much.
    fn weakest(&mut self, entries: usize) -> Result<(Vec<f64>, f64), Halt> {
        let (mut direction, mut gain) = (self.random(0..entries), 0.0);
        for _ in 0..2 {
            self.kkt.solve(&mut direction, UNREFINED)?;
            direction[entries..].fill(0.0);
            gain = normalize(&mut direction);
        }
        Ok((direction, gain))
    }

    /// A large part of the matrix in an odd unit looks balanced from within, and makes the whole
    /// look singular. The weakest direction marks that part, so its scales are raised. If that does
    /// not help, the matrix is singular in any units, and they are put back.
    fn rescale_weak_part(
        &mut self,
        at: &Linearization,
        mut inertia: Inertia,
    ) -> Result<Inertia, Halt> {
        let (n, size) = (self.structure.variables(), self.kept.len());
        let (mut direction, mut gain) = self.weakest(size)?;
        let first = self.scales.clone();
        for _ in 0..MOST_RESCALINGS {
            if gain < SUSPECT_GAIN {
                break;
            }
            let factor = gain.min(1.0 / PIVOT_FLOOR_AMONG_ROWS).sqrt() / max_norm(&direction);
            for (scale, part) in self.scales.iter_mut().zip(&direction) {
                *scale *= (factor * part.abs()).max(1.0);
            }
            let is_of_rows = length(&direction[n..]) > length(&direction[..n]);
            self.balance(
                at,
                if is_of_rows {
                    First::Variables
                } else {
                    First::Rows
                },
            );
            inertia = self.factor_as_scaled(at)?;
            (direction, gain) = self.weakest(size)?;
        }
        if gain < SUSPECT_GAIN {
            return Ok(inertia);
        }
        self.scales = first;
        self.factor_as_scaled(at)
    }

    fn check_curvature(&mut self, inertia: Inertia) -> Result<(), Unanswered> {
        let n = self.structure.variables();
        let (flattest, _) = self.weakest(n)?;
        let (image, residual) = self.solve(&flattest)?;
        let compliance = dot(&flattest, &image);
        let is_singular = length(&residual) > f64::EPSILON / LEAST_CURVATURE
            || compliance.abs() * LEAST_CURVATURE > 1.0;
        // A negative pivot may hide under a floor.
        let is_indefinite = inertia == Inertia::Indefinite || compliance < -1.0;
        if is_singular || (is_indefinite && compliance.abs() * SLIGHT_CURVATURE > 1.0) {
            Err(Unanswered::Flat(taking_part(&image[..n])))
        } else if is_indefinite {
            Err(Unanswered::Saddle)
        } else {
            Ok(())
        }
    }

    /// Multiplies by S, and zeroes the entries that are not kept.
    pub(super) fn apply_scales(&self, vector: &mut [f64]) {
        for ((value, scale), &kept) in vector.iter_mut().zip(&self.scales).zip(&self.kept) {
            *value = if kept { *value * scale } else { 0.0 };
        }
    }

    /// A repeatable vector of unit length in the kept entries of a range.
    fn random(&self, entries: std::ops::Range<usize>) -> Vec<f64> {
        let (mut vector, mut random) = (vec![0.0; self.kept.len()], Random::new(0));
        for k in entries.filter(|&k| self.kept[k]) {
            vector[k] = random.between(0.5, 1.0).copysign(random.between(-1.0, 1.0));
        }
        normalize(&mut vector);
        vector
    }

    fn residual(&self, right_side: &[f64], solution: &[f64]) -> Vec<f64> {
        let mut residual = self.scaled.times(&self.structure, solution);
        (residual.iter_mut().zip(right_side)).for_each(|(value, side)| *value = side - *value);
        residual
    }

    /// A solution by the factors and their refinement alone, and its residual.
    pub(super) fn refine(&mut self, right_side: &[f64]) -> Result<(Vec<f64>, Vec<f64>), Halt> {
        let mut solution = right_side.to_vec();
        self.kkt.solve(&mut solution, TOLERANCE)?;
        let residual = self.residual(right_side, &solution);
        Ok((solution, residual))
    }

    /// The solution and its residual. Where refinement falls short, it goes on by the generalized
    /// conjugate residual method.
    pub(super) fn solve(&mut self, right_side: &[f64]) -> Result<(Vec<f64>, Vec<f64>), Halt> {
        let (mut best, mut least) = self.refine(right_side)?;
        let (n, target) = (self.structure.variables(), TOLERANCE * length(right_side));
        let is_solved = |solution: &[f64], residual: &[f64]| {
            length(residual) <= target.max(4.0 * f64::EPSILON * length(&solution[..n]))
        };
        if is_solved(&best, &least) {
            return Ok((best, least));
        }
        let (mut solution, mut residual) = (best.clone(), least.clone());
        let mut basis: Vec<[Vec<f64>; 2]> = Vec::new();
        while basis.len() < MOST_KRYLOV_STEPS && !is_solved(&solution, &residual) {
            let mut direction = residual.clone();
            self.kkt.solve(&mut direction, UNREFINED)?;
            let mut image = self.scaled.times(&self.structure, &direction);
            for [earlier, its_image] in &basis {
                let overlap = dot(&image, its_image);
                add_scaled(&mut direction, -overlap, earlier);
                add_scaled(&mut image, -overlap, its_image);
            }
            let size = length(&image);
            // An image of round-off marks a null vector, along which nothing is to be gained.
            if !size.is_normal() || size < 4.0 * f64::EPSILON * length(&direction) {
                break;
            }
            scale(&mut direction, 1.0 / size);
            scale(&mut image, 1.0 / size);
            add_scaled(&mut solution, dot(&residual, &image), &direction);
            residual = self.residual(right_side, &solution);
            basis.push([direction, image]);
            if length(&residual) < 0.5 * length(&least) {
                (best, least) = (solution.clone(), residual.clone());
            } else if length(&least) < NEAR_ROUND_OFF * length(right_side) {
                break;
            }
        }
        Ok((best, least))
    }

    /// The variables' part of the inverse's diagonal.
    ///
    /// It takes a solve for each, so factors with stable pivots pay: they seldom need refinement.
    pub(super) fn inverse_diagonal(&mut self) -> Result<Vec<f64>, Halt> {
        /// An entry needs no refinement if it is this many times the error of a trial solve.
        const CLEAR: f64 = 1e6;
        if self.has_rows() && self.kkt.start_pivoting() {
            self.refactor()?;
        }
        let n = self.structure.variables();
        let mut vector = self.random(0..n);
        let (exact, _) = self.solve(&vector)?;
        self.kkt.solve(&mut vector, UNREFINED)?;
        add_scaled(&mut vector, -1.0, &exact);
        let least = CLEAR * length(&vector[..n]).max(TOLERANCE);

        let mut diagonal = vec![0.0; n];
        for (j, entry) in diagonal.iter_mut().enumerate() {
            if !self.kept[j] {
                continue;
            }
            let set_unit = |vector: &mut [f64]| {
                vector.fill(0.0);
                vector[j] = 1.0;
            };
            set_unit(&mut vector);
            self.kkt.solve(&mut vector, UNREFINED)?;
            *entry = vector[j];
            if *entry < least {
                set_unit(&mut vector);
                *entry = self.solve(&vector)?.0[j];
            }
        }
        Ok(diagonal)
    }

    /// By what share the inverse would change if the matrix were that of another point: the largest
    /// eigenvalue of K⁻¹ ΔK, by power iteration. Also the direction in which it would.
    pub(super) fn drift(&mut self, other: &Linearization) -> Result<(f64, Vec<f64>), Halt> {
        let n = self.structure.variables();
        let (mut direction, mut drift) = (self.random(0..n), 0.0);
        for _ in 0..2 {
            let own = self.scaled.times(&self.structure, &direction);
            self.apply_scales(&mut direction);
            direction = other.times(&self.structure, &direction);
            self.apply_scales(&mut direction);
            add_scaled(&mut direction, -1.0, &own);
            self.kkt.solve(&mut direction, UNREFINED)?;
            direction[n..].fill(0.0);
            drift = normalize(&mut direction);
        }
        Ok((drift, direction))
    }

    /// The number of held rows that the others imply.
    ///
    /// What a solve leaves of a right side in the rows is a projection, on a space of that
    /// dimension. Its trace is the dimension.
    pub(super) fn dependent_rows(&mut self) -> Result<usize, Halt> {
        const LEFT_OVER: f64 = 1e-6;
        let (n, size) = (self.structure.variables(), self.kept.len());
        let probe = self.random(n..size);
        if length(&self.solve(&probe)?.1[n..]) < LEFT_OVER {
            return Ok(0);
        }
        let (left, mut trace) = (self.refine(&probe)?.1, 0.0);
        let largest = max_norm(&left[n..]);
        for k in (n..size).filter(|&k| left[k].abs() > LEFT_OVER * largest) {
            let mut unit = vec![0.0; size];
            unit[k] = 1.0;
            trace += self.refine(&unit)?.1[k];
        }
        Ok(trace.round() as usize)
    }
}

/// The positions of a direction's notable components.
pub(super) fn taking_part(direction: &[f64]) -> Vec<usize> {
    let least = PART_OF_DIRECTION * max_norm(direction);
    (0..direction.len())
        .filter(|&k| direction[k].abs() > least)
        .collect()
}

pub(super) fn length(vector: &[f64]) -> f64 {
    dot(vector, vector).sqrt()
}

/// Returns the length that the vector had.
fn normalize(vector: &mut [f64]) -> f64 {
    let size = length(vector);
    if size.is_normal() {
        scale(vector, 1.0 / size);
    }
    size
}
