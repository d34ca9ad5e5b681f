//! The memory of one call on the tape. It stays with the thread, so later calls allocate nothing.

use std::cell::Cell;
use std::sync::Arc;

use s2qp_formula::{Node as Value, Operation};

use super::number::{Node, Tape, Taped};
use super::{sparse, sweeps};
use crate::elementary;
use crate::memory::make_room;
use crate::trace::{Table, Trace};

#[derive(Default)]
pub(super) struct Workspace {
    pub(super) nodes: Vec<Node>,
    pub(super) inputs: Vec<Taped>,
    pub(super) outputs: Vec<Taped>,
    /// The value of each operation of a formula.
    values: Vec<Taped>,
    /// The derivatives of each node by a block of inputs.
    pub(super) tangents: Vec<sweeps::Vector>,
    /// The derivative of the weighted outputs by each node.
    pub(super) adjoints: Vec<sweeps::Adjoint>,
    /// The derivatives of each adjoint by the block of inputs.
    pub(super) adjoint_tangents: Vec<sweeps::Vector>,
    /// Those three, for one input.
    pub(super) sparse: Vec<sparse::Derivatives>,
}

thread_local! {
    static WORKSPACE: Cell<Option<Box<Workspace>>> = const { Cell::new(None) };
}

/// The node of an input.
pub(super) fn node_of(input: usize) -> usize {
    input + 1
}

/// Makes room for a formula of this many operations, so that a later solve allocates nothing even
/// if it is the first to need the tape.
pub(crate) fn prepare(operations: usize) {
    Workspace::with(|work| {
        for list in [&mut work.inputs, &mut work.outputs, &mut work.values] {
            make_room(list, operations);
        }
        make_room(&mut work.nodes, node_of(operations));
        make_room(&mut work.sparse, node_of(operations));
    });
}

impl Workspace {
    pub(super) fn with<T>(task: impl FnOnce(&mut Self) -> T) -> T {
        // Taken, so that a nested call finds none and makes its own.
        let mut work = WORKSPACE.take().unwrap_or_default();
        let result = task(&mut work);
        WORKSPACE.set(Some(work));
        result
    }

    /// Writes the tape of a trace. Each input comes with whether it is active.
    pub(super) fn record_trace(
        &mut self,
        trace: &Trace,
        inputs: impl Iterator<Item = (f64, bool)>,
    ) {
        let formula = (&trace.operations[..], &trace.outputs[..]);
        self.record(formula, inputs, |k| trace.parameters[k], &trace.tables);
    }

    /// The same for the operations and outputs of a formula.
    pub(super) fn record(
        &mut self,
        (operations, outputs): (&[Operation], &[Value]),
        inputs: impl Iterator<Item = (f64, bool)>,
        parameters: impl Fn(usize) -> f64,
        tables: &[Arc<dyn Table>],
    ) {
        self.inputs.clear();
        self.inputs.extend(
            inputs
                .enumerate()
                .map(|(input, (value, is_active))| match is_active {
                    true => Taped::new(value, 1.0, node_of(input) as u32),
                    false => value.into(),
                }),
        );
        // With other data or at another point, every operation may take a node.
        let most = node_of(self.inputs.len()) + operations.len();
        make_room(&mut self.values, most);
        make_room(&mut self.nodes, most);
        make_room(&mut self.sparse, most);
        self.nodes
            .resize(node_of(self.inputs.len()), Node::default());
        let (mut tape, values) = (Tape(&mut self.nodes), &mut self.values);
        values.clear();
        for &operation in operations {
            let at = |value: Value| values[value.index()];
            values.push(match operation {
                Operation::Constant(bits) => f64::from_bits(bits).into(),
                Operation::Varying(input) => self.inputs[input],
                Operation::Data(parameter) => parameters(parameter).into(),
                Operation::Negate(a) => at(a).linear(-at(a).value, -1.0),
                Operation::Binary(operator, a, b) => tape.arithmetic(operator, at(a), at(b)),
                Operation::Powi(a, n) => tape.unary(at(a), elementary::powi(at(a).value, n)),
                Operation::Select(condition, a, b) => {
                    elementary::select(at(condition).value, at(a), at(b))
                }
                Operation::Call(function, a, b) => tape.call(function, at(a), at(b.unwrap_or(a))),
                Operation::Lookup(table, a, b) => {
                    let parts = tables[table as usize].at(at(a).value, at(b).value);
                    tape.binary(at(a), at(b), parts)
                }
                Operation::Weight(_) | Operation::Partial(..) => {
                    unreachable!("only derivatives have these")
                }
            });
        }
        self.outputs.clear();
        (self.outputs).extend(outputs.iter().map(|output| values[output.index()]));
    }
}
