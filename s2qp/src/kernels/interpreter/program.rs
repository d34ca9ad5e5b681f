//! One pass of a formula as instructions. A register is used again once its value is dead, so a
//! long program stays in the first-level cache.
//!
//! Nearly all arithmetic takes one form, a [`Sum`], so the machine has no branch to mispredict
//! between one operation and the next. A sum rounds as the operations that it stands for.

use s2qp_formula::{Graph, Node, Operation, Operator};

/// A place for one number of each term. It has the type of a node, so that an [`Operation`] can
/// read registers.
pub(super) type Register = Node;

/// The first registers hold the results of the latest call, for the partial derivatives after it.
pub(super) const CALL_RESULTS: usize = 6;

/// Multiplying by the one, or adding the other, changes no number. That zero is −0.
pub(super) const ONE: Register = Node(CALL_RESULTS as u32);
pub(super) const ZERO: Register = Node(ONE.0 + 1);

/// Loads come before, and stores after, this many operations, so as not to cut the runs of sums.
const BLOCK: usize = 256;

/// `scales[0]` (a b) + `scales[1]` c.
#[derive(Clone, Copy)]
pub(super) struct Sum {
    pub(super) target: Register,
    pub(super) operands: [Register; 3],
    pub(super) scales: [f64; 2],
}

#[derive(Clone, Copy)]
pub(super) enum Instruction {
    /// Does this many of the program's sums.
    Sums(usize),
    Compute(Register, Operation),
    /// Reads a column of the cache.
    Recall(Register, u32),
    /// Writes a column of the cache.
    Cache(Register, u32),
    /// Writes a column of the results.
    Output(Register, u32),
}

#[derive(Default)]
pub(super) struct Program {
    pub(super) instructions: Vec<Instruction>,
    pub(super) sums: Vec<Sum>,
    pub(super) registers: usize,
}

/// A constant times the product of up to two nodes.
#[derive(Clone, Copy)]
struct Product(f64, [Option<Node>; 2]);

/// How a node is computed.
#[derive(Clone, Copy)]
enum Step {
    Recall(u32),
    /// The second has at most one node.
    Sum(Product, Option<Product>),
    Other(Operation),
}

impl Step {
    fn each_operand(self, visit: impl FnMut(Node)) {
        match self {
            Self::Recall(_) => {}
            Self::Sum(Product(_, [a, b]), rest) => {
                let c = rest.and_then(|Product(_, [c, _])| c);
                [a, b, c].into_iter().flatten().for_each(visit);
            }
            Self::Other(operation) => operation.operands().for_each(visit),
        }
    }

    fn is_load(self) -> bool {
        use Operation::{Data, Varying, Weight};
        matches!(
            self,
            Self::Recall(_) | Self::Other(Varying(_) | Data(_) | Weight(_))
        )
    }
}

/// Chooses the steps, each of which takes in the products that only it reads.
struct Selection<'a> {
    graph: &'a Graph,
    /// For each node, the operations and stores that read it.
    readers: Vec<u32>,
}

