//! The words for a solve that began and did not reach an optimum.

use s2qp_core::Status;
use s2qp_formula::Kink;

use super::display::Digits;
use super::table::Columns;
use super::{Error, Table};
use crate::names::{KinkUse, Member, Names};

/// The members of one name that a message spells out before it counts the rest.
const MEMBERS_SHOWN: usize = 4;
/// A variable beyond this size has probably run away.
const HUGE_VALUE: f64 = 1e9;
/// A dual this many times the objective's size suggests that no finite one exists.
const HUGE_DUAL: f64 = 1e8;

/// The error for a table whose status is not optimal: what happened, where, and what to try.
pub(crate) fn diagnose(table: &Table, names: &dyn Names, is_hand_written: bool) -> Error {
    let iterations = table.last.index();
    let stopped = |how: &str, otherwise: &str| {
        let cause = likely_cause(table, names).unwrap_or_else(|| otherwise.to_owned());
        format!("{how}, {}.\n{cause}", distance(table, names))
    };
    let message = match table.status {
        Status::Infeasible => return infeasible(table, names),
        Status::Unbounded => unbounded(table, names),
        Status::IterationLimit => stopped(
            &format!("the solve reached its iteration limit, {iterations}"),
            "Raise the limit, or give a `start` nearer to the optimum.",
        ),
        Status::TimeLimit => stopped(
            &format!("the solve reached its time limit at iteration {iterations}"),
            "Raise the limit, or give a `start` nearer to the optimum.",
        ),
        Status::Interrupted => format!(
            "the solve was interrupted at iteration {iterations}, {}",
            distance(table, names)
        ),
        _ => stopped(
            &format!("the solve stalled at iteration {iterations}"),
            &format!(
                "Likely causes: round-off in a badly scaled model (choose units that bring the \
                 values near 1, or loosen the tolerance), {}.",
                if is_hand_written {
                    "a function that is not smooth here, or a wrong hand-written derivative"
                } else {
                    "or a function that is not smooth here"
                }
            ),
        ),
    };
    Error::new(table.status, message)
}

fn infeasible(table: &Table, names: &dyn Names) -> Error {
    let (variables, constraints) = (table.variables(), table.constraints());
    let conflict: Vec<Member> = (with_duals(constraints).map(|i| names.constraint(i))).collect();
    let mut message = format!(
        "the model is infeasible: no step lowers its violation of {}. These constraints conflict:",
        Digits::rough(table.last.violation())
    );
    message += &listed(conflict.iter().cloned().map(|name| (name, String::new())));
    let bounds = listed(with_duals(variables).map(|j| (names.variable(j), bound(variables, j))));
    if !bounds.is_empty() {
        message += "\nwith these bounds:";
        message += &bounds;
    }
    message += "\nRelax one of them. The verdict is local: if the constraints are not convex, \
                another `start` may lead to a feasible point.";
    Error::new(Status::Infeasible, message).blaming(conflict)
}

fn with_duals(columns: Columns<'_>) -> impl Iterator<Item = usize> {
    (0..columns.len()).filter(move |&index| columns.duals[index] != 0.0)
}

/// The bound that a variable rests on, as in ` <= 3`.
fn bound(variables: Columns<'_>, column: usize) -> String {
    let value = variables.values[column];
    let (lower, upper) = (variables.lower[column], variables.upper[column]);
    let (relation, bound) = if lower == upper {
        ("==", lower)
    } else if value - lower <= upper - value {
        (">=", lower)
    } else {
        ("<=", upper)
    };
    format!(" {relation} {}", Digits::brief(bound))
}

fn unbounded(table: &Table, names: &dyn Names) -> String {
    let objective = Digits::rough(table.last.objective());
    let opening = format!("the model is unbounded: its objective reached {objective}");
    match runaways(table, names) {
        Some(variables) => format!(
            "{opening} at a feasible point. These variables run away:{variables}\n\
             Bound them, or look for a missing constraint or a wrong sign."
        ),
        None => format!(
            "{opening} at this feasible point:{}\nNo variable is huge, so bound them away from a \
             pole, as of `1 / x` at 0, or from a steep rise, as of `exp(x)`.",
            values_from(0.0, table, names)
        ),
    }
}

