//! Walks plain Rust, with an eye on the names that it binds itself, and replaces the model's.

use proc_macro2::{Ident, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::visit_mut::{self, VisitMut};
use syn::{BinOp, Expr};

use super::built_ins::BuiltIn;
use super::calls::Callee;
use super::format_strings::{captures, is_named};
use super::names::{Binding, Names};
use super::rust::{MASK, Place, unmask, with_inside};
use super::{Outcome, Refused, Resolver};
use crate::hygiene::unlinted;
use crate::parse;
use crate::syntax::Tokens;

pub(super) fn rewrite(
    resolver: &mut Resolver,
    code: &mut Expr,
    names: &Names,
    place: Place,
) -> Outcome<()> {
    let mut rewriter = Rewriter {
        resolver,
        names: names.clone(),
        place,
        outcome: Ok(()),
    };
    rewriter.visit_expr_mut(code);
    rewriter.outcome
}

struct Rewriter<'r, 'm> {
    resolver: &'r mut Resolver<'m>,
    names: Names,
    place: Place,
    outcome: Outcome<()>,
}

fn bare_name(expr: &Expr) -> Option<&Ident> {
    match expr {
        Expr::Path(path) if path.qself.is_none() => path.path.get_ident(),
        Expr::Group(group) => bare_name(&group.expr),
        _ => None,
    }
}

fn is_mark(token: &Option<TokenTree>, mark: char) -> bool {
    matches!(token, Some(TokenTree::Punct(punct)) if punct.as_char() == mark)
}

fn without_parentheses(expr: &Expr) -> &Expr {
    match expr {
        Expr::Paren(syn::ExprParen { expr, .. }) | Expr::Group(syn::ExprGroup { expr, .. }) => {
            without_parentheses(expr)
        }
        other => other,
    }
}

fn is_type(ty: &syn::Type, name: &str) -> bool {
    matches!(ty, syn::Type::Path(path) if path.path.is_ident(name))
}

impl Rewriter<'_, '_> {
    /// What to write in place of an expression, or `None` to look inside it.
    fn replacement(&mut self, expr: &Expr) -> Outcome<Option<Expr>> {
        let noun = self.place.noun();
        match expr {
            Expr::Path(_) => match bare_name(expr) {
                Some(name) => self.resolver.rust_name(name, &self.names, self.place),
                None => Ok(None),
            },
            Expr::Call(call) => self.call(call),
            Expr::Cast(cast) if self.is_real_cast(cast) => {
                self.real(cast.expr.to_token_stream(), true).map(Some)
            }
            Expr::Cast(cast) if is_type(&cast.ty, "SVector") => {
                let numbers = self.real(cast.expr.to_token_stream(), false)?;
                let span = cast.as_token.span;
                Ok(Some(
                    syn::parse_quote_spanned!(span=> __s2qp::svector(#numbers)),
                ))
            }
            Expr::Binary(syn::ExprBinary {
                left,
                op: op @ BinOp::BitXor(_),
                ..
            }) => {
                // A variable in the base is the graver mistake.
                rewrite(self.resolver, &mut left.clone(), &self.names, self.place)?;
                let message = format!(
                    "in {noun}, `^` would be Rust's XOR; write `n.pow(2)` or `a.powi(2)`, or name \
                     the power with `let p = …;` and write `p as f64`"
                );
                Err(self.resolver.refuse(op, message))
            }
            Expr::Macro(call) if call.mac.path.is_ident(MASK) => {
                let message =
                    format!("a loop cannot be in {noun}; for an array of reals write `real([…])`");
                Err(self.resolver.refuse(&call.mac.tokens, message))
            }
            _ => Ok(None),
        }
    }

    /// `h as f64` or `f(a) as f64`, on a `let` or an argument.
    fn is_real_cast(&self, cast: &syn::ExprCast) -> bool {
        let binding =
            |expr| bare_name(expr).and_then(|name| self.resolver.lookup(name, &self.names));
        let is_let = match without_parentheses(&cast.expr) {
            Expr::Call(call) => {
                matches!(binding(&call.func).as_deref(), Some(Binding::Function(_)))
            }
            other => matches!(binding(other).as_deref(), Some(Binding::Data(_))),
        };
        is_let && is_type(&cast.ty, "f64")
    }

    fn call(&mut self, call: &syn::ExprCall) -> Outcome<Option<Expr>> {
        let Some(name) = bare_name(&call.func) else {
            return Ok(None);
        };
        if let Some(Binding::Variable(_) | Binding::Value(_)) =
            self.resolver.lookup(name, &self.names).as_deref()
        {
            return Ok(None);
        }
        match self.resolver.callee_named(name, &self.names)? {
            Callee::Rust => Ok(None),
            Callee::Let(function) if function.holds_variables => Err(self
                .resolver
                .variable_in_rust(name, &self.names, self.place)),
            Callee::Let(function) => {
                let arguments = self.data_arguments(call.args.to_token_stream())?;
                let inside =
                    self.resolver
                        .bind_arguments(&function, &arguments, call, &self.names)?;
                self.resolver
                    .written_out(&function.definition.value, &inside, self.place)
                    .map(Some)
            }
            Callee::BuiltIn(BuiltIn::Real, _) => self.real(call.to_token_stream(), false).map(Some),
            Callee::BuiltIn(..) => {
                // A variable among the arguments is the graver mistake.
                self.data_arguments(call.to_token_stream())?;
                let message = format!(
                    "`{name}` is real arithmetic, and {} is plain Rust; write `real({name}(…))`, \
                     which is an `f64`, or use Rust's own methods",
                    self.place.noun()
                );
                Err(self.resolver.refuse(name, message))
            }
        }
    }

    /// Parses tokens in the model's grammar again, and refuses variables in them.
    fn data_arguments(
        &mut self,
        tokens: TokenStream,
    ) -> Outcome<Vec<std::rc::Rc<crate::syntax::Expr>>> {
        let tokens = Tokens::new(unmask(tokens), self.resolver.record.statement);
        let arguments = parse::arguments(tokens).map_err(|error| {
            self.resolver.mistakes.add(error);
            Refused
        })?;
        match arguments
            .iter()
            .find_map(|argument| self.resolver.variable_in(argument, &self.names))
        {
            Some(name) => Err(self
                .resolver
                .variable_in_rust(name, &self.names, self.place)),
            None => Ok(arguments),
        }
    }

    /// The real value of one expression.
    fn real(&mut self, tokens: TokenStream, is_number: bool) -> Outcome<Expr> {
        let value = self.data_arguments(tokens)?.pop().ok_or(Refused)?;
        let names = &self.names;
        let code = self
            .resolver
            .detached(value.tokens.span(), |resolver| match is_number {
                true => resolver
                    .number(&value, names)
                    .map(super::operands::Operand::Single),
                false => resolver.operand(&value, names),
            });
        code.map(Expr::Verbatim)
    }

    /// In a pattern that can fail, a capital letter begins a constant or a variant.
    fn bind(&mut self, pattern: &mut syn::Pat) {
        let is_binding = |name: &Ident| !name.to_string().starts_with(char::is_uppercase);
        self.resolver
            .bind_pattern(pattern, &mut self.names, is_binding);
    }

    /// Visits something whose bindings end with it.
    fn scoped(&mut self, visit: impl FnOnce(&mut Self)) {
        let outer = self.names.clone();
        visit(self);
        self.names = outer;
    }

    /// The inside of a macro call has no known grammar, so any word may be a name there, unless it
    /// is part of a path, a field or a label. One that a format string of the macro `called`
    /// captures becomes a named argument.
    fn macro_tokens(
        &mut self,
        called: Option<&Ident>,
        stream: TokenStream,
    ) -> Outcome<TokenStream> {
        let captured = called.map_or(Vec::new(), |called| captures(called, stream.clone()));
        let mut tokens = Tokens::new(stream, self.resolver.record.statement);
        let mut code = TokenStream::new();
        // The last two tokens, which may be the name and the `!` of another macro.
        let mut before = [None, None];
        while let Some(token) = tokens.peek().cloned() {
            let next = tokens.after(1);
            let is_argument = called.is_some() && is_mark(&before[1], ',') && is_named(&tokens);
            let is_path = next.is(":") || next.is("!") && !next.is("!=") || is_argument;
            let (length, replacement) = match &token {
                TokenTree::Group(group) => {
                    let called = match &before {
                        [Some(TokenTree::Ident(name)), mark] if is_mark(mark, '!') => Some(name),
                        _ => None,
                    };
                    let inside = self.macro_tokens(called, group.stream())?;
                    (1, Some(with_inside(group, inside).into()))
                }
                TokenTree::Ident(name) if !is_path && self.is_ours(name) => (
                    1,
                    self.resolver
                        .rust_name(name, &self.names, self.place)?
                        .map(|new| new.to_token_stream()),
                ),
                _ if tokens.is("::") && tokens.after(2).word().is_some() => (3, None),
                _ if tokens.is("..") || tokens.is(".") || tokens.is("'") => (2, None),
                _ => (1, None),
            };
            let written = tokens.take(length);
            before = [before[1].take(), written.trees().last().cloned()];
            code.extend(replacement.unwrap_or_else(|| written.to_token_stream()));
        }
        let mut comma = (!is_mark(&before[1], ',')).then(|| quote!(,));
        for name in captured {
            if self.is_ours(&name) {
                let (value, comma) = (
                    self.resolver.rust_name(&name, &self.names, self.place)?,
                    comma.take(),
                );
                code.extend(quote!(#comma #name = #value,));
            }
        }
        Ok(code)
    }

    fn is_ours(&self, name: &Ident) -> bool {
        name == "PI"
            || name == "self" && self.resolver.fields.is_some()
            || self.resolver.is_field(name)
            || self.resolver.lookup(name, &self.names).is_some()
    }
}

impl VisitMut for Rewriter<'_, '_> {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        if self.outcome.is_err() {
            return;
        }
        match self.replacement(expr) {
            Ok(Some(new)) => *expr = new,
            Ok(None) => visit_mut::visit_expr_mut(self, expr),
            Err(refused) => self.outcome = Err(refused),
        }
    }

    fn visit_expr_call_mut(&mut self, call: &mut syn::ExprCall) {
        let function = Tokens::new(
            unmask(call.func.to_token_stream()),
            self.resolver.record.statement,
        );
        match self
            .resolver
            .rust_callee(&function, call.args.len(), &self.names, self.place)
        {
            Ok(function) => *call.func = Expr::Verbatim(function),
            Err(refused) => self.outcome = Err(refused),
        }
        call.args
            .iter_mut()
            .for_each(|argument| self.visit_expr_mut(argument));
    }

    fn visit_expr_index_mut(&mut self, indexed: &mut syn::ExprIndex) {
        self.visit_expr_mut(&mut indexed.expr);
        let outer = std::mem::replace(&mut self.place, Place::Index);
        self.visit_expr_mut(&mut indexed.index);
        self.place = outer;
    }

    fn visit_expr_paren_mut(&mut self, inner: &mut syn::ExprParen) {
        inner.paren_token = syn::token::Paren(unlinted(inner.paren_token.span.join()));
        self.visit_expr_mut(&mut inner.expr);
    }

    fn visit_macro_mut(&mut self, call: &mut syn::Macro) {
        let called = call.path.segments.last().map(|segment| &segment.ident);
        match self.macro_tokens(called, unmask(call.tokens.clone())) {
            Ok(tokens) => call.tokens = tokens,
            Err(refused) => self.outcome = Err(refused),
        }
    }

    fn visit_field_value_mut(&mut self, field: &mut syn::FieldValue) {
        field.colon_token.get_or_insert_default();
        self.visit_expr_mut(&mut field.expr);
    }

    /// An item sees no local names.
    fn visit_item_mut(&mut self, _: &mut syn::Item) {}

    /// Reached for the parameters of a closure and the pattern of an arm, which come first.
    fn visit_pat_mut(&mut self, pattern: &mut syn::Pat) {
        self.bind(pattern);
    }

    fn visit_expr_closure_mut(&mut self, closure: &mut syn::ExprClosure) {
        self.scoped(|this| visit_mut::visit_expr_closure_mut(this, closure));
    }

    fn visit_arm_mut(&mut self, arm: &mut syn::Arm) {
        self.scoped(|this| visit_mut::visit_arm_mut(this, arm));
    }

    fn visit_block_mut(&mut self, block: &mut syn::Block) {
        block.brace_token = syn::token::Brace(unlinted(block.brace_token.span.join()));
        self.scoped(|this| visit_mut::visit_block_mut(this, block));
    }

    fn visit_expr_while_mut(&mut self, repeat: &mut syn::ExprWhile) {
        self.scoped(|this| visit_mut::visit_expr_while_mut(this, repeat));
    }

    fn visit_local_mut(&mut self, local: &mut syn::Local) {
        if let Some(value) = &mut local.init {
            self.visit_local_init_mut(value);
        }
        self.bind(&mut local.pat);
    }

    fn visit_expr_let_mut(&mut self, test: &mut syn::ExprLet) {
        self.visit_expr_mut(&mut test.expr);
        self.bind(&mut test.pat);
    }

    fn visit_expr_for_loop_mut(&mut self, repeat: &mut syn::ExprForLoop) {
        self.visit_expr_mut(&mut repeat.expr);
        self.scoped(|this| {
            this.bind(&mut repeat.pat);
            this.visit_block_mut(&mut repeat.body);
        });
    }

    fn visit_expr_if_mut(&mut self, branches: &mut syn::ExprIf) {
        self.scoped(|this| {
            this.visit_expr_mut(&mut branches.cond);
            this.visit_block_mut(&mut branches.then_branch);
        });
        if let Some((_, otherwise)) = &mut branches.else_branch {
            self.visit_expr_mut(otherwise);
        }
    }
}
