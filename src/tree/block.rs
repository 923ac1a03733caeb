//! Blocks, and the arithmetic that maps a rank up or down one level. Nothing here is shared.
//!
//! A block is a run of operations that reached a node together. Its enqueues come before its
//! dequeues, and within each kind the left child's come before the right child's. Where the paper
//! keeps prefix sums (`sum_enq`, `sum_deq`, `end_dir`), a block keeps both ends of each range, so
//! it can be used after its predecessor is gone.

use super::route::Side;
use crate::rank::{Deq, Enq, Index, Rank, Span};

/// Where a node's three numberings stand after one of its blocks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Totals {
    /// The index that the next block will get.
    pub(crate) blocks: Index,
    pub(crate) enqs: Enq,
    pub(crate) deqs: Deq,
}

/// What a block took from one child, in that child's numbering.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Share {
    pub(crate) blocks: Span<Index>,
    pub(crate) enqs: Span<Enq>,
    pub(crate) deqs: Span<Deq>,
}

impl Share {
    #[inline]
    fn then_until(&self, child: Totals) -> Self {
        Self {
            blocks: self.blocks.then_until(child.blocks),
            enqs: self.enqs.then_until(child.enqs),
            deqs: self.deqs.then_until(child.deqs),
        }
    }

    #[inline]
    fn then_nothing(&self) -> Self {
        Self {
            blocks: self.blocks.then(0),
            enqs: self.enqs.then(0),
            deqs: self.deqs.then(0),
        }
    }
}

/// The two kinds of operation, by their ranks.
pub(crate) trait Kind: Rank {
    /// Of a pair of spans, the one of this kind.
    fn pick<'a>(enqs: &'a Span<Enq>, deqs: &'a Span<Deq>) -> &'a Span<Self>;
}

impl Kind for Enq {
    #[inline]
    fn pick<'a>(enqs: &'a Span<Enq>, _: &'a Span<Deq>) -> &'a Span<Self> {
        enqs
    }
}

impl Kind for Deq {
    #[inline]
    fn pick<'a>(_: &'a Span<Enq>, deqs: &'a Span<Deq>) -> &'a Span<Self> {
        deqs
    }
}

/// What is finished in one node: its blocks below `block`, and its enqueues below `enq`. The second
/// lets a batch go piece by piece, though it is a single block in every node above its leaf.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Floor {
    pub(crate) block: Index,
    pub(crate) enq: Enq,
}

impl Floor {
    pub(crate) fn max(self, other: Self) -> Self {
        Self {
            block: self.block.max(other.block),
            enq: self.enq.max(other.enq),
        }
    }
}

/// The default is the paper's empty block 0, which precedes every real one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Block {
    pub(crate) index: Index,
    pub(crate) enqs: Span<Enq>,
    pub(crate) deqs: Span<Deq>,
    shares: [Share; 2],
}

impl Block {
    #[inline]
    pub(crate) fn share(&self, side: Side) -> &Share {
        &self.shares[side as usize]
    }

    #[inline]
    pub(crate) fn totals(&self) -> Totals {
        Totals {
            blocks: self.index + 1,
            enqs: self.enqs.end,
            deqs: self.deqs.end,
        }
    }

    /// The next block, for operations that start in this node and so come from no child.
    #[inline]
    pub(crate) fn then(&self, enqs: u64, deqs: u64) -> Self {
        Self {
            index: self.index + 1,
            enqs: self.enqs.then(enqs),
            deqs: self.deqs.then(deqs),
            shares: [self.shares[0].then_nothing(), self.shares[1].then_nothing()],
        }
    }

    /// The paper's `CreateBlock`: the next block, with all that the children have beyond this one.
    /// `None` if they have nothing. A child that does not exist has the default totals.
    #[inline]
    pub(crate) fn create_next(&self, [left, right]: [Totals; 2]) -> Option<Self> {
        let (left, right) = (
            self.shares[0].then_until(left),
            self.shares[1].then_until(right),
        );
        let (enqs, deqs) = (
            left.enqs.len() + right.enqs.len(),
            left.deqs.len() + right.deqs.len(),
        );
        (enqs + deqs > 0).then(|| Self {
            shares: [left, right],
            ..self.then(enqs, deqs)
        })
    }

