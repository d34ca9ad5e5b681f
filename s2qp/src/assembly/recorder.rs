//! What a model calls to list its variables, rows and terms.

use s2qp_core::{GivenFactors, Goal};

use super::arena::Lease;
use super::kernel::{Constant, Kernel, Linear, Sparsity};
use super::plan::Plan;
use super::recording::{COMPUTED, CONSTANT, KernelId, KernelSizes, LINEAR, Recording, Slot};
use super::slacks::Slacks;
use super::squares::Square;
use super::{Assembled, Assembly, Refusal};
use crate::tape;

/// The built-in kernels that are introduced only if a model uses them.
#[derive(Clone, Copy)]
pub(super) enum OnDemand {
    Max,
    Min,
    LnAddExp,
    Combination,
    Bilinear,
}

/// Lists a model for one solve. `'a` is the life of the data that its kernels borrow.
///
/// Every term that adds to a slot must come before any term that reads it. Once memory has run
/// out, nothing more is listed, and [`check`](Self::check) and [`finish`](Self::finish) fail.
pub struct Recorder<'a> {
    pub(super) recording: &'a mut Recording,
    slacks: &'a mut Slacks,
    plan: &'a mut Option<Plan>,
    arena: Lease<'a>,
    kernels: bumpalo::collections::Vec<'a, &'a dyn Kernel>,
    on_demand: [Option<KernelId>; OnDemand::Bilinear as usize + 1],
    goal: Goal,
    duals: Option<[&'a [f64]; 2]>,
    factors: GivenFactors<'a>,
}

impl<'a> Recorder<'a> {
    pub(super) fn new(assembly: &'a mut Assembly) -> Self {
        let Assembly {
            recording,
            plan,
            slacks,
            arena,
        } = assembly;
        let arena = arena.lease();
        recording.begin();
        let mut recorder = Self {
            recording,
            slacks,
            plan,
            kernels: bumpalo::collections::Vec::with_capacity_in(16, arena.bump),
            arena,
            on_demand: Default::default(),
            goal: Goal::Minimize,
            duals: None,
            factors: GivenFactors::default(),
        };
        recorder.kernel(&Linear);
        recorder.kernel(&Constant);
        recorder
    }

    /// The number of variables so far.
    pub fn variables(&self) -> usize {
        self.recording.start.len()
    }

    /// The number of rows so far.
    pub fn rows(&self) -> usize {
        self.recording.limits.len()
    }

    /// Fails if memory has run out. A loop calls it, to end at once.
    #[inline]
    pub fn check(&self) -> Result<(), Refusal> {
        (!self.recording.is_incomplete)
            .then_some(())
            .ok_or(Refusal::TooLarge)
    }

    /// Notes whether there was room for something, and says whether the recording goes on.
    #[inline]
    pub(crate) fn goes_on(&mut self, has_room: bool) -> bool {
        self.recording.is_incomplete |= !has_room;
        !self.recording.is_incomplete
    }

    /// Makes room for `count` more variables.
    pub fn reserve_variables(&mut self, count: usize) -> Result<(), Refusal> {
        let fits = count < (COMPUTED as usize).saturating_sub(self.variables())
            && self.recording.bounds.try_reserve(count).is_ok()
            && self.recording.start.try_reserve(count).is_ok();
        fits.then_some(()).ok_or(Refusal::TooLarge)
    }

    /// Adds a variable.
    #[inline]
    pub fn variable(&mut self, lower: f64, upper: f64, start: f64) -> Slot {
        self.recording.bounds.push([lower, upper]);
        self.recording.start.push(start);
        Slot::variable(self.recording.start.len() - 1)
    }

    /// Adds an intermediate value, which is 0 until terms add to it.
    #[inline]
    pub fn slot(&mut self) -> Slot {
        self.slots(1)
    }

    /// Adds a block of intermediate values, and gives the first.
    #[inline]
    pub fn slots(&mut self, count: usize) -> Slot {
        self.recording.new_slots(count)
    }

