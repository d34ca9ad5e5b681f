//! Random functions against num-dual's numbers, over many solves of one assembly.

use std::cell::Cell;

use fastrand::Rng;
use num_dual::HyperDual64;
use s2qp_core::Problem;

use super::{CallList, CallSite, Outlook, Sites};
use crate::assembly::{Assembled, Assembly, Slot};
use crate::special::{erf, ln_gamma, ln_normal_cdf, taylor};
use crate::table::{Curve, Surface};
use crate::trace::{Real, Traced};

const INPUTS: usize = 4;
const OUTPUTS: usize = 3;
static MARK: u8 = 0;

/// The kinds of step from here on look at a value.
const BLIND_KINDS: u8 = 14;
const KINDS: u8 = 19;

/// The kind of each step, and the three earlier values that it reads.
struct Program(Vec<(u8, [usize; 3])>);

#[derive(Clone)]
struct Data {
    numbers: [f64; 3],
    rounds: usize,
    curve: Curve,
    surface: Surface,
}

impl Data {
    fn random(random: &mut Rng) -> Self {
        let knots = [-1.5, -0.4, 0.1, 1.0];
        let z: [f64; 16] = std::array::from_fn(|_| random.f64());
        Self {
            // A datum that is 0 or 1 today must not be taken for a literal.
            numbers: [(); 3].map(|()| [0.0, 1.0, random.f64(), -random.f64()][random.usize(..4)]),
            rounds: random.usize(..3),
            curve: Curve::monotone(&knots, &z[..4]).unwrap(),
            surface: Surface::cubic(&knots, &knots, &z).unwrap(),
        }
    }
}

impl Program {
    fn random(random: &mut Rng, kinds: u8) -> Self {
        let step = |known| (random.u8(..kinds), [(); 3].map(|()| random.usize(..known)));
        Self((INPUTS..INPUTS + 12).map(step).collect())
    }

    fn run<T: Real>(&self, data: &Data, x: &[T], y: &mut [T]) {
        let mut values = x.to_vec();
        for &(kind, operands) in &self.0 {
            let ([a, b, c], datum) = (operands.map(|k| values[k]), data.numbers[operands[2] % 3]);
            values.push(match kind {
                0 => a * datum - b,
                1 => (a * b).sin() + datum,
                2 => a / (b * b + 1.0),
                3 => (a * a + 0.5).powf(datum) * b.cos(),
                4 => a * T::zero() + b * T::one() - (T::zero() - c),
                5 => (a.atan() + 2.0).powi(-2) + b.atan().powi(3),
                6 => (0..data.rounds).fold(a, |a, _| (a + b).sin() * c.cos()),
                7 if datum > 0.5 => a.cos() * b,
                7 => T::from(datum),
                8 => data.curve.at(a) * b.sin(),
                9 => data.surface.at(a.atan(), b.atan()) + data.surface.at(c.sin(), datum.into()),
                10 => erf(a) * ln_gamma(b.cos() + 2.0) + ln_normal_cdf(c.sin()),
                11 => (a + 0.123).abs() * (b - 0.321).signum(),
                12 => (a.sin() + 2.0).powd(b.cos()) + c.sin().exp2(),
                13 => a.mul_add(datum.into(), b.sin()),
                14 if a.re() > 0.25 => b * c.sin(),
                14 => a.cos(),
                15 if a.sin() < b.cos() * 0.9 + 0.01 => a + c,
                15 => b.atan(),
                16 => (0..(a.re().abs() * 2.1) as usize % 3).fold(b, |b, _| (b * c).sin()),
                17 => b * a.re().cos(),
                _ => taylor(a, [a.re().sin(), a.re().cos(), -a.re().sin()]),
            });
        }
        y.copy_from_slice(&values[values.len() - OUTPUTS..]);
    }
}

/// Members that share no variable. The inputs of a chained one are intermediate values.
struct Model {
    program: Program,
    members: usize,
    /// Of each member, or of all.
    data: Vec<Data>,
    is_chained: bool,
    traces: Cell<usize>,
}

impl Model {
    fn data(&self, member: usize) -> &Data {
        &self.data[member % self.data.len()]
    }

