//! What to say about tokens that fit no rule. Most are habits from AMPL, JuMP or Python.

use proc_macro2::{Delimiter, TokenTree};
use syn::{Error, Result};

use super::Tokens;
use crate::limits::MAX_ARRAY_LENGTH;
use crate::mistakes::mistake;
use crate::syntax::Expr;

pub(super) const CHAINED: &str = "two comparisons chain only as `lo <= e <= hi` or \
                                  `hi >= e >= lo`; write separate constraints";

pub(super) const WRONG_COMPARISONS: [(&str, &str); 6] = [
    (
        "!=",
        "`!=` is no constraint that a smooth solver can hold; choose a side with `<=` or `>=`",
    ),
    ("=<", "write `<=`"),
    ("=>", "write `>=`"),
    ("=", "an equation is written `==`"),
    (
        "<",
        "a strict inequality may have no optimum; write `<=`, with a margin if you need one",
    ),
    (
        ">",
        "a strict inequality may have no optimum; write `>=`, with a margin if you need one",
    ),
];

const KEYWORDS: [&str; 5] = ["minimize", "maximize", "subject", "output", "var"];

/// Words of other languages, and ours for the same.
const FOREIGN_KEYWORDS: [(&str, &str); 10] = [
    ("min", "minimize"),
    ("max", "maximize"),
    ("objective", "minimize"),
    ("variable", "var"),
    ("variables", "var"),
    ("st", "subject"),
    ("such", "subject"),
    ("subject_to", "subject"),
    ("constraint", "subject"),
    ("constraints", "subject"),
];

/// Whether the statement at `tokens` holds a comparison outside brackets.
pub(super) fn compares(tokens: &Tokens) -> bool {
    let statement = tokens.clone().take_until(|rest| rest.is(";"));
    statement.contains(|rest| rest.is("<=") || rest.is(">=") || rest.is("=="))
}

/// The better message for a broken statement whose first word was meant as a keyword.
pub(super) fn misspelt_keyword(statement: &Tokens) -> Option<Error> {
    if statement.is("@") {
        let message =
            "statements take no `@`: write `var x;`, `minimize e;` or `subject to a <= b;`";
        return Some(mistake(statement.clone().take(2), message));
    }
    if statement.is("#") {
        let message = "comments start with `//`, and only the opening struct takes attributes";
        return Some(statement.error(message));
    }
    let word = statement.word()?.to_string();
    let rest = statement.after(1);
    let before_name = rest.word().is_some() && !rest.is_word("as");
    if before_name && ["param", "set", "const"].contains(&word.as_str()) {
        let message =
            "data needs no declaration: use a Rust value by its name, or write `let n = 3;`";
        return Some(statement.error(message));
    }
    // In a constraint the first word is more likely a name, unless another follows at once.
    if !before_name && compares(statement) || word != "subject" && KEYWORDS.contains(&&*word) {
        return None;
    }
    let lower = word.to_lowercase();
    let foreign = FOREIGN_KEYWORDS
        .iter()
        .find(|(foreign, _)| *foreign == lower);
    let keyword = foreign.map(|(_, ours)| *ours).or_else(|| {
        let nearest = KEYWORDS
            .into_iter()
            .min_by_key(|keyword| edits(&lower, keyword))?;
        (edits(&lower, nearest) <= nearest.len() / 3).then_some(nearest)
    })?;
    Some(statement.error(match keyword {
        "subject" => "write `subject to`".to_owned(),
        _ => format!("`{word}` opens no statement; write `{keyword}`"),
    }))
}

/// `s.t.`, which would otherwise parse as the fields of a value.
pub(super) fn is_abbreviation(tokens: &Tokens) -> bool {
    let is_field =
        |at: usize, name: &str| tokens.after(at).is_word(name) && tokens.after(at + 1).is(".");
    is_field(0, "s") && is_field(2, "t")
}

/// Levenshtein's distance.
fn edits(word: &str, other: &str) -> usize {
    let mut row: Vec<usize> = (0..=other.len()).collect();
    for letter in word.bytes() {
        let mut diagonal = row[0];
        row[0] += 1;
        for (column, wanted) in other.bytes().enumerate() {
            let replaced = diagonal + usize::from(letter != wanted);
            diagonal = row[column + 1];
            row[column + 1] = replaced.min(diagonal + 1).min(row[column] + 1);
        }
    }
    row[other.len()]
}

