//! Reads an expression, which the file has in prefix order.

use s2qp::__private::memory;

use super::File;
use super::header::NO_FUNCTIONS;
use super::operator::{Operator, Syntax, syntax};
use super::scanner::{Result, Scanner};

/// A position in [`File::nodes`].
pub(crate) type NodeId = u32;

/// A node of an expression. No operation has numbers alone as its operands.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Node {
    Number(f64),
    /// A true or a defined variable.
    Variable(u32),
    /// An operator, and as many operands as it takes.
    Apply(Operator, [NodeId; 3]),
}

/// The nodes that each slope of a piecewise-linear term takes.
const NODES_PER_SLOPE: usize = 7;

/// An operator that waits for operands.
struct Open {
    operator: Operator,
    operands: usize,
    missing: usize,
}

/// What a line of an expression gives.
enum Item {
    Complete(NodeId),
    /// An operator, and the number of its operands.
    Open(Operator, usize),
}

/// The operators that are open, and the operands that they have so far.
#[derive(Default)]
pub(super) struct Stacks {
    open: Vec<Open>,
    operands: Vec<NodeId>,
}

/// Reads one expression and gives its root.
pub(super) fn read(
    scanner: &mut Scanner<'_>,
    file: &mut File,
    stacks: &mut Stacks,
) -> Result<NodeId> {
    loop {
        memory::reserve(&mut file.nodes, 1)?;
        match item(scanner, file)? {
            Item::Open(operator, operands) => memory::push(
                &mut stacks.open,
                Open {
                    operator,
                    operands,
                    missing: operands,
                },
            )?,
            Item::Complete(node) => {
                // It may complete every operator that is open.
                memory::reserve(&mut file.nodes, stacks.open.len() + stacks.operands.len())?;
                memory::reserve(&mut stacks.operands, 1)?;
                if let Some(root) = stacks.close(node, &mut file.nodes) {
                    return Ok(root);
                }
            }
        }
    }
}

impl Stacks {
    /// Takes an operand and applies the operators that it completes. Gives the root, if that is all.
    fn close(&mut self, mut node: NodeId, nodes: &mut Vec<Node>) -> Option<NodeId> {
        while let Some(open) = self.open.last_mut() {
            self.operands.push(node);
            open.missing -= 1;
            if open.missing > 0 {
                return None;
            }
            let first = self.operands.len() - open.operands;
            node = match (open.operator, &self.operands[first..]) {
                (Operator::If, &[condition, a, b]) => apply(nodes, Operator::If, [condition, a, b]),
                (operator, &[a]) if operator.arity() == 1 => apply(nodes, operator, [a, 0, 0]),
                (operator, list) => join(nodes, operator, list),
            };
            self.operands.truncate(first);
            self.open.pop();
        }
        Some(node)
    }
}

/// Joins a list by halves. As a chain, a long `max` would have gradients of quadratic size.
fn join(nodes: &mut Vec<Node>, operator: Operator, list: &[NodeId]) -> NodeId {
    let (a, b) = match *list {
        [only] => return only,
        [a, b] => (a, b),
        _ => {
            let (left, right) = list.split_at(list.len() / 2);
            (join(nodes, operator, left), join(nodes, operator, right))
        }
    };
    apply(nodes, operator, [a, b, 0])
}

fn item(scanner: &mut Scanner<'_>, file: &mut File) -> Result<Item> {
    let node = match scanner.key() {
        Some(b'o') => return operation(scanner, file),
        Some(b'v') => variable(scanner, file)?,
        Some(b'f' | b'h') => return Err(scanner.error(NO_FUNCTIONS)),
        key => Node::Number(constant(
            scanner,
            key,
            "an operator, a variable or a number",
        )?),
    };
    scanner.end_line()?;
    Ok(Item::Complete(push(&mut file.nodes, node)))
}

#[inline]
fn constant(scanner: &mut Scanner<'_>, key: Option<u8>, expected: &str) -> Result<f64> {
    match key {
        Some(b'n') => scanner.number(),
        Some(b'l') => scanner.long_number(),
        Some(b's') => scanner.short_number(),
        _ => Err(scanner.expected(expected)),
    }
}

fn variable(scanner: &mut Scanner<'_>, file: &File) -> Result<Node> {
    readable_variable(scanner, file).map(Node::Variable)
}

