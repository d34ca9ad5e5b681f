//! Scalar formulas, as a list of operations.
//!
//! A node is made after its operands, so the order of the numbers is an order of evaluation, and
//! no walk needs to recurse.

use std::collections::{BinaryHeap, TryReserveError};

use crate::function::Function;
use crate::hash::FastMap;

/// A value in a [`Graph`], by its position.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Node(pub u32);

impl Node {
    /// Its position.
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// `+`, `-`, `*` or `/`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
}

/// How a node is computed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operation {
    /// The bits of an `f64`.
    Constant(u64),
    /// A value that depends on the variables: a slot, or a kernel's input.
    Varying(usize),
    /// A value that is known once the data are read.
    Data(usize),
    /// The weight of a kernel's output in its Hessian.
    Weight(usize),
    /// −a.
    Negate(Node),
    /// Arithmetic.
    Binary(Operator, Node, Node),
    /// A power with a literal exponent of at least 2.
    Powi(Node, i32),
    /// The value of a function.
    Call(Function, Node, Option<Node>),
    /// The second if the first is not 0, else the third; NaN if the first is.
    Select(Node, Node, Node),
    /// The value of a numbered table. It has the derivatives of a call with two arguments.
    Lookup(u32, Node, Node),
    /// A derivative of a call, by its place in the rule's results: the value, the first
    /// derivatives, the second.
    Partial(Node, usize),
}

impl Operation {
    /// The nodes that it reads.
    #[inline]
    pub fn operands(self) -> impl Iterator<Item = Node> {
        let (nodes, count) = match self {
            Self::Constant(_) | Self::Varying(_) | Self::Data(_) | Self::Weight(_) => {
                ([Node(0); 3], 0)
            }
            Self::Negate(a) | Self::Powi(a, _) | Self::Partial(a, _) | Self::Call(_, a, None) => {
                ([a; 3], 1)
            }
            Self::Binary(_, a, b) | Self::Call(_, a, Some(b)) | Self::Lookup(_, a, b) => {
                ([a, b, b], 2)
            }
            Self::Select(a, b, c) => ([a, b, c], 3),
        };
        nodes.into_iter().take(count)
    }

    /// The same operation on other operands, which `new` is asked for in order.
    #[inline]
    pub fn map(self, mut new: impl FnMut(Node) -> Node) -> Self {
        match self {
            Self::Constant(_) | Self::Varying(_) | Self::Data(_) | Self::Weight(_) => self,
            Self::Negate(a) => Self::Negate(new(a)),
            Self::Binary(operator, a, b) => Self::Binary(operator, new(a), new(b)),
            Self::Powi(a, exponent) => Self::Powi(new(a), exponent),
            Self::Call(function, a, b) => Self::Call(function, new(a), b.map(new)),
            Self::Select(a, b, c) => Self::Select(new(a), new(b), new(c)),
            Self::Lookup(table, a, b) => Self::Lookup(table, new(a), new(b)),
            Self::Partial(call, position) => Self::Partial(new(call), position),
        }
    }
}

/// A list of operations, each after its operands. By default equal subexpressions are one node.
#[derive(Clone, Default)]
pub struct Graph {
    operations: Vec<Operation>,
    varies: Vec<bool>,
    known: FastMap<Operation, Node>,
    keeps_repeats: bool,
}

impl Graph {
    /// A graph that does not look for equal subexpressions, for millions of nodes that are read once.
    pub fn with_repeats() -> Self {
        Self {
            keeps_repeats: true,
            ..Self::default()
        }
    }

    /// Makes room for `more` nodes, in a graph [`with_repeats`](Self::with_repeats).
    #[inline]
    pub fn try_reserve(&mut self, more: usize) -> Result<(), TryReserveError> {
        if self.operations.capacity() - self.operations.len() < more {
            self.operations.try_reserve(more)?;
            self.varies
                .try_reserve_exact(self.operations.capacity() - self.varies.len())?;
        }
        Ok(())
    }

    /// All, in order.
    #[inline]
    pub fn operations(&self) -> &[Operation] {
        &self.operations
    }

    /// How a node is computed.
    #[inline]
    pub fn operation(&self, node: Node) -> Operation {
        self.operations[node.index()]
    }

    /// Whether the node depends on a variable.
    #[inline]
    pub fn varies(&self, node: Node) -> bool {
        self.varies[node.index()]
    }

