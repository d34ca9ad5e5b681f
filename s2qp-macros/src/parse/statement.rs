//! Statements, and how the parser goes on after a mistake in one.

use proc_macro2::{Delimiter, Ident};
use syn::Result;

use super::clause::{clauses, opens_clause};
use super::definition::definitions;
use super::expression::expression;
use super::heading::heading;
use super::variable::variables;
use super::{Tokens, advice};
use crate::mistakes::{Mistakes, mistake};
use crate::syntax::{Comparison, Constraint, Heading, Objective, Output, Relation, Statement};

pub(super) fn statements(mut tokens: Tokens, mistakes: &mut Mistakes) -> Vec<Statement> {
    let mut statements = Vec::new();
    while !tokens.is_empty() {
        if tokens.eat(";") || eat_doc_comment(&mut tokens) {
            continue;
        }
        if tokens.is_word("subject") && tokens.after(1).is_word("to") {
            tokens.take(2);
            if tokens.is(":") && !tokens.is("::") {
                mistakes.add(
                    tokens
                        .take(1)
                        .error("`subject to` takes no colon; remove it"),
                );
            }
            continue;
        }
        if advice::is_abbreviation(&tokens) {
            mistakes.add(mistake(tokens.take(4), "write `subject to`"));
            continue;
        }
        let start = tokens.clone();
        match statement(&mut tokens, mistakes).and_then(|parsed| end(parsed, &tokens, mistakes)) {
            Ok(statement) => statements.push(statement),
            Err(error) => {
                mistakes.add(advice::misspelt_keyword(&start).unwrap_or(error));
                tokens = start;
                statements.push(Statement::Broken(declared_names(skip(&mut tokens))));
            }
        }
    }
    statements
}

fn eat_doc_comment(tokens: &mut Tokens) -> bool {
    let attribute = tokens.after(1).group(Delimiter::Bracket);
    let found = tokens.is("#") && attribute.is_some_and(|inside| inside.is_word("doc"));
    tokens.take(if found { 2 } else { 0 });
    found
}

/// Whether these tokens can only be the start of a statement.
pub(super) fn opens_statement(tokens: &Tokens) -> bool {
    let declares = ["var", "let", "output"]
        .iter()
        .any(|word| tokens.is_word(word));
    declares && tokens.after(1).word().is_some()
        || tokens.is_word("subject") && tokens.after(1).is_word("to")
        || tokens.is_word("minimize")
        || tokens.is_word("maximize")
        || tokens.is_heading()
}

/// Checks what follows a statement.
fn end(statement: Statement, tokens: &Tokens, mistakes: &mut Mistakes) -> Result<Statement> {
    if tokens.is_empty() || tokens.is(";") || matches!(statement, Statement::Block(..)) {
        return Ok(statement);
    }
    if opens_statement(tokens) {
        mistakes.add(advice::missing_semicolon(tokens));
        return Ok(statement);
    }
    Err(advice::after_statement(
        tokens,
        matches!(statement, Statement::Constraint(_)),
    ))
}

/// Removes a statement that has a mistake.
fn skip(tokens: &mut Tokens) -> Tokens {
    let start = tokens.clone();
    let is_block = opens_clause(tokens);
    tokens.next();
    tokens.take_until(|rest| {
        rest.is(";")
            || is_block && rest.is_group(Delimiter::Brace) && !rest.after(1).is_word("else")
    });
    tokens.next();
    tokens.since(&start)
}

/// The names that a broken statement may have been meant to declare. Their uses are no mistakes.
fn declared_names(mut statement: Tokens) -> Vec<Ident> {
    if statement.eat_word("let").is_some() {
        let mut left = statement.take_until(|rest| rest.is("="));
        let pattern = left
            .group(Delimiter::Parenthesis)
            .or(left.group(Delimiter::Bracket));
        return words(pattern.unwrap_or(left));
    }
    if statement.eat("@") {
        return statement
            .after(1)
            .group(Delimiter::Parenthesis)
            .map(words)
            .unwrap_or_default();
    }
    // `var`, or a word in its place.
    let declares = statement.word().is_some() && statement.after(1).word().is_some();
    if !declares || opens_clause(&statement) || statement.is_word("minimize") {
        return Vec::new();
    }
    words(statement.after(1))
}

fn words(mut tokens: Tokens) -> Vec<Ident> {
    let mut words = Vec::new();
    while !tokens.is_empty() {
        words.extend(tokens.take(1).word().cloned());
    }
    words
}

