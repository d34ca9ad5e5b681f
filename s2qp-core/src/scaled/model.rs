//! The faithful model of the merit function at the current point (section 2.2):
//!
//! ```text
//! Mᴴ(s) = f + gᵀs + ½ sᵀHs + σ Σ dist(cᵢ + (Js)ᵢ, limits).
//! ```
//!
//! Departure: a step is relative. Variable j moves by max(unitⱼ, |xⱼ|) sⱼ, so that one radius serves
//! variables of very different sizes.

use std::sync::Arc;

use super::history::History;
use super::quasi_newton::QuasiNewton;
use super::{Derivatives, Iterate, Point, ScaledProblem, Scaling, Weights};
use crate::api::{Curvature, Pattern};
use crate::linear::vector::{clip, larger, max_norm, smaller};
use crate::linear::{Buffer, Matrix, Regularization, Structure};
use crate::qp::{Activity, Estimate, Penalties, Qp, Scales, complementarity};

/// δ₀ changes the slope by this share across the trust region.
const LEAST_SHIFT: f64 = 1e-10;
/// The first δ beyond it, relative to ‖H‖.
const FIRST_SHIFT: f64 = 1e-4;
/// A variable's pivot is kept above this share of the gradient.
const PIVOT_FLOOR: f64 = 1e-9;
/// Keeps δ₀ positive where the model is wholly flat.
const LEAST_SLOPE: f64 = 1e-30;
/// Lifts H's diagonal clear of its own round-off, so that a semidefinite H counts as convex.
const DIAGONAL_LIFT: f64 = 2e-15;
/// The round-off in f and in a row, in units of the last place of their terms.
const OBJECTIVE_NOISE: f64 = 10.0 * f64::EPSILON;
const ROW_NOISE: f64 = 4.0 * f64::EPSILON;
/// Far from the origin, a row counts as kept if it misses by this share of its terms.
pub(crate) const NEGLIGIBLE_VIOLATION: f64 = 1e-6;
/// A slope into a bound moves nothing, so it counts up to this many times the steepest other one.
pub(super) const BLOCKED_SLOPE: f64 = 1e3;
/// Stands for the place of a diagonal entry that the problem's pattern lacks.
const ABSENT: u32 = u32::MAX;

pub(crate) struct Model {
    pub(crate) structure: Arc<Structure>,
    /// What a unit of sⱼ moves xⱼ by; zero for a fixed variable.
    pub(crate) columns: Buffer,
    pub(crate) gradient: Buffer,
    diagonal: Buffer,
    /// H below its diagonal. It has room for the whole pattern, from which it is packed in place.
    hessian: Buffer,
    /// The place in the problem's pattern of each diagonal entry, then of the others.
    sources: Vec<u32>,
    /// Whether each variable has no entry in that pattern.
    linear: Vec<bool>,
    /// What stands for H, if no second derivative may be evaluated.
    quasi_newton: Option<QuasiNewton>,
    has_low_rank: bool,
    /// The weights of the unscaled rows in H.
    row_weights: Buffer,
    /// For each row, 1 if its round-off reaches v, and otherwise 0.
    noisy: Buffer,
    jacobian: Buffer,
    /// The limits of s and Js.
    lower: Buffer,
    upper: Buffer,
    pub(crate) weights: Weights,
    sizes: Sizes,
    /// Whether steps are relative to the variables' sizes.
    pub(crate) relative: bool,
    /// Whether it models the violation alone, for a solve that has no objective.
    feasibility: bool,
    /// Whether it is the model of the merit function at the present iterate and multipliers.
    pub(crate) is_current: bool,
    pub(crate) history: History,
}

#[derive(Clone, Copy, Default)]
struct Sizes {
    gradient: f64,
    /// The slope that the regularization is sized by.
    slope: f64,
    hessian: f64,
    jacobian: f64,
    multiplier: f64,
    violation: f64,
    objective_noise: f64,
    violation_noise: f64,
}

