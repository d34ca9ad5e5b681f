//! Traffic on a network with named towns, and Braess's paradox: a new road slows everyone down.
//!
//! Each driver takes a quickest route. The flows that result minimize the integrals of the roads'
//! times (Beckmann's programme), and the dual of a town's balance is the time from there to the goal.

use std::collections::BTreeMap;

use s2qp::{Solver, nlp};

type Town = &'static str;
type Road = (Town, Town);

nlp! {
    struct Traffic {
        /// The minutes on the empty road, and those that each thousand cars add.
        roads: BTreeMap<Road, (f64, f64)>,
        /// The thousands of cars that leave each town for the one that is not listed.
        leaving: BTreeMap<Town, f64>,
    }

    var flow[road: Road in roads.keys()] in 0..;
    minimize sum(empty * flow[road] + slowing / 2 * flow[road]^2
        for (road, (empty, slowing)) in &roads);
    subject to
        balance[town: Town]: sum(flow[road] for road in roads.keys() if road.0 == *town)
            - sum(flow[road] for road in roads.keys() if road.1 == *town) == cars
            for (town, cars) in &leaving;
}

/// Prints the flows, and gives the minutes of a trip from the west.
fn report(solver: &mut Solver<Traffic>) -> Result<f64, s2qp::Error> {
    let solution = solver.solve()?;
    for ((from, to), flow) in &solution.flow {
        println!("{from:>6} to {to:<6} {:5.0} cars", 1000.0 * flow);
    }
    let minutes = solution.duals().balance["west"];
    println!("The trip takes {minutes:.1} minutes.\n");
    Ok(minutes)
}

fn main() -> Result<(), s2qp::Error> {
    let mut solver = Solver::new(Traffic {
        roads: BTreeMap::from([
            (("west", "north"), (0.0, 10.0)),
            (("north", "east"), (45.0, 0.0)),
            (("west", "south"), (45.0, 0.0)),
            (("south", "east"), (0.0, 10.0)),
        ]),
        leaving: BTreeMap::from([("west", 4.0), ("north", 0.0), ("south", 0.0)]),
    });
    // Half the cars take each route: 45 + 2 × 10 minutes.
    assert!((report(&mut solver)? - 65.0).abs() < 1e-6);

    // With a bridge that takes no time, all cars take both narrow roads: 2 × 4 × 10 minutes.
    let roads = &mut solver.problem_mut().roads;
    roads.insert(("north", "south"), (0.0, 0.0));
    assert!((report(&mut solver)? - 80.0).abs() < 1e-6);
    Ok(())
}

#[test]
fn runs() {
    main().unwrap();
}
