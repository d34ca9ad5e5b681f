//! Compiles a formula's derivatives: the gradient by a reverse sweep, and the Hessian by pushing
//! edges along that sweep (Gower and Mello, 2012), which finds exactly its structural nonzeros.

use std::collections::BTreeMap;
use std::mem::take;

use super::formula::Token;
use super::program::{Instruction, Program, Register};
use crate::nl::{Curvature, Operator};

/// A distinct subexpression.
struct Vertex {
    token: Token,
    operands: [usize; 3],
    value: Register,
    /// Whether it depends on an input in a way that has a derivative.
    varies: bool,
}

/// A formula without repeats, each vertex after its operands.
pub(super) struct Graph {
    vertices: Vec<Vertex>,
    /// Computes the value of each vertex.
    forward: Program,
    /// Whether some operands are ignored, so that their NaN must not spread.
    chooses: bool,
    pub(super) inputs: usize,
    pub(super) parameters: usize,
}

impl Graph {
    pub(super) fn new(tokens: &[Token]) -> Self {
        let mut graph = Self {
            vertices: Vec::new(),
            forward: Program::new(),
            chooses: false,
            inputs: 0,
            parameters: 0,
        };
        let mut stack = Vec::new();
        for &token in tokens {
            let mut operands = [0; 3];
            if let Token::Apply(operator) = token {
                let first = stack.len() - operator.arity();
                operands[..operator.arity()].copy_from_slice(&stack[first..]);
                stack.truncate(first);
            }
            stack.push(match (token, operands) {
                (Token::Apply(Operator::Multiply), [a, b, _]) if a == b => {
                    graph.vertex(Token::Apply(Operator::Square), [a, 0, 0])
                }
                _ => graph.vertex(token, operands),
            });
        }
        graph
    }

    fn vertex(&mut self, token: Token, operands: [usize; 3]) -> usize {
        let is_same = |vertex: &Vertex| (vertex.token, vertex.operands) == (token, operands);
        if let Some(known) = self.vertices.iter().position(is_same) {
            return known;
        }
        let (instruction, varies) = match token {
            Token::Input(position) => {
                self.inputs += 1;
                (Instruction::Input(position), true)
            }
            Token::Parameter(position) => {
                self.parameters += 1;
                (Instruction::Parameter(position), false)
            }
            Token::Apply(operator) => {
                self.chooses |= operator.chooses();
                let varies = differentiable(operator).any(|k| self.vertices[operands[k]].varies);
                (self.instruction(operator, operands), varies)
            }
        };
        let value = self.forward.push(instruction);
        self.vertices.push(Vertex {
            token,
            operands,
            value,
            varies,
        });
        self.vertices.len() - 1
    }

    fn instruction(&mut self, operator: Operator, operands: [usize; 3]) -> Instruction {
        let [a, b, c] = operands.map(|operand| self.vertices[operand].value);
        match operator {
            Operator::Add => Instruction::Add([a, b]),
            Operator::Subtract => Instruction::Subtract([a, b]),
            Operator::Multiply => Instruction::Multiply([a, b]),
            Operator::Negate => {
                Instruction::Multiply([self.forward.push(Instruction::Number(-1.0)), a])
            }
            Operator::Square => Instruction::Multiply([a, a]),
            Operator::If => Instruction::If([a, b, c]),
            Operator::Unary(code) => {
                Instruction::Unary(Operator::unary_rule(code).0, [a], self.forward.notes)
            }
            Operator::Binary(code) => {
                Instruction::Binary(Operator::binary_rule(code).0, [a, b], self.forward.notes)
            }
        }
    }

    pub(super) fn value(&self) -> Program {
        let root = &self.vertices[self.vertices.len() - 1];
        self.forward.clone().giving(vec![root.value])
    }

    /// The program of the first derivatives, and their pattern.
    pub(super) fn jacobian(&self) -> (Program, Vec<[u32; 2]>) {
        let sweep = Sweep::run(self, false);
        let entry = |(vertex, input): (usize, u32)| Some((sweep.adjoints[vertex]?, [0, input]));
        let (results, pattern) = self.input_vertices().filter_map(entry).unzip();
        (sweep.program.giving(results), pattern)
    }

    /// The program of the weighted second derivatives, and their pattern.
    pub(super) fn hessian(&self) -> (Program, Vec<[u32; 2]>) {
        let sweep = Sweep::run(self, true);
        let input_at: BTreeMap<usize, u32> = self.input_vertices().collect();
        let entry = |(ends, edge): ([usize; 2], Register)| (edge, ends.map(|end| input_at[&end]));
        let (results, pattern) = sweep.edges.into_iter().map(entry).unzip();
        (sweep.program.giving(results), pattern)
    }

    fn input_vertices(&self) -> impl Iterator<Item = (usize, u32)> {
        self.vertices
            .iter()
            .enumerate()
            .filter_map(|(index, vertex)| match vertex.token {
                Token::Input(position) => Some((index, position.into())),
                _ => None,
            })
    }
}

fn curvature(operator: Operator) -> Option<Curvature> {
    match operator {
        Operator::Unary(code) => Some(Operator::unary_rule(code).1),
        Operator::Binary(code) => Some(Operator::binary_rule(code).1),
        _ => None,
    }
}

/// The positions of the operands by which an operator has a derivative.
fn differentiable(operator: Operator) -> std::ops::Range<usize> {
    match operator {
        Operator::If => 1..3,
        _ if curvature(operator) == Some(Curvature::Step) => 0..0,
        _ => 0..operator.arity(),
    }
}

