//! The chain rule, which carries derivatives by slots to derivatives by variables.
//!
//! With the local matrices L and W of the plan, and a variable's own gradient the unit vector:
//!
//! - the gradient of slot s is `G[s] = Σₐ L[s, a] G[a]`;
//! - the adjoint of slot a is `Σₛ L[s, a] adjoint[s]`, from the multipliers backwards;
//! - the Hessian is `Gᵀ W G`.
//!
//! The products go row by row through one dense accumulator, so the memory follows the entries of
//! the results and not the number of multiplications. A small model also has the products of G in
//! one flat list, since it spends more on entering its short rows than on their arithmetic.

use std::mem::{replace, take};

use s2qp_core::{Part, Pattern};

use super::passes::scatter;
use super::schedule::Numbering;
use super::sparse::Rows;
use super::{MAX_DENSE_ENTRIES, Refusal};
use crate::memory::{self, OutOfMemory};

/// A slot, and the position of an entry that belongs to it.
type Link = (u32, u32);

/// The longest flat list: beyond the cache it would only cost memory.
const MOST_LISTED: usize = 1 << 17;

pub(super) struct Chain {
    numbering: Numbering,
    /// The pattern of L.
    local: Rows<u32>,
    /// The pattern of G, with sorted rows.
    pub(super) gradients: Rows<u32>,
    /// For each variable, the slots with second derivatives that depend on it, and where in G.
    dependents: Rows<Link>,
    /// For each slot, its partners in the symmetric W, and where in the triangle. A variable
    /// lists no variable.
    partners: Rows<Link>,
    /// Where in the Hessian the first entries of W land, which are those of two variables.
    direct: Vec<u32>,
    /// The first slot that reads an intermediate value. Before it, G is L.
    first_indirect: usize,
    /// From there on each `G[target] += L[factor] G[source]`, unless those are too many.
    products: Option<Vec<[u32; 3]>>,
    /// The entries of G.
    gradient_values: Vec<f64>,
    /// The entries of W.
    pub(super) local_hessian: Vec<f64>,
    /// A number for each variable and intermediate value; zero between uses.
    accumulator: Vec<f64>,
}

impl Chain {
    /// Takes the patterns of L and W, and gives the Hessian's too.
    pub(super) fn new(
        numbering: Numbering,
        local: Rows<u32>,
        second: Rows<u32>,
    ) -> Result<(Self, Rows<u32>), Refusal> {
        let gradients = gradient_pattern(numbering, &local)?;
        let partners = partners(numbering, &second)?;
        let curved = (0..numbering.objective).filter(|&slot| !partners.row(slot).is_empty());
        let dependents = Rows::group(
            numbering.variables,
            curved.flat_map(|slot| {
                let columns = &gradients.items;
                (gradients.span(slot))
                    .map(move |at| (columns[at] as usize, (slot as u32, at as u32)))
            }),
        )?;
        let mut gradient_values = memory::filled(0.0, gradients.items.len())?;
        gradient_values[..numbering.variables].fill(1.0);
        let reads_variables = |slot| {
            local
                .row(slot)
                .last()
                .is_none_or(|&input| (input as usize) < numbering.variables)
        };
        let first_indirect = (numbering
            .intermediates()
            .find(|&slot| !reads_variables(slot)))
        .unwrap_or(numbering.objective);
        let mut chain = Self {
            numbering,
            local,
            gradients,
            dependents,
            partners,
            direct: Vec::new(),
            first_indirect,
            products: None,
            gradient_values,
            local_hessian: memory::filled(0.0, second.items.len())?,
            accumulator: memory::filled(0.0, numbering.objective)?,
        };
        let hessian = chain.hessian_pattern(&second)?;
        chain.direct = memory::with_capacity(second.spans(0..numbering.variables).len())?;
        for row in 0..numbering.variables {
            (chain.direct).extend(hessian.positions(row, second.row(row)));
        }
        chain.products = chain.list_products();
        Ok((chain, hessian))
    }

    fn list_products(&self) -> Option<Vec<[u32; 3]>> {
        let slots = self.first_indirect..self.numbering.rows().end;
        let inputs = &self.local.items[self.local.spans(slots.clone())];
        let count = inputs
            .iter()
            .map(|&input| self.gradients.span(input as usize).len())
            .sum();
        (count <= MOST_LISTED).then_some(())?;
        let mut products = memory::with_capacity(count).ok()?;
        let mut targets = memory::filled(0, self.numbering.variables).ok()?;
        for slot in slots {
            for target in self.gradients.span(slot) {
                targets[self.gradients.items[target] as usize] = target;
            }
            for factor in self.local.span(slot) {
                for source in self.gradients.span(self.local.items[factor] as usize) {
                    let target = targets[self.gradients.items[source] as usize];
                    products.push([target, factor, source].map(|position| position as u32));
                }
            }
        }
        Some(products)
    }

