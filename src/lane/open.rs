//! One lane: its words, from its opening to its seal, and the step to its successor.

use std::mem::MaybeUninit;

use crossbeam_utils::CachePadded;

use super::announcement::Announcements;
use super::backoff::{Rival, Word};
use super::segment::{Segment, Storage};
use super::sizing::{Demand, Sizing};
use super::spares::{Counted, Kind, PLACES, Spares};
use super::window::Window;
use super::words::{AtomicHead, AtomicTail, Head, MOST_PUSHES, Tail};
use crate::rank::{Enq, Span};
use crate::sync::{TINY, count_as_freeing, reach};

/// How often `len` reads each word before it gives up on finding one of them still.
const LEN_TRIES: usize = if TINY { 1 } else { 8 };

/// Why a queue with a capacity did not take an element.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Refusal {
    Full,
    Closed,
}

impl Refusal {
    /// A closed queue is one whose capacity has become zero.
    pub(crate) fn at(capacity: u64) -> Self {
        if capacity == 0 {
            Self::Closed
        } else {
            Self::Full
        }
    }

    pub(crate) fn of(len: u64, capacity: u64) -> Option<Self> {
        (len >= capacity).then_some(Self::at(capacity))
    }
}

struct Words {
    tail: CachePadded<AtomicTail>,
    head: CachePadded<AtomicHead>,
}

impl Words {
    fn new(tail: Tail) -> Self {
        Self {
            tail: CachePadded::new(AtomicTail::new(tail)),
            head: CachePadded::new(AtomicHead::new(Head::after(0))),
        }
    }

    fn reopen(&mut self, tail: Tail) {
        (*self.tail, *self.head) = (AtomicTail::new(tail), AtomicHead::new(Head::after(0)));
    }
}

/// Where one queue's lanes get their memory.
pub(crate) struct Supply<T> {
    words: Spares<Words>,
    segments: Spares<Storage<T>>,
}

impl<T> Supply<T> {
    pub(crate) fn new() -> Self {
        Self {
            words: Spares::new(),
            segments: Spares::new(),
        }
    }

    /// Frees the spares that it has now.
    pub(crate) fn clear(&self) {
        self.words.clear();
        self.segments.clear();
    }

    fn words(&self, tail: Tail) -> Counted<Words> {
        let kind = Kind {
            size: 0,
            most: PLACES,
        };
        let reopen = |words: &mut Words| words.reopen(tail);
        self.words.take(kind, || Words::new(tail), reopen)
    }
}

/// A shared handle. All but the words and the segment's contents is constant.
pub(crate) struct Lane<T> {
    words: Counted<Words>,
    pub(super) segment: Segment<T>,
    /// The ranks that were in the queue when it opened. Its own pushes follow them.
    pub(super) inherited: Span<Enq>,
    /// This plus a position of its own pushes, wrapping, is a rank.
    base: u64,
    /// The tail when it opened.
    pub(super) opening: Tail,
    /// The most elements that the queue may hold.
    pub(super) capacity: u64,
    pub(super) sizing: Sizing,
    /// Whether it opened its segment, and so may find positions finished.
    is_first: bool,
}

impl<T> Clone for Lane<T> {
    fn clone(&self) -> Self {
        Self {
            words: self.words.clone(),
            segment: self.segment.clone(),
            ..*self
        }
    }
}

/// A lane that is not open yet.
pub(crate) struct Successor<T>(Lane<T>);

impl<T> Successor<T> {
    /// Opens it over a queue that holds the ranks `waiting`.
    pub(crate) fn open(self, waiting: Span<Enq>, capacity: u64) -> Lane<T> {
        Lane {
            inherited: waiting,
            base: waiting.end.0.wrapping_sub(self.0.opening.position() as u64),
            capacity,
            ..self.0
        }
    }
}

impl<T> Lane<T> {
    /// The lane of a queue that holds the bytes of `values`, which a quiet segment has room for.
    pub(crate) fn first(supply: &Supply<T>, capacity: u64, values: &[&MaybeUninit<T>]) -> Self {
        let (sizing, size) = Sizing::first::<T>();
        let count = values.len();
        Self {
            words: supply.words(Tail::START.then(count, count.saturating_sub(1))),
            segment: Segment::starting_with(values, size),
            inherited: Span::default(),
            base: 0,
            opening: Tail::START,
            capacity,
            sizing,
            is_first: true,
        }
    }

