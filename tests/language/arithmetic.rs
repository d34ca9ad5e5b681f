//! Operators, and data as leaves.

use std::collections::HashMap;

use s2qp::nlp;

use crate::oracle::{Dual, DualNum, point};

#[test]
fn the_power_binds_tighter_than_a_sign_and_to_the_right() {
    let model = nlp! { var a, b; minimize -a^2 + 2^3^2 * b - b^-a + (-a)^2 * 3 + 2 * -a; };
    agree!(model, point(2), |x: &[Dual]| {
        [x[0] * x[0] * 2.0 + x[1] * 512.0 - x[1].powd(-x[0]) - x[0] * 2.0]
    });
}

#[test]
fn other_operators_bind_to_the_left() {
    let model = nlp! { var a, b, c; minimize a - b - c + a / b / c * a + 1 / a - a / a; };
    agree!(model, point(3), |x: &[Dual]| {
        [x[0] - x[1] - x[2] + x[0] * x[0] / (x[1] * x[2]) + x[0].recip() - 1.0]
    });
}

#[test]
fn arithmetic_is_real_on_data_too() {
    let (three, four) = (3_usize, 4_i32);
    let model = nlp! { var x; minimize 1 / 2 * x + three / four * x^2 + (three - 5) * x^3; };
    agree!(model, point(1), |x: &[Dual]| {
        [x[0] * 0.5 + x[0].powi(2) * 0.75 - x[0].powi(3) * 2.0]
    });
}

#[test]
fn any_primitive_number_or_reference_converts() {
    let (a, b, c, d, e, f) = (1_u8, -2_i64, 0.5_f32, &4_u128, &&8.0, 16);
    let mut g = 32_isize;
    let g = &mut g;
    let model = nlp! { var x; minimize (a + b + c + d + e + f + g + *d + &a + 1_000u32 + 0x10 + 1e-1) * x; };
    agree!(model, point(1), |x: &[Dual]| [x[0] * 1080.6]);
}

#[test]
fn leaves_are_rusts() {
    struct Plant {
        cost: (f64, Vec<f64>),
        on: bool,
    }
    enum Kind {
        Flat,
        Steep(f64),
    }
    let plant = Plant {
        cost: (2.0, vec![3.0, 5.0]),
        on: true,
    };
    let (kinds, n) = ([Kind::Flat, Kind::Steep(7.0)], 7_usize);
    let prices = HashMap::from([("gas", 11.0)]);
    let model = nlp! {
        var x[9];
        minimize plant.cost.0 * x[0]
            + plant.cost.1[1] * x[1]
            + (n / 2) as f64 * x[2]
            + plant.on as u8 * x[3]
            + prices["gas"] * x[4]
            + plant.cost.1.iter().map(|x| x * x).sum::<f64>() * x[5]
            + f64::max(1.0, <f64 as From<u8>>::from(2)) * x[6]
            + (n % 4 + n % 2 * 3 / 2) * x[7]
            + sum(match kind { Kind::Flat => 1.0, Kind::Steep(x) => *x } for kind in &kinds) * x[8];
    };
    let factors = [2.0, 5.0, 3.0, 1.0, 11.0, 34.0, 2.0, 4.5, 8.0];
    agree!(model, point(9), |x: &[Dual]| [x
        .iter()
        .zip(factors)
        .map(|(&x, c)| x * c)
        .sum::<Dual>()]);
}

#[test]
fn the_same_variable_may_come_twice_by_different_indices() {
    let (i, j) = (1_usize, 1_usize);
    let model = nlp! { var x[2]; minimize x[i] * x[j] * x[1] + x[0] * sin(x[i] - 2 * x[j]); };
    agree!(model, point(2), |x: &[Dual]| [
        x[1].powi(3) - x[0] * x[1].sin()
    ]);
}

#[test]
fn a_zero_factor_keeps_its_variable() {
    let model = nlp! { var a, b; minimize 0 * a + b - b; subject to 0 * a * b <= 1; };
    agree!(model, point(2), |x: &[Dual]| [x[0] * 0.0, x[0] * 0.0]);
}

#[test]
fn a_declarative_macro_can_pass_parts_of_a_model() {
    macro_rules! scaled {
        ($x:ident, $size:literal, $factor:expr) => {
            nlp! { var $x[$size]; minimize $factor * dot($x, $x) + $x[$size - 1]; }
        };
    }
    agree!(scaled!(y, 2, 1 + 2), point(2), |x: &[Dual]| [(x[0] * x[0]
        + x[1] * x[1])
        * 3.0
        + x[1]]);
}
