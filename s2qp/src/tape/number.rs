//! The number that writes the tape.

use std::cell::RefCell;
use std::marker::PhantomData;

use crate::elementary::{Binary, Unary};

/// An operation on two earlier nodes.
#[derive(Clone, Copy, Default)]
pub(super) struct Node {
    pub(super) operands: [u32; 2],
    /// The derivatives by a and by b.
    pub(super) slopes: [f64; 2],
    /// The second derivatives by aa, ab and bb.
    pub(super) curvature: [f64; 3],
}

/// The first node of a tape, on which constants depend. The inputs follow it.
pub(super) const NOTHING: u32 = 0;

thread_local! {
    /// The tape of the call that is running on this thread.
    static TAPE: RefCell<Vec<Node>> = const { RefCell::new(Vec::new()) };
}

/// Runs `function` with `nodes` as this thread's tape. The tape that was there comes back
/// afterwards, also after a panic, so a function may itself solve a model.
pub(super) fn with_tape(nodes: &mut Vec<Node>, function: impl FnOnce()) {
    struct Borrowed<'a>(&'a mut Vec<Node>);

    impl Drop for Borrowed<'_> {
        fn drop(&mut self) {
            swap_tape(self.0);
        }
    }

    swap_tape(nodes);
    let _until_the_end = Borrowed(nodes);
    function();
}

fn swap_tape(nodes: &mut Vec<Node>) {
    TAPE.with_borrow_mut(|tape| std::mem::swap(tape, nodes));
}

/// A value that changes `slope` times as fast as a node of the tape. So adding a constant, or
/// multiplying by one, needs no new node.
#[derive(Clone, Copy)]
pub struct Taped {
    pub(super) value: f64,
    pub(super) slope: f64,
    pub(super) node: u32,
    /// The node means nothing to another thread's tape.
    not_send: PhantomData<*const ()>,
}

impl Taped {
    #[inline]
    pub(super) const fn new(value: f64, slope: f64, node: u32) -> Self {
        Self {
            value,
            slope,
            node,
            not_send: PhantomData,
        }
    }

    #[inline]
    pub(super) const fn constant(value: f64) -> Self {
        Self::new(value, 0.0, NOTHING)
    }

    #[inline]
    pub(super) fn is_constant(self) -> bool {
        self.node == NOTHING
    }

    /// A function of `self` that has this value, this slope and no curvature.
    #[inline]
    pub(super) fn linear(self, value: f64, slope: f64) -> Self {
        Self::new(value, slope * self.slope, self.node)
    }

    /// Whether it is a constant 0 or infinity, of which any multiple is a constant.
    #[inline]
    pub(super) fn absorbs(self) -> bool {
        self.is_constant() && (self.value == 0.0 || self.value.is_infinite())
    }

    /// The sum or the product of `self` and a constant, which may leave nothing of `self`.
    #[inline]
    fn beside(self, constant: f64, value: f64, slope: f64) -> Self {
        if slope == 0.0 || constant.is_infinite() {
            return Self::constant(value);
        }
        self.linear(value, slope)
    }

    /// A function of `self`. Of a constant it is a constant, whatever its slope there.
    #[inline]
    pub(super) fn unary(self, [value, slope, curvature]: Unary) -> Self {
        if self.is_constant() {
            return Self::constant(value);
        }
        let node = Node {
            operands: [self.node, NOTHING],
            slopes: [slope * self.slope, 0.0],
            curvature: [curvature * self.slope * self.slope, 0.0, 0.0],
        };
        Self::push(value, node)
    }

    /// A function of `self` and `other`.
    #[inline]
    pub(super) fn binary(self, other: Self, [value, by_a, by_b, aa, ab, bb]: Binary) -> Self {
        if other.is_constant() {
            return self.unary([value, by_a, aa]);
        }
        if self.is_constant() {
            return other.unary([value, by_b, bb]);
        }
        let (a, b) = (self.slope, other.slope);
        let node = Node {
            operands: [self.node, other.node],
            slopes: [by_a * a, by_b * b],
            curvature: [aa * a * a, ab * a * b, bb * b * b],
        };
        Self::push(value, node)
    }

    /// A function of `self` and `other` that is linear in each, with this mixed derivative.
    #[inline]
    pub(super) fn bilinear(self, other: Self, value: f64, [by_a, by_b, ab]: [f64; 3]) -> Self {
        if other.is_constant() {
            return self.beside(other.value, value, by_a);
        }
        if self.is_constant() {
            return other.beside(self.value, value, by_b);
        }
        let (a, b) = (self.slope, other.slope);
        let node = Node {
            operands: [self.node, other.node],
            slopes: [by_a * a, by_b * b],
            curvature: [0.0, ab * a * b, 0.0],
        };
        Self::push(value, node)
    }

    #[inline]
    fn push(value: f64, node: Node) -> Self {
        let position = TAPE.with_borrow_mut(|tape| {
            tape.push(node);
            tape.len() - 1
        });
        Self::new(value, 1.0, position as u32)
    }
}