    /// Computes G from the entries of L, and gives its entries from the objective's row on.
    pub(super) fn propagate_gradients(&mut self, local: &[f64]) -> &[f64] {
        let Some(products) = &self.products else {
            return self.propagate_by_rows(local, 0.0, |a, b| a * b);
        };
        let (values, copied) = (
            &mut self.gradient_values[..],
            self.numbering.variables..self.first_indirect,
        );
        let part = self.gradients.spans(copied.clone());
        values[part.end..].fill(0.0);
        values[part].copy_from_slice(&local[self.local.spans(copied)]);
        for &[target, factor, source] in products {
            values[target as usize] += local[factor as usize] * values[source as usize];
        }
        &values[self.gradients.span(self.numbering.objective).start..]
    }

    /// The same with another product, and sums that begin at `zero`.
    pub(super) fn propagate_by_rows(
        &mut self,
        local: &[f64],
        zero: f64,
        product: impl Fn(f64, f64) -> f64,
    ) -> &[f64] {
        let (values, sums) = (&mut self.gradient_values[..], &mut self.accumulator[..]);
        sums.fill(zero);
        for slot in self.numbering.variables..self.numbering.rows().end {
            let (inputs, factors) = (self.local.row(slot), &local[self.local.span(slot)]);
            for (&input, &factor) in inputs.iter().zip(factors) {
                let input = input as usize;
                if input < self.numbering.variables {
                    sums[input] += factor;
                    continue;
                }
                let gradient = &values[self.gradients.span(input)];
                for (&column, &value) in self.gradients.row(input).iter().zip(gradient) {
                    sums[column as usize] += product(factor, value);
                }
            }
            let gradient = &mut values[self.gradients.span(slot)];
            for (&column, value) in self.gradients.row(slot).iter().zip(gradient) {
                *value = replace(&mut sums[column as usize], zero);
            }
        }
        &values[self.gradients.span(self.numbering.objective).start..]
    }

    /// Computes the adjoints of the intermediate values from those of the objective and the rows.
    pub(super) fn propagate_adjoints(&self, local: &[f64], adjoints: &mut [f64]) {
        adjoints[self.numbering.intermediates()].fill(0.0);
        for slot in (self.first_indirect..self.numbering.rows().end).rev() {
            let adjoint = adjoints[slot];
            if adjoint == 0.0 {
                continue;
            }
            let row = self
                .local
                .row(slot)
                .iter()
                .zip(&local[self.local.span(slot)]);
            let intermediate = |entry: &(&u32, _)| *entry.0 as usize >= self.numbering.variables;
            for (&input, factor) in row.rev().take_while(intermediate) {
                adjoints[input as usize] += factor * adjoint;
            }
        }
    }

    /// Writes the lower triangle of Gᵀ W G.
    pub(super) fn multiply(&mut self, pattern: &Pattern, hessian: &mut [f64]) {
        hessian.fill(0.0);
        scatter(&self.local_hessian, &self.direct, hessian);
        if self.partners.items.is_empty() {
            return;
        }
        let mut sums = take(&mut self.accumulator);
        let mut entries = pattern.entries().zip(hessian).peekable();
        for variable in 0..self.numbering.variables {
            // First row `variable` of Gᵀ W, then its intermediate columns times G.
            self.each_partner(variable, |partner, in_g, in_w| {
                if self.local_hessian[in_w] != 0.0 {
                    sums[partner] += self.gradient_values[in_g] * self.local_hessian[in_w];
                }
            });
            self.each_partner(variable, |partner, _, _| {
                if partner >= self.numbering.variables && sums[partner] != 0.0 {
                    let factor = take(&mut sums[partner]);
                    let gradient = &self.gradient_values[self.gradients.span(partner)];
                    for (column, value) in self.columns_up_to(partner, variable).zip(gradient) {
                        sums[column] += factor * value;
                    }
                }
            });
            while let Some(((_, column), entry)) = entries.next_if(|((row, _), _)| *row == variable)
            {
                *entry += take(&mut sums[column]);
            }
        }
        self.accumulator = sums;
    }

    /// Visits each product `G[a, variable] W[a, b]` that reaches the lower triangle, with b and the
    /// positions of the two factors.
    #[inline]
    fn each_partner(&self, variable: usize, mut visit: impl FnMut(usize, usize, usize)) {
        for &(slot, in_g) in self.dependents.row(variable) {
            for &(partner, in_w) in self.partners.row(slot as usize) {
                let partner = partner as usize;
                if partner <= variable || partner >= self.numbering.variables {
                    visit(partner, in_g as usize, in_w as usize);
                }
            }
        }
    }

    #[inline]
    fn columns_up_to(&self, slot: usize, variable: usize) -> impl Iterator<Item = usize> {
        let columns = self
            .gradients
            .row(slot)
            .iter()
            .map(|&column| column as usize);
        columns.take_while(move |&column| column <= variable)
    }

