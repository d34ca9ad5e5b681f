//! The number that writes a trace.
//!
//! What is noted never depends on a value unless the trace [has looked](super::Trace::has_looked):
//! a datum of 0 or 1 is a parameter like any other.

use std::sync::Arc;

use s2qp_formula::{Function, Node, Operation, Operator};

use super::log::{Table, Trace, current};

/// Where a number comes from: a trace's id in the high half, and a node of it in the low.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Origin(u64);

impl Origin {
    /// A constant that may differ in the next run.
    pub(super) const DATUM: Self = Self(0);
    /// `T::zero()` or `T::one()`, with either sign.
    pub(super) const LITERAL: Self = Self(1);
    /// What was computed outside the run that it came from. No trace has this id, the first of a block.
    const STRAY: Self = Self(1 << 63);

    #[inline]
    pub(super) fn new(id: u32, node: Node) -> Self {
        Self(u64::from(id) << 32 | u64::from(node.0))
    }

    #[inline]
    pub(super) fn node_in(self, id: u32) -> Option<Node> {
        (self.0 >> 32 == u64::from(id)).then_some(Node(self.0 as u32))
    }
}

/// A value, and its place in a trace.
pub type Traced = AnyReal;

/// The name is for rustc's messages, as in "expected `&[f64]`, found `&[AnyReal]`".
#[derive(Clone, Copy)]
pub struct AnyReal {
    pub(super) value: f64,
    pub(super) origin: Origin,
}

/// Past this, repeated multiplication loses more digits than `powf`.
const LARGEST_WHOLE_POWER: i32 = 64;

impl Traced {
    /// A number whose derivatives are unknown.
    pub(crate) const UNKNOWN: Self = Self {
        value: f64::NAN,
        origin: Origin::STRAY,
    };

    #[inline]
    pub(super) const fn datum(value: f64) -> Self {
        let origin = Origin::DATUM;
        Self { value, origin }
    }

    #[inline]
    pub(super) const fn literal(value: f64) -> Self {
        let origin = Origin::LITERAL;
        Self { value, origin }
    }

    #[inline]
    pub(super) fn is_constant(self) -> bool {
        self.origin.0 <= Origin::LITERAL.0
    }

    /// The value, for any use but a traced operation.
    pub(super) fn look(self) -> f64 {
        if !self.is_constant() {
            current(|trace| trace.own(self.origin).map(|_| trace.has_looked = true));
        }
        self.value
    }

    /// The values of the two sides of a comparison, which is `==` or an ordering.
    pub(super) fn compare(self, other: Self, is_equality: bool) -> [f64; 2] {
        let values = [self.value, other.value];
        for side in [self, other].into_iter().filter(|side| !side.is_constant()) {
            current(|trace| {
                let node = trace.own(side.origin)?;
                trace.has_looked = true;
                let is_singled_out = match is_equality {
                    true => values[0] == values[1],
                    false => trace.has_zero_norm && values.iter().all(|v| v.abs() <= f64::EPSILON),
                };
                trace.singled_out.extend(is_singled_out.then_some(node));
                Some(())
            });
        }
        values
    }

    /// The result of an operation on `self` and `other`. On constants it is a constant.
    #[inline(always)]
    fn note(self, other: Self, value: f64, new: impl FnOnce(&mut Trace) -> Option<Node>) -> Self {
        if self.is_constant() && other.is_constant() {
            return Self::datum(value);
        }
        let origin = current(|trace| Some(Origin::new(trace.id, new(trace)?)));
        let origin = origin.unwrap_or(Origin::STRAY);
        Self { value, origin }
    }

    #[inline]
    fn unary(self, value: f64, operation: impl FnOnce(Node) -> Operation) -> Self {
        self.note(self, value, |trace| {
            let a = trace.own(self.origin)?;
            Some(trace.push(operation(a)))
        })
    }

