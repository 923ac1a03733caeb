//! What a thread remembers of a queue between calls, and the pushes and pops that need no more.
//!
//! A cursor holds one lane and one window, so at most two segments: an idle thread keeps no
//! backlog alive. Pushing and popping allocate nothing, free nothing and run no code of the user's.

use std::mem::{ManuallyDrop, MaybeUninit};
use std::ops::Range;
use std::slice;

use super::backoff::{Backoff, Patience};
use super::open::{Lane, Refusal};
use super::sizing::Slots;
use super::window::Window;
use super::words::Tail;
use crate::rank::Enq;

/// Which of the lane's limits a push heeds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Room {
    /// None: the queue has no capacity, and cannot be closed.
    Unlimited,
    WithinCapacity,
    /// It is refused only if the queue is closed.
    OverCapacity,
}

/// How the one try that is inlined into the caller fell short.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Hurried {
    /// It was not the usual case, and nothing was tried.
    Unusual,
    /// Another thread's CAS came first.
    Lost,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum PushMiss {
    Refused(Refusal),
    /// The cursor's lane is sealed, or it has none.
    Sealed,
    /// The segment has too few slots left.
    UsedUp,
    OutOfPatience,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum PopMiss {
    Empty,
    /// The cursor does not show the head's element: its lane is closed, or the head has moved on.
    OutOfSight,
    OutOfPatience,
}

/// What a pop took.
#[derive(Clone, Copy)]
pub(crate) struct Popped {
    pub(crate) count: usize,
    /// Whether that was the last of a closed window. One pop is told so for each.
    pub(crate) ends_window: bool,
}

pub(crate) struct Cursor<T> {
    lane: Option<Lane<T>>,

    /// Slots of the lane's segment that this cursor has reserved and not committed; `0..0` if it
    /// has never had any there.
    run: Range<usize>,
    /// How many to reserve next. It doubles while runs are used up, and halves when one is not.
    next_run: usize,
    /// A push up to this position is within the capacity, by a head that was once read.
    room_until: usize,

    /// Where the head was last found. If `is_open`, the lane's own window.
    window: Option<Window<T>>,
    is_open: bool,
    // These three count in the lane's pops, which the head word does too.
    /// Pops plus this, wrapping, is a position in the window.
    origin: usize,
    /// Below this there are elements in the window. It keeps poppers off the pushers' lines.
    known: u64,
    /// Below this there are order cells. Both limits leave out a closed window's last element.
    visible: u64,

    backoff: Backoff,
}

impl<T> Cursor<T> {
    /// Threads that share a queue have different seeds.
    pub(crate) fn new(seed: usize) -> Self {
        Self {
            lane: None,
            run: 0..0,
            next_run: 1,
            room_until: 0,
            window: None,
            is_open: false,
            origin: 0,
            known: 0,
            visible: 0,
            backoff: Backoff::new(seed),
        }
    }

    #[inline]
    pub(crate) fn lane(&self) -> Option<&Lane<T>> {
        self.lane.as_ref()
    }

    /// Moves on to `new`, which some `threads` may be using.
    ///
    /// # Safety
    /// It is this cursor's lane, or a later one of the same queue.
    pub(crate) unsafe fn enter(&mut self, new: &Lane<T>, threads: usize) {
        if let Some(old) = &self.lane {
            if old.is(new) {
                return;
            }
            if !old.segment.is(&new.segment) {
                if !self.run.is_empty() {
                    self.next_run = self.next_run.div_ceil(2);
                }
                self.run = 0..0;
            }
        }
        self.backoff.threads = u32::try_from(threads).unwrap_or(u32::MAX);
        (self.lane, self.room_until) = (Some(new.clone()), 0);
        let front = new.inherited.start;
        let kept = self.window.take();
        self.show(
            kept.filter(|window| !self.is_open && window.ranks().end > front),
            false,
        );
    }

    /// Makes the cursor show the head's element. If that is from before the lane, `find` gives a
    /// window that holds it, or nothing if it has been popped meanwhile.
    ///
    /// # Safety
    /// That window is closed, and of this cursor's queue.
    pub(crate) unsafe fn look(&mut self, find: impl FnOnce(Enq) -> Option<Window<T>>) {
        let Some(lane) = &self.lane else { return };
        let front = lane.front();
        let sees = |window: &Window<T>| window.ranks().contains(front);
        if self.window.as_ref().is_some_and(sees) {
            return;
        }
        if front >= lane.inherited.end {
            self.show(Some(lane.open_window()), true);
        } else {
            self.show(find(front).filter(sees), false);
        }
    }

    /// The head has reached the window, and the window does not end before the lane opened.
    fn show(&mut self, window: Option<Window<T>>, is_open: bool) {
        (self.window, self.is_open, self.known, self.visible) = (window, is_open, 0, 0);
        if let Some((lane, window)) = self.lane.as_ref().zip(self.window.as_ref()) {
            let end = window.ranks().end - lane.inherited.start;
            self.origin = window.position(lane.inherited.start);
            (self.known, self.visible) = if is_open {
                (0, end)
            } else {
                (end - 1, end - 1)
            };
        }
    }

    /// See [`Backoff::wait_for_sealer`].
    pub(crate) fn wait_for_sealer(&mut self, is_open: impl FnMut() -> bool) -> bool {
        self.backoff.wait_for_sealer(is_open)
    }

    /// The usual push: one try, short enough to inline.
    ///
    /// # Safety
    /// The caller owns the value, and gives it up if this succeeds.
    #[inline(always)]
    pub(crate) unsafe fn push_at_once(
        &mut self,
        value: &ManuallyDrop<T>,
        room: Room,
    ) -> Result<(), Hurried> {
        let slot = self.run.start;
        if slot >= self.run.end {
            return Err(Hurried::Unusual);
        }
        // SAFETY: a run implies a lane. It is reserved in that lane's segment, since `enter` drops
        // it when the segment changes, and a committed slot leaves it just below.
        unsafe {
            let lane = self.lane.as_ref().unwrap_unchecked();
            let tail = lane.tail();
            if tail.is_sealed() || room != Room::Unlimited && tail.position() >= self.room_until {
                return Err(Hurried::Unusual);
            }
            lane.segment.write(slot, slice::from_ref(value));
            lane.commit(tail, slot, 1).map_err(|_| Hurried::Lost)?;
        }
        self.run.start = slot + 1;
        Ok(())
    }

    /// Pushes the first of `values`, as many as there is `room` for, and returns how many.
    ///
    /// # Safety
    /// The caller owns the values, and gives those up. If `before` is `Lost`, there is one value,
    /// and that is what the latest call on this cursor, a `push_at_once` of it, returned.
    #[inline]
    pub(crate) unsafe fn push(
        &mut self,
        values: &[ManuallyDrop<T>],
        room: Room,
        before: Hurried,
        patience: &mut Patience,
    ) -> Result<usize, PushMiss> {
        assert!((1..=Slots::<T>::BATCH).contains(&values.len()));
        let lane = self.lane.as_ref().ok_or(PushMiss::Sealed)?;
        let mut written = 0;
        if before == Hurried::Lost {
            written = 1;
            patience.lose(&mut self.backoff);
        }
        let mut tail = lane.tail();
        // Each round ends the call, costs patience, or writes more of `values`.
        loop {
            if tail.is_sealed() {
                return Err(PushMiss::Sealed);
            }
            let count = admit(lane, tail, values.len(), room, &mut self.room_until)?;
            if patience.is_spent() {
                return Err(PushMiss::OutOfPatience);
            }
            if written < count {
                if self.run.len() < count {
                    reserve(lane, &mut self.run, &mut self.next_run, count)?;
                }
                // SAFETY: as in `push_at_once`.
                unsafe { lane.segment.write(self.run.start, &values[..count]) };
                written = count;
            }
            // SAFETY: as in `push_at_once`.
            match unsafe { lane.commit(tail, self.run.start, count) } {
                Ok(_) => {
                    self.run.start += count;
                    return Ok(count);
                }
                Err(found) => tail = found,
            }
            if !tail.is_sealed() && patience.lose(&mut self.backoff) {
                tail = lane.tail();
            }
        }
    }

    /// The usual pop: one try, short enough to inline. If it succeeds, `out` holds the element.
    #[inline(always)]
    pub(crate) fn pop_at_once(&mut self, out: &mut MaybeUninit<T>) -> Result<(), Hurried> {
        let lane = self.lane.as_ref().ok_or(Hurried::Unusual)?;
        let pops = lane.head().pops_if_open();
        if pops >= self.visible {
            return Err(Hurried::Unusual);
        }
        let position = self.origin.wrapping_add(pops as usize);
        // SAFETY: `visible` is not 0, so there is a window. The head had reached it by `look`, and
        // only moves on. A push that is known or saved is committed, and the CAS makes it ours.
        unsafe {
            let segment = &self.window.as_ref().unwrap_unchecked().segment;
            if pops >= self.known && segment.saved(position) == 0 {
                return Err(Hurried::Unusual);
            }
            lane.claim(pops, 1).map_err(|_| Hurried::Lost)?;
            segment
                .find(position, || self.is_open.then(|| lane.tail()))
                .take(out);
        }
        Ok(())
    }

    /// Pops into the start of `out`, which is not empty, with a single CAS. It reports `Empty`
    /// unless the queue holds more than `keep` elements.
    #[inline]
    pub(crate) fn pop(
        &mut self,
        out: &mut [MaybeUninit<T>],
        keep: u64,
        before: Hurried,
        patience: &mut Patience,
    ) -> Result<Popped, PopMiss> {
        let sight = self.lane.as_ref().zip(self.window.as_ref());
        let (lane, window) = sight.ok_or(PopMiss::OutOfSight)?;
        if before == Hurried::Lost {
            patience.lose(&mut self.backoff);
        }
        let window_end = self.visible + u64::from(!self.is_open);
        let mut head = lane.head();
        // Each round ends the call or costs patience.
        let (pops, count) = loop {
            let pops = head.pops_if_open();
            if pops >= window_end {
                return Err(PopMiss::OutOfSight);
            }
            let wanted = pops + out.len().min(Slots::<T>::LARGE) as u64;
            if keep > 0 || self.is_open && self.known < wanted {
                let end = lane.end(lane.tail()) - lane.inherited.start;
                if end - pops <= keep {
                    // The head was open, so the lane was current, and the head has only grown.
                    return Err(PopMiss::Empty);
                }
                self.known = end.min(self.visible);
            }
            if patience.is_spent() {
                return Err(PopMiss::OutOfPatience);
            }
            let count = wanted.min(if self.is_open { self.known } else { window_end }) - pops;
            match lane.claim(pops, count) {
                Ok(()) => break (pops, count),
                Err(found) => head = found,
            }
            if !head.is_sealed() && patience.lose(&mut self.backoff) {
                head = lane.head();
            }
        };
        let first = self.origin.wrapping_add(pops as usize);
        for (position, out) in (first..).zip(&mut out[..count as usize]) {
            let latest = || self.is_open.then(|| lane.tail());
            // SAFETY: as in `pop_at_once`.
            unsafe { window.segment.find(position, latest).take(out) };
        }
        Ok(Popped {
            count: count as usize,
            ends_window: !self.is_open && pops + count == window_end,
        })
    }
}

/// How many of `wanted` pushes may follow `tail`: at least one. It reads the head only if
/// `room_until` does not admit them all.
#[inline(always)]
fn admit<T>(
    lane: &Lane<T>,
    tail: Tail,
    wanted: usize,
    room: Room,
    room_until: &mut usize,
) -> Result<usize, PushMiss> {
    let is_forced = room == Room::OverCapacity && lane.capacity > 0;
    if room == Room::Unlimited || is_forced || tail.position() + wanted <= *room_until {
        return Ok(wanted);
    }
    let head = lane.head();
    if head.is_sealed() {
        return Err(PushMiss::Sealed);
    }
    // The tail only grows, so the queue had at most this much room when the head was read.
    let limit = lane.rank(head).0.saturating_add(lane.capacity);
    let free = limit
        .saturating_sub(lane.end(tail).0)
        .min(u64::from(u16::MAX)) as usize;
    if free == 0 || lane.capacity == 0 {
        return Err(PushMiss::Refused(Refusal::at(lane.capacity)));
    }
    *room_until = tail.position() + free;
    Ok(wanted.min(free))
}

/// Replaces `run` with one of at least `count` slots.
fn reserve<T>(
    lane: &Lane<T>,
    run: &mut Range<usize>,
    next_run: &mut usize,
    count: usize,
) -> Result<(), PushMiss> {
    let size = lane.run.min(*next_run);
    *next_run = 2 * size;
    let new = lane
        .segment
        .reserve((size - size % count).max(count), run.end == 0);
    *run = if new.start == run.end {
        run.start..new.end
    } else {
        new
    };
    if run.len() < count {
        return Err(PushMiss::UsedUp);
    }
    Ok(())
}