    /// The ranks, in a child's numbering, of the operations of one kind that came from it.
    #[inline]
    pub(crate) fn taken_from<R: Kind>(&self, side: Side) -> &Span<R> {
        let share = self.share(side);
        R::pick(&share.enqs, &share.deqs)
    }

    /// How many operations of one kind come before those of the child on `side`.
    #[inline]
    fn before<R: Kind>(&self, side: Side) -> u64 {
        match side {
            Side::Left => 0,
            Side::Right => self.taken_from::<R>(Side::Left).len(),
        }
    }

    /// One level of `IndexDequeue`, for either kind: this node's rank for the child's `rank`.
    #[inline]
    pub(crate) fn rank_up<R: Kind>(&self, side: Side, rank: R) -> R {
        let first = R::pick(&self.enqs, &self.deqs).start + self.before::<R>(side);
        first + (rank - self.taken_from::<R>(side).start)
    }

    /// The child's rank below which its enqueues are below this block's `end`.
    #[inline]
    pub(crate) fn end_down(&self, side: Side, end: Enq) -> Enq {
        let count = (end - self.enqs.start).saturating_sub(self.before::<Enq>(side));
        let taken = self.share(side).enqs;
        taken.start + count.min(taken.len())
    }

    /// One level of `GetEnqueue`: which child this node's enqueue `rank` came from, and its rank there.
    #[inline]
    pub(crate) fn enqueue_down(&self, rank: Enq) -> (Side, Enq) {
        let [left, right] = &self.shares;
        let offset = rank - self.enqs.start;
        match left.enqs.nth(offset) {
            Some(rank) => (Side::Left, rank),
            None => (Side::Right, right.enqs.start + (offset - left.enqs.len())),
        }
    }

    /// For a root block: the enqueues that its dequeues take, when `head` is the oldest element
    /// before it. Dequeues beyond these find the queue empty.
    #[inline]
    pub(crate) fn served_from(&self, head: Enq) -> Span<Enq> {
        Span::new(head, self.deqs.len().min(self.enqs.end - head))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn totals(blocks: u64, enqs: u64, deqs: u64) -> Totals {
        Totals {
            blocks: Index(blocks),
            enqs: Enq(enqs),
            deqs: Deq(deqs),
        }
    }

    fn second_block() -> Block {
        let first = Block::default().create_next([totals(3, 2, 1), totals(2, 1, 0)]);
        first
            .unwrap()
            .create_next([totals(5, 3, 3), totals(4, 3, 1)])
            .unwrap()
    }

    #[test]
    fn the_left_childs_operations_come_first() {
        let block = second_block();
        assert_eq!(block.totals(), totals(3, 6, 4));
        let sources = [3, 4, 5].map(|rank| block.enqueue_down(Enq(rank)));
        assert_eq!(
            sources,
            [
                (Side::Left, Enq(2)),
                (Side::Right, Enq(1)),
                (Side::Right, Enq(2))
            ]
        );
        assert_eq!(block.rank_up(Side::Left, Deq(2)), Deq(2));
        assert_eq!(block.rank_up(Side::Right, Deq(0)), Deq(3));
    }

    #[test]
    fn an_end_divides_between_the_children() {
        let ends = |end| [Side::Left, Side::Right].map(|side| second_block().end_down(side, end).0);
        assert_eq!(
            [3, 4, 5, 6].map(Enq).map(ends),
            [[2, 1], [3, 1], [3, 2], [3, 3]]
        );
    }

    #[test]
    fn no_block_is_made_of_nothing() {
        assert_eq!(
            second_block().create_next([totals(5, 3, 3), totals(4, 3, 1)]),
            None
        );
    }

    #[test]
    fn dequeues_take_no_more_than_there_is() {
        assert_eq!(second_block().served_from(Enq(1)), Span::new(Enq(1), 3));
        assert_eq!(second_block().served_from(Enq(5)), Span::new(Enq(5), 1));
    }
}
