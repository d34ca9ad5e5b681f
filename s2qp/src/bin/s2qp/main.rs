//! The `s2qp` command: solves a `.nl` file for a person, or for AMPL, Pyomo or JuMP.

mod arguments;
#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod heap;
mod options;
mod sol;

use std::io::Write;
use std::mem::ManuallyDrop;
use std::ops::ControlFlow;
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use s2qp::{Solver, Status, nl};
use signal_hook::consts::SIGINT;

use arguments::{Job, Request};
use sol::Outcome;

const NAME_AND_VERSION: &str = concat!("s2qp ", env!("CARGO_PKG_VERSION"));

/// The exit code when the model was read, but not solved.
const NOT_SOLVED: u8 = 1;
/// The exit code when the arguments or the file cannot be used, or the answer cannot be written.
const UNUSABLE: u8 = 2;
/// The exit code after a second Ctrl-C, as shells give it.
const KILLED: i32 = 128 + SIGINT;

fn main() -> ExitCode {
    let environment = std::env::var_os(arguments::OPTIONS_VARIABLE);
    let request = arguments::parse(std::env::args_os().skip(1), environment);
    let outcome = request.and_then(|request| match request {
        Request::Print(text) => {
            print(text);
            Ok(ExitCode::SUCCESS)
        }
        Request::Solve(job) => run(&job),
    });
    outcome.unwrap_or_else(|message| {
        complain(message);
        ExitCode::from(UNUSABLE)
    })
}

fn run(job: &Job) -> Result<ExitCode, String> {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    heap::prepare_for(&job.model);
    let model = match nl::read(&job.model) {
        Ok(model) => model,
        Err(error) if error.status() == Status::TooLarge => {
            return answer(
                job,
                &Outcome {
                    solver: None,
                    error: Some(error),
                },
            );
        }
        Err(error) => return Err(error.to_string()),
    };
    let mut solver = Solver::with_options(model, job.options.clone());
    let interrupted = watch_ctrl_c();
    let error = solver
        .solve_observed(|_| match interrupted.load(Ordering::Relaxed) {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        })
        .err();
    // The process ends next, and frees all at once.
    let solver = ManuallyDrop::new(solver);
    answer(
        job,
        &Outcome {
            solver: Some(&solver),
            error,
        },
    )
}

fn answer(job: &Job, outcome: &Outcome<'_>) -> Result<ExitCode, String> {
    if job.for_ampl {
        let message = outcome.message();
        print(&message);
        let path = job.model.with_extension("sol");
        (outcome.write(&path, &message))
            .map_err(|error| format!("cannot write `{}`: {error}", path.display()))?;
        // The verdict is in the file: its callers take any other exit code for a crash.
        return Ok(ExitCode::SUCCESS);
    }
    if let Some(solution) = outcome.solution() {
        print(format_args!("\n{solution}"));
    }
    Ok(outcome.error.as_ref().map_or(ExitCode::SUCCESS, |error| {
        complain(error);
        ExitCode::from(NOT_SOLVED)
    }))
}

/// A flag that the first Ctrl-C raises. A second one ends the process at once.
fn watch_ctrl_c() -> Arc<AtomicBool> {
    let flag = Arc::new(AtomicBool::new(false));
    // If a handler is refused, Ctrl-C keeps its usual meaning, and the solve is none the worse.
    let _ = signal_hook::flag::register_conditional_shutdown(SIGINT, KILLED, Arc::clone(&flag))
        .and_then(|_| signal_hook::flag::register(SIGINT, Arc::clone(&flag)));
    flag
}

/// Unlike `println!`, does not panic when the reader has gone, as `head` does.
fn print(text: impl std::fmt::Display) {
    let _ = writeln!(std::io::stdout(), "{}", text.to_string().trim_end());
}

fn complain(text: impl std::fmt::Display) {
    let _ = writeln!(std::io::stderr(), "s2qp: {text}");
}
