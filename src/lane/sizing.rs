//! How many slots the next segment gets, and when one has too many. Nothing here is shared.
//!
//! A segment grows when it is used up, to twice the backlog, so that the queue can go round in it. It
//! shrinks only when a caller has seen the queue stay short for a while, and asks.

use std::marker::PhantomData;

use super::words::MOST_SLOTS;
use crate::rank::Enq;
use crate::sync::TINY;

/// This many threads can share a small segment.
const THREADS_PER_SMALL: usize = 4;

/// Each thread may be holding a run, and abandons the rest of it when the segment changes.
const RUNS_PER_THREAD: usize = if TINY { 2 } else { 4 };
const LONGEST_RUN: usize = if TINY { 2 } else { 128 };

/// One slot pays for reading this many announcements.
pub(super) const ANNOUNCEMENTS_PER_SLOT: usize = 16;

/// The sizes of segments of `T`, in slots. Each is a power of two.
pub(crate) struct Slots<T>(PhantomData<T>);

impl<T> Slots<T> {
    /// For a queue that no thread calls all the time.
    pub(crate) const QUIET: usize = if TINY {
        2
    } else {
        Self::within(2 << 10, 4, 32)
    };
    /// For a short queue that is busy.
    pub(super) const SMALL: usize = Self::within(8 << 10, 16, 512);
    /// For a burst, which is freed by the segment. An idle thread can keep one or two.
    pub(crate) const LARGE: usize = Self::within(32 << 10, 64, 2048);
    /// For a crowd, or a backlog that has stood for a while.
    const HUGE: usize = Self::within(512 << 10, 512, MOST_SLOTS);

    /// The longest batch that one CAS commits.
    pub(crate) const BATCH: usize = Self::LARGE / 2;

    const fn within(bytes: usize, least: usize, most: usize) -> usize {
        let mut slots = if TINY { 4 } else { most };
        while slots > least && size_of::<T>() > bytes / slots && !TINY {
            slots /= 2;
        }
        slots
    }
}

/// Why a caller wants another segment.
#[derive(Clone, Copy)]
pub(super) struct Request {
    /// How many slots in a row it needs: at least 1.
    pub(super) batch: usize,
    /// How many announcements a look has to read.
    pub(super) announcements: usize,
    /// Whether some thread is busy with the queue.
    pub(super) is_busy: bool,
    /// Whether it has found the segment too large. If not, it has found no slots in it.
    pub(super) is_calm: bool,
}

impl Request {
    /// They are never 0.
    pub(super) fn to_bits(self) -> u32 {
        let announcements = self.announcements.min(u16::MAX.into()) as u32;
        announcements << 16
            | (self.batch as u32) << 2
            | u32::from(self.is_busy) << 1
            | u32::from(self.is_calm)
    }

    pub(super) fn from_bits(bits: u32) -> Option<Self> {
        (bits != 0).then_some(Self {
            batch: usize::from(bits as u16 >> 2),
            announcements: (bits >> 16) as usize,
            is_busy: bits & 2 != 0,
            is_calm: bits & 1 != 0,
        })
    }
}

/// What a lane was like when it was sealed.
pub(super) struct Demand {
    pub(super) front: Enq,
    pub(super) len: usize,
    /// How many had entered it, to push or to pop.
    pub(super) threads: usize,
}

/// A segment's slots, and how many make a run. The second is a power of two, and divides the first.
#[derive(Clone, Copy)]
pub(super) struct Size {
    pub(super) slots: usize,
    pub(super) run: usize,
}

/// Tells a backlog that stands, or comes again and again, from a burst.
#[derive(Clone, Copy, Default)]
struct Backlog {
    /// The greatest length in the last period in which the queue turned over twice.
    standing: u32,
    /// The same so far in this period, which began at the front `since`.
    peak: u32,
    since: Enq,
}

impl Backlog {
    fn after(self, &Demand { front, len, .. }: &Demand) -> Self {
        let len = u32::try_from(len).unwrap_or(u32::MAX);
        let peak = self.peak.max(len);
        if front - self.since < 2 * u64::from(peak) {
            return Self { peak, ..self };
        }
        Self {
            standing: if self.peak > 0 { peak } else { 0 },
            peak: len,
            since: front,
        }
    }

