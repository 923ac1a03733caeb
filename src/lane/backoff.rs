//! What a call does after it has lost a CAS. Every pause is a bounded spin: none yields or sleeps.
//!
//! A failed CAS leaves its cache line with the loser, so a retry at once nearly always wins. A call
//! that loses three times in a row has met a crowd. It pauses for a random time, in a window that
//! doubles, and starts again.

use crate::sync::{pause, reach};

const TRIES_AT_ONCE: u32 = 3;

/// In spin-loop hints.
const FIRST_WINDOW: u32 = 128;
const WIDEST_WINDOW: u32 = 8192;

/// How often a thread looks whether a sealer has finished, and the hints before the first look.
/// Each wait is half as long again as the one before.
const LOOKS: u32 = if crate::sync::TINY { 1 } else { 12 };
const FIRST_WAIT: u32 = 4;

/// How many more races one call may lose.
pub(crate) struct Patience {
    losses: u32,
    limit: u32,
}

impl Patience {
    #[inline]
    pub(crate) fn new(limit: u32) -> Self {
        Self { losses: 0, limit }
    }

    #[inline]
    pub(super) fn is_spent(&self) -> bool {
        self.losses >= self.limit
    }

    /// Counts a lost CAS. Returns whether it paused, so that the word has to be read again.
    #[inline]
    pub(super) fn lose(&mut self, backoff: &mut Backoff) -> bool {
        self.losses += 1;
        let must_pause = self.losses % TRIES_AT_ONCE == 0 && !self.is_spent();
        if must_pause {
            backoff.pause(self.losses / TRIES_AT_ONCE - 1);
        }
        must_pause
    }
}

/// One thread's pauses.
pub(super) struct Backoff {
    random: u32,
    /// At least as many as the threads that contend, so that two never pay for a hundred.
    pub(super) threads: u32,
}

impl Backoff {
    pub(super) fn new(seed: usize) -> Self {
        Self {
            random: (seed as u32).wrapping_mul(0x9e37_79b9),
            threads: 1,
        }
    }

    fn below(&mut self, bound: u32) -> u32 {
        self.random = self.random.wrapping_mul(747_796_405).wrapping_add(1);
        ((u64::from(self.random) * u64::from(bound)) >> 32) as u32
    }

    #[inline(never)]
    fn pause(&mut self, pauses_before: u32) {
        let widest = FIRST_WINDOW.saturating_mul(self.threads).min(WIDEST_WINDOW);
        let window = FIRST_WINDOW << pauses_before.min(WIDEST_WINDOW.ilog2());
        pause(self.below(window.min(widest)));
    }

    /// Gives the thread that sealed a lane time to open the next. Returns whether `is_open` said
    /// that it has. The waits are staggered, so that if the sealer has stopped, one thread does
    /// its work and the others find it done.
    pub(super) fn wait_for_sealer(&mut self, mut is_open: impl FnMut() -> bool) -> bool {
        let mut wait = FIRST_WAIT + self.below(self.threads.min(16));
        let opened = (0..LOOKS).any(|_| {
            pause(wait);
            wait += wait / 2;
            is_open()
        });
        if !opened {
            reach("a sealer was not waited for");
        }
        opened
    }
}
