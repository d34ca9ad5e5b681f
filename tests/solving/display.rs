//! The table that a solution prints.

use s2qp::{Options, Solver, nlp};

#[test]
fn the_table_is_aligned_and_short() {
    let n = 1000;
    let problem = nlp! {
        var x[k: n] in 0.., start k;
        var price in 2.5..=2.5;
        minimize sum((x[k] - k)^2 for k in 0..n);
        subject to
            ends: [x[0], x[n - 1]] <= [1, 1e12];
            price * x[k] >= -1 / 3 for k in 1..3;
        output third: x[1] / 3;
    };
    let expected = "\
status      optimal
objective   0
violation   0
iterations  0

variable    value  lower  upper  dual
x[0]            0      0    inf     0
x[1]            1      0    inf     0
x[2]            2      0    inf     0
x[3]            3      0    inf     0
x[4]            4      0    inf     0
(993 more)
x[998]        998      0    inf     0
x[999]        999      0    inf     0
price         2.5    2.5    2.5     0

constraint                  value       lower  upper  dual
ends[0]                         0        -inf      1     0
ends[1]                       999        -inf   1e12     0
price * x[k] >= -1 / 3 [0]    2.5  -0.3333333    inf     0
price * x[k] >= -1 / 3 [1]      5  -0.3333333    inf     0

output      value
third   0.3333333";
    assert_eq!(problem.solve().unwrap().to_string(), expected);
}

#[test]
fn a_point_that_is_not_optimal_says_so() {
    let mut solver = Solver::with_options(crate::Hs71, Options::default().max_iterations(0));
    solver.solve().unwrap_err();
    let table = solver.last().unwrap().to_string();
    assert!(
        table.starts_with("status      iteration limit\n"),
        "{table}"
    );
}
