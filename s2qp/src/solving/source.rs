//! Turns either kind of model, recorded or hand-written, into a problem for one solve.

use s2qp_core::{Fault, Pattern, Problem};

use crate::assembly::{Assembled, Assembly, OutputSlopes, Refusal, Written};
use crate::kernels::{Outlook, Sites};
use crate::memory;
use crate::model::{Grouping, Labelled, Model, Record};
use crate::names::{Group, Layout, Outline, Values};
use crate::report::{self, Error};

/// What a [`Solver`](crate::Solver) takes: a model from `nlp!` or from a `.nl` file, a
/// reference to one, or a [`HandWritten`](crate::HandWritten) problem. Name it only as a bound.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a model",
    note = "a `Solver` takes a model from `nlp!`, or a `Problem` wrapped in `HandWritten`"
)]
pub trait Solvable {
    /// The struct of its variables and outputs.
    type Values: Values;

    #[doc(hidden)]
    fn source(&mut self) -> Source<'_>;
}

#[diagnostic::do_not_recommend]
impl<M: Model> Solvable for M {
    type Values = M::Values;

    fn source(&mut self) -> Source<'_> {
        Source::Recorded(self)
    }
}

/// Where a problem comes from.
pub enum Source<'a> {
    /// From `nlp!`, or from a file.
    Recorded(&'a dyn Record),
    /// A problem and its start.
    Written(&'a mut dyn Problem, &'a [f64]),
}

/// What lasts of a model from one solve to the next.
pub(super) struct Workspace {
    grouping: Grouping,
    assembly: Assembly,
    pub(super) sites: Sites,
    /// Whether slack variables may stand for kinks.
    pub(super) allows_slacks: bool,
    /// The last patterns of a hand-written problem.
    patterns: Option<[Pattern; 2]>,
}

/// A model whose data have been read.
pub(super) struct Instance<'a> {
    functions: Functions<'a>,
    pub(super) layout: &'a Layout,
    pub(super) start: &'a [f64],
    /// The starts of the rows' duals and of the bounds', if the model has any.
    pub(super) duals: Option<[&'a [f64]; 2]>,
    /// Whether the patterns may differ from those of the last instance.
    pub(super) is_new: bool,
}

enum Functions<'a> {
    Assembled(Assembled<'a>),
    Written(&'a mut dyn Problem),
}

impl Workspace {
    pub(super) fn new(outline: &'static Outline, outlook: Outlook) -> Self {
        Self {
            grouping: Grouping::new(outline),
            assembly: Assembly::default(),
            sites: Sites::new(outlook),
            allows_slacks: true,
            patterns: None,
        }
    }

    pub(super) fn instantiate<'a>(&'a mut self, source: Source<'a>) -> Result<Instance<'a>, Error> {
        match source {
            Source::Recorded(model) => self.assemble(model),
            Source::Written(problem, start) => self.adopt(problem, start),
        }
    }

    fn assemble<'a>(&'a mut self, model: &'a dyn Record) -> Result<Instance<'a>, Error> {
        let (recorder, layout) =
            self.grouping
                .record(model, &mut self.assembly, &mut self.sites)?;
        let assembled = recorder.finish_as(self.allows_slacks).map_err(|refusal| {
            if refusal == Refusal::TooLarge {
                return report::too_large();
            }
            let mut scratch = Self::new(layout.outline, Outlook::Unknown);
            scratch.grouping.layout = layout.clone();
            report::refuse_assembly(refusal, &scratch.names(Source::Recorded(model)))
        })?;
        Ok(Instance {
            layout,
            start: assembled.start(),
            duals: assembled.start_duals(),
            is_new: assembled.is_new(),
            functions: Functions::Assembled(assembled),
        })
    }

    fn adopt<'a>(
        &'a mut self,
        problem: &'a mut dyn Problem,
        start: &'a [f64],
    ) -> Result<Instance<'a>, Error> {
        check_length(problem, "the start", start)?;
        let patterns = [problem.jacobian_pattern(), problem.hessian_pattern()];
        let is_new = self.patterns.as_ref().map(<[_; 2]>::each_ref) != Some(patterns);
        if is_new {
            let entries = patterns
                .iter()
                .map(|pattern| pattern.nonzeros() + pattern.rows());
            memory::probe(entries.sum(), size_of::<u32>()).map_err(|_| report::too_large())?;
            self.patterns = Some(patterns.map(Pattern::clone));
            let counts = [patterns[0].columns(), patterns[0].rows()];
            self.grouping.layout.groups = counts.map(|count| Group::new(0, count, &[count])).into();
        }
        Ok(Instance {
            functions: Functions::Written(problem),
            layout: &self.grouping.layout,
            start,
            duals: None,
            is_new,
        })
    }

    /// The names in the problem that was instantiated last.
    pub(super) fn names(&mut self, source: Source<'_>) -> Labelled {
        match source {
            Source::Recorded(model) => {
                self.grouping
                    .labels(model, &mut self.assembly, &mut self.sites)
            }
            Source::Written(..) => Labelled::by_position(self.grouping.layout.clone()),
        }
    }

    /// Words a fault of the problem that was instantiated last.
    pub(super) fn refuse(&mut self, source: Source<'_>, fault: &Fault) -> Error {
        let names = match fault {
            Fault::TooLarge { .. } | Fault::OutOfMemory => {
                Labelled::by_position(self.grouping.layout.clone())
            }
            _ => self.names(source),
        };
        match fault {
            Fault::UndefinedDerivative(part) if self.sites.have_strayed() => {
                Some(report::strayed(*part, &names))
            }
            Fault::UndefinedValue(part) | Fault::UndefinedDerivative(part) => names.nan_data(*part),
            _ => None,
        }
        .unwrap_or_else(|| report::refuse(fault, &names))
    }
}

