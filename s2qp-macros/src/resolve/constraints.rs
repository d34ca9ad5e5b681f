//! Constraints, as rows with limits.

use proc_macro2::Span;
use quote::{ToTokens, quote, quote_spanned};
use s2qp_formula::{Graph, Node, Operator};

use super::names::Names;
use super::operands::Operand;
use super::statements::Context;
use super::{Outcome, Reported, Resolver};
use crate::record::{ScopeKind, Sink};
use crate::syntax::{Comparison, Constraint, Expr, Relation};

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
        self.enter_place(quote!(Constraint(#number)), &context.labels);
        let free_names = self.deferred.free_names();
        let (form, sides) = self.sides(relation, &context.names)?;
        let length = match form {
            Some(form) => self.rows(form, sides, name.is_some())?,
            None => {
                self.deferred.no_variable(tokens, free_names);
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
            self.check_order(exprs[0], [lower, upper])?;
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
        // The type of a named constraint's dual cannot wait for rustc to find the shape, so it is a
        // number. A sum that is known to be one can add its terms straight to the row.
        for &node in &nodes {
            if is_named && self.record.is_pending(node) {
                self.record.require_number(node);
            }
        }
        if !nodes.iter().any(|&node| self.record.is_open(node)) {
            self.add_rows(form, &[nodes]);
            return Ok(None);
        }
        let mut shape = self.record.shape(nodes[0]);
        for (&node, (_, span)) in nodes.iter().zip(&sides).skip(1) {
            let own = self.record.shape(node);
            shape = self.record.check("compare", *span, shape, own);
        }
        let index = if is_named {
            self.record
                .push(quote_spanned!(sides[0].1=> __s2qp::named((#shape,));));
            self.record.enter(ScopeKind::Once, Vec::new());
            quote!(0)
        } else {
            self.record
                .enter_elements(quote!(__s2qp::length(#shape)))
                .to_token_stream()
        };
        for node in &mut nodes {
            *node = self.record.element(*node, &index);
        }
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
        self.record.add(form.sink(), &targets, &bodies);
    }
}