    fn record<'a>(&'a self, assembly: &'a mut Assembly, sites: &'a mut Sites) -> Assembled<'a> {
        let mut recorder = assembly.record();
        let mut calls = CallList::new(sites, &recorder);
        let variables: Vec<Slot> = (0..self.members * INPUTS)
            .map(|_| recorder.variable(-9.0, 9.0, 0.0))
            .collect();
        for (member, variables) in variables.chunks(INPUTS).enumerate() {
            let mut inputs = variables.to_vec();
            for input in inputs.iter_mut().filter(|_| self.is_chained) {
                let variable = std::mem::replace(input, recorder.slot());
                recorder.linear(1.0, variable, *input);
            }
            let rows = [(); OUTPUTS].map(|()| recorder.row(0.0, 0.0));
            let site = CallSite {
                mark: &MARK,
                is_uniform: self.data.len() == 1,
            };
            let plain = move |x: &[f64], y: &mut [f64]| self.program.run(self.data(member), x, y);
            let traced = move |x: &[Traced], y: &mut [Traced]| {
                self.traces.set(self.traces.get() + 1);
                self.program.run(self.data(member), x, y);
            };
            calls.push(&mut recorder, site, [&inputs, &rows], (plain, traced));
        }
        calls.close(&mut recorder);
        recorder.finish().unwrap()
    }

    /// Surveys at one point, and checks three. Gives the traces that those took.
    fn solve(&self, assembly: &mut Assembly, sites: &mut Sites, random: &mut Rng) -> usize {
        let mut numbers = |count| Vec::from_iter((0..count).map(|_| 2.0 * random.f64() - 1.0));
        let start = numbers(self.members * INPUTS);
        for _ in 0..2 {
            let mut problem = self.record(assembly, sites);
            if problem.survey(&start) {
                self.traces.set(0);
                for _ in 0..3 {
                    let (x, weights) = (numbers(start.len()), numbers(self.members * OUTPUTS));
                    self.check(&mut problem, &x, &weights);
                }
                sites.settle();
                return self.traces.get();
            }
        }
        panic!("a second survey must hold");
    }

    fn check(&self, problem: &mut Assembled<'_>, x: &[f64], weights: &[f64]) {
        let mut values = vec![f64::NAN; weights.len()];
        let mut first = vec![f64::NAN; problem.jacobian_pattern().nonzeros()];
        let mut second = vec![f64::NAN; problem.hessian_pattern().nonzeros()];
        problem.values(x, &mut values);
        problem.gradients(x, &mut x.to_vec(), &mut first);
        problem.hessian(x, 1.0, weights, &mut second);
        let mut jacobian = vec![[0.0; INPUTS]; weights.len()];
        for ((row, column), entry) in problem.jacobian_pattern().entries().zip(first) {
            jacobian[row][column % INPUTS] = entry;
        }
        let mut hessian = vec![[0.0; INPUTS]; x.len()];
        for ((row, column), entry) in problem.hessian_pattern().entries().zip(second) {
            hessian[row][column % INPUTS] = entry;
        }
        let agree = |found: f64, expected: f64| {
            let is_near = (found - expected).abs() <= 1e-9 * (1.0 + expected.abs());
            assert!(is_near, "{found} is not {expected} in {:?}", self.program.0);
        };
        for (member, x) in x.chunks(INPUTS).enumerate() {
            for (i, j) in (0..INPUTS).flat_map(|i| (0..=i).map(move |j| (i, j))) {
                let mut x: Vec<_> = x.iter().map(|&x| HyperDual64::from_re(x)).collect();
                (x[i].eps1, x[j].eps2) = (1.0, 1.0);
                let mut y = [x[0]; OUTPUTS];
                self.program.run(self.data(member), &x, &mut y);
                let mut curvature = 0.0;
                for (row, y) in (member * OUTPUTS..).zip(y) {
                    agree(values[row], y.re);
                    agree(jacobian[row][i], y.eps1);
                    curvature += weights[row] * y.eps1eps2;
                }
                agree(hessian[member * INPUTS + i][j], curvature);
            }
        }
    }
}

#[test]
fn traced_derivatives_are_those_of_dual_numbers() {
    // How many models ended surveyed, with several paths, dense with a path, and on the tape.
    let mut seen = [0; 4];
    for seed in 0..120 {
        let random = &mut Rng::with_seed(seed);
        let (kinds, is_uniform) = ([BLIND_KINDS, KINDS][random.usize(..2)], random.bool());
        let outlook = [Outlook::ManySolves, Outlook::OneSolve][usize::from(seed % 3 == 0)];
        let mut model = Model {
            program: Program::random(random, kinds),
            members: [1, 9, 9, 21, 37][random.usize(..5)],
            data: Vec::new(),
            is_chained: random.bool(),
            traces: Cell::new(0),
        };
        let (mut assembly, mut sites) = (Assembly::default(), Sites::new(outlook));
        for solve in 0..3 {
            model.members += usize::from(solve == 2 && seed % 4 == 0);
            let count = if is_uniform { 1 } else { model.members };
            model.data = (0..count).map(|_| Data::random(random)).collect();
            let traces = model.solve(&mut assembly, &mut sites, random);
            if sites.sites[0].patterns.is_some() {
                assert_eq!(traces, 0, "a surveyed function does not run again");
            }
        }
        let site = &sites.sites[0];
        seen[match (&site.patterns, site.state.borrow().paths.len()) {
            (Some(_), 1) => 0,
            (Some(_), _) => 1,
            (None, 1..) => 2,
            (None, 0) => 3,
        }] += 1;
    }
    assert!(seen.iter().all(|&count| count >= 8), "{seen:?}");
}

#[test]
fn data_that_change_without_a_survey_give_right_derivatives_or_none() {
    let random = &mut Rng::with_seed(0);
    let mut model = Model {
        program: Program(vec![(0, [0, 1, 0]), (7, [2, 3, 1]), (2, [4, 5, 0])]),
        members: 9,
        data: vec![Data::random(random)],
        is_chained: false,
        traces: Cell::new(0),
    };
    let (mut assembly, mut sites) = (Assembly::default(), Sites::new(Outlook::ManySolves));
    model.data[0].numbers = [0.0, 0.1, 0.0];
    model.solve(&mut assembly, &mut sites, random);
    let (x, mut values) = ([0.3; 9 * INPUTS], [0.5; 9 * OUTPUTS]);

    model.data[0].numbers = [2.0, 0.2, 0.0];
    model.check(&mut model.record(&mut assembly, &mut sites), &x, &values);

    model.data[0].numbers = [2.0, 0.9, 0.0];
    let mut problem = model.record(&mut assembly, &mut sites);
    let mut entries = vec![0.0; problem.jacobian_pattern().nonzeros()];
    problem.values(&x, &mut values);
    problem.gradients(&x, &mut x.clone(), &mut entries);
    assert_eq!(values[1], 0.3_f64.cos() * 0.3);
    assert!(entries.iter().all(|entry| entry.is_nan()));
}
