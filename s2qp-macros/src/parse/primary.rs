//! Literals, names, and everything that begins with a bracket or a keyword.

use proc_macro2::{Delimiter, Literal, TokenTree};
use syn::parse::Parse;
use syn::{Lit, Result};

use super::clause::{clauses, condition, opens_clause};
use super::definition::definitions;
use super::expression::{elements, expression, expression_or_rust, spanning};
use super::{Tokens, advice};
use crate::limits::MAX_ARRAY_LENGTH;
use crate::mistakes::mistake;
use crate::syntax::{Clause, Expr, Fold, Kind};

const NUMBER_SUFFIXES: [&str; 15] = [
    "", "f32", "f64", "i8", "i16", "i32", "i64", "i128", "isize", "u8", "u16", "u32", "u64",
    "u128", "usize",
];

pub(super) fn primary(tokens: &mut Tokens) -> Result<Expr> {
    let start = tokens.clone();
    let kind = match start.peek() {
        Some(TokenTree::Literal(literal)) => {
            tokens.next();
            number(literal)?
        }
        Some(TokenTree::Group(group)) => {
            let inside = tokens.group(group.delimiter()).expect("a group is next");
            match group.delimiter() {
                Delimiter::Parenthesis | Delimiter::None => parenthesized(inside)?,
                Delimiter::Bracket => array(inside, &tokens.since(&start))?,
                Delimiter::Brace => block(inside)?,
            }
        }
        _ if tokens.eat_word("if").is_some() => branches(tokens, &start)?,
        _ if tokens.is_word("match") || tokens.is_word("unsafe") || tokens.is_word("const") => {
            tokens.take_until(|rest| rest.is_group(Delimiter::Brace));
            tokens.next();
            Kind::Rust
        }
        _ if tokens.is("|") || tokens.is("..") || tokens.is_word("move") => {
            tokens.rust(syn::Expr::parse)?;
            Kind::Rust
        }
        _ if opens_clause(tokens) || tokens.is_word("let") => return Err(advice::no_value(tokens)),
        _ if tokens.word().is_some() || tokens.is("::") || tokens.is("<") && !tokens.is("<=") => {
            path(tokens)?
        }
        _ => return Err(advice::no_value(tokens)),
    };
    Ok(spanning(kind, &start, tokens))
}

fn number(literal: &Literal) -> Result<Kind> {
    let parsed = Lit::new(literal.clone());
    let digits = match &parsed {
        Lit::Int(value) => value.base10_digits(),
        Lit::Float(value) => value.base10_digits(),
        _ => return Ok(Kind::Rust),
    };
    let suffix = parsed.suffix();
    if !NUMBER_SUFFIXES.contains(&suffix) {
        let message = format!("a product needs its `*`: write `{digits} * {suffix}`");
        return Err(mistake(literal, message));
    }
    match digits.parse::<f64>() {
        Ok(value) if value.is_finite() => Ok(Kind::Number(value)),
        _ => Err(mistake(
            literal,
            "this is too large for an `f64`; write `f64::INFINITY`",
        )),
    }
}

/// A name, a longer path, a call of a Rust macro, a struct, or a fold.
fn path(tokens: &mut Tokens) -> Result<Kind> {
    let start = tokens.clone();
    if tokens.is("<") {
        skip_angle_brackets(tokens);
    } else if !tokens.is("::") {
        tokens.next();
    }
    while tokens.is("::") {
        if generics(tokens).is_empty() {
            tokens.take(3);
        }
    }
    if tokens.is("!") && matches!(tokens.after(1).peek(), Some(TokenTree::Group(_))) {
        tokens.take(2);
    }
    let is_type = tokens
        .previous()
        .is_some_and(|last| last.to_string().starts_with(char::is_uppercase));
    if is_type {
        tokens.group(Delimiter::Brace);
    }
    match tokens.since(&start).trees() {
        [TokenTree::Ident(name)] if name == "true" || name == "false" => Ok(Kind::Rust),
        [TokenTree::Ident(name)] => match Fold::named(name) {
            Some(kind) => fold(kind, name, tokens),
            None => Ok(Kind::Name(name.clone())),
        },
        _ => Ok(Kind::Rust),
    }
}

/// Consumes `::<…>` if it is next.
pub(super) fn generics(tokens: &mut Tokens) -> Tokens {
    let start = tokens.clone();
    if tokens.is("::") && tokens.after(2).is("<") {
        tokens.take(2);
        skip_angle_brackets(tokens);
    }
    tokens.since(&start)
}

fn skip_angle_brackets(tokens: &mut Tokens) {
    let mut open = 0;
    while !tokens.is_empty() && !tokens.is(";") {
        if tokens.eat("->") {
            continue;
        }
        open += i32::from(tokens.is("<")) - i32::from(tokens.is(">"));
        tokens.next();
        if open == 0 {
            return;
        }
    }
}

