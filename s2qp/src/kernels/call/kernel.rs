//! Evaluates the members of a site: by their paths where those are known, and else one by one.

use std::cell::Cell;

use super::path::Path;
use super::site::{Route, Site, State};
use crate::assembly::{Batch, Kernel, Signature, Sparsity, Survey};
use crate::kernels::interpreter::{Pass, Terms};
use crate::tape::{Calls, Definition};
use crate::trace::{Trace, Traced};

/// One call, on either kind of number.
pub(super) trait Member {
    fn plain(&self, inputs: &[f64], outputs: &mut [f64]);
    fn traced(&self, inputs: &[Traced], outputs: &mut [Traced]);
}

impl<P: Fn(&[f64], &mut [f64]), T: Fn(&[Traced], &mut [Traced])> Member for (P, T) {
    fn plain(&self, inputs: &[f64], outputs: &mut [f64]) {
        self.0(inputs, outputs);
    }

    fn traced(&self, inputs: &[Traced], outputs: &mut [Traced]) {
        self.1(inputs, outputs);
    }
}

/// A site in one solve. A term's parameter is the number of its member.
#[derive(Clone, Copy)]
pub(super) struct SiteKernel<'a> {
    pub(super) site: &'a Site,
    /// Only the first, if all are the same function.
    pub(super) members: &'a [&'a dyn Member],
}

impl Kernel for SiteKernel<'_> {
    fn signature(&self) -> Signature<'_> {
        let patterns = self.site.patterns.as_ref();
        Signature {
            inputs: self.site.key.inputs,
            parameters: 1,
            outputs: self.site.key.outputs,
            cached: self.site.cached,
            sparsity: patterns.map_or(Sparsity::Dense, |[jacobian, hessian]| Sparsity::Sparse {
                jacobian,
                hessian,
            }),
        }
    }

    fn definition(&self) -> Definition<'_> {
        Definition::Rust(self)
    }

    fn as_survey(&self) -> Option<&dyn Survey> {
        self.is_surveyed().then_some(self)
    }

    fn values(&self, batch: Batch<'_>, outputs: &mut [f64]) {
        let state = &mut *self.site.state.borrow_mut();
        if self.is_surveyed() && !state.is_outgrown {
            // A caller that made no survey still gets today's data.
            self.trace_unknown(state, batch, |state, row, trace| {
                if trace.has_looked || !state.follow(row, trace) {
                    state.routes[row] = Route::Other;
                }
            });
            self.replay(state, Pass::Values, batch, &[], outputs);
        }
        state.shelf.clear();
        let is_defined = !outputs.iter().fold(false, |any, y| any | y.is_nan());
        for term in 0..batch.count {
            let route = &mut state.routes[self.row(batch, term)];
            if !self.is_surveyed() && !matches!(route, Route::Path(_, true)) {
                *route = Route::Unknown;
            }
            // `f64::max` drops a NaN, so the function has the last word on those.
            let is_replayed = self.is_surveyed()
                && matches!(route, Route::Path(..))
                && !state.is_outgrown
                && (is_defined || !column(outputs, batch, term).any(f64::is_nan));
            if !is_replayed {
                self.evaluate(state, batch, term, outputs);
            }
        }
    }

    fn jacobians(&self, batch: Batch<'_>, entries: &mut [f64]) {
        self.differentiate(Pass::Jacobian, batch, &[], entries);
    }

    fn hessians(&self, batch: Batch<'_>, weights: &[f64], entries: &mut [f64]) {
        self.differentiate(Pass::Hessian, batch, weights, entries);
    }
}

impl Survey for SiteKernel<'_> {
    fn visit(&self, batch: Batch<'_>) {
        let state = &mut *self.site.state.borrow_mut();
        self.trace_unknown(state, batch, |state, row, trace| {
            state.survey(self.site, row, trace);
        });
    }

    fn end(&self) -> bool {
        let state = &mut *self.site.state.borrow_mut();
        if state.paths.is_empty() {
            state.give_up();
        }
        !state.is_outgrown
    }
}

impl Calls for SiteKernel<'_> {
    fn run(&self, member: usize, inputs: &[Traced], outputs: &mut [Traced]) {
        let route = self.site.state.borrow().routes[self.site.row(member)];
        match self.is_surveyed() && route == Route::Other {
            true => outputs.fill(Traced::UNKNOWN),
            false => self.member(member).traced(inputs, outputs),
        }
    }
}

