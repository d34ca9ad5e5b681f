//! The operations of the function that is running on this thread.

use std::cell::Cell;
use std::mem::ManuallyDrop;
use std::panic::RefUnwindSafe;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU32, AtomicU64};

use s2qp_formula::{Node, Operation};

use super::Traced;
use super::number::Origin;
use crate::elementary::Binary;

/// A function that is given by data.
pub(crate) trait Table: Send + Sync + RefUnwindSafe {
    /// A table of one argument ignores `b`.
    fn at(&self, a: f64, b: f64) -> Binary;
}

/// One run of a function. Its first operations are the inputs.
#[derive(Default)]
pub(crate) struct Trace {
    pub(crate) operations: Vec<Operation>,
    pub(crate) outputs: Vec<Node>,
    /// The value of each [`Operation::Data`].
    pub(crate) parameters: Vec<f64>,
    /// The table of each [`Operation::Lookup`].
    pub(crate) tables: Vec<Arc<dyn Table>>,
    /// Whether the function saw a value that depends on the inputs. If not, it does the same
    /// operations on the same parameters at every point.
    pub(crate) has_looked: bool,
    /// Whether it called a function whose value on `f64` loses digits.
    pub(crate) is_inexact_on_f64: bool,
    /// Whether an output came from another thread or another run. Its derivatives are then NaN.
    pub(crate) has_strayed: bool,
    /// Whether nalgebra has found a norm of 0.
    pub(super) has_zero_norm: bool,
    /// The numbers by which a comparison set this very point apart from all its neighbours.
    pub(super) singled_out: Vec<Node>,
    /// The inputs and then the outputs.
    pub(super) numbers: Vec<Traced>,
    /// Scratch for the runs beside a point.
    pub(super) spare: Vec<Traced>,
    pub(super) marks: Vec<bool>,
    /// The number of operations for which every list has room.
    pub(super) room: usize,
    /// Tells its numbers from those of other runs.
    pub(super) id: u32,
}

thread_local! {
    /// Empty outside a run, so it needs no destructor, which would cost a test at each use.
    static CURRENT: Cell<ManuallyDrop<Option<Box<Trace>>>> = const { Cell::new(ManuallyDrop::new(None)) };
    static NEXT_ID: Cell<u32> = const { Cell::new(0) };
}

/// How often a number was used outside its own run, on any thread. A run cannot tell whether that
/// was one of its own, so it counts as having looked if this changes.
static STRAYS: AtomicU64 = AtomicU64::new(0);

/// Threads take their ids in blocks, so as not to contend for the counter.
fn new_id() -> u32 {
    const BLOCK: u32 = 1 << 12;
    static NEXT_BLOCK: AtomicU32 = AtomicU32::new(0);
    let mut id = NEXT_ID.get();
    if id.is_multiple_of(BLOCK) {
        id = NEXT_BLOCK.fetch_add(BLOCK, Relaxed) + 1;
    }
    NEXT_ID.set(id.wrapping_add(1));
    id
}

#[inline(always)]
fn replace_current(trace: Option<Box<Trace>>) -> Option<Box<Trace>> {
    ManuallyDrop::into_inner(CURRENT.replace(ManuallyDrop::new(trace)))
}

/// Lends the trace that is being written, for work on a number that is no constant. `None` if
/// that number is outside its run, which `task` says in the same way.
#[inline(always)]
pub(super) fn current<T>(task: impl FnOnce(&mut Trace) -> Option<T>) -> Option<T> {
    let mut trace = replace_current(None);
    let result = trace.as_deref_mut().and_then(task);
    CURRENT.set(ManuallyDrop::new(trace));
    if result.is_none() {
        STRAYS.fetch_add(1, Relaxed);
    }
    result
}

/// Notes something in the trace that is being written, if there is one.
pub(super) fn remark(task: impl FnOnce(&mut Trace)) {
    let mut trace = replace_current(None);
    if let Some(trace) = &mut trace {
        task(trace);
    }
    CURRENT.set(ManuallyDrop::new(trace));
}

impl Trace {
    /// Takes over the formula of another, if it has the room or may allocate, and says whether it did.
    pub(crate) fn copy(&mut self, other: &Self, may_allocate: bool) -> bool {
        let has_room = self.operations.capacity() >= other.operations.len()
            && self.parameters.capacity() >= other.parameters.len()
            && self.tables.capacity() >= other.tables.len();
        if has_room || may_allocate {
            self.operations.clone_from(&other.operations);
            self.outputs.clone_from(&other.outputs);
            self.parameters.clone_from(&other.parameters);
            self.tables.clone_from(&other.tables);
        }
        has_room || may_allocate
    }

    /// Empties it for a run with this many inputs.
    pub(super) fn begin(&mut self, inputs: usize) {
        self.operations.clear();
        self.operations.extend((0..inputs).map(Operation::Varying));
        self.outputs.clear();
        self.parameters.clear();
        self.tables.clear();
        self.singled_out.clear();
        (self.has_looked, self.has_strayed) = (false, false);
        (self.has_zero_norm, self.is_inexact_on_f64) = (false, false);
        self.id = new_id();
    }

    /// Runs `task` with this as the thread's trace. The one that was there comes back afterwards,
    /// also after a panic, so a function may itself solve a model.
    #[inline]
    pub(super) fn write(self: Box<Self>, task: impl FnOnce()) -> Box<Self> {
        struct Outer(Option<Box<Trace>>);

        impl Drop for Outer {
            #[inline]
            fn drop(&mut self) {
                replace_current(self.0.take());
            }
        }

        let strays = STRAYS.load(Relaxed);
        let _until_the_end = Outer(replace_current(Some(self)));
        task();
        let mut trace = replace_current(None).expect("every inner run has ended");
        trace.has_looked |= STRAYS.load(Relaxed) != strays;
        trace
    }

    #[inline]
    pub(super) fn push(&mut self, operation: Operation) -> Node {
        self.operations.push(operation);
        Node(self.operations.len() as u32 - 1)
    }

    /// The node of a number, unless that belongs to another run.
    #[inline(always)]
    pub(super) fn node(&mut self, number: Traced) -> Option<Node> {
        match number.origin {
            Origin::LITERAL => Some(self.push(Operation::Constant(number.value.to_bits()))),
            Origin::DATUM => {
                self.parameters.push(number.value);
                Some(self.push(Operation::Data(self.parameters.len() - 1)))
            }
            origin => self.own(origin),
        }
    }

    /// The node of a number that is no constant, unless that belongs to another run.
    #[inline]
    pub(super) fn own(&self, origin: Origin) -> Option<Node> {
        origin.node_in(self.id)
    }
}
