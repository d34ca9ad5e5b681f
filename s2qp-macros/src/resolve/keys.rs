//! Keys: of a variable's elements, of a family's members, and in an index.

use proc_macro2::{Delimiter, TokenStream};
use quote::{ToTokens, format_ident, quote, quote_spanned};

use super::names::{Binding, Names};
use super::rust::Place;
use super::{Outcome, Resolver};
use crate::parse;
use crate::syntax::{Expr, KeyPart, Kind, Tokens};

/// One part alone, or the tuple of several.
fn tuple(parts: &[TokenStream]) -> TokenStream {
    match parts {
        [only] => only.clone(),
        _ => quote!((#(#parts),*)),
    }
}

/// An expression whose type holds that of a key.
pub(super) fn marker(key_type: usize) -> TokenStream {
    let function = format_ident!("key_{key_type}");
    quote!(__model::#function(__values))
}

impl Resolver<'_> {
    /// Notes the type of a key, and gives its position. `None` if there is no key.
    pub(super) fn key_type(&mut self, parts: &[KeyPart]) -> Outcome<Option<usize>> {
        if parts.is_empty() {
            return Ok(None);
        }
        let mut kinds = Vec::new();
        for KeyPart { name, kind } in parts {
            if kind.is_none() && self.fields.is_some() {
                let message = format!(
                    "a model that is an item must give the type of each key, which is in the type \
                     of its solution: write `{name}: usize`, or `{name}: String`"
                );
                return Err(self.refuse(name, message));
            }
            kinds.push(kind.as_ref().map_or(quote!(_), ToTokens::to_token_stream));
        }
        self.outline.key_types.push(tuple(&kinds));
        Ok(Some(self.outline.key_types.len() - 1))
    }

    /// Hands the builder the key of the current member or element.
    pub(super) fn add_key(
        &mut self,
        key_type: usize,
        parts: &[KeyPart],
        names: &Names,
    ) -> Outcome<()> {
        let mut values = Vec::new();
        for KeyPart { name, kind } in parts {
            let item = self.item(&Tokens::new(name.to_token_stream(), name.span()), names)?;
            values.push(match kind {
                Some(kind) => quote_spanned!(name.span()=> __s2qp::key::<#kind>(#item)),
                None => item,
            });
        }
        let (key, marker, builder) = (tuple(&values), marker(key_type), quote!(__builder));
        let span = parts[0].name.span();
        (self.record).push(quote_spanned!(span=> __s2qp::add_key!(#builder, #marker, #key);));
        Ok(())
    }

    /// A value of the user's as a key.
    fn item(&mut self, tokens: &Tokens, names: &Names) -> Outcome<TokenStream> {
        let code = self.rust(tokens, names, Place::Index)?;
        let code = quote_spanned!(tokens.last_span()=> (#code));
        Ok(quote_spanned!(tokens.span()=> __s2qp::item(&#code).key()))
    }

    /// The key in an index of a variable.
    pub(super) fn key_in(
        &mut self,
        variable: usize,
        index: &Expr,
        names: &Names,
    ) -> Outcome<TokenStream> {
        let declared = &self.outline.variables[variable];
        if let Some(parts) = written_parts(index)
            && declared.key_parts > 1
            && parts.len() != declared.key_parts
        {
            let (name, wanted, given) = (&declared.name, declared.key_parts, parts.len());
            let message = format!(
                "a key of `{name}` has {wanted} parts, not {given}; give one for each of its loops"
            );
            return Err(self.refuse(index, message));
        }
        self.key(index, names)
    }

    /// In a tuple that is written out, each part may be a reference.
    fn key(&mut self, expr: &Expr, names: &Names) -> Outcome<TokenStream> {
        self.descend(&expr.tokens, |this| {
            if let Some(parts) = written_parts(expr) {
                let keys = parts.iter().map(|part| this.key(part, names));
                let keys = keys.collect::<Outcome<Vec<_>>>()?;
                return Ok(quote_spanned!(expr.tokens.span()=> (#(#keys,)*)));
            }
            if let Kind::Name(name) = &expr.bare().kind
                && let Some(Binding::Data(data)) = this.lookup(name, names).as_deref()
                && written_parts(&data.definition).is_some()
            {
                return this.key(&data.definition, &data.names);
            }
            let item = this.item(&expr.tokens, names)?;
            Ok(quote_spanned!(expr.tokens.span()=> __s2qp::key(#item)))
        })
    }
}

/// The parts of `a, b`, `(a, b)` or `&(a, b)`.
pub(super) fn written_parts(expr: &Expr) -> Option<Vec<std::rc::Rc<Expr>>> {
    let expr = expr.bare();
    match &expr.kind {
        Kind::Key(parts) => Some(parts.clone()),
        Kind::Reference(inner) => written_parts(inner),
        Kind::Rust if expr.tokens.trees().len() == 1 => {
            parse::arguments(expr.tokens.clone().group(Delimiter::Parenthesis)?).ok()
        }
        _ => None,
    }
}
