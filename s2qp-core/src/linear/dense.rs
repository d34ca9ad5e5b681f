//! L D Lᵀ of a tiny matrix, with loops of a known length and no analysis of the pattern. It does the
//! operations of the [scalar](super::scalar) factorization, in their order.

use super::Buffer;
use super::factorization::System;
use super::scalar::Pivot;
use crate::api::clock::Halt;

/// Beyond this order, skipping the zeros pays for finding them.
pub(super) const LARGEST_ORDER: usize = 8;

/// Calls a function that is generic in the order.
macro_rules! in_order {
    ($order:expr, $function:ident $arguments:tt) => {
        match $order {
            1 => $function::<1> $arguments,
            2 => $function::<2> $arguments,
            3 => $function::<3> $arguments,
            4 => $function::<4> $arguments,
            5 => $function::<5> $arguments,
            6 => $function::<6> $arguments,
            7 => $function::<7> $arguments,
            _ => $function::<LARGEST_ORDER> $arguments,
        }
    };
}

/// Lᵀ by rows, with D⁻¹ on its diagonal.
pub(super) struct Dense(Buffer);

impl Dense {
    pub(super) fn new(order: usize) -> Self {
        Self(Buffer::zeros(order * order))
    }

    /// Returns the number of negative pivots.
    pub(super) fn factor(&mut self, system: System<'_>) -> Result<usize, Halt> {
        in_order!(system.diagonal.len(), factor(&mut self.0, system))
    }

    pub(super) fn solve(&self, x: &mut [f64]) {
        in_order!(x.len(), solve(&self.0, x));
    }
}

fn factor<const N: usize>(factors: &mut [f64], system: System<'_>) -> Result<usize, Halt> {
    let (diagonal, floors) = (&system.diagonal[..N], &system.floors[..N]);
    let rows = &mut factors.as_chunks_mut::<N>().0[..N];
    rows.fill([0.0; N]);
    for (at, &value) in system.pattern.positions().iter().zip(system.values) {
        rows[at.column()][at.row()] = value;
    }
    let mut pivots: [Pivot; N] = std::array::from_fn(|k| Pivot::new(diagonal[k]));
    let mut negative = 0;
    // Written out for each k, so that every loop has a known length.
    macro_rules! eliminate {
        ($($k:literal)*) => {$(
            if let (Some(&own), Some(pivot)) = (diagonal.get($k), pivots.get($k)) {
                let pivot = if own.is_infinite() { own } else { pivot.floored(floors[$k])? };
                negative += usize::from(pivot < 0.0);
                eliminate($k, 1.0 / pivot, rows, &mut pivots);
            }
        )*};
    }
    eliminate!(0 1 2 3 4 5 6 7);
    Ok(negative)
}

#[inline(always)]
fn eliminate<const N: usize>(
    k: usize,
    inverse: f64,
    rows: &mut [[f64; N]],
    pivots: &mut [Pivot; N],
) {
    let own = rows[k];
    rows[k][k] = inverse;
    for i in k + 1..N {
        let factor = own[i] * inverse;
        rows[k][i] = factor;
        pivots[i].subtract(factor * own[i]);
        // What this writes below the diagonal is never read.
        for j in k + 2..N {
            rows[i][j] -= factor * own[j];
        }
    }
}

fn solve<const N: usize>(factors: &[f64], vector: &mut [f64]) {
    let (rows, vector) = (&factors.as_chunks::<N>().0[..N], &mut vector[..N]);
    let mut x: [f64; N] = std::array::from_fn(|k| vector[k]);
    for k in 0..N {
        for i in k + 1..N {
            x[i] -= rows[k][i] * x[k];
        }
    }
    for k in (0..N).rev() {
        x[k] *= rows[k][k];
        for i in (k + 1..N).rev() {
            x[k] -= rows[k][i] * x[i];
        }
    }
    vector.copy_from_slice(&x);
}
