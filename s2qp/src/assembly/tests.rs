//! The assembly against the same terms on num-dual's numbers.

use num_dual::HyperDual64;
use s2qp_core::{Goal, Part, Problem};

use super::*;
use crate::Real;
use crate::kernels::{CallList, CallSite, Sites};
use crate::tape::Definition;
use crate::trace::Traced;

impl<'a> super::Recorder<'a> {
    /// Adds a call of a Rust function that is a site of its own.
    fn call(
        &mut self,
        inputs: &[Slot],
        outputs: &[Slot],
        plain: impl Fn(&[f64], &mut [f64]) + Copy + 'a,
        traced: impl Fn(&[Traced], &mut [Traced]) + Copy + 'a,
    ) {
        let mut calls = CallList::new(self.arena().alloc(Sites::default()), self);
        let (mark, is_uniform) = (&0, true);
        calls.push(
            self,
            CallSite { mark, is_uniform },
            [inputs, outputs],
            (plain, traced),
        );
        calls.close(self);
    }
}

/// Two outputs of three inputs, not symmetric in any of them.
fn mix<T: Real>(x: &[T], y: &mut [T]) {
    y[0] = (x[0] * x[1] * 0.3).sin() + x[2].cos() * x[0] * 0.5;
    y[1] = (x[1] - x[2] * 0.4).atan() * x[0].cos();
}

/// A parameter times the product of two inputs, so that sparse runs are tested too.
struct Product;

impl Kernel for Product {
    fn signature(&self) -> Signature<'_> {
        let sparsity = Sparsity::Sparse {
            jacobian: &[[0, 1], [0, 0]],
            hessian: &[[0, 1]],
        };
        Signature {
            inputs: 2,
            parameters: 1,
            outputs: 1,
            cached: 0,
            sparsity,
        }
    }

    fn definition(&self) -> Definition<'_> {
        use s2qp_formula::{Node, Operation::*, Operator::Multiply};
        const FACTORS: [s2qp_formula::Operation; 5] = [
            Data(0),
            Varying(0),
            Varying(1),
            Binary(Multiply, Node(0), Node(1)),
            Binary(Multiply, Node(3), Node(2)),
        ];
        Definition::Formula(&FACTORS, &[Node(4)])
    }

    fn values(&self, batch: Batch<'_>, outputs: &mut [f64]) {
        let (a, b) = batch.inputs.split_at(batch.count);
        for term in 0..batch.count {
            outputs[term] = batch.parameters[term] * a[term] * b[term];
        }
    }

    fn jacobians(&self, batch: Batch<'_>, entries: &mut [f64]) {
        for (position, x) in batch.inputs.iter().enumerate() {
            entries[position] = batch.parameters[position % batch.count] * x;
        }
    }

    fn hessians(&self, batch: Batch<'_>, weights: &[f64], entries: &mut [f64]) {
        for (term, weight) in weights.iter().enumerate() {
            entries[term] = batch.parameters[term] * weight;
        }
    }
}

/// A term, with slots by position: variables, intermediate values, the objective, the rows.
enum Term {
    Constant(f64, usize),
    Linear(f64, usize, usize),
    Product(f64, [usize; 2], usize),
    Mix([usize; 3], [usize; 2]),
}

struct Model {
    variables: usize,
    intermediates: usize,
    rows: usize,
    terms: Vec<Term>,
}

impl Model {
    fn random(random: &mut fastrand::Rng, terms: usize) -> Self {
        let (variables, intermediates, rows) =
            (random.usize(1..7), random.usize(0..7), random.usize(0..4));
        let slots = variables + intermediates + 1 + rows;
        // The slots before `complete` may be read, and the others added to.
        let terms = (0..terms).map(|term| {
            let complete = variables + term * (intermediates + 1) / terms;
            let inputs = [(); 3].map(|()| random.usize(..complete));
            let outputs = [(); 2].map(|()| random.usize(complete..slots));
            let number = (random.f64() - 0.5) * 8.0 / terms.max(8) as f64;
            match random.u8(..6) {
                0 => Term::Constant(number, outputs[0]),
                1 | 2 => Term::Linear(number, inputs[0], outputs[0]),
                3 if terms < 100 => Term::Mix(inputs, outputs),
                _ => Term::Product(number, [inputs[0], inputs[1]], outputs[0]),
            }
        });
        Self {
            variables,
            intermediates,
            rows,
            terms: terms.collect(),
        }
    }

