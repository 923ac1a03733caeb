//! The way to a channel's wait lists, on which a call that may not wait never does.
//!
//! **No wake-up is lost.** A waiter joins its list, publishes the lists' summary, fences, and looks at
//! the channel once more. A call that changes the channel reads the summary afterwards, and goes to the
//! lists only if someone is there. The queue's calls and that read are sequentially consistent. So
//! either the waiter's last look finds the change, or the call finds the waiter.
//!
//! **A notifier does not wait.** If the lock is taken it leaves its count with the holder. Every holder
//! *settles* before it goes: it takes one waiter that is due, lets go of the lock, wakes it, and resumes
//! if there is more. So no waker runs under the lock, and nothing is allocated to hold them.
//!
//! **That ends.** A holder resumes only if nobody else has had the lock, so nobody has joined. Each
//! round then shortens a list, but for one round for each other call that is under way.
//!
//! **A waker may come back,** as when it drops its future, and is then a holder that runs the next
//! waker. So that the stack stays short, one that is `DEEPEST` leaves the tasks to the round that ran it.

use std::cell::Cell;
use std::task::Waker;

use super::call::Side;
use super::lists::{CLOSED, FUTURES, Lists, PENDING, STREAMS, Serve, THREADS};
use super::lock::{Held, Lock};
use super::spin::Spinner;
use super::turn::Turn;
use crate::panics::Caught;
use crate::sync::atomic::Ordering::{Relaxed, Release, SeqCst};
use crate::sync::atomic::{AtomicU32, AtomicUsize};
use crate::sync::{TINY, fence_for_loom, reach};

/// That of the first waker that panicked. The others have still been run.
pub(crate) type Panic = Option<Caught>;

// The address of the waiters that this thread has last woken a task of, or 0.
std::thread_local!(static WOKE_FOR: Cell<usize> = const { Cell::new(0) });

/// How many of one channel's wakers may run inside each other.
const DEEPEST: u32 = 16;

// The address of the waiters whose wakers this thread is inside, and how many of them. It is more
// than `DEEPEST` once the innermost has left tasks behind.
std::thread_local!(static WAKING: Cell<(usize, u32)> = const { Cell::new((0, 0)) });

/// The first waiter allocates them.
type LazyLists<T> = Option<Box<Lists<T>>>;

pub(crate) struct Waiters<T> {
    pub(crate) turns: [Turn; 2],
    pub(super) spinners: [Spinner; 2],
    /// A copy of the one in the lists.
    summary: AtomicU32,
    /// Places and messages that have been left with the lock's holder. The lock's word orders them.
    left: [AtomicUsize; 2],
    lock: Lock<LazyLists<T>>,
}

/// The summary's bits for the lists of `side`.
fn listed(side: Side) -> u32 {
    (1 << THREADS | 1 << FUTURES) << side as usize | u32::from(side == Side::Recv) << STREAMS
}

impl<T> Waiters<T> {
    #[inline]
    pub(crate) fn new(capacity: usize) -> Self {
        Self {
            turns: Default::default(),
            spinners: Side::BOTH.map(|side| Spinner::new(side, capacity)),
            summary: AtomicU32::new(0),
            left: Default::default(),
            lock: Lock::new(None),
        }
    }

    /// Whether the summary has any of `bits`. It acquires `publish`, so a waiter that finds itself gone
    /// from its list also finds what it was woken for.
    pub(super) fn shows(&self, bits: u32) -> bool {
        self.summary.load(SeqCst) & bits != 0
    }

    /// Whether anyone on `side` is listed or pending.
    pub(crate) fn has_anyone(&self, side: Side) -> bool {
        self.shows(listed(side) | 1 << PENDING << side as usize)
    }

    /// Whether this thread has just woken another channel's task, which probably needs it to run on.
    pub(super) fn has_woken_a_stranger(&self) -> bool {
        ![0, std::ptr::from_ref(self).addr()].contains(&WOKE_FOR.take())
    }

    fn shows_after_change(&self, bits: u32) -> bool {
        fence_for_loom(); // The notifier's fence.
        self.shows(bits)
    }

    pub(super) fn publish(&self, lists: &Lists<T>) {
        if self.summary.load(Relaxed) != lists.summary {
            self.summary.store(lists.summary, Release);
        }
    }

    /// Waits for the lock and runs `work`. A waker's panic ends here, as the caller may hold a message.
    #[inline(always)]
    pub(crate) fn lock<R>(&self, on: &impl Serve<T>, work: impl FnOnce(&mut Lists<T>) -> R) -> R {
        self.settle(self.lock.lock(), on, work).0
    }

