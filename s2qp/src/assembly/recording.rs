//! Lists a model's variables, rows and terms, and notices whether their structure has changed.

use std::ops::Range;

use s2qp_core::{GivenFactors, Goal};

use super::arena::Lease;
use super::folds::Extremum;
use super::kernel::{Constant, Kernel, Linear, Signature, Sparsity};
use super::plan::Plan;
use super::slacks::Slacks;
use super::squares::{Residuals, Square};
use super::{Assembled, Assembly, Refusal};
use crate::memory::{self, OutOfMemory};
use crate::tape;

/// A variable, or a value that terms add to: an intermediate one, a row or the objective.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Slot(pub(super) u32);

/// The bit that marks a slot that is no variable. No list may reach this length.
const COMPUTED: u32 = 1 << 31;

impl Slot {
    /// The objective. No term may read it.
    pub const OBJECTIVE: Self = Self(COMPUTED);

    /// The variable at this position.
    #[inline]
    pub const fn variable(index: usize) -> Self {
        Self(index as u32)
    }

    /// The slot that was made `distance` after this one, as part of one block.
    #[inline]
    #[must_use]
    pub const fn offset(self, distance: usize) -> Self {
        Self(self.0.wrapping_add(distance as u32))
    }

    /// The position among the slots that are no variables, if it is one of them.
    #[inline]
    pub(super) fn computed(self) -> Option<usize> {
        self.0.checked_sub(COMPUTED).map(|index| index as usize)
    }
}

/// A kernel that a [`Recorder`] knows.
#[derive(Clone, Copy, Debug)]
pub struct KernelId(u32);

impl KernelId {
    /// The kernel that was introduced `distance` after this one.
    #[inline]
    #[must_use]
    pub const fn offset(self, distance: usize) -> Self {
        Self(self.0 + distance as u32)
    }

    pub(super) fn index(self) -> usize {
        self.0 as usize
    }
}

pub(super) const LINEAR: KernelId = KernelId(0);
const CONSTANT: KernelId = KernelId(1);

/// The built-in kernels that are introduced only if a model uses them.
#[derive(Clone, Copy)]
pub(super) enum OnDemand {
    Max,
    Min,
    LnAddExp,
    Combination,
    Bilinear,
}

/// A kernel's signature, with its patterns kept in the recording.
#[derive(Clone, PartialEq)]
pub(super) struct KernelSizes {
    pub(super) inputs: usize,
    pub(super) parameters: usize,
    pub(super) outputs: usize,
    pub(super) cached: usize,
    /// The Jacobian's and the Hessian's part of [`Recording::patterns`]; `None` if dense.
    pub(super) sparse: Option<[Range<usize>; 2]>,
}

impl KernelSizes {
    /// The number of first derivatives of one term, and of second.
    pub(super) fn derivatives(&self) -> [usize; 2] {
        match &self.sparse {
            Some([jacobian, hessian]) => [jacobian.len(), hessian.len()],
            None => [
                self.outputs * self.inputs,
                self.inputs * (self.inputs + 1) / 2,
            ],
        }
    }

    /// The most numbers that one term puts in any buffer, and at least 1.
    pub(super) fn width(&self) -> usize {
        let [first, second] = self.derivatives();
        first.max(second).max(self.inputs).max(self.outputs).max(1)
    }
}

/// A list that is written over its old content, and notes when the two differ.
pub(super) struct Tracked<T> {
    pub(super) items: Vec<T>,
    written: usize,
}

impl<T> Default for Tracked<T> {
    fn default() -> Self {
        Self {
            items: Vec::new(),
            written: 0,
        }
    }
}

impl<T: PartialEq> Tracked<T> {
    #[inline]
    fn push(&mut self, item: T, changed: &mut bool) {
        match self.items.get_mut(self.written) {
            Some(old) if *old == item => {}
            Some(old) => (*old, *changed) = (item, true),
            None => {
                self.items.push(item);
                *changed = true;
            }
        }
        self.written += 1;
    }

    #[inline]
    fn extend(&mut self, items: &[T], changed: &mut bool) -> Result<(), OutOfMemory>
    where
        T: Clone,
    {
        if !self.has_room(items.len()) {
            return Err(OutOfMemory);
        }
        items
            .iter()
            .for_each(|item| self.push(item.clone(), changed));
        Ok(())
    }

    /// Whether `more` items can be written.
    #[inline]
    fn has_room(&mut self, more: usize) -> bool {
        let length = self.written + more;
        let missing = length.saturating_sub(self.items.len());
        length <= self.items.capacity()
            || length < COMPUTED as usize && memory::reserve(&mut self.items, missing).is_ok()
    }

    /// Room at the start spares a tiny model the first few doublings.
    fn rewind(&mut self, room: usize) {
        self.items.reserve(room.saturating_sub(self.items.len()));
        self.written = 0;
    }

    fn end(&mut self, changed: &mut bool) {
        *changed |= self.written < self.items.len();
        self.items.truncate(self.written);
    }
}

