//! The functions that the macro owns.

use proc_macro2::{Ident, Span};
use quote::ToTokens;
use s2qp_formula::{Function, Kink, Operator};

use super::names::Names;
use super::operands::{Operand, Value};
use super::{Outcome, Refused, Resolver, spans};
use crate::mistakes::counted;
use crate::syntax::{Expr, Fold};

/// A name that the macro knows.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum BuiltIn {
    Scalar(Function),
    Dot,
    Cross,
    Norm,
    Real,
    /// The method `powi` or `powf`.
    Power,
    /// `sum` or `product` without a loop.
    Fold(Fold),
    Transpose,
    /// Known only for the advice that they get.
    Pow,
    Log,
}

impl BuiltIn {
    pub(super) fn function(name: &Ident) -> Option<Self> {
        match name.to_string().as_str() {
            "real" => Some(Self::Real),
            "sum" => Some(Self::Fold(Fold::Sum)),
            "product" => Some(Self::Fold(Fold::Product)),
            name => Self::either(name),
        }
    }

    pub(super) fn method(name: &Ident) -> Option<Self> {
        match name.to_string().as_str() {
            "powi" | "powf" => Some(Self::Power),
            "pow" => Some(Self::Pow),
            name => Self::either(name),
        }
    }

    fn either(name: &str) -> Option<Self> {
        let mut scalar = Function::built_ins().iter().copied();
        match name {
            "dot" => Some(Self::Dot),
            "cross" => Some(Self::Cross),
            "norm" => Some(Self::Norm),
            "log" => Some(Self::Log),
            _ => scalar
                .find(|function| function.name() == name)
                .map(Self::Scalar),
        }
    }

    /// The number of arguments, a method's receiver among them.
    pub(super) fn arity(self) -> usize {
        match self {
            Self::Scalar(function) => function.arity(),
            Self::Dot | Self::Cross | Self::Power | Self::Pow => 2,
            Self::Norm | Self::Real | Self::Log | Self::Fold(_) | Self::Transpose => 1,
        }
    }
}

impl Resolver<'_> {
    pub(super) fn built_in(
        &mut self,
        built_in: BuiltIn,
        word: &Ident,
        call: &Expr,
        arguments: &[&Expr],
        names: &Names,
    ) -> Outcome<Value> {
        let name = word.span();
        let (result, kink) = match built_in {
            BuiltIn::Log => {
                let message = "`log` could have any base; write `ln`, `log2` or `log10`";
                return Err(self.refuse_at(name, message));
            }
            BuiltIn::Pow => {
                return Err(self.refuse_at(name, "the power is written `^`, as in `x^2`"));
            }
            BuiltIn::Fold(fold) => (self.whole_fold(fold, word, call, arguments, names)?, None),
            BuiltIn::Scalar(Function::Max) if arguments.len() == 1 => (
                self.whole_fold(Fold::Max, word, call, arguments, names)?,
                Some(Kink::Max),
            ),
            BuiltIn::Scalar(Function::Min) if arguments.len() == 1 => (
                self.whole_fold(Fold::Min, word, call, arguments, names)?,
                Some(Kink::Min),
            ),
            _ if arguments.len() != built_in.arity() => {
                return Err(self.wrong_arity(built_in, &word.to_string(), call, arguments.len()));
            }
            BuiltIn::Real => return self.value(arguments[0], names),
            BuiltIn::Cross => (self.cross(arguments[0], arguments[1], name, names)?, None),
            BuiltIn::Dot => {
                let a = self.array(arguments[0], name, names)?;
                let b = self.array(arguments[1], name, names)?;
                (Operand::Single(self.dot(a, b, spans(&call.tokens))?), None)
            }
            BuiltIn::Norm => {
                let a = self.array(arguments[0], name, names)?;
                self.require_array(&a, name);
                let square = self.sum_over(a, &call.tokens, |record, node| {
                    record.graph.binary(Operator::Multiply, node, node)
                });
                let norm = self.record.graph.call(Function::Sqrt, square, None);
                (Operand::Single(norm), Some(Kink::Norm))
            }
            BuiltIn::Power => (self.power(arguments[0], arguments[1], names)?, None),
            BuiltIn::Transpose => {
                let matrix = self.operand(arguments[0], names)?;
                let message = "only a matrix has a transpose, and `@` needs none for a vector";
                let transposed = self.transposed(matrix, name)?;
                (
                    transposed.ok_or_else(|| self.refuse_at(name, message))?,
                    None,
                )
            }
            BuiltIn::Scalar(function) => {
                let a = self.operand(arguments[0], names)?;
                let result = match arguments.get(1) {
                    None => a.map(|a| self.record.graph.call(function, a, None)),
                    Some(b) => {
                        let b = self.operand(b, names)?;
                        self.each_pair([a, b], name, |record, a, b| {
                            record.graph.call(function, a, Some(b))
                        })?
                    }
                };
                (result, function.kink())
            }
        };
        let varies = (result.nodes().iter()).any(|&node| self.record.graph.varies(node));
        self.kinks.extend(kink.filter(|_| varies));
        Ok(result.into())
    }

    fn wrong_arity(&mut self, built_in: BuiltIn, name: &str, call: &Expr, given: usize) -> Refused {
        let usage = match (built_in, built_in.arity()) {
            (BuiltIn::Scalar(Function::Min | Function::Max), _) => {
                format!("for more, nest it, or write `{name}(x[i] for i in 0..n)`")
            }
            (BuiltIn::Power, _) => format!("write `a.{name}(b)`, or `a^b`"),
            (_, 1) => format!("write `{name}(a)`"),
            _ => format!("write `{name}(a, b)`"),
        };
        self.wrong_count(call, name, built_in.arity(), given, &usage)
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

    /// An argument that is not known to be a number.
    fn array(&mut self, expr: &Expr, name: Span, names: &Names) -> Outcome<Operand> {
        let operand = self.operand(expr, names)?;
        if self.is_number(&operand) {
            let message = "this takes arrays, not numbers; write one as `[a, b, c]`";
            return Err(self.refuse_at(name, message));
        }
        Ok(operand)
    }

    /// Has rustc refuse a number, if the text leaves that open.
    pub(super) fn require_array(&mut self, operand: &Operand, span: Span) {
        if self.rank(operand) == 0 {
            let shape = self.record.shape(operand.nodes()[0]);
            self.record.require("an_array", &shape, span);
        }
    }

    fn cross(&mut self, a: &Expr, b: &Expr, name: Span, names: &Names) -> Outcome<Operand> {
        let mut vector = |expr: &Expr| {
            let operand = self.array(expr, name, names)?;
            if operand.sizes().is_some_and(|sizes| sizes != [3]) {
                return Err(self.refuse(expr, "`cross` takes arrays of size 3; write `[a, b, c]`"));
            }
            self.elements(operand, &[3], expr.tokens.span())
        };
        let (a, b) = (vector(a)?, vector(b)?);
        let graph = &mut self.record.graph;
        let minor = |(i, j): (usize, usize)| {
            let forward = graph.binary(Operator::Multiply, a[i], b[j]);
            let backward = graph.binary(Operator::Multiply, a[j], b[i]);
            graph.binary(Operator::Subtract, forward, backward)
        };
        Ok(Operand::vector(
            [(1, 2), (2, 0), (0, 1)].map(minor).to_vec(),
        ))
    }
}
