//! The words for a solve that could not begin.

use s2qp_core::{Fault, Part, Status};

use super::Error;
use super::display::Digits;
use crate::assembly::Refusal;
use crate::names::Names;

/// The error for a fault, with the names that the solver does not know.
pub(crate) fn refuse(fault: &Fault, names: &dyn Names) -> Error {
    let blame = |error, part| blame(error, part, names);
    match *fault {
        Fault::Option(ref rule) => Error::new(Status::InvalidOption, rule),
        Fault::Shape(ref mistake) => Error::invalid(mistake.clone()),
        Fault::TooLarge { entries } => Error::new(
            Status::TooLarge,
            format!(
                "the factors of this problem's matrices would be too dense to store, with \
                 {entries} entries: make the model smaller, or give each long sum a variable"
            ),
        ),
        Fault::OutOfMemory => too_large(),
        Fault::Bounds { part, lower, upper } => blame(bad_bounds(part, lower, upper, names), part),
        Fault::Start(column) => Error::invalid(format!(
            "the start of `{}` is NaN or infinite: check the data that it is computed from",
            names.variable(column)
        )),
        Fault::UndefinedValue(part) => blame(undefined(&subject(part, names)), part),
        Fault::UndefinedDerivative(part) => {
            let subject = format!("a derivative of {}", subject(part, names));
            blame(undefined(&subject), part)
        }
    }
}

/// The error for a model whose derivatives cannot be laid out.
pub(crate) fn refuse_assembly(refusal: Refusal, names: &dyn Names) -> Error {
    let (matrix, part, variables) = match refusal {
        Refusal::DenseHessian { part, variables } => ("Hessian", part, variables),
        Refusal::DenseJacobian { part, variables } => ("Jacobian", part, variables),
        Refusal::TooLarge => return too_large(),
    };
    let message = format!(
        "the {matrix} would be dense and too large to store: {} uses a sum that holds {variables} \
         variables. Give the sum a variable of its own: declare `var total`, add the constraint \
         `total == sum(…)`, and write `total` in its place",
        subject(part, names)
    );
    blame(Error::new(Status::TooLarge, message), part, names)
}

/// The error for a model that cannot be stored.
#[cold]
pub(crate) fn too_large() -> Error {
    let message = "the model is too large: the memory for its terms, derivatives or results cannot \
                   be allocated, or they number over 2^31. Make it smaller, or allow more memory";
    Error::new(Status::TooLarge, message)
}

/// The error for a part that is undefined because it reads NaN.
pub(crate) fn nan_data(part: Part, names: &dyn Names) -> Error {
    let message = format!(
        "{} reads data that are NaN, so it is undefined whatever the `start`; check the data",
        subject(part, names)
    );
    blame(Error::invalid(message), part, names)
}

/// The error for a part whose Rust function let a number out of its call.
pub(crate) fn strayed(part: Part, names: &dyn Names) -> Error {
    let message = format!(
        "{} has no derivatives: a Rust function computed with its numbers on another thread, or \
         kept one from an earlier call. Do all of a call's arithmetic on the thread that made it",
        subject(part, names)
    );
    blame(Error::invalid(message), part, names)
}

fn blame(error: Error, part: Part, names: &dyn Names) -> Error {
    match part {
        Part::Constraint(row) => error.blaming([names.constraint(row)]),
        Part::Objective | Part::Variable(_) => error,
    }
}

fn subject(part: Part, names: &dyn Names) -> String {
    match part {
        Part::Objective => "the objective".to_owned(),
        Part::Variable(column) => format!("`{}`", names.variable(column)),
        Part::Constraint(row) => format!("`{}`", names.constraint(row)),
    }
}

fn bad_bounds(part: Part, lower: f64, upper: f64, names: &dyn Names) -> Error {
    let subject = subject(part, names);
    let noun = match part {
        Part::Variable(_) => "bound",
        Part::Objective | Part::Constraint(_) => "limit",
    };
    // Bounds that cross by round-off must not be shown as equal.
    let exact = |value: f64| match Digits::brief(value).to_string() {
        brief if brief.parse() == Ok(value) => brief,
        _ => format!("{value:?}"),
    };
    let (low, high) = (exact(lower), exact(upper));
    let mistake = if lower.is_nan() || upper.is_nan() {
        format!("a {noun} of {subject} is NaN")
    } else if lower > upper {
        format!("the {noun}s of {subject} cross: the lower is {low} and the upper is {high}")
    } else {
        format!("no finite number lies between the {noun}s of {subject}, {low} and {high}")
    };
    Error::invalid(format!("{mistake}; check the data"))
}

fn undefined(subject: &str) -> Error {
    Error::new(
        Status::Undefined,
        format!(
            "{subject} is NaN or infinite at the start, and at a few points near it. Give its \
             variables a `start`, or bounds, at which it is defined: without one they start at 0. \
             If no start helps, look for NaN or infinity in its data"
        ),
    )
}
