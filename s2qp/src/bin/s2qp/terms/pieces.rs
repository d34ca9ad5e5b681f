//! Splits sums into terms, and cuts a large term into pieces that are joined by slots.
//!
//! Since no piece is large, what is done with one may recurse and may take quadratic time.

use std::collections::HashMap;

use s2qp::__private::{KernelId, Recorder, Slot, memory};

use super::Kernels;
use super::formula::{Formula, Token};
use crate::nl::{File, Function, Node, NodeId, Operator};

/// An operand with more nodes than this gets a slot of its own. Past about this size, a square of a
/// sum costs less by the assembly's chain rule than by one formula.
const LARGEST_OPERAND: u8 = 64;

/// Formulas are many small allocations. After each batch of them, there must be room for as many again.
const FORMULAS_PER_PROBE: usize = 256;
const BYTES_PER_FORMULA: usize = 4096;

/// What is still to be recorded. The last comes first.
enum Task {
    /// Add a multiple of an expression to a slot.
    Add {
        factor: f64,
        node: NodeId,
        output: Slot,
    },
    /// Record a term, whose inputs are now complete. Its arguments end the cutter's two lists.
    Term {
        kernel: KernelId,
        first_input: usize,
        first_parameter: usize,
        output: Slot,
    },
}

pub(super) struct Cutter<'r, 'a> {
    file: &'r File,
    first_defined: Slot,
    kernels: &'a Kernels,
    pub(super) recorder: &'r mut Recorder<'a>,
    /// Each node's share of its parent's piece; more than [`LARGEST_OPERAND`] if it is cut off.
    sizes: Vec<u8>,
    known: HashMap<Vec<Token>, KernelId, foldhash::fast::RandomState>,
    tasks: Vec<Task>,
    inputs: Vec<Slot>,
    parameters: Vec<f64>,
    /// The piece that is being read, in postfix order.
    tokens: Vec<Token>,
}

impl<'r, 'a> Cutter<'r, 'a> {
    pub(super) fn new(
        file: &'r File,
        first_defined: Slot,
        kernels: &'a Kernels,
        recorder: &'r mut Recorder<'a>,
    ) -> Self {
        Self {
            file,
            first_defined,
            kernels,
            recorder,
            sizes: sizes(&file.nodes),
            known: HashMap::default(),
            tasks: Vec::new(),
            inputs: Vec::new(),
            parameters: Vec::new(),
            tokens: Vec::new(),
        }
    }

    /// Records terms that add a function to a slot.
    pub(super) fn add(&mut self, function: &Function, output: Slot) {
        let linear = function.linear.clone().unwrap_or_default();
        for &(variable, coefficient) in &self.file.coefficients[linear] {
            self.recorder
                .linear(coefficient, self.slot(variable), output);
        }
        let whole = function.expression.map(|node| Task::Add {
            factor: 1.0,
            node,
            output,
        });
        self.tasks.extend(whole);
        while let Some(task) = self.tasks.pop() {
            if !self.has_room() {
                return;
            }
            match task {
                Task::Add {
                    factor,
                    node,
                    output,
                } => self.split(factor, node, output),
                Task::Term {
                    kernel,
                    first_input,
                    first_parameter,
                    output,
                } => {
                    let parameters = &self.parameters[first_parameter..];
                    self.recorder
                        .term(kernel, &self.inputs[first_input..], parameters, &[output]);
                    self.inputs.truncate(first_input);
                    self.parameters.truncate(first_parameter);
                }
            }
        }
    }

    /// Whether there is room for all that one task may add.
    fn has_room(&mut self) -> bool {
        let most = 4 * usize::from(LARGEST_OPERAND);
        let has_room = memory::reserve(&mut self.tasks, most).is_ok()
            && memory::reserve(&mut self.inputs, most).is_ok()
            && memory::reserve(&mut self.parameters, most).is_ok();
        self.recorder.goes_on(has_room)
    }

    fn slot(&self, variable: u32) -> Slot {
        match (variable as usize).checked_sub(self.file.start.len()) {
            Some(position) => self.first_defined.offset(position),
            None => Slot::variable(variable as usize),
        }
    }

    fn split(&mut self, factor: f64, node: NodeId, output: Slot) {
        match self.file.nodes[node as usize] {
            Node::Number(0.0) if factor.is_finite() => {}
            Node::Number(number) => self.recorder.constant(factor * number, output),
            Node::Variable(variable) => self.recorder.linear(factor, self.slot(variable), output),
            Node::Apply(operator, operands) => match summands(&self.file.nodes, operator, operands)
            {
                Some(summands) => {
                    for (scale, node) in summands.into_iter().flatten().rev() {
                        self.tasks.push(Task::Add {
                            factor: factor * scale,
                            node,
                            output,
                        });
                    }
                }
                None => self.piece(factor, operator, operands, output),
            },
        }
    }

