//! Runs a program on groups of terms, which share the cost of decoding each instruction.
//!
//! No operation is fused, so the results are the same to the bit on every processor.

use std::cell::{Cell, RefCell};

use s2qp_formula::{Operation, Operator};

use super::Terms;
use super::program::{Instruction, ONE, Program, Register, Sum, ZERO};
use crate::elementary::{self, Rule};

/// The number of lanes in a group is a multiple of the first, up to the second.
const VECTOR: usize = 4;
const WIDEST: usize = 32;

/// A vector that straddles two cache lines is slower.
const ALIGNMENT: usize = 64;

thread_local! {
    /// All programs share their registers, which so stay in the cache.
    static REGISTERS: RefCell<Vec<f64>> = const { RefCell::new(Vec::new()) };
}

/// Makes room for a program with this many registers, on this many terms.
pub(super) fn prepare(registers: usize, terms: usize) {
    let size = registers * terms.next_multiple_of(VECTOR).min(WIDEST) + ALIGNMENT;
    REGISTERS.with_borrow_mut(|memory| memory.resize(memory.len().max(size), 0.0));
}

/// Writes the results of each term. There must be room for it.
pub(super) fn run(program: &Program, terms: Terms<'_>, results: &mut [f64]) {
    REGISTERS.with_borrow_mut(|memory| {
        let padding = memory.as_ptr().align_offset(ALIGNMENT).min(ALIGNMENT);
        for first in (0..terms.batch.count).step_by(WIDEST) {
            let count = WIDEST.min(terms.batch.count - first);
            let mut group = Group {
                terms,
                first,
                count,
                width: count.next_multiple_of(VECTOR),
                memory: &mut memory[padding..],
            };
            group.run(program, Cell::from_mut(&mut *results).as_slice_of_cells());
        }
    });
}

/// `count` terms from `first` on, in registers of `width` lanes. Spare lanes hold anything.
struct Group<'a, 'b> {
    terms: Terms<'a>,
    first: usize,
    count: usize,
    width: usize,
    memory: &'b mut [f64],
}

impl Group<'_, '_> {
    fn run(&mut self, program: &Program, results: &[Cell<f64>]) {
        let (batch, mut sums) = (self.terms.batch, &program.sums[..]);
        self.register(ONE).fill(1.0);
        self.register(ZERO).fill(-0.0);
        for &instruction in &program.instructions {
            match instruction {
                Instruction::Sums(count) => {
                    let own = sums.split_off(..count).unwrap_or_default();
                    arithmetic(self.memory, self.width, Arithmetic::Sums(own));
                }
                Instruction::Compute(target, operation) => self.compute(target, operation),
                Instruction::Recall(target, column) => {
                    self.load(target, batch.cache, column as usize, Cell::get)
                }
                Instruction::Cache(source, column) => self.store(source, batch.cache, column),
                Instruction::Output(source, column) => self.store(source, results, column),
            }
        }
    }

    #[inline]
    fn register(&mut self, register: Register) -> &mut [f64] {
        &mut self.memory[register.index() * self.width..][..self.width]
    }

