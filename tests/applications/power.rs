use std::collections::{BTreeMap, HashMap};

use s2qp::{Solver, nlp};
use s2qp_tests::{assert_all_close, assert_close};

#[test]
fn a_congested_triangle_has_the_textbook_prices() {
    let bus: HashMap<&str, usize> = [("north", 0), ("south", 1), ("city", 2)].into();
    let load: BTreeMap<&str, u16> = [("north", 0), ("south", 0), ("city", 90)].into();
    let units = [("north", 10), ("south", 30)];
    let lines = [
        ("north", "south", None),
        ("north", "city", Some(50.0)),
        ("south", "city", None),
    ];
    let problem = nlp! {
        var angle[bus.len()];
        var power[units.len()] in 0..;
        let flow(a, b) = 100 * (angle[bus[a]] - angle[bus[b]]);
        minimize sum(power[g] * price for (g, (_, price)) in units.iter().enumerate());
        subject to
            angle[bus["city"]] == 0;
            balance: sum(power[g] for g in 0..units.len() if units[g].0 == *name)
                + sum(if b == name { flow(a, b) } else if a == name { -flow(a, b) } else { 0 }
                    for (a, b, _) in &lines)
                == demand for (name, demand) in &load;
            rating: flow(a, b) <= most.unwrap_or(f64::INFINITY) for (a, b, most) in &lines;
    };
    let solution = problem.solve().unwrap();
    assert_all_close(&solution.power, &[60.0, 30.0], 1e-7);
    // One more MW in the city takes two from the south and one less from the north.
    assert_all_close(&solution.duals().balance, &[50.0, 10.0, 30.0], 1e-6);
    assert_all_close(&solution.duals().rating, &[0.0, -60.0, 0.0], 1e-6);
}

nlp! {
    #[derive(Default)]
    struct Battery {
        load: Vec<f64>,
        capacity: f64,
        outage: Option<std::ops::Range<usize>>,
    }

    let hours = load.len();
    var stored[hours] in 0..=capacity, start capacity / 2;
    let charge(t) = stored[(t + 1) % hours] - stored[t];
    let grid(t) = self.demand(t) + charge(t);
    minimize sum(grid(t)^2 for t in 0..hours) / hours;
    subject to idle: charge(t) == 0 for window in outage.iter(), t in window.clone();
    output peak: max(grid(2), grid(3));
}

impl Battery {
    fn demand(&self, hour: usize) -> f64 {
        self.load[hour]
    }
}

#[test]
fn a_battery_flattens_a_cyclic_load() {
    let mut solver = Solver::new(Battery {
        load: vec![1.0, 1.0, 5.0, 5.0],
        capacity: 10.0,
        ..Battery::default()
    });
    assert_close(solver.solve().unwrap().peak, 3.0, 1e-6);
    solver.problem_mut().capacity = 2.0;
    assert_close(solver.solve().unwrap().peak, 4.0, 1e-6);
    solver.problem_mut().outage = Some(1..3);
    assert_close(
        solver.solve().unwrap().objective(),
        (9.0 + 1.0 + 25.0 + 9.0) / 4.0,
        1e-7,
    );
}

#[test]
fn a_line_carries_its_most_at_the_nose_of_its_curve() {
    let reactance = 0.25;
    let problem = nlp! {
        var v[2], start [1, 0];
        var load;
        let conjugate(z) = [z[0], -z[1]];
        let times(a, b) = [a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]];
        let current = times([1, 0] - v, [0, -1 / reactance]);
        maximize load;
        subject to times(v, conjugate(current)) == [load, 0];
        output voltage: norm(v);
    };
    let solution = problem.solve().unwrap();
    assert_close(solution.load, 1.0 / (2.0 * reactance), 1e-7);
    assert_close(solution.voltage, 0.5f64.sqrt(), 1e-6);
}
