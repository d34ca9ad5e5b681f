//! Sees expressions as weighted sums, and an objective as a sum of squares.

use s2qp_formula::{Graph, Node, Operation, Operator};

use super::file::{Body, File};
use crate::memory::{self, OutOfMemory};

type Result<T> = std::result::Result<T, OutOfMemory>;

/// A factor and a node.
pub(super) type Summand = (f64, Node);

/// The one or two operands of an operation that is linear in them.
#[inline]
pub(super) fn summands(graph: &Graph, operation: Operation) -> Option<(Summand, Option<Summand>)> {
    Some(match operation {
        Operation::Binary(Operator::Add, a, b) => ((1.0, a), Some((1.0, b))),
        Operation::Binary(Operator::Subtract, a, b) => ((1.0, a), Some((-1.0, b))),
        Operation::Negate(a) => ((-1.0, a), None),
        Operation::Binary(Operator::Multiply, a, b) => match graph.value(a) {
            Some(factor) => ((factor, b), None),
            None => ((graph.value(b)?, a), None),
        },
        Operation::Binary(Operator::Divide, a, b) => ((graph.value(b)?.recip(), a), None),
        _ => return None,
    })
}

/// Takes the next summand that is not a sum or a multiple itself, from a stack of them.
#[inline]
fn next_leaf(graph: &Graph, waiting: &mut Vec<Summand>) -> Result<Option<Summand>> {
    let Some((mut factor, mut node)) = waiting.pop() else {
        return Ok(None);
    };
    while let Some(((scale, first), second)) = summands(graph, graph.operation(node)) {
        if let Some((scale, second)) = second {
            memory::push(waiting, (factor * scale, second))?;
        }
        (factor, node) = (factor * scale, first);
    }
    Ok(Some((factor, node)))
}

/// An objective with squares of residuals, of which at least one is nonlinear. With linear ones
/// alone, the Gauss-Newton matrix is the Hessian, and there is nothing to tell the solver.
#[derive(Default)]
pub(super) struct Fit<'a> {
    /// Each with the weight of its square.
    pub(super) residuals: Vec<Summand>,
    pub(super) others: Vec<Summand>,
    /// The objective and the defined variables that were written out in it, for their linear parts.
    pub(super) bodies: Vec<(f64, &'a Body)>,
    /// For each defined variable, whether it was written out. Nothing else reads such a one.
    pub(super) is_written_out: Vec<bool>,
}

impl<'a> Fit<'a> {
    pub(super) fn of(file: &'a File) -> Result<Option<Self>> {
        let Some(objective) = file.objective() else {
            return Ok(None);
        };
        let (graph, reads) = (&file.graph, reads(file)?);
        let sign = if file.declarations.maximize {
            -1.0
        } else {
            1.0
        };
        let mut fit = Self {
            bodies: vec![(1.0, objective)],
            is_written_out: memory::filled(false, reads.len())?,
            ..Self::default()
        };
        let mut waiting = Vec::from_iter(objective.expression.map(|node| (1.0, node)));
        let (mut is_nonlinear, mut scratch) = (false, Vec::new());
        while let Some((factor, node)) = next_leaf(graph, &mut waiting)? {
            if let Some(position) = definition(file, node).filter(|&at| reads[at] == 1) {
                let body = &file.defined[position];
                fit.is_written_out[position] = true;
                memory::push(&mut fit.bodies, (factor, body))?;
                waiting.extend(body.expression.map(|node| (factor, node)));
            } else if let Some(residual) = base_of_square(graph, node)?
                && sign * factor > 0.0
            {
                is_nonlinear = is_nonlinear || !is_linear(file, residual, &mut scratch)?;
                memory::push(&mut fit.residuals, (factor, residual))?;
            } else if graph.value(node) != Some(0.0) {
                memory::push(&mut fit.others, (factor, node))?;
            }
        }
        Ok(is_nonlinear.then_some(fit))
    }

    /// Whether the objective is the plain sum of the squares, to be minimized.
    pub(super) fn is_lone(&self) -> bool {
        let is_linear = |body: &Body| body.linear.as_ref().is_some_and(|part| !part.is_empty());
        self.others.is_empty()
            && self.residuals.iter().all(|&(weight, _)| weight == 1.0)
            && !self.bodies.iter().any(|(_, body)| is_linear(body))
    }
}

/// How often each defined variable is read, up to 255.
fn reads(file: &File) -> Result<Vec<u8>> {
    let mut reads = memory::filled(0u8, file.defined.len())?;
    if !reads.is_empty() {
        let nodes = (0..file.graph.operations().len() as u32).map(Node);
        let in_linear_parts = (file.coefficients.iter())
            .filter_map(|&(variable, _)| file.definition(variable as usize));
        for position in nodes
            .filter_map(|node| definition(file, node))
            .chain(in_linear_parts)
        {
            reads[position] = reads[position].saturating_add(1);
        }
    }
    Ok(reads)
}

fn definition(file: &File, node: Node) -> Option<usize> {
    match file.graph.operation(node) {
        Operation::Varying(variable) => file.definition(variable),
        _ => None,
    }
}

/// The e of e² or of e · e.
fn base_of_square(graph: &Graph, node: Node) -> Result<Option<Node>> {
    Ok(match graph.operation(node) {
        Operation::Powi(base, 2) => Some(base),
        Operation::Binary(Operator::Multiply, a, b) => are_equal(graph, a, b)?.then_some(a),
        _ => None,
    })
}

fn are_equal(graph: &Graph, a: Node, b: Node) -> Result<bool> {
    let (mut next, mut waiting) = (Some((a, b)), Vec::new());
    while let Some((a, b)) = next {
        let [a, b] = [a, b].map(|node| graph.operation(node));
        if a.map(|_| Node(0)) != b.map(|_| Node(0)) {
            return Ok(false);
        }
        for pair in a.operands().zip(b.operands()) {
            memory::push(&mut waiting, pair)?;
        }
        next = waiting.pop();
    }
    Ok(true)
}

fn is_linear(file: &File, node: Node, waiting: &mut Vec<Summand>) -> Result<bool> {
    let graph = &file.graph;
    waiting.push((1.0, node));
    while let Some((_, leaf)) = next_leaf(graph, waiting)? {
        // A defined variable has its linear part apart from its expression.
        let own = definition(file, leaf).and_then(|position| file.defined[position].expression);
        let is_variable = own.is_none() && matches!(graph.operation(leaf), Operation::Varying(_));
        if !is_variable && graph.varies(own.unwrap_or(leaf)) {
            return Ok(false);
        }
    }
    Ok(true)
}
