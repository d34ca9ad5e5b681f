//! The faithful model of the merit function at the current point (section 2.2):
//!
//! ```text
//! Mᴴ(s) = f + gᵀs + ½ sᵀHs + σ Σ dist(cᵢ + (Js)ᵢ, limits).
//! ```
//!
//! Departure: a step is relative. Variable j moves by max(1, |xⱼ|) sⱼ, so that one radius serves
//! variables of very different sizes.

use std::sync::Arc;

use super::point::{Derivatives, Evaluator, Point};
use super::scaling::Scaling;
use crate::Pattern;
use crate::linear::vector::{clip, larger, max_norm, zeros};
use crate::linear::{Matrix, Regularization, Structure};
use crate::qp::{Activity, Penalties, Qp, Scales, Units};

/// δ₀ changes the slope by this share across the trust region.
const LEAST_SHIFT: f64 = 1e-10;
/// A variable's pivot is kept above this share of the gradient.
const PIVOT_FLOOR: f64 = 1e-9;
/// Keeps δ₀ positive where the model is wholly flat.
const LEAST_SLOPE: f64 = 1e-30;
/// Lifts H's diagonal clear of its own round-off, so that a semidefinite H counts as convex.
const DIAGONAL_LIFT: f64 = 1e-13;
/// The round-off in f, in its gradient and in a row, in units of the last place of their terms.
const OBJECTIVE_NOISE: f64 = 10.0 * f64::EPSILON;
const GRADIENT_NOISE: f64 = 100.0 * f64::EPSILON;
const ROW_NOISE: f64 = 4.0 * f64::EPSILON;
/// Far from the origin, a row counts as kept if it misses by this share of its terms.
pub(super) const NEGLIGIBLE_VIOLATION: f64 = 1e-6;

pub(super) struct Model {
    pub(super) structure: Arc<Structure>,
    /// What a unit of sⱼ moves xⱼ by; zero for a fixed variable.
    pub(super) columns: Vec<f64>,
    gradient: Vec<f64>,
    diagonal: Vec<f64>,
    /// H in the problem's pattern, until it is packed in place without its diagonal.
    hessian: Vec<f64>,
    /// The place in the problem's pattern of each diagonal entry, if it has one, then of the others.
    sources: Vec<u32>,
    /// For each row, 1 if its round-off reaches v, and otherwise 0.
    noisy: Vec<f64>,
    jacobian: Vec<f64>,
    /// The limits of s and Js.
    lower: Vec<f64>,
    upper: Vec<f64>,
    lengths: Vec<f64>,
    violation_weights: Vec<[f64; 2]>,
    sizes: Sizes,
    /// Whether steps are relative to the variables' sizes.
    pub(super) relative: bool,
    /// Whether the objective is a constant.
    pub(super) feasibility: bool,
}

#[derive(Clone, Copy, Default)]
struct Sizes {
    /// max(1, ‖g‖), before the variables are scaled.
    gradient_unit: f64,
    gradient: f64,
    hessian: f64,
    jacobian: f64,
    multiplier: f64,
    violation: f64,
    /// Σ |Hⱼⱼ| xⱼ².
    squared_terms: f64,
    objective_noise: f64,
    violation_noise: f64,
}

impl Model {
    pub(super) fn new(structure: Arc<Structure>, hessian: &Pattern) -> Self {
        let mut sources = vec![u32::MAX; structure.variables()];
        sources.reserve_exact(structure.hessian.positions().len());
        hessian
            .entries()
            .enumerate()
            .for_each(|(place, (row, column))| {
                if row == column {
                    sources[row] = place as u32
                } else {
                    sources.push(place as u32)
                }
            });
        let (n, entries) = (structure.variables(), structure.entries());
        Self {
            columns: vec![1.0; n],
            gradient: zeros(n),
            diagonal: zeros(n),
            hessian: zeros(hessian.nonzeros()),
            sources,
            noisy: zeros(structure.rows()),
            jacobian: zeros(structure.jacobian.positions().len()),
            lower: zeros(entries),
            upper: zeros(entries),
            lengths: vec![1.0; entries],
            violation_weights: vec![[1.0; 2]; structure.rows()],
            sizes: Sizes::default(),
            relative: true,
            feasibility: false,
            structure,
        }
    }

