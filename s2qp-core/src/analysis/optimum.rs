//! An optimum with its active set, and the inverse of its reduced Hessian.

use std::sync::Arc;

use super::Unanswered;
use super::balance::{First, balance};
use super::linearization::{Linearization, limits, sign};
use super::system::{System, taking_part};
use crate::api::Problem;
use crate::drive::Solver;
use crate::linear::Structure;
use crate::linear::vector::{add_scaled, all_finite, clip, larger, max_norm};

/// The sweeps that balance the whole matrix, to compare each slack with its multiplier.
const FIRST_SWEEPS: usize = 4;
/// A slack under this share of its row's terms is round-off.
const NO_SLACK: f64 = 1e-12;
/// An entry is held if closing its slack would cost under its multiplier over this.
const SLACK_WEIGHT: f64 = 1e-2;
/// What the constraints fix has a variance of round-off, whose root would not look like 0.
const NO_VARIANCE: f64 = 1e-14;
/// The most Newton steps that sharpen the point.
const MOST_ROUNDS: usize = 6;
/// A Newton step that changes the inverse by less than this share needs no new factors. If the change
/// stays above the second, the curvature is only the solve's error: it is zero at the optimum.
const SETTLED: f64 = 1e-6;
const UNSETTLED: f64 = 1e-2;

/// The factored KKT matrix at an optimum.
pub struct Optimum {
    pub(super) system: System,
    pub(super) at: Linearization,
    pub(super) sign: f64,
    pub(super) limits: [Vec<f64>; 2],
    /// For each entry: 0 if its lower limit is the nearer, 1 if its upper one is.
    pub(super) sides: Vec<usize>,
    pub(super) held: Vec<bool>,
    /// The entries with a derivative that is not finite. They must not move.
    pub(super) steep: Vec<usize>,
    /// The entries and the multipliers one Newton step on.
    pub(super) sharpened: [Vec<f64>; 2],
    dependent_rows: Option<usize>,
}

impl Optimum {
    /// Factors the matrix at a point that passed the optimality test, with its reported duals.
    /// A `solver` of the same patterns lends its ordering and its units.
    /// With `gauss_newton`, that matrix stands in for the Lagrangian's Hessian.
    pub fn new(
        solver: Option<&Solver>,
        problem: &mut dyn Problem,
        x: &[f64],
        duals: &[f64],
        gauss_newton: bool,
    ) -> Result<Self, Unanswered> {
        let structure = solver.and_then(Solver::whole_structure).unwrap_or_else(|| {
            Arc::new(Structure::new(
                problem.hessian_pattern(),
                problem.jacobian_pattern(),
            ))
        });
        let (n, sign, [lower, upper]) = (x.len(), sign(problem), limits(problem));
        let y: Vec<f64> = duals.iter().map(|dual| -sign * dual).collect();
        let mut at = Linearization::new(problem, x, &y, gauss_newton);
        let mut undefined = at.clear_undefined(&structure);
        let side = |k: usize| usize::from(upper[k] - at.entries[k] < at.entries[k] - lower[k]);
        let mut optimum = Self {
            system: System::new(structure)?,
            sides: (0..lower.len()).map(side).collect(),
            at,
            sign,
            limits: [lower, upper],
            held: Vec::new(),
            steep: Vec::new(),
            sharpened: Default::default(),
            dependent_rows: None,
        };
        // Where one part of the matrix only follows another, the balance keeps how they began.
        let sizes = x.iter().zip(solver.map_or(&[][..], Solver::units));
        for (scale, (x, &unit)) in optimum.system.scales.iter_mut().zip(sizes) {
            *scale = larger(x.abs(), unit);
        }
        optimum.guess_active_set();

        let (mut revised, mut last_drift) = (vec![false; optimum.held.len()], f64::INFINITY);
        for round in 1.. {
            optimum.factor(&undefined)?;
            let [mut x, y] = optimum.newton_point()?;
            let is_revised = optimum.revise_active_set(&mut revised, round < MOST_ROUNDS);
            if is_revised {
                continue;
            }
            for (j, x) in x.iter_mut().enumerate() {
                *x = clip(*x, optimum.limits[0][j], optimum.limits[1][j]);
            }
            let mut next = Linearization::new(problem, &x, &y, gauss_newton);
            undefined = next.clear_undefined(&optimum.system.structure);
            let (drift, direction) = optimum.system.drift(&next)?;
            if drift <= SETTLED {
                optimum.at = next;
                break;
            } else if drift < 0.5 * last_drift && round < MOST_ROUNDS {
                (optimum.at, last_drift) = (next, drift);
            } else if drift <= UNSETTLED {
                break;
            } else {
                return Err(Unanswered::Flat(taking_part(&direction[..n])));
            }
        }
        Ok(optimum)
    }

