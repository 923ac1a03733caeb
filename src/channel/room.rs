//! The places of a bounded channel, counted without a retry loop.
//!
//! **A sender** adds one to `taken` before it pushes. It has a place if the count before that was
//! below `freed + capacity`. If not, it takes its one back and reports `Full`.
//!
//! **A receiver** adds one to `freed` after it has popped.
//!
//! Of the senders that have been given a place, the last to add counted all the others, so the
//! queue never holds more than the capacity.
//!
//! **A sender that is about to take its one back** makes the channel look fuller than it is, and
//! another may go to sleep on that. So taking it back wakes a sleeper, just as a receive does. A
//! sender adds nothing unless it has just seen a free place, so a full channel stays quiet.

use crossbeam_utils::CachePadded;

use super::sleepers::{Fenced, Side};
use crate::sync::atomic::AtomicU64;
use crate::sync::atomic::Ordering::{Acquire, Relaxed, Release};

pub(super) struct Room {
    pub(super) capacity: usize,
    /// Senders that wait for a place.
    pub(super) sleepers: Side,
    sending: CachePadded<Sending>,
    freed: CachePadded<AtomicU64>,
}

struct Sending {
    taken: AtomicU64,
    /// Some past value of `freed + capacity`. It keeps senders off the receivers' cache line.
    limit: AtomicU64,
}

impl Room {
    pub(super) fn new(capacity: usize) -> Self {
        Self {
            capacity,
            sleepers: Side::new(),
            sending: CachePadded::new(Sending {
                taken: AtomicU64::new(0),
                limit: AtomicU64::new(capacity as u64),
            }),
            freed: CachePadded::new(AtomicU64::new(0)),
        }
    }

    /// Whether there is a place for the sender that comes after `taken` others.
    #[inline]
    fn admits(&self, taken: u64) -> bool {
        // Acquire, twice: the `Release` in `free`, directly or through the store below. The pop
        // that freed a place happens before the push that fills it.
        taken < self.sending.limit.load(Acquire) || {
            let freed = self.freed.load(Acquire);
            let limit = freed.saturating_add(self.capacity as u64);
            taken < limit && {
                self.sending.limit.store(limit, Release);
                true
            }
        }
    }

    /// Counts the places of calls that are in flight as taken.
    #[inline]
    pub(super) fn is_full(&self) -> bool {
        !self.admits(self.sending.taken.load(Relaxed))
    }

    /// Takes a place, if there is one.
    #[inline]
    pub(super) fn take(&self) -> bool {
        if self.is_full() {
            return false;
        }
        let admitted = self.admits(self.sending.taken.fetch_add(1, Relaxed));
        if !admitted {
            self.sending.taken.fetch_sub(1, Relaxed);
            self.sleepers.wake_one(Fenced::now()); // Makes up for an early `Full`.
        }
        admitted
    }

    /// For a receiver that found the channel empty: wakes one more sending task, if one sleeps
    /// although there is room. Those woken before it may be futures that nobody polls any more.
    ///
    /// A receiver stays awake while this returns `true`. That gets past any number of such
    /// futures, without waking every sender each time that the channel runs dry.
    #[inline]
    pub(super) fn nudge(&self) -> bool {
        self.sleepers.tasks.any() && !self.is_full() && self.sleepers.tasks.notify(1)
    }

    /// Frees the place of a message that has been popped.
    #[inline]
    pub(super) fn free(&self) {
        self.freed.fetch_add(1, Release);
        self.sleepers.wake_one(Fenced::now());
    }
}
