//! Tells whether the problem's Hessian changes, without keeping a copy of it.

#[derive(Clone, Copy, Default)]
pub(crate) struct History {
    /// A number that changes if H does.
    pub(crate) fingerprint: f64,
    /// What it was at this solve's last update of the model.
    last_update: Option<f64>,
    /// Whether two updates within one solve have differed.
    pub(crate) is_nonlinear: bool,
}

impl History {
    /// Takes the values of any Hessian that has been evaluated.
    pub(super) fn record(&mut self, hessian: &[f64]) {
        self.fingerprint = fingerprint(hessian);
    }

    /// The latest was the Lagrangian's, at an iterate.
    pub(super) fn record_update(&mut self) {
        let earlier = self.last_update.replace(self.fingerprint);
        self.is_nonlinear |= earlier.is_some_and(|earlier| earlier != self.fingerprint);
    }

    /// A change from here on may be the data's.
    pub(crate) fn begin_solve(&mut self) {
        self.last_update = None;
    }

    pub(super) fn forget(&mut self) {
        (self.last_update, self.is_nonlinear) = (None, false);
    }
}

/// Each entry has a weight of its own, so that changes hardly ever cancel.
fn fingerprint(values: &[f64]) -> f64 {
    const WEIGHT: f64 = 1.000_000_1;
    let (blocks, rest) = values.as_chunks::<8>();
    let mut sums = [0.0; 8];
    for block in blocks {
        for (sum, value) in sums.iter_mut().zip(block) {
            *sum = WEIGHT * *sum + value;
        }
    }
    sums.iter()
        .chain(rest)
        .fold(0.0, |sum, value| 1.1 * sum + value)
}