    /// Adds a constraint, `lower <= slot <= upper`. No term may read its slot.
    #[inline]
    pub fn row(&mut self, lower: f64, upper: f64) -> Slot {
        let slot = self.slot();
        self.adopt_row(slot, lower, upper);
        slot
    }

    /// Makes the next row of a slot that exists already, and that no term reads.
    #[inline]
    pub fn adopt_row(&mut self, slot: Slot, lower: f64, upper: f64) {
        self.recording.is_incomplete |= self.recording.add_row(slot, [lower, upper]).is_err();
    }

    /// Makes a slot the next value for [`Assembled::outputs`] to report.
    pub fn adopt_output(&mut self, slot: Slot) {
        let has_room = self.recording.outputs.has_room(1);
        if self.goes_on(has_room) {
            (self.recording.outputs).push(slot, &mut self.recording.changed);
        }
    }

    /// The parameters of the terms so far.
    pub fn parameters(&self) -> &[f64] {
        &self.recording.parameters
    }

    /// Maximizes the objective instead of minimizing it.
    pub fn maximize(&mut self) {
        self.goal = Goal::Maximize;
    }

    /// Gives the modeller's own scaling factors.
    pub fn scale(&mut self, factors: GivenFactors<'a>) {
        self.factors = factors;
    }

    /// Gives the duals a start: one for each row, and one for each variable or none.
    pub fn start_duals(&mut self, of_rows: &'a [f64], of_bounds: &'a [f64]) {
        self.duals = Some([of_rows, of_bounds]);
    }

    /// Introduces a kernel. The terms that share the result are evaluated together.
    pub fn kernel(&mut self, kernel: &'a dyn Kernel) -> KernelId {
        let signature = kernel.signature();
        let id = self.announce(signature.inputs, signature.parameters, signature.outputs);
        self.describe(id, kernel);
        id
    }

    /// Numbers a kernel, for terms that come before it is [defined](Self::define).
    pub(crate) fn announce(
        &mut self,
        inputs: usize,
        parameters: usize,
        outputs: usize,
    ) -> KernelId {
        let has_room = self.recording.kernels.has_room(1) && self.kernels.try_reserve(1).is_ok();
        if !self.goes_on(has_room) {
            return CONSTANT;
        }
        let recording = &mut *self.recording;
        let old = recording.kernels.items.get(self.kernels.len());
        let sizes = KernelSizes {
            inputs,
            parameters,
            outputs,
            cached: old.map_or(0, |old| old.cached),
            sparse: old.and_then(|old| old.sparse.clone()),
        };
        recording.kernels.push(sizes, &mut recording.changed);
        self.kernels.push(&Constant);
        KernelId(self.kernels.len() as u32 - 1)
    }

    /// Supplies a kernel that was announced, and keeps it for this solve.
    pub(crate) fn define(&mut self, id: KernelId, kernel: impl Kernel + Copy + 'a) {
        match self.arena.bump.try_alloc(kernel) {
            Ok(kernel) => self.describe(id, kernel),
            Err(_) => self.recording.is_incomplete = true,
        }
    }

    fn describe(&mut self, id: KernelId, kernel: &'a dyn Kernel) {
        let signature = kernel.signature();
        let entries = match signature.sparsity {
            Sparsity::Dense => 0,
            Sparsity::Sparse { jacobian, hessian } => jacobian.len() + hessian.len(),
        };
        let has_room = self.recording.patterns.has_room(entries);
        if !self.goes_on(has_room) {
            return;
        }
        let recording = &mut *self.recording;
        let sparse = match signature.sparsity {
            Sparsity::Dense => None,
            Sparsity::Sparse { jacobian, hessian } => Some([jacobian, hessian].map(|pattern| {
                let first = recording.patterns.written;
                for &entry in pattern {
                    recording.patterns.push(entry, &mut recording.changed);
                }
                first..recording.patterns.written
            })),
        };
        let sizes = &mut recording.kernels.items[id.0 as usize];
        recording.changed |= sizes.cached != signature.cached || sizes.sparse != sparse;
        (sizes.cached, sizes.sparse) = (signature.cached, sparse);
        self.kernels[id.0 as usize] = kernel;
    }

