//! Interpreted terms against num-dual's numbers and closed forms.

use num_dual::{DualNum, HyperDual64};

use super::{Evaluation, evaluate, parse};
use crate::nl::file::File;
use crate::nl::sums::Fit;

/// Evaluates an objective, which may read defined variables. Spaces part the lines.
fn objective(definitions: &[&str], expression: &str, x: &[f64]) -> Evaluation {
    evaluate(file(definitions, expression, x.len()), Some(x)).unwrap()
}

fn file(definitions: &[&str], expression: &str, variables: usize) -> File {
    let defined = definitions.len();
    let mut text =
        format!("g\n{variables} 0 1\n0 1\n0 0\n0 0\n0 0\n0 0\n0 0\n0 0\n{defined} 0 0\n");
    for (index, definition) in (variables..).zip(definitions) {
        text += &format!("V{index} 0 0\n{}\n", definition.replace(' ', "\n"));
    }
    text += &format!(
        "O0 0\n{}\nb\n{}",
        expression.replace(' ', "\n"),
        "3\n".repeat(variables)
    );
    parse(text.as_bytes()).unwrap()
}

/// An expression's text, and its value with derivatives.
type Sample = (String, HyperDual64);

/// Every operator's result is brought back to moderate size, and its argument into its domain.
fn random_expression(random: &mut fastrand::Rng, leaves: &[Sample], depth: u32) -> Sample {
    if depth == 0 || random.u8(..8) == 0 {
        let number = f64::from(random.i8(-6..7)) / 4.0;
        let is_number = random.u8(..4) == 0;
        return if is_number {
            (format!("n{number}"), number.into())
        } else {
            random.choice(leaves).unwrap().clone()
        };
    }
    let choice = random.u8(..36);
    let (s, a) = random_expression(random, leaves, depth - 1);
    let (unit, u) = (format!("o0 n0.5 o2 n0.3 o41 {s}"), a.sin() * 0.3 + 0.5);
    let unary = [
        (37, u.tanh()),
        (38, u.tan()),
        (39, u.sqrt()),
        (40, u.sinh()),
        (42, u.log10()),
        (43, u.ln()),
        (44, u.exp()),
        (45, u.cosh()),
        (46, u.cos()),
        (47, u.atanh()),
        (49, u.atan()),
        (50, u.asinh()),
        (51, u.asin()),
        (53, u.acos()),
        (77, u * u),
        (16, -u),
    ];
    if let Some((code, value)) = unary.get(usize::from(choice)) {
        return (format!("o{code} {unit}"), *value);
    }
    let (t, b) = random_expression(random, leaves, depth - 1);
    // The irrational shift keeps the point off every kink.
    let (shifted, c) = (format!("o0 {t} n0.0123456789"), b + 0.0123456789);
    match choice {
        16 | 17 => (format!("o0 {s} {t}"), a + b),
        18 => (format!("o1 {s} {t}"), a - b),
        19..=21 => (format!("o2 {s} {t}"), a * b),
        22 => (format!("o2 {s} {s}"), a * a),
        23 => (format!("o3 {t} {unit}"), b / u),
        24 => (format!("o5 {unit} o41 {t}"), u.powd(b.sin())),
        25 => (format!("o5 {unit} {unit}"), u.powd(u)),
        26 => (format!("o5 o46 {s} n3"), a.cos() * a.cos() * a.cos()),
        27 => (format!("o5 n2.5 o46 {s}"), (a.cos() * 2.5f64.ln()).exp()),
        28 => (format!("o48 {t} {unit}"), b.atan2(u)),
        29 => (format!("o52 o0 n1 {unit}"), (u + 1.0).acosh()),
        30 => (format!("o54 3 {s} {t} o3 {s} n-4"), a * 0.75 + b),
        31 => (format!("o15 {shifted}"), if c < 0.0 { -c } else { c }),
        32 => (format!("o11 2 {unit} {shifted}"), if u < c { u } else { c }),
        33 => (format!("o79 {s}"), ((-a).exp() + 1.0).recip()),
        34 => (
            format!("o80 {shifted} o0 n1 {unit}"),
            c * (c * c).powd(u * 0.5),
        ),
        _ => (
            format!("o35 o22 {shifted} {unit} {s} {t}"),
            if c < u { a } else { b },
        ),
    }
}

#[test]
fn random_expressions_agree_with_hyper_duals() {
    let x = [0.31, -0.57, 0.83, 1.19];
    for seed in 0..150 {
        let mut found = None;
        for (i, j) in (0..x.len()).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            let mut random = fastrand::Rng::with_seed(seed);
            let mut leaves: Vec<Sample> = (0..x.len())
                .map(|k| (format!("v{k}"), x[k].into()))
                .collect();
            (leaves[i].1.eps1, leaves[j].1.eps2) = (1.0, 1.0);
            let (definition, defined) = random_expression(&mut random, &leaves, 2);
            leaves.push(("v4".into(), defined));
            let (text, expected) = random_expression(&mut random, &leaves, 1 + seed as u32 % 8);
            let found = found.get_or_insert_with(|| objective(&[&definition], &text, &x));
            let entry = found
                .hessian
                .iter()
                .find(|entry| entry.0 == (i, j))
                .map_or(0.0, |entry| entry.1);
            for (found, expected) in [
                (found.values[0], expected.re),
                (found.gradient[i], expected.eps1),
                (entry, expected.eps1eps2),
            ] {
                assert!(
                    (found - expected).abs() < 1e-9 * (1.0 + expected.abs()),
                    "{seed}: {found} is not {expected}"
                );
            }
        }
    }
}

