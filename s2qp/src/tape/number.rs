//! The tape, and the arithmetic that writes it.

use s2qp_formula::{Function, Operator};

use crate::elementary::{self, Binary, Rule, Unary};

/// An operation on two earlier nodes.
#[derive(Clone, Copy, Default)]
pub(super) struct Node {
    pub(super) operands: [u32; 2],
    /// The derivatives by a and by b.
    pub(super) slopes: [f64; 2],
    /// The second derivatives by aa, ab and bb.
    pub(super) curvature: [f64; 3],
}

/// The first node of a tape, on which constants depend. The inputs follow it.
pub(super) const NOTHING: u32 = 0;

/// A value that changes `slope` times as fast as a node of the tape. So adding a constant, or
/// multiplying by one, needs no new node.
#[derive(Clone, Copy)]
pub(super) struct Taped {
    pub(super) value: f64,
    pub(super) slope: f64,
    pub(super) node: u32,
}

impl From<f64> for Taped {
    #[inline]
    fn from(value: f64) -> Self {
        Self::new(value, 0.0, NOTHING)
    }
}

impl Taped {
    #[inline]
    pub(super) const fn new(value: f64, slope: f64, node: u32) -> Self {
        Self { value, slope, node }
    }

    #[inline]
    pub(super) fn is_constant(self) -> bool {
        self.node == NOTHING
    }

    /// A function of `self` that has this value, this slope and no curvature.
    #[inline]
    pub(super) fn linear(self, value: f64, slope: f64) -> Self {
        Self::new(value, slope * self.slope, self.node)
    }

    /// Whether it is a constant 0 or infinity, of which any multiple is a constant.
    #[inline]
    fn absorbs(self) -> bool {
        self.is_constant() && (self.value == 0.0 || self.value.is_infinite())
    }

    /// The sum or the product of `self` and a constant, which may leave nothing of `self`.
    #[inline]
    fn beside(self, constant: f64, value: f64, slope: f64) -> Self {
        if slope == 0.0 || constant.is_infinite() {
            return value.into();
        }
        self.linear(value, slope)
    }
}

/// The nodes so far.
pub(super) struct Tape<'a>(pub(super) &'a mut Vec<Node>);

impl Tape<'_> {
    #[inline(always)]
    pub(super) fn arithmetic(&mut self, operator: Operator, a: Taped, b: Taped) -> Taped {
        let (x, y) = (a.value, b.value);
        match operator {
            Operator::Add => self.bilinear(a, b, x + y, [1.0, 1.0, 0.0]),
            Operator::Subtract => self.bilinear(a, b, x - y, [1.0, -1.0, 0.0]),
            Operator::Multiply => self.bilinear(a, b, x * y, [y, x, 1.0]),
            Operator::Divide if a.absorbs() || b.absorbs() => (x / y).into(),
            Operator::Divide if b.is_constant() => a.linear(x / y, y.recip()),
            Operator::Divide => self.binary(a, b, elementary::divide(x, y)),
        }
    }

    /// A function of one argument ignores `b`.
    pub(super) fn call(&mut self, function: Function, a: Taped, b: Taped) -> Taped {
        let (x, y) = (a.value, b.value);
        match (function, elementary::rule(function)) {
            (Function::Pow | Function::Powf, _) => self.power(a, b),
            (Function::Exponential, _) => self.power(b, a),
            (Function::Atan2, _) if a.absorbs() || b.absorbs() => x.atan2(y).into(),
            // The side that is not taken is no operand at all.
            (Function::Min | Function::Max, Rule::Binary(rule)) => {
                let [_, by_a, ..] = rule(x, y);
                if by_a == 1.0 { a } else { b }
            }
            (_, Rule::Step(rule)) => rule(x, y).into(),
            (_, Rule::Unary(rule)) => self.unary(a, rule(x)),
            (_, Rule::WithConstant(rule)) => self.unary(a, rule(x, y)),
            (_, Rule::Binary(rule)) => self.binary(a, b, rule(x, y)),
        }
    }

    fn power(&mut self, base: Taped, exponent: Taped) -> Taped {
        let (x, y) = (base.value, exponent.value);
        match exponent.is_constant() {
            true if y == 0.0 => 1.0.into(),
            true => self.unary(base, elementary::powf(x, y)),
            false if base.absorbs() || base.is_constant() && x == 1.0 => x.powf(y).into(),
            false => self.binary(base, exponent, elementary::pow(x, y)),
        }
    }

    /// A function of `a`. Of a constant it is a constant, whatever its slope there.
    #[inline]
    pub(super) fn unary(&mut self, a: Taped, [value, slope, curvature]: Unary) -> Taped {
        if a.is_constant() {
            return value.into();
        }
        let node = Node {
            operands: [a.node, NOTHING],
            slopes: [slope * a.slope, 0.0],
            curvature: [curvature * a.slope * a.slope, 0.0, 0.0],
        };
        self.push(value, node)
    }

    /// A function of `a` and `b`.
    #[inline]
    pub(super) fn binary(&mut self, a: Taped, b: Taped, parts: Binary) -> Taped {
        let [value, by_a, by_b, aa, ab, bb] = parts;
        if b.is_constant() {
            return self.unary(a, [value, by_a, aa]);
        }
        if a.is_constant() {
            return self.unary(b, [value, by_b, bb]);
        }
        let (s, t) = (a.slope, b.slope);
        let node = Node {
            operands: [a.node, b.node],
            slopes: [by_a * s, by_b * t],
            curvature: [aa * s * s, ab * s * t, bb * t * t],
        };
        self.push(value, node)
    }

    /// A function of `a` and `b` that is linear in each, with this mixed derivative.
    #[inline(always)]
    fn bilinear(&mut self, a: Taped, b: Taped, value: f64, [by_a, by_b, ab]: [f64; 3]) -> Taped {
        if b.is_constant() {
            return a.beside(b.value, value, by_a);
        }
        if a.is_constant() {
            return b.beside(a.value, value, by_b);
        }
        let node = Node {
            operands: [a.node, b.node],
            slopes: [by_a * a.slope, by_b * b.slope],
            curvature: [0.0, ab * a.slope * b.slope, 0.0],
        };
        self.push(value, node)
    }

    #[inline]
    fn push(&mut self, value: f64, node: Node) -> Taped {
        self.0.push(node);
        Taped::new(value, 1.0, self.0.len() as u32 - 1)
    }
}
