//! The `.sol` file, in the layout that AMPL, Pyomo and JuMP all read.

use std::io::{self, BufWriter, Write};
use std::path::Path;

use s2qp::Status;
use s2qp_core::Report;

use crate::nl::File;
use crate::{Ending, NAME_AND_VERSION};

/// A point that was stopped by the time limit is called feasible up to this violation.
const FEASIBLE: f64 = 1e-6;

/// The kind of a suffix with a real value for each variable.
const REAL_OF_VARIABLES: u8 = 4;

/// AMPL's result code, whose hundreds give the verdict, and a few words for it.
fn verdict(ending: &Ending<'_>) -> (u16, &'static str) {
    let report = ending.point.as_ref().map(|(report, _)| report);
    let violation = report.map(|report| report.last.violation());
    let nearly_optimal = report.is_some_and(|report| report.nearly_optimal);
    match ending
        .error
        .as_ref()
        .map_or(Status::Optimal, |error| error.status())
    {
        Status::Optimal => (0, "optimal solution"),
        // AMPL keeps these codes for an optimum that is likely, but misses the tolerance.
        Status::Stalled if nearly_optimal => (100, "optimal only to within round-off"),
        Status::Infeasible => (200, "locally infeasible"),
        Status::Unbounded => (300, "unbounded"),
        Status::IterationLimit => (400, "iteration limit"),
        // JuMP looks for these very words.
        Status::TimeLimit if violation <= Some(FEASIBLE) => (401, "time limit, feasible solution"),
        Status::TimeLimit => (401, "time limit"),
        Status::Interrupted => (402, "interrupted"),
        Status::Stalled => (500, "stalled"),
        Status::Undefined => (501, "undefined at the start"),
        Status::TooLarge => (502, "too large"),
        _ => (503, "invalid model"),
    }
}

/// The text that opens the file. An empty line would end it, so it has none.
pub(crate) fn message(ending: &Ending<'_>) -> String {
    let mut message = format!("{NAME_AND_VERSION}: {}; ", verdict(ending).1);
    message += &match &ending.point {
        Some((Report { last, .. }, _)) => {
            format!(
                "objective {:?}; {} iterations",
                last.objective(),
                last.index()
            )
        }
        None => "0 iterations".into(),
    };
    let details = ending
        .error
        .as_ref()
        .map(ToString::to_string)
        .unwrap_or_default();
    for line in details.lines().filter(|line| !line.trim().is_empty()) {
        message += &format!("\n  {line}");
    }
    message
}

pub(crate) fn write(
    path: &Path,
    message: &str,
    file: &File,
    ending: &Ending<'_>,
) -> io::Result<()> {
    let mut out = BufWriter::with_capacity(1 << 16, std::fs::File::create(path)?);
    let report = ending.point.as_ref().map(|(report, _)| report);
    let (duals, x) = report.map_or((&[][..], &[][..]), |report| (report.duals, report.x));
    writeln!(out, "{message}\n\nOptions\n3\n1\n1\n0")?;
    for count in [file.limits.len(), duals.len(), file.start.len(), x.len()] {
        writeln!(out, "{count}")?;
    }
    for value in duals.iter().chain(x) {
        writeln!(out, "{value:?}")?;
    }
    writeln!(out, "objno 0 {}", verdict(ending).0)?;
    if let Some(report) = report {
        write_bound_duals(&mut out, file, report.bound_duals)?;
    }
    out.flush()
}

/// As Ipopt does: a dual for each finite bound, with ∇f = Jᵀy + z_L + z_U.
fn write_bound_duals(out: &mut impl Write, file: &File, duals: &[f64]) -> io::Result<()> {
    for (side, name) in ["ipopt_zL_out", "ipopt_zU_out"].into_iter().enumerate() {
        let bounded = (0..duals.len()).filter(|&variable| file.bounds[variable][side].is_finite());
        let count = bounded.clone().count();
        if count > 0 {
            writeln!(
                out,
                "suffix {REAL_OF_VARIABLES} {count} {} 0 0\n{name}",
                name.len() + 1
            )?;
        }
        for variable in bounded {
            // Raising a lower bound worsens the objective; raising an upper one improves it.
            let worsens = (duals[variable] > 0.0) != file.maximize;
            let dual = if worsens == (side == 0) {
                duals[variable]
            } else {
                0.0
            };
            writeln!(out, "{variable} {dual:?}")?;
        }
    }
    Ok(())
}
