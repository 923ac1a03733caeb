//! One thread's pushes into a lane: its run of slots, and its rounds of tries on the tail.

use std::mem::MaybeUninit;
use std::ops::Range;
use std::slice;

use super::announcement::{Announcement, Announcements};
use super::backoff::{Backoff, Hurried, Patience, Word};
use super::open::{Lane, Refusal};
use super::ring::Asker;
use super::sizing::{ANNOUNCEMENTS_PER_SLOT, Request, Slots};
use super::words::{MOST_PUSHES, Tail};

/// The call that a cursor works for.
#[derive(Clone, Copy)]
pub(crate) struct Caller<'a> {
    pub(crate) mine: &'a Announcement,
    /// Its own is among them.
    pub(crate) all: &'a dyn Announcements,
    /// Whether its thread keeps the record, as it makes much of its calls on this queue.
    pub(crate) is_busy: bool,
}

/// Which of the lane's limits a push heeds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Room {
    /// None: the queue has no capacity, and cannot be closed.
    Unlimited,
    WithinCapacity,
    /// It is refused only if the queue is closed.
    OverCapacity,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum PushMiss {
    Refused(Refusal),
    /// The cursor's lane is sealed, or it has none.
    Sealed,
    /// It has asked for another segment.
    UsedUp,
    OutOfPatience,
}

/// Every method takes the lane that was last passed to `enter`.
pub(super) struct Pusher {
    /// The tail when it was last seen open. A push tries its CAS on this without reading the word:
    /// if the guess is wrong, that one access has fetched both the word and the right to write it.
    pub(super) tail: Tail,
    /// Slots that it holds and has not committed.
    run: Range<usize>,
    /// Where the ring's runs that it holds begin. They end with those slots.
    held_from: usize,
    /// A push up to this position is within the capacity, by a head that was once read.
    room_until: usize,
    /// For how many pushes it has seen the queue stay short in a segment that could shrink.
    calm: u32,
}

impl Pusher {
    pub(super) fn new() -> Self {
        Self {
            tail: Tail::START,
            run: 0..0,
            held_from: 0,
            room_until: 0,
            calm: 0,
        }
    }

    pub(super) fn enter<T>(&mut self, lane: &Lane<T>, is_in_same_segment: bool) {
        if !is_in_same_segment {
            *self = Self::new();
        }
        (self.tail, self.room_until) = (lane.opening, 0);
    }

    #[inline(always)]
    pub(super) fn has_slot(&self) -> bool {
        self.run.start < self.run.end
    }

    /// The usual push: one round, short enough to inline.
    ///
    /// # Safety
    /// It `has_slot`. The caller owns the value, and gives it up if this succeeds.
    #[inline(always)]
    pub(super) unsafe fn push_at_once<T>(
        &mut self,
        lane: &Lane<T>,
        value: &MaybeUninit<T>,
        room: Room,
        mine: &Announcement,
        backoff: &Backoff,
    ) -> Result<(), Hurried> {
        if !self.has_room(self.tail, 1, room) && self.admit(lane, 1, room).is_err() {
            return Err(Hurried::Untried);
        }
        // SAFETY: the caller's promise.
        unsafe {
            lane.segment.write(self.run.start, slice::from_ref(value));
            self.round(lane, 1, room, mine, backoff.round, Some(backoff))
        }
    }

    /// Pushes the first of `values`, as many as there is `room` for, and returns how many.
    ///
    /// # Safety
    /// The caller owns the values, and gives those up. Unless `before` is `Untried`, there is one
    /// value, and that is what the latest call, a `push_at_once` of it, returned.
    #[inline]
    #[expect(clippy::too_many_arguments, reason = "three are the cursor's")]
    pub(super) unsafe fn push<T>(
        &mut self,
        lane: &Lane<T>,
        values: &[MaybeUninit<T>],
        room: Room,
        caller: Caller,
        mut before: Hurried,
        patience: &mut Patience,
        backoff: &mut Backoff,
    ) -> Result<usize, PushMiss> {
        assert!((1..=Slots::<T>::BATCH).contains(&values.len()));
        let mut written = usize::from(before != Hurried::Untried);
        // Each round ends the call or costs patience.
        loop {
            if before == Hurried::Sealed {
                return Err(PushMiss::Sealed);
            }
            patience.lose(before, backoff, lane.rival_at_tail(self.tail));
            let count = self.admit(lane, values.len(), room)?;
            let tries = patience
                .next_round(backoff)
                .ok_or(PushMiss::OutOfPatience)?;
            if written < count {
                if self.run.len() < count {
                    self.reserve(lane, count, caller)?;
                }
                // SAFETY: they are reserved, and committed slots leave the run.
                unsafe { lane.segment.write(self.run.start, &values[..count]) };
                written = count;
            }
            // SAFETY: the caller's promise, and the lines above.
            match unsafe { self.round(lane, count, room, caller.mine, tries, None) } {
                Ok(()) => return Ok(count),
                Err(miss) => before = miss,
            }
        }
    }

