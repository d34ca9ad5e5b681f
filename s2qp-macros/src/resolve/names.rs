//! What names mean.

use std::cell::{OnceCell, RefCell};
use std::collections::{BTreeSet, HashMap};
use std::rc::Rc;

use proc_macro2::{Ident, TokenStream};
use quote::ToTokens;
use s2qp_formula::Kink;
use syn::ext::IdentExt;

use super::operands::Value;
use super::{Outcome, Refused, Resolver};
use crate::hygiene::unlinted;
use crate::parse::rename_bindings;
use crate::record::Scope;
use crate::syntax::{Clause, Expr, Kind, Let, Pattern};

pub(super) enum Binding {
    /// A `var`, by its position in the outline.
    Variable(usize),
    /// A name that a Rust pattern binds. It is renamed, so that it captures nothing in a `let`
    /// that is written out under it. `number` tells which of two was bound first.
    Loop {
        renamed: Ident,
        number: usize,
        constant: Option<i64>,
    },
    /// A `let` or argument without variables. It is read anew at each use.
    Data(Data),
    /// A `let` or argument with variables. It is evaluated where it stands.
    Value(OnceCell<Evaluated>),
    Function(Rc<Function>),
    /// A name that has no value here, but hides those outside it: an argument in a body that is
    /// only looked at, or a variable's index in its later sizes.
    Hidden,
    /// A name whose statement has a mistake.
    Broken,
}

pub(super) struct Evaluated {
    pub(super) value: Value,
    pub(super) kinks: BTreeSet<Kink>,
    /// Its definition, if that holds `squares`. The objective reads it anew, for the residuals.
    pub(super) fit: Option<(Rc<Expr>, Names)>,
}

pub(super) struct Data {
    pub(super) definition: Rc<Expr>,
    pub(super) names: Names,
    /// Whether it has only a real reading.
    pub(super) is_beyond_rust: bool,
    /// Where it is defined.
    pub(super) home: Scope,
    /// Its last real reading, which holds wherever that scope is in sight.
    pub(super) reading: RefCell<Option<(Scope, Value)>>,
}

pub(super) struct Function {
    pub(super) definition: Let,
    pub(super) names: Names,
    /// Whether its body names a variable.
    pub(super) holds_variables: bool,
    /// Whether its body has only a real reading.
    pub(super) is_beyond_rust: bool,
}

/// The names in sight at one place.
#[derive(Clone)]
pub(super) struct Names {
    innermost: Option<Rc<Local>>,
    /// How many of the outermost `let`s.
    lets: usize,
}

struct Local {
    name: Ident,
    binding: Rc<Binding>,
    outer: Option<Rc<Local>>,
}

impl Names {
    pub(super) fn outermost(lets: usize) -> Self {
        Self {
            innermost: None,
            lets,
        }
    }

    pub(super) fn with(&self, name: &Ident, binding: impl Into<Rc<Binding>>) -> Self {
        let local = Local {
            name: name.clone(),
            binding: binding.into(),
            outer: self.innermost.clone(),
        };
        Self {
            innermost: Some(Rc::new(local)),
            lets: self.lets,
        }
    }

    /// With these names hidden, as by a loop.
    pub(super) fn hiding<'a>(&self, hidden: impl IntoIterator<Item = &'a Ident>) -> Self {
        hidden.into_iter().fold(self.clone(), |names, name| {
            names.with(
                name,
                Binding::Loop {
                    renamed: name.clone(),
                    number: 0,
                    constant: None,
                },
            )
        })
    }

    /// With these names hidden, as by arguments without variables.
    pub(super) fn reserving<'a>(&self, hidden: impl IntoIterator<Item = &'a Ident>) -> Self {
        (hidden.into_iter()).fold(self.clone(), |names, name| {
            names.with(name, Binding::Hidden)
        })
    }

    fn locals(&self) -> impl Iterator<Item = &Local> {
        std::iter::successors(self.innermost.as_deref(), |local| local.outer.as_deref())
    }

    /// Each loop name as it was written and as it is renamed, the outermost first.
    pub(super) fn loop_names(&self) -> Vec<(&Ident, &Ident)> {
        let mut names = Vec::new();
        for local in self.locals() {
            if let Binding::Loop { renamed, .. } = &*local.binding {
                names.push((&local.name, renamed));
            }
        }
        names.reverse();
        names
    }
}

