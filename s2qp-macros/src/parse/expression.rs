//! Operators, from the loosest to the tightest.

use std::rc::Rc;

use proc_macro2::{Delimiter, TokenTree};
use s2qp_formula::Operator;
use syn::Result;
use syn::parse::Parse;

use super::primary::{generics, primary};
use super::{Tokens, advice};
use crate::limits::MAX_NESTING;
use crate::mistakes::mistake;
use crate::syntax::{Expr, Infix, Kind, Method, Range};

const SUMS: [(&str, Infix); 2] = [
    ("+", Infix::Plain(Operator::Add)),
    ("-", Infix::Plain(Operator::Subtract)),
];

const PRODUCTS: [(&str, Infix); 5] = [
    ("*", Infix::Plain(Operator::Multiply)),
    ("/", Infix::Plain(Operator::Divide)),
    (".*", Infix::Each(Operator::Multiply)),
    ("./", Infix::Each(Operator::Divide)),
    ("@", Infix::Product),
];

/// The expression of this kind that spans from `start` to `tokens`.
pub(super) fn spanning(kind: Kind, start: &Tokens, tokens: &Tokens) -> Expr {
    Expr {
        kind,
        tokens: tokens.since(start),
    }
}

/// Real arithmetic. It stops before a comparison, a range, a comma or a clause.
pub(super) fn expression(tokens: &mut Tokens) -> Result<Expr> {
    chain(tokens, &SUMS, product)
}

/// Arithmetic, or else any Rust expression: what an argument, an index or a `let` may be.
pub(super) fn expression_or_rust(tokens: &mut Tokens) -> Result<Expr> {
    let start = tokens.clone();
    let arithmetic = expression(tokens)?;
    let goes_on = ["==", "!=", "<", ">", "&", "|", "..", "?"]
        .iter()
        .any(|mark| tokens.is(mark));
    if goes_on || tokens.is_group(Delimiter::Brace) {
        let mut rest = start.clone();
        if rest.rust(syn::Expr::parse).is_ok() && rest.trees().len() < tokens.trees().len() {
            *tokens = rest;
            return Ok(spanning(Kind::Rust, &start, tokens));
        }
    }
    Ok(arithmetic)
}

/// All that is inside the parentheses of a call or a tuple.
pub(crate) fn arguments(inside: Tokens) -> Result<Vec<Rc<Expr>>> {
    list(inside, expression_or_rust)
}

/// All that is inside the brackets of an array.
pub(super) fn elements(inside: Tokens) -> Result<Vec<Rc<Expr>>> {
    list(inside, |tokens| {
        let (start, mut rest) = (tokens.clone(), tokens.after(2));
        match start.is("..").then(|| expression(&mut rest)) {
            Some(Ok(vector)) if rest.is_empty() || rest.is(",") => {
                *tokens = rest;
                Ok(spanning(Kind::Spread(Box::new(vector)), &start, tokens))
            }
            _ => expression_or_rust(tokens),
        }
    })
}

fn list(mut inside: Tokens, item: fn(&mut Tokens) -> Result<Expr>) -> Result<Vec<Rc<Expr>>> {
    let mut items = Vec::new();
    while !inside.is_empty() {
        items.push(Rc::new(item(&mut inside)?));
        if !inside.eat(",") {
            advice::expect_end(&inside)?;
        }
    }
    Ok(items)
}

/// The ends of some Rust, if it is a range.
pub(crate) fn range(mut tokens: Tokens) -> Option<Range> {
    let end = |tokens: &mut Tokens| match tokens.is_empty() || tokens.is("..") {
        true => Some(None),
        false => expression(tokens).ok().map(Some),
    };
    let start = end(&mut tokens)?;
    let is_inclusive = tokens.eat("..=");
    let end = (is_inclusive || tokens.eat("..")).then(|| end(&mut tokens))??;
    tokens.is_empty().then_some(Range {
        start,
        end,
        is_inclusive,
    })
}

fn chain(
    tokens: &mut Tokens,
    operators: &[(&str, Infix)],
    operand: fn(&mut Tokens) -> Result<Expr>,
) -> Result<Expr> {
    let start = tokens.clone();
    let first = operand(tokens)?;
    let mut rest = Vec::new();
    while let Some(&(mark, operator)) = operators.iter().find(|(mark, _)| tokens.is(mark)) {
        if tokens.is("**") {
            return Err(mistake(
                tokens.take(2),
                "the power is written `^`, as in `x^2`",
            ));
        }
        rest.push((operator, tokens.take(mark.len()).span(), operand(tokens)?));
    }
    if rest.is_empty() {
        return Ok(first);
    }
    Ok(spanning(Kind::Chain(Box::new(first), rest), &start, tokens))
}

/// `*`, `/`, `.*`, `./` and `@`. The remainder is Rust's, and so is all that stands left of it.
fn product(tokens: &mut Tokens) -> Result<Expr> {
    let start = tokens.clone();
    let mut product = chain(tokens, &PRODUCTS, signed)?;
    let mut remainders = 0;
    while tokens.eat("%") {
        remainders += 1;
        if remainders > MAX_NESTING {
            return Err(super::nested_too_deeply(tokens.span()));
        }
        let remainder = Kind::Remainder(Box::new(product), Box::new(signed(tokens)?));
        product = spanning(remainder, &start, tokens);
        let mut rest = Vec::new();
        while let Some(&(mark, operator)) = PRODUCTS.iter().find(|(mark, _)| tokens.is(mark)) {
            rest.push((operator, tokens.take(mark.len()).span(), signed(tokens)?));
        }
        if !rest.is_empty() {
            product = spanning(Kind::Chain(Box::new(product), rest), &start, tokens);
        }
    }
    Ok(product)
}