impl Model {
    /// Without a pattern for the Hessian, H is quasi-Newton.
    pub(crate) fn new(structure: Arc<Structure>, hessian: Option<&Pattern>) -> Self {
        let (n, entries) = (structure.variables(), structure.entries());
        let (mut sources, mut linear) = (vec![ABSENT; n], vec![hessian.is_some(); n]);
        sources.reserve_exact(structure.hessian.positions().len());
        let places = hessian.into_iter().flat_map(Pattern::entries).enumerate();
        places.for_each(|(place, (row, column))| {
            (linear[row], linear[column]) = (false, false);
            if row == column {
                sources[row] = place as u32
            } else {
                sources.push(place as u32)
            }
        });
        Self {
            columns: Buffer::ones(n),
            gradient: Buffer::zeros(n),
            diagonal: Buffer::zeros(n),
            hessian: Buffer::zeros(hessian.map_or(0, Pattern::nonzeros)),
            quasi_newton: hessian.is_none().then(|| QuasiNewton::new(n)),
            sources,
            linear,
            row_weights: Buffer::zeros(structure.rows()),
            noisy: Buffer::zeros(structure.rows()),
            jacobian: Buffer::zeros(structure.jacobian.positions().len()),
            lower: Buffer::zeros(entries),
            upper: Buffer::zeros(entries),
            weights: Weights::new(&structure),
            sizes: Sizes::default(),
            relative: true,
            feasibility: false,
            has_low_rank: false,
            is_current: false,
            history: History::default(),

            structure,
        }
    }

    /// Models the merit function at an iterate, unless it already does.
    pub(crate) fn update(
        &mut self,
        nlp: &mut ScaledProblem<'_>,
        iterate: &mut Iterate,
        estimate: &Estimate,
    ) {
        if self.is_current {
            return;
        }
        self.assemble(nlp, iterate, (nlp.curvature, 1.0), estimate);
        self.history.record_update();
        if let Some(quasi_newton) = &mut self.quasi_newton
            && (nlp.has_objective() || self.sizes.multiplier > 0.0)
        {
            // The first step moves the steepest variable by its own size.
            let gamma = quasi_newton.build(
                &self.columns,
                self.sizes.gradient.max(self.sizes.multiplier).max(1.0),
            );
            self.diagonal.fill(gamma);
            (self.sizes.hessian, self.has_low_rank) = (gamma, true);
        }
        self.is_current = true;
    }

    /// Models the merit function at an iterate near the last one, with the last H.
    pub(crate) fn move_to(&mut self, scaling: &Scaling, iterate: &Iterate, estimate: &Estimate) {
        self.linearize(scaling, iterate, 1.0, estimate);
        self.set_objective_noise(iterate.point.objective, &iterate.point);
    }

    /// Takes the step that has been made from this model's point, and the new multipliers.
    pub(crate) fn learn(&mut self, iterates: [&Iterate; 2], y: &[f64]) {
        if let Some(mut quasi_newton) = self.quasi_newton.take() {
            if self.has_low_rank {
                quasi_newton.learn(iterates, y, self.matrix(), &self.columns);
            }
            self.quasi_newton = Some(quasi_newton);
        }
    }

    /// Forgets what it has learnt.
    pub(crate) fn forget(&mut self) {
        self.history.forget();
        if let Some(quasi_newton) = &mut self.quasi_newton {
            quasi_newton.forget();
        }
    }

    pub(crate) fn is_quasi_newton(&self) -> bool {
        self.quasi_newton.is_some()
    }

    /// Models `objective_weight` f + σv, with the exact Hessian of `objective_weight` f + yᵀc, or with
    /// none if that may not be evaluated.
    pub(crate) fn build(
        &mut self,
        nlp: &mut ScaledProblem<'_>,
        iterate: &mut Iterate,
        objective_weight: f64,
        estimate: &Estimate,
    ) {
        self.assemble(nlp, iterate, (Curvature::Exact, objective_weight), estimate);
    }

