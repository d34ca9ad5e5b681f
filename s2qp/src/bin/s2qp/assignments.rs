//! Splits text into options and their values.

use crate::keys;

/// An option's name, and its value unless that is missing.
pub(crate) type Assignment<'a> = (&'a str, Option<&'a str>);

const QUOTES: [char; 2] = ['"', '\''];

/// Those of one text. As in AMPL, a space may stand for `=`, or around it. A value may be quoted,
/// and `#` opens a comment.
pub(crate) fn in_text(text: &str) -> Vec<Assignment<'_>> {
    let (mut rest, mut assignments) = (skip_blanks(text), Vec::new());
    while !rest.is_empty() {
        let (name, after) = split_where(rest, |c| c.is_whitespace() || c == '=');
        let after = skip_blanks(after);
        let after = after.strip_prefix('=').map_or(after, skip_blanks);
        let (value, after) = match after.chars().next() {
            None => (None, after),
            Some(quote) if QUOTES.contains(&quote) => match after[1..].split_once(quote) {
                Some((value, after)) => (Some(value), after),
                None => (None, ""),
            },
            Some(_) => {
                let (value, after) = split_where(after, char::is_whitespace);
                let is_next_name = value.contains('=') || after.trim_start().starts_with('=');
                (
                    (keys::takes_path(name) || !is_next_name).then_some(value),
                    after,
                )
            }
        };
        assignments.push((name, value));
        rest = skip_blanks(after);
    }
    assignments
}

/// The command line's words as one text. Pyomo leaves a path with spaces unquoted, as one word.
pub(crate) fn joined(words: &[String]) -> String {
    let quoted = |word: &String| match word.split_once('=') {
        Some((name, path))
            if keys::takes_path(name)
                && !path.contains(['=', '"'])
                && !path.starts_with(QUOTES) =>
        {
            format!("{name}=\"{path}\"")
        }
        _ => word.clone(),
    };
    words.iter().map(quoted).collect::<Vec<_>>().join("\n")
}

fn split_where(text: &str, ends: impl Fn(char) -> bool) -> (&str, &str) {
    text.split_at(text.find(ends).unwrap_or(text.len()))
}

fn skip_blanks(mut text: &str) -> &str {
    loop {
        text = text.trim_start_matches(|c: char| c.is_whitespace() || c == '\u{feff}');
        if !text.starts_with('#') {
            return text;
        }
        text = split_where(text, |c| c == '\n' || c == '\r').1;
    }
}
