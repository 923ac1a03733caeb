//! The ordering tree of the paper's §4. It has the shape and the arithmetic of [`crate::tree`].
//!
//! **A refresher** reads a node's `head`, then its children, and tries to install at that `head`
//! one block with all that is new in them. **When two collide**, one loses, and moves `head` on
//! for the winner. If a thread loses twice, the second winner read `head` after the first had won,
//! and the children after that, so it took this thread's operation along.
//!
//! The operations of a root block take effect together, when the root's `head` moves past it. None
//! of them returns before that, so one load of that `head` is a linearizable read of the whole tree.
//!
//! Every loop and recursion here goes down one level per round, unless it says otherwise.

#[cfg(test)]
mod tests;

use super::blocks::{Blocks, Sums};
use crate::rank::{Deq, Enq, Index, Span};
use crate::sync::atomic::Ordering::SeqCst;
use crate::sync::atomic::fence;
use crate::sync::{OnceBox, const_fn, reach};
use crate::tree::block::{Block, Totals};
use crate::tree::double_refresh;
use crate::tree::route::{Route, Side};

#[derive(Clone, Copy)]
enum Kind {
    Enqueue,
    Dequeue,
}

/// Where an operation is in one node: its block, and its rank among those of its kind.
#[derive(Clone, Copy)]
pub(super) struct Position<R> {
    block: Index,
    rank: R,
}

/// Where an enqueue came from: a leaf's number, and its rank among that leaf's enqueues.
#[derive(Clone, Copy)]
pub(super) struct Source {
    pub(super) leaf: usize,
    pub(super) rank: Enq,
}

struct Node {
    blocks: Blocks,
    /// Each is allocated when the first operation is on its way through.
    children: [OnceBox<Node>; 2],
    /// Only a leaf has a number.
    number: Option<usize>,
}

impl Node {
    const_fn! {
        fn new(number: Option<usize>) -> Self {
            Self { blocks: Blocks::new(), children: [OnceBox::new(), OnceBox::new()], number }
        }
    }

    /// A child that an operation is known to have passed through.
    fn child(&self, side: Side) -> &Self {
        let child = self.children[side as usize].get();
        child.expect("an operation came from this child")
    }

    /// The paper's `Propagate`, from the leaf at the end of `route` up to this node.
    fn propagate(&self, mut route: Route, parent: Option<&Blocks>) {
        if let Some(side) = route.next() {
            self.child(side).propagate(route, Some(&self.blocks));
            double_refresh(|| self.refresh(parent));
        }
    }

    /// The paper's `Refresh`. Returns `false` if there was something to take and another CAS won.
    fn refresh(&self, parent: Option<&Blocks>) -> bool {
        reach("an array Refresh begins");
        let head = self.blocks.head();
        // Pairs with the fences in `double_refresh` and `Blocks::advance`. It also covers a load
        // that finds no child, or no page of a child's array.
        fence(SeqCst);
        let totals = |child: &Self| child.blocks.totals(&self.blocks);
        let children =
            (self.children.each_ref()).map(|child| child.get().map(totals).unwrap_or_default());
        reach("an array Refresh has read its children");
        match self.blocks.before(head).create_block(children) {
            Some(sums) => self.blocks.install(head, sums, parent),
            None => true,
        }
    }

    /// The paper's `IndexDequeue`, for either kind: where a leaf's operation is in this node, which
    /// it has reached. `up` maps a rank up one level.
    fn index<R>(
        &self,
        mut route: Route,
        in_leaf: Position<R>,
        up: fn(&Block, Side, R) -> R,
    ) -> Position<R> {
        let Some(side) = route.next() else {
            return in_leaf;
        };
        let child = self.child(side);
        let below = child.index(route, in_leaf, up);
        let mut block = self.blocks.block(child.blocks.superblock(below.block));
        if block.share(side).blocks.end <= below.block {
            reach("super is one short of the superblock");
            block = self.blocks.block(block.index + 1);
        }
        let taken = block.share(side).blocks;
        debug_assert!((taken.start..taken.end).contains(&below.block));
        Position {
            block: block.index,
            rank: up(&block, side, below.rank),
        }
    }

    /// The paper's `GetEnqueue`.
    fn get_enqueue(&self, at: Position<Enq>) -> Source {
        let block = self.blocks.block(at.block);
        let (side, rank) = block.enqueue_down(at.rank);
        let child = self.child(side);
        if let Some(leaf) = child.number {
            return Source { leaf, rank };
        }
        // A block has at most one subblock per thread.
        let block = child.blocks.binary_search(rank, block.share(side).blocks);
        child.get_enqueue(Position { block, rank })
    }
}

