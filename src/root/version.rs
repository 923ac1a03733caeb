//! The root's version: a value, and the arithmetic that makes the next one.

use super::phase::{Phase, Sweep};
use crate::lane::{Lane, Supply, Window};
use crate::rank::{Enq, Index, Span};
use crate::sync::TINY;
use crate::tree::Version;
use crate::tree::block::{Block, Totals};
use crate::tree::route::Side;

/// Which child of the root the tree is.
pub(super) const TOP: Side = Side::Left;

/// The most closed lanes that wait outside the blocks. In a short queue they are finished before they
/// would become blocks, so it never touches a red-black tree.
const RECENT: usize = if TINY { 1 } else { 3 };

/// How many finished blocks or windows a drain leaves to its next Refresh, to make half as many.
const SPARED: u64 = if TINY { 0 } else { 1 };

/// Where a block's elements are.
pub(super) enum Origin<T> {
    Lane(Window<T>),
    /// In leaves. The block's `enqs` are those that its `capacity` admitted, and its dequeues take
    /// the enqueues `served`, in order.
    Tree {
        served: Span<Enq>,
        capacity: u64,
    },
}

impl<T> Clone for Origin<T> {
    fn clone(&self) -> Self {
        match *self {
            Self::Lane(ref window) => Self::Lane(window.clone()),
            Self::Tree { served, capacity } => Self::Tree { served, capacity },
        }
    }
}

/// In this order, so that a thread which only follows the lane reads few cache lines of it.
#[repr(C)]
pub(super) struct RootVersion<T> {
    /// How many blocks and recent windows there are.
    pub(super) closed: u64,
    /// What comes after all else. A queue of patience 0 has none.
    pub(super) lane: Option<Lane<T>>,
    /// What comes after the blocks, oldest first.
    recent: [Option<Window<T>>; RECENT],
    /// Their enqueue ranks have gaps, where lanes were finished before they became blocks.
    pub(super) blocks: Version<Origin<T>>,
    /// The ranks in the queue, but for what has happened in the lane since this was made.
    pub(super) waiting: Span<Enq>,
    pub(super) capacity: u64,
    pub(super) phase: Phase,
    pub(super) sweep: Sweep,
}

/// What a Refresh takes in, when it closes the lane.
pub(super) struct News {
    /// Where the top of the tree stands.
    pub(super) top: Totals,
    pub(super) capacity: u64,
}

impl<T> RootVersion<T> {
    pub(super) fn first(lane: Option<Lane<T>>, capacity: u64) -> Self {
        Self {
            closed: 0,
            lane,
            recent: [const { None }; RECENT],
            blocks: Version::default(),
            waiting: Span::default(),
            capacity,
            phase: Phase::default(),
            sweep: Sweep::default(),
        }
    }

    /// Whether the tree, standing at `top`, has operations that the blocks lack.
    pub(super) fn is_behind(&self, top: Totals) -> bool {
        let taken = self.blocks.newest().share(TOP);
        (taken.enqs.end, taken.deqs.end) != (top.enqs, top.deqs)
    }

    /// The same queue in the same lane, less the recent windows that are finished.
    pub(super) fn trimmed(&self) -> Self {
        let waiting = Span {
            start: self.front().min(self.waiting.end),
            end: self.waiting.end,
        };
        Self {
            lane: self.lane.clone(),
            ..self.without_lane(waiting, None, RECENT)
        }
    }

    /// Closes the lane, takes in the tree's new operations after it, and opens the next lane.
    pub(super) fn followed_by(&self, news: News, supply: &Supply<T>) -> Self {
        let lane = self.lane.as_ref();
        let successor = lane.map(|lane| lane.successor(supply));
        let (waiting, pushed) = lane.map_or((self.waiting, None), Lane::close);
        let outside = if self.is_behind(news.top) { 0 } else { RECENT };
        let mut next = self.without_lane(waiting, pushed, outside);
        if let Some(block) = next
            .blocks
            .newest()
            .create_next([news.top, Totals::default()])
        {
            next.add_from_tree(block);
        }
        next.capacity = news.capacity;
        next.lane = successor.map(|lane| lane.open(next.waiting, next.capacity));
        next
    }