/// A sign binds less tightly than `^`, which binds to the right.
fn signed(tokens: &mut Tokens) -> Result<Expr> {
    tokens.nested(|tokens| {
        let start = tokens.clone();
        let kind = if tokens.eat("-") {
            Kind::Negate(Box::new(signed(tokens)?))
        } else if tokens.eat("+") {
            return signed(tokens);
        } else {
            let base = cast(tokens)?;
            if !tokens.eat("^") {
                return Ok(base);
            }
            Kind::Power(Box::new(base), Box::new(signed(tokens)?))
        };
        Ok(spanning(kind, &start, tokens))
    })
}

fn cast(tokens: &mut Tokens) -> Result<Expr> {
    let start = tokens.clone();
    let mut value = prefixed(tokens)?;
    while tokens.eat_word("as").is_some() {
        tokens.deepen()?;
        let kind = match tokens.eat_word("f64") {
            Some(_) => Kind::AsReal(Box::new(value)),
            None if tokens.eat_word("SVector").is_some() => {
                if tokens.is("<") || tokens.is("::") {
                    return Err(
                        tokens.error("write `as SVector` alone: its numbers and size follow")
                    );
                }
                Kind::AsVector(Box::new(value))
            }
            None => number_type(tokens).map(|()| Kind::Rust)?,
        };
        value = spanning(kind, &start, tokens);
    }
    Ok(value)
}

/// Skips the path of a type.
fn number_type(tokens: &mut Tokens) -> Result<()> {
    tokens.eat("::");
    loop {
        if tokens.word().is_none() && !tokens.is_group(Delimiter::None) {
            return Err(tokens.error("expected a type after `as`, such as `f64`"));
        }
        tokens.next();
        if !tokens.eat("::") {
            return Ok(());
        }
    }
}

/// Rust's `&`, `*` and `!`.
fn prefixed(tokens: &mut Tokens) -> Result<Expr> {
    let start = tokens.clone();
    let kind = if tokens.eat("&") || tokens.eat("*") {
        tokens.eat_word("mut");
        Kind::Reference(Box::new(tokens.nested(referent)?))
    } else if tokens.eat("!") {
        tokens.nested(referent)?;
        Kind::Rust
    } else {
        return postfixed(tokens);
    };
    Ok(spanning(kind, &start, tokens))
}

fn referent(tokens: &mut Tokens) -> Result<Expr> {
    if tokens.is("-") {
        signed(tokens)
    } else {
        prefixed(tokens)
    }
}

/// Indices, calls, fields and methods.
fn postfixed(tokens: &mut Tokens) -> Result<Expr> {
    let start = tokens.clone();
    let mut value = primary(tokens)?;
    loop {
        let kind = if let Some(inside) = tokens.group(Delimiter::Bracket) {
            Kind::Index(Box::new(value), Box::new(index(inside)?))
        } else if let Some(inside) = tokens.group(Delimiter::Parenthesis) {
            if matches!(value.kind, Kind::Number(_)) {
                return Err(advice::missing_times(&tokens.since(&start)));
            }
            Kind::Call(Box::new(value), arguments(inside)?)
        } else if tokens.is(".") && !["..", ".*", "./"].iter().any(|mark| tokens.is(mark)) {
            member(value, &start, tokens)?
        } else {
            return Ok(value);
        };
        tokens.deepen()?;
        value = spanning(kind, &start, tokens);
    }
}

fn index(mut inside: Tokens) -> Result<Expr> {
    let tokens = inside.clone();
    let index = expression_or_rust(&mut inside)?;
    if inside.is(",") {
        let kind = Kind::Key([vec![index.into()], arguments(inside.after(1))?].concat());
        return Ok(Expr { kind, tokens });
    }
    advice::expect_end(&inside)?;
    Ok(index)
}

/// What follows a dot.
fn member(receiver: Expr, start: &Tokens, tokens: &mut Tokens) -> Result<Kind> {
    let dot = tokens.take(1);
    let name = match tokens.peek() {
        Some(TokenTree::Ident(_)) => tokens.name("a field or a method")?,
        Some(TokenTree::Literal(_)) => {
            tokens.next();
            return Ok(Kind::Rust);
        }
        _ => {
            let message = "expected a field or a method after this dot; only `.*` and `./` take a \
                           dot, and `+`, `-` and `^` act on each element without one";
            return Err(dot.error(message));
        }
    };
    let generics = generics(tokens);
    if !generics.is_empty() {
        generics.parse_rust(syn::AngleBracketedGenericArguments::parse_turbofish)?;
    }
    match tokens.group(Delimiter::Parenthesis) {
        Some(inside) => {
            let arguments = arguments(inside)?;
            Ok(Kind::Method(Box::new(Method {
                receiver,
                name,
                generics,
                arguments,
            })))
        }
        None if matches!(receiver.kind, Kind::Number(_)) => Err(mistake(
            tokens.since(start),
            "Rust reads this as a field of a number; put a digit after the dot, as in `1.0e-3`",
        )),
        None => Ok(Kind::Rust),
    }
}
