//! What a call can learn about the waiters without the lock, so that no wake-up is lost and a
//! channel with no waiters writes nothing but its queue.
//!
//! **A waiter** joins its line, posts that here, fences, and looks at the channel once more.
//!
//! **A call that changes the channel** reads the board afterwards, and goes to the lines only if
//! someone is posted. The queue's calls and that read are sequentially consistent.
//!
//! So either the waiter's last look finds the change, or the call finds the waiter.

use super::buffer::Side;
use super::claim::Claim;
use crate::sync::TINY;
use crate::sync::atomic::Ordering::{Relaxed, SeqCst};
use crate::sync::atomic::{AtomicBool, AtomicU32, fence};

/// Some facts about the waiters of each side.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Posted(u32);

impl Posted {
    /// Some thread is in line.
    pub(super) const THREADS: u32 = 1;
    /// Some future or stream is in line.
    pub(super) const TASKS: u32 = 2;
    /// A future that has been woken must still come to the lock before it goes.
    pub(super) const CHECK_OUT: u32 = 4;
    const BITS_PER_SIDE: u32 = 8;

    #[inline(always)]
    fn shift(side: Side) -> u32 {
        side as u32 * Self::BITS_PER_SIDE
    }

    #[inline(always)]
    fn has(self, side: Side, facts: u32) -> bool {
        self.0 & facts << Self::shift(side) != 0
    }

    #[inline(always)]
    pub(super) fn has_threads(self, side: Side) -> bool {
        self.has(side, Self::THREADS)
    }

    #[inline(always)]
    pub(super) fn has_line(self, side: Side) -> bool {
        self.has(side, Self::THREADS | Self::TASKS)
    }

    /// If not, every pending future of `side` has been woken, and may go without the lock.
    #[inline(always)]
    pub(super) fn has_anyone(self, side: Side) -> bool {
        self.has(side, Self::THREADS | Self::TASKS | Self::CHECK_OUT)
    }
}

pub(super) struct Board {
    posted: AtomicU32,
    pub(super) claims: [Claim; 2],
    /// Whether the latest new future to receive had to wait. It is only a hint.
    pub(super) is_slack: AtomicBool,
}

impl Board {
    pub(super) fn new() -> Self {
        Self {
            posted: AtomicU32::new(0),
            claims: Side::BOTH.map(|_| Claim::new()),
            is_slack: AtomicBool::new(false),
        }
    }

    #[inline(always)]
    pub(super) fn glance(&self) -> Posted {
        Posted(self.posted.load(Relaxed))
    }

    /// Whether `side` has a waiter or a claim, which a caller on the other side may have to nudge.
    #[inline(always)]
    pub(super) fn is_anyone_on(&self, side: Side) -> bool {
        self.glance().has_anyone(side) || self.claims[side].stands()
    }

    /// For a caller that has just changed the queue.
    #[inline(always)]
    pub(super) fn read_after_change(&self) -> Posted {
        if TINY {
            fence(SeqCst); // Loom orders `SeqCst` accesses only by fences.
        }
        Posted(self.posted.load(SeqCst))
    }

    /// Replaces the facts about `side`. Only the holder of the lock may post.
    #[inline(always)]
    pub(super) fn post(&self, side: Side, facts: u32) {
        let (old, shift) = (self.glance().0, Posted::shift(side));
        let new = old & !(0xff << shift) | facts << shift;
        if new != old {
            self.posted.store(new, Relaxed);
        }
    }

    /// The caller must look at the channel once more before it sleeps.
    #[inline(always)]
    pub(super) fn post_arrival(&self, side: Side, facts: u32) {
        self.post(side, facts);
        fence(SeqCst); // The waiter's fence.
    }
}