    /// The slots for a queue of `len`.
    fn slots<T>(self, len: usize) -> usize {
        let standing = self.standing as usize;
        let ring = twice(standing).min(Slots::<T>::HUGE);
        if standing.max(len) <= ring - ring / 4 {
            ring.max(twice(len).min(Slots::<T>::LARGE))
        } else {
            twice(len).min(Slots::<T>::LARGE)
        }
    }
}

fn twice(len: usize) -> usize {
    (2 * len.min(MOST_SLOTS)).next_power_of_two()
}

#[derive(Clone, Copy)]
pub(super) struct Sizing {
    slots: u32,
    /// The most threads that a lane has had lately.
    crowd: u32,
    /// The fewest slots of which half a lap pays for a look at the announcements.
    fewest: u32,
    backlog: Backlog,
}

impl Sizing {
    pub(super) fn first<T>() -> (Self, Size) {
        let sizing = Self {
            slots: Slots::<T>::QUIET as u32,
            crowd: 1,
            fewest: Slots::<T>::QUIET as u32,
            backlog: Backlog::default(),
        };
        (sizing, sizing.size::<T>(1))
    }

    /// The size that it comes down to, for a caller that `is_busy` or not.
    #[inline]
    fn least<T>(self, is_busy: bool) -> usize {
        if !is_busy {
            return self.fewest as usize;
        }
        let smalls = (self.crowd as usize).div_ceil(THREADS_PER_SMALL);
        (smalls.next_power_of_two() * Slots::<T>::SMALL)
            .clamp(self.fewest as usize, Slots::<T>::HUGE)
    }

    /// Whether a busy caller, among so many `threads`, should have more even for a short queue.
    #[inline]
    pub(super) fn is_too_small<T>(self, threads: usize) -> bool {
        let crowd = threads as u32;
        (self.slots as usize) < Self { crowd, ..self }.least::<T>(true)
    }

    #[inline]
    pub(super) fn can_shrink<T>(self, is_busy: bool) -> bool {
        self.slots as usize > self.least::<T>(is_busy)
    }

    /// Whether a queue of `len` would do as well in a smaller segment.
    pub(super) fn is_ample(self, len: u64) -> bool {
        len <= u64::from(self.slots / if TINY { 4 } else { 8 })
    }

    /// How many pushes a busy caller must see the queue stay short for. A new size cannot use the
    /// spares, so a length that swings must not change it each time.
    pub(super) fn calm_pushes(self) -> u32 {
        (2 * self.slots).max(4096)
    }

    pub(super) fn next<T>(mut self, request: Request, demand: &Demand) -> (Self, Size) {
        let (slots, threads) = (self.slots as usize, demand.threads as u32);
        let is_quiet = request.is_calm && !request.is_busy;
        let is_backlog = !request.is_calm && demand.len > slots / 2;
        // A short queue changes too seldom for one lane to show who uses it.
        let earlier = if is_quiet {
            1
        } else {
            self.crowd.div_ceil(1 + u32::from(is_backlog))
        };
        self.crowd = threads.max(earlier);
        let fewest = twice(request.announcements.div_ceil(ANNOUNCEMENTS_PER_SLOT));
        self.fewest = fewest.clamp(Slots::<T>::QUIET, Slots::<T>::HUGE) as u32;
        let for_backlog = if request.is_calm {
            self.backlog = Backlog::default();
            self.backlog.slots::<T>(demand.len)
        } else if is_backlog {
            self.backlog = self.backlog.after(demand);
            self.backlog.slots::<T>(demand.len)
        } else {
            // The backlog is not to blame: a thread has stopped, or more have come.
            slots
        };
        let for_batch = twice(2 * request.batch).min(Slots::<T>::LARGE);
        let least = self.least::<T>(request.is_busy);
        // With fewer runs than threads, each could seal the lane under the others, and none commit.
        let for_crowd = (self.crowd as usize).min(Slots::<T>::HUGE);
        let for_callers = for_batch.max(for_crowd.next_power_of_two());
        let least = least.max(if is_quiet { 0 } else { for_callers });
        self.slots = for_backlog.max(least) as u32;
        (self, self.size::<T>(request.batch))
    }

