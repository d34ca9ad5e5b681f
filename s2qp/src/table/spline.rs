//! Piecewise cubics, each given by its values and slopes at the knots.

use crate::elementary::Unary;

/// The piece that holds `x`, or the nearest.
#[inline]
pub(super) fn piece(knots: &[f64], x: f64) -> usize {
    knots[1..knots.len() - 1].partition_point(|&knot| knot <= x)
}

/// The cubic that has this value and slope at each of the first two knots, and beyond them its tangent.
#[inline]
pub(super) fn hermite(knots: &[f64], [left, right]: [[f64; 2]; 2], x: f64) -> Unary {
    let tangent = |knot: f64, [value, slope]: [f64; 2]| [value + slope * (x - knot), slope, 0.0];
    if x < knots[0] {
        return tangent(knots[0], left);
    }
    if x > knots[1] {
        return tangent(knots[1], right);
    }
    let (width, step) = (knots[1] - knots[0], x - knots[0]);
    let (share, secant) = (step / width, (right[0] - left[0]) / width);
    let cubic = left[1] + right[1] - 2.0 * secant;
    let square = secant - left[1] - cubic;
    [
        left[0] + step * (left[1] + share * (square + share * cubic)),
        left[1] + share * (2.0 * square + 3.0 * share * cubic),
        (2.0 * square + 6.0 * share * cubic) / width,
    ]
}

/// The width of each piece, and its mean slope.
#[inline]
fn secants(x: &[f64], y: &[f64]) -> (Vec<f64>, Vec<f64>) {
    let pieces = x.windows(2).zip(y.windows(2));
    (pieces.map(|(x, y)| (x[1] - x[0], (y[1] - y[0]) / (x[1] - x[0])))).unzip()
}

/// The slope, at its first point, of the parabola through two pieces.
#[inline]
fn parabola([near, far]: [f64; 2], [first, second]: [f64; 2]) -> f64 {
    first + (first - second) * near / (near + far)
}

/// The slopes that make the curvature continuous, and one cubic of the two pieces at each end.
#[inline]
pub(super) fn not_a_knot(x: &[f64], y: &[f64]) -> Vec<f64> {
    let ((h, d), last) = (secants(x, y), x.len() - 1);
    match (&h[..], &d[..]) {
        (_, &[only]) => return vec![only; 2],
        (&[g, h], &[c, d]) => {
            let middle = (h * c + g * d) / (g + h);
            return vec![parabola([g, h], [c, d]), middle, parabola([h, g], [d, c])];
        }
        _ => {}
    }
    // A row is the factors of the slopes before, at and after its knot, and then the right side.
    let end = |near: usize, far: usize| {
        let both = h[near] + h[far];
        let right = (h[near] + 2.0 * both) * h[far] * d[near] + h[near] * h[near] * d[far];
        (h[far], both, right / both)
    };
    let row = |k: usize| match k {
        0 => {
            let (own, after, right) = end(0, 1);
            [0.0, own, after, right]
        }
        _ if k == last => {
            let (own, before, right) = end(k - 1, k - 2);
            [before, own, 0.0, right]
        }
        _ => {
            let right = 3.0 * (h[k] * d[k - 1] + h[k - 1] * d[k]);
            [h[k], 2.0 * (h[k - 1] + h[k]), h[k - 1], right]
        }
    };
    let (mut ratios, mut slopes) = (Vec::new(), Vec::new());
    let (mut ratio, mut slope) = (0.0, 0.0);
    for [before, own, after, right] in (0..=last).map(row) {
        let pivot = own - before * ratio;
        (ratio, slope) = (after / pivot, (right - before * slope) / pivot);
        ratios.push(ratio);
        slopes.push(slope);
    }
    for k in (0..last).rev() {
        slopes[k] -= ratios[k] * slopes[k + 1];
    }
    slopes
}

/// Fritsch and Butland's slopes, with which no piece leaves the range of its two ends.
#[inline]
pub(super) fn monotone(x: &[f64], y: &[f64]) -> Vec<f64> {
    let ((h, d), last) = (secants(x, y), x.len() - 1);
    if let [only] = d[..] {
        return vec![only; 2];
    }
    let have_one_sign = |a: f64, b: f64| a > 0.0 && b > 0.0 || a < 0.0 && b < 0.0;
    let end = |near: usize, far: usize| {
        let slope = parabola([h[near], h[far]], [d[near], d[far]]);
        match have_one_sign(slope, d[near]) {
            true => slope.abs().min(3.0 * d[near].abs()).copysign(slope),
            false => 0.0,
        }
    };
    let slope = |k: usize| match k {
        0 => end(0, 1),
        _ if k == last => end(k - 1, k - 2),
        _ if have_one_sign(d[k - 1], d[k]) => {
            let (before, after) = (2.0 * h[k] + h[k - 1], h[k] + 2.0 * h[k - 1]);
            (before + after) / (before / d[k - 1] + after / d[k])
        }
        _ => 0.0,
    };
    (0..=last).map(slope).collect()
}
