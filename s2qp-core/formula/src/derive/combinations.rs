//! Sparse vectors of derivatives, kept as sums of multiples of known ones for as long as that pays.
//! Scaling such a sum takes a product for each of its terms, and not one for each entry.

use super::TooLarge;
use super::scaled::Scaled;
use crate::graph::Graph;

/// The entries that are no structural zero, in the order of their positions.
type Vector = Vec<(usize, Scaled)>;

/// The multiple of each known vector, by its number.
#[derive(Clone, Default)]
pub(super) struct Combination(Vector);

/// The known vectors, and the arithmetic on their combinations.
pub(super) struct Basis {
    known: Vec<Vector>,
    /// The products so far on terms, and on entries; also those that needed no new node.
    work: [usize; 2],
    limit: usize,
    /// Scratch for a sum.
    rest: Vector,
}

impl Basis {
    pub(super) fn new(limit: usize) -> Self {
        Self {
            known: Vec::new(),
            work: [0; 2],
            limit,
            rest: Vec::new(),
        }
    }

    pub(super) fn unit(&mut self, position: usize) -> Combination {
        self.keep(vec![(position, Scaled::ONE)])
    }

    /// `sum += factor * other`.
    pub(super) fn add_multiple(
        &mut self,
        graph: &mut Graph,
        sum: &mut Combination,
        factor: Scaled,
        other: &Combination,
    ) -> Result<(), TooLarge> {
        merge(graph, &mut sum.0, (factor, &other.0), &mut self.rest);
        self.spend(0, other.0.len())
    }

    /// Its entries.
    pub(super) fn expand(
        &mut self,
        graph: &mut Graph,
        combination: &Combination,
    ) -> Result<Vector, TooLarge> {
        let mut sum = Vector::new();
        for &(number, factor) in &combination.0 {
            merge(
                graph,
                &mut sum,
                (factor, &self.known[number]),
                &mut self.rest,
            );
            self.spend(1, self.known[number].len())?;
        }
        Ok(sum)
    }

    /// Makes it a known vector if it has several readers, or more terms than any has entries.
    pub(super) fn settle(
        &mut self,
        graph: &mut Graph,
        combination: Combination,
        readers: usize,
    ) -> Result<Combination, TooLarge> {
        let terms = &combination.0;
        let is_short = || (terms.iter()).any(|term| self.known[term.0].len() >= terms.len());
        if terms.len() <= 1 || (readers <= 1 && is_short()) {
            return Ok(combination);
        }
        let vector = self.expand(graph, &combination)?;
        Ok(self.keep(vector))
    }

    fn keep(&mut self, vector: Vector) -> Combination {
        self.known.push(vector);
        Combination(vec![(self.known.len() - 1, Scaled::ONE)])
    }

    fn spend(&mut self, kind: usize, work: usize) -> Result<(), TooLarge> {
        self.work[kind] += work;
        (self.work[kind] <= self.limit)
            .then_some(())
            .ok_or(TooLarge)
    }
}

/// `sum += factor * other`.
fn merge(
    graph: &mut Graph,
    sum: &mut Vector,
    (factor, other): (Scaled, &Vector),
    rest: &mut Vector,
) {
    let Some(&(first, _)) = other.first() else {
        return;
    };
    // Only the part of the sum from the other's first position on is merged.
    let kept = sum.partition_point(|&(position, _)| position < first);
    rest.clear();
    rest.extend(sum.drain(kept..));
    sum.reserve(other.len().max(rest.len()));
    let mut rest = rest.iter().copied().peekable();
    for &(position, entry) in other {
        sum.extend(std::iter::from_fn(|| rest.next_if(|old| old.0 < position)));
        let term = factor.times(entry, graph);
        let old = rest.next_if(|old| old.0 == position);
        sum.push((position, old.map_or(term, |old| old.1.plus(term, graph))));
    }
    sum.extend(rest);
}
