//! A lock that a caller who may not wait can leave its work with.
//!
//! Such a caller writes its work down and *asks*: it swaps `ASKED` into the word. If the lock was
//! free, it now holds it. If not, the holder's swap to let go comes later, and acquires that work. A
//! caller who may wait spins for a moment, and then asks too, with no work, and sleeps on the word.
//!
//! A holder that lets go with work left *resumes* afterwards, but only if nobody has held the lock
//! in between: every holder does all the work that it finds. Each release writes a new stamp, so
//! one CAS tells.

use std::panic::{RefUnwindSafe, UnwindSafe};

use super::futex::Futex;
use crate::sync::atomic::AtomicU32;
use crate::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};
use crate::sync::{TINY, UnsafeCell, pause};

/// A free lock holds an odd stamp instead.
const HELD: u32 = 0;
const ASKED: u32 = 2;

/// Each is a hint longer than the one before. A holder that needs more has probably lost its CPU.
const SPINS: u32 = if TINY { 0 } else { 24 };

pub(super) struct Lock<X> {
    /// Only ever changed by a read-modify-write, so each `Acquire` pairs with every earlier swap.
    futex: Futex,
    /// How many may be asleep on it. Each counts itself before it asks.
    sleepers: AtomicU32,
    value: UnsafeCell<X>,
}

/// The lock, and the stamp that it was taken at.
pub(super) struct Held<'a, X>(&'a Lock<X>, u32);

// SAFETY: only the one `Held` reaches the value.
unsafe impl<X: Send> Sync for Lock<X> {}
// No code of a user runs under it.
impl<X> UnwindSafe for Lock<X> {}
impl<X> RefUnwindSafe for Lock<X> {}

impl<X> Lock<X> {
    pub(super) fn new(value: X) -> Self {
        Self {
            futex: Futex::new(1),
            sleepers: AtomicU32::new(0),
            value: UnsafeCell::new(value),
        }
    }

    pub(super) fn try_lock(&self) -> Option<Held<'_, X>> {
        self.resume(self.futex.word.load(Relaxed))
    }

    /// Takes the lock if it is free, and still has this stamp.
    pub(super) fn resume(&self, stamp: u32) -> Option<Held<'_, X>> {
        let take = || (self.futex.word).compare_exchange(stamp, HELD, Acquire, Relaxed);
        (stamp % 2 == 1 && take().is_ok()).then_some(Held(self, stamp))
    }

    /// Takes the lock, or else makes sure that a holder sees what the caller has written so far.
    /// Either way the word stays `ASKED`, so the next release wakes a sleeper.
    pub(super) fn lock_or_ask(&self) -> Option<Held<'_, X>> {
        let stamp = self.futex.word.swap(ASKED, AcqRel);
        (stamp % 2 == 1).then_some(Held(self, stamp))
    }

    pub(super) fn lock(&self) -> Held<'_, X> {
        self.try_lock().unwrap_or_else(|| self.wait())
    }

    #[cold]
    fn wait(&self) -> Held<'_, X> {
        if let Some(held) = (1..SPINS + 1).map(pause).find_map(|()| self.try_lock()) {
            return held;
        }
        self.sleepers.fetch_add(1, Relaxed);
        loop {
            if let Some(held) = self.lock_or_ask() {
                self.sleepers.fetch_sub(1, Relaxed);
                return held;
            }
            self.futex.wait(ASKED, None);
        }
    }
}

impl<X> Held<'_, X> {
    /// Runs `work` and lets go. Also returns the new stamp. The caller then looks for work that was left.
    #[inline(always)]
    pub(super) fn run<R>(self, work: impl FnOnce(&mut X) -> R) -> (R, u32) {
        let (lock, stamp) = (self.0, self.1.wrapping_add(2));
        // SAFETY: this is the only `Held`, and it is used up.
        let result = work(unsafe { &mut *lock.value.with_mut(|value| value) });
        let was_asked = lock.futex.word.swap(stamp, AcqRel) == ASKED;
        if was_asked && lock.sleepers.load(Relaxed) != 0 {
            lock.futex.bell().ring();
        }
        (result, stamp)
    }
}