/// A model as plain numbers.
#[derive(Default)]
pub(super) struct Recording {
    /// Whether the structure has departed from the one that was last planned.
    changed: bool,
    /// Whether the plan is that of its form with slacks.
    has_slacks: bool,
    /// Whether something has been left out for want of memory.
    is_incomplete: bool,
    pub(super) kernels: Tracked<KernelSizes>,
    pub(super) patterns: Tracked<[u32; 2]>,
    /// For each term: its kernel, its input slots, its output slots.
    pub(super) terms: Tracked<u32>,
    pub(super) term_count: usize,
    pub(super) rows: Tracked<Slot>,
    pub(super) outputs: Tracked<Slot>,
    /// The number of slots that are no variables.
    pub(super) computed: usize,
    pub(super) parameters: Vec<f64>,
    pub(super) bounds: Vec<[f64; 2]>,
    pub(super) start: Vec<f64>,
    pub(super) limits: Vec<[f64; 2]>,
    pub(super) residuals: Residuals,
    pub(super) extrema: Vec<Extremum>,
    pub(super) pieces: Vec<Slot>,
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

impl Recording {
    fn begin(&mut self) {
        self.kernels.rewind(8);
        self.patterns.rewind(64);
        self.terms.rewind(64);
        self.rows.rewind(0);
        self.outputs.rewind(0);
        (self.computed, self.term_count, self.is_incomplete) = (1, 0, false);
        self.parameters.clear();
        self.bounds.clear();
        self.start.clear();
        self.limits.clear();
        self.residuals = Residuals::default();
        self.extrema.clear();
        self.pieces.clear();
    }

    /// Begins with all that another has, but its terms.
    pub(super) fn begin_like(&mut self, other: &Self) -> Result<(), OutOfMemory> {
        fn copy<T: Clone>(list: &mut Vec<T>, items: &[T]) -> Result<(), OutOfMemory> {
            memory::reserve(list, items.len()).map(|()| list.extend_from_slice(items))
        }
        self.begin();
        let changed = &mut self.changed;
        self.kernels.extend(&other.kernels.items, changed)?;
        self.patterns.extend(&other.patterns.items, changed)?;
        self.rows.extend(&other.rows.items, changed)?;
        self.outputs.extend(&other.outputs.items, changed)?;
        (self.computed, self.residuals) = (other.computed, other.residuals);
        copy(&mut self.bounds, &other.bounds)?;
        copy(&mut self.start, &other.start)?;
        copy(&mut self.limits, &other.limits)
    }

    /// Appends the terms of another, from a word and its parameter up to another word.
    pub(super) fn copy_terms(
        &mut self,
        other: &Self,
        [first_word, first_parameter]: [usize; 2],
        end: usize,
    ) -> Result<(), OutOfMemory> {
        let (mut word, mut parameters) = (first_word, 0);
        while word < end {
            let (sizes, ..) = other.term_at(word);
            word += 1 + sizes.inputs + sizes.outputs;
            parameters += sizes.parameters;
            self.term_count += 1;
        }
        memory::reserve(&mut self.parameters, parameters)?;
        (self.parameters).extend_from_slice(&other.parameters[first_parameter..][..parameters]);
        (self.terms).extend(&other.terms.items[first_word..end], &mut self.changed)
    }

    /// The sizes, the inputs and the outputs of the term that begins at a word.
    pub(super) fn term_at(&self, word: usize) -> (&KernelSizes, &[u32], &[u32]) {
        let sizes = &self.kernels.items[self.terms.items[word] as usize];
        let (inputs, rest) = self.terms.items[word + 1..].split_at(sizes.inputs);
        (sizes, inputs, &rest[..sizes.outputs])
    }

    /// The length of the list of terms so far.
    pub(super) fn words(&self) -> usize {
        self.terms.written
    }

    #[inline]
    pub(super) fn new_slots(&mut self, count: usize) -> Slot {
        let first = Slot::OBJECTIVE.offset(self.computed);
        self.computed = self.computed.saturating_add(count);
        first
    }

    #[inline]
    pub(super) fn add_row(&mut self, slot: Slot, limits: [f64; 2]) -> Result<(), OutOfMemory> {
        memory::push(&mut self.limits, limits)?;
        self.rows.extend(&[slot], &mut self.changed)
    }

    #[inline]
    pub(super) fn add_term(
        &mut self,
        kernel: KernelId,
        inputs: &[Slot],
        parameters: &[f64],
        outputs: &[Slot],
    ) -> Result<(), OutOfMemory> {
        if !self.terms.has_room(1 + inputs.len() + outputs.len()) {
            return Err(OutOfMemory);
        }
        memory::reserve(&mut self.parameters, parameters.len())?;
        debug_assert!({
            let sizes = &self.kernels.items[kernel.0 as usize];
            [sizes.inputs, sizes.parameters, sizes.outputs]
                == [inputs.len(), parameters.len(), outputs.len()]
        });
        self.push_term(kernel, inputs, outputs);
        self.parameters.extend_from_slice(parameters);
        Ok(())
    }

    pub(super) fn signature(&self, kernel: usize) -> Signature<'_> {
        let KernelSizes {
            inputs,
            parameters,
            outputs,
            cached,
            ref sparse,
        } = self.kernels.items[kernel];
        let sparsity = sparse.clone().map_or(Sparsity::Dense, |parts| {
            let [jacobian, hessian] = parts.map(|part| &self.patterns.items[part]);
            Sparsity::Sparse { jacobian, hessian }
        });
        Signature {
            inputs,
            parameters,
            outputs,
            cached,
            sparsity,
        }
    }

    fn push_term(&mut self, kernel: KernelId, inputs: &[Slot], outputs: &[Slot]) {
        self.term_count += 1;
        self.terms.push(kernel.0, &mut self.changed);
        for slots in [inputs, outputs] {
            for slot in slots {
                self.terms.push(slot.0, &mut self.changed);
            }
        }
    }

    fn end(&mut self) -> Result<(), Refusal> {
        self.kernels.end(&mut self.changed);
        self.patterns.end(&mut self.changed);
        self.terms.end(&mut self.changed);
        self.rows.end(&mut self.changed);
        self.outputs.end(&mut self.changed);
        let slots = self.computed.saturating_add(self.start.len());
        let longest = slots.max(self.terms.items.len()).max(self.parameters.len());
        (longest < COMPUTED as usize && !self.is_incomplete)
            .then_some(())
            .ok_or(Refusal::TooLarge)
    }
}
