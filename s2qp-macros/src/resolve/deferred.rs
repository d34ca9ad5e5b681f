//! Checks that are deferred to rustc, because they hang on a name or a type of the user's.

use std::collections::HashMap;
use std::rc::Rc;

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::spanned::Spanned;

use super::{Resolver, spans};
use crate::syntax::Expr;
use crate::syntax::Tokens;

#[derive(Default)]
pub(super) struct Deferred {
    /// The names that the model does not bind, and leaves to Rust. Any of them may be a misspelt variable.
    free_names: Vec<TokenStream>,
    /// The constraints without a variable, each with the free names in it.
    constant: Vec<(Tokens, Vec<TokenStream>)>,
    /// How each `let` and argument has been read, by the address of its definition.
    readings: HashMap<*const Expr, Readings>,
}

struct Readings {
    /// Kept, so that its address is not used again.
    _definition: Rc<Expr>,
    number: usize,
    as_real: bool,
    /// Whether it has been read as Rust and divides there.
    divides: bool,
}

impl Deferred {
    /// A function, which has an `arity`, is noted as a call: if it is unknown, rustc then says so
    /// in the same words as at the real call, and so only once.
    pub(super) fn note_free_name(&mut self, name: &Ident, arity: Option<usize>) {
        let arguments = arity.map(|count| {
            let each = std::iter::repeat_n(quote!(loop {}), count);
            quote!((#(#each),*))
        });
        if !name.to_string().starts_with("__") {
            self.free_names.push(quote!(#name #arguments));
        }
    }

    /// How many free names there have been.
    pub(super) fn free_names(&self) -> usize {
        self.free_names.len()
    }

    /// Notes a constraint that began when there had been `earlier` free names.
    pub(super) fn no_variable(&mut self, constraint: &Tokens, earlier: usize) {
        self.constant
            .push((constraint.clone(), self.free_names[earlier..].to_vec()));
    }

    fn readings(&mut self, definition: &Rc<Expr>) -> &mut Readings {
        let number = self.readings.len();
        let new = || Readings {
            _definition: definition.clone(),
            number,
            as_real: false,
            divides: false,
        };
        self.readings
            .entry(Rc::as_ptr(definition))
            .or_insert_with(new)
    }

    pub(super) fn read_as_real(&mut self, definition: &Rc<Expr>) {
        self.readings(definition).as_real = true;
    }

    /// Passes each quotient in `code`, the definition's Rust reading, through a function. At the
    /// end that becomes one that takes only floats, if there is a real reading too.
    pub(super) fn read_as_rust(&mut self, definition: &Rc<Expr>, code: &mut syn::Expr) {
        each_quotient(code, &mut |quotient| {
            let span = quotient.span();
            let function = self.quotient_check(definition, span);
            *quotient = syn::parse_quote_spanned!(span=> #function(#quotient));
        });
    }

    /// The name of that function.
    pub(super) fn quotient_check(&mut self, definition: &Rc<Expr>, span: Span) -> Ident {
        let readings = self.readings(definition);
        readings.divides = true;
        format_ident!("__quotient_{}", readings.number, span = span)
    }
}

/// Visits the divisions that the real reading does in real arithmetic, the innermost first.
fn each_quotient(code: &mut syn::Expr, visit: &mut dyn FnMut(&mut syn::Expr)) {
    use syn::{BinOp, Expr};
    let in_block = |block: &mut syn::Block, visit: &mut dyn FnMut(&mut Expr)| {
        for statement in &mut block.stmts {
            match statement {
                syn::Stmt::Expr(value, _) => each_quotient(value, visit),
                syn::Stmt::Local(syn::Local {
                    init: Some(init), ..
                }) => each_quotient(&mut init.expr, visit),
                _ => {}
            }
        }
    };
    match code {
        Expr::Paren(syn::ExprParen { expr, .. })
        | Expr::Group(syn::ExprGroup { expr, .. })
        | Expr::Unary(syn::ExprUnary { expr, .. })
        | Expr::Repeat(syn::ExprRepeat { expr, .. }) => each_quotient(expr, visit),
        Expr::Array(array) => array
            .elems
            .iter_mut()
            .for_each(|element| each_quotient(element, visit)),
        Expr::Block(block) => in_block(&mut block.block, visit),
        Expr::If(branches) => {
            in_block(&mut branches.then_branch, visit);
            if let Some((_, otherwise)) = &mut branches.else_branch {
                each_quotient(otherwise, visit);
            }
        }
        Expr::MethodCall(call)
            if call.method == "min" || call.method == "max" || call.method == "abs" =>
        {
            each_quotient(&mut call.receiver, visit);
        }
        Expr::Binary(syn::ExprBinary {
            op: op @ (BinOp::Add(_) | BinOp::Sub(_) | BinOp::Mul(_) | BinOp::Div(_)),
            left,
            right,
            ..
        }) => {
            each_quotient(left, visit);
            each_quotient(right, visit);
            if matches!(op, BinOp::Div(_)) {
                visit(code);
            }
        }
        _ => {}
    }
}

impl Resolver<'_> {
    pub(super) fn write_deferred_checks(&mut self) {
        let Deferred {
            free_names,
            constant,
            readings,
        } = std::mem::take(&mut self.deferred);
        let mut dividing: Vec<_> = readings
            .values()
            .filter(|readings| readings.divides)
            .collect();
        dividing.sort_by_key(|readings| readings.number);
        for Readings {
            number, as_real, ..
        } in dividing
        {
            let name = format_ident!("__quotient_{number}");
            let check = if *as_real {
                quote!(__s2qp::float)
            } else {
                quote!(::core::convert::identity)
            };
            self.record.push(quote!(use #check as #name;));
        }

        // A refused statement may hold the only use of a variable, and so may a mistaken one.
        let is_complete = self.mistakes.is_empty() && constant.is_empty();
        for (constraint, candidates) in constant {
            let message = "this constraint has no variable; remove it, or check the data in Rust";
            self.refuse_unless_misspelt(&constraint, spans(&constraint), message, &candidates);
        }
        let unused = self
            .outline
            .variables
            .iter()
            .filter(|variable| is_complete && !variable.used);
        for name in unused
            .map(|variable| variable.name.clone())
            .collect::<Vec<_>>()
        {
            let message = format!("the variable `{name}` is never used; use it, or remove it");
            self.refuse_unless_misspelt(&name, [name.span(); 2], &message, &free_names);
        }
    }

    /// A misspelt variable looks like data, and then these messages would hide the real mistake.
    /// So they become an unmet bound on the candidates, which rustc drops if one of them is unknown.
    fn refuse_unless_misspelt(
        &mut self,
        culprit: &dyn ToTokens,
        [first, last]: [Span; 2],
        message: &str,
        candidates: &[TokenStream],
    ) {
        if candidates.is_empty() {
            self.refuse(culprit, message);
            return;
        }
        let candidates = quote_spanned!(last=> (#(&#candidates,)*));
        self.record.push(quote_spanned!(first=> {
            #[diagnostic::on_unimplemented(message = #message, label = "here")]
            trait Refused {}
            #[diagnostic::do_not_recommend]
            impl Refused for () {}
            fn refuse(_: impl Refused) {}
            refuse(&#candidates);
        }));
    }
}