    /// Up to `tries` tries, back to back, at committing the run's first `count` slots. It stops
    /// early where it would have to read the head.
    ///
    /// # Safety
    /// Those slots are written, and it `has_room` for them after its own tail.
    #[inline(always)]
    unsafe fn round<T>(
        &mut self,
        lane: &Lane<T>,
        count: usize,
        room: Room,
        mine: &Announcement,
        tries: u32,
        yields_by: Option<&Backoff>,
    ) -> Result<(), Hurried> {
        let (mut tail, slot, mut lost) = (self.tail, self.run.start, 0);
        let commit = |tail| {
            mine.announce(lane.end(tail));
            // SAFETY: the caller's promise, or the check of the room below. The run is in this
            // lane's segment, by `enter`.
            unsafe { lane.commit(tail, slot, count) }
        };
        // The first try stands before the loop, so that it pays nothing for the others.
        let mut tried = commit(tail);
        let outcome = loop {
            let found = match tried {
                Ok(new) => {
                    (tail, self.run.start) = (new, slot + count);
                    break Ok(());
                }
                Err(found) if found.is_sealed() => break Err(Hurried::Sealed),
                Err(found) => found,
            };
            let ahead = (found.position() - tail.position()) as u64;
            (tail, lost) = (found, lost + 1);
            if yields_by.is_some_and(|it| it.is_due(Word::Tail, || lane.end(tail), ahead)) {
                break Err(Hurried::Due(lost));
            }
            if lost == tries || !self.has_room(tail, count, room) {
                break Err(Hurried::Lost(lost));
            }
            tried = commit(tail);
        };
        mine.withdraw();
        self.tail = tail;
        outcome
    }

    #[inline(always)]
    fn has_room(&self, tail: Tail, count: usize, room: Room) -> bool {
        room != Room::WithinCapacity || tail.position() + count <= self.room_until
    }

    /// How many of `wanted` pushes may follow its own tail: at least one.
    #[inline]
    fn admit<T>(&mut self, lane: &Lane<T>, wanted: usize, room: Room) -> Result<usize, PushMiss> {
        if lane.capacity == 0 {
            return Err(PushMiss::Refused(Refusal::Closed));
        }
        if self.has_room(self.tail, wanted, room) {
            return Ok(wanted);
        }
        let head = lane.head();
        if head.is_sealed() {
            return Err(PushMiss::Sealed);
        }
        // The tail only grows, so the queue had at most this much room when the head was read.
        let limit = lane.rank(head).0.saturating_add(lane.capacity);
        let free = limit.saturating_sub(lane.end(self.tail).0);
        if free == 0 {
            return Err(PushMiss::Refused(Refusal::Full));
        }
        let free = free.min(MOST_PUSHES as u64) as usize;
        self.room_until = self.tail.position() + free;
        Ok(wanted.min(free))
    }

    /// Gives back the runs that it has used up, and gets at least `count` slots in a row.
    fn reserve<T>(&mut self, lane: &Lane<T>, count: usize, caller: Caller) -> Result<(), PushMiss> {
        let (ring, mark) = (lane.segment.ring(), self.tail.position());
        let pushes = self.run.start - self.held_from;
        self.held_from = ring.give_back(self.held_from..self.run.start, mark);
        let is_calm = caller.is_busy && self.is_calm_after(lane, count, pushes as u32);
        let look = |known, asker| {
            // If a run cannot pay for a look, half a lap does, and then it must come in good time.
            let pays = |slots: usize| caller.all.count() <= ANNOUNCEMENTS_PER_SLOT * slots;
            let least = match asker {
                Asker::Needing(least) if pays(ring.run().max(count)) => least,
                Asker::Ahead if !pays(ring.run()) && pays(lane.segment.lap() / 2) => known + 1,
                _ => return None,
            };
            (lane.finished(self.tail, known, least, caller.all))
                .inspect(|_| caller.mine.count_phase())
        };
        let fits = !(is_calm || caller.is_busy && lane.sizing.is_too_small::<T>(lane.threads()));
        let Some(new) = fits.then(|| ring.take(count, self.run.end, look)).flatten() else {
            ring.ask_for_change(Request {
                batch: count,
                announcements: caller.all.count(),
                is_busy: caller.is_busy,
                is_calm,
            });
            return Err(PushMiss::UsedUp);
        };
        if new.start != self.run.end {
            ring.give_back(self.held_from..self.run.end, mark);
            (self.held_from, self.run.start) = (new.start, new.start);
        }
        self.run.end = new.end;
        // SAFETY: they have just been taken.
        unsafe { lane.segment.fetch(new.start + count..new.end) };
        Ok(())
    }

    /// For a busy caller, which counts this look as so many `pushes` and needs room for a `batch`:
    /// whether the segment has now been too large for long enough.
    #[inline]
    pub(super) fn is_calm_after<T>(&mut self, lane: &Lane<T>, batch: usize, pushes: u32) -> bool {
        if !lane.sizing.can_shrink::<T>(true) {
            return false;
        }
        let is_ample = lane.sizing.is_ample(lane.rough_len() + batch as u64);
        self.calm = if is_ample {
            self.calm.saturating_add(pushes)
        } else {
            0
        };
        self.calm >= lane.sizing.calm_pushes()
    }
}