/// If the largest variable is huge, those that have at least half its digits.
fn runaways(table: &Table, names: &dyn Names) -> Option<String> {
    let values = table.variables().values;
    let largest = values[largest(values)?].abs();
    (largest > HUGE_VALUE).then(|| values_from(largest.sqrt(), table, names))
}

/// The variables of at least this size, with their values.
fn values_from(size: f64, table: &Table, names: &dyn Names) -> String {
    let values = table.variables().values.iter().enumerate();
    let chosen = values.filter(|(_, value)| value.abs() >= size);
    listed(chosen.map(|(j, &value)| (names.variable(j), format!(" = {}", Digits::rough(value)))))
}

/// How far from feasible and optimal the point is.
fn distance(table: &Table, names: &dyn Names) -> String {
    let constraints = table.constraints();
    let violations: Vec<f64> = (0..constraints.len())
        .map(|row| constraints.violation(row))
        .collect();
    let place = match largest(&violations) {
        Some(row) if violations[row] > 0.0 => format!(" (in `{}`)", names.constraint(row)),
        _ => String::new(),
    };
    format!(
        "with a violation of {}{place} and a KKT error of {}",
        Digits::rough(table.last.violation()),
        Digits::rough(table.last.optimality()),
    )
}

fn likely_cause(table: &Table, names: &dyn Names) -> Option<String> {
    let constraints = table.constraints();
    if let Some(variables) = runaways(table, names) {
        return Some(format!(
            "These variables are huge:{variables}\nIf they should not be, the optimum may lie at \
             infinity: bound them. Otherwise choose larger units."
        ));
    }
    let matters = |row: &usize| constraints.duals[*row] != 0.0 || constraints.violation(*row) > 0.0;
    for KinkUse { kink, rows } in names.kinks() {
        if table.written.is_smooth && matches!(kink, Kink::Abs | Kink::Max | Kink::Min) {
            continue;
        }
        let place = match rows.map(|mut rows| rows.find(matters)) {
            None => "the objective".to_owned(),
            Some(Some(row)) => format!("`{}`", names.constraint(row).name()),
            Some(None) => continue,
        };
        let function = format!("{kink:?}").to_lowercase();
        return Some(format!(
            "The optimum may lie on the kink of `{function}` in {place}, where there is no \
             derivative. {}",
            smooth_form(kink)
        ));
    }
    let row = largest(constraints.duals)?;
    let dual = constraints.duals[row];
    (dual.abs() > HUGE_DUAL * table.last.objective().abs().max(1.0)).then(|| {
        format!(
            "The dual of `{}` has grown to {}: its gradient may vanish here, or depend on those \
             of other constraints. State it another way, such as `x == 0` for `x^2 <= 0`.",
            names.constraint(row),
            Digits::rough(dual)
        )
    })
}

fn smooth_form(kink: Kink) -> &'static str {
    match kink {
        Kink::Abs => {
            "Replace `abs(e)` with a slack variable `t`, under the constraints `t >= e` and \
             `t >= -e`."
        }
        Kink::Max => {
            "Replace `max(a, b)` with a slack variable `t`, under the constraints `t >= a` and \
             `t >= b`."
        }
        Kink::Min => {
            "Replace `min(a, b)` with a slack variable `t`, under the constraints `t <= a` and \
             `t <= b`."
        }
        Kink::Norm | Kink::Hypot => "Use its square, or round it off: `sqrt(dot(a, a) + 1e-8)`.",
    }
}

/// The position of the number of greatest size.
fn largest(numbers: &[f64]) -> Option<usize> {
    (0..numbers.len()).max_by(|&a, &b| numbers[a].abs().total_cmp(&numbers[b].abs()))
}

/// An indented line for each name: its first few members, each with its remark, and a count of
/// the rest.
pub(super) fn listed(members: impl Iterator<Item = (Member, String)>) -> String {
    let members: Vec<_> = members.collect();
    let mut lines = String::new();
    for run in members.chunk_by(|(a, _), (b, _)| a.name() == b.name()) {
        let (shown, rest) = run.split_at(run.len().min(MEMBERS_SHOWN));
        let shown: Vec<String> = (shown.iter())
            .map(|(member, remark)| format!("`{member}`{remark}"))
            .collect();
        lines += &format!("\n    {}", shown.join(", "));
        if let [(member, _), ..] = rest {
            lines += &format!(" and {} more of `{}`", rest.len(), member.name());
        }
    }
    lines
}
