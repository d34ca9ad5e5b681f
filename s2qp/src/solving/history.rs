//! Where each solve starts, and what it leaves for the next.

use s2qp_core::{Fault, Observer, Options, Start};

use super::restart::Restart;
use super::slacks::{Lifted, padded};
use super::source::Instance;
use crate::names::{Fields, Group, Layout, Values, brackets, fill, fits, flatten, parts};
use crate::report::{Error, Solution, Table, too_large};

/// What one solve hands on to the next.
pub(super) struct History<V: Values> {
    pub(super) core: Option<s2qp_core::Solver>,
    pub(super) restart: Restart,
    pub(super) last: Option<Solution<V>>,
    /// What `start_mut` lends out, and whether the next solve is to use it.
    chosen: Option<V::Variables>,
    pub(super) is_chosen: bool,
    /// The duals that go with it, if it came from `start_from`.
    given: Option<GivenDuals>,
    /// Scratch for the chosen start, and then for the outputs.
    flat: Vec<f64>,
    lifted: Lifted,
    /// Scratch for the duals of a start with slacks.
    padded: Vec<f64>,
    /// Whether a solve is under way. If the next one finds it so, a function of the user's panicked.
    pub(super) is_solving: bool,
    /// Whether other solves may follow, which must not allocate.
    pub(super) is_kept: bool,
}

/// The duals of a solution, laid out for the model as it was then.
struct GivenDuals {
    layout: Layout,
    of_rows: Vec<f64>,
    of_bounds: Vec<f64>,
}

/// How far a call goes.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Extent {
    Solve,
    Step,
}

/// Why a solve has no point to show.
pub(super) enum Refusal {
    Worded(Error),
    Unnamed(Fault),
}

impl<V: Values> History<V> {
    pub(super) fn new() -> Self {
        Self {
            core: None,
            restart: Restart::default(),
            last: None,
            chosen: None,
            is_chosen: false,
            flat: Vec::new(),
            lifted: Lifted::default(),
            padded: Vec::new(),
            is_solving: false,
            is_kept: true,
            given: None,
        }
    }

    /// After a panic, drops what it may have left half written, and goes on as after an error.
    pub(super) fn recover(&mut self) {
        if std::mem::take(&mut self.is_solving) {
            (self.core, self.is_chosen) = (None, false);
            self.restart.refused();
        }
    }

    /// Drops what no longer fits the problem.
    fn adapt_to(&mut self, instance: &Instance<'_>) {
        if instance.is_new {
            self.core = None;
        }
        if self.restart.resize(instance.layout.variables()) {
            self.is_chosen = false;
        }
    }

    pub(super) fn lend_start(
        &mut self,
        instance: &Instance<'_>,
    ) -> Result<&mut V::Variables, Error> {
        self.adapt_to(instance);
        if instance.is_new {
            instance.layout.probe_results().map_err(|_| too_large())?;
        }
        let chosen = self.chosen.get_or_insert_with(V::Variables::empty);
        if !self.is_chosen {
            self.given = None;
            let last = (self.last.as_ref()).map(|last| last.table().variables().values);
            let point = self.restart.point(last, instance.start);
            fill(chosen, parts(instance.layout.variables(), point));
        }
        self.is_chosen = true;
        Ok(chosen)
    }

    pub(super) fn start_from(
        &mut self,
        solution: &Solution<V>,
        instance: &mut Instance<'_>,
    ) -> Result<(), Error> {
        self.adapt_to(instance);
        let layout = instance.layout;
        let constraints = || layout.constraints().iter().zip(V::OUTLINE.constraints);
        let named = constraints().filter_map(|(group, statement)| statement.named.then_some(group));
        let other = misfit(&**solution, layout.variables().iter());
        if let Some((name, sizes)) = other.or_else(|| misfit(solution.duals(), named)) {
            return Err(Error::invalid(format!(
                "`{name}` has the size {sizes} in this model, and another in the solution given \
                 to `start_from`"
            )));
        }
        let (saved, table) = (solution.layout(), solution.table());
        let chosen = self.lend_start(instance)?;
        fill(chosen, parts(layout.variables(), table.variables().values));

        let pattern = instance.problem().jacobian_pattern();
        let mut of_rows = vec![0.0; pattern.rows()];
        for (group, source) in layout.constraints().iter().zip(saved.constraints()) {
            if group.count == source.count {
                of_rows[group.range()].copy_from_slice(&table.constraints().duals[source.range()]);
            }
        }
        let mut of_bounds = table.variables().duals.to_vec();
        of_bounds.resize(pattern.columns(), 0.0);
        let [variables, rows] = table.with_slacks();
        if [variables.len(), rows.len()] == [of_bounds.len(), of_rows.len()] {
            let written = instance.written();
            of_rows[written.rows..].copy_from_slice(&rows.duals[written.rows..]);
            of_bounds.copy_from_slice(variables.duals);
        }
        self.given = Some(GivenDuals {
            layout: layout.clone(),
            of_rows,
            of_bounds,
        });
        Ok(())
    }