    pub(super) fn is(&self, other: &Self) -> bool {
        self.words.is(&other.words)
    }

    /// Where the tail stands, sealed or not.
    #[inline(always)]
    pub(super) fn tail(&self) -> Tail {
        self.words.tail.load().reopened()
    }

    #[inline(always)]
    pub(super) fn head(&self) -> Head {
        self.words.head.load()
    }

    /// The rank after the push that the open `tail` names.
    #[inline(always)]
    pub(super) fn end(&self, tail: Tail) -> Enq {
        Enq(self.base.wrapping_add(tail.position() as u64))
    }

    #[inline(always)]
    pub(super) fn rank(&self, head: Head) -> Enq {
        self.inherited.start + head.pops()
    }

    /// The rank of the oldest element that no pop has claimed.
    pub(crate) fn front(&self) -> Enq {
        self.rank(self.head())
    }

    /// One try at committing `count` slots from `first_slot` on, after `tail`.
    ///
    /// # Safety
    /// The lane's tail has held the open `tail`, and the caller has read it and announced its `end`.
    /// The caller holds those slots, has filled them by `Segment::write`, and has not committed them.
    #[inline(always)]
    pub(super) unsafe fn commit(
        &self,
        tail: Tail,
        first_slot: usize,
        count: usize,
    ) -> Result<Tail, Tail> {
        let new = tail.then(count, first_slot + count - 1);
        // SAFETY: the caller's promise, and after the CAS these pushes are committed.
        unsafe {
            self.segment.set_link(first_slot, tail.slot());
            self.words.tail.replace(tail, new)?;
            reach("a push has won, and not saved its order");
            for offset in 0..count {
                (self.segment).save(tail.position() + offset, first_slot + offset);
            }
        }
        Ok(new)
    }

    /// A position of at least `least`, below which all are finished, if it can find one. All below
    /// `known` are. A ring that is nearly full by `tail` gets none, as it would need a look for each run.
    pub(super) fn finished(
        &self,
        tail: Tail,
        known: usize,
        least: usize,
        all: &dyn Announcements,
    ) -> Option<usize> {
        let (front, lap) = (self.front(), self.segment.lap());
        if !self.is_first || self.end(tail) > front + (lap - lap / 4) as u64 {
            return None;
        }
        // The tail is never more than a lap ahead of the result, so its position cannot wrap.
        let [known, least, most] =
            [known, least, MOST_PUSHES - lap].map(|at| self.inherited.end + at as u64);
        if least > most {
            reach("a segment ran out of positions");
        }
        let mut lowest = Some(front.min(most)).filter(|&lowest| lowest >= least)?;
        count_as_freeing(|| {
            all.each(&mut |announcement| {
                // A rank that is finished is a stale guess, or in an earlier segment.
                let rank = announcement.rank();
                if rank >= known {
                    lowest = lowest.min(rank);
                }
            });
        });
        if lowest < least {
            reach("a call kept its slot from being used again");
        }
        (lowest >= least).then(|| (lowest - self.inherited.end) as usize)
    }

    /// One try at claiming `count` elements, after the open head's `pops`.
    #[inline(always)]
    pub(super) fn claim(&self, pops: u64, count: u64) -> Result<(), Head> {
        let (old, new) = (Head::after(pops), Head::after(pops + count));
        self.words.head.replace(old, new)
    }

    /// Whoever has moved the tail to `found`.
    pub(super) fn rival_at_tail(&self, found: Tail) -> Rival<impl Fn() -> Option<Enq>> {
        Rival {
            word: Word::Tail,
            found: self.end(found),
            now: || {
                Some(self.words.tail.load())
                    .filter(|tail| !tail.is_sealed())
                    .map(|tail| self.end(tail))
            },
            element_size: size_of::<T>(),
        }
    }

    /// Whoever has moved the head to `pops`.
    pub(super) fn rival_at_head(&self, pops: u64) -> Rival<impl Fn() -> Option<Enq>> {
        Rival {
            word: Word::Head,
            found: self.inherited.start + pops,
            now: || {
                Some(self.head())
                    .filter(|head| !head.is_sealed())
                    .map(|head| self.rank(head))
            },
            element_size: size_of::<T>(),
        }
    }

