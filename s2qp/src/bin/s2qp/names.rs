//! The names of a model's variables and constraints, from the `.col` and `.row` files beside it.

use std::cell::OnceCell;
use std::path::Path;

use s2qp::__private::{KinkUse, Names, member};
use s2qp::Member;

use crate::nl::{File, Function, Node, Operator};

/// Reads each file when a name is first needed, which a solve for AMPL seldom does.
pub(crate) struct FileNames<'a> {
    model: &'a Path,
    file: &'a File,
    columns: OnceCell<Vec<String>>,
    rows: OnceCell<Vec<String>>,
}

impl<'a> FileNames<'a> {
    pub(crate) fn new(model: &'a Path, file: &'a File) -> Self {
        Self {
            model,
            file,
            columns: OnceCell::new(),
            rows: OnceCell::new(),
        }
    }

    /// The names in a file; none if it is missing, or if it has a count that shows it to belong
    /// to another model.
    fn read(&self, extension: &str, counts: [usize; 2]) -> Vec<String> {
        let bytes = std::fs::read(self.model.with_extension(extension)).unwrap_or_default();
        let text = String::from_utf8_lossy(&bytes);
        let lines = text.trim_start_matches('\u{feff}').lines().map(str::trim);
        let names: Vec<_> = lines
            .filter(|line| !line.is_empty())
            .map(str::to_owned)
            .collect();
        if counts.contains(&names.len()) {
            names
        } else {
            Vec::new()
        }
    }
}

/// Splits `flow[3,'a']` at its bracket. Without a name, `unnamed` is indexed by the position.
fn named(names: &[String], position: usize, unnamed: &str) -> Member {
    let Some(name) = names.get(position) else {
        return member(unnamed, format!("[{position}]"));
    };
    let (name, subscript) = name.split_at(name.find('[').unwrap_or(name.len()));
    member(name, subscript)
}

impl Names for FileNames<'_> {
    fn variable(&self, column: usize) -> Member {
        let count = self.file.start.len();
        named(
            self.columns.get_or_init(|| self.read("col", [count; 2])),
            column,
            "x",
        )
    }

    fn constraint(&self, row: usize) -> Member {
        // The objectives' names follow the constraints'.
        let count = self.file.constraints.len();
        let counts = [count, count + self.file.objectives.len()];
        named(self.rows.get_or_init(|| self.read("row", counts)), row, "c")
    }

    fn kinks(&self) -> Vec<KinkUse> {
        let file = self.file;
        let kinks = kinks_under_nodes(file);
        let kink = |function: &Function, rows| {
            let kink = kinks[function.expression? as usize]?.kink()?;
            Some(KinkUse { kink, rows })
        };
        let of_objective = file
            .objectives
            .first()
            .and_then(|objective| kink(objective, None));
        let constraints = file.constraints.iter().enumerate();
        let of_rows = constraints.filter_map(|(row, function)| kink(function, Some(row..row + 1)));
        of_objective.into_iter().chain(of_rows).collect()
    }
}

/// For each node, an operator with a kink that it depends on.
fn kinks_under_nodes(file: &File) -> Vec<Option<Operator>> {
    let mut kinks: Vec<Option<Operator>> = Vec::with_capacity(file.nodes.len());
    for node in &file.nodes {
        kinks.push(match *node {
            Node::Number(_) => None,
            Node::Variable(variable) => (variable as usize)
                .checked_sub(file.start.len())
                .and_then(|position| kinks[file.defined[position].expression? as usize]),
            Node::Apply(operator, _) if operator.kink().is_some() => Some(operator),
            Node::Apply(operator, operands) => {
                (operands[..operator.arity()].iter()).find_map(|&operand| kinks[operand as usize])
            }
        });
    }
    kinks
}