/// The state of a reverse sweep: the result as a function of the vertices not yet passed.
struct Sweep<'a> {
    graph: &'a Graph,
    program: Program,
    /// Its first derivative by each vertex.
    adjoints: Vec<Option<Register>>,
    /// Its second derivative by pairs of vertices, the greater first.
    edges: BTreeMap<[usize; 2], Register>,
}

impl<'a> Sweep<'a> {
    fn run(graph: &'a Graph, second_order: bool) -> Self {
        let mut sweep = Self {
            graph,
            program: graph.forward.recalling(),
            adjoints: vec![None; graph.vertices.len()],
            edges: BTreeMap::new(),
        };
        let seed = if second_order {
            sweep.program.push(Instruction::Weight)
        } else {
            Register::ONE
        };
        sweep.adjoints[graph.vertices.len() - 1] = Some(seed);
        for (index, vertex) in graph.vertices.iter().enumerate().rev() {
            let (Token::Apply(operator), Some(adjoint)) = (vertex.token, sweep.adjoints[index])
            else {
                continue;
            };
            let varying =
                differentiable(operator).filter(|&k| graph.vertices[vertex.operands[k]].varies);
            let slopes: Vec<_> = varying
                .map(|k| (k, sweep.slope(vertex, operator, k)))
                .collect();
            if second_order {
                sweep.push_edges(index, &slopes);
                sweep.create_edges(vertex, operator, adjoint, &slopes);
            }
            for (k, slope) in slopes {
                let (operand, share) = (vertex.operands[k], sweep.multiply(adjoint, slope));
                sweep.adjoints[operand] = Some(sweep.add(sweep.adjoints[operand], share));
            }
        }
        sweep
    }

    /// Moves the edges of a vertex to its operands, by the chain rule.
    fn push_edges(&mut self, index: usize, slopes: &[(usize, Register)]) {
        let operands = self.graph.vertices[index].operands;
        let (edges, others): (BTreeMap<_, _>, _) = take(&mut self.edges)
            .into_iter()
            .partition(|(ends, _)| ends.contains(&index));
        self.edges = others;
        for ([greater, lesser], edge) in edges {
            let other = if greater == index { lesser } else { greater };
            for &(k, slope) in slopes {
                let share = self.multiply(edge, slope);
                if other != index {
                    self.add_edge([operands[k], other], share);
                    self.add_edge([other, operands[k]], share);
                    continue;
                }
                for &(l, slope) in slopes.iter().filter(|(l, _)| operands[*l] <= operands[k]) {
                    let share = self.multiply(share, slope);
                    self.add_edge([operands[k], operands[l]], share);
                }
            }
        }
    }

    /// Adds a vertex's own curvature.
    fn create_edges(
        &mut self,
        vertex: &Vertex,
        operator: Operator,
        adjoint: Register,
        slopes: &[(usize, Register)],
    ) {
        for &(k, _) in slopes {
            for &(l, _) in slopes
                .iter()
                .filter(|(l, _)| vertex.operands[*l] <= vertex.operands[k])
            {
                if let Some(second) = self.second_derivative(vertex, operator, k + l) {
                    let share = self.multiply(adjoint, second);
                    self.add_edge([vertex.operands[k], vertex.operands[l]], share);
                }
            }
        }
    }

    /// Adds to an entry of the symmetric matrix, of which only the lower triangle is kept.
    fn add_edge(&mut self, ends: [usize; 2], share: Register) {
        if ends[0] >= ends[1] {
            let sum = self.add(self.edges.get(&ends).copied(), share);
            self.edges.insert(ends, sum);
        }
    }

    /// The derivative of an operation by its operand `k`.
    fn slope(&mut self, vertex: &Vertex, operator: Operator, k: usize) -> Register {
        let values = vertex
            .operands
            .map(|operand| self.graph.vertices[operand].value);
        match (operator, k) {
            (Operator::Add, _) | (Operator::Subtract, 0) => Register::ONE,
            (Operator::Subtract | Operator::Negate, _) => {
                self.program.push(Instruction::Number(-1.0))
            }
            (Operator::Multiply, _) => values[1 - k],
            (Operator::Square, _) => self.program.push(Instruction::Add([values[0], values[0]])),
            (Operator::If, _) => {
                let mut choice = [self.program.push(Instruction::Number(0.0)); 3];
                (choice[0], choice[k]) = (values[0], Register::ONE);
                self.program.push(Instruction::If(choice))
            }
            (Operator::Unary(_) | Operator::Binary(_), _) => vertex.value.next(1 + k),
        }
    }

    /// The second derivative of an operation by two operands whose positions have this sum.
    fn second_derivative(
        &mut self,
        vertex: &Vertex,
        operator: Operator,
        sum: usize,
    ) -> Option<Register> {
        match (operator, curvature(operator), sum) {
            (Operator::Multiply, _, 1) => Some(Register::ONE),
            (Operator::Square, ..) => Some(self.program.push(Instruction::Number(2.0))),
            (_, Some(Curvature::Smooth), _) | (_, Some(Curvature::LinearInFirst), 1..) => {
                Some(vertex.value.next(1 + operator.arity() + sum))
            }
            _ => None,
        }
    }

    fn multiply(&mut self, a: Register, b: Register) -> Register {
        match (a, b) {
            (Register::ONE, other) | (other, Register::ONE) => other,
            _ if self.graph.chooses => self.program.push(Instruction::Gate([a, b])),
            _ => self.program.push(Instruction::Multiply([a, b])),
        }
    }

    fn add(&mut self, sum: Option<Register>, share: Register) -> Register {
        sum.map_or(share, |sum| {
            self.program.push(Instruction::Add([sum, share]))
        })
    }
}
