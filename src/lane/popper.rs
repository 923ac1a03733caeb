//! One thread's pops from a lane: its window on the elements, and its rounds of tries on the head.
//!
//! It claims only ranks that it knows to be pushed and in its window, so it holds an element's
//! segment before it claims the element. All counts here are in the lane's pops, as the head is.

use std::mem::MaybeUninit;
use std::ops::Range;

use super::announcement::Announcement;
use super::arrays::Arrays;
use super::backoff::{Backoff, Hurried, Patience, Word};
use super::open::Lane;
use super::sizing::Slots;
use super::window::Window;
use super::words::Tail;
use crate::rank::Enq;
use crate::sync::{TINY, reach};

/// How far ahead it looks in the order, to spare itself a look at the tail. A call looks further each
/// time, as the head has to stay below what it knows for a whole round.
const FIRST_SIGHT: u64 = if TINY { 1 } else { 16 };
const FURTHEST_SIGHT: u64 = if TINY { 2 } else { 256 };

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

/// An element that a pop has claimed. Its slot stays as it is until this is dropped, unless the
/// cursor is used first.
pub(crate) struct Claimed<'a, T>(pub(crate) *const T, &'a Announcement);

impl<T> Drop for Claimed<'_, T> {
    #[inline(always)]
    fn drop(&mut self) {
        self.1.withdraw();
    }
}

/// What a pop wants.
pub(crate) struct Order<'a, T> {
    /// Where the elements go. It is not empty.
    pub(crate) out: &'a mut [MaybeUninit<T>],
    /// The queue counts as empty unless it holds more than this.
    pub(crate) keep: u64,
}

/// Every method takes the lane that was last passed to `enter`, and a word that its tail has held.
pub(super) struct Popper<T> {
    /// The head when it was last seen. As with the tail, a wrong guess costs no more than a read.
    pops: u64,
    /// Below this there are elements in the window. It keeps poppers off the pushers' lines.
    known: u64,
    /// Below this there may be. Both limits leave out a closed window's last element.
    visible: u64,
    /// Pops plus this, wrapping, is a position in the window.
    origin: usize,
    /// Whether the window is the lane's own.
    is_open: bool,
    window: Option<Window<T>>,
}

impl<T> Popper<T> {
    pub(super) fn new() -> Self {
        Self {
            pops: 0,
            known: 0,
            visible: 0,
            origin: 0,
            is_open: false,
            window: None,
        }
    }

    pub(super) fn enter(&mut self, lane: &Lane<T>) {
        let is_useful = |window: &Window<T>| window.ranks().end > lane.inherited.start;
        let kept = self
            .window
            .take()
            .filter(|window| !self.is_open && is_useful(window));
        self.pops = 0;
        self.show(lane, kept, false);
    }

    /// See [`Cursor::look`](super::Cursor::look).
    pub(super) fn look(&mut self, lane: &Lane<T>, find: impl FnOnce(Enq) -> Option<Window<T>>) {
        let front = lane.front();
        self.pops = front - lane.inherited.start;
        let sees = |window: &Window<T>| window.ranks().contains(front);
        if self.window.as_ref().is_some_and(sees) {
            return;
        }
        if front >= lane.inherited.end {
            self.show(lane, Some(lane.open_window()), true);
        } else {
            self.show(lane, find(front).filter(sees), false);
        }
    }

    /// `self.pops` has reached the window, which does not end before the lane opened.
    fn show(&mut self, lane: &Lane<T>, window: Option<Window<T>>, is_open: bool) {
        (self.window, self.is_open, self.known, self.visible) = (window, is_open, 0, 0);
        if let Some(window) = &self.window {
            let end = window.ranks().end - lane.inherited.start;
            self.origin = window.position(lane.inherited.start);
            (self.known, self.visible) = if is_open {
                (0, end)
            } else {
                (end - 1, end - 1)
            };
        }
    }

