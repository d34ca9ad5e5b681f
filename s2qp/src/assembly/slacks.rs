//! Puts slack variables in the place of kinks.
//!
//! `max(a, b)` becomes a variable t with the rows a − t ≤ 0 and b − t ≤ 0. These variables and rows
//! follow the model's own, so a prefix of each list is the model as it was written.

use s2qp_core::{Goal, Part, Problem};
use s2qp_formula::{Function, Operation};

use super::directions::Directions;
use super::kernel::Kernel;
use super::recording::{LINEAR, Recording, Slot};
use super::{Assembled, Refusal};
use crate::memory::{self, OutOfMemory};
use crate::tape::Definition;

/// The model that a solver sees, if it has slacks.
#[derive(Default)]
pub(super) struct Slacks {
    pub(super) recording: Recording,
    pub(super) hidden: Hidden,
    directions: Directions,
}

/// The slacks and their rows.
#[derive(Default)]
pub(super) struct Hidden {
    list: Vec<Slack>,
    /// For each hidden row, the position of its slack.
    rows: Vec<usize>,
    depth: u32,
    /// Whether every `abs`, `max` and `min` that matters has a slack.
    is_smooth: bool,
}

struct Slack {
    /// 1 for a `max`, and −1 for a `min`.
    sign: f64,
    owner: Part,
}

impl Slacks {
    /// Writes the model with slacks, and says whether it has any.
    pub(super) fn rewrite(
        &mut self,
        written: &Recording,
        kernels: &[&dyn Kernel],
        goal: Goal,
    ) -> Result<bool, OutOfMemory> {
        let Self {
            recording,
            hidden,
            directions,
        } = self;
        hidden.list.clear();
        hidden.rows.clear();
        hidden.is_smooth = false;
        if written.extrema.is_empty() {
            return Ok(false);
        }
        directions.find(written, kernels, goal)?;
        if directions.owners.iter().all(Option::is_none) {
            return Ok(false);
        }
        hidden.depth = directions.depth;
        hidden.is_smooth = !directions.has_kinks_left && !kernels.iter().any(has_kink);

        recording.begin_like(written)?;
        let mut copied = [0, 0];
        for (extremum, &owner) in written.extrema.iter().zip(&directions.owners) {
            let Some(owner) = owner else { continue };
            recording.copy_terms(written, copied, extremum.words.start)?;
            copied = [extremum.words.end, extremum.parameters.end];

            let (sign, slack) = (
                extremum.extreme.sign(),
                Slot::variable(recording.start.len()),
            );
            let bounds = match sign > 0.0 {
                true => [extremum.limit, f64::INFINITY],
                false => [f64::NEG_INFINITY, extremum.limit],
            };
            memory::push(&mut recording.bounds, bounds)?;
            memory::push(&mut recording.start, 0.0)?;
            recording.add_term(LINEAR, &[slack], &[1.0], &[extremum.result])?;
            let signs = if extremum.is_absolute {
                &[1.0, -1.0][..]
            } else {
                &[sign]
            };
            for &piece in &written.pieces[extremum.pieces.clone()] {
                for &own in signs {
                    let row = recording.new_slots(1);
                    recording.add_term(LINEAR, &[piece], &[own], &[row])?;
                    recording.add_term(LINEAR, &[slack], &[-sign], &[row])?;
                    recording.add_row(row, [f64::NEG_INFINITY, 0.0])?;
                    memory::push(&mut hidden.rows, hidden.list.len())?;
                }
            }
            memory::push(&mut hidden.list, Slack { sign, owner })?;
        }
        recording.copy_terms(written, copied, written.terms.items.len())?;
        Ok(true)
    }
}

/// Whether a kernel holds a kink, other than one that is no more than an extremum's term.
fn has_kink(kernel: &&dyn Kernel) -> bool {
    use Function::{Abs, Max, Min};
    let is_kink = |operation: &Operation| matches!(operation, Operation::Call(Abs | Max | Min, ..));
    match kernel.definition() {
        Definition::Formula([Operation::Varying(0), Operation::Varying(1), _], _) => false,
        Definition::Formula(operations, _) => operations.iter().any(is_kink),
        Definition::Rust(_) => false,
    }
}

