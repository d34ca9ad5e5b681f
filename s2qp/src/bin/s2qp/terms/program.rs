//! Straight-line code that runs on several terms at a time.

use std::cell::{Cell, RefCell};

use s2qp::__private::Batch;
use s2qp::__private::elementary::{Binary, Unary};

use crate::nl::Operator;

/// The terms that share the cost of decoding one instruction.
const LANES: usize = 16;

type Lanes = [f64; LANES];

thread_local! {
    /// All programs share their registers, which so stay in the cache.
    static REGISTERS: RefCell<Vec<Lanes>> = const { RefCell::new(Vec::new()) };
}

/// A result of an instruction. Each register is written once, in order.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Register(usize);

impl Register {
    /// The number 1, which every program has.
    pub(super) const ONE: Self = Self(0);

    /// A later result of the same instruction.
    pub(super) fn next(self, distance: usize) -> Self {
        Self(self.0 + distance)
    }
}

#[derive(Clone, Copy)]
pub(super) enum Instruction {
    Number(f64),
    Input(u8),
    Parameter(u8),
    Weight,
    Add([Register; 2]),
    Subtract([Register; 2]),
    Multiply([Register; 2]),
    /// A product that is 0 if either factor is, whatever the other.
    Gate([Register; 2]),
    If([Register; 3]),
    /// Applies a rule, and keeps its results among the term's notes from this position on.
    Unary(fn(f64) -> Unary, [Register; 1], usize),
    Binary(fn(f64, f64) -> Binary, [Register; 2], usize),
    /// Reads this many notes from this position on.
    Recall {
        first: usize,
        count: usize,
    },
}

impl Instruction {
    fn operands(&self) -> &[Register] {
        match self {
            Self::Number(_)
            | Self::Input(_)
            | Self::Parameter(_)
            | Self::Weight
            | Self::Recall { .. } => &[],
            Self::Unary(_, operands, _) => operands,
            Self::If(operands) => operands,
            Self::Add(operands)
            | Self::Subtract(operands)
            | Self::Multiply(operands)
            | Self::Gate(operands)
            | Self::Binary(_, operands, _) => operands,
        }
    }

    /// The number of registers that it writes: a rule gives its derivatives too.
    fn results(&self) -> usize {
        match self {
            Self::Unary(..) => 3,
            Self::Binary(..) => 6,
            Self::Recall { count, .. } => *count,
            _ => 1,
        }
    }
}

#[derive(Clone)]
pub(super) struct Program {
    /// Each with the first register that it writes.
    instructions: Vec<(Register, Instruction)>,
    registers: usize,
    results: Vec<Register>,
    /// The number of results of all its rules.
    pub(super) notes: usize,
}

impl Program {
    pub(super) fn new() -> Self {
        Self {
            instructions: vec![(Register::ONE, Instruction::Number(1.0))],
            registers: 1,
            results: Vec::new(),
            notes: 0,
        }
    }

    /// Appends an instruction, and gives its first result.
    pub(super) fn push(&mut self, instruction: Instruction) -> Register {
        let first = Register(self.registers);
        self.registers += instruction.results();
        if let Instruction::Unary(..) | Instruction::Binary(..) = instruction {
            self.notes += instruction.results();
        }
        self.instructions.push((first, instruction));
        first
    }

    /// The same program for a later pass at the same point, which applies no rule again.
    pub(super) fn recalling(&self) -> Self {
        let mut program = self.clone();
        for (_, instruction) in &mut program.instructions {
            if let Instruction::Unary(.., first) | Instruction::Binary(.., first) = *instruction {
                let count = instruction.results();
                *instruction = Instruction::Recall { first, count };
            }
        }
        program
    }

    /// Chooses the results, and drops the instructions that they do not need.
    pub(super) fn giving(mut self, results: Vec<Register>) -> Self {
        let mut needed = vec![false; self.registers];
        results.iter().for_each(|result| needed[result.0] = true);
        self.instructions.reverse();
        self.instructions.retain(|(first, instruction)| {
            let is_needed = needed[first.0..][..instruction.results()].contains(&true);
            for operand in instruction.operands() {
                needed[operand.0] |= is_needed;
            }
            is_needed
        });
        self.instructions.reverse();
        Self { results, ..self }
    }

