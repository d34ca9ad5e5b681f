//! The problem as the method sees it: in units of its own, at one point, and as a quadratic model.

mod history;
mod model;
mod penalty;
mod point;
mod problem;
mod quasi_newton;
mod scaling;
pub(crate) mod start;
mod state;
mod units;
mod weights;

pub(crate) use model::{Model, NEGLIGIBLE_VIOLATION};
pub(crate) use penalty::{Penalty, Progress};
pub(crate) use point::{Derivatives, Iterate, Point};
pub(crate) use problem::{Objective, ScaledProblem};
pub(crate) use scaling::Scaling;
pub(crate) use state::State;
pub(crate) use units::{Rescale, UnitSurvey};
pub(crate) use weights::Weights;
