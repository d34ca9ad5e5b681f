//! Primal-dual active-set steps: solve with the working set held, then change every wrong entry at
//! once. They end in one or two factorizations from a good guess, but may cycle from a poor one. Where
//! few entries are wrong, an [exchange](super::exchange) finds their states with the same factors.

use std::ops::ControlFlow::{self, Break, Continue};

use super::exchange::Exchange;
use super::program::clip_to_bounds;
use super::quality::{assess, complete};
use super::shift::ConvexKkt;
use super::states::{fit_states, next_change, update_states};
use super::{Accuracy, Activity, Estimate, Qp, Solution};
use crate::api::clock::Halt;
use crate::linear::vector::{add_scaled, all_finite, clip, max_norm};
use crate::linear::{Inertia, REMOVED, UNREFINED};

const MOST_STEPS: usize = 20;
/// The rounds of exchanges that one factorization serves.
const MOST_EXCHANGES: usize = 8;
/// A step is a setback unless it lowers the least error so far to this share, or makes few changes,
/// and fewer than any before it.
const LEAST_PROGRESS: f64 = 0.9;
const FEW_CHANGES: usize = 10;
const MOST_SETBACKS: usize = 3;
/// Above this residual, the working set's equations have no solution.
const CONSISTENT_RESIDUAL: f64 = 1e-6;
/// Above this one, the factors have hardly solved them at all.
const FAILED_RESIDUAL: f64 = 0.1;

/// Breaks if it has solved the program.
pub(super) fn solve(
    qp: &Qp<'_>,
    accuracy: &Accuracy,
    guess: &Estimate,
    (system, exchange): (&mut ConvexKkt, &mut Option<Exchange>),
    solution: &mut Solution,
) -> Result<ControlFlow<()>, Halt> {
    solution.estimate.set(guess);
    fit_states(qp, &mut solution.estimate.states);
    let (mut fewest_changes, mut setbacks) = (usize::MAX, 0);
    let mut least_error = f64::INFINITY;
    let mut keeps_rows = false;
    for _ in 0..MOST_STEPS {
        let is_borrowed = system.is_borrowed;
        let is_posed =
            (keeps_rows && go_on(qp, system, solution)?) || begin(qp, guess, system, solution)?;
        if !is_posed {
            break;
        }
        let residual = solve_working_set(qp, accuracy, (system, exchange), solution)?;
        let shift = system.total_shift(qp);
        if !all_finite(&solution.estimate.multipliers) || exceeds_penalty(qp, &solution.estimate) {
            break;
        }
        let [of_variables, of_rows] = update_states(qp, solution);
        let changes = of_variables + of_rows;
        keeps_rows = !is_borrowed && changes > 0 && of_rows == 0;
        if clip_to_bounds(qp, &mut solution.step.moves) {
            complete(qp, shift, solution);
        }
        let quality = assess(qp, shift, accuracy, solution);
        let accurate = quality.error <= accuracy.error;
        let settled = changes == 0 && quality.decrease >= -qp.scales.noise;
        // Floors that hold a step back leave errors that look small, and that never fall.
        let is_held_back = accurate
            && changes == 0
            && residual > FAILED_RESIDUAL
            && quality.decrease > qp.scales.noise;
        if is_held_back {
            break;
        }
        if (accurate && quality.decrease > quality.unpaid)
            || (settled && (accurate || residual < CONSISTENT_RESIDUAL))
        {
            (solution.shift, solution.rough, solution.estimate.informed) =
                (system.shift, false, true);
            system.keep();
            return Ok(Break(()));
        }
        let is_closing_in = changes < fewest_changes && changes <= FEW_CHANGES;
        setbacks += usize::from(!is_closing_in && quality.error > LEAST_PROGRESS * least_error);
        least_error = least_error.min(quality.error);
        fewest_changes = fewest_changes.min(changes);
        if (changes == 0 && !is_borrowed) || setbacks == MOST_SETBACKS {
            break;
        }
    }
    Ok(Continue(()))
}

