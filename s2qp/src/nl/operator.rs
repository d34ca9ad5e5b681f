//! The operators of the format, by their codes, as nodes of a graph.

use s2qp_formula::{Function, Graph, Node, Operation, Operator as Arithmetic};

use crate::elementary::{self, Rule};

/// The most nodes that one operator takes.
pub(super) const NODES_PER_OPERATOR: usize = 4;

/// An operation on one to three numbers.
#[derive(Clone, Copy)]
pub(super) enum Operator {
    Arithmetic(Arithmetic),
    Negate,
    Square,
    Power,
    /// AMPL's `a less b`, which is max(a − b, 0).
    Excess,
    /// A condition, a value if it holds, and a value if not.
    If,
    Call(Function),
}

/// How many operands follow a code.
pub(super) enum Syntax {
    Fixed(Operator),
    /// A count, then that many, which the operator joins. An empty list has this value, if any.
    List(Operator, Option<f64>),
    /// A count of slopes, the slopes with the breakpoints between them, then a variable.
    PiecewiseLinear,
    /// A part of constraint programming, by its name.
    Unsupported(&'static str),
}

#[inline]
pub(super) fn syntax(code: usize) -> Option<Syntax> {
    Some(match code {
        0 => Syntax::Fixed(Operator::Arithmetic(Arithmetic::Add)),
        1 => Syntax::Fixed(Operator::Arithmetic(Arithmetic::Subtract)),
        2 => Syntax::Fixed(Operator::Arithmetic(Arithmetic::Multiply)),
        3 => Syntax::Fixed(Operator::Arithmetic(Arithmetic::Divide)),
        5 | 76 | 78 => Syntax::Fixed(Operator::Power),
        6 => Syntax::Fixed(Operator::Excess),
        16 => Syntax::Fixed(Operator::Negate),
        77 => Syntax::Fixed(Operator::Square),
        35 | 72 => Syntax::Fixed(Operator::If),
        11 => Syntax::List(Operator::Call(Function::Min), None),
        12 => Syntax::List(Operator::Call(Function::Max), None),
        // A sum, and a count of the conditions that hold.
        54 | 59 => Syntax::List(Operator::Arithmetic(Arithmetic::Add), Some(0.0)),
        70 => Syntax::List(Operator::Call(Function::And), Some(1.0)),
        71 => Syntax::List(Operator::Call(Function::Or), Some(0.0)),
        64 => Syntax::PiecewiseLinear,
        60 | 61 => Syntax::Unsupported("numberof"),
        65 => Syntax::Unsupported("a conditional with strings"),
        74 | 75 => Syntax::Unsupported("alldiff"),
        _ => Syntax::Fixed(Operator::Call(function(code)?)),
    })
}

fn function(code: usize) -> Option<Function> {
    Some(match code {
        4 => Function::Remainder,
        13 => Function::Floor,
        14 => Function::Ceil,
        15 => Function::Abs,
        20 => Function::Or,
        21 => Function::And,
        22 | 68 => Function::Less,
        23 | 62 => Function::AtMost,
        24 | 66 => Function::Equal,
        28 | 63 => Function::AtLeast,
        29 | 67 => Function::Greater,
        30 | 69 => Function::Unequal,
        34 => Function::Not,
        37 => Function::Tanh,
        38 => Function::Tan,
        39 => Function::Sqrt,
        40 => Function::Sinh,
        41 => Function::Sin,
        42 => Function::Log10,
        43 => Function::Ln,
        44 => Function::Exp,
        45 => Function::Cosh,
        46 => Function::Cos,
        47 => Function::Atanh,
        48 => Function::Atan2,
        49 => Function::Atan,
        50 => Function::Asinh,
        51 => Function::Asin,
        52 => Function::Acosh,
        53 => Function::Acos,
        55 => Function::WholeQuotient,
        56 => Function::RoundToDigits,
        57 => Function::RoundToPlaces,
        58 => Function::TruncateToPlaces,
        73 => Function::Equivalent,
        79 => Function::Logistic,
        80 => Function::SignedPower,
        _ => return None,
    })
}

impl Operator {
    #[inline]
    pub(super) fn arity(self) -> usize {
        match self {
            Self::Negate | Self::Square => 1,
            Self::Arithmetic(_) | Self::Power | Self::Excess => 2,
            Self::If => 3,
            Self::Call(function) => function.arity(),
        }
    }

    /// Adds it, on the first [`arity`](Self::arity) of these. On numbers alone it gives a number.
    #[inline]
    pub(super) fn apply(self, graph: &mut Graph, [a, b, c]: [Node; 3]) -> Node {
        match self {
            Self::Arithmetic(operator) => graph.binary(operator, a, b),
            Self::Negate => graph.negate(a),
            Self::Square => {
                let two = graph.constant(2.0);
                graph.power(a, two)
            }
            Self::Power => graph.power(a, b),
            Self::Excess => {
                let (excess, zero) = (
                    graph.binary(Arithmetic::Subtract, a, b),
                    graph.constant(0.0),
                );
                call(graph, Function::Max, excess, zero)
            }
            Self::If => match graph.value(a) {
                Some(0.0) => c,
                Some(condition) if condition.is_nan() => a,
                Some(_) => b,
                None => graph.node(Operation::Select(a, b, c)),
            },
            Self::Call(function) => call(
                graph,
                function,
                a,
                if function.arity() == 2 { b } else { a },
            ),
        }
    }
}

fn call(graph: &mut Graph, function: Function, a: Node, b: Node) -> Node {
    let Some((a, b)) = graph.value(a).zip(graph.value(b)) else {
        return graph.call(function, a, (function.arity() == 2).then_some(b));
    };
    graph.constant(match elementary::rule(function) {
        Rule::Unary(rule) => rule(a)[0],
        Rule::WithConstant(rule) => rule(a, b)[0],
        Rule::Binary(rule) => rule(a, b)[0],
        Rule::Step(rule) => rule(a, b),
    })
}
