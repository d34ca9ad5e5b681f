//! The declarations of variables.

use std::rc::Rc;

use proc_macro2::Ident;
use quote::{ToTokens, quote, quote_spanned};
use s2qp_formula::Node;

use super::calls::Callee;
use super::names::{Binding, Names};
use super::operands::Operand;
use super::rust::Place;
use super::{Dimension, Outcome, Resolver, Variable, spans};
use crate::record::{ScopeKind, Source, no_source};
use crate::syntax::{self, Expr, Kind, Statement, Variables};

/// How `record` refers to a variable.
#[derive(Clone)]
pub(super) enum Handle {
    Slot(Node),
    /// The name of a value that checks indices and gives slots.
    Indexed(Ident),
}

/// One name of a `var`, and the statement that gives its bounds and start.
pub(super) type Declaration<'s> = (&'s syntax::Variable, &'s Variables);

/// A bound or a start.
struct Setting {
    /// Its value, if the macro computes it.
    operand: Option<Operand>,
    /// The name of its checked form, unless it is known to be one number.
    checked: Option<Ident>,
}

impl From<Operand> for Setting {
    fn from(number: Operand) -> Self {
        Self {
            operand: Some(number),
            checked: None,
        }
    }
}

impl Resolver<'_> {
    /// Binds the name of each variable, and gives the declarations with their numbers.
    pub(super) fn bind_variables<'s>(
        &mut self,
        statements: &'s [Statement],
    ) -> Vec<(usize, Declaration<'s>)> {
        let mut declarations = Vec::new();
        for statement in statements {
            let Statement::Variables(variables) = statement else {
                continue;
            };
            for variable in &variables.declared {
                let (name, number) = (variable.name.clone(), self.outline.variables.len());
                if self
                    .bind_global(&name, 0, Rc::new(Binding::Variable(number)))
                    .is_ok()
                {
                    let dimensions = Vec::new();
                    self.outline.variables.push(Variable {
                        name,
                        dimensions,
                        handle: None,
                        used: false,
                    });
                    declarations.push((number, (variable, variables)));
                }
            }
        }
        declarations
    }

    pub(super) fn declare_variable(
        &mut self,
        number: usize,
        (variable, statement): Declaration,
        names: &Names,
    ) -> Outcome<()> {
        self.record.statement = variable.name.span();
        let mut sizes = Vec::new();
        let mut under_indices = names.clone();
        for syntax::Dimension { index, size } in &variable.dimensions {
            if size.integer().is_some_and(i64::is_negative) {
                return Err(self.refuse(size, "a size cannot be negative; write 0 or more"));
            }
            let integer = self.integer(size, &under_indices, Place::Size)?;
            under_indices = under_indices.reserving(index);
            let dimension = Dimension {
                size: integer.known(),
                is_literal: size.size().is_some(),
            };
            self.outline.variables[number].dimensions.push(dimension);
            sizes.push(integer);
        }
        let handle = self.record.fresh("variable");
        let scope = self.record.enter(ScopeKind::Once, Vec::new());
        self.record
            .push(quote!(let #handle = __builder.variable([#(#sizes),*])?;));
        let last_size = sizes.last().map(|size| size.known());
        self.add_elements(&handle, last_size, (variable, statement), names)?;
        self.record.leave();

        let steps = self.record.statements(scope);
        self.outline.variables[number].handle = Some(if sizes.is_empty() {
            Handle::Slot(self.record.read_anew(
                Source::Slot,
                quote!({ #steps #handle.at([])? }),
                no_source(),
            ))
        } else {
            self.record.push(quote!(let #handle = { #steps #handle };));
            Handle::Indexed(handle)
        });
        Ok(())
    }

    /// `last_size` is `None` for a variable that is one number.
    fn add_elements(
        &mut self,
        handle: &Ident,
        last_size: Option<Option<usize>>,
        (variable, statement): Declaration,
        names: &Names,
    ) -> Outcome<()> {
        let mut names = names.clone();
        let index = |dimension: &syntax::Dimension| match &dimension.index {
            Some(name) => self.bind_loop_name(name, &mut names, None),
            None => self.record.fresh("index"),
        };
        let indices: Vec<Ident> = variable.dimensions.iter().map(index).collect();
        let mut headers =
            Vec::from_iter(last_size.map(|_| quote!(for [#(#indices),*] in #handle.indices())));
        // Without a named index the values are the same for all elements, and are read once.
        let is_uniform = variable
            .dimensions
            .iter()
            .all(|dimension| dimension.index.is_none());
        if is_uniform {
            self.record.enter(ScopeKind::Once, Vec::new());
        } else {
            self.record
                .enter(ScopeKind::Loop, std::mem::take(&mut headers));
        }

        let roles = [
            ("lower bound", &statement.lower, f64::NEG_INFINITY),
            ("upper bound", &statement.upper, f64::INFINITY),
            ("start", &statement.start, 0.0),
        ];
        let mut settings = Vec::new();
        for (role, given, default) in roles {
            settings.push(match given {
                Some(expr) => self.setting(expr, role, handle, last_size, &names)?,
                None => Setting::from(Operand::Single(self.record.graph.constant(default))),
            });
        }
        if let Some(lower) = &statement.lower
            && let (Some(low), Some(high)) = (&settings[0].operand, &settings[1].operand)
        {
            self.check_order(lower, [low, high])?;
        }

        self.record.enter(ScopeKind::Loop, headers);
        let index = indices.last();
        let element = |setting: &Setting| match (&setting.checked, &setting.operand) {
            (None, Some(Operand::Single(node))) => *node,
            (checked, _) => {
                self.record
                    .read_anew(Source::Number, quote!(#checked.at(#index)), no_source())
            }
        };
        let elements: Vec<Node> = settings.iter().map(element).collect();
        self.record
            .compute(&elements, |values| quote!(__builder.element(#(#values),*);));
        self.record.close();
        self.record.close();
        Ok(())
    }

    fn setting(
        &mut self,
        expr: &Expr,
        role: &str,
        handle: &Ident,
        last_size: Option<Option<usize>>,
        names: &Names,
    ) -> Outcome<Setting> {
        if let Some(name) = self.variable_in(expr, names) {
            let (place, advice) = match role {
                "start" => ("a start", "give it as data"),
                _ => ("a bound", "write a constraint instead"),
            };
            return Err(self.misplaced_variable(name, names, place, advice));
        }
        let Some(size) = last_size else {
            return Ok(Operand::Single(self.number(expr, names)?).into());
        };
        let [first, last] = spans(&expr.tokens);
        let (code, operand) = if self.is_whole_leaf(expr, names)? {
            (
                self.rust(&expr.tokens, names, Place::Leaf)?
                    .to_token_stream(),
                None,
            )
        } else {
            match self.operand(expr, names)? {
                number @ Operand::Single(node) if !self.record.is_open(node) => {
                    return Ok(number.into());
                }
                Operand::Array(nodes) if size.is_some_and(|size| size != nodes.len()) => {
                    let message = format!(
                        "this array has size {}, but the variable's last index has size {}; \
                         give them one size",
                        nodes.len(),
                        size.unwrap_or_default()
                    );
                    return Err(self.refuse(expr, message));
                }
                operand => (self.numbers(&operand, first), Some(operand)),
            }
        };
        let (mut value, checked) = (self.record.fresh("value"), self.record.fresh("setting"));
        value.set_span(first);
        let code = quote_spanned!(last=> (#code));
        self.record.push(quote!(let #value = &#code;));
        self.record.push(
            quote_spanned!(first=> let #checked = __s2qp::setting(#value, &#handle, #role)?;),
        );
        Ok(Setting {
            operand,
            checked: Some(checked),
        })
    }

    /// Whether Rust gives the value as it is, so that it may be a list. Under an `if` or a `let`,
    /// numbers of several types may meet.
    fn is_whole_leaf(&mut self, expr: &Expr, names: &Names) -> Outcome<bool> {
        let is_plain = match &expr.bare().kind {
            Kind::Name(name) => self.lookup(name, names).is_none(),
            Kind::Call(callee, _) => matches!(self.callee(callee, names)?, Callee::Rust),
            Kind::Rust
            | Kind::Remainder(..)
            | Kind::Reference(_)
            | Kind::Index(..)
            | Kind::Method(_) => true,
            _ => false,
        };
        Ok(is_plain && self.is_leaf(expr, names)?)
    }

    /// Refuses literal bounds or limits that cross.
    pub(super) fn check_order(
        &mut self,
        culprit: &Expr,
        [lower, upper]: [&Operand; 2],
    ) -> Outcome<()> {
        let count = lower.length().or(upper.length()).unwrap_or(1);
        let pairs = lower
            .nodes()
            .iter()
            .cycle()
            .zip(upper.nodes().iter().cycle())
            .take(count);
        let graph = &self.record.graph;
        let mut literals =
            pairs.filter_map(|(&low, &high)| graph.value(low).zip(graph.value(high)));
        let Some((low, high)) = literals.find(|(low, high)| low > high) else {
            return Ok(());
        };
        let message = format!("the lower bound {low} is above the upper bound {high}; swap them");
        Err(self.refuse(culprit, message))
    }
}
