//! Calls: of a `let` function, which is written out; of a built-in; or of the user's Rust.

use std::rc::Rc;

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, format_ident, quote, quote_spanned};

use super::built_ins::BuiltIn;
use super::names::{Binding, Function, Names};
use super::operands::Value;
use super::rust::Place;
use super::{Outcome, Refused, Resolver, spans};
use crate::record::Source;
use crate::syntax::{Expr, Kind, Method};

/// What people call on a `Vec`, and a variable does not have.
const COLLECTION_METHODS: [&str; 7] = [
    "len",
    "iter",
    "into_iter",
    "sum",
    "product",
    "first",
    "last",
];

pub(super) enum Callee {
    Let(Rc<Function>),
    /// With its own name, which a `let` may stand for.
    BuiltIn(BuiltIn, Ident),
    Rust,
}

/// A call of a Rust function with variables, as it is put together.
#[derive(Default)]
struct RustCall {
    /// For each argument that holds variables: its name in the closure, and its slots.
    varying: Vec<(Ident, TokenStream)>,
    /// The loop names that the other arguments read.
    loop_names: Vec<Ident>,
    /// The arguments whose types the function may choose: a name for each, and its value.
    passed: Vec<(Ident, TokenStream)>,
}

impl Resolver<'_> {
    pub(super) fn callee(&mut self, callee: &Expr, names: &Names) -> Outcome<Callee> {
        match &callee.bare().kind {
            Kind::Name(name) => self.callee_named(name, names),
            Kind::Chain(..) | Kind::Negate(_) | Kind::Power(..) => Err(self.missing_times(callee)),
            _ if self.variable_in(callee, names).is_some() => Err(self.missing_times(callee)),
            _ => Ok(Callee::Rust),
        }
    }

    fn missing_times(&mut self, factor: &Expr) -> Refused {
        let message = format!(
            "a product needs its `*`: write `{} * (…)`",
            factor.tokens.text()
        );
        self.refuse(factor, message)
    }

    pub(super) fn callee_named(&mut self, name: &Ident, names: &Names) -> Outcome<Callee> {
        let Some(binding) = self.lookup(name, names) else {
            return Ok(BuiltIn::function(name)
                .map_or(Callee::Rust, |known| Callee::BuiltIn(known, name.clone())));
        };
        match &*binding {
            Binding::Function(function) => Ok(Callee::Let(function.clone())),
            Binding::Data(data) => self.descend(&data.definition.tokens, |this| {
                match &data.definition.bare().kind {
                    Kind::Name(name) => this.callee_named(name, &data.names),
                    _ => Ok(Callee::Rust),
                }
            }),
            Binding::Loop { .. } | Binding::Hidden => Ok(Callee::Rust),
            Binding::Variable(_) | Binding::Value(_) => {
                let message = format!(
                    "`{name}` is no function; index it as `{name}[…]`, or multiply with `*`"
                );
                Err(self.refuse(name, message))
            }
            Binding::Broken => Err(Refused),
        }
    }

    pub(super) fn call(
        &mut self,
        call: &Expr,
        callee: &Expr,
        arguments: &[Rc<Expr>],
        names: &Names,
    ) -> Outcome<Value> {
        match self.callee(callee, names)? {
            Callee::Let(function) => self.call_let(&function, arguments, call, names),
            Callee::BuiltIn(built_in, mut name) => {
                name.set_span(callee.tokens.span());
                let arguments: Vec<&Expr> = arguments.iter().map(Rc::as_ref).collect();
                self.built_in(built_in, &name, call, &arguments, names)
            }
            Callee::Rust if self.variable_in(call, names).is_none() => self.leaf(call, names),
            Callee::Rust => {
                let mut parts = RustCall::default();
                let function = self.captured(&mut parts, |this| {
                    this.rust_callee(&callee.tokens, arguments.len(), names, Place::Leaf)
                })?;
                let arguments = self.rust_arguments(&mut parts, call, arguments, names)?;
                Ok(self.rust_call(parts, call, &quote!(#function #arguments)))
            }
        }
    }

    pub(super) fn call_let(
        &mut self,
        function: &Function,
        arguments: &[Rc<Expr>],
        call: &dyn ToTokens,
        names: &Names,
    ) -> Outcome<Value> {
        let inside = self.bind_arguments(function, arguments, call, names)?;
        self.deferred.read_as_real(&function.definition.value);
        self.value(&function.definition.value, &inside)
    }

    /// The built-in that a method call means, if it is not Rust's.
    pub(super) fn built_in_method(
        &mut self,
        method: &Method,
        names: &Names,
    ) -> Outcome<Option<BuiltIn>> {
        if method.name == "transpose" && method.arguments.is_empty() {
            let is_ours = self.variable_in(&method.receiver, names).is_none()
                && self.is_beyond_rust(&method.receiver, names);
            return Ok(is_ours.then_some(BuiltIn::Transpose));
        }
        let Some(built_in) = BuiltIn::method(&method.name) else {
            return Ok(None);
        };
        let takes_variables = method
            .arguments
            .iter()
            .any(|e| self.variable_in(e, names).is_some());
        let is_ours = if self.is_leaf(&method.receiver, names)? {
            // `limit.min(x)` is the built-in, but `spline.exp(x)` and `table.dot(x)` cannot be.
            let fits = built_in.arity() == method.arguments.len() + 1;
            takes_variables
                && fits
                && matches!(built_in, BuiltIn::Scalar(_) | BuiltIn::Power | BuiltIn::Log)
        } else {
            // `(n + 1).pow(2)` is Rust's, on integers.
            built_in != BuiltIn::Pow
                || takes_variables
                || self.variable_in(&method.receiver, names).is_some()
        };
        Ok(is_ours.then_some(built_in))
    }

    pub(super) fn method(&mut self, call: &Expr, method: &Method, names: &Names) -> Outcome<Value> {
        let Method {
            receiver,
            name,
            generics,
            arguments,
        } = method;
        if let Some(built_in) = self.built_in_method(method, names)? {
            let all: Vec<&Expr> = [receiver]
                .into_iter()
                .chain(arguments.iter().map(Rc::as_ref))
                .collect();
            return self.built_in(built_in, name, call, &all, names);
        }
        if self.variable_in(call, names).is_none() {
            return self.leaf(call, names);
        }
        if name == "transpose" && arguments.is_empty() {
            let operand = self.operand(receiver, names)?;
            if let Some(transposed) = self.transposed(operand, name.span())? {
                return Ok(transposed.into());
            }
        }
        let mut root = receiver;
        while let Kind::Method(inner) = &root.kind {
            root = &inner.receiver;
        }
        if self.variable_in(root, names).is_some()
            && COLLECTION_METHODS.iter().any(|known| name == known)
        {
            let message = "a variable is no Rust collection; write `sum(x)`, or use the size that \
                           it was declared with, as in `sum(x[i] for i in 0..n)`";
            return Err(self.refuse(call, message));
        }
        let mut parts = RustCall::default();
        let receiver = self.rust_argument(&mut parts, receiver, names)?;
        let arguments = self.rust_arguments(&mut parts, call, arguments, names)?;
        let last_resort =
            (name == "transpose").then(|| quote! { use __s2qp_root::__private::NoTranspose as _; });
        let code = quote! {
            use __s2qp_root::num_dual::DualNum as _;
            #last_resort
            (#receiver).#name #generics #arguments
        };
        Ok(self.rust_call(parts, call, &code))
    }

    /// The arguments in their parentheses.
    fn rust_arguments(
        &mut self,
        parts: &mut RustCall,
        call: &Expr,
        arguments: &[Rc<Expr>],
        names: &Names,
    ) -> Outcome<TokenStream> {
        // A closure, which a macro may hide, needs the types of the others before it is read.
        let text = arguments
            .iter()
            .map(|argument| argument.tokens.to_token_stream().to_string());
        let may_wait = !text.collect::<String>().contains(['|', '!']);
        let each = arguments.iter().map(|argument| {
            let code = self.rust_argument(parts, argument, names)?;
            // A reference may be coerced, for which its type must be known.
            let is_reference = code.to_string().starts_with('&');
            if !may_wait || is_reference || self.variable_in(argument, names).is_none() {
                return Ok(code);
            }
            let span = argument.tokens.span();
            let name = format_ident!("__passed_{}", parts.passed.len(), span = span);
            parts.passed.push((name.clone(), code));
            Ok(name.to_token_stream())
        });
        let arguments = each.collect::<Outcome<Vec<_>>>()?;
        Ok(quote_spanned!(call.tokens.last_span()=> (#(#arguments),*)))
    }

    fn rust_argument(
        &mut self,
        parts: &mut RustCall,
        argument: &Expr,
        names: &Names,
    ) -> Outcome<TokenStream> {
        let span = argument.tokens.span();
        match &argument.bare().kind {
            Kind::Reference(inner)
                if argument.bare().tokens.is("&") && self.arrives_as_real(inner, names) =>
            {
                let inner = self.rust_argument(parts, inner, names)?;
                Ok(quote_spanned!(span=> &#inner))
            }
            Kind::AsVector(inner) => {
                // `&v as SVector` is `&(v as SVector)` to anyone but a parser.
                let (reference, inner) = match &inner.kind {
                    Kind::Reference(referent) if inner.tokens.is("&") => (quote!(&), referent),
                    _ => (quote!(), inner),
                };
                let array = match self.variable_in(inner, names) {
                    Some(_) => self.rust_argument(parts, inner, names)?,
                    None => self.real_argument(parts, inner, names)?,
                };
                Ok(quote_spanned!(span=> #reference __s2qp::svector(#array)))
            }
            _ if self.variable_in(argument, names).is_some() => {
                let operand = self.operand(argument, names)?;
                let name = format_ident!("__argument_{}", parts.varying.len(), span = span);
                parts
                    .varying
                    .push((name.clone(), self.slots(&operand, span)));
                Ok(name.to_token_stream())
            }
            _ if self.arrives_as_real(argument, names) => {
                self.real_argument(parts, argument, names)
            }
            _ => self.captured(parts, |this| {
                Ok(this
                    .rust(&argument.tokens, names, Place::Argument)?
                    .to_token_stream())
            }),
        }
    }

    /// Data, as the function's own numbers.
    fn real_argument(
        &mut self,
        parts: &mut RustCall,
        argument: &Expr,
        names: &Names,
    ) -> Outcome<TokenStream> {
        let span = argument.tokens.span();
        self.captured(parts, |this| {
            let numbers = this.detached(span, |this| this.operand(argument, names))?;
            Ok(quote_spanned!(span=> __s2qp::real::<_, __Real>(#numbers)))
        })
    }

    pub(super) fn stray_svector(&mut self, cast: &Expr) -> Refused {
        let message = "`as SVector` goes on an argument of a Rust function, as in \
                       `f(x[k] as SVector)`; elsewhere a vector needs no cast";
        self.refuse(cast, message)
    }

    /// Whether an argument holds variables, or is `real(…)` or `… as SVector`.
    fn arrives_as_real(&self, argument: &Expr, names: &Names) -> bool {
        match &argument.bare().kind {
            _ if self.variable_in(argument, names).is_some() => true,
            Kind::AsVector(_) => true,
            Kind::Call(callee, _) => {
                matches!(&callee.kind, Kind::Name(name) if name == "real" && self.lookup(name, names).is_none())
            }
            Kind::Name(name) => match self.lookup(name, names).as_deref() {
                Some(Binding::Data(data)) => self.arrives_as_real(&data.definition, &data.names),
                _ => false,
            },
            _ => false,
        }
    }

    /// Makes code for the closure, and notes which loop names from outside it reads.
    fn captured(
        &mut self,
        parts: &mut RustCall,
        code: impl FnOnce(&mut Self) -> Outcome<TokenStream>,
    ) -> Outcome<TokenStream> {
        let (read, bound) = (self.loop_names_read.len(), self.record.names());
        let code = code(self)?;
        for (number, name) in self.loop_names_read.drain(read..) {
            if number < bound && !parts.loop_names.contains(&name) {
                parts.loop_names.push(name);
            }
        }
        Ok(code)
    }

    /// The closure outlives the loops around it, so it borrows the data but is handed copies of
    /// the loop names. It is written twice: for values on `f64`, and for a trace.
    fn rust_call(&mut self, parts: RustCall, call: &Expr, code: &TokenStream) -> Value {
        let RustCall {
            varying,
            loop_names,
            passed,
        } = parts;
        let (mut pattern, mut slots) = (quote!(()), quote!(__s2qp::arguments()));
        for (name, own) in varying.iter().rev() {
            pattern = quote!((#name, #pattern));
            slots = quote_spanned!(name.span()=> __s2qp::argument(&#own, #slots));
        }
        let span = call.tokens.span();
        let (passed, values): (Vec<_>, Vec<_>) = passed.into_iter().unzip();
        let closure = |real: TokenStream| {
            quote_spanned!(span=> |#pattern, (#(#loop_names,)*)| {
                type __Real = #real;
                let __function = |(#(#passed,)*)| { #code };
                __s2qp::generic(__function, (#(#values,)*))
            })
        };
        let (plain, traced) = (closure(quote!(f64)), closure(quote!(__s2qp::Traced)));
        let site = quote!(__builder, {
            static __SITE: u8 = 0;
            &__SITE
        });
        let code =
            quote_spanned!(span=> __s2qp::call(#site, #slots, (#(#loop_names,)*), #traced, #plain));
        self.record
            .read(Source::Returned, code, spans(&call.tokens))
            .into()
    }
}
