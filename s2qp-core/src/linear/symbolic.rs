//! All that depends on the KKT matrix's pattern alone: the order of elimination, and the plans of
//! its factors. It is found once for a structure, and every [`Kkt`](super::Kkt) shares it.

use std::sync::{Arc, OnceLock};

use super::fill::Fill;
use super::frontal::{Grouping, Tree};
use super::memory::{Appetite, probe};
use super::scalar::ScalarPattern;
use super::{Position, Sparse, Structure, dense, ordering};
use crate::api::Fault;

/// Dense fronts are the faster from this many flops for each column.
const FRONTAL_FLOPS: f64 = 160.0;
/// What the scalar factorization stores for each entry of L.
const SCALAR_BYTES: usize = 24;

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
    /// The number of entries of L.
    pub(super) entries: usize,
    /// Those of a factorization.
    pub(super) flops: f64,
    pub(super) fastest: Plan,
    tree: OnceLock<Arc<Tree>>,
}

/// A way to factor with static pivots.
pub(super) enum Plan {
    Dense,
    Scalar(Arc<ScalarPattern>),
    Frontal,
}

impl Symbolic {
    pub(super) fn new(structure: &Structure) -> Result<Self, Fault> {
        let order = structure.entries();
        if (1..=dense::LARGEST_ORDER).contains(&order) {
            return Ok(Self {
                permuted: Permuted::new(structure, ordering::natural(order)),
                entries: order * (order - 1) / 2,
                flops: order.pow(3) as f64 / 3.0,
                fastest: Plan::Dense,
                tree: OnceLock::new(),
            });
        }
        Appetite::ORDERING.probe(structure.counts())?;
        Self::in_order(
            structure,
            ordering::minimum_degree(structure),
            FRONTAL_FLOPS,
        )
    }

    pub(super) fn in_order(
        structure: &Structure,
        steps: Vec<u32>,
        frontal_flops: f64,
    ) -> Result<Self, Fault> {
        let permuted = Permuted::new(structure, steps);
        let fill = Fill::new(&permuted.pattern)?;
        let mut symbolic = Self {
            permuted,
            entries: fill.entries,
            flops: fill.mean_flops() * structure.entries() as f64,
            fastest: Plan::Frontal,
            tree: OnceLock::new(),
        };
        if fill.mean_flops() < frontal_flops {
            probe(
                fill.entries
                    .saturating_add(structure.entries())
                    .saturating_mul(SCALAR_BYTES),
            )?;
            let columns = fill.columns(&symbolic.permuted.pattern);
            symbolic.fastest = Plan::Scalar(Arc::new(ScalarPattern::new(columns)));
        } else if symbolic.has_room_for_fronts() {
            symbolic.plan_fronts(&fill);
        }
        Ok(symbolic)
    }

    /// The plan of the fronts, which is made now if there is none, and the memory can be had.
    pub(super) fn tree(&self) -> Option<Arc<Tree>> {
        if self.tree.get().is_none() && self.has_room_for_fronts() {
            self.plan_fronts(&Fill::new(&self.permuted.pattern).ok()?);
        }
        self.tree.get().cloned()
    }

    fn has_room_for_fronts(&self) -> bool {
        let Permuted { steps, pattern, .. } = &self.permuted;
        Appetite::FRONTS
            .probe([steps.len(), pattern.positions().len(), 0])
            .is_ok()
    }

    fn plan_fronts(&self, fill: &Fill) {
        let Permuted { steps, pattern, .. } = &self.permuted;
        self.tree
            .get_or_init(|| Arc::new(Tree::new(&Grouping::new(fill), pattern, steps)));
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