/// For what follows the parts of a `var`.
pub(super) fn after_variable(tokens: &Tokens) -> Option<&'static str> {
    let rest = if tokens.is(",") {
        tokens.after(1)
    } else {
        tokens.clone()
    };
    let is_any = |words: &[&str]| words.iter().any(|word| rest.is_word(word));
    if is_any(&["integer", "binary", "Int", "Bin"]) {
        Some("variables are continuous: there are no integer or binary ones")
    } else if rest.is("<") || rest.is(">") {
        Some("bounds are a range: write `var x in 0..=1`, `in 0..` or `in ..=1`")
    } else if rest.is("=") || rest.is(":=") || is_any(&["start", "in"]) {
        Some("the bounds come first, then a comma and the start: write `var x in 0..=1, start 1`")
    } else if rest.is(":") {
        Some("a variable has no type: write `var x`, or `var x[3]` for several")
    } else if is_any(&["for"]) {
        Some("a `var` has no loop; name its index instead: `var x[i: n] in lo[i]..=hi[i]`")
    } else if tokens.is(",") {
        Some("bounds and a start hold for the whole `var`; begin another with `; var`")
    } else {
        None
    }
}

pub(super) fn missing_semicolon(tokens: &Tokens) -> Error {
    let span = tokens.previous().map_or(tokens.span(), TokenTree::span);
    Error::new(span, "expected `;` after this")
}

pub(super) fn missing_times(product: &Tokens) -> Error {
    let (factor, rest) = (product.clone().take(1).text(), product.after(1).text());
    mistake(
        product,
        format!("a product needs its `*`: write `{factor} * {rest}`"),
    )
}

pub(crate) fn long_array() -> String {
    format!("an array holds at most {MAX_ARRAY_LENGTH} elements; write a `sum` or a family instead")
}

/// For tokens where a value should begin.
pub(super) fn no_value(tokens: &Tokens) -> Error {
    match tokens.after(1).peek() {
        Some(TokenTree::Literal(digits)) if tokens.is(".") => mistake(
            tokens.clone().take(2),
            format!("a number starts with a digit: write `0.{digits}`"),
        ),
        _ if tokens.is_empty() => tokens.error("expected a value after this"),
        _ => tokens.error("expected a value here: a number, a name, or `(`"),
    }
}

pub(super) fn no_comparison(left: &Expr, tokens: &Tokens) -> Error {
    if tokens.is(":") {
        let message =
            "a constraint's name is one word; a family is `name: x[i] >= 0 for i in 0..n`";
        return mistake(left, message);
    }
    if tokens.is_group(Delimiter::Brace) {
        return tokens
            .error("the set follows the constraint: write `name: x[i] >= 0 for i in 0..n`");
    }
    if tokens.is_word("in") {
        return tokens.error("a range is written `lo <= e <= hi` in a constraint");
    }
    if tokens.is_empty() || tokens.is(";") || tokens.is_word("for") {
        let message = "a constraint needs `<=`, `>=` or `==`; an objective begins with `minimize`";
        return mistake(left, message);
    }
    unexpected(tokens)
}

/// For tokens between a whole statement and its `;`.
pub(super) fn after_statement(tokens: &Tokens, is_constraint: bool) -> Error {
    if is_constraint && (tokens.is(",") || tokens.is("&&")) {
        tokens.error("constraints are separated by `;`")
    } else if tokens.is_word("and") || tokens.is_word("or") {
        unexpected(tokens)
    } else if is_constraint && (tokens.is("<=") || tokens.is(">=") || tokens.is("==")) {
        mistake(tokens.clone().take(2), CHAINED)
    } else if !matches!(tokens.peek(), Some(TokenTree::Punct(_))) && compares(tokens) {
        missing_semicolon(tokens)
    } else {
        unexpected(tokens)
    }
}

/// Refuses anything that is left inside brackets.
pub(super) fn expect_end(inside: &Tokens) -> Result<()> {
    if inside.is_empty() {
        Ok(())
    } else {
        Err(unexpected(inside))
    }
}

/// For tokens that follow a whole expression.
fn unexpected(tokens: &Tokens) -> Error {
    tokens.error(if tokens.is_word("for") {
        "a loop stands only in a fold such as `sum(…)`, in `[…]`, or after a constraint"
    } else if tokens.is_word("if") || tokens.is_word("else") || tokens.is("?") {
        "a choice of values is written `if condition { a } else { b }`"
    } else if tokens.is("@") {
        "`@` is real arithmetic, and a set or a condition is plain Rust; write `real(a @ b)`"
    } else if tokens.is(":") {
        "a range is written `0..n`, which leaves out `n`, or `1..=n`"
    } else if tokens.is_word("and") || tokens.is_word("or") {
        "conditions are Rust, with `&&` and `||`; constraints are separated by `;`"
    } else if matches!(tokens.peek(), Some(TokenTree::Punct(_))) {
        "this is no operator of the model here; those are `+ - * / ^`, `@`, `.*` and `./`"
    } else {
        "expected an operator, such as `*`, or the end of the expression before this"
    })
}