    /// `false` if the instance does not hold at the start, and must be made again.
    pub(super) fn solve(
        &mut self,
        mut instance: Instance<'_>,
        extent: Extent,
        options: &Options,
        observer: &mut Observer<'_>,
    ) -> Result<bool, Refusal> {
        self.adapt_to(&instance);
        let layout = instance.layout;
        let point = match &self.chosen {
            Some(chosen) if self.is_chosen => {
                flatten_start(chosen, layout, &mut self.flat).map_err(Refusal::Worded)?;
                &self.flat
            }
            _ => {
                let last = (self.last.as_ref()).map(|last| last.table().variables().values);
                self.restart.point(last, instance.start)
            }
        };
        let point = match instance.with_slacks() {
            Some(model) => self.lifted.point(model, point),
            None => point,
        };
        if !instance.survey(point) {
            return Ok(false);
        }
        let given = self.given.take().filter(|_| self.is_chosen);
        let start = match &self.last {
            _ if given.is_some() => match &given {
                Some(given) if given.layout.groups == layout.groups => Start::Estimated {
                    x: point,
                    duals: &given.of_rows,
                    bound_duals: &given.of_bounds,
                },
                _ => Start::Cold(point),
            },
            _ if !self.restart.is_warm() => match instance.duals {
                Some([duals, bound_duals]) => Start::Estimated {
                    x: point,
                    duals,
                    bound_duals,
                },
                None => Start::Cold(point),
            },
            _ if self.core.is_some() => Start::Warm(point),
            // The sparsity changed and the working set went with it, but the duals still fit.
            Some(last) if last.layout().groups == layout.groups => Start::Estimated {
                x: point,
                duals: last.table().constraints().duals,
                bound_duals: last.table().variables().duals,
            },
            _ => Start::Cold(point),
        };
        let (rows, written) = (
            instance.problem().jacobian_pattern().rows(),
            instance.written(),
        );
        let start = match instance.with_slacks() {
            Some(_) => padded(start, rows, &mut self.padded),
            None => start,
        };

        let is_first = self.core.is_none();
        let core = match &mut self.core {
            Some(core) => core,
            none => none.insert(
                s2qp_core::Solver::new(instance.problem(), options).map_err(Refusal::Unnamed)?,
            ),
        };
        if self.is_kept {
            core.prepare_for_any_solve();
        }
        if is_first && layout.probe_results().is_err() {
            return Err(Refusal::Worded(too_large()));
        }
        let outcome = match extent {
            Extent::Solve => core.solve(instance.problem(), options, start, observer),
            Extent::Step => core.step(instance.problem(), options, start, observer),
        };
        outcome.map_err(|fault| Refusal::Unnamed(instance.as_written(fault)))?;
        // A one-off solution takes the place of the work space, and so adds nothing to the peak.
        let alone = self
            .core
            .take_if(|_| !self.is_kept)
            .map(s2qp_core::Solver::into_results);
        let results = alone
            .as_ref()
            .or(self.core.as_ref().map(s2qp_core::Solver::results));
        let mut report = results.expect("the solve left a point").report();
        if let Some(model) = instance.with_slacks() {
            report = self.lifted.report(model, report);
        }

        self.restart
            .ended(report.status, &report.x[..written.variables]);
        instance.outputs(report.x, &mut self.flat);
        let table = |old| Table::reusing(old, &report, instance.problem(), written);
        self.last = Some(Solution::reusing(
            self.last.take(),
            table,
            layout,
            &mut self.flat,
        ));
        Ok(true)
    }
}

/// Lays a start out flat, unless the user changed the length of one of its vectors.
fn flatten_start(start: &impl Fields, layout: &Layout, flat: &mut Vec<f64>) -> Result<(), Error> {
    if let Some((name, sizes)) = misfit(start, layout.variables().iter()) {
        return Err(Error::invalid(format!(
            "the start of `{name}` from `start_mut` no longer has the variable's size, {sizes}"
        )));
    }
    flat.clear();
    start.each(&mut |_, field| flatten(field, flat));
    Ok(())
}

/// The first field that does not have the sizes of its group, and those sizes.
fn misfit<'a>(
    fields: &impl Fields,
    mut groups: impl Iterator<Item = &'a Group>,
) -> Option<(&'static str, String)> {
    let mut found = None;
    fields.each(&mut |name, field| {
        if let Some(group) = groups.next().filter(|group| !fits(field, group)) {
            let keys = if group.keys.is_some() {
                ", with its keys in their order,"
            } else {
                ""
            };
            found.get_or_insert((name, brackets(group.sizes()) + keys));
        }
    });
    found
}
