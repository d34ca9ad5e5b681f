//! Where messages and tables get their names, so that every kind of model shares their wording.

use std::fmt;
use std::ops::Range;

use s2qp_formula::Kink;

/// One member of a constraint. Its `Display` is like `serve_load[t = 3]`.
///
/// A member is labelled by the loop names that are `Display`, or else by its position. An element
/// of an array constraint has its index too: `motion[k = 3][1]`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Member {
    name: String,
    subscript: String,
}

impl Member {
    /// The constraint's name, like `"serve_load"`, or its source text if it has none.
    pub fn name(&self) -> &str {
        &self.name
    }
}

impl fmt::Display for Member {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // Without the gap, the label of `x[k] >= y` would read as an index of `y`.
        let is_source = self.name.contains(['<', '=', '>']) && !self.subscript.is_empty();
        let gap = if is_source { " " } else { "" };
        f.pad(&format!("{}{gap}{}", self.name, self.subscript))
    }
}

/// A member of a constraint, or an element of a variable. Neighbours with one `name` are listed
/// and shortened together; `subscript` tells them apart, brackets included.
pub(crate) fn member(name: impl Into<String>, subscript: impl Into<String>) -> Member {
    Member {
        name: name.into(),
        subscript: subscript.into(),
    }
}

/// As in `[2][0]`.
pub(crate) fn brackets(numbers: &[impl fmt::Display]) -> String {
    numbers.iter().map(|number| format!("[{number}]")).collect()
}

/// A use of a function whose derivative jumps.
#[derive(Clone, Debug)]
pub(crate) struct KinkUse {
    pub(crate) kink: Kink,
    /// The constraints that use it, or `None` for the objective.
    pub(crate) rows: Option<Range<usize>>,
}

/// The names of a model's variables and constraints, by position.
pub(crate) trait Names {
    /// The name of a variable.
    fn variable(&self, column: usize) -> Member;
    /// The name of a constraint.
    fn constraint(&self, row: usize) -> Member;
    /// Where the model is not smooth.
    fn kinks(&self) -> Vec<KinkUse>;
}
