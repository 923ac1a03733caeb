//! The pause after a collision: a bounded spin that never yields or sleeps.
//!
//! A thread that has a word's cache line to itself runs many times faster than two that pass it
//! back and forth. So the one that collided stands aside, but only while that pays: it looks at
//! the word now and then, and goes on as soon as the word is not moving fast. A stopped or slow
//! rival costs it the first, short spin.

use crate::sync::{TINY, spin_loop};

/// The spins between one look and the next. The model checkers do not pause at all.
const SPINS: &[u32] = if TINY { &[] } else { &[16, 64, 256] };

/// A word is moving fast if it takes more than one operation in this many spins.
const SPINS_PER_OPERATION: u32 = 16;

/// Spins while the count that `progress` reads keeps rising fast.
#[inline(never)]
pub(super) fn stand_aside(progress: impl Fn() -> u64) {
    let mut earlier = None;
    for &spins in SPINS {
        let now = progress();
        if earlier
            .is_some_and(|(count, spins)| now - count <= u64::from(spins / SPINS_PER_OPERATION))
        {
            return;
        }
        (0..spins).for_each(|_| spin_loop());
        earlier = Some((now, spins));
    }
}