/// The inverse of [`Block::enqueue_down`].
fn enqueue_up(block: &Block, side: Side, rank: Enq) -> Enq {
    let from_the_left = match side {
        Side::Left => 0,
        Side::Right => block.share(Side::Left).enqs.len(),
    };
    block.enqs.start + from_the_left + (rank - block.share(side).enqs.start)
}

/// A method that takes a `leaf` may be called only by the one thread that has that leaf.
pub(super) struct Tree {
    root: Node,
}

impl Tree {
    const_fn! {
        pub(super) fn new() -> Self {
            Self { root: Node::new(None) }
        }
    }

    /// The paper's `Enqueue`. Returns where the operation is in its leaf.
    pub(super) fn enqueue(&self, leaf: usize) -> Position<Enq> {
        let (block, before) = self.append(leaf, Kind::Enqueue);
        self.root.propagate(Route::to_leaf(leaf), None);
        let rank = before.enqs();
        Position { block, rank }
    }

    /// The paper's `Dequeue`. Returns the enqueue that it takes, which no other dequeue is given.
    pub(super) fn dequeue(&self, leaf: usize) -> Option<Source> {
        let (block, before) = self.append(leaf, Kind::Dequeue);
        self.root.propagate(Route::to_leaf(leaf), None);
        let rank = before.deqs();
        self.find_response(leaf, Position { block, rank })
    }

    /// The paper's `Append`, short of `Propagate`. Returns the leaf's new block and the sums before.
    fn append(&self, leaf: usize, kind: Kind) -> (Index, Sums) {
        let (mut parent, mut node) = (&self.root, &self.root);
        let mut route = Route::to_leaf(leaf).peekable();
        while let Some(side) = route.next() {
            let new = || Node::new(route.peek().is_none().then_some(leaf));
            (parent, node) = (node, node.children[side as usize].get_or_init(new));
        }
        let head = node.blocks.head();
        let before = node.blocks.before(head);
        let [mut own, _] = before.children;
        match kind {
            Kind::Enqueue => own.enqs = own.enqs + 1,
            Kind::Dequeue => own.deqs = own.deqs + 1,
        }
        let sums = before.create_block([own, Totals::default()]);
        let sums = sums.expect("it has one operation");
        let installed = node.blocks.install(head, sums, Some(&parent.blocks));
        assert!(installed, "a leaf has one writer");
        (head, before)
    }

    /// The paper's `IndexDequeue` and `FindResponse`, for a dequeue that has reached the root.
    fn find_response(&self, leaf: usize, in_leaf: Position<Deq>) -> Option<Source> {
        let at = (self.root).index(Route::to_leaf(leaf), in_leaf, Block::rank_up);
        let block = self.root.blocks.block(at.block);
        let served = block.served_from(self.root.blocks.before(at.block).waiting().start);
        let rank = served.nth(at.rank - block.deqs.start)?;
        Some(self.root.get_enqueue(self.search(rank, at.block + 1)))
    }

    fn search(&self, rank: Enq, end: Index) -> Position<Enq> {
        let block = self.root.blocks.doubling_search(rank, end);
        Position { block, rank }
    }

    /// The paper's `Index`: the rank among all enqueues of one that [`Self::enqueue`] has made.
    pub(super) fn index(&self, leaf: usize, in_leaf: Position<Enq>) -> Enq {
        let at = self.root.index(Route::to_leaf(leaf), in_leaf, enqueue_up);
        at.rank
    }

    /// The paper's `Get`. `None` if the enqueue `rank` has not taken effect.
    pub(super) fn get(&self, rank: Enq) -> Option<Source> {
        let head = self.root.blocks.head();
        (rank < self.root.blocks.before(head).enqs())
            .then(|| self.root.get_enqueue(self.search(rank, head)))
    }

    /// The ranks of the enqueues that have taken effect and that no dequeue has taken.
    #[inline]
    pub(super) fn waiting(&self) -> Span<Enq> {
        self.root.blocks.before(self.root.blocks.head()).waiting()
    }

    /// Those same enqueues, oldest first. It searches the root once and walks on from there.
    pub(super) fn waiting_sources(&self) -> impl Iterator<Item = Source> {
        let (blocks, waiting) = (&self.root.blocks, self.waiting());
        let mut cursor = None;
        (waiting.start.0..waiting.end.0).map(Enq).map(move |rank| {
            let at = cursor.get_or_insert_with(|| self.search(rank, blocks.head()));
            at.rank = rank;
            // Passes each root block once in the whole iteration.
            while blocks.before(at.block + 1).enqs() <= rank {
                at.block = at.block + 1;
            }
            self.root.get_enqueue(*at)
        })
    }
}
