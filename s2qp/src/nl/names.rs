//! What messages say of a file's model: the names in the `.col` and `.row` files, and its kinks.

use std::path::Path;

use s2qp_formula::{Kink, Operation};

use super::file::{Body, File};
use crate::memory::{self, OutOfMemory};
use crate::names::{KinkUse, Listing, NameList};

pub(super) fn listing(model: &Path, file: &File) -> Result<Listing, OutOfMemory> {
    let (columns, rows) = (file.declarations.start.len(), file.constraints.len());
    Ok(Listing {
        variables: read(&model.with_extension("col"), [columns; 2])?,
        // The objectives' names follow the constraints'.
        constraints: read(
            &model.with_extension("row"),
            [rows, rows + file.objectives.len()],
        )?,
        kinks: kinks(file)?,
    })
}

/// The names in a file; none if it is missing, or if it has a count that shows it to belong to
/// another model.
fn read(path: &Path, counts: [usize; 2]) -> Result<NameList, OutOfMemory> {
    let bytes = std::fs::read(path).unwrap_or_default();
    // For the names, and for a copy in which each bad byte has become a character of three.
    memory::probe(bytes.len(), 6)?;
    let (text, mut names) = (String::from_utf8_lossy(&bytes), NameList::default());
    names.text.reserve(text.len());
    let lines = text.trim_start_matches('\u{feff}').lines().map(str::trim);
    for line in lines.filter(|line| !line.is_empty()) {
        names.text += line;
        memory::push(&mut names.ends, names.text.len())?;
    }
    Ok(if counts.contains(&names.ends.len()) {
        names
    } else {
        NameList::default()
    })
}

/// A kink of the objective, and one of each constraint, where they have any.
fn kinks(file: &File) -> Result<Vec<KinkUse>, OutOfMemory> {
    let own = |operation: &Operation| match operation {
        Operation::Call(function, ..) => function.kink(),
        _ => None,
    };
    let (operations, mut uses) = (file.graph.operations(), Vec::new());
    if !operations.iter().any(|operation| own(operation).is_some()) {
        return Ok(uses);
    }
    let mut under: Vec<Option<Kink>> = memory::with_capacity(operations.len())?;
    let of = |body: &Body, under: &[Option<Kink>]| under[body.expression?.index()];
    for operation in operations {
        under.push(match *operation {
            Operation::Varying(variable) => {
                (file.definition(variable)).and_then(|position| of(&file.defined[position], &under))
            }
            _ => {
                own(operation).or_else(|| operation.operands().find_map(|node| under[node.index()]))
            }
        });
    }
    let rows = (0..).map(|row| Some(row..row + 1));
    for (body, rows) in (file.objective().map(|body| (body, None)).into_iter())
        .chain(file.constraints.iter().zip(rows))
    {
        if let Some(kink) = of(body, &under) {
            memory::push(&mut uses, KinkUse { kink, rows })?;
        }
    }
    Ok(uses)
}