impl SiteKernel<'_> {
    fn is_surveyed(&self) -> bool {
        self.site.patterns.is_some()
    }

    fn member(&self, member: usize) -> &dyn Member {
        self.members[member.min(self.members.len() - 1)]
    }

    #[inline]
    fn row(&self, batch: Batch<'_>, term: usize) -> usize {
        self.site.row(batch.parameters[term] as usize)
    }

    fn trace<T>(&self, batch: Batch<'_>, term: usize, task: impl FnOnce(&Trace) -> T) -> T {
        let member = self.member(batch.parameters[term] as usize);
        let x = column(batch.inputs, batch, term);
        Trace::of(&|x, y| member.traced(x, y), x, self.site.key.outputs, task)
    }

    fn trace_unknown(
        &self,
        state: &mut State,
        batch: Batch<'_>,
        take: impl Fn(&mut State, usize, &Trace),
    ) {
        for term in 0..batch.count {
            let row = self.row(batch, term);
            if state.routes[row] == Route::Unknown && !state.has_given_up() {
                self.trace(batch, term, |trace| take(state, row, trace));
            }
        }
    }

    /// Writes one term's values, by its function.
    fn evaluate(&self, state: &mut State, batch: Batch<'_>, term: usize, outputs: &mut [f64]) {
        if state.is_inexact_on_f64 != Some(false) {
            self.trace(batch, term, |trace| {
                state.note(trace);
                set_column(outputs, batch, term, trace.values());
            });
        }
        if state.is_inexact_on_f64 == Some(false) {
            let key = self.site.key;
            let [x, y] = parts(&mut state.scratch, [key.inputs, key.outputs]);
            fill(x, column(batch.inputs, batch, term));
            self.member(batch.parameters[term] as usize).plain(x, y);
            set_column(outputs, batch, term, y.iter().copied());
        }
    }

    fn differentiate(&self, pass: Pass, batch: Batch<'_>, weights: &[f64], entries: &mut [f64]) {
        let state = &mut *self.site.state.borrow_mut();
        let width = entries.len() / batch.count;
        for term in 0..batch.count {
            match state.routes[self.row(batch, term)] {
                Route::Path(..) => {}
                // Its derivatives may lie outside the patterns.
                _ if self.is_surveyed() => {
                    set_column(entries, batch, term, std::iter::repeat_n(f64::NAN, width))
                }
                _ => {
                    let weights = (pass == Pass::Hessian).then_some(weights);
                    let found = self.on_tape(state, batch, term, weights, width);
                    set_column(entries, batch, term, found.iter().copied());
                }
            }
        }
        self.replay(state, pass, batch, weights, entries);
    }

    /// Gives the `width` derivatives of a term in a dense site, or none if it follows a path after all.
    fn on_tape<'s>(
        &self,
        state: &'s mut State,
        batch: Batch<'_>,
        term: usize,
        weights: Option<&[f64]>,
        width: usize,
    ) -> &'s [f64] {
        let (key, row) = (self.site.key, self.row(batch, term));
        // Room for the Hessian too, since the first solve may need none.
        let sizes = [
            width.max(key.inputs * (key.inputs + 1) / 2),
            key.outputs,
            key.inputs,
        ];
        let [found, own, _] = parts(&mut state.scratch, sizes);
        weights.inspect(|weights| fill(own, column(weights, batch, term)));
        match state.routes[row] {
            Route::Shelved(tape) => {
                (state.shelf).sweep(
                    tape,
                    key.inputs,
                    weights.and(Some(own)),
                    &mut found[..width],
                );
            }
            route => self.trace(batch, term, |trace| {
                if route == Route::Unknown && state.follow_or_learn(self.site, row, trace) {
                    return;
                }
                let expected = state.expected_tapes();
                let [found, own, x] = parts(&mut state.scratch, sizes);
                fill(x, column(batch.inputs, batch, term));
                let (weights, found) = (weights.and(Some(&*own)), &mut found[..width]);
                let tape = (state.shelf).differentiate((trace, x), expected, weights, found);
                state.routes[row] = tape.map_or(Route::Other, Route::Shelved);
            }),
        }
        match state.routes[row] {
            Route::Path(..) => &[],
            _ => &state.scratch[..width],
        }
    }

    /// Writes the results of the terms that follow a path.
    fn replay(
        &self,
        state: &mut State,
        pass: Pass,
        batch: Batch<'_>,
        weights: &[f64],
        results: &mut [f64],
    ) {
        let State {
            paths,
            routes,
            lanes,
            scratch,
            ..
        } = state;
        if paths.is_empty() {
            return;
        }
        lanes.clear();
        lanes.reserve(batch.count);
        let mut cache = batch.cache;
        for (number, path) in (0..).zip(&*paths) {
            let follows = |&term: &usize| matches!(routes[self.row(batch, term)], Route::Path(own, _) if own == number);
            lanes.clear();
            lanes.extend((0..batch.count).filter(follows));
            // As if all followed it, since in a later solve they may.
            path.formula.prepare(batch.count);
            let buffers = parts(scratch, buffer_sizes(path).map(|size| size * batch.count));
            let own = (self.is_surveyed())
                .then(|| cache.split_off(..path.formula.signature().cached * lanes.len()));
            if !lanes.is_empty() {
                let group = Group {
                    site: self.site,
                    path,
                    batch,
                    lanes,
                    cache: own.flatten(),
                };
                group.run(pass, weights, results, buffers);
            }
        }
    }
}