    fn assemble(
        &mut self,
        nlp: &mut ScaledProblem<'_>,
        iterate: &mut Iterate,
        (curvature, objective_weight): (Curvature, f64),
        estimate: &Estimate,
    ) {
        self.has_low_rank = false;
        let y = &estimate.multipliers[self.structure.variables()..];
        (self.feasibility, self.is_current) = (!nlp.has_objective(), false);
        self.linearize(nlp.scaling, iterate, objective_weight, estimate);
        if self.is_quasi_newton() || (self.feasibility && self.sizes.multiplier == 0.0) {
            self.hessian.fill(0.0);
        } else {
            nlp.hessian(
                iterate,
                (curvature, objective_weight, y),
                &mut self.row_weights,
                &mut self.hessian,
            );
        }
        self.history.record(&self.hessian);
        self.pack_hessian();
        self.set_objective_noise(objective_weight * iterate.point.objective, &iterate.point);
    }

    fn linearize(
        &mut self,
        scaling: &Scaling,
        Iterate { point, derivatives }: &Iterate,
        objective_weight: f64,
        estimate: &Estimate,
    ) {
        let n = self.structure.variables();
        self.set_limits(scaling, point);
        self.set_gradient(derivatives, objective_weight);
        self.set_jacobian(point, derivatives, &estimate.states[n..]);
        (self.sizes.multiplier, self.sizes.violation) =
            (max_norm(&estimate.multipliers[n..]), point.violation);
    }

    /// Rounding x changes f by its linear terms. A fit's f is also a sum of squared differences of
    /// much larger terms, whose size the curvature shows.
    fn set_objective_noise(&mut self, objective: f64, point: &Point) {
        let (mut terms, mut squared_terms) = (0.0, 0.0);
        let variables = point.entries.iter().zip(&self.columns);
        for ((curvature, slope), (x, &column)) in
            self.diagonal.iter().zip(&self.gradient).zip(variables)
        {
            let x = if column == 0.0 { 0.0 } else { x / column };
            terms += (slope * x).abs();
            squared_terms += curvature.abs() * x * x;
        }
        let cancellation = f64::EPSILON * (objective.abs().sqrt() * squared_terms.sqrt() + terms);
        self.sizes.objective_noise = OBJECTIVE_NOISE * objective.abs() + cancellation;
    }

    /// A violation that is nothing against the terms of the rows, however large those have grown.
    pub(crate) fn negligible_violation(&self) -> f64 {
        NEGLIGIBLE_VIOLATION / ROW_NOISE * self.sizes.violation_noise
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
        let variables = point.entries.iter().zip(&scaling.units).zip(limits);
        for ((column, length), ((x, &unit), (lower, upper))) in self
            .columns
            .iter_mut()
            .zip(&mut self.weights.lengths)
            .zip(variables)
        {
            let size = if self.relative {
                larger(x.abs(), unit)
            } else {
                1.0
            };
            *column = if lower == upper { 0.0 } else { size };
            let inverse = 1.0 / size;
            *length = unit * inverse;
            *lower *= inverse;
            *upper *= inverse;
        }
    }