/// Takes a complete candidate to the solution of the working set's equations, and from there to a
/// better working set's if the same factors can. Returns the relative residual.
fn solve_working_set(
    qp: &Qp<'_>,
    accuracy: &Accuracy,
    (system, exchange): (&mut ConvexKkt, &mut Option<Exchange>),
    solution: &mut Solution,
) -> Result<f64, Halt> {
    let size = pose(qp, system, solution).max(f64::MIN_POSITIVE);
    system.kkt.solve(&mut system.vector, UNREFINED)?;
    let residual = advance(qp, system, solution) / size;
    let residual = refine(qp, accuracy, residual, system, solution)?;
    if !exchange_entries(qp, (system, exchange), solution)? {
        return Ok(residual);
    }
    let residual = pose(qp, system, solution) / size;
    refine(qp, accuracy, residual, system, solution)
}

/// Improves a posed candidate if its relative residual calls for it, and returns the new one.
fn refine(
    qp: &Qp<'_>,
    accuracy: &Accuracy,
    mut residual: f64,
    system: &mut ConvexKkt,
    solution: &mut Solution,
) -> Result<f64, Halt> {
    if residual > accuracy.residual {
        residual *= system
            .kkt
            .solve(&mut system.vector, accuracy.residual / residual)?;
        advance(qp, system, solution);
    }
    Ok(residual)
}

/// Takes a posed candidate to other working sets, as far as the factors at hand can. Returns whether it
/// did.
fn exchange_entries(
    qp: &Qp<'_>,
    (system, exchange): (&mut ConvexKkt, &mut Option<Exchange>),
    solution: &mut Solution,
) -> Result<bool, Halt> {
    // A program that needs a δ has many local solutions, and pivots would settle for the nearest.
    if system.shift > 0.0 || system.kkt.border_capacity() == 0 {
        return Ok(false);
    }
    let mut change = next_change(qp, solution, 0);
    if change.is_some() && exchange.is_none() {
        *exchange = Exchange::new(&system.kkt, qp.matrix.structure);
    }
    let Some(exchange) = exchange else {
        return Ok(false);
    };
    exchange.clear();
    let mut rounds = 0;
    while rounds < MOST_EXCHANGES
        && let Some((first, _)) = change
        && !exceeds_penalty(qp, &solution.estimate)
        && exchange.find_states(qp, system, solution, first)
    {
        exchange.pose(qp, system, solution);
        system.kkt.solve(&mut system.vector, UNREFINED)?;
        exchange.adopt(qp, system, solution);
        advance(qp, system, solution);
        (change, rounds) = (next_change(qp, solution, 0), rounds + 1);
    }
    if rounds > 0 {
        remove_entries(qp, system, solution);
        system.defer(qp);
    }
    Ok(rounds > 0)
}

/// Sets D and F, and the s and y from which a solve finds the change. That y is the guess's, so the
/// change is small near a solution.
fn hold_working_set(
    qp: &Qp<'_>,
    guess: &Estimate,
    added_diagonal: &mut [f64],
    solution: &mut Solution,
) {
    let (n, estimate) = (qp.variables(), &mut solution.estimate);
    let (multipliers, states) = (&mut estimate.multipliers, &estimate.states);
    let (variables, rows) = added_diagonal.split_at_mut(n);
    let held = states.iter().zip(qp.lower.iter().zip(qp.upper));
    for ((s, added), (state, (&lower, &upper))) in
        solution.step.moves.iter_mut().zip(variables).zip(held)
    {
        (*s, *added) = match state {
            Activity::Lower => (lower, REMOVED),
            Activity::Upper => (upper, REMOVED),
            _ => (0.0, 0.0),
        };
    }
    let known = states[n..].iter().zip(&guess.multipliers[n..]);
    for (row, ((y, added), (state, &guessed))) in
        multipliers[n..].iter_mut().zip(rows).zip(known).enumerate()
    {
        let [below, above] = qp.penalties.of(row);
        (*y, *added) = match state {
            Activity::Free => (0.0, REMOVED),
            Activity::Below => (-below, REMOVED),
            Activity::Above => (above, REMOVED),
            Activity::Lower | Activity::Upper => (clip(guessed, -below, above), 0.0),
        };
    }
}

/// Factors the working set's matrix, and completes a first candidate, which is often the guess itself.
/// Returns false if round-off rules the factors.
fn begin(
    qp: &Qp<'_>,
    guess: &Estimate,
    system: &mut ConvexKkt,
    solution: &mut Solution,
) -> Result<bool, Halt> {
    hold_working_set(qp, guess, &mut system.added_diagonal, solution);
    let (n, multipliers) = (qp.variables(), &mut solution.estimate.multipliers);
    if !system.borrows() && system.factor(qp, &multipliers[n..])? == Inertia::Indefinite {
        return Ok(false);
    }
    if guess.is_balanced
        && max_norm(&solution.step.moves[..n]) == 0.0
        && multipliers[n..] == guess.multipliers[n..]
    {
        multipliers.copy_from_slice(&guess.multipliers);
        solution.step.clear();
    } else {
        complete(qp, system.total_shift(qp), solution);
    }
    Ok(true)
}

