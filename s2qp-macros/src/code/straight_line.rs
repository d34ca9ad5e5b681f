//! Writes some nodes of a graph as statements and expressions.

use std::collections::HashMap;
use std::fmt::Write;

use s2qp_formula::{Graph, Node, Operation, Operator};

/// With debug information each `let` opens a scope, and some 2,000 of them overflow LLVM's stack.
/// So where there are many, one `let` declares this number of names.
pub(crate) const NAMES_PER_LET: usize = 64;

/// A value that is used once is written inside its user, down to this depth.
const MAX_DEPTH: usize = 12;

/// Where the code will stand.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Dialect {
    /// In `record`, on its leaves.
    Record,
    /// In a kernel, on `f64`.
    Scalar,
    /// In a kernel, on any `T: Lanes`. Every call must be cached.
    Lanes,
}

pub(crate) struct Written {
    pub(crate) statements: String,
    /// An expression for each root, valid after the statements.
    pub(crate) values: Vec<String>,
    /// How many nodes that took.
    pub(crate) nodes: usize,
}

/// `cached`, in order, are nodes that an earlier pass has computed.
pub(crate) fn straight_line(
    graph: &Graph,
    roots: &[Node],
    cached: &[Node],
    dialect: Dialect,
) -> Written {
    let in_cache = |node: Node| cached.binary_search(&node).ok();
    let nodes = graph.reach(roots, |node| in_cache(node).is_none());
    let mut uses: HashMap<Node, usize> = HashMap::new();
    let operands = nodes
        .iter()
        .filter(|&&node| in_cache(node).is_none())
        .flat_map(|&node| graph.operation(node).operands());
    for node in operands.chain(roots.iter().copied()) {
        *uses.entry(node).or_default() += 1;
    }

    let mut written: HashMap<Node, (String, usize)> = HashMap::new();
    // A call gives the array of its rule, which begins with its value.
    let value = |node: Node, written: &HashMap<Node, (String, usize)>| match graph.operation(node) {
        Operation::Call(..) if in_cache(node).is_none() => format!("{}[0]", written[&node].0),
        _ => written[&node].0.clone(),
    };
    let mut assignments = Vec::new();
    for &node in &nodes {
        if let Some(number) = in_cache(node) {
            written.insert(node, (format!("c{number}"), 0));
            continue;
        }
        let operation = graph.operation(node);
        let depth = operation
            .operands()
            .map(|operand| written[&operand].1 + 1)
            .max()
            .unwrap_or(0);
        let code = match operation {
            Operation::Partial(call, position) => format!("{}[{position}]", written[&call].0),
            _ => expression(operation, dialect, |operand| value(operand, &written)),
        };
        if depth == 0 || uses[&node] == 1 && depth < MAX_DEPTH {
            written.insert(node, (code, depth));
        } else {
            let name = format!("__{}", assignments.len());
            written.insert(node, (name.clone(), 0));
            assignments.push((name, code));
        }
    }

    let mut statements = String::new();
    for chunk in assignments.chunks(NAMES_PER_LET) {
        let names: Vec<&str> = chunk.iter().map(|(name, _)| name.as_str()).collect();
        let _ = write!(statements, "let ({},);", names.join(","));
        for (name, code) in chunk {
            let _ = write!(statements, "{name}={code};");
        }
    }
    let values = roots.iter().map(|&root| value(root, &written)).collect();
    Written {
        statements,
        values,
        nodes: nodes.len(),
    }
}

fn expression(operation: Operation, dialect: Dialect, code: impl Fn(Node) -> String) -> String {
    match (operation, dialect) {
        (Operation::Constant(bits), Dialect::Lanes) => format!("T::splat({})", literal(bits)),
        (Operation::Constant(bits), _) => literal(bits),
        (Operation::Varying(leaf) | Operation::Data(leaf), Dialect::Record) => {
            format!("__leaf_{leaf}")
        }
        (Operation::Varying(input), _) => format!("x{input}"),
        (Operation::Data(parameter), _) => format!("p{parameter}"),
        (Operation::Weight(output), _) => format!("w{output}"),
        (Operation::Negate(a), _) => format!("(-{})", code(a)),
        (Operation::Binary(operator, a, b), _) => {
            let sign = match operator {
                Operator::Add => '+',
                Operator::Subtract => '-',
                Operator::Multiply => '*',
                Operator::Divide => '/',
            };
            format!("({}{sign}{})", code(a), code(b))
        }
        (Operation::Powi(a, exponent), Dialect::Lanes) => {
            format!("T::powi({},{exponent})", code(a))
        }
        (Operation::Powi(a, exponent), _) => format!("f64::powi({},{exponent})", code(a)),
        (Operation::Call(function, ..), _) => {
            let arguments: Vec<String> = operation.operands().map(code).collect();
            format!(
                "__s2qp::elementary::{}({})",
                function.name(),
                arguments.join(",")
            )
        }
        (Operation::Select(..), _) => unreachable!("the macro's conditions hold no variable"),
        (Operation::Lookup(..), _) => unreachable!("only a Rust function reads tables"),
        (Operation::Partial(..), _) => unreachable!("it reads an array, and no value"),
    }
}

fn literal(bits: u64) -> String {
    match f64::from_bits(bits) {
        value if !value.is_finite() => format!("f64::from_bits({bits})"),
        value if value.is_sign_negative() => format!("({value:?}f64)"),
        value => format!("{value:?}f64"),
    }
}