    fn assemble<'a>(&self, assembly: &'a mut Assembly) -> Assembled<'a> {
        let mut recorder = assembly.record();
        let product = recorder.kernel(&Product);
        let mut slots: Vec<_> = (0..self.variables)
            .map(|_| recorder.variable(-1.0, 1.0, 0.0))
            .collect();
        slots.extend((0..self.intermediates).map(|_| recorder.slot()));
        slots.push(Slot::OBJECTIVE);
        slots.extend((0..self.rows).map(|_| recorder.row(0.0, 0.0)));
        for &slot in &slots[self.variables..][..self.intermediates] {
            recorder.adopt_output(slot);
        }
        for term in &self.terms {
            match *term {
                Term::Constant(value, output) => recorder.constant(value, slots[output]),
                Term::Linear(factor, input, output) => {
                    recorder.linear(factor, slots[input], slots[output])
                }
                Term::Product(factor, inputs, output) => {
                    recorder.term(
                        product,
                        &inputs.map(|k| slots[k]),
                        &[factor],
                        &[slots[output]],
                    );
                }
                Term::Mix(inputs, outputs) => {
                    recorder.call(
                        &inputs.map(|k| slots[k]),
                        &outputs.map(|k| slots[k]),
                        mix,
                        mix,
                    );
                }
            }
        }
        recorder.finish().unwrap()
    }

    /// Every slot, with its derivatives by variables `i` and `j`.
    fn slots(&self, x: &[f64], i: usize, j: usize) -> Vec<HyperDual64> {
        let mut slots: Vec<_> = x.iter().map(|&x| HyperDual64::from(x)).collect();
        (slots[i].eps1, slots[j].eps2) = (1.0, 1.0);
        slots.resize(
            self.variables + self.intermediates + 1 + self.rows,
            0.0.into(),
        );
        for term in &self.terms {
            match *term {
                Term::Constant(value, output) => slots[output] += value,
                Term::Linear(factor, input, output) => {
                    slots[output] = slots[output] + slots[input] * factor
                }
                Term::Product(factor, [a, b], output) => {
                    slots[output] = slots[output] + slots[a] * slots[b] * factor;
                }
                Term::Mix(inputs, outputs) => {
                    let mut results = [0.0.into(); 2];
                    mix(&inputs.map(|k| slots[k]), &mut results);
                    outputs
                        .into_iter()
                        .zip(results)
                        .for_each(|(k, result)| slots[k] += result);
                }
            }
        }
        slots
    }
}

/// The objective and the rows, their gradients, and the lower triangle of the weighted Hessian.
fn dense(
    problem: &mut dyn Problem,
    x: &[f64],
    weights: &[f64],
) -> (Vec<f64>, Vec<Vec<f64>>, Vec<Vec<f64>>) {
    let mut values = vec![f64::NAN; weights.len()];
    let mut gradients = vec![vec![0.0; x.len()]; weights.len()];
    let mut hessian = vec![vec![0.0; x.len()]; x.len()];
    let mut first = vec![f64::NAN; problem.jacobian_pattern().nonzeros()];
    let mut second = vec![f64::NAN; problem.hessian_pattern().nonzeros()];
    values[0] = problem.values(x, &mut values[1..]);
    problem.gradients(x, &mut gradients[0], &mut first);
    problem.hessian(x, weights[0], &weights[1..], &mut second);
    for ((row, column), entry) in problem.jacobian_pattern().entries().zip(first) {
        gradients[1 + row][column] = entry;
    }
    for ((row, column), entry) in problem.hessian_pattern().entries().zip(second) {
        hessian[row][column] = entry;
    }
    (values, gradients, hessian)
}

#[track_caller]
fn assert_close(found: f64, expected: f64) {
    assert!(
        (found - expected).abs() <= 1e-10 * (1.0 + expected.abs()),
        "{found} is not {expected}"
    );
}

#[test]
fn random_terms_agree_with_hyper_duals() {
    let mut random = fastrand::Rng::with_seed(1);
    // One assembly serves all the models, so each is also written over another.
    let mut assembly = Assembly::default();
    for round in 0..400 {
        let model = Model::random(
            &mut random,
            if round % 100 == 0 { 4000 } else { round % 30 },
        );
        let mut problem = model.assemble(&mut assembly);
        for _ in 0..2 {
            let x: Vec<_> = (0..model.variables).map(|_| random.f64() - 0.5).collect();
            let weights: Vec<_> = (0..=model.rows)
                .map(|_| f64::from(random.i8(-2..3)))
                .collect();
            let (values, gradients, hessian) = dense(&mut problem, &x, &weights);
            for (i, j) in (0..x.len()).flat_map(|i| (0..=i).map(move |j| (i, j))) {
                let slots = model.slots(&x, i, j);
                let sinks = &slots[model.variables + model.intermediates..];
                for (row, sink) in sinks.iter().enumerate() {
                    assert_close(values[row], sink.re);
                    assert_close(gradients[row][i], sink.eps1);
                }
                let weighted = sinks
                    .iter()
                    .zip(&weights)
                    .map(|(sink, weight)| sink.eps1eps2 * weight);
                assert_close(hessian[i][j], weighted.sum());
            }
            let slots = model.slots(&x, 0, 0);
            problem
                .outputs(&x)
                .zip(&slots[x.len()..])
                .for_each(|(found, slot)| assert_close(found, slot.re));
        }
    }
}

