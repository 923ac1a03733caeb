//! Sleeping on a word, with a mutex and a condition variable: for other systems than Linux, and
//! for the model checkers. A waker waits while the sleeper is on its way to sleep.

use std::time::Duration;

#[cfg(not(any(waitless_loom, waitless_shuttle)))]
use std as system;
use system::sync::{Condvar, Mutex};

use crate::sync::TINY;
use crate::sync::atomic::{AtomicU32, Ordering::Relaxed};
#[cfg(any(waitless_loom, waitless_shuttle))]
use crate::sync::checker as system;

pub(super) struct Futex {
    pub(super) word: AtomicU32,
    mutex: Mutex<()>,
    changed: Condvar,
}

impl Futex {
    pub(super) fn new(word: u32) -> Self {
        Self {
            word: AtomicU32::new(word),
            mutex: Mutex::new(()),
            changed: Condvar::new(),
        }
    }

    /// Sleeps if the word is `expected`. It may return at any time. Returns whether the timeout
    /// is known to have run out.
    pub(super) fn wait(&self, expected: u32, timeout: Option<Duration>) -> bool {
        if TINY && timeout.is_some() {
            // The checkers have no clock, so the time is up whenever they next run this thread.
            system::thread::yield_now();
            return true;
        }
        let held = self.mutex.lock().expect("nothing panics under it");
        if self.word.load(Relaxed) == expected {
            match timeout {
                Some(timeout) => drop(self.changed.wait_timeout(held, timeout)),
                None => drop(self.changed.wait(held)),
            }
        }
        false
    }

    /// Call it after changing the word. It does all the work, while the futex is known to exist.
    pub(super) fn bell(&self) -> Bell {
        drop(self.mutex.lock());
        self.changed.notify_one();
        Bell
    }
}

pub(super) struct Bell;

impl Bell {
    pub(super) fn ring(self) {}
}
