//! The three numberings of operations and blocks, as types that cannot be mixed up. Each starts at zero.

use std::ops::{Add, Sub};

/// A place in one numbering. Two places are a `u64` apart.
pub(crate) trait Rank: Copy + Ord + Add<u64, Output = Self> + Sub<Output = u64> {}

macro_rules! rank {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
        pub(crate) struct $name(pub(crate) u64);

        impl Rank for $name {}

        impl Add<u64> for $name {
            type Output = Self;

            #[inline]
            fn add(self, count: u64) -> Self {
                Self(self.0 + count)
            }
        }

        impl Sub for $name {
            type Output = u64;

            #[inline]
            fn sub(self, earlier: Self) -> u64 {
                self.0 - earlier.0
            }
        }
    };
}

rank! {
    /// The rank of an enqueue among a node's enqueues.
    Enq
}
rank! {
    /// The rank of a dequeue among a node's dequeues.
    Deq
}
rank! {
    /// The index of a block among a node's blocks.
    Index
}

/// A half-open range of ranks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Span<R> {
    pub(crate) start: R,
    pub(crate) end: R,
}

impl<R: Rank> Span<R> {
    pub(crate) fn new(start: R, len: u64) -> Self {
        Self {
            start,
            end: start + len,
        }
    }

    pub(crate) fn len(self) -> u64 {
        self.end - self.start
    }

    pub(crate) fn is_empty(self) -> bool {
        self.start == self.end
    }

    pub(crate) fn contains(self, rank: R) -> bool {
        self.start <= rank && rank < self.end
    }

    /// The `len` ranks that follow this span.
    pub(crate) fn then(self, len: u64) -> Self {
        Self::new(self.end, len)
    }

    /// The ranks that follow this span, up to `end`.
    pub(crate) fn then_until(self, end: R) -> Self {
        self.then(end - self.end)
    }

    pub(crate) fn nth(self, offset: u64) -> Option<R> {
        (offset < self.len()).then(|| self.start + offset)
    }
}