impl Selection<'_> {
    fn step(&self, node: Node) -> Step {
        match self.graph.operation(node) {
            Operation::Binary(operator @ (Operator::Add | Operator::Subtract), a, b) => {
                let sign = if operator == Operator::Add { 1.0 } else { -1.0 };
                let signed = |Product(scale, nodes)| Product(sign * scale, nodes);
                match self.operand(b, true) {
                    second @ Product(_, [_, Some(_)]) => {
                        Step::Sum(signed(second), Some(self.operand(a, false)))
                    }
                    second => Step::Sum(self.operand(a, true), Some(signed(second))),
                }
            }
            operation => (self.product(node, true))
                .map_or(Step::Other(operation), |product| Step::Sum(product, None)),
        }
    }

    /// A node as a product, of two nodes only if that is allowed.
    fn product(&self, node: Node, allows_two: bool) -> Option<Product> {
        let scaled = |scale: f64, inner: Node| match self.operand(inner, allows_two) {
            // Two scales make one, without a change in rounding, if either is a sign.
            Product(own, nodes) if own.abs() == 1.0 || scale.abs() == 1.0 => {
                Product(scale * own, nodes)
            }
            _ => Product(scale, [Some(inner), None]),
        };
        match self.graph.operation(node) {
            Operation::Constant(bits) => Some(Product(f64::from_bits(bits), [None; 2])),
            Operation::Negate(a) => Some(scaled(-1.0, a)),
            Operation::Powi(a, 2) => allows_two.then_some(Product(1.0, [Some(a); 2])),
            Operation::Binary(Operator::Multiply, a, b) => {
                match (self.graph.value(a), self.graph.value(b)) {
                    (Some(scale), _) => Some(scaled(scale, b)),
                    (_, Some(scale)) => Some(scaled(scale, a)),
                    _ => allows_two.then_some(Product(1.0, [Some(a), Some(b)])),
                }
            }
            _ => None,
        }
    }

    fn operand(&self, node: Node, allows_two: bool) -> Product {
        let is_own = self.readers[node.index()] == 1 || self.graph.value(node).is_some();
        // Scales of scales are not followed, since nothing bounds their depth.
        let is_scale = |node| match self.graph.operation(node) {
            Operation::Negate(_) => true,
            Operation::Binary(Operator::Multiply, a, b) => {
                self.graph.value(a).or(self.graph.value(b)).is_some()
            }
            _ => false,
        };
        let is_deep = || is_scale(node) && self.graph.operation(node).operands().any(is_scale);
        let product = (is_own && !is_deep()).then(|| self.product(node, allows_two));
        product
            .flatten()
            .unwrap_or(Product(1.0, [Some(node), None]))
    }
}

impl Program {
    /// Computes `results`. The cache holds the nodes `recalled`, or is to hold those `to_cache`.
    pub(super) fn new(
        graph: &Graph,
        results: &[Node],
        recalled: &[Node],
        to_cache: &[Node],
    ) -> Self {
        let roots = [results, to_cache].concat();
        let (steps, reads) = select(graph, &roots, recalled);
        let (order, stores) = (
            sorted(graph, steps.iter().map(|step| step.0)),
            sorted(graph, roots.iter().copied()),
        );
        let mut stores = stores.into_iter().peekable();

        let (mut program, mut file) = (Self::default(), RegisterFile::new(reads));
        let mut blocks = order.chunks(BLOCK).peekable();
        while let Some(block) = blocks.next() {
            for loads in [true, false] {
                for &key in block {
                    let (node, step) = steps[key as u32 as usize];
                    if step.is_load() == loads {
                        program.push(node, step, &mut file);
                    }
                }
            }
            let next = blocks.peek().map_or(u64::MAX, |next| next[0] >> 32);
            while let Some(root) = stores.next_if(|key| key >> 32 < next).map(|key| key as u32) {
                let register = file.read(roots[root as usize]);
                program
                    .instructions
                    .push(match root.checked_sub(results.len() as u32) {
                        None => Instruction::Output(register, root),
                        Some(column) => Instruction::Cache(register, column),
                    });
            }
        }
        program.registers = file.count;
        program
    }

