//! Looking again for a moment before going to sleep, for as long as that pays.
//!
//! A spin pays if the partner is running on another CPU, and a yield if it needs this one. Which of
//! them holds, if either, only trying shows. So each is tried less often the more often it has failed.

use std::cell::Cell;
use std::time::{Duration, Instant};

use super::call::{Deadline, Side, expect_threads};
use crate::sync::atomic::{AtomicU32, Ordering::Relaxed};
use crate::sync::{TINY, pause};

/// The looks of one spin, at growing intervals. Together they cover a few cache misses of the partner.
const LOOKS: u32 = 18;
/// After n failures in a row, 2ⁿ / 16 tries are left out, up to this n.
const MOST_FAILURES: u32 = 12;

/// About what a sleep and its wake-up cost.
const YIELDS_FOR: Duration = Duration::from_micros(20);
/// A yield that takes this long has given a time slice away.
const SLOW_YIELD: Duration = Duration::from_micros(500);
const LONGEST_SLICE: Duration = Duration::from_millis(20);
const LONGEST_ABSTINENCE: Duration = Duration::from_secs(2);

/// Failures in a row in the low byte, and above it the tries that have been left out since the last.
struct Record(AtomicU32);

impl Record {
    #[inline]
    fn try_if_due<X>(&self, linger: impl FnOnce() -> Option<X>) -> Option<X> {
        let old = self.0.load(Relaxed);
        let (failures, left_out) = (old % 256, old / 256);
        if left_out < 1 << failures >> 4 {
            self.0.store(old + 256, Relaxed);
            return None;
        }
        let found = linger();
        let new = u32::from(found.is_none()) * MOST_FAILURES.min(failures + 1);
        (new != old).then(|| self.0.store(new, Relaxed));
        found
    }
}

/// What the waits on one side of a channel have found: a thread's spins, its yields, and a task's spins.
pub(super) struct Spinner {
    records: [Record; 3],
    /// The hints before the first look. To follow the partner message by message costs a cache miss for
    /// each, so a spin lets it get through a part of the capacity.
    head_start: u32,
}

impl Spinner {
    pub(super) fn new(side: Side, capacity: usize) -> Self {
        Self {
            // A task has little to gain, so it does not try on a channel that is hardly used.
            records: [0, 0, MOST_FAILURES - 1].map(|failures| Record(AtomicU32::new(failures))),
            // A receiver's delays a message, and a sender's does not.
            head_start: (capacity / 4).min(if side == Side::Recv { 16 } else { 128 }) as u32,
        }
    }

    /// Returns what a `look` finds, if one does. The model checkers have nothing to gain.
    pub(super) fn linger_in_task<X>(&self, look: impl FnMut() -> Option<X>) -> Option<X> {
        (!TINY).then(|| self.records[2].try_if_due(|| self.spin(look)))?
    }

    pub(super) fn linger<X>(&self, end: Deadline, mut f: impl FnMut() -> Option<X>) -> Option<X> {
        (!TINY && !end.has_passed()).then(expect_threads)?;
        let [spins, yields, _] = &self.records;
        (spins.try_if_due(|| self.spin(&mut f))).or_else(|| {
            (!end.is_within(LONGEST_SLICE)).then(|| yields.try_if_due(|| give_way(f)))?
        })
    }

    fn spin<X>(&self, mut look: impl FnMut() -> Option<X>) -> Option<X> {
        pause(self.head_start);
        let mut pauses = (0..LOOKS).map(|number| pause(1 << (number / 4)));
        pauses.find_map(|()| look())
    }
}

/// A stranger that takes the CPU keeps it for milliseconds, where a sleeper would have been let back
/// in at once. A thread that has met one abstains, for four times as long each time that it does again.
fn give_way<X>(mut look: impl FnMut() -> Option<X>) -> Option<X> {
    std::thread_local!(static ABSTAINED: Cell<Option<(Instant, Duration)>> = const { Cell::new(None) });
    let (start, last) = (Instant::now(), ABSTAINED.get());
    let mut now = start;
    while now - start < YIELDS_FOR && last.is_none_or(|(since, length)| start > since + length) {
        std::thread::yield_now();
        let before = std::mem::replace(&mut now, Instant::now());
        if now - before > SLOW_YIELD {
            let recent = last.filter(|&(since, length)| before < since + 2 * length);
            let length = recent.map_or(now - before, |(_, length)| 4 * length);
            ABSTAINED.set(Some((now, length.min(LONGEST_ABSTINENCE))));
        }
        if let found @ Some(_) = look() {
            return found;
        }
    }
    None
}
