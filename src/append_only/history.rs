//! The ordering tree together with its elements: all that the queue and the vector share.
//!
//! An element is written before its enqueue enters the tree, and found only through the tree. Every
//! step up and down is a release or an acquire, so whoever finds an element sees it whole.

use std::mem::needs_drop;

use super::elements::{Element, Elements};
use super::tree::{Source, Tree};
use crate::rank::Enq;
use crate::sync::const_fn;
use crate::threads::{Lease, Roster};

struct Leaf<T> {
    number: usize,
    elements: Elements<T>,
}

/// It is not `Sync`: what that takes depends on whether elements are lent out or moved out.
pub(super) struct History<T> {
    tree: Tree,
    leaves: Roster<Leaf<T>>,
}

impl<T> History<T> {
    const_fn! {
        pub(super) fn new() -> Self {
            Self { tree: Tree::new(), leaves: Roster::new() }
        }
    }

    fn leaf(&self, lease: &Lease) -> &Leaf<T> {
        self.leaves.join(lease, |number| Leaf {
            number,
            elements: Elements::new(),
        })
    }

    fn element(&self, source: Source) -> &Element<T> {
        let leaf = self.leaves.numbered(source.leaf);
        leaf.expect("it has enqueued").elements.at(source.rank)
    }

    /// Returns the element's place, and a way to learn its rank among all enqueues.
    pub(super) fn enqueue(&self, lease: &Lease, value: T) -> (&Element<T>, impl FnOnce() -> Enq) {
        let leaf = self.leaf(lease);
        // SAFETY: the lease makes the leaf ours, and the enqueue comes next.
        let element = unsafe { leaf.elements.push(value) };
        let in_leaf = self.tree.enqueue(leaf.number);
        (element, move || self.tree.index(leaf.number, in_leaf))
    }

    /// Returns the place of an element that no other dequeue is given.
    pub(super) fn dequeue(&self, lease: &Lease) -> Option<&Element<T>> {
        let source = self.tree.dequeue(self.leaf(lease).number)?;
        Some(self.element(source))
    }

    /// The place of the enqueue `rank`, if that has taken effect.
    pub(super) fn get(&self, rank: Enq) -> Option<&Element<T>> {
        self.tree.get(rank).map(|source| self.element(source))
    }

    /// How many elements are enqueued and not dequeued.
    #[inline]
    pub(super) fn len(&self) -> usize {
        // Each has a block in memory, so the number fits.
        self.tree.waiting().len() as usize
    }

    /// Moves the elements out, oldest first, and leaves the tree as it is.
    fn take_all(&mut self) -> impl Iterator<Item = T> {
        let this = &*self;
        // SAFETY: the iterator keeps `self` borrowed mutably.
        let take = move |source| unsafe { this.element(source).take() };
        this.tree.waiting_sources().filter_map(take)
    }

    pub(super) fn into_vec(mut self) -> Vec<T> {
        let mut values = Vec::with_capacity(self.len());
        values.extend(self.take_all());
        // Leaves `drop` nothing to walk.
        self.tree = Tree::new();
        values
    }
}

impl<T> Drop for History<T> {
    /// Only gives the drops their order. If one of them panics, the leaves drop what is left.
    fn drop(&mut self) {
        if needs_drop::<T>() {
            self.take_all().for_each(drop);
        }
    }
}
