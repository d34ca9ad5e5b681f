//! Indices of variables and of computed arrays, and the sizes of variables.

use std::rc::Rc;

use proc_macro2::{Literal, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use s2qp_formula::{Node, Operator};

use super::calls::Callee;
use super::names::{Binding, Data, Names};
use super::operands::{Operand, Value};
use super::rust::Place;
use super::variables::Handle;
use super::{Outcome, Refused, Resolver, spans};
use crate::limits::MAX_ARRAY_LENGTH;
use crate::mistakes::counted;
use crate::parse::long_array;
use crate::record::{Record, Source, no_source};
use crate::syntax::{Expr, Kind, Method};

/// The methods of integers that would hide a `k - 1` that has wrapped, with their arguments' number.
const WIDENED_METHODS: [(&str, usize); 4] =
    [("min", 1), ("max", 1), ("clamp", 2), ("rem_euclid", 1)];

/// A variable with its first indices.
#[derive(Clone)]
pub(super) struct Part {
    variable: usize,
    handle: syn::Ident,
    indices: Vec<Integer>,
}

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

    fn combine(self, operator: Operator, other: Self) -> Self {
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
        if expr.tokens.contains(|rest| rest.is("..")) && place == Place::Index {
            let message =
                "an index is one number; for several elements write `[x[i] for i in 0..3]`";
            return Err(self.refuse(expr, message));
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
                        Operator::Divide => self.quotient(owner, expr, &so_far, &next),
                        _ => so_far.combine(*operator, next),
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

    pub(super) fn whole_variable(&mut self, variable: usize) -> Outcome<Value> {
        let declared = &mut self.outline.variables[variable];
        declared.used = true;
        Ok(match declared.handle.clone().ok_or(Refused)? {
            Handle::Slot(node) => node.into(),
            Handle::Indexed(handle) => Value::Part(Part {
                variable,
                handle,
                indices: Vec::new(),
            }),
        })
    }

    pub(super) fn indexed(&mut self, base: &Expr, index: &Expr, names: &Names) -> Outcome<Value> {
        let value = self.value(base, names)?;
        let position = self.integer(index, names, Place::Index)?;
        let operand = match value {
            Value::Part(mut part) => {
                let dimensions = &self.outline.variables[part.variable].dimensions;
                let (size, rank) = (dimensions[part.indices.len()].size, dimensions.len());
                self.check_literal_index(base, index, size)?;
                part.indices.push(position);
                let is_element = part.indices.len() == rank;
                return Ok(if is_element {
                    self.element(&part).into()
                } else {
                    Value::Part(part)
                });
            }
            Value::Operand(operand) => operand,
        };
        self.check_literal_index(base, index, operand.length())?;
        self.pick(operand, &position, base, index).map(Value::from)
    }

    fn check_literal_index(
        &mut self,
        base: &Expr,
        index: &Expr,
        size: Option<usize>,
    ) -> Outcome<()> {
        let text = || base.tokens.text();
        let message = match (index.integer(), size) {
            (Some(..0), _) => {
                "indices count from 0; the last of `n` elements is `[n - 1]`".to_owned()
            }
            (Some(_), Some(0)) => format!("`{}` has no elements; give it a larger size", text()),
            (Some(position), Some(size)) if position as usize >= size => {
                let (elements, last) = (counted(size, "element", "elements"), size - 1);
                format!(
                    "`{}` has {elements}, counted from 0; the last is `[{last}]`",
                    text()
                )
            }
            _ => return Ok(()),
        };
        Err(self.refuse(index, message))
    }

    /// An element of a computed array.
    fn pick(
        &mut self,
        array: Operand,
        position: &Integer,
        base: &Expr,
        index: &Expr,
    ) -> Outcome<Node> {
        let (text, span, unwrap) = (
            base.tokens.text(),
            index.tokens.span(),
            self.record.unwrap(),
        );
        let checked = |length| quote!(__s2qp::element_of(#text, #position, #length) #unwrap);
        match array {
            Operand::Single(node) if self.record.is_open(node) => {
                let shape = self.record.shape(node);
                let position = checked(Record::array_length(&shape, span));
                Ok(self.record.element(node, &position))
            }
            Operand::Single(_) => {
                let message =
                    format!("too many indices: `{text}` is one number; remove this index");
                Err(self.refuse(index, message))
            }
            Operand::Array(ref nodes) => {
                if let Some(&node) = position.known().and_then(|position| nodes.get(position)) {
                    return Ok(node);
                }
                let (source, elements) = if nodes.iter().any(|&node| self.record.graph.varies(node))
                {
                    (Source::Slot, self.slots(&array, span))
                } else {
                    (Source::Number, self.numbers(&array, span))
                };
                let position = checked(nodes.len().to_token_stream());
                Ok(self
                    .record
                    .read(source, quote!((#elements)[#position]), no_source()))
            }
        }
    }

    fn element(&mut self, part: &Part) -> Node {
        let Part {
            handle, indices, ..
        } = part;
        self.record.read(
            Source::Slot,
            quote!(#handle.at([#(#indices),*])?),
            no_source(),
        )
    }

    /// Has the indices of a part checked here, whether or not an element is ever read.
    pub(super) fn check_indices(&mut self, part: &Part) {
        if !part.indices.is_empty() {
            self.element(part);
        }
    }

    /// A part as an array.
    pub(super) fn row(&mut self, part: &Part, expr: &Expr) -> Outcome<Vec<Node>> {
        let left = &self.outline.variables[part.variable].dimensions[part.indices.len()..];
        let text = || expr.tokens.text();
        let message = match left
            .iter()
            .map(|dimension| dimension.size)
            .collect::<Vec<_>>()[..]
        {
            [Some(length)] if length <= MAX_ARRAY_LENGTH => {
                let elements = (0..length).map(|position| {
                    let mut element = part.clone();
                    element.indices.push(Integer::Known(position as i128));
                    self.element(&element)
                });
                return Ok(elements.collect());
            }
            [Some(_)] => long_array(),
            [None] => format!(
                "`{0}` is no array, because its size is not a literal; index it, as in \
                 `sum({0}[i] for i in 0..n)` or `{0}[i] >= 0 for i in 0..n`",
                text()
            ),
            _ => format!(
                "`{}` has {} dimensions, and an array has one; give it another index",
                text(),
                left.len()
            ),
        };
        Err(self.refuse(expr, message))
    }
}
