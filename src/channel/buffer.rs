//! A channel without its waiters: the queue, and the counts of its ends.
//!
//! Sending and receiving mirror each other, so the code above this is written once, for a [`Side`].
//! The message of a call stays in one *slot* on the caller's stack, which a send empties and a
//! receive fills.

use std::ops::{Index, IndexMut};

use crate::queue::{Closable, Refusal};
use crate::sync::atomic::AtomicUsize;
use crate::sync::atomic::Ordering::{AcqRel, Relaxed, SeqCst};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Side {
    Send,
    Recv,
}

impl Side {
    pub(super) const BOTH: [Self; 2] = [Self::Recv, Self::Send];

    #[inline(always)]
    pub(super) fn other(self) -> Self {
        match self {
            Self::Send => Self::Recv,
            Self::Recv => Self::Send,
        }
    }
}

impl<X> Index<Side> for [X; 2] {
    type Output = X;

    #[inline(always)]
    fn index(&self, side: Side) -> &X {
        &self[side as usize]
    }
}

impl<X> IndexMut<Side> for [X; 2] {
    #[inline(always)]
    fn index_mut(&mut self, side: Side) -> &mut X {
        &mut self[side as usize]
    }
}

/// How one attempt to send or receive ended.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Outcome {
    Done,
    /// The channel is full, or empty.
    Blocked,
    /// What there is has been claimed by a future.
    Refused,
    Disconnected,
}

impl Outcome {
    #[inline(always)]
    pub(super) fn is_final(self) -> bool {
        matches!(self, Self::Done | Self::Disconnected)
    }
}

/// How many senders, or receivers, there are. Once it is zero it stays so. It cannot overflow,
/// because each end also holds the channel's `Arc`.
pub(super) struct Ends(AtomicUsize);

impl Ends {
    #[inline(always)]
    pub(super) fn count(&self) -> usize {
        // Acquires `remove`, so whoever sees no sender sees every message. A send also needs it to
        // come after its push.
        self.0.load(SeqCst)
    }

    pub(super) fn add(&self) {
        self.0.fetch_add(1, Relaxed);
    }

    /// Returns whether it added one.
    pub(super) fn add_unless_none(&self) -> bool {
        let more = |count| (count != 0).then(|| count + 1);
        self.0.fetch_update(Relaxed, Relaxed, more).is_ok()
    }

    /// Returns whether that was the last.
    pub(super) fn remove(&self) -> bool {
        self.0.fetch_sub(1, AcqRel) == 1
    }
}

pub(super) struct Buffer<T> {
    /// That of a rendezvous is unbounded, and holds the messages that are on their way to futures.
    pub(super) queue: Closable<T>,
    pub(super) ends: [Ends; 2],
    pub(super) is_rendezvous: bool,
}

impl<T> Buffer<T> {
    /// For one sender and one receiver.
    #[inline]
    pub(super) fn new(capacity: Option<usize>) -> Self {
        Self {
            queue: Closable::new(capacity.filter(|&capacity| capacity != 0)),
            ends: Side::BOTH.map(|_| Ends(AtomicUsize::new(1))),
            is_rendezvous: capacity == Some(0),
        }
    }

    pub(super) fn capacity(&self) -> Option<usize> {
        self.queue.capacity().or(self.is_rendezvous.then_some(0))
    }

    pub(super) fn len(&self) -> usize {
        self.queue.len().min(self.capacity().unwrap_or(usize::MAX))
    }

    #[inline(always)]
    pub(super) fn has_no_receiver(&self) -> bool {
        self.ends[Side::Recv].count() == 0
    }

    #[inline]
    pub(super) fn is_disconnected(&self) -> bool {
        self.ends[Side::Send].count() == 0 || self.has_no_receiver() || self.queue.is_closed()
    }

    /// Whether `transfer` would be final.
    #[inline]
    pub(super) fn is_ready(&self, side: Side) -> bool {
        let is_blocked = match side {
            Side::Send => self.queue.is_full(),
            Side::Recv => self.queue.is_empty(),
        };
        !is_blocked || self.is_disconnected()
    }

    /// How many places, or messages, there are to take.
    pub(super) fn available(&self, side: Side) -> usize {
        let len = self.queue.len();
        match side {
            Side::Send => (self.queue.capacity().unwrap_or(usize::MAX)).saturating_sub(len),
            Side::Recv => len,
        }
    }

    /// Moves a message between `slot` and the queue. It wakes nobody and drops nothing.
    #[inline(always)]
    pub(super) fn transfer(&self, side: Side, slot: &mut Option<T>) -> Outcome {
        match side {
            Side::Send if self.has_no_receiver() => Outcome::Disconnected,
            Side::Send => match self.queue.push(slot) {
                Ok(()) => Outcome::Done,
                Err(Refusal::Full) => Outcome::Blocked,
                Err(Refusal::Closed) => Outcome::Disconnected,
            },
            Side::Recv if self.pop(slot) => Outcome::Done,
            Side::Recv if !self.is_disconnected() => Outcome::Blocked,
            Side::Recv => self.pop_after_disconnect(slot),
        }
    }

    #[inline(always)]
    fn pop(&self, slot: &mut Option<T>) -> bool {
        self.queue.pop_into(slot);
        slot.is_some()
    }

    /// The last message may have come since the first look.
    #[cold]
    fn pop_after_disconnect(&self, slot: &mut Option<T>) -> Outcome {
        if self.pop(slot) {
            Outcome::Done
        } else {
            Outcome::Disconnected
        }
    }

    /// Drops up to `most` messages. If a destructor panics the rest still go, as in a `Vec`.
    #[inline(never)]
    pub(super) fn discard(&self, most: usize) {
        struct Rest<'a, T>(&'a Buffer<T>, usize);

        impl<T> Rest<'_, T> {
            fn discard(&mut self) {
                while self.1 != 0 {
                    let mut slot = None;
                    self.1 = if self.0.pop(&mut slot) { self.1 - 1 } else { 0 };
                }
            }
        }

        impl<T> Drop for Rest<'_, T> {
            fn drop(&mut self) {
                self.discard();
            }
        }

        Rest(self, most).discard();
    }
}