/// How much of a problem is the model as it was written.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Written {
    pub(crate) variables: usize,
    pub(crate) rows: usize,
    /// Whether every `abs`, `max` and `min` that matters has a slack.
    pub(crate) is_smooth: bool,
}

impl Written {
    /// A problem without slacks.
    pub(crate) fn whole(variables: usize, rows: usize) -> Self {
        Self {
            variables,
            rows,
            is_smooth: false,
        }
    }
}

impl Hidden {
    fn written(&self, recording: &Recording) -> Written {
        Written {
            variables: recording.start.len() - self.list.len(),
            rows: recording.limits.len() - self.rows.len(),
            is_smooth: self.is_smooth,
        }
    }

    fn owner(&self, part: Part, recording: &Recording) -> Part {
        let written = self.written(recording);
        let slack = match part {
            Part::Variable(column) => column.checked_sub(written.variables),
            Part::Constraint(row) => row.checked_sub(written.rows).map(|row| self.rows[row]),
            Part::Objective => None,
        };
        slack.map_or(part, |slack| self.list[slack].owner)
    }

    /// The same refusal, of a part that was written.
    pub(super) fn blame(&self, mut refusal: Refusal, recording: &Recording) -> Refusal {
        if let Refusal::DenseHessian { part, .. } | Refusal::DenseJacobian { part, .. } =
            &mut refusal
        {
            *part = self.owner(*part, recording);
        }
        refusal
    }
}

impl Assembled<'_> {
    pub(crate) fn has_slacks(&self) -> bool {
        !self.hidden.list.is_empty()
    }

    pub(crate) fn written(&self) -> Written {
        self.hidden.written(self.recording)
    }

    /// For a slack or one of its rows, the objective or the row that it serves.
    pub(crate) fn as_written(&self, part: Part) -> Part {
        self.hidden.owner(part, self.recording)
    }

    /// The most by which a row that was written lies outside its limits.
    pub(crate) fn violation(&self, rows: &[f64]) -> f64 {
        let written = rows
            .iter()
            .zip(&self.recording.limits[..self.written().rows]);
        written.fold(0.0, |most, (row, [lower, upper])| {
            most.max(lower - row).max(row - upper)
        })
    }

    /// Writes a point of the model to `whole`, with each slack at the value of its kink, and the
    /// rows there to `rows`. Gives the objective, which is then that of the model as written.
    pub(crate) fn tighten(&mut self, x: &[f64], whole: &mut Vec<f64>, rows: &mut Vec<f64>) -> f64 {
        let (written, hidden, bounds) = (self.written(), self.hidden, &self.recording.bounds);
        whole.clear();
        let padded = x[..written.variables].iter().chain(std::iter::repeat(&0.0));
        whole.extend(
            padded
                .zip(bounds)
                .map(|(x, &[lower, upper])| x.max(lower).min(upper)),
        );
        rows.clear();
        rows.resize(self.recording.limits.len(), f64::NAN);
        let mut objective = f64::NAN;
        // The solver will refuse a point that is not finite.
        if whole.iter().all(|x| x.is_finite()) {
            for _ in 0..hidden.depth {
                self.values(whole, rows);
                let mut excesses = &rows[written.rows..];
                for own in hidden.rows.chunk_by(|a, b| a == b) {
                    let excess = excesses[..own.len()]
                        .iter()
                        .copied()
                        .fold(f64::NAN, f64::max);
                    excesses = &excesses[own.len()..];
                    let column = written.variables + own[0];
                    let ([lower, upper], step) =
                        (bounds[column], hidden.list[own[0]].sign * excess);
                    if step.is_finite() {
                        whole[column] = (whole[column] + step).max(lower).min(upper);
                    }
                }
            }
            objective = self.values(whole, rows);
        }
        whole[..written.variables].copy_from_slice(&x[..written.variables]);
        objective
    }
}
