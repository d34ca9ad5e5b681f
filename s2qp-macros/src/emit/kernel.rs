//! Writes a kernel: its sizes, its sparsity, and its three passes.
//!
//! Only the values pass calls built-ins. It keeps their results as *notes*, so the two derivative
//! passes are plain arithmetic, which a heavy kernel does for four terms at once.

use super::{Dialect, straight_line};
use crate::differentiate::{Differentiated, Entries};
use s2qp_formula::{Node, Operation};

/// The cost for each number moved in or out of the lanes from which they pay.
const LANES_COST_PER_NUMBER: usize = 3;

struct Writer<'a> {
    code: &'a Differentiated<'a>,
    notes: Vec<Node>,
}

pub(super) fn kernel(number: usize, code: &Differentiated) -> String {
    let (kernel, graph) = (code.kernel, &code.graph);
    let (inputs, parameters, outputs) = (kernel.inputs, kernel.parameters, kernel.outputs.len());
    let nodes = |entries: &Entries| entries.values().copied().collect::<Vec<_>>();
    let (first, second) = (nodes(&code.jacobian), nodes(&code.hessian));

    let is_note = |node: Node| {
        matches!(
            graph.operation(node),
            Operation::Call(..) | Operation::Partial(..)
        )
    };
    let mut notes = graph.reach(&[&first[..], &second].concat(), |node| !is_note(node));
    notes.retain(|&node| is_note(node));
    let (count, writer) = (notes.len(), Writer { code, notes });

    let positions = |entries: &Entries| format!("{:?}", entries.keys().collect::<Vec<_>>());
    let (jacobian, hessian) = (positions(&code.jacobian), positions(&code.hessian));
    let (operations, results) = (kernel.graph.operations(), &kernel.outputs);
    let values = writer.values();
    let jacobians = writer.derivatives(&first, "&[]", 0);
    let hessians = writer.derivatives(&second, "weights", outputs);
    format!(
        "pub struct Kernel{number};
        impl __s2qp::Kernel for Kernel{number} {{
            fn signature(&self) -> __s2qp::Signature<'_> {{
                __s2qp::Signature {{
                    inputs: {inputs},
                    parameters: {parameters},
                    outputs: {outputs},
                    sparsity: __s2qp::Sparsity::Sparse {{
                        jacobian: &{jacobian},
                        hessian: &{hessian},
                    }},
                }}
            }}
            fn definition(&self) -> __s2qp::Definition<'_> {{
                use __s2qp::formula::{{Function::*, Node, Operation::*, Operator::*}};
                __s2qp::Definition::Formula(&{operations:?}, &{results:?})
            }}
            fn notes(&self) -> usize {{ {count} }}
            fn values(&self, batch: __s2qp::Batch<'_>, results: &mut [f64]) {{ {values} }}
            fn jacobians(&self, batch: __s2qp::Batch<'_>, results: &mut [f64]) {{ {jacobians} }}
            fn hessians(&self, batch: __s2qp::Batch<'_>, weights: &[f64], results: &mut [f64]) {{
                {hessians}
            }}
        }}"
    )
}

impl Writer<'_> {
    fn values(&self) -> String {
        let kernel = self.code.kernel;
        let roots = [&kernel.outputs[..], &self.notes].concat();
        let written = straight_line(&self.code.graph, &roots, &[], Dialect::Scalar);
        let (outputs, notes) = written.values.split_at(kernel.outputs.len());
        format!(
            "__s2qp::values_of_terms(batch, results, |{}, {}| {{ {} ([{}], [{}]) }})",
            pattern('x', kernel.inputs),
            pattern('p', kernel.parameters),
            written.statements,
            outputs.join(","),
            notes.join(","),
        )
    }

    /// The body of a method that writes `entries`, from `count` weights for each term.
    fn derivatives(&self, entries: &[Node], weights: &str, count: usize) -> String {
        if entries.is_empty() {
            return String::new();
        }
        let (kernel, graph) = (self.code.kernel, &self.code.graph);
        let lengths = [kernel.inputs, kernel.parameters, self.notes.len(), count];
        let patterns = ['x', 'p', 'n', 'w'].into_iter().zip(lengths);
        let patterns: String = patterns
            .map(|(stem, length)| pattern(stem, length) + ",")
            .collect();
        let sizes = lengths.map(|length| length.to_string()).join(",");
        let results = entries.len();

        let is_computed = |node: Node| self.notes.binary_search(&node).is_err();
        let mut computed = graph.reach(entries, is_computed);
        computed.retain(|&node| is_computed(node));
        let moved = lengths.iter().sum::<usize>() + results;
        let is_heavy = kernel.repeated && graph.cost(&computed) >= LANES_COST_PER_NUMBER * moved;
        let dialect = if is_heavy {
            Dialect::Lanes
        } else {
            Dialect::Scalar
        };
        let written = straight_line(graph, entries, &self.notes, dialect);
        let body = format!("{} [{}]", written.statements, written.values.join(","));
        if !is_heavy {
            return format!(
                "__s2qp::derivatives_of_terms::<{sizes}, {results}>(
                    batch, {weights}, results, |({patterns})| {{ {body} }})"
            );
        }
        format!(
            "struct Pass;
            impl __s2qp::Formula<{sizes}, {results}> for Pass {{
                #[inline(always)]
                fn apply<T: __s2qp::Lanes>(({patterns}): __s2qp::Arguments<T, {sizes}>) -> [T; {results}] {{
                    {body}
                }}
            }}
            __s2qp::derivatives_in_lanes(batch, {weights}, results, Pass)"
        )
    }
}

/// As in `[x0, x1]`.
fn pattern(stem: char, length: usize) -> String {
    let names: Vec<String> = (0..length)
        .map(|number| format!("{stem}{number}"))
        .collect();
    format!("[{}]", names.join(","))
}
