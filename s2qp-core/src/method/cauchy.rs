//! The Cauchy step (2.6): the best point of the faithful model along the predictor step.

use crate::qp::{LineSearch, Qp, Step};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Cauchy {
    /// α: the Cauchy step is this fraction of the predictor step.
    pub(crate) fraction: f64,
    /// ΔMᴴ of the Cauchy step.
    pub(crate) decrease: f64,
}

impl Cauchy {
    pub(crate) fn along(model: &Qp<'_>, predictor: &Step, line_search: &mut LineSearch) -> Self {
        let fraction = line_search.minimize(model, predictor, 1.0);
        let best = Self {
            fraction,
            decrease: model.decrease(predictor, fraction),
        };
        if best.decrease <= model.scales.noise && fraction < 1.0 {
            // Where the model's changes are round-off, it cannot judge the step: take all of it.
            let whole = model.decrease(predictor, 1.0);
            if whole >= -model.scales.noise {
                return Self {
                    fraction: 1.0,
                    decrease: whole,
                };
            }
        }
        best
    }
}