    fn push(&mut self, node: Node, step: Step, file: &mut RegisterFile) {
        match step {
            Step::Recall(column) => {
                let register = file.write(node);
                self.instructions
                    .push(Instruction::Recall(register, column));
            }
            Step::Sum(Product(first, [a, b]), rest) => {
                let mut read = |node: Option<Node>| node.map_or(ONE, |node| file.read(node));
                let (second, c) =
                    rest.map_or((1.0, ZERO), |Product(scale, [c, _])| (scale, read(c)));
                let operands = [read(a), read(b), c];
                self.push_sum(file.write(node), operands, [first, second]);
            }
            // By squaring, in the register of a call's value.
            Step::Other(Operation::Powi(base, exponent)) => {
                let base = file.read(base);
                let mut power = base;
                for bit in (0..exponent.ilog2()).rev() {
                    self.push_sum(Node(0), [power, power, ZERO], [1.0; 2]);
                    power = Node(0);
                    if (exponent >> bit) & 1 == 1 {
                        self.push_sum(power, [power, base, ZERO], [1.0; 2]);
                    }
                }
                self.sums
                    .last_mut()
                    .expect("an exponent is at least 2")
                    .target = file.write(node);
            }
            Step::Other(operation) => {
                let operation = operation.map(|operand| file.read(operand));
                self.instructions
                    .push(Instruction::Compute(file.write(node), operation));
            }
        }
    }

    fn push_sum(&mut self, target: Register, operands: [Register; 3], scales: [f64; 2]) {
        self.sums.push(Sum {
            target,
            operands,
            scales,
        });
        match self.instructions.last_mut() {
            Some(Instruction::Sums(count)) => *count += 1,
            _ => self.instructions.push(Instruction::Sums(1)),
        }
    }
}

/// A key for each node, in the order of evaluation: its rank in the high half, and its position in
/// the list in the low. A call's partial derivatives have its rank, so they come right after it.
fn sorted(graph: &Graph, nodes: impl Iterator<Item = Node>) -> Vec<u64> {
    let rank = |node: Node| match graph.operation(node) {
        Operation::Partial(call, _) => call.0,
        _ => node.0,
    };
    let keys = nodes
        .zip(0..)
        .map(|(node, position)| u64::from(rank(node)) << 32 | position);
    let mut keys: Vec<u64> = keys.collect();
    keys.sort_unstable();
    keys
}

/// The steps that give `roots`, in order, and how often each node is read.
fn select(graph: &Graph, roots: &[Node], recalled: &[Node]) -> (Vec<(Node, Step)>, Vec<u32>) {
    let backwards = (0..graph.operations().len() as u32).rev().map(Node);
    let column = |node: Node| match graph.operation(node) {
        Operation::Call(..) | Operation::Lookup(..) | Operation::Partial(..) => {
            recalled.binary_search(&node).ok()
        }
        _ => None,
    };
    let mut reads = vec![0; graph.operations().len()];
    roots.iter().for_each(|root| reads[root.index()] += 1);
    let mut readers = reads.clone();
    for node in backwards.clone() {
        if readers[node.index()] > 0 && column(node).is_none() {
            (graph.operation(node).operands()).for_each(|operand| readers[operand.index()] += 1);
        }
    }
    let (selection, mut steps) = (Selection { graph, readers }, Vec::new());
    for node in backwards {
        if reads[node.index()] > 0 {
            let step =
                column(node).map_or_else(|| selection.step(node), |k| Step::Recall(k as u32));
            step.each_operand(|operand| reads[operand.index()] += 1);
            steps.push((node, step));
        }
    }
    steps.reverse();
    (steps, reads)
}

/// Which register holds which node, as a program is written.
struct RegisterFile {
    /// For each node, its register and the reads of it that are still to come.
    nodes: Vec<(Register, u32)>,
    free: Vec<Register>,
    count: usize,
}

impl RegisterFile {
    fn new(reads: Vec<u32>) -> Self {
        Self {
            nodes: reads.into_iter().map(|reads| (ZERO, reads)).collect(),
            free: Vec::new(),
            count: ZERO.index() + 1,
        }
    }

    fn read(&mut self, node: Node) -> Register {
        let (register, reads) = &mut self.nodes[node.index()];
        *reads -= 1;
        self.free.extend((*reads == 0).then_some(*register));
        *register
    }

    fn write(&mut self, node: Node) -> Register {
        self.nodes[node.index()].0 = self.free.pop().unwrap_or_else(|| {
            self.count += 1;
            Node(self.count as u32 - 1)
        });
        self.nodes[node.index()].0
    }
}
