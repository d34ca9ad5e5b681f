//! Vectors and matrices: their literals, products, transposes, elements and slices.

use std::rc::Rc;

use proc_macro2::Span;
use quote::{ToTokens, quote};
use s2qp_formula::{Node, Operator};

use super::indices::Integer;
use super::names::Names;
use super::operands::{MAX_WRITTEN_OUT, Operand, by};
use super::rust::Place;
use super::{Outcome, Resolver, spans};
use crate::limits::MAX_ARRAY_LENGTH;
use crate::parse::long_array;
use crate::record::{Record, Rule, Shown, Size, Source};
use crate::syntax::{Expr, Kind, Range};

impl Resolver<'_> {
    /// The length of a vector, if the text shows it as a literal.
    pub(super) fn literal_length(&mut self, operand: &Operand) -> Option<usize> {
        match self.shown(operand).sizes() {
            [length] => length.literal(),
            _ => None,
        }
    }

    /// `[a, b]`: a vector of numbers, or a matrix of rows.
    pub(super) fn stack(&mut self, whole: &Expr, items: Vec<(Operand, &Expr)>) -> Outcome<Operand> {
        let columns = (items.iter()).find_map(|(item, _)| self.literal_length(item));
        let sizes = Vec::from_iter([items.len()].into_iter().chain(columns));
        if sizes.iter().product::<usize>() > MAX_ARRAY_LENGTH {
            return Err(self.refuse(whole, long_array()));
        }
        let mut nodes = Vec::new();
        for (item, expr) in items {
            match columns {
                Some(columns) => {
                    nodes.extend(self.elements(item, &[columns], expr.tokens.span())?)
                }
                None => nodes.push(self.number_of(item, expr)?),
            }
        }
        Ok(Operand::Array(nodes, sizes))
    }

    /// `[..v, a]`.
    pub(super) fn join(
        &mut self,
        whole: &Expr,
        items: &[Rc<Expr>],
        names: &Names,
    ) -> Outcome<Operand> {
        let mut pieces = Vec::new();
        for item in items {
            let Kind::Spread(vector) = &item.kind else {
                pieces.push(Operand::vector(vec![self.number(item, names)?]));
                continue;
            };
            let (piece, span) = (self.operand(vector, names)?, vector.tokens.span());
            if self.is_number(&piece) || self.rank(&piece) == 2 {
                let message = "`..` lays out the elements of a vector; a number stands without it, \
                               and a matrix gives a row as `..m[i]`";
                return Err(self.refuse(item, message));
            }
            pieces.push(match self.literal_length(&piece) {
                Some(length @ ..=MAX_ARRAY_LENGTH) => {
                    Operand::vector(self.elements(piece, &[length], span)?)
                }
                _ => {
                    let shape = self.record.shape(piece.nodes()[0]);
                    self.record.require("a_vector", &shape, span);
                    piece
                }
            });
        }
        let nodes: Vec<Node> = pieces.iter().flat_map(Operand::nodes).copied().collect();
        if pieces.iter().all(|piece| piece.sizes().is_some()) && nodes.len() <= MAX_ARRAY_LENGTH {
            return Ok(Operand::vector(nodes));
        }
        let varies = nodes.iter().any(|&node| self.record.graph.varies(node));
        let (span, unwrap) = (whole.tokens.span(), self.record.unwrap());
        let stored = |piece: &Operand| {
            let node = self.opened(piece, span);
            self.record.stored(node, varies, span)
        };
        let stored: Vec<_> = pieces.iter().map(stored).collect();
        let code = quote!({
            let mut __list = __s2qp::List::new();
            #(__s2qp::append(&mut __list, &#stored) #unwrap;)*
            __s2qp::vector(__list)
        });
        let source = if varies {
            Source::Slots
        } else {
            Source::Numbers
        };
        let joined = self.record.read(source, code, spans(&whole.tokens));
        Ok(Operand::Single(
            self.record.show(joined, Shown::of(&[Size::Free])),
        ))
    }

    /// `a @ b`.
    pub(super) fn product(&mut self, span: Span, a: Operand, b: Operand) -> Outcome<Operand> {
        use Operand::{Array, Single};
        if self.is_number(&a) || self.is_number(&b) {
            let message = "`@` takes vectors and matrices; a number multiplies with `*`";
            return Err(self.refuse_at(span, message));
        }
        let ranks = [self.rank(&a), self.rank(&b)];
        let last = a.sizes().and_then(<[_]>::last);
        let inner = last.or(b.sizes().map(|sizes| &sizes[0])).copied();
        let inner = inner.filter(|inner| (1..=MAX_WRITTEN_OUT).contains(inner));
        match (a, b, inner, ranks) {
            (Array(a, left), Array(b, right), ..) => {
                self.written_product(span, (&a, &left), (&b, &right))
            }
            (a, b, _, [1, 1]) => self.dot(a, b, [span; 2]).map(Single),
            (Array(a, left), b, Some(inner), [_, 1]) => {
                let b = self.elements(b, &[inner], span)?;
                self.written_product(span, (&a, &left), (&b, &[inner]))
            }
            (a, Array(b, right), Some(inner), [1, _]) => {
                let a = self.elements(a, &[inner], span)?;
                self.written_product(span, (&a, &[inner]), (&b, &right))
            }
            (Array(weights, sizes), Single(b), Some(_), [1, _]) => {
                let shape = self.record.shape(b);
                (self.record).check(Rule::Multiplies, span, Record::literal_shape(&sizes), shape);
                Ok(self.combination(&weights, |this, index| this.row_of(b, &index)))
            }
            (Single(a), Array(weights, sizes), Some(_), [_, 1]) => {
                let shape = self.record.shape(a);
                (self.record).check(Rule::Multiplies, span, shape, Record::literal_shape(&sizes));
                Ok(self.combination(&weights, |this, index| {
                    let shown = |sizes: &[Size]| sizes[..sizes.len().saturating_sub(1)].to_vec();
                    this.record.view(a, "column", Some(&index), shown)
                }))
            }
            (a, b, ..) => {
                let operands = [self.opened(&a, span), self.opened(&b, span)];
                Ok(Single(self.record.multiply(operands, span)))
            }
        }
    }

    /// The sum of the rows or columns of an open formula, each times its weight.
    fn combination(
        &mut self,
        weights: &[Node],
        part: impl Fn(&mut Self, usize) -> Node,
    ) -> Operand {
        let term = |(index, &weight)| {
            let part = part(self, index);
            self.record.graph.binary(Operator::Multiply, part, weight)
        };
        let terms: Vec<_> = weights.iter().enumerate().map(term).collect();
        Operand::Single(self.record.graph.sum(terms))
    }

    fn written_product(
        &mut self,
        span: Span,
        (a, left): (&[Node], &[usize]),
        (b, right): (&[Node], &[usize]),
    ) -> Outcome<Operand> {
        let (rows, inner, columns) = (&left[..left.len() - 1], right[0], &right[1..]);
        if left.last() != Some(&inner) {
            let message = format!(
                "`@` cannot multiply the sizes {} and {}; the last size of the left must be the \
                 first of the right",
                by(left),
                by(right)
            );
            return Err(self.refuse_at(span, message));
        }
        let (sizes, width) = ([rows, columns].concat(), columns.iter().product::<usize>());
        if sizes.iter().product::<usize>() > MAX_ARRAY_LENGTH {
            return Err(self.refuse_at(span, long_array()));
        }
        let graph = &mut self.record.graph;
        let entry = |entry: usize| {
            let mut terms = Vec::new();
            for index in 0..inner {
                let pair = [
                    a[entry / width * inner + index],
                    b[index * width + entry % width],
                ];
                // A literal 0 is a gap in the matrix, and so in the derivatives.
                if pair.iter().all(|&factor| graph.value(factor) != Some(0.0)) {
                    terms.push(graph.binary(Operator::Multiply, pair[0], pair[1]));
                }
            }
            graph.sum(terms)
        };
        let nodes = (0..sizes.iter().product()).map(entry).collect();
        Ok(Operand::of(nodes, sizes))
    }

    /// The dot product of two operands that are not known to be numbers.
    pub(super) fn dot(&mut self, a: Operand, b: Operand, spans: [Span; 2]) -> Outcome<Node> {
        let span = spans[0];
        if self.rank(&a).max(self.rank(&b)) == 2 {
            let message = "`dot` takes vectors; for matrices write `a @ b`, or `sum(a .* b)`";
            return Err(self.refuse_at(span, message));
        }
        let Some(sizes) = a.sizes().or(b.sizes()).map(<[_]>::to_vec) else {
            let (record, a, b) = (&mut self.record, a.nodes()[0], b.nodes()[0]);
            let shapes = (record.shape(a), record.shape(b));
            let shape = record.check(Rule::Same, span, shapes.0, shapes.1);
            record.require("a_vector", &shape, span);
            let position = record.enter_positions(quote!(__s2qp::positions(#shape)));
            let (a, b) = (record.element(a, &position), record.element(b, &position));
            let part = (
                record.current(),
                record.graph.binary(Operator::Multiply, a, b),
            );
            record.leave();
            return Ok(record.total(vec![part], spans));
        };
        let (a, b) = (
            self.elements(a, &sizes, span)?,
            self.elements(b, &sizes, span)?,
        );
        let graph = &mut self.record.graph;
        let product = |(a, b)| graph.binary(Operator::Multiply, a, b);
        let products: Vec<_> = a.into_iter().zip(b).map(product).collect();
        Ok(graph.sum(products))
    }

    /// `None` if `.transpose()` is left to Rust.
    pub(super) fn transposed(&mut self, operand: Operand, span: Span) -> Outcome<Option<Operand>> {
        Ok(match (self.rank(&operand), operand) {
            (2, Operand::Array(nodes, sizes)) => {
                let [rows, columns] = [sizes[0], sizes[1]];
                let turned = |entry: usize| nodes[entry % rows * columns + entry / rows];
                let nodes = (0..nodes.len()).map(turned).collect();
                Some(Operand::Array(nodes, vec![columns, rows]))
            }
            (1, ref vector @ Operand::Single(_)) if self.literal_length(vector).is_none() => {
                let message = "a vector has no transpose, and `@` needs none: write `x @ q @ x`";
                return Err(self.refuse_at(span, message));
            }
            (rank @ (0 | 2), Operand::Single(node))
                if self.record.is_open(node)
                    && (rank == 2 || !self.record.reads_returned(node)) =>
            {
                let shape = self.record.shape(node);
                self.record.require("a_matrix", &shape, span);
                let shown = |sizes: &[Size]| sizes.iter().rev().copied().collect();
                Some(Operand::Single(self.record.view(
                    node,
                    "transposed",
                    None,
                    shown,
                )))
            }
            _ => None,
        })
    }

    fn row_of(&mut self, node: Node, index: &dyn ToTokens) -> Node {
        let shown = |sizes: &[Size]| sizes.iter().skip(1).copied().collect();
        self.record.view(node, "row", Some(index), shown)
    }

    /// An operand that takes an index, as an open formula, and the size of that index.
    fn indexable(
        &mut self,
        array: &Operand,
        base: &Expr,
        index: &Expr,
    ) -> Outcome<(Node, syn::Ident)> {
        if self.is_number(array) {
            let text = base.tokens.text();
            let message = format!("too many indices: `{text}` is one number; remove this index");
            return Err(self.refuse(index, message));
        }
        let span = index.tokens.span();
        let node = self.opened(array, span);
        let shape = self.record.shape(node);
        Ok((node, self.record.require("an_array", &shape, span)))
    }

    /// An element of a computed vector, or a row of a matrix.
    pub(super) fn pick(
        &mut self,
        array: Operand,
        position: &Integer,
        base: &Expr,
        index: &Expr,
    ) -> Outcome<Operand> {
        if let Operand::Array(nodes, sizes) = &array
            && let Some(row) = position.known().filter(|&row| row < sizes[0])
        {
            let width = nodes.len() / sizes[0];
            return Ok(Operand::of(
                nodes[row * width..][..width].to_vec(),
                sizes[1..].to_vec(),
            ));
        }
        let (node, length) = self.indexable(&array, base, index)?;
        let (text, unwrap) = (base.tokens.text(), self.record.unwrap());
        let row =
            (self.record).local(quote!(__s2qp::element_of(#text, #position, #length) #unwrap));
        let is_vector = match self.rank(&array) {
            0 => self.record.reads_returned(node),
            rank => rank == 1,
        };
        Ok(Operand::Single(match is_vector {
            true => {
                let shape = self.record.shape(node);
                self.record.require("a_vector", &shape, index.tokens.span());
                self.record.element(node, &quote!([#row, 0]))
            }
            false => self.row_of(node, &row),
        }))
    }

    /// Some elements of a vector, or some rows of a matrix.
    pub(super) fn slice(
        &mut self,
        base: &Expr,
        index: &Expr,
        names: &Names,
        (range, range_names): (Range, Names),
    ) -> Outcome<Operand> {
        let (is_leaf, array) = (self.is_leaf(base, names)?, self.operand(base, names)?);
        let shown = self.shown(&array);
        let length = shown.sizes().first().and_then(|size| size.literal());
        let mut integer = |end: &Option<Expr>| {
            (end.as_ref())
                .map(|end| self.integer(end, &range_names, Place::Index))
                .transpose()
        };
        let (start, end) = (integer(&range.start)?, integer(&range.end)?);
        let past = Integer::Known(range.is_inclusive.into());
        let end = end.map(|end| end.combine(Operator::Add, past));
        let end = end.or(length.map(|length| Integer::Known(length as i128)));
        let start = start.unwrap_or(Integer::Known(0));

        let mut count = None;
        if let (&Integer::Known(start), Some(Integer::Known(end))) = (&start, end.clone()) {
            let is_written = [&range.start, &range.end]
                .into_iter()
                .flatten()
                .all(|end| end.integer().is_some());
            if 0 <= start && start <= end && end <= length.unwrap_or(u32::MAX as usize) as i128 {
                count = Some((end - start) as usize);
            } else if is_written {
                let limit = length.map_or(String::new(), |length| format!(", up to {length}"));
                let message = format!(
                    "this range does not lie within `{}`; its ends count upwards from 0{limit}",
                    base.tokens.text()
                );
                return Err(self.refuse(index, message));
            }
        }
        if let (Operand::Array(nodes, sizes), Some(start), Some(count)) =
            (&array, start.known(), count)
        {
            let width: usize = sizes[1..].iter().product();
            let nodes = nodes[start * width..][..count * width].to_vec();
            return Ok(Operand::Array(nodes, [&[count], &sizes[1..]].concat()));
        }

        let (node, length) = self.indexable(&array, base, index)?;
        let size = count.map_or(Size::Free, Size::Literal);
        let end = match end {
            Some(end) => quote!(::core::option::Option::Some(#end)),
            None => quote!(::core::option::Option::None),
        };
        let (kind, text) = (self.shape_type(&[size]), base.tokens.text());
        let unwrap = self.record.unwrap_sizes();
        let code = quote!(__s2qp::range_of::<#kind>(#text, (#start, #end), #length) #unwrap);
        let range = self.record.local(code);
        let rest = shown.sizes().get(1..).unwrap_or_default();
        let sliced = |_: &[Size]| {
            if is_leaf {
                Vec::new()
            } else {
                [&[size], rest].concat()
            }
        };
        let slice = Operand::Single(self.record.view(node, "slice", Some(&range), sliced));
        match self.literal_length(&slice) {
            Some(count @ ..=MAX_WRITTEN_OUT) => {
                (self.elements(slice, &[count], index.tokens.span())).map(Operand::vector)
            }
            _ => Ok(slice),
        }
    }
}