#[test]
fn piecewise_operators_have_their_values_and_slopes() {
    let cases = [
        ("o4 v0 v1", 1.25, [1.0, -3.0]),
        ("o6 v0 v1", 5.25, [1.0, -1.0]),
        ("o6 v1 v0", 0.0, [0.0, 0.0]),
        ("o12 3 v1 n3 v0", 7.25, [1.0, 0.0]),
        ("o12 1 v1", 2.0, [0.0, 1.0]),
        ("o54 0", 0.0, [0.0, 0.0]),
        ("o2 o13 v0 v1", 14.0, [0.0, 7.0]),
        ("o14 v0", 8.0, [0.0, 0.0]),
        ("o55 v0 v1", 3.0, [0.0, 0.0]),
        ("o56 v0 n1", 7.0, [0.0, 0.0]),
        ("o57 v0 n1", 7.3, [0.0, 0.0]),
        ("o58 v0 n1", 7.2, [0.0, 0.0]),
        ("o76 v1 n3", 8.0, [0.0, 12.0]),
        ("o80 o16 v1 n2", -4.0, [0.0, -4.0]),
        ("o80 o1 v1 n2 n1.85", 0.0, [0.0, 0.0]),
        ("o79 o1 v1 n2", 0.5, [0.0, 0.25]),
        ("o79 o2 n-400 v1", 0.0, [0.0, 0.0]),
        (
            "o59 6 o22 v1 v0 o23 v1 n2 o24 v1 n2 o28 v1 v0 o29 v1 n2 o30 v1 v0",
            4.0,
            [0.0, 0.0],
        ),
        (
            "o35 o21 o20 o22 v0 n0 o34 o22 v1 n0 o73 o29 v0 n0 o29 v1 n0 v0 v1",
            7.25,
            [1.0, 0.0],
        ),
        (
            "o35 o70 2 o71 2 o22 v0 n0 o29 v0 n0 o22 v1 n0 v0 v1",
            2.0,
            [0.0, 1.0],
        ),
        // `!atleast`, `!atmost` and `!exactly`, which are >, < and !=.
        (
            "o54 3 o67 v0 v1 o2 n2 o68 v0 v1 o2 n4 o69 v0 v1",
            5.0,
            [0.0, 0.0],
        ),
        (
            "o54 3 o67 v1 v0 o2 n2 o68 v1 v0 o2 n4 o69 v1 v1",
            2.0,
            [0.0, 0.0],
        ),
        // Slopes 1, 3 and 5, which change at -1 and 4: 3 × 4 + 5 × 3.25.
        ("o64 3 n1 n-1 n3 n4 n5 v0", 28.25, [5.0, 0.0]),
    ];
    for (text, value, gradient) in cases {
        let found = objective(&[], text, &[7.25, 2.0]);
        assert_eq!(
            (found.values[0], &found.gradient[..]),
            (value, &gradient[..]),
            "{text}"
        );
    }
}

#[test]
fn only_the_taken_branch_counts() {
    let long_root = format!("o39 o54 100{}", " o41 v0".repeat(100));
    for other in ["o39 v0", "o2 v0 o43 v0", "o2 v0 v1", &long_root] {
        for x in [0.0, -1.0] {
            let text = format!("o5 o35 o29 v0 n0 {other} o0 n1 o2 n3 v0 n2");
            let found = objective(&["o39 v0"], &text, &[x]);
            let inner = 1.0 + 3.0 * x;
            assert_eq!(
                (found.values[0], found.gradient[0]),
                (inner * inner, 6.0 * inner)
            );
            assert_eq!(found.hessian, [((0, 0), 18.0)]);
        }
    }
}

#[test]
fn a_zero_under_a_root_or_a_power_is_a_constant() {
    let long = format!("o39 o54 100{}", " o2 n0 o41 v1".repeat(100));
    for zero in [
        "o5 o3 n0 v0 v1",
        "o39 o2 v1 v2",
        "o3 n1 o5 o3 v0 n0 v1",
        &long,
    ] {
        let found = objective(&["o2 n0 v0"], &format!("o2 v0 o0 v1 {zero}"), &[2.0, 0.5]);
        assert_eq!(
            (found.values[0], &found.gradient[..]),
            (1.0, &[0.5, 2.0][..])
        );
        for (place, entry) in found.hessian {
            assert_eq!(entry, f64::from(place == (1, 0)), "{zero}");
        }
    }
}