fn statement(tokens: &mut Tokens, mistakes: &mut Mistakes) -> Result<Statement> {
    let before_name = tokens.after(1).word().is_some();
    if tokens.is_word("minimize") || tokens.is_word("maximize") {
        let is_constraint = tokens.is_label() && advice::compares(tokens);
        if !is_constraint {
            return objective(tokens).map(Statement::Objective);
        }
    }
    if tokens.is_heading() {
        let heading = heading(tokens, "a constraint")?;
        tokens.next();
        constraint(Some(heading), tokens)
    } else if before_name && tokens.eat_word("var").is_some() {
        variables(tokens).map(Statement::Variables)
    } else if tokens.eat_word("let").is_some() {
        definitions(tokens).map(Statement::Lets)
    } else if before_name && tokens.eat_word("output").is_some() {
        output(tokens).map(Statement::Output)
    } else if tokens.is_word("for") || tokens.is_word("if") && opens_block(tokens) {
        block(tokens, mistakes)
    } else {
        constraint(None, tokens)
    }
}

/// Whether an `if` guards statements, and does not begin a value.
fn opens_block(tokens: &Tokens) -> bool {
    let mut rest = tokens.clone();
    rest.take_until(|rest| rest.is_group(Delimiter::Brace) || rest.is(";"));
    let body = rest.group(Delimiter::Brace);
    let has_statement = |mut body: Tokens| {
        while body.is_word("let") {
            skip(&mut body);
        }
        body.contains(|rest| rest.is(";")) || !body.is_word("if") && advice::compares(&body)
    };
    body.is_some_and(|body| !rest.is_word("else") || has_statement(body))
}

fn block(tokens: &mut Tokens, mistakes: &mut Mistakes) -> Result<Statement> {
    let clauses = clauses(tokens)?;
    let Some(body) = tokens.group(Delimiter::Brace) else {
        return Err(tokens.error(
            "expected `{`: write `for i in 0..n { x[i] >= 0; }`, or `x[i] >= 0 for i in 0..n;`",
        ));
    };
    if tokens.is_word("else") {
        return Err(tokens.error("constraints take no `else`; write a second `if !condition`"));
    }
    Ok(Statement::Block(clauses, statements(body, mistakes)))
}

fn objective(tokens: &mut Tokens) -> Result<Objective> {
    let keyword = tokens.name("the objective")?;
    if tokens.is_label() || tokens.is(":") && !tokens.is("::") {
        let message = format!("the objective has no name and no colon: write `{keyword} e;`");
        return Err(tokens.error(message));
    }
    let value = expression(tokens)?;
    if tokens.is_word("for") {
        let message = format!("the objective is one number: write `{keyword} sum(e for …);`");
        return Err(tokens.error(message));
    }
    Ok(Objective { keyword, value })
}

fn output(tokens: &mut Tokens) -> Result<Output> {
    let heading = heading(tokens, "an output")?;
    if !tokens.eat(":") {
        let name = &heading.name;
        return Err(mistake(
            name,
            format!("an output is written `output {name}: e;`"),
        ));
    }
    Ok(Output {
        heading,
        value: expression(tokens)?,
        clauses: clauses(tokens)?,
    })
}

fn constraint(heading: Option<Heading>, tokens: &mut Tokens) -> Result<Statement> {
    let start = tokens.clone();
    let left = expression(tokens)?;
    let Some(first) = comparison(tokens)? else {
        return Err(advice::no_comparison(&left, tokens));
    };
    let middle = expression(tokens)?;
    let operator = tokens.clone().take(2);
    let relation = match (first, comparison(tokens)?) {
        (_, None) => Relation::Compare(left, first, middle),
        (Comparison::AtMost, Some(Comparison::AtMost)) => Relation::Between {
            lower: left,
            body: middle,
            upper: expression(tokens)?,
        },
        (Comparison::AtLeast, Some(Comparison::AtLeast)) => Relation::Between {
            upper: left,
            body: middle,
            lower: expression(tokens)?,
        },
        _ => return Err(mistake(operator, advice::CHAINED)),
    };
    let text = tokens.since(&start);
    let clauses = clauses(tokens)?;
    Ok(Statement::Constraint(Constraint {
        heading,
        relation,
        tokens: text,
        clauses,
    }))
}

fn comparison(tokens: &mut Tokens) -> Result<Option<Comparison>> {
    let comparisons = [
        ("<=", Comparison::AtMost),
        (">=", Comparison::AtLeast),
        ("==", Comparison::Equal),
    ];
    if let Some(&(_, comparison)) = comparisons.iter().find(|(marks, _)| tokens.eat(marks)) {
        return Ok(Some(comparison));
    }
    match advice::WRONG_COMPARISONS
        .iter()
        .find(|(marks, _)| tokens.is(marks))
    {
        Some((marks, advice)) => Err(mistake(tokens.take(marks.len()), advice)),
        None => Ok(None),
    }
}
