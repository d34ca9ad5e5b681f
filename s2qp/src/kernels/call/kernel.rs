//! Evaluates the members of a site: by their paths where those are known, and else one by one.

use super::columns::{column, fill, parts, set_column};
use super::site::{Route, Site, State};
use crate::assembly::{Batch, Kernel, Signature, Sparsity, Survey};
use crate::kernels::interpreter::Pass;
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
    pub(super) fn is_surveyed(&self) -> bool {
        self.site.patterns.is_some()
    }

    fn member(&self, member: usize) -> &dyn Member {
        self.members[member.min(self.members.len() - 1)]
    }

    #[inline]
    pub(super) fn row(&self, batch: Batch<'_>, term: usize) -> usize {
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
            route => self.with_trace(state, batch, term, &mut |state, trace| {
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

    /// Lends the trace of a term in a dense site.
    fn with_trace(
        &self,
        state: &mut State,
        batch: Batch<'_>,
        term: usize,
        task: &mut dyn FnMut(&mut State, &Trace),
    ) {
        if let Some(common) = state.common.take_if(|_| state.has_common) {
            task(state, &common);
            state.common = Some(common);
        } else {
            self.trace(batch, term, |trace| {
                state.keep_if_common(trace);
                task(state, trace);
            });
        }
    }
}
