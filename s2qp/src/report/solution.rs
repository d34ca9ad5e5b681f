//! The typed result of a solve.

use std::fmt;
use std::ops::Deref;

use s2qp_core::Status;

use super::Table;
use super::display::{Digits, tabulate, write_section};
use crate::names::{Fields, Layout, Values, fill, flatten, group_at, member, parts};

/// A point with its duals. It derefs to a struct with a field for each variable and output.
///
/// Its `Display` is a table of all values, limits and duals, shortened where it would be long.
///
/// ```
/// let problem = s2qp::nlp! {
///     var x[2] in 0..;
///     maximize x[0] + 2 * x[1];
///     subject to disc: x[0]^2 + x[1]^2 <= 5;
/// };
/// let solution = problem.solve()?;
/// assert!((solution.x[1] - 2.0).abs() < 1e-6);
/// assert!((solution.duals().disc - 0.5).abs() < 1e-6);
/// println!("{solution}");
/// # Ok::<(), s2qp::Error>(())
/// ```
#[derive(Clone)]
pub struct Solution<V: Values> {
    values: V,
    duals: V::Duals,
    bound_duals: V::Variables,
    levels: V::Duals,
    slacks: V::Duals,
    table: Table,
    layout: Layout,
}

impl<V: Values> Solution<V> {
    /// Spreads flat numbers over the fields, in the memory of an old solution if there is one.
    /// `outputs` is then used as scratch.
    pub(crate) fn reusing(
        old: Option<Self>,
        table: impl FnOnce(Option<Table>) -> Table,
        layout: &Layout,
        outputs: &mut Vec<f64>,
    ) -> Self {
        let mut solution = match old {
            Some(old) => Self {
                table: table(Some(old.table)),
                ..old
            },
            None => Self {
                values: V::empty(),
                duals: V::Duals::empty(),
                bound_duals: V::Variables::empty(),
                levels: V::Duals::empty(),
                slacks: V::Duals::empty(),
                table: table(None),
                layout: Layout::new(V::OUTLINE),
            },
        };
        solution.layout.groups.clone_from(&layout.groups);
        solution.layout.listing.clone_from(&layout.listing);
        let (variables, constraints) = (solution.table.variables(), solution.table.constraints());

        let values = parts(layout.variables(), variables.values);
        fill(
            &mut solution.values,
            values.chain(parts(layout.outputs(), outputs)),
        );
        fill(
            &mut solution.bound_duals,
            parts(layout.variables(), variables.duals),
        );
        if V::OUTLINE
            .constraints
            .iter()
            .any(|statement| statement.named)
        {
            outputs.clear();
            outputs.extend((0..constraints.len()).map(|row| constraints.slack(row)));
            fill_named(&mut solution.slacks, layout, outputs);
            fill_named(&mut solution.levels, layout, constraints.values);
            fill_named(&mut solution.duals, layout, constraints.duals);
        }
        solution
    }

    pub(crate) fn table(&self) -> &Table {
        &self.table
    }

    pub(crate) fn layout(&self) -> &Layout {
        &self.layout
    }

    /// [`Status::Optimal`], unless this is the [`last`](crate::Solver::last) point of a solve that
    /// failed, or that of a [`step`](crate::Solver::step).
    pub fn status(&self) -> Status {
        self.table.status
    }

    /// The objective, in the model's own units and sign.
    pub fn objective(&self) -> f64 {
        self.table.last.objective()
    }

    /// The largest violation of any constraint, in the model's own units.
    pub fn violation(&self) -> f64 {
        self.table.last.violation()
    }

    /// The number of iterations of the solve.
    pub fn iterations(&self) -> usize {
        self.table.last.index()
    }

    /// A field for each named constraint: d(optimal objective)/dδ in `a op b + δ`, also under
    /// `maximize`. Two-sided limits rise together. A family is a flat `Vec` in loop order.
    pub fn duals(&self) -> &V::Duals {
        &self.duals
    }

    /// A field for each variable: d(optimal objective)/dδ as both its bounds rise by δ.
    pub fn bound_duals(&self) -> &V::Variables {
        &self.bound_duals
    }