/// The index of a true variable, or of a defined one whose definition is complete.
#[inline]
pub(super) fn readable_variable(scanner: &mut Scanner<'_>, file: &File) -> Result<u32> {
    let index = scanner.index("variable", file.start.len() + file.defined.len())?;
    let defined = index.checked_sub(file.start.len());
    if defined.is_some_and(|defined| file.defined[defined].expression.is_none()) {
        return Err(scanner.error(format_args!(
            "variable {index} is used before its `V` segment"
        )));
    }
    Ok(index as u32)
}

fn operation(scanner: &mut Scanner<'_>, file: &mut File) -> Result<Item> {
    let code = scanner.count("an operator's code")?;
    let syntax =
        syntax(code).ok_or_else(|| scanner.error(format_args!("unknown operator `o{code}`")))?;
    scanner.end_line()?;
    match syntax {
        Syntax::Fixed(operator) => Ok(Item::Open(operator, operator.arity())),
        Syntax::List(operator, if_empty) => {
            let count = scanner.length("operands")?;
            scanner.end_line()?;
            match (count, if_empty) {
                (0, Some(value)) => Ok(Item::Complete(push(&mut file.nodes, Node::Number(value)))),
                (0, None) => Err(scanner.error("`min` and `max` need at least one operand")),
                _ => Ok(Item::Open(operator, count)),
            }
        }
        Syntax::PiecewiseLinear => piecewise_linear(scanner, file).map(Item::Complete),
        Syntax::Unsupported(name) => Err(scanner.error(format_args!(
            "the operator `o{code}` ({name}) is not supported"
        ))),
    }
}

/// The function that is 0 at 0 and has these slopes: s₀x + Σ (sₖ − sₖ₋₁)((x − bₖ)⁺ − (−bₖ)⁺).
fn piecewise_linear(scanner: &mut Scanner<'_>, file: &mut File) -> Result<NodeId> {
    let slopes = scanner.length("slopes")?;
    if slopes == 0 {
        return Err(scanner.error("a piecewise-linear term needs at least one slope"));
    }
    scanner.end_line()?;
    memory::reserve(&mut file.nodes, slopes.saturating_mul(NODES_PER_SLOPE))?;
    let mut numbers = memory::with_capacity(2 * slopes)?;
    for _ in 0..2 * slopes - 1 {
        let key = scanner.key();
        numbers.push(constant(scanner, key, "a slope or a breakpoint")?);
        scanner.end_line()?;
    }
    if scanner.key() != Some(b'v') {
        return Err(scanner.expected("the variable of a piecewise-linear term"));
    }
    let x = variable(scanner, file)?;
    scanner.end_line()?;

    let nodes = &mut file.nodes;
    let x = push(nodes, x);
    let mut sum = with_number(nodes, Operator::Multiply, x, numbers[0]);
    for piece in numbers.windows(3).step_by(2) {
        let (before, breakpoint, after) = (piece[0], piece[1], piece[2]);
        let excess = with_number(nodes, Operator::EXCESS, x, breakpoint);
        let from_zero = with_number(nodes, Operator::Subtract, excess, (-breakpoint).max(0.0));
        let bend = with_number(nodes, Operator::Multiply, from_zero, after - before);
        sum = apply(nodes, Operator::Add, [sum, bend, 0]);
    }
    Ok(sum)
}

fn with_number(nodes: &mut Vec<Node>, operator: Operator, operand: NodeId, number: f64) -> NodeId {
    let number = push(nodes, Node::Number(number));
    apply(nodes, operator, [operand, number, 0])
}

#[inline]
fn push(nodes: &mut Vec<Node>, node: Node) -> NodeId {
    nodes.push(node);
    nodes.len() as NodeId - 1
}

/// Adds an operation: its value if the operands are numbers, and a power in its cheapest form.
#[inline]
fn apply(nodes: &mut Vec<Node>, operator: Operator, operands: [NodeId; 3]) -> NodeId {
    let numbers = operands.map(|operand| match nodes[operand as usize] {
        Node::Number(number) => Some(number),
        _ => None,
    });
    if numbers[..operator.arity()].iter().all(Option::is_some) {
        let value = operator.value(numbers.map(Option::unwrap_or_default));
        return push(nodes, Node::Number(value));
    }
    let operator = match (operator, numbers) {
        (Operator::POWER, [_, Some(1.0), _]) => return operands[0],
        (Operator::POWER, [_, Some(2.0), _]) => Operator::Square,
        (Operator::POWER, [_, Some(_), _]) => Operator::CONSTANT_EXPONENT,
        (Operator::POWER, [Some(_), ..]) => Operator::CONSTANT_BASE,
        _ => operator,
    };
    push(nodes, Node::Apply(operator, operands))
}
