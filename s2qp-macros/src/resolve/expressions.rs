//! The real reading of an expression.

use std::f64::consts::PI;
use std::rc::Rc;

use proc_macro2::{Delimiter, Ident, Span, TokenTree};
use quote::{ToTokens, quote};

use super::built_ins::BuiltIn;
use super::calls::Callee;
use super::names::{Binding, Data, Evaluated, Names};
use super::operands::{Operand, Value};
use super::rust::Place;
use super::{Outcome, Refused, Resolver, spans};
use crate::record::{ScopeKind, Source};
use crate::syntax::Tokens;
use crate::syntax::{Expr, Infix, Kind};

impl Resolver<'_> {
    pub(super) fn value(&mut self, expr: &Expr, names: &Names) -> Outcome<Value> {
        self.descend(&expr.tokens, |this| match &expr.kind {
            Kind::Number(value) => Ok(this.record.graph.constant(*value).into()),
            Kind::Name(name) => this.named(name, expr, names),
            Kind::Rust | Kind::LiteralRange(_) | Kind::Remainder(..) | Kind::Key(_) | Kind::Spread(_) => this.leaf(expr, names),
            Kind::Parenthesized(inner) => this.value(inner, names),
            // A slice of data is the macro's, because nalgebra's vectors take no range.
            Kind::Index(base, index)
                if matches!(index.kind, Kind::Key(_)) || this.range(index, names).is_some() =>
            {
                this.indexed(base, index, names)
            }
            Kind::Reference(inner)
                if matches!(&inner.kind, Kind::Index(_, index) if this.range(index, names).is_some()) =>
            {
                this.value(inner, names)
            }
            Kind::Reference(_) | Kind::Index(..) if this.is_leaf(expr, names)? => {
                this.leaf(expr, names)
            }
            Kind::Reference(inner) => this.value(inner, names),
            Kind::Index(base, index) => this.indexed(base, index, names),
            Kind::AsReal(inner) if this.casts_to_real(inner, names) => {
                Ok(this.number(inner, names)?.into())
            }
            Kind::AsReal(_) => this.leaf(expr, names),
            Kind::AsVector(_) => Err(this.stray_svector(expr)),
            Kind::Call(callee, arguments) => this.call(expr, callee, arguments, names),
            Kind::Method(method) => this.method(expr, method, names),
            Kind::Block(lets, value) => {
                let names = this.bind_block(lets, names)?;
                this.value(value, &names)
            }
            _ => this.computed(expr, names).map(Value::from),
        })
    }

    /// The kinds of expression that never give a part of a variable.
    fn computed(&mut self, expr: &Expr, names: &Names) -> Outcome<Operand> {
        match &expr.kind {
            Kind::Negate(inner) => Ok(self
                .operand(inner, names)?
                .map(|node| self.record.graph.negate(node))),
            Kind::Chain(first, rest) => {
                let mut so_far = self.operand(first, names);
                // The later operands are resolved even after a mistake, for theirs.
                for (operator, span, next) in rest {
                    let scope = self.record.current();
                    let next = self.operand(next, names);
                    self.record.go_to(scope);
                    so_far = so_far.and_then(|so_far| self.infix(*operator, *span, so_far, next?));
                }
                so_far
            }
            Kind::Power(base, exponent) => self.power(base, exponent, names),
            Kind::Array(items)
                if items
                    .iter()
                    .any(|item| matches!(item.kind, Kind::Spread(_))) =>
            {
                self.join(expr, items, names)
            }
            Kind::Array(items) => {
                let items = (items.iter()).map(|item| Ok((self.operand(item, names)?, &**item)));
                let items = items.collect::<Outcome<_>>()?;
                self.stack(expr, items)
            }
            Kind::Repeat(item, length) => {
                let items = vec![(self.operand(item, names)?, &**item); *length];
                self.stack(expr, items)
            }
            Kind::Comprehension(item, clause) => {
                let rounds = self.unroll(clause, names)?;
                let items = (rounds.iter()).map(|names| Ok((self.operand(item, names)?, &**item)));
                let items = items.collect::<Outcome<_>>()?;
                self.stack(expr, items)
            }
            Kind::Fold(fold, term, clauses) => self.fold(expr, *fold, term, clauses, names),
            Kind::If(branches) => self.branches(expr, branches, names),
            _ => self.operand(expr, names),
        }
    }

    fn infix(&mut self, infix: Infix, span: Span, a: Operand, b: Operand) -> Outcome<Operand> {
        match infix {
            Infix::Plain(operator) => self.binary(operator, span, a, b),
            Infix::Each(operator) => self.each_pair([a, b], span, |record, a, b| {
                record.graph.binary(operator, a, b)
            }),
            Infix::Product => self.product(span, a, b),
        }
    }

    /// Raises each element to a number.
    pub(super) fn power(
        &mut self,
        base: &Expr,
        exponent: &Expr,
        names: &Names,
    ) -> Outcome<Operand> {
        let (base, exponent) = (self.operand(base, names)?, self.number(exponent, names)?);
        Ok(base.map(|base| self.record.graph.power(base, exponent)))
    }

    fn named(&mut self, name: &Ident, expr: &Expr, names: &Names) -> Outcome<Value> {
        if name == "PI" {
            return Ok(self.record.graph.constant(PI).into());
        }
        let Some(binding) = self.lookup(name, names) else {
            return self.leaf(expr, names);
        };
        match &*binding {
            Binding::Variable(number) => self.whole_variable(*number),
            Binding::Loop {
                constant: Some(value),
                ..
            } => Ok(self.record.graph.constant(*value as f64).into()),
            Binding::Loop { .. } | Binding::Hidden => self.leaf(expr, names),
            Binding::Data(data) => self.data(data),
            Binding::Value(cell) => {
                let Evaluated { value, kinks, fit } = cell.get().ok_or(Refused)?;
                self.kinks.extend(kinks);
                if let Some((definition, names)) = fit {
                    if self.is_in_objective {
                        return self.value(definition, names);
                    }
                    self.squares = Some(self.record.graph.constant(0.0));
                }
                Ok(value.clone())
            }
            Binding::Function(_) => Err(self.not_called(name)),
            Binding::Broken => Err(Refused),
        }
    }

    pub(super) fn not_called(&mut self, name: &Ident) -> Refused {
        self.refuse(
            name,
            format!("`{name}` is a function; call it, as in `{name}(…)`"),
        )
    }

    fn data(&mut self, data: &Data) -> Outcome<Value> {
        if let Some((scope, value)) = &*data.reading.borrow()
            && self.record.sees(*scope)
        {
            return Ok(value.clone());
        }
        self.deferred.read_as_real(&data.definition);
        let value = if self.record.repeats(data.home) && has_call(&data.definition.tokens) {
            self.once(data)?.into()
        } else {
            self.value(&data.definition, &data.names)?
        };
        data.reading
            .replace(Some((self.record.current(), value.clone())));
        Ok(value)
    }

    /// Data that a loop reads, computed in the first round that needs it. A call may be a sum over
    /// all the data, and would make the loop quadratic.
    fn once(&mut self, data: &Data) -> Outcome<Operand> {
        let (kept, spans) = (self.record.fresh("kept"), spans(&data.definition.tokens));
        self.record
            .enter(ScopeKind::Once, vec![quote!(if #kept.is_none())]);
        let operand = self.operand(&data.definition, &data.names)?;
        let (shown, open) = (self.shown(&operand), !self.is_number(&operand));
        let numbers = match operand {
            Operand::Single(node) if open => {
                let (name, unwrap) = (
                    self.record.stored(node, false, spans[0]),
                    self.record.unwrap(),
                );
                quote!(__s2qp::copy(&#name) #unwrap)
            }
            _ => self.numbers(&Operand::vector(operand.nodes().to_vec()), spans[0]),
        };
        self.record
            .push(quote!(#kept = ::core::option::Option::Some(#numbers);));
        self.record.close();
        self.record.within(data.home, |record| {
            record.push(quote!(let mut #kept = ::core::option::Option::None;))
        });

        let kept = quote!(#kept.as_ref().unwrap());
        if open && operand.sizes().is_none() {
            let leaf = self.record.read_anew(Source::Numbers, kept, spans);
            return Ok(Operand::Single(self.record.show(leaf, shown)));
        }
        let mut indices = 0_usize..;
        Ok(operand.map(|_| {
            let index = indices.next();
            (self.record).read_anew(Source::Number, quote!(#kept[#index]), spans)
        }))
    }

    /// A value that Rust computes.
    pub(super) fn leaf(&mut self, expr: &Expr, names: &Names) -> Outcome<Value> {
        let place = if expr.tokens.is_word("match") {
            Place::Match
        } else {
            Place::Leaf
        };
        let code = self.rust(&expr.tokens, names, place)?.to_token_stream();
        Ok(self
            .record
            .read(Source::Rust, code, spans(&expr.tokens))
            .into())
    }

    /// Whether `inner as f64` is the real value of `inner`, and not a cast of Rust's.
    fn casts_to_real(&self, inner: &Expr, names: &Names) -> bool {
        let is_let = |name| {
            let binding = self.lookup(name, names);
            matches!(
                binding.as_deref(),
                Some(Binding::Data(_) | Binding::Function(_))
            )
        };
        match &inner.bare().kind {
            _ if self.variable_in(inner, names).is_some() => true,
            Kind::Name(name) => is_let(name),
            Kind::Call(callee, _) => matches!(&callee.kind, Kind::Name(name) if is_let(name)),
            _ => false,
        }
    }

    /// Whether, with its `let`s written out, an expression is Rust's as a whole. Then so is an
    /// index or a method after it.
    pub(super) fn is_leaf(&mut self, expr: &Expr, names: &Names) -> Outcome<bool> {
        if self.variable_in(expr, names).is_some() {
            return Ok(false);
        }
        self.descend(&expr.tokens, |this| match &expr.kind {
            Kind::Rust | Kind::LiteralRange(_) | Kind::Remainder(..) | Kind::AsReal(_) => Ok(true),
            Kind::Name(name) => match this.lookup(name, names).as_deref() {
                Some(Binding::Data(data)) => this.is_leaf(&data.definition, &data.names),
                _ => Ok(name != "PI"),
            },
            Kind::Parenthesized(inner) | Kind::Reference(inner) => this.is_leaf(inner, names),
            // A table is Rust's, so that it may be ragged or hold any type.
            Kind::Array(rows) if !this.is_beyond_rust(expr, names) => {
                Ok(rows.iter().any(|row| is_array(row)))
            }
            Kind::Repeat(row, _) => Ok(is_array(row) && !this.is_beyond_rust(row, names)),
            Kind::Index(base, _) => {
                let is_leaf = this.is_leaf(base, names)?
                    || matches!(base.bare().kind, Kind::Index(..))
                        && !this.is_beyond_rust(base, names);
                if is_leaf {
                    this.note_table(base, names);
                }
                Ok(is_leaf)
            }
            Kind::Call(callee, arguments) => this.is_leaf_call(expr, callee, arguments, names),
            Kind::Method(method) => Ok(this.built_in_method(method, names)?.is_none()),
            Kind::If(branches) => {
                Ok(this.is_leaf(&branches.1, names)? && this.is_leaf(&branches.2, names)?)
            }
            Kind::Block(lets, value) => {
                let names = this.bind_block(lets, names)?;
                this.is_leaf(value, &names)
            }
            _ => Ok(false),
        })
    }

    /// Whether some data are computed in a way that has no reading in plain Rust.
    pub(super) fn is_beyond_rust(&self, expr: &Expr, names: &Names) -> bool {
        let beyond = |expr: &Expr| self.is_beyond_rust(expr, names);
        match &expr.kind {
            Kind::Power(..) | Kind::Fold(..) | Kind::Comprehension(..) => true,
            Kind::Chain(first, rest) => {
                let is_ours = |infix| !matches!(infix, Infix::Plain(_));
                beyond(first)
                    || rest
                        .iter()
                        .any(|(infix, _, next)| is_ours(*infix) || beyond(next))
            }
            Kind::Parenthesized(inner)
            | Kind::Negate(inner)
            | Kind::Index(inner, _)
            | Kind::Repeat(inner, _) => beyond(inner),
            Kind::Array(items) => items.iter().any(|item| beyond(item)),
            Kind::Method(method) => method.name == "transpose" && beyond(&method.receiver),
            Kind::Name(name) => {
                matches!(self.lookup(name, names).as_deref(), Some(Binding::Data(data)) if data.is_beyond_rust)
            }
            Kind::Call(callee, _) => match &callee.kind {
                Kind::Name(name) => match self.lookup(name, names).as_deref() {
                    Some(Binding::Function(function)) => function.is_beyond_rust,
                    Some(_) => false,
                    None => BuiltIn::function(name).is_some_and(|own| own != BuiltIn::Real),
                },
                _ => false,
            },
            _ => false,
        }
    }

    fn is_leaf_call(
        &mut self,
        call: &Expr,
        callee: &Expr,
        arguments: &[Rc<Expr>],
        names: &Names,
    ) -> Outcome<bool> {
        match self.callee(callee, names)? {
            Callee::Let(function) => {
                let inside = self.bind_arguments(&function, arguments, call, names)?;
                self.is_leaf(&function.definition.value, &inside)
            }
            Callee::BuiltIn(..) => Ok(false),
            Callee::Rust => Ok(true),
        }
    }

    /// A `let` that is a table stands in arithmetic, so it must not divide integers in silence.
    fn note_table(&mut self, table: &Expr, names: &Names) {
        if let Kind::Name(name) = &table.bare().kind
            && let Some(Binding::Data(data)) = self.lookup(name, names).as_deref()
        {
            self.deferred.read_as_real(&data.definition);
        }
    }
}

/// Whether there is an `@`, or parentheses after a name or a turbofish, at any depth.
fn has_call(tokens: &Tokens) -> bool {
    tokens.contains(|rest| match rest.peek() {
        Some(TokenTree::Group(group)) => rest
            .clone()
            .group(group.delimiter())
            .is_some_and(|inside| has_call(&inside)),
        _ if rest.is("@") => true,
        _ => {
            (rest.word().is_some() || rest.is(">"))
                && rest.after(1).is_group(Delimiter::Parenthesis)
        }
    })
}

fn is_array(expr: &Expr) -> bool {
    matches!(expr.bare().kind, Kind::Array(_) | Kind::Repeat(..))
}
