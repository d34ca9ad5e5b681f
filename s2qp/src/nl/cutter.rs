//! Splits sums into terms, and cuts a large term into *pieces* that are joined by slots.
//!
//! Pieces that differ only in their variables and numbers share a kernel, which is differentiated
//! once. Since no piece is large, what is done with one may recurse and may take quadratic time.

use s2qp_formula::{FastMap, Formula, Function, Graph, Node, Operation, Operator};

use super::file::{Body, File};
use super::sums::{Fit, summands};
use super::terms::{Kind, Terms};
use crate::assembly::Slot;
use crate::kernels::Interpreted;
use crate::memory::{self, OutOfMemory};

type Result<T> = std::result::Result<T, OutOfMemory>;

/// An operand with more nodes than this gets a slot of its own. Past about this size, a square of a
/// sum costs less by the assembly's chain rule than by one formula.
const LARGEST_OPERAND: u8 = 64;
/// A piece has at most three operands, its own operation and a factor.
const LARGEST_PIECE: usize = 4 * LARGEST_OPERAND as usize;

/// A kernel is many small allocations. After each batch there must be room for as many again.
const KERNELS_PER_PROBE: usize = 256;
const BYTES_PER_KERNEL: usize = 4096;

/// What is still to be listed. The last comes first.
enum Task {
    /// Add a multiple of an expression to a slot.
    Add(f64, Node, Slot),
    /// List a term, whose inputs are now complete.
    Term(Kind, Firsts, Slot),
}

/// Where a piece's arguments begin in the cutter's two stacks.
#[derive(Clone, Copy)]
struct Firsts {
    input: usize,
    parameter: usize,
}

struct Cutter<'a> {
    file: &'a File,
    terms: Terms,
    /// Each node's share of its parent's piece; more than [`LARGEST_OPERAND`] if it is cut off.
    sizes: Vec<u8>,
    known: FastMap<Vec<Operation>, Kind>,
    tasks: Vec<Task>,
    inputs: Vec<Slot>,
    parameters: Vec<f64>,
    /// The piece that is being copied, as a tree over its own inputs and parameters.
    piece: Vec<Operation>,
}

pub(super) fn cut(file: &File) -> Result<Terms> {
    let mut cutter = Cutter {
        file,
        terms: Terms::default(),
        sizes: sizes(&file.graph)?,
        known: FastMap::default(),
        tasks: Vec::new(),
        inputs: Vec::new(),
        parameters: Vec::new(),
        piece: Vec::with_capacity(LARGEST_PIECE),
    };
    cutter.terms.intermediates = file.defined.len();
    let fit = Fit::of(file)?;
    for &position in &file.definition_order {
        if !fit.as_ref().is_some_and(|fit| fit.is_written_out[position]) {
            cutter.add(&file.defined[position], cutter.intermediate(position))?;
        }
    }
    for (row, body) in file.constraints.iter().enumerate() {
        cutter.add(body, Slot::OBJECTIVE.offset(1 + row))?;
    }
    if let Some(fit) = fit {
        cutter.add_fit(&fit)?;
    } else if let Some(objective) = file.objective() {
        cutter.add(objective, Slot::OBJECTIVE)?;
    }
    Ok(cutter.terms)
}

