//! The root of the ordering tree, whose blocks are the queue's linearization.
//!
//! It has one child, the top of the tree, and it alone knows of lanes. Its blocks are of two
//! kinds: a sealed lane's pushes, and operations that came up the tree.

use std::sync::Arc;

use super::lane::Lane;
use super::operation::Operation;
use super::phase::Phase;
use super::segment::Segment;
use super::window::{Element, Window};
use crate::rank::{Deq, Enq, Index, Span};
use crate::reclaim::{Reader, Scheme, Versioned};
use crate::sync::TINY;
use crate::tree::block::{Block, Totals};
use crate::tree::route::{Route, Side};
use crate::tree::{Subtree, Version};

/// Which child of the root the tree is.
const TOP: Side = Side::Left;

/// How many finished blocks, or segments' worth of elements, a popper leaves for later.
const SPARED: u64 = if TINY { 0 } else { 2 };

pub(super) struct Root<T> {
    pub(super) version: Versioned<RootVersion<T>>,
    pub(super) tree: Subtree<Operation<T>>,
}

pub(super) enum Origin<T> {
    /// The elements are in `segment`, from position `start` on.
    Lane { segment: Segment<T>, start: usize },
    /// The elements are in leaves. The block's dequeues take the enqueues `served`, in order.
    Tree { served: Span<Enq> },
}

impl<T> Clone for Origin<T> {
    fn clone(&self) -> Self {
        match *self {
            Self::Lane { ref segment, start } => Self::Lane {
                segment: segment.clone(),
                start,
            },
            Self::Tree { served } => Self::Tree { served },
        }
    }
}

pub(super) struct RootVersion<T> {
    pub(super) blocks: Version<Origin<T>>,
    /// The rank of the oldest element that these blocks leave in the queue.
    head: Enq,
    /// What comes after the blocks. A queue of patience 0 has none.
    pub(super) lane: Option<Arc<Lane<T>>>,
    pub(super) phase: Phase,
}

impl<T> Clone for RootVersion<T> {
    #[inline(always)]
    fn clone(&self) -> Self {
        Self {
            blocks: self.blocks.clone(),
            lane: self.lane.clone(),
            ..*self
        }
    }
}

impl<T> RootVersion<T> {
    /// Whether the tree, standing at `top`, has operations that these blocks lack.
    pub(super) fn is_behind(&self, top: Totals) -> bool {
        let taken = self.blocks.newest().share(TOP);
        (taken.enqs.end, taken.deqs.end) != (top.enqs, top.deqs)
    }

    /// Seals the lane, adds a block for its pushes and one for the tree's new operations, and
    /// opens the next lane.
    pub(super) fn close_lane(&mut self, top: Totals) {
        let closing = self.lane.take().map(|lane| (lane.seal(), lane));
        if let Some((sealed, lane)) = &closing {
            self.head = sealed.waiting.start;
            let pushes = sealed.waiting.end - lane.first;
            if pushes > 0 {
                let origin = Origin::Lane {
                    segment: lane.segment.clone(),
                    start: lane.start,
                };
                self.blocks
                    .add(&self.blocks.newest().then(pushes, 0), origin);
            }
        }
        if let Some(block) = self.blocks.newest().create_next([top, Totals::default()]) {
            let served = block.served_from(self.head);
            self.head = served.end;
            self.blocks.add(&block, Origin::Tree { served });
        }
        let totals = self.blocks.newest().totals();
        self.lane =
            closing.map(|(sealed, lane)| Arc::new(lane.successor(sealed, totals, self.head)));
    }

    /// The ranks of the elements in the queue. It seals the lane to make them stand still.
    pub(super) fn waiting(&self) -> Span<Enq> {
        match &self.lane {
            Some(lane) => lane.seal().waiting,
            None => Span {
                start: self.head,
                end: self.blocks.newest().enqs.end,
            },
        }
    }

    /// The index of the oldest block with an unclaimed element, or of the next block if none has.
    pub(super) fn block_at_head(&self) -> Index {
        let head = self
            .lane
            .as_ref()
            .map_or(self.head, |lane| lane.head().rank());
        let found = self.blocks.with_enqueue(head);
        found.map_or(self.blocks.newest().index + 1, |(block, _)| block.index)
    }

    /// Whether enough lies before the `head`, which is in block `index`, to pay for a Refresh. The
    /// pushers' own Refreshes usually come first.
    pub(super) fn is_worth_trimming(&self, index: Index, head: Enq) -> bool {
        let oldest = self.blocks.oldest();
        let holds_much = |(block, _): (&Block, _)| {
            block.enqs.start + SPARED * (Segment::<T>::MAX_CAPACITY as u64) < head
        };
        oldest + SPARED < index || oldest < index && self.blocks.get(oldest).is_some_and(holds_much)
    }

    /// The index below which the blocks of the tree's top are finished.
    pub(super) fn floor_of_tree(&self) -> Index {
        self.blocks.floor_of_child(TOP, self.phase.floor)
    }
}

impl<T> Root<T> {
    pub(super) fn new(with_lane: bool) -> Self {
        let blocks = Version::default();
        let lane = with_lane.then(|| Arc::new(Lane::first(blocks.newest().totals())));
        let first = RootVersion {
            blocks,
            head: Enq(0),
            lane,
            phase: Phase::default(),
        };
        Self {
            version: Versioned::new(first),
            tree: Subtree::new(),
        }
    }

    /// The paper's `GetEnqueue`, from the root: a window that holds `rank`, and the index of its
    /// block. `None` if a block on the way is gone, or `rank` is in none of `version`'s blocks.
    pub(super) fn get_enqueue<S: Scheme>(
        &self,
        version: &RootVersion<T>,
        rank: Enq,
        reader: &Reader<S>,
    ) -> Option<(Window<T>, Index)> {
        let (block, origin) = version.blocks.with_enqueue(rank)?;
        let window = match origin {
            Origin::Lane { segment, start } => Window {
                segment: segment.clone(),
                ranks: block.enqs,
                start: *start,
                ends_batch_of: None,
            },
            Origin::Tree { .. } => {
                let (_, below) = block.enqueue_down(rank);
                self.tree
                    .get_enqueue(below, reader, |leaf, offset| leaf.window(offset, rank))?
            }
        };
        Some((window, block.index))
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
    ) -> Option<(Option<Element<T>>, Index)> {
        let rank = self.tree.index_dequeue(leaf, rank, reader)?;
        let (block, origin) = version.blocks.with_dequeue_of(TOP, rank)?;
        let Origin::Tree { served } = origin else {
            unreachable!("a lane's block holds no dequeue");
        };
        let Some(enqueue) = served.nth(block.dequeue_up(TOP, rank) - block.deqs.start) else {
            return Some((None, block.index));
        };
        let (window, index) = self.get_enqueue(version, enqueue, reader)?;
        Some((Some(window.into_element(enqueue)), index))
    }
}
