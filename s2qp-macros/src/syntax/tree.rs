//! The syntax tree. Every part keeps its tokens: they place an error, and a `let` may
//! have to be read again as plain Rust.

use std::rc::Rc;

use proc_macro2::{Ident, Span};
use s2qp_formula::Operator;

use super::Tokens;

pub(crate) struct Model {
    /// The struct that opens the item form.
    pub(crate) item: Option<syn::ItemStruct>,
    pub(crate) statements: Vec<Statement>,
}

pub(crate) enum Statement {
    Variables(Variables),
    /// One `let`, or those that a pattern stands for.
    Lets(Vec<Let>),
    Objective(Objective),
    Constraint(Constraint),
    Output(Output),
    /// `for … { … }` or `if … { … }`.
    Block(Vec<Clause>, Vec<Statement>),
    /// A statement with a reported mistake, and the names that it seems to declare.
    Broken(Vec<Ident>),
}

/// `var a, b[n] in lower..=upper, start start`.
pub(crate) struct Variables {
    pub(crate) declared: Vec<Variable>,
    pub(crate) lower: Option<Expr>,
    pub(crate) upper: Option<Expr>,
    pub(crate) start: Option<Expr>,
}

pub(crate) struct Variable {
    pub(crate) name: Ident,
    /// The clauses in its first brackets, and the name that each loop binds. Empty without keys.
    pub(crate) clauses: Vec<Clause>,
    pub(crate) key: Vec<KeyPart>,
    pub(crate) dimensions: Vec<Dimension>,
}

/// `name` or `name: Type`.
pub(crate) struct KeyPart {
    pub(crate) name: Ident,
    pub(crate) kind: Option<syn::Type>,
}

/// `[size]` or `[index: size]`, where `const` may stand before the size.
pub(crate) struct Dimension {
    pub(crate) index: Option<Ident>,
    pub(crate) size: Expr,
    pub(crate) is_const: bool,
}

/// What names a constraint or an output: `name[key][..]`.
pub(crate) struct Heading {
    pub(crate) name: Ident,
    pub(crate) key: Vec<KeyPart>,
    /// The number of `[..]`s.
    pub(crate) rank: usize,
}

#[derive(Clone)]
pub(crate) struct Let {
    pub(crate) name: Ident,
    /// `Some` for a function.
    pub(crate) parameters: Option<Vec<Ident>>,
    pub(crate) value: Rc<Expr>,
}

pub(crate) struct Objective {
    pub(crate) keyword: Ident,
    pub(crate) value: Expr,
}

pub(crate) struct Constraint {
    pub(crate) heading: Option<Heading>,
    pub(crate) relation: Relation,
    /// The relation alone, without the name and the clauses.
    pub(crate) tokens: Tokens,
    pub(crate) clauses: Vec<Clause>,
}

