//! Writes a kernel: its sizes, its sparsity, and its three passes.

use super::{Dialect, straight_line};
use crate::differentiate::{Differentiated, Entries};
use crate::graph::Node;

pub(super) fn kernel(number: usize, code: &Differentiated) -> String {
    let kernel = code.kernel;
    let (inputs, parameters, outputs) = (kernel.inputs, kernel.parameters, kernel.outputs.len());
    let nodes = |entries: &Entries| entries.values().copied().collect::<Vec<_>>();
    let positions = |entries: &Entries| format!("{:?}", entries.keys().collect::<Vec<_>>());
    let (jacobian, hessian) = (positions(&code.jacobian), positions(&code.hessian));
    let values = pass(code, &kernel.outputs, 0);
    let jacobians = pass(code, &nodes(&code.jacobian), 0);
    let hessians = pass(code, &nodes(&code.hessian), outputs);
    format!(
        "pub struct Kernel{number};
        impl __s2qp::Kernel for Kernel{number} {{
            fn signature(&self) -> __s2qp::Signature<'_> {{
                __s2qp::Signature {{
                    inputs: {inputs},
                    parameters: {parameters},
                    outputs: {outputs},
                    sparsity: __s2qp::Sparsity::Sparse {{ jacobian: &{jacobian}, hessian: &{hessian} }},
                }}
            }}
            fn values(&self, batch: __s2qp::Batch<'_>, results: &mut [f64]) {{ {values} }}
            fn jacobians(&self, batch: __s2qp::Batch<'_>, results: &mut [f64]) {{ {jacobians} }}
            fn hessians(&self, batch: __s2qp::Batch<'_>, weights: &[f64], results: &mut [f64]) {{
                {hessians}
            }}
        }}"
    )
}

/// The body of a method that writes `results` for each term of a batch.
fn pass(code: &Differentiated, results: &[Node], weights: usize) -> String {
    if results.is_empty() {
        return String::new();
    }
    let names = |stem: char, count: usize| {
        (0..count)
            .map(|number| format!("{stem}{number},"))
            .collect::<String>()
    };
    let (inputs, parameters) = (code.kernel.inputs, code.kernel.parameters);
    let (x, p, w) = (
        names('x', inputs),
        names('p', parameters),
        names('w', weights),
    );
    let source = if weights == 0 { "&[]" } else { "weights" };
    let written = straight_line(&code.graph, results, Dialect::Scalar);
    let (statements, values) = (written.statements, written.values.join(","));
    format!(
        "__s2qp::each_term(batch, {source}, results,
            |&[{x}]: &[f64; {inputs}], &[{p}]: &[f64; {parameters}], &[{w}]: &[f64; {weights}]| {{
                {statements} [{values}]
            }})"
    )
}
