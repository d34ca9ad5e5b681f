//! The barrier terms of the interior-point method: one *side* for each finite limit.
//!
//! A side with violation r (negative inside) has a slack t, an excess u and multipliers p and w:
//!
//! ```text
//! r + t − u = 0,    p + w = C,    t p = u w = μ.
//! ```
//!
//! For an inequality C is its penalty. An equation is one side, with C the sum of its two
//! penalties and y = p − (the penalty below). A variable's bound is hard, so it has no u or w.
//! Eliminating the sides leaves θ = 1 / (t/p + u/w) on the diagonal of the KKT matrix.

mod bounds;
mod limits;
mod pairs;
mod two;

pub(super) use pairs::{Aim, Reach};

use super::{Activity, Qp};
use crate::linear::Structure;
use bounds::Bounds;
use limits::Limits;

pub(super) struct Barrier {
    bounds: Bounds,
    limits: Limits,
}

impl Barrier {
    pub(super) fn new(structure: &Structure) -> Self {
        Self {
            bounds: Bounds::new(structure.variables()),
            limits: Limits::new(structure.rows()),
        }
    }

    /// Lists the sides of a program, and returns how many there are.
    pub(super) fn list(&mut self, qp: &Qp<'_>) -> f64 {
        (self.bounds.list(qp) + self.limits.list(qp)).max(1) as f64
    }

    /// The number of products t p and u w.
    pub(super) fn pairs(&self) -> f64 {
        (self.bounds.pairs() + self.limits.pairs()).max(1) as f64
    }

    /// Starts at s = 0, with every product at μ, near the given multipliers, and updates those of
    /// the rows. `curvature` converts between distances and multipliers.
    pub(super) fn start(&mut self, qp: &Qp<'_>, mu: f64, curvature: f64, multipliers: &mut [f64]) {
        self.bounds.start(qp, mu, curvature, multipliers);
        self.limits.start(qp, mu, curvature, multipliers);
    }

    /// Restarts at a point inside the variables' bounds, with every row on the central path.
    pub(super) fn centre(&mut self, qp: &Qp<'_>, mu: f64, moves: &[f64], multipliers: &mut [f64]) {
        self.bounds.centre(qp, mu, moves);
        self.limits.centre(qp, mu, moves, multipliers);
    }

    /// Takes a step of this length along the last direction, and returns the duality gap. Sets
    /// D = Σθ for the variables and F = 1/Σθ for the rows.
    pub(super) fn advance(&mut self, qp: &Qp<'_>, length: f64, added_diagonal: &mut [f64]) -> f64 {
        let n = qp.variables();
        self.bounds.advance(qp, length, &mut added_diagonal[..n])
            + self.limits.advance(length, n, added_diagonal)
    }

    /// Adds the sides' terms to the right-hand side of a Newton system.
    pub(super) fn add_right_side(
        &mut self,
        qp: &Qp<'_>,
        aim: Aim,
        moves: &[f64],
        right_side: &mut [f64],
    ) {
        self.bounds.add_right_side(qp, aim, moves, right_side);
        self.limits.add_right_side(qp, aim, moves, right_side);
    }

    /// Takes the solution (Δs, Δy) of that system, and completes the direction.
    pub(super) fn follow(&mut self, qp: &Qp<'_>, moves: &[f64], direction: &[f64]) -> Reach {
        let reach = self.bounds.follow(qp, moves, direction);
        self.limits.follow(direction, reach)
    }

    /// Reads the working set off the pairs: of each, the smaller member is the one going to zero.
    pub(super) fn classify(&mut self, qp: &Qp<'_>, curvature: f64, states: &mut [Activity]) {
        for ((state, lower), upper) in states.iter_mut().zip(qp.lower).zip(qp.upper) {
            *state = if lower == upper {
                Activity::Lower
            } else {
                Activity::Free
            };
        }
        self.bounds.classify(qp, curvature, states);
        self.limits.classify(qp, curvature, states);
    }
}
