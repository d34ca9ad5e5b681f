//! All that depends on the KKT matrix's pattern alone: the order of elimination, and the plans of
//! its factors. It is found once for a structure, and every [`Kkt`](super::Kkt) shares it.

use std::sync::{Arc, OnceLock};

use super::fill::Fill;
use super::frontal::{Grouping, Tree};
use super::memory::{Appetite, probe};
use super::scalar::ScalarPattern;
use super::{Position, Sparse, Structure, ordering};
use crate::api::Fault;

/// Dense fronts are the faster from this many flops for each column.
const FRONTAL_FLOPS: f64 = 160.0;
/// What the scalar factorization stores for each entry of L.
const SCALAR_BYTES: usize = 36;

/// The lower triangle of [H Jᵀ; J 0] without its diagonal, symmetrically permuted.
pub(super) struct Permuted {
    /// The step at which each entry is eliminated.
    pub(super) steps: Vec<u32>,
    pub(super) pattern: Sparse,
    /// Where in `pattern` each value goes: those of H, then those of J.
    pub(super) places: Vec<u32>,
}

pub(super) struct Symbolic {
    pub(super) permuted: Permuted,
    pub(super) fill: Fill,

    /// Absent where dense fronts are the faster.
    pub(super) scalar: Option<Arc<ScalarPattern>>,
    tree: OnceLock<Arc<Tree>>,
}

impl Symbolic {
    pub(super) fn new(structure: &Structure) -> Result<Self, Fault> {
        Appetite::ORDERING.probe(structure.counts())?;
        let mut symbolic = Self::in_order(structure, ordering::minimum_degree(structure))?;
        if symbolic.fill.mean_flops() < FRONTAL_FLOPS {
            symbolic.plan_scalar()?;
        }
        Ok(symbolic)
    }

    pub(super) fn in_order(structure: &Structure, steps: Vec<u32>) -> Result<Self, Fault> {
        let permuted = Permuted::new(structure, steps);
        let fill = Fill::new(&permuted.pattern)?;
        Ok(Self {
            fill,
            permuted,
            scalar: None,
            tree: OnceLock::new(),
        })
    }

    pub(super) fn plan_scalar(&mut self) -> Result<(), Fault> {
        probe(
            self.fill
                .entries
                .saturating_add(self.permuted.steps.len())
                .saturating_mul(SCALAR_BYTES),
        )?;
        let columns = self.fill.columns(&self.permuted.pattern)?;
        self.scalar = Some(Arc::new(ScalarPattern::new(columns)));
        Ok(())
    }

    /// The plan of the fronts, which the first call makes if it has the memory.
    pub(super) fn tree(&self) -> Option<Arc<Tree>> {
        let Permuted { steps, pattern, .. } = &self.permuted;
        if self.tree.get().is_none() {
            Appetite::FRONTS
                .probe([steps.len(), pattern.positions().len(), 0])
                .ok()?;
        }
        let plan = || Arc::new(Tree::new(&Grouping::new(&self.fill), pattern, steps));
        Some(Arc::clone(self.tree.get_or_init(plan)))
    }
}

impl Permuted {
    fn new(structure: &Structure, steps: Vec<u32>) -> Self {
        let mut places = Vec::with_capacity(structure.couplings().size_hint().0);
        let unsorted = structure.couplings().map(|at| {
            let (a, b) = (steps[at.row()] as usize, steps[at.column()] as usize);
            Position::new(a.max(b), a.min(b))
        });
        let pattern = Sparse::sorted(structure.entries(), unsorted, |place| {
            places.push(place as u32)
        });
        Self {
            steps,
            pattern,
            places,
        }
    }
}
