//! The triangular solves, front by front: each gathers its rows, and works on them densely.

use super::Frontal;
use super::tiles::{Tile, Triangle};
use crate::linear::bundle::{BundleRow, Forward, Reached};
use crate::linear::lanes::{Kernel, Lanes, Quad};

/// Overwrites b with the solution of L D Lᵀ x = b.
pub(super) struct Solve<'a> {
    pub(super) frontal: &'a mut Frontal,
    pub(super) x: &'a mut [f64],
}

impl Kernel for Solve<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Lanes>(self) {
        let Self { frontal, x } = self;
        // The weights of a front are not needed after its factorization.
        let (factors, work) = (frontal.factors.all(), &mut frontal.weights[..]);
        let (mut first_tile, mut first_pivot) = (0, 0);
        for front in &frontal.fronts {
            let side = Triangle::of_order(front.order).side;
            let steps = &frontal.steps[front.first_row..][..4 * side];
            gather::<V>(steps, x, work);
            work[side] = [0.0; 4];
            forward::<V>(&factors[first_tile..], front.pivots, &mut work[..side]);
            let values = work.as_flattened();
            let inverses = &frontal.inverses[first_pivot..][..front.pivots];
            let mut from_pair = 0.0;
            for ((&step, inverse), values) in steps.iter().zip(inverses).zip(values.windows(2)) {
                x[step as usize] =
                    inverse.diagonal * values[0] + inverse.next * values[1] + from_pair;
                from_pair = inverse.next * values[0];
            }
            let rest = front.pivots..front.order;
            for (&step, &value) in steps[rest.clone()].iter().zip(&values[rest]) {
                x[step as usize] = value;
            }
            first_tile += front.factor_tiles();
            first_pivot += front.pivots;
        }
        for front in frontal.fronts.iter().rev() {
            let side = Triangle::of_order(front.order).side;
            let steps = &frontal.steps[front.first_row..][..4 * side];
            gather::<V>(steps, x, work);
            backward::<V>(&factors[..first_tile], front.pivots, &mut work[..side]);
            for (&step, &value) in steps[..front.pivots].iter().zip(work.as_flattened()) {
                x[step as usize] = value;
            }
            first_tile -= front.factor_tiles();
        }
    }
}

#[inline(always)]
fn gather<V: Lanes>(steps: &[u32], x: &[f64], work: &mut [Quad]) {
    for (quad, &[a, b, c, d]) in work.iter_mut().zip(steps.as_chunks().0) {
        // Stored as one, so that the load that follows need not wait for four stores.
        *quad = V::load(&[x[a as usize], x[b as usize], x[c as usize], x[d as usize]])
            .times(V::splat(std::hint::black_box(1.0)))
            .quad();
    }
}

/// Solves with a front's L, whose tiles open `tiles`.
#[inline(always)]
fn forward<V: Lanes>(mut tiles: &[Tile], pivots: usize, x: &mut [Quad]) {
    for block in 0..pivots.div_ceil(4) {
        let (own, rest) = tiles.split_at(x.len() - block);
        let mut top = V::load(&x[block]);
        let mut known = [top; 4];
        for column in 0..4 {
            known[column] = V::splat(top.quad()[column]);
            if column < 3 {
                top = top.less_product(V::load(&own[0][column]), known[column]);
            }
        }
        x[block] = top.quad();
        for (x, tile) in x[block + 1..].iter_mut().zip(&own[1..]) {
            let mut sum = V::load(x);
            for column in 0..4 {
                sum = sum.less_product(V::load(&tile[column]), known[column]);
            }
            *x = sum.quad();
        }
        tiles = rest;
    }
}

/// Solves with a front's Lᵀ, whose tiles close `tiles`.
#[inline(always)]
fn backward<V: Lanes>(mut tiles: &[Tile], pivots: usize, x: &mut [Quad]) {
    for block in (0..pivots.div_ceil(4)).rev() {
        let (rest, own) = tiles.split_at(tiles.len() - (x.len() - block));
        let mut sums = [V::splat(0.0); 4];
        // The rows that were found last come last, so that the others need not wait for them.
        for (x, tile) in x[block + 1..].iter().zip(&own[1..]).rev() {
            for column in 0..4 {
                sums[column] = sums[column].less_product(V::load(&tile[column]), V::load(x));
            }
        }
        let mut top = V::load(&x[block]).less_product(V::sums(sums), V::splat(-1.0));
        let [first, second, third, _] = &own[0];
        for row in (1..4).rev() {
            let across = V::load(&[first[row], second[row], third[row], 0.0]);
            top = top.less_product(across, V::splat(top.quad()[row]));
        }
        x[block] = top.quad();
        tiles = rest;
    }
}

impl Forward for Frontal {
    /// The pivots must be static.
    #[inline(always)]
    fn forward<V: Lanes>(&self, x: &mut [BundleRow], reached: &mut Reached) {
        let (mut tiles, mut inverses) = (self.factors.all(), &self.inverses[..]);
        for front in &self.fronts {
            let side = Triangle::of_order(front.order).side;
            let steps = &self.steps[front.first_row..][..front.order];
            for (block, own) in steps[..front.pivots].chunks(4).enumerate() {
                if own.iter().any(|&step| !x[step as usize].is_zero()) {
                    forward_bundle::<V>(&tiles[..side - block], &steps[4 * block..], x);
                    for (&step, inverse) in own.iter().zip(inverses) {
                        reached.push((step, inverse.diagonal));
                    }
                }
                (tiles, inverses) = (&tiles[side - block..], &inverses[own.len()..]);
            }
        }
    }
}

/// Solves with one block column of L, whose rows are `steps`.
#[inline(always)]
fn forward_bundle<V: Lanes>(tiles: &[Tile], steps: &[u32], x: &mut [BundleRow]) {
    let mut known = [[V::splat(0.0); 2]; 4];
    for own in 0..4 {
        if let Some(&step) = steps.get(own) {
            known[own] = x[step as usize].reduce(&known[..own], |column| tiles[0][column][own]);
        }
    }
    let (fours, last) = steps.get(4..).unwrap_or_default().as_chunks::<4>();
    for (tile, steps) in tiles[1..].iter().zip(fours) {
        for (lane, &step) in steps.iter().enumerate() {
            x[step as usize].reduce(&known, |column| tile[column][lane]);
        }
    }
    for (lane, &step) in last.iter().enumerate() {
        x[step as usize].reduce(&known, |column| tiles[1 + fours.len()][column][lane]);
    }
}
