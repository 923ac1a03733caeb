//! Sleeping until an attempt can succeed, without a lost wake-up and without a lock when nobody
//! sleeps.
//!
//! **A sleeper** raises the count, joins the list, fences, and makes its attempt once more before
//! it sleeps.
//!
//! **A waker** makes its change (a message, a free place, a disconnect), fences, and reads the
//! count. It goes to the list only if that is not zero.
//!
//! One of the two fences comes first. If it is the waker's, the last attempt sees the change. If
//! it is the sleeper's, the waker sees the count and finds the sleeper on the list.
//!
//! **Each change wakes one more sleeper**, who then owes an attempt. One that finishes or is
//! cancelled without making it passes the wake-up on.
//!
//! Whoever wakes a sleeper takes it off the count, so senders are back on the fast path at once,
//! however long that thread takes to run. The count may be too high for a moment, never too low.

use std::task::{Context, Poll};
use std::time::Instant;

use crossbeam_utils::Backoff;

use super::event::{Event, Listener};
use crate::sync::TINY;
use crate::sync::atomic::Ordering::{Relaxed, SeqCst};
use crate::sync::atomic::{AtomicUsize, fence};

/// Proof that the caller has fenced since its change. One fence serves any number of lists.
#[derive(Clone, Copy)]
pub(super) struct Fenced(());

impl Fenced {
    #[inline(always)]
    pub(super) fn now() -> Self {
        fence(SeqCst); // The waker's fence.
        Self(())
    }
}

/// Those who wait for one kind of change. A future that is no longer polled keeps its wake-up, so
/// threads do not line up behind futures: a change wakes one of each.
pub(super) struct Side {
    pub(super) threads: Sleepers,
    pub(super) tasks: Sleepers,
}

impl Side {
    pub(super) fn new() -> Self {
        Self {
            threads: Sleepers::new(),
            tasks: Sleepers::new(),
        }
    }

    #[inline(always)]
    pub(super) fn wake_one(&self, fenced: Fenced) {
        self.threads.wake_one(fenced);
        self.tasks.wake_one(fenced);
    }

    pub(super) fn wake_all(&self, fenced: Fenced) {
        self.threads.wake_all(fenced);
        self.tasks.wake_all(fenced);
    }
}

/// One list of sleepers, and its count.
pub(super) struct Sleepers {
    /// At least the number of listeners on the list that are not notified.
    count: AtomicUsize,
    list: Event,
}

impl Sleepers {
    pub(super) fn new() -> Self {
        Self {
            count: AtomicUsize::new(0),
            list: Event::default(),
        }
    }

    #[inline(always)]
    pub(super) fn wake_one(&self, _: Fenced) {
        if self.any() {
            self.notify(1);
        }
    }

    #[inline(always)]
    pub(super) fn wake_all(&self, _: Fenced) {
        if self.any() {
            self.notify(usize::MAX);
        }
    }

    /// Whether anyone slept when the caller last fenced, or perhaps since.
    #[inline(always)]
    pub(super) fn any(&self) -> bool {
        self.count.load(Relaxed) != 0
    }

    /// Returns whether it woke anyone.
    #[cold]
    pub(super) fn notify(&self, most: usize) -> bool {
        let woken = self.list.notify(most);
        self.count.fetch_sub(woken, Relaxed);
        woken > 0
    }

    /// The caller must make one more attempt before it sleeps.
    fn join(&self) -> Listener {
        self.count.fetch_add(1, Relaxed);
        let listener = self.list.listen();
        fence(SeqCst); // The sleeper's fence.
        listener
    }

    /// Leaves the list with no attempt to follow.
    fn leave(&self, listener: Listener) {
        if listener.discard() {
            self.wake_one(Fenced::now()); // Passes the wake-up on.
        } else {
            self.count.fetch_sub(1, Relaxed);
        }
    }

    /// Blocks until `attempt` is ready. `Pending` only once `deadline` has passed. It does not go
    /// to sleep while `stay_awake` says so.
    pub(super) fn block<X>(
        &self,
        deadline: Option<Instant>,
        stay_awake: impl Fn() -> bool,
        mut attempt: impl FnMut() -> Poll<X>,
    ) -> Poll<X> {
        let backoff = Backoff::new();
        loop {
            let outcome = attempt();
            if outcome.is_ready() || deadline.is_some_and(|deadline| Instant::now() >= deadline) {
                return outcome;
            }
            // A few spins and yields cost less than a sleep, but only give the checkers more states.
            if !TINY && !backoff.is_completed() {
                backoff.snooze();
                continue;
            }
            let mut joined = Joined(self, Waiter(Some(self.join())));
            let outcome = attempt();
            if outcome.is_ready() {
                return outcome;
            }
            if stay_awake() {
                backoff.snooze();
                continue;
            }
            if joined
                .1
                .0
                .take()
                .is_some_and(|listener| !listener.wait(deadline))
            {
                self.count.fetch_sub(1, Relaxed);
                return attempt();
            }
        }
    }
}

/// Leaves the list on every way out of [`Sleepers::block`], a panic in a destructor included.
struct Joined<'a>(&'a Sleepers, Waiter);

impl Drop for Joined<'_> {
    fn drop(&mut self) {
        self.1.cancel(self.0);
    }
}

/// A future's place among [`Sleepers`]. Its owner names the same ones in every call, and calls
/// [`cancel`](Self::cancel) when it is dropped.
#[derive(Default)]
pub(super) struct Waiter(Option<Listener>);

impl Waiter {
    /// Makes `attempt`. If that is `Pending`, the task will be woken for another.
    #[inline]
    pub(super) fn poll<X>(
        &mut self,
        sleepers: &Sleepers,
        context: &mut Context<'_>,
        mut attempt: impl FnMut() -> Poll<X>,
    ) -> Poll<X> {
        loop {
            self.0.take_if(|listener| listener.poll(context).is_ready());
            let outcome = attempt();
            if outcome.is_ready() {
                self.cancel(sleepers);
                return outcome;
            }
            if self.0.is_some() {
                return Poll::Pending;
            }
            self.0 = Some(sleepers.join());
        }
    }

    #[inline]
    pub(super) fn cancel(&mut self, sleepers: &Sleepers) {
        if let Some(listener) = self.0.take() {
            sleepers.leave(listener);
        }
    }
}