impl<'a> Instance<'a> {
    pub(super) fn problem(&mut self) -> &mut dyn Problem {
        match &mut self.functions {
            Functions::Assembled(assembled) => assembled,
            Functions::Written(problem) => *problem,
        }
    }

    /// The assembly, if it has slack variables for kinks.
    pub(super) fn with_slacks(&mut self) -> Option<&mut Assembled<'a>> {
        match &mut self.functions {
            Functions::Assembled(assembled) if assembled.has_slacks() => Some(assembled),
            _ => None,
        }
    }

    pub(super) fn written(&mut self) -> Written {
        let pattern = self.problem().jacobian_pattern();
        let whole = Written::whole(pattern.columns(), pattern.rows());
        self.with_slacks()
            .map_or(whole, |assembled| assembled.written())
    }

    /// The same fault, of a part of the model as it was written.
    pub(super) fn as_written(&mut self, mut fault: Fault) -> Fault {
        if let Some(assembled) = self.with_slacks()
            && let Fault::UndefinedValue(part) | Fault::UndefinedDerivative(part) = &mut fault
        {
            *part = assembled.as_written(*part);
        }
        fault
    }

    /// Traces the Rust functions at the start, and says whether the patterns hold for them. If
    /// not, the model must be instantiated again.
    #[must_use]
    pub(super) fn survey(&mut self, start: &[f64]) -> bool {
        match &mut self.functions {
            Functions::Assembled(assembled) => assembled.survey(start),
            Functions::Written(_) => true,
        }
    }

    /// The number of residuals, if the objective is a lone sum of squares.
    pub(super) fn lone_squares(&self) -> Option<usize> {
        match &self.functions {
            Functions::Assembled(assembled) => assembled.lone_squares(),
            Functions::Written(_) => None,
        }
    }

    pub(super) fn output_slopes(&mut self, x: &[f64]) -> OutputSlopes {
        match &mut self.functions {
            Functions::Assembled(assembled) => assembled.output_slopes(x),
            Functions::Written(_) => OutputSlopes::default(),
        }
    }

    /// Replaces `outputs` with their values at `x`.
    pub(super) fn outputs(&mut self, x: &[f64], outputs: &mut Vec<f64>) {
        outputs.clear();
        if let Functions::Assembled(assembled) = &mut self.functions {
            outputs.extend(assembled.outputs(x));
        }
    }
}

/// Checks that a point, called `name`, has a number for each variable.
pub(super) fn check_length(problem: &dyn Problem, name: &str, x: &[f64]) -> Result<(), Error> {
    let (given, wanted) = (x.len(), problem.jacobian_pattern().columns());
    if given == wanted {
        return Ok(());
    }
    Err(Error::invalid(format!(
        "{name} has length {given}, but needs a number for each variable: {wanted}"
    )))
}