    /// Writes the results of each term of a batch.
    pub(super) fn run(&self, batch: Batch<'_>, weights: &[f64], results: &mut [f64]) {
        let [inputs, parameters] =
            [batch.inputs, batch.parameters].map(|list| list.len() / batch.count);
        let width = self.results.len();
        REGISTERS.with_borrow_mut(|registers| {
            registers.resize(registers.len().max(self.registers), [0.0; LANES]);
            for first in (0..batch.count).step_by(LANES) {
                let group = Group {
                    terms: LANES.min(batch.count - first),
                    inputs: (&batch.inputs[first * inputs..], inputs),
                    parameters: (&batch.parameters[first * parameters..], parameters),
                    notes: (&batch.cache[first * self.notes..], self.notes),
                    weights: (weights.get(first..).unwrap_or_default(), 1),
                };
                for (target, instruction) in &self.instructions {
                    let (earlier, targets) = registers.split_at_mut(target.0);
                    group.execute(instruction, earlier, targets);
                }
                for (position, register) in self.results.iter().enumerate() {
                    for (lane, &value) in registers[register.0][..group.terms].iter().enumerate() {
                        results[(first + lane) * width + position] = value;
                    }
                }
            }
        });
    }
}

/// A list, and how many of its numbers belong to each term.
type Table<'a, T = f64> = (&'a [T], usize);

/// The terms in the lanes.
struct Group<'a> {
    terms: usize,
    inputs: Table<'a>,
    parameters: Table<'a>,
    weights: Table<'a>,
    notes: Table<'a, Cell<f64>>,
}

impl Group<'_> {
    #[inline]
    fn execute(&self, instruction: &Instruction, earlier: &[Lanes], targets: &mut [Lanes]) {
        let read = |register: Register| &earlier[register.0];
        let target = &mut targets[0];
        match *instruction {
            Instruction::Number(number) => target.fill(number),
            Instruction::Input(position) => self.load(self.inputs, position, targets),
            Instruction::Parameter(position) => self.load(self.parameters, position, targets),
            Instruction::Weight => self.load(self.weights, 0, targets),
            Instruction::Add([a, b]) => zip(target, read(a), read(b), |a, b| a + b),
            Instruction::Subtract([a, b]) => zip(target, read(a), read(b), |a, b| a - b),
            Instruction::Multiply([a, b]) => zip(target, read(a), read(b), |a, b| a * b),
            Instruction::Gate([a, b]) => zip(target, read(a), read(b), gate),
            Instruction::If(operands) => self.each_term(targets, |lane| {
                [Operator::If.value(operands.map(|operand| read(operand)[lane]))]
            }),
            Instruction::Unary(rule, [a], first) => {
                self.each_term(targets, |lane| self.noted(lane, first, rule(read(a)[lane])));
            }
            Instruction::Binary(rule, [a, b], first) => self.each_term(targets, |lane| {
                self.noted(lane, first, rule(read(a)[lane], read(b)[lane]))
            }),
            Instruction::Recall { first, count } => {
                for (note, target) in (first..).zip(targets[..count].chunks_mut(1)) {
                    self.each_term(target, |lane| [self.notes(lane)[note].get()]);
                }
            }
        }
    }

    #[inline]
    fn notes(&self, lane: usize) -> &[Cell<f64>] {
        &self.notes.0[lane * self.notes.1..]
    }

    #[inline]
    fn noted<const N: usize>(&self, lane: usize, first: usize, results: [f64; N]) -> [f64; N] {
        for (note, result) in self.notes(lane)[first..][..N].iter().zip(results) {
            note.set(result);
        }
        results
    }

    #[inline]
    fn load(&self, (numbers, width): Table<'_>, position: u8, targets: &mut [Lanes]) {
        self.each_term(targets, |lane| {
            [numbers[lane * width + usize::from(position)]]
        });
    }

    /// Fills `N` registers, and spends no time on the empty lanes.
    #[inline]
    fn each_term<const N: usize>(
        &self,
        targets: &mut [Lanes],
        compute: impl Fn(usize) -> [f64; N],
    ) {
        let targets = &mut targets[..N];
        for lane in 0..self.terms.min(LANES) {
            for (target, value) in targets.iter_mut().zip(compute(lane)) {
                target[lane] = value;
            }
        }
    }
}

#[inline]
fn zip(target: &mut Lanes, a: &Lanes, b: &Lanes, operation: impl Fn(f64, f64) -> f64) {
    for lane in 0..LANES {
        target[lane] = operation(a[lane], b[lane]);
    }
}

#[inline]
fn gate(a: f64, b: f64) -> f64 {
    if a == 0.0 || b == 0.0 { 0.0 } else { a * b }
}
