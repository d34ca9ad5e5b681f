//! Constraints, as rows with limits.

use quote::quote;
use s2qp_formula::{Graph, Node, Operator};

use super::members::Side;
use super::names::Names;
use super::statements::Context;
use super::{Outcome, Reported, Resolver};
use crate::record::Sink;
use crate::syntax::{Comparison, Constraint, Expr, Relation};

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
    fn sink(self) -> Sink {
        use Comparison::Equal;
        match self {
            Self::Left(Equal) | Self::Right(Equal) | Self::Difference(Equal) => Sink::Exact,
            _ => Sink::Limited,
        }
    }

    /// The row as `lower <= body <= upper`.
    fn standard(self, sides: &[Node], graph: &mut Graph) -> [Node; 3] {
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

impl Resolver<'_> {
    pub(super) fn constraint(&mut self, constraint: &Constraint, context: &Context) -> Outcome<()> {
        let Constraint {
            heading,
            relation,
            tokens,
            clauses,
        } = constraint;
        self.record.statement = tokens.span();
        let name = heading.as_ref().map(|heading| &heading.name);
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
        let key = self.enter_member(quote!(Constraint(#number)), heading.as_ref(), &context)?;
        let free_names = self.deferred.free_names();
        let (form, sides) = self.sides(relation, &context.names)?;
        let sizes = match form {
            Some(form) => self.each_element(sides, heading.as_ref(), |this, rows| {
                this.add_rows(form, rows)
            })?,
            None => {
                self.deferred.no_variable(tokens, free_names);
                Vec::new()
            }
        };
        self.record.close();
        self.outline.constraints.push(Reported {
            name: name.cloned(),
            text: tokens.text(),
            family: context.nested,
            key,
            sizes,
            kinks: self.kinks.iter().copied().collect(),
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
            self.check_order(exprs[0], [lower, upper])?;
        }
        Ok((form, sides))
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
        self.record.add(form.sink(), &targets, &bodies);
    }
}
