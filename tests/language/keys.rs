//! Variables and families with keys.

use std::collections::BTreeMap;

use s2qp::{Map, Solver, Status, nlp};
use s2qp_tests::assert_close;

use crate::oracle::{Dual, DualNum, point};

#[test]
fn an_element_is_found_by_a_key_or_a_reference_part_by_part() {
    let roads = BTreeMap::from([(("a", "b"), 2.0), (("b", "c"), 3.0)]);
    let names = ["p".to_owned(), "q".to_owned()];
    let n: usize = 3;
    let model = nlp! {
        var flow[road in roads.keys()];
        var x[i in 0..n, j in 0..=i if i != j];
        var at[name in &names][2];
        let total(v) = sum(v[road] for road in roads.keys());
        let last = (n - 1, &1);
        minimize sum(cost * flow[road]^2 for (road, cost) in &roads) * flow[("a", "b")]
            + flow["b", "c"] * x[2, 0] + x[(1, 0)] * x[last] + total(flow);
        subject to at[name] == x[1, 0] * at["q"] for name in names.iter().take(1);
    };
    agree!(model, point(9), |x: &[Dual]| {
        let cost = x[0].powi(2) * 2.0 + x[1].powi(2) * 3.0;
        [
            cost * x[0] + x[1] * x[3] + x[2] * x[4] + x[0] + x[1],
            x[5] - x[2] * x[7],
            x[6] - x[2] * x[8],
        ]
    });
}

#[test]
fn the_field_is_a_map_in_the_sets_order() {
    let towns = [("west", 3.0), ("east", 1.0)];
    let n: usize = 2;
    let solution = nlp! {
        var stock[town in towns.map(|pair| pair.0)] in town.len().., start town.len();
        var at[(town, _) in &towns][k: n] in k..;
        var none[i in 0..0][2];
        minimize sum(stock[town]^2 + sum(at[town]) for (town, _) in towns) + sum(sum(none[i]) for i in 0..0);
        subject to floor[town]: stock[town] >= 2 * least for (town, least) in &towns;
        output cost[town, k]: at[town][k] for (town, _) in towns, k in 0..n;
        output head[k]: at["west"][..k] for k in 1..=n;
    }
    .solve()
    .unwrap();
    let stock: &Map<&str, f64> = &solution.stock;
    assert!(stock.keys().eq(&["west", "east"]));
    assert_eq!(
        (stock.len(), stock.get("north"), stock["east"]),
        (2, None, 4.0)
    );
    assert_close(stock[&"west"], 6.0, 1e-7);
    assert_close(solution.duals().floor["west"], 12.0, 1e-6);
    assert_close(solution.bound_duals().stock["east"], 8.0, 1e-6);
    assert_eq!(
        (&solution.at["east"], solution.cost[&("east", 1)]),
        (&vec![0.0, 1.0], 1.0)
    );
    assert_eq!(format!("{:?}", solution.head), "{1: [0.0], 2: [0.0, 1.0]}");
    assert!(solution.none.is_empty());
    let shown = solution.to_string();
    for name in [
        r#"at["east"][1]"#,
        r#"floor["west"]"#,
        r#"cost[("west", 0)]"#,
    ] {
        assert!(shown.contains(name), "{shown}");
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Town {
    West,
    East,
}

nlp! {
    struct Depot { towns: Vec<Town>, served: Vec<Town>, least: f64 }

    var stock[town: Town in &towns] in ..=10, start 5;
    minimize sum((stock[town]^2 - 4)^2 for town in &towns);
    subject to serve[day: usize, town: Town]: stock[town] >= least for day in 0..2, town in &served;
}

fn depot(towns: &[Town], served: &[Town], least: f64) -> Depot {
    let (towns, served) = (towns.to_vec(), served.to_vec());
    Depot {
        towns,
        served,
        least,
    }
}

#[test]
fn other_keys_or_another_order_count_as_another_size() {
    use Town::{East, West};
    let mut solver = Solver::new(depot(&[West, East], &[], 0.0));
    solver.start_mut().unwrap().stock[&East] = -5.0;
    for _ in 0..2 {
        assert_close(solver.solve().unwrap().stock[&East], -2.0, 1e-6);
    }
    solver.problem_mut().towns.reverse();
    let stock = &solver.solve().unwrap().stock;
    assert!(stock.keys().eq(&[East, West]) && stock.values().all(|&own| own > 0.0));
    solver.problem_mut().towns.pop();
    assert!(solver.solve().unwrap().stock.keys().eq(&[East]));
}

#[test]
fn messages_name_the_key() {
    use Town::{East, West};
    let check = |model: Depot, status, wanted: &str| {
        let error = model.solve().unwrap_err();
        assert_eq!(error.status(), status);
        assert!(error.to_string().contains(wanted), "{error}");
    };
    let wanted = "in `serve[(0, East)]`: `stock` has no key East";
    check(depot(&[West], &[East], 0.0), Status::InvalidModel, wanted);
    let wanted = "in `var stock`: the key West comes twice";
    check(depot(&[West, West], &[], 0.0), Status::InvalidModel, wanted);
    let wanted = "the key (0, West) comes twice";
    check(
        depot(&[West], &[West, West], 0.0),
        Status::InvalidModel,
        wanted,
    );
    check(
        depot(&[West], &[West], 11.0),
        Status::Infeasible,
        "serve[(0, West)]",
    );
}
