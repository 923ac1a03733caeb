//! A lock that a caller who may not wait can leave its work with.
//!
//! Such a caller writes its work down and *asks*: it swaps `ASKED` into the word. If the lock was
//! free, it now holds it. If not, the holder finds `ASKED` when it swaps the word to let go.
//!
//! A holder that lets go with work left *resumes* afterwards, but only if nobody has held the lock
//! in between: every holder does all the work that it finds. Each release writes a new stamp, so
//! one CAS tells.

use std::mem::ManuallyDrop;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::time::Duration;

use crossbeam_utils::Backoff;

use super::system::{Mutex, yield_now};
use crate::sync::atomic::AtomicU32;
use crate::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};
use crate::sync::{TINY, UnsafeCell, reach};

const HELD: u32 = 0;
const ASKED: u32 = 2;

/// A free lock holds an odd stamp.
fn is_free(word: u32) -> bool {
    word % 2 == 1
}

pub(super) struct Lock<X> {
    /// Only ever changed by a read-modify-write, so each `Acquire` pairs with every earlier swap.
    word: AtomicU32,
    /// Of those who wait for the lock, one polls the word and the others sleep here.
    turnstile: Mutex<()>,
    value: UnsafeCell<X>,
}

// SAFETY: only the one `Held` reaches the value.
unsafe impl<X: Send> Sync for Lock<X> {}
// No code of a user runs under it.
impl<X> UnwindSafe for Lock<X> {}
impl<X> RefUnwindSafe for Lock<X> {}

impl<X> Lock<X> {
    pub(super) fn new(value: X) -> Self {
        Self {
            word: AtomicU32::new(1),
            turnstile: Mutex::new(()),
            value: UnsafeCell::new(value),
        }
    }

    #[inline]
    pub(super) fn try_lock(&self) -> Option<Held<'_, X>> {
        let stamp = Some(self.word.load(Relaxed)).filter(|&word| is_free(word))?;
        self.lock_at(stamp)
    }

    #[inline]
    fn lock_at(&self, stamp: u32) -> Option<Held<'_, X>> {
        let won = self.word.compare_exchange(stamp, HELD, Acquire, Relaxed);
        won.is_ok().then(|| Held { lock: self, stamp })
    }

    #[inline]
    pub(super) fn lock(&self) -> Held<'_, X> {
        self.try_lock().unwrap_or_else(|| self.wait())
    }

    #[cold]
    fn wait(&self) -> Held<'_, X> {
        let _first = self.turnstile.lock();
        let backoff = Backoff::new();
        loop {
            match self.try_lock() {
                Some(held) => return held,
                None if TINY => yield_now(),
                // A yield alone would never let a holder of lower priority run.
                None if backoff.is_completed() => std::thread::sleep(Duration::from_micros(20)),
                None => backoff.snooze(),
            }
        }
    }

    /// Takes the lock, or else makes sure that a holder sees what the caller has written so far.
    pub(super) fn lock_or_ask(&self) -> Option<Held<'_, X>> {
        let stamp = self.word.swap(ASKED, AcqRel);
        if !is_free(stamp) {
            reach("a wake-up was left with the lock's holder");
            return None;
        }
        self.word.swap(HELD, Acquire);
        Some(Held { lock: self, stamp })
    }
}

pub(super) struct Held<'a, X> {
    lock: &'a Lock<X>,
    /// What the word was before.
    stamp: u32,
}

impl<'a, X> Held<'a, X> {
    #[inline(always)]
    pub(super) fn with<R>(&mut self, work: impl FnOnce(&mut X) -> R) -> R {
        self.lock.value.with_mut(
            #[inline(always)]
            // SAFETY: this is the only `Held`, and it is borrowed exclusively.
            |value| work(unsafe { &mut *value }),
        )
    }

    #[inline]
    pub(super) fn release(self) -> Released<'a, X> {
        ManuallyDrop::new(self).let_go()
    }

    #[inline]
    fn let_go(&self) -> Released<'a, X> {
        let (lock, stamp) = (self.lock, self.stamp.wrapping_add(2));
        let was_asked = lock.word.swap(stamp, AcqRel) == ASKED;
        Released {
            lock,
            stamp,
            was_asked,
        }
    }
}

/// Only a panic ends it this way.
impl<X> Drop for Held<'_, X> {
    fn drop(&mut self) {
        self.let_go();
    }
}

pub(super) struct Released<'a, X> {
    lock: &'a Lock<X>,
    stamp: u32,
    pub(super) was_asked: bool,
}

impl<'a, X> Released<'a, X> {
    /// Takes the lock again, unless someone else has had it since.
    pub(super) fn resume(self) -> Option<Held<'a, X>> {
        self.lock.lock_at(self.stamp)
    }
}
