//! Runs a function to trace it, and mends the points at which it gives a constant.
//!
//! nalgebra makes a special case of an angle of exactly 0, and of a vector of length 0, and returns
//! a constant there. The function is smooth all the same, and 0 is the default start. So where a
//! comparison singles out the point, the trace is that of the mean of two runs beside it.

use std::cell::Cell;
use std::mem::take;

use s2qp_formula::{Node, Operation, Operator};

use super::number::Origin;
use super::{Trace, Traced};
use crate::memory::make_room;

/// From the inputs to the outputs.
type Function<'a> = &'a dyn Fn(&[Traced], &mut [Traced]);

/// How far the two runs are from the point. The mean errs by the square of that, and a formula
/// such as sin θ / θ loses ε over it. A function that turns faster takes the shorter ones.
const DISTANCES: [f64; 3] = [1e-5, 1e-6, 1e-7];

/// How near the mean must be to the value at the point. At a kink it is a whole distance away.
const AGREEMENT: f64 = 1e-8;

/// Spreads the inputs' shares of a distance, so that no difference of two stays 0.
const GOLDEN_RATIO: f64 = 1.618_033_988_749_895;

thread_local! {
    /// The memory of a trace stays with the thread, so later runs allocate nothing.
    static SPARE: Cell<Option<Box<Trace>>> = const { Cell::new(None) };
}

impl Trace {
    /// Traces `function` at `x`, and lends the result to `task`.
    pub(crate) fn of<T>(
        function: Function<'_>,
        x: impl Iterator<Item = f64>,
        outputs: usize,
        task: impl FnOnce(&Self) -> T,
    ) -> T {
        // Taken, so that a nested call finds none and makes its own.
        let mut trace = SPARE.take().unwrap_or_default();
        trace.numbers.clear();
        trace.numbers.extend(x.map(Traced::datum));
        let mut trace = trace.record(function, outputs);
        let result = task(&trace);
        trace.tables.clear();
        SPARE.set(Some(trace));
        result
    }

    /// Traces `function` at the inputs, which are all its numbers so far.
    #[inline(never)]
    fn record(mut self: Box<Self>, function: Function<'_>, outputs: usize) -> Box<Self> {
        let mut numbers = take(&mut self.numbers);
        let inputs = numbers.len();
        numbers.resize(inputs + outputs, Traced::UNKNOWN);
        let (x, y) = numbers.split_at_mut(inputs);
        self = self.run(function, x, y);
        if !self.singled_out.is_empty() {
            self = self.run_beside(function, x, y);
        }
        self.end(inputs, y);
        self.numbers = numbers;
        self.leave_room();
        self
    }

    /// The values of the outputs.
    pub(crate) fn values(&self) -> impl Iterator<Item = f64> {
        let outputs = &self.numbers[self.numbers.len() - self.outputs.len()..];
        outputs.iter().map(|output| output.value)
    }

    /// Keeps every list large enough for a run that is somewhat longer than the longest so far.
    fn leave_room(&mut self) {
        if self.operations.len() > self.room {
            make_room(&mut self.marks, self.operations.len());
            self.room = self.marks.capacity();
            self.operations.reserve(self.room - self.operations.len());
            self.parameters.reserve(self.room - self.parameters.len());
            self.tables.reserve(self.room - self.tables.len());
            self.singled_out.reserve(self.room);
            make_room(&mut self.spare, 2 * self.numbers.len());
        }
    }

    fn begin_at(&mut self, x: &mut [Traced]) {
        self.begin(x.len());
        for (position, input) in (0..).zip(x) {
            input.origin = Origin::new(self.id, Node(position));
        }
    }

    fn run(
        mut self: Box<Self>,
        function: Function<'_>,
        x: &mut [Traced],
        y: &mut [Traced],
    ) -> Box<Self> {
        self.begin_at(x);
        self.write(|| function(x, y))
    }

    /// Traces the mean of two runs beside `x`, if that stands for the function, and else the run at `x`.
    #[cold]
    fn run_beside(
        mut self: Box<Self>,
        function: Function<'_>,
        x: &mut [Traced],
        y: &mut [Traced],
    ) -> Box<Self> {
        let (moves, special_cases) = (self.causes(), self.singled_out.len());
        let mut spare = take(&mut self.spare);
        spare.resize(x.len() + 2 * y.len(), Traced::UNKNOWN);
        let (near, results) = spare.split_at_mut(x.len());
        let (ahead, behind) = results.split_at_mut(y.len());
        for distance in DISTANCES {
            self.begin_at(x);
            self = self.write(|| {
                for (sign, results) in [(1.0, &mut *ahead), (-1.0, &mut *behind)] {
                    for (k, input) in near.iter_mut().enumerate() {
                        let share = 0.5 + 0.5 * (GOLDEN_RATIO * (k * k) as f64).fract();
                        *input = match moves[k] {
                            true => x[k] + sign * distance * share,
                            false => x[k],
                        };
                    }
                    function(near, results);
                }
                (ahead.iter_mut().zip(&*behind)).for_each(|(a, b)| *a = (*a + b) * 0.5);
            });
            let agrees = |(mean, own): (&Traced, &Traced)| {
                (mean.value - own.value).abs() <= AGREEMENT * own.value.abs().max(1.0)
            };
            if self.singled_out.len() < 2 * special_cases && ahead.iter().zip(&*y).all(agrees) {
                (y.iter_mut().zip(ahead)).for_each(|(own, mean)| own.origin = mean.origin);
                (self.marks, self.spare, self.has_looked) = (moves, spare, true);
                return self;
            }
        }
        (self.marks, self.spare) = (moves, spare);
        self.run(function, x, y)
    }

    /// Marks the operations on which the numbers that were singled out depend.
    fn causes(&mut self) -> Vec<bool> {
        let mut marks = take(&mut self.marks);
        marks.clear();
        marks.resize(self.operations.len(), false);
        (self.singled_out.iter()).for_each(|node| marks[node.index()] = true);
        for (position, operation) in self.operations.iter().enumerate().rev() {
            if marks[position] {
                (operation.operands()).for_each(|operand| marks[operand.index()] = true);
            }
        }
        marks
    }

    fn end(&mut self, inputs: usize, y: &[Traced]) {
        for &output in y {
            let node = self.node(output).unwrap_or_else(|| self.unknown(inputs));
            self.outputs.push(node);
        }
    }

    /// A node whose derivative by every input is NaN.
    #[cold]
    fn unknown(&mut self, inputs: usize) -> Node {
        (self.has_strayed, self.has_looked) = (true, true);
        let nan = self.push(Operation::Constant(f64::NAN.to_bits()));
        let sum = (0..inputs as u32).fold(nan, |sum, input| {
            self.push(Operation::Binary(Operator::Add, sum, Node(input)))
        });
        self.push(Operation::Binary(Operator::Multiply, sum, nan))
    }
}
