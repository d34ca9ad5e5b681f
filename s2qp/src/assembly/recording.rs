//! A model's variables, rows and terms, and whether their structure has changed.

use std::ops::Range;

use super::Refusal;
use super::folds::Extremum;
use super::kernel::{Signature, Sparsity};
use super::squares::Residuals;
use super::tracked::Tracked;
use crate::memory::{self, OutOfMemory};

/// A variable, or a value that terms add to: an intermediate one, a row or the objective.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Slot(pub(super) u32);

/// The bit that marks a slot that is no variable. No list may reach this length.
pub(super) const COMPUTED: u32 = 1 << 31;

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

/// A kernel that a [`Recorder`](super::Recorder) knows.
#[derive(Clone, Copy, Debug)]
pub struct KernelId(pub(super) u32);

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
pub(super) const CONSTANT: KernelId = KernelId(1);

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

/// A model as plain numbers.
#[derive(Default)]
pub(super) struct Recording {
    /// Whether the structure has departed from the one that was last planned.
    pub(super) changed: bool,
    /// Whether the plan is that of its form with slacks.
    pub(super) has_slacks: bool,
    /// Whether something has been left out for want of memory.
    pub(super) is_incomplete: bool,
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

impl Recording {
    pub(super) fn begin(&mut self) {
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

    pub(super) fn end(&mut self) -> Result<(), Refusal> {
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