    /// Takes the rows' factors and limits, after they have changed.
    pub(super) fn set_units(&mut self, scaling: &Scaling) {
        let n = self.structure.variables();
        self.lengths[n..].copy_from_slice(&scaling.rows);
        for (k, (weights, &factor)) in
            (n..).zip(self.violation_weights.iter_mut().zip(&scaling.rows))
        {
            *weights = [scaling.lower[k], scaling.upper[k]]
                .map(|limit| Scaling::violation_weight(factor, limit));
        }
    }

    pub(super) fn violation_weights(&self) -> &[[f64; 2]] {
        &self.violation_weights
    }

    /// Models `objective_weight` f + σv at a point, with the Hessian of `objective_weight` f + yᵀc.
    pub(super) fn update(
        &mut self,
        evaluator: &mut Evaluator<'_>,
        (point, derivatives): (&mut Point, &mut Derivatives),
        (objective_weight, y): (f64, &[f64]),
        states: &[Activity],
    ) {
        let n = self.structure.variables();
        self.sizes.multiplier = max_norm(y);
        if self.feasibility && self.sizes.multiplier == 0.0 {
            self.hessian.fill(0.0);
        } else {
            // The rows' limits are rewritten below, so their space is free for the weights.
            evaluator.hessian(
                (point, derivatives),
                (objective_weight, y),
                &mut self.lower[n..],
                &mut self.hessian,
            );
        }
        self.set_limits(evaluator.scaling, point);
        self.set_gradient(derivatives, objective_weight);
        self.set_jacobian(point, derivatives, &states[n..]);
        self.pack_hessian();
        self.sizes.violation = point.violation;
        self.set_objective_noise(objective_weight * point.objective, point);
    }

    /// A fit's f is a sum of squared differences of much larger terms, whose size the curvature
    /// shows. Its round-off is then far above that of its own last place.
    fn set_objective_noise(&mut self, objective: f64, point: &Point) {
        let variables = self.diagonal.iter().zip(&point.entries).zip(&self.lengths);
        self.sizes.squared_terms = variables
            .map(|((curvature, x), length)| curvature.abs() * (x * length).powi(2))
            .sum();
        let cancellation = f64::EPSILON * objective.abs().sqrt() * self.sizes.squared_terms.sqrt();
        self.sizes.objective_noise = OBJECTIVE_NOISE * objective.abs() + cancellation;
    }

    /// A violation that is nothing against the terms of the rows, however large those have grown.
    pub(super) fn negligible_violation(&self) -> f64 {
        NEGLIGIBLE_VIOLATION / ROW_NOISE * self.sizes.violation_noise
    }

    /// The round-off in one variable's derivative, in the model's own units of that variable.
    pub(super) fn gradient_noise(&self, variable: usize) -> f64 {
        GRADIENT_NOISE
            * (self.diagonal[variable].abs() * self.sizes.squared_terms).sqrt()
            * self.lengths[variable]
    }

    fn set_limits(&mut self, scaling: &Scaling, point: &Point) {
        for (limits, own) in [
            (&scaling.lower, &mut self.lower),
            (&scaling.upper, &mut self.upper),
        ] {
            for ((own, limit), value) in own.iter_mut().zip(limits).zip(&point.entries) {
                *own = limit - value;
            }
        }
        let limits = self.lower.iter_mut().zip(&mut self.upper);
        for (((column, length), x), (lower, upper)) in self
            .columns
            .iter_mut()
            .zip(&mut self.lengths)
            .zip(&point.entries)
            .zip(limits)
        {
            let size = if self.relative {
                larger(x.abs(), 1.0)
            } else {
                1.0
            };
            *column = if lower == upper { 0.0 } else { size };
            *length = 1.0 / size;
            *lower *= *length;
            *upper *= *length;
        }
    }

    fn set_gradient(&mut self, derivatives: &Derivatives, weight: f64) {
        let mut unit = 1.0;
        for ((own, &gradient), &column) in self
            .gradient
            .iter_mut()
            .zip(&derivatives.gradient)
            .zip(&self.columns)
        {
            *own = weight * gradient * column;
            unit = larger(
                if column == 0.0 {
                    0.0
                } else {
                    weight * gradient.abs()
                },
                unit,
            );
        }
        (self.sizes.gradient_unit, self.sizes.gradient) = (unit, max_norm(&self.gradient));
    }

