//! The choice of a factorization. The pattern picks the fastest, which takes its pivots in the
//! planned order. If that proves too inaccurate, the rest of the solve picks them by their values.

#[cfg(test)]
mod tests;

use std::sync::Arc;

use super::Sparse;
use super::bundle::Projection;
use super::dense::Dense;
use super::frontal::Frontal;
use super::lanes::Instructions;
use super::scalar::Scalar;
use super::symbolic::{Plan, Symbolic};
use crate::api::Fault;
use crate::api::clock::{Deadline, Halt};

/// A symmetric matrix, in the order of elimination.
#[derive(Clone, Copy)]
pub(super) struct System<'a> {
    /// One triangle, without the diagonal.
    pub(super) pattern: &'a Sparse,
    pub(super) values: &'a [f64],
    /// An infinite entry removes its row and column, and counts as a pivot of its sign.
    pub(super) diagonal: &'a [f64],
    /// A pivot smaller in size than its floor becomes that.
    pub(super) floors: &'a [f64],
    /// One over the expected size of each pivot, and zero for a removed one.
    pub(super) weights: &'a [f64],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Pivoting {
    /// In the planned order. Only the floors bound the round-off.
    Static,
    /// Pivots of order one and two that pass a test of stability.
    Threshold,
}

/// How badly stable pivots are needed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Need {
    None,
    /// They are taken if they add little to the factors.
    Slight,
    Urgent,
}

/// Why a factorization ended early.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Stop {
    Halt(Halt),
    /// Stable pivots need more room than there is. The next attempt takes static ones.
    Crowded,
}

impl From<Halt> for Stop {
    fn from(halt: Halt) -> Self {
        Self::Halt(halt)
    }
}

/// The factors with static pivots.
enum Kind {
    Dense(Dense),
    Scalar(Scalar),
    /// The fronts that hold stable ones hold these too.
    Frontal,
}

/// L D Lᵀ.
pub(super) struct Factorization {
    kind: Kind,
    frontal: Option<Frontal>,
    instructions: Instructions,
    pivoting: Pivoting,
    /// The greatest need for which this solve has tried stable pivots.
    tried: Need,
    /// Only the first solve may allocate.
    solves: usize,
}

impl Factorization {
    pub(super) fn new(symbolic: &Symbolic, instructions: Instructions) -> Result<Self, Fault> {
        let (kind, frontal) = match &symbolic.fastest {
            Plan::Dense => (Kind::Dense(Dense::new(symbolic.permuted.steps.len())), None),
            Plan::Scalar(pattern) => (Kind::Scalar(Scalar::new(Arc::clone(pattern))), None),
            Plan::Frontal => {
                let (tree, entries) = (symbolic.tree(), symbolic.entries);
                let frontal = tree.and_then(|tree| Frontal::new(tree, instructions));
                (
                    Kind::Frontal,
                    Some(frontal.ok_or(Fault::TooLarge { entries })?),
                )
            }
        };
        Ok(Self {
            kind,
            frontal,
            instructions,
            pivoting: Pivoting::Static,
            tried: Need::Urgent,
            solves: 0,
        })
    }

    /// Returns to static pivots, so that no solve depends on the one before it.
    pub(super) fn begin_solve(&mut self) {
        (self.pivoting, self.tried) = (Pivoting::Static, Need::None);
        self.solves = self.solves.saturating_add(1);
    }

    /// Forgets that stable pivots have been tried.
    pub(super) fn allow_pivoting(&mut self) {
        self.tried = Need::None;
    }

    pub(super) fn pivoting(&self) -> Pivoting {
        self.pivoting
    }

    /// Turns to stable pivots, if it still can. The matrix must then be factored again.
    pub(super) fn start_pivoting(&mut self, symbolic: &Symbolic, need: Need) -> bool {
        if need <= self.tried {
            return false;
        }
        self.tried = need;
        if self.frontal.is_none() && self.solves == 1 {
            self.frontal = symbolic
                .tree()
                .and_then(|tree| Frontal::new(tree, self.instructions));
        }
        let starts = self.frontal.is_some() && self.pivoting == Pivoting::Static;
        if starts {
            self.pivoting = Pivoting::Threshold;
        }
        starts
    }

    /// Returns the number of negative eigenvalues of D.
    pub(super) fn factor(&mut self, system: System<'_>, deadline: Deadline) -> Result<usize, Stop> {
        let outcome = match (&mut self.kind, &mut self.frontal, self.pivoting) {
            (Kind::Dense(dense), _, Pivoting::Static) => Ok(dense.factor(system)?),
            (Kind::Scalar(scalar), _, Pivoting::Static) => Ok(scalar.factor(system, deadline)?),
            (_, Some(frontal), pivoting) => frontal.factor(system, pivoting, self.tried, deadline),
            _ => unreachable!("pivoting starts only where there are fronts"),
        };
        if outcome == Err(Stop::Crowded) {
            self.pivoting = Pivoting::Static;
        }
        outcome
    }

    /// The pivots must be static.
    pub(super) fn project(&self, projection: Projection<'_>) {
        match (&self.kind, &self.frontal) {
            (Kind::Scalar(scalar), _) => self.instructions.run((scalar, projection)),
            (Kind::Frontal, Some(frontal)) => self.instructions.run((frontal, projection)),
            _ => unreachable!("a tiny matrix is factored again instead"),
        }
    }

    /// Overwrites b with the solution of L D Lᵀ x = b, which is zero at the removed entries.
    pub(super) fn solve(&mut self, x: &mut [f64]) {
        match (&mut self.kind, &mut self.frontal, self.pivoting) {
            (Kind::Dense(dense), _, Pivoting::Static) => dense.solve(x),
            (Kind::Scalar(scalar), _, Pivoting::Static) => scalar.solve(x),
            (_, Some(frontal), _) => frontal.solve(x),
            _ => unreachable!("pivoting starts only where there are fronts"),
        }
    }
}
