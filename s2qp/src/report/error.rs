//! The one error type.

use std::fmt;

use s2qp_core::Status;

use crate::names::Member;

/// Why a solve gave no optimum, or a question about one has no answer, in words that say what to change.
///
/// Its `Debug` reads like its `Display`, since `main` prints that.
#[derive(Clone)]
pub struct Error(Box<Details>);

/// Boxed, so that the `Result` of each checked index stays small.
#[derive(Clone)]
struct Details {
    status: Status,
    message: String,
    constraints: Vec<Member>,
}

impl Error {
    #[cold]
    pub(crate) fn new(status: Status, message: impl Into<String>) -> Self {
        Self(Box::new(Details {
            status,
            message: message.into(),
            constraints: Vec::new(),
        }))
    }

    #[cold]
    pub(crate) fn invalid(message: String) -> Self {
        Self::new(Status::InvalidModel, message)
    }

    pub(crate) fn blaming(mut self, constraints: impl IntoIterator<Item = Member>) -> Self {
        self.0.constraints.extend(constraints);
        self
    }

    /// Opens the message with the place of the mistake.
    pub(crate) fn within(mut self, place: impl fmt::Display) -> Self {
        self.0.message = format!("{place}: {}", self.0.message);
        self
    }

    /// How the solve ended. Never [`Status::Optimal`].
    pub fn status(&self) -> Status {
        self.0.status
    }

    /// Each constraint member at fault, never a bound: all that are in conflict if the model is
    /// infeasible, or the one that is undefined or malformed. Empty otherwise.
    pub fn constraints(&self) -> &[Member] {
        &self.0.constraints
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.message)
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}