    fn set_gradient(&mut self, derivatives: &Derivatives, weight: f64) {
        let limits = self.lower.iter().zip(&self.upper);
        let variables = derivatives.gradient.iter().zip(&self.columns).zip(limits);
        let mut downhill = 1.0;
        for (own, ((gradient, column), (&lower, &upper))) in self.gradient.iter_mut().zip(variables)
        {
            *own = weight * gradient * column;
            downhill = larger(complementarity(-*own, 0.0, lower, upper, 1.0), downhill);
        }
        self.sizes.gradient = max_norm(&self.gradient);
        self.sizes.slope = self.sizes.gradient.min(BLOCKED_SLOPE * downhill);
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
        let (columns, mut rest) = (&self.columns[..], &mut self.jacobian[..]);
        let rows = self.structure.jacobian.by_rows(&derivatives.jacobian);
        for ((row, values), noisy) in rows.zip(&self.noisy) {
            let mut of_row = 0.0;
            let own = rest.split_off_mut(..row.len()).unwrap_or_default();
            for ((at, value), own) in row.iter().zip(values).zip(own) {
                *own = value * columns[at.column()];
                of_row += (value * x[at.column()]).abs();
            }
            terms += noisy * of_row;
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

    pub(crate) fn matrix(&self) -> Matrix<'_> {
        Matrix {
            low_rank: match &self.quasi_newton {
                Some(quasi_newton) if self.has_low_rank => &quasi_newton.terms,
                _ => &[],
            },
            structure: &self.structure,
            diagonal: &self.diagonal,
            off_diagonal: &self.hessian[..self.structure.hessian.positions().len()],
            jacobian: &self.jacobian,
        }
    }

    /// The sparse part of the matrix, g and the columns, with the weights that are to be set from them.
    pub(crate) fn with_weights(&mut self) -> (Matrix<'_>, [&[f64]; 2], &mut Weights) {
        let matrix = Matrix {
            low_rank: &[],
            structure: &self.structure,
            diagonal: &self.diagonal,
            off_diagonal: &self.hessian[..self.structure.hessian.positions().len()],
            jacobian: &self.jacobian,
        };
        (matrix, [&self.gradient, &self.columns], &mut self.weights)
    }

    pub(super) fn is_linear_in(&self, variable: usize) -> bool {
        self.linear[variable]
    }

    /// Whether it may have curvature.
    pub(crate) fn is_curved(&self) -> bool {
        self.sizes.hessian > 0.0 || self.is_quasi_newton()
    }

    /// The least that the slope and the curvature of any variable that can move are worth.
    pub(crate) fn least_influence(&self) -> f64 {
        (0..self.columns.len())
            .filter(|&j| self.columns[j] != 0.0)
            .map(|j| self.gradient[j].abs() + self.diagonal[j].abs())
            .fold(f64::INFINITY, f64::min)
    }

    /// The round-off in f.
    pub(crate) fn objective_noise(&self) -> f64 {
        self.sizes.objective_noise
    }

    /// The round-off in the merit function.
    pub(crate) fn noise(&self, penalty: f64) -> f64 {
        self.sizes.objective_noise + penalty * self.sizes.violation_noise
    }

    /// The larger of ‖g‖ and ‖H‖, leaving out what large multipliers add to H.
    pub(crate) fn objective_size(&self) -> f64 {
        self.sizes
            .gradient
            .max(self.sizes.hessian / self.sizes.multiplier.max(1.0))
    }

    /// About the slope that f will have once a step has met the rows.
    pub(crate) fn latent_slope(&self) -> f64 {
        self.sizes.hessian * self.sizes.violation.min(1.0)
    }

    /// Mᴴ as a program with penalty σ, within the variables' own bounds.
    #[inline]
    pub(crate) fn faithful(&self, penalty: f64, radius: f64) -> Qp<'_> {
        let sizes = &self.sizes;
        let reachable = penalty * smaller(sizes.jacobian * radius, sizes.violation);
        let slope = smaller(self.weights.steepest, sizes.slope);
        let least_shift = LEAST_SHIFT * larger(reachable, larger(slope, LEAST_SLOPE)) / radius;
        Qp {
            matrix: self.matrix(),
            gradient: &self.gradient,
            lower: &self.lower,
            upper: &self.upper,
            penalties: Penalties::Uniform(penalty),
            units: self.weights.units(),
            scales: Scales {
                regularization: Regularization {
                    typical_curvature: larger(slope, least_shift),
                    pivot_floor: larger(PIVOT_FLOOR * slope, least_shift),
                },
                least_shift,
                first_shift: FIRST_SHIFT,
                hessian_norm: sizes.hessian,
                radius,
                noise: self.noise(penalty),
                feasibility: self.feasibility,
            },
        }
    }

    /// Sets the x of `target` to that of `origin` after the step s. A step that reaches a bound
    /// lands on it exactly.
    pub(crate) fn take_step(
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
