//! Each kind of statement, and the types of its results.

use s2qp::{Solver, Status, nlp};
use s2qp_tests::{assert_all_close, assert_close};

use crate::oracle::{Dual, point, real};

const TOLERANCE: f64 = 1e-6;

#[test]
fn variables_have_up_to_three_dimensions_and_start_at_zero() {
    let (n, none) = (2_usize, 0_usize);
    let model = nlp! {
        var a, b[3], c[n][2], d[2][n], e[n][3][2], f[n][n][2], empty[none][2], hollow[n][0];
        minimize a + b[0] + c[0][0] + d[0][0] + e[0][0][0] + f[0][0][0];
        empty[i] == 0 for i in 0..none;
        hollow[0] == 0;
    };
    let mut solver = Solver::new(model);
    let start = solver.start_mut().unwrap();
    let _: &Vec<Vec<f64>> = &start.d;
    let _: &Vec<[[f64; 2]; 3]> = &start.e;
    let _: &Vec<Vec<[f64; 2]>> = &start.f;
    assert_eq!(
        (start.a, &start.b, &start.c),
        (0.0, &vec![0.0; 3], &vec![[0.0; 2]; 2])
    );
    assert_eq!((start.empty.len(), start.hollow.len()), (0, 2));
}

#[test]
fn bounds_and_starts_are_numbers_or_arrays_along_the_last_index() {
    let (n, lower, cap) = (2_usize, [-1.0, -2.0], 7);
    let model = nlp! {
        var a, b in 1.., start 5;
        var c in ..=-2;
        var x[n][2] in lower..=[3, cap / 2], start [9, -9];
        var fixed[n] in 2 * lower..=2 * lower;
        minimize a + b - c + x[0][0] + x[0][1] - x[1][0] - x[1][1] + fixed[0] - fixed[1];
    };
    let solution = model.solve().unwrap();
    assert_all_close(
        &[solution.a, solution.b, solution.c],
        &[1.0, 1.0, -2.0],
        TOLERANCE,
    );
    assert_all_close(
        solution.x.as_flattened(),
        &[-1.0, -2.0, 3.0, 3.5],
        TOLERANCE,
    );
    assert_eq!(solution.fixed, [-2.0, -4.0]);
}

#[test]
fn a_bound_or_a_start_may_be_a_list() {
    let (n, guess, floor) = (2_usize, vec![1.5, 2.5], [0_u8, 3, 9]);
    let ceiling = s2qp::nalgebra::DVector::from_element(n, 4.0);
    let model = nlp! { var x[n] in floor[..n]..=ceiling, start guess; minimize 0 * x[0]; };
    assert_eq!(model.solve().unwrap().x, [1.5, 3.0]);
}

#[test]
fn every_start_is_moved_into_its_bounds() {
    let model = nlp! { var x[2] in 1..=2, start [9, -9]; var y in 3..; minimize 0 * (x[0] + y); };
    let solution = model.solve().unwrap();
    assert_eq!((&solution.x[..], solution.y), (&[2.0, 1.0][..], 3.0));
}

#[test]
fn named_indices_serve_bounds_and_starts() {
    let (n, floor, rows) = (2_usize, [0.0, 10.0], [[1.0, 2.0], [3.0, 4.0]]);
    let model = nlp! {
        var x[i: n][j: 3] in floor[i]..=floor[i] + 9, start floor[i] + (i + j) / n;
        var y[i: n][2], start if i == 0 { rows[1] } else { [sum(k for k in 0..=n), ramp(i)] };
        let ramp(i) = i / 4;
        minimize x[0][0] + y[0][0];
    };
    let mut solver = Solver::new(model);
    let start = solver.start_mut().unwrap();
    assert_eq!(start.x, [[0.0, 0.5, 1.0], [10.5, 11.0, 11.5]]);
    assert_eq!(start.y, [[3.0, 4.0], [3.0, 0.25]]);
}

#[test]
fn the_objective_is_maximized_constant_or_missing() {
    let best = nlp! { var x; maximize 3 - (x - 1)^2; }.solve().unwrap();
    assert_all_close(&[best.x, best.objective()], &[1.0, 3.0], TOLERANCE);
    let constant = nlp! { var x; minimize 7 / 2; subject to x == 2; }
        .solve()
        .unwrap();
    assert_all_close(&[constant.x, constant.objective()], &[2.0, 3.5], TOLERANCE);
    let feasible = nlp! { var x, start 1; subject to x^2 == 4 }
        .solve()
        .unwrap();
    assert_all_close(&[feasible.x, feasible.objective()], &[2.0, 0.0], TOLERANCE);
}

#[test]
fn each_form_of_a_constraint_has_its_function() {
    let model = nlp! {
        var a, b;
        subject to a * b >= 1;
        subject to 1 <= a * b;
        subject to a == b + 1;
        -1 <= a + 2 <= 1;
        1 >= b >= -1;
        a <= f64::INFINITY;
    };
    agree!(model, point(2), |x: &[Dual]| {
        [
            real(0.0),
            x[0] * x[1],
            -x[0] * x[1],
            x[0] - x[1] - 1.0,
            x[0] + 2.0,
            x[1],
            x[0],
        ]
    });
}

