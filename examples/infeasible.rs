//! Three tanks must hold their volumes on the least floor space, and there is not enough steel.
//! The error names the constraints in conflict, and leaves out the one that is not.

use s2qp::{Solver, Status, nlp};

nlp! {
    struct Tanks { volumes: Vec<f64>, sheet: f64 }

    var radius[volumes.len()], height[volumes.len()] in 0.1.., start 1;
    let lid(i) = PI * radius[i]^2;
    let wall(i) = 2 * PI * radius[i] * height[i];

    minimize sum(lid(i) for i in 0..volumes.len());
    subject to
        capacity: lid(tank) * height[tank] >= volumes[tank] for tank in 0..volumes.len();
        ceiling: height[tank] <= 4 for tank in 0..volumes.len();
        steel: sum(2 * lid(i) + wall(i) for i in 0..volumes.len()) <= sheet;
}

fn main() -> Result<(), s2qp::Error> {
    let mut solver = Solver::new(Tanks {
        volumes: vec![5.0, 10.0, 20.0],
        sheet: 70.0,
    });
    let error = solver.solve().expect_err("70 m² of steel are too few");
    println!("{error}\n");

    assert_eq!(error.status(), Status::Infeasible);
    let mut names: Vec<&str> = error.constraints().iter().map(|c| c.name()).collect();
    names.dedup();
    assert_eq!(names, ["capacity", "steel"]);

    // With steel to spare, every tank reaches the ceiling: 35 m³ stand on 35 / 4 m².
    solver.problem_mut().sheet = 100.0;
    let solution = solver.solve()?;
    println!("With 100 m² of steel:\n{solution}");
    assert!((solution.objective() - 35.0 / 4.0).abs() < 1e-6);
    Ok(())
}

#[test]
fn runs() {
    main().unwrap();
}
