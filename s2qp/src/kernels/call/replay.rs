//! Evaluates the members of a site that follow a known path.

use std::cell::Cell;

use super::columns::{fill, parts};
use super::kernel::SiteKernel;
use super::path::Path;
use super::site::{Route, Site, State};
use crate::assembly::{Batch, Kernel, Signature};
use crate::kernels::interpreter::{Pass, Terms};

impl SiteKernel<'_> {
    /// Writes the results of the terms that follow a path.
    pub(super) fn replay(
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
