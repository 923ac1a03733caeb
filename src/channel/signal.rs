//! What a blocked thread sleeps on.
//!
//! A signal lives on its thread's stack and is taken at most once, so of all the channels that a
//! thread waits for, one acts for it. It stands in for `thread::park`, which aborts in a late
//! destructor of a thread-local, and for a `Waker`, which points to the code that made it.

use std::time::Instant;

use super::futex::{Bell, Futex};
use crate::sync::atomic::Ordering::Relaxed;
use crate::sync::{TINY, pause};

/// A few microseconds.
const SPINS: u32 = if TINY { 1 } else { 128 };

const AWAKE: u32 = 0;
const ASLEEP: u32 = 1;
const TAKEN: u32 = 2;

/// It orders nothing: the thread learns what was done for it under the channel's lock.
pub(super) struct Signal(Futex);

/// The right to act for a thread, and the duty to wake it.
pub(super) struct Taken(Option<Bell>);

impl Signal {
    pub(super) fn new() -> Self {
        Self(Futex::new(AWAKE))
    }

    /// `None` if it has been taken before.
    pub(super) fn take(&self) -> Option<Taken> {
        match self.0.word.swap(TAKEN, Relaxed) {
            AWAKE => Some(Taken(None)),
            ASLEEP => Some(Taken(Some(self.0.bell()))),
            _ => None,
        }
    }

    fn is_taken(&self) -> bool {
        self.0.word.load(Relaxed) == TAKEN
    }

    /// Gives a partner that is running the time to come. It does not yield: on a busy machine that
    /// would cost a time slice for each message.
    pub(super) fn spin(&self) {
        (0..SPINS)
            .take_while(|_| !self.is_taken())
            .for_each(|_| pause(1));
    }

    /// Returns `false` if `deadline` came before it was taken.
    pub(super) fn wait(&self, deadline: Option<Instant>) -> bool {
        let _ = (self.0.word).compare_exchange(AWAKE, ASLEEP, Relaxed, Relaxed);
        while !self.is_taken() {
            let left = deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()));
            if left.is_some_and(|left| left.is_zero()) || self.0.wait(ASLEEP, left) {
                return false;
            }
        }
        true
    }
}

impl Taken {
    /// The signal need not exist any more.
    pub(super) fn wake(self) {
        if let Some(bell) = self.0 {
            bell.ring();
        }
    }
}
