//! Moves entries in and out of the working set without another factorization, by principal pivoting.
//!
//! The entries that have wanted a change are the *members*. Let m be an entry's move, s or Js, and λ its
//! multiplier. A free member takes a Δλ, and a held one a −Δm. A symmetric tableau gives from those the
//! −Δm of each free member, and the −Δλ of each held one. A change of state exchanges a member's input
//! and output, which is a pivot on the tableau.

use super::shift::ConvexKkt;
use super::states::{next_change, next_state};
use super::{Activity, Qp, Solution};
use crate::linear::vector::{add_scaled, scale};
use crate::linear::{BUNDLE, Border, Kkt, MOST_COLUMNS, Structure};

/// Pivots may cycle, so they end at so many for each member.
const MOST_PIVOTS: usize = 4;
/// An entry may soon want a change if it has gone this share of the way to its limit.
const LEAST_APPROACH: f64 = 0.3;

/// The padding keeps a column's entries from sharing a set of the cache.
type Row = [f64; MOST_COLUMNS + 8];

pub(super) struct Exchange {
    border: Border,
    /// For each member: its entry, its state, and its m if it is free, or else its λ.
    entries: Vec<usize>,
    states: Vec<Activity>,
    values: Vec<f64>,
    tableau: Vec<Row>,
}

impl Exchange {
    pub(super) fn new(kkt: &Kkt, structure: &Structure) -> Option<Self> {
        Some(Self {
            border: Border::new(kkt, structure)?,
            entries: Vec::with_capacity(MOST_COLUMNS),
            states: Vec::with_capacity(MOST_COLUMNS),
            values: Vec::with_capacity(MOST_COLUMNS),
            tableau: Vec::with_capacity(MOST_COLUMNS),
        })
    }

    /// Touches all its memory, so that no solve has to wait for a page.
    pub(super) fn touch(&mut self) {
        self.border.touch();
        self.tableau.resize(MOST_COLUMNS, [0.0; _]);
    }

    /// Forgets the members, since there are new factors.
    pub(super) fn clear(&mut self) {
        self.entries.clear();
        self.states.clear();
    }

    /// Takes a complete candidate that solves its working set's equations, and finds the best states of
    /// the members and of all the entries that want a change, from `first` on. Returns false if pivots
    /// cannot find them.
    pub(super) fn find_states(
        &mut self,
        qp: &Qp<'_>,
        system: &ConvexKkt,
        at: &Solution,
        mut first: usize,
    ) -> bool {
        let (known, capacity) = (self.entries.len(), system.kkt.border_capacity());
        let estimate = &at.estimate;
        while let Some((k, _)) = next_change(qp, at, first) {
            first = k + 1;
            if estimate.states[k].is_elastic() || self.entries.len() == capacity {
                return false;
            } else if !self.entries.contains(&k) {
                self.entries.push(k);
                self.states.push(estimate.states[k]);
            }
        }
        if self.entries.len() > known {
            self.fill_bundle(qp, at);
        }
        self.admit(qp, system, known);
        self.values.clear();
        for (&k, state) in self.entries.iter().zip(&self.states) {
            let values = [&at.step.moves, &estimate.multipliers];
            self.values.push(values[usize::from(state.is_active())][k]);
        }
        for _ in 0..MOST_PIVOTS * self.entries.len() {
            let Some((member, state)) = self.most_wrong(qp) else {
                return true;
            };
            if !self.pivot(qp, member, state) {
                break;
            }
        }
        false
    }

    /// A bundle costs the same when it is full, so the free entries that have gone furthest towards a
    /// limit take its spare places. That often saves a round.
    fn fill_bundle(&mut self, qp: &Qp<'_>, at: &Solution) {
        let mut nearest = [(LEAST_APPROACH, None); BUNDLE];
        let nearest = &mut nearest[..self.entries.len().wrapping_neg() % BUNDLE];
        let limits = qp.lower.iter().zip(qp.upper);
        let entries = at.estimate.states.iter().zip(&at.step.moves).zip(limits);
        for (k, ((&state, &moved), (lower, upper))) in entries.enumerate() {
            let Some((least, _)) = nearest.first() else {
                break;
            };
            let is_nearer = moved < least * lower || moved > least * upper;
            if state == Activity::Free && is_nearer && !self.entries.contains(&k) {
                nearest[0] = (moved / if moved > 0.0 { upper } else { lower }, Some(k));
                nearest.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
            }
        }
        self.entries
            .extend(nearest.iter().filter_map(|near| near.1));
        self.states.resize(self.entries.len(), Activity::Free);
    }

