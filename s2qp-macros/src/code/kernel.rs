//! Writes a kernel: its sizes, its sparsity, and its three passes.

use proc_macro2::{Span, TokenStream};
use s2qp_formula::{Derived, Formula, Node, TooLarge};

use super::{Dialect, straight_line};
use crate::limits::MAX_DERIVATIVE_OPERATIONS;
use crate::mistakes::Mistakes;

/// The cost for each number moved in or out of the lanes from which they pay.
const LANES_COST_PER_NUMBER: usize = 3;

/// A formula that gets code of its own.
pub(crate) struct Kernel {
    pub(crate) formula: Formula,
    /// Whether it is used in a loop.
    pub(crate) repeated: bool,
    /// The first statement that uses it.
    pub(crate) statement: Span,
}

/// Differentiates each kernel, and writes it as `Kernel0`, `Kernel1` and so on.
pub(crate) fn kernels(kernels: &[Kernel], mistakes: &mut Mistakes) -> TokenStream {
    let mut code = String::new();
    for (number, kernel) in kernels.iter().enumerate() {
        let derived = kernel.formula.derive(MAX_DERIVATIVE_OPERATIONS);
        let derived = derived.unwrap_or_else(|TooLarge| {
            let message = format!(
                "the derivatives of this statement take more than {MAX_DERIVATIVE_OPERATIONS} \
                 operations; give its stages variables of their own, or use a Rust function"
            );
            mistakes.add(syn::Error::new(kernel.statement, message));
            Derived {
                graph: kernel.formula.graph.clone(),
                ..Derived::default()
            }
        });
        code += &write(number, &Writer { kernel, derived });
    }
    super::tokens(&code)
}

struct Writer<'a> {
    kernel: &'a Kernel,
    derived: Derived,
}

fn write(number: usize, writer: &Writer) -> String {
    let Formula {
        graph,
        inputs,
        parameters,
        outputs: results,
    } = &writer.kernel.formula;
    let Derived {
        jacobian,
        hessian,
        cached,
        ..
    } = &writer.derived;
    let (operations, outputs, cached) = (graph.operations(), results.len(), cached.len());
    let values = writer.values();
    let jacobians = writer.derivatives(&jacobian.nodes, "&[]", 0);
    let hessians = writer.derivatives(&hessian.nodes, "weights", outputs);
    let (jacobian, hessian) = (&jacobian.pattern, &hessian.pattern);
    format!(
        "pub struct Kernel{number};
        impl __s2qp::Kernel for Kernel{number} {{
            fn signature(&self) -> __s2qp::Signature<'_> {{
                __s2qp::Signature {{
                    inputs: {inputs},
                    parameters: {parameters},
                    outputs: {outputs},
                    cached: {cached},
                    sparsity: __s2qp::Sparsity::Sparse {{
                        jacobian: &{jacobian:?},
                        hessian: &{hessian:?},
                    }},
                }}
            }}
            fn definition(&self) -> __s2qp::Definition<'_> {{
                use __s2qp::formula::{{Function::*, Node, Operation::*, Operator::*}};
                __s2qp::Definition::Formula(&{operations:?}, &{results:?})
            }}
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
        let formula = &self.kernel.formula;
        let roots = [&formula.outputs[..], &self.derived.cached].concat();
        let written = straight_line(&self.derived.graph, &roots, &[], Dialect::Scalar);
        let (outputs, cached) = written.values.split_at(formula.outputs.len());
        format!(
            "__s2qp::values_of_terms(batch, results, |{}, {}| {{ {} ([{}], [{}]) }})",
            pattern('x', formula.inputs),
            pattern('p', formula.parameters),
            written.statements,
            outputs.join(","),
            cached.join(","),
        )
    }

    /// The body of a method that writes `entries`, from `count` weights for each term.
    fn derivatives(&self, entries: &[Node], weights: &str, count: usize) -> String {
        if entries.is_empty() {
            return String::new();
        }
        let (formula, Derived { graph, cached, .. }) = (&self.kernel.formula, &self.derived);
        let lengths = [formula.inputs, formula.parameters, cached.len(), count];
        let patterns = ['x', 'p', 'c', 'w'].into_iter().zip(lengths);
        let patterns: String = patterns
            .map(|(stem, length)| pattern(stem, length) + ",")
            .collect();
        let sizes = lengths.map(|length| length.to_string()).join(",");
        let results = entries.len();

        let is_computed = |node: Node| cached.binary_search(&node).is_err();
        let mut computed = graph.reach(entries, is_computed);
        computed.retain(|&node| is_computed(node));
        let moved = lengths.iter().sum::<usize>() + results;
        let is_heavy =
            self.kernel.repeated && graph.cost(&computed) >= LANES_COST_PER_NUMBER * moved;
        let dialect = if is_heavy {
            Dialect::Lanes
        } else {
            Dialect::Scalar
        };
        let written = straight_line(graph, entries, cached, dialect);
        let body = format!("{} [{}]", written.statements, written.values.join(","));
        if !is_heavy {
            return format!(
                "__s2qp::derivatives_of_terms::<{sizes}, {results}>(
                    batch, 0, {weights}, results, |({patterns})| {{ {body} }})"
            );
        }
        format!(
            "struct Heavy;
            impl __s2qp::Pass<{sizes}, {results}> for Heavy {{
                #[inline(always)]
                fn apply<T: __s2qp::Lanes>(({patterns}): __s2qp::Arguments<T, {sizes}>) -> [T; {results}] {{
                    {body}
                }}
            }}
            __s2qp::derivatives_in_lanes(batch, {weights}, results, Heavy)"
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
