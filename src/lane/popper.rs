//! One thread's pops from a lane: its window on the elements, and its rounds of tries on the head.
//!
//! It claims only ranks that it knows to be pushed and in its window, so it holds an element's
//! segment before it claims the element. All counts here are in the lane's pops, as the head is.

use std::mem::MaybeUninit;

use super::backoff::{Backoff, Hurried, Patience, Word};
use super::open::Lane;
use super::sizing::Slots;
use super::window::Window;
use super::words::Tail;
use crate::rank::Enq;

/// How far ahead it looks in the order, to spare itself a look at the tail. A call looks further each
/// time, as the head has to stay below what it knows for a whole round.
const FIRST_REACH: u64 = if crate::sync::TINY { 1 } else { 16 };
const FURTHEST_REACH: u64 = 256;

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
    /// Below this there are order cells. Both limits leave out a closed window's last element.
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
            let end = (tail.position() + 1).wrapping_sub(self.origin);
            self.known.max(end as u64)
        } else {
            self.known
        }
    }

    #[inline(always)]
    fn is_saved(&self, pops: u64) -> bool {
        // SAFETY: if `visible` is not 0 there is a window. The head had reached it by `look` and
        // only moves on, so the position is in it.
        pops < self.visible
            && unsafe {
                self.window
                    .as_ref()
                    .unwrap_unchecked()
                    .segment
                    .saved(self.position(pops))
            } != 0
    }

    #[inline(always)]
    fn position(&self, pops: u64) -> usize {
        self.origin.wrapping_add(pops as usize)
    }

    /// The usual pop: one round, short enough to inline. If it succeeds, `out` holds the element.
    #[inline(always)]
    pub(super) fn pop_at_once(
        &mut self,
        lane: &Lane<T>,
        tail: Tail,
        out: &mut MaybeUninit<T>,
        backoff: &Backoff,
    ) -> Result<(), Hurried> {
        let (mut known, mut lost) = (self.known_with(tail), 0);
        if self.pops >= known {
            (self.pops, lost) = (lane.head().pops_if_open(), 1);
            if !self.is_saved(self.pops) {
                return Err(Hurried::Lost(lost));
            }
            known = self.pops + 1;
        }
        let (pops, _) = self.round(lane, 1, known, lost, backoff.round, Some(backoff))?;
        // SAFETY: the round has claimed it.
        unsafe { self.take(lane, pops, out) };
        Ok(())
    }

    /// Pops with a single CAS.
    #[inline]
    pub(super) fn pop(
        &mut self,
        lane: &Lane<T>,
        tail: Tail,
        order: Order<T>,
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
        let mut reach = FIRST_REACH;
        // Each round ends the call or costs patience.
        let (pops, count) = loop {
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
            self.learn(lane, wanted, order.keep, reach, backoff)?;
            reach = (reach * 2).min(FURTHEST_REACH);
            let tries = patience.next_round(backoff).ok_or(PopMiss::OutOfPatience)?;
            let known = if self.is_open { self.known } else { window_end };
            // What the queue must keep was checked for this head only.
            let known = if order.keep > 0 { self.pops + 1 } else { known };
            match self.round(lane, wanted, known, 0, tries, None) {
                Ok(claimed) => break claimed,
                Err(miss) => before = miss,
            }
        };
        for (pops, out) in (pops..pops + count).zip(order.out) {
            // SAFETY: the round has claimed them.
            unsafe { self.take(lane, pops, out) };
        }
        Ok(Popped {
            count: count as usize,
            ends_window: !self.is_open && pops + count == window_end,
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
        reach: u64,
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
            let reach = if self.is_saved(last) { reach } else { 1 };
            let distances = (0..=reach.ilog2()).rev().map(|bits| (1 << bits) - 1);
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

    /// Tries, back to back, at claiming up to `wanted` elements below `known`, until it has `lost`
    /// that many `tries` or has passed `known`. Returns the first that it claimed, and how many.
    #[inline(always)]
    fn round(
        &mut self,
        lane: &Lane<T>,
        wanted: u64,
        known: u64,
        mut lost: u32,
        tries: u32,
        yields_by: Option<&Backoff>,
    ) -> Result<(u64, u64), Hurried> {
        let mut pops = self.pops;
        debug_assert!(pops < known);
        let count_from = |pops| {
            if wanted == 1 {
                1
            } else {
                wanted.min(known - pops)
            }
        };
        // The first try stands before the loop, so that it pays nothing for the others.
        let mut tried = lane.claim(pops, count_from(pops));
        while let Err(found) = tried {
            let ahead = found.pops_if_open() - pops;
            (pops, lost) = (found.pops_if_open(), lost + 1);
            if yields_by
                .is_some_and(|it| it.is_due(Word::Head, || lane.inherited.start + pops, ahead))
            {
                self.pops = pops;
                return Err(Hurried::Due(lost));
            }
            if lost == tries || pops >= known {
                self.pops = pops;
                return Err(Hurried::Lost(lost));
            }
            tried = lane.claim(pops, count_from(pops));
        }
        self.pops = pops + count_from(pops);
        Ok((pops, count_from(pops)))
    }

    /// # Safety
    /// A `round` has just claimed it.
    #[inline(always)]
    unsafe fn take(&self, lane: &Lane<T>, pops: u64, out: &mut MaybeUninit<T>) {
        // SAFETY: a round claims only elements of the window that are known to be committed.
        unsafe {
            let segment = &self.window.as_ref().unwrap_unchecked().segment;
            let latest = || self.is_open.then(|| lane.tail());
            segment.find(self.position(pops), latest).take(out);
        }
    }
}
