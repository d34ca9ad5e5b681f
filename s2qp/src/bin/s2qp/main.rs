//! The `s2qp` command: solves a `.nl` file for a person, or for AMPL, Pyomo or JuMP.

mod arguments;
mod assignments;
#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod heap;
mod keys;
mod log;
mod sol;

use std::io::Write;
use std::mem::ManuallyDrop;
use std::ops::ControlFlow;
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use s2qp::Status;
use s2qp::nl::{Model, command};
use signal_hook::consts::SIGINT;

use arguments::{Job, Request};
use log::Log;
use sol::Outcome;

const NAME_AND_VERSION: &str = concat!("s2qp ", env!("CARGO_PKG_VERSION"));

/// The exit code when the model was read, but not solved.
const NOT_SOLVED: u8 = 1;
/// The exit code when the arguments or the file cannot be used, or the answer cannot be written.
const UNUSABLE: u8 = 2;
/// The exit code after a second Ctrl-C, as shells give it.
const KILLED: i32 = 128 + SIGINT;

fn main() -> ExitCode {
    let request = arguments::parse(std::env::args_os());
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
    let settings = &job.settings;
    let largest_violation = settings.largest_violation;
    let model = match command::read(&job.model, &settings.interpretation) {
        Err(error) if error.status() != Status::TooLarge => return Err(error.to_string()),
        model => model,
    };
    let mut log = Log::open(job)?;
    let model = match model {
        Ok(model) => model,
        Err(error) => {
            let (solver, error) = (None, Some(error));
            return answer(
                job,
                log,
                &Outcome {
                    solver,
                    error,
                    largest_violation,
                },
            );
        }
    };
    // A person gets the library's log, which also says where the time went.
    let options = settings
        .options()
        .verbose(!job.for_ampl && !settings.is_silent);
    // The process ends next, and frees all at once.
    let mut solver = ManuallyDrop::new(command::solver(model, options));
    let interrupted = watch_ctrl_c();
    let ending = solver.solve_observed(|iteration| {
        log.iteration(iteration);
        match interrupted.load(Ordering::Relaxed) {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        }
    });
    let error = ending.err();
    let solver = Some(&*solver);
    answer(
        job,
        log,
        &Outcome {
            solver,
            error,
            largest_violation,
        },
    )
}

fn answer(job: &Job, log: Log, outcome: &Outcome<'_>) -> Result<ExitCode, String> {
    let message = outcome.message();
    let logged = log.close(
        outcome.solution().map_or(0, |last| last.iterations()),
        &message,
    );
    if job.for_ampl {
        print(&message);
    } else {
        show(outcome, job.settings.wantsol);
    }
    if let Some(path) = &job.answer {
        (outcome.write(path, &message))
            .map_err(|error| format!("cannot write `{}`: {error}", path.display()))?;
    }
    logged?;
    // With `-AMPL` the verdict is in the file, whose readers take any other exit code for a crash.
    Ok(match outcome.error {
        Some(_) if !job.for_ampl => ExitCode::from(NOT_SOLVED),
        _ => ExitCode::SUCCESS,
    })
}

/// The result, for a person.
fn show(outcome: &Outcome<'_>, wantsol: usize) {
    if let Some((solver, solution)) = outcome.solver.zip(outcome.solution()) {
        let model = solver.problem();
        if wantsol & keys::NO_RESULT == 0 {
            print(format_args!("\n{solution}"));
            if let Some(remark) = outcome.several_objectives() {
                print(format_args!("\nNote: {remark}."));
            }
        }
        let list = |heading: &str, numbers: &[f64], name: fn(&Model, usize) -> String| {
            let line = |(index, number)| format!("\n{} {number:?}", name(model, index));
            print(format_args!(
                "\n{heading}{}",
                numbers.iter().enumerate().map(line).collect::<String>()
            ));
        };
        if wantsol & keys::PRINT_VALUES != 0 {
            list("variable value", &solution.x, Model::variable_name);
        }
        if wantsol & keys::PRINT_DUALS != 0 {
            list(
                "constraint dual",
                &solution.duals().c,
                Model::constraint_name,
            );
        }
    }
    outcome.error.iter().for_each(complain);
    if outcome.misses_largest_violation() {
        complain(sol::ABOVE_LARGEST_VIOLATION);
    }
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
