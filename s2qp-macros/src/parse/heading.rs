//! Keys, and the names of constraints and outputs.

use proc_macro2::Delimiter;
use syn::Result;
use syn::parse::Parse;

use super::Tokens;
use super::clause::{condition, pattern, set};
use crate::mistakes::mistake;
use crate::syntax::{Clause, Heading, KeyPart};

const FORM: &str = "after a name may come its key, as `[i, j]`, and then `[..]` for a vector or \
                    `[..][..]` for a matrix; the loops follow the statement: \
                    `name[i]: x[i] >= 0 for i in set`";

/// `name[i, j: Type][..]`, without the colon. `what` says what it names.
pub(super) fn heading(tokens: &mut Tokens, what: &str) -> Result<Heading> {
    let (name, mut key, mut rank) = (tokens.name(what)?, Vec::new(), 0);
    while let Some(mut inside) = tokens.group(Delimiter::Bracket) {
        let refusal = mistake(tokens.previous(), FORM);
        if inside.eat("..") {
            rank += 1;
        } else if key.is_empty() && rank == 0 && !inside.is_empty() {
            while inside.word().is_some() {
                let name = inside.name("a key")?;
                let kind = key_type(&mut inside)?;
                key.push(KeyPart { name, kind });
                if !inside.eat(",") {
                    break;
                }
            }
        } else {
            return Err(refusal);
        }
        if !inside.is_empty() || rank > 2 {
            return Err(refusal);
        }
    }
    Ok(Heading { name, key, rank })
}

/// `: Type`, if that is next.
fn key_type(tokens: &mut Tokens) -> Result<Option<syn::Type>> {
    if !tokens.eat(":") {
        return Ok(None);
    }
    let (start, mut open) = (tokens.clone(), 0);
    while !(tokens.is_empty() || tokens.is_word("in") || tokens.is(",") && open == 0) {
        open += i32::from(tokens.is("<")) - i32::from(tokens.is(">"));
        tokens.next();
    }
    tokens.since(&start).parse_rust(syn::Type::parse).map(Some)
}

/// What is inside the brackets of a keyed variable: `i in set, j: Type in set if condition`.
pub(super) fn keyed_clauses(mut inside: Tokens) -> Result<(Vec<Clause>, Vec<KeyPart>)> {
    let (mut clauses, mut key) = (Vec::new(), Vec::new());
    while !inside.is_empty() {
        inside.deepen()?;
        if inside.eat_word("if").is_some() {
            clauses.push(Clause::If(condition(&mut inside)?));
        } else {
            inside.eat_word("for");
            let ends = |rest: &Tokens| rest.is_word("in") || rest.is(":") || rest.is(",");
            let binding = inside.take_until(ends);
            let kind = key_type(&mut inside)?;
            if binding.is_empty() || inside.eat_word("in").is_none() {
                let message = "keys are written `var x[i in set, j in set]`; sizes follow in \
                               brackets of their own, as in `var x[i in set][2]`";
                return Err(binding.error(message));
            }
            let pattern = pattern(&binding)?;
            let [name] = &pattern.names[..] else {
                let message = "each loop in a variable's brackets binds one name, which is its \
                               key: write `var x[pair in pairs]`, and `pair.0` for a part";
                return Err(mistake(binding, message));
            };
            let (name, set) = (name.clone(), set(&mut inside)?);
            key.push(KeyPart { name, kind });
            clauses.push(Clause::For { pattern, set });
        }
        inside.eat(",");
    }
    Ok((clauses, key))
}
