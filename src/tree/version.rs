//! A node's blocks at one moment: a value, which threads share but never change.

use std::borrow::Borrow;
use std::cmp::Ordering;

use rpds::RedBlackTreeMapSync;

use super::block::{Block, Floor, Kind};
use super::key::{ByEnqueue, ByIndex, ByLeft, ByRight, Key};
use super::route::Side;
use crate::rank::{Enq, Index};

/// The most blocks that one `split` discards: twice what a Refresh adds on average, so it catches up.
const TRIM: u64 = 4;

/// Consecutive blocks up to the newest, each with a payload `P`. A clone shares the tree.
#[derive(Clone)]
pub(crate) struct Version<P> {
    /// The paper's `MaxBlock`. Most searches are for it, and in a short queue it is often finished
    /// before the next one comes, so it enters the tree only then. Its numbers outlast it.
    newest: Key,
    /// `None` once the newest block is discarded, and so all the others are.
    payload: Option<P>,
    older: RedBlackTreeMapSync<Key, P>,
}

impl<P> Default for Version<P> {
    fn default() -> Self {
        Self {
            newest: Key(Block::default()),
            payload: None,
            older: RedBlackTreeMapSync::new_sync(),
        }
    }
}

impl<P> Version<P> {
    pub(crate) fn newest(&self) -> &Block {
        &self.newest.0
    }

    pub(crate) fn len(&self) -> usize {
        self.older.size() + usize::from(self.payload.is_some())
    }

    /// The index of the oldest block, or of the next one if none is left.
    pub(crate) fn oldest(&self) -> Index {
        Index(self.newest.0.index.0 + 1 - self.len() as u64)
    }

    #[inline]
    pub(crate) fn add(&mut self, block: &Block, payload: P) {
        debug_assert_eq!(block.index, self.newest.0.index + 1);
        if let Some(displaced) = self.payload.replace(payload) {
            self.older.insert_mut(self.newest, displaced);
        }
        self.newest.0 = *block;
    }

    /// The paper's `Split`, a few blocks at a time: discards the oldest of those below `floor`.
    #[inline]
    pub(crate) fn split(&mut self, floor: Index) {
        let oldest = self.oldest();
        let kept = floor.min(oldest + TRIM);
        if kept < self.newest.0.index {
            for index in oldest.0..kept.0 {
                self.older.remove_mut(&ByIndex(Index(index)));
            }
        } else {
            self.older = RedBlackTreeMapSync::new_sync();
            self.payload.take_if(|_| kept > self.newest.0.index);
        }
    }

    /// One level of the paper's `SplitBlock`: what is finished in a child, if this node's `floor` is.
    #[inline]
    pub(crate) fn floor_of_child(&self, side: Side, floor: Floor) -> Floor {
        let Some((kept, _)) = self.get(floor.block.max(self.oldest())) else {
            let block = self.newest.0.share(side).blocks.end;
            return Floor { block, enq: Enq(0) };
        };
        // Before `kept`, whole blocks are finished, and ranks would say no more.
        let last = self.with_last_before(floor.enq, kept);
        Floor {
            block: kept.share(side).blocks.start,
            enq: last.map_or(Enq(0), |last| last.end_down(side, floor.enq)),
        }
    }

    /// For a leaf, whose blocks each hold one kind: the index below which they are finished.
    #[inline]
    pub(crate) fn finished_in_leaf(&self, floor: Floor) -> Index {
        let kept = self.get(floor.block.max(self.oldest()));
        let last = kept.and_then(|(kept, _)| self.with_last_before(floor.enq, kept));
        last.map_or(floor.block, |last| {
            last.index + u64::from(last.enqs.end == floor.enq)
        })
    }

    /// The block that holds the enqueue just before `end`, if that is `kept` or a later one.
    #[inline]
    fn with_last_before<'a>(&'a self, end: Enq, kept: &'a Block) -> Option<&'a Block> {
        if end <= kept.enqs.end {
            return (end > kept.enqs.start).then_some(kept);
        }
        Some(self.with_enqueue(Enq(end.0 - 1))?.0)
    }