#[test]
fn what_is_undefined_does_not_look_defined() {
    assert!(objective(&[], "o35 o22 o39 v0 n1 n1 n2", &[-1.0]).values[0].is_nan());
    assert!(objective(&[], "o12 2 n0 o39 v0", &[-1.0]).values[0].is_nan());
    assert!(objective(&["o39 v0"], "o2 v1 v1", &[0.0]).gradient[0].is_nan());
}

#[test]
fn squares_are_found_however_they_are_written() {
    let miss = "o1 o44 v0 v1";
    let square = format!("o5 {miss} n2");
    let cases = [
        (
            format!("o54 3 {square} o77 v0 o2 {miss} {miss}"),
            Some((3, true)),
        ),
        (format!("o3 o0 {square} {square} n4"), Some((2, false))),
        (format!("o1 {square} o77 v0"), Some((1, false))),
        ("o0 v2 o77 v1".into(), Some((2, true))),
        ("o2 v2 v2".into(), Some((1, true))),
        ("o0 v2 v2".into(), None),
        (format!("o2 {miss} o1 o44 v0 v0"), None),
        ("o77 o1 v0 o2 n3 v1".into(), None),
    ];
    for (text, expected) in cases {
        let file = file(&[&square], &text, 2);
        let found = Fit::of(&file)
            .unwrap()
            .map(|fit| (fit.residuals.len(), fit.is_lone()));
        assert_eq!(found, expected, "{text}");
    }
    // 3 (eˣ − y)² + x at (0, 3).
    let found = objective(&[&square], "o0 o2 n3 v2 v0", &[0.0, 3.0]);
    assert_eq!(
        (found.values[0], &found.gradient[..]),
        (12.0, &[-11.0, 12.0][..])
    );
    assert_eq!(
        found.hessian,
        [((0, 0), -6.0), ((1, 0), -6.0), ((1, 1), 6.0)]
    );
}

#[test]
fn patterns_are_exact() {
    let places = |text| -> Vec<_> {
        objective(&[], text, &[1.0; 3])
            .hessian
            .into_iter()
            .map(|entry| entry.0)
            .collect()
    };
    assert_eq!(places("o2 v0 o0 v1 v2"), [(1, 0), (2, 0)]);
    assert_eq!(places("o3 v0 v1"), [(1, 0), (1, 1)]);
    assert_eq!(places("o15 o0 o41 v0 o2 v1 v2"), [(0, 0), (2, 1)]);
}

#[test]
fn many_terms_share_a_formula() {
    let x: Vec<f64> = (0..2501).map(f64::from).collect();
    let terms: String = (0..x.len())
        .map(|k| format!(" o5 o1 v{k} n{} n3", k + k % 3))
        .collect();
    let found = objective(&[], &format!("o54 {}{terms}", x.len()), &x);
    for k in 0..x.len() {
        let miss = -((k % 3) as f64);
        assert_eq!(
            (found.gradient[k], found.hessian[k]),
            (3.0 * miss * miss, ((k, k), 6.0 * miss))
        );
    }
}

#[test]
fn nesting_has_no_limit() {
    const DEPTH: usize = 200_000;
    let depth = DEPTH as f64;
    let cases = [
        ("o0 v0 ", "", [depth + 1.0, depth + 1.0, 0.0]),
        ("o1 ", " v0", [1.0 - depth, 1.0 - depth, 0.0]),
        ("o2 v0 ", "", [1.0, depth + 1.0, (depth + 1.0) * depth]),
        ("o16 ", "", [1.0, 1.0, 0.0]),
        ("o15 ", "", [1.0, 1.0, 0.0]),
        ("o35 v0 ", " n0", [1.0, 1.0, 0.0]),
    ];
    for (before, after, expected) in cases {
        let found = objective(
            &[],
            &format!("{}v0{}", before.repeat(DEPTH), after.repeat(DEPTH)),
            &[1.0],
        );
        let curvature = found.hessian.first().map_or(0.0, |entry| entry.1);
        assert_eq!(
            [found.values[0], found.gradient[0], curvature],
            expected,
            "{before}"
        );
    }
}

#[test]
fn a_long_unbalanced_sum_is_one_slot() {
    let x = vec![1.0; 50_000];
    let sum: String = (1..x.len()).map(|k| format!("o0 v{k} ")).collect();
    let found = objective(&[], &format!("o2 v0 {sum}n0"), &x);
    assert_eq!((found.gradient[0], found.hessian.len()), (49_999.0, 49_999));
}

#[test]
fn a_long_max_is_not_dense() {
    let x: Vec<f64> = (0..100_000).map(|k| f64::from(k % 70_000)).collect();
    let list: String = (0..x.len()).map(|k| format!(" v{k}")).collect();
    let found = objective(&[], &format!("o12 {}{list}", x.len()), &x);
    assert_eq!((found.values[0], found.gradient[69_999]), (69_999.0, 1.0));
    assert!(found.hessian.is_empty());
}
