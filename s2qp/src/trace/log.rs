//! The operations of the function that is running on this thread.

use std::cell::{Cell, RefCell};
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
    /// Scratch: the inputs and then the outputs, and a mark for each operation.
    pub(super) numbers: Vec<Traced>,
    pub(super) marks: Vec<bool>,
    /// The number of operations for which every list has room.
    pub(super) room: usize,
    /// Tells its numbers from those of other runs; 0 while there is no run.
    pub(super) id: u32,
}

thread_local! {
    static CURRENT: RefCell<Trace> = RefCell::default();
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

/// Gives the trace that is being written.
#[inline]
pub(super) fn current<T>(task: impl FnOnce(&mut Trace) -> T) -> T {
    CURRENT.with_borrow_mut(task)
}

impl Trace {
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
    pub(super) fn write(&mut self, task: impl FnOnce()) {
        struct Lent<'a>(&'a mut Trace);

        impl Drop for Lent<'_> {
            fn drop(&mut self) {
                current(|trace| std::mem::swap(trace, self.0));
            }
        }

        let strays = STRAYS.load(Relaxed);
        current(|trace| std::mem::swap(trace, self));
        let lent = Lent(self);
        task();
        drop(lent);
        self.has_looked |= STRAYS.load(Relaxed) != strays;
    }

    #[inline]
    pub(super) fn push(&mut self, operation: Operation) -> Node {
        self.operations.push(operation);
        Node(self.operations.len() as u32 - 1)
    }

    /// The node of a number, unless that belongs to another run.
    #[inline]
    pub(super) fn node(&mut self, number: Traced) -> Option<Node> {
        match number.origin {
            _ if self.id == 0 => self.own(Origin::STRAY),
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
        let node = origin.node_in(self.id);
        if node.is_none() {
            STRAYS.fetch_add(1, Relaxed);
        }
        node
    }
}
