//! Which columns share a front. A child joins its parent when the zeros that this stores cost less
//! than a front of its own would.

use crate::linear::fill::{Fill, NO_PARENT};

/// The children that wait on the stack are summed early once they hold this many times the numbers
/// of their parent's front, and more than `SMALL_STACK`.
const STACK_SHARE: usize = 4;
const SMALL_STACK: usize = 1 << 16;

/// The time of a factorization and a few solves, in cycles, for a front that updates so many rows.
fn front_cost(updated: f64) -> f64 {
    200.0 + updated * (10.0 + 0.5 * updated)
}

/// The same for the columns of a front.
fn columns_cost(columns: f64, updated: f64) -> f64 {
    // The integral over the lengths c of the columns of 50 + 2.5 c + 0.08 c².
    let up_to = |length: f64| length * (50.0 + length * (2.5 / 2.0 + length * (0.08 / 3.0)));
    up_to(columns + updated) - up_to(updated)
}

#[derive(Clone, Copy)]
struct Group {
    columns: u32,
    /// The rows below them; for a group that sums children early, a bound on those.
    updated: u32,
    parent: u32,
    /// Whether it has joined its parent.
    joined: bool,
}

/// The fronts, children first, and the columns of each.
pub(in crate::linear) struct Grouping {
    /// For each column, its front.
    pub(super) fronts: Vec<u32>,
    /// For each front, its parent.
    pub(super) parents: Vec<u32>,
}

impl Grouping {
    pub(in crate::linear) fn new(fill: &Fill) -> Self {
        let mut groups = supernodes(fill);
        let children = Children::of(&groups);
        let mut siblings = Vec::new();
        for parent in 0..groups.len() {
            siblings.clear();
            siblings.extend(children.of_group(parent));
            // The longest stores the fewest zeros.
            siblings.sort_by_key(|&child| std::cmp::Reverse(groups[child].updated));
            let order = groups[parent].columns + groups[parent].updated;
            siblings.retain(|&child| !try_joining(&mut groups, child, parent));
            sum_early(&mut groups, &siblings, parent, order);
        }
        Self::in_postorder(&mut groups, fill.parents.len())
    }

    /// Numbers the groups that are left, so that each subtree is consecutive.
    fn in_postorder(groups: &mut [Group], columns: usize) -> Self {
        let children = Children::of(groups);
        let (mut numbers, mut parents) = (vec![0; groups.len()], Vec::new());
        let mut pending = Vec::new();
        pending.extend((0..groups.len()).filter(|&group| groups[group].parent == NO_PARENT));
        // From the roots down, which gives the reverse.
        while let Some(group) = pending.pop() {
            let Group { parent, joined, .. } = groups[group];
            let above = numbers.get(parent as usize).copied().unwrap_or(NO_PARENT);
            numbers[group] = if joined { above } else { parents.len() as u32 };
            if !joined {
                parents.push(above);
            }
            // The child that is taken last here is factored first: that which sums others early.
            pending.extend(children.of_group(group));
        }
        let last = (parents.len() as u32).wrapping_sub(1);
        let reversed = |number: u32| last.checked_sub(number).unwrap_or(NO_PARENT);
        Self {
            fronts: numbers[..columns].iter().copied().map(reversed).collect(),
            parents: parents.into_iter().rev().map(reversed).collect(),
        }
    }
}

/// A group for each column. It has joined its parent if that has just the same rows.
fn supernodes(fill: &Fill) -> Vec<Group> {
    let columns = fill.parents.iter().zip(&fill.lengths);
    let mut groups: Vec<Group> = columns
        .map(|(&parent, &updated)| Group {
            columns: 1,
            updated,
            parent,
            joined: false,
        })
        .collect();
    for child in 0..groups.len() {
        let Group {
            columns,
            updated,
            parent,
            ..
        } = groups[child];
        if let Some(parent) = groups.get_mut(parent as usize)
            && parent.columns == 1
            && parent.updated + 1 == updated
        {
            parent.columns += columns;
            groups[child].joined = true;
        }
    }
    // The other children hang from the last column of a supernode.
    for child in (0..groups.len()).rev() {
        if let Some(parent) = groups.get(groups[child].parent as usize)
            && parent.joined
        {
            groups[child].parent = parent.parent;
        }
    }
    groups
}

/// Returns whether the child is part of the parent afterwards.
fn try_joining(groups: &mut [Group], child: usize, parent: usize) -> bool {
    if groups[child].joined {
        return true;
    }
    let [(columns, updated), (above, beyond)] = [child, parent].map(|group| {
        (
            f64::from(groups[group].columns),
            f64::from(groups[group].updated),
        )
    });
    let waste = columns_cost(columns, above + beyond) - columns_cost(columns, updated);
    // Along a chain, a parent that is left alone starts a new front, which its own ancestors share.
    // The best width is then the one whose whole waste equals the cost of a front.
    let joins = waste <= front_cost(updated) * (2.0 * above.max(1.0) / columns).min(1.0);
    if joins {
        groups[child].joined = true;
        groups[parent].columns += groups[child].columns;
    }
    joins
}

/// Bounds the stack, by hanging runs of children from a chain of groups with no columns of their
/// own. `order` bounds the number of rows that the children update.
fn sum_early(groups: &mut Vec<Group>, children: &[usize], parent: usize, order: u32) {
    let numbers = |rows: u32| rows as usize * rows as usize / 2;
    let most = (STACK_SHARE * numbers(order)).max(SMALL_STACK);
    let (mut first, mut waiting, mut earlier) = (0, 0, None);
    for (last, &child) in children.iter().enumerate() {
        waiting += numbers(groups[child].updated);
        if waiting > most {
            let sum = groups.len();
            groups.push(Group {
                columns: 0,
                updated: order,
                parent: parent as u32,
                joined: false,
            });
            for &member in children[first..=last].iter().chain(&earlier) {
                groups[member].parent = sum as u32;
                try_joining(groups, member, sum);
            }
            (first, waiting, earlier) = (last + 1, 0, Some(sum));
        }
    }
}

/// The children of each group, as linked lists.
struct Children {
    first: Vec<u32>,
    next: Vec<u32>,
}

impl Children {
    fn of(groups: &[Group]) -> Self {
        let (mut first, mut next) = (vec![u32::MAX; groups.len()], vec![u32::MAX; groups.len()]);
        for (child, group) in groups.iter().enumerate() {
            if let Some(first) = first.get_mut(group.parent as usize) {
                next[child] = std::mem::replace(first, child as u32);
            }
        }
        Self { first, next }
    }

    /// The latest first.
    fn of_group(&self, group: usize) -> impl Iterator<Item = usize> {
        let listed = |child: u32| (child != u32::MAX).then_some(child as usize);
        std::iter::successors(listed(self.first[group]), move |&child| {
            listed(self.next[child])
        })
    }
}