    /// The value of a constant.
    #[inline]
    pub fn value(&self, node: Node) -> Option<f64> {
        match self.operation(node) {
            Operation::Constant(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    /// The node of an operation, exactly as given.
    #[inline]
    pub fn node(&mut self, operation: Operation) -> Node {
        let new = Node(self.operations.len() as u32);
        let node = if self.keeps_repeats {
            new
        } else {
            self.first_of(operation, new)
        };
        if node == new {
            let varies = matches!(operation, Operation::Varying(_))
                || operation.operands().any(|operand| self.varies(operand));
            self.operations.push(operation);
            self.varies.push(varies);
        }
        node
    }

    fn first_of(&mut self, operation: Operation, new: Node) -> Node {
        *self.known.entry(operation).or_insert(new)
    }

    /// A number.
    #[inline]
    pub fn constant(&mut self, value: f64) -> Node {
        self.node(Operation::Constant(value.to_bits()))
    }

    /// −a.
    #[inline]
    pub fn negate(&mut self, a: Node) -> Node {
        match self.operation(a) {
            Operation::Constant(bits) => self.constant(-f64::from_bits(bits)),
            Operation::Negate(inner) => inner,
            _ => self.node(Operation::Negate(a)),
        }
    }

    /// Folds constants and drops neutral ones. `0 * e` stays: `e` may be NaN, or hold a variable.
    #[inline]
    pub fn binary(&mut self, operator: Operator, a: Node, b: Node) -> Node {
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

    /// Adds from the left.
    pub fn sum(&mut self, terms: impl IntoIterator<Item = Node>) -> Node {
        let zero = self.constant(0.0);
        (terms.into_iter()).fold(zero, |sum, term| self.binary(Operator::Add, sum, term))
    }

    /// The value of a function.
    pub fn call(&mut self, function: Function, a: Node, b: Option<Node>) -> Node {
        self.node(Operation::Call(function, a, b))
    }

    /// `base^exponent`, by the cheapest rule that is right for it.
    pub fn power(&mut self, base: Node, exponent: Node) -> Node {
        /// Past this, repeated multiplication loses more digits than `powf`.
        const LARGEST_WHOLE: f64 = 64.0;
        match (self.value(base), self.value(exponent)) {
            (Some(base), Some(exponent)) => self.constant(base.powf(exponent)),
            (_, Some(1.0)) => base,
            (_, Some(0.5)) => self.call(Function::Sqrt, base, None),
            (_, Some(n)) if n.fract() == 0.0 && (2.0..=LARGEST_WHOLE).contains(&n) => {
                self.node(Operation::Powi(base, n as i32))
            }
            (_, Some(n)) if n.fract() == 0.0 && (-LARGEST_WHOLE..0.0).contains(&n) => {
                let (one, positive) = (self.constant(1.0), self.constant(-n));
                let reciprocal = self.binary(Operator::Divide, one, base);
                self.power(reciprocal, positive)
            }
            _ if !self.varies(exponent) => self.call(Function::Powf, base, Some(exponent)),
            _ if !self.varies(base) => self.call(Function::Exponential, exponent, Some(base)),
            _ => self.call(Function::Pow, base, Some(exponent)),
        }
    }

    /// The nodes that `roots` depend on, in order. The walk lists those at which `descend` is
    /// false, but does not look behind them.
    pub fn reach(&self, roots: &[Node], mut descend: impl FnMut(Node) -> bool) -> Vec<Node> {
        let mut waiting = BinaryHeap::from(roots.to_vec());
        let mut reached = Vec::new();
        while let Some(node) = waiting.pop() {
            if reached.last() == Some(&node) {
                continue;
            }
            reached.push(node);
            if descend(node) {
                waiting.extend(self.operation(node).operands());
            }
        }
        reached.reverse();
        reached
    }

    /// As [`reach`](Self::reach), in one pass over the graph: for roots that need much of it.
    pub(crate) fn reach_far(&self, roots: &[Node], descend: impl Fn(Node) -> bool) -> Vec<Node> {
        let mut is_reached = vec![false; self.operations.len()];
        roots
            .iter()
            .for_each(|root| is_reached[root.index()] = true);
        let mut reached = Vec::new();
        for node in (0..self.operations.len() as u32).rev().map(Node) {
            if is_reached[node.index()] {
                reached.push(node);
                let operands = self.operation(node).operands().filter(|_| descend(node));
                operands.for_each(|operand| is_reached[operand.index()] = true);
            }
        }
        reached.reverse();
        reached
    }

    /// About how many multiplications it takes to compute these nodes.
    pub fn cost(&self, nodes: &[Node]) -> usize {
        let cost = |&node: &Node| match self.operation(node) {
            Operation::Binary(Operator::Divide, ..) => 3,
            Operation::Binary(..) | Operation::Powi(..) | Operation::Select(..) => 1,
            Operation::Call(..) | Operation::Lookup(..) => 10,
            _ => 0,
        };
        nodes.iter().map(cost).sum()
    }
}
