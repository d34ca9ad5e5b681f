//! The flight of quadrotor_function_model.rs. Run by race_mpc.py.

mod meter;
mod quadrotor_function_model;

use quadrotor_function_model::Quadrotor;
use s2qp::Solver;

fn main() -> Result<(), s2qp::Error> {
    let now = [
        0.2, -0.1, 0.0, 0.96, 0.28, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0,
    ];
    let mut solver = Solver::new(Quadrotor {
        n: meter::horizon(),
        now,
        goal: [0.0; 3],
    });
    for tick in 0..meter::TICKS {
        let mut next = meter::solve(&mut solver)?.x[1];
        for i in 7..13 {
            next[i] += 0.03 * ((tick * (i - 6)) as f64).sin();
        }
        solver.problem_mut().now = next;
        solver.problem_mut().goal =
            [[0.0, 0.0, 0.0], [1.0, -1.0, 0.5], [-1.0, 0.5, 1.0]][tick / 40];
    }
    Ok(())
}