    /// What it knows, with the pushes up to `tail`.
    #[inline(always)]
    fn known_with(&self, tail: Tail) -> u64 {
        if self.is_open {
            let end = tail.position().wrapping_sub(self.origin);
            self.known.max(end as u64)
        } else {
            self.known
        }
    }

    /// `pops` is at most a batch and a sight past a head that it has seen, which a cell can tell apart.
    #[inline(always)]
    fn is_saved(&self, pops: u64) -> bool {
        // SAFETY: if `visible` is not 0 there is a window. The head had reached it by `look` and
        // only moves on, so the position is in it.
        pops < self.visible && unsafe { self.arrays().saved(self.position(pops)) }.is_some()
    }

    /// # Safety
    /// It has a window.
    #[inline(always)]
    unsafe fn arrays(&self) -> Arrays<T> {
        // SAFETY: the caller's promise.
        *unsafe { self.window.as_ref().unwrap_unchecked() }.segment
    }

    #[inline(always)]
    fn position(&self, pops: u64) -> usize {
        self.origin.wrapping_add(pops as usize)
    }

    /// The usual pop: one round, short enough to inline.
    #[inline(always)]
    pub(super) fn pop_at_once<'a>(
        &mut self,
        lane: &Lane<T>,
        tail: Tail,
        mine: &'a Announcement,
        backoff: &Backoff,
    ) -> Result<Claimed<'a, T>, Hurried> {
        let (mut known, mut lost) = (self.known_with(tail), 0);
        if self.pops >= known {
            (self.pops, lost) = (lane.head().pops_if_open(), 1);
            if !self.is_saved(self.pops) {
                return Err(Hurried::Lost(lost));
            }
            known = self.pops + 1;
        }
        let pops = self.round(lane, 1, known, mine, lost..backoff.round, Some(backoff))?;
        // After the round, whose loop would otherwise cost every pop the saving of registers.
        // SAFETY: it knows of an element only if it has a window.
        let arrays = unsafe { self.arrays() };
        let latest = || self.is_open.then(|| lane.tail());
        // SAFETY: the round has claimed and announced it.
        let slot = unsafe { arrays.find(self.position(pops.start), latest) };
        if !self.is_open {
            arrays.expect_after(slot);
        }
        // SAFETY: as above.
        Ok(Claimed(unsafe { arrays.element(slot) }, mine))
    }

    /// Pops with a single CAS.
    #[inline]
    #[expect(clippy::too_many_arguments, reason = "three are the cursor's")]
    pub(super) fn pop(
        &mut self,
        lane: &Lane<T>,
        tail: Tail,
        order: Order<T>,
        mine: &Announcement,
        mut before: Hurried,
        patience: &mut Patience,
        backoff: &mut Backoff,
    ) -> Result<Popped, PopMiss> {
        if self.window.is_none() {
            return Err(PopMiss::OutOfSight);
        }
        let wanted = order.out.len().min(Slots::<T>::LARGE) as u64;
        let window_end = self.visible + u64::from(!self.is_open);
        self.known = self.known_with(tail);
        let mut sight = FIRST_SIGHT;
        // Each round ends the call or costs patience.
        let claimed = loop {
            if before != Hurried::Untried && self.pops >= window_end {
                return Err(PopMiss::OutOfSight);
            }
            let rival = lane.rival_at_head(self.pops);
            let is_fresh = !patience.lose(before, backoff, rival) && before != Hurried::Untried;
            if !is_fresh && (self.pops >= self.known || order.keep > 0) {
                self.pops = lane.head().pops_if_open();
                if self.pops >= window_end {
                    return Err(PopMiss::OutOfSight);
                }
            }
            self.learn(lane, wanted, order.keep, sight, backoff)?;
            sight = (sight * 2).min(FURTHEST_SIGHT);
            let tries = patience.next_round(backoff).ok_or(PopMiss::OutOfPatience)?;
            let known = if self.is_open { self.known } else { window_end };
            // What the queue must keep was checked for this head only.
            let known = if order.keep > 0 { self.pops + 1 } else { known };
            match self.round(lane, wanted, known, mine, 0..tries, None) {
                Ok(claimed) => break claimed,
                Err(miss) => before = miss,
            }
        };
        for (pops, out) in claimed.clone().zip(order.out) {
            let latest = || self.is_open.then(|| lane.tail());
            // SAFETY: the round has claimed them, and announced the first.
            unsafe { self.arrays().take(self.position(pops), latest, out) };
        }
        mine.withdraw();
        Ok(Popped {
            count: (claimed.end - claimed.start) as usize,
            ends_window: !self.is_open && self.pops == window_end,
        })
    }

    /// Makes sure that there is an element at `self.pops`, and finds out about `wanted` of them. If
    /// it does not know of one already, the caller has read the head, open, during this call.
    #[inline]
    fn learn(
        &mut self,
        lane: &Lane<T>,
        wanted: u64,
        keep: u64,
        sight: u64,
        backoff: &mut Backoff,
    ) -> Result<(), PopMiss> {
        let pops = self.pops;
        if keep == 0 {
            if !self.is_open || self.known >= pops + wanted {
                return Ok(());
            }
            // A saved cell proves every push up to it; or, if a later lane in this segment saved it,
            // that the head is sealed and no claim can succeed.
            let last = pops + wanted - 1;
            let sight = if self.is_saved(last) { sight } else { 1 };
            let distances = (0..=sight.ilog2()).rev().map(|bits| (1 << bits) - 1);
            if let Some(last) = distances.map(|it| last + it).find(|&it| self.is_saved(it)) {
                self.known = last + 1;
                return Ok(());
            }
        }
        let tail = lane.tail();
        let has_read_head = keep > 0 || self.known <= pops;
        if has_read_head && lane.end(tail) - lane.inherited.start - pops <= keep {
            // The lane was current when the head was read, and the head has only grown.
            return Err(PopMiss::Empty);
        }
        self.known = self.known_with(tail);
        if self.known >= pops + wanted && backoff.is_due(Word::Tail, || lane.end(tail), 0) {
            // A push was in flight. Following a busy pusher this closely would slow both down.
            backoff.stand_aside(lane.rival_at_tail(tail));
        }
        Ok(())
    }

    /// Tries, back to back, at claiming up to `wanted` elements below `known`, until it has passed
    /// that or has had its `tries`. It returns only elements of the window that are committed, and
    /// leaves the first announced.
    #[inline(always)]
    fn round(
        &mut self,
        lane: &Lane<T>,
        wanted: u64,
        known: u64,
        mine: &Announcement,
        mut tries: Range<u32>,
        yields_by: Option<&Backoff>,
    ) -> Result<Range<u64>, Hurried> {
        let mut pops = self.pops;
        debug_assert!(pops < known);
        let count_from = |pops| {
            if wanted == 1 {
                1
            } else {
                wanted.min(known - pops)
            }
        };
        let start = lane.inherited.start;
        let claim = |pops| {
            mine.announce(start + pops);
            lane.claim(pops, count_from(pops))
        };
        // The first try stands before the loop, so that it pays nothing for the others.
        let mut tried = claim(pops);
        while let Err(found) = tried {
            let ahead = found.pops_if_open() - pops;
            (pops, tries.start) = (found.pops_if_open(), tries.start + 1);
            let is_due = yields_by.is_some_and(|it| it.is_due(Word::Head, || start + pops, ahead));
            if is_due || tries.is_empty() || pops >= known {
                mine.withdraw();
                self.pops = pops;
                return Err(match is_due {
                    true => Hurried::Due(tries.start),
                    false => Hurried::Lost(tries.start),
                });
            }
            tried = claim(pops);
        }
        reach("a pop has won, and not taken its element");
        self.pops = pops + count_from(pops);
        Ok(pops..self.pops)
    }

    /// Lets go of a closed window that the head has passed.
    pub(super) fn tidy(&mut self, lane: &Lane<T>) {
        let is_passed = |window: &Window<T>| window.ranks().end <= lane.front();
        if self.window.as_ref().is_some_and(is_passed) {
            self.show(lane, None, false);
        }
    }
}
