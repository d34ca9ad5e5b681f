//! Stage 5: the tokens of the expansion. Both forms of the macro share all but the outermost.

mod results;

use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use crate::code::{self, Kernel};
use crate::mistakes::Mistakes;
use crate::resolve::Outline;

/// `root` is the path of the `s2qp` crate. All other stages write `__s2qp_root` for it.
pub(crate) fn model(
    root: &TokenStream,
    item: Option<&syn::ItemStruct>,
    outline: &Outline,
    steps: TokenStream,
    kernels: &[Kernel],
    mistakes: &mut Mistakes,
) -> TokenStream {
    let structs = results::structs(outline);
    let code = code::kernels(kernels, mistakes);
    let lints = lints();
    let module = quote! {
        use #root::__private::root as __s2qp_root;
        #lints
        mod __model {
            use #root::__private::root as __s2qp_root;
            use __s2qp_root::__private as __s2qp;
            #structs
            #code
        }
    };

    let count = kernels.len();
    let kernels = (0..count).map(|number| format_ident!("Kernel{number}"));
    let record = quote! {
        use __s2qp_root::__private as __s2qp;
        let __kernels: [__s2qp::KernelId; #count] = [#(__builder.kernel(&__model::#kernels)),*];
        #steps
        ::core::result::Result::Ok(())
    };

    // rustc says nothing more about a type that is in error, so no use of the results is blamed.
    let values = if mistakes.is_empty() {
        let (types, constants) = (&outline.key_types, &outline.constants);
        quote!(__model::Values<#(#types,)* #(#constants,)*>)
    } else {
        let errors = mistakes.to_compile_errors();
        quote!([(); { #errors }])
    };
    match item {
        Some(item) => as_item(item, &module, &values, &record),
        None => quote!({
            #module
            #lints
            let problem = __s2qp_root::__private::inline(
                ::core::marker::PhantomData::<#values>,
                |__builder, _, __values| { #record },
            );
            problem
        }),
    }
}

fn as_item(
    item: &syn::ItemStruct,
    module: &TokenStream,
    values: &TokenStream,
    record: &TokenStream,
) -> TokenStream {
    let (name, visibility) = (&item.ident, &item.vis);
    let (parameters, arguments, bounds) = item.generics.split_for_impl();
    let conditions = item
        .attrs
        .iter()
        .filter(|attribute| attribute.path().is_ident("cfg"));
    let lints = lints();
    let result = |value| quote!(::core::result::Result<#value, __s2qp_root::Error>);
    let solved = result(quote!(__s2qp_root::SolutionOf<Self>));
    let (recorded, derivatives) = (result(quote!(())), result(quote!(__s2qp_root::Derivatives)));
    quote! {
        #item

        #(#conditions)*
        #lints
        const _: () = {
            #module

            impl #parameters __s2qp_root::__private::Model for #name #arguments #bounds {
                type Values = #values;

                fn record<'__data>(
                    &'__data self,
                    __builder: &mut __s2qp_root::__private::Builder<'__data>,
                ) -> #recorded {
                    let __values = ::core::marker::PhantomData::<Self::Values>;
                    #record
                }
            }

            impl #parameters #name #arguments #bounds {
                /// Solves with the default options. `Ok` only at a point that passes the
                /// optimality test.
                #visibility fn solve(&self) -> #solved {
                    self.solve_with(::core::default::Default::default())
                }

                /// Solves with these options.
                #visibility fn solve_with(&self, options: __s2qp_root::Options) -> #solved {
                    __s2qp_root::__private::solve(self, options)
                }

                /// The values and exact derivatives at the point `x` with the multipliers `y`.
                #visibility fn derivatives(&self, x: &[f64], y: &[f64]) -> #derivatives {
                    __s2qp_root::__private::derivatives(self, x, y)
                }
            }
        };
    }
}

/// The user's tokens are regrouped and repeated, so lints would judge code that nobody wrote. Those
/// that a crate may well forbid cannot be allowed; they pass over tokens with the macro's own span.
fn lints() -> TokenStream {
    quote! {
        #[allow(
            unused_comparisons,
            clippy::all, clippy::pedantic, clippy::nursery, clippy::restriction,
        )]
    }
}
