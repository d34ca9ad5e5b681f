//! Fits the saturation curve y = level (1 - exp(-rate x)) to two columns of a CSV file, with
//! standard errors: `cargo run --release --example fit -- data.csv [X_NAME Y_NAME]`.
//!
//! Without a file it fits Misra1a, adsorption data of D. Misra (1978) from NIST's Statistical
//! Reference Datasets, and compares the result with NIST's certified values.

#[path = "support/plot.rs"]
mod plot;
#[path = "support/spreadsheet.rs"]
mod spreadsheet;

use std::error::Error;
use std::process::ExitCode;

use s2qp::{Solver, nlp};

/// The level, the rate, and their standard errors if they have any.
fn fit(file: &[u8], columns: &[String]) -> Result<Vec<f64>, Box<dyn Error>> {
    let spreadsheet::Columns { names, points } = spreadsheet::read(file, columns)?;
    let width = points.iter().map(|p| p.0.abs()).fold(0.0, f64::max);
    let height = points.iter().map(|p| p.1.abs()).fold(0.0, f64::max);

    // In units of the data's extent, one start suits any file. The slope at 0 stays finite as the
    // data straighten, which the level does not.
    let problem = nlp! {
        var slope, bend, start 1;
        let miss(x, y) = -slope / bend * exp_m1(-bend * x / width) - y / height;
        minimize squares(miss(x, y) for (x, y) in &points);
        output level: slope / bend * height;
        output rate: bend / width;
    };
    let mut solver = Solver::new(&problem);
    let solution = solver.solve()?;
    let (level, rate) = (solution.level, solution.rate);
    let spread = height * (solution.objective() / points.len() as f64).sqrt();
    println!("{} = level (1 - exp(-rate {}))", names[1], names[0]);
    println!(
        "{} points, level {level:.6e}, rate {rate:.6e}, rms error {spread:.3e}",
        points.len()
    );
    let mut found = vec![level, rate];
    match solver.standard_errors() {
        Ok(errors) => {
            println!(
                "standard errors: level {:.3e}, rate {:.3e}",
                errors.level, errors.rate
            );
            found.extend([errors.level, errors.rate]);
        }
        Err(reason) => println!("{reason}"),
    }

    let curve = (0..=100).map(|k| width * f64::from(k) / 100.0);
    let panel = plot::Panel::new(&names[1])
        .line("fit", curve.map(|x| (x, level * (1.0 - (-rate * x).exp()))))
        .dots("data", points.iter().copied());
    plot::save("fit", &names[0], &[panel])?;
    Ok(found)
}

fn fit_misra1a() -> Result<(), Box<dyn Error>> {
    let found = fit(include_bytes!("misra1a.csv"), &[])?;
    let certified = [
        2.3894212918e2,
        5.5015643181e-4,
        2.7070075241,
        7.2668688436e-6,
    ];
    assert!((0..4).all(|k| (found[k] / certified[k] - 1.0).abs() < 1e-5));
    Ok(())
}

fn main() -> ExitCode {
    let mut arguments = std::env::args_os().skip(1);
    let path = arguments.next();
    let columns: Vec<String> = arguments.map(|name| name.display().to_string()).collect();
    let outcome = match path {
        None => fit_misra1a(),
        Some(path) => match std::fs::read(&path) {
            Ok(file) => fit(&file, &columns).map(drop),
            Err(error) => Err(format!("cannot read {}: {error}", path.display()).into()),
        },
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

#[test]
fn runs() {
    fit_misra1a().unwrap();
}
