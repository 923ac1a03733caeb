//! What a record remembers of a queue between calls.
//!
//! A cursor holds one lane and one window, so at most two segments: an idle thread keeps no
//! backlog alive. Pushing and popping allocate nothing, free nothing and run no code of the user's.

use std::mem::MaybeUninit;

use super::announcement::{Announcement, Announcements};
use super::backoff::{Backoff, Hurried, Patience};
use super::open::Lane;
use super::popper::{Claimed, Order, PopMiss, Popped, Popper};
use super::pusher::{Caller, PushMiss, Pusher, Room};
use super::sizing::Request;
use super::window::Window;
use crate::rank::Enq;
use crate::sync::TINY;

/// For how many calls in a row a caller that is not busy must find the queue short and little used,
/// at least, before it asks for a quiet segment. That is more than a thread takes to become busy.
const QUIET_CALLS: u32 = if TINY { 2 } else { 128 };
/// The most pushes between two of those calls.
const QUIET_PUSHES: u32 = 16;

pub(crate) struct Cursor<T> {
    lane: Option<Lane<T>>,
    pusher: Pusher,
    popper: Popper<T>,
    pub(crate) backoff: Backoff,
    /// How many such calls it has had, and the low bits of the tail's rank at the last.
    quiet: (u32, u32),
}

impl<T> Cursor<T> {
    /// Threads that share a queue have different seeds.
    pub(crate) fn new(seed: usize, patience: u32) -> Self {
        Self {
            lane: None,
            pusher: Pusher::new(),
            popper: Popper::new(),
            backoff: Backoff::new(seed, patience),
            quiet: (0, 0),
        }
    }

    #[inline]
    pub(crate) fn lane(&self) -> Option<&Lane<T>> {
        self.lane.as_ref()
    }

    /// Moves on to `new`.
    ///
    /// # Safety
    /// It is this cursor's lane, or a later one of the same queue.
    pub(crate) unsafe fn enter(&mut self, new: &Lane<T>) {
        if self.lane().is_some_and(|old| old.is(new)) {
            return;
        }
        let old = self.lane.replace(new.clone());
        self.pusher.enter(
            new,
            old.as_ref().is_some_and(|old| old.segment.is(&new.segment)),
        );
        self.popper.enter(new);
        self.backoff.enter(new.inherited);
        self.quiet.0 = 0;
    }

    /// Makes the cursor show the head's element. If that is from before the lane, `find` gives a
    /// window that holds it, or nothing if it has been popped meanwhile.
    ///
    /// # Safety
    /// That window is closed, and of this cursor's queue.
    pub(crate) unsafe fn look(&mut self, find: impl FnOnce(Enq) -> Option<Window<T>>) {
        if let Some(lane) = &self.lane {
            self.popper.look(lane, find);
        }
    }

    /// Lets go of what is out of date.
    pub(crate) fn tidy(&mut self) {
        match &self.lane {
            Some(lane) if lane.is_closed() => {
                (self.lane, self.pusher, self.popper) = (None, Pusher::new(), Popper::new());
            }
            Some(lane) => self.popper.tidy(lane),
            None => {}
        }
    }

    /// Follows a call whose thread is not busy. Returns `true` once in so many that have all found
    /// the queue short and little used, in a segment that could shrink. They pay for a look at `all`.
    #[inline]
    pub(crate) fn count_quiet_call(&mut self, all: &impl Announcements) -> bool {
        let Some(lane) = self.lane.as_ref().filter(|lane| !lane.is_quiet()) else {
            return false;
        };
        let (calls, end) = (self.quiet.0, lane.end(lane.tail()).0 as u32);
        let is_quiet = end.wrapping_sub(self.quiet.1) <= QUIET_PUSHES
            && lane.sizing.is_ample(lane.rough_len());
        let period = QUIET_CALLS.max(all.count() as u32 / 2);
        self.quiet = (if is_quiet { calls % period + 1 } else { 0 }, end);
        self.quiet.0 == period
    }

    /// The same for a busy thread that has found the queue empty so many times.
    pub(crate) fn count_polls(&mut self, polls: u32) -> bool {
        (self.lane.as_ref()).is_some_and(|lane| self.pusher.is_calm_after(lane, 0, polls))
    }

    /// Asks for the smallest segment that suits a queue which `is_busy` or not, and returns `true`,
    /// unless it has that already.
    pub(crate) fn ask_for_less(&self, is_busy: bool, all: &dyn Announcements) -> bool {
        let request = Request {
            batch: 1,
            announcements: all.count(),
            is_busy,
            is_calm: true,
        };
        let lane = self
            .lane()
            .filter(|lane| lane.sizing.can_shrink::<T>(is_busy));
        lane.inspect(|lane| lane.segment.ring().ask_for_change(request))
            .is_some()
    }

    /// # Safety
    /// Every user of the queue's lanes has an announcement of its own, among those that each `Caller`
    /// names. The caller owns the value, and gives it up if this succeeds.
    #[inline(always)]
    pub(crate) unsafe fn push_at_once(
        &mut self,
        value: &MaybeUninit<T>,
        room: Room,
        mine: &Announcement,
    ) -> Result<(), Hurried> {
        if !self.pusher.has_slot() {
            return Err(Hurried::Untried);
        }
        // SAFETY: a slot implies a lane. The rest is the caller's promise.
        unsafe {
            let lane = self.lane.as_ref().unwrap_unchecked();
            self.pusher
                .push_at_once(lane, value, room, mine, &self.backoff)
        }
    }

    /// # Safety
    /// As for [`Pusher::push`].
    #[inline]
    pub(crate) unsafe fn push(
        &mut self,
        values: &[MaybeUninit<T>],
        room: Room,
        caller: Caller,
        before: Hurried,
        patience: &mut Patience,
    ) -> Result<usize, PushMiss> {
        let lane = self.lane.as_ref().ok_or(PushMiss::Sealed)?;
        // SAFETY: the caller's promise.
        unsafe {
            self.pusher.push(
                lane,
                values,
                room,
                caller,
                before,
                patience,
                &mut self.backoff,
            )
        }
    }

    #[inline(always)]
    pub(crate) fn pop_at_once<'a>(
        &mut self,
        mine: &'a Announcement,
    ) -> Result<Claimed<'a, T>, Hurried> {
        let lane = self.lane.as_ref().ok_or(Hurried::Untried)?;
        (self.popper).pop_at_once(lane, self.pusher.tail, mine, &self.backoff)
    }

    /// `before` is `Untried`, or what a `pop_at_once` has just returned.
    #[inline]
    pub(crate) fn pop(
        &mut self,
        order: Order<T>,
        mine: &Announcement,
        before: Hurried,
        patience: &mut Patience,
    ) -> Result<Popped, PopMiss> {
        let (lane, tail) = (
            self.lane.as_ref().ok_or(PopMiss::OutOfSight)?,
            self.pusher.tail,
        );
        self.popper
            .pop(lane, tail, order, mine, before, patience, &mut self.backoff)
    }
}