impl Cutter<'_> {
    fn intermediate(&self, position: usize) -> Slot {
        Slot::OBJECTIVE.offset(1 + self.file.constraints.len() + position)
    }

    fn slot(&self, variable: usize) -> Slot {
        (self.file.definition(variable)).map_or(Slot::variable(variable), |position| {
            self.intermediate(position)
        })
    }

    /// Lists terms that add a function to a slot.
    fn add(&mut self, body: &Body, output: Slot) -> Result<()> {
        self.add_linear_part(1.0, body, output)?;
        self.tasks
            .extend(body.expression.map(|node| Task::Add(1.0, node, output)));
        self.finish_tasks()
    }

    fn add_fit(&mut self, fit: &Fit<'_>) -> Result<()> {
        self.terms.is_lone_fit = fit.is_lone();
        for &(factor, body) in &fit.bodies {
            self.add_linear_part(factor, body, Slot::OBJECTIVE)?;
        }
        for &(factor, node) in &fit.others {
            self.split(factor, node, Slot::OBJECTIVE)?;
            self.finish_tasks()?;
        }
        for &(weight, residual) in &fit.residuals {
            self.schedule_on_slots(Kind::RESIDUAL, &[residual], &[weight], Slot::OBJECTIVE)?;
            self.finish_tasks()?;
        }
        Ok(())
    }

    fn add_linear_part(&mut self, factor: f64, body: &Body, output: Slot) -> Result<()> {
        for &(variable, coefficient) in
            &self.file.coefficients[body.linear.clone().unwrap_or_default()]
        {
            let input = self.slot(variable as usize);
            self.terms
                .push(Kind::LINEAR, &[input], &[factor * coefficient], output)?;
        }
        Ok(())
    }

    fn finish_tasks(&mut self) -> Result<()> {
        while let Some(task) = self.tasks.pop() {
            match task {
                Task::Add(factor, node, output) => self.split(factor, node, output)?,
                Task::Term(kind, firsts, output) => {
                    let (inputs, parameters) = (
                        &self.inputs[firsts.input..],
                        &self.parameters[firsts.parameter..],
                    );
                    self.terms.push(kind, inputs, parameters, output)?;
                    self.inputs.truncate(firsts.input);
                    self.parameters.truncate(firsts.parameter);
                }
            }
        }
        Ok(())
    }

    fn split(&mut self, mut factor: f64, mut node: Node, output: Slot) -> Result<()> {
        let graph = &self.file.graph;
        while let Some(((scale, first), second)) = summands(graph, graph.operation(node)) {
            if let Some((scale, second)) = second {
                memory::push(&mut self.tasks, Task::Add(factor * scale, second, output))?;
            }
            (factor, node) = (factor * scale, first);
        }
        match (graph.operation(node), graph.value(node)) {
            (_, Some(0.0)) if factor.is_finite() => Ok(()),
            (_, Some(number)) => self
                .terms
                .push(Kind::CONSTANT, &[], &[factor * number], output),
            (Operation::Varying(variable), _) => {
                let input = self.slot(variable);
                self.terms.push(Kind::LINEAR, &[input], &[factor], output)
            }
            // The recorder solves these kinks exactly, where their signs allow.
            (Operation::Call(Function::Abs, operand, _), _) => {
                self.schedule_on_slots(Kind::ABSOLUTE, &[operand], &[factor], output)
            }
            (Operation::Call(function @ (Function::Max | Function::Min), ..), _) => {
                self.schedule_extremum(factor, function, node, output)
            }
            (operation, _) => self.schedule_piece(factor, operation, output),
        }
    }

    /// Nested calls of one function are one list. Its numbers are one limit.
    fn schedule_extremum(
        &mut self,
        factor: f64,
        function: Function,
        node: Node,
        output: Slot,
    ) -> Result<()> {
        let (kind, mut limit, join): (_, _, fn(f64, f64) -> f64) = match function {
            Function::Max => (Kind::GREATEST, f64::NEG_INFINITY, f64::max),
            _ => (Kind::LEAST, f64::INFINITY, f64::min),
        };
        let (mut waiting, mut operands) = (vec![node], Vec::new());
        while let Some(node) = waiting.pop() {
            match (self.file.graph.operation(node), self.file.graph.value(node)) {
                (Operation::Call(inner, a, Some(b)), _) if inner == function => {
                    memory::reserve(&mut waiting, 2)?;
                    waiting.extend([b, a]);
                }
                (_, Some(number)) if number.is_finite() => limit = join(limit, number),
                _ => memory::push(&mut operands, node)?,
            }
        }
        self.schedule_on_slots(
            kind,
            &operands,
            &[factor, limit, operands.len() as f64],
            output,
        )
    }

    /// Schedules a term whose operands each get a slot of their own, and before it those.
    fn schedule_on_slots(
        &mut self,
        kind: Kind,
        operands: &[Node],
        parameters: &[f64],
        output: Slot,
    ) -> Result<()> {
        memory::reserve(&mut self.tasks, 1 + operands.len())?;
        memory::reserve(&mut self.inputs, operands.len())?;
        memory::reserve(&mut self.parameters, parameters.len())?;
        self.tasks.push(Task::Term(kind, self.firsts(), output));
        self.parameters.extend(parameters);
        for &operand in operands {
            let slot = self.cut_off(operand);
            self.inputs.push(slot);
        }
        Ok(())
    }

    fn firsts(&self) -> Firsts {
        Firsts {
            input: self.inputs.len(),
            parameter: self.parameters.len(),
        }
    }

    /// A new slot, and the task that fills it.
    fn cut_off(&mut self, node: Node) -> Slot {
        let slot = self.intermediate(self.terms.intermediates);
        self.terms.intermediates += 1;
        self.tasks.push(Task::Add(1.0, node, slot));
        slot
    }

    /// Schedules a term, and before it the operands that are cut off.
    fn schedule_piece(&mut self, factor: f64, operation: Operation, output: Slot) -> Result<()> {
        memory::reserve(&mut self.tasks, LARGEST_PIECE)?;
        memory::reserve(&mut self.inputs, LARGEST_PIECE)?;
        memory::reserve(&mut self.parameters, LARGEST_PIECE)?;
        let (firsts, place) = (self.firsts(), self.tasks.len());
        self.piece.clear();
        self.parameters.push(factor);
        let root = operation.map(|operand| self.copy(operand, firsts));
        self.piece.push(root);
        let kind = match self.known.get(&self.piece) {
            Some(&kind) => kind,
            None => self.new_kernel(firsts)?,
        };
        self.tasks.insert(place, Task::Term(kind, firsts, output));
        Ok(())
    }

    /// Copies an operand into the piece.
    fn copy(&mut self, node: Node, firsts: Firsts) -> Node {
        let copy = match self.file.graph.operation(node) {
            // Equal numbers share a parameter, so that repeated operands are seen as such. The
            // factor stays apart, or every coincidence would make another kernel.
            Operation::Constant(bits) => Operation::Data(
                1 + position_in(
                    &mut self.parameters,
                    firsts.parameter + 1,
                    f64::from_bits(bits),
                ),
            ),
            Operation::Varying(variable) => self.input(self.slot(variable), firsts),
            operation if self.sizes[node.index()] <= LARGEST_OPERAND => {
                operation.map(|operand| self.copy(operand, firsts))
            }
            _ => {
                let slot = self.cut_off(node);
                self.input(slot, firsts)
            }
        };
        self.piece.push(copy);
        Node(self.piece.len() as u32 - 1)
    }

    fn input(&mut self, slot: Slot, firsts: Firsts) -> Operation {
        Operation::Varying(position_in(&mut self.inputs, firsts.input, slot))
    }

    /// The kernel of the first parameter times the piece.
    fn new_kernel(&mut self, firsts: Firsts) -> Result<Kind> {
        let count = self.terms.kernels.len();
        if (count + 1).is_multiple_of(KERNELS_PER_PROBE) {
            memory::probe(count, BYTES_PER_KERNEL)?;
        }
        let (mut graph, mut nodes) = (
            Graph::default(),
            Vec::<Node>::with_capacity(self.piece.len()),
        );
        for operation in &self.piece {
            nodes.push(graph.node(operation.map(|operand| nodes[operand.index()])));
        }
        let factor = graph.node(Operation::Data(0));
        let formula = Formula {
            outputs: vec![graph.binary(Operator::Multiply, factor, nodes[nodes.len() - 1])],
            graph,
            inputs: self.inputs.len() - firsts.input,
            parameters: self.parameters.len() - firsts.parameter,
        };
        let kernel = Interpreted::new(formula, usize::MAX).map_err(|_| OutOfMemory)?;
        memory::push(&mut self.terms.kernels, kernel)?;
        self.known.insert(self.piece.clone(), Kind::formula(count));
        Ok(Kind::formula(count))
    }
}

/// The position of an item in `list[first..]`, to which it is added if it is new.
fn position_in<T: PartialEq>(list: &mut Vec<T>, first: usize, item: T) -> usize {
    let position = list[first..].iter().position(|known| *known == item);
    position.unwrap_or_else(|| {
        list.push(item);
        list.len() - 1 - first
    })
}

fn sizes(graph: &Graph) -> Result<Vec<u8>> {
    let mut sizes: Vec<u8> = memory::with_capacity(graph.operations().len())?;
    for &operation in graph.operations() {
        let mut size = 1u8;
        operation.map(|operand| {
            // A long sum is cut off whole. In sections, each would repeat the gradient of the one
            // before it, at a quadratic cost.
            let own = sizes[operand.index()];
            let stays_apart = own > LARGEST_OPERAND && summands(graph, operation).is_none();
            size = size.saturating_add(if stays_apart { 1 } else { own });
            operand
        });
        sizes.push(size);
    }
    Ok(sizes)
}
