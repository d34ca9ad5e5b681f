//! Runs the method: the policy that the options choose, the main loop, and what follows a failure.

mod attempt;
mod chord;
mod fit;
mod log;
mod parts;
mod policy;
mod real_time;
mod recovery;
mod results;
mod settle;
mod setup;
mod solver;

pub use log::Observer;
pub use results::Results;
pub use setup::Start;
pub use solver::Solver;
