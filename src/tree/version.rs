//! A node's blocks at one moment: a value, which threads share but never change.

use std::borrow::Borrow;
use std::cmp::Ordering;

use rpds::RedBlackTreeMapSync;

use super::block::Block;
use super::key::{ByEnqueue, ByIndex, ByLeftDequeue, ByRightDequeue, Key};
use super::route::Side;
use crate::rank::{Deq, Enq, Index};

/// The most blocks that one `split` discards: twice what one Refresh can add, so it catches up.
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

    /// One level of the paper's `SplitBlock`: a child's blocks below the result are finished if
    /// this node's blocks below `floor` are.
    #[inline]
    pub(crate) fn floor_of_child(&self, side: Side, floor: Index) -> Index {
        match self.get(floor.max(self.oldest())) {
            Some((kept, _)) => kept.share(side).blocks.start,
            None => self.newest.0.share(side).blocks.end,
        }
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

    /// The block that took a child's dequeue `rank`, unless it is gone or yet to come.
    #[inline]
    pub(crate) fn with_dequeue_of(&self, child: Side, rank: Deq) -> Option<(&Block, &P)> {
        match child {
            Side::Left => self.find(&ByLeftDequeue::holding(rank)),
            Side::Right => self.find(&ByRightDequeue::holding(rank)),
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

    #[test]
    fn searches_pass_over_blocks_with_empty_ranges() {
        let version = alternating(40);
        for rank in 0..20 {
            assert_eq!(*version.with_enqueue(Enq(rank)).unwrap().1, 2 * rank + 1);
            assert_eq!(
                *version.with_dequeue_of(Side::Left, Deq(rank)).unwrap().1,
                2 * rank + 2
            );
        }
        assert!(version.with_enqueue(Enq(20)).is_none());
        assert!(version.with_dequeue_of(Side::Right, Deq(0)).is_none());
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
        assert_eq!(version.floor_of_child(Side::Left, Index(9)), Index(16));
        version.split(Index(11));
        version.split(Index(11));
        assert_eq!(version.len(), 0);
        assert_eq!(version.floor_of_child(Side::Left, Index(0)), Index(20));
    }
}
