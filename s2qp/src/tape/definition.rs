//! What a kernel computes, in a form that can run on the tape.

use num_dual::DualNum;
use s2qp_formula::{Function, Node, Operation, Operator};

use super::Taped;
use crate::elementary::{self, Rule};

/// The values of one term.
#[derive(Clone, Copy)]
pub enum Definition<'a> {
    /// The operations of a graph, and its outputs.
    Formula(&'a [Operation], &'a [Node]),
    /// A function from the inputs to the outputs.
    Rust(&'a dyn Fn(&[Taped], &mut [Taped])),
}

impl Definition<'_> {
    /// The number of its operations, if that is known before it runs.
    pub(crate) fn size(self) -> usize {
        match self {
            Self::Formula(operations, _) => operations.len(),
            Self::Rust(_) => 0,
        }
    }

    /// `values` is scratch.
    pub(super) fn run(
        self,
        inputs: &[Taped],
        parameters: &dyn Fn(usize) -> f64,
        values: &mut Vec<Taped>,
        outputs: &mut [Taped],
    ) {
        let (operations, results) = match self {
            Self::Formula(operations, results) => (operations, results),
            Self::Rust(function) => return function(inputs, outputs),
        };
        values.clear();
        for &operation in operations {
            let at = |node: Node| values[node.index()];
            values.push(match operation {
                Operation::Constant(bits) => f64::from_bits(bits).into(),
                Operation::Varying(input) => inputs[input],
                Operation::Data(parameter) => parameters(parameter).into(),
                Operation::Negate(a) => -at(a),
                Operation::Binary(Operator::Add, a, b) => at(a) + at(b),
                Operation::Binary(Operator::Subtract, a, b) => at(a) - at(b),
                Operation::Binary(Operator::Multiply, a, b) => at(a) * at(b),
                Operation::Binary(Operator::Divide, a, b) => at(a) / at(b),
                Operation::Powi(a, exponent) => at(a).powi(exponent),
                Operation::Select(condition, a, b) => {
                    elementary::select(at(condition).value, at(a), at(b))
                }
                Operation::Call(function, a, b) => call(function, at(a), at(b.unwrap_or(a))),
                Operation::Weight(_) | Operation::Partial(..) => {
                    unreachable!("only derivatives have these")
                }
            });
        }
        for (output, result) in outputs.iter_mut().zip(results) {
            *output = values[result.index()];
        }
    }
}

/// A function of one argument ignores `b`.
fn call(function: Function, a: Taped, b: Taped) -> Taped {
    match (function, elementary::rule(function)) {
        (Function::Pow | Function::Powf, _) => a.powd(b),
        (Function::Exponential, _) => b.powd(a),
        (Function::Atan2, _) => a.atan2(b),
        // The side that is not taken is no operand at all.
        (Function::Min | Function::Max, Rule::Binary(rule)) => {
            let [_, by_a, ..] = rule(a.value, b.value);
            if by_a == 1.0 { a } else { b }
        }
        (_, Rule::Step(rule)) => rule(a.value, b.value).into(),
        (_, Rule::Unary(rule)) => a.unary(rule(a.value)),
        (_, Rule::WithConstant(rule)) => a.unary(rule(a.value, b.value)),
        (_, Rule::Binary(rule)) => a.binary(b, rule(a.value, b.value)),
    }
}
