//! Reads an expression, which the file has in prefix order.

use s2qp_formula::{Graph, Node, Operation, Operator as Arithmetic};

use super::file::File;
use super::header::NO_FUNCTIONS;
use super::operator::{NODES_PER_OPERATOR, Operator, Syntax, syntax};
use super::scanner::{Result, Scanner};
use crate::memory::{self, OutOfMemory};

/// The operators that each slope of a piecewise-linear term takes, with their numbers.
const OPERATORS_PER_SLOPE: usize = 4;

/// An operator that waits for operands.
struct Open {
    operator: Operator,
    operands: usize,
    missing: usize,
}

/// What a line of an expression gives.
enum Item {
    Complete(Node),
    /// An operator, and the number of its operands.
    Open(Operator, usize),
}

/// The operators that are open, and the operands that they have so far.
#[derive(Default)]
pub(super) struct Stacks {
    open: Vec<Open>,
    operands: Vec<Node>,
}

/// Reads one expression and gives its root.
pub(super) fn read(
    scanner: &mut Scanner<'_>,
    file: &mut File,
    stacks: &mut Stacks,
) -> Result<Node> {
    loop {
        make_room(&mut file.graph, 1)?;
        match item(scanner, file)? {
            Item::Open(operator, operands) => {
                let missing = operands;
                memory::push(
                    &mut stacks.open,
                    Open {
                        operator,
                        operands,
                        missing,
                    },
                )?;
            }
            Item::Complete(node) => {
                if let Some(root) = stacks.close(node, &mut file.graph)? {
                    return Ok(root);
                }
            }
        }
    }
}

#[inline]
fn make_room(graph: &mut Graph, operators: usize) -> Result<()> {
    let nodes = operators.saturating_mul(NODES_PER_OPERATOR);
    Ok(graph.try_reserve(nodes).map_err(|_| OutOfMemory)?)
}

impl Stacks {
    /// Takes an operand and applies the operators that it completes. Gives the root, if that is all.
    #[inline]
    fn close(&mut self, mut node: Node, graph: &mut Graph) -> Result<Option<Node>> {
        while let Some(open) = self.open.last_mut() {
            open.missing -= 1;
            memory::push(&mut self.operands, node)?;
            if open.missing > 0 {
                return Ok(None);
            }
            make_room(graph, open.operands)?;
            let first = self.operands.len() - open.operands;
            let list = &self.operands[first..];
            node = if list.len() == open.operator.arity() {
                open.operator
                    .apply(graph, [list[0], list[list.len() / 2], node])
            } else {
                join(graph, open.operator, list)
            };
            self.operands.truncate(first);
            self.open.pop();
        }
        Ok(Some(node))
    }
}

/// Joins a list by halves. As a chain, a long `max` would have gradients of quadratic size.
fn join(graph: &mut Graph, operator: Operator, list: &[Node]) -> Node {
    let (a, b) = match *list {
        [only] => return only,
        [a, b] => (a, b),
        _ => {
            let (left, right) = list.split_at(list.len() / 2);
            (join(graph, operator, left), join(graph, operator, right))
        }
    };
    operator.apply(graph, [a, b, b])
}

#[inline]
fn item(scanner: &mut Scanner<'_>, file: &mut File) -> Result<Item> {
    let leaf = match scanner.key() {
        Some(b'o') => return operation(scanner, file),
        Some(b'v') => Operation::Varying(readable_variable(scanner, file)?),
        Some(b'f' | b'h') => return Err(scanner.error(NO_FUNCTIONS)),
        key => Operation::Constant(
            constant(scanner, key, "an operator, a variable or a number")?.to_bits(),
        ),
    };
    scanner.end_line()?;
    Ok(Item::Complete(file.graph.node(leaf)))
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

/// The index of a true variable, or of a defined one whose definition is complete.
#[inline]
pub(super) fn readable_variable(scanner: &mut Scanner<'_>, file: &File) -> Result<usize> {
    let index = scanner.index(
        "variable",
        file.declarations.start.len() + file.defined.len(),
    )?;
    let defined = file.definition(index);
    if defined.is_some_and(|defined| file.defined[defined].expression.is_none()) {
        return Err(scanner.error(format_args!(
            "variable {index} is used before its `V` segment"
        )));
    }
    Ok(index)
}

#[inline]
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
                (0, Some(value)) => Ok(Item::Complete(file.graph.constant(value))),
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
fn piecewise_linear(scanner: &mut Scanner<'_>, file: &mut File) -> Result<Node> {
    let slopes = scanner.length("slopes")?;
    if slopes == 0 {
        return Err(scanner.error("a piecewise-linear term needs at least one slope"));
    }
    scanner.end_line()?;
    make_room(&mut file.graph, slopes * OPERATORS_PER_SLOPE)?;
    let mut numbers = memory::with_capacity(2 * slopes)?;
    for _ in 0..2 * slopes - 1 {
        let key = scanner.key();
        numbers.push(constant(scanner, key, "a slope or a breakpoint")?);
        scanner.end_line()?;
    }
    if scanner.key() != Some(b'v') {
        return Err(scanner.expected("the variable of a piecewise-linear term"));
    }
    let x = readable_variable(scanner, file)?;
    scanner.end_line()?;

    let graph = &mut file.graph;
    let x = graph.node(Operation::Varying(x));
    let [times, minus] = [Arithmetic::Multiply, Arithmetic::Subtract].map(Operator::Arithmetic);
    let mut sum = with_number(graph, times, x, numbers[0]);
    for piece in numbers.windows(3).step_by(2) {
        let (before, breakpoint, after) = (piece[0], piece[1], piece[2]);
        let excess = with_number(graph, Operator::Excess, x, breakpoint);
        let from_zero = with_number(graph, minus, excess, (-breakpoint).max(0.0));
        let bend = with_number(graph, times, from_zero, after - before);
        sum = graph.binary(Arithmetic::Add, sum, bend);
    }
    Ok(sum)
}

fn with_number(graph: &mut Graph, operator: Operator, operand: Node, number: f64) -> Node {
    let number = graph.constant(number);
    operator.apply(graph, [operand, number, number])
}
