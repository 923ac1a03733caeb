//! All that a channel's lock guards: who waits, and which of them are due to be woken.
//!
//! No code of a user runs here. Wakers and messages are only moved.

use std::sync::Arc;
use std::task::Waker;

use super::call::{Caller, Kind, Progress, Side, Ticket};
use super::futex::Bell;
use super::list::WaitList;
use super::parker::{Parker, Sleeper};

// The lists, by their indexes. Add a side's index to the first two.
pub(super) const THREADS: usize = 0;
pub(super) const FUTURES: usize = 2;
pub(super) const STREAMS: usize = 4;
/// Futures that wait for the disconnect.
pub(super) const CLOSED: usize = 5;

// The first bit of each group in the summary, in which bit n says that list n has a waiter.
/// The list holds memory, which the waiters that it has woken must come to give back.
pub(super) const LONG: usize = 8;
/// The side has a pending future, on a rendezvous.
pub(super) const PENDING: usize = 16;

pub(super) fn list_of(&Caller { side, kind, .. }: &Caller) -> usize {
    match kind {
        Kind::Try | Kind::Late | Kind::Thread => THREADS + side as usize,
        Kind::Future => FUTURES + side as usize,
        Kind::Stream => STREAMS,
    }
}

type List<T> = WaitList<Waiter<T>>;

pub(super) enum Waiter<T> {
    Thread(Arc<Sleeper<T>>),
    Task(Waker),
}

/// A channel that can make a blocked thread's call.
pub(crate) trait Serve<T> {
    /// Returns whether it has moved a message in or out of `slot`.
    fn serve(&self, lists: &mut Lists<T>, who: &Caller, slot: &mut Option<T>) -> bool;
}

pub(crate) struct Lists<T> {
    pub(super) summary: u32,
    /// Bit n says that list n has a waiter due.
    pub(super) due: u32,
    /// How often a place or message has come for someone. It wraps.
    pub(super) changes: u16,
    /// For the callers that give up, who have no memory of their own.
    pub(super) progress: Progress,
    next_ticket: Ticket,
    /// Of the thread that the lock's holder has woken.
    pub(super) bell: Option<Bell>,
    /// On a rendezvous, the futures and streams that are pending, in a list or not.
    pub(crate) pending: [u32; 2],
    /// On a rendezvous, whether a receive has given up while sends were pending.
    pub(crate) is_invited: bool,
    lists: [List<T>; 6],
}

impl<T> Lists<T> {
    #[cold]
    pub(super) fn new() -> Box<Self> {
        Box::new(Self {
            summary: 0,
            due: 0,
            changes: 0,
            progress: Progress::default(),
            next_ticket: 0,
            bell: None,
            pending: [0; 2],
            is_invited: false,
            lists: std::array::from_fn(|_| WaitList::new()),
        })
    }

    /// The only way to change a list.
    #[inline(always)]
    pub(super) fn edit<R>(&mut self, at: usize, f: impl FnOnce(&mut List<T>) -> R) -> R {
        let list = &mut self.lists[at];
        let result = f(list);
        list.due *= u32::from(list.len != 0);
        let facts = u32::from(list.len != 0) | u32::from(list.is_long()) << LONG;
        self.summary = self.summary & !((1 | 1 << LONG) << at) | facts << at;
        self.due = self.due & !(1 << at) | u32::from(list.due != 0) << at;
        result
    }

    pub(crate) fn add_pending(&mut self, side: Side, change: i32) {
        let (pending, bit) = (&mut self.pending[side as usize], PENDING + side as usize);
        *pending = pending.wrapping_add_signed(change);
        self.summary = self.summary & !(1 << bit) | u32::from(*pending != 0) << bit;
    }

    /// Makes up to `count` more of a list due.
    #[inline(always)]
    pub(super) fn owe_to(&mut self, at: usize, count: usize) {
        if self.summary & 1 << at != 0 {
            let count = u32::try_from(count).unwrap_or(u32::MAX);
            self.edit(at, |list| list.due = list.due.saturating_add(count));
        }
    }

    /// Notes that `count` places, or messages, have come for `side`.
    #[inline(always)]
    pub(crate) fn owe(&mut self, side: Side, count: usize) {
        self.owe_to(THREADS + side as usize, count);
        self.owe_tasks(side, count);
    }

    #[inline(always)]
    pub(crate) fn owe_tasks(&mut self, side: Side, count: usize) {
        self.changes = self.changes.wrapping_add(1);
        self.owe_to(FUTURES + side as usize, count);
        if side == Side::Recv {
            // Not their number: one who comes back to the front would use up the wake-up of the last.
            self.owe_to(STREAMS, usize::MAX);
        }
    }

    pub(super) fn draw_ticket(&mut self) -> Ticket {
        self.next_ticket += 1;
        self.next_ticket
    }

    pub(super) fn has_asleep(&self, at: usize) -> bool {
        self.summary & 1 << at != 0 && self.lists[at].len > self.lists[at].due
    }

    /// Takes one waiter that is due, unless a thread has been woken already. Returns it if it is a task.
    #[inline(always)]
    pub(super) fn take_due(&mut self, on: &impl Serve<T>) -> Option<Waker> {
        let at =
            (self.due != 0 && self.bell.is_none()).then(|| self.due.trailing_zeros() as usize)?;
        self.lists[at].due -= 1;
        if let Some(&side) = Side::BOTH.get(at) {
            self.wake_thread(side, |lists, who, slot| on.serve(lists, who, slot));
        } else if let Some((_, Waiter::Task(waker))) = self.edit(at, WaitList::pop) {
            return Some(waker);
        }
        None
    }

    /// Wakes the oldest thread that still waits on `side`, after `serve` has had its slot. Returns
    /// whether there was one. There is room for only one bell.
    #[inline(never)]
    pub(crate) fn wake_thread(
        &mut self,
        side: Side,
        mut serve: impl FnMut(&mut Self, &Caller, &mut Option<T>) -> bool,
    ) -> bool {
        let (at, mut caller) = (THREADS + side as usize, Caller::new(side, Kind::Thread));
        while let Some((ticket, Waiter::Thread(sleeper))) = self.edit(at, WaitList::pop) {
            caller.ticket = ticket;
            if let Some(bell) = sleeper.wake(|slot| serve(self, &caller, slot)) {
                self.bell = bell;
                return true;
            }
        }
        false
    }

    /// The threads that are listed on `side`, and do not park on `except`.
    pub(crate) fn threads(&self, side: Side, except: Option<&Parker>) -> impl Iterator<Item = ()> {
        let except = except.map_or(std::ptr::null(), std::ptr::from_ref);
        (self.lists[THREADS + side as usize].iter())
            .filter(move |it| matches!(it, Waiter::Thread(it) if Arc::as_ptr(&it.parker) != except))
            .map(drop)
    }
}
