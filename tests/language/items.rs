//! The item form.

use s2qp::nalgebra::SVector;
use s2qp::{Real, SolutionOf, Solver, nlp};
use s2qp_tests::{assert_all_close, assert_close};

use crate::oracle::{Dual, DualNum, point};

nlp! {
    struct Unit;
    var x;
    minimize (x - 2)^2
}

pub(crate) trait Dynamics {
    fn rate<T: Real>(&self, x: T) -> T;
}

struct Cubic(f64);

impl Dynamics for Cubic {
    fn rate<T: Real>(&self, x: T) -> T {
        x.powi(3) * self.0
    }
}

fn through<T: Real>(x: T, model: &impl Dynamics) -> T {
    model.rate(x)
}

nlp! {
    /// Has every kind of generic parameter.
    pub(crate) struct Generic<'a, D, F: Fn(usize) -> f64, const N: usize>
    where
        D: Dynamics,
    {
        data: &'a [f64],
        dynamics: D,
        weight: F,
        target: SVector<f64, N>,
    }

    var x[N], scale;
    minimize sum(weight(i) * dynamics.rate(x[i] - data[i]) for i in 0..N)
        + dot(scale * target, target)
        + through(scale, &dynamics)
        + self.rate(x[0])
        + through(x[1], self)
        + Self::SHIFT;
}

impl<D: Dynamics, F: Fn(usize) -> f64, const N: usize> Generic<'_, D, F, N> {
    const SHIFT: f64 = 100.0;
}

impl<D: Dynamics, F: Fn(usize) -> f64, const N: usize> Dynamics for Generic<'_, D, F, N> {
    fn rate<T: Real>(&self, x: T) -> T {
        x * self.data[1]
    }
}

nlp! {
    #[derive(Clone, Debug)]
    struct Fields { n: usize, max: f64, values: Vec<f64>, kind: Option<u8> }

    var x[n];
    let pick(n) = x[n];
    minimize max(pick(0), max)
        + values.iter().map(|n| n * max).sum::<f64>() * x[n - 1]
        + sum(n * x[n] for n in 0..n)
        + Pair { n, values: 3 }.total() * x[0]
        + if matches!(kind, Some(1 | 2)) { vec![max; n][1] } else { 0 };
}

struct Pair {
    n: usize,
    values: usize,
}

impl Pair {
    fn total(&self) -> usize {
        self.n + self.values
    }
}

#[test]
fn a_unit_struct_will_do() {
    let solution: SolutionOf<Unit> = Unit.solve().unwrap();
    assert_close(solution.x, 2.0, 1e-7);
}

#[test]
fn a_struct_may_have_lifetimes_and_generics() {
    let data = Vec::from([0.1, 0.2]);
    let model = Generic {
        data: &data,
        dynamics: Cubic(2.0),
        weight: |i| i as f64 + 1.0,
        target: SVector::from([3.0, 4.0]),
    };
    agree!(model, point(3), |x: &[Dual]| {
        let stages = (x[0] - 0.1).powi(3) * 2.0 + (x[1] - 0.2).powi(3) * 4.0;
        [stages + x[2] * 25.0 + x[2].powi(3) * 2.0 + (x[0] + x[1]) * 0.2 + 100.0]
    });
}

#[test]
fn a_bare_name_is_a_field_unless_something_shadows_it() {
    let model = Fields {
        n: 2,
        max: 0.5,
        values: vec![2.0, 4.0],
        kind: Some(2),
    };
    agree!(model, point(2), |x: &[Dual]| [x[0] * 6.0
        + x[1] * 4.0
        + 0.5]);
}

#[test]
fn an_item_may_stand_in_a_function_and_be_a_tuple_struct() {
    nlp! {
        struct Nearest([f64; 2]);
        var p[2] in 0..;
        minimize dot(p - self.0, p - self.0);
    }
    let mut solver = Solver::new(Nearest([1.0, -1.0]));
    assert_all_close(&solver.solve().unwrap().p, &[1.0, 0.0], 1e-7);
    solver.problem_mut().0 = [-1.0, 3.0];
    assert_all_close(&solver.solve().unwrap().p, &[0.0, 3.0], 1e-7);
}

#[test]
fn an_expression_may_stand_in_a_generic_method() {
    struct Fit<D>(D);

    impl<D: Dynamics> Fit<D> {
        fn root<const N: usize>(&self, targets: [f64; N]) -> Vec<f64> {
            let model = nlp! { var x[N], start 1; self.0.rate(x[i]) == targets[i] for i in 0..N; };
            model.solve().unwrap().into_values().x
        }
    }
    assert_all_close(&Fit(Cubic(1.0)).root([8.0, 27.0]), &[2.0, 3.0], 1e-7);
}

/// The expansion relies on no name of the prelude.
mod shadowed_prelude {
    #![allow(dead_code, non_upper_case_globals)]
    type Result = ();
    struct Vec;
    struct Ok;
    struct Values;
    const x0: f64 = 1.0;

    s2qp::nlp! {
        struct Model;
        var x[2][2];
        minimize x[0][0]^2 + x0;
    }
}

#[test]
fn self_reaches_into_any_rust_macro() {
    macro_rules! second {
        ($first:ident => $second:expr) => {
            $second
        };
    }
    nlp! {
        #[derive(Debug)]
        struct Sum { count: Option<u8>, level: f64 }

        var x;
        let listed = vec![self.level; 2][1] + second!(skip => self.level);
        let shown = format!("{self:?}").len() as f64;
        minimize (x - listed - shown - if matches!(self.count, Some(1..)) { 100 } else { 0 })^2;
    }
    let sum = Sum {
        count: Some(1),
        level: 0.5,
    };
    let expected = 101.0 + format!("{sum:?}").len() as f64;
    assert!((sum.solve().unwrap().x - expected).abs() < 1e-6);
}
