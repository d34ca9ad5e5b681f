//! After a mistake, the uses of the model raise no errors of their own.
use s2qp::{Solver, nlp};

nlp! {
    struct Model { n: usize }
    var x[n] in 0..1;
    let cost = x[0]**2;
    minimize cost;
    subject to floor: [x[0], x[1]] > 1;
}

fn main() -> Result<(), s2qp::Error> {
    let mut solver = Solver::new(Model { n: 2 });
    let solution = solver.solve()?;
    println!("{} {}", solution.x[0], solution.duals().floor[1]);
    println!("{}", Model { n: 2 }.solve()?.x[0]);

    let problem = nlp! { var y; minimize y^2; subject to cap: y = 1; };
    let solution = problem.solve()?;
    println!("{} {} {}", solution.y, solution.duals().cap, solution.objective());
    Ok(())
}
