//! A local solution of a nonconvex program, by the proximal point method: solve it with the δ that
//! makes it convex, centred on the point so far, search along that step, and repeat. Once the
//! active set is one on which H is convex, δ falls to zero and the last solve is exact.

use super::{Accuracy, Estimate, LineSearch, Qp, QpSolver, Solution, Step};
use crate::api::Fault;
use crate::api::clock::{Deadline, Halt};
use crate::linear::vector::max_norm;
use crate::linear::{Buffer, Structure};

const MOST_ROUNDS: usize = 50;
/// A round that adds less than this share to the decrease is the last.
const LEAST_GAIN: f64 = 1e-9;

pub(crate) struct LocalSolver {
    solver: QpSolver,
    line_search: LineSearch,
    round: Solution,
    gradient: Buffer,
    lower: Buffer,
    upper: Buffer,
    /// The local solution.
    pub(crate) step: Step,
    /// A guess before a solve, and the solution's multipliers after it.
    pub(crate) estimate: Estimate,
}

impl LocalSolver {
    pub(crate) fn new(structure: &Structure) -> Result<Self, Fault> {
        Ok(Self {
            solver: QpSolver::new(structure)?,
            line_search: LineSearch::new(structure),
            round: Solution::zero(structure),
            gradient: Buffer::zeros(structure.variables()),
            lower: Buffer::zeros(structure.entries()),
            upper: Buffer::zeros(structure.entries()),
            step: Step::zero(structure),
            estimate: Estimate::none(structure),
        })
    }

    /// Descends from s = 0. The variables' bounds must be finite.
    pub(crate) fn solve(&mut self, qp: &Qp<'_>, deadline: Deadline) -> Result<(), Halt> {
        self.solver.kkt().deadline = deadline;
        self.solver.reset(false);
        self.step.clear();
        let (mut total, mut strictly) = (0.0, false);
        for _ in 0..MOST_ROUNDS {
            let (length, gain) = self.descend(qp, strictly)?;
            total += gain;
            let exact = self.round.shift == 0.0 && !self.round.rough && length == 1.0;
            let stuck = gain <= (LEAST_GAIN * total).max(qp.scales.noise);
            if exact || (stuck && strictly) {
                break;
            }
            // A step that is convex only on its own active set need not be one of descent.
            strictly = stuck;
        }
        Ok(())
    }

    /// One round. Returns the multiple of its step that was taken, and the decrease.
    fn descend(&mut self, qp: &Qp<'_>, strictly: bool) -> Result<(f64, f64), Halt> {
        qp.recentre(
            &self.step,
            &mut self.gradient,
            &mut self.lower,
            &mut self.upper,
        );
        let centred = Qp {
            gradient: &self.gradient,
            lower: &self.lower,
            upper: &self.upper,
            ..*qp
        };
        self.solver.reset(true);
        if strictly {
            self.solver.solve_strictly_convex(
                &centred,
                &Accuracy::full(),
                &self.estimate,
                &mut self.round,
            )?;
        } else {
            self.solver
                .solve(&centred, &Accuracy::full(), &self.estimate, &mut self.round)?;
        }
        self.estimate.set(&self.round.estimate);
        let (n, step) = (qp.variables(), &self.round.step);
        if max_norm(&step.moves[..n]) == 0.0 {
            return Ok((1.0, 0.0));
        }
        let newton = self.round.shift == 0.0 && centred.decrease(step, 1.0) >= -qp.scales.noise;
        let length = if newton {
            1.0
        } else {
            let longest = qp
                .room(&self.step.moves, &step.moves, 0..n)
                .clamp(1.0, 1.0 / f64::EPSILON);
            self.line_search.minimize(&centred, step, longest)
        };
        let gain = centred.decrease(step, length);
        self.step.advance(qp, length, &step.moves);
        Ok((length, gain))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::qp::Activity;
    use crate::testing::{Subproblem, assert_near};

    #[test]
    fn it_descends_to_a_stationary_point_of_the_nonconvex_program() {
        let mut saddles = 0;
        for seed in 0..300 {
            let problem = Subproblem::random(seed, 6);
            let mut solver = LocalSolver::new(&problem.structure).unwrap();
            solver
                .solve(&problem.confined(), Deadline::default())
                .unwrap();
            let s = problem.s(&solver.step);
            assert!(
                problem.decrease(&problem.hessian, &s) >= -1e-9,
                "seed {seed}"
            );
            assert_near(
                problem.optimality_error(&problem.hessian, &s, &solver.estimate),
                0.0,
                1e-3,
            );
            let held =
                |k: usize| matches!(solver.estimate.states[k], Activity::Lower | Activity::Upper);
            saddles += usize::from(problem.least_curvature(held) < -1e-6);
        }
        // Only a start that is already stationary in some variable can stay on a saddle.
        assert!(saddles < 30, "{saddles}");
    }
}
