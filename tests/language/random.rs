//! The models that `random_models.rs` draws, and the functions that they and their twins call.

use std::ops::Range;

use s2qp::Real;

use crate::oracle::{Dual, DualNum, point, real};

fn sum(set: Range<usize>, term: impl Fn(usize) -> Dual) -> Dual {
    set.map(term).sum()
}

fn product(set: Range<usize>, factor: impl Fn(usize) -> Dual) -> Dual {
    set.map(factor).product()
}

fn dot(a: [Dual; 3], b: [Dual; 3]) -> Dual {
    sum(0..3, |i| a[i] * b[i])
}

fn minus(a: [Dual; 3], b: [Dual; 3]) -> [Dual; 3] {
    [0, 1, 2].map(|i| a[i] - b[i])
}

fn times(factor: Dual, a: [Dual; 3]) -> [Dual; 3] {
    a.map(|element| factor * element)
}

const WIDTH: usize = 3;

type Matrix = [[Dual; 3]; 3];

fn greatest(items: impl Iterator<Item = Dual>) -> Dual {
    items
        .reduce(|a, b| if a.re >= b.re { a } else { b })
        .unwrap()
}

fn size(a: Dual) -> Dual {
    greatest([a, -a].into_iter())
}

fn each(a: [Dual; 3], b: [Dual; 3]) -> [Dual; 3] {
    [0, 1, 2].map(|i| a[i] * b[i])
}

fn shift([_, a, b]: [Dual; 3], last: Dual) -> [Dual; 3] {
    [a, b, last]
}

fn turned(m: Matrix) -> Matrix {
    [0, 1, 2].map(|j| m.map(|row| row[j]))
}

fn apply(m: Matrix, a: [Dual; 3]) -> [Dual; 3] {
    m.map(|row| dot(row, a))
}

fn apply_turned(a: [Dual; 3], m: Matrix) -> [Dual; 3] {
    apply(turned(m), a)
}

fn compose(a: Matrix, b: Matrix) -> Matrix {
    a.map(|row| apply_turned(row, b))
}

fn bend<T: Real>(a: [T; 3], by: T) -> [T; 3] {
    [(a[1] * by).sin(), a[2] + by, a[0].atan()]
}

include!(concat!(env!("OUT_DIR"), "/random.rs"));
