//! The operations that some members of a site share, with their derivatives.

use std::sync::Arc;

use s2qp_formula::{Formula, Graph, Node, Operation, Operator};

use crate::kernels::interpreter::Interpreted;
use crate::trace::{Table, Trace};
use crate::{memory, tape};

/// The most operations that derivatives may take: this many for each of the trace's, between
/// these two, and as many again for each input. Beyond that the tape is little slower.
const GROWTH: usize = 64;
const LEAST_LIMIT: usize = 1 << 18;
const GREATEST_LIMIT: usize = 1 << 22;

/// Of the Jacobian and of the Hessian, sorted.
pub(super) type Patterns = [Vec<[u32; 2]>; 2];

pub(super) struct Path {
    operations: Box<[Operation]>,
    outputs: Box<[Node]>,
    pub(super) formula: Interpreted,
    /// The parameters and the tables of each member's trace, if it follows this path.
    parameters: Rows<f64>,
    tables: Rows<Option<Arc<dyn Table>>>,
    /// Where each of its first and second derivatives stands among the site's.
    pub(super) places: [Vec<u32>; 2],
}

/// A row for each member.
struct Rows<T> {
    width: usize,
    items: Vec<T>,
}

impl<T: Clone + Default> Rows<T> {
    fn new(width: usize) -> Self {
        let items = Vec::new();
        Self { width, items }
    }

    fn grow(&mut self, rows: usize) -> Result<(), memory::OutOfMemory> {
        let more = (self.width.saturating_mul(rows)).saturating_sub(self.items.len());
        memory::reserve(&mut self.items, more)?;
        self.items.resize(self.items.len() + more, T::default());
        Ok(())
    }

    #[inline]
    fn row(&self, row: usize) -> &[T] {
        &self.items[row * self.width..][..self.width]
    }
}

impl Path {
    /// Differentiates a trace, unless the result is too large.
    pub(super) fn new(trace: &Trace, inputs: usize) -> Option<Self> {
        let size = trace.operations.len();
        let limit = (GROWTH * size).clamp(LEAST_LIMIT, GREATEST_LIMIT) + GROWTH * inputs;
        if 4 * size > limit {
            return None;
        }
        let mut graph = Graph::default();
        let mut nodes: Vec<Node> = Vec::with_capacity(size);
        for operation in &trace.operations {
            nodes.push(match operation.map(|operand| nodes[operand.index()]) {
                Operation::Binary(operator @ (Operator::Add | Operator::Multiply), a, b) => {
                    graph.binary(operator, a.min(b), a.max(b))
                }
                Operation::Negate(a) => graph.negate(a),
                other => graph.node(other),
            });
        }
        let formula = Formula {
            graph,
            inputs,
            parameters: trace.parameters.len(),
            outputs: trace
                .outputs
                .iter()
                .map(|node| nodes[node.index()])
                .collect(),
        };
        let formula = Interpreted::new(formula, limit).ok()?;
        tape::prepare(size);
        Some(Self {
            operations: trace.operations[..].into(),
            outputs: trace.outputs[..].into(),
            formula,
            parameters: Rows::new(trace.parameters.len()),
            tables: Rows::new(trace.tables.len()),
            places: Default::default(),
        })
    }

    pub(super) fn fits(&self, trace: &Trace) -> bool {
        *self.operations == *trace.operations && *self.outputs == *trace.outputs
    }

    /// Makes room for the data of this many members.
    pub(super) fn grow(&mut self, members: usize) -> Result<(), memory::OutOfMemory> {
        self.parameters.grow(members)?;
        self.tables.grow(members)
    }

    /// Keeps the data of a member's trace, which fits.
    pub(super) fn keep(&mut self, member: usize, trace: &Trace) {
        let (parameters, tables) = (&mut self.parameters, &mut self.tables);
        parameters.items[member * parameters.width..][..parameters.width]
            .copy_from_slice(&trace.parameters);
        for (kept, table) in tables.items[member * tables.width..]
            .iter_mut()
            .zip(&trace.tables)
        {
            *kept = Some(table.clone());
        }
    }

    #[inline]
    pub(super) fn parameters(&self, member: usize) -> &[f64] {
        self.parameters.row(member)
    }

    #[inline]
    pub(super) fn table(&self, member: usize, table: usize) -> &dyn Table {
        let table = self.tables.row(member)[table].as_deref();
        table.expect("the member's trace was kept")
    }

    /// Finds its derivatives in the site's patterns, `None` for dense ones, unless one is missing.
    pub(super) fn place(&mut self, patterns: Option<&Patterns>, inputs: usize) -> bool {
        let mut is_covered = true;
        for (order, places) in self.places.iter_mut().enumerate() {
            places.clear();
            for entry @ &[row, column] in &self.formula.patterns()[order] {
                let found = patterns.map(|patterns| patterns[order].binary_search(entry));
                is_covered &= !matches!(found, Some(Err(_)));
                places.push(match (found, order) {
                    (Some(found), _) => found.unwrap_or(0) as u32,
                    (None, 0) => row * inputs as u32 + column,
                    (None, _) => (u64::from(row) * u64::from(row + 1) / 2) as u32 + column,
                });
            }
        }
        is_covered
    }
}