    fn set_jacobian(&mut self, point: &Point, derivatives: &Derivatives, states: &[Activity]) {
        let n = self.columns.len();
        let (x, rows) = point.entries.split_at(n);
        let limits = self.lower[n..].iter().zip(&self.upper[n..]);
        let mut terms = 0.0;
        for (((noisy, &state), value), (&lower, &upper)) in
            self.noisy.iter_mut().zip(states).zip(rows).zip(limits)
        {
            *noisy = f64::from((state != Activity::Free) | (lower >= 0.0) | (upper <= 0.0));
            terms += *noisy * value.abs();
        }
        let (columns, noisy) = (&self.columns[..], &self.noisy[..]);
        for ((own, value), at) in self
            .jacobian
            .iter_mut()
            .zip(&derivatives.jacobian)
            .zip(self.structure.jacobian.positions())
        {
            *own = value * columns[at.column()];
            terms += noisy[at.row()] * (value * x[at.column()]).abs();
        }
        (self.sizes.jacobian, self.sizes.violation_noise) =
            (max_norm(&self.jacobian), ROW_NOISE * terms);
    }

    fn pack_hessian(&mut self) {
        // An infinite curvature, as of x^1.5 at 0, tells nothing about a finite step.
        let usable = |value: f64| {
            if value.abs() < f64::INFINITY {
                value
            } else {
                0.0
            }
        };
        let (columns, hessian) = (&self.columns[..], &mut self.hessian[..]);
        let (on, below) = self.sources.split_at(columns.len());
        for ((diagonal, &source), size) in self.diagonal.iter_mut().zip(on).zip(columns) {
            let value = hessian
                .get(source as usize)
                .map_or(0.0, |value| usable(value * size * size));
            *diagonal = value + DIAGONAL_LIFT * value.abs();
        }
        for (packed, (&source, at)) in below
            .iter()
            .zip(self.structure.hessian.positions())
            .enumerate()
        {
            hessian[packed] =
                usable(hessian[source as usize] * columns[at.row()] * columns[at.column()]);
        }
        self.sizes.hessian = larger(max_norm(&self.diagonal), max_norm(&hessian[..below.len()]));
    }

    pub(super) fn is_curved(&self) -> bool {
        self.sizes.hessian > 0.0
    }

    /// The larger of ‖g‖ and ‖H‖, leaving out what large multipliers add to H.
    pub(super) fn objective_size(&self) -> f64 {
        self.sizes
            .gradient
            .max(self.sizes.hessian / self.sizes.multiplier.max(1.0))
    }

    /// Mᴴ as a program with penalty σ, within the variables' own bounds.
    pub(super) fn faithful(&self, penalty: f64, radius: f64) -> Qp<'_> {
        let sizes = &self.sizes;
        let reachable = penalty * sizes.violation.min(sizes.jacobian * radius);
        let least_shift = LEAST_SHIFT * sizes.gradient.max(reachable).max(LEAST_SLOPE) / radius;
        Qp {
            matrix: Matrix {
                structure: &self.structure,
                diagonal: &self.diagonal,
                off_diagonal: &self.hessian[..self.structure.hessian.positions().len()],
                jacobian: &self.jacobian,
            },
            gradient: &self.gradient,
            lower: &self.lower,
            upper: &self.upper,
            penalties: Penalties::Uniform(penalty),
            units: Units {
                lengths: &self.lengths,
                violations: &self.violation_weights,
                gradient: sizes.gradient_unit,
            },
            scales: Scales {
                regularization: Regularization {
                    typical_curvature: sizes.gradient.max(least_shift),
                    pivot_floor: least_shift.max(PIVOT_FLOOR * sizes.gradient),
                },
                least_shift,
                hessian_norm: sizes.hessian,
                radius,
                noise: sizes.objective_noise + penalty * sizes.violation_noise,
                feasibility: self.feasibility,
            },
        }
    }

    /// Sets the x of `target` to that of `origin` after the step s. A step that reaches a bound
    /// lands on it exactly.
    pub(super) fn take_step(
        &self,
        scaling: &Scaling,
        origin: &Point,
        s: &[f64],
        target: &mut Point,
    ) {
        for (j, ((x, &column), &s)) in target
            .entries
            .iter_mut()
            .zip(&self.columns)
            .zip(s)
            .enumerate()
        {
            let (lower, upper) = (scaling.lower[j], scaling.upper[j]);
            *x = if s <= self.lower[j] {
                lower
            } else if s >= self.upper[j] {
                upper
            } else {
                clip(origin.entries[j] + column * s, lower, upper)
            };
        }
    }
}
