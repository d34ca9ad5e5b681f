//! The paper's accelerators side by side, on problem 100 of Hock and Schittkowski, whose published
//! optimum is 680.6300573. With the identity as the predictor's matrix only the accelerator sees
//! curvature, so the picture shows what each one adds.

#[path = "support/plot.rs"]
mod plot;

use std::ops::ControlFlow;

use s2qp::{Accelerator, Options, Predictor, Solver, nlp};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let problem = nlp! {
        var x[7], start [1, 2, 0, 4, 0, 1, 1];
        minimize (x[0] - 10)^2 + 5 * (x[1] - 12)^2 + x[2]^4 + 3 * (x[3] - 11)^2 + 10 * x[4]^6
            + 7 * x[5]^2 + x[6]^4 - 4 * x[5] * x[6] - 10 * x[5] - 8 * x[6];
        subject to
            2 * x[0]^2 + 3 * x[1]^4 + x[2] + 4 * x[3]^2 + 5 * x[4] <= 127;
            7 * x[0] + 3 * x[1] + 10 * x[2]^2 + x[3] - x[4] <= 282;
            23 * x[0] + x[1]^2 + 6 * x[5]^2 - 8 * x[6] <= 196;
            4 * x[0]^2 + x[1]^2 - 3 * x[0] * x[1] + 2 * x[2]^2 + 5 * x[5] - 11 * x[6] <= 0;
    };

    let mut panel = plot::Panel::new("log10 of the KKT error");
    use Accelerator::{Eiqp, Eqp, EqpAcp, Implicit};
    for accelerator in [Accelerator::None, Eiqp, Eqp, EqpAcp, Implicit] {
        let options = Options::default()
            .accelerator(accelerator)
            .predictor(Predictor::Identity)
            .max_iterations(30);
        let mut errors = Vec::new();
        let mut solver = Solver::with_options(&problem, options);
        let outcome = solver.solve_observed(|iteration| {
            let error = iteration.optimality().max(iteration.violation());
            errors.push((iteration.index() as f64, error.max(1e-16).log10()));
            ControlFlow::Continue(())
        });

        let name = format!("{accelerator:?}");
        match outcome {
            Ok(solution) => {
                println!(
                    "{name:8}  optimal after {} iterations",
                    solution.iterations()
                );
                assert!((solution.objective() - 680.6300573).abs() < 1e-5);
            }
            // Without curvature, the convergence is only linear.
            Err(error) if accelerator == Accelerator::None => {
                println!("{name:8}  {:?}", error.status());
            }
            Err(error) => return Err(error.into()),
        }
        panel = panel.line(&name, errors);
    }
    plot::save("accelerators", "iteration", &[panel])
}

#[test]
fn runs() {
    main().unwrap();
}
