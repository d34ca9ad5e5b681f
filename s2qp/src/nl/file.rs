//! The content of a `.nl` file (D. M. Gay, "Writing .nl Files", 2005).

use std::ops::Range;

use s2qp_formula::{Graph, Node};

/// A linear part plus an expression.
#[derive(Clone, Default)]
pub(super) struct Body {
    /// Its part of [`File::coefficients`].
    pub(super) linear: Option<Range<usize>>,
    pub(super) expression: Option<Node>,
}

pub(super) struct File {
    /// All expressions, as trees. A `Varying` leaf is a true variable or a defined one.
    pub(super) graph: Graph,
    /// The variables and coefficients of all linear parts.
    pub(super) coefficients: Vec<(u32, f64)>,
    /// The defined variables, which are numbered after the true ones.
    pub(super) defined: Vec<Body>,
    /// The positions in `defined`, each after those that it reads.
    pub(super) definition_order: Vec<usize>,
    pub(super) constraints: Vec<Body>,
    pub(super) objectives: Vec<Body>,
    /// The position of the one that is optimized.
    pub(super) objective: Option<usize>,
    pub(super) declarations: Declarations,
}

/// All but the functions.
#[derive(Debug, Default)]
pub(super) struct Declarations {
    pub(super) bounds: Vec<[f64; 2]>,
    pub(super) limits: Vec<[f64; 2]>,
    pub(super) start: Vec<f64>,
    /// The duals' starts: one for each constraint.
    pub(super) duals: Vec<f64>,
    /// The same for the variables' bounds, or none at all.
    pub(super) bound_duals: Vec<f64>,
    pub(super) maximize: bool,
    /// The `scaling_factor` of each variable, then of each constraint, or none at all. 0 is none.
    pub(super) factors: Vec<f64>,
    /// As in [`Header`](super::header::Header).
    pub(super) options: Vec<f64>,
}

impl File {
    pub(super) fn objective(&self) -> Option<&Body> {
        Some(&self.objectives[self.objective?])
    }

    /// The position in `defined` of a variable, unless it is a true one.
    #[inline]
    pub(super) fn definition(&self, variable: usize) -> Option<usize> {
        variable.checked_sub(self.declarations.start.len())
    }
}
