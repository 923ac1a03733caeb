//! Who may write to which of a segment's slots, lap after lap.
//!
//! **A call announces** the rank that its CAS would take, and withdraws that when it is done with the
//! slots and cells. It touches none below that rank.
//!
//! **A pusher takes a *run*** of slots, the one at the ring's hand. When it has used the run up it
//! gives it back, marked with a position after every push from it.
//!
//! **A position is *finished*** once it is popped and its push and pop have both returned. A run can
//! be taken again when all below its mark are. To learn that, a pusher reads the head, then every
//! announcement, and publishes the lowest. A call that won a rank below that head announced it before
//! its CAS, so it is either seen or done.
//!
//! **Nobody waits.** The hand passes over runs that are held or unfinished. If a few in a row are, the
//! segment is used up. So a stopped call keeps its slot, and costs the others one change of segment.
//!
//! Only the lane that opened a segment reads the announcements. What was in the queue when that lane
//! closed is thus never finished here, and closed windows can point to it without announcing.

use std::ops::Range;

use super::sizing::{Request, Size};
use crate::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::sync::atomic::{AtomicU32, AtomicUsize};
use crate::sync::{TINY, reach};

/// The mark of a run that a pusher has. No position is this high.
const HELD: u32 = u32::MAX;

/// How many places one call tries, and at how many of them it may look for finished positions.
const TURNS: usize = if TINY { 3 } else { 12 };
const LOOKS: usize = if TINY { 1 } else { 3 };

/// Who asks for a look at the announcements.
#[derive(Clone, Copy)]
pub(super) enum Asker {
    /// A pusher that can take a run only if this position is finished.
    Needing(usize),
    /// The one that turns the hand past the start or the middle of the ring.
    Ahead,
}

pub(super) struct Ring {
    /// How many runs it has passed. It wraps.
    hand: AtomicU32,
    /// All positions below this are finished. It may go back, as it is only stored.
    finished: AtomicUsize,
    /// For each run: `HELD`, or a position after every push from it.
    marks: Box<[AtomicU32]>,
    /// A power of two.
    run: usize,
    /// What the next segment should be like, once somebody wants a change.
    request: AtomicU32,
}

impl Ring {
    /// Its first `filled` slots hold the first pushes.
    pub(super) fn new(size: Size, filled: usize) -> Self {
        let used = filled.div_ceil(size.run);
        let mark = |run| AtomicU32::new(if run < used { filled as u32 } else { 0 });
        Self {
            hand: AtomicU32::new(used as u32),
            finished: AtomicUsize::new(0),
            marks: (0..size.slots / size.run).map(mark).collect(),
            run: size.run,
            request: AtomicU32::new(0),
        }
    }

    pub(super) fn clear(&mut self) {
        self.marks.fill_with(|| AtomicU32::new(0));
        (self.hand, self.finished) = (AtomicU32::new(0), AtomicUsize::new(0));
        self.request = AtomicU32::new(0);
    }

    /// Takes whole runs, of at least `count` slots in a row, for a pusher whose last ended at
    /// `after`. `look` is given a position below which
    /// all are finished, and may return a higher one.
    #[inline]
    pub(super) fn take(
        &self,
        count: usize,
        after: usize,
        mut look: impl FnMut(usize, Asker) -> Option<usize>,
    ) -> Option<Range<usize>> {
        let (all, wanted) = (self.marks.len(), self.runs_in(count + self.run - 1));
        let mut look = |finished, asker| {
            let higher = look(finished, asker);
            higher.inspect(|&higher| self.finished.store(higher, Release))
        };
        let (mut next, mut looks) = (self.runs_in(after), 0..LOOKS);
        for _ in 0..TURNS.min(all) {
            // A call can try every run of a small ring, so there it needs no hand.
            let first = match all > TURNS {
                true => (self.hand.fetch_add(wanted as u32, Relaxed) % all as u32) as usize,
                false if next + wanted > all => 0,
                false => next,
            };
            let Some(marks) = self.marks.get(first..first + wanted) else {
                continue;
            };
            // Acquire: the store above, so that the calls on those positions happen before our writes.
            let mut finished = self.finished.load(Acquire);
            let mut is_finished = |mark: u32| {
                if mark as usize > finished && mark != HELD && looks.next().is_some() {
                    finished = look(finished, Asker::Needing(mark as usize)).unwrap_or(finished);
                }
                mark as usize <= finished
            };
            let taken = marks.iter().take_while(|mark| {
                let seen = mark.load(Relaxed);
                // Acquire: the store in `give_back`. The mark alone counts, whoever has left it.
                is_finished(seen) && mark.compare_exchange(seen, HELD, Acquire, Relaxed).is_ok()
            });
            let slots = first * self.run..(first + taken.count()) * self.run;
            if slots.len() >= count {
                if finished > 0 {
                    reach("a segment went round");
                }
                if first == 0 || first == all / 2 {
                    look(finished, Asker::Ahead);
                }
                return Some(slots);
            }
            next = self.runs_in(self.give_back(slots, 0)) + 1;
        }
        None
    }

    /// The slots in a run.
    #[inline]
    pub(super) fn run(&self) -> usize {
        self.run
    }

    #[inline]
    fn runs_in(&self, slots: usize) -> usize {
        slots >> self.run.trailing_zeros()
    }

    /// Gives back the whole runs in `slots`, which begin with one, and returns where they end.
    /// Every push from them is finished or has a position below `mark`.
    #[inline]
    pub(super) fn give_back(&self, slots: Range<usize>, mark: usize) -> usize {
        let runs = self.runs_in(slots.start)..self.runs_in(slots.end);
        for run in &self.marks[runs.clone()] {
            run.store(mark as u32, Release);
        }
        runs.end * self.run
    }

    /// The caller seals the lane next, which publishes this.
    pub(super) fn ask_for_change(&self, request: Request) {
        self.request.store(request.to_bits(), Relaxed);
    }

    pub(super) fn request(&self) -> Option<Request> {
        Request::from_bits(self.request.load(Relaxed))
    }
}