    /// The windows that still hold some of `waiting`, with `pushed` as the newest, become blocks if more
    /// than `outside` are left. They go together, so that they share one copy of the tree's path.
    fn without_lane(&self, waiting: Span<Enq>, pushed: Option<Window<T>>, outside: usize) -> Self {
        let mut next = Self {
            lane: None,
            recent: [const { None }; RECENT],
            blocks: self.blocks.clone(),
            waiting,
            ..*self
        };
        let unfinished = || {
            self.recent()
                .filter(|window| window.ranks().end > waiting.start)
        };
        let count = unfinished().count() + usize::from(pushed.is_some());
        let mut windows = unfinished().cloned().chain(pushed);
        for window in windows
            .by_ref()
            .take(if count > outside { count } else { 0 })
        {
            let mut block = next.blocks.newest().then(0, 0);
            block.enqs = window.ranks();
            next.blocks.add(&block, Origin::Lane(window));
        }
        for (place, window) in next.recent.iter_mut().zip(windows) {
            *place = Some(window);
        }
        next
    }

    fn add_from_tree(&mut self, mut block: Block) {
        let capacity = self.capacity;
        let room = capacity.saturating_sub(self.waiting.len());
        block.enqs = self.waiting.then(block.enqs.len().min(room));
        let served = block.served_from(self.waiting.start);
        self.waiting = served.then_until(block.enqs.end);
        self.blocks.add(&block, Origin::Tree { served, capacity });
    }

    pub(super) fn recent(&self) -> impl Iterator<Item = &Window<T>> {
        self.recent.iter().map_while(Option::as_ref)
    }

    /// About how many slots it holds that the `next` version is done with.
    pub(super) fn done_by(&self, next: &Self) -> u64 {
        let in_windows = |it: &Self| it.recent().map(|window| window.ranks().len()).sum::<u64>();
        let lanes = self.lane.as_ref().zip(next.lane.as_ref());
        (next.waiting.start - self.waiting.start)
            + in_windows(self).saturating_sub(in_windows(next))
            + lanes.map_or(0, |(old, new)| old.slots_left_for(new) as u64)
    }

    /// The rank of the oldest element that is not claimed.
    pub(super) fn front(&self) -> Enq {
        self.lane.as_ref().map_or(self.waiting.start, Lane::front)
    }

    /// The ranks in the queue. It closes the lane to make them stand still.
    pub(super) fn freeze(&self) -> Span<Enq> {
        self.lane
            .as_ref()
            .map_or(self.waiting, |lane| lane.close().0)
    }

    /// The index of the block that holds the unclaimed `rank`, or of the next block if none does.
    pub(super) fn block_of(&self, rank: Enq) -> Index {
        let found = self.blocks.with_enqueue(rank);
        found.map_or(self.blocks.newest().index + 1, |(block, _)| block.index)
    }

    /// Whether enough blocks and windows lie wholly before the oldest element to be worth a Refresh.
    /// Once the head is in the open lane one is, as that lane may never be sealed.
    pub(super) fn has_garbage(&self) -> bool {
        self.closed > 0 && {
            let front = self.front();
            let spared = if front < self.waiting.end { SPARED } else { 0 };
            let windows = self.recent().filter(|window| window.ranks().end <= front);
            self.block_of(front) - self.blocks.oldest() + windows.count() as u64 > spared
        }
    }

    /// The paper's `Split`, which is the last change to a new version.
    pub(super) fn split(&mut self, floor: Index) {
        self.blocks.split(floor);
        self.closed = (self.blocks.len() + self.recent().count()) as u64;
    }
}
