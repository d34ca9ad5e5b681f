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
    let results = Cell::from_mut(results).as_slice_of_cells();
    REGISTERS.with_borrow_mut(|memory| {
        let padding = memory.as_ptr().align_offset(ALIGNMENT).min(ALIGNMENT);
        let mut group = Group {
            terms,
            first: 0,
            count: 0,
            width: 0,
            memory: &mut memory[padding..],
        };
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx") {
            #[target_feature(enable = "avx")]
            fn with_avx(group: &mut Group<'_, '_>, program: &Program, results: &[Cell<f64>]) {
                group.run_all(program, results);
            }
            // SAFETY: AVX has just been detected.
            unsafe { with_avx(&mut group, program, results) }
        } else {
            // Such a processor is too rare for every user to compile all widths twice.
            while group.advance(VECTOR) {
                group.run::<VECTOR>(program, results);
            }
        }
        #[cfg(not(target_arch = "x86_64"))]
        group.run_all(program, results);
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
    /// Moves on to the next terms, at most this many, and says whether there are any.
    fn advance(&mut self, most: usize) -> bool {
        self.first += self.count;
        self.count = most.min(self.terms.batch.count - self.first);
        self.width = self.count.next_multiple_of(VECTOR);
        self.count > 0
    }

    /// What works on whole vectors is inlined, so that it can be compiled for AVX.
    #[inline(always)]
    fn run_all(&mut self, program: &Program, results: &[Cell<f64>]) {
        while self.advance(WIDEST) {
            match self.width {
                4 => self.run::<4>(program, results),
                8 => self.run::<8>(program, results),
                12 => self.run::<12>(program, results),
                16 => self.run::<16>(program, results),
                20 => self.run::<20>(program, results),
                24 => self.run::<24>(program, results),
                28 => self.run::<28>(program, results),
                _ => self.run::<WIDEST>(program, results),
            }
        }
    }

    #[inline(always)]
    fn run<const W: usize>(&mut self, program: &Program, results: &[Cell<f64>]) {
        let (Terms { batch, weights, .. }, mut sums) = (self.terms, &program.sums[..]);
        let (first, count) = (self.first, self.count);
        let part =
            |column: usize| column * batch.count + first..column * batch.count + first + count;
        let mut registers = self.memory.as_chunks_mut::<W>().0;
        (registers[ONE.index()], registers[ZERO.index()]) = ([1.0; W], [-0.0; W]);
        for &instruction in &program.instructions {
            match instruction {
                Instruction::Sums(length) => {
                    add(registers, sums.split_off(..length).unwrap_or_default());
                }
                Instruction::Compute(target, Operation::Data(k))
                    if self.terms.shares_parameters =>
                {
                    registers[target.index()] = [batch.parameters[k]; W];
                }
                Instruction::Compute(
                    target,
                    source @ (Operation::Varying(k) | Operation::Data(k) | Operation::Weight(k)),
                ) => {
                    let columns = match source {
                        Operation::Varying(_) => batch.inputs,
                        Operation::Data(_) => batch.parameters,
                        _ => weights,
                    };
                    load(&mut registers[target.index()], &columns[part(k)], |&x| x);
                }
                Instruction::Compute(target, Operation::Binary(Operator::Divide, a, b)) => {
                    let (mut quotient, b) = (registers[a.index()], &registers[b.index()]);
                    (quotient.iter_mut().zip(b)).for_each(|(a, b)| *a /= b);
                    registers[target.index()] = quotient;
                }
                Instruction::Compute(target, Operation::Partial(_, position)) => {
                    registers[target.index()] = registers[position];
                }
                Instruction::Compute(target, operation) => {
                    self.compute(target, operation);
                    registers = self.memory.as_chunks_mut().0;
                }
                Instruction::Recall(target, k) => {
                    load(
                        &mut registers[target.index()],
                        &batch.cache[part(k as usize)],
                        Cell::get,
                    );
                }
                Instruction::Cache(source, k) | Instruction::Output(source, k) => {
                    let is_output = matches!(instruction, Instruction::Output(..));
                    let columns = if is_output { results } else { batch.cache };
                    store(&registers[source.index()], &columns[part(k as usize)]);
                }
            }
        }
    }

    /// What is done lane by lane.
    #[inline(never)]
    fn compute(&mut self, target: Register, operation: Operation) {
        match operation {
            Operation::Select(condition, a, b) => {
                for lane in 0..self.count {
                    let place = |register: Register| register.index() * self.width + lane;
                    let [condition, a, b] =
                        [condition, a, b].map(|operand| self.memory[place(operand)]);
                    self.memory[place(target)] = elementary::select(condition, a, b);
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
                let tables = self.terms.tables;
                self.apply([target, a, b], |term, a, b| {
                    tables(term, table as usize).at(a, b)
                });
            }
            _ => unreachable!("the rest work on whole vectors"),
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

#[inline(always)]
fn add<const W: usize>(registers: &mut [[f64; W]], sums: &[Sum]) {
    for sum in sums {
        let ([a, b, c], [first, second]) = (sum.operands, sum.scales);
        // A vector at a time, since the target may be an operand.
        for part in 0..W / VECTOR {
            let vector =
                |register: Register| registers[register.index()].as_chunks::<VECTOR>().0[part];
            let (a, b, c) = (vector(a), vector(b), vector(c));
            registers[sum.target.index()].as_chunks_mut::<VECTOR>().0[part] =
                std::array::from_fn(|lane| first * (a[lane] * b[lane]) + second * c[lane]);
        }
    }
}

/// Only the last vector has spare lanes. They repeat a number, since a stale one may be subnormal, and slow.
#[inline(always)]
fn load<T, const W: usize>(register: &mut [f64; W], items: &[T], number: impl Fn(&T) -> f64) {
    let (whole, last) = items.split_at(W - VECTOR);
    let mut lanes = [0.0; W];
    (lanes.iter_mut().zip(whole)).for_each(|(lane, item)| *lane = number(item));
    for lane in 0..VECTOR {
        lanes[W - VECTOR + lane] = number(&last[lane.min(last.len() - 1)]);
    }
    *register = lanes;
}

#[inline(always)]
fn store<const W: usize>(register: &[f64; W], cells: &[Cell<f64>]) {
    let (lanes, (whole, last)) = (*register, cells.split_at(W - VECTOR));
    (whole.iter().zip(&lanes)).for_each(|(cell, &lane)| cell.set(lane));
    for lane in (0..VECTOR).filter(|&lane| lane < last.len()) {
        last[lane].set(lanes[W - VECTOR + lane]);
    }
}
