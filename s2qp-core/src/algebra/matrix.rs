//! The Hessian and the Jacobian of a quadratic model, and their products with vectors.

use crate::Pattern;

/// The sparsity of a model.
#[derive(Clone, Debug)]
pub(crate) struct Structure {
    /// The Hessian's entries below the diagonal. The diagonal is always stored, apart.
    pub(crate) hessian: Pattern,
    pub(crate) jacobian: Pattern,
}

impl Structure {
    pub(crate) fn new(hessian: &Pattern, jacobian: &Pattern) -> Self {
        Self {
            hessian: hessian.without_diagonal(),
            jacobian: jacobian.clone(),
        }
    }

    #[inline]
    pub(crate) fn variables(&self) -> usize {
        self.jacobian.columns()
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
    pub(crate) jacobian: &'a [f64],
}

impl Matrix<'_> {
    /// `product = H s`.
    pub(crate) fn hessian_times(&self, s: &[f64], product: &mut [f64]) {
        for ((product, diagonal), s) in product.iter_mut().zip(self.diagonal).zip(s) {
            *product = diagonal * s;
        }
        self.structure
            .hessian
            .add_symmetric_product(self.off_diagonal, s, product);
    }

    /// sᵀHs.
    pub(crate) fn curvature(&self, s: &[f64]) -> f64 {
        let mut sum: f64 = self.diagonal.iter().zip(s).map(|(h, s)| h * s * s).sum();
        if !self.off_diagonal.is_empty() {
            for ((columns, values), own) in self.structure.hessian.rows_of(self.off_diagonal).zip(s)
            {
                sum += 2.0 * own * sparse_dot(columns, values, s);
            }
        }
        sum
    }

    /// Completes a vector over the entries: its rows become J times its variables.
    pub(crate) fn complete_rows(&self, moves: &mut [f64]) {
        let (s, rows) = moves.split_at_mut(self.structure.variables());
        for ((columns, values), row) in self.structure.jacobian.rows_of(self.jacobian).zip(rows) {
            *row = sparse_dot(columns, values, s);
        }
    }

    /// `sum += Jᵀy`.
    pub(crate) fn add_transposed(&self, y: &[f64], sum: &mut [f64]) {
        self.structure
            .jacobian
            .add_transposed_product(self.jacobian, y, sum);
    }
}

#[inline]
fn sparse_dot(columns: &[u32], values: &[f64], dense: &[f64]) -> f64 {
    columns
        .iter()
        .zip(values)
        .map(|(&column, value)| value * dense[column as usize])
        .sum()
}

impl Pattern {
    /// `sum += Aᵀy`, where A has these values.
    pub(crate) fn add_transposed_product(&self, values: &[f64], y: &[f64], sum: &mut [f64]) {
        for ((columns, values), &weight) in self.rows_of(values).zip(y) {
            if weight != 0.0 {
                for (&column, value) in columns.iter().zip(values) {
                    sum[column as usize] += weight * value;
                }
            }
        }
    }

    /// `sum += (A + Aᵀ) v`, where A has these values, or is zero if there are none.
    pub(crate) fn add_symmetric_product(&self, values: &[f64], v: &[f64], sum: &mut [f64]) {
        if values.is_empty() {
            return;
        }
        let (v, sum) = (&v[..self.rows()], &mut sum[..self.rows()]);
        for (row, (columns, values)) in self.rows_of(values).enumerate() {
            let (own, mut total) = (v[row], sum[row]);
            for (&column, value) in columns.iter().zip(values) {
                total += value * v[column as usize];
                sum[column as usize] += value * own;
            }
            sum[row] = total;
        }
    }
}
