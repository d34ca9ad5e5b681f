//! Straight-line code that runs on several terms at a time.

use std::array::from_fn;

use s2qp::__private::Batch;
use s2qp::__private::elementary::{Binary, Unary};

use crate::nl::Operator;

/// The terms that share the cost of decoding one instruction.
const LANES: usize = 8;

type Lanes = [f64; LANES];

/// The result of an instruction. Each register is written once, in order.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Register(u32);

impl Register {
    /// The number 1, which every program has.
    pub(super) const ONE: Self = Self(0);

    /// A later result of the same instruction.
    pub(super) fn next(self, distance: usize) -> Self {
        Self(self.0 + distance as u32)
    }
}

#[derive(Clone, Copy)]
pub(super) enum Instruction {
    Number(f64),
    Input(u8),
    Parameter(u8),
    Weight,
    Add(Register, Register),
    Subtract(Register, Register),
    Multiply(Register, Register),
    /// A product that is 0 if either factor is, whatever the other.
    Gate(Register, Register),
    If([Register; 3]),
    /// Gives three results.
    Unary(fn(f64) -> Unary, Register),
    /// Gives six results.
    Binary(fn(f64, f64) -> Binary, Register, Register),
}

#[derive(Clone)]
pub(super) struct Program {
    instructions: Vec<Instruction>,
    registers: u32,
    pub(super) results: Vec<Register>,
}

impl Program {
    pub(super) fn new() -> Self {
        Self {
            instructions: vec![Instruction::Number(1.0)],
            registers: 1,
            results: Vec::new(),
        }
    }

    /// Appends an instruction, and gives its first result.
    pub(super) fn push(&mut self, instruction: Instruction) -> Register {
        let first = Register(self.registers);
        self.registers += match instruction {
            Instruction::Unary(..) => 3,
            Instruction::Binary(..) => 6,
            _ => 1,
        };
        self.instructions.push(instruction);
        first
    }

    /// Writes the results of each term of a batch.
    pub(super) fn run(&self, batch: Batch<'_>, weights: &[f64], results: &mut [f64]) {
        let mut registers = Vec::with_capacity(self.registers as usize);
        let [inputs, parameters] =
            [batch.inputs, batch.parameters].map(|list| list.len() / batch.count);
        for (group, results) in results.chunks_mut(LANES * self.results.len()).enumerate() {
            let first = group * LANES;
            let group = Group {
                terms: LANES.min(batch.count - first),
                inputs: (&batch.inputs[first * inputs..], inputs),
                parameters: (&batch.parameters[first * parameters..], parameters),
                weights: (weights.get(first..).unwrap_or_default(), 1),
            };
            registers.clear();
            for &instruction in &self.instructions {
                group.execute(instruction, &mut registers);
            }
            for (lane, results) in results.chunks_mut(self.results.len()).enumerate() {
                for (result, register) in results.iter_mut().zip(&self.results) {
                    *result = registers[register.0 as usize][lane];
                }
            }
        }
    }
}

/// A list, and how many of its numbers belong to each term.
type Table<'a> = (&'a [f64], usize);

/// The terms in the lanes.
struct Group<'a> {
    terms: usize,
    inputs: Table<'a>,
    parameters: Table<'a>,
    weights: Table<'a>,
}

impl Group<'_> {
    #[inline]
    fn execute(&self, instruction: Instruction, registers: &mut Vec<Lanes>) {
        let read = |register: Register| &registers[register.0 as usize];
        let result = match instruction {
            Instruction::Number(number) => [number; LANES],
            Instruction::Input(position) => self.column(self.inputs, position),
            Instruction::Parameter(position) => self.column(self.parameters, position),
            Instruction::Weight => self.column(self.weights, 0),
            Instruction::Add(a, b) => zip(read(a), read(b), |a, b| a + b),
            Instruction::Subtract(a, b) => zip(read(a), read(b), |a, b| a - b),
            Instruction::Multiply(a, b) => zip(read(a), read(b), |a, b| a * b),
            Instruction::Gate(a, b) => zip(read(a), read(b), |a, b| {
                if a == 0.0 || b == 0.0 { 0.0 } else { a * b }
            }),
            Instruction::If(operands) => {
                from_fn(|lane| Operator::If.value(operands.map(|operand| read(operand)[lane])))
            }
            Instruction::Unary(rule, a) => {
                let a = *read(a);
                return registers.extend(self.each_term(|lane| rule(a[lane])));
            }
            Instruction::Binary(rule, a, b) => {
                let (a, b) = (*read(a), *read(b));
                return registers.extend(self.each_term(|lane| rule(a[lane], b[lane])));
            }
        };
        registers.push(result);
    }

    #[inline]
    fn column(&self, (numbers, width): Table<'_>, position: u8) -> Lanes {
        self.each_term(|lane| [numbers[lane * width + usize::from(position)]])[0]
    }

    /// Fills `N` registers, and spends no time on the empty lanes.
    #[inline]
    fn each_term<const N: usize>(&self, compute: impl Fn(usize) -> [f64; N]) -> [Lanes; N] {
        let mut registers = [[0.0; LANES]; N];
        for lane in 0..self.terms.min(LANES) {
            for (register, value) in registers.iter_mut().zip(compute(lane)) {
                register[lane] = value;
            }
        }
        registers
    }
}

#[inline]
fn zip(a: &Lanes, b: &Lanes, operation: impl Fn(f64, f64) -> f64) -> Lanes {
    from_fn(|lane| operation(a[lane], b[lane]))
}
