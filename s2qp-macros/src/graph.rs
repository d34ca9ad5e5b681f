//! Scalar formulas, in which equal subexpressions are one node.
//!
//! A node is made after its operands, so the order of the numbers is an order of evaluation, and
//! no walk needs to recurse.

use std::collections::{BTreeSet, HashMap};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Node(usize);

impl Node {
    pub(crate) fn index(self) -> usize {
        self.0
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Operation {
    /// The bits of an `f64`.
    Constant(u64),
    /// A value that depends on the variables: a slot, or a kernel's input.
    Varying(usize),
    /// A value that is known once the data are read.
    Data(usize),
    /// The weight of a kernel's output in its Hessian.
    Weight(usize),
    Negate(Node),
    Binary(Operator, Node, Node),
    /// A product that is 0 if a factor is, even when the other is not finite.
    Gated(Node, Node),
    /// A power with a literal exponent of at least 2.
    Powi(Node, i32),
    /// A function of `s2qp`'s `elementary` module. It gives an array: the value, then derivatives.
    Rule(&'static str, Node, Option<Node>),
    /// An element of a rule's array.
    Part(Node, usize),
}

impl Operation {
    pub(crate) fn operands(self) -> impl Iterator<Item = Node> {
        let (first, second) = match self {
            Self::Constant(_) | Self::Varying(_) | Self::Data(_) | Self::Weight(_) => (None, None),
            Self::Negate(a) | Self::Powi(a, _) | Self::Part(a, _) => (Some(a), None),
            Self::Binary(_, a, b) | Self::Gated(a, b) => (Some(a), Some(b)),
            Self::Rule(_, a, b) => (Some(a), b),
        };
        first.into_iter().chain(second)
    }

    /// The same operation on other operands.
    pub(crate) fn map(self, new: impl Fn(Node) -> Node) -> Self {
        match self {
            Self::Constant(_) | Self::Varying(_) | Self::Data(_) | Self::Weight(_) => self,
            Self::Negate(a) => Self::Negate(new(a)),
            Self::Binary(operator, a, b) => Self::Binary(operator, new(a), new(b)),
            Self::Gated(a, b) => Self::Gated(new(a), new(b)),
            Self::Powi(a, exponent) => Self::Powi(new(a), exponent),
            Self::Rule(name, a, b) => Self::Rule(name, new(a), b.map(new)),
            Self::Part(rule, position) => Self::Part(new(rule), position),
        }
    }
}

#[derive(Clone, Default)]
pub(crate) struct Graph {
    operations: Vec<Operation>,
    varies: Vec<bool>,
    known: HashMap<Operation, Node>,
}

impl Graph {
    pub(crate) fn len(&self) -> usize {
        self.operations.len()
    }

    pub(crate) fn operations(&self) -> &[Operation] {
        &self.operations
    }

    pub(crate) fn operation(&self, node: Node) -> Operation {
        self.operations[node.0]
    }

    /// Whether the node depends on a variable.
    pub(crate) fn varies(&self, node: Node) -> bool {
        self.varies[node.0]
    }

    pub(crate) fn value(&self, node: Node) -> Option<f64> {
        match self.operation(node) {
            Operation::Constant(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    /// The node of an operation, exactly as given.
    pub(crate) fn node(&mut self, operation: Operation) -> Node {
        *self.known.entry(operation).or_insert_with(|| {
            let varies = matches!(operation, Operation::Varying(_))
                || operation.operands().any(|operand| self.varies[operand.0]);
            self.operations.push(operation);
            self.varies.push(varies);
            Node(self.operations.len() - 1)
        })
    }

    pub(crate) fn constant(&mut self, value: f64) -> Node {
        self.node(Operation::Constant(value.to_bits()))
    }

    pub(crate) fn negate(&mut self, a: Node) -> Node {
        match self.operation(a) {
            Operation::Constant(bits) => self.constant(-f64::from_bits(bits)),
            Operation::Negate(inner) => inner,
            _ => self.node(Operation::Negate(a)),
        }
    }

    /// Folds constants and drops neutral ones. `0 * e` stays: `e` may be NaN, or hold a variable.
    pub(crate) fn binary(&mut self, operator: Operator, a: Node, b: Node) -> Node {
        use Operator::{Add, Divide, Multiply, Subtract};
        match (operator, self.value(a), self.value(b)) {
            (Add, Some(a), Some(b)) => self.constant(a + b),
            (Subtract, Some(a), Some(b)) => self.constant(a - b),
            (Multiply, Some(a), Some(b)) => self.constant(a * b),
            (Divide, Some(a), Some(b)) => self.constant(a / b),
            (Add, Some(0.0), _) | (Multiply, Some(1.0), _) => b,
            (Add | Subtract, _, Some(0.0)) | (Multiply | Divide, _, Some(1.0)) => a,
            _ => self.node(Operation::Binary(operator, a, b)),
        }
    }

    pub(crate) fn sum(&mut self, terms: impl IntoIterator<Item = Node>) -> Node {
        let zero = self.constant(0.0);
        (terms.into_iter()).fold(zero, |sum, term| self.binary(Operator::Add, sum, term))
    }

    /// The value of a built-in function.
    pub(crate) fn function(&mut self, name: &'static str, a: Node, b: Option<Node>) -> Node {
        let rule = self.node(Operation::Rule(name, a, b));
        self.node(Operation::Part(rule, 0))
    }

    /// `base^exponent`, by the cheapest rule that is right for it.
    pub(crate) fn power(&mut self, base: Node, exponent: Node) -> Node {
        /// Past this, repeated multiplication loses more digits than `powf`.
        const LARGEST_WHOLE: f64 = 64.0;
        match (self.value(base), self.value(exponent)) {
            (Some(base), Some(exponent)) => self.constant(base.powf(exponent)),
            (_, Some(1.0)) => base,
            (_, Some(0.5)) => self.function("sqrt", base, None),
            (_, Some(n)) if n.fract() == 0.0 && (2.0..=LARGEST_WHOLE).contains(&n) => {
                self.node(Operation::Powi(base, n as i32))
            }
            (_, Some(n)) if n.fract() == 0.0 && (-LARGEST_WHOLE..0.0).contains(&n) => {
                let (one, positive) = (self.constant(1.0), self.constant(-n));
                let reciprocal = self.binary(Operator::Divide, one, base);
                self.power(reciprocal, positive)
            }
            _ if !self.varies(exponent) => self.function("powf", base, Some(exponent)),
            _ if !self.varies(base) => self.function("exponential", exponent, Some(base)),
            _ => self.function("pow", base, Some(exponent)),
        }
    }

    /// The nodes that `roots` depend on, in order. The walk lists those at which `descend` is
    /// false, but does not look behind them.
    pub(crate) fn reach(&self, roots: &[Node], mut descend: impl FnMut(Node) -> bool) -> Vec<Node> {
        let mut waiting: BTreeSet<Node> = roots.iter().copied().collect();
        let mut reached = Vec::new();
        while let Some(node) = waiting.pop_last() {
            reached.push(node);
            if descend(node) {
                waiting.extend(self.operation(node).operands());
            }
        }
        reached.reverse();
        reached
    }

    /// About how many multiplications it takes to compute these nodes.
    pub(crate) fn cost(&self, nodes: &[Node]) -> usize {
        let cost = |&node: &Node| match self.operation(node) {
            Operation::Binary(Operator::Divide, ..) => 3,
            Operation::Binary(..) | Operation::Gated(..) | Operation::Powi(..) => 1,
            Operation::Rule(..) => 10,
            _ => 0,
        };
        nodes.iter().map(cost).sum()
    }
}
