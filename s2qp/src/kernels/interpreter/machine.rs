//! Runs a program on groups of terms, which share the cost of decoding each instruction.
//!
//! All of it is inlined into one function, so that it can be compiled for AVX. No operation is
//! fused, so the results are the same to the bit on every processor.

use std::cell::{Cell, RefCell};

use s2qp_formula::{Operation, Operator};

use super::Terms;
use super::program::{CALL_RESULTS, Instruction, Program, Register};
use crate::assembly::Batch;
use crate::elementary::{self, Rule};

/// The sizes of a group: for a formula with few terms, for the stages of a control horizon, and
/// for a long list.
const NARROW: usize = 4;
const MEDIUM: usize = 20;
const WIDE: usize = 32;

/// A vector that straddles two cache lines is slower.
const ALIGNMENT: usize = 32;

thread_local! {
    /// All programs share their registers, which so stay in the cache.
    static REGISTERS: RefCell<Vec<f64>> = const { RefCell::new(Vec::new()) };
}

/// Writes the results of each term of a batch.
pub(super) fn run(program: &Program, registers: usize, terms: Terms<'_>, results: &mut [f64]) {
    REGISTERS.with_borrow_mut(|memory| {
        memory.resize(memory.len().max((registers + 1) * WIDE), 0.0);
        let padding = memory.as_ptr().align_offset(ALIGNMENT).min(WIDE);
        let mut machine = Machine {
            program,
            terms,
            results,
            memory: &mut memory[padding..],
        };
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx") {
            #[target_feature(enable = "avx")]
            fn with_avx(machine: &mut Machine<'_, '_>) {
                machine.run();
            }
            // SAFETY: AVX has just been detected.
            return unsafe { with_avx(&mut machine) };
        }
        machine.run();
    });
}

struct Machine<'a, 'b> {
    program: &'a Program,
    terms: Terms<'b>,
    results: &'a mut [f64],
    memory: &'a mut [f64],
}

impl Machine<'_, '_> {
    #[inline(always)]
    fn run(&mut self) {
        let mut first = 0;
        while first < self.terms.batch.count {
            first += match self.terms.batch.count - first {
                ..=NARROW => self.group::<NARROW>(first),
                left if left <= MEDIUM => self.group::<MEDIUM>(first),
                _ => self.group::<WIDE>(first),
            };
        }
    }

    /// Does up to `W` terms from `first` on, and gives their number. Spare lanes hold anything.
    #[inline(always)]
    fn group<const W: usize>(&mut self, first: usize) -> usize {
        let Batch {
            count,
            inputs,
            parameters,
            cache,
        } = self.terms.batch;
        let terms = W.min(count - first);
        let part = |column: usize| column * count + first..column * count + first + terms;
        let registers = self.memory.as_chunks_mut::<W>().0;
        for &(target, instruction) in &self.program.instructions {
            let register = &mut registers[target.index()];
            match instruction {
                Instruction::Compute(Operation::Varying(column)) => {
                    load(register, &inputs[part(column)], |&x| x)
                }
                Instruction::Compute(Operation::Data(column)) if self.terms.shares_parameters => {
                    *register = [parameters[column]; W]
                }
                Instruction::Compute(Operation::Lookup(table, a, b)) => {
                    let [a, b] = [a, b].map(|operand| registers[operand.index()]);
                    for (lane, (a, b)) in (0..terms).zip(a.into_iter().zip(b)) {
                        let parts = (self.terms.tables)(first + lane, table as usize).at(a, b);
                        (0..CALL_RESULTS).for_each(|k| registers[k][lane] = parts[k]);
                    }
                    registers[target.index()] = registers[0];
                }
                Instruction::Compute(Operation::Data(column)) => {
                    load(register, &parameters[part(column)], |&p| p)
                }
                Instruction::Compute(Operation::Weight(column)) => {
                    load(register, &self.terms.weights[part(column)], |&w| w)
                }
                Instruction::Recall(column) => load(register, &cache[part(column)], Cell::get),
                Instruction::Cache(column) => store(register, &cache[part(column)]),
                Instruction::Output(column) => {
                    store(
                        register,
                        Cell::from_mut(&mut self.results[part(column)]).as_slice_of_cells(),
                    );
                }
                Instruction::Compute(operation) => compute(registers, target, operation, terms),
            }
        }
        terms
    }
}

