//! One node's `blocks` array, its `head`, and the searches in it.
//!
//! A block is installed by a CAS on the entry at `head`, and counts once `head` has moved past it.
//! Anyone who finds it there may move `head`, but first makes sure that it has a `super`. So every
//! block below `head` exists and has one, and no entry above `head` is in use.

use super::array::Array;
use crate::rank::{Deq, Enq, Index, Span};
use crate::sync::atomic::Ordering::{AcqRel, Acquire, SeqCst};
use crate::sync::atomic::{AtomicU64, fence};
use crate::sync::{OnceBox, const_fn, reach};
use crate::tree::block::{Block, Totals};

/// No `head` is ever 0.
const NO_SUPER: u64 = 0;

/// What is stored of a block: the paper's prefix sums. They last for ever, so they are kept at half
/// the size of a [`Block`], which two neighbours make between them. The default is block 0.
#[derive(Clone, Copy, Default)]
pub(super) struct Sums {
    /// How far each child is taken in. A leaf counts its own operations as its left child's.
    pub(super) children: [Totals; 2],
    /// The paper's `size`: the length of a queue that has run this node's operations so far.
    pub(super) size: u64,
}

impl Sums {
    pub(super) fn enqs(&self) -> Enq {
        self.children[0].enqs + self.children[1].enqs.0
    }

    pub(super) fn deqs(&self) -> Deq {
        self.children[0].deqs + self.children[1].deqs.0
    }

    /// The enqueues that no dequeue has taken.
    pub(super) fn waiting(&self) -> Span<Enq> {
        Span::new(Enq(self.enqs().0 - self.size), self.size)
    }

    /// The paper's `CreateBlock`. `None` if the children have nothing new.
    pub(super) fn create_block(&self, children: [Totals; 2]) -> Option<Self> {
        let block = self.until(children)?;
        let served = block.served_from(self.waiting().start);
        Some(Self {
            children,
            size: block.enqs.end - served.end,
        })
    }

    /// The ranges of the next block. Sums do not know its index.
    fn until(&self, children: [Totals; 2]) -> Option<Block> {
        let so_far = Block::default().create_next(self.children);
        so_far.unwrap_or_default().create_next(children)
    }
}

struct Entry {
    sums: Sums,
    /// The paper's `super`: the index of the parent's block that takes this one in, or one less.
    superblock: AtomicU64,
}

pub(super) struct Blocks {
    /// Block 0 is not stored, so block `i` is entry `i - 1`.
    entries: Array<OnceBox<Entry>>,
    /// Always `SeqCst`: at the root, operations take effect when it moves.
    head: AtomicU64,
}

impl Blocks {
    const_fn! {
        pub(super) fn new() -> Self {
            Self { entries: Array::new(), head: AtomicU64::new(1) }
        }
    }

    #[inline]
    pub(super) fn head(&self) -> Index {
        Index(self.head.load(SeqCst))
    }

    #[inline]
    fn entry(&self, index: Index) -> Option<&Entry> {
        self.entries.get(index.0 - 1)?.get()
    }

    #[inline]
    fn installed(&self, index: Index) -> &Entry {
        self.entry(index).expect("blocks below `head` exist")
    }

    /// The sums of all blocks below `end`, which is at most `head`.
    #[inline]
    pub(super) fn before(&self, end: Index) -> Sums {
        match end.0 - 1 {
            0 => Sums::default(),
            last => self.installed(Index(last)).sums,
        }
    }

    /// A block below `head`, other than block 0.
    pub(super) fn block(&self, index: Index) -> Block {
        let ranges = self.before(index).until(self.before(index + 1).children);
        let mut block = ranges.expect("no empty block is installed");
        block.index = index;
        block
    }

    /// The `super` of a block below `head`, in a node other than the root.
    pub(super) fn superblock(&self, index: Index) -> Index {
        // Acquire: the CAS in `advance`.
        Index(self.installed(index).superblock.load(Acquire))
    }

    /// Lines 35–36 of `Refresh`: tries to put a block at `head`, then moves `head` past whichever
    /// block is there. Returns whether that is this one.
    pub(super) fn install(&self, head: Index, sums: Sums, parent: Option<&Self>) -> bool {
        let place = self.entries.get_or_grow(head.0 - 1, OnceBox::new);
        let superblock = AtomicU64::new(NO_SUPER);
        let outcome = place.set(Box::new(Entry { sums, superblock }));
        let (Ok(entry) | Err((entry, _))) = outcome;
        self.advance(head, entry, parent);
        outcome.is_ok()
    }

    /// The paper's `Advance`, for the `entry` at `head`.
    fn advance(&self, head: Index, entry: &Entry, parent: Option<&Self>) {
        if let Some(parent) = parent {
            // Pairs with the fence in `Node::refresh`: whoever reads a later `head` of the parent
            // than this call does, finds the entry. That keeps `super` within one of the truth.
            fence(SeqCst);
            let guess = parent.head().0;
            // Acquire: this same CAS, in the thread that won.
            let _ = (entry.superblock).compare_exchange(NO_SUPER, guess, AcqRel, Acquire);
        }
        let _ = (self.head).compare_exchange(head.0, head.0 + 1, SeqCst, SeqCst);
    }

    /// Lines 26–31 of `Refresh`: where this node's numberings stand, for `parent`. It counts a block
    /// whose installer has stopped short of `advance`, by doing that for it.
    pub(super) fn totals(&self, parent: &Self) -> Totals {
        let mut head = self.head();
        if let Some(entry) = self.entry(head) {
            reach("a Refresh advances its child's head");
            self.advance(head, entry, Some(parent));
            head = head + 1;
        }
        let sums = self.before(head);
        Totals {
            blocks: head,
            enqs: sums.enqs(),
            deqs: sums.deqs(),
        }
    }

    /// Whether the enqueue `rank` is in a block below `end`.
    fn precedes(&self, rank: Enq, end: Index) -> bool {
        rank < self.before(end).enqs()
    }

    /// The block that holds the enqueue `rank`, which is one of `among`: the paper's line 99.
    pub(super) fn binary_search(&self, rank: Enq, mut among: Span<Index>) -> Index {
        // Each round halves `among`.
        while among.len() > 1 {
            let middle = among.start + among.len() / 2;
            if self.precedes(rank, middle) {
                among.end = middle;
            } else {
                among.start = middle;
            }
        }
        among.start
    }

    /// The block below `end` that holds the enqueue `rank`, in steps logarithmic in its distance
    /// from `end` and not in the length of the array: the paper's line 81.
    pub(super) fn doubling_search(&self, rank: Enq, mut end: Index) -> Index {
        let mut stride = 1;
        // Each round doubles the stride, and no enqueue precedes block 1.
        loop {
            let start = Index(end.0.saturating_sub(stride).max(1));
            if !self.precedes(rank, start) {
                return self.binary_search(rank, Span { start, end });
            }
            (end, stride) = (start, 2 * stride);
        }
    }
}
