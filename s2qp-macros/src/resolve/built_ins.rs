//! The functions that the macro owns.

use proc_macro2::{Ident, Span};
use quote::ToTokens;
use s2qp_formula::{Function, Kink, Node, Operator};

use super::names::Names;
use super::operands::{Operand, Value};
use super::{Outcome, Refused, Resolver, spans};
use crate::mistakes::counted;
use crate::record::Record;
use crate::syntax::Expr;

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
    /// Known only for the advice that they get: `pow`, `log`, and a fold without its loop.
    Pow,
    Log,
    Fold,
}

impl BuiltIn {
    pub(super) fn function(name: &Ident) -> Option<Self> {
        match name.to_string().as_str() {
            "real" => Some(Self::Real),
            "sum" | "product" => Some(Self::Fold),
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
            Self::Norm | Self::Real | Self::Log | Self::Fold => 1,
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
        let (node, kink) = match built_in {
            BuiltIn::Log => {
                let message = "`log` could have any base; write `ln`, `log2` or `log10`";
                return Err(self.refuse_at(name, message));
            }
            BuiltIn::Pow => {
                return Err(self.refuse_at(name, "the power is written `^`, as in `x^2`"));
            }
            BuiltIn::Fold => {
                let message = format!("`{word}` needs a loop: write `{word}(x[i] for i in 0..n)`");
                return Err(self.refuse(call, message));
            }
            _ if arguments.len() != built_in.arity() => {
                return Err(self.wrong_arity(built_in, &word.to_string(), call, arguments.len()));
            }
            BuiltIn::Real => return self.value(arguments[0], names),
            BuiltIn::Cross => {
                return self
                    .cross(arguments[0], arguments[1], name, names)
                    .map(Value::from);
            }
            BuiltIn::Dot => {
                let (a, b) = (
                    self.operand(arguments[0], names)?,
                    self.operand(arguments[1], names)?,
                );
                (self.dot(a, b, call, name)?, None)
            }
            BuiltIn::Norm => {
                let a = self.operand(arguments[0], names)?;
                let square = self.dot(a.clone(), a, call, name)?;
                (
                    self.record.graph.call(Function::Sqrt, square, None),
                    Some(Kink::Norm),
                )
            }
            BuiltIn::Power => {
                let (a, b) = (
                    self.number(arguments[0], names)?,
                    self.number(arguments[1], names)?,
                );
                (self.record.graph.power(a, b), None)
            }
            BuiltIn::Scalar(function) => {
                let a = self.number(arguments[0], names)?;
                let b = arguments
                    .get(1)
                    .map(|b| self.number(b, names))
                    .transpose()?;
                (self.record.graph.call(function, a, b), function.kink())
            }
        };
        self.kinks
            .extend(kink.filter(|_| self.record.graph.varies(node)));
        Ok(node.into())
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
