//! The pause after a collision: a bounded spin that never yields or sleeps.
//!
//! A thread that has a word's cache line to itself runs many times faster than two that pass it
//! back and forth. So the one that collided stands aside, but only while that pays: it looks at
//! the word now and then, and goes on as soon as the word is not moving fast. A stopped or slow
//! rival costs it the first, short spin.

use crate::sync::{TINY, spin_loop};

/// Each stage is a number of spins, and the operations by others during it that earn the next.
/// The first bar is low, because the collision has slowed the rival too.
const STAGES: [(u32, u64); 3] = [(16, 4), (64, 32), (256, u64::MAX)];

/// Moving this much of an element takes about as long as the rest of an operation, so it counts
/// as one more.
const BYTES_PER_OPERATION: usize = 32;

/// Beyond this, two threads that copy at the same time gain more than the collisions cost them.
const MAX_WEIGHT: usize = 4;

/// Spins while the count that `progress` reads keeps rising fast.
#[inline(never)]
pub(super) fn stand_aside(element_size: usize, progress: impl Fn() -> u64) {
    if TINY {
        return;
    }
    let weight = (1 + element_size / BYTES_PER_OPERATION).min(MAX_WEIGHT) as u64;
    let mut before = progress();
    for (spins, bar) in STAGES {
        (0..spins).for_each(|_| spin_loop());
        let now = progress();
        if (now - before) * weight < bar {
            return;
        }
        before = now;
    }
}
