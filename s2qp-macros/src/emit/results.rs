//! Writes the structs in which a model's results come back.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use s2qp_formula::Kink;

use crate::hygiene::unlinted;
use crate::resolve::{Outline, Reported, Variable};

/// `Values`, `Variables` and `Duals`.
pub(super) fn structs(outline: &Outline) -> TokenStream {
    let variables: Vec<_> = outline.variables.iter().map(variable_field).collect();
    let outputs = outline.outputs.iter().filter_map(reported_field);
    let duals = outline.constraints.iter().filter_map(reported_field);
    let values = if outline.outputs.is_empty() {
        quote! {
            __s2qp::fields! { pub struct Values { #(#variables),* } }
            pub type Variables = Values;
        }
    } else {
        quote! {
            __s2qp::fields! { pub struct Values { #(#variables,)* #(#outputs),* } }
            __s2qp::fields! { pub struct Variables { #(#variables),* } }
        }
    };
    let names = outline
        .variables
        .iter()
        .map(|variable| plain(&variable.name));
    let constraints = outline.constraints.iter().map(statement);
    let outputs = outline.outputs.iter().map(statement);
    let kinks = kink_list(&outline.objective_kinks);
    quote! {
        #values
        __s2qp::fields! { pub struct Duals { #(#duals),* } }

        impl __s2qp_root::Values for Values {
            type Variables = Variables;
            type Duals = Duals;
            const OUTLINE: &'static __s2qp::Outline = &__s2qp::Outline {
                variables: &[#(#names),*],
                constraints: &[#(#constraints),*],
                outputs: &[#(#outputs),*],
                objective_kinks: #kinks,
            };
        }
    }
}

/// A name without the `r#` of a raw one.
fn plain(name: &syn::Ident) -> String {
    syn::ext::IdentExt::unraw(name).to_string()
}

fn field(name: &syn::Ident) -> syn::Ident {
    let mut field = name.clone();
    field.set_span(unlinted(name.span()));
    field
}

/// The first dimension is always a `Vec`.
fn variable_field(variable: &Variable) -> TokenStream {
    let dimensions = variable.dimensions.iter().enumerate().rev();
    let kind = dimensions.fold(
        quote!(f64),
        |inner, (position, dimension)| match dimension.size {
            Some(size) if position > 0 && dimension.is_literal => quote!([#inner; #size]),
            _ => quote!(::std::vec::Vec<#inner>),
        },
    );
    let name = field(&variable.name);
    quote!(pub #name: #kind)
}

fn reported_field(reported: &Reported) -> Option<TokenStream> {
    let name = field(reported.name.as_ref()?);
    let member = reported
        .length
        .map_or(quote!(f64), |length| quote!([f64; #length]));
    Some(if reported.family {
        quote!(pub #name: ::std::vec::Vec<#member>)
    } else {
        quote!(pub #name: #member)
    })
}

fn statement(reported: &Reported) -> TokenStream {
    let Reported {
        name,
        text,
        family,
        kinks,
        ..
    } = reported;
    let (named, name) = (name.is_some(), name.as_ref().map_or(text.clone(), plain));
    let kinks = kink_list(kinks);
    quote!(__s2qp::Statement { name: #name, named: #named, family: #family, kinks: #kinks })
}

fn kink_list(kinks: &[Kink]) -> TokenStream {
    let names = kinks
        .iter()
        .map(|kink| format_ident!("{}", format!("{kink:?}")));
    quote!(&[#(__s2qp::formula::Kink::#names),*])
}
