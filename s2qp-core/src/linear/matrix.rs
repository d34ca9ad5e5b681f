//! The Hessian and the Jacobian of a quadratic model, and their products with vectors.

use std::sync::{Arc, OnceLock};

use super::low_rank::signed;
use super::symbolic::Symbolic;
use super::vector::{add_scaled, dot};
use super::{Position, Sparse};
use crate::api::{Fault, Pattern};

/// The sparsity of a model.
#[derive(Clone)]
pub(crate) struct Structure {
    /// The Hessian's entries below the diagonal. The diagonal is always stored, apart.
    pub(crate) hessian: Sparse,
    pub(crate) jacobian: Sparse,
    symbolic: OnceLock<Arc<Symbolic>>,
}

impl Structure {
    pub(crate) fn new(hessian: &Pattern, jacobian: &Pattern) -> Self {
        let convert = |pattern: &Pattern, with_diagonal: bool| {
            let mut positions = Vec::with_capacity(pattern.nonzeros());
            let kept = pattern
                .entries()
                .filter(|(row, column)| with_diagonal || row != column);
            kept.for_each(|(row, column)| positions.push(Position::new(row, column)));
            Sparse::new(pattern.rows(), positions)
        };
        Self {
            hessian: convert(hessian, false),
            jacobian: convert(jacobian, true),
            symbolic: OnceLock::new(),
        }
    }

    /// This structure with one more row, which is full.
    pub(crate) fn with_dense_row(&self) -> Self {
        let dense = (0..self.variables()).map(|column| Position::new(self.rows(), column));
        let positions = self
            .jacobian
            .positions()
            .iter()
            .copied()
            .chain(dense)
            .collect();
        Self {
            hessian: self.hessian.clone(),
            jacobian: Sparse::new(self.rows() + 1, positions),
            symbolic: OnceLock::new(),
        }
    }

    /// The analysis of the KKT matrix's pattern, which the first call makes.
    pub(super) fn symbolic(&self) -> Result<Arc<Symbolic>, Fault> {
        if let Some(known) = self.symbolic.get() {
            return Ok(Arc::clone(known));
        }
        let found = Arc::new(Symbolic::new(self)?);
        Ok(Arc::clone(self.symbolic.get_or_init(|| found)))
    }

    /// The KKT matrix's entries below its diagonal: those of H, then those of J.
    pub(super) fn couplings(&self) -> impl Iterator<Item = Position> + Clone {
        let (n, jacobian) = (self.variables(), self.jacobian.positions().iter());
        let of_rows = jacobian.map(move |at| Position::new(n + at.row(), at.column()));
        self.hessian.positions().iter().copied().chain(of_rows)
    }

    #[inline]
    pub(crate) fn variables(&self) -> usize {
        self.hessian.rows()
    }

    #[inline]
    pub(crate) fn rows(&self) -> usize {
        self.jacobian.rows()
    }

    #[inline]
    pub(crate) fn entries(&self) -> usize {
        self.variables() + self.rows()
    }
}

/// The values of a symmetric H and of J.
#[derive(Clone, Copy)]
pub(crate) struct Matrix<'a> {
    pub(crate) structure: &'a Structure,
    pub(crate) diagonal: &'a [f64],
    /// Empty if H is diagonal.
    pub(crate) off_diagonal: &'a [f64],
    /// The vectors of a [further term](super::low_rank) in H, if it has one.
    pub(crate) low_rank: &'a [f64],
    pub(crate) jacobian: &'a [f64],
}

impl<'a> Matrix<'a> {
    /// The same J, with a diagonal H.
    pub(crate) fn with_diagonal(self, diagonal: &'a [f64]) -> Self {
        Self {
            diagonal,
            off_diagonal: &[],
            low_rank: &[],
            ..self
        }
    }

    /// `product = H s`.
    pub(crate) fn hessian_times(&self, s: &[f64], product: &mut [f64]) {
        for ((product, diagonal), s) in product.iter_mut().zip(self.diagonal).zip(s) {
            *product = diagonal * s;
        }
        self.structure
            .hessian
            .add_symmetric_product(self.off_diagonal, s, product);
        for (sign, u) in signed(self.low_rank, self.diagonal.len()) {
            add_scaled(product, sign * dot(u, s), u);
        }
    }

    /// sᵀHs.
    pub(crate) fn curvature(&self, s: &[f64]) -> f64 {
        let mut on: f64 = self.diagonal.iter().zip(s).map(|(h, s)| h * s * s).sum();
        for (sign, u) in signed(self.low_rank, self.diagonal.len()) {
            on += sign * dot(u, s).powi(2);
        }
        let below = self
            .structure
            .hessian
            .positions()
            .iter()
            .zip(self.off_diagonal);
        on + 2.0
            * below
                .map(|(at, h)| h * s[at.row()] * s[at.column()])
                .sum::<f64>()
    }

    /// Completes a vector over the entries: its rows become J times its variables.
    pub(crate) fn complete_rows(&self, moves: &mut [f64]) {
        let (s, rows) = moves.split_at_mut(self.structure.variables());
        rows.fill(0.0);
        self.structure.jacobian.add_product(self.jacobian, s, rows);
    }

    /// `sum += Jᵀy`.
    pub(crate) fn add_transposed(&self, y: &[f64], sum: &mut [f64]) {
        self.structure
            .jacobian
            .add_transposed_product(self.jacobian, y, sum);
    }
}