    /// As `lock`, but only if it is free.
    pub(super) fn try_lock(&self, on: &impl Serve<T>, work: impl FnOnce(&mut Lists<T>)) {
        _ = self.lock.try_lock().map(|held| self.settle(held, on, work));
    }

    /// Follows every change that makes `count` places or messages for `side`, outside the lock.
    #[inline(always)]
    pub(crate) fn notify(&self, on: &impl Serve<T>, side: Side, count: usize) -> Panic {
        (self.shows_after_change(listed(side))).then(|| self.notify_listed(on, side, count))?
    }

    #[inline(never)]
    fn notify_listed(&self, on: &impl Serve<T>, side: Side, count: usize) -> Panic {
        if let Some(held) = self.lock.try_lock() {
            return self.settle(held, on, |lists| lists.owe(side, count)).1;
        }
        reach("a wake-up was left with the lock's holder");
        self.left[side as usize].fetch_add(count, Relaxed);
        self.resume(self.lock.lock_or_ask(), on)
    }

    /// Follows a disconnect.
    pub(crate) fn notify_all(&self, on: &impl Serve<T>) -> Panic {
        let owe = |lists: &mut Lists<T>| (0..=CLOSED).for_each(|at| lists.owe_to(at, usize::MAX));
        let is_needed = self.shows_after_change((2 << CLOSED) - 1);
        is_needed.then(|| self.settle(self.lock.lock(), on, owe).1)?
    }

    #[inline(always)]
    fn settle<R>(
        &self,
        held: Held<LazyLists<T>>,
        on: &impl Serve<T>,
        work: impl FnOnce(&mut Lists<T>) -> R,
    ) -> (R, Panic) {
        match self.round(held, on, work) {
            (result, panic, None) => (result, panic),
            (result, panic, held) => (result, panic.or(self.resume(held, on))),
        }
    }

    #[inline(never)]
    fn resume<'a>(&'a self, mut next: Option<Held<'a, LazyLists<T>>>, on: &impl Serve<T>) -> Panic {
        let mut panics = Vec::new(); // None may be dropped while the lock is held.
        while let Some(((), panic, held)) = next.map(|held| self.round(held, on, |_| ())) {
            panics.extend(panic);
            next = held;
        }
        panics.into_iter().next()
    }

    /// Takes over what has been left, runs `work`, takes one waiter that is due, lets go, and wakes it.
    /// Then it resumes, if there may be more.
    #[inline(always)]
    fn round<R>(
        &self,
        held: Held<LazyLists<T>>,
        on: &impl Serve<T>,
        work: impl FnOnce(&mut Lists<T>) -> R,
    ) -> (R, Panic, Option<Held<'_, LazyLists<T>>>) {
        let mut its_lists = u32::MAX;
        if self.depth() >= DEEPEST {
            WAKING.set((std::ptr::from_ref(self).addr(), DEEPEST + 1));
            its_lists = 0b11 << THREADS;
        }
        let ((result, waker, bell, are_more_due), stamp) = held.run(|lists| {
            let lists = &mut **lists.get_or_insert_with(Lists::new);
            for (side, left) in Side::BOTH.into_iter().zip(&self.left) {
                if left.load(Relaxed) != 0 {
                    lists.owe(side, left.swap(0, Relaxed));
                }
            }
            let result = work(lists);
            let waker = (lists.due & its_lists != 0).then(|| lists.take_due(on));
            self.publish(lists);
            let are_more_due = lists.due & its_lists != 0;
            (result, waker.flatten(), lists.bell.take(), are_more_due)
        });
        bell.into_iter().for_each(|bell| bell.ring());
        let (panic, has_left_tasks) = waker.map_or((None, false), |waker| self.wake(waker));
        if has_left_tasks {
            return (result, panic, self.lock.lock_or_ask());
        }
        // Not whenever it was asked: one who waits for the lock could keep this call going that way.
        let is_any_left = self.left.iter().any(|left| left.load(Relaxed) != 0);
        let held = (are_more_due || is_any_left).then(|| self.lock.resume(stamp));
        (result, panic, held.flatten())
    }

    /// How many of its wakers this thread is inside. The model checkers' threads share one `WAKING`.
    #[inline(always)]
    fn depth(&self) -> u32 {
        let (address, depth) = WAKING.get();
        depth * u32::from(!TINY && address == std::ptr::from_ref(self).addr())
    }

    /// Also returns whether the waker has come back, and left tasks to the caller.
    fn wake(&self, waker: Waker) -> (Panic, bool) {
        let address = std::ptr::from_ref(self).addr();
        WOKE_FOR.set(address);
        let outer = WAKING.replace((address, self.depth() + 1));
        let panic = Caught::during(|| waker.wake());
        (panic, WAKING.replace(outer).1 > DEEPEST)
    }
}