    fn hessian_pattern(&self, second: &Rows<u32>) -> Result<Rows<u32>, Refusal> {
        let width = |slot: usize| self.gradients.span(slot).len();
        // One pair of wide slots settles the matter at once, before any row is listed.
        for slot in self.numbering.intermediates() {
            let mut partners = self.partners.row(slot).iter();
            if partners
                .any(|&(other, _)| width(slot) * width(other as usize) / 2 > MAX_DENSE_ENTRIES)
            {
                return Err(self.dense_hessian());
            }
        }
        let variables = self.numbering.variables;
        let mut pattern = Rows::with_capacity(variables, self.local_hessian.len() + variables)?;
        let mut seen_in_row = memory::filled(u32::MAX, self.numbering.objective)?;
        for variable in 0..variables {
            let first = pattern.items.len();
            memory::reserve(&mut pattern.items, variable + 1)?;
            let mut is_new =
                |slot: usize| replace(&mut seen_in_row[slot], variable as u32) != variable as u32;
            let direct = second.row(variable).iter();
            (pattern.items).extend(direct.filter(|&&column| is_new(column as usize)));
            self.each_partner(variable, |partner, _, _| {
                if partner < variables || is_new(partner) {
                    let columns = self.columns_up_to(partner, variable);
                    pattern
                        .items
                        .extend(columns.filter(|&j| is_new(j)).map(|j| j as u32));
                }
            });
            pattern.items[first..].sort_unstable();
            pattern.end_row();
            if pattern.items.len() > self.local_hessian.len() + MAX_DENSE_ENTRIES {
                return Err(self.dense_hessian());
            }
        }
        Ok(pattern)
    }

    fn dense_hessian(&self) -> Refusal {
        let curved =
            (self.numbering.intermediates()).filter(|&slot| !self.partners.row(slot).is_empty());
        let (part, variables) = blame(self.numbering, &self.local, &self.gradients, curved);
        Refusal::DenseHessian { part, variables }
    }
}

fn gradient_pattern(numbering: Numbering, local: &Rows<u32>) -> Result<Rows<u32>, Refusal> {
    let recorded = numbering.variables + local.items.len();
    let mut pattern = Rows::with_capacity(numbering.rows().end, recorded)?;
    for variable in 0..numbering.variables as u32 {
        pattern.items.push(variable);
        pattern.end_row();
    }
    let mut seen_in_row = memory::filled(u32::MAX, numbering.variables)?;
    for slot in numbering.variables..numbering.rows().end {
        let first = pattern.items.len();
        for &input in local.row(slot) {
            let span = pattern.span(input as usize);
            memory::reserve(&mut pattern.items, span.len())?;
            for position in span {
                let column = pattern.items[position];
                if replace(&mut seen_in_row[column as usize], slot as u32) != slot as u32 {
                    pattern.items.push(column);
                }
            }
        }
        pattern.items[first..].sort_unstable();
        pattern.end_row();
        if pattern.items.len() > recorded + MAX_DENSE_ENTRIES {
            let known = numbering.variables..numbering.objective.min(slot + 1);
            let (part, variables) = blame(numbering, local, &pattern, known);
            return Err(Refusal::DenseJacobian { part, variables });
        }
    }
    Ok(pattern)
}

fn partners(numbering: Numbering, second: &Rows<u32>) -> Result<Rows<Link>, OutOfMemory> {
    let entries =
        (numbering.intermediates()).flat_map(|row| second.span(row).map(move |at| (row, at)));
    let links = entries.flat_map(|(row, at)| {
        let column = second.items[at] as usize;
        let mirrored = row != column;
        let both = [
            (row, (column as u32, at as u32)),
            (column, (row as u32, at as u32)),
        ];
        both.into_iter().take(1 + usize::from(mirrored))
    });
    Rows::group(numbering.objective, links)
}

/// The first row, or the objective, that reads the widest of the suspects; and that width.
fn blame(
    numbering: Numbering,
    local: &Rows<u32>,
    gradients: &Rows<u32>,
    suspects: impl Iterator<Item = usize>,
) -> (Part, usize) {
    let Some(widest) = suspects.max_by_key(|&slot| gradients.span(slot).len()) else {
        return (Part::Objective, 0);
    };
    let Ok(mut reads_it) = memory::filled(false, numbering.rows().end) else {
        return (Part::Objective, gradients.span(widest).len());
    };
    reads_it[widest] = true;
    for slot in widest + 1..numbering.rows().end {
        reads_it[slot] = local
            .row(slot)
            .iter()
            .any(|&input| reads_it[input as usize]);
    }
    let row = reads_it[numbering.rows()].iter().position(|&reads| reads);
    let part = row
        .filter(|_| !reads_it[numbering.objective])
        .map_or(Part::Objective, Part::Constraint);
    (part, gradients.span(widest).len())
}
