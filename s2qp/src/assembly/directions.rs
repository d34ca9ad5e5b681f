//! Finds the kinks for which a slack variable is right.
//!
//! A slack for a `max` may come out too large. That does no harm if less is better for everything
//! that reads it. So the wishes of the objective and the rows are carried backwards through the
//! terms: a sum or a multiple by data passes them on, and all else wants the exact value.

use s2qp_core::{Goal, Part};
use s2qp_formula::{Node, Operation, Operator};

use super::folds::Extremum;
use super::kernel::Kernel;
use super::recording::{Recording, Slot};
use crate::memory::{self, OutOfMemory};
use crate::tape::Definition;

/// What the readers of a value would gain from.
#[derive(Clone, Copy, Default)]
struct Wish {
    less: bool,
    more: bool,
    /// One of the readers.
    owner: Option<Part>,
}

impl Wish {
    /// For what this is a multiple of. A factor of NaN stands for any other function.
    fn through(self, factor: f64) -> Self {
        let (keeps, turns) = (
            factor.is_nan() || factor > 0.0,
            factor.is_nan() || factor < 0.0,
        );
        Self {
            less: self.less && keeps || self.more && turns,
            more: self.more && keeps || self.less && turns,
            ..self
        }
    }

    fn add(&mut self, other: Self) {
        if other.less || other.more {
            (self.less, self.more) = (self.less || other.less, self.more || other.more);
            self.owner = self.owner.or(other.owner);
        }
    }
}

/// Something that reads a kink, or is one.
#[derive(Clone, Copy)]
enum Step {
    /// A term, by its first word and its first parameter.
    Term(usize, usize),
    Extremum(usize),
}

/// The result of the analysis, and its work space.
#[derive(Default)]
pub(super) struct Directions {
    /// For each extremum that a slack can stand for, what it serves.
    pub(super) owners: Vec<Option<Part>>,
    /// The most extrema that lie one inside another.
    pub(super) depth: u32,
    /// Whether the objective or a row reads an extremum that has no slack.
    pub(super) has_kinks_left: bool,
    /// For each computed slot.
    depths: Vec<u32>,
    wishes: Vec<Wish>,
    steps: Vec<Step>,
    /// For each operation of one kernel.
    inner: Vec<Wish>,
}

fn refill<T: Clone + Default>(list: &mut Vec<T>, count: usize) -> Result<(), OutOfMemory> {
    list.clear();
    memory::reserve(list, count).map(|()| list.resize(count, T::default()))
}

fn computed(slots: &[u32]) -> impl Iterator<Item = usize> {
    slots.iter().filter_map(|&slot| Slot(slot).computed())
}

impl Directions {
    pub(super) fn find(
        &mut self,
        recording: &Recording,
        kernels: &[&dyn Kernel],
        goal: Goal,
    ) -> Result<(), OutOfMemory> {
        self.list_steps(recording)?;
        refill(&mut self.wishes, recording.computed)?;
        refill(&mut self.owners, recording.extrema.len())?;
        self.has_kinks_left = false;
        let maximizes = goal == Goal::Maximize;
        self.wish(Slot::OBJECTIVE, [maximizes, !maximizes], Part::Objective);
        let rows = recording.rows.items.iter().zip(&recording.limits);
        for (row, (&slot, &[lower, upper])) in rows.enumerate() {
            let is_limited = [lower != f64::NEG_INFINITY, upper != f64::INFINITY];
            self.wish(slot, is_limited, Part::Constraint(row));
        }
        while let Some(step) = self.steps.pop() {
            match step {
                Step::Term(word, parameter) => {
                    self.pass_term(recording, kernels, word, parameter)?
                }
                Step::Extremum(number) => self.pass_extremum(recording, number),
            }
        }
        Ok(())
    }

    fn wish(&mut self, slot: Slot, [more, less]: [bool; 2], owner: Part) {
        let owner = Some(owner);
        self.add(slot, Wish { less, more, owner });
    }

    fn add(&mut self, slot: Slot, wish: Wish) {
        if let Some(index) = slot.computed() {
            self.wishes[index].add(wish);
        }
    }

    fn of(&self, slot: Slot) -> Wish {
        slot.computed()
            .map_or(Wish::default(), |index| self.wishes[index])
    }