impl Resolver<'_> {
    /// `None` leaves the name to Rust.
    pub(super) fn lookup(&self, name: &Ident, names: &Names) -> Option<Rc<Binding>> {
        let hygiene = &self.record.hygiene;
        let namesakes = || names.locals().filter(|local| local.name == *name);
        let is_own = |local: &Local| hygiene.agree(&local.name, name);
        // Between a wrapper and its caller, a loop name is shared only with a formula.
        let is_foreign = |local: &Local| {
            matches!(*local.binding, Binding::Loop { .. })
                && !is_own(local)
                && (hygiene.is_alone(name)
                    || hygiene.is_alone(&local.name) && namesakes().any(is_own))
        };
        if let Some(local) = namesakes().find(|local| !is_foreign(local)) {
            return Some(local.binding.clone());
        }
        let (needs, binding) = self.globals.get(&name.to_string())?;
        (*needs <= names.lets).then(|| binding.clone())
    }

    pub(super) fn is_field(&self, name: &Ident) -> bool {
        self.fields
            .as_ref()
            .is_some_and(|fields| fields.contains(name))
    }

    /// Binds a `var`, or an outermost `let`.
    pub(super) fn bind_global(
        &mut self,
        name: &Ident,
        needs: usize,
        binding: Rc<Binding>,
    ) -> Outcome<()> {
        self.check_new_name(name)?;
        let key = name.to_string();
        let known = self.globals.get(&key);
        let is_taken = known.is_some_and(|(_, binding)| !matches!(**binding, Binding::Broken));
        if !is_taken && !self.is_field(name) {
            self.globals.insert(key, (needs, binding));
            return Ok(());
        }
        // Its uses could mean either, so nothing can be said about them.
        self.globals.insert(key, (0, Rc::new(Binding::Broken)));
        let first = if is_taken {
            ""
        } else {
            ", first as a field of the struct"
        };
        Err(self.refuse(
            name,
            format!("`{name}` is declared twice{first}; rename one of them"),
        ))
    }

    pub(super) fn check_new_name(&mut self, name: &Ident) -> Outcome<()> {
        if name == "PI" {
            return Err(self.refuse(name, "`PI` is always π; choose another name"));
        }
        Ok(())
    }

    /// Renames what a pattern binds, where `is_binding` holds, and brings it into sight.
    pub(super) fn bind_pattern(
        &mut self,
        pattern: &mut syn::Pat,
        names: &mut Names,
        is_binding: fn(&Ident) -> bool,
    ) {
        // The alternatives of an or-pattern bind the same names.
        let mut renamed: HashMap<Ident, Ident> = HashMap::new();
        rename_bindings(pattern, &mut |name| {
            if is_binding(name) {
                let new = renamed
                    .entry(name.clone())
                    .or_insert_with(|| self.bind_loop_name(name, names, None));
                *name = new.clone();
            }
        });
    }

    pub(super) fn bind_loop_name(
        &mut self,
        name: &Ident,
        names: &mut Names,
        constant: Option<i64>,
    ) -> Ident {
        let _: Result<(), Refused> = self.check_new_name(name);
        let number = self.record.names();
        let mut renamed = self.record.fresh(&name.unraw().to_string());
        renamed.set_span(unlinted(name.span()));
        *names = names.with(
            name,
            Binding::Loop {
                renamed: renamed.clone(),
                number,
                constant,
            },
        );
        renamed
    }

    /// The pattern of a clause, renamed.
    pub(super) fn bind_clause(&mut self, pattern: &Pattern, names: &mut Names) -> TokenStream {
        let mut syntax = pattern.syntax.clone();
        self.bind_pattern(&mut syntax, names, |_| true);
        syntax.to_token_stream()
    }

    /// The first name through which an expression holds a variable. One in plain Rust does not
    /// count: it is refused when that is read.
    pub(super) fn variable_in<'e>(&self, expr: &'e Expr, names: &Names) -> Option<&'e Ident> {
        let find = |expr: &'e Expr| self.variable_in(expr, names);
        let find_under = |expr: &'e Expr, clauses: &[Clause]| {
            let hidden = clauses
                .iter()
                .filter_map(Clause::pattern)
                .flat_map(|pattern| &pattern.names);
            self.variable_in(expr, &names.hiding(hidden))
        };
        match &expr.kind {
            Kind::Number(_)
            | Kind::Rust
            | Kind::LiteralRange(_)
            | Kind::Remainder(..)
            | Kind::Key(_) => None,
            Kind::Name(name) => match &*self.lookup(name, names)? {
                Binding::Variable(_) | Binding::Value(_) | Binding::Broken => Some(name),
                Binding::Function(function) => function.holds_variables.then_some(name),
                Binding::Loop { .. } | Binding::Data(_) | Binding::Hidden => None,
            },
            Kind::Parenthesized(inner)
            | Kind::Negate(inner)
            | Kind::Reference(inner)
            | Kind::AsReal(inner)
            | Kind::AsVector(inner)
            | Kind::Index(inner, _)
            | Kind::Spread(inner)
            | Kind::Repeat(inner, _) => find(inner),
            Kind::Chain(first, rest) => {
                find(first).or_else(|| rest.iter().find_map(|(.., e)| find(e)))
            }
            Kind::Power(base, exponent) => find(base).or_else(|| find(exponent)),
            Kind::Call(callee, arguments) => {
                find(callee).or_else(|| arguments.iter().find_map(|e| find(e)))
            }
            Kind::Method(method) => {
                find(&method.receiver).or_else(|| method.arguments.iter().find_map(|e| find(e)))
            }
            Kind::Array(elements) => elements.iter().find_map(|element| find(element)),
            Kind::Comprehension(element, clause) => {
                find_under(element, std::slice::from_ref(clause))
            }
            Kind::Fold(_, term, clauses) => find_under(term, clauses),
            Kind::If(branches) => {
                let (condition, then, otherwise) = &**branches;
                let hidden = condition.pattern.iter().flat_map(|pattern| &pattern.names);
                self.variable_in(then, &names.hiding(hidden))
                    .or_else(|| find(otherwise))
            }
            Kind::Block(lets, value) => {
                let mut names = names.clone();
                for definition in lets {
                    let inside = names.reserving(definition.parameters.iter().flatten());
                    if let Some(name) = self.variable_in(&definition.value, &inside) {
                        return Some(name);
                    }
                    names = names.reserving([&definition.name]);
                }
                self.variable_in(value, &names)
            }
        }
    }
}