    /// Schedules a term, and before it the operands that are cut off.
    fn piece(&mut self, factor: f64, operator: Operator, operands: [NodeId; 3], output: Slot) {
        let (first_input, first_parameter) = (self.inputs.len(), self.parameters.len());
        let place = self.tasks.len();
        self.tokens.clear();
        self.parameters.push(factor);
        self.tokens.push(Token::Parameter(0));
        self.read_operation(operator, operands, [first_input, first_parameter]);
        self.tokens.push(Token::Apply(Operator::Multiply));

        let kernel = self.known.get(&self.tokens).copied().unwrap_or_else(|| {
            if (self.known.len() + 1).is_multiple_of(FORMULAS_PER_PROBE) {
                let has_room = memory::probe(self.known.len(), BYTES_PER_FORMULA).is_ok();
                self.recorder.goes_on(has_room);
            }
            let kernel = self
                .recorder
                .kernel(self.kernels.0.alloc(Formula::new(&self.tokens)));
            self.known.insert(self.tokens.clone(), kernel);
            kernel
        });
        self.tasks.insert(
            place,
            Task::Term {
                kernel,
                first_input,
                first_parameter,
                output,
            },
        );
    }

    /// `firsts` tells where the piece's inputs and parameters begin in the two lists.
    fn read_operation(&mut self, operator: Operator, operands: [NodeId; 3], firsts: [usize; 2]) {
        for &node in &operands[..operator.arity()] {
            let input = match self.file.nodes[node as usize] {
                Node::Variable(variable) => self.slot(variable),
                Node::Number(number) => {
                    // Equal numbers share a parameter, so that repeated operands are seen as such.
                    // The factor stays apart, or every coincidence would make another formula.
                    let position = position_in(&mut self.parameters, firsts[1] + 1, number);
                    self.tokens.push(Token::Parameter(position + 1));
                    continue;
                }
                Node::Apply(operator, operands) if self.sizes[node as usize] <= LARGEST_OPERAND => {
                    self.read_operation(operator, operands, firsts);
                    continue;
                }
                Node::Apply(..) => {
                    let output = self.recorder.slot();
                    self.tasks.push(Task::Add {
                        factor: 1.0,
                        node,
                        output,
                    });
                    output
                }
            };
            self.tokens.push(Token::Input(position_in(
                &mut self.inputs,
                firsts[0],
                input,
            )));
        }
        self.tokens.push(Token::Apply(operator));
    }
}

/// The position of an item in `list[first..]`, to which it is added if it is new.
fn position_in<T: PartialEq>(list: &mut Vec<T>, first: usize, item: T) -> u8 {
    let position = list[first..].iter().position(|known| *known == item);
    position.unwrap_or_else(|| {
        list.push(item);
        list.len() - 1 - first
    }) as u8
}

/// The operands of an operation that is linear in them, with their factors.
fn summands(
    nodes: &[Node],
    operator: Operator,
    [a, b, _]: [NodeId; 3],
) -> Option<[Option<(f64, NodeId)>; 2]> {
    Some(match (operator, nodes[a as usize], nodes[b as usize]) {
        (Operator::Add, ..) => [Some((1.0, a)), Some((1.0, b))],
        (Operator::Subtract, ..) => [Some((1.0, a)), Some((-1.0, b))],
        (Operator::Negate, ..) => [Some((-1.0, a)), None],
        (Operator::Multiply, Node::Number(factor), _) => [Some((factor, b)), None],
        (Operator::Multiply, _, Node::Number(factor)) => [Some((factor, a)), None],
        (Operator::DIVIDE, _, Node::Number(divisor)) => [Some((divisor.recip(), a)), None],
        _ => return None,
    })
}

fn sizes(nodes: &[Node]) -> Vec<u8> {
    let mut sizes = Vec::with_capacity(nodes.len());
    for &node in nodes {
        let mut size = 1u8;
        if let Node::Apply(operator, operands) = node {
            for &operand in &operands[..operator.arity()] {
                // A long sum is cut off whole. In sections, each would repeat the gradient of the
                // one before it, at a quadratic cost.
                let is_cut = sizes[operand as usize] > LARGEST_OPERAND;
                let stays_apart = is_cut && summands(nodes, operator, operands).is_none();
                size = size.saturating_add(if stays_apart {
                    1
                } else {
                    sizes[operand as usize]
                });
            }
        }
        sizes.push(size);
    }
    sizes
}
