//! The ordering tree together with its elements: all that the queue and the vector share.
//!
//! An element is written before its enqueue enters the tree, and found only through the tree. Every
//! step up and down is a release or an acquire, so whoever finds an element sees it whole.

use std::mem::needs_drop;

use super::elements::Elements;
use super::tree::{Source, Tree};
use crate::panics::drop_each;
use crate::rank::Enq;
use crate::sync::{Slot, const_fn};
use crate::threads::{Lease, Origin, Roster};

struct Leaf<T> {
    number: usize,
    elements: Elements<T>,
}

/// An element that is in its slot, and not yet in the tree.
#[must_use]
pub(super) struct Staged<'a, T> {
    leaf: usize,
    slot: &'a Slot<T>,
}

/// It is not `Sync`: what that takes depends on whether elements are lent out or moved out.
pub(super) struct History<T> {
    tree: Tree,
    leaves: Roster<Leaf<T>>,
    origin: Origin,
}

impl<T> History<T> {
    const_fn! {
        pub(super) fn new() -> Self {
            Self { tree: Tree::new(), leaves: Roster::new(), origin: Origin::new() }
        }
    }

    pub(super) fn lease(&self) -> Lease {
        Lease::take(&self.origin)
    }

    fn leaf(&self, lease: &Lease) -> &Leaf<T> {
        self.leaves.join(lease, |number| Leaf {
            number,
            elements: Elements::new(),
        })
    }

    fn slot(&self, source: Source) -> &Slot<T> {
        let leaf = self.leaves.numbered(source.leaf);
        leaf.expect("it has enqueued").elements.at(source.rank)
    }

    /// The first half of an enqueue: copies `value` to its slot. An element goes no further down by
    /// value than the public method, as each call could leave a copy on the stack.
    ///
    /// # Safety
    /// The caller next forgets `value`, and enqueues the result here under the same lease.
    pub(super) unsafe fn stage(&self, lease: &Lease, value: &T) -> Staged<'_, T> {
        let leaf = self.leaf(lease);
        // SAFETY: the lease makes the leaf ours.
        let slot = unsafe { leaf.elements.reserve() };
        // SAFETY: other threads learn of the slot only from the tree.
        unsafe { slot.copy_from(value) };
        let leaf = leaf.number;
        Staged { leaf, slot }
    }

    /// Returns the element's slot, and a way to learn its rank among all enqueues.
    pub(super) fn enqueue<'a>(
        &self,
        Staged { leaf, slot }: Staged<'a, T>,
    ) -> (&'a Slot<T>, impl FnOnce() -> Enq) {
        let in_leaf = self.tree.enqueue(leaf);
        (slot, move || self.tree.index(leaf, in_leaf))
    }

    /// Returns the slot of an element that no other dequeue is given.
    pub(super) fn dequeue(&self, lease: &Lease) -> Option<&Slot<T>> {
        let source = self.tree.dequeue(self.leaf(lease).number)?;
        Some(self.slot(source))
    }

    /// The slot of the enqueue `rank`, if that has taken effect.
    pub(super) fn get(&self, rank: Enq) -> Option<&Slot<T>> {
        self.tree.get(rank).map(|source| self.slot(source))
    }

    /// How many elements are enqueued and not dequeued.
    #[inline]
    pub(super) fn len(&self) -> usize {
        // Each has a block in memory, so the number fits.
        self.tree.waiting().len() as usize
    }

    /// The slots of the elements that are enqueued and not dequeued, oldest first.
    fn waiting(&self) -> impl Iterator<Item = &Slot<T>> {
        self.tree.waiting_sources().map(|source| self.slot(source))
    }

    pub(super) fn into_vec(mut self) -> Vec<T> {
        let len = self.len();
        let mut values = Vec::with_capacity(len);
        for (slot, place) in self.waiting().zip(values.spare_capacity_mut()) {
            // SAFETY: no call is running, and the tree forgets the element below.
            unsafe { slot.move_to(place) };
        }
        self.tree = Tree::new();
        // SAFETY: the loop has filled that many.
        unsafe { values.set_len(len) };
        values
    }
}

impl<T> Drop for History<T> {
    fn drop(&mut self) {
        if needs_drop::<T>() {
            // SAFETY: no call is running, nothing is borrowed, and each slot comes up once.
            drop_each(self.waiting(), |slot| unsafe { slot.drop_in_place() });
        }
    }
}