    /// Every rank that this lane may yet hold, and the one after, which stays unsaved.
    pub(super) fn open_window(&self) -> Window<T> {
        let len = MOST_PUSHES + 1 - self.opening.position();
        self.window(self.inherited.then(len as u64))
    }

    fn window(&self, ranks: Span<Enq>) -> Window<T> {
        Window::new(self.segment.clone(), ranks, self.opening.position())
    }

    /// About how many cursors are in it.
    #[inline]
    pub(super) fn threads(&self) -> usize {
        self.words.owners() - 1
    }

    /// About how long the queue is.
    pub(super) fn rough_len(&self) -> u64 {
        let front = self.front();
        self.end(self.tail()) - front
    }

    /// The slots of its segment, if the `next` lane has another.
    pub(crate) fn slots_left_for(&self, next: &Self) -> usize {
        if self.segment.is(&next.segment) {
            0
        } else {
            self.segment.lap()
        }
    }

    /// Whether its segment is no larger than a quiet queue's.
    pub(crate) fn is_quiet(&self) -> bool {
        !self.sizing.can_shrink::<T>(false)
    }

    /// Whether pushes have been stopped. Pops go on until the lane is closed.
    pub(crate) fn is_sealed(&self) -> bool {
        self.words.tail.load().is_sealed()
    }

    pub(crate) fn is_closed(&self) -> bool {
        self.head().is_sealed()
    }

    /// Stops pushes. Returns whether it was this call that did.
    pub(crate) fn seal(&self) -> bool {
        !self.words.tail.seal().is_sealed()
    }

    /// Stops pushes and pops. Returns the ranks that are left in the queue, and a window on this
    /// lane's pushes, unless all of them are claimed.
    pub(crate) fn close(&self) -> (Span<Enq>, Option<Window<T>>) {
        let tail = self.words.tail.seal().reopened();
        let (start, end) = (self.rank(self.words.head.seal()), self.end(tail));
        let pushed = self.inherited.then_until(end);
        let window = (start < end && !pushed.is_empty()).then(|| {
            // SAFETY: the tail has held it. No pop in this lane took it, so it is never finished.
            unsafe { self.segment.save(tail.position() - 1, tail.slot()) }; // Ends every walk.
            self.window(pushed)
        });
        (Span { start, end }, window)
    }

    /// Seals this lane and prepares the next. This is the slow part of a change, so it comes before
    /// `close`, while pops go on.
    pub(crate) fn successor(&self, supply: &Supply<T>) -> Successor<T> {
        let tail = self.words.tail.seal().reopened();
        let Some(request) = self.segment.ring().request() else {
            return Successor(Self {
                words: supply.words(tail),
                segment: self.segment.clone(),
                opening: tail,
                is_first: false,
                ..*self
            });
        };
        reach("a segment was used up");
        let front = self.front();
        let demand = Demand {
            front,
            len: usize::try_from(self.end(tail) - front).unwrap_or(usize::MAX),
            threads: self.threads(),
        };
        let (sizing, size) = self.sizing.next::<T>(request, &demand);
        Successor(Self {
            words: supply.words(Tail::START),
            segment: Segment::empty(size, &supply.segments),
            opening: Tail::START,
            sizing,
            is_first: true,
            ..*self
        })
    }

    // What follows holds if the lane was the queue's current one at some moment of the caller's
    // call. That is so if the head is open afterwards.

    /// Whether the queue was empty at some moment of the call.
    ///
    /// If the tail is ahead, the element at the head's rank was unclaimed at the first load and
    /// pushed by the second, so it was in the queue at some moment between them.
    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        let front = self.front();
        self.end(self.tail()) <= front
    }

    /// Why a push would have been refused at some moment of the call, if it would.
    ///
    /// The tail only grows, so the queue was at least this long when the head was read.
    pub(crate) fn refusal(&self) -> Option<Refusal> {
        let end = self.end(self.tail());
        Refusal::of(end.0.saturating_sub(self.front().0), self.capacity)
    }

    /// The queue's length at a moment when one word was read and the other stood still.
    #[inline]
    pub(crate) fn len(&self) -> Option<u64> {
        let (mut end, mut front) = (self.end(self.tail()), self.front());
        for _ in 0..LEN_TRIES {
            let (old_end, old_front) = (end, front);
            end = self.end(self.tail());
            if end != old_end {
                front = self.front();
            }
            if front == old_front {
                return Some(end - front);
            }
        }
        reach("len found no word still");
        None
    }
}