    pub(super) fn variables(&self) -> usize {
        self.at.gradient.len()
    }

    pub(super) fn is_equation(&self, k: usize) -> bool {
        self.limits[0][k] == self.limits[1][k]
    }

    /// +1 if an entry's nearer limit is its upper one, else −1.
    pub(super) fn outwards(&self, k: usize) -> f64 {
        [-1.0, 1.0][self.sides[k]]
    }

    /// How far a value of an entry lies inside its nearer limit.
    pub(super) fn slack(&self, k: usize, value: f64) -> f64 {
        self.outwards(k) * (self.limits[self.sides[k]][k] - value)
    }

    /// An interior-point method leaves both the slack and the multiplier of an entry above zero.
    /// In balanced units, one is far the smaller.
    fn guess_active_set(&mut self) {
        let (n, at, system) = (self.variables(), &self.at, &mut self.system);
        let matrix = at.matrix(&system.structure);
        balance(
            &matrix,
            &system.kept,
            (First::Rows, FIRST_SWEEPS),
            &mut system.scales,
        );
        let scales = &self.system.scales;
        let mut terms: Vec<f64> = at.entries.iter().map(|value| value.abs()).collect();
        for (at_row, value) in (self.system.structure.jacobian.positions().iter()).zip(&at.jacobian)
        {
            terms[n + at_row.row()] += (value * at.entries[at_row.column()]).abs();
        }
        let largest = |of: &dyn Fn(usize) -> f64| (0..n).fold(0.0, |a, j| larger(of(j).abs(), a));
        let extent = largest(&|j| at.entries[j] / scales[j]);
        let steepness = largest(&|j| at.gradient[j] * scales[j]);
        let curvature = largest(&|j| at.diagonal[j] * scales[j] * scales[j]);

        let is_held = |k: usize| {
            let slack = self.slack(k, at.entries[k]);
            let unit = if k < n { scales[k] } else { 1.0 / scales[k] };
            let (room, force) = (slack / unit, self.outwards(k) * at.multipliers[k] * unit);
            let stiffness = larger(steepness / larger(extent, room), curvature);
            self.is_equation(k)
                || slack <= NO_SLACK * terms[k]
                || SLACK_WEIGHT * stiffness * room < force
        };
        self.held = (0..terms.len()).map(is_held).collect();
    }

    fn factor(&mut self, undefined: &[[usize; 2]]) -> Result<(), Unanswered> {
        let n = self.variables();
        for (k, (kept, &held)) in self.system.kept.iter_mut().zip(&self.held).enumerate() {
            *kept = held == (k >= n);
        }
        let kept = &self.system.kept;
        self.steep.clear();
        for &[row, column] in undefined {
            match (kept[row], kept[column]) {
                (true, true) => return Err(Unanswered::Undefined),
                (false, _) if row >= n => {}
                _ => self
                    .steep
                    .extend([row, column].iter().filter(|&&k| !kept[k])),
            }
        }
        self.system.factor(&self.at)
    }

    /// The changes of the entries and of the multipliers that add `forces` to g + Jᵀy + z and move
    /// the held entries by `moves`, to first order. `solve` gets and gives scaled vectors.
    pub(super) fn respond(
        &mut self,
        forces: &[f64],
        moves: &[f64],
        solve: impl FnOnce(&mut System, &[f64]) -> Result<Vec<f64>, Unanswered>,
    ) -> Result<[Vec<f64>; 2], Unanswered> {
        let (n, size) = (self.variables(), self.held.len());
        let mut change = vec![0.0; size];
        for j in (0..n).filter(|&j| self.held[j]) {
            change[j] = moves[j];
        }
        let mut right_side = [forces, &moves[n..]].concat();
        add_scaled(
            &mut right_side,
            -1.0,
            &self.at.times(&self.system.structure, &change),
        );
        self.system.apply_scales(&mut right_side);
        if !all_finite(&right_side) {
            return Err(Unanswered::Undefined);
        }
        let mut solution = solve(&mut self.system, &right_side)?;
        self.system.apply_scales(&mut solution);
        add_scaled(&mut change, 1.0, &solution);

        let product = self.at.times(&self.system.structure, &change);
        let entries = [&change[..n], &product[n..]].concat();
        for j in 0..n {
            change[j] = if self.held[j] {
                forces[j] - product[j]
            } else {
                0.0
            };
        }
        Ok([entries, change])
    }

