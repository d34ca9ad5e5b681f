//! One pass of a formula as instructions. A register is used again once its value is dead, so a
//! long program stays in the first-level cache.

use s2qp_formula::{Graph, Node, Operation};

/// The first registers hold the results of the latest call, for the partial derivatives after it.
pub(super) const CALL_RESULTS: usize = 6;

/// A place for one number of each term. It has the type of a node, so that an [`Operation`] can
/// read registers.
pub(super) type Register = Node;

#[derive(Clone, Copy)]
pub(super) enum Instruction {
    Compute(Operation),
    /// Reads a column of the cache.
    Recall(usize),
    /// Writes a column of the cache.
    Cache(usize),
    /// Writes a column of the results.
    Output(usize),
}

pub(super) struct Program {
    /// Each with the register that it fills or writes out.
    pub(super) instructions: Box<[(Register, Instruction)]>,
    pub(super) registers: usize,
}

impl Program {
    /// Computes `results`. The cache holds the nodes `recalled`, or is to hold those `to_cache`.
    pub(super) fn new(
        graph: &Graph,
        results: &[Node],
        recalled: &[Node],
        to_cache: &[Node],
    ) -> Self {
        let column = |node: Node| recalled.binary_search(&node).ok();
        let operands = |node: Node| {
            graph
                .operation(node)
                .operands()
                .filter(move |_| column(node).is_none())
        };
        let mut nodes = graph.reach(&[results, to_cache].concat(), |node| column(node).is_none());
        let key = |node: Node| match graph.operation(node) {
            Operation::Partial(call, _) => (call, node),
            _ => (node, node),
        };
        nodes.sort_by_key(|&node| key(node));

        let outputs = (0..).map(Instruction::Output).zip(results);
        let stores = outputs.chain((0..).map(Instruction::Cache).zip(to_cache));
        let mut stores: Vec<_> = stores.map(|(store, &node)| (node, store)).collect();
        stores.sort_by_key(|&(node, _)| key(node));
        let mut stores = stores.into_iter().peekable();

        let mut file = RegisterFile::new(graph, nodes.iter().flat_map(|&node| operands(node)));
        let mut instructions = Vec::with_capacity(nodes.len() + stores.len());
        for node in nodes {
            let instruction = match column(node) {
                Some(column) => Instruction::Recall(column),
                None => {
                    Instruction::Compute(graph.operation(node).map(|operand| file.read(operand)))
                }
            };
            let register = file.write(node);
            instructions.push((register, instruction));
            while let Some((_, store)) = stores.next_if(|&(stored, _)| stored == node) {
                instructions.push((register, store));
            }
        }
        Self {
            instructions: instructions.into(),
            registers: file.count,
        }
    }
}

/// Which register holds which node, as a program is written.
struct RegisterFile {
    /// For each node, its register and the reads of it that are still to come.
    nodes: Vec<(Register, u32)>,
    free: Vec<Register>,
    count: usize,
}

impl RegisterFile {
    fn new(graph: &Graph, reads: impl Iterator<Item = Node>) -> Self {
        let mut nodes = vec![(Node(0), 0); graph.operations().len()];
        reads.for_each(|node| nodes[node.index()].1 += 1);
        Self {
            nodes,
            free: Vec::new(),
            count: CALL_RESULTS,
        }
    }

    fn read(&mut self, node: Node) -> Register {
        self.nodes[node.index()].1 -= 1;
        self.release_if_dead(node)
    }

    fn write(&mut self, node: Node) -> Register {
        self.nodes[node.index()].0 = self.free.pop().unwrap_or_else(|| {
            self.count += 1;
            Node(self.count as u32 - 1)
        });
        self.release_if_dead(node)
    }

    fn release_if_dead(&mut self, node: Node) -> Register {
        let (register, reads) = self.nodes[node.index()];
        self.free.extend((reads == 0).then_some(register));
        register
    }
}
