//! The root node, and the paper's searches as they begin or end there.

use std::mem::MaybeUninit;

use super::operation::{Admission, Element, Operation};
use super::phase::Asked;
use super::version::{Origin, RootVersion, TOP};
use crate::lane::{Lane, Refusal, Supply, Window};
use crate::rank::{Deq, Enq, Index, Span};
use crate::reclaim::{Domain, Reader, Scheme, Versioned};
use crate::sync::atomic::{AtomicBool, AtomicU64};
use crate::tree::Subtree;
use crate::tree::route::Route;

pub(crate) struct Root<T> {
    pub(super) version: Versioned<RootVersion<T>>,
    pub(super) tree: Subtree<Operation<T>>,
    pub(super) supply: Supply<T>,
    pub(super) domain: Domain,
    pub(super) patience: u32,
    /// Whether it has a capacity or can be closed, so that an enqueue needs an answer.
    pub(super) is_limited: bool,
    /// Asks every Refresh to close the queue.
    pub(super) closing: AtomicBool,
    /// How many of the [`Asked`] operations have their answers in hand.
    pub(super) answered: AtomicU64,
}

/// Where an element is.
pub(super) struct Place<T> {
    /// It holds the element, and perhaps others after it.
    pub(super) window: Window<T>,
    /// The root's block, unless the window is not one yet.
    pub(super) block: Option<Index>,
    pub(super) leaf: Option<usize>,
}

impl<T> Root<T> {
    /// A root whose queue holds a copy of the bytes of `first`. If there are any, it needs a lane.
    pub(super) fn new(patience: u32, capacity: Option<u64>, first: &[&MaybeUninit<T>]) -> Self {
        assert!(patience > 0 || first.is_empty());
        let (supply, limit) = (Supply::new(), capacity.unwrap_or(u64::MAX));
        let lane = (patience > 0).then(|| Lane::first(&supply, limit, first));
        Self {
            version: Versioned::recycling(RootVersion::first(lane, limit)),
            tree: Subtree::new(),
            supply,
            domain: Domain::new(),
            patience,
            is_limited: capacity.is_some(),
            closing: AtomicBool::new(limit == 0),
            answered: AtomicU64::new(0),
        }
    }

    /// Frees what it has kept for a change of segment.
    pub(super) fn free_spares(&self) {
        self.supply.clear();
        self.version.free_spares();
    }

    pub(super) fn asked(&self, version: &RootVersion<T>) -> Asked {
        let taken = version.blocks.newest().share(TOP);
        Asked(taken.deqs.end.0 + if self.is_limited { taken.enqs.end.0 } else { 0 })
    }

    /// The paper's `GetEnqueue`, from the root. `None` if a block on the way is gone, or `rank` is
    /// in `version`'s lane or later.
    pub(super) fn get_enqueue<S: Scheme>(
        &self,
        version: &RootVersion<T>,
        rank: Enq,
        reader: &Reader<S>,
    ) -> Option<Place<T>> {
        let in_lane = |window: &Window<T>, block| Place {
            window: window.clone(),
            block,
            leaf: None,
        };
        if let Some(window) = version
            .recent()
            .find(|window| window.ranks().contains(rank))
        {
            return Some(in_lane(window, None));
        }
        let (block, origin) = version.blocks.with_enqueue(rank)?;
        if let Origin::Lane(window) = origin {
            return Some(in_lane(window, Some(block.index)));
        }
        // A leaf's block is never divided on its way up, so its other elements follow this one,
        // as far as they were admitted.
        let ranks = Span::new(rank, block.enqs.end - rank);
        let read = |operation: &Operation<T>, offset| match operation {
            Operation::Enqueue { segment, leaf, .. } => Place {
                window: Window::of_copy(segment.clone(), offset as usize, ranks),
                block: Some(block.index),
                leaf: Some(*leaf),
            },
            Operation::Dequeue(_) => unreachable!("a dequeue's block holds no enqueue"),
        };
        self.tree
            .get_enqueue(block.enqueue_down(rank).1, reader, read)
    }

    /// The paper's `CompleteDeq` and `FindResponse`: the answer to a leaf's dequeue `rank`, and the
    /// index that its dequeuer may write in `last[]`. `None` if a block on the way is gone, or the
    /// dequeue is not in `version`.
    pub(super) fn complete_dequeue<S: Scheme>(
        &self,
        version: &RootVersion<T>,
        leaf: Route,
        rank: Deq,
        reader: &Reader<S>,
    ) -> Option<(Element<T>, Index)> {
        let rank = self.tree.index(leaf, rank, reader)?;
        let (block, Origin::Tree { served, .. }) = version.blocks.with_rank_of(TOP, rank)? else {
            unreachable!("a lane's block takes nothing from the tree");
        };
        let Some(enqueue) = served.nth(block.rank_up(TOP, rank) - block.deqs.start) else {
            return Some((None, block.index));
        };
        let place = self.get_enqueue(version, enqueue, reader)?;
        Some((Some((enqueue, place.window)), place.block?))
    }

    /// The same for a leaf's enqueue of `ranks`.
    pub(super) fn complete_enqueue<S: Scheme>(
        &self,
        version: &RootVersion<T>,
        leaf: Route,
        ranks: Span<Enq>,
        reader: &Reader<S>,
    ) -> Option<Admission> {
        let rank = self.tree.index(leaf, ranks.start, reader)?;
        let (block, Origin::Tree { capacity, .. }) = version.blocks.with_rank_of(TOP, rank)? else {
            unreachable!("a lane's block takes nothing from the tree");
        };
        Some(
            match block.enqs.end.0.saturating_sub(block.rank_up(TOP, rank).0) {
                0 => Err(Refusal::at(*capacity)),
                room => Ok(room.min(ranks.len())),
            },
        )
    }
}
