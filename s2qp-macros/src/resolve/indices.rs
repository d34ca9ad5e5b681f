//! The integers in indices and sizes.

use std::rc::Rc;

use proc_macro2::{Literal, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use s2qp_formula::Operator;

use super::calls::Callee;
use super::names::{Binding, Data, Names};
use super::rust::Place;
use super::{Outcome, Resolver, spans};
use crate::syntax::{Expr, Infix, Kind, Method};

/// The methods of integers that would hide a `k - 1` that has wrapped, with their arguments' number.
const WIDENED_METHODS: [(&str, usize); 4] =
    [("min", 1), ("max", 1), ("clamp", 2), ("rem_euclid", 1)];

/// An index or a size as an `i128`, in which `k - 1` reaches the range check instead of a panic.
#[derive(Clone)]
pub(super) enum Integer {
    Known(i128),
    Code(TokenStream),
}

impl ToTokens for Integer {
    fn to_tokens(&self, stream: &mut TokenStream) {
        match self {
            Self::Known(value) => Literal::i128_suffixed(*value).to_tokens(stream),
            Self::Code(code) => code.to_tokens(stream),
        }
    }
}

impl Integer {
    pub(super) fn known(&self) -> Option<usize> {
        match self {
            Self::Known(value) => (*value).try_into().ok(),
            Self::Code(_) => None,
        }
    }

    pub(super) fn combine(self, operator: Operator, other: Self) -> Self {
        let (function, name): (fn(i128, i128) -> i128, _) = match operator {
            Operator::Add => (i128::saturating_add, quote!(saturating_add)),
            Operator::Subtract => (i128::saturating_sub, quote!(saturating_sub)),
            Operator::Multiply | Operator::Divide => (i128::saturating_mul, quote!(saturating_mul)),
        };
        match (self, other) {
            (Self::Known(a), Self::Known(b)) => Self::Known(function(a, b)),
            (a, b) => Self::Code(quote!(i128::#name(#a, #b))),
        }
    }
}

impl Resolver<'_> {
    /// Does the outer arithmetic of a Rust place, through its `let`s. The rest is Rust's.
    pub(super) fn integer(&mut self, expr: &Expr, names: &Names, place: Place) -> Outcome<Integer> {
        self.integer_in(None, expr, names, place)
    }

    /// `owner` is the definition of the `let` or argument that `expr` is a part of.
    fn integer_in(
        &mut self,
        owner: Option<&Rc<Expr>>,
        expr: &Expr,
        names: &Names,
        place: Place,
    ) -> Outcome<Integer> {
        if let Some(value) = expr.integer() {
            return Ok(Integer::Known(value.into()));
        }
        if let Some(integer) =
            self.descend(&expr.tokens, |this| this.widened(owner, expr, names, place))?
        {
            return Ok(integer);
        }
        let code = self.rust_in(owner, &expr.tokens, names, place)?;
        let [first, last] = spans(&expr.tokens);
        let code = quote_spanned!(last=> (#code));
        Ok(Integer::Code(quote_spanned!(first=> __s2qp::ix(&#code))))
    }

    fn widened(
        &mut self,
        owner: Option<&Rc<Expr>>,
        expr: &Expr,
        names: &Names,
        place: Place,
    ) -> Outcome<Option<Integer>> {
        let part = |this: &mut Self, expr: &Expr| this.integer_in(owner, expr, names, place);
        let integer = match &expr.kind {
            Kind::Parenthesized(inner) => part(self, inner)?,
            Kind::Negate(inner) => {
                Integer::Known(0).combine(Operator::Subtract, part(self, inner)?)
            }
            Kind::Chain(first, rest) => {
                let mut so_far = part(self, first)?;
                for (operator, _, next) in rest {
                    let next = part(self, next)?;
                    so_far = match operator {
                        Infix::Plain(Operator::Divide) => {
                            self.quotient(owner, expr, &so_far, &next)
                        }
                        Infix::Plain(operator) => so_far.combine(*operator, next),
                        Infix::Each(_) | Infix::Product => return Ok(None),
                    };
                }
                so_far
            }
            // The real reading is Rust's too, so the two agree whatever it divides.
            Kind::Remainder(a, b) => {
                let (a, b) = (
                    self.integer(a, names, place)?,
                    self.integer(b, names, place)?,
                );
                let unwrap = self.record.unwrap();
                Integer::Code(quote!(__s2qp::divide('%', #a, #b) #unwrap))
            }
            Kind::Method(method) if self.is_widened(method, names)? => {
                let operands = [&method.receiver]
                    .into_iter()
                    .chain(method.arguments.iter().map(Rc::as_ref));
                let operands = operands
                    .map(|operand| part(self, operand))
                    .collect::<Outcome<Vec<_>>>()?;
                let name = &method.name;
                Integer::Code(quote!(i128::#name(#(#operands),*)))
            }
            Kind::Block(lets, value) => {
                let names = self.bind_block(lets, names)?;
                self.integer_in(owner, value, &names, place)?
            }
            Kind::Name(name) => match self.lookup(name, names).as_deref() {
                Some(Binding::Loop {
                    constant: Some(value),
                    ..
                }) => Integer::Known((*value).into()),
                Some(Binding::Data(Data {
                    definition, names, ..
                })) => self.integer_in(Some(definition), definition, names, place)?,
                _ => return Ok(None),
            },
            Kind::Call(callee, arguments) if self.variable_in(expr, names).is_none() => {
                let Callee::Let(function) = self.callee(callee, names)? else {
                    return Ok(None);
                };
                let inside = self.bind_arguments(&function, arguments, expr, names)?;
                let body = &function.definition.value;
                self.integer_in(Some(body), body, &inside, place)?
            }
            _ => return Ok(None),
        };
        Ok(Some(integer))
    }

    /// Whether this is one of [`WIDENED_METHODS`] on the result of arithmetic, and so on an integer.
    fn is_widened(&mut self, method: &Method, names: &Names) -> Outcome<bool> {
        let is_it =
            |&(name, count): &(&str, _)| method.name == name && method.arguments.len() == count;
        Ok(WIDENED_METHODS.iter().any(is_it) && !self.is_leaf(&method.receiver, names)?)
    }

    fn quotient(
        &mut self,
        owner: Option<&Rc<Expr>>,
        whole: &Expr,
        a: &Integer,
        b: &Integer,
    ) -> Integer {
        let ([first, last], unwrap) = (spans(&whole.tokens), self.record.unwrap());
        let quotient = quote!(__s2qp::divide('/', #a, #b) #unwrap);
        Integer::Code(match owner {
            Some(definition) => {
                let check = self.deferred.quotient_check(definition, first);
                let argument = quote_spanned!(last=> (#quotient));
                quote_spanned!(first=> #check(::core::convert::identity #argument))
            }
            None => quotient,
        })
    }
}
