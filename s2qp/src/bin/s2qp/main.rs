//! The `s2qp` command: solves a `.nl` file for a person, or for AMPL, Pyomo or JuMP.

mod arguments;
#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod heap;
mod names;
mod nl;
mod options;
mod sol;
mod terms;

use std::io::Write;
use std::ops::ControlFlow;
use std::path::Path;
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use s2qp::__private::{
    Assembly, Table, diagnose, memory, refuse, refuse_assembly, tabulate, too_large,
};
use s2qp::{Error, Options, Status};
use s2qp_core::{Report, Solver, Start};
use signal_hook::consts::SIGINT;

use arguments::{Job, Request};
use names::FileNames;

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
    let file = read(&job.model)?;
    let (fits, file) = (file.is_some(), file.unwrap_or_default());
    let names = FileNames::new(&job.model, &file);
    let mut solver = None;
    let outcome = if fits {
        solve(&file, &job.options, &names, &mut solver)
    } else {
        Err(too_large())
    };
    let ending = Ending::new(outcome, &names);

    if job.for_ampl {
        let message = sol::message(&ending);
        print(&message);
        let path = job.model.with_extension("sol");
        sol::write(&path, &message, &file, &ending)
            .map_err(|error| format!("cannot write `{}`: {error}", path.display()))?;
        // The verdict is in the file: its callers take any other exit code for a crash.
        return Ok(ExitCode::SUCCESS);
    }
    if let Some((_, table)) = &ending.point {
        print(format_args!("\n{}", tabulate(table, &names)));
    }
    Ok(ending.error.map_or(ExitCode::SUCCESS, |error| {
        complain(error);
        ExitCode::from(NOT_SOLVED)
    }))
}

/// Gives `None` for a file that does not fit in memory.
fn read(path: &Path) -> Result<Option<nl::File>, String> {
    let shown = path.display();
    match std::fs::read(path).map(|bytes| nl::read(&bytes)) {
        Ok(Ok(file)) => Ok(Some(file)),
        Ok(Err(nl::ReadError::TooLarge)) => Ok(None),
        Ok(Err(error)) => Err(format!("`{shown}`, {error}")),
        Err(error) if error.kind() == std::io::ErrorKind::OutOfMemory => Ok(None),
        Err(error) => Err(format!("cannot read `{shown}`: {error}")),
    }
}

/// How a solve ended.
struct Ending<'a> {
    /// The last point, if the solve could begin.
    point: Option<(Report<'a>, Table)>,
    /// Why there is no optimum, if there is none.
    error: Option<Error>,
}

impl<'a> Ending<'a> {
    fn new(outcome: Result<(Report<'a>, Table), Error>, names: &FileNames<'_>) -> Self {
        match outcome {
            Ok((report, table)) => Self {
                error: (report.status != Status::Optimal).then(|| diagnose(&table, names)),
                point: Some((report, table)),
            },
            Err(error) => Self {
                point: None,
                error: Some(error),
            },
        }
    }
}

/// `solver` is a home for the solver, whose memory the report borrows.
fn solve<'a>(
    file: &nl::File,
    options: &Options,
    names: &FileNames<'_>,
    solver: &'a mut Option<Solver>,
) -> Result<(Report<'a>, Table), Error> {
    let (kernels, mut assembly) = (terms::Kernels::default(), Assembly::default());
    let mut recorder = assembly.record();
    terms::record(file, &kernels, &mut recorder);
    let mut problem = recorder
        .finish()
        .map_err(|refusal| refuse_assembly(refusal, names))?;

    let worded = |fault| refuse(&fault, names);
    let solver = solver.insert(Solver::new(&problem).map_err(worded)?);
    // The table has four numbers for each variable and constraint.
    memory::probe(file.start.len() + file.limits.len(), size_of::<[f64; 4]>())
        .map_err(|_| too_large())?;
    let interrupted = watch_ctrl_c();
    let mut observer = |_: &_| {
        if interrupted.load(Ordering::Relaxed) {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    };
    let report = solver
        .solve(&mut problem, options, start(file), &mut observer)
        .map_err(worded)?;
    Ok((report, Table::new(&report, &problem)))
}

fn start(file: &nl::File) -> Start<'_> {
    // Modelling systems write zeros where the user gave nothing.
    if file
        .duals
        .iter()
        .chain(&file.bound_duals)
        .all(|&dual| dual == 0.0)
    {
        return Start::Cold(&file.start);
    }
    Start::Estimated {
        x: &file.start,
        duals: &file.duals,
        bound_duals: &file.bound_duals,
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