    /// A field for each named constraint: its value c, as [`Derivatives`](crate::Derivatives)
    /// defines it. In `a <= b` that is `a` if `b` holds no variable.
    pub fn levels(&self) -> &V::Duals {
        &self.levels
    }

    /// A field for each named constraint: how far its level lies inside its nearer limit. It is
    /// about 0 for an active one, and negative for one that is violated.
    pub fn slacks(&self) -> &V::Duals {
        &self.slacks
    }

    /// Takes the variables and outputs.
    pub fn into_values(self) -> V {
        self.values
    }

    fn write_outputs(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let groups = self.layout.outputs();
        let mut numbers = Vec::new();
        let mut variables = self.layout.variables().iter();
        self.values.each(&mut |_, field| {
            if variables.next().is_none() {
                flatten(field, &mut numbers);
            }
        });
        let name = |position| {
            let index = group_at(groups, position);
            let subscript = groups[index].subscript(position);
            member(V::OUTLINE.outputs[index].name, subscript)
        };
        let cells = |position: usize| [Digits::brief(numbers[position]).to_string()];
        write_section(f, "output", ["value"], numbers.len(), &name, &cells)
    }
}

#[cfg(feature = "serde")]
impl<V: Values> Solution<V> {
    /// Lays the fields of a saved solution out flat. An unnamed constraint has no rows in it.
    pub(super) fn restore(
        saved: super::deserialize::Saved<V, V::Duals, V::Variables>,
    ) -> Result<Self, &'static str> {
        use crate::names::{Group, lay_out};

        let (mut variables, mut x) = lay_out(&saved.values);
        let mut outputs = variables.split_off(V::OUTLINE.variables.len());
        let n = variables.last().map_or(0, |group| group.range().end);
        x.truncate(n);
        outputs.iter_mut().for_each(|group| group.first -= n);
        let (of_bounds, bound_duals) = lay_out(&saved.bound_duals);
        if of_bounds != variables {
            return Err("`bound_duals` does not have the sizes of the variables in `values`");
        }
        let (named, duals) = lay_out(&saved.duals);
        let (mut named, mut end) = (named.into_iter(), 0);
        let constraints = V::OUTLINE.constraints.iter().map(|statement| {
            let group = statement.named.then(|| named.next()).flatten();
            let group = group.unwrap_or_else(|| Group::new(end, 0, &[0]));
            end = group.range().end;
            group
        });
        let mut layout = Layout::new(V::OUTLINE);
        layout.groups = variables
            .into_iter()
            .chain(constraints)
            .chain(outputs)
            .collect();
        let last = s2qp_core::saved_iteration(saved.iterations, saved.objective, saved.violation);
        let mut unknown = saved.duals.clone();
        unknown.each_mut(&mut |field| field.blank());
        Ok(Self {
            values: saved.values,
            duals: saved.duals,
            bound_duals: saved.bound_duals,
            levels: unknown.clone(),
            slacks: unknown,
            table: Table::saved(saved.status, last, [&x, &bound_duals, &duals]),
            layout,
        })
    }
}

/// Gives each named constraint its part of a number for each row.
pub(super) fn fill_named(fields: &mut impl Fields, layout: &Layout, numbers: &[f64]) {
    let parts = parts(layout.constraints(), numbers).zip(layout.outline.constraints);
    fill(
        fields,
        parts.filter_map(|(part, statement)| statement.named.then_some(part)),
    );
}

impl<V: Values> Deref for Solution<V> {
    type Target = V;

    fn deref(&self) -> &V {
        &self.values
    }
}

impl<V: Values> fmt::Display for Solution<V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        tabulate(&self.table, &self.layout).fmt(f)?;
        self.write_outputs(f)
    }
}

impl<V: Values> fmt::Debug for Solution<V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Solution")
            .field("status", &self.status())
            .field("objective", &self.objective())
            .field("violation", &self.violation())
            .field("iterations", &self.iterations())
            .field("values", &self.values)
            .field("duals", &self.duals)
            .field("bound_duals", &self.bound_duals)
            .finish()
    }
}
