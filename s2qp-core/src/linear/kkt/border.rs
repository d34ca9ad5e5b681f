//! How a few entries respond to each other under factors that stay as they are.
//!
//! An entry of the system can have its right-hand side changed, and a removed one its value. B has a
//! column eₖ for the first kind, and ±Kₖ for the second: minus for a variable. The responses are the
//! Schur complement of K in the bordered matrix: Bᵀ K⁻¹ B, less the removed entries' own part of K.

use super::Kkt;
use crate::linear::bundle::{BUNDLE, BundleRow, Projection, Reached};
use crate::linear::factorization::Pivoting;
use crate::linear::memory::Appetite;
use crate::linear::{Matrix, Position, Sparse, Structure};

/// Beyond so many columns, a factorization is the cheaper …
pub(crate) const MOST_COLUMNS: usize = 64;
/// … as it is if it takes fewer flops than this.
const LEAST_FLOPS: f64 = 2000.0;
/// The rows of all the bundles together: 4 MiB.
const MOST_ROWS: usize = 1 << 16;

impl Kkt {
    /// The number of columns that a border may have with the present factors.
    pub(crate) fn border_capacity(&self) -> usize {
        let is_plain = self.factors.pivoting() == Pivoting::Static && self.low_rank.is_empty();
        if is_plain { self.most_columns() } else { 0 }
    }

    fn most_columns(&self) -> usize {
        if self.symbolic.flops < LEAST_FLOPS {
            return 0;
        }
        MOST_COLUMNS.min(MOST_ROWS / self.diagonal.len() * BUNDLE)
    }
}

pub(crate) struct Border {
    couplings: Couplings,
    /// L⁻¹B.
    bundles: Vec<BundleRow>,
    reached: Reached,
}

/// K by whole columns, without its diagonal.
struct Couplings {
    pattern: Sparse,
    /// Where K's values have each entry.
    places: Vec<u32>,
}

impl Couplings {
    fn new(kkt: &Kkt, structure: &Structure) -> Self {
        let both_ways =
            (structure.couplings()).flat_map(|at| [at, Position::new(at.column(), at.row())]);
        let (known, mut count) = (&kkt.symbolic.permuted.places, 0);
        let mut places = vec![0; 2 * known.len()];
        let pattern = Sparse::sorted(structure.entries(), both_ways, |sorted| {
            places[sorted] = known[count / 2];
            count += 1;
        });
        Self { pattern, places }
    }

    fn column(&self, kkt: &Kkt, entry: usize) -> impl Iterator<Item = (usize, f64)> {
        let places = &self.places[self.pattern.span(entry)];
        let others = self.pattern.row(entry).iter().zip(places);
        others.map(|(at, &place)| (at.column(), kkt.values[place as usize]))
    }
}

impl Border {
    /// Gives nothing if none would pay, or if the memory cannot be had.
    pub(crate) fn new(kkt: &Kkt, structure: &Structure) -> Option<Self> {
        let rows = kkt.most_columns() / BUNDLE * structure.entries();
        (rows > 0 && Appetite::BORDER.probe(structure.counts()).is_ok()).then(|| Self {
            couplings: Couplings::new(kkt, structure),
            bundles: Vec::with_capacity(rows),
            reached: Vec::with_capacity(structure.entries()),
        })
    }

    /// Touches all its memory, so that no solve has to wait for a page.
    pub(crate) fn touch(&mut self) {
        (self.bundles).resize(self.bundles.capacity(), BundleRow::default());
    }

    /// `vector −= factor Kₖ`, but for the diagonal.
    pub(crate) fn subtract_column(&self, kkt: &Kkt, k: usize, factor: f64, vector: &mut [f64]) {
        for (entry, coupling) in self.couplings.column(kkt, k) {
            vector[entry] -= factor * coupling;
        }
    }

    /// Hands `take` each row of the Schur complement up to its diagonal, from row `known` on. The
    /// entries before that must be those of the last call. The rest is what K was factored from.
    pub(crate) fn extend(
        &mut self,
        (kkt, matrix, shift): (&Kkt, &Matrix<'_>, f64),
        entries: &[usize],
        known: usize,
        mut take: impl FnMut(&[f64]),
    ) {
        let n = matrix.diagonal.len();
        let mut products = [BundleRow::default(); MOST_COLUMNS];
        for (index, members) in entries.chunks(BUNDLE).enumerate().skip(known / BUNDLE) {
            self.project(kkt, (index, members), n, &mut products);
            for own in known.max(index * BUNDLE)..index * BUNDLE + members.len() {
                let (k, mut row) = (entries[own], [0.0; MOST_COLUMNS]);
                for (value, product) in row[..=own].iter_mut().zip(&products) {
                    *value = product.0.as_flattened()[own % BUNDLE];
                }
                if kkt.is_removed(k) {
                    row[own] -= matrix.diagonal.get(k).map_or(0.0, |value| value + shift);
                    let couplings = self.couplings.column(kkt, k);
                    for (other, value) in couplings.filter(|&(entry, _)| kkt.is_removed(entry)) {
                        if let Some(at) = entries[..own].iter().position(|&entry| entry == other) {
                            row[at] -= sign(k, n) * sign(other, n) * value;
                        }
                    }
                }
                take(&row[..=own]);
            }
        }
    }

    /// Sets the bundle of this index, and finds its products with those up to it.
    fn project(
        &mut self,
        kkt: &Kkt,
        (index, members): (usize, &[usize]),
        variables: usize,
        products: &mut [BundleRow],
    ) {
        let steps = &kkt.symbolic.permuted.steps;
        self.bundles.truncate(index * steps.len());
        (self.bundles).resize((index + 1) * steps.len(), BundleRow::default());
        let (earlier, last) = self.bundles.split_at_mut(index * steps.len());
        for (lane, &k) in members.iter().enumerate() {
            let mut set = |entry: usize, value| {
                last[steps[entry] as usize].0.as_flattened_mut()[lane] = value;
            };
            if kkt.is_removed(k) {
                for (entry, value) in self.couplings.column(kkt, k) {
                    set(entry, sign(k, variables) * value);
                }
            } else {
                set(k, 1.0);
            }
        }
        kkt.factors.project(Projection {
            earlier,
            last,
            reached: &mut self.reached,
            products,
        });
    }
}

/// That of a removed entry's column in B.
fn sign(entry: usize, variables: usize) -> f64 {
    if entry < variables { -1.0 } else { 1.0 }
}
