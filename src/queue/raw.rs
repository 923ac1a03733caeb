//! What every kind of queue is made of, and how a call gets to its root.

use std::mem::MaybeUninit;
use std::panic::{RefUnwindSafe, UnwindSafe};

use super::few::Few;
use crate::lane::Announcement;
use crate::panics::drop_all;
use crate::reclaim::Reclaim;
use crate::root::{Cache, Call, End, Remains, Rooted, Visit};
use crate::sync::{OnceBox, const_fn};
use crate::threads::{Lease, Origin, Seen};

/// Lost races before a call goes through the tree.
pub(super) const DEFAULT_PATIENCE: u32 = 64;

/// Opening a lane, or finding a window in a leaf, costs a good part of a call in the tree. So a call
/// does those only this often.
const MOST_DETOURS: u32 = 4;

/// The public type that a queue is under.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    /// It has no capacity and cannot be closed, and its `stats` count its threads.
    Unbounded,
    Closable,
    /// A task often makes a run of calls on a channel that is quiet otherwise. So it keeps to its
    /// few slots for as long as they do, however busy one thread is with it.
    Channel,
}

pub(super) struct Raw<T, R: Reclaim> {
    pub(super) few: Few<T>,
    /// Made by the first call that `few` cannot serve.
    pub(super) rooted: OnceBox<Rooted<T, R>>,
    origin: Origin,
    pub(super) seen: Seen,
    pub(super) capacity: u64,
    pub(super) patience: u32,
    kind: Kind,
}

// SAFETY: the queue owns its elements, and nothing else in it belongs to a thread.
unsafe impl<T: Send, R: Reclaim> Send for Raw<T, R> {}
// SAFETY: elements are moved in and out, never borrowed. A record's cache has one user at a time,
// and all else that is shared is atomic or immutable.
unsafe impl<T: Send, R: Reclaim> Sync for Raw<T, R> {}
impl<T, R: Reclaim> UnwindSafe for Raw<T, R> {}
impl<T, R: Reclaim> RefUnwindSafe for Raw<T, R> {}

impl<T, R: Reclaim> Raw<T, R> {
    const_fn! {
        pub(super) fn new(kind: Kind, patience: u32, capacity: u64) -> Self {
            Self {
                few: Few::new(),
                rooted: OnceBox::new(),
                origin: Origin::new(),
                seen: Seen::new(),
                capacity,
                patience,
                kind,
            }
        }
    }

    /// Runs `attempt` with the record that this thread keeps, if it has one.
    ///
    /// # Safety
    /// As for [`Rooted::if_kept`].
    #[inline(always)]
    pub(super) unsafe fn if_kept<'a, X>(
        &'a self,
        end: End,
        attempt: impl FnOnce(&mut Cache<T>, &'a Announcement) -> X,
    ) -> Option<X> {
        // SAFETY: the caller's promise.
        unsafe { self.rooted.get()?.if_kept(end, attempt) }
    }

    /// The answer of the few slots, unless the queue has left them, or must do so now.
    #[inline]
    pub(super) fn among_few<X>(&self, attempt: impl FnOnce(&Few<T>) -> Option<X>) -> Option<X> {
        if self.rooted.get().is_some() {
            return None;
        }
        let answer = attempt(&self.few)?;
        if self.kind == Kind::Unbounded && !self.few.is_unused() {
            self.seen.note(&Lease::take(&self.origin));
        }
        Some(answer)
    }

    /// Counts a push among the few slots. Returns whether this thread makes enough to want a lane.
    pub(super) fn wants_lane(&self) -> bool {
        let address = std::ptr::from_ref(self).addr();
        self.kind != Kind::Channel && Lease::take(&self.origin).is_busy_with(address)
    }

    /// Runs `work` with the sole use of a record, creating the record and the root if need be.
    #[inline]
    pub(super) fn call<X>(
        &self,
        end: End,
        work: impl FnOnce(&Call<T, R>, &mut Cache<T>) -> X,
    ) -> X {
        let rooted = self.rooted.get().unwrap_or_else(|| self.take_root());
        let count = |lease: &Lease| {
            if self.kind == Kind::Unbounded {
                self.seen.note(lease);
            }
        };
        // SAFETY: it is boxed.
        unsafe { rooted.call(&self.origin, end, count, work) }
    }

    #[cold]
    pub(super) fn take_root(&self) -> &Rooted<T, R> {
        self.rooted.get_or_init(|| {
            let first = self.few.freeze();
            let capacity = if self.few.is_closed() {
                0
            } else {
                self.capacity
            };
            let limit = (self.kind != Kind::Unbounded).then_some(capacity);
            Rooted::new(self.patience, limit, &first)
        })
    }

    /// `call`, for one that has nothing to try with its cursor alone.
    pub(super) fn visit<X>(&self, work: impl FnOnce(&Visit<T, R>, &mut Cache<T>) -> X) -> X {
        self.call(End::Head, |call, cache| call.visit(cache, work))
    }

    /// Says, each time that a call finds its cursor out of date, whether it may renew it. That is no
    /// lost race, so it has a bound of its own: a call that has paused is likely to find a new lane.
    pub(super) fn renewals(&self, visit: &Visit<T, R>) -> impl FnMut() -> bool {
        let mut renewals = 0..self.patience.saturating_add(self.patience.min(1));
        move || visit.detours.get() < MOST_DETOURS && renewals.next().is_some()
    }

    /// Gives up its elements. It may only be dropped afterwards.
    pub(super) fn take_elements(&mut self) -> Elements<T> {
        let few = std::mem::replace(&mut self.few, Few::new());
        match self.rooted.take() {
            Some(rooted) => Elements::Root(rooted.into_remains()),
            None => Elements::Few(few),
        }
    }
}

/// The elements of a queue that nobody else can reach any more. It drops those that are left.
#[allow(
    clippy::large_enum_variant,
    reason = "only the checkers' atomics are that large"
)]
pub(super) enum Elements<T> {
    Few(Few<T>),
    Root(Remains<T>),
}

impl<T> Elements<T> {
    pub(super) fn len(&self) -> u64 {
        match self {
            Self::Few(few) => few.len().unwrap_or(0),
            Self::Root(remains) => remains.len(),
        }
    }

    /// Moves the oldest to `out`, and returns whether there was one.
    pub(super) fn take(&mut self, out: &mut MaybeUninit<T>) -> bool {
        match self {
            Self::Few(few) => few.pop(out, 1) == Some(true),
            Self::Root(remains) => remains.take(out),
        }
    }

    fn clear(&mut self) {
        let mut element = MaybeUninit::uninit();
        while self.take(&mut element) {
            // SAFETY: `take` has just filled it.
            unsafe { element.assume_init_drop() };
        }
    }
}

impl<T> Drop for Elements<T> {
    /// If destructors panic, the other elements are still dropped, and then the first panic goes on.
    fn drop(&mut self) {
        if std::mem::needs_drop::<T>() {
            drop_all(|| self.clear());
        }
    }
}

impl<T, R: Reclaim> Drop for Raw<T, R> {
    fn drop(&mut self) {
        drop(self.take_elements());
    }
}
