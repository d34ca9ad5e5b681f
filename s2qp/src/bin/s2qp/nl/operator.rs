//! The operators of the format, by their codes, with their rules of differentiation.

use s2qp::__private::Taped;
use s2qp::__private::elementary::{self, Binary, Unary};
use s2qp::num_dual::{DualNum, DualStruct};
use s2qp_formula::Kink;

/// An operation on one to three numbers. A truth value is the number 0 or 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Operator {
    Add,
    Subtract,
    Multiply,
    Negate,
    Square,
    /// A condition, a value if it holds, and a value if not.
    If,
    /// The code of a function of one argument.
    Unary(u8),
    /// The code of a function of two arguments.
    Binary(u8),
}

/// Which derivatives of a function can be nonzero.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Curvature {
    /// None: it is piecewise constant.
    Step,
    /// The first: it is piecewise linear.
    Kinked,
    /// All but the second by the first argument.
    LinearInFirst,
    Smooth,
}

/// How many operands follow a code.
pub(super) enum Syntax {
    Fixed(Operator),
    /// A count, then that many, which the operator joins. An empty list has this value, if any.
    List(Operator, Option<f64>),
    /// A count of slopes, the slopes with the breakpoints between them, then a variable.
    PiecewiseLinear,
    /// A part of constraint programming, by its name.
    Unsupported(&'static str),
}

const DIVIDE: u8 = 3;
const POWER: u8 = 5;
const EXCESS: u8 = 6;
const MIN: u8 = 11;
const MAX: u8 = 12;
const ABS: u8 = 15;
const OR: u8 = 20;
const AND: u8 = 21;
const CONSTANT_EXPONENT: u8 = 76;
const CONSTANT_BASE: u8 = 78;

#[inline]
pub(super) fn syntax(code: usize) -> Option<Syntax> {
    let code = u8::try_from(code).ok()?;
    Some(match code {
        0 => Syntax::Fixed(Operator::Add),
        1 => Syntax::Fixed(Operator::Subtract),
        2 => Syntax::Fixed(Operator::Multiply),
        16 => Syntax::Fixed(Operator::Negate),
        77 => Syntax::Fixed(Operator::Square),
        35 | 72 => Syntax::Fixed(Operator::If),
        CONSTANT_EXPONENT | CONSTANT_BASE => Syntax::Fixed(Operator::POWER),
        MIN | MAX => Syntax::List(Operator::Binary(code), None),
        // A sum, and a count of the conditions that hold.
        54 | 59 => Syntax::List(Operator::Add, Some(0.0)),
        70 => Syntax::List(Operator::Binary(AND), Some(1.0)),
        71 => Syntax::List(Operator::Binary(OR), Some(0.0)),
        64 => Syntax::PiecewiseLinear,
        60 | 61 => Syntax::Unsupported("numberof"),
        65 => Syntax::Unsupported("a conditional with strings"),
        74 | 75 => Syntax::Unsupported("alldiff"),
        _ if unary(code).is_some() => Syntax::Fixed(Operator::Unary(code)),
        _ => binary(code).map(|_| Syntax::Fixed(Operator::Binary(code)))?,
    })
}

/// The rule of a function of one argument.
type UnaryRule = (fn(f64) -> Unary, Curvature);

/// The rule of a function of two arguments.
type BinaryRule = (fn(f64, f64) -> Binary, Curvature);

fn unary(code: u8) -> Option<UnaryRule> {
    let smooth = match code {
        13 => return Some((|x| [x.floor(), 0.0, 0.0], Curvature::Step)),
        14 => return Some((|x| [x.ceil(), 0.0, 0.0], Curvature::Step)),
        ABS => return Some((elementary::abs, Curvature::Kinked)),
        34 => return Some((|x| [test(x, x, x == 0.0)[0], 0.0, 0.0], Curvature::Step)),
        37 => elementary::tanh,
        38 => elementary::tan,
        39 => elementary::sqrt,
        40 => elementary::sinh,
        41 => elementary::sin,
        42 => elementary::log10,
        43 => elementary::ln,
        44 => elementary::exp,
        45 => elementary::cosh,
        46 => elementary::cos,
        47 => elementary::atanh,
        49 => elementary::atan,
        50 => elementary::asinh,
        51 => elementary::asin,
        52 => elementary::acosh,
        53 => elementary::acos,
        _ => return None,
    };
    Some((smooth, Curvature::Smooth))
}

fn binary(code: u8) -> Option<BinaryRule> {
    Some(match code {
        DIVIDE => (elementary::divide, Curvature::LinearInFirst),
        4 => (elementary::remainder, Curvature::Kinked),
        POWER => (elementary::pow, Curvature::Smooth),
        EXCESS => (excess, Curvature::Kinked),
        MIN => (elementary::min, Curvature::Kinked),
        MAX => (elementary::max, Curvature::Kinked),
        48 => (elementary::atan2, Curvature::Smooth),
        CONSTANT_EXPONENT => (constant_exponent, Curvature::Smooth),
        CONSTANT_BASE => (constant_base, Curvature::Smooth),
        _ => (step_function(code)?, Curvature::Step),
    })
}

fn step_function(code: u8) -> Option<fn(f64, f64) -> Binary> {
    Some(match code {
        // The second operand counts only if the first leaves the answer open.
        OR => |a, b| {
            if a == 0.0 {
                test(b, b, b != 0.0)
            } else {
                test(a, a, true)
            }
        },
        AND => |a, b| {
            if a == 0.0 {
                step(0.0)
            } else {
                test(a, b, b != 0.0)
            }
        },
        22 | 69 => |a, b| test(a, b, a < b),
        23 | 62 => |a, b| test(a, b, a <= b),
        24 | 66 => |a, b| test(a, b, a == b),
        28 | 63 => |a, b| test(a, b, a >= b),
        29 | 68 => |a, b| test(a, b, a > b),
        30 | 67 => |a, b| test(a, b, a != b),
        73 => |a, b| test(a, b, (a == 0.0) == (b == 0.0)),
        55 => |a, b| step((a / b).trunc()),
        56 => |a, digits| to_places(a, digits - 1.0 - a.abs().log10().floor(), f64::round),
        57 => |a, places| to_places(a, places, f64::round),
        58 => |a, places| to_places(a, places, f64::trunc),
        _ => return None,
    })
}

fn step(value: f64) -> Binary {
    [value, 0.0, 0.0, 0.0, 0.0, 0.0]
}

/// A comparison with an undefined operand is undefined.
fn test(a: f64, b: f64, holds: bool) -> Binary {
    step(if a.is_nan() || b.is_nan() {
        f64::NAN
    } else {
        f64::from(holds)
    })
}

fn to_places(a: f64, places: f64, round: fn(f64) -> f64) -> Binary {
    let scale = 10f64.powf(places.trunc());
    step(if (a * scale).is_finite() {
        round(a * scale) / scale
    } else {
        a
    })
}

/// AMPL's `a less b`, which is max(a − b, 0).
fn excess(a: f64, b: f64) -> Binary {
    let [value, slope, ..] = elementary::max(a - b, 0.0);
    [value, slope, -slope, 0.0, 0.0, 0.0]
}

fn constant_exponent(base: f64, exponent: f64) -> Binary {
    let [value, slope, curvature] = match exponent {
        // A few products are as accurate as the general power, and several times faster.
        3.0 | 4.0 => elementary::powi(base, exponent as i32),
        _ => elementary::powf(base, exponent),
    };
    [value, slope, 0.0, curvature, 0.0, 0.0]
}

fn constant_base(base: f64, exponent: f64) -> Binary {
    let [value, slope, curvature] = elementary::exponential(exponent, base);
    [value, 0.0, slope, 0.0, 0.0, curvature]
}

impl Operator {
    pub(crate) const DIVIDE: Self = Self::Binary(DIVIDE);
    pub(super) const POWER: Self = Self::Binary(POWER);
    pub(super) const EXCESS: Self = Self::Binary(EXCESS);
    pub(super) const CONSTANT_EXPONENT: Self = Self::Binary(CONSTANT_EXPONENT);
    pub(super) const CONSTANT_BASE: Self = Self::Binary(CONSTANT_BASE);

