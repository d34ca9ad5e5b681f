//! Random linear and convex quadratic programs that are built around a known outcome. Small whole
//! coefficients make many of them degenerate.

use fastrand::Rng;
use s2qp::{Solver, Status, nlp};
use s2qp_tests::assert_close;

const VARIABLES: usize = 8;
const ROWS: usize = 10;
const SEEDS: u64 = 100;

type Vector = [f64; VARIABLES];

nlp! {
    /// With a `weight` of 0 it is linear.
    struct Program { cost: Vector, weight: f64, bend: Vector, rows: Vec<Vector>, least: Vec<f64> }

    var x[8];
    minimize dot(cost, x) + weight * dot(bend, x)^2;
    subject to dot(rows[i], x) >= least[i] for i in 0..rows.len();
}

fn vector(random: &mut Rng) -> Vector {
    std::array::from_fn(|_| f64::from(random.i32(-3..=3) * i32::from(random.bool())))
}

fn dot(a: &Vector, b: &Vector) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn add(sum: &mut Vector, factor: f64, term: &Vector) {
    (0..VARIABLES).for_each(|j| sum[j] += factor * term[j]);
}

/// A program whose rows hold at `point`, and let it move along `ray` for ever. The objective
/// falls along that ray, unless it is zero.
fn open_along(ray: &Vector, point: &Vector, random: &mut Rng) -> Program {
    let mut facing = |sign: f64| {
        let drawn = vector(random);
        drawn.map(|entry| entry * sign * dot(&drawn, ray).signum())
    };
    let rows: Vec<Vector> = (0..ROWS).map(|_| facing(1.0)).collect();
    let (mut cost, drawn) = (facing(-1.0), facing(1.0));
    add(&mut cost, -1.0, ray);
    let mut bend = drawn.map(|entry| entry * dot(ray, ray));
    add(&mut bend, -dot(&drawn, ray), ray);
    let least = rows
        .iter()
        .map(|row| dot(row, point) - f64::from(random.u8(0..2)));
    Program {
        cost,
        weight: 0.0,
        bend,
        least: least.collect(),
        rows,
    }
}

/// Each seed gives a linear program and a quadratic one, with a feasible point and a falling ray.
fn unbounded_programs() -> impl Iterator<Item = (Program, Vector, Rng)> {
    (0..2 * SEEDS).map(|seed| {
        let mut random = Rng::with_seed(seed / 2);
        let (mut ray, point) = (vector(&mut random), vector(&mut random));
        ray[0] = 1.0;
        let mut program = open_along(&ray, &point, &mut random);
        program.weight = 0.01 * (seed % 2) as f64;
        (program, point, random)
    })
}

/// Changes the cost so that `point` has multipliers, and returns the objective there.
fn plant_optimum(program: &mut Program, point: &Vector, random: &mut Rng) -> f64 {
    let bent = dot(&program.bend, point);
    program.cost = program
        .bend
        .map(|entry| -2.0 * program.weight * bent * entry);
    for (row, &least) in program.rows.iter().zip(&program.least) {
        if dot(row, point) == least {
            add(&mut program.cost, f64::from(random.u8(0..3)), row);
        }
    }
    dot(&program.cost, point) + program.weight * bent * bent
}

/// Makes the first row contradict the sum of the next three.
fn plant_conflict(program: &mut Program) {
    let mut row = [0.0; VARIABLES];
    (1..4).for_each(|i| add(&mut row, -1.0, &program.rows[i]));
    program.rows[0] = row;
    program.least[0] = 1.0 - program.least[1..4].iter().sum::<f64>();
}

#[test]
fn a_point_with_planted_multipliers_is_the_optimum() {
    for (mut program, point, mut random) in unbounded_programs() {
        let optimum = plant_optimum(&mut program, &point, &mut random);
        assert_close(program.solve().unwrap().objective(), optimum, 1e-6);
    }
}

#[test]
fn a_row_that_contradicts_a_sum_of_others_is_infeasible() {
    for (mut program, ..) in unbounded_programs() {
        plant_conflict(&mut program);
        assert_eq!(program.solve().unwrap_err().status(), Status::Infeasible);
    }
}

#[test]
fn a_warm_start_from_an_unrelated_program_changes_no_outcome() {
    let mut solver = Solver::new(unbounded_programs().next().unwrap().0);
    for (index, (mut program, point, mut random)) in unbounded_programs().enumerate() {
        let optimum = plant_optimum(&mut program, &point, &mut random);
        let conflicts = index % 3 == 0;
        if conflicts {
            plant_conflict(&mut program);
        }
        *solver.problem_mut() = program;
        if conflicts {
            assert_eq!(solver.solve().unwrap_err().status(), Status::Infeasible);
        } else {
            assert_close(solver.solve().unwrap().objective(), optimum, 1e-6);
        }
    }
}

#[test]
fn a_falling_ray_is_unbounded() {
    let mut undecided = 0;
    for (program, ..) in unbounded_programs() {
        match program.solve().unwrap_err().status() {
            Status::Unbounded => {}
            Status::Stalled | Status::IterationLimit => undecided += 1,
            wrong => panic!("{wrong:?}"),
        }
    }
    // Round-off far from the origin can hide the ray.
    assert!(undecided <= SEEDS / 25, "{undecided}");
}