    fn list_steps(&mut self, recording: &Recording) -> Result<(), OutOfMemory> {
        refill(&mut self.depths, recording.computed)?;
        self.steps.clear();
        self.depth = 0;
        let mut extrema = recording.extrema.iter().enumerate().peekable();
        let (mut word, mut parameter) = (0, 0);
        while word < recording.terms.items.len() {
            if let Some((number, extremum)) = extrema.next_if(|next| next.1.words.start == word) {
                let pieces = recording.pieces[extremum.pieces.clone()].iter();
                let inner = pieces.filter_map(|piece| Some(self.depths[piece.computed()?]));
                let depth = inner.max().unwrap_or(0) + 1;
                computed(&[extremum.result.0]).for_each(|result| self.depths[result] = depth);
                self.depth = self.depth.max(depth);
                memory::push(&mut self.steps, Step::Extremum(number))?;
                (word, parameter) = (extremum.words.end, extremum.parameters.end);
                continue;
            }
            let (sizes, inputs, outputs) = recording.term_at(word);
            let depth = computed(inputs).map(|input| self.depths[input]).max();
            if let Some(depth @ 1..) = depth {
                for output in computed(outputs) {
                    self.depths[output] = self.depths[output].max(depth);
                }
                memory::push(&mut self.steps, Step::Term(word, parameter))?;
            }
            word += 1 + sizes.inputs + sizes.outputs;
            parameter += sizes.parameters;
        }
        Ok(())
    }

    fn pass_extremum(&mut self, recording: &Recording, number: usize) {
        let extremum: &Extremum = &recording.extrema[number];
        let (wish, sign) = (self.of(extremum.result), extremum.extreme.sign());
        let upright = wish.through(sign);
        let is_right = upright.less && !upright.more && sign * extremum.limit < f64::INFINITY;
        self.owners[number] = wish.owner.filter(|_| is_right);
        self.has_kinks_left |= wish.owner.is_some() && !is_right;
        // Behind a kink that stays, a slack that is too large could hide the better side.
        let slope = if is_right && !extremum.is_absolute {
            1.0
        } else {
            f64::NAN
        };
        for &piece in &recording.pieces[extremum.pieces.clone()] {
            self.add(piece, wish.through(slope));
        }
    }

    fn pass_term(
        &mut self,
        recording: &Recording,
        kernels: &[&dyn Kernel],
        word: usize,
        parameter: usize,
    ) -> Result<(), OutOfMemory> {
        let (_, inputs, outputs) = recording.term_at(word);
        let kernel = kernels[recording.terms.items[word] as usize];
        let Definition::Formula(operations, results) = kernel.definition() else {
            let mut wish = Wish::default();
            outputs
                .iter()
                .for_each(|&output| wish.add(self.of(Slot(output))));
            inputs
                .iter()
                .for_each(|&input| self.add(Slot(input), wish.through(f64::NAN)));
            return Ok(());
        };
        refill(&mut self.inner, operations.len())?;
        for (result, &output) in results.iter().zip(outputs) {
            let wish = self.of(Slot(output));
            self.inner[result.index()].add(wish);
        }
        let datum = |node: Node| match operations[node.index()] {
            Operation::Constant(bits) => f64::from_bits(bits),
            Operation::Data(own) => recording.parameters[parameter + own],
            _ => f64::NAN,
        };
        for (position, &operation) in operations.iter().enumerate().rev() {
            let wish = self.inner[position];
            let slopes = match operation {
                Operation::Varying(input) => {
                    self.add(Slot(inputs[input]), wish);
                    continue;
                }
                Operation::Negate(_) => [-1.0; 3],
                Operation::Binary(Operator::Add, ..) => [1.0; 3],
                Operation::Binary(Operator::Subtract, ..) => [1.0, -1.0, 0.0],
                Operation::Binary(Operator::Multiply, a, b) => [datum(b), datum(a), 0.0],
                Operation::Binary(Operator::Divide, _, b) => [1.0 / datum(b), f64::NAN, 0.0],
                _ => [f64::NAN; 3],
            };
            for (operand, slope) in operation.operands().zip(slopes) {
                self.inner[operand.index()].add(wish.through(slope));
            }
        }
        Ok(())
    }
}