    /// The x and y at which Newton's method next meets the optimality conditions.
    fn newton_point(&mut self) -> Result<[Vec<f64>; 2], Unanswered> {
        let (n, at) = (self.variables(), &self.at);
        let held_only = |(&multiplier, &held): (&f64, &bool)| if held { multiplier } else { 0.0 };
        let mut multipliers: Vec<f64> = at
            .multipliers
            .iter()
            .zip(&self.held)
            .map(held_only)
            .collect();
        let mut dropped = at.multipliers.clone();
        add_scaled(&mut dropped, -1.0, &multipliers);
        let (forces, dropped) = dropped.split_at_mut(n);
        at.matrix(&self.system.structure)
            .add_transposed(dropped, forces);
        let moves: Vec<f64> = (0..self.held.len())
            .map(|k| self.limits[self.sides[k]][k] - at.entries[k])
            .collect();

        let [mut entries, change] =
            self.respond(forces, &moves, |system, side| Ok(system.refine(side)?.0))?;
        add_scaled(&mut entries, 1.0, &self.at.entries);
        add_scaled(&mut multipliers, 1.0, &change);
        let point = [entries[..n].to_vec(), multipliers[n..].to_vec()];
        self.sharpened = [entries, multipliers];
        Ok(point)
    }

    /// Holds what the Newton step carries past its limit, and frees what it must pull to its limit.
    /// No entry changes twice. Says whether any has.
    fn revise_active_set(&mut self, revised: &mut [bool], may_revise: bool) -> bool {
        let mut any = false;
        for (k, revised) in revised.iter_mut().enumerate().filter(|_| may_revise) {
            let is_wrong = if self.held[k] {
                !self.is_equation(k)
                    && self.slack(k, self.at.entries[k]) > 0.0
                    && self.outwards(k) * self.sharpened[1][k] < 0.0
            } else {
                self.slack(k, self.sharpened[0][k]) < 0.0
            };
            if is_wrong && !*revised {
                (self.held[k], *revised, any) = (!self.held[k], true, true);
            }
        }
        any
    }

    pub(super) fn dependent_rows(&mut self) -> Result<usize, Unanswered> {
        let count = match self.dependent_rows {
            Some(count) => count,
            None => self.system.dependent_rows()?,
        };
        Ok(*self.dependent_rows.insert(count))
    }

    /// The dimension of the space that the active bounds and constraints leave.
    pub fn free_directions(&mut self) -> Result<usize, Unanswered> {
        let held = self.held.iter().filter(|&&held| held).count();
        Ok((self.variables() + self.dependent_rows()?).saturating_sub(held))
    }

    /// The diagonal of the matrix that [`invert`](Self::invert) multiplies by.
    pub fn variances(&mut self) -> Result<Vec<f64>, Unanswered> {
        let diagonal = self.system.inverse_diagonal()?.into_iter();
        let unscaled = |(entry, scale): (f64, &f64)| {
            if entry < NO_VARIANCE {
                0.0
            } else {
                entry * scale * scale
            }
        };
        Ok(diagonal.zip(&self.system.scales).map(unscaled).collect())
    }

    /// Multiplies a vector over the variables by Z (ZᵀHZ)⁻¹ Zᵀ, where Z spans the free directions.
    pub fn invert(&mut self, vector: &[f64]) -> Result<Vec<f64>, Unanswered> {
        let mut right_side = vector.to_vec();
        right_side.resize(self.held.len(), 0.0);
        self.system.apply_scales(&mut right_side);
        if !all_finite(&right_side) {
            return Err(Unanswered::Undefined);
        }
        let (mut solution, _) = self.system.solve(&right_side)?;
        solution.truncate(vector.len());
        if max_norm(&solution) < NO_VARIANCE * max_norm(&right_side) {
            solution.fill(0.0);
        }
        self.system.apply_scales(&mut solution);
        Ok(solution)
    }
}
