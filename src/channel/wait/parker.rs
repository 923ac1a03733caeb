//! A blocked thread, as those who wake it see it.
//!
//! The thread *opens* its parker and joins one wait list or several. Whoever *claims* the parker may
//! make the thread's call for it, and must then wake it. A claim succeeds once for each opening, so of
//! all the channels that a thread waits for, one acts for it. The thread *closes* the parker by
//! claiming it too, or else by waiting for the claimer.
//!
//! All of this is on the heap, because a forked child inherits the lists but not the stacks of the
//! threads in them. `thread::park` would need a thread-local with a destructor, and a `Waker` would
//! point to the code that made it, which may be unloaded.

use std::sync::Arc;

use super::call::{Deadline, expect_threads};
use super::futex::{Bell, Futex};
use crate::queue::Closable;
use crate::sync::UnsafeCell;
use crate::sync::atomic::AtomicUsize;
use crate::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};

const OPEN: u32 = 1;
const ASLEEP: u32 = 2;
const WOKEN: u32 = 4;
const SERVED: u32 = 8;

pub(crate) struct Parker {
    /// Only ever changed by a read-modify-write, so each `Acquire` pairs with every earlier change.
    futex: Futex,
    /// The arm that it was last claimed for.
    arm: AtomicUsize,
    /// For a selection, the arms that have been taken off their lists.
    pub(super) notices: Option<Box<Closable<usize>>>,
}

impl Parker {
    pub(super) fn new(is_selection: bool) -> Arc<Self> {
        Arc::new(Self {
            futex: Futex::new(0),
            arm: AtomicUsize::new(0),
            notices: is_selection.then(|| Box::new(Closable::new(None))),
        })
    }

    pub(super) fn open(&self) {
        self.futex.word.swap(OPEN, AcqRel);
    }

    fn claim(&self) -> bool {
        self.futex.word.fetch_and(!OPEN, AcqRel) & OPEN != 0
    }

    pub(super) fn is_woken(&self) -> bool {
        self.futex.word.load(Acquire) & WOKEN != 0
    }

    /// Returns `false` if `deadline` came before it was woken.
    pub(super) fn park(&self, deadline: Deadline) -> bool {
        while !self.is_woken() {
            if deadline.has_passed() {
                return false;
            }
            expect_threads();
            let word = self.futex.word.fetch_or(ASLEEP, Acquire) | ASLEEP;
            if word & WOKEN == 0 && self.futex.wait(word, deadline.time_left()) {
                return false;
            }
        }
        true
    }

    /// Nobody acts for the thread after this. Returns the arm that it was woken for, if any, and
    /// whether that call has been made.
    pub(super) fn close(&self) -> Option<(usize, bool)> {
        if !self.is_woken() && self.claim() {
            return None;
        }
        self.park(Deadline::Never);
        let is_served = self.futex.word.load(Relaxed) & SERVED != 0;
        Some((self.arm.load(Relaxed), is_served))
    }
}

/// A thread's entry in one wait list.
pub(crate) struct Sleeper<T> {
    pub(super) parker: Arc<Parker>,
    arm: usize,
    /// It belongs to a claimer that has taken this entry off its list, and otherwise to the thread.
    slot: UnsafeCell<Option<T>>,
}

// SAFETY: the slot has one owner at a time, who only moves a `T` in or out.
unsafe impl<T: Send> Sync for Sleeper<T> {}

impl<T> Sleeper<T> {
    pub(super) fn new(parker: Arc<Parker>, arm: usize) -> Arc<Self> {
        let slot = UnsafeCell::new(None);
        Arc::new(Self { parker, arm, slot })
    }

    /// # Safety
    /// The caller is the thread. Its parker is closed, or this is in no list and nobody is waking it.
    pub(super) unsafe fn swap_slot(&self, slot: &mut Option<T>) {
        // SAFETY: so nobody has claimed it.
        (self.slot).with_mut(|own| std::mem::swap(unsafe { &mut *own }, slot));
    }

    /// For whoever has taken it off its list. If the thread is still waiting, this runs `serve` on its
    /// slot, and wakes it. It is up once the bell, if it needs one, has been rung.
    pub(super) fn wake(&self, serve: impl FnOnce(&mut Option<T>) -> bool) -> Option<Option<Bell>> {
        let Parker { futex, notices, .. } = &*self.parker;
        if let Some(notices) = notices {
            // Before the claim: a selection that opens after that looks here next.
            let _never_closed = notices.push(&mut Some(self.arm));
        }
        self.parker.claim().then(|| {
            self.parker.arm.store(self.arm, Relaxed);
            // SAFETY: it has been claimed, and not woken yet.
            let is_served = self.slot.with_mut(|slot| serve(unsafe { &mut *slot }));
            let word = WOKEN | (u32::from(is_served) * SERVED);
            (futex.word.swap(word, AcqRel) & ASLEEP != 0).then(|| futex.bell())
        })
    }
}
