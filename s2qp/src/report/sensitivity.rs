//! The typed slopes of an optimum.

use std::ops::Deref;

use s2qp_core::Slope;

use super::solution::fill_named;
use crate::names::{Fields, Layout, Values, fill, parts};

/// What [`Solver::sensitivity`](crate::Solver::sensitivity) gives: the slope of each number of a
/// [`Solution`](crate::Solution) with one datum. It derefs to a struct with a field for each
/// variable and output.
#[derive(Clone, Debug)]
pub struct Sensitivity<V: Values> {
    objective: f64,
    values: V,
    duals: V::Duals,
    bound_duals: V::Variables,
}

impl<V: Values> Sensitivity<V> {
    pub(crate) fn new(layout: &Layout, slope: &Slope, outputs: &[f64]) -> Self {
        let (mut values, mut duals) = (V::empty(), V::Duals::empty());
        let mut bound_duals = V::Variables::empty();
        let variables = parts(layout.variables(), &slope.x);
        fill(
            &mut values,
            variables.chain(parts(layout.outputs(), outputs)),
        );
        fill_named(&mut duals, layout, &slope.duals);
        fill(
            &mut bound_duals,
            parts(layout.variables(), &slope.bound_duals),
        );
        Self {
            objective: slope.objective,
            values,
            duals,
            bound_duals,
        }
    }

    /// The slope of the optimal objective.
    pub fn objective(&self) -> f64 {
        self.objective
    }

    /// The slopes of the named constraints' duals.
    pub fn duals(&self) -> &V::Duals {
        &self.duals
    }

    /// The slopes of the bounds' duals.
    pub fn bound_duals(&self) -> &V::Variables {
        &self.bound_duals
    }

    /// Takes the slopes of the variables and outputs.
    pub fn into_values(self) -> V {
        self.values
    }
}

impl<V: Values> Deref for Sensitivity<V> {
    type Target = V;

    fn deref(&self) -> &V {
        &self.values
    }
}
