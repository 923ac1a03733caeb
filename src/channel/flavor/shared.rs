//! What both flavours are made of: a queue, the counts of the ends, and the waiters.
//!
//! **The last receiver** zeroes its count, and drops messages until the queue is empty. **A sender**
//! pushes and reads that count again. So either the receiver finds the message, or the sender finds the
//! zero and drops one message itself. One is enough: each push that the receiver missed is followed by a
//! pop of its own, and that keeps a send wait-free.

use crate::channel::wait::{Caller, Lists, Outcome, Serve, Side, Waiters};
use crate::panics::drop_all;
use crate::queue::{Closable, Refusal};
use crate::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use crate::sync::{fence_for_loom, reach};

pub(crate) struct Shared<T> {
    /// That of a rendezvous is unbounded, and holds the messages that are on their way to futures.
    pub(crate) queue: Closable<T>,
    /// How many ends each side has. Once it is zero it stays so. It cannot overflow, because each end
    /// also holds the channel's `Arc`.
    pub(crate) ends: [AtomicUsize; 2],
    pub(crate) is_rendezvous: bool,
    pub(super) waiters: Waiters<T>,
}

impl<T> Shared<T> {
    /// For one sender and one receiver.
    #[inline(always)]
    pub(crate) fn new(capacity: Option<usize>) -> Self {
        Self {
            queue: Closable::new(capacity.filter(|&capacity| capacity != 0)),
            ends: [AtomicUsize::new(1), AtomicUsize::new(1)],
            is_rendezvous: capacity == Some(0),
            waiters: Waiters::new(capacity.unwrap_or(usize::MAX)),
        }
    }

    /// It acquires the drops of the ends, so whoever sees no sender sees every message.
    pub(crate) fn count(&self, side: Side) -> usize {
        self.ends[side as usize].load(SeqCst)
    }

    #[inline]
    pub(crate) fn is_disconnected(&self) -> bool {
        self.count(Side::Send) == 0 || self.count(Side::Recv) == 0 || self.queue.is_closed()
    }

    /// Whether `caller` would take the last place or message out of turn, if it moved `count`.
    #[inline(always)]
    pub(super) fn defers(&self, side: Side, caller: &Caller, count: usize) -> bool {
        self.waiters.turns[side as usize].holds_back(side, caller) && self.is_last(side, count)
    }

    #[cold]
    fn is_last(&self, side: Side, count: usize) -> bool {
        let available = match (side, self.queue.capacity()) {
            (Side::Recv, _) => self.queue.len(),
            (Side::Send, Some(capacity)) => capacity - self.queue.len(),
            // A rendezvous counts its places only under the lock.
            (Side::Send, None) => 1,
        };
        (1..=count).contains(&available) && !self.is_disconnected()
    }

    /// Moves a message between `slot` and the queue. It wakes nobody and drops nothing.
    #[inline(always)]
    pub(super) fn transfer(&self, side: Side, slot: &mut Option<T>) -> Outcome {
        match side {
            Side::Send if self.count(Side::Recv) == 0 => Outcome::Disconnected,
            Side::Send => match self.queue.push(slot) {
                Ok(()) => Outcome::Done,
                Err(Refusal::Full) => Outcome::Blocked,
                Err(Refusal::Closed) => Outcome::Disconnected,
            },
            Side::Recv if self.queue.pop_into(slot) => Outcome::Done,
            Side::Recv if !self.is_disconnected() => Outcome::Blocked,
            Side::Recv if self.queue.pop_into(slot) => Outcome::Done, // It has come since.
            Side::Recv => Outcome::Disconnected,
        }
    }

    /// Follows a push of `count` messages, outside the lock.
    #[inline(always)]
    pub(super) fn discard_if_abandoned(&self, count: usize) {
        fence_for_loom();
        if self.count(Side::Recv) == 0 {
            self.discard(count); // The last receiver may have missed them.
        }
    }

    /// Drops up to `most` messages. If destructors panic the rest still go.
    #[inline(never)]
    pub(super) fn discard(&self, mut most: usize) {
        drop_all(|| {
            while most != 0 {
                let mut slot = None;
                let is_taken = self.queue.pop_into(&mut slot);
                most = if is_taken { most - 1 } else { 0 };
            }
        });
    }
}

impl<T> Serve<T> for Shared<T> {
    fn serve(&self, lists: &mut Lists<T>, who: &Caller, slot: &mut Option<T>) -> bool {
        let side = who.side;
        // A batch with an empty slot sends for itself, and a rendezvous has no places.
        let is_served = (side == Side::Recv || slot.is_some() && !self.is_rendezvous)
            && !self.defers(side, who, 1)
            && self.transfer(side, slot) == Outcome::Done;
        if is_served && !self.is_rendezvous {
            reach("a blocked thread was served");
            lists.owe(side.other(), 1); // Serving a thread is a change too.
        }
        is_served
    }
}
