//! Writes the structs in which a model's results come back.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use s2qp_formula::Kink;

use crate::hygiene::unlinted;
use crate::record::Size;
use crate::resolve::{Outline, Reported, Variable};

/// `Values`, `Variables` and `Duals`.
pub(super) fn structs(outline: &Outline) -> TokenStream {
    let variables: Vec<_> = outline.variables.iter().map(variable_field).collect();
    let outputs = outline.outputs.iter().filter_map(reported_field);
    let duals = outline.constraints.iter().filter_map(reported_field);
    // The module sees no name of the user's, so the sizes and the keys' types are parameters.
    let keys: Vec<_> = (0..outline.key_types.len()).map(key_type).collect();
    let sizes: Vec<_> = (0..outline.constants.len()).map(constant).collect();
    let generics = quote!([#(#keys)*] [#(#sizes)*]);
    let parameters = quote!(<#(#keys: __s2qp::Key,)* #(const #sizes: usize,)*>);
    let arguments = quote!(<#(#keys,)* #(#sizes,)*>);
    let markers = keys.iter().enumerate().map(|(number, key)| {
        let (name, marker) = (
            format_ident!("key_{number}"),
            quote!(::core::marker::PhantomData),
        );
        quote!(pub fn #name #parameters(_: #marker<Values #arguments>) -> #marker<#key> { #marker })
    });
    let values = if outline.outputs.is_empty() {
        quote! {
            __s2qp::fields! { pub struct Values #generics { #(#variables),* } }
            pub use self::Values as Variables;
        }
    } else {
        quote! {
            __s2qp::fields! { pub struct Values #generics { #(#variables,)* #(#outputs),* } }
            __s2qp::fields! { pub struct Variables #generics { #(#variables),* } }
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
        __s2qp::fields! { pub struct Duals #generics { #(#duals),* } }

        #(#markers)*

        impl #parameters __s2qp_root::Values for Values #arguments {
            type Variables = Variables #arguments;
            type Duals = Duals #arguments;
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

/// A list of some type. Only one whose size shows is an array.
fn list(item: TokenStream, size: Size) -> TokenStream {
    match size {
        Size::Free => quote!(::std::vec::Vec<#item>),
        Size::Literal(size) => quote!([#item; #size]),
        Size::Constant(number) => {
            let size = constant(number);
            quote!([#item; #size])
        }
    }
}

fn map(key: usize, value: TokenStream) -> TokenStream {
    let key = key_type(key);
    quote!(__s2qp_root::Map<#key, #value>)
}

fn constant(number: usize) -> syn::Ident {
    format_ident!("__SIZE{number}")
}

fn key_type(number: usize) -> syn::Ident {
    format_ident!("__Key{number}")
}

/// The first index is always that of a `Vec` or a map.
fn variable_field(variable: &Variable) -> TokenStream {
    let dimensions = variable.dimensions.iter().enumerate().rev();
    let mut kind = dimensions.fold(quote!(f64), |inner, (position, dimension)| {
        let is_array = dimension.is_fixed && (position > 0 || variable.key.is_some());
        list(inner, if is_array { dimension.size } else { Size::Free })
    });
    if let Some(key) = variable.key {
        kind = map(key, kind);
    }
    let name = field(&variable.name);
    quote!(pub #name: #kind)
}

fn reported_field(reported: &Reported) -> Option<TokenStream> {
    let name = field(reported.name.as_ref()?);
    let member = match reported.sizes[..] {
        [] => quote!(f64),
        [length] => list(quote!(f64), length),
        [.., columns] => list(list(quote!(f64), columns), Size::Free),
    };
    let kind = match reported.key {
        Some(key) => map(key, member),
        None if reported.family => list(member, Size::Free),
        None => member,
    };
    Some(quote!(pub #name: #kind))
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
