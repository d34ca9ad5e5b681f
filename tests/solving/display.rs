//! The table of a solution, and the log of a verbose solve.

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

/// The log goes to standard output, so the test runs itself again to read it.
#[test]
fn a_verbose_solve_logs_each_iteration_and_the_time() {
    const CHILD: &str = "S2QP_TEST_VERBOSE";
    let options = Options::default().verbose(std::env::var_os(CHILD).is_some());
    let iterations = crate::Hs71.solve_with(options).unwrap().iterations();
    if std::env::var_os(CHILD).is_some() {
        return;
    }
    let mut child = std::process::Command::new(std::env::current_exe().unwrap());
    let output = child.arg("a_verbose_solve_logs").env(CHILD, "1").output();
    let log = String::from_utf8(output.unwrap().stdout).unwrap();
    let index = |line: &str| line.split_whitespace().next()?.parse::<usize>().ok();
    assert!(log.lines().filter_map(index).eq(0..=iterations), "{log}");
    assert!(
        log.contains("1.70140173e1") && log.contains("time in"),
        "{log}"
    );
}
