//! A model expanded by hand, as `nlp!` expands this one:
//!
//! ```text
//! var x[i: n] in 0..=5, start i;
//! minimize sum(x[i]^2 for i in 0..n);
//! for k in first..n {
//!     floor: x[k] >= weights[k];
//!     x[k] - x[k - 1] <= 9;
//! }
//! output total: sum(x[i] for i in 0..n);
//! ```

// Only in this crate are the two macros local, and so linted.
#![allow(unused_imports, unreachable_pub)]

use std::marker::PhantomData;

use s2qp_formula::{Node, Operation};

use crate::__private::{
    Batch, Builder, Definition, Kernel, Outline, Place, Signature, Slot, Sparsity, Statement,
    enter, fields, inline, ix,
};
use crate::{Derivatives, Error, Values};

fields! { pub struct Found { pub x: Vec<f64>, pub total: f64 } }
fields! { pub struct Variables { pub x: Vec<f64> } }
fields! { pub struct Duals { pub floor: Vec<f64> } }

const fn statement(name: &'static str, named: bool, family: bool) -> Statement {
    Statement {
        name,
        named,
        family,
        kinks: &[],
    }
}

impl Values for Found {
    type Variables = Variables;
    type Duals = Duals;
    const OUTLINE: &'static Outline = &Outline {
        variables: &["x"],
        constraints: &[
            statement("floor", true, true),
            statement("x[k] - x[k - 1] <= 9", false, true),
        ],
        outputs: &[statement("total", true, false)],
        objective_kinks: &[],
    };
}

struct Square;

impl Kernel for Square {
    fn signature(&self) -> Signature<'_> {
        Signature {
            inputs: 1,
            parameters: 0,
            outputs: 1,
            cached: 0,
            sparsity: Sparsity::Dense,
        }
    }

    fn definition(&self) -> Definition<'_> {
        Definition::Formula(
            &[Operation::Varying(0), Operation::Powi(Node(0), 2)],
            &[Node(1)],
        )
    }

    fn values(&self, batch: Batch<'_>, outputs: &mut [f64]) {
        (outputs.iter_mut().zip(batch.inputs)).for_each(|(output, x)| *output = x * x);
    }

    fn jacobians(&self, batch: Batch<'_>, entries: &mut [f64]) {
        (entries.iter_mut().zip(batch.inputs)).for_each(|(entry, x)| *entry = 2.0 * x);
    }

    fn hessians(&self, _: Batch<'_>, weights: &[f64], entries: &mut [f64]) {
        (entries.iter_mut().zip(weights)).for_each(|(entry, weight)| *entry = 2.0 * weight);
    }
}

fn derivatives(first: usize, x: &[f64], y: &[f64]) -> Result<Derivatives, Error> {
    let (n, weights) = (3, [1.0, 2.0, 3.0]);
    let problem = inline(PhantomData::<Found>, |b: &mut Builder<'_>, _, _| {
        let x = b.variable([ix(&n)])?;
        for [i] in x.indices() {
            b.element(0.0, 5.0, i as f64);
        }
        let square = b.kernel(&Square);

        enter!(b, Place::Objective);
        for i in 0..n {
            b.term(square, &[x.at([ix(&i)])?], &[], &[Slot::OBJECTIVE]);
        }
        for (k, &weight) in weights.iter().enumerate().skip(first) {
            enter!(b, Place::Constraint(0), "k" = k);
            let row = b.row(weight, f64::INFINITY);
            b.linear(1.0, x.at([ix(&k)])?, row);

            enter!(b, Place::Constraint(1), "k" = k, "unprintable" = weights);
            let row = b.row(f64::NEG_INFINITY, 9.0);
            b.linear(1.0, x.at([ix(&k)])?, row);
            b.linear(-1.0, x.at([ix(&k) - 1])?, row);
        }
        enter!(b, Place::Output(0));
        let total = b.output();
        for i in 0..n {
            b.linear(1.0, x.at([ix(&i)])?, total);
        }
        Ok(())
    });
    problem.derivatives(x, y)
}

#[test]
fn a_block_gives_all_members_of_one_constraint_first() {
    let at = derivatives(1, &[1.0, 10.0, 100.0], &[0.0; 4]).unwrap();
    assert_eq!(at.objective, 10101.0);
    assert_eq!(at.constraints.as_slice(), [10.0, 100.0, 9.0, 90.0]);
}

#[test]
fn a_bad_index_names_its_member() {
    let error = derivatives(0, &[0.0; 3], &[0.0; 6]).unwrap_err();
    assert_eq!(
        error.to_string(),
        "in `x[k] - x[k - 1] <= 9 [k = 0]`: `x[-1]` is out of range: `x` has size [3], and \
         indices count from 0"
    );
}