#[test]
fn a_dual_is_the_price_of_raising_the_right_side() {
    let model = nlp! {
        /// A statement may have a doc comment.
        var x[5];
        minimize dot(x, x);
        subject to
            left: x[0] >= 1;
            right: 2 <= x[1];
            both: 2 * x[2] >= x[2] + 3;
            rising: 4 <= x[3] <= 9;
            falling: -5 >= x[4] >= -9;
    };
    let solution = model.solve().unwrap();
    let duals = solution.duals();
    let found = [
        duals.left,
        duals.right,
        duals.both,
        duals.rising,
        duals.falling,
    ];
    assert_all_close(&found, &[2.0, -4.0, 6.0, 8.0, -10.0], TOLERANCE);
}

#[test]
fn arrays_compare_element_by_element_and_with_a_number() {
    let floor = [1.0, 2.0];
    let model = nlp! {
        var x[3][2];
        minimize sum(dot(x[k], x[k]) for k in 0..3);
        subject to
            data: x[0] >= floor;
            number: 3 <= x[k] <= [8, 9] for k in 1..3;
            never: x[0] == 0 if floor.is_empty();
    };
    let solution = model.solve().unwrap();
    let duals = solution.duals();
    let (data, number, never): (&[f64; 2], &Vec<[f64; 2]>, &Vec<[f64; 2]>) =
        (&duals.data, &duals.number, &duals.never);
    assert_all_close(data, &[2.0, 4.0], TOLERANCE);
    assert_all_close(number.as_flattened(), &[6.0; 4], TOLERANCE);
    assert!(never.is_empty());
}

#[test]
fn blocks_share_lets_and_list_each_constraint_whole() {
    let model = nlp! {
        var x[2];
        for k in 0..2 {
            let square = x[k]^2;
            first: square >= k;
            for j in 0..=k if j != 5 {
                let square = square * x[j];
                second: square <= 9;
            }
            if k > 0 { third: x[k] == 1 }
        }
        last: x[0] <= 3;
    };
    agree!(model, point(2), |x: &[Dual]| {
        let squares = [x[0] * x[0], x[1] * x[1]];
        [
            real(0.0),
            squares[0],
            squares[1],
            squares[0] * x[0],
            squares[1] * x[0],
            squares[1] * x[1],
            x[1],
            x[0],
        ]
    });
}

#[test]
fn outputs_are_shaped_like_duals() {
    let (n, scale) = (2_usize, 10.0);
    let model = nlp! {
        var x[n];
        let miss = sum((x[i] - i - 1)^2 for i in 0..n);
        minimize miss;
        output loss: miss + 5;
        output scaled: scale * x[i] for i in 0..n;
        output pair: [x[1], sqrt(x[0] + 3)];
        output constant: n / 4;
        output undefined: ln(-x[0]);
        for i in 0..n {
            let twice = 2 * x[i];
            output rows: [twice, i] if i > 0;
        }
    };
    let solution = model.solve().unwrap();
    assert_all_close(&[solution.loss, solution.constant], &[5.0, 0.5], TOLERANCE);
    assert_all_close(&solution.scaled, &[10.0, 20.0], TOLERANCE);
    assert_all_close(&solution.pair, &[2.0, 2.0], TOLERANCE);
    assert_all_close(solution.rows.as_flattened(), &[4.0, 1.0], TOLERANCE);
    assert!(solution.undefined.is_nan());
}

#[test]
fn keywords_are_names_elsewhere_and_constraints_have_names_of_their_own() {
    let (start, to, minimize) = (1.0, 2.0, 3.0);
    let model = nlp! {
        var output, subject, var, r#type, T in start.., start to;
        minimize minimize * output + subject + var + r#type + T;
        subject to
            output >= to;
            subject >= to;
            var >= to;
            start: r#type >= to;
            T: T >= 4;
            output: output <= 9;
            minimize: var <= 9;
    };
    let solution = model.solve().unwrap();
    assert_close(solution.objective(), 16.0, TOLERANCE);
    assert_all_close(
        &[solution.T, solution.duals().T, solution.duals().start],
        &[4.0, 1.0, 1.0],
        TOLERANCE,
    );
}

#[test]
fn a_member_without_a_variable_keeps_its_place_if_it_holds() {
    let solve = |floor: f64| {
        let model = nlp! {
            var x[2];
            minimize dot(x, x);
            subject to reach: sum(x[j] for j in 0..i) >= if i == 0 { floor } else { 1 } for i in 0..2;
        };
        model.solve().map(|solution| solution.duals().reach.clone())
    };
    assert_all_close(&solve(-1.0).unwrap(), &[0.0, 2.0], TOLERANCE);
    assert_eq!(solve(1.0).unwrap_err().status(), Status::Infeasible);
}
