//! The `var` statement.

use proc_macro2::Delimiter;
use syn::Result;

use super::expression::{expression, expression_or_rust};
use super::heading::keyed_clauses;
use super::{Tokens, advice};
use crate::limits::MAX_DIMENSIONS;
use crate::mistakes::mistake;
use crate::syntax::{Dimension, Expr, Variable, Variables};

const SIZES: &str = "each dimension has brackets of its own and a size, and indices count from 0: \
                     write `var x[n][m]`, `var x[i: n]` to name an index, or `var x[i in set]`";

/// What follows `var`.
pub(super) fn variables(tokens: &mut Tokens) -> Result<Variables> {
    let mut declared = vec![variable(tokens)?];
    while tokens.is(",") && !tokens.after(1).is_word("start") {
        tokens.next();
        declared.push(variable(tokens)?);
    }
    let [lower, upper] = match tokens.eat_word("in") {
        Some(_) => bounds(tokens)?,
        None => [None, None],
    };
    let mut start = None;
    if tokens.is(",") && tokens.after(1).is_word("start") {
        tokens.take(2);
        if tokens.is("=") || tokens.is(":") || tokens.is(";") || tokens.is_empty() {
            return Err(tokens.error("the value follows `start` directly: write `var x, start 1`"));
        }
        start = Some(expression(tokens)?);
    }
    match advice::after_variable(tokens) {
        Some(advice) => Err(tokens.error(advice)),
        None => Ok(Variables {
            declared,
            lower,
            upper,
            start,
        }),
    }
}

fn variable(tokens: &mut Tokens) -> Result<Variable> {
    let name = tokens.name("a variable")?;
    let (mut clauses, mut key, mut dimensions) = (Vec::new(), Vec::new(), Vec::new());
    while let Some(inside) = tokens.group(Delimiter::Bracket) {
        if inside.contains(|rest| rest.is_word("in")) {
            if !key.is_empty() || !dimensions.is_empty() {
                let message = "all keys stand in the first brackets: write \
                               `var x[i in set, j in set]`, or `var x[i in set][2]`";
                return Err(mistake(tokens.previous(), message));
            }
            (clauses, key) = keyed_clauses(inside)?;
            continue;
        }
        if dimensions.len() + usize::from(!key.is_empty()) == MAX_DIMENSIONS {
            let message = "a variable has at most three dimensions; join two, as in `[n * m]`";
            return Err(mistake(tokens.previous(), message));
        }
        dimensions.push(dimension(inside)?);
    }
    if tokens.is_group(Delimiter::Brace) || tokens.is_group(Delimiter::Parenthesis) {
        return Err(tokens.error(SIZES));
    }
    Ok(Variable {
        name,
        clauses,
        key,
        dimensions,
    })
}

fn dimension(mut inside: Tokens) -> Result<Dimension> {
    let whole = inside.clone();
    let mut index = None;
    if inside.is_label() {
        index = Some(inside.name("an index")?);
        inside.next();
    }
    let is_block = inside.after(1).is_group(Delimiter::Brace);
    let is_const = !is_block && inside.eat_word("const").is_some();
    if inside.is_empty() {
        return Err(inside.error(SIZES));
    }
    let size = expression_or_rust(&mut inside)?;
    let is_set = |rest: &Tokens| rest.is("..");
    if inside.is(",") || inside.is(":") || inside.is("=") || whole.contains(is_set) {
        return Err(mistake(whole, SIZES));
    }
    advice::expect_end(&inside)?;
    Ok(Dimension {
        index,
        size,
        is_const,
    })
}

/// `lower..=upper`, `lower..` or `..=upper`.
fn bounds(tokens: &mut Tokens) -> Result<[Option<Expr>; 2]> {
    let start = tokens.clone();
    let lower = if tokens.is("..") {
        None
    } else {
        Some(expression(tokens)?)
    };
    if tokens.eat("..=") {
        return Ok([lower, Some(expression(tokens)?)]);
    }
    let dots = tokens.clone().take(2);
    if !tokens.eat("..") {
        let message = "bounds are a range: write `in 0..=1`, `in 0..` or `in ..=1`";
        return Err(mistake(tokens.since(&start), message));
    }
    let is_open = tokens.is_empty()
        || tokens.is(",")
        || tokens.is(";")
        || tokens.is_word("start")
        || super::statement::opens_statement(tokens);
    if !is_open {
        return Err(mistake(
            dots,
            "a variable may reach its upper bound: write `..=`",
        ));
    }
    Ok([lower, None])
}
