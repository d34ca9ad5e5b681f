//! What an index gives: a part or an element of a variable, or of a computed array.

use proc_macro2::{Ident, TokenStream};
use quote::quote;
use s2qp_formula::Node;

use super::indices::Integer;
use super::keys::written_parts;
use super::names::{Binding, Names};
use super::operands::{MAX_WRITTEN_OUT, Operand, Value};
use super::rust::Place;
use super::variables::Handle;
use super::{Outcome, Refused, Resolver, spans};
use crate::mistakes::counted;
use crate::parse;
use crate::record::{Shown, Size, Source, no_source};
use crate::syntax::{Expr, Kind, Range};

/// A variable with its first indices.
#[derive(Clone)]
pub(super) struct Part {
    variable: usize,
    handle: Ident,
    needs_key: bool,
    indices: Vec<Integer>,
}

impl Resolver<'_> {
    pub(super) fn whole_variable(&mut self, variable: usize) -> Outcome<Value> {
        let declared = &mut self.outline.variables[variable];
        declared.used = true;
        Ok(match declared.handle.clone().ok_or(Refused)? {
            Handle::Slot(node) => node.into(),
            Handle::Indexed(handle) => Value::Part(Part {
                variable,
                handle,
                needs_key: declared.key.is_some(),
                indices: Vec::new(),
            }),
        })
    }

    /// The range that an index is, or that a `let` names, with the names in sight there.
    pub(super) fn range(&self, index: &Expr, names: &Names) -> Option<(Range, Names)> {
        match &index.bare().kind {
            Kind::Rust => Some((parse::range(index.bare().tokens.clone())?, names.clone())),
            Kind::Name(name) => match &*self.lookup(name, names)? {
                Binding::Data(data) => self.range(&data.definition, &data.names),
                _ => None,
            },
            _ => None,
        }
    }

    pub(super) fn indexed(&mut self, base: &Expr, index: &Expr, names: &Names) -> Outcome<Value> {
        if let Some(range) = self.range(index, names) {
            return self.slice(base, index, names, range).map(Value::from);
        }
        let mut part = match self.value(base, names)? {
            Value::Part(part) => part,
            Value::Operand(operand) => {
                let size = self.shown(&operand).sizes().first().copied();
                let position = self.position(base, index, size.unwrap_or_default(), names)?;
                return self.pick(operand, &position, base, index).map(Value::from);
            }
        };
        if std::mem::take(&mut part.needs_key) {
            let (handle, key) = (&part.handle, self.key_in(part.variable, index, names)?);
            part.handle = self.record.local(quote!(#handle.find(#key)?));
        } else {
            let size = self.sizes_left(&part)[0];
            part.indices.push(self.position(base, index, size, names)?);
        }
        Ok(match self.sizes_left(&part)[..] {
            [] => self.element(&part).into(),
            _ => Value::Part(part),
        })
    }

    fn position(
        &mut self,
        base: &Expr,
        index: &Expr,
        size: Size,
        names: &Names,
    ) -> Outcome<Integer> {
        if written_parts(index).is_some_and(|parts| parts.len() > 1) {
            let message = if self.is_leaf(base, names)? {
                "data take Rust's indices: write `a[i][j]`, or `a[(i, j)]` for nalgebra's matrices"
            } else {
                "each index has brackets of its own: write `x[i][j]`"
            };
            return Err(self.refuse(index, message));
        }
        let position = self.integer(index, names, Place::Index)?;
        self.check_literal_index(base, index, size.literal())?;
        Ok(position)
    }

    fn check_literal_index(
        &mut self,
        base: &Expr,
        index: &Expr,
        size: Option<usize>,
    ) -> Outcome<()> {
        let text = || base.tokens.text();
        let message = match (index.integer(), size) {
            (Some(..0), _) => {
                "indices count from 0; the last of `n` elements is `[n - 1]`".to_owned()
            }
            (Some(_), Some(0)) => format!("`{}` has no elements; give it a larger size", text()),
            (Some(position), Some(size)) if position as usize >= size => {
                let (elements, last) = (counted(size, "element", "elements"), size - 1);
                format!(
                    "`{}` has {elements}, counted from 0; the last is `[{last}]`",
                    text()
                )
            }
            _ => return Ok(()),
        };
        Err(self.refuse(index, message))
    }

    fn sizes_left(&self, part: &Part) -> Vec<Size> {
        let left = &self.outline.variables[part.variable].dimensions[part.indices.len()..];
        left.iter().map(|dimension| dimension.size).collect()
    }

    fn element(&mut self, part: &Part) -> Node {
        let (handle, indices) = (&part.handle, &part.indices);
        let code = quote!(#handle.at([#(#indices),*])?);
        self.record.read(Source::Slot, code, no_source())
    }

    /// Has the indices of a part checked here, whether or not an element is ever read.
    pub(super) fn check_indices(&mut self, part: &Part) {
        if !part.indices.is_empty() {
            self.element(part);
        }
    }

    /// The type of the shape of a vector or a matrix.
    pub(super) fn shape_type(&self, sizes: &[Size]) -> TokenStream {
        let lengths = sizes.iter().map(|size| match *size {
            Size::Free => quote!(__s2qp::Vector),
            Size::Literal(length) => quote!(__s2qp::Array<#length>),
            Size::Constant(number) => {
                let length = &self.outline.constants[number];
                quote!(__s2qp::Array<#length>)
            }
        });
        match sizes {
            [_] => lengths.collect(),
            _ => quote!(__s2qp::Matrix<#(#lengths),*>),
        }
    }

    /// A part as a vector or a matrix.
    pub(super) fn whole_part(&mut self, part: &Part, expr: &Expr) -> Outcome<Operand> {
        let (sizes, text) = (self.sizes_left(part), || expr.tokens.text());
        let message = match sizes[..] {
            _ if part.needs_key => format!(
                "`{0}` has keys, so it is no vector; give it one, as in \
                 `sum({0}[key] for key in set)`",
                text()
            ),
            [Size::Literal(length @ ..=MAX_WRITTEN_OUT)] => {
                let elements = (0..length).map(|position| {
                    let mut element = part.clone();
                    element.indices.push(Integer::Known(position as i128));
                    self.element(&element)
                });
                return Ok(Operand::vector(elements.collect()));
            }
            [_] | [_, _] => {
                let (handle, indices, shape) =
                    (&part.handle, &part.indices, self.shape_type(&sizes));
                let code = quote!(__s2qp::block::<#shape>(#handle.part([#(#indices),*])?));
                let block = self.record.read(Source::Slots, code, spans(&expr.tokens));
                return Ok(Operand::Single(self.record.show(block, Shown::of(&sizes))));
            }
            _ => format!(
                "`{}` has {} dimensions, and a matrix has two; give it another index",
                text(),
                sizes.len()
            ),
        };
        Err(self.refuse(expr, message))
    }
}
