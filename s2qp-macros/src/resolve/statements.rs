//! The objective, constraints, outputs and blocks.

use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;

use super::names::{Binding, Names};
use super::operands::Operand;
use super::{Outcome, Reported, Resolver};
use crate::graph::{Node, Operator};
use crate::record::{Nature, Source, nowhere};
use crate::syntax::{Clause, Comparison, Constraint, Expr, Objective, Output, Relation, Statement};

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
            Statement::Variables(_) | Statement::Let(_) | Statement::Broken(_) => Ok(()),
        }
    }

    fn enter_statement(&mut self, clauses: &[Clause], context: &Context) -> Outcome<Context> {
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
    fn announce(&mut self, place: TokenStream, labels: &[(Ident, Ident)]) {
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
                Statement::Let(definition) => {
                    self.record.statement = definition.name.span();
                    if self
                        .variable_in(&definition.value, &context.names)
                        .is_some()
                    {
                        self.announce(quote!(Shared), &context.labels);
                    }
                    match self.attempt(|this| this.bind_let(definition, &context.names)) {
                        Some(names) => context.names = names,
                        None => broken.push(&definition.name),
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
        self.record.enter(Nature::Once, Vec::new());
        self.announce(quote!(Objective), &[]);
        if keyword == "maximize" {
            self.record.push(quote!(__builder.maximize();));
        }
        let node = self.number(value, names)?;
        self.record.add(&[quote!(__s2qp::Slot::OBJECTIVE)], &[node]);
        self.record.close();
        self.outline.objective_kinks = self.kinks.iter().copied().collect();
        Ok(())
    }

    fn output(
        &mut self,
        Output {
            name,
            value,
            clauses,
        }: &Output,
        context: &Context,
    ) -> Outcome<()> {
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
        self.announce(quote!(Output(#number)), &context.labels);
        let operand = self
            .operand(value, &context.names)?
            .map(|node| self.record.require_number(node));
        let targets: Vec<_> = operand
            .nodes()
            .iter()
            .map(|_| self.target(quote!(__builder.output())))
            .collect();
        self.record.add(&targets, operand.nodes());
        self.record.close();
        let (name, text, length) = (Some(name.clone()), String::new(), operand.length());
        self.outline.outputs.push(Reported {
            name,
            text,
            family: context.nested,
            length,
            kinks: Vec::new(),
        });
        Ok(())
    }

    /// The name of a new row or output.
    fn target(&mut self, make: TokenStream) -> TokenStream {
        let slot = self.record.read_anew(Source::Slot, make, nowhere());
        self.record.slots(&[slot]).into_iter().collect()
    }

    fn constraint(&mut self, constraint: &Constraint, context: &Context) -> Outcome<()> {
        let Constraint {
            name,
            relation,
            tokens,
            clauses,
        } = constraint;
        self.record.statement = tokens.span();
        if let Some(name) = name
            && self
                .outline
                .constraints
                .iter()
                .any(|other| other.name.as_ref() == Some(name))
        {
            let message = format!("the constraint `{name}` is declared twice; rename one of them");
            return Err(self.refuse(name, message));
        }
        let context = self.enter_statement(clauses, context)?;
        let number = self.outline.constraints.len();
        self.announce(quote!(Constraint(#number)), &context.labels);
        let strangers = self.doubts.strangers();
        let (form, sides) = self.sides(relation, &context.names)?;
        let length = match form {
            Some(form) => self.rows(form, sides, name.is_some())?,
            None => {
                self.doubts.no_variable(tokens, strangers);
                sides.iter().find_map(|(operand, _)| operand.length())
            }
        };
        self.record.close();
        let (name, text, kinks) = (
            name.clone(),
            tokens.text(),
            self.kinks.iter().copied().collect(),
        );
        self.outline.constraints.push(Reported {
            name,
            text,
            family: context.nested,
            length,
            kinks,
        });
        Ok(())
    }

    /// The operands of a relation, and what to make of them; `None` if they hold no variable.
    fn sides(&mut self, relation: &Relation, names: &Names) -> Outcome<(Option<Form>, Vec<Side>)> {
        let varies = |expr: &Expr| self.variable_in(expr, names).is_some();
        let (form, exprs) = match relation {
            Relation::Compare(a, comparison, b) => {
                let form = match (varies(a), varies(b)) {
                    (true, true) => Some(Form::Difference(*comparison)),
                    (true, false) => Some(Form::Left(*comparison)),
                    (false, true) => Some(Form::Right(*comparison)),
                    (false, false) => None,
                };
                (form, vec![a, b])
            }
            Relation::Between { lower, body, upper } => {
                if let Some(name) = self
                    .variable_in(lower, names)
                    .or(self.variable_in(upper, names))
                {
                    let place = "a limit of `lo <= e <= hi`";
                    return Err(self.misplaced_variable(
                        name,
                        names,
                        place,
                        "write two constraints",
                    ));
                }
                (
                    varies(body).then_some(Form::Between),
                    vec![lower, body, upper],
                )
            }
        };
        let mut sides = Vec::new();
        for expr in &exprs {
            sides.push((self.operand(expr, names)?, expr.tokens.span()));
        }
        if let [(lower, _), _, (upper, _)] = &sides[..] {
            self.check_order([exprs[0], exprs[2]], [lower, upper])?;
        }
        Ok((form, sides))
    }

    /// Adds the rows of one member, and gives their number if it is an array of known length.
    fn rows(&mut self, form: Form, sides: Vec<Side>, is_named: bool) -> Outcome<Option<usize>> {
        if let Some(length) = sides.iter().find_map(|(operand, _)| operand.length()) {
            let spread = sides
                .into_iter()
                .map(|(operand, span)| self.spread(operand, length, span));
            let sides = spread.collect::<Outcome<Vec<_>>>()?;
            let row = |element| sides.iter().map(|side: &Vec<Node>| side[element]).collect();
            self.add_rows(form, &(0..length).map(row).collect::<Vec<_>>());
            return Ok(Some(length));
        }
        let mut nodes: Vec<Node> = sides
            .iter()
            .map(|(operand, _)| operand.nodes()[0])
            .collect();
        // The type of a named constraint's dual cannot wait for rustc to find the shape.
        if is_named || !nodes.iter().any(|&node| self.record.is_open(node)) {
            for &node in &nodes {
                self.record.require_number(node);
            }
            self.add_rows(form, &[nodes]);
            return Ok(None);
        }
        let mut shape = self.record.shape(nodes[0]);
        for (&node, (_, span)) in nodes.iter().zip(&sides).skip(1) {
            let own = self.record.shape(node);
            shape = self.record.check("compare", *span, shape, own);
        }
        let index = self.record.enter_elements(quote!(__s2qp::length(#shape)));
        nodes
            .iter_mut()
            .for_each(|node| *node = self.record.element(*node, &index));
        self.add_rows(form, &[nodes]);
        self.record.close();
        Ok(None)
    }

    /// Each row is given as its two or three sides.
    fn add_rows(&mut self, form: Form, rows: &[Vec<Node>]) {
        let (mut targets, mut bodies) = (Vec::new(), Vec::new());
        for sides in rows {
            let [lower, body, upper] = form.standard(sides, &mut self.record.graph);
            let row = self.record.with_values(
                &[lower, upper],
                |limits| quote!(__builder.row(#(#limits),*)),
            );
            targets.push(self.target(row));
            bodies.push(body);
        }
        self.record.add(&targets, &bodies);
    }
}

/// One operand of a relation, and where it starts.
type Side = (Operand, Span);

/// Which sides of `a op b` hold variables. In each case the dual is that of `a op b + δ`.
#[derive(Clone, Copy)]
enum Form {
    /// `a op b`: data become the limit, so they may be infinite.
    Left(Comparison),
    /// `-b op -a`.
    Right(Comparison),
    /// `a - b op 0`.
    Difference(Comparison),
    Between,
}

impl Form {
    /// The row as `lower <= body <= upper`.
    fn standard(self, sides: &[Node], graph: &mut crate::graph::Graph) -> [Node; 3] {
        let (a, b) = (sides[0], sides[1]);
        let (body, comparison, limit) = match self {
            Self::Between => return [a, b, sides[2]],
            Self::Left(comparison) => (a, comparison, b),
            Self::Right(comparison) => (graph.negate(b), comparison, graph.negate(a)),
            Self::Difference(comparison) => (
                graph.binary(Operator::Subtract, a, b),
                comparison,
                graph.constant(0.0),
            ),
        };
        match comparison {
            Comparison::AtMost => [graph.constant(f64::NEG_INFINITY), body, limit],
            Comparison::AtLeast => [limit, body, graph.constant(f64::INFINITY)],
            Comparison::Equal => [limit, body, limit],
        }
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
