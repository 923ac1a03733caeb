//! The pause between two tries in the lane: a bounded spin that never yields or sleeps.

use crate::sync::spin_loop;

/// Long enough for the thread that won to run many operations on cache lines of its own.
const FIRST_SPINS: u32 = 32;
const MAX_SPINS: u32 = 128;

pub(super) struct Backoff(u32);

impl Backoff {
    pub(super) fn new() -> Self {
        Self(FIRST_SPINS)
    }

    pub(super) fn pause(&mut self) {
        for _ in 0..self.0 {
            spin_loop();
        }
        self.0 = MAX_SPINS.min(2 * self.0);
    }
}