/// A full group has its own branch, in which the length is a constant.
#[inline(always)]
fn load<T, const W: usize>(register: &mut [f64; W], items: &[T], number: impl Fn(&T) -> f64) {
    match items.first_chunk::<W>() {
        Some(items) => *register = lanes(|lane| number(&items[lane])),
        None => (register.iter_mut().zip(items)).for_each(|(lane, item)| *lane = number(item)),
    }
}

#[inline(always)]
fn store<const W: usize>(register: &[f64; W], cells: &[Cell<f64>]) {
    match cells.first_chunk::<W>() {
        Some(cells) => (0..W).for_each(|lane| cells[lane].set(register[lane])),
        None => (cells.iter().zip(register)).for_each(|(cell, &lane)| cell.set(lane)),
    }
}

#[inline(always)]
fn compute<const W: usize>(
    registers: &mut [[f64; W]],
    target: Register,
    operation: Operation,
    terms: usize,
) {
    let at = |register: Register| &registers[register.index()];
    registers[target.index()] = match operation {
        Operation::Constant(bits) => [f64::from_bits(bits); W],
        Operation::Negate(a) => zip(at(a), at(a), |a, _| -a),
        Operation::Binary(Operator::Add, a, b) => zip(at(a), at(b), |a, b| a + b),
        Operation::Binary(Operator::Subtract, a, b) => zip(at(a), at(b), |a, b| a - b),
        Operation::Binary(Operator::Multiply, a, b) => zip(at(a), at(b), |a, b| a * b),
        Operation::Binary(Operator::Divide, a, b) => zip(at(a), at(b), |a, b| a / b),
        Operation::Powi(a, exponent) => power(at(a), exponent),
        Operation::Select(condition, a, b) => {
            lanes(|lane| elementary::select(at(condition)[lane], at(a)[lane], at(b)[lane]))
        }
        Operation::Call(function, a, b) => {
            let (results, rest) = registers.split_at_mut(CALL_RESULTS);
            let [a, b] =
                [a, b.unwrap_or(a)].map(|register| &rest[register.index() - CALL_RESULTS][..terms]);
            match elementary::rule(function) {
                Rule::Unary(rule) => apply(results, a, b, |a, _| rule(a)),
                Rule::WithConstant(rule) => apply(results, a, b, rule),
                Rule::Binary(rule) => apply(results, a, b, rule),
                Rule::Step(rule) => apply(results, a, b, |a, b| [rule(a, b)]),
            }
            registers[0]
        }
        Operation::Partial(_, position) => registers[position],
        Operation::Varying(_)
        | Operation::Data(_)
        | Operation::Weight(_)
        | Operation::Lookup(..) => {
            unreachable!("these are loaded")
        }
    };
}

/// By squaring.
#[inline(always)]
fn power<const W: usize>(base: &[f64; W], exponent: i32) -> [f64; W] {
    let mut power = *base;
    for bit in (0..exponent.ilog2()).rev() {
        power = zip(&power, &power, |a, b| a * b);
        if (exponent >> bit) & 1 == 1 {
            power = zip(&power, base, |a, b| a * b);
        }
    }
    power
}

/// Applies a rule to each term, and puts its `N` results in as many registers.
#[inline(always)]
fn apply<const W: usize, const N: usize>(
    results: &mut [[f64; W]],
    a: &[f64],
    b: &[f64],
    rule: impl Fn(f64, f64) -> [f64; N],
) {
    for (lane, (&a, &b)) in (0..W).zip(a.iter().zip(b)) {
        for (register, result) in results[..N].iter_mut().zip(rule(a, b)) {
            register[lane] = result;
        }
    }
}

#[inline(always)]
fn zip<const W: usize>(
    a: &[f64; W],
    b: &[f64; W],
    operation: impl Fn(f64, f64) -> f64,
) -> [f64; W] {
    lanes(|lane| operation(a[lane], b[lane]))
}

/// As `array::from_fn`, which is not always inlined.
#[inline(always)]
fn lanes<const W: usize>(number: impl Fn(usize) -> f64) -> [f64; W] {
    let mut numbers = [0.0; W];
    for (lane, place) in numbers.iter_mut().enumerate() {
        *place = number(lane);
    }
    numbers
}