/// Without a clause in the brackets this is only a name, which a `let` may have taken.
fn fold(fold: Fold, name: &syn::Ident, tokens: &mut Tokens) -> Result<Kind> {
    let is_reserved = matches!(fold, Fold::Sum | Fold::Product);
    let set = tokens.clone().group(Delimiter::Brace);
    if is_reserved && set.is_some_and(|set| set.contains(|rest| rest.is_word("in"))) {
        let message = format!("the set follows the term: write `{name}(x[i] for i in 0..n)`");
        return Err(tokens.error(message));
    }
    let mut ahead = tokens.clone();
    let is_fold = |inside: &Tokens| {
        inside.contains(|rest| rest.is_word("for")) || is_reserved && has_clause(inside)
    };
    if let Some(mut inside) = ahead.group(Delimiter::Parenthesis).filter(is_fold) {
        let body = expression(&mut inside)?;
        let clauses = clauses(&mut inside)?;
        advice::expect_end(&inside)?;
        *tokens = ahead;
        return Ok(Kind::Fold(fold, Box::new(body), clauses));
    }
    Ok(Kind::Name(name.clone()))
}

/// Whether there is a `for`, or an `if` that lacks an `else`.
fn has_clause(inside: &Tokens) -> bool {
    let count = |word: &str| {
        let is_word =
            |token: &&TokenTree| matches!(token, TokenTree::Ident(found) if found == word);
        inside.trees().iter().filter(is_word).count()
    };
    count("for") > 0 || count("if") > count("else")
}

fn parenthesized(mut inside: Tokens) -> Result<Kind> {
    if inside.is_empty() {
        return Ok(Kind::Rust);
    }
    let inner = expression_or_rust(&mut inside)?;
    if inside.is(",") {
        return Ok(Kind::Rust);
    }
    advice::expect_end(&inside)?;
    Ok(Kind::Parenthesized(Box::new(inner)))
}

fn array(mut inside: Tokens, whole: &Tokens) -> Result<Kind> {
    let (length, kind) = if inside.contains(|rest| rest.is(";")) {
        let element = expression_or_rust(&mut inside.take_until(|rest| rest.is(";")))?;
        match inside
            .after(1)
            .integer()
            .and_then(|length| length.try_into().ok())
        {
            Some(length) => (length, Kind::Repeat(Box::new(element), length)),
            None => return Ok(Kind::Rust),
        }
    } else if has_clause(&inside) {
        let element = expression(&mut inside)?;
        let mut clauses = clauses(&mut inside)?;
        advice::expect_end(&inside)?;
        let Some(length) = Clause::literal_count(&clauses) else {
            let message = "an array needs one range of literals, as in `[e for i in 0..4]`; for \
                           other sets write `sum(e for …)`, or a family of constraints";
            return Err(mistake(whole, message));
        };
        (
            length,
            Kind::Comprehension(Box::new(element), Box::new(clauses.remove(0))),
        )
    } else {
        let elements = elements(inside)?;
        (elements.len(), Kind::Array(elements))
    };
    if length > MAX_ARRAY_LENGTH {
        return Err(mistake(whole, advice::long_array()));
    }
    Ok(kind)
}

fn block(mut inside: Tokens) -> Result<Kind> {
    let mut lets = Vec::new();
    while inside.eat_word("let").is_some() {
        lets.extend(definitions(&mut inside)?);
        if !inside.eat(";") {
            return Err(advice::missing_semicolon(&inside));
        }
    }
    if inside.is_empty() {
        return Err(inside.error("a block ends with its value, which has no `;` after it"));
    }
    let value = expression_or_rust(&mut inside)?;
    if inside.is(";") {
        return Err(inside.error("a block ends with its value, which has no `;` after it"));
    }
    advice::expect_end(&inside)?;
    Ok(Kind::Block(lets, Box::new(value)))
}

/// What follows the `if` at `start`.
fn branches(tokens: &mut Tokens, start: &Tokens) -> Result<Kind> {
    let shape = "an `if` in an expression is written `if condition { a } else { b }`";
    let branch = |tokens: &mut Tokens, may_be_if: bool| {
        if tokens.is_group(Delimiter::Brace) || may_be_if && tokens.is_word("if") {
            return tokens.nested(primary);
        }
        Err(start.error(shape))
    };
    let condition = condition(tokens)?;
    let then = branch(tokens, false)?;
    tokens.eat_word("else").ok_or_else(|| start.error(shape))?;
    Ok(Kind::If(Box::new((condition, then, branch(tokens, true)?))))
}