    fn size<T>(self, batch: usize) -> Size {
        let slots = self.slots as usize;
        // A lone thread enters with two records, one for each end.
        let others = (self.crowd as usize - 1).max(1);
        let runs = (RUNS_PER_THREAD * others).next_power_of_two();
        let run = (slots / runs).clamp(1, LONGEST_RUN);
        // What is left over after the last whole batch would be wasted.
        let is_coarse = slots == Slots::<T>::LARGE && batch > run;
        let unused = if is_coarse {
            slots % batch.next_multiple_of(run)
        } else {
            0
        };
        Size {
            slots: slots - unused,
            run,
        }
    }
}

#[cfg(all(test, not(waitless_loom)))]
mod tests {
    use super::*;

    const USED_UP: Request = Request {
        batch: 1,
        announcements: 2,
        is_busy: true,
        is_calm: false,
    };
    const CALM: Request = Request {
        is_calm: true,
        ..USED_UP
    };
    const QUIET: Request = Request {
        is_busy: false,
        ..CALM
    };

    /// The sizes of the segments that follow one another under these `[front, len, threads]`.
    fn sizes<const N: usize>(changes: [(Request, [usize; 3]); N]) -> [usize; N] {
        let mut sizing = Sizing::first::<u64>().0;
        changes.map(|(request, [front, len, threads])| {
            let (front, size) = (Enq(front as u64), &mut Size { slots: 0, run: 0 });
            (sizing, *size) = sizing.next::<u64>(
                request,
                &Demand {
                    front,
                    len,
                    threads,
                },
            );
            size.slots
        })
    }

    #[test]
    fn a_burst_gets_large_segments_and_no_larger() {
        let lens = [32, 544, 2592, 100_000, usize::MAX].map(|len| (USED_UP, [0, len, 1]));
        assert_eq!(sizes(lens), [512, 2048, 2048, 2048, 2048]);
    }

    #[test]
    fn a_backlog_that_stands_gets_a_ring_of_twice_its_length_if_that_fits() {
        let standing = |len| [0, 1, 2].map(|turn| (USED_UP, [turn * len, len, 1]));
        assert_eq!(sizes(standing(4000)), [2048, 2048, 8192]);
        assert_eq!(sizes(standing(20_000)), [2048; 3]);
    }

    #[test]
    fn only_a_calm_makes_a_segment_smaller() {
        let short = |request| (request, [9000, 0, 1]);
        let changes = [
            (USED_UP, [0, 1000, 1]),
            short(USED_UP),
            short(CALM),
            short(QUIET),
        ];
        assert_eq!(sizes(changes), [2048, 2048, 512, 32]);
    }

    #[test]
    fn a_crowd_keeps_its_room_until_the_queue_is_quiet() {
        let changes = [
            (USED_UP, 32),
            (CALM, 2),
            (USED_UP, 100_000),
            (QUIET, 2),
            (USED_UP, 2),
        ];
        let changes = changes.map(|(request, threads)| (request, [0, 0, threads]));
        assert_eq!(sizes(changes), [4096, 4096, MOST_SLOTS, 32, 512]);
    }

    #[test]
    fn a_long_burst_forgets_a_crowd_that_has_gone() {
        let burst = [128, 1, 1, 1, 1].map(|threads| (USED_UP, [0, 1 << 20, threads]));
        assert_eq!(sizes(burst), [MOST_SLOTS, 8192, 4096, 2048, 2048]);
    }

    #[test]
    fn half_a_lap_pays_for_a_look_at_all_the_records() {
        let request = Request {
            announcements: 1000,
            ..QUIET
        };
        assert_eq!(sizes([(request, [0, 0, 1])]), [128]);
    }

    #[test]
    fn threads_that_are_not_busy_get_a_run_each_too() {
        let cold = Request {
            is_busy: false,
            ..USED_UP
        };
        let changes = [[0, 0, 33], [0, 40, 200], [0, 0, 100_000]].map(|demand| (cold, demand));
        assert_eq!(sizes(changes), [64, 256, MOST_SLOTS]);
    }

    #[test]
    fn long_batches_fill_their_segments() {
        let batches = [700, 1024].map(|batch| (Request { batch, ..USED_UP }, [0, 0, 1]));
        assert_eq!(sizes(batches), [1536, 2048]);
    }
}