#[test]
fn the_plan_lasts_as_long_as_the_structure() {
    let mut assembly = Assembly::default();
    let mut record = |variables: usize, input: usize, factor: f64, is_abandoned: bool| {
        let mut recorder = assembly.record();
        let x: Vec<_> = (0..variables)
            .map(|_| recorder.variable(0.0, factor, factor))
            .collect();
        recorder.linear(factor, x[input], Slot::OBJECTIVE);
        let mut problem = (!is_abandoned).then(|| recorder.finish().unwrap())?;
        assert_eq!(
            problem.values(&[1.0, 10.0, 100.0][..variables], &mut []),
            factor * [1.0, 10.0][input]
        );
        Some(problem.is_new())
    };
    assert_eq!(record(2, 0, 1.0, false), Some(true));
    assert_eq!(
        record(2, 0, 0.0, false),
        Some(false),
        "data are no part of the structure"
    );
    assert_eq!(record(3, 0, 2.0, false), Some(true));
    assert_eq!(record(3, 1, 2.0, true), None);
    assert_eq!(
        record(3, 1, 2.0, false),
        Some(true),
        "an abandoned change still counts"
    );
}

#[test]
fn unused_and_weightless_terms_spread_no_nan() {
    fn power<T: Real>(x: &[T], y: &mut [T]) {
        y[0] = x[0].powf(1.5);
    }
    let mut assembly = Assembly::default();
    let mut recorder = assembly.record();
    let [zero, negative] = [(); 2].map(|()| recorder.variable(-1.0, 1.0, 0.0));
    let (unused, inner, row) = (recorder.slot(), recorder.slot(), recorder.row(0.0, 1.0));
    recorder.call(&[negative], &[unused], power, power);
    recorder.call(&[zero], &[inner], power, power);
    recorder.linear(2.0, inner, row);
    let mut problem = recorder.finish().unwrap();
    assert_eq!(problem.goal(), Goal::Feasibility);
    let zeros = vec![vec![0.0; 2]; 2];
    assert_eq!(
        dense(&mut problem, &[0.0, -1.0], &[1.0, 0.0]),
        (vec![0.0; 2], zeros.clone(), zeros)
    );
}

#[test]
fn a_dense_hessian_is_refused_with_its_row() {
    let mut assembly = Assembly::default();
    let mut recorder = assembly.record();
    let product = recorder.kernel(&Product);
    let (_, row, sum) = (
        recorder.row(0.0, 1.0),
        recorder.row(0.0, 1.0),
        recorder.slot(),
    );
    for _ in 0..20_000 {
        let variable = recorder.variable(0.0, 1.0, 0.0);
        recorder.linear(1.0, variable, sum);
    }
    recorder.term(product, &[sum, sum], &[1.0], &[row]);
    let refusal = Refusal::DenseHessian {
        part: Part::Constraint(1),
        variables: 20_000,
    };
    assert_eq!(recorder.finish().err(), Some(refusal));
}

#[test]
fn a_variable_times_a_long_sum_stays_sparse() {
    let mut assembly = Assembly::default();
    let mut recorder = assembly.record();
    let (product, sum) = (recorder.kernel(&Product), recorder.slot());
    for _ in 0..50_000 {
        let variable = recorder.variable(0.0, 1.0, 0.0);
        recorder.linear(1.0, variable, sum);
    }
    recorder.term(
        product,
        &[Slot::variable(25_000), sum],
        &[1.0],
        &[Slot::OBJECTIVE],
    );
    assert_eq!(
        recorder.finish().unwrap().hessian_pattern().nonzeros(),
        50_000
    );
}

#[test]
fn gauss_newton_drops_only_the_curvature_of_residuals() {
    for (weight, is_alone) in [(3.0, true), (3.0, false), (-3.0, true)] {
        let mut assembly = Assembly::default();
        let mut recorder = assembly.record();
        let product = recorder.kernel(&Product);
        let x = [(); 2].map(|()| recorder.variable(-9.0, 9.0, 0.0));
        let residual = recorder.slot();
        recorder.term(product, &x, &[1.0], &[residual]);
        recorder.constant(-1.0, residual);
        recorder.residual(weight, residual);
        if !is_alone {
            recorder.term(product, &x, &[7.0], &[Slot::OBJECTIVE]);
        }
        let mut problem = recorder.finish().unwrap();
        let squares = problem
            .squares()
            .map(|squares| (squares.residuals, squares.are_all));
        assert_eq!(squares, (weight > 0.0).then_some((1, is_alone)));

        // At (2, 5), r = xy − 1 is 9 and its gradient is (5, 2).
        let (x, mut hessian) = ([2.0, 5.0], [0.0; 3]);
        problem.values(&x, &mut []);
        problem.gradients(&x, &mut [0.0; 2], &mut []);
        let other = if is_alone { 0.0 } else { 7.0 };
        let with = |r: f64| {
            [
                50.0 * weight,
                2.0 * weight * (10.0 + r) + other,
                8.0 * weight,
            ]
        };
        problem.gauss_newton(&x, 1.0, &[], &mut hessian);
        assert_eq!(hessian, with(if weight > 0.0 { 0.0 } else { 9.0 }));
        problem.hessian(&x, 1.0, &[], &mut hessian);
        assert_eq!(hessian, with(9.0));
    }
}
