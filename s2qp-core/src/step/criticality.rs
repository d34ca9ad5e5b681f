//! An upper bound on the paper's criticality measure (1.1), from duality. It needs no LP.

use crate::linear::vector::{clip, smaller, violation};
use crate::qp::Qp;

/// Bounds the most that the linear model gᵀs + σ (violation) can fall within
/// `radius`. Any multipliers give a bound, and the LP's own give the exact value:
///
/// ```text
/// σv + Σ yᵢ (the limit that yᵢ's sign names) + Σ |aⱼ| min(radius, room downhill),   a = g + Jᵀy.
/// ```
pub(super) fn bound(qp: &Qp<'_>, y: &[f64], radius: f64, work: &mut [f64]) -> f64 {
    let n = qp.variables();
    let (slopes, usable) = work.split_at_mut(n);
    let mut sum = 0.0;
    for (row, ((lower, upper, y), usable)) in qp.lower[n..]
        .iter()
        .zip(&qp.upper[n..])
        .zip(y)
        .map(|((&l, &u), &y)| (l, u, y))
        .zip(&mut *usable)
        .enumerate()
    {
        let [below, above] = qp.penalties.of(row);
        let limit = if y > 0.0 { upper } else { lower };
        *usable = if limit.is_finite() {
            clip(y, -below, above)
        } else {
            0.0
        };
        sum += (if lower > 0.0 { below } else { above }) * violation(0.0, lower, upper);
        sum += if *usable == 0.0 { 0.0 } else { *usable * limit };
    }
    slopes.copy_from_slice(qp.gradient);
    qp.matrix.add_transposed(usable, slopes);
    for ((&slope, &lower), &upper) in slopes.iter().zip(qp.lower).zip(qp.upper) {
        sum += slope.abs() * smaller(if slope > 0.0 { -lower } else { upper }, radius);
    }
    sum
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linear::random::Random;
    use crate::testing::{Subproblem, assert_near};

    #[test]
    fn any_multipliers_bound_the_measure_and_those_of_the_lp_give_it() {
        for seed in 0..100 {
            let (random, mut numbers) = (Subproblem::random(seed, 3), Random::new(seed));
            let problem = Subproblem::new(
                0.0 * random.hessian,
                random.jacobian,
                random.gradient.as_slice(),
                random.limits,
                random.penalty,
                random.radius,
            );
            let (exact, mut work) = (
                problem.criticality(problem.radius),
                vec![0.0; problem.structure.entries()],
            );
            let mut bound_from = |y: &[f64]| bound(&problem.model(), y, problem.radius, &mut work);
            let arbitrary: Vec<f64> = (0..problem.structure.rows())
                .map(|_| numbers.between(-9.0, 9.0))
                .collect();
            assert!(bound_from(&arbitrary) >= exact - 1e-10, "seed {seed}");
            assert_near(
                bound_from(&problem.predictor().0.estimate.multipliers[problem.variables()..]),
                exact,
                1e-6,
            );
        }
    }
}