    #[inline]
    pub(crate) fn get(&self, index: Index) -> Option<(&Block, &P)> {
        self.find(&ByIndex(index))
    }

    /// The block that holds this node's enqueue `rank`, unless it is gone or yet to come.
    #[inline]
    pub(crate) fn with_enqueue(&self, rank: Enq) -> Option<(&Block, &P)> {
        self.find(&ByEnqueue::holding(rank))
    }

    /// The block that took a child's operation `rank`, unless it is gone or yet to come.
    #[inline]
    pub(crate) fn with_rank_of<R: Kind>(&self, child: Side, rank: R) -> Option<(&Block, &P)> {
        match child {
            Side::Left => self.find(&ByLeft::holding(rank)),
            Side::Right => self.find(&ByRight::holding(rank)),
        }
    }

    #[inline]
    fn find<Q: Ord>(&self, probe: &Q) -> Option<(&Block, &P)>
    where
        Key: Borrow<Q>,
    {
        match probe.cmp(self.newest.borrow()) {
            Ordering::Less => self
                .older
                .get_key_value(probe)
                .map(|(key, payload)| (&key.0, payload)),
            Ordering::Equal => Some((&self.newest.0, self.payload.as_ref()?)),
            Ordering::Greater => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::block::Totals;
    use super::*;
    use crate::rank::Deq;

    /// Block i takes two blocks from the left child: one enqueue if i is odd, else one dequeue.
    fn alternating(blocks: u64) -> Version<u64> {
        let mut version = Version::default();
        for i in 1..=blocks {
            let left = Totals {
                blocks: Index(2 * i),
                enqs: Enq(i.div_ceil(2)),
                deqs: Deq(i / 2),
            };
            version.add(
                &version
                    .newest()
                    .create_next([left, Totals::default()])
                    .unwrap(),
                i,
            );
        }
        version
    }

    fn floor(block: u64, enq: u64) -> Floor {
        Floor {
            block: Index(block),
            enq: Enq(enq),
        }
    }

    fn floor_of_child(version: &Version<u64>, block: u64, enq: u64) -> Floor {
        version.floor_of_child(Side::Left, floor(block, enq))
    }

    #[test]
    fn finished_enqueues_reach_a_leaf_and_free_only_its_whole_blocks() {
        assert_eq!(floor_of_child(&alternating(10), 3, 4), floor(4, 4));
        let mut leaf = Version::default();
        (0..3).for_each(|_| leaf.add(&leaf.newest().then(10, 0), ()));
        let finished = [0, 9, 10, 25, 30].map(|enq| leaf.finished_in_leaf(floor(1, enq)).0);
        assert_eq!(finished, [1, 1, 2, 3, 4]);
    }

    #[test]
    fn searches_pass_over_blocks_with_empty_ranges() {
        let version = alternating(40);
        for rank in 0..20 {
            assert_eq!(*version.with_enqueue(Enq(rank)).unwrap().1, 2 * rank + 1);
            assert_eq!(
                *version.with_rank_of(Side::Left, Deq(rank)).unwrap().1,
                2 * rank + 2
            );
        }
        assert!(version.with_enqueue(Enq(20)).is_none());
        assert!(version.with_rank_of(Side::Right, Deq(0)).is_none());
    }

    #[test]
    fn a_discarded_rank_is_reported_gone_and_older_versions_keep_it() {
        let old = alternating(10);
        let mut new = old.clone();
        new.split(Index(4));
        assert!(new.with_enqueue(Enq(1)).is_none());
        assert_eq!(*new.with_enqueue(Enq(2)).unwrap().1, 5);
        assert_eq!(*old.with_enqueue(Enq(1)).unwrap().1, 3);
    }

    #[test]
    fn a_split_is_bounded_and_the_childs_floor_does_not_wait_for_it() {
        let mut version = alternating(10);
        version.split(Index(9));
        assert_eq!(version.oldest(), Index(1 + TRIM));
        assert_eq!(floor_of_child(&version, 9, 0).block, Index(16));
        version.split(Index(11));
        version.split(Index(11));
        assert_eq!(version.len(), 0);
        assert_eq!(floor_of_child(&version, 0, 0).block, Index(20));
    }
}
