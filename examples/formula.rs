//! A model that is not known until run time: expression trees, which a function that is generic
//! over `Real` evaluates. Their derivatives are exact, as for any Rust function.
//!
//! The formulas are in postfix form, with the variables `x0` to `x3`. The first is minimized, and
//! each of the others must be at most 0:
//! `cargo run --release --example formula -- "x0 x1 +" "x0 x0 * x1 x1 * + 2 -"`.

use std::error::Error;

use s2qp::{Real, nlp};

const VARIABLES: usize = 4;

enum Formula {
    Number(f64),
    Variable(usize),
    Exp(Box<Formula>),
    Sum(Box<Formula>, Box<Formula>),
    Difference(Box<Formula>, Box<Formula>),
    Product(Box<Formula>, Box<Formula>),
}

fn evaluate<T: Real>(formula: &Formula, x: &[T; VARIABLES]) -> T {
    match formula {
        Formula::Number(number) => T::from(*number),
        Formula::Variable(index) => x[*index],
        Formula::Exp(a) => evaluate(a, x).exp(),
        Formula::Sum(a, b) => evaluate(a, x) + evaluate(b, x),
        Formula::Difference(a, b) => evaluate(a, x) - evaluate(b, x),
        Formula::Product(a, b) => evaluate(a, x) * evaluate(b, x),
    }
}

/// Takes one formula from the end of the words.
fn parse(words: &mut Vec<&str>) -> Result<Box<Formula>, String> {
    let word = words.pop().ok_or("an operand is missing")?;
    let mut binary = |join: fn(_, _) -> Formula| {
        let second = parse(words)?;
        parse(words).map(|first| join(first, second))
    };
    Ok(Box::new(match word {
        "+" => binary(Formula::Sum)?,
        "-" => binary(Formula::Difference)?,
        "*" => binary(Formula::Product)?,
        "exp" => Formula::Exp(parse(words)?),
        _ => match word.strip_prefix('x').map(str::parse) {
            Some(Ok(index @ 0..VARIABLES)) => Formula::Variable(index),
            _ => Formula::Number(word.parse().map_err(|_| format!("`{word}` is unknown"))?),
        },
    }))
}

fn solve(texts: &[String]) -> Result<f64, Box<dyn Error>> {
    let mut formulas = Vec::new();
    for text in texts {
        let mut words = text.split_whitespace().collect();
        formulas.push(*parse(&mut words)?);
        if !words.is_empty() {
            return Err(format!("an operator is missing in `{text}`").into());
        }
    }
    let problem = nlp! {
        var x[4];
        minimize evaluate(&formulas[0], &x);
        subject to limit: evaluate(&formulas[i], &x) <= 0 for i in 1..formulas.len();
    };
    let solution = problem.solve()?;
    println!("{solution}");
    Ok(solution.objective())
}

/// The least x₀ + x₁ with e^−x₀ + e^−x₁ ≤ 1 is 2 ln 2, by symmetry.
fn solve_sample() -> Result<(), Box<dyn Error>> {
    let least = solve(&["x0 x1 +", "0 x0 - exp 0 x1 - exp + 1 -"].map(String::from))?;
    assert!((least - 2.0 * std::f64::consts::LN_2).abs() < 1e-7);
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    match &std::env::args().skip(1).collect::<Vec<_>>()[..] {
        [] => solve_sample(),
        texts => solve(texts).map(drop),
    }
}

#[test]
fn reaches_the_closed_form() {
    solve_sample().unwrap();
}