/// The same where only variables have changed their states. The last candidate has been clipped, so it
/// already holds them. Returns false if δ must rise.
fn go_on(qp: &Qp<'_>, system: &mut ConvexKkt, solution: &Solution) -> Result<bool, Halt> {
    remove_entries(qp, system, solution);
    system.refactor(qp)
}

/// A variable is held by leaving the system, and a row by staying in it.
fn remove_entries(qp: &Qp<'_>, system: &mut ConvexKkt, solution: &Solution) {
    let entries = system
        .added_diagonal
        .iter_mut()
        .zip(&solution.estimate.states);
    for (k, (added, state)) in entries.enumerate() {
        *added = if state.is_active() == (k < qp.variables()) {
            REMOVED
        } else {
            0.0
        };
    }
}

/// Writes the residual of the working set's equations at a complete candidate. Returns its norm.
fn pose(qp: &Qp<'_>, system: &mut ConvexKkt, solution: &Solution) -> f64 {
    let (n, estimate) = (qp.variables(), &solution.estimate);
    let (variables, rows) = system.vector.split_at_mut(n);
    variables.copy_from_slice(&estimate.multipliers[..n]);
    let rows = rows.iter_mut().zip(&estimate.states[n..]);
    for ((side, &state), (lower, upper, moved)) in rows.zip(qp.rows(&solution.step.moves)) {
        *side = if state == Activity::Lower {
            lower
        } else {
            upper
        } - moved;
    }
    system.kkt.norm(&system.vector)
}

/// Adds the change that has been solved for, and poses what is left.
fn advance(qp: &Qp<'_>, system: &mut ConvexKkt, solution: &mut Solution) -> f64 {
    let n = qp.variables();
    add_scaled(&mut solution.step.moves[..n], 1.0, &system.vector);
    add_scaled(
        &mut solution.estimate.multipliers[n..],
        1.0,
        &system.vector[n..],
    );
    complete(qp, system.total_shift(qp), solution);
    pose(qp, system, solution)
}

/// Whether a held row would be cheaper to violate. Which rows give way is a combinatorial
/// question, and is left to the interior-point method.
fn exceeds_penalty(qp: &Qp<'_>, estimate: &Estimate) -> bool {
    estimate.multipliers[qp.variables()..]
        .iter()
        .enumerate()
        .any(|(row, &y)| {
            let [below, above] = qp.penalties.of(row);
            y < -below || y > above
        })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{Subproblem, assert_near};

    /// The solution, if the steps find one, and the number of factorizations.
    fn run(problem: &Subproblem, guess: &Estimate, shift: f64) -> (Option<Solution>, usize) {
        let (qp, mut solution) = (problem.confined(), Solution::zero(&problem.structure));
        let mut system = ConvexKkt::new(&problem.structure).unwrap();
        system.begin();
        system.shift = shift;
        let solved = solve(
            &qp,
            &Accuracy::full(),
            guess,
            (&mut system, &mut None),
            &mut solution,
        )
        .unwrap()
        .is_break();
        (solved.then_some(solution), system.kkt.factor_time.calls)
    }

    #[test]
    fn what_is_accepted_is_optimal_and_a_right_guess_takes_one_factorization() {
        let (mut solved, mut at_once) = (0, 0);
        for seed in 0..400 {
            let problem = Subproblem::random(seed, 6);
            let (Some(solution), _) = run(&problem, &Estimate::none(&problem.structure), 0.0)
            else {
                continue;
            };
            let error = problem.optimality_error(
                &problem.shifted(&solution),
                &problem.s(&solution.step),
                &solution.estimate,
            );
            assert_near(error, 0.0, 1e-6);
            solved += 1;
            // A step may be accepted with states that have just changed within the tolerance.
            at_once += usize::from(matches!(
                run(&problem, &solution.estimate, solution.shift),
                (Some(_), 1)
            ));
        }
        assert!(
            solved > 80 && 20 * at_once > 19 * solved,
            "{at_once} of {solved}"
        );
    }
}
