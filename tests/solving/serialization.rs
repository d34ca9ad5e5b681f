//! The `serde` feature.

use s2qp::{Accelerator, Options, SolutionOf, Solver, Status, nlp};
use serde_json::{Value, json};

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

#[test]
fn options_that_version_0_1_wrote_still_load() {
    let expected = (Options::default().tolerance(1e-6).max_iterations(40))
        .time_limit(std::time::Duration::from_millis(1500))
        .verbose(true)
        .accelerator(Accelerator::EqpAcp)
        .predictor(s2qp::Predictor::Diagonal)
        .fixed_penalty(8.0);
    let loaded: Options = serde_json::from_str(include_str!("released/options.json")).unwrap();
    assert_eq!(loaded, expected);
}

nlp! {
    struct Plan { n: usize }

    var x[n][2] in 0..=0.9;
    var r#type, start 3;
    minimize (r#type - 3)^2 + sum(dot(x[k] - [1, k], x[k] - [1, k]) for k in 0..n);
    subject to
        x[0][0] <= 0.5;
        total: sum(x[k][1] for k in 0..n) + r#type == 2;
        pair: x[k] <= [0.75, 2] for k in 1..n;
    output undefined: sqrt(-r#type);
    output twice: 2 * x[k][0] for k in 0..n;
}

const RELEASED_SOLUTION: &str = include_str!("released/solution.json");

#[test]
fn a_solution_that_version_0_1_wrote_loads_whole_and_starts_a_solve() {
    let loaded: SolutionOf<Plan> = serde_json::from_str(RELEASED_SOLUTION).unwrap();
    let written: Value = serde_json::from_str(RELEASED_SOLUTION).unwrap();
    assert_eq!(serde_json::to_value(&loaded).unwrap(), written);
    assert!(loaded.undefined.is_nan() && loaded.levels().total.is_nan());
    assert!(loaded.slacks().pair[1][0].is_nan());
    assert!(loaded.to_string().contains("pair[1][0]"), "{loaded}");

    let mut solver = Solver::new(Plan { n: 3 });
    solver.start_from(&loaded).unwrap();
    assert_eq!(solver.start_mut().unwrap().x, loaded.x);
    assert!((solver.solve().unwrap().objective() - loaded.objective()).abs() < 1e-7);
    let error = Solver::new(Plan { n: 4 }).start_from(&loaded).unwrap_err();
    assert_eq!(error.status(), Status::InvalidModel);
}

#[test]
fn a_damaged_solution_is_refused_with_the_reason() {
    for (place, damage, phrase) in [
        ("/values", json!({ "x": [] }), "missing field `type`"),
        ("/values/x/0", json!([1.0]), "expected 2 items"),
        ("/values/type", json!("3"), "a number"),
        (
            "/bound_duals/x",
            json!([]),
            "`bound_duals` does not have the sizes",
        ),
    ] {
        let mut saved: Value = serde_json::from_str(RELEASED_SOLUTION).unwrap();
        *saved.pointer_mut(place).unwrap() = damage;
        let error = serde_json::from_value::<SolutionOf<Plan>>(saved).unwrap_err();
        assert!(error.to_string().contains(phrase), "{error}");
    }
}

nlp! {
    struct Stock { towns: Vec<String> }

    var stock[town: String in &towns] in 2..=2;
    output head[k: usize]: [stock["west"]; 2][..k] for k in 1..=2;
}

#[test]
fn a_map_is_a_list_of_pairs() {
    let towns = vec!["west".to_owned(), "east".to_owned()];
    let mut solver = Solver::new(Stock { towns });
    let solution = solver.solve().unwrap().clone();
    let written = serde_json::to_value(&solution).unwrap();
    let expected = json!({
        "stock": [["west", 2.0], ["east", 2.0]],
        "head": [[1, [2.0]], [2, [2.0, 2.0]]],
    });
    assert_eq!(written["values"], expected);

    let read: SolutionOf<Stock> = serde_json::from_value(written).unwrap();
    assert_eq!(*read, *solution);
    assert!(read.to_string().contains("head[2][1]"));
    solver.start_from(&read).unwrap();
    solver.problem_mut().towns.reverse();
    let error = solver.start_from(&read).unwrap_err();
    assert_eq!(error.status(), Status::InvalidModel);
}

#[test]
fn a_key_that_serde_does_not_know_still_solves() {
    #[derive(Clone, Debug, PartialEq, Eq, Hash)]
    struct Depot;
    let model = nlp! {
        var stock[depot in [Depot]];
        minimize stock[Depot]^2;
    };
    let error = serde_json::to_value(model.solve().unwrap()).unwrap_err();
    assert!(error.to_string().contains("Depot is not `Serialize`"));
}