pub(crate) enum Relation {
    Compare(Expr, Comparison, Expr),
    Between {
        lower: Expr,
        body: Expr,
        upper: Expr,
    },
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Comparison {
    AtMost,
    AtLeast,
    Equal,
}

pub(crate) struct Output {
    pub(crate) heading: Heading,
    pub(crate) value: Expr,
    pub(crate) clauses: Vec<Clause>,
}

pub(crate) enum Clause {
    For { pattern: Pattern, set: Expr },
    If(Condition),
}

/// `test`, or `let pattern = test`.
pub(crate) struct Condition {
    pub(crate) pattern: Option<Pattern>,
    pub(crate) test: Tokens,
}

pub(crate) struct Pattern {
    pub(crate) syntax: syn::Pat,
    /// The names that it binds.
    pub(crate) names: Vec<Ident>,
}

pub(crate) struct Expr {
    pub(crate) kind: Kind,
    pub(crate) tokens: Tokens,
}

pub(crate) enum Kind {
    Number(f64),
    Name(Ident),
    /// Plain Rust, of which the macro knows only the tokens.
    Rust,
    /// `start..end` or `start..=end` between two whole literals, with its end made exclusive.
    LiteralRange(std::ops::Range<i64>),
    /// `a % b`, which is plain Rust on both sides.
    Remainder(Box<Expr>, Box<Expr>),
    Parenthesized(Box<Expr>),
    Negate(Box<Expr>),
    /// `&e` or `*e`.
    Reference(Box<Expr>),
    /// `e as f64`.
    AsReal(Box<Expr>),
    /// `e as SVector`.
    AsVector(Box<Expr>),
    /// Operators of one precedence, in a list so that a long sum is not a deep tree.
    Chain(Box<Expr>, Vec<(Infix, Span, Expr)>),
    Power(Box<Expr>, Box<Expr>),
    Index(Box<Expr>, Box<Expr>),
    /// `a, b` in the brackets of an index.
    Key(Vec<Rc<Expr>>),
    Call(Box<Expr>, Vec<Rc<Expr>>),
    Method(Box<Method>),
    Array(Vec<Rc<Expr>>),
    /// `..e` among the elements of an array.
    Spread(Box<Expr>),
    /// `[e; length]` with a literal length.
    Repeat(Box<Expr>, usize),
    /// `[e for name in range]`, whose range is literal.
    Comprehension(Box<Expr>, Box<Clause>),
    Fold(Fold, Box<Expr>, Vec<Clause>),
    If(Box<(Condition, Expr, Expr)>),
    Block(Vec<Let>, Box<Expr>),
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Infix {
    /// One that Rust has too.
    Plain(Operator),
    /// `.*` or `./`.
    Each(Operator),
    /// `@`.
    Product,
}

/// The ends of a range in an index.
pub(crate) struct Range {
    pub(crate) start: Option<Expr>,
    pub(crate) end: Option<Expr>,
    pub(crate) is_inclusive: bool,
}

pub(crate) struct Method {
    pub(crate) receiver: Expr,
    pub(crate) name: Ident,
    /// `::<…>`, or nothing.
    pub(crate) generics: Tokens,
    pub(crate) arguments: Vec<Rc<Expr>>,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Fold {
    Sum,
    Product,
    Squares,
    Max,
    Min,
    LnSumExp,
}

impl Fold {
    /// The fold that a word opens, if a clause follows.
    pub(crate) fn named(word: &Ident) -> Option<Self> {
        Some(match word.to_string().as_str() {
            "sum" => Self::Sum,
            "product" => Self::Product,
            "squares" => Self::Squares,
            "max" => Self::Max,
            "min" => Self::Min,
            "ln_sum_exp" => Self::LnSumExp,
            _ => return None,
        })
    }
}

impl Expr {
    /// What stands inside any parentheses.
    pub(crate) fn bare(&self) -> &Self {
        match &self.kind {
            Kind::Parenthesized(inner) => inner.bare(),
            _ => self,
        }
    }

    /// The value of an integer literal, with or without a sign.
    pub(crate) fn integer(&self) -> Option<i64> {
        match &self.bare().kind {
            Kind::Negate(inner) => inner.integer().map(|value| -value),
            Kind::Number(_) => self.bare().tokens.integer(),
            _ => None,
        }
    }

    /// The value of an integer literal that can be a size.
    pub(crate) fn size(&self) -> Option<usize> {
        self.integer().and_then(|size| size.try_into().ok())
    }
}

impl quote::ToTokens for Expr {
    fn to_tokens(&self, stream: &mut proc_macro2::TokenStream) {
        self.tokens.to_tokens(stream);
    }
}

impl Clause {
    /// The number of rounds, if these clauses are one loop over a range of literals.
    pub(crate) fn literal_count(clauses: &[Self]) -> Option<usize> {
        match clauses {
            [
                Self::For {
                    set:
                        Expr {
                            kind: Kind::LiteralRange(range),
                            ..
                        },
                    ..
                },
            ] => Some(range.size_hint().0),
            _ => None,
        }
    }

    /// The pattern whose names it brings into scope.
    pub(crate) fn pattern(&self) -> Option<&Pattern> {
        match self {
            Self::For { pattern, .. } => Some(pattern),
            Self::If(condition) => condition.pattern.as_ref(),
        }
    }
}
