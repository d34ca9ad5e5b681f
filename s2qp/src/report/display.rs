//! The table that a person reads after a solve.

use std::fmt;

use s2qp_core::Status;

use super::table::{Columns, Table};
use crate::names::{Member, Names};

/// A run of members with one name is shown whole up to this length.
const LONGEST_RUN: usize = 10;
/// So is a section, whatever its names.
const LONGEST_SECTION: usize = 100;
/// The characters of a name that fit its column: an unnamed constraint goes by its source text.
const LONGEST_NAME: usize = 48;

/// The status, objective and iterations, then the variables and constraints in aligned columns.
pub(crate) fn tabulate<'a>(table: &'a Table, names: &'a dyn Names) -> impl fmt::Display + 'a {
    Tabulated { table, names }
}

struct Tabulated<'a> {
    table: &'a Table,
    names: &'a dyn Names,
}

impl fmt::Display for Tabulated<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { table, names } = self;
        writeln!(f, "status      {}", words(table.status))?;
        writeln!(f, "objective   {}", Digits::full(table.last.objective()))?;
        writeln!(f, "violation   {}", Digits::rough(table.last.violation()))?;
        write!(f, "iterations  {}", table.last.index())?;
        write_columns(f, "variable", table.variables(), &|j| names.variable(j))?;
        write_columns(f, "constraint", table.constraints(), &|i| {
            names.constraint(i)
        })
    }
}

/// `IterationLimit` as "iteration limit".
pub(super) fn words(status: Status) -> String {
    let spaced = |letter: char| {
        let space = letter.is_ascii_uppercase().then_some(' ');
        space.into_iter().chain([letter.to_ascii_lowercase()])
    };
    let name = format!("{status:?}");
    name.chars().flat_map(spaced).skip(1).collect()
}

fn write_columns(
    f: &mut fmt::Formatter<'_>,
    title: &str,
    columns: Columns<'_>,
    name: &dyn Fn(usize) -> Member,
) -> fmt::Result {
    let cells = |index: usize| {
        [columns.values, columns.lower, columns.upper, columns.duals]
            .map(|column| Digits::brief(column[index]).to_string())
    };
    let headings = ["value", "lower", "upper", "dual"];
    write_section(f, title, headings, columns.len(), name, &cells)
}

/// A line of a section: an entry, or the number of entries left out here.
#[derive(Clone, Copy)]
enum Line {
    Entry(usize),
    Gap(usize),
}

impl Line {
    fn entries(self) -> usize {
        match self {
            Self::Entry(_) => 1,
            Self::Gap(count) => count,
        }
    }
}

/// Writes a blank line and an aligned section, or nothing if it has no entry.
pub(super) fn write_section<const N: usize>(
    f: &mut fmt::Formatter<'_>,
    title: &str,
    headings: [&str; N],
    count: usize,
    name: &dyn Fn(usize) -> Member,
    cells: &dyn Fn(usize) -> [String; N],
) -> fmt::Result {
    if count == 0 {
        return Ok(());
    }
    let mut rows = vec![(title.to_owned(), Some(headings.map(String::from)))];
    rows.extend(lines(count, name).into_iter().map(|line| match line {
        Line::Entry(index) => (clipped(&name(index)), Some(cells(index))),
        Line::Gap(count) => (format!("({count} more)"), None),
    }));
    let names = rows.iter().map(|(name, _)| name.chars().count());
    let name_width = names.max().unwrap_or(0);
    let widths: [usize; N] = std::array::from_fn(|column| {
        let entries = rows.iter().filter_map(|(_, cells)| cells.as_ref());
        entries.map(|cells| cells[column].len()).max().unwrap_or(0)
    });

    writeln!(f)?;
    for (name, cells) in &rows {
        let Some(cells) = cells else {
            write!(f, "\n{name}")?;
            continue;
        };
        write!(f, "\n{name:name_width$}")?;
        for (cell, width) in cells.iter().zip(widths) {
            write!(f, "  {cell:>width$}")?;
        }
    }
    Ok(())
}

/// The lines that stand for `count` entries.
fn lines(count: usize, name: &dyn Fn(usize) -> Member) -> Vec<Line> {
    let mut lines = Vec::new();
    let mut first = 0;
    while first < count {
        let opening = name(first);
        let end = (first + 1..count).find(|&index| name(index).name() != opening.name());
        let end = end.unwrap_or(count);
        let run = (first..end).map(Line::Entry).collect();
        lines.extend(shortened(run, LONGEST_RUN));
        first = end;
    }
    shortened(lines, LONGEST_SECTION)
}

/// Replaces the middle of a list that is too long with a gap.
fn shortened(mut lines: Vec<Line>, longest: usize) -> Vec<Line> {
    if lines.len() > longest {
        let middle = longest / 2..lines.len() - longest / 4;
        let hidden = lines[middle.clone()]
            .iter()
            .map(|line| line.entries())
            .sum();
        lines.splice(middle, [Line::Gap(hidden)]);
    }
    lines
}

/// Cuts out the middle of a long name: its end tells the members apart.
fn clipped(member: &Member) -> String {
    let letters: Vec<char> = member.to_string().chars().collect();
    if letters.len() <= LONGEST_NAME {
        return letters.iter().collect();
    }
    let half = LONGEST_NAME / 2;
    let (head, tail) = (&letters[..half - 1], &letters[letters.len() - half..]);
    head.iter().chain(&['…']).chain(tail).collect()
}

/// A number rounded to a count of significant digits, with an exponent only where that is shorter
/// to read.
pub(super) struct Digits(f64, usize);

impl Digits {
    /// For a measure of error.
    pub(super) fn rough(value: f64) -> Self {
        Self(value, 2)
    }

    /// For a cell of a table.
    pub(super) fn brief(value: f64) -> Self {
        Self(value, 7)
    }

    /// For the objective.
    pub(super) fn full(value: f64) -> Self {
        Self(value, 9)
    }
}

impl fmt::Display for Digits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self(value, digits) = *self;
        let rounded = format!("{value:.0$e}", digits - 1).parse().unwrap_or(value);
        if rounded == 0.0 {
            f.write_str("0")
        } else if (1e-4..1e9).contains(&rounded.abs()) {
            write!(f, "{rounded}")
        } else {
            write!(f, "{rounded:e}")
        }
    }
}
