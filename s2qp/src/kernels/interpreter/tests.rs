//! The differentiator and the interpreter against the tape, which shares only the rules of functions with them.

use std::cell::Cell;

use s2qp_formula::{Curvature, Formula, Function, Graph, Node, Operation, Operator};

use super::Interpreted;
use crate::assembly::{Batch, Kernel, Sparsity};
use crate::tape::sparse::differentiate;

const INPUTS: usize = 4;
const OUTPUTS: usize = 3;

/// A graph with shared nodes and several outputs. Each function gets an argument in its domain.
fn random_formula(random: &mut fastrand::Rng, function: Function) -> Formula {
    let mut graph = Graph::default();
    let parameter = graph.node(Operation::Data(0));
    let mut nodes: Vec<Node> = (0..INPUTS)
        .map(|input| graph.node(Operation::Varying(input)))
        .collect();
    let [third, half, shift] =
        [0.3, 0.5, f64::from(function == Function::Acosh)].map(|number| graph.constant(number));
    for _ in 0..20 {
        let [a, b, c] = [(); 3].map(|()| nodes[random.usize(..nodes.len())]);
        let wave = graph.call(Function::Sin, a, None);
        let wave = graph.binary(Operator::Multiply, third, wave);
        let inside = graph.sum([wave, half, shift]);
        nodes.push(match random.u8(..8) {
            0 => graph.binary(Operator::Subtract, a, b),
            1 => graph.binary(Operator::Multiply, a, parameter),
            2 => graph.binary(Operator::Multiply, wave, b),
            3 => graph.binary(Operator::Divide, b, inside),
            4 => graph.node(Operation::Powi(inside, random.i32(2..8))),
            5 => {
                let condition = graph.call(Function::Less, inside, Some(parameter));
                graph.node(Operation::Select(condition, b, c))
            }
            _ if function.curvature() == Curvature::SmoothInFirst => {
                graph.call(function, inside, Some(parameter))
            }
            _ => graph.call(
                function,
                inside,
                (function.arity() == 2).then_some(nodes[0]),
            ),
        });
    }
    let outputs = nodes.split_off(nodes.len() - OUTPUTS);
    Formula {
        graph,
        inputs: INPUTS,
        parameters: 1,
        outputs,
    }
}

#[test]
fn every_function_in_every_width_of_group_agrees_with_the_tape() {
    let mut random = fastrand::Rng::with_seed(1);
    for (&function, count) in Function::ALL
        .iter()
        .flat_map(|f| [1, 4, 19, 32, 71].map(|count| (f, count)))
    {
        let kernel = Interpreted::new(random_formula(&mut random, function), usize::MAX).unwrap();
        let [inputs, parameters, weights] = [INPUTS, 1, OUTPUTS]
            .map(|columns| Vec::from_iter((0..columns * count).map(|_| 0.2 + 0.6 * random.f64())));
        let cache = vec![Cell::new(f64::NAN); kernel.signature().cached * count];
        let batch = Batch {
            count,
            inputs: &inputs,
            parameters: &parameters,
            cache: &cache,
        };
        let Sparsity::Sparse { jacobian, hessian } = kernel.signature().sparsity else {
            unreachable!()
        };
        let [mut values, mut first, mut second] =
            [OUTPUTS, jacobian.len(), hessian.len()].map(|columns| vec![f64::NAN; columns * count]);
        kernel.values(batch, &mut values);
        kernel.jacobians(batch, &mut first);
        kernel.hessians(batch, &weights, &mut second);

        for term in [0, count / 2, count - 1] {
            let weight = |output: usize| weights[output * count + term];
            for (pattern, found, weights) in
                [(jacobian, &first, None), (hessian, &second, Some(weight))]
            {
                let rows = if weights.is_some() { INPUTS } else { OUTPUTS };
                let places = (0..rows).flat_map(|row| (0..INPUTS).map(move |column| [row, column]));
                let mut expected: Vec<_> = places
                    .filter(|[row, column]| weights.is_none() || column <= row)
                    .map(|place| (place, 0.0))
                    .collect();
                differentiate(
                    kernel.definition(),
                    (0..INPUTS).map(|input| (inputs[input * count + term], true)),
                    &|_| parameters[term],
                    OUTPUTS,
                    weights,
                    expected.iter_mut().map(|(place, entry)| (*place, entry)),
                );
                for (place, expected) in expected {
                    let position = pattern
                        .iter()
                        .position(|entry| entry.map(|k| k as usize) == place);
                    let found = position.map_or(0.0, |position| found[position * count + term]);
                    assert!(
                        (found - expected).abs() <= 1e-10 * (1.0 + expected.abs()),
                        "{function:?} {place:?}: {found} is not {expected}"
                    );
                }
            }
        }
    }
}
