//! The functions that the macro owns.

use proc_macro2::Span;
use quote::ToTokens;

use super::names::Names;
use super::operands::{Operand, Value};
use super::{Outcome, Refused, Resolver, spans};
use crate::mistakes::counted;
use crate::record::Record;
use crate::syntax::Expr;
use s2qp_formula::{Function, Node, Operator};

/// The rules behind `^`, which are no built-ins.
const POWERS: [Function; 3] = [Function::Pow, Function::Powf, Function::Exponential];
const ON_ARRAYS: [&str; 3] = ["dot", "cross", "norm"];
const ONLY_METHODS: [&str; 3] = ["powi", "powf", "pow"];
const ONLY_FUNCTIONS: [&str; 3] = ["real", "sum", "product"];

/// Those at whose kink a solve may stall.
const KINKED: [&str; 5] = ["abs", "min", "max", "norm", "hypot"];

#[derive(Clone, Copy, PartialEq)]
pub(super) struct BuiltIn(pub(super) &'static str);

impl BuiltIn {
    pub(super) fn function(name: &syn::Ident) -> Option<Self> {
        Self::find(name, &ONLY_FUNCTIONS)
    }

    pub(super) fn method(name: &syn::Ident) -> Option<Self> {
        Self::find(name, &ONLY_METHODS)
    }

    fn find(name: &syn::Ident, others: &[&'static str]) -> Option<Self> {
        let name = name.to_string();
        let functions = Function::ALL
            .iter()
            .filter(|function| !POWERS.contains(function));
        let special = [&ON_ARRAYS[..], others, &["log"]]
            .into_iter()
            .flatten()
            .copied();
        let mut all = functions.map(|function| function.name()).chain(special);
        all.find(|known| *known == name).map(Self)
    }

    fn rule(self) -> Option<Function> {
        Function::ALL
            .iter()
            .copied()
            .find(|function| function.name() == self.0)
    }

    /// The number of arguments, a method's receiver among them.
    pub(super) fn arity(self) -> usize {
        let takes_two =
            self.rule().is_some_and(|rule| rule.arity() == 2) || ONLY_METHODS.contains(&self.0);
        if takes_two || self.0 == "dot" || self.0 == "cross" {
            2
        } else {
            1
        }
    }

    pub(super) fn is_on_arrays(self) -> bool {
        ON_ARRAYS.contains(&self.0)
    }
}

impl Resolver<'_> {
    /// `name` is the span of the built-in's name in `call`.
    pub(super) fn built_in(
        &mut self,
        built_in: BuiltIn,
        name: Span,
        call: &Expr,
        arguments: &[&Expr],
        names: &Names,
    ) -> Outcome<Value> {
        let BuiltIn(function) = built_in;
        let node = match (function, arguments) {
            ("log", _) => {
                let message = "`log` could have any base; write `ln`, `log2` or `log10`";
                return Err(self.refuse_at(name, message));
            }
            ("pow", _) => return Err(self.refuse_at(name, "the power is written `^`, as in `x^2`")),
            ("sum" | "product", _) => {
                let message =
                    format!("`{function}` needs a loop: write `{function}(x[i] for i in 0..n)`");
                return Err(self.refuse(call, message));
            }
            _ if arguments.len() != built_in.arity() => {
                return Err(self.wrong_arity(built_in, call, arguments.len()));
            }
            ("real", [value]) => return self.value(value, names),
            ("cross", [a, b]) => return self.cross(a, b, name, names).map(Value::from),
            ("dot", [a, b]) => {
                let (a, b) = (self.operand(a, names)?, self.operand(b, names)?);
                self.dot(a, b, call, name)?
            }
            ("norm", [a]) => {
                let a = self.operand(a, names)?;
                let square = self.dot(a.clone(), a, call, name)?;
                self.record.graph.call(Function::Sqrt, square, None)
            }
            _ => {
                let a = self.number(arguments[0], names)?;
                let b = arguments
                    .get(1)
                    .map(|b| self.number(b, names))
                    .transpose()?;
                match b {
                    Some(b) if ONLY_METHODS.contains(&function) => self.record.graph.power(a, b),
                    _ => self
                        .record
                        .graph
                        .call(built_in.rule().ok_or(Refused)?, a, b),
                }
            }
        };
        if KINKED.contains(&function) && self.record.graph.varies(node) {
            self.kinks.insert(function);
        }
        Ok(node.into())
    }

    fn wrong_arity(&mut self, built_in: BuiltIn, call: &Expr, given: usize) -> Refused {
        let usage = match (built_in.0, built_in.arity()) {
            (name @ ("min" | "max"), _) => format!("for more, nest it: `{name}(a, {name}(b, c))`"),
            (name @ ("powi" | "powf"), _) => format!("write `a.{name}(b)`, or `a^b`"),
            (name, 1) => format!("write `{name}(a)`"),
            (name, _) => format!("write `{name}(a, b)`"),
        };
        self.wrong_count(call, built_in.0, built_in.arity(), given, &usage)
    }

    pub(super) fn wrong_count(
        &mut self,
        call: &dyn ToTokens,
        name: &str,
        wanted: usize,
        given: usize,
        usage: &str,
    ) -> Refused {
        let wanted = counted(wanted, "argument", "arguments");
        self.refuse(
            call,
            format!("`{name}` takes {wanted}, not {given}; {usage}"),
        )
    }

    /// Refuses an operand that is known to be a number.
    fn check_array(&mut self, operand: &Operand, name: Span) -> Outcome<()> {
        match *operand {
            Operand::Single(node) if !self.record.is_open(node) => Err(self.refuse_at(
                name,
                "this takes arrays, not numbers; write one as `[a, b, c]`",
            )),
            _ => Ok(()),
        }
    }

    fn dot(&mut self, a: Operand, b: Operand, call: &Expr, name: Span) -> Outcome<Node> {
        self.check_array(&a, name)?;
        self.check_array(&b, name)?;
        if let (&Operand::Single(a), &Operand::Single(b)) = (&a, &b) {
            let shapes = (self.record.shape(a), self.record.shape(b));
            let shape = self.record.check("same", name, shapes.0, shapes.1);
            let index = self
                .record
                .enter_elements(Record::array_length(&shape, name));
            let (a, b) = (
                self.record.element(a, &index),
                self.record.element(b, &index),
            );
            let part = (
                self.record.current(),
                self.record.graph.binary(Operator::Multiply, a, b),
            );
            self.record.leave();
            return Ok(self.record.total(vec![part], spans(&call.tokens)));
        }
        let length = a.length().or(b.length()).unwrap_or_default();
        let pairs = self
            .elements(a, length, name)?
            .into_iter()
            .zip(self.elements(b, length, name)?);
        let graph = &mut self.record.graph;
        let products: Vec<_> = pairs
            .map(|(a, b)| graph.binary(Operator::Multiply, a, b))
            .collect();
        Ok(graph.sum(products))
    }

    fn cross(&mut self, a: &Expr, b: &Expr, name: Span, names: &Names) -> Outcome<Operand> {
        let mut vector = |expr: &Expr| {
            let operand = self.operand(expr, names)?;
            self.check_array(&operand, name)?;
            if operand.length().is_some_and(|length| length != 3) {
                return Err(self.refuse(expr, "`cross` takes arrays of size 3; write `[a, b, c]`"));
            }
            self.elements(operand, 3, expr.tokens.span())
        };
        let (a, b) = (vector(a)?, vector(b)?);
        let graph = &mut self.record.graph;
        let minor = |(i, j): (usize, usize)| {
            let forward = graph.binary(Operator::Multiply, a[i], b[j]);
            let backward = graph.binary(Operator::Multiply, a[j], b[i]);
            graph.binary(Operator::Subtract, forward, backward)
        };
        Ok(Operand::Array([(1, 2), (2, 0), (0, 1)].map(minor).to_vec()))
    }
}