    pub(crate) fn arity(self) -> usize {
        match self {
            Self::Negate | Self::Square | Self::Unary(_) => 1,
            Self::Add | Self::Subtract | Self::Multiply | Self::Binary(_) => 2,
            Self::If => 3,
        }
    }

    /// Whether it ignores one of its operands, which may then have any derivative at all.
    pub(crate) fn chooses(self) -> bool {
        matches!(self, Self::If | Self::Binary(MIN | MAX | EXCESS))
    }

    /// Its name, if it is one of the functions whose kink a slack variable can replace.
    pub(crate) fn kink(self) -> Option<Kink> {
        match self {
            Self::Unary(ABS) => Some(Kink::Abs),
            Self::Binary(MIN) => Some(Kink::Min),
            Self::Binary(MAX | EXCESS) => Some(Kink::Max),
            _ => None,
        }
    }

    pub(crate) fn unary_rule(code: u8) -> UnaryRule {
        unary(code).expect("the reader accepts only known codes")
    }

    pub(crate) fn binary_rule(code: u8) -> BinaryRule {
        binary(code).expect("the reader accepts only known codes")
    }

    /// The value on the tape.
    pub(crate) fn on_tape(self, operands: &[Taped]) -> Taped {
        let [a, b, c] = [0, 1, 2].map(|k| operands[k.min(operands.len() - 1)]);
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply | Self::Square => a * b,
            Self::Negate => -a,
            Self::DIVIDE => a / b,
            Self::POWER | Self::CONSTANT_EXPONENT | Self::CONSTANT_BASE => a.powd(b),
            Self::If => [b, c][usize::from(a == 0.0)],
            Self::Binary(MIN | MAX) => [b, a][usize::from(a == self.value([a.re(), b.re(), 0.0]))],
            Self::EXCESS => [0.0.into(), a - b][usize::from(a >= b)],
            Self::Unary(code) => a.unary(Self::unary_rule(code).0(a.re())),
            Self::Binary(code) => a.binary(b, Self::binary_rule(code).0(a.re(), b.re())),
        }
    }

    /// The value at the first [`arity`](Self::arity) of these operands.
    pub(crate) fn value(self, [a, b, c]: [f64; 3]) -> f64 {
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Negate => -a,
            Self::Square => a * a,
            Self::If if a.is_nan() => a,
            Self::If => {
                if a == 0.0 {
                    c
                } else {
                    b
                }
            }
            Self::Unary(code) => Self::unary_rule(code).0(a)[0],
            Self::Binary(code) => Self::binary_rule(code).0(a, b)[0],
        }
    }
}
