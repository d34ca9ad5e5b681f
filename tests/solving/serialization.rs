//! The `serde` feature.

use s2qp::{Accelerator, Options, nlp};
use serde_json::json;

#[test]
fn options_go_both_ways() {
    let options = (Options::default().tolerance(1e-6))
        .accelerator(Accelerator::EqpAcp)
        .time_limit(std::time::Duration::from_millis(5));
    let text = serde_json::to_string(&options).unwrap();
    assert_eq!(serde_json::from_str::<Options>(&text).unwrap(), options);

    let partial: Options = serde_json::from_str(r#"{"max_iterations": 7}"#).unwrap();
    assert_eq!(partial, Options::default().max_iterations(7));
    assert!(serde_json::from_str::<Options>(r#"{"max_iter": 7}"#).is_err());
}

#[test]
fn a_solution_has_its_values_outputs_and_duals() {
    let problem = nlp! {
        var x[1][40] in 2..=2;
        var r#type, start 3;
        minimize (r#type - 3)^2;
        subject to slack: x[0][j] <= 9 for j in 0..2;
        output twice: 2 * r#type;
    };
    let solution = problem.solve().unwrap();
    let expected = json!({
        "status": "optimal",
        "objective": 0.0,
        "violation": 0.0,
        "iterations": 0,
        "values": { "x": [vec![2.0; 40]], "type": 3.0, "twice": 6.0 },
        "duals": { "slack": [0.0, 0.0] },
        "bound_duals": { "x": [vec![0.0; 40]], "type": 0.0 },
    });
    assert_eq!(serde_json::to_value(&solution).unwrap(), expected);
    assert_eq!(
        serde_json::to_value(solution.duals()).unwrap(),
        expected["duals"]
    );
}
