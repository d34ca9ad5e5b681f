//! What constraints and outputs share: a member's place, key and shape, and the walk over its
//! elements.

use proc_macro2::{Span, TokenStream};
use quote::quote;
use s2qp_formula::Node;

use super::operands::Operand;
use super::statements::Context;
use super::{Outcome, Resolver};
use crate::record::{Rule, Shown, Size};
use crate::syntax::Heading;

/// One operand of a statement, and where it starts.
pub(super) type Side = (Operand, Span);

impl Resolver<'_> {
    /// Tells the builder of a new member, and gives the position of its key's type.
    pub(super) fn enter_member(
        &mut self,
        place: TokenStream,
        heading: Option<&Heading>,
        context: &Context,
    ) -> Outcome<Option<usize>> {
        let parts = heading.map_or(&[][..], |heading| &heading.key);
        let Some(key_type) = self.key_type(parts)? else {
            self.enter_place(place, &context.labels);
            return Ok(None);
        };
        if !context.nested {
            let message = "a key tells the members of a family apart; add its loop, as in \
                           `name[i]: x[i] >= 0 for i in set`";
            return Err(self.refuse(&parts[0].name, message));
        }
        self.enter_place(place, &[]);
        self.add_key(key_type, parts, &context.names)?;
        Ok(Some(key_type))
    }

    /// Lets `add` record the elements of a member, each given as its sides. Gives the sizes that
    /// show in its field.
    pub(super) fn each_element(
        &mut self,
        sides: Vec<Side>,
        heading: Option<&Heading>,
        add: impl Fn(&mut Self, &[Vec<Node>]),
    ) -> Outcome<Vec<Size>> {
        let shown = (sides.iter()).fold(Shown::default(), |all, side| all.or(self.shown(&side.0)));
        let mut shown = shown.sizes().to_vec();
        if let Some(Heading {
            name,
            rank: rank @ 1..,
            ..
        }) = heading
        {
            let is_number = sides.iter().all(|side| self.is_number(&side.0));
            if is_number || !shown.is_empty() && shown.len() != *rank {
                let (kind, marks) =
                    [("number", ""), ("vector", "[..]"), ("matrix", "[..][..]")][shown.len()];
                return Err(
                    self.refuse(name, format!("this is a {kind}; write `{name}{marks}: …`"))
                );
            }
            shown.resize(*rank, Size::Free);
        }

        if let Some(sizes) = sides
            .iter()
            .find_map(|side| side.0.sizes())
            .map(<[_]>::to_vec)
        {
            let spread = (sides.into_iter()).map(|(side, span)| self.spread(side, &sizes, span));
            let sides = spread.collect::<Outcome<Vec<_>>>()?;
            if sizes.len() > 1 {
                self.record.push(quote!(__builder.member(&[#(#sizes),*]);));
            }
            let row = |element| sides.iter().map(|side: &Vec<Node>| side[element]).collect();
            add(
                self,
                &(0..sizes.iter().product()).map(row).collect::<Vec<_>>(),
            );
            return Ok(shown);
        }
        let mut nodes: Vec<Node> = sides.iter().map(|side| side.0.nodes()[0]).collect();
        // The type of a field cannot wait for rustc to find the shape, so it is a number. A sum
        // that is known to be one can add its terms straight to the row.
        for &node in &nodes {
            if heading.is_some() && shown.is_empty() && self.record.is_pending(node) {
                self.record.require_number(node);
            }
        }
        if !nodes.iter().any(|&node| self.record.is_open(node)) {
            add(self, &[nodes]);
            return Ok(shown);
        }
        let mut shape = self.record.shape(nodes[0]);
        for (&node, (_, span)) in nodes.iter().zip(&sides).skip(1) {
            let own = self.record.shape(node);
            shape = self.record.check(Rule::Compare, *span, shape, own);
        }
        if heading.is_some() {
            let kind = ["a_number", "a_vector", "a_matrix"][shown.len()];
            self.record.require(kind, &shape, sides[0].1);
        }
        let position = (self.record).enter_positions(quote!(__s2qp::member(__builder, #shape)));
        for node in &mut nodes {
            *node = self.record.element(*node, &position);
        }
        add(self, &[nodes]);
        self.record.close();
        Ok(shown)
    }
}
