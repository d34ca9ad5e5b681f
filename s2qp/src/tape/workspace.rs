//! The memory of one call on the tape. It stays with the thread, so later calls allocate nothing.

use std::cell::Cell;

use super::number::{Node, Taped, with_tape};
use super::{Definition, sparse, sweeps};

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

fn make_room<T>(list: &mut Vec<T>, count: usize) {
    list.reserve(count.saturating_sub(list.len()));
}

impl Workspace {
    pub(super) fn with(task: impl FnOnce(&mut Self)) {
        // Taken, so that a nested call finds none and makes its own.
        let mut work = WORKSPACE.take().unwrap_or_default();
        task(&mut work);
        WORKSPACE.set(Some(work));
    }

    /// Writes the tape of one term. Each input comes with whether it is active.
    pub(super) fn record(
        &mut self,
        definition: Definition<'_>,
        inputs: impl Iterator<Item = (f64, bool)>,
        parameters: &dyn Fn(usize) -> f64,
        outputs: usize,
    ) {
        self.inputs.clear();
        self.inputs.extend(
            inputs
                .enumerate()
                .map(|(input, (value, is_active))| match is_active {
                    true => Taped::new(value, 1.0, node_of(input) as u32),
                    false => Taped::constant(value),
                }),
        );
        self.outputs.resize(outputs, Taped::constant(0.0));
        self.nodes
            .resize(node_of(self.inputs.len()), Node::default());
        with_tape(&mut self.nodes, || {
            definition.run(
                &self.inputs,
                parameters,
                &mut self.values,
                &mut self.outputs,
            );
        });
        make_room(&mut self.sparse, self.nodes.len());
    }
}
