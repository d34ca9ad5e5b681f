//! The kernel of all the pieces that have one shape.

use s2qp::__private::{Batch, Definition, Kernel, Signature, Sparsity, Taped};

use super::differentiate::Graph;
use super::program::Program;
use crate::nl::Operator;

/// A step of a formula in postfix order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Token {
    Input(u8),
    Parameter(u8),
    Apply(Operator),
}

/// A function with one output, compiled for its value and its derivatives.
pub(super) struct Formula {
    inputs: usize,
    parameters: usize,
    jacobian_pattern: Vec<[u32; 2]>,
    hessian_pattern: Vec<[u32; 2]>,
    value: Program,
    jacobian: Program,
    hessian: Program,
    on_tape: Box<OnTape>,
}

type OnTape = dyn Fn(&[Taped], &[f64]) -> Taped;

impl Formula {
    pub(super) fn new(tokens: &[Token]) -> Self {
        let graph = Graph::new(tokens);
        let (jacobian, jacobian_pattern) = graph.jacobian();
        let (hessian, hessian_pattern) = graph.hessian();
        let tokens = tokens.to_vec();
        Self {
            on_tape: Box::new(move |inputs, parameters| on_tape(&tokens, inputs, parameters)),
            inputs: graph.inputs,
            parameters: graph.parameters,
            jacobian_pattern,
            hessian_pattern,
            value: graph.value(),
            jacobian,
            hessian,
        }
    }
}

fn on_tape(tokens: &[Token], inputs: &[Taped], parameters: &[f64]) -> Taped {
    let mut stack: Vec<Taped> = Vec::new();
    for &token in tokens {
        let value = match token {
            Token::Input(input) => inputs[usize::from(input)],
            Token::Parameter(parameter) => parameters[usize::from(parameter)].into(),
            Token::Apply(operator) => {
                operator.on_tape(&stack.split_off(stack.len() - operator.arity()))
            }
        };
        stack.push(value);
    }
    stack[0]
}

impl Kernel for Formula {
    fn signature(&self) -> Signature<'_> {
        Signature {
            inputs: self.inputs,
            parameters: self.parameters,
            outputs: 1,
            cached: self.value.notes,
            sparsity: Sparsity::Sparse {
                jacobian: &self.jacobian_pattern,
                hessian: &self.hessian_pattern,
            },
        }
    }

    fn definition(&self) -> Definition<'_> {
        Definition::Interpreted(&self.on_tape)
    }

    fn values(&self, batch: Batch<'_>, outputs: &mut [f64]) {
        self.value.run(batch, &[], outputs);
    }

    fn jacobians(&self, batch: Batch<'_>, entries: &mut [f64]) {
        self.jacobian.run(batch, &[], entries);
    }

    fn hessians(&self, batch: Batch<'_>, weights: &[f64], entries: &mut [f64]) {
        self.hessian.run(batch, weights, entries);
    }
}
