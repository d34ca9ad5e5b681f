//! The objective, outputs and blocks.

use proc_macro2::{Ident, TokenStream};
use quote::quote;

use super::lets::subject;
use super::names::{Binding, Names};
use super::{Outcome, Reported, Resolver};
use crate::record::{ScopeKind, Sink, Source, no_source};
use crate::syntax::{Clause, Let, Objective, Output, Statement};

/// Where a statement stands.
#[derive(Clone)]
pub(super) struct Context {
    pub(super) names: Names,
    /// `"k" = k` for each loop name around it, for the labels of members.
    pub(super) labels: Vec<(Ident, Ident)>,
    /// Whether it is under a `for` or an `if`.
    pub(super) nested: bool,
}

impl Resolver<'_> {
    pub(super) fn statement(&mut self, statement: &Statement, context: &Context) -> Outcome<()> {
        match statement {
            Statement::Objective(Objective { keyword, .. }) if context.nested => {
                let message = format!(
                    "the objective stands outside every block: write `{keyword} sum(e for …);`"
                );
                Err(self.refuse(keyword, message))
            }
            Statement::Objective(objective) => self.objective(objective, &context.names),
            Statement::Constraint(constraint) => self.constraint(constraint, context),
            Statement::Output(output) => self.output(output, context),
            Statement::Block(clauses, statements) => self.block(clauses, statements, context),
            Statement::Variables(_) | Statement::Lets(_) | Statement::Broken(_) => Ok(()),
        }
    }

    pub(super) fn enter_statement(
        &mut self,
        clauses: &[Clause],
        context: &Context,
    ) -> Outcome<Context> {
        let names = self.enter_clauses(clauses, &context.names)?;
        let mut labels = context.labels.clone();
        let new = names
            .loop_names()
            .into_iter()
            .skip(context.names.loop_names().len());
        labels.extend(new.map(|(name, renamed)| (name.clone(), renamed.clone())));
        labels.retain(|(name, _)| {
            !name.to_string().starts_with('_') && !is_looped_over(name, clauses)
        });
        Ok(Context {
            names,
            labels,
            nested: context.nested || !clauses.is_empty(),
        })
    }

    /// Tells the builder what is recorded next.
    pub(super) fn enter_place(&mut self, place: TokenStream, labels: &[(Ident, Ident)]) {
        let labels = labels.iter().map(|(name, renamed)| {
            let name = name.to_string();
            quote!(#name = #renamed)
        });
        self.record
            .push(quote!(__s2qp::enter!(__builder, __s2qp::Place::#place #(, #labels)*);));
    }

    fn block(
        &mut self,
        clauses: &[Clause],
        statements: &[Statement],
        context: &Context,
    ) -> Outcome<()> {
        let mut context = self.enter_statement(clauses, context)?;
        for statement in statements {
            let mut broken = Vec::new();
            match statement {
                Statement::Lets(definitions) => {
                    for definition in definitions {
                        context.names = self.shared_let(definition, &context);
                    }
                }
                Statement::Variables(variables) => {
                    broken.extend(variables.declared.iter().map(|variable| &variable.name));
                    let message =
                        "a `var` stands outside every block; give it an index, as in `var x[n];`";
                    self.refuse(broken[0], message);
                }
                Statement::Broken(names) => broken.extend(names),
                _ => drop(self.attempt(|this| this.statement(statement, &context))),
            }
            for name in broken {
                context.names = context.names.with(name, Binding::Broken);
            }
        }
        self.record.close();
        Ok(())
    }

    /// The names after a `let` of a block.
    fn shared_let(&mut self, definition: &Let, context: &Context) -> Names {
        self.record.statement = definition.name.span();
        if self
            .variable_in(&definition.value, &context.names)
            .is_some()
        {
            self.enter_place(quote!(Shared), &context.labels);
        }
        let names = self.attempt(|this| {
            this.record.subject = Some(subject(definition));
            this.bind_let(definition, &context.names)
        });
        names.unwrap_or_else(|| context.names.with(&definition.name, Binding::Broken))
    }

    fn objective(
        &mut self,
        Objective { keyword, value }: &Objective,
        names: &Names,
    ) -> Outcome<()> {
        self.record.statement = keyword.span();
        if std::mem::replace(&mut self.has_objective, true) {
            let message =
                "a model has one objective; add the two with weights, or make one a constraint";
            return Err(self.refuse(keyword, message));
        }
        self.record.enter(ScopeKind::Once, Vec::new());
        self.enter_place(quote!(Objective), &[]);
        if keyword == "maximize" {
            self.record.push(quote!(__builder.maximize();));
        }
        self.is_in_objective = true;
        let node = self.number(value, names)?;
        if keyword == "minimize" && self.squares == Some(node) {
            self.record.push(quote!(__builder.lone_squares();));
        }
        let objective = quote!(__s2qp::Slot::OBJECTIVE);
        self.record.add(Sink::Objective, &[objective], &[node]);
        self.record.close();
        self.outline.objective_kinks = self.kinks.iter().copied().collect();
        Ok(())
    }

    fn output(
        &mut self,
        Output {
            heading,
            value,
            clauses,
        }: &Output,
        context: &Context,
    ) -> Outcome<()> {
        let name = &heading.name;
        self.record.statement = name.span();
        let variables = self.outline.variables.iter().map(|variable| &variable.name);
        let outputs = self.outline.outputs.iter().flat_map(|output| &output.name);
        if variables.chain(outputs).any(|taken| taken == name) {
            let message = format!(
                "`{name}` is declared twice as a field of the solution; rename this output"
            );
            return Err(self.refuse(name, message));
        }
        let context = self.enter_statement(clauses, context)?;
        let number = self.outline.outputs.len();
        let key = self.enter_member(quote!(Output(#number)), Some(heading), &context)?;
        let side = (self.operand(value, &context.names)?, value.tokens.span());
        let sizes = self.each_element(vec![side], Some(heading), |this, elements| {
            let target = |_| this.target(quote!(__builder.output()));
            let targets: Vec<_> = elements.iter().map(target).collect();
            this.record.add(Sink::Exact, &targets, &elements.concat());
        })?;
        self.record.close();
        self.outline.outputs.push(Reported {
            name: Some(name.clone()),
            text: String::new(),
            family: context.nested,
            key,
            sizes,
            kinks: Vec::new(),
        });
        Ok(())
    }

    /// The name of a new row or output.
    pub(super) fn target(&mut self, make: TokenStream) -> TokenStream {
        let slot = self.record.read_anew(Source::Slot, make, no_source());
        self.record.slots(&[slot]).into_iter().collect()
    }
}

/// Whether a clause loops over this name. That may move it, so it cannot be in a label.
fn is_looped_over(name: &Ident, clauses: &[Clause]) -> bool {
    clauses.iter().any(|clause| {
        matches!(clause, Clause::For { pattern, set }
            if set.tokens.word() == Some(name)
                && !pattern.names.contains(name)
                && !set.tokens.contains(|rest| rest.is("..")))
    })
}
