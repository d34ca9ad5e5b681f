//! The declarations of variables.

use std::rc::Rc;

use proc_macro2::Ident;
use quote::{ToTokens, quote};

use super::names::{Binding, Names};
use super::operands::Operand;
use super::rust::Place;
use super::{Dimension, Outcome, Resolver, Variable, spans};
use crate::graph::Node;
use crate::record::{Nature, Source, nowhere};
use crate::syntax::{self, Expr, Statement, Variables};

/// How `record` refers to a variable.
#[derive(Clone)]
pub(super) enum Handle {
    Slot(Node),
    /// The name of a value that checks indices and gives slots.
    Indexed(Ident),
}

/// One name of a `var`, and the statement that gives its bounds and start.
pub(super) type Declaration<'s> = (&'s syntax::Variable, &'s Variables);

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
        for syntax::Dimension { size, .. } in &variable.dimensions {
            if size.integer().is_some_and(i64::is_negative) {
                return Err(self.refuse(size, "a size cannot be negative; write 0 or more"));
            }
            let integer = self.integer(size, names, Place::Size)?;
            let dimension = Dimension {
                size: integer.known(),
                is_literal: size.size().is_some(),
            };
            self.outline.variables[number].dimensions.push(dimension);
            sizes.push(integer);
        }
        let handle = self.record.fresh("variable");
        let scope = self.record.enter(Nature::Once, Vec::new());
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
                nowhere(),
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
        self.record.enter(
            Nature::Loop,
            if is_uniform {
                Vec::new()
            } else {
                std::mem::take(&mut headers)
            },
        );

        let roles = [
            ("lower bound", &statement.lower, f64::NEG_INFINITY),
            ("upper bound", &statement.upper, f64::INFINITY),
            ("start", &statement.start, 0.0),
        ];
        let mut operands = Vec::new();
        for (role, given, default) in roles {
            operands.push(match given {
                Some(expr) => self.setting(expr, role, last_size, &names)?,
                None => Operand::Single(self.record.graph.constant(default)),
            });
        }
        if let (Some(lower), Some(upper)) = (&statement.lower, &statement.upper) {
            self.check_order([lower, upper], [&operands[0], &operands[1]])?;
        }
        let mut nodes = Vec::new();
        for ((role, given, _), operand) in roles.iter().zip(&operands) {
            nodes.push(self.along_last_index(handle, role, given.as_ref(), operand));
        }

        self.record.enter(Nature::Loop, headers);
        let elements: Vec<Node> = nodes
            .iter()
            .map(|&node| self.record.element(node, &indices.last()))
            .collect();
        self.record
            .compute(&elements, |values| quote!(__builder.element(#(#values),*);));
        self.record.close();
        self.record.close();
        Ok(())
    }

    /// A bound or a start.
    fn setting(
        &mut self,
        expr: &Expr,
        role: &str,
        last_size: Option<Option<usize>>,
        names: &Names,
    ) -> Outcome<Operand> {
        if let Some(name) = self.variable_in(expr, names) {
            let advice = if role == "start" {
                "give it as data"
            } else {
                "write a constraint instead"
            };
            return Err(self.misplaced_variable(name, names, &format!("a {role}"), advice));
        }
        let Some(size) = last_size else {
            return self.number(expr, names).map(Operand::Single);
        };
        let operand = self.operand(expr, names)?;
        match (operand.length(), size) {
            (Some(length), Some(size)) if length != size => {
                let message = format!(
                    "this array has size {length}, but the variable's last index has size {size}; \
                     give them one size"
                );
                Err(self.refuse(expr, message))
            }
            _ => Ok(operand),
        }
    }

    /// A node whose elements are those of a bound or a start. Its length is checked if it has one.
    fn along_last_index(
        &mut self,
        handle: &Ident,
        role: &str,
        expr: Option<&Expr>,
        operand: &Operand,
    ) -> Node {
        let spans = expr.map_or(nowhere(), |expr| spans(&expr.tokens));
        let node = match *operand {
            Operand::Single(node) => node,
            Operand::Array(_) => {
                let numbers = self.numbers(operand, spans[0]);
                self.record.read_anew(Source::Numbers, numbers, spans)
            }
        };
        if self.record.is_open(node) {
            let shape = self.record.shape(node);
            self.record
                .push(quote!(__s2qp::fits(&#handle, #role, #shape)?;));
        }
        node
    }

    /// Refuses literal bounds or limits that cross.
    pub(super) fn check_order(
        &mut self,
        exprs: [&Expr; 2],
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
        Err(self.refuse(exprs[0].to_token_stream(), message))
    }
}