    #[inline]
    fn part<'l, T>(&self, columns: &'l [T], column: usize) -> &'l [T] {
        &columns[column * self.terms.batch.count + self.first..][..self.count]
    }

    #[inline]
    fn load<T>(
        &mut self,
        target: Register,
        columns: &[T],
        column: usize,
        number: impl Fn(&T) -> f64,
    ) {
        let (items, register) = (self.part(columns, column), self.register(target));
        // What was left in a spare lane may be subnormal, and slow.
        if let Some(last) = register.last_chunk_mut() {
            *last = [0.0; VECTOR];
        }
        (register.iter_mut().zip(items)).for_each(|(lane, item)| *lane = number(item));
    }

    #[inline]
    fn store(&mut self, source: Register, columns: &[Cell<f64>], column: u32) {
        let cells = self.part(columns, column as usize);
        (cells.iter().zip(self.register(source))).for_each(|(cell, lane)| cell.set(*lane));
    }

    #[inline]
    fn compute(&mut self, target: Register, operation: Operation) {
        let (terms, width) = (self.terms, self.width);
        match operation {
            Operation::Varying(column) => self.load(target, terms.batch.inputs, column, |&x| x),
            Operation::Weight(column) => self.load(target, terms.weights, column, |&w| w),
            Operation::Data(column) if terms.shares_parameters => {
                self.register(target).fill(terms.batch.parameters[column])
            }
            Operation::Data(column) => self.load(target, terms.batch.parameters, column, |&p| p),
            Operation::Binary(Operator::Divide, a, b) => {
                arithmetic(self.memory, width, Arithmetic::Quotient([target, a, b]));
            }
            Operation::Select(condition, a, b) => {
                for lane in 0..self.count {
                    let [condition, a, b] =
                        [condition, a, b].map(|operand| self.register(operand)[lane]);
                    self.register(target)[lane] = elementary::select(condition, a, b);
                }
            }
            Operation::Call(function, a, b) => {
                let registers = [target, a, b.unwrap_or(a)];
                match elementary::rule(function) {
                    Rule::Unary(rule) => self.apply(registers, |_, a, _| rule(a)),
                    Rule::WithConstant(rule) => self.apply(registers, |_, a, b| rule(a, b)),
                    Rule::Binary(rule) => self.apply(registers, |_, a, b| rule(a, b)),
                    Rule::Step(rule) => self.apply(registers, |_, a, b| [rule(a, b)]),
                }
            }
            Operation::Lookup(table, a, b) => {
                let table = |term| (terms.tables)(term, table as usize);
                self.apply([target, a, b], |term, a, b| table(term).at(a, b));
            }
            Operation::Partial(_, position) => (self.memory).copy_within(
                position * width..(position + 1) * width,
                target.index() * width,
            ),
            _ => unreachable!("the rest are sums"),
        }
    }

    /// Applies a rule to each term, and leaves its derivatives in the first registers.
    #[inline]
    fn apply<const N: usize>(
        &mut self,
        registers: [Register; 3],
        rule: impl Fn(usize, f64, f64) -> [f64; N],
    ) {
        let [target, a, b] = registers.map(|register| register.index() * self.width);
        for lane in 0..self.count {
            let results = rule(
                self.first + lane,
                self.memory[a + lane],
                self.memory[b + lane],
            );
            self.memory[target + lane] = results[0];
            (1..N).for_each(|k| self.memory[k * self.width + lane] = results[k]);
        }
    }
}

/// The work that is done in whole vectors.
#[derive(Clone, Copy)]
enum Arithmetic<'a> {
    Sums(&'a [Sum]),
    /// The target, a and b.
    Quotient([Register; 3]),
}

#[inline]
fn arithmetic(memory: &mut [f64], width: usize, work: Arithmetic<'_>) {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx") {
        #[target_feature(enable = "avx")]
        fn with_avx(memory: &mut [f64], width: usize, work: Arithmetic<'_>) {
            in_any_width(memory, width, work);
        }
        // SAFETY: AVX has just been detected.
        return unsafe { with_avx(memory, width, work) };
    }
    in_any_width(memory, width, work);
}

/// This and all below it are inlined, so that they can be compiled for AVX.
#[inline(always)]
fn in_any_width(memory: &mut [f64], width: usize, work: Arithmetic<'_>) {
    match width {
        4 => in_width::<4>(memory, work),
        8 => in_width::<8>(memory, work),
        12 => in_width::<12>(memory, work),
        16 => in_width::<16>(memory, work),
        20 => in_width::<20>(memory, work),
        24 => in_width::<24>(memory, work),
        28 => in_width::<28>(memory, work),
        _ => in_width::<WIDEST>(memory, work),
    }
}

#[inline(always)]
fn in_width<const W: usize>(memory: &mut [f64], work: Arithmetic<'_>) {
    let registers = memory.as_chunks_mut::<W>().0;
    let mut result = [0.0; W];
    match work {
        Arithmetic::Sums(sums) => {
            for sum in sums {
                let ([a, b, c], [first, second]) = (sum.operands, sum.scales);
                let (a, b, c) = (
                    &registers[a.index()],
                    &registers[b.index()],
                    &registers[c.index()],
                );
                for (lane, result) in result.iter_mut().enumerate() {
                    *result = first * (a[lane] * b[lane]) + second * c[lane];
                }
                registers[sum.target.index()] = result;
            }
        }
        Arithmetic::Quotient([target, a, b]) => {
            let (a, b) = (&registers[a.index()], &registers[b.index()]);
            for (lane, result) in result.iter_mut().enumerate() {
                *result = a[lane] / b[lane];
            }
            registers[target.index()] = result;
        }
    }
}