    /// Introduces a built-in kernel, unless that has been done.
    #[inline]
    pub(super) fn on_demand(&mut self, name: OnDemand, kernel: &'a dyn Kernel) -> KernelId {
        let id = self.on_demand[name as usize].unwrap_or_else(|| self.kernel(kernel));
        *self.on_demand[name as usize].insert(id)
    }

    /// Memory that lasts for this solve.
    pub(crate) fn arena(&self) -> &'a bumpalo::Bump {
        self.arena.bump
    }

    /// Adds the kernel's outputs, at these inputs and parameters, to the slots `outputs`.
    #[inline]
    pub fn term(
        &mut self,
        kernel: KernelId,
        inputs: &[Slot],
        parameters: &[f64],
        outputs: &[Slot],
    ) {
        let recording = &mut *self.recording;
        recording.is_incomplete = recording.is_incomplete
            || (recording.add_term(kernel, inputs, parameters, outputs)).is_err();
    }

    /// Adds `factor` times `input` to `output`.
    #[inline]
    pub fn linear(&mut self, factor: f64, input: Slot, output: Slot) {
        self.term(LINEAR, &[input], &[factor], &[output]);
    }

    /// Adds a number to `output`.
    #[inline]
    pub fn constant(&mut self, value: f64, output: Slot) {
        self.term(CONSTANT, &[], &[value], &[output]);
    }

    /// Adds `weight` times the square of `residual` to the objective. The residual is an
    /// intermediate value that nothing else reads.
    #[inline]
    pub fn residual(&mut self, weight: f64, residual: Slot) {
        let kernel = (self.recording.residuals.kernel).unwrap_or_else(|| self.kernel(&Square));
        let residuals = &mut self.recording.residuals;
        residuals.kernel = Some(kernel);
        residuals.count += 1;
        residuals.signs[0] |= weight > 0.0;
        residuals.signs[1] |= weight < 0.0;
        self.term(kernel, &[residual], &[weight], &[Slot::OBJECTIVE]);
    }

    /// Notes that the objective was written as one `squares` to minimize, and nothing else.
    pub fn lone_squares(&mut self) {
        self.recording.residuals.is_lone = true;
    }

    /// Ends the recording, and plans it unless the last plan still fits.
    pub fn finish(self) -> Result<Assembled<'a>, Refusal> {
        self.finish_as(false)
    }

    /// The same, with slack variables for the kinks where `allows_slacks` is set and they are right.
    pub(crate) fn finish_as(self, allows_slacks: bool) -> Result<Assembled<'a>, Refusal> {
        let (mut recording, slacks) = (self.recording, self.slacks);
        self.arena.end();
        recording.end()?;
        let has_slacks = allows_slacks && slacks.rewrite(recording, &self.kernels, self.goal)?;
        recording.changed |= std::mem::replace(&mut recording.has_slacks, has_slacks) != has_slacks;
        if has_slacks {
            slacks.recording.changed |= std::mem::take(&mut recording.changed);
            recording = &mut slacks.recording;
            recording.end()?;
        }
        let hidden = &slacks.hidden;
        if recording.changed || !self.plan.as_ref().is_some_and(|plan| plan.fits(recording)) {
            *self.plan = None;
        }
        recording.changed = false;
        let is_new = self.plan.is_none();
        if is_new {
            let sizes = self.kernels.iter().map(|kernel| kernel.definition().size());
            tape::prepare(sizes.max().unwrap_or(0));
        }
        let plan = match self.plan {
            Some(plan) => plan,
            none => none
                .insert(Plan::new(recording).map_err(|refusal| hidden.blame(refusal, recording))?),
        };
        plan.local.schedule.load_parameters(recording);
        Ok(Assembled {
            recording,
            plan,
            kernels: self.kernels.into_bump_slice(),
            hidden,
            goal: self.goal,
            duals: self.duals,
            factors: self.factors,
            is_new,
            knows_activity: false,
        })
    }
}
