//! How a waiter that keeps being overtaken gets its turn.
//!
//! A newcomer goes straight to the queue, and may get there before a waiter that has been woken. One
//! that has lost like that again and again claims its side's *turn*, and younger callers then leave
//! it the last place or message. It may be idle, so nothing is kept for long:
//!
//! - A caller that can wait yields once. If the turn has not moved on by then, it ends it.
//! - A future's turn refuses a `try_send`, which uses up some of its *patience*. That doubles with each loss.
//! - A `try_recv`, and any call whose time is up, take what there is.

use super::call::{Caller, Kind, NO_TICKET, Side, Ticket};
use crate::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};
use crate::sync::{TINY, pause, reach};

/// To lose now and then is no sign of starving.
const TOLERATED_LOSSES: u8 = if TINY { 0 } else { 2 };
const MOST_DOUBLINGS: u8 = if TINY { 1 } else { 10 };

/// It orders nothing: a stale value only moves somebody's turn.
#[derive(Default)]
pub(crate) struct Turn {
    /// Zero unless it stands.
    patience: AtomicU32,
    holder: AtomicU64,
    /// The holder's.
    kind: AtomicU32,
}

impl Turn {
    /// `NO_TICKET` unless it stands.
    #[inline(always)]
    pub(super) fn holder(&self) -> Ticket {
        match self.patience.load(Relaxed) {
            0 => NO_TICKET,
            _ => self.holder.load(Relaxed),
        }
    }

    /// Of the waiters that starve, the oldest gets it.
    pub(super) fn note_loss(&self, caller: &mut Caller) {
        caller.losses = MOST_DOUBLINGS.min(caller.losses + 1);
        if caller.losses > TOLERATED_LOSSES && caller.ticket <= self.holder() {
            reach("a waiter claimed the turn");
            self.holder.store(caller.ticket, Relaxed);
            self.kind.store(caller.kind as u32, Relaxed);
            self.patience.store(1 << caller.losses, Relaxed);
        }
    }

    /// Whether `caller` has to leave the last place or message on `side` to the holder.
    #[inline(always)]
    pub(crate) fn holds_back(&self, side: Side, caller: &Caller) -> bool {
        let is_for = |kind| self.kind.load(Relaxed) == kind as u32;
        self.holder() < caller.ticket
            && match caller.kind {
                // A thread is served within a few cache misses, so `Full` can stay exact.
                Kind::Try if is_for(Kind::Thread) => {
                    pause(32);
                    false
                }
                Kind::Try => side == Side::Send,
                Kind::Late => false,
                // Futures are woken in their order, but a stream is woken together with them.
                Kind::Future => !caller.has_waited() || is_for(Kind::Stream),
                Kind::Thread | Kind::Stream => true,
            }
    }

    /// Callers that collide share one reduction.
    #[inline]
    pub(super) fn reduce(&self, less: fn(u32) -> u32) {
        if let left @ 1.. = self.patience.load(Relaxed) {
            let _ = (self.patience).compare_exchange(left, less(left), Relaxed, Relaxed);
        }
    }

    pub(super) fn end_for(&self, ticket: Ticket) {
        if ticket != NO_TICKET && self.holder() == ticket {
            self.patience.store(0, Relaxed);
        }
    }

    /// For a caller that has yielded to `ticket`. A yield may be over before a holder on another
    /// executor is up, so one that has lost often gets a moment more.
    pub(super) fn outwait(&self, ticket: Ticket) {
        let looks = 0..self.patience.load(Relaxed);
        (looks.take_while(|_| self.holder() == ticket)).for_each(|_| pause(2));
        self.end_for(ticket);
    }
}