/// For one term's inputs, parameters, weights, cache and results.
fn buffer_sizes(path: &Path) -> [usize; 5] {
    let Signature {
        inputs,
        parameters,
        outputs,
        cached,
        ..
    } = path.formula.signature();
    let results = outputs.max(path.places[0].len()).max(path.places[1].len());
    [inputs, parameters, outputs, cached, results]
}

/// The terms of a batch that follow one path.
struct Group<'a> {
    site: &'a Site,
    path: &'a Path,
    batch: Batch<'a>,
    lanes: &'a [usize],
    /// What the values pass leaves, if that follows the path too.
    cache: Option<&'a [Cell<f64>]>,
}

impl Group<'_> {
    fn run(&self, pass: Pass, weights: &[f64], results: &mut [f64], buffers: [&mut [f64]; 5]) {
        let [inputs, parameters, own_weights, cache, own_results] = buffers;
        let (formula, count) = (&self.path.formula, self.lanes.len());
        let row = |lane: usize| {
            self.site
                .row(self.batch.parameters[self.lanes[lane]] as usize)
        };
        for lane in (0..count).filter(|_| !self.site.is_shared) {
            for (k, &parameter) in self.path.parameters(row(lane)).iter().enumerate() {
                parameters[k * count + lane] = parameter;
            }
        }
        let terms = Terms {
            batch: Batch {
                count,
                inputs: self.gather(self.batch.inputs, inputs),
                parameters: match self.site.is_shared {
                    true => self.path.parameters(0),
                    false => parameters,
                },
                cache: (self.cache).unwrap_or(Cell::from_mut(cache).as_slice_of_cells()),
            },
            shares_parameters: self.site.is_shared,
            weights: self.gather(weights, own_weights),
            tables: &|lane, table| self.path.table(row(lane), table),
        };
        if self.cache.is_none() && formula.signature().cached > 0 {
            formula.run(Pass::Values, terms, own_results);
        }
        let width = results.len() / self.batch.count;
        let places = match pass {
            Pass::Values => None,
            Pass::Jacobian => Some(&self.path.places[0]),
            Pass::Hessian => Some(&self.path.places[1]),
        };
        if count == self.batch.count && places.is_none_or(|places| places.len() == width) {
            return formula.run(pass, terms, results);
        }
        formula.run(pass, terms, own_results);
        // The places rise, and a derivative that the path lacks is 0.
        let mut own = own_results.chunks(count).enumerate().peekable();
        for (place, column) in results.chunks_mut(self.batch.count).enumerate() {
            let is_here =
                |k: usize| places.is_none_or(|places| places.get(k) == Some(&(place as u32)));
            match own.next_if(|&(k, _)| is_here(k)) {
                Some((_, own)) if count == column.len() => column.copy_from_slice(own),
                Some((_, own)) => self
                    .lanes
                    .iter()
                    .zip(own)
                    .for_each(|(&term, &own)| column[term] = own),
                None if count == column.len() => column.fill(0.0),
                None => self.lanes.iter().for_each(|&term| column[term] = 0.0),
            }
        }
    }

    /// The group's part of some columns.
    fn gather<'a>(&self, columns: &'a [f64], buffer: &'a mut [f64]) -> &'a [f64] {
        if self.lanes.len() == self.batch.count {
            return columns;
        }
        for (own, column) in buffer
            .chunks_mut(self.lanes.len())
            .zip(columns.chunks(self.batch.count))
        {
            fill(own, self.lanes.iter().map(|&term| column[term]));
        }
        buffer
    }
}

/// One term's numbers in a list that is stored by columns.
#[inline]
fn column(list: &[f64], batch: Batch<'_>, term: usize) -> impl Iterator<Item = f64> {
    let mut place = term;
    std::iter::from_fn(move || {
        let number = list.get(place).copied();
        place += batch.count;
        number
    })
}

#[inline]
fn set_column(list: &mut [f64], batch: Batch<'_>, term: usize, numbers: impl Iterator<Item = f64>) {
    (numbers.enumerate()).for_each(|(column, number)| list[column * batch.count + term] = number);
}

#[inline]
fn fill(buffer: &mut [f64], numbers: impl Iterator<Item = f64>) {
    (buffer.iter_mut().zip(numbers)).for_each(|(place, number)| *place = number);
}

/// Buffers of these sizes, which hold anything.
#[inline]
fn parts<const N: usize>(scratch: &mut Vec<f64>, sizes: [usize; N]) -> [&mut [f64]; N] {
    if scratch.len() < sizes.iter().sum() {
        scratch.resize(sizes.iter().sum(), 0.0);
    }
    let mut rest = &mut scratch[..];
    sizes.map(|size| rest.split_off_mut(..size).unwrap_or_default())
}
