//! The `.sol` file, in the layout that AMPL, Pyomo and JuMP all read.

use std::io::{self, BufWriter, Write};
use std::path::Path;

use s2qp::nl::{Model, command};
use s2qp::{Error, Goal, SolutionOf, Solver, Status};

use crate::NAME_AND_VERSION;

/// A point that was stopped by the time limit is called feasible up to this violation.
const FEASIBLE: f64 = 1e-6;

/// The kind of a suffix with a real value for each variable.
const REAL_OF_VARIABLES: u8 = 4;

/// What stands in for the options of a file that has none: readers insist on some.
const USUAL_OPTIONS: [f64; 3] = [1.0, 1.0, 0.0];

pub(crate) const ABOVE_LARGEST_VIOLATION: &str =
    "optimal, but no step brings the violation under `constr_viol_tol`";

/// How the command's one solve ended.
pub(crate) struct Outcome<'a> {
    /// `None` if the file did not fit in memory.
    pub(crate) solver: Option<&'a Solver<Model>>,
    /// Why there is no optimum, if there is none.
    pub(crate) error: Option<Error>,
    /// The option `constr_viol_tol`.
    pub(crate) largest_violation: Option<f64>,
}

impl Outcome<'_> {
    /// The last point, if the solve could begin.
    pub(crate) fn solution(&self) -> Option<&SolutionOf<Model>> {
        self.solver?.last()
    }

    pub(crate) fn misses_largest_violation(&self) -> bool {
        let both = self.solution().zip(self.largest_violation);
        self.error.is_none() && both.is_some_and(|(last, most)| last.violation() > most)
    }

    /// AMPL's result code, whose hundreds give the verdict, and a few words for it.
    fn verdict(&self) -> (u16, &'static str) {
        let violation = self.solution().map(|solution| solution.violation());
        match self.error.as_ref().map_or(Status::Optimal, Error::status) {
            // AMPL keeps these codes for an optimum that is likely, but misses a tolerance.
            Status::Optimal if self.misses_largest_violation() => (100, ABOVE_LARGEST_VIOLATION),
            Status::Optimal => (0, "optimal solution"),
            Status::Infeasible => (200, "locally infeasible"),
            Status::Unbounded => (300, "unbounded"),
            Status::IterationLimit => (400, "iteration limit"),
            // JuMP looks for these very words.
            Status::TimeLimit if violation <= Some(FEASIBLE) => {
                (401, "time limit, feasible solution")
            }
            Status::TimeLimit => (401, "time limit"),
            Status::Interrupted => (402, "interrupted"),
            Status::Stalled => (500, "stalled"),
            Status::Undefined => (501, "undefined at the start"),
            Status::TooLarge => (502, "too large"),
            _ => (503, "invalid model"),
        }
    }

    /// Which objective was taken, if there was a choice. Pyomo's first is not the user's.
    pub(crate) fn several_objectives(&self) -> Option<String> {
        let objective = command::objective(self.solver?.problem()).filter(|it| it.among > 1)?;
        let name = (objective.name.as_ref()).map_or(String::new(), |name| format!(", `{name}`"));
        Some(format!(
            "of the {} objectives in the file, this is number {}{name} (`objno` chooses)",
            objective.among,
            objective.position + 1
        ))
    }

    /// The text that opens the file. An empty line would end it, so it has none.
    pub(crate) fn message(&self) -> String {
        let mut message = format!("{NAME_AND_VERSION}: {}; ", self.verdict().1);
        message += &match self.solution() {
            Some(last) => format!(
                "objective {:?}; {} iterations",
                last.objective(),
                last.iterations()
            ),
            None => "0 iterations".into(),
        };
        if let Some(remark) = self.several_objectives() {
            message += &format!("; {remark}");
        }
        let details = self
            .error
            .as_ref()
            .map(Error::to_string)
            .unwrap_or_default();
        for line in details.lines().filter(|line| !line.trim().is_empty()) {
            message += &format!("\n  {line}");
        }
        message
    }

    pub(crate) fn write(&self, path: &Path, message: &str) -> io::Result<()> {
        let mut out = BufWriter::with_capacity(1 << 16, std::fs::File::create(path)?);
        let model = self.solver.map(Solver::problem);
        let (rows, columns) =
            model.map_or((0, 0), |model| (model.limits().len(), model.bounds().len()));
        let (duals, x) = self
            .solution()
            .map_or((&[][..], &[][..]), |last| (&last.duals().c, &last.x));
        let (options, tolerance) = model.map_or((&[][..], None), command::options);
        let options = if options.is_empty() {
            &USUAL_OPTIONS
        } else {
            options
        };
        // The format counts the tolerance as two options, and has it after the sizes.
        let count = options.len() + 2 * usize::from(tolerance.is_some());
        writeln!(out, "{message}\n\nOptions\n{count}")?;
        let sizes = [rows, duals.len(), columns, x.len()].map(|size| size as f64);
        for number in options.iter().chain(&sizes).chain(&tolerance) {
            writeln!(out, "{number}")?;
        }
        for &value in duals.iter().chain(x) {
            write_number(&mut out, value)?;
        }
        let objective = model.and_then(command::objective);
        let position = objective.map_or(0, |objective| objective.position);
        writeln!(out, "objno {position} {}", self.verdict().0)?;
        if let Some((model, last)) = model.zip(self.solution()) {
            write_bound_duals(&mut out, model, &last.bound_duals().x)?;
        }
        out.flush()
    }
}

/// Ends a line with the shortest text that reads back as this number.
fn write_number(out: &mut impl Write, number: f64) -> io::Result<()> {
    out.write_all(ryu::Buffer::new().format(number).as_bytes())?;
    out.write_all(b"\n")
}

/// As Ipopt does: a dual for each finite bound, with ∇f = Jᵀy + z_L + z_U.
fn write_bound_duals(out: &mut impl Write, model: &Model, duals: &[f64]) -> io::Result<()> {
    for (side, name) in ["ipopt_zL_out", "ipopt_zU_out"].into_iter().enumerate() {
        let bounded =
            (0..duals.len()).filter(|&variable| model.bounds()[variable][side].is_finite());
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
            let worsens = (duals[variable] > 0.0) != (model.goal() == Goal::Maximize);
            let dual = if worsens == (side == 0) {
                duals[variable]
            } else {
                0.0
            };
            write!(out, "{variable} ")?;
            write_number(out, dual)?;
        }
    }
    Ok(())
}
