//! Operations on dense vectors.

/// The larger of two numbers, in one instruction: `f64::max` takes several, to treat NaN.
#[inline(always)]
pub(crate) fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

/// The smaller of two numbers; see [`larger`].
#[inline(always)]
pub(crate) fn smaller(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

/// The nearest point of an interval. Unlike `f64::clamp`, it cannot panic.
#[inline(always)]
pub(crate) fn clip(value: f64, lower: f64, upper: f64) -> f64 {
    smaller(larger(value, lower), upper)
}

/// The distance from a value to an interval.
#[inline(always)]
pub(crate) fn violation(value: f64, lower: f64, upper: f64) -> f64 {
    larger(larger(lower - value, value - upper), 0.0)
}

#[inline]
pub(crate) fn max_norm(vector: &[f64]) -> f64 {
    // Four running maxima do not wait for each other.
    let (blocks, rest) = vector.as_chunks::<4>();
    let mut norms = [0.0; 4];
    for block in blocks {
        for (norm, value) in norms.iter_mut().zip(block) {
            *norm = larger(value.abs(), *norm);
        }
    }
    let norm = larger(larger(norms[0], norms[1]), larger(norms[2], norms[3]));
    rest.iter()
        .fold(norm, |norm, value| larger(value.abs(), norm))
}

/// The inner product, over the length of the shorter vector.
#[inline]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    sum_of_terms(a, b, |a, b| a * b)
}

/// Σ wᵢvᵢ².
pub(crate) fn weighted_squares(vector: &[f64], weights: &[f64]) -> f64 {
    sum_of_terms(vector, weights, |value, weight| value * value * weight)
}

#[inline(always)]
fn sum_of_terms(a: &[f64], b: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
    // Four running sums do not wait for each other.
    let length = a.len().min(b.len());
    let ((a, last_a), (b, last_b)) = (a[..length].as_chunks::<4>(), b[..length].as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..4 {
            sums[lane] += term(a[lane], b[lane]);
        }
    }
    let rest: f64 = last_a.iter().zip(last_b).map(|(&a, &b)| term(a, b)).sum();
    (sums[0] + sums[2]) + (sums[1] + sums[3]) + rest
}

/// `target += factor * source`, over the length of the shorter vector.
#[inline]
pub(crate) fn add_scaled(target: &mut [f64], factor: f64, source: &[f64]) {
    for (target, source) in target.iter_mut().zip(source) {
        *target += factor * source;
    }
}

#[inline]
pub(crate) fn scale(vector: &mut [f64], factor: f64) {
    for value in vector {
        *value *= factor;
    }
}

#[inline]
pub(crate) fn all_finite(vector: &[f64]) -> bool {
    // Without an early exit, the loop is vectorized.
    vector
        .iter()
        .fold(true, |finite, value| finite & value.is_finite())
}