    #[inline(always)]
    fn binary(self, other: Self, value: f64, new: impl FnOnce(Node, Node) -> Operation) -> Self {
        self.note(other, value, |trace| {
            let (a, b) = (trace.node(self)?, trace.node(other)?);
            Some(trace.push(new(a, b)))
        })
    }

    pub(super) fn arithmetic(self, other: Self, value: f64, operator: Operator) -> Self {
        if self.origin == Origin::LITERAL || other.origin == Origin::LITERAL {
            return self.with_literal(other, value, operator);
        }
        self.binary(other, value, |a, b| Operation::Binary(operator, a, b))
    }

    /// nalgebra's products are full of literals, which leave no operation.
    #[inline(never)]
    fn with_literal(self, other: Self, value: f64, operator: Operator) -> Self {
        use Operator::{Add, Divide, Multiply, Subtract};
        let literal = |side: Self| (side.origin == Origin::LITERAL).then_some(side.value);
        let origin = match (operator, literal(self), literal(other)) {
            (Add, Some(0.0), _) | (Multiply, Some(1.0), _) => Some(other.origin),
            (Add | Subtract, _, Some(0.0)) | (Multiply | Divide, _, Some(1.0)) => Some(self.origin),
            // The product with an infinite constant is NaN, and stays so.
            (Multiply, Some(0.0), _) | (Multiply, _, Some(0.0))
                if value == 0.0 || !(self.is_constant() && other.is_constant()) =>
            {
                return Self::literal(0.0);
            }
            _ => None,
        };
        match origin {
            Some(origin) => Self { value, origin },
            None => self.binary(other, value, |a, b| Operation::Binary(operator, a, b)),
        }
    }

    pub(super) fn negate(self) -> Self {
        match self.origin {
            Origin::LITERAL => Self::literal(-self.value),
            _ => self.unary(-self.value, Operation::Negate),
        }
    }

    /// A function of one argument, which has this value.
    #[inline]
    pub(crate) fn call(self, function: Function, value: impl FnOnce(f64) -> f64) -> Self {
        self.called(function, value(self.value))
    }

    fn called(self, function: Function, value: f64) -> Self {
        self.unary(value, |a| Operation::Call(function, a, None))
    }

    /// A function of two.
    pub(super) fn call_with(self, other: Self, function: Function, value: f64) -> Self {
        self.binary(other, value, |a, b| Operation::Call(function, a, Some(b)))
    }

    pub(super) fn whole_power(self, exponent: i32) -> Self {
        let value = self.value.powi(exponent);
        match exponent {
            0 => Self::literal(1.0),
            1 => self,
            2..=LARGEST_WHOLE_POWER => self.unary(value, |a| Operation::Powi(a, exponent)),
            _ if (-LARGEST_WHOLE_POWER..0).contains(&exponent) => {
                let origin = (Self::literal(1.0) / self).whole_power(-exponent).origin;
                Self { value, origin }
            }
            _ => self.call_with(Self::datum(exponent.into()), Function::Powf, value),
        }
    }

    pub(super) fn power(self, exponent: Self) -> Self {
        let value = self.value.powf(exponent.value);
        if exponent.is_constant() {
            self.call_with(exponent, Function::Powf, value)
        } else if self.is_constant() {
            exponent.call_with(self, Function::Exponential, value)
        } else {
            self.call_with(exponent, Function::Pow, value)
        }
    }

    /// A table's value at `self`, or at `self` and `other`.
    pub(crate) fn look_up(self, other: Option<Self>, table: &Arc<impl Table + 'static>) -> Self {
        let other = other.unwrap_or(Self::literal(0.0));
        self.note(other, table.at(self.value, other.value)[0], |trace| {
            let (a, b) = (trace.node(self)?, trace.node(other)?);
            trace.tables.push(table.clone());
            Some(trace.push(Operation::Lookup(trace.tables.len() as u32 - 1, a, b)))
        })
    }
}
