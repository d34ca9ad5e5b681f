//! The declarations of variables.

use std::rc::Rc;

use proc_macro2::Ident;
use quote::{ToTokens, quote};
use s2qp_formula::Node;
use syn::spanned::Spanned;

use super::indices::Integer;
use super::keys::marker;
use super::names::{Binding, Names};
use super::operands::Operand;
use super::rust::Place;
use super::{Dimension, Outcome, Resolver, Variable};
use crate::record::{ScopeKind, Size, Source, no_source};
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
                        key: None,
                        key_parts: variable.key.len(),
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
        self.record.subject = Some(format!("`var {}`", variable.name));
        let key_type = self.key_type(&variable.key)?;
        self.outline.variables[number].key = key_type;
        let mut sizes = Vec::new();
        let mut under_indices = names.reserving(variable.key.iter().map(|part| &part.name));
        for dimension in &variable.dimensions {
            sizes.push(self.dimension(number, dimension, &under_indices)?);
            under_indices = under_indices.reserving(&dimension.index);
        }
        let handle = self.record.fresh("variable");
        let scope = self.record.enter(ScopeKind::Once, Vec::new());
        (self.record).push(quote!(let #handle = __builder.variable([#(#sizes),*])?;));
        let whole = if let Some(key_type) = key_type {
            let names = self.enter_clauses(&variable.clauses, names)?;
            self.add_key(key_type, &variable.key, &names)?;
            self.add_elements(number, &handle, (variable, statement), &names)?;
            self.record.close();
            let marker = marker(key_type);
            quote!(__builder.end_keys(#marker, #handle)?)
        } else {
            self.add_elements(number, &handle, (variable, statement), names)?;
            handle.to_token_stream()
        };
        self.record.leave();

        let steps = self.record.statements(scope);
        self.outline.variables[number].handle = Some(if sizes.is_empty() && key_type.is_none() {
            let code = quote!({ #steps #handle.at([])? });
            Handle::Slot(self.record.read_anew(Source::Slot, code, no_source()))
        } else {
            self.record.push(quote!(let #handle = { #steps #whole };));
            Handle::Indexed(handle)
        });
        Ok(())
    }

    /// Adds a dimension to the outline, and gives its size.
    fn dimension(
        &mut self,
        variable: usize,
        syntax::Dimension { size, is_const, .. }: &syntax::Dimension,
        names: &Names,
    ) -> Outcome<Integer> {
        if size.integer().is_some_and(i64::is_negative) {
            return Err(self.refuse(size, "a size cannot be negative; write 0 or more"));
        }
        let integer = self.integer(size, names, Place::Size)?;
        let shown = match integer.known() {
            Some(known) => Size::Literal(known),
            None if *is_const => {
                let code = self.rust(&size.tokens, names, Place::Size)?;
                let constant = match syn::parse2::<Ident>(size.to_token_stream()) {
                    Ok(name) if self.is_field(&name) => {
                        let message = format!(
                            "`{name}` is a field, and no constant; remove `const`, or make it a \
                             const generic of the struct"
                        );
                        return Err(self.refuse(size, message));
                    }
                    _ => quote!({ #code }),
                };
                self.outline.constants.push(constant);
                Size::Constant(self.outline.constants.len() - 1)
            }
            None => Size::Free,
        };
        self.outline.variables[variable].dimensions.push(Dimension {
            size: shown,
            is_fixed: *is_const || size.size().is_some(),
        });
        Ok(integer)
    }

    /// Adds the elements of a variable, or those of one of its keys.
    fn add_elements(
        &mut self,
        number: usize,
        handle: &Ident,
        (variable, statement): Declaration,
        names: &Names,
    ) -> Outcome<()> {
        let mut names = names.clone();
        let index = |dimension: &syntax::Dimension| match &dimension.index {
            Some(name) => self.bind_loop_name(name, &mut names, None),
            None => self.record.fresh("index"),
        };
        let indices: Vec<Ident> = variable.dimensions.iter().map(index).collect();
        let header = quote!(for [#(#indices),*] in #handle.indices());
        let mut headers = Vec::from_iter((!indices.is_empty()).then_some(header));
        // Without a named index the values are the same for all elements, and are read once.
        if (variable.dimensions.iter()).all(|dimension| dimension.index.is_none()) {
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
                Some(expr) => self.setting(number, expr, role, &names)?,
                None => Operand::Single(self.record.graph.constant(default)),
            });
        }
        if let Some(lower) = &statement.lower {
            self.check_order(lower, [&settings[0], &settings[1]])?;
        }
        let mut nodes = Vec::new();
        for (setting, (role, given, _)) in settings.iter().zip(roles) {
            let node = self.opened(setting, given.span());
            if self.record.is_open(node) {
                let shape = self.record.shape(node);
                (self.record).push(quote!(__s2qp::check_setting(#shape, &#handle, #role)?;));
                nodes.push((node, Some(shape)));
            } else {
                nodes.push((node, None));
            }
        }

        self.record.enter(ScopeKind::Loop, headers);
        let element = |(node, shape)| {
            let position = quote!(__s2qp::position_in(#shape, [#(#indices),*]));
            self.record.element(node, &position)
        };
        let elements: Vec<Node> = nodes.into_iter().map(element).collect();
        self.record
            .compute(&elements, |values| quote!(__builder.element(#(#values),*);));
        self.record.close();
        self.record.close();
        Ok(())
    }

    /// A bound or a start.
    fn setting(
        &mut self,
        variable: usize,
        expr: &Expr,
        role: &str,
        names: &Names,
    ) -> Outcome<Operand> {
        if let Some(name) = self.variable_in(expr, names) {
            let (place, advice) = match role {
                "start" => ("a start", "give it as data"),
                _ => ("a bound", "write a constraint instead"),
            };
            return Err(self.misplaced_variable(name, names, place, advice));
        }
        let Some(last) = self.outline.variables[variable].dimensions.last().copied() else {
            return self.number(expr, names).map(Operand::Single);
        };
        // A slice of data is Rust's here, so that any type which derefs to a slice can give one.
        let is_index = matches!(expr.bare().kind, Kind::Index(..) | Kind::Reference(_));
        let value = match is_index && self.is_leaf(expr, names)? {
            true => self.leaf(expr, names)?,
            false => self.value(expr, names)?,
        };
        let operand = self.operand_of(value, expr)?;
        if let (Some([.., own]), Size::Literal(size)) = (operand.sizes(), last.size)
            && *own != size
        {
            let message = format!(
                "this array has size {own}, but the variable's last index has size {size}; \
                 give them one size"
            );
            return Err(self.refuse(expr, message));
        }
        Ok(operand)
    }

    /// Refuses literal bounds or limits that cross.
    pub(super) fn check_order(
        &mut self,
        culprit: &Expr,
        [lower, upper]: [&Operand; 2],
    ) -> Outcome<()> {
        let count = lower.nodes().len().max(upper.nodes().len());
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
