//! Binds `let`s and the arguments of their functions.

use std::cell::{OnceCell, RefCell};
use std::rc::Rc;

use proc_macro2::{Delimiter, Ident, Span};
use quote::ToTokens;

use super::names::{Binding, Data, Evaluated, Function, Names};
use super::{Outcome, Resolver};
use crate::syntax::Tokens;
use crate::syntax::{Expr, Kind, Let, Statement};

impl Resolver<'_> {
    /// Binds the outermost `let`s, and gives each with the names above it.
    pub(super) fn bind_lets<'s>(
        &mut self,
        statements: &'s [Statement],
    ) -> Vec<(&'s Let, Rc<Binding>, Names)> {
        let mut lets = Vec::new();
        for statement in statements {
            if let Statement::Broken(names) = statement {
                for name in names {
                    self.globals
                        .entry(name.to_string())
                        .or_insert((0, Rc::new(Binding::Broken)));
                }
            }
            let Statement::Lets(definitions) = statement else {
                continue;
            };
            for definition in definitions {
                let above = Names::outermost(lets.len());
                let binding = self.let_binding(definition, &above);
                if self
                    .bind_global(&definition.name, lets.len() + 1, binding.clone())
                    .is_ok()
                {
                    lets.push((definition, binding, above));
                }
            }
        }
        lets
    }

    /// What a `let` binds. A value with variables is still to be evaluated.
    fn let_binding(&mut self, definition: &Let, names: &Names) -> Rc<Binding> {
        let Some(parameters) = &definition.parameters else {
            return self.binding(&definition.value, names);
        };
        let inside = names.reserving(parameters);
        let mut checked = parameters
            .iter()
            .try_for_each(|name| self.check_new_name(name));
        if self.lookup(&definition.name, &inside).is_none()
            && let Some(span) = call_of(&definition.name, definition.value.tokens.clone())
        {
            let name = &definition.name;
            let message = format!(
                "a `let` cannot call itself; write a `sum` or a `product`, or `self::{name}(…)` \
                 for a Rust function of this name"
            );
            checked = Err(self.refuse_at(span, message));
        }
        let holds_variables = self.variable_in(&definition.value, &inside).is_some();
        let function = Function {
            definition: definition.clone(),
            names: names.clone(),
            holds_variables,
            is_beyond_rust: self.is_beyond_rust(&definition.value, &inside),
        };
        Rc::new(checked.map_or(Binding::Broken, |()| Binding::Function(function.into())))
    }

    fn binding(&self, value: &Rc<Expr>, names: &Names) -> Rc<Binding> {
        if let Kind::Name(name) = &value.bare().kind
            && let Some(binding) = self.lookup(name, names)
            && let Binding::Function(_) = *binding
        {
            return binding;
        }
        Rc::new(match self.variable_in(value, names) {
            Some(_) => Binding::Value(OnceCell::new()),
            None => Binding::Data(Data {
                definition: value.clone(),
                names: names.clone(),
                is_beyond_rust: self.is_beyond_rust(value, names),
                home: self.record.current(),
                reading: RefCell::default(),
            }),
        })
    }

    /// Evaluates a `let`, if it holds variables.
    pub(super) fn evaluate_let(
        &mut self,
        definition: &Let,
        binding: &Binding,
        names: &Names,
    ) -> Outcome<()> {
        self.record.statement = definition.name.span();
        self.record.subject = Some(subject(definition));
        self.evaluate(&definition.value, binding, names)
    }

    fn evaluate(&mut self, expr: &Rc<Expr>, binding: &Binding, names: &Names) -> Outcome<()> {
        if let Binding::Value(cell) = binding {
            let outer_kinks = std::mem::take(&mut self.kinks);
            let outer_squares = self.squares.take();
            let value = self.value(expr, names)?;
            let value = self.keep(value);
            let squares = std::mem::replace(&mut self.squares, outer_squares);
            let _ = cell.set(Evaluated {
                value,
                kinks: std::mem::replace(&mut self.kinks, outer_kinks),
                fit: squares.map(|_| (expr.clone(), names.clone())),
            });
        }
        Ok(())
    }

    /// The names after a `let` in a block.
    pub(super) fn bind_let(&mut self, definition: &Let, names: &Names) -> Outcome<Names> {
        self.check_new_name(&definition.name)?;
        let binding = self.let_binding(definition, names);
        self.evaluate(&definition.value, &binding, names)?;
        Ok(names.with(&definition.name, binding))
    }

    pub(super) fn bind_block(&mut self, lets: &[Let], names: &Names) -> Outcome<Names> {
        lets.iter().try_fold(names.clone(), |names, definition| {
            self.descend(&definition.value.tokens, |this| {
                this.bind_let(definition, &names)
            })
        })
    }

    /// The names in a function's body, for one call.
    pub(super) fn bind_arguments(
        &mut self,
        function: &Function,
        arguments: &[Rc<Expr>],
        call: &dyn ToTokens,
        names: &Names,
    ) -> Outcome<Names> {
        let parameters = function
            .definition
            .parameters
            .as_deref()
            .unwrap_or_default();
        let signature = || {
            parameters
                .iter()
                .map(Ident::to_string)
                .collect::<Vec<_>>()
                .join(", ")
        };
        if parameters.len() != arguments.len() {
            let name = function.definition.name.to_string();
            let usage = format!("write `{name}({})`", signature());
            return Err(self.wrong_count(call, &name, parameters.len(), arguments.len(), &usage));
        }
        let mut inside = function.names.clone();
        for (parameter, argument) in parameters.iter().zip(arguments) {
            let binding = self.binding(argument, names);
            self.evaluate(argument, &binding, names)?;
            inside = inside.with(parameter, binding);
        }
        Ok(inside)
    }
}

/// How a message names a `let`.
pub(super) fn subject(definition: &Let) -> String {
    let name = Tokens::new(definition.name.to_token_stream(), definition.name.span()).text();
    format!("`let {}`", name.trim_start_matches("let "))
}

/// Where these tokens call `name`, as a function of that bare name.
fn call_of(name: &Ident, mut tokens: Tokens) -> Option<Span> {
    while let Some(token) = tokens.peek() {
        if let proc_macro2::TokenTree::Group(group) = token {
            let inside = tokens.group(group.delimiter())?;
            if let Some(span) = call_of(name, inside) {
                return Some(span);
            }
        } else if tokens.is_word("let") && tokens.after(1).word() == Some(name) {
            return None;
        } else if tokens.word() == Some(name) && tokens.after(1).is_group(Delimiter::Parenthesis) {
            return Some(tokens.span());
        } else if !tokens.eat("..") {
            tokens.take(if tokens.is("::") {
                3
            } else {
                1 + usize::from(tokens.is("."))
            });
        }
    }
    None
}
