//! How many slots the next segment gets. Nothing here is shared.
//!
//! A thread's cache keeps two segments alive while it is idle, and a short queue has three in
//! circulation. So segments are small, unless a backlog or a crowd of pushers pays for more.

use std::marker::PhantomData;

use crate::sync::TINY;

/// How many pushes in a row must make do with less before segments shrink. A new size cannot use
/// the spares, so a length that swings must not change it each time.
const CALM_PUSHES: usize = if TINY { 1 } else { 4096 };

/// This many pushers can share a small segment. A change costs every thread a few cache misses, so
/// those that only pop count too, for less.
const PUSHERS_PER_SMALL: usize = 2;
const THREADS_PER_SMALL: usize = 8;

/// A pusher's run is this part of its share of the segment, as the rest of a run is wasted when
/// the segment changes.
const RUNS_PER_PUSHER: usize = if TINY { 1 } else { 8 };
const LONGEST_RUN: usize = if TINY { 2 } else { 128 };

/// The sizes of segments of `T`, in slots.
pub(crate) struct Slots<T>(PhantomData<T>);

impl<T> Slots<T> {
    /// An element, its link and its order cell.
    pub(super) const BYTES: usize = size_of::<T>() + 2 * size_of::<u16>();

    /// For a short queue.
    pub(super) const SMALL: usize = Self::within(4 << 10, 8);
    /// For a backlog.
    pub(crate) const LARGE: usize = Self::within(18 << 10, 32);
    /// For a crowd of pushers. Positions and slots have 16 bits.
    const HUGE: usize = Self::within(192 << 10, 512);
    /// So that a queue which is hardly used is smaller still.
    const FIRST: usize = if TINY { 2 } else { Self::within(512, 2) };

    /// The longest batch that one CAS commits.
    pub(crate) const BATCH: usize = if TINY { 2 } else { Self::LARGE };

    const fn within(bytes: usize, least: usize) -> usize {
        let slots = bytes / Self::BYTES;
        match TINY {
            true => 4,
            false if slots < least => least,
            false => slots,
        }
    }

    /// The first of `SMALL`, twice that, and so on, that is at least `slots`; but at most `most`.
    fn step_for(slots: usize, most: usize) -> usize {
        let steps = slots.min(most).div_ceil(Self::SMALL).next_power_of_two();
        (steps * Self::SMALL).min(most)
    }
}

/// A push that reaches a multiple of this power of two saves its predecessor's cell first. Until one
/// has, every pusher's retry loses its cache line, so the crowds of larger segments do it less often.
pub(super) fn stride(slots: usize) -> usize {
    (slots / 8)
        .next_power_of_two()
        .max(if TINY { 2 } else { 32 })
}

/// What was seen when a segment was used up.
pub(super) struct Demand {
    /// The queue's length.
    pub(super) len: usize,
    /// How many threads had reserved slots in it.
    pub(super) pushers: usize,
    /// How many had entered its last lane, to push or to pop.
    pub(super) threads: usize,
    /// How many slots in a row the sealer needs.
    pub(super) batch: usize,
}

#[derive(Clone, Copy)]
pub(super) struct Sizing {
    slots: usize,
    /// How many slots have passed since that many were needed, and the most needed meanwhile.
    calm: usize,
    calm_need: usize,
    /// What the crowd needed last time. One segment that a few threads pass through is no crowd.
    crowd: usize,
}

/// The outcome: a segment's slots, and the most that a thread reserves at a time.
#[derive(Clone, Copy)]
pub(super) struct Size {
    pub(super) slots: usize,
    pub(super) run: usize,
}

impl Size {
    fn shared_by(pushers: usize, slots: usize) -> Self {
        // A lone pusher wastes nothing, unless another turns up.
        let runs = if pushers > 1 {
            RUNS_PER_PUSHER * pushers
        } else {
            2
        };
        let run = (slots / runs).clamp(1, LONGEST_RUN);
        Self { slots, run }
    }
}

impl Sizing {
    fn settled_on(slots: usize) -> Self {
        Self {
            slots,
            calm: 0,
            calm_need: 0,
            crowd: 0,
        }
    }

    pub(super) fn first<T>() -> (Self, Size) {
        let slots = Slots::<T>::FIRST;
        (Self::settled_on(slots), Size::shared_by(1, slots))
    }

    pub(super) fn next<T>(self, demand: Demand) -> (Self, Size) {
        let Demand {
            len,
            pushers,
            threads,
            batch,
        } = demand;
        let for_backlog = Slots::<T>::step_for(len.max(4 * batch), Slots::<T>::LARGE);
        let smalls = (pushers.div_ceil(PUSHERS_PER_SMALL)).max(threads.div_ceil(THREADS_PER_SMALL));
        let crowd = smalls * Slots::<T>::SMALL;
        let need = for_backlog.max(Slots::<T>::step_for(
            crowd.min(self.crowd),
            Slots::<T>::HUGE,
        ));

        let (calm, calm_need) = (self.calm + self.slots, self.calm_need.max(need));
        let next = if need >= self.slots {
            Self::settled_on(need)
        } else if calm >= CALM_PUSHES {
            Self::settled_on(calm_need)
        } else {
            Self {
                calm,
                calm_need,
                ..self
            }
        };
        // What is left over after the last whole batch would be wasted.
        let is_coarse = next.slots >= Slots::<T>::LARGE && batch > LONGEST_RUN;
        let slots = next.slots - if is_coarse { next.slots % batch } else { 0 };
        (Self { crowd, ..next }, Size::shared_by(pushers, slots))
    }
}

#[cfg(all(test, not(waitless_loom)))]
mod tests {
    use super::*;

    /// The sizes of the segments that follow one another under these `[len, pushers, batch]`.
    fn sizes<const N: usize>(demands: [[usize; 3]; N]) -> [usize; N] {
        let mut sizing = Sizing::first::<u64>().0;
        demands.map(|[len, pushers, batch]| {
            let size;
            (sizing, size) = sizing.next::<u64>(Demand {
                len,
                pushers,
                threads: pushers,
                batch,
            });
            size.slots
        })
    }

    #[test]
    fn segments_grow_with_the_backlog_at_once_and_shrink_after_a_calm() {
        let lens = [0, 400, usize::MAX, 0, 0, 0, 0].map(|len| [len, 1, 1]);
        assert_eq!(sizes(lens), [341, 682, 1536, 1536, 1536, 341, 341]);
    }

    #[test]
    fn a_crowd_gets_more_than_any_backlog_and_still_fits_16_bits() {
        assert_eq!(
            sizes([32, 32, 100_000, 100_000].map(|pushers| [0, pushers, 1])),
            [341, 5456, 5456, 16_384]
        );
        assert!(Slots::<()>::HUGE < usize::from(u16::MAX));
    }

    #[test]
    fn long_batches_fill_their_segments() {
        assert_eq!(sizes([[0, 1, 600], [0, 1, 1536]]), [1200, 1536]);
    }
}
