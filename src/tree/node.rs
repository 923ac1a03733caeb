//! Nodes, `Refresh`, and the two searches.
//!
//! **A refresher** reads a node's version, then its children's, builds the next version and
//! installs it by CAS. **When two collide**, one loses. If a thread loses twice, the second winner
//! read the node after the first had won, and the children after that, so it took this thread's
//! operation along. That holds only because *every* CAS on a node, even one that just discards
//! blocks, is made this way.
//!
//! A `floor` says which of a node's blocks are finished. It is handed down from the root.
//! A search that needs a finished block may find it gone, and then returns `None`.
//!
//! Every loop and recursion here goes down one level per round.

use super::block::{Block, Floor, Kind, Totals};
use super::route::{Route, Side};
use super::version::Version;
use crate::rank::{Enq, Index};
use crate::reclaim::{Reader, Scheme, Versioned};
use crate::sync::atomic::Ordering::SeqCst;
use crate::sync::atomic::fence;
use crate::sync::{OnceBox, reach};

/// One level of the paper's `Propagate`. `refresh` reports whether its node now has all that the
/// children had.
pub(crate) fn double_refresh(mut refresh: impl FnMut() -> bool) {
    // Pairs with the fence in `Subtree::totals`: whoever reads a later version of this node than
    // the first Refresh does, sees the caller's operation in the child.
    fence(SeqCst);
    if !refresh() && !refresh() {
        reach("both Refreshes lost");
    }
}

/// What becomes one block of a leaf.
pub(crate) struct Part<P> {
    pub(crate) enqs: u64,
    pub(crate) deqs: u64,
    pub(crate) payload: P,
}

/// A node and all below it. It is allocated when the first operation passes through.
pub(crate) struct Subtree<P>(OnceBox<Node<P>>);

struct Node<P> {
    /// Only a leaf's blocks have a payload.
    version: Versioned<Version<Option<P>>>,
    children: [Subtree<P>; 2],
}

impl<P: Clone> Subtree<P> {
    pub(crate) fn new() -> Self {
        Self(OnceBox::new())
    }

    /// Where the subtree's numberings stand, for a Refresh that has already read its parent.
    #[inline]
    pub(crate) fn totals<S: Scheme>(&self, reader: &Reader<S>) -> Totals {
        // Pairs with the fence in `double_refresh`. It also covers the load that finds no node.
        fence(SeqCst);
        self.0.get().map_or_else(Totals::default, |node| {
            node.version.load(reader).newest().totals()
        })
    }

    /// The paper's `Append` and `Propagate`, up to this subtree's top. Only the leaf's owner calls
    /// it. The `parts` of its operation become one block each, at one moment. Returns where the
    /// leaf's numberings stood before them.
    pub(crate) fn append<S: Scheme>(
        &self,
        mut route: Route,
        floor: Floor,
        parts: impl Iterator<Item = Part<P>>,
        reader: &Reader<S>,
    ) -> Totals {
        let node = self.0.get_or_init(Node::new);
        let Some(side) = route.next() else {
            return node.append_to_leaf(floor, parts, reader);
        };
        let below = node.version.load(reader).floor_of_child(side, floor);
        let before = node.child(side).append(route, below, parts, reader);
        double_refresh(|| node.refresh(floor.block, reader));
        before
    }

    /// The paper's `IndexDequeue`, for either kind: the rank, in this subtree's top, of a leaf's
    /// `rank`. `None` also if it has not come that far, which stands in for the paper's `Propagated`.
    pub(crate) fn index<S: Scheme, R: Kind>(
        &self,
        mut route: Route,
        rank: R,
        reader: &Reader<S>,
    ) -> Option<R> {
        let Some(side) = route.next() else {
            return Some(rank);
        };
        let node = self.0.get()?;
        let rank = node.child(side).index(route, rank, reader)?;
        let version = node.version.load(reader);
        Some(version.with_rank_of(side, rank)?.0.rank_up(side, rank))
    }

