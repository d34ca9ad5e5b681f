//! The Cauchy step (2.6): the best point of the faithful model along the predictor step.

use crate::qp::{LineSearch, Qp, Step};

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Cauchy {
    /// α: the Cauchy step is this fraction of the predictor step.
    pub(crate) fraction: f64,
    /// ΔMᴴ of the Cauchy step.
    pub(crate) decrease: f64,
}

impl Cauchy {
    fn whole(model: &Qp<'_>, predictor: &Step) -> Self {
        Self {
            fraction: 1.0,
            decrease: model.decrease(predictor, 1.0),
        }
    }

    pub(crate) fn along(model: &Qp<'_>, predictor: &Step, line_search: &mut LineSearch) -> Self {
        let fraction = line_search.minimize(model, predictor, 1.0);
        let best = Self {
            fraction,
            decrease: model.decrease(predictor, fraction),
        };
        if best.decrease <= model.scales.noise && fraction < 1.0 {
            // Where the model's changes are round-off, it cannot judge the step: take all of it.
            let whole = Self::whole(model, predictor);
            if whole.decrease >= -model.scales.noise {
                return whole;
            }
        }
        best
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linear::random::Random;
    use crate::testing::{Subproblem, assert_near};

    #[test]
    fn no_point_of_a_fine_scan_is_better() {
        let mut interior = 0;
        for seed in 0..150 {
            let (problem, mut random) = (Subproblem::random(seed, 6), Random::new(seed));
            let arbitrary: Vec<f64> = (0..problem.variables())
                .map(|_| random.between(-2.0, 2.0))
                .collect();
            for step in [problem.predictor().0.step, problem.step(&arbitrary)] {
                let cauchy = Cauchy::along(
                    &problem.model(),
                    &step,
                    &mut LineSearch::new(&problem.structure),
                );
                let decrease = |fraction: f64| {
                    problem.decrease(&problem.hessian, &(fraction * problem.s(&step)))
                };
                assert!((0.0..=1.0).contains(&cauchy.fraction));
                assert_near(cauchy.decrease, decrease(cauchy.fraction), 1e-11);
                assert!(
                    (0..=200).all(|k| decrease(f64::from(k) / 200.0) <= cauchy.decrease + 1e-11),
                    "seed {seed}"
                );
                interior += usize::from(0.0 < cauchy.fraction && cauchy.fraction < 1.0);
            }
        }
        assert!(interior > 20, "{interior}");
    }
}
