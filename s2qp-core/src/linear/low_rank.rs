//! A term of low rank in H, u₀u₀ᵀ − u₁u₁ᵀ + u₂u₂ᵀ − …, kept out of the sparse factors.
//!
//! Solves take it in one product at a time, by the Sherman-Morrison formula. H must stay positive
//! definite as each is added, so the inertia is that of the sparse part.

use super::vector::{add_scaled, dot};

/// Each u with its sign. `terms` lists them one after the other.
pub(super) fn signed(terms: &[f64], variables: usize) -> impl Iterator<Item = (f64, &[f64])> {
    [1.0, -1.0]
        .into_iter()
        .cycle()
        .zip(terms.chunks_exact(variables.max(1)))
}

#[derive(Default)]
pub(super) struct LowRank {
    terms: Vec<f64>,
    variables: usize,
    /// For each u: K⁻¹u / (±1 + uᵀK⁻¹u), where K holds the terms before it.
    solved: Vec<f64>,
}

impl LowRank {
    pub(super) fn is_empty(&self) -> bool {
        self.terms.is_empty()
    }

    pub(super) fn load(&mut self, terms: &[f64], variables: usize) {
        self.terms.clear();
        self.terms.extend_from_slice(terms);
        self.variables = variables;
    }

    /// Prepares for new factors, with which `solve` solves.
    pub(super) fn factor<E>(
        &mut self,
        entries: usize,
        mut solve: impl FnMut(&mut [f64]) -> Result<f64, E>,
    ) -> Result<(), E> {
        let n = self.variables;
        self.solved.clear();
        self.solved.resize(self.terms.len() / n * entries, 0.0);
        for (k, (sign, u)) in signed(&self.terms, n).enumerate() {
            let (earlier, rest) = self.solved.split_at_mut(k * entries);
            let own = &mut rest[..entries];
            own[..n].copy_from_slice(u);
            solve(own)?;
            correct(signed(&self.terms, n), earlier, own);
            let pivot = sign + dot(u, own);
            own.iter_mut().for_each(|value| *value /= pivot);
        }
        Ok(())
    }

    /// Turns a solution with the sparse part into one with the whole matrix.
    pub(super) fn correct(&self, solution: &mut [f64]) {
        correct(signed(&self.terms, self.variables), &self.solved, solution);
    }
}

fn correct<'a>(
    terms: impl Iterator<Item = (f64, &'a [f64])>,
    solved: &[f64],
    solution: &mut [f64],
) {
    for ((_, u), solved) in terms.zip(solved.chunks_exact(solution.len().max(1))) {
        add_scaled(solution, -dot(u, solution), solved);
    }
}