    /// The paper's `GetEnqueue`: shows `read` the payload that holds the top's enqueue `rank`, and
    /// that enqueue's offset in it.
    pub(crate) fn get_enqueue<S: Scheme, X>(
        &self,
        mut rank: Enq,
        reader: &Reader<S>,
        read: impl FnOnce(&P, u64) -> X,
    ) -> Option<X> {
        let mut node = self.0.get()?;
        loop {
            let version = node.version.load(reader);
            let (block, payload) = version.with_enqueue(rank)?;
            if let Some(payload) = payload {
                return Some(read(payload, rank - block.enqs.start));
            }
            let side;
            (side, rank) = block.enqueue_down(rank);
            node = node.child(side).0.get()?;
        }
    }

    /// Shows `read` the latest operation of a leaf, unless there is none or it is gone.
    pub(crate) fn latest<S: Scheme, X>(
        &self,
        mut route: Route,
        reader: &Reader<S>,
        read: impl FnOnce(&Block, &P) -> X,
    ) -> Option<X> {
        let leaf = route.try_fold(self.0.get()?, |node, side| node.child(side).0.get())?;
        let version = leaf.version.load(reader);
        let (block, payload) = version.get(version.newest().index)?;
        Some(read(block, payload.as_ref()?))
    }

    /// Trims each node on the way to a leaf whose thread may be idle. Returns whether they are
    /// all rid of their finished blocks.
    pub(crate) fn sweep<S: Scheme>(
        &self,
        mut route: Route,
        floor: Floor,
        reader: &Reader<S>,
    ) -> bool {
        let Some(node) = self.0.get() else {
            return true;
        };
        let (mut version, side) = (node.version.load(reader), route.next());
        let finished = match side {
            Some(_) => floor.block,
            None => version.finished_in_leaf(floor),
        };
        if version.oldest() < finished {
            drop(version);
            node.refresh(finished, reader);
            version = node.version.load(reader);
        }
        let clean = version.oldest() >= finished;
        let Some(side) = side else {
            return clean;
        };
        let below = version.floor_of_child(side, floor);
        drop(version);
        node.child(side).sweep(route, below, reader) && clean
    }

    /// How many blocks it holds. It visits every node.
    pub(crate) fn blocks<S: Scheme>(&self, reader: &Reader<S>) -> usize {
        self.0.get().map_or(0, |node| {
            let below: usize = node.children.iter().map(|child| child.blocks(reader)).sum();
            below + node.version.load(reader).len()
        })
    }
}

impl<P: Clone> Node<P> {
    fn new() -> Self {
        Self {
            version: Versioned::new(Version::default()),
            children: [Subtree::new(), Subtree::new()],
        }
    }

    fn child(&self, side: Side) -> &Subtree<P> {
        &self.children[side as usize]
    }

    fn append_to_leaf<S: Scheme>(
        &self,
        floor: Floor,
        parts: impl Iterator<Item = Part<P>>,
        reader: &Reader<S>,
    ) -> Totals {
        let mut new = self.version.load(reader).draft();
        let (before, finished) = (new.newest().totals(), new.finished_in_leaf(floor));
        for Part {
            enqs,
            deqs,
            payload,
        } in parts
        {
            let block = new.newest().then(enqs, deqs);
            new.split(finished);
            new.add(&block, Some(payload));
        }
        new.count_as((new.newest().totals().blocks - before.blocks) as usize);
        // Not a CAS, so the owner never retries. At worst it undoes a sweeper's trim.
        self.version.overwrite(new, reader);
        before
    }

    /// The paper's `Refresh`. Returns `false` if there was something to take and another CAS won.
    fn refresh<S: Scheme>(&self, floor: Index, reader: &Reader<S>) -> bool {
        let old = self.version.load(reader);
        let children = self.children.each_ref().map(|child| child.totals(reader));
        let next = old.newest().create_next(children);
        if next.is_none() && old.oldest() >= floor {
            return true;
        }
        let mut new = old.draft();
        new.split(floor);
        if let Some(block) = &next {
            new.add(block, None);
        }
        self.version.replace(&old, new) || next.is_none()
    }
}