    /// Extends the tableau to the new members, as if they had been there for the pivots so far.
    fn admit(&mut self, qp: &Qp<'_>, system: &ConvexKkt, known: usize) {
        // 1 for a member that has become held since the factorization, and −1 for one that has been freed.
        let mut signs = [0.0; MOST_COLUMNS];
        for ((sign, &k), state) in signs.iter_mut().zip(&self.entries).zip(&self.states) {
            let was_held = system.kkt.is_removed(k) == (k < qp.variables());
            *sign = f64::from(state.is_active()) - f64::from(was_held);
        }
        let exchanged = || (0..known).filter(|&member| signs[member] != 0.0);
        let factored = (&*system.kkt, &qp.matrix, system.total_shift(qp));
        self.tableau.truncate(known);
        self.border.extend(factored, &self.entries, known, |raw| {
            let (own, mut row) = (raw.len() - 1, [0.0; _]);
            for ((value, &raw), &sign) in row.iter_mut().zip(raw).zip(&signs) {
                *value = if sign == 0.0 { raw } else { 0.0 };
            }
            for member in exchanged() {
                let factor = -signs[member] * raw[member];
                add_scaled(&mut row[..own], factor, &self.tableau[member]);
            }
            for member in exchanged() {
                row[own] -= signs[member] * raw[member] * row[member];
            }
            for (other, &value) in self.tableau.iter_mut().zip(&row) {
                other[own] = value;
            }
            self.tableau.push(row);
        });
    }

    /// The member whose change is worth most to the objective, with its next state.
    fn most_wrong(&self, qp: &Qp<'_>) -> Option<(usize, Activity)> {
        let (mut best, mut most) = (None, -1.0);
        for (member, (k, state, value)) in self.members().enumerate() {
            if let Some(next) = next_state(qp, k, state, [value, value, qp.lower[k], qp.upper[k]]) {
                let miss = value - move_of(qp, k, next, 0.0);
                let worth = miss * miss / self.tableau[member][member].abs();
                if worth > most {
                    (best, most) = (Some((member, next)), worth);
                }
            }
        }
        best
    }

    /// Changes a member's state. Returns false if the program is not convex along its move.
    fn pivot(&mut self, qp: &Qp<'_>, member: usize, next: Activity) -> bool {
        let (count, k, own) = (
            self.entries.len(),
            self.entries[member],
            self.tableau[member],
        );
        let inverse = 1.0 / own[member];
        if !inverse.is_normal() || (inverse > 0.0) != next.is_active() {
            return false;
        }
        // The input that takes its move to a limit, or its multiplier to 0.
        let input = (self.values[member] - move_of(qp, k, next, 0.0)) * inverse;
        add_scaled(&mut self.values, -input, &own);
        self.values[member] = match std::mem::replace(&mut self.states[member], next) {
            Activity::Free => input,
            held => move_of(qp, k, held, 0.0) - input,
        };
        for (row, coupling) in self.tableau.iter_mut().zip(&own) {
            add_scaled(&mut row[..count], -coupling * inverse, &own);
            row[member] = coupling * inverse.abs();
        }
        self.tableau[member] = own;
        scale(&mut self.tableau[member][..count], inverse.abs());
        self.tableau[member][member] = -inverse;
        true
    }

    /// Gives the members their states, and turns the candidate's residual into the right-hand side that
    /// gives them their values.
    pub(super) fn pose(&self, qp: &Qp<'_>, system: &mut ConvexKkt, at: &mut Solution) {
        let (kkt, vector) = (&system.kkt, &mut system.vector);
        for (k, state, value) in self.members() {
            at.estimate.states[k] = state;
            vector[k] = if k < qp.variables() {
                at.estimate.multipliers[k] - multiplier_of(state, value)
            } else {
                move_of(qp, k, state, value) - at.step.moves[k]
            };
        }
        for (k, state, value) in self.members().filter(|&(k, ..)| kkt.is_removed(k)) {
            let (unknown, wanted) = unknown(qp, at, (k, state, value));
            self.border
                .subtract_column(kkt, k, wanted - *unknown, vector);
        }
    }

    /// Sets each member's s or y, unless it is for the solve in `system.vector` to find.
    pub(super) fn adopt(&self, qp: &Qp<'_>, system: &mut ConvexKkt, at: &mut Solution) {
        for (k, state, value) in self.members() {
            if system.kkt.is_removed(k) || state.is_active() == (k < qp.variables()) {
                let (unknown, wanted) = unknown(qp, at, (k, state, value));
                (*unknown, system.vector[k]) = (wanted, 0.0);
            }
        }
    }

    fn members(&self) -> impl Iterator<Item = (usize, Activity, f64)> {
        let members = self.entries.iter().zip(&self.states).zip(&self.values);
        members.map(|((&k, &state), &value)| (k, state, value))
    }
}

/// A member's unknown in the linear system, s or y, and what the pivots have made of it.
fn unknown<'a>(
    qp: &Qp<'_>,
    at: &'a mut Solution,
    (k, state, value): (usize, Activity, f64),
) -> (&'a mut f64, f64) {
    if k < qp.variables() {
        (&mut at.step.moves[k], move_of(qp, k, state, value))
    } else {
        (&mut at.estimate.multipliers[k], multiplier_of(state, value))
    }
}

fn move_of(qp: &Qp<'_>, k: usize, state: Activity, if_free: f64) -> f64 {
    match state {
        Activity::Lower => qp.lower[k],
        Activity::Upper => qp.upper[k],
        _ => if_free,
    }
}

fn multiplier_of(state: Activity, if_held: f64) -> f64 {
    if state.is_active() { if_held } else { 0.0 }
}

#[cfg(test)]
mod tests;
