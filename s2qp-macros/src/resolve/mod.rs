//! Stage 2: gives every name its meaning and every expression its shape, and refuses the rest.
//!
//! It runs the model symbolically. `let` functions are written out, short arrays fall
//! apart into their elements, and what is left is handed to the [`Record`] as scalar formulas.
//!
//! An expression has two readings. In arithmetic it is *real*, and the macro owns its operators
//! ([`expressions`]). In an index, a set or a condition it is plain Rust ([`rust`]).

mod arrays;
mod built_ins;
mod calls;
mod constraints;
mod deferred;
mod expressions;
mod folds;
mod format_strings;
mod indices;
mod keys;
mod lets;
mod loops;
mod members;
mod names;
mod operands;
mod outline;
mod parts;
mod rewrite;
mod rust;
mod statements;
mod variables;

use std::collections::{BTreeSet, HashMap};
use std::rc::Rc;

use proc_macro2::{Ident, Span};
use quote::ToTokens;
use s2qp_formula::{Kink, Node};

use deferred::Deferred;
use names::{Binding, Names};
pub(crate) use outline::{Dimension, Outline, Reported, Variable};
use statements::Context;

use crate::hygiene::Hygiene;
use crate::limits::{MAX_EXPANDED_NESTING, MAX_OPERATIONS};
use crate::mistakes::{Mistakes, mistake};
use crate::record::Record;
use crate::syntax::Tokens;
use crate::syntax::{Model, Statement};

/// A mistake has been reported, and the statement is given up.
struct Refused;

type Outcome<T> = Result<T, Refused>;

struct Resolver<'a> {
    mistakes: &'a mut Mistakes,
    record: Record,
    outline: Outline,
    /// The `var`s and the outermost `let`s, each with the number of such `let`s that must be in
    /// sight for it to be.
    globals: HashMap<String, (usize, Rc<Binding>)>,
    /// The struct's fields, in the item form.
    fields: Option<Vec<Ident>>,
    deferred: Deferred,
    /// The built-ins with a kink that the current statement applies to variables.
    kinks: BTreeSet<Kink>,
    /// The loop names that Rust code has read, in order.
    loop_names_read: Vec<(usize, Ident)>,
    /// The value of the latest `squares` of variables in the current statement.
    squares: Option<Node>,
    has_objective: bool,
    is_in_objective: bool,
    depth: usize,
    work: usize,
}

pub(crate) fn model(
    syntax: &Model,
    hygiene: Hygiene,
    mistakes: &mut Mistakes,
) -> (Outline, Record) {
    let fields = |item: &syn::ItemStruct| {
        item.fields
            .iter()
            .filter_map(|field| field.ident.clone())
            .collect()
    };
    let mut resolver = Resolver {
        mistakes,
        record: Record::new(hygiene),
        outline: Outline::default(),
        globals: HashMap::new(),
        fields: syntax.item.as_ref().map(fields),
        deferred: Deferred::default(),
        kinks: BTreeSet::new(),
        loop_names_read: Vec::new(),
        squares: None,
        has_objective: false,
        is_in_objective: false,
        depth: 0,
        work: 0,
    };
    resolver.model(&syntax.statements);
    (resolver.outline, resolver.record)
}

impl Resolver<'_> {
    /// A `let` may stand before or after the `var`s, and each may use the other. So all names are
    /// bound first, and only then is anything evaluated.
    fn model(&mut self, statements: &[Statement]) {
        let declarations = self.bind_variables(statements);
        let lets = self.bind_lets(statements);
        let names = Names::outermost(usize::MAX);
        for (number, declaration) in declarations {
            self.attempt(|this| this.declare_variable(number, declaration, &names));
        }
        for (definition, binding, above) in lets {
            self.attempt(|this| this.evaluate_let(definition, &binding, &above));
        }
        let context = Context {
            names,
            labels: Vec::new(),
            nested: false,
        };
        for statement in statements {
            if !matches!(statement, Statement::Variables(_) | Statement::Lets(_)) {
                self.attempt(|this| this.statement(statement, &context));
            }
        }
        if self.outline.variables.is_empty() && self.mistakes.is_empty() {
            let message = "a model needs a variable: declare one, as in `var x;`";
            self.mistakes
                .add(syn::Error::new(Span::call_site(), message));
        }
        self.write_deferred_checks();
    }

    /// Resolves one statement, and goes on from the same scope if it is refused.
    fn attempt<T>(&mut self, statement: impl FnOnce(&mut Self) -> Outcome<T>) -> Option<T> {
        let scope = self.record.current();
        self.kinks.clear();
        (self.squares, self.is_in_objective) = (None, false);
        let outcome = statement(self);
        self.record.go_to(scope);
        self.record.subject = None;
        outcome.ok()
    }

    fn refuse(&mut self, culprit: impl ToTokens, message: impl std::fmt::Display) -> Refused {
        self.mistakes.add(mistake(culprit, message));
        Refused
    }

    fn refuse_at(&mut self, span: Span, message: impl std::fmt::Display) -> Refused {
        self.mistakes.add(syn::Error::new(span, message));
        Refused
    }

    /// Takes one step into an expression, within the limits. `let`s that use each other twice
    /// would otherwise take exponential time.
    fn descend<T>(
        &mut self,
        at: &Tokens,
        step: impl FnOnce(&mut Self) -> Outcome<T>,
    ) -> Outcome<T> {
        if self.work == usize::MAX {
            return Err(Refused);
        }
        self.work += 1;
        if self.work.max(self.record.size()) > MAX_OPERATIONS {
            self.work = usize::MAX;
            let message = format!(
                "with its `let`s written out, the model has more than {MAX_OPERATIONS} \
                 operations; use `sum` and families, or move a formula into a Rust function"
            );
            return Err(self.refuse_at(self.record.statement, message));
        }
        if self.depth == MAX_EXPANDED_NESTING {
            let message = format!(
                "with its `let`s written out, this is nested more than {MAX_EXPANDED_NESTING} \
                 deep; compute a part of it in Rust, or give it a variable"
            );
            return Err(self.refuse(at, message));
        }
        self.depth += 1;
        let outcome = step(self);
        self.depth -= 1;
        outcome
    }
}

/// The first and the last span of some tokens.
fn spans(tokens: &Tokens) -> [Span; 2] {
    [tokens.span(), tokens.last_span()]
}
